"""How many survivors fail within a horizon. Given the parameters, that is a sum of binomials, one for each age."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from scipy.special import betainc, betaincc

from jaxweibull.analysis.prediction.clouds import MOST_AGES, Cloud, Refits
from jaxweibull.data.lifedata import LifeData
from jaxweibull.model.family import Family, Point
from jaxweibull.model.sample import Array, Spans

_FEW_UNITS = 64  # up to which the sum's distribution is found exactly


class Fleet(NamedTuple):
    """The survivors' ages, in order, and the units of each. With two axes, each point of a cloud has its own."""

    ages: Array
    units: Array

    @classmethod
    def of(cls, data: LifeData) -> Fleet:
        ages, row = np.unique(data.times[~data.failed], return_inverse=True)
        return cls(ages, np.bincount(row, data.counts[~data.failed]).astype(np.int64))

    def merged(self) -> Fleet:
        group = np.arange(len(self.ages)) * min(MOST_AGES, len(self.ages)) // len(self.ages)
        units = np.bincount(group, self.units)
        return Fleet(np.bincount(group, self.units * self.ages) / units, units.astype(np.int64))

    def chances(self, cloud: Cloud, horizon: float) -> Array:
        """Of failing within the horizon, by point and age."""
        own, shared = ((self.ages,), ()) if self.ages.ndim > 1 else ((), (self.ages,))
        return np.nan_to_num(cloud.each(_chances, *own, shared=(*shared, np.float64(horizon))), nan=1.0)


def _chances(family: Family, point: Point, ages: Array, horizon: Array) -> Array:
    return -jnp.expm1(-jnp.exp(family.log_rise(point, Spans(ages, ages + horizon, ages))))


class Count:
    """The count's distribution at each point. For many units it is a shifted binomial with its first three moments."""

    def __init__(self, chances: Array, units: Array) -> None:
        self.mean, self.total, self._table = np.vecdot(chances, units), int(units.sum(axis=-1).max()), None
        variances = chances * (1 - chances)
        variance = np.maximum(np.vecdot(variances, units), 1e-300)
        self._chance = np.clip(np.vecdot(chances * variances, units) / variance, 1e-150, 1 - 1e-16)
        self._trials = variance / (self._chance * (1 - self._chance))
        with np.errstate(divide="ignore"):
            self.any = -np.expm1(np.vecdot(np.log1p(-chances * (units > 0)), units))
        if self.total <= _FEW_UNITS:
            self._table, reached = np.eye(self.total + 1, 1) * np.ones(len(chances)), np.cumsum(units, axis=-1)
            for unit in range(self.total):
                chance = np.vecdot(chances, (reached - units <= unit) & (unit < reached))
                self._table = self._table * (1 - chance) + np.roll(self._table, 1, axis=0) * chance

    def at_most(self, k: Array) -> Array:
        return self._tail(k, upper=False)

    def more_than(self, k: Array) -> Array:
        return self._tail(k, upper=True)

    def _tail(self, k: Array, upper: bool) -> Array:
        if self._table is not None:
            return (self._table * ((np.arange(self.total + 1)[:, None] > k) == upper)).sum(axis=0)
        k = k - (self.mean - self._trials * self._chance)
        rest = self._trials - k
        inside = (betainc if upper else betaincc)(np.maximum(k + 1, 1e-9), np.maximum(rest, 1e-9), self._chance)
        return np.select([k + 1 <= 1e-9, rest <= 1e-9], [float(upper), float(not upper)], inside)

    def least(self, holds: Callable[[int], Array]) -> int:
        """The smallest count from which a condition holds."""
        return bisect_left(range(self.total), True, key=lambda k: bool(holds(k)))

    def quantile(self, weight: Array, probability: float) -> int:
        return self.least(lambda k: self.at_most(k) @ weight >= probability)


def predictive(fleet: Fleet, cloud: Cloud, horizon: float, level: float) -> dict[str, float]:
    """The distribution, averaged over the cloud."""
    fleet = fleet.merged() if len(cloud.weight) > 1 else fleet
    count = Count(fleet.chances(cloud, horizon), fleet.units)
    places = {"median": 0.5, "lower": (1 - level) / 2, "upper": (1 + level) / 2}
    quantiles = {name: count.quantile(cloud.weight, place) for name, place in places.items()}
    return {"estimate": count.mean @ cloud.weight, "chance_of_any": count.any @ cloud.weight, **quantiles}


def calibrated(
    fleet: Fleet, fitted: Cloud, refits: Refits, horizon: float, level: float, random: np.random.Generator
) -> dict[str, float]:
    """The plug-in quantiles, at the levels that under the refits hold a count from the fit often enough."""
    fleet, count = fleet.merged(), len(refits.cloud.weight)
    own = Count(fleet.chances(fitted, horizon), fleet.units)
    if refits.ages is not None and refits.survivors is not None:  # a test that ends at a failure has other ages
        fleet = Fleet(refits.ages, refits.survivors.astype(np.int64))
    refitted = Count(fleet.chances(refits.cloud, horizon), fleet.units)
    drawn = random.binomial(fleet.units, fleet.chances(fitted.part(np.zeros(count, int)), horizon)).sum(axis=1)
    share = random.random(len(drawn))  # of the drawn count's own probability, which makes the levels continuous
    below, above = (
        np.quantile(share * tail(drawn) + (1 - share) * tail(drawn - 1), (1 - level) / 2)
        for tail in (refitted.at_most, refitted.more_than)
    )
    return {
        "lower": own.least(lambda k: own.at_most(k)[0] >= below),
        "upper": own.least(lambda k: own.more_than(k)[0] <= above),
    }
