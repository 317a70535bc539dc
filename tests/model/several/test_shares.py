"""A failure mode's share among several, against a dense sum over that mode's own life."""

import jax
import numpy as np
import pytest
from scipy import stats

import jaxweibull as jw
from jaxweibull.model.families.catalogue import FAMILIES
from jaxweibull.model.several.separate import Separate

KUMARASWAMY = jw.Family("kumaraswamy", {"a": "positive", "b": "positive"}, cdf="1 - (1 - t^a)^b", support=[0, 1])
PARETO = jw.Family("pareto", {"a": "positive", "b": "positive"}, "b * log(t)^a", support=[1, "inf"])
SCORES, STEP = np.linspace(-8, 8, 20_001, retstep=True)


def life(name, width, size):
    """A life of about this size, whose log has about this standard deviation."""
    return {
        "gamma": ({"shape": width**-2, "scale": size * width**2}, stats.gamma(width**-2, scale=size * width**2)),
        "lognormal": ({"mu": np.log(size), "sigma": width}, stats.lognorm(width, scale=size)),
        "weibull": ({"shape": 1 / width, "scale": size}, stats.weibull_min(1 / width, scale=size)),
        "log-logistic": ({"shape": 2 / width, "scale": size}, stats.fisk(2 / width, scale=size)),
        "normal": ({"mu": size, "sigma": width}, stats.norm(size, width)),
    }[name]


def first_share(families):
    """The first mode's share, as a function of each mode's parameters."""
    system = Separate(tuple(zip("abcd", families, strict=False)), in_series=True)
    (quantity,) = system.quantities("share:a").values()

    @jax.jit
    def share(parameters):
        values = {f"{key}:{label}": x for label, own in zip("abcd", parameters, strict=False) for key, x in own.items()}
        return quantity.value(system.point(values))

    return jax.enable_x64()(share)


def dense_share(first, *others):
    times = first.ppf(stats.norm.cdf(SCORES))
    with np.errstate(all="ignore"):
        return np.prod([each.sf(times) for each in others], axis=0) @ stats.norm.pdf(SCORES) * STEP


@pytest.mark.parametrize(
    "names",
    [["gamma"] * 3, ["lognormal"] * 4, ["normal"] * 3, ["weibull", "log-logistic", "lognormal"]],
    ids="-".join,
)
def test_a_share_is_right_however_the_spreads_differ(names):
    share = first_share([FAMILIES[name] for name in names])
    random = np.random.default_rng(0)
    for _ in range(16):
        lives = [life(name, 1.5 / 40 ** random.random(), random.lognormal(0, 0.7)) for name in names]
        parameters, distributions = zip(*lives, strict=True)
        assert float(share(parameters)) == pytest.approx(dense_share(*distributions), abs=1e-6)


def test_lives_with_a_bounded_support_have_the_shares_of_their_transforms():
    """A share is the same for any increasing function of time. Here t^a is beta, and log t is Weibull."""
    below_one = first_share([KUMARASWAMY] * 3)
    above_one = first_share([PARETO] * 3)
    random = np.random.default_rng(0)
    for _ in range(8):
        a, b = random.lognormal(0.3, 0.5, (2, 3))
        parameters = [{"a": x, "b": y} for x, y in zip(a, b, strict=True)]
        times = stats.beta(1, b[0]).ppf(stats.norm.cdf(SCORES)) ** (1 / a[0])
        right = np.prod((1 - times[:, None] ** a[1:]) ** b[1:], axis=1) @ stats.norm.pdf(SCORES) * STEP
        assert float(below_one(parameters)) == pytest.approx(right, abs=1e-6)
        logs = [stats.weibull_min(x, scale=y ** (-1 / x)) for x, y in zip(a, b, strict=True)]
        assert float(above_one(parameters)) == pytest.approx(dense_share(*logs), abs=1e-6)


@pytest.mark.parametrize("rate", [1e-12, 1e-4, 1, 1e4])
def test_a_share_near_0_or_1_keeps_its_digits_and_its_slope(rate):
    """With one shape, the shares are in proportion to scale^-shape."""
    share = first_share([FAMILIES["weibull"]] * 3)

    def at(scale):
        return share([{"shape": 2.0, "scale": each} for each in (scale, 1.0, 1.0)])

    with jax.enable_x64():
        value, slope = map(float, jax.value_and_grad(at)(rate**-0.5))
    assert (value, 1 - value) == pytest.approx((rate / (rate + 2), 2 / (rate + 2)), rel=1e-5, abs=0)
    assert slope == pytest.approx(-4 * rate**1.5 / (rate + 2) ** 2, rel=1e-4, abs=0)
