"""A family's support: the two ends of the times that it can take. Either may be a parameter.

Such a parameter is a `threshold`. It must stay clear of the nearest time in the sample, so a search moves it by its
gap to that time. A point that comes from a search holds the gap too, which keeps its digits however small it is.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from typing import NamedTuple

import jax.numpy as jnp
from jax import lax

from jaxweibull.errors import InputError, shorten
from jaxweibull.model.numerics.tracing import Scalar
from jaxweibull.model.sample import Array, Sample
from jaxweibull.model.words import number, spell


def gap_of(name: str) -> str:
    """The key in a point of a threshold's distance from its nearest time. No parameter can have such a name."""
    return f"(gap of {name})"


def nearest_to(name: str) -> str:
    """The key in a point of the sample's time that is nearest to a threshold."""
    return f"(nearest to {name})"


class Support(NamedTuple):
    """Each end is a number or a parameter's name."""

    low: float | str = 0.0
    high: float | str = math.inf

    @property
    def names(self) -> list[str]:
        """The ends that are parameters."""
        return [end for end in self if isinstance(end, str)]

    def ends(self, values: Mapping[str, Scalar]) -> tuple[Scalar, Scalar]:
        low, high = (values[end] if isinstance(end, str) else end for end in self)
        return low, high

    def side(self, name: str) -> int:
        """-1 for the lower end, which lies below the data, and 1 for the upper."""
        return -1 if name == self.low else 1

    def nearest(self, name: str, sample: Sample) -> Scalar:
        """The first failure for the lower end. For the upper, the last time that any unit reached."""
        return sample.time[0] if name == self.low else jnp.max(jnp.where(sample.units > 0, sample.time, -jnp.inf))

    def age(self, values: Mapping[str, Scalar], time: Array) -> Array:
        """The time since the lower end."""
        if isinstance(self.low, str) and gap_of(self.low) in values:
            return time - values[nearest_to(self.low)] + values[gap_of(self.low)]
        return time - self.ends(values)[0]

    @property
    def as_typed(self) -> str:
        """As a user gives it, in Python or in a study file."""
        ends = (f'"{end}"' if isinstance(end, str) or math.isinf(end) else spell(end) for end in self)
        return f"[{', '.join(ends)}]"

    def __str__(self) -> str:
        return " to ".join(end if isinstance(end, str) else spell(end) for end in self)


class MovingSupport(NamedTuple):
    """The ends of a life at one point, where they have derivatives if the `stated` support names parameters."""

    stated: Support
    low: Scalar
    high: Scalar

    @classmethod
    def at(cls, stated: Support, values: Mapping[str, Scalar]) -> MovingSupport:
        return cls(stated, *stated.ends(values))

    @property
    def is_bounded(self) -> bool:
        return self.stated.high != math.inf

    @property
    def has_stated_start(self) -> bool:
        return self.stated.low not in (0, -math.inf)

    def after(self, age: Scalar) -> MovingSupport:
        """The support of the failure time of a unit which works at this age. Age 0 is the start of life."""
        return self._replace(low=jnp.where(age > 0, jnp.maximum(self.low, age), self.low))

    def since(self, age: Scalar) -> MovingSupport:
        """The support of the further life of a unit which works at this age."""
        return self._replace(low=jnp.maximum(self.low - age, 0), high=self.high - age)

    def follow(self, times: Array) -> Array:
        """The same times, with derivatives that keep each at its share of the way from one end to the other.

        An integral needs that. A node that was held still would be passed by an end, where H has no derivative.
        """
        if not self.stated.names:
            return times
        low, high = lax.stop_gradient((self.low, self.high))
        if not self.is_bounded:
            return times + (self.low - low)
        share = (times - low) / (high - low)
        return times + (1 - share) * (self.low - low) + share * (self.high - high)


def parse_support(given: object, parameters: Collection[str]) -> Support:
    if not isinstance(given, list | tuple) or len(given) != 2:
        raise InputError(f'A support is two ends, such as [0, 1] or ["theta", "inf"], not {shorten(given)}.')
    what = "An end of the support that is not a parameter's name or inf"
    low, high = (x if isinstance(x, str) and x in parameters else number(what, x, infinite=True) for x in given)
    lowest = -math.inf if isinstance(low, str) else low
    highest = math.inf if isinstance(high, str) else high
    if low == high or lowest >= highest:
        raise InputError(f"The support {Support(low, high)} holds no time. Give its lower end first.")
    if low == -math.inf and high != math.inf:
        raise InputError("A support that starts at -inf must end at inf. Life data have no times below 0.")
    return Support(low, high)
