"""What makes the search for a maximum short: its start, and the work kept out of its loop."""

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import jaxweibull as jw
from jaxweibull.inference.search.hoisting import hoisted
from jaxweibull.model.families.weibull import Weibull
from jaxweibull.model.sample import Sample
from tests import independent

DATA = np.array([0.3, 0.8, 1.1])


def test_a_hoisted_function_keeps_its_derivatives_and_leaves_out_the_fixed_work():
    def function(data):
        return hoisted(lambda x: x[0] ** 2 * jnp.sin(data).sum() + jnp.exp(x[1] * data).sum(), (0.0, 0.0))

    with jax.enable_x64():
        value, slopes = jax.jit(lambda data: jax.value_and_grad(function(data))((2.0, 0.5)))(DATA)
        by_data = jax.grad(lambda data: function(data)((2.0, 0.5)))(DATA)
        inner = str(jax.make_jaxpr(function(DATA))((2.0, 0.5)))
    assert float(value) == pytest.approx(4 * np.sin(DATA).sum() + np.exp(DATA / 2).sum())
    np.testing.assert_allclose(slopes, [4 * np.sin(DATA).sum(), DATA @ np.exp(DATA / 2)])
    np.testing.assert_allclose(by_data, 4 * np.cos(DATA) + np.exp(DATA / 2) / 2)
    assert " exp " in inner and " sin " not in inner


@pytest.mark.parametrize(("function", "value"), [(lambda x: 3.0, 3), (lambda x: jnp.cos(0.0), 1), (lambda x: x[0], 2)])
def test_a_constant_and_the_identity_can_be_hoisted(function, value):
    assert hoisted(function, (0.0,))((2.0,)) == value


@pytest.mark.parametrize("scheme", ["0*29,20", "20,0*29", "1*30"])
def test_the_weibulls_start_is_within_a_few_percent_of_the_maximum(scheme):
    random, misses = np.random.default_rng(0), []
    removals = jw.LifeData.progressive(np.arange(1, 31), scheme).scheme
    at_risk = np.cumsum(1 + np.array(removals)[::-1])[::-1]
    for _ in range(20):
        data = jw.LifeData.progressive(np.cumsum(random.exponential(size=30) / at_risk) ** 0.4, scheme)
        with jax.enable_x64():
            start = float(Weibull().start_of_maximum(Sample.of_data(data), {}, None).value["shape"])
        misses.append(abs(start / independent.weibull_ml(data)[0] - 1))
    assert np.median(misses) < 0.02  # the ML shape's own error is about 0.15


def test_the_weibulls_start_is_near_the_maximum_when_survivors_leave_between_failures():
    random = np.random.default_rng(0)
    for _ in range(200):
        lives, limits = random.weibull(2.5, 90), random.weibull(2.5, 90) * 0.7
        data = jw.LifeData(np.minimum(lives, limits), lives < limits)
        with jax.enable_x64():
            start = float(Weibull().start_of_maximum(Sample.of_data(data), {}, None).value["shape"])
        assert 0.4 < start / independent.weibull_ml(data)[0] < 2.5


def heavily_censored(random, distribution):
    """The first few failures among many units."""
    failures = random.integers(3, 25)
    units = failures * random.choice([2, 10, 100, 10_000])
    times = distribution.isf(np.exp(-np.cumsum(random.exponential(size=failures) / (units - np.arange(failures)))))
    return jw.LifeData.progressive(times, [0] * (failures - 1) + [units - failures])


WITH_A_REAL_MEAN = jw.Family(
    "gauss", {"mu": "real", "sigma": "positive"}, cdf="Phi((t - mu) / sigma)", support=["-inf", "inf"]
)


@pytest.mark.parametrize(
    ("model", "objective"),
    [
        ("normal", "likelihood"),
        ("normal", "spacings"),
        pytest.param(WITH_A_REAL_MEAN, "likelihood", marks=pytest.mark.slow),
    ],
)
def test_the_normals_maximum_is_found_far_from_zero_and_under_heavy_censoring(model, objective):
    random = np.random.default_rng(1)
    peer = independent.log_likelihood if objective == "likelihood" else independent.log_spacings
    for _ in range(12):
        sigma = 10 ** random.uniform(0, 2)
        data = heavily_censored(random, stats.norm(1000, sigma))
        fit = jw.fit(data, model=model, objective=objective)

        def height(x, data=data, sigma=sigma):
            return peer(stats.norm(1000 + sigma * x[0], sigma * np.exp(x[1])), data)

        found = (fit.parameters["mu"] - 1000) / sigma, np.log(fit.parameters["sigma"] / sigma)
        assert fit.status == "ok"
        assert height(found) > -optimize.minimize(lambda x: -height(x), [0, 0], method="Nelder-Mead").fun - 1e-7


@pytest.mark.parametrize(
    ("model", "distribution"),
    [
        ("lognormal", lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu))),
        ("inverse-weibull", lambda shape, scale: stats.invweibull(shape, scale=scale)),
    ],
)
def test_least_squares_does_not_start_where_its_sum_is_level(model, distribution):
    random = np.random.default_rng(2)
    truth = np.array([6.0, 0.1] if model == "lognormal" else [12.0, 400.0])
    for _ in range(20):
        data = heavily_censored(random, distribution(*truth))
        positions = np.arange(1, data.failures + 1) / (data.units + 1)

        def squares(values, data=data, positions=positions):
            return np.sum((distribution(*values).cdf(data.times[data.failed]) - positions) ** 2) / positions[-1] ** 2

        fit = jw.fit(data, model=model, objective="least-squares")
        assert fit.status == "ok"
        assert squares(fit.parameters.values()) < optimize.minimize(squares, truth, method="Nelder-Mead").fun + 1e-9


