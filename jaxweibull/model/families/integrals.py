"""The mean, the variance and the entropy of a lifetime T, as sums over 45 of its quantiles.

The cumulative hazard H(T) is standard exponential for every family, so one rule serves all. It needs quantiles that
change smoothly with H. `time_integrals.py` has the rule for the other lives.
"""

from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxweibull.model.numerics.roots import for_an_integral
from jaxweibull.model.numerics.tracing import Numbers, Scalar, value_and_slope
from jaxweibull.model.sample import Array

# A double-exponential rule: its nodes are values of log H, and its weights are their probabilities.
_STEPS = np.arange(-3.6, 5.3, 0.2)
LOG_HAZARDS = _STEPS - np.exp(-_STEPS)
_PROBABILITIES = 0.2 * (1 + np.exp(-_STEPS)) * np.exp(LOG_HAZARDS - np.exp(LOG_HAZARDS))


class OverQuantiles:
    """The integrals of one life, whose `time` gives the times at which log H reaches some values."""

    def __init__(self, time: Callable[[Array], Array]) -> None:
        with for_an_integral():
            self._times = time(LOG_HAZARDS)

    def mean(self) -> Scalar:
        """E[T], which may be infinite."""
        return _integral(self._times)

    def variance(self) -> Scalar:
        """Var[T], which may be infinite."""
        mean = self.mean()
        spread = _integral((self._times - jnp.where(jnp.isfinite(mean), mean, 0)) ** 2)
        return jnp.where(jnp.isfinite(mean), spread, jnp.inf)

    def half_mean_difference(self) -> Scalar:
        """E[T (2 F(T) - 1)]."""
        return _integral(self._times, 1 - 2 * np.exp(-np.exp(LOG_HAZARDS)))


def entropy(time: Callable[[Array], Array]) -> Scalar:
    """E[-log f(T)], which is E[H] + E[log dT/dH]. It is NaN if rounding hides more than a trace of the mass."""
    _, slopes = value_and_slope(time, LOG_HAZARDS)
    resolved = (slopes > 1e-300) & jnp.isfinite(slopes)
    size = lax.stop_gradient(jnp.where(resolved, slopes, 1))  # taken out, or the log's derivatives would overflow
    logs = jnp.log(jnp.where(resolved, slopes, 1) * (1 / size)) + jnp.log(size)
    total = 1 + jnp.where(resolved, logs - LOG_HAZARDS, 0) @ _PROBABILITIES
    return jnp.where(~resolved @ _PROBABILITIES < 1e-7, total, jnp.nan)


def _integral(times: Array, factor: Numbers = 1.0) -> Scalar:
    """E[T factor], with both given at the nodes."""
    terms = times * _PROBABILITIES * factor
    resolved = jnp.isfinite(terms)
    terms = jnp.where(resolved, terms, 0)
    last = jnp.max(jnp.where(resolved, jnp.arange(len(terms)), 0))
    settled = jnp.abs(terms[last]) < 1e-9 * jnp.abs(terms).sum()
    return jnp.where(settled, terms.sum(), _with_power_tail(times, factor, last))


def _with_power_tail(times: Array, factor: Numbers, last: Scalar) -> Scalar:
    """The integral where the rule ends too soon, if the time goes on as exp(slope H): infinite from a slope of 1.

    A formula's last finite values may have lost their digits, so the slope is read where it is steadiest.
    """
    hazards = np.exp(LOG_HAZARDS)
    nodes = np.arange(len(times))
    logs = jnp.log(times)
    slopes = jnp.diff(logs, prepend=jnp.nan) / np.diff(hazards, prepend=np.nan)
    changes = jnp.abs(jnp.diff(slopes, prepend=jnp.nan))
    steadiest = jnp.argmin(jnp.where((nodes <= last) & (nodes > last - 6) & jnp.isfinite(changes), changes, jnp.inf))
    slope = slopes[steadiest]
    reached = jnp.asarray(hazards)[steadiest]
    asymptote = jnp.exp(logs[steadiest] + slope * (hazards - reached))
    beyond_rule = jnp.exp(logs[steadiest] - slope * reached) / (1 - slope) - asymptote @ _PROBABILITIES
    total = (jnp.where(nodes <= steadiest, times, asymptote) * factor) @ _PROBABILITIES + beyond_rule
    error = jnp.exp(logs[steadiest] - reached) * changes[steadiest] / (1 - slope) ** 2
    far_enough = jnp.asarray(hazards)[last] > 15  # or some units may never fail
    return jnp.where((slope < 1) & far_enough & (error < 1e-3 * total), total, jnp.inf)
