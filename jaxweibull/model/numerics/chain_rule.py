"""Differentiates a costly elementwise function in its own arguments, and leaves the rest to the chain rule.

Autodiff carries every direction of a derivative through every operation. A regression's Hessian thus passes through
a gamma's tail at least once for each parameter, though the tail has two arguments and so three second derivatives.
Here autodiff finds those once for each element, and each direction then costs a multiplication.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax.custom_derivatives import SymbolicZero

from jaxweibull.model.numerics.pruning import pruned
from jaxweibull.model.numerics.tracing import Numbers, Switch, value_and_slope

Function = Callable[..., Any]  # from arrays of one shape to an array of that shape
_Key = tuple[int, ...]  # the sorted positions of arguments: `()` is the value, and `(0, 1)` a mixed second derivative
_Table = dict[_Key, jax.Array]

# While tracing, leave such functions to plain autodiff. The derivatives are the same up to rounding.
plain_derivatives = Switch("plain_derivatives")


def by_chain_rule(function: Function, *arguments: Numbers) -> jax.Array:
    """`function(*arguments)`. The function must be elementwise, and read no traced value but its arguments."""
    arrays = jnp.broadcast_arrays(*(jnp.asarray(each, float) for each in arguments))
    return function(*arrays) if plain_derivatives.is_on else _table(function, 0, arrays)[()]


def _by_autodiff(function: Function, order: int, arguments: Sequence[jax.Array]) -> _Table:
    """Every derivative up to `order`."""
    if order == 0:
        return {(): function(*arguments)}
    lower_orders = pruned(partial(_by_autodiff, function, order - 1), arguments)

    def along(position: int) -> _Table:
        def moved(argument: jax.Array) -> _Table:
            return lower_orders([*arguments[:position], argument, *arguments[position + 1 :]])

        lower, slopes = value_and_slope(moved, arguments[position])
        return {_raised(key, position): slope for key, slope in slopes.items()} | lower

    table: _Table = {}
    for position in range(len(arguments)):
        table = along(position) | table
    return table


def _raised(key: _Key, position: int) -> _Key:
    """The key of one more derivative, in the argument at `position`."""
    return tuple(sorted((*key, position)))


@partial(jax.custom_jvp, nondiff_argnums=(0, 1))
@partial(jax.jit, static_argnums=(0, 1))
def _table(function: Function, order: int, arguments: Sequence[jax.Array]) -> _Table:
    return pruned(partial(_by_autodiff, function, order), arguments)(arguments)


def _table_and_change(
    function: Function, order: int, primals: tuple[Sequence[jax.Array]], changes: tuple[Sequence[jax.Array]]
) -> tuple[_Table, _Table]:
    """The table and its derivative, both read from the table of the next order."""
    (arguments,) = primals
    higher = _table(function, order + 1, arguments)
    steps = {position: step for position, step in enumerate(changes[0]) if not isinstance(step, SymbolicZero)}

    def change(key: _Key) -> jax.Array:
        first, *others = (higher[_raised(key, position)] * step for position, step in steps.items())
        return sum(others, first)

    table = {key: value for key, value in higher.items() if len(key) <= order}
    return table, {key: change(key) for key in table}


_table.defjvp(_table_and_change, symbolic_zeros=True)
