"""A failure mode's share among three or more: the chance that a unit which is run until it fails does so by that mode.

It is the integral over time of the mode's hazard times the survival of all the modes. A few quantiles of every mode cut
time into panels, so that no mode changes abruptly within one, however their spreads differ. Gauss's rule then
integrates each panel. The panels are held still, so a derivative is that of the integrand alone.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax.scipy.special import logsumexp

from jaxweibull.model.life_model import LifeModel
from jaxweibull.model.numerics.special import LOG_ZERO, log_failing
from jaxweibull.model.numerics.tracing import Scalar, value_and_slope
from jaxweibull.model.sample import Array
from jaxweibull.model.several.outlasting import log_minus_log

# The log cumulative hazards of each mode at the panels' ends. The integral stops when any mode reaches the last.
LEVELS = np.array([-14, -7, -2.5, 0, 1.6, 2.9, 5])
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)


class _Clock(NamedTuple):
    """A scale of time on which the ends of the system's support are infinitely far away."""

    low: float
    high: float

    @classmethod
    def of(cls, families: Iterable[LifeModel]) -> _Clock:
        """If only some of the modes can fail before time 0, that chance comes before the first panel."""
        supports = [family.support for family in families if family.positive_times]
        low = min((float(each.low) for each in supports), default=-math.inf)
        high = min((float(each.high) for each in supports), default=math.inf)
        return cls(low, high)

    def reading(self, time: Array) -> Array:
        if self.low == -math.inf:
            return time
        since = jnp.log(jnp.clip(time - self.low, 1e-300 + 1e-15 * self.low, 1e300))
        return since if self.high == math.inf else since - jnp.log(jnp.maximum(self.high - time, 1e-15 * self.high))

    def time(self, reading: Array) -> Array:
        if self.low == -math.inf:
            return reading
        if self.high == math.inf:
            return self.low + jnp.exp(reading)
        return self.low + (self.high - self.low) / (1 + jnp.exp(-reading))


def linked_share(
    is_own: Array,
    families: Iterable[LifeModel],
    quantiles: Array,
    log_cumulatives: Callable[[Array], Array],
    log_hazards: Callable[[Array], Array],
) -> Scalar:
    """-log(-log p), where p is one mode's share.

    Args:
        is_own: For each mode, whether it is that one.
        families: The modes' families.
        quantiles: By mode, the times at which it reaches the `LEVELS`. They must have no derivatives.
        log_cumulatives: From some times, the log cumulative hazards by mode and time.
        log_hazards: Likewise, the log hazards.
    """
    clock = _Clock.of(families)
    readings = clock.reading(quantiles)
    last = jnp.nanmin(readings[:, -1])
    ends = jnp.sort(jnp.fmin(jnp.append(readings[:, :-1], last), last))
    half_widths = jnp.diff(ends)[:, None] / 2
    nodes = ends[:-1, None] + half_widths * (1 + _NODES)
    times, slopes = value_and_slope(clock.time, jnp.append(ends[0], nodes))
    log_weights = jnp.log(jnp.ravel(half_widths * _WEIGHTS) * slopes[1:])

    cumulatives = log_cumulatives(times)
    log_survival = -jnp.exp(cumulatives[:, 1:]).sum(axis=0)
    within = log_weights + log_hazards(times)[:, 1:] + log_survival
    terms = jnp.hstack([log_failing(cumulatives[:, :1]), within])  # before the first panel, the modes hardly compete
    terms = jnp.where(jnp.isfinite(terms), terms, LOG_ZERO)
    by_mode = logsumexp(terms, axis=1)
    own = logsumexp(jnp.where(is_own, by_mode, LOG_ZERO))
    others = logsumexp(jnp.where(is_own, LOG_ZERO, by_mode))
    whole = jnp.logaddexp(own, others)
    return -log_minus_log(own - whole, others - whole)
