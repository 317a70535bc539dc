"""The search for a function's other peaks, and for edges where it is higher or stays level.

The *ridge* of a coordinate is the path on which that coordinate is held at each value and the others are at their best.
After a first climb, the search walks each ridge both ways until the function has fallen far. It then climbs freely from
the highest bump that the walk crossed, and from the walk's end if the ridge was still rising there.

Far out on a ridge a formula may lose its digits, and seem higher than it is. So the search for a maximum is *wary*: it
leaves a ridge that has levelled off, and does not believe a climb that ends where the digits are lost.

Every climb, held or free, is one more turn of a loop around the same `maximise`, which is therefore compiled once.
"""

from __future__ import annotations

from collections.abc import Callable
from enum import IntEnum
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxweibull.inference.search.hoisting import hoisted
from jaxweibull.inference.search.newton import Peak, maximise
from jaxweibull.model.numerics.tracing import Flag, Integer, Scalar, Vector, either
from jaxweibull.model.sample import Array

_FIRST, _WALK, _FROM_BUMP, _FROM_END = range(4)  # the kinds of climb

_REACH = 30.0  # of a walk, in the coordinate's units
_FIRST_STEP = 2.5  # in standard deviations, and at most one unit
_GROWTH = 1.6  # from one step to the next, up to one unit or a quarter of the distance walked
_MOST_STUMBLES = 3  # steps of a walk that lose the ridge, and are taken again shorter
_RISE = 1e-4  # the least change of height that a walk notices near the top
_LEVEL_SHARE = 0.05  # of a walk's tolerance: a full step that changes the height by less is level
_LEVEL_STEPS = 2  # in a row, after which a wary walk takes the ridge to have reached its limit
_MOVED = 0.01  # a change of height which shows that a walk did not begin on a level stretch
_HIGHER = 1e-5  # the margin by which one height must pass another to count as above it
_APART = 5.0  # standard deviations between two peaks, beyond which a chain or a grid about one may miss the other
_LEAST_SHARE = -35.0  # the log of a mass, over the highest peak's, that even an exact method may leave out
_MATTERS = 0.003  # the least shift of a parameter's mean that matters, in its standard deviations
_STEEP = 0.7  # a slope of the log density too steep for a shelf
_SHELF_FALL = 60.0  # how far the log density has fallen where a grid leaves a shelf
_SHELF_SLOPES = 1e-5, 1e-3  # a shelf's slope is held within this range when it sets the shelf's length


class Terrain(IntEnum):
    """What lies beyond the highest peak. A *shelf* is a nearly level stretch on which a parameter goes to 0."""

    NOTHING = 0
    FAINT = 1  # a peak or a shelf with too little mass to matter to an approximation
    NEAR_PEAK = 2
    FAR_PEAK = 3
    SHELF = 4
    HIDDEN_PEAK = 5  # one that a grid's first axis cannot tell from the highest, or a third
    HIGHER_EDGE = 6


class Summit(NamedTuple):
    """A `Peak` in whole arrays."""

    x: Array
    height: Scalar
    covariance: Array
    pivots: Array
    converged: Flag
    flat: Flag

    @classmethod
    def of(cls, peak: Peak) -> Summit:
        return cls(*map(jnp.array, peak))

    @property
    def peak(self) -> Peak:
        return Peak(tuple(self.x), self.height, [list(row) for row in self.covariance], tuple(self.pivots), *self[4:])

    @property
    def deviations(self) -> jax.Array:
        return jnp.sqrt(jnp.diagonal(self.covariance, axis1=-2, axis2=-1))

    @property
    def log_mass(self) -> Array:
        """The log of the peak's mass by Laplace's approximation, up to a constant."""
        return self.height - jnp.log(jnp.abs(self.pivots)).sum(axis=-1) / 2


class Survey(NamedTuple):
    """What a search found beyond the highest peak.

    Attributes:
        terrain: A `Terrain`.
        other: The highest point towards an edge; for a posterior, the next peak by mass. If there is none, the peak.
        shelves: For each coordinate of a posterior, the length of its shelf, or 0.
    """

    terrain: Integer
    other: Summit
    shelves: Array

    @classmethod
    def of_one_peak(cls, peak: Peak) -> Survey:
        return cls(jnp.int8(Terrain.NOTHING), Summit.of(peak), jnp.zeros(len(peak.x)))


