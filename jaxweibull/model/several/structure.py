"""What the models of several samples share. To every method, each is a family with more parameters."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from jaxweibull.errors import InputError
from jaxweibull.model.family import Family, Point
from jaxweibull.model.quantities import IDENTITY, Link, Quantity
from jaxweibull.model.tracing import Scalar, pytree, static

MAX_PARAMETERS = 14


class Structure(Family):
    """Two that were made from the same `arguments` are equal, and so share compiled code."""

    arguments: tuple[Any, ...]

    def _check_size(self, advice: str) -> None:
        if len(self.ranges) > MAX_PARAMETERS:
            raise InputError(
                f"This model has {len(self.ranges):,} parameters, and the limit is {MAX_PARAMETERS}. {advice}"
            )

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self.arguments

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Structure) and (type(self), self.arguments) == (type(other), other.arguments)

    def __hash__(self) -> int:
        return hash(self.arguments)


@pytree
class Derived(Quantity):
    """A structure's quantity: `rule(self, point)`, which may read another, `inner`, at a point of its choice."""

    rule: Callable[..., Scalar] | None = static(default=None)
    own_link: Link = static(default=IDENTITY)
    inner: Quantity | None = None
    members: tuple[Family, ...] = static(default=())

    @property
    def link(self) -> Link:
        return self.own_link if self.inner is None else self.inner.link

    def linked(self, point: Point) -> Scalar:
        assert self.rule is not None
        return self.rule(self, point)
