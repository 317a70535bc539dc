"""Whether a printed mean of simulated values could have come from the same distribution as ours.

A bias, an MSE or a width is the mean of one value for each replication. The check of a thousand such figures looks
four standard errors out, where the normal law is far too hopeful for skewed values such as squared errors. So the
chance of a gap is the sum of two parts:

- many small steps: Student's t, with degrees of freedom from the values' kurtosis, and bent for their skewness;
- one large step: a single value beyond any that we drew, from a Pareto tail fitted to our largest.

A coverage is a count, and has Fisher's exact test.
"""

from __future__ import annotations

import math
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import special, stats

Values: TypeAlias = float | np.ndarray  # one figure, or a column of them

FEWEST = 20  # replications, below which their spread says too little
_NO_VARIANCE = 0.36  # a tail of shape 1/2 has no variance, and estimates of that shape are mostly above this
_MORE_SKEWED = 1.5  # times a sample's skewness, which is too low if the sample lacks the extreme values
_DOMINATED = 3.5  # an MSE within this many standard errors of zero rests on a few extreme estimates

HEAVY = "A few extreme estimates dominate, so the Monte Carlo error is wide and agreement says little."
BELOW_SQUARED_BIAS = "The printed MSE is below the square of the printed bias, which no set of estimates can give."


def difference_error(mcse: Values, replications: float, printed_replications: float) -> Values:
    """The standard error of a printed mean less ours, whose own is `mcse`."""
    return mcse * np.sqrt(1 + replications / printed_replications)


def is_dominated(mse: Values, mse_mcse: Values) -> bool | NDArray[np.bool_]:
    """Whether a few extreme estimates make up most of an MSE."""
    return _DOMINATED * mse_mcse > mse


def is_below_squared_bias(mse: Values, mse_slack: Values, bias: Values, bias_slack: Values) -> bool | NDArray[np.bool_]:
    """Whether no set of estimates has this MSE and this bias, even if each is off by its slack."""
    return mse + mse_slack < np.maximum(np.abs(bias) - bias_slack, 0) ** 2


class LargestValues(NamedTuple):
    """The largest `share` of some values, which lie beyond `start`, with Hill's estimate of their `heaviness`.

    With `power` 2 it is the tail of their squares.
    """

    start: float = 0.0
    share: float = 0.0
    heaviness: float = 0.0
    power: int = 1

    @classmethod
    def of(cls, values: NDArray[np.float64], power: int = 1) -> LargestValues:
        """From the largest sqrt(n) of values that are centred near zero."""
        count = math.isqrt(len(values))
        largest = np.partition(values, -count - 1)[-count - 1 :]
        start = float(largest[0])
        heaviness = float(np.mean(np.log(largest[1:] / start))) if start > 0 else 0.0
        return cls(start, count / len(values), heaviness, power)

    @property
    def shape(self) -> float:
        """Hill's estimate less what that would be for a normal tail, whose true shape is zero."""
        return max(self.heaviness + 0.5 / math.log(self.share), 1e-6) if self.heaviness else 0.0

    def beyond(self, value: float) -> float:
        """The chance to exceed a value, by a generalised Pareto law."""
        excess = value ** (1 / self.power) - self.start
        if excess <= 0 or not self.heaviness:
            return float(excess <= 0)
        return self.share * math.exp(-math.log1p(self.shape * excess / (self.start * self.heaviness)) / self.shape)