def test_the_maximum_is_found_whatever_the_outliers_ties_and_censoring():
    random = np.random.default_rng(0)
    for _ in range(100):
        size = random.integers(4, 30)
        times = np.exp(np.round(np.clip(random.standard_cauchy(size), -20, 20), random.integers(3)))
        failed, counts = random.random(size) < random.random(), np.ceil(random.pareto(0.7, size)).clip(max=1e6)
        times[:2], failed[:2] = (0.9, 1.1), True
        data = jw.LifeData(times, failed, counts.astype(int))
        fit = jw.fit(data)
        assert fit.status == "ok"
        assert fit.parameters["shape"] == pytest.approx(independent.weibull_ml(data)[0], rel=1e-7)


TWO_POSITIVE = {"a": "positive", "b": "positive"}
TIMES_A_POWER = jw.Family("rate", TWO_POSITIVE, "a * t^b")


@pytest.mark.parametrize(
    "family",
    [
        TIMES_A_POWER,
        pytest.param(jw.Family("theta", TWO_POSITIVE, cdf="1 - exp(-t^b / a)"), marks=pytest.mark.slow),
        pytest.param(jw.Family("function", TWO_POSITIVE, lambda time, a, b: a * time**b), marks=pytest.mark.slow),
    ],
    ids=lambda family: family.name,
)
def test_the_maximum_is_found_however_many_powers_of_ten_a_factor_of_the_hazard_has(family):
    random = np.random.default_rng(3)
    for _ in range(12):
        shape = random.uniform(5, 40)
        times = np.exp(random.uniform(-500, 500) / shape) * random.weibull(shape, 25) ** 1.3
        fit = jw.fit(times, model=family)
        assert fit.status == "ok"
        assert fit.parameters["b"] == pytest.approx(independent.weibull_ml(jw.LifeData(times))[0], rel=1e-6)


@pytest.mark.slow
def test_a_factor_with_a_finite_range_is_found_within_it():
    family = jw.Family("bounded", {"a": (0, 1e4), "b": "positive"}, "a * t^b")
    times = stats.weibull_min(2, scale=0.02).ppf(np.linspace(0.02, 0.98, 25))
    shape, scale = independent.weibull_ml(jw.LifeData(times))
    assert jw.fit(times, model=family).parameters == pytest.approx({"a": scale**-shape, "b": shape}, rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("several", [{"by": "lot", "share": "b"}, {"step_times": 0.97e7}], ids=["groups", "steps"])
def test_such_a_factor_is_found_in_several_samples_too(several):
    frame = pd.DataFrame({"time": 1e7 * np.random.default_rng(4).weibull(32, 24), "lot": [*"xy"] * 12})
    data = frame if "by" in several else frame["time"]
    weibull = jw.fit(data, **several | ({"share": "shape"} if "share" in several else {}))
    assert jw.fit(data, model=TIMES_A_POWER, **several).estimate("b") == pytest.approx(weibull.estimate("shape"), 1e-6)


@pytest.mark.parametrize("unit", [1e-3, 1e5])
def test_a_note_does_not_name_a_factor_that_only_went_far_before_it_settled(unit):
    times = unit * stats.invweibull(12).ppf(np.linspace(0.02, 0.98, 20))  # whose hazard rises ever more slowly
    note = jw.fit(times, model="modified-weibull").note
    assert note == "There is no maximum: lam runs to 0. The family is then a Weibull. Use weibull."


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "lives", "advice", "instead", "unit"),
    [
        ("lomax", stats.weibull_min(2), "Use weibull or exponential.", "exponential", 1),
        ("exponentiated-weibull", stats.pareto(3), "Use inverse-weibull.", "inverse-weibull", 1),
        ("burr12", stats.weibull_min(2, scale=900), "a unit in which the times are near 1", "burr12", 900),
        ("burr12", stats.weibull_min(2, scale=9), "a unit in which they are near 1", "burr12", 9),
    ],
)
def test_the_advice_for_a_family_with_no_maximum_leads_to_one(model, lives, advice, instead, unit):
    times = lives.ppf(np.linspace(0.02, 0.98, 20))
    fitted = jw.fit(times, model=model)
    assert fitted.status == "does-not-exist"
    assert advice in fitted.note
    assert jw.fit(times / unit, model=instead).status == "ok"


@pytest.mark.slow
def test_a_maximum_that_is_out_of_reach_comes_with_a_unit_that_reaches_it():
    burr = jw.Family("burr", TWO_POSITIVE | {"k": "positive"}, survival="(1 + a * t^b)^(-k)")
    times = stats.burr12(30, 2).ppf(np.linspace(0.02, 0.98, 30))
    assert "try a unit in which the times are near 1" in jw.fit(1e7 * times, model=burr).note
    assert jw.fit(times, model=burr).estimate("b") == pytest.approx(stats.burr12.fit(times, 30, 2, floc=0)[0], 1e-3)


@pytest.mark.slow
def test_such_a_factor_is_found_when_the_last_inspection_is_at_the_supports_end():
    family = jw.Family("kumaraswamy", TWO_POSITIVE, cdf="1 - (1 - t^a)^b", support=[0, 1])
    edges, counts = np.array([0, 0.3, 0.5, 0.7, 1]), [7, 12, 9, 4]

    def loss(logs):
        return -np.log(-np.diff((1 - edges ** np.exp(logs[0])) ** np.exp(logs[1]))) @ counts

    expected = np.exp(optimize.minimize(loss, [0, 0], method="Nelder-Mead", tol=1e-10).x)
    fit = jw.fit(jw.LifeData.intervals(edges[:-1], edges[1:], counts=counts), model=family)
    assert list(fit.parameters.values()) == pytest.approx(expected, rel=1e-5)
