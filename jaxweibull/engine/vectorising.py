"""A traced function, with the operations that a CPU would take one element at a time replaced by equal ones.

This comes after autodiff and `vmap`, so it serves every family, and the derivatives are still JAX's own.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from itertools import accumulate
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax
from jax.extend.core import ClosedJaxpr, Jaxpr, JaxprEqn, jaxpr_as_fun, primitives

from jaxweibull.engine import elementary
from jaxweibull.model.sample import Array

_MANY = 1024  # elements, below which the longer code would cost more to compile than it saves
_SHORT = 64  # the most terms of a running sum that are written out


def _apart(function: Callable[[Array], Array]) -> Callable[[Array], Array]:
    """Into an array of another shape, since XLA does not vectorise a loop that overwrites its input."""
    return lambda x: lax.optimization_barrier(function(x[None]))[0]


_exp, _log = _apart(elementary.exp), _apart(elementary.log)
_SUBSTITUTES = {
    primitives.exp_p: jax.jit(_exp),
    primitives.log_p: jax.jit(_log),
    primitives.log1p_p: jax.jit(_apart(elementary.log1p)),
    primitives.expm1_p: jax.jit(_apart(elementary.expm1)),
    primitives.pow_p: jax.jit(lambda x, y: elementary.power(x, y, _exp, _log)),
}


def _running_sums(x: Array, axis: int, reverse: bool) -> Array:
    """A short axis's sums one after another, each for all the samples. XLA would add a window for each element."""
    step = -1 if reverse else 1
    terms = lax.optimization_barrier(jnp.moveaxis(x, axis, 0))
    return jnp.moveaxis(lax.optimization_barrier(jnp.stack(list(accumulate(list(terms)[::step]))[::step])), 0, axis)


def _substitute(equation: JaxprEqn, types: list[Any]) -> Callable[..., Array] | None:
    """What stands for an operation whose arguments, and then result, have these types."""
    other = _SUBSTITUTES.get(equation.primitive)
    if equation.primitive is primitives.cumsum_p and types[0].shape[equation.params["axis"]] <= _SHORT:
        other = jax.jit(partial(_running_sums, **equation.params))
    return other if other and types[-1].size >= _MANY and all(each.dtype == "float64" for each in types) else None


def vectorised(function: Callable[..., Any], *arrays: Array) -> Any:
    """`function(*arrays)`, under a trace."""
    closed, shapes = jax.make_jaxpr(function, return_shape=True)(*arrays)

    @cache
    def rewritten(jaxpr: Any) -> Any:
        if isinstance(jaxpr, Jaxpr):
            return jaxpr.replace(eqns=[substitute(equation) for equation in jaxpr.eqns])
        return jaxpr.replace(jaxpr=rewritten(jaxpr.jaxpr))

    def within(value: Any) -> Any:
        if type(value) is tuple:
            return tuple(map(within, value))
        return rewritten(value) if isinstance(value, Jaxpr | ClosedJaxpr) else value

    def substitute(equation: JaxprEqn) -> JaxprEqn:
        types: list[Any] = [var.aval for var in (*equation.invars, *equation.outvars)]
        if other := _substitute(equation, types):
            (call,) = jax.make_jaxpr(other)(*types[:-1]).eqns
            return call.replace(invars=equation.invars, outvars=equation.outvars)
        return equation.replace(params={key: within(value) for key, value in equation.params.items()})

    return jax.tree.unflatten(jax.tree.structure(shapes), jaxpr_as_fun(rewritten(closed))(*arrays))
