"""`LifeModel`: what the engine asks of a model, be it one `Family` or a `Structure` that is made of families.

A model must give its `name`, `ranges`, `families`, `start`, `hazards` and `log_rise`. The rest has defaults. H is the
cumulative hazard, and h the hazard.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxweibull.model.families import integrals, time_integrals
from jaxweibull.model.families.support import MovingSupport, Support
from jaxweibull.model.numerics.roots import smooth_roots
from jaxweibull.model.numerics.tracing import Scalar
from jaxweibull.model.sample import Array, Sample, Spans, Weights

if TYPE_CHECKING:
    from jaxweibull.model.families.family import Family

POSITIVE = ("positive", "scale", "rate")  # the ranges whose parameters are handled as logs
ANY_SIGN = ("real", "location", "log-scale", "coefficient")
WITH_A_UNIT = ("scale", "rate", "log-scale", "location")

ObjectiveFunction = Callable[["LifeModel", "Point", Sample], Scalar]
Curve = Callable[["Point", Array], Array]  # a function of the parameters, and of a vector of times or of hazards
Integrals = integrals.OverQuantiles | time_integrals.OverTime
Component = tuple["LifeModel", dict[str, Scalar], Sample]  # a part of a model, its known values, and its data


class Point(NamedTuple):
    """Parameter values by name, and the logs of the positive ones, which hold where the values overflow."""

    value: dict[str, Scalar]
    log: dict[str, Scalar]

    def with_value(self, name: str, value: Scalar) -> Point:
        return Point({**self.value, name: value}, self.log)

    def with_log(self, name: str, log: Scalar) -> Point:
        return Point({**self.value, name: jnp.exp(log)}, {**self.log, name: log})


class Hazards(NamedTuple):
    """A distribution at a sample's times. The log cumulative hazard is `log_factor + log_baseline`.

    A parameter that enters the factor alone stays out of the sums over the data.
    """

    log_factor: Scalar
    log_baseline: Array
    sum_log_hazard: Callable[[Array], Scalar]  # from a weight for each row, the weighted sum of log h
    baseline: Array | None = None  # if the family has it more cheaply than from its log


class Parameters:
    """A model's parameters: their names and ranges, and the coordinates in which a search moves them."""

    ranges: dict[str, Any]
    aliases: Mapping[str, str] = {}  # other names that may stand in for a parameter

    def is_positive(self, name: str) -> bool:
        return self.ranges[self.aliases.get(name, name)] in POSITIVE

    def declared_range(self, name: str) -> str | tuple[float, float]:
        """The range that a parameter was given. `ranges` calls an end of the support a `threshold` instead."""
        return self.ranges[name]

    def limits(self, name: str) -> tuple[float, float]:
        """The values that a parameter can take, whatever the data."""
        kind = self.declared_range(self.aliases.get(name, name))
        if isinstance(kind, tuple):
            return kind
        return 0.0 if kind in POSITIVE else -math.inf, math.inf

    def point(self, values: Mapping[str, Scalar]) -> Point:
        """The point with these parameter values."""
        logs: dict[str, Scalar] = {name: jnp.log(value) for name, value in values.items() if self.is_positive(name)}
        return self.complete(Point(dict(values), logs))

    def linked_point(self, fixed: Mapping[str, Scalar], linked: Mapping[str, Scalar]) -> Point:
        """The point with the values `fixed`, and the others given as logs if they are positive."""
        point = self.point(fixed)
        for name, value in linked.items():
            point = point.with_log(name, value) if self.is_positive(name) else point.with_value(name, value)
        return self.complete(point)

    def complete(self, point: Point) -> Point:
        """Add whatever follows from the parameters that `point` has."""
        return point

    def shared(self, given: Mapping[str, Any]) -> Mapping[str, Any]:
        """Values or priors by parameter. A model of several samples spells out a name that stands for all members."""
        return given

    def shape_of(self, alias: str) -> str:
        """The name of the shape that turns a Weibull's scale into this alias."""
        return "shape"

    def sample_of(self, name: str, sample: Sample) -> Sample:
        """The part of the sample that a parameter describes."""
        return sample

    def unit_of(self, name: str, sample: Sample) -> Scalar:
        """The size that the sample suggests for a parameter that has a unit. Default priors are relative to it."""
        typical = self.sample_of(name, sample).typical
        return 1 / typical if self.declared_range(name) == "rate" else typical

    def gap_unit(self, name: str, sample: Sample) -> Scalar:
        """A length in which a threshold's gap to the nearest time is of order one, or less."""
        return sample.spread

    def frame(self, name: str, earlier: Point, sample: Sample) -> tuple[Scalar, Scalar]:
        """An origin and a unit in which a parameter, or its log if it is positive, is of order one.

        They may depend on `earlier`, which holds the parameters that come before this one in `order`.
        """
        kind = self.ranges[name]
        if isinstance(kind, tuple):
            return kind[0], kind[1] - kind[0]
        if kind == "location":
            return sample.time[0], sample.spread
        return {"scale": sample.log_unit, "log-scale": sample.log_unit, "rate": -sample.log_unit}.get(kind, 0.0), 1.0

    def frame_of_maximum(self, name: str, earlier: Point, sample: Sample) -> tuple[Scalar, Scalar]:
        """The `frame` where there is no prior. It may follow the data more closely than a posterior does."""
        return self.frame(name, earlier, sample)

    @property
    def order(self) -> tuple[str, ...]:
        """The parameters in the order in which their frames depend on each other."""
        return tuple(self.ranges)

    def is_factor(self, name: str) -> bool:
        """Whether a parameter only multiplies the cumulative hazard, and so needs no pass over the data."""
        return False


