"""The information, duration and time on test of given schemes, against independent routes to them."""

import math

import jax
import jax.numpy as jnp
import mpmath as mp
import numpy as np
import pytest

from jaxweibull.data.schemes import at_risk, parse_scheme
from jaxweibull.errors import InputError
from jaxweibull.planning.evaluation import evaluate_schemes

INFORMATION = ["information_11", "information_12", "information_22"]


def exact_expectations(scheme, of_exponential):
    """E g(H) at each failure by partial fractions, given E g(X) for an exponential X of each rate."""
    rates = [mp.mpf(int(rate)) for rate in at_risk(scheme)]
    terms = [of_exponential(rate) for rate in rates]
    weights, expectations = [], []
    for i, new in enumerate(rates):
        weights = [weight * new / (new - old) for weight, old in zip(weights, rates[:i], strict=True)]
        weights.append(1 - mp.fsum(weights))
        expectations.append(mp.fdot(weights, terms[: i + 1]))
    return expectations


def random_schemes(seed, count):
    rng = np.random.default_rng(seed)
    for _ in range(count):
        failures = rng.integers(1, 40)
        yield tuple(rng.multinomial(int(10 ** rng.uniform(0, 6)), rng.dirichlet([0.2] * failures)).tolist())


@pytest.mark.slow
@pytest.mark.parametrize(
    "scheme",
    [
        "0*100",
        "0*99,400",
        "400,0*99",
        "(0,3,1,0)*25",
        "0*299,700",
        "0",
        "0*9,999999999999990",
        "999999999999997,0*2",
    ],
)
def test_information_matches_exact_sums(scheme):
    scheme = parse_scheme(scheme)
    with mp.workdps(500):  # the alternating sums cancel hundreds of digits
        first = mp.fsum(exact_expectations(scheme, lambda rate: 1 - mp.euler - mp.log(rate)))
        second = mp.fsum(exact_expectations(scheme, lambda rate: (1 - mp.euler - mp.log(rate)) ** 2 + mp.pi**2 / 6))
    row = evaluate_schemes(scheme).iloc[0]
    assert row[INFORMATION].tolist() == pytest.approx([len(scheme), float(first), float(second)], rel=1e-11)


@pytest.mark.parametrize("shape", [0.1, 0.37, 0.5, 0.999, 1.001, 2, 3.5, 1000])
@pytest.mark.parametrize("scheme", ["0", "0,0,3,0,3,0,0,5", "0*100", "(0,3,1,0)*25", "0*4,999999999999995"])
def test_duration_and_time_on_test_match_exact_sums(scheme, shape):
    scheme = parse_scheme(scheme)
    with mp.workdps(150):
        power = 1 / mp.mpf(shape)
        mean = 7 * mp.gamma(1 + power)
        times = exact_expectations(scheme, lambda rate: mean / rate**power)
        total = mp.fdot(times, [withdrawn + 1 for withdrawn in scheme])
    row = evaluate_schemes(scheme, shape=shape, scale=7).iloc[0]
    assert row["duration"] == pytest.approx(float(times[-1]), rel=1e-11, abs=0)
    assert row["time_on_test"] == pytest.approx(float(total), rel=1e-11, abs=0)


@pytest.mark.parametrize(("scheme", "shape"), [("0,0,3,0,3,0,0,5", 1.0), ("0*4,15", 2.5), ("15,0*4", 0.6)])
def test_information_is_the_mean_observed_information(scheme, shape):
    withdrawn, samples, scale = np.array(parse_scheme(scheme), dtype=float), 100_000, 3.0
    spacings = np.random.default_rng(0).exponential(size=(samples, len(withdrawn))) / at_risk(withdrawn)
    log_times = math.log(scale) + np.log(spacings.cumsum(axis=1)) / shape

    def log_likelihood(parameters, log_time):
        z = (log_time - parameters[0]) / parameters[1]
        return jnp.sum(z - jnp.log(parameters[1]) - (withdrawn + 1) * jnp.exp(z))

    with jax.enable_x64():
        hessians = jax.jit(jax.vmap(jax.hessian(log_likelihood), in_axes=(None, 0)))
        observed = -np.asarray(hessians(jnp.array([math.log(scale), 1 / shape]), log_times))
    observed = observed[:, [0, 0, 1], [0, 1, 1]]
    expected = evaluate_schemes(scheme, shape=shape, scale=scale)[INFORMATION].to_numpy()[0]
    errors = (observed.mean(axis=0) - expected) / (observed.std(axis=0) / math.sqrt(samples))
    assert np.abs(errors).max() < 4


def test_a_complete_sample_has_the_textbook_information():
    units, mean = 2000, 1 - np.euler_gamma
    row = evaluate_schemes([0] * units).iloc[0]
    expected = [units, units * mean, units * (mean**2 + math.pi**2 / 6)]
    assert row[INFORMATION].tolist() == pytest.approx(expected, rel=1e-11)


def test_exponential_lifetimes_have_closed_form_times():
    schemes = list(random_schemes(1, 40))
    rows = evaluate_schemes(schemes, scale=2.0)
    np.testing.assert_allclose(rows["duration"], [2 * np.sum(1 / at_risk(s)) for s in schemes], rtol=1e-12)
    np.testing.assert_allclose(rows["time_on_test"], 2 * rows["failures"], rtol=1e-12)


def test_criteria_are_functions_of_the_inverse_information():
    rows = evaluate_schemes(random_schemes(2, 25), ["d", "a", "quantile:0.1"], shape=1.7)
    covariance = np.linalg.inv(rows[INFORMATION].to_numpy()[:, [[0, 1], [1, 2]]])
    gradient = np.array([1, math.log(-math.log(0.9))])
    np.testing.assert_allclose(rows["d"], np.linalg.det(covariance), rtol=1e-10)
    np.testing.assert_allclose(rows["a"], np.trace(covariance, axis1=1, axis2=2), rtol=1e-10)
    np.testing.assert_allclose(rows["quantile:0.1"], covariance @ gradient @ gradient, rtol=1e-10)


def test_the_shape_rescales_the_criteria_and_the_scale_leaves_them_alone():
    schemes, criteria = list(random_schemes(3, 10)), ["d", "a", "quantile:0.5"]
    unit = evaluate_schemes(schemes, criteria)[criteria].to_numpy()
    other = evaluate_schemes(schemes, criteria, shape=2, scale=50)[criteria].to_numpy()
    np.testing.assert_allclose(unit / other, [[16, 4, 4]] * 10, rtol=1e-12)


def test_rows_keep_the_order_given_whatever_the_sizes():
    rows = evaluate_schemes(["0*2,4", (1, 1), np.array([4, 0, 0]), "3"] * 150, "a")
    assert rows["scheme"].tolist() == ["0,0,4", "1,1", "4,0,0", "3"] * 150
    assert rows["units"].tolist() == [7, 4, 7, 4] * 150


@pytest.mark.parametrize(
    ("schemes", "criteria", "message"),
    [
        ([], "d", "at least one"),
        (5, "d", "not a scheme"),
        ([0, -1], "d", "Entry 2"),
        ("0,1", None, "criterion"),
    ],
)
def test_bad_input_is_refused(schemes, criteria, message):
    with pytest.raises(InputError, match=message):
        evaluate_schemes(schemes, criteria)
