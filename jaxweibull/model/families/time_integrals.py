"""The mean, the variance and the entropy of a lifetime T, as integrals over time.

This suits a life whose quantiles take root finding, since it needs only six of them. It also suits a mixture, or a
hazard that changes abruptly, whose quantiles have a leap or a kink that no rule over them can follow.

The six quantiles cut time into five *panels*, and each panel has Gauss's rule in the log of time. The integral does
not depend on where the cuts are, so no derivative is taken of them. They only follow a moving end of the support.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxweibull.model.families.support import MovingSupport
from jaxweibull.model.numerics.roots import for_an_integral
from jaxweibull.model.numerics.special import steady_log
from jaxweibull.model.numerics.tracing import Flag, Numbers, Scalar, either, value_and_slope
from jaxweibull.model.sample import Array

# Values of log H. A distribution function keeps its digits up to the fifth, and high derivatives up to the sixth.
_CUTS = np.array([-30, -4, -0.4, 1.3, 3.2, 4.6])
_MIDDLE = 2  # the cut that is near the median
_IS_EARLY = (np.arange(len(_CUTS) - 1) < _MIDDLE)[:, None]  # by panel
_OVERFLOWED = 1e300  # a search for a later time stops near here
_UNDERFLOWED = 1e-280  # and one for an earlier time, whatever its unit
_MISSED_AT_A_JUMP = 0.05  # the share of the mass that the rule may miss where the density jumps

# Gauss's rule on (0, 1). The end itself is added with no weight, to show how the tail goes on from there.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)
_NODES = np.append((_NODES + 1) / 2, 1)
_WEIGHTS = np.append(_WEIGHTS / 2, 0)
_LATE_NODES = np.array([20, 26, 32])
_STEEPENING = 0.8  # a Weibull tail's power grows as H, and a lognormal's only as H^0.5

# The values of log H at which a `Rise` is given: by panel, Chebyshev's nine points.
KNOTS = _CUTS[:-1, None] + np.diff(_CUTS)[:, None] * (1 - np.cos(np.linspace(0, np.pi, 9))) / 2


class Rise(NamedTuple):
    """The distribution of a random rise in H, from the `logs` of its quantiles at the `KNOTS`."""

    logs: Array

    @property
    def at_the_cuts(self) -> Array:
        return jnp.append(self.logs[:, 0], self.logs[-1, -1])

    def cumulative(self, rises: Array) -> Array:
        """Its own cumulative hazard, at a rise for each of the rule's times. Newton's polynomial joins the knots."""
        first, last = self.logs[:, :1], self.logs[:, -1:]
        logs = steady_log(rises).reshape(len(KNOTS), -1)
        logs = jnp.clip(logs, first, last + 0.05 * (last - first))  # a rise that has overflowed is past the last knot
        differences: list[Array] = [KNOTS]
        for order in range(1, KNOTS.shape[1]):
            differences.append(jnp.diff(differences[-1]) / (self.logs[:, order:] - self.logs[:, :-order]))
        result: Numbers = 0.0
        for order, of_this_order in reversed(list(enumerate(differences))):
            result = of_this_order[:, :1] + (logs - self.logs[:, order, None]) * result
        return jnp.exp(result).ravel()


class _PowerTail(NamedTuple):
    """The life beyond the last panel, where its survival is taken to go on falling as a power of its age.

    Attributes:
        is_known: False if the life ends so steeply or so soon that rounding hides how. It is then given no tail.
        origin: The time that ages are counted from.
        ages: Three late ages in the last panel, the last at its end.
        hazards: H at those ages.
    """

    is_known: Flag
    origin: Scalar
    ages: Array
    hazards: Array

    def added_to(self, total: Scalar, centre: Scalar, power: int) -> Scalar:
        """Add the tail's part to the mean of (T - centre)^power.

        That is infinite if survival falls no faster than this power, or too unsteadily to give three digits. But a tail
        that is still steepening very far out is no power of the age, and is left out.
        """
        growth = jnp.diff(jnp.log(self.ages))
        earlier, later = jnp.diff(self.hazards) / growth
        drift = (later - earlier) / growth.mean()
        margin = later - power
        slope = power * (self.origin + self.ages[-1] - centre) ** (power - 1)
        part = slope * self.ages[-1] * jnp.exp(-self.hazards[-1]) / margin
        error = jnp.abs(part * drift) / margin**2
        is_steady = (margin > 0) & (error < 1e-3 * (jnp.abs(total + part) + jnp.abs(self.origin) ** power))
        hazard_ratio = jnp.sqrt(self.hazards[-1] / self.hazards[0])  # between where those two powers were measured
        is_steepening = (later > earlier * hazard_ratio**_STEEPENING) & (self.hazards[-1] > 50)
        without_tail = jnp.where(is_steepening | ~self.is_known, total, jnp.inf)
        return jnp.where(is_steady & self.is_known, total + part, without_tail)


class OverTime:
    """The integrals of one life.

    Args:
        time: Gives the times at which log H reaches some values. It must have no derivatives.
        cumulative: Gives H at a vector of times.
        support: The times that the life can take.
    """

    def __init__(
        self, time: Callable[[Array], Array], cumulative: Callable[[Array], Array], support: MovingSupport
    ) -> None:
        cuts, self._all_fail = _cuts(time)
        times, weights = _gauss_rule(cuts, _just_before(cuts), support.has_stated_start)
        self._times, stretch = value_and_slope(support.follow, times)
        self._weights = weights * stretch
        cuts = support.follow(cuts)
        self._middle = cuts[_MIDDLE]
        hazards = cumulative(self._times.ravel()).reshape(self._times.shape)
        self._tail = None if support.is_bounded else self._split_off_tail(hazards, cuts)

        # The chance of failing by each early time, and of outlasting each late one. It is 0 where H has no digits.
        is_resolved = (hazards > 0) & (hazards < jnp.inf)
        self._chances = jnp.where(is_resolved, jnp.where(_IS_EARLY, -jnp.expm1(-hazards), jnp.exp(-hazards)), 0)

    def _split_off_tail(self, hazards: Array, cuts: Array) -> _PowerTail:
        """The tail. It takes the last panel's place if the formula has lost its digits there."""
        is_as_cut = jnp.abs(hazards[-2:, -1] / np.exp(_CUTS[-2:]) - 1) < 0.01
        keeps_last = is_as_cut[-1]
        self._weights = jnp.concatenate([self._weights[:-1], jnp.where(keeps_last, self._weights[-1:], 0)])
        times, hazards = either(keeps_last, (self._times[-1], hazards[-1]), (self._times[-2], hazards[-2]))
        is_known = is_as_cut.any() & (jnp.abs(cuts[-2]) > _UNDERFLOWED)
        return _PowerTail(is_known, cuts[1], times[_LATE_NODES] - cuts[1], hazards[_LATE_NODES])

    def mean(self) -> Scalar:
        """E[T], which may be infinite."""
        return self._with_tail(self._middle + self._by_parts(1.0))

    def variance(self) -> Scalar:
        """Var[T], which may be infinite."""
        mean = self.mean()
        centre = jnp.where(jnp.isfinite(mean), mean, 0)
        total = (self._middle - centre) ** 2 + self._by_parts(2 * (self._times - centre))
        return jnp.where(jnp.isfinite(mean), self._with_tail(total, centre, power=2), jnp.inf)

    def half_mean_difference(self) -> Scalar:
        """E[T (2 F(T) - 1)], which is the integral of F (1 - F)."""
        return self._with_tail(jnp.sum(self._weights * self._chances * (1 - self._chances)))

    def _by_parts(self, slopes: Numbers) -> Scalar:
        """E[g(T)] - g(middle), from the slope of g at each of the times."""
        return jnp.sum(self._weights * np.where(_IS_EARLY, -1, 1) * self._chances * slopes)

    def _with_tail(self, total: Scalar, centre: Scalar = 0.0, power: int = 1) -> Scalar:
        if self._tail is not None:
            total = self._tail.added_to(total, centre, power)
        return jnp.where(self._all_fail, total, jnp.inf)


