"""Reads and rewrites traced programs. This is the only module that knows how JAX stores them.

JAX records a traced function as a jaxpr: a list of equations, each of which applies one primitive to some atoms. An
atom is a variable or a literal. In JAX 0.10 a `ClosedJaxpr` wraps the list with its constant arrays, and later versions
have one class for both. `Program` hides the difference.

Work that only saves time goes through `or_plain`, so that a JAX which has changed costs speed and nothing else.
"""

from __future__ import annotations

import hashlib
import logging
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any, TypeAlias, TypeVar

import jax
import numpy as np
from jax.extend import core
from jax.sharding import Mesh

T = TypeVar("T")

Equation: TypeAlias = core.JaxprEqn
Variable: TypeAlias = core.Var
Atom: TypeAlias = core.Var | core.Literal

_log = logging.getLogger("jaxweibull")
_SIGNS_OF_A_CHANGE = (
    AttributeError,
    TypeError,
    ValueError,
    LookupError,
    AssertionError,
    NotImplementedError,
    ImportError,
)


class Program:
    """A traced function from a list of arrays to a list of arrays."""

    def __init__(self, stored: Any) -> None:
        self._stored = stored
        self._body = stored if isinstance(stored, core.Jaxpr) else stored.jaxpr

    @classmethod
    def of(cls, function: Callable[..., Any], *arguments: Any) -> Program:
        """Trace a function now. JAX's memory of earlier traces is not used, since the function may read variables."""
        return cls(jax.make_jaxpr(lambda *values: function(*values))(*arguments))

    @classmethod
    def called_by(cls, equation: Equation) -> Program | None:
        """The function that an equation calls through `jit`, if it is such a call."""
        return cls(equation.params["jaxpr"]) if equation.primitive.name == "jit" else None

    @property
    def inputs(self) -> list[Variable]:
        return list(self._body.invars)

    @property
    def outputs(self) -> list[Atom]:
        return list(self._body.outvars)

    @property
    def equations(self) -> list[Equation]:
        return list(self._body.eqns)

    @property
    def constants(self) -> dict[Variable, Any]:
        """The arrays that the function read from outside itself."""
        return dict(zip(self._body.constvars, getattr(self._stored, "consts", ()), strict=False))

    @property
    def identity(self) -> Hashable:
        """It is equal for two `Program`s that JAX stores as one."""
        return self._stored

    @property
    def has_effects(self) -> bool:
        return bool(self._body.effects)

    def __call__(self, *values: Any) -> list[Any]:
        return list(core.jaxpr_as_fun(self._stored)(*values))

    def part(self, inputs: Sequence[Variable], equations: Sequence[Equation], outputs: Sequence[Atom]) -> Program:
        """Some of its equations, as a program of their own."""
        return self._with(self.constants, invars=list(inputs), eqns=list(equations), outvars=list(outputs))

    def rewritten(
        self,
        equation: Callable[[Equation], Equation | None] = lambda _: None,
        array: Callable[[Any], Any] = lambda same: same,
    ) -> Program:
        """The program with some equations, or its constant arrays, replaced at any depth.

        Args:
            equation: What stands for an equation, or None to keep it and look inside it.
            array: What stands for a constant that NumPy holds.
        """
        done: dict[Hashable, Program] = {}

        def constant(value: Any) -> Any:
            return value if isinstance(value, jax.Array | int | float | np.generic) else array(value)

        def atom(old: Atom) -> Atom:
            return core.Literal(constant(old.val), old.aval) if isinstance(old, core.Literal) else old

        def inner(old: Program) -> Program:
            if old.identity not in done:
                done[old.identity] = whole(old)
            return done[old.identity]

        def replaced(old: Equation) -> Equation:
            return equation(old) or old.replace(invars=[*map(atom, old.invars)], params=_changed_settings(old, inner))

        def whole(old: Program) -> Program:
            constants = {variable: constant(value) for variable, value in old.constants.items()}
            return old._with(constants, eqns=[*map(replaced, old.equations)], outvars=[*map(atom, old.outputs)])

        return whole(self)

    def _with(self, constants: dict[Variable, Any], **changes: Any) -> Program:
        values = list(constants.values())
        if self._stored is not self._body:  # a `ClosedJaxpr`
            return Program(self._stored.replace(jaxpr=self._body.replace(**changes), consts=values))
        if values:
            changes["consts"] = values
        return Program(self._body.replace(**changes))

    def digest(self) -> str | None:
        """A hash of every operation and constant. It is None if they do not settle the result, as with a callback."""
        result = hashlib.sha256()
        for part in self._description():
            if part is None:
                return None
            result.update(hashlib.sha256(part if isinstance(part, bytes) else part.encode()).digest())
        return result.hexdigest()

    def primitives(self) -> set[str]:
        """The names of the operations that it uses, at any depth."""
        settings = (value for each in self.equations for value in _settings(each.params))
        inner = (Program(value).primitives() for value in settings if _is_program(value))
        return {each.primitive.name for each in self.equations}.union(*inner)

    def _description(self) -> Iterator[str | bytes | None]:
        """What `digest` hashes, piece by piece. None stands for a piece that cannot be described."""
        numbers: dict[Variable, int] = {}

        def described(atoms: Sequence[Atom]) -> Iterator[str | bytes | None]:
            yield str(len(atoms))
            for atom in atoms:
                yield repr(atom.aval)
                if isinstance(atom, core.Literal):
                    yield _bytes(atom.val)
                else:
                    yield str(numbers.setdefault(atom, len(numbers)))

        yield from described([*self._body.constvars, *self.inputs])
        yield from map(_bytes, self.constants.values())
        for equation in self.equations:
            yield None if "callback" in equation.primitive.name else equation.primitive.name
            yield from described([*equation.invars, *equation.outvars])
            for value in _settings(equation.params):
                if _is_program(value):
                    yield from Program(value)._description()
                elif isinstance(value, np.ndarray):
                    yield _bytes(value)
                elif not _is_opaque(value):
                    yield repr(value)
                elif not equation.primitive.name.startswith("custom_"):  # whose rules give only derivatives
                    yield None
        yield from described(self.outputs)


