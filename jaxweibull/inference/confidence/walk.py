"""The state of a walk along a profile: its bracket on the interval's end, its next stride, and its signs to stop.

Distances are in standard errors, and r is the root of the deviance. The interval ends where r reaches z.
"""

from __future__ import annotations

from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxweibull.inference.confidence.correction import Canonical, profile_slope
from jaxweibull.inference.derivatives import Local
from jaxweibull.model.numerics.tracing import Flag, Integer, Scalar, either

STALLED = 1e-4  # a stride so short that the quantity must be at an end of its own range
_LAST_SHARE = 0.01  # of the distance walked: a stride that fails though so short is at the limit of the numbers
_FLAT = 1e-7  # a fall in the objective over a long stride, after which it has reached its limit
_NARROW = 0.01  # a bracket in which the correction can change much only by jumping

# Tolerances on r at the interval's end.
_TOLERANCE = 1e-5  # a last secant step then gains several digits
_ROUGH_TOLERANCE = 1e-3  # where the climbs cannot be exact
_NEAR_ENOUGH = 0.02  # where the end is bracketed, but no climb gets nearer to it


class Spot(NamedTuple):
    """What is known at one point: the objective, the quantity's distance, and a free location's log gap."""

    height: Local
    distance: Local
    log_gap: Scalar

    @property
    def steepness(self) -> Scalar:
        """How fast the objective falls with the distance, if this is a point of the profile."""
        return jnp.abs(profile_slope(self.height, self.distance))


class Top(NamedTuple):
    """What is known at the start. Only a corrected interval needs the canonical parameter."""

    height: Local
    canonical: Canonical | None


class Mark(NamedTuple):
    """A point of the profile. Its `excess` is r, with any correction, less z: negative inside the interval."""

    distance: Scalar
    excess: Scalar


class Climb(NamedTuple):
    """Where the climb of one stride ended.

    Attributes:
        is_on_profile: Whether that is a point of the profile.
        is_rough: Whether it ended on its way to an edge, a little below the profile.
        is_far: Whether it ended so far along a ridge that the numbers will soon overflow.
        plunged: Whether it ran into the singularity at the first failure.
    """

    x: jax.Array
    spot: Spot
    r: Scalar
    excess: Scalar
    is_on_profile: Flag
    is_rough: Flag
    is_far: Flag
    plunged: Flag