class Climbs(NamedTuple):
    """The free climbs of a search, in order, and the end of each coordinate's walk towards lower values.

    Attributes:
        summits: Where each climb ended. One that was not needed has a height of minus infinity.
        log_mass: At the end of each such walk, the log of the mass in one unit of its coordinate.
        slope: How fast the height was falling there.
    """

    summits: Summit
    log_mass: Array
    slope: Array


class _Walk(NamedTuple):
    """A walk along a ridge, at its last point. The next is near `x + step * tangent`."""

    x: Array
    height: Scalar
    log_mass: Scalar
    tangent: Array
    slope: Scalar
    step: Scalar
    distance: Scalar
    top: Scalar  # the height at which it began
    rising: Flag
    bump: Array  # the highest local maximum that it has crossed
    bump_height: Scalar
    stumbles: Integer
    level_steps: Integer  # how many of its last steps were level

    @classmethod
    def from_peak(cls, first: Summit, start: Array, heading: Array, unit: Scalar) -> _Walk:
        """If the first climb found no peak, the walk begins at the `start`, whose height is not yet known."""
        along = (first.covariance * heading).sum(axis=1)
        variance = (along * heading).sum()
        height = jnp.where(first.converged, first.height, jnp.inf)
        x = jnp.where(first.converged, first.x, start)
        tangent = unit * jnp.where(first.converged, along / variance, heading)
        step = jnp.where(first.converged, jnp.minimum(_FIRST_STEP * jnp.sqrt(variance) / unit, 1), 0.25)
        return cls(x, height, -jnp.inf, tangent, 0.0, step, 0.0, height, False, x, -jnp.inf, 0, 0)

    @property
    def tolerance(self) -> jax.Array:
        """Far below the top, a rough height will do."""
        return _RISE + 0.02 * jnp.where(self.height < self.top, self.top - self.height, 0)

    def reaching(self, found: Summit, fall: Scalar) -> _Walk:
        """The walk after one more held climb."""
        change = found.height - self.height
        falls = change < -self.tolerance
        is_bump = self.rising & falls & (self.height > self.bump_height)
        distance = self.distance + self.step
        is_first = jnp.isinf(self.height)  # which counts as a bump until there is a true one
        is_level = (jnp.abs(change) < _LEVEL_SHARE * self.tolerance) & (self.step >= 1)
        onward = _Walk(
            x=found.x,
            height=found.height,
            log_mass=found.log_mass,
            tangent=jnp.where(is_first, self.tangent, (found.x - self.x) / self.step),
            slope=-change / self.step,
            step=jnp.minimum(_GROWTH * self.step, jnp.maximum(distance / 4, 1)),
            distance=distance,
            top=jnp.where(is_first, found.height, self.top),
            rising=(change > self.tolerance) | (self.rising & ~falls),
            bump=jnp.where(is_first, found.x, jnp.where(is_bump, self.x, self.bump)),
            bump_height=jnp.where(is_first, -1e300, jnp.where(is_bump, self.height, self.bump_height)),
            stumbles=self.stumbles,
            level_steps=jnp.where(is_level, self.level_steps + 1, 0),
        )
        is_sound = found.converged | found.flat | (found.height > onward.top - fall)
        again = self._replace(step=self.step / 3, stumbles=self.stumbles + 1)
        return either(is_sound & jnp.isfinite(found.height + found.x.sum()), onward, again)

    def has_levelled_off(self, first: Summit) -> Flag:
        """Whether the ridge has reached its limit. A walk that began on a level stretch may yet come to a peak."""
        has_moved = jnp.abs(self.height - self.top) > _MOVED
        return (self.level_steps >= _LEVEL_STEPS) & (first.converged | has_moved)

    def goes_on(self, fall: Scalar) -> Flag:
        return (self.height >= self.top - fall) & (self.distance < _REACH) & (self.stumbles < _MOST_STUMBLES)


