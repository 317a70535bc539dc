import itertools

import jax
import jax.numpy as jnp
import mpmath
import numpy as np
import pytest

from jaxweibull.model.numerics.chain_rule import by_chain_rule, plain_derivatives

ROWS = np.array([0.3, 1.1, 2.0])
POINT = np.array([0.7, -0.4, 1.3])


def term(a, x, library=jnp):
    return library.sin(a * x) + a**2 * library.exp(x)


def total(p):
    return by_chain_rule(term, p[0] * p[1], p[2] * ROWS + p[0]).sum()


def exact_total(p, q, r):
    return sum(term(p * q, r * row + p, mpmath) for row in ROWS)


@pytest.mark.parametrize("modes", [(jax.jacfwd,) * 3, (jax.jacrev,) * 2, (jax.jacrev, jax.jacfwd)])
def test_mixed_derivatives_are_right_in_either_mode(modes):
    derivative = total
    for mode in modes:
        derivative = mode(derivative)
    with jax.enable_x64():
        found = np.asarray(jax.jit(derivative)(POINT))
    for index in itertools.product(range(3), repeat=len(modes)):
        orders = [index.count(axis) for axis in range(3)]
        assert found[index] == pytest.approx(float(mpmath.diff(exact_total, tuple(POINT), orders)), rel=1e-11)


def test_an_argument_that_does_not_move_may_have_no_derivative():
    with jax.enable_x64():
        assert jax.grad(lambda x: by_chain_rule(lambda a, x: jnp.sqrt(a) + x**2, 0.0, x))(3.0) == 6


def test_the_function_is_not_differentiated_once_for_each_parameter():
    def integral(x):
        return jnp.exp(x[..., None] * np.linspace(0, 1, 50)).sum(axis=-1)

    def hessian_text():
        def objective(p):
            return by_chain_rule(integral, np.ones((3, 7)) @ p).sum()

        return jax.jit(jax.hessian(objective)).lower(np.zeros(7)).as_text()

    by_direction_row_and_node = "7x3x50"
    assert by_direction_row_and_node not in hessian_text()
    with plain_derivatives():
        assert by_direction_row_and_node in hessian_text()