class Mean(NamedTuple):
    """The mean of `size` simulated values, and the shape of their distribution. `tails` is (lower, upper)."""

    value: float
    mcse: float
    size: int
    skewness: float = 0.0
    kurtosis: float = 3.0
    tails: tuple[LargestValues, LargestValues] = (LargestValues(), LargestValues())

    @classmethod
    def of(cls, values: NDArray[np.float64]) -> Mean:
        with np.errstate(all="ignore"):
            count = len(values)
            if count < 2:
                return cls(float(values[0]) if count else math.nan, math.nan, count)
            mean = float(values.mean())
            spread = float(values.std(ddof=1))
            if count < FEWEST or not 0 < spread < math.inf:
                return cls(mean, spread / math.sqrt(count), count)
            standard = (values - mean) / spread
            squares = standard * standard
            from_median = values - np.median(values)
            tails = LargestValues.of(-from_median), LargestValues.of(from_median)
            skewness = float(np.mean(squares * standard))
            kurtosis = float(np.mean(squares * squares))
            return cls(mean, spread / math.sqrt(count), count, skewness, kurtosis, tails)

    @classmethod
    def of_squares(cls, errors: NDArray[np.float64]) -> Mean:
        """The tail is fitted before squaring, which would double the error of its shape."""
        with np.errstate(all="ignore"):
            mean = cls.of(errors**2)
        return (
            mean._replace(tails=(LargestValues(), LargestValues.of(np.abs(errors), 2))) if mean.tails[1].share else mean
        )

    @property
    def has_variance(self) -> bool:
        """As far as the values' tails can tell."""
        return math.isfinite(self.mcse) and max(tail.shape for tail in self.tails) < _NO_VARIANCE

    def error(self, printed_count: float) -> float:
        """The standard error of the gap between this mean and one of `printed_count` values."""
        return float(difference_error(self.mcse, self.size, printed_count))

    def p_value(self, printed: float, slack: float, printed_count: float) -> float:
        """The two-sided chance of so large a gap, for a mean of `printed_count` values that is within `slack`."""
        gap = abs(printed - self.value) - slack - 1e-9 * abs(self.value)
        if gap <= 0 or not self.mcse:
            return float(gap <= 0)
        is_above = bool(printed > self.value)
        gap_in_errors = min(gap / self.error(printed_count), 1e100)
        small_steps = self._by_small_steps(gap_in_errors, self.skewness * (1 if is_above else -1), printed_count)
        lower, upper = self.tails
        tail = upper if is_above else lower
        large_step = printed_count * tail.beyond(gap * printed_count)
        return min(1.0, 2 * (small_steps + large_step))

    def _by_small_steps(self, gap_in_errors: float, skewness: float, printed_count: float) -> float:
        """The gap is about t + bend t^2, by the first Cornish-Fisher term. On the short side no credit is taken."""
        theirs, ours = 1 / printed_count, 1 / self.size
        variance = theirs + ours
        from_our_spread = ours / (2 * math.sqrt(variance))  # which is low when our mean is low
        from_the_means = (theirs**2 - ours**2) / (6 * variance**1.5)
        bend = max(_MORE_SKEWED * skewness * (from_our_spread + from_the_means), 0.0)
        t = 2 * gap_in_errors / (1 + math.sqrt(1 + 4 * bend * gap_in_errors))
        freedom = min(2 * self.size / max(self.kurtosis - 1, 1e-9), self.size - 1)
        return float(special.stdtr(freedom, -t))


class Share(NamedTuple):
    """The share of `size` intervals that held the truth."""

    value: float
    mcse: float
    size: int

    def error(self, printed_count: float) -> float:
        """With half a miss and half a hit added, so that a coverage of 1 has an error too."""
        share = (self.value * self.size + 0.5) / (self.size + 1)
        return math.sqrt(share * (1 - share) * (1 / self.size + 1 / printed_count))

    def p_value(self, printed: float, slack: float, printed_count: float) -> float:
        """Fisher's exact test, for the count nearest to ours that the printed digits allow."""
        nearest = float(np.clip(self.value, printed - slack, printed + slack))
        if not 0 <= nearest <= 1:
            return 0.0
        trials = max(round(printed_count), 1)
        hits = round(nearest * trials)
        pooled = trials + self.size, hits + round(self.value * self.size), trials
        one_side = stats.hypergeom.cdf(hits, *pooled) if nearest < self.value else stats.hypergeom.sf(hits - 1, *pooled)
        return min(1.0, 2 * float(one_side))
