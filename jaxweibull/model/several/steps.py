"""Step stress by cumulative exposure: the stress changes at set times, and with it a unit's pace.

A unit's age is the sum, over the steps, of the time that it spent in each times the pace there. Its cumulative hazard
is the base family's at that age. So the time on test has a distribution like any other, and every design, kind of
observation and objective takes it as one sample.

A step runs from just after one change up to and including the next, as an interval of inspection does.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise

import jax.numpy as jnp
import numpy as np

from jaxweibull.errors import InputError
from jaxweibull.model.families.family import Family
from jaxweibull.model.families.support import Support
from jaxweibull.model.life_model import Component, Hazards, Point
from jaxweibull.model.numerics.tracing import Numbers, Scalar, T
from jaxweibull.model.sample import Array, Extras, Sample, Spans
from jaxweibull.model.several.regression import Regression
from jaxweibull.model.several.structure import Structure, needing_a_failure

_AS_IN_THE_BASE = "name", "aliases", "table", "cost", "has_sparse_sums", "positive_times", "steepens", "runaway_notes"


class Stepped(Structure):
    """The distribution of the time on test under steps of stress.

    The pace is 1 in the first step. In each later one it is a parameter: `acceleration:2` and so on.

    A subclass with other paces passes their parameters' ranges to `_join`, and overrides `log_paces` and `_paces_like`,
    as `SteppedByRelation` does. Its `ranges` and `start` follow from those.

    Attributes:
        base: The life at a pace of 1.
        changes: The times at which the steps after the first begin.
        pace_parameters: The parameters that set the paces.
    """

    has_steps = True

    def __init__(self, base: Family, changes: tuple[float, ...]) -> None:
        self.arguments = base, changes
        self._join(base, changes, dict.fromkeys(accelerations(changes), "positive"))

    def _join(self, base: Family, changes: tuple[float, ...], pace_parameters: Mapping[str, str]) -> None:
        if base.support.names or base.support.high != math.inf or (base.positive_times and base.support != Support()):
            raise InputError(
                f"Step stress stretches the times, so its family can have no threshold or support, as {base.name} has."
            )
        self.base = base
        self.changes = changes
        self.pace_parameters = tuple(pace_parameters)
        self.ranges = base.ranges | dict(pace_parameters)
        for name in _AS_IN_THE_BASE:
            setattr(self, name, getattr(base, name))
        self._check_size("Use fewer steps, or a life-stress relation.")

    def log_paces(self, point: Point) -> list[Scalar]:
        """One for each step, the first included."""
        return [0.0, *(point.log[name] for name in self.pace_parameters)]

    def age(self, point: Point, time: Numbers) -> Array:
        """How long a unit at a pace of 1 would take to be as worn."""
        paces = map(jnp.exp, self.log_paces(point))
        steps = zip(paces, _parts(time, self.changes), strict=True)
        return jnp.asarray(sum(pace * spent for pace, spent in steps))

    def _in_steps(self, time: Array) -> list[Array]:
        """For each step, whether each time lies in it."""
        ends = (-math.inf, *self.changes, math.inf)
        return [(time > start) & (time <= end) for start, end in pairwise(ends)]

    def _aged_spans(self, point: Point, spans: Spans) -> Spans:
        return Spans(self.age(point, spans.lower), self.age(point, spans.upper), spans.weight)

    def _aged(self, point: Point, sample: Sample) -> Sample:
        age = self.age(point, sample.time)
        oldest = self.age(point, jnp.max(jnp.abs(sample.time)))
        log_relative = jnp.log(jnp.maximum(jnp.abs(age) / oldest, np.finfo(float).tiny))
        extras = sample.extras and Extras(*(spans and self._aged_spans(point, spans) for spans in sample.extras))
        return Sample(age, log_relative, jnp.log(oldest), sample.weights, extras)

    def hazards(self, point: Point, sample: Sample) -> Hazards:
        aged = self.base.hazards(point, self._aged(point, sample))

        def sum_log_hazard(weight: Array) -> Scalar:
            return aged.sum_log_hazard(weight) + self._sum_log_pace(point, sample.time, weight)

        return aged._replace(sum_log_hazard=sum_log_hazard)

    def _sum_log_pace(self, point: Point, time: Array, weight: Array) -> Scalar:
        steps = zip(self.log_paces(point), self._in_steps(time), strict=True)
        return sum(log_pace * (weight * within).sum() for log_pace, within in steps)

    def sum_log_density(self, point: Point, time: Array, weight: Array) -> Scalar:
        of_the_ages = self.base.sum_log_density(point, self.age(point, time), weight)
        return of_the_ages + self._sum_log_pace(point, time, weight)

    def sum_cumulative(self, point: Point, time: Array, weight: Array) -> Scalar:
        return self.base.sum_cumulative(point, self.age(point, time), weight)

    def log_cumulative(self, point: Point, times: Array) -> Array:
        return self.base.log_cumulative(point, self.age(point, times))

    def log_rise(self, point: Point, spans: Spans) -> Array:
        return self.base.log_rise(point, self._aged_spans(point, spans))

    def time(self, point: Point, log_cumulative: Array) -> Array:
        age = self.base.time(point, log_cumulative)
        ages_at_changes = [self.age(point, change) for change in self.changes]
        steps = zip(_parts(age, ages_at_changes), self.log_paces(point), strict=True)
        return jnp.asarray(sum(gained * jnp.exp(-log_pace) for gained, log_pace in steps))

    def complete(self, point: Point) -> Point:
        return self.base.complete(point)

    def check(self, values: Mapping[str, float] | None = None) -> None:
        self.base.check(values and self._of_base(values))

    def _of_base(self, values: Mapping[str, T]) -> dict[str, T]:
        return {name: value for name, value in values.items() if name not in self.pace_parameters}

    def solves_for(self, quantity: str) -> bool:
        return self.base.solves_for(quantity)

    def is_factor(self, name: str) -> bool:
        return self.base.is_factor(name)

    @property
    def order(self) -> tuple[str, ...]:
        return *self.pace_parameters, *self.base.order

    def frame(self, name: str, earlier: Point, sample: Sample) -> tuple[Scalar, Scalar]:
        if name in self.pace_parameters:
            return 0.0, self._unit_of_pace(name)
        return self.base.frame(name, earlier, self._aged(earlier, sample))

    def frame_of_maximum(self, name: str, earlier: Point, sample: Sample) -> tuple[Scalar, Scalar]:
        if name in self.pace_parameters:
            return self.frame(name, earlier, sample)
        return self.base.frame_of_maximum(name, earlier, self._aged(earlier, sample))

    def _unit_of_pace(self, name: str) -> float:
        return 1.0

    def components(self, fixed: Mapping[str, Scalar], sample: Sample) -> list[Component]:
        """Add the last step as a component: with no failure in it, a slower pace there always fits better."""
        whole = super().components(fixed, sample)
        if accelerations(self.changes)[-1] not in self.ranges.keys() - fixed.keys():
            return whole
        last = self.changes[-1]
        weights = sample.weights._replace(failed=sample.weights.failed * (sample.time > last))
        spans = sample.intervals
        extras = spans and Extras(spans._replace(weight=spans.weight * (spans.upper > last)))
        return [*whole, needing_a_failure(self, fixed, sample._replace(weights=weights, extras=extras))]

    def start(self, sample: Sample, fixed: Mapping[str, Scalar], objective: Callable[[Point], Scalar]) -> Point:
        """Start at the paces that a constant hazard would have, and at the base family's own start for those ages."""
        guessed = self._paces_like(self._log_rates(sample))
        paces = self.point(
            {name: fixed.get(name, guess) for name, guess in zip(self.pace_parameters, guessed, strict=True)}
        )

        def whole(point: Point) -> Point:
            return Point(point.value | paces.value, point.log | paces.log)

        aged = self._aged(paces, sample)
        return whole(self.base.start(aged, self._of_base(fixed), lambda point: objective(whole(point))))

    def _log_rates(self, sample: Sample) -> Array:
        """The log of each step's failures per unit of time on test. Half a typical failure is added, to avoid 0."""
        failures = jnp.stack(self._in_steps(sample.time)) @ sample.weights.failed
        exposure = jnp.abs(jnp.stack(_parts(sample.time, self.changes))) @ sample.units
        if spans := sample.intervals:
            failures += jnp.stack(self._in_steps(spans.upper)) @ spans.weight
        return jnp.log((failures + 0.5) / (exposure + 0.5 * sample.typical))

    def _paces_like(self, log_rates: Array) -> Array:
        """The `pace_parameters` at which the paces are about in proportion to these rates."""
        return jnp.exp(log_rates[1:] - log_rates[0])


