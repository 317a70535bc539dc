"""Which parameter, if any, only multiplies a user's function."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import jax
import numpy as np
from jax.extend.core import Jaxpr, Literal


def factor_of(function: Callable[..., Any], names: Sequence[str], candidates: Sequence[str]) -> str | None:
    """The last candidate to which `function(time, **parameters)` is proportional, by its operations alone."""
    with jax.enable_x64():
        traced = jax.make_jaxpr(lambda time, *values: function(time, **dict(zip(names, values, strict=True))))
        jaxpr = traced(np.ones(2), *np.ones(len(names))).jaxpr
    return next((name for name in reversed(candidates) if _degree(jaxpr, 1 + names.index(name)) == 1), None)


def _degree(jaxpr: Jaxpr, argument: int) -> float:
    """The power of an argument that the result is proportional to, or NaN."""
    degrees = {jaxpr.invars[argument]: 1.0}

    def of(variable: Any) -> float:
        return 0.0 if isinstance(variable, Literal) else degrees.get(variable, 0.0)

    for equation in jaxpr.eqns:
        match equation.primitive.name, [of(each) for each in equation.invars]:
            case "mul", [first, second]:
                degree = first + second
            case "div", [first, second]:
                degree = first - second
            case "add" | "sub" | "neg", [first, *others] if all(other == first for other in others):
                degree = first
            case _, given:
                degree = math.nan if any(given) else 0.0
        degrees |= dict.fromkeys(equation.outvars, degree)
    return of(jaxpr.outvars[0])
