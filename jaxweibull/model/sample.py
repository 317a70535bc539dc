"""One sample as arrays of a fixed size, which is the form that the objectives take.

JAX compiles anew for each size of array. So a sample is padded, with rows of no weight, to one of a few sizes.
"""

from __future__ import annotations

from collections.abc import Sequence
from types import ModuleType
from typing import Any, NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np

from jaxweibull.data.lifedata import LifeData
from jaxweibull.data.schemes import at_risk
from jaxweibull.model.numerics.tracing import Scalar

Array: TypeAlias = jax.Array | np.ndarray  # NumPy on the host, JAX when traced

NARROW = 1e-3  # the relative width, in age and in H, below which a difference of H loses more digits than Gauss's rule


class Weights(NamedTuple):
    """How many units each row of a sample stands for.

    Rows with failures come first, in time order, then rows of survivors only, then padding with no weight.
    """

    failed: Array
    censored: Array
    at_risk: Array

    @classmethod
    def of_scheme(cls, scheme: Sequence[int], rows: int | None = None) -> Weights:
        """One row for each failure of a progressive scheme, padded to `rows`."""
        return cls(np.ones(len(scheme)), np.asarray(scheme, dtype=float), at_risk(scheme)).padded(rows or len(scheme))

    def padded(self, rows: int) -> Weights:
        """The same weights with empty rows added."""
        extra = (0, rows - len(self.failed))
        return Weights(
            np.pad(self.failed, extra),
            np.pad(self.censored, extra),
            np.pad(self.at_risk, extra, constant_values=1),
        )


class Spans(NamedTuple):
    """Ranges of age (lower, upper], each with a weight. A `lower` of 0 stands for the start of life."""

    lower: Array
    upper: Array
    weight: Array

    @classmethod
    def of_rows(cls, lower: Array, upper: Array, weight: Array, rows: int | None = None) -> Spans:
        """The finite spans that have a width and a weight, with equal ones merged. A padding row repeats the last."""
        kept = (weight > 0) & (lower < upper) & (upper < np.inf)
        # Each span is packed into a complex number, so that `unique` sorts and merges the pairs of ends.
        ends, row = np.unique(lower[kept] + 1j * upper[kept], return_inverse=True)
        if not len(ends):
            ends = np.array([1j])  # the span (0, 1], with no weight
        rows = rows or rows_for(len(ends))
        ends = np.pad(ends, (0, rows - len(ends)), mode="edge")
        return cls(ends.real.copy(), ends.imag.copy(), np.bincount(row, weight[kept], rows).astype(float))

    def stretched(self, lower: Array, upper: Array) -> Spans:
        """The spans with their ends multiplied by factors, which are about the same for both ends."""
        return self._replace(lower=self.lower * lower, upper=self.upper * upper)


class WideSpans(Spans):
    """Spans of which none is narrower than `NARROW`. Their objective needs less code, and so compiles sooner."""

    __slots__ = ()


def are_wide(lower: Array, upper: Array) -> bool:
    """On the host, whether the spans with these ends may be `WideSpans`."""
    with np.errstate(invalid="ignore"):
        return bool(np.all(upper - lower >= NARROW * upper))


def with_wide_spans_marked(sample: Sample) -> Sample:
    """A sample on the host, or a stack of them, with its spans as `WideSpans` wherever that is true."""

    def marked(node: Any) -> Any:
        is_wide = isinstance(node, Spans) and are_wide(node.lower, node.upper)
        return WideSpans(*node) if is_wide else node

    return jax.tree.map(marked, sample, is_leaf=lambda node: isinstance(node, Spans))


class Extras(NamedTuple):
    """What a sample holds beyond whole units that failed at known ages or survived. A kind that it lacks is None.

    With all three None, it says only that the weights are not whole.

    Attributes:
        intervals: Where units failed. The sample's own rows count each such unit as censored at `lower`.
        exposure: Under delayed entry, the ages through which the units were seen to survive. These then stand in
            for the sample's own rows, which would count from age 0.
        windows: Where each right-truncated unit had to fail to be seen.
    """

    intervals: Spans | None = None
    exposure: Spans | None = None
    windows: Spans | None = None

    def __str__(self) -> str:
        names = "left or interval censoring", "delayed entry", "right truncation"
        held = [name for name, spans in zip(names, self, strict=True) if spans is not None]
        return " and ".join(held) or "fractional weights"


