"""Takes out of a search's loop all the work that the parameters do not affect, which XLA would repeat at each turn."""

from collections.abc import Callable

import jax

from jaxweibull.model.numerics.jaxprs import Equation, Program, or_plain, variables
from jaxweibull.model.numerics.pruning import pruned_program
from jaxweibull.model.numerics.tracing import Scalar, Vector


def hoisted(function: Callable[[Vector], Scalar], x: Vector) -> Callable[[Vector], Scalar]:
    """The same function, for arguments like `x`, with its constant part already computed.

    It is for use under a trace. A call through `jit` is not split unless it is inlined.
    """
    if jax.config.jax_disable_jit:  # type: ignore[attr-defined]
        return function
    return or_plain(lambda: _in_two_parts(function, x), lambda: function)


def _in_two_parts(function: Callable[[Vector], Scalar], x: Vector) -> Callable[[Vector], Scalar]:
    program = pruned_program(Program.of(function, x))
    moving = set(program.inputs)
    once: list[Equation] = []
    each_time: list[Equation] = []
    for equation in program.equations:
        if moving.isdisjoint(variables(equation.invars)):
            once.append(equation)
        else:
            each_time.append(equation)
            moving.update(equation.outvars)
    used = variables([*(each for equation in each_time for each in equation.invars), *program.outputs])
    constants = {each for equation in once for each in equation.outvars}
    passed = [each for each in dict.fromkeys(used) if each in constants]
    known = program.part(program.inputs, once, passed)(*x)
    rest = program.part([*passed, *program.inputs], each_time, program.outputs)
    return lambda x: rest(*known, *x)[0]
