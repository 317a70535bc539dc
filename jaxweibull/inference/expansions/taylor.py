"""Taylor coefficients of any JAX function of one variable, from JAX's own differentiation rules.

Nested `jax.jvp` repeats its work at every level, so a fifth derivative holds hundreds of copies of each operation.
`jax.experimental.jet` does not, but it knows too few operations for a user's family or prior. Here each operation is
recorded once and differentiated once, and the rule's own operations are recorded in turn.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxweibull.model.numerics.chain_rule import plain_derivatives
from jaxweibull.model.numerics.jaxprs import Equation, Program, apply, is_literal, or_plain
from jaxweibull.model.numerics.sparse_sums import sparse_sums
from jaxweibull.model.numerics.tracing import Scalar, value_and_slope


def coefficients(function: Callable[[Scalar], Scalar], order: int) -> list[Scalar]:
    """The Taylor coefficients at 0, from the value up to that of t^order.

    Examples:
        >>> [round(float(c), 4) for c in coefficients(lambda t: jnp.log(1 + t), 4)]
        [0.0, 1.0, -0.5, 0.3333, -0.25]
    """
    # A loop, or a function with derivatives of its own, is one operation here. Its code would double at each order.
    with sparse_sums(False), plain_derivatives():
        return or_plain(lambda: _from_a_tape(function, order), lambda: _by_nesting(function, order))


def _by_nesting(function: Callable[[Scalar], Scalar], order: int) -> list[Scalar]:
    """The same by nested `jax.jvp`, which needs no knowledge of how JAX stores a program."""

    def derivatives(t: Scalar, highest: int) -> list[Scalar]:
        if highest == 0:
            return [function(t)]
        values, slopes = value_and_slope(lambda t: derivatives(t, highest - 1), t)
        return [*values, slopes[-1]]

    return [each / math.factorial(n) for n, each in enumerate(derivatives(jnp.zeros(()), order))]


def _from_a_tape(function: Callable[[Scalar], Scalar], order: int) -> list[Scalar]:
    tape = _Tape()
    t = _Node(jnp.zeros(()))
    t.slope = _Node(jnp.ones(()))
    derivatives: list[_Node | None] = [*tape.record(Program.of(function, t.value), [t])]
    for _ in range(order):
        tape.differentiate()
        last = derivatives[-1]
        derivatives.append(None if last is None else last.slope)
    return [0.0 if node is None else node.value / math.factorial(n) for n, node in enumerate(derivatives)]


class _Node:
    """A value, and the node of its derivative unless that is zero or not yet taken."""

    def __init__(self, value: Any) -> None:
        self.value = value
        self.slope: _Node | None = None


class _Operation(NamedTuple):
    equation: Equation
    inputs: list[_Node]
    outputs: list[_Node]


class _Tape:
    """Operations in the order in which they ran, with no two alike."""

    def __init__(self) -> None:
        self._results: dict[Hashable, list[_Node]] = {}
        self._literals: dict[Hashable, _Node] = {}
        self._rules: dict[Hashable, Program] = {}
        self._pending: list[_Operation] = []

    def record(self, program: Program, inputs: Sequence[_Node], known: Sequence[_Node] = ()) -> list[_Node]:
        """Run a traced function, whose first few results may be `known` already."""
        nodes: dict[Any, _Node] = {variable: _Node(value) for variable, value in program.constants.items()}
        nodes |= {var: node for var, node in zip(program.outputs, known, strict=False) if not is_literal(var)}
        nodes |= zip(program.inputs, inputs, strict=True)

        def read(var: Any) -> _Node:
            if is_literal(var):
                return self._literals.setdefault((var.aval, np.asarray(var.val).tobytes()), _Node(var.val))
            return nodes[var]

        for equation in program.equations:
            if not all(var in nodes for var in equation.outvars):
                results = self._run(equation, [*map(read, equation.invars)])
                for var, node in zip(equation.outvars, results, strict=True):
                    nodes.setdefault(var, node)
        return [*map(read, program.outputs)]

    def differentiate(self) -> None:
        """Give a slope to the results of every operation that has run since the last call."""
        operations = self._pending
        self._pending = []
        for equation, inputs, outputs in operations:
            if slopes := [node.slope for node in inputs if node.slope]:
                rule = self._rule(equation, inputs)
                results = self.record(rule, [*inputs, *slopes], known=outputs)[len(outputs) :]
                moving = _moving(rule, len(inputs))[len(outputs) :]
                for output, slope, moves in zip(outputs, results, moving, strict=True):
                    if moves and output.slope is None:
                        output.slope = slope

    def _run(self, equation: Equation, inputs: list[_Node]) -> list[_Node]:
        """An operation's results, which are computed only if the tape does not hold them already."""
        if called := Program.called_by(equation):
            return self.record(called, inputs)
        operands = sorted(inputs, key=id) if equation.primitive.name == "mul" else inputs  # a b is the same as b a
        key = _kind(equation), *operands
        if key not in self._results:
            self._results[key] = [*map(_Node, apply(equation, [node.value for node in inputs]))]
            self._pending.append(_Operation(equation, inputs, self._results[key]))
        return self._results[key]

    def _rule(self, equation: Equation, inputs: list[_Node]) -> Program:
        """The operation's results and their slopes, from its inputs and the slopes that they have."""
        moving = [i for i, node in enumerate(inputs) if node.slope]

        def rule(values: list[Any], slopes: list[Any]) -> Any:
            def moved(*some: Any) -> list[Any]:
                by_position = dict(enumerate(values)) | dict(zip(moving, some, strict=True))
                return apply(equation, list(by_position.values()))

            return jax.jvp(moved, [values[i] for i in moving], slopes)

        types = [var.aval for var in equation.invars]
        key = _kind(equation), *types, *moving
        if key not in self._rules:
            self._rules[key] = Program.of(rule, types, [types[i] for i in moving])
        return self._rules[key]


def _kind(equation: Equation) -> Hashable:
    return equation.primitive, tuple(equation.params.items())


def _moving(rule: Program, values: int) -> list[bool]:
    """Which of a rule's results depend on the slopes, which follow its first `values` inputs. Other slopes are zero."""
    moving: set[Any] = set(rule.inputs[values:])

    def moves(var: Any) -> bool:
        return not is_literal(var) and var in moving

    for equation in rule.equations:
        if any(map(moves, equation.invars)):
            moving.update(equation.outvars)
    results: list[Any] = rule.outputs
    return [moves(var) and jnp.issubdtype(var.aval.dtype, jnp.inexact) for var in results]
