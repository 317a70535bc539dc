import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.special import gammaln
from scipy.stats import invgamma

import jaxweibull as jw

KNOWN_SHAPE = {"fix": {"shape": 1}, "quantities": "scale", "prior": {"scale": "inverse-gamma(3, scale=2)"}}


def scale_estimates(failures, methods, losses="squared"):
    """Of exponential times with mean 1, whose scale has the posterior inverse-gamma(failures + 3, failures + 2)."""
    data = jw.LifeData(np.linspace(0.5, 1.5, failures))
    return jw.compare(data, methods, losses=losses, **KNOWN_SHAPE)["estimate"].to_numpy()


@pytest.mark.slow
def test_the_error_of_order_2_falls_as_the_cube_of_the_failures():
    def error(m):
        exact = (m + 2) * np.exp(2 * (gammaln(m + 3) - gammaln(m + 3.5)))
        return scale_estimates(m, ["lindley(order=2)", "lindley-posterior(order=2)"], "entropy:0.5") - exact

    np.testing.assert_allclose(np.log2(error(100) / error(200)), 3, atol=0.1)


def test_each_loss_has_the_estimate_that_the_inverse_gamma_gives():
    a, b = 8, 7
    losses = ["precautionary", "weighted-squared", "balanced:0.3:weighted-squared"]
    expected = [b / np.sqrt((a - 1) * (a - 2)), b / a, 1 / (0.3 + 0.7 * a / b)]
    np.testing.assert_allclose(scale_estimates(5, "quadrature", losses), expected, rtol=1e-5)


def test_precautionary_loss_needs_a_second_moment_where_weighted_squared_does_not():
    options = KNOWN_SHAPE | {"prior": {"scale": "inverse-gamma(0.5, scale=2)"}}  # the posterior's shape is 1.5
    rows = jw.compare(jw.LifeData([1.0]), "quadrature", losses=["precautionary", "weighted-squared"], **options)
    assert list(rows["estimate"].isna()) == [True, False]
    assert rows["estimate"][1] == pytest.approx(3 / 1.5, rel=1e-5)


@pytest.mark.parametrize("order", [1, 2])
def test_the_forms_about_the_maximum_do_not_depend_on_the_coordinates(order):
    """For 8 exponential failures in 70 hours and a flat prior, the mean rate is 9 / 70 at every order."""

    def mean(rate, log_jacobian, at):
        return jw.core.lindley(rate, lambda x: 8 * jnp.log(rate(x)) - 70 * rate(x), log_jacobian, at, order=order)

    def both():
        return mean(jnp.exp, lambda x: x, jnp.log(8 / 70)), mean(lambda x: 1 / x, lambda x: -2 * jnp.log(x), 70 / 8)

    with jax.enable_x64():
        np.testing.assert_allclose(jax.jit(both)(), 9 / 70, rtol=1e-10)


def test_auto_reports_the_spread_of_the_exact_method_that_it_used():
    rows = jw.compare(jw.LifeData(np.linspace(0.5, 1.5, 5)), "auto(tolerance=1e-9)", **KNOWN_SHAPE)
    assert rows["used"][0] == "quadrature"
    assert rows["sd"][0] == pytest.approx(1 / np.sqrt(6), rel=1e-4)
    assert rows["error_sd"][0] == pytest.approx(rows["error"][0] / rows["sd"][0])


def test_an_expansion_s_interval_is_near_the_inverse_gamma_s():
    data = jw.LifeData(np.linspace(0.5, 1.5, 5))
    rows = jw.compare(data, "lindley-posterior(order=2)", intervals="equal-tailed", **KNOWN_SHAPE)
    np.testing.assert_allclose(rows.loc[0, ["lower", "upper"]].tolist(), invgamma(8, scale=7).interval(0.95), rtol=0.01)


@pytest.mark.slow
def test_a_balanced_loss_s_target_adds_no_monte_carlo_error():
    losses = ["squared", "balanced:0.3", "absolute", "balanced:0.01:absolute", "balanced:0.6:absolute"]
    rows = jw.compare(jw.LifeData(np.linspace(0.5, 1.5, 5)), "nuts", losses=losses, **KNOWN_SHAPE)
    mean, balanced, median, near_median, target = rows["mcse"]
    assert balanced == pytest.approx(0.7 * mean)
    assert near_median == pytest.approx(median, rel=0.3)
    assert target == 0


@pytest.mark.slow
def test_the_posterior_s_expansion_answers_where_the_likelihood_has_no_maximum():
    data = jw.LifeData([2.0], counts=[5])
    prior = {"shape": "gamma(20, rate=10)", "scale": "gamma(4, rate=2)"}
    rows = jw.compare(data, ["lindley", "lindley-posterior(order=2)", "quadrature"], prior=prior, quantities="shape")
    assert np.isnan(rows["estimate"][0])
    assert abs(rows["gap"][1]) < 0.05


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["intervals", "truncated"])
def test_order_2_is_near_quadrature_for_inspected_and_truncated_units(kind):
    times = 2 * np.random.default_rng(0).weibull(1.5, 16) + 0.5
    lower = np.floor(2 * times) / 2
    data = (
        jw.LifeData.intervals(lower, lower + 0.5) if kind == "intervals" else jw.LifeData(times, entry=times * 0 + 0.4)
    )
    prior = {"shape": "gamma(4, rate=2)", "scale": "gamma(4, rate=2)"}
    assert (
        abs(jw.compare(data, ["lindley-posterior(order=2)", "quadrature"], prior=prior, quantities="shape")["gap"][0])
        < 0.05
    )


@pytest.mark.slow
@pytest.mark.parametrize("model", ["weibull3", "lognormal", "gamma", "generalised-exponential", "own"])
def test_every_family_and_quantity_has_the_higher_orders(model):
    if model == "own":  # whose quantiles come from root finding, and whose mean from an integral
        model = jw.Family("own", {"k": "positive", "s": "scale"}, lambda time, k, s: (time / s) ** k + time / (9 * s))
    data = jw.LifeData(1 + 2 * np.random.default_rng(0).weibull(3, 120))
    methods = ["lindley", "lindley-posterior(order=2)", "quadrature"]
    rows = jw.compare(data, methods, model=model, quantities=["quantile:0.1", "hazard:2"]).set_index("method")
    assert np.isfinite(rows.loc["lindley", "error"]).all()
    assert (rows.loc[methods[1], "gap"].abs() < 0.05).all()


def test_order_2_gives_no_interval_where_its_series_has_not_settled():
    options = KNOWN_SHAPE | {"prior": {"scale": "inverse-gamma(30, scale=3)"}, "intervals": "equal-tailed"}
    row = jw.compare(jw.LifeData(np.linspace(0.5, 1.5, 5)), "lindley(order=2)", **options).iloc[0]
    assert np.isnan(row["lower"])
    assert "too far off to give an interval" in row["note"]


def test_auto_gives_no_interval_of_a_posterior_that_is_improper():
    posterior = jw.posterior([1, 2, 3, 5, 9], "jeffreys:1", "auto")
    row = posterior.summary("shape", intervals="equal-tailed").iloc[0]
    assert row["status"] == "does-not-exist"
    assert np.isnan([row["lower"], row["upper"]]).all()
    with pytest.raises(jw.NoEstimateError, match="improper"):
        posterior.interval("shape")