def climbs(
    function: Callable[[Vector], Scalar],
    start: Vector,
    axes: tuple[int, ...],
    falls: Callable[[Vector], Array],
    unsized: Array,
    tolerance: Scalar = 1e-9,
    wary: bool = False,
    **options: Any,
) -> Climbs:
    """Climb from `start`, and then walk the ridges of the coordinates `axes`.

    Args:
        function: What to climb.
        start: Where the first climb begins.
        axes: The positions of the coordinates whose ridges may be walked.
        falls: Given the first climb's end, how far each coordinate's ridge may fall. One that is 0 is not walked.
        unsized: Which coordinates are not of order one. They are walked in standard deviations, if those are longer.
        tolerance: That of `maximise` in the free climbs.
        wary: Whether to guard against rounding far out. A posterior's shelves must be walked to their ends instead.
        options: Its other options.
    """
    origin = jnp.array(start, float)
    size = len(origin)
    function = hoisted(function, tuple(origin))
    legs = [side * np.eye(size)[axis] for axis in axes for side in (-1, 1)]
    kinds = np.array([_FIRST, *[_WALK, _FROM_BUMP, _FROM_END] * len(legs)])
    headings = np.vstack([np.zeros(size), np.repeat(legs, 3, axis=0)])
    nowhere = Summit(origin, -jnp.inf, jnp.eye(size), jnp.ones(size), False, False)

    def climb(begin: Array, held: Array, tolerance: Scalar, steps: Integer, is_first: Flag) -> Summit:
        def holding(x: Vector) -> Scalar:
            pull = sum(jnp.where(held[i], x[i] - begin[i], 0) ** 2 for i in range(size))
            return function(tuple(jnp.where(held[i], begin[i], x[i]) for i in range(size))) - pull / 2

        is_wary = jnp.logical_not(is_first) if wary else None
        return Summit.of(maximise(holding, tuple(begin), tolerance=tolerance, max_steps=steps, wary=is_wary, **options))

    def stage(state: tuple[Summit, Array, _Walk], plan: tuple[Array, Array]) -> tuple[Any, Any]:
        first, all_falls, walk = state
        kind, heading = plan
        walking = kind == _WALK
        along = heading != 0
        fall = jnp.where(along, all_falls, 0).sum()
        unit = jnp.max(jnp.where(along & unsized & first.converged, first.deviations, 1), initial=1)
        walk = either(walking, _Walk.from_peak(first, origin, heading, unit), walk)

        def once_more(turn: tuple[jax.Array, Summit, Array, _Walk]) -> tuple[jax.Array, Summit, Array, _Walk]:
            _, _, all_falls, walk = turn
            begin = lax.select_n(kind.astype(jnp.int32), origin, walk.x + walk.step * walk.tangent, walk.bump, walk.x)
            steps = jnp.where(kind == _FIRST, 200, jnp.where(walking, 20, 60))
            found = climb(begin, along & walking, jnp.where(walking, walk.tolerance, tolerance), steps, kind == _FIRST)
            walk = either(walking, walk.reaching(found, fall), walk)
            goes_on = walking & walk.goes_on(fall)
            if wary:
                goes_on &= jnp.logical_not(walk.has_levelled_off(first))
                known = jnp.where(kind == _FROM_BUMP, walk.bump_height, walk.height)
                unclimbed = nowhere._replace(x=begin, height=known)  # which is no peak, but may be a higher edge
                found = either(jnp.isnan(found.height) & (kind != _FIRST), unclimbed, found)
            all_falls = jnp.where(kind == _FIRST, falls(tuple(found.x)), all_falls)
            return goes_on, found, all_falls, walk

        is_due = jnp.array([True, fall > 0, walk.bump_height > -jnp.inf, walk.rising])[kind]
        _, found, all_falls, walk = lax.while_loop(lambda turn: turn[0], once_more, (is_due, nowhere, all_falls, walk))
        log_mass = jnp.where(walk.distance >= _REACH, walk.log_mass, -jnp.inf)
        return (either(kind == _FIRST, found, first), all_falls, walk), (found, log_mass, walk.slope)

    before = nowhere, jnp.zeros(size), _Walk.from_peak(nowhere, origin, headings[1], 1.0)
    before, nowhere = jax.tree.map(lambda leaf: jnp.asarray(leaf, jnp.result_type(leaf)), (before, nowhere))
    _, (summits, log_mass, slope) = lax.scan(stage, before, (kinds, headings))
    downwards = np.flatnonzero((kinds == _WALK) & (headings.sum(axis=1) < 0))
    return Climbs(_at(summits, np.flatnonzero(kinds != _WALK)), log_mass[downwards], slope[downwards])