def _is_program(value: Any) -> bool:
    return isinstance(value, core.Jaxpr) or type(value).__name__ == "ClosedJaxpr"


def _is_opaque(value: Any) -> bool:
    """Whether it is Python code, or another object whose text does not say what it is."""
    is_code = hasattr(value, "call_wrapped") or (callable(value) and not isinstance(value, type | Mesh))
    return is_code or " at 0x" in repr(value)


def _settings(value: Any) -> Iterator[Any]:
    """An equation's parameters, taken apart."""
    if isinstance(value, dict):
        yield from _settings(sorted(value.items()))
    elif isinstance(value, tuple | list):
        yield len(value)
        for each in value:
            yield from _settings(each)
    elif isinstance(getattr(value, "params", None), dict):  # an operation that newer versions of JAX keep as an object
        yield from _settings((type(value).__name__, value.params))
    else:
        yield value


def _bytes(value: Any) -> bytes | None:
    if isinstance(value, jax.core.Tracer):
        return None
    if isinstance(value, jax.Array) and jax.dtypes.issubdtype(value.dtype, jax.dtypes.prng_key):
        value = jax.random.key_data(value)
    return np.asarray(value).tobytes()


def is_literal(atom: Atom) -> bool:
    return isinstance(atom, core.Literal)


def variables(atoms: Sequence[Atom]) -> list[Variable]:
    """The atoms that are not literals."""
    return [atom for atom in atoms if not isinstance(atom, core.Literal)]


def apply(equation: Equation, values: Sequence[Any]) -> list[Any]:
    """An equation's results for these inputs."""
    result = equation.primitive.bind(*values, **equation.primitive.get_bind_params(equation.params))
    return list(result) if equation.primitive.multiple_results else [result]


def copied(equation: Equation, inputs: Sequence[Atom], change: Callable[[Program], Program] | None) -> Equation:
    """The equation on other inputs, with new variables for its results, and with any `change` to its inner programs."""
    settings = _changed_settings(equation, change) if change else equation.params
    results = [core.Var(each.aval) for each in equation.outvars]
    return equation.replace(invars=list(inputs), outvars=results, params=settings)


def _changed_settings(equation: Equation, change: Callable[[Program], Program]) -> dict[str, Any]:
    """The equation's settings, with the `change` made to each inner program among them."""

    def setting(value: Any) -> Any:
        if type(value) is tuple:
            return tuple(map(setting, value))
        return change(Program(value))._stored if _is_program(value) else value

    return {name: setting(value) for name, value in equation.params.items()}


def calling(function: Callable[..., Any], equation: Equation) -> Equation:
    """An equation that calls a function under `jit` in place of another, on the same variables."""
    (call,) = jax.make_jaxpr(function)(*(atom.aval for atom in equation.invars)).eqns
    return call.replace(invars=equation.invars, outvars=equation.outvars)


def arrays_beside(lowered: jax.stages.Lowered) -> list[np.ndarray]:
    """The large constants that newer versions of JAX leave out of a lowered program's text, if they can be found."""
    return [np.asarray(each) for each in getattr(getattr(lowered, "_lowering", None), "const_args", ())]


def used_arguments(lowered: jax.stages.Lowered) -> list[int] | None:
    """The positions of the arguments that a lowered program reads, if they can be found. Its text lists only those."""
    positions = getattr(getattr(lowered, "_lowering", None), "compile_args", {}).get("kept_var_idx")
    return None if positions is None else sorted(positions)


def drop_source_lines(lowered: jax.stages.Lowered) -> None:
    """Take out of a lowered program the lines of Python that made each operation. XLA would copy them in every pass."""

    def strip() -> None:
        from jax.extend.mlir import passmanager

        module: Any = lowered.compiler_ir()
        passmanager.PassManager.parse("builtin.module(strip-debuginfo)", module.context).run(module.operation)

    or_plain(strip, lambda: None)


def or_plain(faster: Callable[[], T], plain: Callable[[], T]) -> T:
    """The result of `faster`, or of `plain` if this version of JAX stores its programs in a way that it does not know.

    A fault of the traced function itself is raised again by `plain`.
    """
    try:
        return faster()
    except _SIGNS_OF_A_CHANGE as error:
        _log.debug("A saving of time does not work with JAX %s: %r", jax.__version__, error)
    return plain()
