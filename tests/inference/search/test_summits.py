"""Maxima on a bound or a jump, and climbs that only seem to have found one."""

import jax
import numpy as np
import pytest
from scipy import optimize, stats

import jaxweibull as jw
from jaxweibull import core
from jaxweibull.errors import UnreliableWarning

TRANSMUTED = "(1 + l)*({0}) - l*({0})^2"
MIXTURE = {
    "name": "mixture",
    "parameters": {"p": [0, 1], "a": "rate", "b": "rate"},
    "survival": "p*exp(-a*t) + (1 - p)*exp(-(b*t)^2)",
}


def ideal(distribution, count):
    return distribution.ppf((np.arange(count) + 0.5) / count)


def transmuted_height(weight, distribution, times):
    return (distribution.logpdf(times) + np.log1p(weight - 2 * weight * distribution.cdf(times))).sum()


def test_a_component_of_no_weight_has_arbitrary_parameters_and_the_rest_stand():
    times = ideal(stats.weibull_min(3), 20)
    rate = np.mean(times**2) ** -0.5  # the Rayleigh's ML estimate
    fitted = jw.fit(times, model=jw.Family(**MIXTURE))
    rows = fitted.summary(["p", "a", "b", "reliability:1"], intervals="profile")
    assert list(rows["status"]) == ["ok", "unreliable", "ok", "ok"]
    np.testing.assert_allclose(rows["estimate"][[0, 2, 3]], [0, rate, np.exp(-(rate**2))], atol=1e-7)
    assert (rows["lower"][1], rows["upper"][1]) == (0, np.inf)
    with pytest.warns(UnreliableWarning, match="Other values fit as well"):
        fitted.estimate("a")
    simpler = jw.fit(times, model="rayleigh")  # as the note advises
    assert simpler.log_likelihood == pytest.approx(fitted.log_likelihood)


@pytest.mark.slow
def test_the_traceable_maximum_is_unreliable_if_a_parameter_is_arbitrary():
    lives = ideal(stats.weibull_min(3), 20), np.r_[ideal(stats.expon(scale=0.1), 10), ideal(stats.rayleigh(), 10)]
    with jax.enable_x64():
        maximum = jax.jit(lambda sample: core.maximum(sample, model=jw.Family(**MIXTURE)))
        statuses = [core.STATUSES[maximum(core.sample(times))[1]] for times in lives]
    assert statuses == ["unreliable", "ok"]


@pytest.mark.slow
@pytest.mark.parametrize("intervals", [[], ["profile"]])
def test_a_study_flags_just_the_replications_in_which_a_component_has_no_weight(intervals):
    study = jw.Study(
        model=jw.Family(**MIXTURE),
        truths=[{"p": 0.05, "a": 1, "b": 1}],
        schemes=["0*19,0"],
        methods=["maximum"],
        intervals=intervals,
        replications=100,
    )
    found = jw.simulate(study).estimates.isel(design=0).transpose("estimator", "replication")
    weight = found["raw"].values[0]
    is_flagged = found["cause"].values != 0
    assert 10 < (weight < 1e-6).sum() < 90
    np.testing.assert_array_equal(is_flagged, [np.zeros(100, bool), weight < 1e-6, weight > 1 - 1e-6])


def test_a_parameter_on_its_bound_does_not_hide_that_others_run_away():
    times = ideal(stats.weibull_min(2.5), 20)  # too light a tail for any Lomax
    ranges = {"l": [-1, 1], "a": "positive", "b": "scale"}
    family = jw.Family("transmuted-lomax", ranges, cdf=TRANSMUTED.format("1 - (1 + t/b)^(-a)"))
    fitted = jw.fit(times, model=family)
    assert fitted.status == "does-not-exist"
    assert "a runs to infinity and b runs to infinity. Fix a or b," in fitted.note

    held = jw.fit(times, model=family, fix={"a": 5})  # as the note advises
    best = optimize.minimize_scalar(lambda b: -transmuted_height(-1, stats.lomax(5, scale=b), times), bounds=(0.1, 20))
    assert held.parameters == pytest.approx({"l": -1, "a": 5, "b": best.x}, rel=1e-5)


@pytest.mark.slow
def test_the_highest_peak_is_found_where_the_density_jumps():
    ranges = {"l": [-1, 1], "a": "positive", "b": "scale"}
    family = jw.Family("transmuted-pareto", ranges, cdf=TRANSMUTED.format("1 - (b/t)^a"), support=["b", "inf"])
    weights, shapes = np.meshgrid(np.linspace(-0.999, 1, 200), np.geomspace(0.05, 20, 400))
    generator = np.random.default_rng(0)
    for _ in range(20):
        times = generator.weibull(generator.uniform(0.7, 3), 30)
        logs = np.log(times / times.min())[:, None, None]
        densities = shapes * np.exp(-shapes * logs) * (1 - weights + 2 * weights * np.exp(-shapes * logs))
        on_a_grid = np.log(densities).sum(axis=0).max() - np.log(times).sum()
        assert jw.fit(times, model=family).log_likelihood > on_a_grid - 1e-6


@pytest.mark.slow
def test_a_climb_that_rounding_stops_far_out_has_found_no_maximum():
    ranges = {"b": "rate", "s": "positive", "c": "positive"}
    family = jw.Family("gamma-gompertz", ranges, survival="c^s / (c - 1 + exp(b*t))^s")
    generator = np.random.default_rng(0)
    fits = [jw.fit(generator.exponential(size=20), model=family) for _ in range(200)]
    accepted = [each for each in fits if each.status == "ok"]
    errors = np.array([each.standard_errors[name] / each.parameters[name] for each in accepted for name in ranges])
    assert len(accepted) > 50
    assert errors.min() > 0  # as it is not where the curvature has overflowed
    assert errors.max() < 1000  # as it is not on a level ridge


@pytest.mark.slow
def test_a_point_of_a_plateau_is_not_taken_for_a_maximum():
    """For times far above 1, the Burr XII is a Pareto whose exponent is c k, and its likelihood is level in c."""
    random = np.random.default_rng(0)
    for _ in range(100):
        data = jw.LifeData.progressive(np.sort(random.uniform(1, 2, 5)) * 10 ** random.uniform(3, 5), "0*4,5000")
        assert jw.fit(data, model="burr12").status == "does-not-exist"


def test_the_burrs_likelihood_has_a_maximum_just_if_a_complete_sample_has_a_time_below_one():
    """With none, it rises with c towards a Pareto's, and so fast that a climb seems to converge."""
    random = np.random.default_rng(1)
    for first in 1 + np.r_[-random.uniform(0.1, 0.999, 30), 10 ** random.uniform(-2, 6, 90)]:
        times = np.sort(random.weibull(random.uniform(0.5, 10), random.integers(4, 30)))
        counts = np.full(len(times), 10 ** random.integers(6))
        status = jw.fit(jw.LifeData(times * first / times[0], counts=counts), model="burr12").status
        assert status == ("ok" if first < 1 else "does-not-exist")
