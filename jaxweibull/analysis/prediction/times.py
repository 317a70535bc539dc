"""Predicts when the k-th of n units fails.

Given the parameters, the cumulative hazard H rises until then by the k-th smallest of n standard exponentials.
"""

from __future__ import annotations

from bisect import bisect_left
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from scipy.optimize import brentq
from scipy.special import betainc, betainccinv, betaincinv

from jaxweibull.analysis.prediction import outside
from jaxweibull.analysis.prediction.parameter_sets import ParameterSets
from jaxweibull.model.life_model import LifeModel, Point
from jaxweibull.model.numerics.tracing import Scalar
from jaxweibull.model.quantities import FAILURE_TIME, Quantity
from jaxweibull.model.sample import Array

_DRAWS = 8  # future failures for each refit
_LARGEST = np.finfo(float).max
_LATEST = 1e300  # a time that stands for the largest, with room for a family's arithmetic


class Failure(NamedTuple):
    """The `order`-th failure among `units` that work at `age`: withdrawn at the `stage`-th failure, or else new."""

    order: int
    units: int
    age: float = 0.0
    stage: int | None = None

    def rise(self, below: Array | float, above: Array | float) -> Array:
        """The quantiles of the rise in H that have these probabilities on each side."""
        k = self.order
        rest = self.units - self.order + 1
        with np.errstate(divide="ignore"):
            failed = np.where(below < 0.5, betaincinv(k, rest, below), betainccinv(k, rest, above))
            return np.where(failed < 0.5, -np.log1p(-failed), -np.log(betaincinv(rest, k, above)))

    def mean(self, family: LifeModel) -> Quantity:
        """Its expected time, as a function of the parameters."""
        hazards = np.exp(family.levels_of_a_rise)
        log_rises = np.log(self.rise(-np.expm1(-hazards), np.exp(-hazards)))
        return Quantity(family, FAILURE_TIME, (self.age, *log_rises.tolist()))

    def quantile(self, sets: ParameterSets, probability: float) -> float:
        """A quantile of its time's distribution, averaged over the sets. Infinite if no 64-bit number is so late."""

        def excess(time: float) -> float:
            rise = sets.defined(sets.each(_rise, self.age, time))
            return betainc(self.order, self.units - self.order + 1, -np.expm1(-rise)) @ sets.weight - probability

        # It lies among the sets' own quantiles.
        own = np.sort(sets.defined(sets.each(_time, self.age, self.rise(probability, 1 - probability))))
        if len(own) == 1:
            return own[0]
        finite = own[np.isfinite(own)]
        place = bisect_left(finite.tolist(), 0.0, key=excess)
        if place == len(finite):
            return finite[-1] if place and excess(finite[-1]) > -1e-9 else np.inf
        return brentq(excess, finite[place - 1], finite[place], xtol=1e-300) if place else finite[0]

    def calibrated(
        self,
        fitted: ParameterSets,
        refits: ParameterSets,
        ages: Array | float,
        level: float,
        random: np.random.Generator,
    ) -> Array:
        """The interval whose rises in H are those that the refits ascribe to failures drawn from the fit.

        `ages` holds the units' age in each resample. Under a progressive scheme the Weibull's rise is a pivot.
        """
        count = _DRAWS * len(refits.weight)
        ages = np.resize(ages, count)
        uniform = (random.permutation(count) + random.random(count)) / count  # stratified
        copies = fitted.copies(count)
        repeated = refits.copies(_DRAWS)
        drawn = copies.defined(copies.each(_time, ages, self.rise(uniform, 1 - uniform)))
        rises = repeated.defined(repeated.each(_rise, ages, drawn))
        tails = [(1 - level) / 2, (1 + level) / 2]
        rises_at_ends = np.quantile(rises.clip(max=_LARGEST), tails)
        twice = fitted.copies(2)
        ends = twice.defined(twice.each(_time, self.age, rises_at_ends.clip(min=1e-300)))
        if not fitted.model.thresholds:
            return ends
        ends = ends + np.quantile(outside.distances(repeated, drawn), tails) * outside.units(fitted)
        may_be_negative = self.age == 0 and not fitted.model.family.positive_times
        return ends if may_be_negative else ends.clip(min=self.age)


def _cumulative(family: LifeModel, point: Point, time: Array) -> jax.Array:
    """H, also at a time that has itself underflowed or overflowed."""
    (log_cumulative,) = family.log_cumulative(point, time[None])
    unborn = (time == 0) & family.positive_times
    return jnp.select([unborn, time == jnp.inf], [0.0, jnp.inf], jnp.exp(log_cumulative))


def has_overflowed(family: LifeModel, point: Point, time: Array) -> jax.Array:
    """Whether H is beyond a 64-bit number by this time."""
    return _cumulative(family, point, time) == jnp.inf


def _rise(family: LifeModel, point: Point, age: Scalar, time: Scalar) -> jax.Array:
    """The rise in H from the age to the time. Age 0 is the start of life."""
    start, end = jax.vmap(partial(_cumulative, family, point))(jnp.stack([age, time]))
    rise = jnp.maximum(end - jnp.where(age > 0, start, 0), 0)
    return jnp.select([(age > 0) & (time <= age), end == jnp.inf], [0.0, jnp.inf], rise)


def _time(family: LifeModel, point: Point, age: Scalar, rise: Scalar) -> jax.Array:
    """The time by which H has risen so far since the age. It is infinite if H never does, where a search gives NaN."""
    time = family.time_after(point, age, jnp.log(rise))
    return jnp.where(jnp.isnan(time) & (_rise(family, point, age, _LATEST) < rise), jnp.inf, time)
