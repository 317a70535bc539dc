import numpy as np
import pytest
from scipy import optimize, stats

import jaxweibull as jw
from tests import independent
from tests.independent import FLUID, life_data

FANS = jw.datasets.load("generator-fans")
TYPE_I = life_data([1.1, 2.3, 2.9, 4.2, 5.0, 6.1, 7.7, 8.4], [(9.0, 10)])


def test_pivotal_is_the_default_where_it_is_exact():
    assert jw.fit(FLUID).interval("shape").kind == "pivotal"
    assert jw.fit(TYPE_I).interval("shape").kind == "corrected"
    assert jw.fit(FLUID).interval("mean").kind == "corrected"
    assert jw.fit(FLUID).interval("mean", kind="pivotal").kind == "pivotal (approximate)"
    with pytest.raises(jw.InputError, match="progressive Type-II"):
        jw.fit(TYPE_I).interval("shape", kind="pivotal")


def test_wald_is_symmetric_in_the_log():
    shape, scale = independent.weibull_ml(TYPE_I)
    z, m = (TYPE_I.times / scale) ** shape, TYPE_I.failures
    m1, m2 = (TYPE_I.counts @ (z * np.log(z) ** j) for j in (1, 2))
    error = np.sqrt(m / (m * (m + m2) - m1**2))
    expected = shape * np.exp(stats.norm.interval(0.9, scale=error))
    assert jw.fit(TYPE_I).interval("shape", 0.9, "wald") == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("data", [TYPE_I, life_data([5.0], [(3.0, 1), (8.0, 1), (10.0, 2)])])
def test_the_profile_falls_by_half_the_chi_square_at_each_end(data):
    fit = jw.fit(data)
    scale_given = {
        "scale": lambda end, shape: end,
        "reliability:4": lambda end, shape: 4 * (-np.log(end)) ** (-1 / shape),
    }
    for quantity, scale in scale_given.items():
        for end in fit.interval(quantity, kind="profile"):
            best = optimize.minimize_scalar(
                lambda x, end=end, scale=scale: -independent.weibull_log_likelihood(data, x, scale(end, x)),
                bounds=(0.02, 20),
                options={"xatol": 1e-10},
            )
            assert 2 * (fit.log_likelihood + best.fun) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-6)


@pytest.mark.parametrize(("kind", "draws"), [("pivotal", 200_000), ("bootstrap", 1999)])
def test_a_known_shape_gives_the_chi_square_interval(kind, draws):
    ends = np.array(jw.fit(FLUID, fix={"shape": 1.3}).interval("theta", kind=kind))
    tails = stats.gamma(8).sf(FLUID.counts @ FLUID.times**1.3 / ends)
    np.testing.assert_allclose(tails, [0.025, 0.975], atol=4 * np.sqrt(0.025 * 0.975 / draws))


def test_the_pivotal_interval_of_the_shape_matches_a_simulation_of_the_test_itself():
    random = np.random.default_rng(0)
    ratios = [independent.weibull_ml(independent.life_test(random, FLUID.scheme, 1, 1))[0] for _ in range(1500)]
    fit = jw.fit(FLUID)
    below = [np.mean(fit.estimate("shape") / np.array(ratios) < end) for end in fit.interval("shape", 0.8)]
    np.testing.assert_allclose(below, [0.1, 0.9], atol=4 * np.sqrt(0.09 / 1500))


@pytest.mark.slow
def test_with_many_failures_the_bootstrap_under_type_i_censoring_is_near_the_profile():
    times = np.random.default_rng(0).weibull(1.5, 20)
    data = life_data(times[times < 1.2], [(1.2, int((times >= 1.2).sum()))])
    data = jw.LifeData(data.times, data.failed, 8 * data.counts)
    fit = jw.fit(data)
    profile = fit.interval("shape")
    assert fit.interval("shape", kind="bootstrap") == pytest.approx(profile, abs=0.08 * (profile.upper - profile.lower))


def test_a_profile_end_hundreds_of_standard_errors_away_is_found():
    data = life_data([1.0, 2.0], [(3.0, 999)])
    fit = jw.fit(data)
    upper = fit.interval("scale", 0.9999, "profile").upper
    best = optimize.minimize_scalar(
        lambda x: -independent.weibull_log_likelihood(data, np.exp(x), upper), bounds=(-9, 0), options={"xatol": 1e-10}
    )
    assert upper > 1e200
    assert 2 * (fit.log_likelihood + best.fun) == pytest.approx(stats.chi2.ppf(0.9999, 1), abs=1e-6)


def test_the_profile_of_a_location_is_that_of_shifted_two_parameter_fits():
    def deviance(fit, location):
        shifted = jw.LifeData(fit.data.times - location, fit.data.failed, fit.data.counts)
        return 2 * (fit.log_likelihood - independent.weibull_log_likelihood(shifted, *independent.weibull_ml(shifted)))

    critical = stats.chi2.ppf(0.95, 1)
    bounded, free = (jw.fit(jw.datasets.load(name), model="weibull3") for name in ("gdp-growth", "lockhart-stephens"))
    assert [deviance(bounded, end) for end in bounded.interval("location")] == pytest.approx([critical] * 2, abs=1e-6)
    assert max(deviance(free, 117 - gap) for gap in np.geomspace(1e-6, 1e5, 40)) < critical
    assert list(free.summary("location").loc[0, ["lower", "upper"]]) == pytest.approx([-np.inf, 117])


@pytest.mark.slow
def test_a_profile_that_never_falls_far_enough_ends_where_the_parameters_range_does():
    family = jw.Family("geometric", {"p": (0, 1), "lam": "rate"}, cdf="(1 - exp(-lam*t)) / (1 - p*exp(-lam*t))")
    chances = (np.arange(12) + 0.5) / 12
    times = np.log((1 - 0.7 * chances) / (1 - chances))  # the quantiles at p = 0.7 and lam = 1
    fit = jw.fit(times, model=family)
    # As p goes to 0 the family is the exponential, and as it goes to 1 a Lomax with a shape of 1.
    for limit, known in ((stats.expon, {}), (stats.lomax, {"fc": 1})):
        height = limit.logpdf(times, *limit.fit(times, floc=0, **known)).sum()
        assert 0 < fit.log_likelihood - height < stats.chi2.ppf(0.95, 1) / 2
    assert fit.interval("p", kind="profile") == pytest.approx((0, 1), abs=1e-4)
