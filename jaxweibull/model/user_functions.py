"""A user's own function of the parameters: a quantity or a log prior."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp

from jaxweibull.errors import InputError
from jaxweibull.model.family import Family, Point
from jaxweibull.model.tracing import Scalar


class _Parameters(dict[str, Scalar]):
    """Parameter values, by key or by attribute."""

    def __getattr__(self, name: str) -> Scalar:
        if name not in self:
            raise AttributeError(name)
        return self[name]


@dataclass(frozen=True)
class UserFunction:
    """Calls `f(shape, scale)` with the parameters that it names, or `f(parameters)` with a dict of all."""

    function: Callable[..., Any]
    names: tuple[str, ...]
    by_keyword: bool
    positive = False  # as far as is known

    @classmethod
    def checked(cls, function: Callable[..., Any], family: Family, role: str) -> UserFunction:
        arguments = inspect.signature(function).parameters.values()
        # A function may have a `rate` of its own, so it gets the Weibull's only by naming it with no default.
        needed = [argument.name for argument in arguments if argument.default is argument.empty]
        known = (*family.ranges, *(name for name in family.aliases if name != "rate" or name in needed))
        if any(argument.kind is argument.VAR_KEYWORD for argument in arguments):
            result = cls(function, known, True)
        else:
            named = tuple(argument.name for argument in arguments if argument.name in known)
            result = cls(function, named or known, bool(named))
        check_scalar(
            lambda: result(family.point(dict.fromkeys(family.ranges, jnp.ones(())))),
            f"The {role} must be a function of the parameters ({', '.join(known)})",
        )
        return result

    def __call__(self, point: Point) -> Scalar:
        values = _Parameters({name: point.value[name] for name in self.names})
        return jnp.asarray(self.function(**values) if self.by_keyword else self.function(values), dtype=float)


def check_scalar(call: Callable[[], Any], requirement: str) -> None:
    """Trace a user's function once, so that a fault in it is reported as bad input."""
    advice = f"{requirement}, written in jax.numpy, that returns one number"
    try:
        shape = jax.eval_shape(lambda: jnp.asarray(call())).shape
    except (TypeError, KeyError, AttributeError, ValueError) as error:
        raise InputError(f"{advice}. It raised {type(error).__name__}: {str(error).splitlines()[0]}") from error
    if shape:
        raise InputError(f"{advice}. It returned an array of shape {shape}.")


def name_of(function: Any) -> str:
    """What tables call a function."""
    name = getattr(function, "__name__", type(function).__name__)
    return "function" if name == "<lambda>" else name
