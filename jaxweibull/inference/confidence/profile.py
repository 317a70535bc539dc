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
from jaxweibull.inference.confidence.walk import STALLED, Climb, Mark, Spot, Top, Walk
from jaxweibull.inference.derivatives import Local, local
from jaxweibull.inference.problem import Problem
from jaxweibull.inference.search.ascent import ascend
from jaxweibull.inference.search.summits import FARTHEST
from jaxweibull.model.numerics.tracing import Flag, Scalar, Vector, either, value_and_slope

_STIFFNESS = 10.0  # the penalty for standing still
_SOFT = 0.1  # within a bracket, no stride is stiffer than one over which the objective falls this far
_UNDERSHOOT = 0.98  # the share of a soft stride that is taken after one that ended outside
_OUT_OF_REACH = 1e5  # a distance that counts as unbounded
_OUT_OF_REACH_OF_A_BOUND = 1e10  # the same from a maximum on a parameter's bound, where its error is all but 0
_SHORT = 0.05  # a stride whose penalty is so stiff that rounding can hide the curvature along a ridge
_FAR = 500.0  # a coordinate, often a log, beyond which the numbers soon overflow
_AT_FIRST_FAILURE = -15.0  # a location's log gap, where the likelihood has begun to rise without bound
_MAX_STEPS = 120


class Start(NamedTuple):
    """Where a walk begins: the maximum, or another point inside the interval that lies this `depth` below it."""

    x: Vector
    depth: Scalar = 0.0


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

    def singular(spot: Spot) -> Flag:
        return (problem.objective == "likelihood") & (spot.log_gap < _AT_FIRST_FAILURE)

    def unbounded(spot: Spot) -> Flag:
        follows_location = (spot.log_gap > FARTHEST) & (spot.distance.slope[0] > 0.01)
        return (spot.distance.value > reach) | follows_location | (singular(spot) & ~quantity.is_threshold)

    def is_far(x: jax.Array) -> Flag:
        return (jnp.abs(x) * may_run).max() > _FAR if may_run.any() else False

    def wall(x: Vector) -> Scalar:
        """A penalty that keeps the location within `FARTHEST`. Beyond that the objective is flat, and loses digits."""
        return -(jnp.maximum(problem.chart.log_gap(x) - FARTHEST, 0) ** 4)

    def examine(x: jax.Array) -> Spot:
        return Spot(local(problem.log_objective, x, of_data=True), distance(x), problem.chart.log_gap(tuple(x)))

    def next_start(walk: Walk) -> tuple[jax.Array, Spot]:
        """Where the next climb begins. A parameter that began on its bound is eased off it, or it could never leave."""
        if not problem.chart.has_bounds:
            return walk.x, walk.spot
        was_on_bound = jnp.array(problem.chart.eased(start.x)) != jnp.array(start.x)
        x = jnp.where(was_on_bound & (walk.steps > 0), jnp.array(problem.chart.eased(tuple(walk.x))), walk.x)
        return x, either((x != walk.x).any(), unexamined, walk.spot)

    def advance(walk: Walk) -> Walk:
        is_first = walk.steps == 0
        pull = _pull(walk)

        def ends_climb(spot: Spot) -> Flag:
            return is_first | singular(spot)

        def penalised(x: jax.Array, spot: Spot) -> Local:
            height = jax.tree.map(jnp.add, spot.height, local(wall, x)) if has_threshold else spot.height
            return _pulled(height, pull, spot.distance, is_bold=problem.objective_has_one_peak and not has_threshold)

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

        # A long stride into the singularity may have jumped over the end, and does not count.
        is_on_profile = jnp.where(singular(there), walk.stride < 10 * STALLED, topped | is_rough) & ~jnp.isnan(excess)
        climb = Climb(peak, there, r, excess, is_on_profile, is_rough, is_far(peak), singular(there))
        begun = walk._replace(top=Top(there.height, canonical), spot=there, steps=1)
        return either(is_first, begun, walk.after(climb, z))

    def stopped(walk: Walk) -> Flag:
        return singular(walk.spot) | walk.has_stalled

    def walking(walk: Walk) -> Flag:
        is_at_limit = walk.flat | ((walk.is_blocked | is_far(walk.x)) & walk.levels_off(z))
        ended = walk.has_arrived | walk.cannot_arrive | unbounded(walk.spot) | stopped(walk) | is_at_limit
        return jnp.logical_not(ended) & (walk.steps < _MAX_STEPS) & (error > 0)

    size = len(start.x)
    blank = Local(0.0, jnp.zeros(size), jnp.zeros((size, size)))
    top = Top(blank, None if velocities is None else Canonical.blank(size))
    unexamined = Spot(blank._replace(value=-jnp.inf), blank, problem.chart.log_gap(start.x))
    mark = Mark(0.0, jnp.sqrt(2 * start.depth) - z)
    first = Walk(top, jnp.array(start.x), unexamined, stride=z / 2, last=mark, marks=(mark, mark))
    walk = lax.while_loop(walking, advance, first)
    # The interior peak can vanish inside the interval, and leave only the singularity. The walk then stalls just there.
    has_vanished = stopped(walk) & walk.failed & walk.plunged & ~quantity.is_threshold
    has_no_end = unbounded(walk.spot) | walk.flat | has_vanished
    # A parameter with a finite range nears its end exponentially, so the way that is left equals the slope.
    distance_left = jnp.abs(walk.spot.distance.slope).max()
    is_at_its_end = jnp.isinf(walk.outside) & (distance_left < STALLED * walk.inside)
    is_at_its_end &= problem.chart.place(tuple(walk.x)).on_bound
    ends_here = is_at_its_end | (stopped(walk) & ~walk.failed) | walk.is_near_enough
    end = jnp.select(
        [error == 0, walk.has_arrived, has_no_end, ends_here, walk.levels_off(z)],
        [centre, centre + unit * walk.root, unit * jnp.inf, centre + unit * walk.inside, unit * jnp.inf],
        jnp.nan,
    )
    depth = start.depth + walk.top.height.value - walk.spot.height.value
    return end, Start(tuple(walk.x), jnp.maximum(depth, 0))


def _pull(walk: Walk) -> Callable[[Scalar], Scalar]:
    """What is added to the objective, as a function of the distance, to move its maximum about a stride further."""
    origin = walk.inside
    slope = profile_slope(walk.spot.height, walk.spot.distance)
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
