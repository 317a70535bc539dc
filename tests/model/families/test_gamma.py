"""The gamma's formulas for what other families integrate, against mpmath."""

import jax
import jax.numpy as jnp
import mpmath
import numpy as np
import pytest
from scipy import integrate, stats

from jaxweibull.engine.compiling import compiled
from jaxweibull.model.families.catalogue import FAMILIES
from jaxweibull.model.quantities import Quantity

GAMMA = FAMILIES["gamma"]
SCALE = 2.5


def log_life_left(shape, age):
    return Quantity(GAMMA, "remaining-life", age).linked(GAMMA.point({"shape": shape, "scale": SCALE}))


def by_mpmath(shape, age):
    x = mpmath.mpf(age) / SCALE
    return mpmath.log(SCALE * (mpmath.gammainc(shape + 1, x) / mpmath.gammainc(shape, x) - x))


def test_the_remaining_life_and_its_slope_hold_from_birth_to_far_in_the_tail():
    random = np.random.default_rng(0)
    shapes = np.exp(random.uniform(np.log(0.01), np.log(500), 60))
    switch = shapes + 10 * np.sqrt(shapes) + 30
    ages = SCALE * switch * np.r_[np.exp(random.uniform(-12, 12, 30)), random.uniform(0.5, 1.2, 30)]
    values, slopes = compiled(jax.vmap(jax.value_and_grad(log_life_left)))(shapes, ages)
    with mpmath.workdps(50):
        cases = [(mpmath.mpf(shape), age) for shape, age in zip(shapes, ages, strict=True)]
        right = [float(by_mpmath(shape, age)) for shape, age in cases]
        nudged = [float((by_mpmath(shape + 1e-15, age) - by_mpmath(shape, age)) * 1e15) for shape, age in cases]
    assert values == pytest.approx(right, abs=1e-8)
    assert slopes == pytest.approx(nudged, rel=1e-6, abs=1e-7)


@pytest.mark.parametrize("shape", [0.2, 1.0, 3.7, 90.0])
def test_the_spread_the_entropy_and_the_gini_index(shape):
    peer = stats.gamma(shape, scale=SCALE)
    gini = integrate.quad(lambda t: peer.cdf(t) * peer.sf(t), 0, peer.isf(1e-16), limit=200)[0] / peer.mean()
    with jax.enable_x64():
        point = GAMMA.point({"shape": jnp.asarray(shape), "scale": jnp.asarray(SCALE)})
        found = [float(Quantity(GAMMA, kind).value(point)) for kind in ("sd", "shannon-entropy", "gini")]
    assert found == pytest.approx([peer.std(), peer.entropy(), gini], rel=1e-8)


def test_quantiles_hold_for_any_shape_in_both_tails():
    random = np.random.default_rng(0)
    shapes = np.exp(random.uniform(np.log(0.1), np.log(1000), 500))
    hazards = np.exp(random.uniform(-25, 5, 500))
    times = compiled(jax.vmap(lambda shape, log: GAMMA.time(GAMMA.point({"shape": shape, "scale": SCALE}), log)))
    peer = stats.gamma(shapes, scale=SCALE)
    wanted = np.where(hazards < 1, peer.ppf(-np.expm1(-hazards)), peer.isf(np.exp(-hazards)))
    np.testing.assert_allclose(times(shapes, np.log(hazards)), wanted, rtol=1e-10)
