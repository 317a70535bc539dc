"""Small helpers for code that JAX traces."""

import dataclasses
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Protocol, TypeAlias, TypeVar, dataclass_transform, overload

import jax
import numpy as np

T = TypeVar("T")

# Each is a JAX value when traced, and a NumPy or Python value on the host. A type cannot say how many axes it has.
Scalar: TypeAlias = jax.Array | np.ndarray | float  # one number
Numbers: TypeAlias = Scalar  # one number or an array of them, for a function that works elementwise
Integer: TypeAlias = jax.Array | np.ndarray | int  # one whole number: an index, a count or a code
Flag: TypeAlias = jax.Array | np.ndarray | bool  # one truth value. If it can be a bool, do not use ~: ~False is -1
Vector = tuple[Scalar, ...]  # kept as separate scalars, so that JAX sees which terms depend on which


class Elementwise(Protocol):
    """A function of each number on its own, which gives an array for an array."""

    @overload
    def __call__(self, x: jax.Array | np.ndarray, /) -> jax.Array | np.ndarray: ...
    @overload
    def __call__(self, x: Numbers, /) -> Numbers: ...


class Switch:
    """A choice of how to trace, which is off at first. `with switch():` turns it on, for this thread alone."""

    def __init__(self, name: str) -> None:
        self._state = ContextVar(name, default=False)

    @property
    def is_on(self) -> bool:
        return self._state.get()

    @contextmanager
    def __call__(self, on: bool = True) -> Iterator[None]:
        token = self._state.set(on)
        try:
            yield
        finally:
            self._state.reset(token)


def static(*, default: Any = dataclasses.MISSING) -> Any:
    """A field that selects compiled code. Every other field is a traced value and never causes a compilation."""
    return dataclasses.field(default=default, metadata={"static": True})


@dataclass_transform(frozen_default=True, field_specifiers=(static,))
def pytree(cls: type[T]) -> type[T]:
    """Make a frozen dataclass that can be passed to `jit` and `vmap`."""
    return jax.tree_util.register_dataclass(dataclasses.dataclass(frozen=True)(cls))


def require_float64() -> None:
    """Traceable functions cannot switch precision themselves, and float32 would give wrong numbers."""
    if not jax.config.read("jax_enable_x64"):
        raise RuntimeError("jaxweibull computes in float64: call this inside `with jax.enable_x64():`.")


def value_and_slope(function: Callable[[jax.Array], Any], x: Numbers) -> tuple[Any, Any]:
    """A function of one argument and its derivative, elementwise."""
    x = jax.numpy.asarray(x, dtype=float)
    return jax.jvp(function, (x,), (jax.numpy.ones_like(x),))


def vmap_scalars(function: Callable[..., Scalar], **options: Any) -> Callable[..., jax.Array]:
    """`jax.vmap`, whose own annotation does not say that a function's single numbers become an array."""
    return jax.vmap(function, **options)  # type: ignore[return-value]


def either(condition: Flag, first: T, second: T) -> T:
    """The first of two trees of arrays where the condition holds, and elsewhere the second."""
    return jax.tree.map(lambda a, b: jax.numpy.where(condition, a, b), first, second)


def weighted_sum(terms: Numbers, weight: jax.Array | np.ndarray) -> Scalar:
    """The weighted sum over the rows. A row with no weight adds nothing, even if its term is infinite or NaN."""
    return jax.numpy.where(weight > 0, terms, 0) @ weight
