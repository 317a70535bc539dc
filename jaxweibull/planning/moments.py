"""Moments of the cumulative hazard at each failure, from its Laplace transform.

With r_1 > r_2 > ... units at risk, the cumulative hazard H_i at failure i is a sum of independent
exponentials with rates r_1 .. r_i, so L_i(t) = E exp(-t H_i) is the product of r / (r + t). With
u = log t, W = 1 + log H and Euler's constant g, differences from a unit exponential X are

    E W   - E W(X)   = integral of (1 / (1 + t) - L(t)) du
    E W^2 - E W(X)^2 = integral of (1 / (1 + t) - L(t)) 2 (1 - g - u) du

and for any whole k > a,

    E H^a = integral of t^(k - a) E[H^k exp(-t H)] du / Gamma(k - a).

The transforms are sums and products of positive numbers, so unlike the partial fractions of the
density of H they keep their precision however many failures there are. The tests hold the information and the
expected times to 1e-11 of those alternating sums in high-precision arithmetic, at m = 100 and, for the
information, m = 300.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Counts = NDArray[np.int64]

_STEP = 0.25  # the trapezoid rule's error is about exp(-pi^2 / step)
_BELOW, _ABOVE = 5.0, 2.0  # the integrands are plain exponentials in u outside (-5, log(units) + 2)
_TAIL = 3.6  # a stretched tail of this length covers exp(3.6) = 37 in u, where exp(-37) is rounding


class SchemeMoments(NamedTuple):
    """What the criteria and limits need to know of each scheme, at scale 1."""

    first: Floats  # the sum over failures of E W
    second: Floats  # the sum over failures of E W^2
    duration: Floats


@dataclass(frozen=True)
class Stretches:
    """A batch of equally long stretches of consecutive failures, each a whole scheme or part of one.

    H is the cumulative hazard gained within the stretch.
    """

    withdrawals: Counts  # (stretch, failure)
    total: Floats  # (stretch, node): the sum over failures of L(t)
    tilted: Floats  # (j, stretch, node): E[H^j exp(-t H)] / j! at the last failure

    def __len__(self) -> int:
        return len(self.withdrawals)

    def __getitem__(self, rows: slice) -> Stretches:
        return Stretches(self.withdrawals[rows], self.total[rows], self.tilted[:, rows])

    @staticmethod
    def stack(batches: Sequence[Stretches]) -> Stretches:
        """Several batches as one."""
        return Stretches(
            np.concatenate([batch.withdrawals for batch in batches]),
            np.concatenate([batch.total for batch in batches]),
            np.concatenate([batch.tilted for batch in batches], axis=1),
        )

    def followed_by(self, later: Stretches) -> Stretches:
        """Each of these followed by each of `later`, which varies fastest."""
        orders, _, nodes = self.tilted.shape
        before = self.tilted[:, :, None]
        tilted = before * later.tilted[0]
        for j in range(1, orders):
            tilted[j:] += before[:-j] * later.tilted[j]
        total = self.total[:, None] + before[0] * later.total
        withdrawals = np.hstack(
            [np.repeat(self.withdrawals, len(later), axis=0), np.tile(later.withdrawals, (len(self), 1))]
        )
        return Stretches(withdrawals, total.reshape(-1, nodes), tilted.reshape(orders, -1, nodes))


class Integrator:
    """The trapezoid rule for tests of up to `units` units, with both tails stretched exponentially."""

    def __init__(self, units: int, shape: float) -> None:
        low, high = -_BELOW, math.log(units) + _ABOVE
        v = np.arange(low - _TAIL, high + _TAIL + _STEP, _STEP)
        u = v - np.exp(low - v) + np.exp(v - high)
        du = _STEP * (1 + np.exp(low - v) + np.exp(v - high))
        self._t = np.exp(u)

        mean = 1 - np.euler_gamma
        self._log_weights = np.stack([du, 2 * (mean - u) * du])
        self._offsets = np.array([mean, mean**2 + math.pi**2 / 6]) + self._log_weights @ (1 / (1 + self._t))

        self._order = math.ceil(1 / shape) + 1  # k - a >= 1, so the integrand falls at least as fast as t
        excess = self._order - 1 / shape
        self._time_weights = math.factorial(self._order) / math.gamma(excess) * self._t**excess * du

    def stretches(self, at_risk: int, withdrawals: Counts) -> Stretches:
        """The transforms of each row of `withdrawals`, starting with `at_risk` units."""
        count, length = withdrawals.shape
        total, falls = np.zeros((2, count, len(self._t)))
        for done, (rate, tilted) in enumerate(self._failures(at_risk, withdrawals)):
            total += tilted[0]
            falls += (length - done) / rate * tilted[0]
        # At small t, L is nearly 1 and rounding piles up in its sum. Its falls, t L / r, keep their digits.
        total = np.where(self._t < 1, length - self._t * falls, total)
        return Stretches(withdrawals, total, tilted)

    def moments(self, schemes: Stretches) -> SchemeMoments:
        """The moments of whole schemes."""
        first, second = self._log_moments(schemes)
        return SchemeMoments(first, second, schemes.tilted[-1] @ self._time_weights)

    def joint_moments(self, early: Stretches, late: Stretches) -> SchemeMoments:
        """`moments(early.followed_by(late))` as matrix products, without forming the schemes."""
        logs = self._log_moments(early) + late.withdrawals.shape[1] * self._offsets[:, None]
        first, second = logs[:, :, None] - (early.tilted[0] * self._log_weights[:, None]) @ late.total.T
        duration = np.hstack(list(early.tilted * self._time_weights)) @ np.hstack(list(late.tilted[::-1])).T
        return SchemeMoments(first.ravel(), second.ravel(), duration.ravel())

    def time_on_test(self, units: int, schemes: Counts) -> Floats:
        """The expected sum over all units of the time until each fails or is withdrawn, at scale 1."""
        total = np.zeros(len(schemes))
        for withdrawn, (_, tilted) in zip(schemes.T, self._failures(units, schemes), strict=True):
            total += (withdrawn + 1) * (tilted[-1] @ self._time_weights)
        return total

    def _log_moments(self, stretches: Stretches) -> Floats:
        length = stretches.withdrawals.shape[1]
        return length * self._offsets[:, None] - self._log_weights @ stretches.total.T

    def _failures(self, at_risk: int, withdrawals: Counts) -> Iterator[tuple[Floats, Floats]]:
        """The units at risk and `Stretches.tilted`, which is updated in place, at each failure in turn."""
        tilted = np.zeros((self._order + 1, len(withdrawals), len(self._t)))
        tilted[0] = 1
        rate = np.full((1, 1), float(at_risk))
        for withdrawn in withdrawals.T:
            spacing = 1 / (rate + self._t)
            tilted *= rate * spacing
            for j in range(self._order):
                tilted[j + 1] += spacing * tilted[j]
            yield rate, tilted
            rate = rate - 1 - withdrawn[:, None]
