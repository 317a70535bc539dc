"""The accelerated failure time model: a family whose log scale is linear in some terms.

The family's own parameters are those at the terms' *centre*, their mean over the units. An *offset* is a term less its
centre.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxweibull.data.records import Records
from jaxweibull.errors import InputError
from jaxweibull.model.families.family import Family
from jaxweibull.model.families.support import Support
from jaxweibull.model.life_model import WITH_A_UNIT, Component, Hazards, LifeModel, ObjectiveFunction, Point
from jaxweibull.model.numerics.tracing import Flag, Scalar
from jaxweibull.model.quantities import Quantity
from jaxweibull.model.sample import Array, Extras, Sample, Spans, Weights, rows_for
from jaxweibull.model.several.separation import is_separated_by_one
from jaxweibull.model.several.structure import Derived, Structure, needing_a_failure


class Covariates(NamedTuple):
    """A sample's `given`: each term less its centre, by term and row, and each term's standard deviation.

    The sample's spans, if it has any, have the same rows.
    """

    offsets: Array
    spread: Array
    is_separated: Flag | None = None  # true if the host has found that there is no maximum


class Regression(Structure):
    """The family `base`, with a coefficient for each term. Used as one distribution, it is `base` at the centre.

    The terms act twice: on the rows in `objective`, and on the parameters in `at`, for quantities and simulated lives.
    Both read `shift`. A subclass overrides that for another log scale, or else both of them.
    """

    def __init__(self, base: Family, coefficients: tuple[str, ...]) -> None:
        times = [name for name, kind in base.ranges.items() if kind in WITH_A_UNIT]
        if len(times) != 1 or base.ranges[times[0]] not in ("scale", "log-scale") or not base.positive_times:
            raise InputError(
                f"A regression needs a family whose only time is its scale, and {base.name} is not "
                "one. Use weibull, lognormal, gamma or log-logistic, say."
            )
        if base.support != Support():
            raise InputError(
                f"A regression stretches the times, so its family can have no support, as {base.name} has."
            )
        self.arguments = base, coefficients
        self.base = base
        self.coefficients = coefficients
        self.scale = times[0]
        self.name = base.name
        self.aliases = base.aliases
        self.table = base.table
        self.ranges = base.ranges | dict.fromkeys(coefficients, "coefficient")
        self._check_size("Use fewer terms, or merge some levels.")

    def shift(self, point: Point, offsets: Array) -> Scalar:
        """How far the log scale lies above that at the centre. Any terms beyond the coefficients' are added whole."""
        known = sum(offsets[len(self.coefficients) :])
        return sum((point.value[name] * offsets[index] for index, name in enumerate(self.coefficients)), known)

    def at(self, point: Point, offsets: Array) -> Point:
        """The base family's parameters under some conditions."""
        linked = {name: (point.log if self.is_positive(name) else point.value)[name] for name in self.base.ranges}
        return self.base.linked_point({}, linked | {self.scale: linked[self.scale] + self.shift(point, offsets)})

    def lives(self, point: Point, given: Covariates) -> list[tuple[LifeModel, Point]]:
        return [(self.base, self.at(point, offsets)) for offsets in given.offsets.T]

    def objective(self, function: ObjectiveFunction, point: Point, sample: Sample) -> Scalar:
        """To multiply a unit's scale is to divide its ages, which changes its density but no chance."""
        shift = self.shift(point, sample.given.offsets)
        factor = jnp.exp(-shift)
        extras = sample.extras and Extras(*(spans and spans.stretched(factor, factor) for spans in sample.extras))
        aged = Sample(sample.time * factor, sample.log_relative - shift, sample.log_unit, sample.weights, extras)
        return function(self.base, point, aged) - shift @ sample.weights.failed

    def components(self, fixed: Mapping[str, Scalar], sample: Sample) -> list[Component]:
        """Under separation there is no maximum. That is signalled by one more component, which then has no failure."""
        whole = super().components(fixed, sample)
        free = [index for index, name in enumerate(self.coefficients) if name not in fixed]
        if sample.given is None or not free or not fixed.keys().isdisjoint([self.scale, *self.aliases]):
            return whole
        separated = sample.given.is_separated
        if separated is None:
            separated = is_separated_by_one(sample.given.offsets[np.array(free)], sample)
        weights = sample.weights._replace(failed=jnp.where(separated, 0.0, jnp.ones_like(sample.time)))
        return [*whole, needing_a_failure(self, fixed, sample._replace(weights=weights, extras=None))]

    def unit_of(self, name: str, sample: Sample) -> Scalar:
        if name not in self.coefficients:
            return super().unit_of(name, sample)
        return 1.0 if sample.given is None else 1 / sample.given.spread[self.coefficients.index(name)]

    def frame(self, name: str, earlier: Point, sample: Sample) -> tuple[Scalar, Scalar]:
        if name in self.coefficients:
            return 0.0, self.base.frame(self.scale, earlier, sample)[1] * self.unit_of(name, sample)
        return self.base.frame(name, earlier, sample)

    def start(self, sample: Sample, fixed: Mapping[str, Scalar], objective: Callable[[Point], Scalar]) -> Point:
        """Start the free coefficients at 0. Setting `extras` tells the base family that the rows are in no order."""
        effects = {name: fixed.get(name, jnp.zeros(())) for name in self.coefficients}

        def whole(point: Point) -> Point:
            return Point(point.value | effects, point.log)

        own = {name: value for name, value in fixed.items() if name not in effects}
        unordered = sample._replace(extras=sample.extras or Extras())
        return whole(self.base.start(unordered, own, lambda point: objective(whole(point))))

    def complete(self, point: Point) -> Point:
        return self.base.complete(point)

    def check(self, values: Mapping[str, float] | None = None) -> None:
        self.base.check(values and {name: value for name, value in values.items() if name not in self.coefficients})

    def hazards(self, point: Point, sample: Sample) -> Hazards:
        return self.base.hazards(point, sample)

    def log_rise(self, point: Point, spans: Spans) -> Array:
        return self.base.log_rise(point, spans)

    def time(self, point: Point, log_cumulative: Array) -> Array:
        return self.base.time(point, log_cumulative)

    def solves_for(self, quantity: str) -> bool:
        return False

    def under(self, quantity: Quantity, offsets: tuple[float, ...]) -> Quantity:
        """A quantity of the base family, under some conditions."""
        return Derived(self, "", offsets, rule=_under, inner=quantity)

    def intercept(self, offsets: tuple[float, ...]) -> Quantity:
        """The log scale under some conditions."""
        return Derived(self, "", offsets, rule=_log_scale)


