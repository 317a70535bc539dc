"""Intervals whose ends lie where a family has become a simpler one, or where its mean has become infinite."""

import numpy as np
import pytest
from scipy import optimize, special, stats

import jaxweibull as jw

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::jaxweibull.UnreliableWarning")]

Z = stats.norm.isf(0.025)
EXPONENTIATED = "exponentiated-weibull"


def frechet_like(seed):
    """Lives whose exponentiated Weibull has a maximum in about half of the samples, and never far from its limit."""
    return 500 * stats.invweibull.rvs(3, size=25, random_state=seed)


@pytest.fixture(scope="module")
def fits():
    found = [(times, jw.fit(times, model=EXPONENTIATED)) for times in map(frechet_like, range(12))]
    with_a_maximum = [(times, fitted) for times, fitted in found if fitted.status == "ok"]
    assert len(with_a_maximum) >= 3
    return with_a_maximum


def top(times, fitted):
    shape, scale, power = (fitted.parameters[name] for name in ("shape", "scale", "power"))
    return stats.exponweib.logpdf(times, power, shape, scale=scale).sum()


def test_the_shape_is_not_bounded_below_where_the_inverse_weibull_fits_well_enough(fits):
    for times, fitted in fits:
        shape, _, scale = stats.invweibull.fit(times, floc=0)
        assert 2 * (top(times, fitted) - stats.invweibull.logpdf(times, shape, scale=scale).sum()) < Z**2
        assert fitted.interval("shape", kind="profile").lower == 0


def test_the_upper_end_of_the_mean_is_that_of_the_limiting_inverse_weibull(fits):
    """The limit is only neared, so the end may be about 3% short."""
    for times, fitted in fits:
        upper = fitted.interval("mean", kind="profile").upper

        def loss(shape, times=times, upper=upper):
            logs = shape * np.log(upper / special.gamma(1 - 1 / shape) / times)
            return -(np.log(shape / times) + logs - np.exp(logs)).sum()

        least = optimize.minimize_scalar(loss, bounds=(1.01, 10)).fun
        assert np.sqrt(2 * (top(times, fitted) + least)) == pytest.approx(Z, abs=0.07)


def test_default_intervals_do_not_depend_on_the_unit_of_time(fits):
    for times, fitted in fits:
        in_days = jw.fit(times / 24, model=EXPONENTIATED)
        for quantity, ratio in {"shape": 1, "power": 1, "scale": 24, "quantile:0.1": 24}.items():
            ends, others = (np.array(tuple(each.interval(quantity))) for each in (fitted, in_days))
            assert ends == pytest.approx(ratio * others, rel=0.01)


@pytest.mark.parametrize("shape", [1.001, 1.02, 1.1])
def test_a_mean_that_is_nearly_infinite_has_a_lower_end_and_no_upper(shape):
    standard = stats.fisk.ppf((np.arange(15) + 0.5) / 15, 1)
    times = 100 * standard ** (stats.fisk.fit(standard, floc=0)[0] / shape)  # which makes that the estimate
    lower, upper = jw.fit(times, model="log-logistic").interval("mean", kind="profile")
    assert upper == np.inf

    def loss(other):
        return -stats.fisk.logpdf(times, other, scale=lower * np.sinc(1 / other)).sum()

    least = optimize.minimize_scalar(loss, bounds=(1.01, 10)).fun
    assert 2 * (stats.fisk.logpdf(times, shape, scale=100).sum() + least) == pytest.approx(Z**2, abs=1e-3)


def test_a_maximum_on_a_bound_is_not_corrected():
    ranges = {"a": [-1, 1], "b": "positive", "s": "scale"}
    transmuted = jw.Family("transmuted", ranges, cdf="(1 - exp(-(t/s)^b)) * (1 + a * exp(-(t/s)^b))")
    fitted = jw.fit(stats.lognorm.ppf((np.arange(12) + 0.5) / 12, 1), model=transmuted)
    assert fitted.parameters["a"] == pytest.approx(-1, abs=1e-6)
    corrected, plain = (tuple(fitted.interval("b", kind=kind)) for kind in ("corrected", "profile"))
    assert corrected == pytest.approx(plain, rel=1e-4)