def highest(summits: Summit, is_peak: Array) -> tuple[Summit, Summit, Flag]:
    """The highest peak, or else the first climb's end; the highest point of all; and whether that is higher."""
    heights = jnp.where(jnp.isnan(summits.height), -jnp.inf, summits.height)
    later = np.arange(len(heights)) > 0
    best = _at(summits, jnp.argmax(jnp.where(is_peak, heights - _HIGHER * later, -jnp.inf)))
    edge = _at(summits, jnp.argmax(heights))
    return best, edge, edge.height > best.height + 2 * _HIGHER + 1e-10 * jnp.abs(best.height)


def of_maximum(summits: Summit, is_peak: Array, edges_count: Flag) -> tuple[Peak, Survey]:
    """The highest peak, and whether the function is higher towards an edge."""
    best, edge, is_higher = highest(summits, is_peak)
    terrain = jnp.where(is_higher & edges_count, Terrain.HIGHER_EDGE, Terrain.NOTHING)
    return best.peak, Survey(terrain.astype(jnp.int8), edge, jnp.zeros_like(best.x))


def of_posterior(found: Climbs, is_peak: Array, logs: Array, gaps: Array) -> tuple[Peak, Survey]:
    """The highest peak of a density, and the other peaks and shelves that hold mass.

    Every coordinate must be among the search's axes.
    `logs` says which coordinates are logs of their parameters, so that a peak far up one of them moves its mean more.
    `gaps` says which are a threshold's. Its parameter stays finite as the gap closes, so it has no shelf.
    """
    summits = found.summits
    best, _, is_higher = highest(summits, is_peak)

    def differs_from(one: Summit) -> Array:
        return (jnp.abs(summits.x - one.x) > 0.05 * jnp.minimum(summits.deviations, one.deviations)).any(axis=1)

    log_share = jnp.where(is_peak & differs_from(best), summits.log_mass - best.log_mass, -jnp.inf)
    offset = summits.x - best.x
    shift = jnp.maximum(jnp.abs(offset), jnp.where(logs, jnp.expm1(jnp.minimum(offset, 30)), 0))
    matters = log_share + jnp.log((shift / best.deviations).max(axis=1)) > np.log(_MATTERS)

    second = jnp.argmax(log_share)
    has_other = log_share[second] > _LEAST_SHARE
    other = either(has_other, _at(summits, second), best)
    distance = jnp.abs(other.x - best.x)
    is_far = matters[second] & (distance > _APART * best.deviations).any()
    is_in_line = distance[0] < 3 * (best.deviations[0] + other.deviations[0])
    is_hidden = is_far & is_in_line & (distance > _APART * best.deviations)[1:].any()

    slope = jnp.maximum(found.slope, _SHELF_SLOPES[0])
    on_shelf = jnp.where((slope < _STEEP) & ~gaps, found.log_mass - jnp.log(slope) - best.log_mass, -jnp.inf)
    length = jnp.where(on_shelf > -jnp.inf, _SHELF_FALL / jnp.minimum(slope, _SHELF_SLOPES[1]), 0)
    shelf_matters = on_shelf.max() > np.log(_MATTERS)
    shelves = jnp.where(shelf_matters & ~gaps, length.max(), length)  # one shelf can hide another from the walks

    cases = {
        Terrain.HIDDEN_PEAK: is_hidden | is_higher | (matters & differs_from(other)).any(),
        Terrain.SHELF: shelf_matters,
        Terrain.FAR_PEAK: is_far,
        Terrain.NEAR_PEAK: matters[second],
        Terrain.FAINT: has_other | (on_shelf.max() > _LEAST_SHARE),
    }
    terrain = jnp.select(list(cases.values()), [np.int8(each) for each in cases], np.int8(Terrain.NOTHING))
    return best.peak, Survey(terrain, other, shelves)


def _at(summits: Summit, index: Array) -> Summit:
    return jax.tree.map(lambda leaf: leaf[index], summits)