class LifeModel(Parameters):
    """Parameters, with the objective that they give a sample and the life that they give one unit."""

    NEED_QUANTILES = ("quantile", "mean", "sd", "gini", "shannon-entropy", "remaining-life", "failure-time")

    name: str
    positive_times = True
    cost = 8  # the rough cost of one row of the objective, where the Weibull's is 1
    has_sparse_sums = False  # whether its likelihood finds H only for the survivors, where the engine asks for that
    support = Support()
    jumps: tuple[float | str, ...] = ()  # the ends of the support at which the density is finite and not 0
    has_steps = False  # whether the hazard jumps within the support, as it does where a stress changes
    runaway_notes: Mapping[tuple[str, bool], str] = {}  # advice if an estimate runs away, by (parameter, is upwards)
    steepens = False  # whether it is known that the distribution can concentrate all its mass at any one age
    table: dict[str, Any] | None = None  # its definition, if that is a formula

    @property
    def families(self) -> tuple[Family, ...]:
        """The families that it is made of. The objective is taken to have one peak if each of theirs has."""
        raise NotImplementedError

    @property
    def is_composite(self) -> bool:
        """Whether it is more than one family as it stands."""
        return self.families != (self,)

    @property
    def has_own_start(self) -> bool:
        """Whether its `start` is worked out from the sample, and so is near the maximum. Most are the best of a few."""
        return self.is_composite and all(family.has_own_start for family in self.families)

    def check(self, values: Mapping[str, float] | None = None) -> None:
        """Refuse a formula that is no distribution at these values. With none given, one of a few trials must pass."""

    def objective(self, function: ObjectiveFunction, point: Point, sample: Sample) -> Scalar:
        """An objective's value: `function` of each row, under the parameters and at the age that the row has."""
        return function(self, point, sample)

    def components(self, fixed: Mapping[str, Scalar], sample: Sample) -> list[Component]:
        """The parts of the model that must each have a maximum."""
        return [(self, dict(fixed), sample)]

    def start(self, sample: Sample, fixed: Mapping[str, Scalar], objective: Callable[[Point], Scalar]) -> Point:
        """Where the optimiser starts."""
        raise NotImplementedError

    def start_of_maximum(
        self, sample: Sample, fixed: Mapping[str, Scalar], objective: Callable[[Point], Scalar]
    ) -> Point:
        """The start of a search with no prior.

        A better start belongs here, since a change to `start` would slightly change the NUTS draws that a seed gives.
        """
        return self.start(sample, fixed, objective)

    def hazards(self, point: Point, sample: Sample) -> Hazards:
        """The hazard and the cumulative hazard at the sample's times."""
        raise NotImplementedError

    def log_rise(self, point: Point, spans: Spans) -> Array:
        """log(H(upper) - H(lower)) for each span."""
        raise NotImplementedError

    def sum_log_density(self, point: Point, time: Array, weight: Array) -> Scalar:
        """The weighted sum of the log density over the rows. Only a model that `has_sparse_sums` needs it."""
        raise NotImplementedError

    def sum_cumulative(self, point: Point, time: Array, weight: Array) -> Scalar:
        """The weighted sum of H, at little cost if few rows have weight. It too is for `has_sparse_sums`."""
        raise NotImplementedError

    def log_cumulative(self, point: Point, times: Array) -> Array:
        """log H at each of these times."""
        hazards = self.hazards(point, Sample.of_times(times, Weights(*np.ones((3, len(times))))))
        return hazards.log_factor + hazards.log_baseline

    def log_hazard(self, point: Point, time: Scalar) -> Scalar:
        """log h at one time."""
        return self.hazards(point, Sample.at(time)).sum_log_hazard(jnp.ones(1))

    def _log_cumulative(self, point: Point, time: Array) -> Array:
        """log H at times of any shape, for root finding."""
        return self.log_cumulative(point, jnp.ravel(time)).reshape(jnp.shape(time))

    def _log_cumulative_at_log(self, point: Point, log_time: Array) -> Array:
        """The same at the logs of times."""
        return self._log_cumulative(point, jnp.exp(log_time))

    def solves_for(self, quantity: str) -> bool:
        """Whether a kind of quantity takes root finding, for want of a formula."""
        return quantity in self.NEED_QUANTILES

    def time(self, point: Point, log_cumulative: Array) -> Array:
        """The times at which the log cumulative hazard reaches these values."""
        return jnp.exp(self._root(point, log_cumulative))

    def _root(self, point: Point, log_cumulative: Array) -> Array:
        """The log times at which log H reaches these values, by root finding."""
        starts = self._rough_log_time(point, log_cumulative)
        return smooth_roots(lambda x, point: self._log_cumulative_at_log(point, x), starts, log_cumulative, point)

    def _rough_log_time(self, point: Point, log_cumulative: Scalar) -> Scalar:
        """Where the search for a root starts. By default it is what the first scale, log scale or rate suggests."""
        for name, kind in self.ranges.items():
            if kind in ("scale", "rate"):
                sign = 1 if kind == "scale" else -1
                return sign * point.log[name]
            if kind == "log-scale":
                return point.value[name]
        return 0.0

    def time_after(self, point: Point, age: Scalar, log_rise: Array) -> Array:
        """The times by which H has risen by exp(log_rise) since an age. Age 0 is the start of life."""
        (start,) = self.log_cumulative(point, jnp.where(age > 0, age, 1.0)[None])
        return self.time(point, jnp.where(age > 0, jnp.logaddexp(start, log_rise), log_rise))

    def log_time(self, point: Point, log_cumulative: Array) -> Array:
        return jnp.log(self.time(point, log_cumulative))

    def sample(self, point: Point, log_cumulative: Array, weights: Weights) -> Sample:
        """The sample whose failures have these log cumulative hazards."""
        return Sample.of_times(self.time(point, log_cumulative), weights)

    @property
    def _integrates_over_time(self) -> bool:
        return self.solves_for("quantile") or self.has_steps

    def _integrals(self, point: Point, time: Curve, cumulative: Curve, support: MovingSupport) -> Integrals:
        """The integrals of a life. `time` gives its quantiles from values of log H, and `cumulative` its H."""
        if self._integrates_over_time:
            held = lax.stop_gradient(point)
            return time_integrals.OverTime(partial(time, held), partial(cumulative, point), support)
        return integrals.OverQuantiles(partial(time, point))

    def _whole_life(self, point: Point) -> Integrals:
        return self._integrals(point, self.time, self._cumulative_at, MovingSupport.at(self.support, point.value))

    def _cumulative_at(self, point: Point, times: Array) -> Array:
        return jnp.exp(self.log_cumulative(point, times))

    def _rise_after(self, point: Point, age: Scalar, times: Array) -> Array:
        """How far H has risen by these times since an age. Age 0 is the start of life."""
        hazards = self._cumulative_at(point, jnp.append(jnp.where(age > 0, age, 1.0), times))
        return hazards[1:] - jnp.where(age > 0, hazards[0], 0)

    def mean(self, point: Point) -> Scalar:
        return self._whole_life(point).mean()

    def log_mean(self, point: Point) -> Scalar:
        return jnp.log(self.mean(point))

    def log_remaining_life(self, point: Point, age: Scalar) -> Scalar:
        """The log of the mean further life of a unit that works at this age."""

        def further(point: Point, log_rise: Array) -> Array:
            least = 1e-16 * age  # less would be lost in the rounding of the age
            return jnp.maximum(self.time_after(point, age, log_rise) - age, least)

        def rise(point: Point, further: Array) -> Array:
            return self._rise_after(point, age, age + further)

        support = MovingSupport.at(self.support, point.value).since(age)
        return jnp.log(self._integrals(point, further, rise, support).mean())

    @property
    def levels_of_a_rise(self) -> Array:
        """The log cumulative hazards at which `mean_failure_time` needs the quantiles of a random rise in H."""
        return time_integrals.KNOTS.ravel() if self._integrates_over_time else integrals.LOG_HAZARDS

    def mean_failure_time(self, point: Point, age: Scalar, log_rises: Array) -> Scalar:
        """The mean time at which H has risen, since an age, by a random amount that has these log quantiles."""
        if not self._integrates_over_time:
            return integrals.OverQuantiles(lambda _: self.time_after(point, age, log_rises)).mean()
        rise = time_integrals.Rise(log_rises.reshape(time_integrals.KNOTS.shape))

        def cuts(point: Point, _: Array) -> Array:
            return self.time_after(point, age, rise.at_the_cuts)

        def cumulative(point: Point, times: Array) -> Array:
            return rise.cumulative(self._rise_after(point, age, times))

        support = MovingSupport.at(self.support, point.value).after(age)
        return self._integrals(point, cuts, cumulative, support).mean()

    def log_sd(self, point: Point) -> Scalar:
        return jnp.log(self._whole_life(point).variance()) / 2

    def entropy(self, point: Point) -> Scalar:
        """Shannon's entropy: the mean of minus the log density."""
        if self._integrates_over_time:
            time = partial(self.time, lax.stop_gradient(point))
            return time_integrals.entropy(time, partial(self._cumulative_at, point))
        return integrals.entropy(partial(self.time, point))

    def gini(self, point: Point) -> Scalar:
        """The Gini index, E[T (2 F(T) - 1)] / E[T]."""
        return self._whole_life(point).half_mean_difference() / self.mean(point)
