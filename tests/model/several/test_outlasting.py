"""The chance that one life outlasts another, against dense sums, even where it is below a float's rounding."""

import jax
import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp

from jaxweibull.model.families.catalogue import FAMILIES
from jaxweibull.model.several.separate import Separate

PAIR = Separate((("a", FAMILIES["weibull"]), ("b", FAMILIES["weibull"])), in_series=False)
LOG_CUMULATIVE, STEP = np.linspace(-700, 6, 200_001, retstep=True)  # of the life b


@pytest.mark.parametrize("logs", [(0.7, 0.9, 3.42, 4.46), (1.14, -2.06, 2.86, 2.18), (2.92, 1.29, 1.11, -2.78)])
def test_a_chance_near_0_or_1_keeps_its_digits(logs):
    log_shape_a, log_scale_a, log_shape_b, log_scale_b = logs
    of_a = np.exp(np.exp(log_shape_a) * (log_scale_b + LOG_CUMULATIVE / np.exp(log_shape_b) - log_scale_a))
    log_weights = LOG_CUMULATIVE - np.exp(LOG_CUMULATIVE) + np.log(STEP)
    log_outlasting = logsumexp(log_weights - of_a)
    failing = np.exp(log_weights) @ -np.expm1(-of_a)
    right = -np.log(-np.log1p(-failing) if failing < 0.5 else -log_outlasting)

    (quantity,) = PAIR.quantities("stress-strength:a,b").values()
    with jax.enable_x64():
        found = jax.jit(quantity.linked)(PAIR.linked_point({}, dict(zip(PAIR.ranges, logs, strict=True))))
    assert abs(right) > 3.5
    assert float(found) == pytest.approx(right, rel=1e-6)


def gamma_life(random):
    shape = np.exp(random.uniform(-1, 6))
    scale = np.exp(random.normal(0, shape**-0.5)) / shape
    return {"shape": shape, "scale": scale}, stats.gamma(shape, scale=scale)


def lognormal_life(random):
    mu, sigma = random.normal(), np.exp(random.normal(-0.5))
    return {"mu": mu, "sigma": sigma}, stats.lognorm(sigma, scale=np.exp(mu))


def normal_life(random):
    mu, sigma = random.normal(), np.exp(random.normal(-0.5))
    return {"mu": mu, "sigma": sigma}, stats.norm(mu, sigma)


@pytest.mark.parametrize(
    ("name", "draw"), [("gamma", gamma_life), ("lognormal", lognormal_life), ("normal", normal_life)]
)
def test_a_pair_with_a_formula_has_the_chance_of_the_integral(name, draw):
    pair = Separate((("a", FAMILIES[name]), ("b", FAMILIES[name])), in_series=False)
    (quantity,) = pair.quantities("stress-strength:a,b").values()
    chance = jax.jit(lambda values: quantity.value(pair.point(values)))
    scores, step = np.linspace(-8, 8, 20_001, retstep=True)
    random = np.random.default_rng(0)
    for _ in range(20):
        (of_a, a), (of_b, b) = draw(random), draw(random)
        right = a.sf(b.ppf(stats.norm.cdf(scores))) @ stats.norm.pdf(scores) * step
        values = {f"{key}:{label}": x for label, own in (("a", of_a), ("b", of_b)) for key, x in own.items()}
        with jax.enable_x64():
            assert float(chance(values)) == pytest.approx(right, rel=1e-8, abs=1e-13)
