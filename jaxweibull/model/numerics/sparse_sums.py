"""A weighted sum of costly terms, which skips the rows that have no weight.

The rows are cut into parts, and a loop visits only the parts that have some weight. JAX cannot reverse a loop
whose length depends on the data. So the gradient is taken inside the loop, and summed as the terms are. Any further
derivative must then be in forward mode, as all of the engine's are. A user's need not be, so only the engine's
kernels ask for such sums.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.custom_derivatives import SymbolicZero

from jaxweibull.model.numerics.tracing import Integer, Scalar, Switch, T

_PARTS = 64
_WIDE_PARTS = 8  # the number of parts under `wide_parts`
_WIDEST = 32  # rows in such a part, since all of them are computed even if only one has weight

Terms = Callable[..., jax.Array]  # `f(time, **values)`, elementwise in time

# While tracing, ask for sparse sums. They take longer to compile, and are the same up to rounding.
sparse_sums = Switch("sparse_sums")
# And for fewer, fuller parts. With only a few chains at once, a narrow part costs more to visit than to compute.
wide_parts = Switch("wide_parts")


class _Summands(NamedTuple):
    """The parameters' values, and the times and weights by part and row."""

    values: dict[str, jax.Array]
    times: jax.Array
    weights: jax.Array


def sparse_sum(terms: Terms, values: dict[str, Scalar], time: Any, weight: Any) -> Scalar:
    """`terms(time, **values) @ weight`, for weights of 0 or more."""
    width = math.ceil(len(time) / _PARTS)
    if wide_parts.is_on:
        width = max(width, min(len(time) // _WIDE_PARTS, _WIDEST))
        order = jnp.argsort(weight == 0)  # so that the rows with weight fill few parts
        time = jnp.asarray(time)[order]
        weight = jnp.asarray(weight)[order]
    added = (0, -len(time) % width)
    times = jnp.pad(time, added, mode="edge").reshape(-1, width)
    weights = jnp.pad(weight, added).reshape(-1, width)
    arrays = {name: jnp.asarray(value, float) for name, value in values.items()}
    return _sum_of_parts(terms, _Summands(arrays, times, weights))


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _sum_of_parts(terms: Terms, summands: _Summands) -> jax.Array:
    return _added_up(partial(_one_part, terms, summands), summands.weights, jnp.zeros(()))


def _sum_and_change(terms: Terms, arguments: tuple[_Summands], changes: tuple[_Summands]) -> tuple[jax.Array, Any]:
    """The sum and its derivative. The gradient is taken only in the arrays that change."""
    (summands,) = arguments
    arrays, structure = jax.tree.flatten(summands)
    steps = {index: step for index, step in enumerate(jax.tree.leaves(changes)) if not isinstance(step, SymbolicZero)}
    changing = {index: arrays[index] for index in steps}

    def of_part(changed: dict[int, jax.Array], part: Integer) -> jax.Array:
        own = [changed.get(index, array) for index, array in enumerate(arrays)]
        return _one_part(terms, jax.tree.unflatten(structure, own), part)

    zeros = jax.tree.map(jnp.zeros_like, (0.0, changing))
    total, gradient = _added_up(partial(jax.value_and_grad(of_part), changing), summands.weights, zeros)
    return total, sum((gradient[index] * step).sum() for index, step in steps.items())


_sum_of_parts.defjvp(_sum_and_change, symbolic_zeros=True)


def _one_part(terms: Terms, summands: _Summands, part: Integer) -> jax.Array:
    time = lax.dynamic_index_in_dim(summands.times, part, keepdims=False)
    weight = lax.dynamic_index_in_dim(summands.weights, part, keepdims=False)
    return (jnp.where(weight > 0, terms(time, **summands.values), 0) * weight).sum()


def _added_up(of_part: Callable[[Integer], T], weights: jax.Array, zeros: T) -> T:
    """The sum of a function's results over the parts that have some weight."""
    count = len(weights)
    with_weight = jnp.where((weights > 0).any(axis=1), np.arange(count), count)

    def add(state: tuple[jax.Array, T]) -> tuple[jax.Array, T]:
        part, total = state
        following = jnp.where(with_weight > part, with_weight, count).min()
        return following, jax.tree.map(jnp.add, total, of_part(part))

    return lax.while_loop(lambda state: state[0] < count, add, (with_weight.min(), zeros))[1]
