"""How many survivors fail in a period to come. Given the parameters, that is a sum of binomials, one for each age."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from scipy.special import betainc, ndtr

from jaxweibull.analysis.modelled_data import Survivors
from jaxweibull.analysis.prediction import outside
from jaxweibull.analysis.prediction.parameter_sets import MOST_AGES, ParameterSets
from jaxweibull.analysis.prediction.times import has_overflowed
from jaxweibull.analysis.rows import Row
from jaxweibull.model.life_model import LifeModel, Point
from jaxweibull.model.sample import Array, Spans, WideSpans, are_wide

_FEW_UNITS = 64  # up to which the sum's distribution is found exactly
_MOST_AGES_BY_ROOTS = 64  # that are kept apart where each takes a root for every refit
_WIDEST_MERGE = 0.1  # in log age
_YOUNGEST = 1e-3  # the share of the greatest age below which all ages count as close


class Period(NamedTuple):
    """A stretch of further time in service, from the end of observation."""

    start: float
    end: float


class Fleet(Survivors):
    """The survivors, with their chances of failing."""

    def merged(self, most: int = MOST_AGES) -> Fleet:
        """About so many ages, with close neighbours merged at their mean. Under covariates none are merged."""
        if self.shifts is not None or len(self.ages) <= most:
            return self
        by_rank = np.arange(len(self.ages)) * most // len(self.ages)
        log_ages = np.log(np.maximum(self.ages / self.ages.max(), _YOUNGEST))
        starts_a_group = (np.diff(by_rank) != 0) | (np.diff(log_ages // _WIDEST_MERGE) != 0)
        group = np.r_[0, np.cumsum(starts_a_group)]
        units = np.bincount(group, self.units)
        return Fleet(np.bincount(group, self.units * self.ages) / units, units.astype(np.int64))

    def chances(self, sets: ParameterSets, horizon: float) -> Array:
        """The chance of failing within the horizon, by parameter set and age."""
        ends = self.ages + horizon
        if self.shifts is not None:
            with np.errstate(over="ignore", invalid="ignore"):
                pace = np.exp(-self.shifts(sets.values))
                ages = np.where(self.ages > 0, self.ages * pace, 0)
                return sets.defined(_chances(sets, ages, ends * pace))
        return sets.defined(_chances(sets, self.ages, ends))


def _chances(sets: ParameterSets, ages: Array, ends: Array) -> Array:
    """The chance of failing between each age and its end, by set. With two axes, each set has ages of its own."""

    def by(function: Callable[..., Array]) -> Array:
        return sets.each(function, ages, ends) if ages.ndim == 2 else sets.each(function, shared=(ages, ends))

    if are_wide(ages, ends) and not np.isnan(chances := by(_chances_in_wide_spans)).any():
        return chances
    return by(_chances_in_any_spans)


def _chances_in_wide_spans(family: LifeModel, point: Point, ages: Array, ends: Array) -> Array:
    return -jnp.expm1(-jnp.exp(family.log_rise(point, WideSpans(ages, ends, ages))))


def _chances_in_any_spans(family: LifeModel, point: Point, ages: Array, ends: Array) -> Array:
    """The chance is 1 if H has overflowed by the end. Other NaNs stay."""
    chances = -jnp.expm1(-jnp.exp(family.log_rise(point, Spans(ages, ends, ages))))
    certain = jax.vmap(partial(has_overflowed, family, point))(ends)
    return jnp.where(jnp.isnan(chances), jnp.select([certain, ends == ages], [1.0, 0.0], jnp.nan), chances)


class Count:
    """The distribution of the number of failures, for each parameter set.

    It is exact for a few units. For many it is a shifted binomial with the same first three moments.

    Attributes:
        mean: The expected number.
        any: The chance of at least one.
        total: How many units could fail.
    """

    def __init__(self, chances: Array, units: Array) -> None:
        self.mean = chances @ units
        self.total = int(units.sum())
        self._table = None  # the exact probabilities, by count and parameter set
        variances = chances * (1 - chances)
        variance = np.maximum(variances @ units, 1e-300)
        self._deviation = np.sqrt(variance)
        self._chance = np.clip((chances * variances) @ units / variance, 1e-150, 1 - 1e-16)
        self._trials = variance / (self._chance * (1 - self._chance))
        with np.errstate(divide="ignore"):
            self.any = -np.expm1(np.log1p(-chances) @ units)
        if self.total <= _FEW_UNITS:
            self._table = np.eye(self.total + 1, 1) * np.ones(len(chances))
            for chance in chances.T.repeat(units, axis=0):
                self._table = self._table * (1 - chance) + np.roll(self._table, 1, axis=0) * chance

    def at_most(self, k: int) -> Array:
        if self._table is not None:
            return self._table[: k + 1].sum(axis=0)
        above = k + 1 - (self.mean - self._trials * self._chance)
        rest = self._trials + 1 - above
        inside = 1 - betainc(np.maximum(above, 1e-9), np.maximum(rest, 1e-9), self._chance)
        return np.select([above <= 1e-9, rest <= 1e-9], [0.0, 1.0], inside)

    def quantile(self, weight: Array, probability: float) -> int:
        """A quantile of the distribution averaged over the sets. `at_most` is slow, so the normal's gives a guess."""

        def is_reached(k: int) -> bool:
            return k >= self.total or (k >= 0 and bool(self.at_most(k) @ weight >= probability))

        def normal_at_most(k: int) -> float:
            return float(ndtr((k + 0.5 - self.mean) / self._deviation) @ weight)

        return _first_true(is_reached, guess=bisect_left(range(self.total), probability, key=normal_at_most))


