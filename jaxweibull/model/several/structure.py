"""The base class of the models of several samples: groups, failure modes, regressions and steps of stress.

Each has families, and says for each row and each cause which parameters they have, and at which age.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import jax

from jaxweibull.errors import InputError
from jaxweibull.model.families.family import Family
from jaxweibull.model.life_model import Component, LifeModel, Point
from jaxweibull.model.numerics.tracing import Scalar, pytree, static
from jaxweibull.model.quantities import IDENTITY, Link, Quantity
from jaxweibull.model.sample import Sample

MAX_PARAMETERS = 14


class Structure(LifeModel):
    """A model made of families. Two that were made from the same `arguments` are equal, and so share compiled code."""

    arguments: tuple[Any, ...]

    @property
    def families(self) -> tuple[Family, ...]:
        parts = [part for part in jax.tree.leaves(self.arguments) if isinstance(part, LifeModel)]
        return tuple(family for part in parts for family in part.families)

    def lives(self, point: Point, given: Any) -> list[tuple[LifeModel, Point]]:
        """The life of each sample in a simulated test. `given` holds their covariates, if they have any."""
        return [(self, point)]

    def _check_size(self, advice: str) -> None:
        if len(self.ranges) > MAX_PARAMETERS:
            raise InputError(
                f"This model has {len(self.ranges):,} parameters, and the limit is {MAX_PARAMETERS}. {advice}"
            )

    def adopted(self, quantity: Quantity) -> Quantity:
        """The same quantity as one of this model, which must hold its family's parameters under the same names."""
        if quantity.is_parameter or quantity.function is not None:
            return replace(quantity, family=self)
        return Derived(self, "", rule=_of_inner, inner=quantity)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self.arguments

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Structure) and (type(self), self.arguments) == (type(other), other.arguments)

    def __hash__(self) -> int:
        return hash(self.arguments)


def needing_a_failure(family: LifeModel, known: Mapping[str, Scalar], sample: Sample) -> Component:
    """A component that depends on the others, so that only a lack of failures shows that it has no maximum."""
    return family, dict(known), sample._replace(given=())


@pytree
class Derived(Quantity):
    """A quantity of a structure.

    Attributes:
        rule: `rule(self, point)` is the value, on the scale of the link. It reads any constants from `argument`.
        own_link: The link, if there is no `inner`.
        inner: Another quantity, which the rule reads at a point of its choice.
        members: The models of the groups or modes that the rule reads.
    """

    rule: Callable[..., Scalar] | None = static(default=None)
    own_link: Link = static(default=IDENTITY)
    inner: Quantity | None = None
    members: tuple[LifeModel, ...] = static(default=())

    @property
    def is_costly(self) -> bool:
        return self.family.solves_for(self.kind) or (self.inner is not None and self.inner.is_costly)

    @property
    def link(self) -> Link:
        return self.own_link if self.inner is None else self.inner.link

    def linked(self, point: Point) -> Scalar:
        assert self.rule is not None
        return self.rule(self, point)


def _of_inner(quantity: Derived, point: Point) -> Scalar:
    assert quantity.inner is not None
    return quantity.inner.linked(point)
