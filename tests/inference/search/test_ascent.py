"""A climb follows a narrow and curved ridge, and stays calm on a level one."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxweibull.inference.derivatives import Local
from jaxweibull.inference.search.ascent import ascend


def climb(function, start):
    def examine(x):
        return Local(function(x), jax.grad(function)(x), jax.hessian(function)(x))

    def from_there(x):
        options = {"longest_step": 2.0, "may_run": np.ones(len(x), bool), "escaped": lambda found: False}
        return ascend(examine, lambda x, found: found, x, examine(x), **options)

    with jax.enable_x64():
        return jax.tree.map(np.asarray, jax.jit(from_there)(jnp.array(start)))


def test_a_climb_nears_the_limit_of_a_curved_ridge_that_rises_for_ever():
    end = climb(lambda x: -100 * (x[1] - x[0] * jnp.log(x[0])) ** 2 - 1 / x[0], [3.0, 3.0])
    assert end.is_rough and not end.topped
    assert -0.02 < end.found.value < 0


def test_a_level_ridge_does_not_keep_a_climb_from_the_top_across_it():
    end = climb(lambda x: -jnp.cosh(x[0] - 0.3 * x[1] - 9) - jnp.exp(-x[1]), [0.0, 25.0])
    assert end.topped and end.is_level
    assert end.found.value == pytest.approx(-1, abs=1e-6)


def test_an_ordinary_peak_is_found_exactly():
    end = climb(lambda x: -jnp.cosh(x[0] - 2) - (x[1] - x[0]) ** 2, [0.0, 5.0])
    assert end.topped and not end.is_level and not end.is_rough
    assert end.x == pytest.approx([2, 2], abs=1e-8)