def _first_true(holds: Callable[[int], bool], guess: int) -> int:
    """The whole number from which a condition holds. Steps from the guess double until they pass it."""
    direction = -1 if holds(guess) else 1
    near, step = guess, 1
    while holds(far := near + direction * step) == (direction < 0):
        near, step = far, 2 * step
    low, high = sorted((near, far))
    return low + 1 + bisect_left(range(low + 1, high), True, key=holds)


def _within(period: Period, chances_by: Callable[[float], Array]) -> Array:
    """Each unit's chance of failing in a period, from its chances of failing by a horizon."""
    return np.maximum(chances_by(period.end) - (chances_by(period.start) if period.start else 0.0), 0)


def predictive(fleet: Fleet, sets: ParameterSets, period: Period, level: float) -> Row:
    """The count's mean, quantiles and chance of any failure, with its distribution averaged over the sets."""
    fleet = fleet.merged() if len(sets.weight) > 1 else fleet
    count = Count(_within(period, partial(fleet.chances, sets)), fleet.units)
    probabilities = {"median": 0.5, "lower": (1 - level) / 2, "upper": (1 + level) / 2}
    quantiles = {name: count.quantile(sets.weight, p) for name, p in probabilities.items()}
    return {"estimate": count.mean @ sets.weight, "chance_of_any": count.any @ sets.weight, **quantiles}


def calibrated(fleet: Fleet, fitted: ParameterSets, refits: ParameterSets, period: Period, level: float) -> list[int]:
    """The interval if the truth is to the fit as the fit is to each refit.

    Where a refit's cumulative hazard is the fit's at a survivor's age, the fit's own stands for the truth's. That is
    the generalised pivot of Tian, Meng, Nordman and Meeker (2022), in a form that serves any family.
    """
    fleet = fleet.merged(_MOST_AGES_BY_ROOTS if refits.model.family.solves_for("quantile") else MOST_AGES)
    copies = fitted.copies(len(refits.weight))
    fit_shift, refit_shifts = (0.0 if fleet.shifts is None else fleet.shifts(each.values) for each in (fitted, refits))

    def matched(ages: Array) -> Array:
        """The ages at which each refit has the cumulative hazard that the fit has at these."""
        hazard = fitted.each(_log_cumulative, np.atleast_2d(ages * np.exp(-fit_shift)))[0]
        times = refits.each(_times, shared=(hazard,)) * np.exp(refit_shifts - fit_shift)
        if fitted.model.thresholds:
            times = times + np.outer(outside.units(refits), outside.distances(fitted, np.atleast_2d(ages)))
            times = times.clip(min=np.finfo(float).tiny)  # an age of 0 would stand for the start of life
        return np.where(ages > 0, times, 0)

    present = matched(fleet.ages)

    def chances_by(horizon: float) -> Array:
        return refits.defined(_chances(copies, present, matched(fleet.ages + horizon)))

    count = Count(_within(period, chances_by), fleet.units)
    return [count.quantile(refits.weight, (1 + side * level) / 2) for side in (-1, 1)]


def _log_cumulative(family: LifeModel, point: Point, ages: Array) -> Array:
    return family.log_cumulative(point, jnp.where(ages > 0, ages, ages.max()))


def _times(family: LifeModel, point: Point, log_cumulative: Array) -> Array:
    return family.time(point, log_cumulative)
