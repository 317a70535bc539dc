"""Newton's method for a function that is long to compile, and whose maximum may lie at the far end of a ridge.

The function appears once in the program, so a step that fails is just shortened.

A family often becomes a simpler one at an edge, as the exponentiated Weibull becomes the inverse Weibull. The way there
is a ridge that is narrow, curved and nearly level. A step along it leaves its crest, and so loses height unless it is
very short. A climb that has gone on for long therefore makes a *detour* of each step. It holds the coordinate that
moved most, lets the others return to the crest, and only then judges the step.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from jaxweibull.inference.derivatives import Local, positive_inverse_of_array
from jaxweibull.inference.search.newton import UNSETTLED_STEP, is_better, newton_solver
from jaxweibull.model.numerics.tracing import Flag, Integer, Scalar, either
from jaxweibull.model.sample import Array

_PLAIN_STEPS = 30  # points that are examined before the first detour
_EXACT_STEPS = 60  # and before a rough maximum will do
_MOST_STEPS = 200
_MOST_SHORTENINGS = 25  # of one step, each to 0.4 of its length
_LONGEST_DETOUR = 7  # in points
_LEVEL = 1e5  # a variance which shows a level direction, in a coordinate of order one

# Squared Newton decrements, at which a climb or a detour may end.
_EXACT = 1e-9
_EXACT_IF_LEVEL = 1e-7
_ON_THE_CREST = 1e-7
_ROUGH = 1e-3

# What is added to each coordinate's curvature. Rounding on a level ridge would otherwise ask for vast steps along it.
_LEAST_CURVATURE = 1e-6  # for a coordinate of order one
_FADING = 30.0  # beyond which that fades, since a ridge that still rises so far out has little curvature of its own
_ROUNDING = 1e-12  # as a share of the curvature itself
_HOLDING = 1e30  # for the coordinate that a detour holds


class Ascended(NamedTuple):
    """Where a climb ended.

    Attributes:
        x: The highest point.
        found: What was found there.
        topped: Whether the function has stopped rising.
        is_rough: Whether it still rises instead, but has only a few hundredths left to gain.
        is_level: Whether it is level in some direction, as it is when a parameter has gone to an edge.
    """

    x: jax.Array
    found: Any
    topped: Flag
    is_rough: Flag
    is_level: Flag


class _Reached(NamedTuple):
    """A point, with the function's derivatives and whatever else was found there."""

    x: jax.Array
    height: Local
    found: Any


class _Ascent(NamedTuple):
    """The state of a climb. It stands `here`, which is its `best` point unless it is on a detour."""

    best: _Reached
    here: _Reached
    held: Integer = 0  # the position of the coordinate that a detour holds
    detour: Integer = 0  # the points that the detour has taken so far
    steps: Integer = 0
    shortenings: Integer = 0
    done: Flag = False
    topped: Flag = False
    is_rough: Flag = False
    is_level: Flag = False


def ascend(
    examine: Callable[[jax.Array], Any],
    height_at: Callable[[jax.Array, Any], Local],
    start: jax.Array,
    found_at_start: Any,
    *,
    longest_step: Scalar,
    unsized: Array,
    escaped: Callable[[Any], Flag],
    is_near: Flag = False,
) -> Ascended:
    """Climb to a local maximum.

    Args:
        examine: Finds all that is costly at a point.
        height_at: The function's value and derivatives at a point, from what was found there.
        start: Where the climb begins.
        found_at_start: What `examine` found there. If it makes the height minus infinity, the start is examined first.
        longest_step: The greatest length of a step. Far out, a detour may go a quarter as far again.
        unsized: Which coordinates may be far from order one.
        escaped: Whether what was found ends the search.
        is_near: Whether the start is near a maximum. A level point is then taken for one whatever its curvature.
    """

    def newton_step(state: _Ascent) -> tuple[jax.Array, jax.Array, jax.Array]:
        """The full step from where the climb stands, with the inverse of the curvature and its pivots."""
        x, height, _ = state.here
        least = jnp.where(unsized, 0, _LEAST_CURVATURE / (1 + (x / _FADING) ** 4))
        added = least + _ROUNDING * jnp.abs(jnp.diag(height.curvature))
        added = jnp.where((state.detour > 0) & (jnp.arange(len(x)) == state.held), _HOLDING, added)
        covariance, pivots = lax.optimization_barrier(positive_inverse_of_array(jnp.diag(added) - height.curvature))
        far = jnp.where(state.steps < _PLAIN_STEPS, 0, jnp.abs(x).max() / 4)
        solver = newton_solver(jnp.maximum(longest_step, far))
        step = solver.update(-height.slope, solver.init(x), x, inverse_hessian=covariance)[0]
        return step, covariance, pivots

    def advance(state: _Ascent) -> _Ascent:
        is_unexamined = state.best.height.value == -jnp.inf
        is_on_detour = state.detour > 0
        step, covariance, pivots = newton_step(state)
        decrement = (state.here.height.slope[:, None] * covariance * state.here.height.slope).sum()
        step = jnp.where(is_unexamined, 0, jnp.where(is_on_detour, 1, 0.4**state.shortenings) * step)
        is_back = is_on_detour & (decrement < _ON_THE_CREST)
        decrement = jnp.where(is_unexamined | is_on_detour, jnp.inf, decrement)  # which then tell nothing of the top
        is_level = jnp.any(~unsized & (jnp.diag(covariance) > _LEVEL))
        was_last = decrement < jnp.where(is_level, _EXACT_IF_LEVEL, _EXACT)
        is_rough = ~was_last & (decrement < _ROUGH) & (state.steps >= _EXACT_STEPS)

        x = lax.optimization_barrier(state.here.x + step)
        found = lax.optimization_barrier(examine(x))
        trial = _Reached(x, height_at(x, found), found)
        is_finite = jnp.isfinite(trial.height.value + trial.height.slope.sum() + trial.height.curvature.sum())

        makes_detours = state.steps >= _PLAIN_STEPS
        goes_on = is_finite & makes_detours & ~was_last & ~is_back & (state.detour < _LONGEST_DETOUR)
        better = is_finite & ~goes_on & is_better(-trial.height.value, -state.best.height.value, decrement)
        best = either(better, trial, state.best)
        fewer = jnp.where(makes_detours, jnp.maximum(state.shortenings - 1, 0), 0)  # a failed detour is dear
        shortenings = jnp.where(better, fewer, state.shortenings + ~goes_on)
        stuck = ~better & (is_unexamined | (shortenings > _MOST_SHORTENINGS))
        return _Ascent(
            best=best,
            here=either(goes_on, trial, best),
            held=jnp.where(is_on_detour, state.held, jnp.argmax(jnp.abs(step))),
            detour=jnp.where(goes_on, state.detour + 1, 0),
            steps=state.steps + 1,
            shortenings=shortenings,
            done=was_last | is_rough | stuck | escaped(best.found),
            topped=was_last & ((pivots > 0).all() | is_near | ((step**2).sum() > UNSETTLED_STEP**2)),
            is_rough=is_rough,
            is_level=is_level,
        )

    def climbing(state: _Ascent) -> Flag:
        return jnp.logical_not(state.done) & (state.steps < _MOST_STEPS)

    first = _Reached(start, height_at(start, found_at_start), found_at_start)
    end = lax.while_loop(climbing, advance, _Ascent(first, first))
    return Ascended(end.best.x, end.best.found, end.topped, end.is_rough, end.is_level)