class Sample(NamedTuple):
    """Times with their weights. A padding row repeats the largest time.

    Attributes:
        time: Each row's age. The first is the earliest by which a unit is known to have failed, if any did.
        log_relative: log(time / largest time): never positive, so no power of it overflows.
        log_unit: The log of the largest time.
        weights: The units in each row.
        extras: Intervals, delayed entry and truncation. None if the sample has only whole units, right-censored.
        given: What a model of several samples knows of the rows: their covariates, or each member's own sample.
        group: The size of a first-failure test's groups. It is set only for an objective that reads it.
    """

    time: Array
    log_relative: Array
    log_unit: Array
    weights: Weights
    extras: Extras | None = None
    given: Any = None
    group: Scalar | None = None

    @classmethod
    def of_times(cls, time: Array, weights: Weights, xp: ModuleType = jnp) -> Sample:
        """From times; `xp` is the array library to compute with."""
        unit = xp.max(xp.abs(time), axis=-1)
        ratio = xp.maximum(xp.abs(time) / unit[..., None], np.finfo(float).tiny)
        return cls(time, xp.log(ratio), xp.log(unit), weights)

    @classmethod
    def of_data(cls, data: LifeData, rows: int | None = None) -> Sample:
        """From life data, padded to `rows` or else to the size that `rows_for` gives."""
        if data.kinds:
            return cls.reweighted(data, data.row_weights, rows)
        informative = data.times > 0
        return cls.of_rows(data.times[informative], data.failed[informative], data.counts[informative], rows)

    @classmethod
    def reweighted(cls, data: LifeData, weight: Array, rows: int | None = None) -> Sample:
        """From life data with any kinds of observation, and a weight for each of its rows, which may be 0."""
        time = data.times
        alive = time if data.lower is None else data.lower  # the last age at which each unit was seen alive
        entry = np.zeros_like(time) if data.entry is None else data.entry
        extras = Extras(
            None if data.lower is None else Spans.of_rows(alive, time, weight, rows),
            None if data.entry is None else Spans.of_rows(entry, alive, weight, rows),
            None if data.until is None else Spans.of_rows(entry, data.until, weight, rows),
        )
        seen = (weight > 0) & (alive > 0)
        exact = data.failed & (alive == time)
        # Two rows of no weight mark the first failure and the largest time, which may be the ends of intervals.
        counted = (weight > 0) & (time > 0)
        if not counted.any():
            counted = time > 0
        failures = counted & data.failed
        marks = [time[failures if failures.any() else counted][0], time[counted][-1]]
        ages = np.r_[alive[seen], marks]
        rows = rows or max([rows_for(len(np.unique(ages))), *(len(spans.weight) for spans in extras if spans)])
        own = cls.of_rows(ages, np.r_[exact[seen], False, False], np.r_[weight[seen], 0, 0], rows, first=marks[0])
        return own._replace(extras=extras) if data.kinds else own

    @classmethod
    def of_rows(cls, times: Array, failing: Array, counts: Array, rows: int | None = None, first: float = 0) -> Sample:
        """From times in any order, whether each is a failure, and how many units it stands for.

        The row at the time `first` leads, even if no unit failed exactly then.
        """
        time, row = np.unique(times, return_inverse=True)
        failed = np.bincount(row, counts * failing)
        censored = np.bincount(row, counts * ~failing)
        risk = np.cumsum((failed + censored)[::-1])[::-1]
        order = np.argsort((failed == 0) & (time != first), kind="stable")
        rows = rows or rows_for(len(time))
        weights = Weights(failed[order], censored[order], np.where(risk > 0, risk, 1)[order]).padded(rows)
        return cls.of_times(np.pad(time[order], (0, rows - len(time)), constant_values=time[-1]), weights, np)

    @classmethod
    def at(cls, time: Scalar) -> Sample:
        """A single failure, for reading a family's hazards at one time."""
        return cls.of_times(jnp.reshape(time, (1,)), Weights(np.ones(1), np.zeros(1), np.ones(1)))

    @property
    def units(self) -> Array:
        """Failures and survivors in each row."""
        return self.weights.failed + self.weights.censored

    @property
    def intervals(self) -> Spans | None:
        """The failures whose times are not exact."""
        return self.extras.intervals if self.extras else None

    @property
    def exposure(self) -> Spans:
        """The ages through which units were seen to survive."""
        if self.extras and self.extras.exposure:
            return self.extras.exposure
        return Spans(0 * self.time, self.time, self.units)

    @property
    def failures(self) -> Array:
        """The weight of the units that failed, at known times or not."""
        exact = self.weights.failed.sum()
        return exact + self.intervals.weight.sum() if self.intervals else exact

    @property
    def failed_fraction(self) -> Array:
        """The failures' share of the weight of all the units."""
        left_censored = self.intervals.weight @ (self.intervals.lower == 0) if self.intervals else 0
        return self.failures / (self.units.sum() + left_censored)

    @property
    def typical(self) -> Array:
        """The units' total age per failure: the mean life, were the hazard constant and no unit truncated.

        A failure in an interval counts at the middle of it.
        """
        total = (self.units * self.time.__abs__()).sum()  # mypy cannot infer `abs()` of a union
        if self.extras is None:
            return total / self.failures.clip(min=1)
        if self.intervals:
            total += self.intervals.weight @ (self.intervals.upper - self.intervals.lower) / 2
        return total / (self.failures + (self.failures == 0))  # a weight may be below 1, so only 0 becomes 1

    @property
    def spread(self) -> Array:
        """From the first failure to the largest time, or the largest time if they are the same."""
        span = jnp.max(self.time) - self.time[0]
        return jnp.where(span > 0, span, jnp.exp(self.log_unit))


def rows_for(count: int) -> int:
    """The padded size of a data set: at least 32, so that all small ones share one compilation."""
    return max(bucket(count), 32)


def bucket(rows: int) -> int:
    """The padded size that `rows` shares compiled code with: 8, 16, 32, 48, 64, 96, 128, 192, ..."""
    power = max(8, 1 << (rows - 1).bit_length())
    return power * 3 // 4 if power > 32 and rows <= power * 3 // 4 else power