def sample_with_covariates(records: Records, weight: Array, offsets: Array, spread: Array) -> Sample:
    """A sample with a row for each record, after one of no weight that marks the first failure. No rows are merged."""
    lower, upper = records.bounds
    failed = np.isfinite(upper)
    oldest = np.where(failed, upper, lower).max()
    padding = (1, rows_for(len(lower) + 1) - len(lower) - 1)  # rows before the records, and after them

    def padded(values: Array, fill: float = 0.0) -> Array:
        return np.pad(values.astype(float), padding, constant_values=fill)

    def spans(start: Array, end: Array) -> Spans:
        held = (start < end) & np.isfinite(end)
        return Spans(
            padded(np.where(held, start, 0)), padded(np.where(held, end, oldest), oldest), padded(weight * held)
        )

    entry, until = records.window
    extras = Extras(
        intervals=spans(lower, upper) if (failed & (lower < upper)).any() else None,
        exposure=spans(entry, lower) if entry.any() else None,
        windows=spans(entry, until) if np.isfinite(until).any() else None,
    )
    time = padded(np.where(lower > 0, lower, oldest), oldest)
    time[0] = np.min(upper, initial=oldest)
    weights = Weights(
        padded(weight * (lower == upper)), padded(weight * (lower < upper) * (lower > 0)), np.ones(len(time))
    )
    covariates = Covariates(np.pad(offsets, ((0, 0), padding)), spread)
    sample = Sample.of_times(time, weights, np)._replace(given=covariates)
    return sample._replace(extras=extras) if any(extras) else sample


def _under(quantity: Derived, point: Point) -> Scalar:
    assert isinstance(quantity.family, Regression) and quantity.inner is not None
    return quantity.inner.linked(quantity.family.at(point, quantity.argument))


def _log_scale(quantity: Derived, point: Point) -> Scalar:
    family = quantity.family
    assert isinstance(family, Regression)
    return Quantity(family, family.scale).linked(point) + family.shift(point, quantity.argument)
