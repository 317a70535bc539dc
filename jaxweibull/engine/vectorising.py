"""Rewrites a traced function, replacing the operations that a CPU would take one element at a time by equal ones.

This comes after autodiff and `vmap`, so it serves every family, and the derivatives are still JAX's own.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from itertools import accumulate
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from jaxweibull.engine import elementary
from jaxweibull.model.numerics.jaxprs import Equation, Program, calling
from jaxweibull.model.sample import Array

_MANY = 1024  # elements, below which the longer code would cost more to compile than it saves
_SHORT = 64  # the most terms of a running sum that are written out


def _apart(function: Callable[[Array], Array]) -> Callable[[Array], Array]:
    """The function, writing to an array of another shape: XLA does not vectorise a loop that overwrites its input."""
    return lambda x: lax.optimization_barrier(function(x[None]))[0]


_exp, _log = _apart(elementary.exp), _apart(elementary.log)
_SUBSTITUTES = {
    "exp": jax.jit(_exp),
    "log": jax.jit(_log),
    "log1p": jax.jit(_apart(elementary.log1p)),
    "expm1": jax.jit(_apart(elementary.expm1)),
    "pow": jax.jit(lambda x, y: elementary.power(x, y, _exp, _log)),
}


def _running_sums(x: Array, axis: int, reverse: bool) -> Array:
    """A short axis's sums one after another, each for all the samples. XLA would add a window for each element."""
    step = -1 if reverse else 1
    terms = lax.optimization_barrier(jnp.moveaxis(x, axis, 0))
    sums = list(accumulate(list(terms)[::step]))[::step]
    return jnp.moveaxis(lax.optimization_barrier(jnp.stack(sums)), 0, axis)


def _substitute(equation: Equation) -> Equation | None:
    """What stands for an operation, if anything does."""
    name = equation.primitive.name
    types: list[Any] = [atom.aval for atom in (*equation.invars, *equation.outvars)]
    other = _SUBSTITUTES.get(name)
    if name == "cumsum" and types[0].shape[equation.params["axis"]] <= _SHORT:
        other = jax.jit(partial(_running_sums, **equation.params))
    if other and types[-1].size >= _MANY and all(each.dtype == "float64" for each in types):
        return calling(other, equation)
    return None


def vectorised(program: Program) -> Program:
    """The program with the replacements made."""
    return program.rewritten(_substitute)
