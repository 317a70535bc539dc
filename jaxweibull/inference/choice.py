"""One of several quantities, chosen when the program runs.

A search that involves a quantity, such as the walk along a profile, is a long program. Written for a `Choice`, it is
compiled once for all the quantities of a request, and each of them adds only its own formula.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeVar

import jax
import jax.numpy as jnp
from jax import lax

from jaxweibull.model.life_model import LifeModel, Point
from jaxweibull.model.numerics.tracing import Flag, Integer, Scalar, pytree, static
from jaxweibull.model.quantities import Quantity

T = TypeVar("T")
Linked = Callable[[Point], Scalar]


@pytree
class Choice:
    """The linked quantity at `position` in a list that has the family's parameters first, and then the `others`."""

    family: LifeModel = static()
    others: tuple[Quantity, ...]
    position: Integer

    @classmethod
    def of(cls, quantity: Quantity, among: Sequence[Quantity]) -> Choice:
        """The choice of `quantity` from `among`. Those that differ only in their numbers share a place in the list."""
        names = list(quantity.family.ranges)
        forms = {jax.tree.structure(each): each for each in (*among, quantity) if each.kind not in names}
        if quantity.kind in names:
            position = names.index(quantity.kind)
        else:
            position = len(names) + list(forms).index(jax.tree.structure(quantity))
        return cls(quantity.family, tuple(forms.values()), position)

    @property
    def is_threshold(self) -> Flag:
        """Whether it is a parameter that must lie below the first failure."""
        of_parameters = [kind == "threshold" for kind in self.family.ranges.values()]
        of_others = [False for _ in self.others]
        return jnp.array(of_parameters + of_others)[self.position]

    def linked(self, point: Point) -> Scalar:
        """The chosen quantity's linked value."""
        return self.select(lambda linked: linked(point))

    def select(self, use: Callable[[Linked], T]) -> T:
        """Call `use` with the chosen quantity's function `linked`.

        Take any derivatives within `use`: that is quicker to trace than to differentiate its result.
        """
        count = len(self.family.ranges)

        def parameter(point: Point) -> Scalar:
            parameters = jnp.stack([Quantity(self.family, name).linked(point) for name in self.family.ranges])
            return lax.dynamic_index_in_dim(parameters, jnp.minimum(self.position, count - 1), keepdims=False)

        def branch(linked: Linked) -> Callable[[], T]:
            return lambda: use(lambda point: jnp.asarray(linked(point), float))

        if not self.others:
            return use(parameter)
        branches = [branch(parameter), *(branch(other.linked) for other in self.others)]
        return lax.switch(self.position - count + 1, branches)  # an index below 0 takes the first branch
