import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxweibull.engine import elementary
from jaxweibull.engine.threefry import THREEFRY
from jaxweibull.engine.vectorising import vectorised
from jaxweibull.model.numerics.pruning import pruned

SIZES = np.geomspace(1e-300, 1e308, 5000)
SMALL = np.outer([-1, 1], np.r_[np.geomspace(1e-20, 1, 500), np.linspace(0, 1, 2000)]).ravel()
SPECIAL = np.array([0, -1, 1, np.inf, -np.inf, np.nan])
POINTS = np.r_[SIZES, -SIZES, SMALL, 1 + SMALL, np.linspace(-707, 712, 5001), 709.78, 709.79, SPECIAL]


@pytest.mark.parametrize("name", ["exp", "expm1", "log", "log1p"])
def test_it_matches_numpy_over_the_whole_range(name):
    with jax.enable_x64(), np.errstate(all="ignore"):
        found = jax.jit(getattr(elementary, name))(POINTS)
        np.testing.assert_allclose(found, getattr(np, name)(POINTS), rtol=1e-15, atol=4e-308)


def test_operations_are_replaced_inside_loops_and_keep_their_values():
    exponents = np.array([0, 1, 2, 3, -1, -2, 0.5, -1.7, np.nan])[:, None]
    bases = np.r_[np.geomspace(1e-100, 1e100, 3000), -2.5, 0, -1, 1, np.inf, np.nan]

    def powers(x):
        return jax.lax.map(lambda x: (x**exponents, jnp.log1p(x)), x[None])

    with jax.enable_x64(), np.errstate(all="ignore"):
        replaced = jax.jit(lambda x: pruned(powers, x, then=vectorised)(x))
        (found,), (logs,) = replaced(bases)
        np.testing.assert_allclose(found, bases**exponents, rtol=2e-13)
        np.testing.assert_allclose(logs, np.log1p(bases), rtol=1e-15)
        for operation in ("stablehlo.power", "stablehlo.log_plus_one"):
            assert operation in jax.jit(powers).lower(bases).as_text()
            assert operation not in replaced.lower(bases).as_text()


@pytest.mark.parametrize(("axis", "reverse"), [(0, False), (1, False), (1, True), (2, True)])
def test_running_sums_keep_their_values(axis, reverse):
    terms, flip = np.random.default_rng(0).normal(size=(3, 8, 100)), (axis,) * reverse
    terms[1, 4, 50] = np.inf
    with jax.enable_x64():
        found = jax.jit(lambda x: pruned(lambda x: jax.lax.cumsum(x, axis, reverse), x, then=vectorised)(x))(terms)
    np.testing.assert_allclose(found, np.flip(np.cumsum(np.flip(terms, flip), axis), flip), atol=1e-13)


def test_the_unrolled_generator_gives_jaxs_own_numbers():
    def numbers(impl):
        key = jax.random.fold_in(jax.random.wrap_key_data(np.uint32([7, 2**32 - 5]), impl=impl), 2**31 + 3)
        first, second, _ = jax.random.split(key, 3)
        seeded = jax.random.key_data(jax.random.key(2**40 + 9, impl=impl))
        return jax.random.bits(first, (2, 3), "uint64"), jax.random.bits(second, (), "uint32"), seeded

    with jax.enable_x64():
        for ours, theirs in zip(
            *(jax.jit(numbers, static_argnums=0)(x) for x in (THREEFRY, "threefry2x32")), strict=True
        ):
            np.testing.assert_array_equal(ours, theirs)
