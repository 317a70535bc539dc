"""Pruning shortens a program and changes none of its values."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax

from jaxweibull.model.numerics.jaxprs import Program
from jaxweibull.model.numerics.pruning import pruned, vmap_pruned

TABLE = np.array([0.5, -1.0, 2.0])
# Some differ only in a constant, its sign, a setting or the order of their arguments.
OPERATIONS = [
    lambda a, b: a - b,
    lambda a, b: b - a,
    lambda a, b: a * 1.0,
    lambda a, b: a * jnp.ones(3),
    lambda a, b: a * 2.0,
    lambda a, b: jnp.copysign(a, 0.0),
    lambda a, b: jnp.copysign(a, -0.0),
    lambda a, b: jnp.tanh(a) ** 2,
    lambda a, b: jnp.tanh(a) ** 3,
    lambda a, b: jnp.where(a > b, a, TABLE),
    lambda a, b: jnp.where(a > b, a, -TABLE),
    lambda a, b: lax.optimization_barrier((a, b))[1],
    lambda a, b: lax.fori_loop(0, 2, lambda _, c: jnp.sin(c) * jnp.sin(c) + b.sum(), a),
    lambda a, b: lax.cond(a.sum() > 0, lambda: jnp.cos(b) + jnp.cos(b), lambda: -b),
]


def random_function(seed):
    random = np.random.default_rng(seed)
    plan = [(random.integers(len(OPERATIONS)), *random.integers(min(size, 4), size=2)) for size in range(2, 40)]

    def function(x, y):
        values = [x, y]
        for operation, first, second in plan:
            values.append(OPERATIONS[operation](values[first], values[second]))
        return {"some": values[::2], "constant": 3.0}

    return function


def names(function, *arguments):
    return [equation.primitive.name for equation in Program.of(function, *arguments).equations]


@pytest.mark.parametrize("seed", range(6))
def test_a_random_program_is_shorter_and_has_the_same_values(seed):
    function = random_function(seed)
    arguments = np.float32(0.3), np.float32([1.5, -0.2, 0.9])
    short = pruned(function, *arguments)
    assert len(names(short, *arguments)) < len(names(function, *arguments))
    found, expected = (jax.tree.leaves(jax.jit(each)(*arguments)) for each in (short, function))
    for one, other in zip(found, expected, strict=True):
        np.testing.assert_allclose(one, other, rtol=1e-6, strict=True)


def test_what_is_repeated_or_unused_goes_and_barriers_stay():
    def function(x):
        jnp.exp(x)
        return lax.optimization_barrier(jnp.sin(x) * 1.0) + lax.optimization_barrier(jnp.sin(x))

    assert names(pruned(function, 1.0), 1.0) == ["sin", "optimization_barrier", "optimization_barrier", "add"]


def test_an_authors_printing_is_kept():
    seen = []

    def function(x):
        for _ in range(2):
            jax.debug.callback(seen.append, x)
        return x

    pruned(function, 1.0)(1.0)
    jax.effects_barrier()
    assert seen == [1, 1]


def test_a_function_may_read_a_value_that_is_being_differentiated():
    def total(rate):
        return vmap_pruned(lambda time: jnp.exp(-rate * time), TABLE)(TABLE).sum()

    assert float(jax.grad(total)(0.7)) == pytest.approx(-(TABLE * np.exp(-0.7 * TABLE)).sum(), rel=1e-6)


@pytest.mark.parametrize("count", [1, 3])
def test_a_batch_of_any_size_has_a_result_for_each_member(count):
    def halvings(x):
        return {"count": lax.while_loop(lambda n: x > 2.0**n, lambda n: n + 1, 0), "constant": 1.5}

    values = np.array([5.0, 1.5, 100.0])[:count]
    found = vmap_pruned(halvings, values)(values)
    assert found["count"].tolist() == [3, 1, 7][:count]
    assert found["constant"].tolist() == [1.5] * count