class Walk(NamedTuple):
    """The state of the walk.

    Attributes:
        x: The farthest point known to be inside the interval.
        spot: What is known there.
        last: The latest point found.
        marks: Two earlier points inside, the first at most half as far out as the second.
        outside: The nearest distance known to be outside the interval.
        height_outside: The objective there.
        root: The secant's guess at the distance of the interval's end.
        failed: Whether the latest climb found no point of the profile.
        is_rough: Whether that climb was rough.
        flat: Whether the profile has reached a limit inside the interval.
        plunged: Whether any climb has run into the singularity at the first failure.
    """

    top: Top
    x: jax.Array
    spot: Spot
    stride: Scalar
    last: Mark
    marks: tuple[Mark, Mark]
    outside: Scalar = jnp.inf
    height_outside: Scalar = -jnp.inf
    root: Scalar = 0.0
    steps: Integer = 0
    failed: Flag = False
    is_rough: Flag = False
    flat: Flag = False
    plunged: Flag = False

    @property
    def inside(self) -> Scalar:
        """The greatest distance known to be inside the interval."""
        return self.spot.distance.value

    def after(self, climb: Climb, z: Scalar) -> Walk:
        """The walk after one more climb."""
        is_on_profile, excess = climb.is_on_profile, climb.excess
        reached = climb.spot.distance.value
        is_inside, is_outside = is_on_profile & (excess < 0), is_on_profile & (excess >= 0)

        # Narrow the bracket.
        x, spot = either(is_inside, (climb.x, climb.spot), (self.x, self.spot))
        inside = spot.distance.value
        nearer = reached, climb.spot.height.value
        outside, height_outside = either(is_outside, nearer, (self.outside, self.height_outside))
        outside = jnp.where(is_on_profile & _shows_a_higher_branch(climb, outside, z), jnp.inf, outside)

        # Choose the next stride: a longer one until the end is bracketed, and then by the secant or by halving.
        secant = reached - excess * (reached - self.last.distance) / (excess - self.last.excess)
        root = jnp.where(is_on_profile, secant, self.root)
        target = jnp.where((root > inside) & (root < outside), root, (inside + outside) / 2)
        widened = jnp.maximum(1.7 * (inside - self.inside), self.stride / 4)
        stride = jnp.where(is_on_profile & jnp.isfinite(outside), target - inside, widened)
        is_no_nearer = is_outside & (reached > self.outside - STALLED * self.stride)
        stride = jnp.where(is_no_nearer, jnp.minimum(stride, self.stride / 2), stride)

        # Keep what shows whether the profile levels off short of the end.
        last = either(is_on_profile, Mark(reached, excess), self.last)
        doubled = is_inside & (reached > 2 * self.marks[1].distance)
        return Walk(
            top=self.top,
            x=x,
            spot=spot,
            stride=stride,
            last=last,
            marks=either(doubled, (self.marks[1], last), self.marks),
            outside=outside,
            height_outside=height_outside,
            root=root,
            steps=self.steps + 1,
            failed=jnp.logical_not(is_on_profile),
            is_rough=climb.is_rough,
            flat=is_inside & jnp.isinf(outside) & _shows_a_limit(climb, self.spot),
            plunged=self.plunged | climb.plunged,
        )

    @property
    def has_arrived(self) -> Flag:
        """Whether r has reached z."""
        # The shortest strides are too stiff to climb, and there the secant is close enough already.
        return jnp.abs(self.last.excess) < jnp.where(self.failed | self.is_rough, _ROUGH_TOLERANCE, _TOLERANCE)

    @property
    def is_near_enough(self) -> Flag:
        """Whether the farthest point inside may stand for the end, if the walk cannot arrive."""
        return jnp.isfinite(self.outside) & (self.last.excess < 0) & (self.last.excess > -_NEAR_ENOUGH)

    @property
    def has_stalled(self) -> Flag:
        """Whether the strides have dwindled to nothing, with no point yet found outside the interval."""
        return ~jnp.greater(self.stride, STALLED) & jnp.isinf(self.outside)

    @property
    def is_blocked(self) -> Flag:
        """Whether a climb has failed though its stride was short, as it does where the numbers overflow."""
        return self.failed & (self.stride < _LAST_SHARE * self.inside)

    @property
    def cannot_arrive(self) -> Flag:
        """Whether even the shortest stride fails, or the bracket has closed with no point at which r reaches z."""
        is_narrow = self.outside - self.inside < _NARROW
        miss = jnp.abs(self.last.excess)
        # The correction may jump, as it does at the edge of a level ridge.
        is_at_a_jump = (self.spot.height.value - self.height_outside < 1e-3 * miss) & (miss > _NARROW)
        # Each rough climb goes further along its ridge, and lifts the profile a little.
        keeps_rising = self.is_rough & self.is_near_enough
        return (self.failed & ~jnp.greater(self.stride, STALLED**2)) | (is_narrow & (is_at_a_jump | keeps_rising))

    def levels_off(self, z: Scalar) -> Flag:
        """Whether the profile, as far as it can be computed, is closing on a height short of the end."""
        rise = self.last.excess - self.marks[0].excess  # over the last half of the way, or more
        return jnp.isinf(self.outside) & (self.marks[0].distance > z) & (self.last.excess + rise < 0)


def _shows_a_higher_branch(climb: Climb, outside: Scalar, z: Scalar) -> Flag:
    """Whether a climb ended well inside the interval, though all but at the distance that is known as `outside`.

    The profile has then forked, and the point at that distance was on its lower branch.
    """
    distance = climb.spot.distance.value
    width = outside - distance
    rise = width * climb.spot.steepness / climb.r  # of r, across the bracket
    left = z - climb.r
    return (left > _NEAR_ENOUGH) & (rise < left / 10) & (width < distance / 100)


def _shows_a_limit(climb: Climb, before: Spot) -> Flag:
    """Whether a stride shows that the profile levels off inside the interval. One that ended far out need show less."""
    distance = climb.spot.distance.value
    stride = distance - before.distance.value
    fall = jnp.abs(climb.spot.height.value - before.height.value)
    is_flat = (stride > jnp.maximum(1, distance / 3)) & (fall < _FLAT)

    # How far r rose in this stride, or would rise at its present slope if the distance were doubled.
    rise = jnp.maximum(fall, climb.spot.steepness * distance) / climb.r
    left = -climb.excess
    is_nearly_flat = (stride > distance / 5) & (rise < 0.01 * jnp.minimum(climb.r / 2, left))
    return is_flat | is_nearly_flat | (climb.is_far & (rise < jnp.minimum(climb.r / 2, left / 5)))
