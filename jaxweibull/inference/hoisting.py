"""The part of a function that its argument does not affect, done once. XLA would repeat it at each turn of a loop."""

from collections.abc import Callable
from typing import Any

import jax
from jax.extend.core import JaxprEqn, Literal, jaxpr_as_fun

from jaxweibull.model.tracing import Scalar, Vector


def hoisted(function: Callable[[Vector], Scalar], x: Vector) -> Callable[[Vector], Scalar]:
    """The same function of arguments like `x`, under a trace. A call through `jit` stays whole unless it is inlined."""
    closed = jax.make_jaxpr(function)(x)
    jaxpr, moving = closed.jaxpr, set(closed.jaxpr.invars)
    once, each_time = list[JaxprEqn](), list[JaxprEqn]()
    for equation in jaxpr.eqns:
        if moving.isdisjoint(_variables(equation.invars)):
            once.append(equation)
        else:
            each_time.append(equation)
            moving.update(equation.outvars)
    used = _variables([*(each for equation in each_time for each in equation.invars), *jaxpr.outvars])
    found = {each for equation in once for each in equation.outvars}
    passed = [each for each in dict.fromkeys(used) if each in found]

    def part(**changes: Any) -> Callable[..., Any]:
        return jaxpr_as_fun(closed.replace(jaxpr=jaxpr.replace(**changes)))

    known = part(eqns=once, outvars=passed)(*x)
    rest = part(eqns=each_time, invars=[*passed, *jaxpr.invars])
    return lambda x: rest(*known, *x)[0]


def _variables(atoms: Any) -> list[Any]:
    return [each for each in atoms if not isinstance(each, Literal)]
