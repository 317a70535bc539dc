"""Tests where a climb ended: on a true peak, on a bound or a jump, or on its way to an edge.

On a bound of one parameter, the others usually have a peak. One that has none is *loose*, for one of two reasons.
It may have left the model, as a mixture's component does at a weight of 0: any value of it is then a maximum. Or it may
have been running to an end of its own range: there is then no maximum.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from jaxweibull.inference.derivatives import hessian, partials, positive_inverse
from jaxweibull.inference.search.coordinates import Chart
from jaxweibull.inference.search.newton import Peak
from jaxweibull.inference.search.survey import Summit
from jaxweibull.model.numerics.tracing import Flag, Scalar, Vector
from jaxweibull.model.sample import Array

# The log gap from a threshold to the nearest time, over its unit, beyond which it has run away.
NEAREST, FARTHEST = -25.0, 9.0
ARRIVING = -12.0  # the log gap below which a climb that has flattened out was on its way to that time
_LEVEL = 1e4  # a chart's coordinates are of order one, so a variance above this means a level stretch, not a peak
PLATEAU = 1e5  # and one above this means a plateau, however short the climb was
_RAN_FAR = 12.0  # a climb that has come this far, and stops on a level stretch, was stopped by rounding
_LEAST_FALL = 0.01  # in the function, which shows that the loose parameters still matter to it
_LEAST_SHARE = 1e-3  # of a quantity's steepest slope, which shows that a loose parameter matters to the quantity

Function = Callable[[Vector], Scalar]
_Ends = TypeVar("_Ends", Peak, Summit)


def are_peaks(chart: Chart, ends: Summit) -> Array:
    """Which of a survey's climbs ended on a rounded peak.

    Far out on a level stretch, rounding can make a climb seem to converge. Only the first climb is trusted there.
    """
    is_later = np.arange(len(ends.x)) > 0
    return ends.converged & ~(_are_level(chart, ends).any(axis=1) & is_later)


def are_maxima(chart: Chart, function: Function, start: Vector, ends: Summit) -> Array:
    """Which of a survey's climbs ended on a local maximum: a rounded peak, a jump or a bound."""
    found = are_peaks(chart, ends)
    if chart.jumps.any():
        found |= jax.vmap(lambda end: at_jumps(chart, end.peak).converged)(ends)
    if chart.is_bent:
        found |= jax.lax.map(partial(rests_on_bound, chart, function, start), ends)
    return found


def without_false_stops(chart: Chart, start: Vector, ends: Summit) -> Summit:
    """A survey's climbs, where each that rounding stopped on its way to an edge counts as flat."""
    ran_far = jnp.abs(ends.x - jnp.array(start)) > _RAN_FAR
    return _counted_as_flat(ends, (ran_far & _are_level(chart, ends)).any(axis=1))


def flat_on_a_plateau(chart: Chart, peak: Peak) -> Peak:
    """The peak, or a flat end if it only seems to be one, as any point of a plateau may."""
    return _counted_as_flat(peak, jnp.any(_are_level(chart, Summit.of(peak), PLATEAU)))


def _counted_as_flat(ends: _Ends, is_false: Flag) -> _Ends:
    """The ends of climbs, where each that converged on a false peak is flat instead."""
    changes = jnp.logical_and(ends.converged, is_false)
    return ends._replace(converged=ends.converged & ~changes, flat=ends.flat | changes)


def at_jumps(chart: Chart, peak: Peak) -> Peak:
    """A climb that flattened out only because the gaps at jumps were closing has found a maximum: they are closed."""
    x = list(peak.x)
    arrived: Flag = False
    steady: Flag = True
    for index, is_jump in enumerate(chart.jumps.tolist()):
        closing = is_jump & (chart.log_gap(peak.x, index) < ARRIVING)
        x[index] = jnp.where(closing, NEAREST, x[index])
        arrived |= closing
        steady &= closing | ((peak.pivots[index] > 0) & (peak.covariance[index][index] < _LEVEL))
    found = peak.flat & arrived & steady
    return peak._replace(x=tuple(x), converged=peak.converged | found, flat=peak.flat & jnp.logical_not(found))


def rests_on_bound(chart: Chart, function: Function, start: Vector, end: Summit) -> Flag:
    """Whether a climb from `start` flattened out on a bound, with no parameter running away."""
    undone = jnp.where(_are_loose(chart, end), jnp.array(start), end.x)
    ran_away = jnp.less(function(tuple(undone)), end.height - _LEAST_FALL)
    return ~ran_away & end.flat & chart.place(tuple(end.x)).on_bound


def is_arbitrary(chart: Chart, maximum: Summit, slope: Array) -> Flag:
    """Whether a quantity with this gradient depends on a parameter that has left the model."""
    matters = jnp.abs(slope) > _LEAST_SHARE * jnp.abs(slope).max()
    return chart.place(tuple(maximum.x)).on_bound & (matters & _are_loose(chart, maximum)).any()


def is_on_level_ground(chart: Chart, function: Function, x: Vector, weight: Scalar) -> Flag:
    """Whether x is on a level ridge or a plateau, where a climb seems to converge. Interval data can make both.

    The function is `weight` times one of the usual size.
    """
    covariance, _ = positive_inverse(hessian(partials(function, x, 2, of_data=True), len(x), -1))
    sized = np.flatnonzero(~chart.are("real"))
    return jnp.any(jnp.array([covariance[i][i] > _LEVEL / weight for i in sized], bool))


def _are_level(chart: Chart, ends: Summit, least_variance: float = _LEVEL) -> Array:
    """For each climb and coordinate, whether the function is level."""
    return (ends.deviations**2 > least_variance) & ~chart.unsized


def _are_loose(chart: Chart, end: Summit) -> jax.Array:
    """For each coordinate, whether the function is level in it though it is on no bound."""
    squared_size = jnp.where(chart.are("real"), 1 + end.x**2, 1)
    is_inside = jnp.array(chart.eased(tuple(end.x))) == end.x
    return (end.deviations**2 > _LEVEL * squared_size) & is_inside & ~chart.gaps  # a threshold has causes of its own
