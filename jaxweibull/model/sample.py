"""One sample as fixed-size arrays: what the objectives take."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxweibull.data.lifedata import LifeData
from jaxweibull.data.schemes import at_risk

Array = Any  # NumPy on the host, JAX when traced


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


class Sample(NamedTuple):
    """Times with their weights. A padding row repeats the largest time.

    `log_relative` is log(time / largest time): never positive, so no power of it overflows.
    """

    time: Array
    log_relative: Array
    log_unit: Array
    weights: Weights

    @classmethod
    def of_times(cls, time: Array, weights: Weights, xp: Any = jnp) -> Sample:
        """From times; `xp` is the array library to compute with."""
        unit = xp.max(xp.abs(time), axis=-1)
        ratio = xp.maximum(xp.abs(time) / unit[..., None], np.finfo(float).tiny)
        return cls(time, xp.log(ratio), xp.log(unit), weights)

    @classmethod
    def of_data(cls, data: LifeData, rows: int | None = None) -> Sample:
        """From life data, padded to `rows` or else to the next bucket."""
        informative = data.times > 0
        return cls.of_rows(data.times[informative], data.failed[informative], data.counts[informative], rows)

    @classmethod
    def of_rows(cls, times: Array, failing: Array, counts: Array, rows: int | None = None) -> Sample:
        """From times in any order, whether each is a failure, and how many units it stands for."""
        time, row = np.unique(times, return_inverse=True)
        failed, censored = np.bincount(row, counts * failing), np.bincount(row, counts * ~failing)
        risk = np.cumsum((failed + censored)[::-1])[::-1]
        order = np.argsort(failed == 0, kind="stable")
        rows = rows or max(bucket(len(time)), 32)  # small data sets all share one compilation
        weights = Weights(failed[order], censored[order], risk[order]).padded(rows)
        return cls.of_times(np.pad(time[order], (0, rows - len(time)), constant_values=time[-1]), weights, np)

    @classmethod
    def at(cls, time: Array) -> Sample:
        """A single failure, for reading a family's hazards at one time."""
        return cls.of_times(jnp.reshape(time, (1,)), Weights(np.ones(1), np.zeros(1), np.ones(1)))

    @property
    def units(self) -> Array:
        """Failures and survivors in each row."""
        return self.weights.failed + self.weights.censored

    @property
    def typical(self) -> Array:
        """Total time on test per failure: the mean life, were the hazard constant."""
        return (self.units * abs(self.time)).sum() / self.weights.failed.sum().clip(min=1)

    @property
    def spread(self) -> Array:
        """From the first failure to the largest time, or the largest time if they are the same."""
        span = jnp.max(self.time) - self.time[0]
        return jnp.where(span > 0, span, jnp.exp(self.log_unit))


def bucket(rows: int) -> int:
    """The padded size that `rows` shares compiled code with: 8, 16, 32, 48, 64, 96, 128, 192, ..."""
    power = max(8, 1 << (rows - 1).bit_length())
    return power * 3 // 4 if power > 32 and rows <= power * 3 // 4 else power
