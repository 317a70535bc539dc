"""Intervals of a quantity that is constant before a location, held at a bound, or infinite under a heavy tail."""

import numpy as np
import pytest
from scipy import optimize, stats

import jaxweibull as jw

CHANCES = (np.arange(30) + 0.5) / 30
SHIFTED = stats.weibull_min.ppf(CHANCES, 2.2, 100, 50)  # its fitted location is 102.9, within (50.6, 107.7)
BY_FORMULA = jw.Family(
    "shifted", {"a": "positive", "k": "positive", "m": "location"}, "k*((t - m)/50)^a", support=["m", "inf"]
)


def greatest_within_the_region(function):
    """The most that a function of (shape, location, scale) takes where the deviance is within its 95% point."""

    def log_likelihood(values):
        return stats.weibull_min.logpdf(SHIFTED, *values).sum()

    least = log_likelihood(stats.weibull_min.fit(SHIFTED, 2, loc=102, scale=47)) - stats.chi2.ppf(0.95, 1) / 2
    within = {"type": "ineq", "fun": lambda values: log_likelihood(values) - least}
    bounds = [(1.2, 20), (0, 90), (10, 200)]
    found = optimize.minimize(
        lambda values: -function(*values), (3.2, 85, 66), bounds=bounds, constraints=within, tol=1e-12
    )
    return -found.fun


@pytest.mark.parametrize("model", ["weibull3", pytest.param(BY_FORMULA, marks=pytest.mark.slow)])
def test_a_time_before_the_fitted_location_has_the_profile_interval_of_the_whole_region(model):
    words = ["reliability:95", "conditional-reliability:40,95", "hazard:95", "reliability:40"]
    rows = jw.fit(SHIFTED, model=model).summary(words)
    ends = rows[["lower", "upper"]].to_numpy()
    assert not rows["note"].any()
    log_cumulative = greatest_within_the_region(lambda k, m, s: k * np.log((95 - m) / s))
    log_hazard = greatest_within_the_region(lambda k, m, s: np.log(k / s) + (k - 1) * np.log((95 - m) / s))
    reliable = np.exp(-np.exp(log_cumulative))
    np.testing.assert_allclose(ends, [[reliable, 1], [reliable, 1], [0, np.exp(log_hazard)], [1, 1]], rtol=1e-4)


def test_a_time_just_after_the_fitted_location_has_both_its_ends():
    fit = jw.fit(SHIFTED, model="weibull3")
    times = fit.parameters["location"] + np.array([1e-3, 0.03, 0.3, 1])
    words = [f"{kind}:{time}" for kind in ("reliability", "hazard") for time in times]
    rows = fit.summary([*words, "conditional-reliability:40,95"])  # the kinds of the test above, to share its code
    np.testing.assert_allclose(rows["upper"][:4], 1)
    np.testing.assert_allclose(rows["lower"][4:8], 0, atol=1e-12)


@pytest.mark.slow
def test_the_profile_covers_a_reliability_near_the_location_in_a_study():
    truth = {"shape": 2.5, "scale": 5, "location": 10}
    study = jw.Study(
        model="weibull3",
        truths=[truth],
        schemes=["0*30"],
        replications=400,
        methods=["maximum"],
        quantities=["reliability:10.3"],
        intervals=["profile"],
    )
    (row,) = jw.simulate(study).summary().itertuples()
    assert row.intervals == row.ok
    assert row.coverage > 0.9


def test_an_interval_with_no_width_says_when_it_is_wrong():
    (note,) = jw.fit(SHIFTED, model="weibull3").summary("reliability:95", intervals="wald")["note"]
    assert "within the interval of location" in note and "Use the profile interval" in note


def test_a_maximum_on_a_bound_has_a_profile_interval_and_the_others_say_that_they_are_too_short():
    family = jw.Family("transmuted", {"k": (-1, 1), "s": "scale"}, survival="(1 - k)*exp(-t/s) + k*exp(-2*t/s)")
    times = stats.weibull_min.ppf(CHANCES, 3)
    scales = np.linspace(0.3, 2, 20001)[:, None]
    survival = np.exp(-times / scales)

    def profile(k):
        return np.log(survival / scales * (1 - k + 2 * k * survival)).sum(axis=1).max()

    upper = optimize.brentq(lambda k: 2 * (profile(-1) - profile(k)) - stats.chi2.ppf(0.95, 1), -1, 0)
    fit = jw.fit(times, model=family)
    rows = fit.summary("k", intervals=["profile", "wald"])
    np.testing.assert_allclose(rows.loc[0, ["lower", "upper"]].astype(float), [-1, upper], atol=1e-4)
    assert rows.loc[0, "note"] == "" and "too short" in rows.loc[1, "note"]
    with pytest.warns(jw.UnreliableWarning, match="as known"):
        assert fit.standard_errors["k"] < 1e-3


@pytest.mark.slow
def test_only_the_plain_wald_interval_leaves_a_parameters_range():
    family = jw.Family("geometric", {"p": (0, 1), "s": "scale"}, survival="(1 - p)*exp(-t/s) / (1 - p*exp(-t/s))")
    fit = jw.fit(stats.weibull_min.ppf(CHANCES, 0.85), model=family)
    rows = fit.summary("p", intervals=["wald", "bootstrap", "wald-plain"]).set_index("interval")
    assert rows.loc["wald-plain", "lower"] < 0 and rows.loc["wald-plain", "upper"] > 1
    assert rows.loc["wald", ["lower", "upper"]].tolist() == [0, 1]
    assert 0 <= rows.loc["bootstrap", "lower"] < rows.loc["bootstrap", "upper"] <= 1


@pytest.mark.slow
def test_a_profile_leaves_the_bound_that_the_maximum_is_on():
    family = jw.Family("geometric", {"p": (0, 1), "s": "scale"}, survival="(1 - p)*exp(-t/s) / (1 - p*exp(-t/s))")
    p, s = np.linspace(0, 0.99, 800)[:, None], np.geomspace(0.4, 20, 3000)

    def hazard(time):
        return 1 / s / (1 - p * np.exp(-time / s))

    for shape in (1.05, 1.15, 1.3, 1.5, 2):
        times = stats.weibull_min.ppf(CHANCES, shape)
        heights = sum(np.log(hazard(time) ** 2 * s * (1 - p)) - time / s for time in times)
        inside = heights > heights.max() - stats.chi2.ppf(0.95, 1) / 2
        rows = jw.fit(times, model=family).summary(["p", "hazard:0.05", "hazard:3"], intervals="profile")
        expected = [(each[inside].min(), each[inside].max()) for each in (p + 0 * s, hazard(0.05), hazard(3))]
        assert rows["estimate"][0] < 1e-6
        np.testing.assert_allclose(rows[["lower", "upper"]], expected, rtol=0.005, atol=1e-6)


@pytest.mark.slow
def test_the_bootstrap_does_not_bound_a_mean_that_many_refits_make_infinite():
    fit = jw.fit(stats.fisk.ppf(CHANCES, 1.15), model="log-logistic")
    rows = fit.summary(["mean", "sd"], intervals=["bootstrap", "bootstrap-percentile"]).set_index("quantity")
    means = rows.loc["mean"]
    assert list(means["upper"]) == [np.inf, np.inf]
    assert means["lower"].nunique() == 1 and means["lower"].iloc[0] < fit.estimate("mean")
    assert "percentile" in means["note"].iloc[0]
    assert not np.isinf(rows.loc["sd", "lower"]).any()
    with pytest.raises(jw.NoEstimateError, match="infinite"):
        fit.interval("sd", kind="bootstrap")
