"""Draws resamples: samples like the data in hand, from their fit."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from jaxweibull.data.lifedata import LifeData
from jaxweibull.engine.compiling import compiled
from jaxweibull.engine.sources import Simulated, Source, Stored
from jaxweibull.errors import InputError
from jaxweibull.model.life_model import LifeModel, Point
from jaxweibull.model.sample import Array, Sample, bucket

BOOTSTRAPS = 1999
MAX_RESAMPLED_ROWS = 100_000
VALUES_AT_ONCE = 2_000_000
_TIMES_AT_ONCE = 16_384

point_at = compiled(lambda model, linked: model.family.linked_point(model.fixed, linked))
times_at = compiled(lambda family, point, log_cumulative: family.time(point, log_cumulative), (0,))


def tail_quantiles(values: Array, level: float) -> Array:
    """The two equal-tailed quantiles along the last axis: at p (B + 1) of B values, as in an exact Monte Carlo test."""
    tails = [(1 - level) / 2, (1 + level) / 2]
    with np.errstate(invalid="ignore"):
        ends = np.quantile(values, tails, axis=-1, method="weibull")
    if np.isnan(ends).any():  # nothing can be interpolated next to an infinite value
        ends = np.where(np.isnan(ends), np.quantile(values, tails, axis=-1, method="inverted_cdf"), ends)
    return ends


def resampled_rows(data: LifeData) -> int:
    """About how many rows a resample has: one for each failure, and one for each censoring time."""
    if data.design is not None:
        return data.design.procedure.draws
    if data.kinds:
        return len(data.times) + 2  # and two that mark its ends
    return data.failures + int(np.count_nonzero(~data.failed))


def resamples(
    data: LifeData, family: LifeModel, point: Point, stream_key: Array, count: int
) -> Iterator[tuple[Source, Array]]:
    """`count` samples under the data's design, or else censored as they were: sources, with their indices."""
    if resampled_rows(data) > MAX_RESAMPLED_ROWS:
        raise InputError(f"Resampling takes at most {MAX_RESAMPLED_ROWS:,} failures and censoring times together.")
    at_once = max(1, VALUES_AT_ONCE // bucket(resampled_rows(data)))
    for start in range(0, count, at_once):
        indices = np.arange(start, min(start + at_once, count))
        if design := data.design or data.scheme:
            yield Simulated.of(family, point, design), indices
        else:
            random = np.random.default_rng([*stream_key, start])
            redraw = _units_redrawn if data.kinds else partial(_censored_alike, family=family, point=point)
            yield stored(redraw(data, random, len(indices)), min(at_once, count))


def stored(made: list[Sample], size: int) -> tuple[Stored, Array]:
    """A source of these samples, and their indices. It is filled to the `size` of the others, to share their code."""
    return Stored.of(made + made[-1:] * (size - len(made))), np.arange(len(made))


def _units_redrawn(data: LifeData, random: np.random.Generator, count: int) -> list[Sample]:
    """The units themselves, with replacement: intervals and truncation do not say how another unit would be seen."""
    counts = random.multinomial(data.units, data.counts / data.units, count)
    weights = counts * (data.row_weights / data.counts)
    rows = bucket(resampled_rows(data))
    return [Sample.reweighted(data, weight, rows) for weight in weights]


def _censored_alike(
    data: LifeData, random: np.random.Generator, count: int, family: LifeModel, point: Point
) -> list[Sample]:
    """The conditional bootstrap of Davison and Hinkley (1997, section 3.5).

    A survivor keeps its censoring time. A unit that failed draws a later one from the Kaplan-Meier estimate of the
    censoring distribution. Units are handled as counts, so only those that fail cost anything.
    """
    censored = ~data.failed & (data.times > 0)
    limits = data.times[censored]
    survivors = data.counts[censored]
    at_risk = np.cumsum(data.counts[::-1])[::-1][censored]
    uncensored = np.cumprod(1 - survivors / at_risk)  # the estimated chance of not being censored by each limit
    failure_times = np.repeat(data.times[data.failed], data.counts[data.failed])
    uncensored_at_failure = np.r_[1.0, uncensored][np.searchsorted(limits, failure_times)]
    # The chance of failing before each limit. The last entry is for the units that are never censored.
    chance = np.r_[-np.expm1(-np.exp(_log_cumulative(family, point, limits))), 1.0]

    uniforms = []  # for each resample, the distribution function at its failures
    surviving = []  # for each resample, the units that reach each limit
    for _ in range(count):
        drawn_limits = np.searchsorted(-uncensored, -uncensored_at_failure * random.random(len(failure_times)))
        exposed = np.r_[survivors, 0] + np.bincount(drawn_limits, minlength=len(chance))
        failing = random.binomial(exposed, chance)
        uniforms.append(np.repeat(chance, failing) * (1 - random.random(failing.sum())))
        surviving.append((exposed - failing)[:-1])

    sizes = [len(each) for each in uniforms]
    log_cumulative = np.log(-np.log1p(-np.minimum(np.concatenate(uniforms), 1 - 2.0**-53)))
    times = _times_in_parts(family, point, log_cumulative)

    rows = bucket(max(sizes) + len(limits))
    made = []
    for failed, alive in zip(np.split(times, np.cumsum(sizes)[:-1]), surviving, strict=True):
        all_times = np.r_[failed, limits[alive > 0]]
        counts = np.r_[np.ones(len(failed)), alive[alive > 0]]
        made.append(Sample.of_rows(all_times, np.arange(len(counts)) < len(failed), counts, rows))
    return made


def _times_in_parts(family: LifeModel, point: Point, log_cumulative: Array) -> Array:
    """`times_at` for any number of values. Parts of one size share their compiled code."""
    total = len(log_cumulative)
    padded = np.pad(log_cumulative, (0, _TIMES_AT_ONCE - total % _TIMES_AT_ONCE))
    return np.concatenate([times_at(family, point, part) for part in padded.reshape(-1, _TIMES_AT_ONCE)])[:total]


_log_cumulative = compiled(lambda family, point, times: family.log_cumulative(point, times), (0,))
