"""The ends of a profile interval, found by walking the profile outward from the maximum.

A penalty pulls the quantity a stride further at each step. The penalised maximum lies exactly on the profile, at
whatever value the quantity then has, so no constraint is needed. Distances are in standard errors.

Once the end is bracketed, the strides grow very short. A penalty stiff enough for them would swamp the objective's own
curvature, and the climb would stop off the profile. So there the pull cancels the profile's slope, and stays soft.

The first step stays at the start, and records what the later ones are compared with. The derivatives of the
objective and of the correction are long to compile, and in this way each is written once.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from jaxweibull.inference.choice import Choice
from jaxweibull.inference.confidence.correction import Canonical, profile_slope, shift, widest_shift
from jaxweibull.inference.derivatives import Local, local
from jaxweibull.inference.problem import Problem
from jaxweibull.inference.search.ascent import ascend
from jaxweibull.inference.search.summits import FARTHEST
from jaxweibull.model.numerics.tracing import Flag, Integer, Scalar, Vector, either, value_and_slope

_STIFFNESS = 10.0  # the penalty for standing still
_SOFT = 0.1  # within a bracket, no stride is stiffer than one over which the objective falls this far
_UNDERSHOOT = 0.98  # the share of a soft stride that is taken after one that ended outside
_TOLERANCE = 1e-5  # on the root of the deviance; a last secant step then gains several digits
_ROUGH_TOLERANCE = 1e-3  # the same where the climbs cannot be exact
_NEAR_ENOUGH = 0.02  # and where the end is bracketed, but no climb gets nearer to it
_OUT_OF_REACH = 1e5  # a distance that counts as unbounded
_OUT_OF_REACH_OF_A_BOUND = 1e10  # the same from a maximum on a parameter's bound, where its error is all but 0
_STALLED = 1e-4  # a stride so short that the quantity must be at an end of its own range
_SHORT = 0.05  # a stride whose penalty is so stiff that rounding can hide the curvature along a ridge
_LAST_SHARE = 0.01  # of the distance walked: a stride that fails though so short is at the limit of the numbers
_FLAT = 1e-7  # a fall in the objective over a long stride, after which it has reached its limit
_FAR = 500.0  # a coordinate, often a log, beyond which the numbers soon overflow
_NARROW = 0.01  # a bracket in which the correction can change much only by jumping
_AT_FIRST_FAILURE = -15.0  # a location's log gap, where the likelihood has begun to rise without bound
_MAX_STEPS = 120


class Start(NamedTuple):
    """Where a walk begins: the maximum, or another point inside the interval that lies this `depth` below it."""

    x: Vector
    depth: Scalar = 0.0


class _Place(NamedTuple):
    """What is known at one point: the objective, the quantity's distance, and a free location's log gap."""

    height: Local
    distance: Local
    log_gap: Scalar


class _Top(NamedTuple):
    """What is known at the start. Only a corrected interval needs the canonical parameter."""

    height: Local
    canonical: Canonical | None


class _Mark(NamedTuple):
    """A point of the profile. Its `excess` is the root of the deviance less z: negative inside the interval."""

    distance: Scalar
    excess: Scalar


class _Walk(NamedTuple):
    """The state of the walk.

    Attributes:
        x: The farthest point known to be inside the interval.
        place: What is known there.
        outside: The nearest distance known to be outside the interval.
        height_outside: The objective there.
        last: The latest point found.
        root: The secant's guess at the distance of the interval's end.
        failed: Whether the latest climb found no point of the profile.
        is_rough: Whether that climb ended on its way to an edge, a little below the profile.
        marks: Two earlier points inside, the first at most half as far out as the second.
        flat: Whether the profile has reached a limit inside the interval.
        plunged: Whether any climb has run into the singularity at the first failure.
    """

    top: _Top
    x: jax.Array
    place: _Place
    outside: Scalar
    height_outside: Scalar
    last: _Mark
    root: Scalar
    stride: Scalar
    failed: Flag
    is_rough: Flag
    steps: Integer
    marks: tuple[_Mark, _Mark]
    flat: Flag
    plunged: Flag


def profile_end(
    problem: Problem,
    start: Start,
    quantity: Choice,
    centre: Scalar,
    error: Scalar,
    z: Scalar,
    velocities: list[jax.Array] | None,
) -> tuple[Scalar, Start]:
    """The linked quantity, on the side of `z`, at which the profile first falls by z^2 / 2.

    At the `start` the quantity is `centre`, and has about the standard error `error`. With the `velocities` of the
    sample's ages, the end is where the corrected root of the deviance reaches z. The start must then be the maximum.

    The end is infinite if the profile never does, and NaN if the search fails. With it comes the farthest point that
    was found inside the interval.
    """
    unit = jnp.sign(z) * error  # of distance, with the sign of the walk
    z = jnp.abs(z)
    has_threshold = bool(problem.model.thresholds)
    may_run = ~problem.chart.unsized & problem.objective_may_level_off
    starts_on_bound = problem.chart.place(start.x).on_bound
    reach = jnp.where(starts_on_bound, _OUT_OF_REACH_OF_A_BOUND, _OUT_OF_REACH)

    def distance(x: jax.Array) -> Local:
        found = quantity.select(lambda linked: local(lambda x: linked(problem.chart.point(x)), x))
        return Local((found.value - centre) / unit, found.slope / unit, found.curvature / unit)

    def singular(place: _Place) -> Flag:
        return (problem.objective == "likelihood") & (place.log_gap < _AT_FIRST_FAILURE)

    def unbounded(place: _Place) -> Flag:
        follows_location = (place.log_gap > FARTHEST) & (place.distance.slope[0] > 0.01)
        return (place.distance.value > reach) | follows_location | (singular(place) & ~quantity.is_threshold)

    def is_far(x: jax.Array) -> Flag:
        return (jnp.abs(x) * may_run).max() > _FAR if may_run.any() else False

    def wall(x: Vector) -> Scalar:
        """A penalty that keeps the location within `FARTHEST`. Beyond that the objective is flat, and loses digits."""
        return -(jnp.maximum(problem.chart.log_gap(x) - FARTHEST, 0) ** 4)

    def examine(x: jax.Array) -> _Place:
        return _Place(local(problem.log_objective, x, of_data=True), distance(x), problem.chart.log_gap(tuple(x)))

    def next_start(walk: _Walk) -> tuple[jax.Array, _Place]:
        """Where the next climb begins. A parameter that began on its bound is eased off it, or it could never leave."""
        if not problem.chart.has_bounds:
            return walk.x, walk.place
        was_on_bound = jnp.array(problem.chart.eased(start.x)) != jnp.array(start.x)
        x = jnp.where(was_on_bound & (walk.steps > 0), jnp.array(problem.chart.eased(tuple(walk.x))), walk.x)
        return x, either((x != walk.x).any(), unexamined, walk.place)

    def advance(walk: _Walk) -> _Walk:
        origin = walk.place.distance.value
        is_first = walk.steps == 0
        pull = _pull(walk)

        def ends_climb(place: _Place) -> Flag:
            return is_first | singular(place)

        def penalised(x: jax.Array, place: _Place) -> Local:
            height = jax.tree.map(jnp.add, place.height, local(wall, x)) if has_threshold else place.height
            return _pulled(height, pull, place.distance, is_bold=problem.objective_has_one_peak and not has_threshold)

        is_near = jnp.isfinite(walk.outside) & (walk.stride < _SHORT)
        peak, there, topped, is_rough, is_level = ascend(
            examine,
            penalised,
            *next_start(walk),
            longest_step=problem.longest_step,
            may_run=may_run,
            escaped=ends_climb,
            is_near=is_near,
        )
        reached = there.distance.value
        r = jnp.sqrt(jnp.maximum(2 * (start.depth + walk.top.height.value - there.height.value), 0))
        excess = r - z
        canonical = None
        if velocities is not None and walk.top.canonical is not None:
            canonical = lax.optimization_barrier(Canonical.at(problem, velocities, peak, there.height.value))
            correction = shift(walk.top.height, walk.top.canonical, there.height, canonical, there.distance, r)
            # At an edge the formula gives only rounding, so its limit is taken.
            correction = jnp.where(is_level | is_rough, -widest_shift(len(peak)), correction)
            excess += jnp.where((r > 1e-3) & ~starts_on_bound, correction, 0)
        excess = lax.optimization_barrier(excess)  # or each use would recompute it

        # Narrow the bracket. A long stride into the singularity may have jumped over the end, and does not count.
        found = jnp.where(singular(there), walk.stride < 10 * _STALLED, topped | is_rough) & ~jnp.isnan(excess)
        x, place = either(found & (excess < 0), (peak, there), (walk.x, walk.place))
        inside = place.distance.value
        nearer = reached, there.height.value
        outside, height_outside = either(found & (excess >= 0), nearer, (walk.outside, walk.height_outside))
        outside = jnp.where(found & _is_on_a_lower_branch(outside, there, r, z - r), jnp.inf, outside)

        # Choose the next stride: a longer one until the end is bracketed, and then by the secant or by halving.
        secant = reached - excess * (reached - walk.last.distance) / (excess - walk.last.excess)
        root = jnp.where(found, secant, walk.root)
        target = jnp.where((root > inside) & (root < outside), root, (inside + outside) / 2)
        widened = jnp.maximum(1.7 * (inside - origin), walk.stride / 4)
        stride = jnp.where(found & jnp.isfinite(outside), target - inside, widened)
        is_no_nearer = found & (excess >= 0) & (reached > walk.outside - _STALLED * walk.stride)
        stride = jnp.where(is_no_nearer, jnp.minimum(stride, walk.stride / 2), stride)

        # Keep what shows whether the profile levels off short of the end.
        last = either(found, _Mark(reached, excess), walk.last)
        doubled = found & (excess < 0) & (reached > 2 * walk.marks[1].distance)
        marks = either(doubled, (walk.marks[1], last), walk.marks)
        flat = found & jnp.isinf(outside) & _has_reached_a_limit(walk.place, place, r, -excess, is_far(x))

        begun = walk._replace(top=_Top(there.height, canonical), place=there, steps=1)
        moved = _Walk(
            top=walk.top,
            x=x,
            place=place,
            outside=outside,
            height_outside=height_outside,
            last=last,
            root=root,
            stride=stride,
            failed=~found,
            is_rough=is_rough,
            steps=walk.steps + 1,
            marks=marks,
            flat=flat,
            plunged=walk.plunged | singular(there),
        )
        return either(is_first, begun, moved)

    def levelled(walk: _Walk) -> Flag:
        """Whether the profile, as far as it can be computed, is closing on a height short of the end."""
        rise = walk.last.excess - walk.marks[0].excess  # over the last half of the way, or more
        return jnp.isinf(walk.outside) & (walk.marks[0].distance > z) & (walk.last.excess + rise < 0)

    def arrived(walk: _Walk) -> Flag:
        # The shortest strides are too stiff to climb, and there the secant is close enough already.
        return jnp.abs(walk.last.excess) < jnp.where(walk.failed | walk.is_rough, _ROUGH_TOLERANCE, _TOLERANCE)

    def is_near_enough(walk: _Walk) -> Flag:
        return jnp.isfinite(walk.outside) & (walk.last.excess < 0) & (walk.last.excess > -_NEAR_ENOUGH)

    def stopped(walk: _Walk) -> Flag:
        return singular(walk.place) | (~(walk.stride > _STALLED) & jnp.isinf(walk.outside))

    def at_a_jump(walk: _Walk) -> Flag:
        """Whether the bracket has closed on a jump in the correction, as at the edge of a level ridge."""
        is_narrow = walk.outside - walk.place.distance.value < _NARROW
        hardly_falls = walk.place.height.value - walk.height_outside < 1e-3 * jnp.abs(walk.last.excess)
        return is_narrow & hardly_falls & (jnp.abs(walk.last.excess) > _NARROW)

    def walking(walk: _Walk) -> Flag:
        hopeless = (walk.failed & ~(walk.stride > _STALLED**2)) | at_a_jump(walk)
        # Each rough climb goes further along its ridge, and lifts the profile a little. So the bracket never closes.
        hopeless |= walk.is_rough & is_near_enough(walk) & (walk.outside - walk.place.distance.value < _NARROW)
        is_blocked = walk.failed & (walk.stride < _LAST_SHARE * walk.place.distance.value)
        is_at_limit = (is_blocked | is_far(walk.x)) & levelled(walk)
        ended = arrived(walk) | unbounded(walk.place) | walk.flat | stopped(walk) | hopeless | is_at_limit
        return jnp.logical_not(ended) & (walk.steps < _MAX_STEPS) & (error > 0)

    size = len(start.x)
    blank = Local(0.0, jnp.zeros(size), jnp.zeros((size, size)))
    top = _Top(blank, None if velocities is None else Canonical.blank(size))
    unexamined = _Place(blank._replace(value=-jnp.inf), blank, problem.chart.log_gap(start.x))
    first_mark = _Mark(0.0, jnp.sqrt(2 * start.depth) - z)
    first = _Walk(
        top=top,
        x=jnp.array(start.x),
        place=unexamined,
        outside=jnp.inf,
        height_outside=-jnp.inf,
        last=first_mark,
        root=0.0,
        stride=z / 2,
        failed=False,
        is_rough=False,
        steps=0,
        marks=(first_mark, first_mark),
        flat=False,
        plunged=False,
    )
    walk = lax.while_loop(walking, advance, first)
    # The interior peak can vanish inside the interval, and leave only the singularity. The walk then stalls just there.
    has_vanished = stopped(walk) & walk.failed & walk.plunged & ~quantity.is_threshold
    has_no_end = unbounded(walk.place) | walk.flat | has_vanished
    # A parameter with a finite range nears its end exponentially, so the way that is left equals the slope.
    distance_left = jnp.abs(walk.place.distance.slope).max()
    is_at_its_end = jnp.isinf(walk.outside) & (distance_left < _STALLED * walk.place.distance.value)
    is_at_its_end &= problem.chart.place(tuple(walk.x)).on_bound
    ends_here = is_at_its_end | (stopped(walk) & ~walk.failed) | is_near_enough(walk)
    end = jnp.select(
        [error == 0, arrived(walk), has_no_end, ends_here, levelled(walk)],
        [centre, centre + unit * walk.root, unit * jnp.inf, centre + unit * walk.place.distance.value, unit * jnp.inf],
        jnp.nan,
    )
    depth = start.depth + walk.top.height.value - walk.place.height.value
    return end, Start(tuple(walk.x), jnp.maximum(depth, 0))


def _is_on_a_lower_branch(outside: Scalar, inner: _Place, r: Scalar, left: Scalar) -> Flag:
    """Whether the bracket has all but closed, though at its `inner` end the root `r` is short of z by what is `left`.

    The profile has then forked, and the point at the distance `outside` was not on its higher branch.
    """
    width = outside - inner.distance.value
    rise = width * jnp.abs(profile_slope(inner.height, inner.distance)) / r
    return (left > _NEAR_ENOUGH) & (rise < left / 10) & (width < inner.distance.value / 100)


def _has_reached_a_limit(before: _Place, after: _Place, r: Scalar, left: Scalar, is_far: Flag) -> Flag:
    """Whether a stride shows that the profile levels off inside the interval.

    The root of the deviance is then `r`, which is short of z by what is `left`. A walk that `is_far` cannot go on, so
    it asks for less.
    """
    distance = after.distance.value
    stride = distance - before.distance.value
    fall = jnp.abs(after.height.value - before.height.value)
    is_flat = (stride > jnp.maximum(1, distance / 3)) & (fall < _FLAT)

    # How far r rose in this stride, or would rise at its present slope if the distance were doubled.
    rise = jnp.maximum(fall, jnp.abs(profile_slope(after.height, after.distance)) * distance) / r
    is_nearly_flat = (stride > distance / 5) & (rise < 0.01 * jnp.minimum(r / 2, left))
    return is_flat | is_nearly_flat | (is_far & (rise < jnp.minimum(r / 2, left / 5)))


def _pull(walk: _Walk) -> Callable[[Scalar], Scalar]:
    """What is added to the objective, as a function of the distance, to move its maximum about a stride further."""
    origin = walk.place.distance.value
    slope = profile_slope(walk.place.height, walk.place.distance)
    shortest = _SOFT * jnp.minimum(1 / jnp.abs(slope), walk.outside)
    is_soft = jnp.isfinite(walk.outside) & (walk.stride < shortest)
    lift = jnp.where(is_soft, -slope, 0)
    width = jnp.where(is_soft, shortest, walk.stride)
    # A stiff pull falls short, but a soft one may overshoot, and only a point inside moves the walk on.
    aim = walk.stride * jnp.where(is_soft & (walk.last.excess >= 0), _UNDERSHOOT, 1)

    def pull(reached: Scalar) -> Scalar:
        beyond = reached - origin - aim
        return lift * beyond - _STIFFNESS * (beyond / width) ** 2

    return pull


def _pulled(height: Local, pull: Callable[[Scalar], Scalar], distance: Local, is_bold: bool) -> Local:
    """The objective plus the pull.

    At their maximum the pull's slope balances the objective's. At the start of a stride it is far steeper, and its
    product with the distance's curvature shortens Newton's steps. A bold climb puts the balancing slope in that product
    instead, and needs half as many. It is for an objective with no other peak or singularity to fall into.
    """
    (value, slope), (_, bend) = value_and_slope(lambda y: value_and_slope(pull, y), distance.value)
    balancing = -profile_slope(height, distance)
    factor = jnp.where(jnp.isfinite(balancing), balancing, slope) if is_bold else slope
    curvature = factor * distance.curvature + bend * jnp.outer(distance.slope, distance.slope)
    return Local(height.value + value, height.slope + slope * distance.slope, height.curvature + curvature)
