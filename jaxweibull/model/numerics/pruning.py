"""Takes the repeated and the unused operations out of a traced function. Its values do not change.

Autodiff leaves many of both. XLA would remove them too, but only after Python has carried each one through every later
derivative, every `vmap` and the lowering, which is where much of a first fit's time goes.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from typing import Any

import jax
import numpy as np

from jaxweibull.model.numerics.jaxprs import Atom, Equation, Program, copied, is_literal, or_plain, variables

_SHORT = 12  # operations, up to which a function under `jit`, such as `jnp.where`, is written out at each call
_WITH_BODIES = ("jit", "while", "scan", "cond")  # the operations whose inner programs are pruned too


def pruned(
    function: Callable[..., Any], *arguments: Any, then: Callable[[Program], Program] | None = None
) -> Callable[..., Any]:
    """The same function, traced now for arguments like these. It is for use under a trace.

    Args:
        function: It takes and returns trees of arrays.
        arguments: Trees of arrays, or of their shapes.
        then: A further change to the pruned program, which must only save time too.
    """
    leaves, structure = jax.tree.flatten(arguments)
    result_structures = []

    def flat(*leaves: Any) -> list[Any]:
        results, result_structure = jax.tree.flatten(function(*jax.tree.unflatten(structure, leaves)))
        result_structures.append(result_structure)
        return results

    if jax.config.jax_disable_jit:  # type: ignore[attr-defined]
        return function
    whole = Program.of(flat, *leaves)
    short = or_plain(lambda: pruned_program(whole), lambda: whole)
    program = or_plain(lambda: then(short), lambda: short) if then else short
    return lambda *arguments: jax.tree.unflatten(result_structures[0], program(*jax.tree.leaves(arguments)))


def vmap_pruned(function: Callable[[Any], Any], arrays: Any) -> Callable[[Any], Any]:
    """`jax.vmap` of the pruned function, for a tree of arrays that are like these but for their first axis.

    A batch of one is not mapped. That program is half as long to compile, and its loops take no turn in vain.
    """
    one = jax.tree.map(lambda array: jax.ShapeDtypeStruct(array.shape[1:], jax.typeof(array).dtype), arrays)
    on_one = pruned(function, one)

    def on_batch(batch: Any) -> Any:
        if len(jax.tree.leaves(batch)[0]) > 1:
            return jax.vmap(on_one)(batch)
        results = on_one(jax.tree.map(lambda array: array[0], batch))
        return jax.tree.map(lambda result: jax.numpy.asarray(result)[None], results)

    return on_batch


def pruned_program(whole: Program) -> Program:
    """The program pruned at every depth. An inner program that is used in several places is pruned once."""
    done: dict[Hashable, Program] = {}

    def prune(program: Program) -> Program:
        if program.identity not in done:
            copy = _Copy(prune)
            outputs = copy.add(program, program.inputs)
            done[program.identity] = program.part(program.inputs, _needed(copy.equations, outputs), outputs)
        return done[program.identity]

    # An effect, such as an author's printing, must happen as often as it was asked for.
    return whole if whole.has_effects else prune(whole)


class _Copy:
    """A list of equations in which no two compute the same."""

    def __init__(self, prune: Callable[[Program], Program]) -> None:
        self.equations: list[Equation] = []
        self._prune = prune
        self._results: dict[Hashable, Sequence[Atom]] = {}
        self._literals: dict[Hashable, Atom] = {}

    def add(self, program: Program, inputs: Sequence[Atom]) -> list[Atom]:
        """Add a program's equations on these inputs, and give its results."""
        new_names: dict[Atom, Atom] = dict(zip(program.inputs, inputs, strict=True))

        def renamed(atom: Any) -> Atom:
            if not is_literal(atom):
                return new_names.get(atom, atom)  # a constant keeps its name
            if np.ndim(atom.val):
                return atom
            return self._literals.setdefault((atom.aval, np.asarray(atom.val).tobytes()), atom)

        for equation in program.equations:
            results = self._results_of(equation, [*map(renamed, equation.invars)])
            new_names.update(zip(equation.outvars, results, strict=True))
        return [*map(renamed, program.outputs)]

    def _results_of(self, equation: Equation, inputs: list[Atom]) -> Sequence[Atom]:
        """The equation's results on these inputs. It is added only if nothing gives them already."""
        name = equation.primitive.name
        called = Program.called_by(equation)
        if called and len(called.equations) <= _SHORT and not called.constants:
            return self.add(called, inputs)
        if name == "mul":  # autodiff often multiplies by 1
            for factor, other in (inputs, inputs[::-1]):
                if _is_one(factor) and other.aval == equation.outvars[0].aval:
                    return [other]
        key = _operation(equation, inputs)
        if key not in self._results:
            self.equations.append(copied(equation, inputs, self._prune if name in _WITH_BODIES else None))
            self._results[key] = self.equations[-1].outvars
        return self._results[key]


def _is_one(atom: Any) -> bool:
    return is_literal(atom) and not np.ndim(atom.val) and atom.val == 1


def _operation(equation: Equation, inputs: list[Atom]) -> Hashable:
    """A key that is equal only for equations with equal results. A barrier is there to be kept apart."""
    key = equation.primitive, *equation.params.items(), *map(id, inputs)
    try:
        hash(key)
    except TypeError:
        return object()
    return object() if equation.primitive.name == "optimization_barrier" else key


def _needed(equations: list[Equation], outputs: Sequence[Atom]) -> list[Equation]:
    """The equations that the outputs depend on."""
    wanted = set(variables(outputs))
    needed = []
    for equation in reversed(equations):
        if not wanted.isdisjoint(equation.outvars):
            needed.append(equation)
            wanted.update(variables(equation.invars))
    return needed[::-1]
