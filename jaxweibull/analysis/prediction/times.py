"""When the k-th of n units fails. Given the parameters, H rises until then by the k-th of n standard exponentials."""

from __future__ import annotations

from bisect import bisect_left
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from scipy.optimize import brentq
from scipy.special import betainc, betainccinv, betaincinv

from jaxweibull.analysis.prediction.clouds import Cloud
from jaxweibull.model import integrals
from jaxweibull.model.family import Family, Point
from jaxweibull.model.quantities import FAILURE_TIME, Quantity
from jaxweibull.model.sample import Array
from jaxweibull.model.tracing import Scalar

_DRAWS = 8  # future failures for each refit


class Failure(NamedTuple):
    """The `order`-th among `units` that work at `age`. They were withdrawn at the `stage`-th failure, or are new."""

    order: int
    units: int
    age: float = 0.0
    stage: int | None = None

    def rise(self, below: Array, above: Array) -> Array:
        """The quantiles of the rise in H that have these probabilities on each side."""
        k, rest = self.order, self.units - self.order + 1
        with np.errstate(divide="ignore"):
            failed = np.where(below < 0.5, betaincinv(k, rest, below), betainccinv(k, rest, above))
            return np.where(failed < 0.5, -np.log1p(-failed), -np.log(betaincinv(rest, k, above)))

    def mean(self, family: Family) -> Quantity:
        """Its expected time, as a function of the parameters."""
        hazards = np.exp(integrals.LOG_HAZARDS)
        log_rises = np.log(self.rise(-np.expm1(-hazards), np.exp(-hazards)))
        return Quantity(family, FAILURE_TIME, (self.age, *log_rises.tolist()))

    def quantile(self, cloud: Cloud, probability: float) -> float:
        """Of its time, averaged over the cloud."""

        def excess(time: float) -> float:
            rise = np.nan_to_num(cloud.each(_rise, self.age, time), nan=np.inf).clip(min=0)
            return betainc(self.order, self.units - self.order + 1, -np.expm1(-rise)) @ cloud.weight - probability

        # It lies among the points' own quantiles.
        own = np.sort(cloud.each(_time, self.age, self.rise(probability, 1 - probability)))
        own = np.r_[own[np.isfinite(own)], np.inf]
        place = bisect_left(own[:-1].tolist(), 0.0, key=excess) if len(cloud.weight) > 1 else 0
        if place == len(own) - 1 and np.isfinite(own[place - 1]) and excess(own[place - 1]) > -1e-9:
            return own[place - 1]
        return brentq(excess, own[place - 1], own[place], xtol=1e-300) if 0 < place < len(own) - 1 else own[place]

    def calibrated(self, fitted: Cloud, refits: Cloud, ages: Array, level: float, random: np.random.Generator) -> Array:
        """The interval whose rises in H are those that the refits ascribe to failures drawn from the fit.

        `ages` holds the units' age in each resample. Under a progressive scheme the Weibull's rise is a pivot.
        """
        count = _DRAWS * len(refits.weight)
        ages, uniform = np.resize(ages, count), (random.permutation(count) + random.random(count)) / count
        drawn = fitted.part(np.zeros(count, int)).each(_time, ages, self.rise(uniform, 1 - uniform))
        rises = refits.part(np.arange(count) % len(refits.weight)).each(_rise, ages, drawn)
        ends = np.quantile(np.nan_to_num(rises, nan=np.finfo(float).max), [(1 - level) / 2, (1 + level) / 2])
        return fitted.part(np.zeros(2, int)).each(_time, self.age, ends.clip(min=1e-300))


def _rise(family: Family, point: Point, age: Scalar, time: Scalar) -> Scalar:
    start, end = jnp.exp(family.log_cumulative(point, jnp.stack([jnp.where(age > 0, age, time), time])))
    return end - jnp.where(age > 0, start, 0)


def _time(family: Family, point: Point, age: Scalar, rise: Scalar) -> Scalar:
    return family.time_after(point, age, jnp.log(rise))