def entropy(
    time: Callable[[Array], Array],
    cumulative: Callable[[Array], Array],
    log_slope_of_time: Callable[[Array], Numbers] = lambda _: 0.0,
) -> Scalar:
    """E[-log f(T)], for a life whose support has no end but 0. It is NaN if the rule misses some of the mass.

    Another life is given on a clock that has that support, with the `log_slope_of_time` at each of its readings.
    """
    cuts, _ = _cuts(time)
    has_first_cut = jnp.abs(cuts[0]) > _UNDERFLOWED
    times, weights = _gauss_rule(cuts, jnp.where(has_first_cut, 0, _just_before(cuts)), has_start=False)
    hazards, slopes = value_and_slope(cumulative, times.ravel())
    log_densities = steady_log(slopes) - hazards
    is_resolved = (slopes > 0) & jnp.isfinite(log_densities)
    masses = jnp.where(is_resolved, weights.ravel() * jnp.exp(log_densities), 0)
    mean = masses @ jnp.where(is_resolved, log_slope_of_time(times.ravel()) - log_densities, 0) / masses.sum()
    reaches_the_end = jnp.any(is_resolved & (hazards > 15))
    allowed = jnp.where(has_first_cut & reaches_the_end, _MISSED_AT_A_JUMP, 1e-7)
    return jnp.where(jnp.abs(masses.sum() - 1) < allowed, mean, jnp.nan)


def _cuts(time: Callable[[Array], Array]) -> tuple[Array, Flag]:
    """The panels' ends, which never fall, and whether all units fail. An early end that is not found is put at 0."""
    with for_an_integral():
        quantiles = time(_CUTS)
    is_found = jnp.abs(quantiles) < _OVERFLOWED
    start = jnp.min(jnp.where(is_found, quantiles, 0), initial=0)
    return lax.cummax(jnp.where(is_found, quantiles, start)), is_found[-2]


def _just_before(cuts: Array) -> Scalar:
    """A time a little before the first cut. Counted from there, no age is too small to matter to the mean."""
    least_mean_age = jnp.max((cuts - cuts[0]) * np.exp(-np.exp(_CUTS)))
    return cuts[0] - 1e-2 * least_mean_age


def _gauss_rule(cuts: Array, origin: Scalar, has_start: bool) -> tuple[Array, Array]:
    """The times and their weights, by panel and node. In each panel the rule is in the log of the age since `origin`.

    A life with no start may have a long tail below 0. Its ages are then counted from a cut across the middle instead.
    """
    starts = cuts[:-1, None]
    across = jnp.where(_IS_EARLY, cuts[_MIDDLE + 1], cuts[_MIDDLE - 1])
    ages = starts - jnp.where(has_start | (cuts[0] >= 0), origin, across)
    growth = jnp.log1p(jnp.diff(cuts)[:, None] / ages)
    growth = jnp.where(jnp.isfinite(growth), growth, 0)
    gained = ages * jnp.expm1(growth * _NODES)
    return starts + gained, (ages + gained) * growth * _WEIGHTS