class SteppedByRelation(Stepped):
    """The paces follow from a regression on each step's stresses. The pace is 1 at the centre of its terms.

    Attributes:
        offsets: By step and term, as for `Regression.shift`.
    """

    def __init__(
        self, relation: Regression, changes: tuple[float, ...], offsets: tuple[tuple[float, ...], ...]
    ) -> None:
        self.arguments = relation, changes, offsets
        self.relation = relation
        self.offsets = np.array(offsets)
        self._join(relation.base, changes, {name: relation.ranges[name] for name in relation.coefficients})

    def log_paces(self, point: Point) -> list[Scalar]:
        return [-self.relation.shift(point, offsets) for offsets in self.offsets]

    def _unit_of_pace(self, name: str) -> float:
        """A coefficient at which its term's standard deviation moves the log scale by 1."""
        return 1 / (float(self.offsets[:, self.pace_parameters.index(name)].std()) or 1.0)

    def unit_of(self, name: str, sample: Sample) -> Scalar:
        return self._unit_of_pace(name) if name in self.pace_parameters else super().unit_of(name, sample)

    def _paces_like(self, log_rates: Array) -> Array:
        return -np.linalg.pinv(self.offsets[:, : len(self.pace_parameters)]) @ log_rates


def accelerations(changes: tuple[float, ...]) -> list[str]:
    """The names of the factors of the steps that begin at these times."""
    return [f"acceleration:{step}" for step in range(2, len(changes) + 2)]


def _parts(length: Numbers, cuts: Sequence[Scalar]) -> list[Array]:
    """How much of a length lies before the first cut, between each two, and after the last."""
    between = (jnp.clip(length, start, end) - start for start, end in pairwise(cuts))
    return [jnp.minimum(length, cuts[0]), *between, jnp.maximum(length - cuts[-1], 0)]
