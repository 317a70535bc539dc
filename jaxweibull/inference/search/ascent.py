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
from jaxweibull.inference.search.summits import PLATEAU
from jaxweibull.model.numerics.tracing import Flag, Integer, Scalar, either
from jaxweibull.model.sample import Array

_PLAIN_STEPS = 30  # points that are examined before the first detour
_EXACT_STEPS = 60  # and before a rough maximum will do
_MOST_STEPS = 200
_MOST_SHORTENINGS = 25  # of one step, each to 0.4 of its length
_LONGEST_DETOUR = 7  # in points

# Squared Newton decrements, at which a climb or a detour may end.
_EXACT = 1e-9
_EXACT_IF_LEVEL = 1e-7
_ON_THE_CREST = 1e-7
_ROUGH = 1e-3

# What is added to each coordinate's curvature. Rounding on a level ridge would otherwise ask for vast steps along it.
_LEAST_CURVATURE = 1e-6  # for a coordinate that may run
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


class _Detour(NamedTuple):
    """Where a climb stands, how many `points` it has taken since it left its best, and the coordinate that it holds."""

    here: _Reached
    points: Integer = 0
    held: Integer = 0


class _Ascent(NamedTuple):
    """The state of a climb. It has no `detour` if the function has no ridges."""

    best: _Reached
    detour: _Detour | None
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
    may_run: Array,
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
        may_run: Which coordinates may run along a ridge to an edge. They must be of order one elsewhere.
        escaped: Whether what was found ends the search.
        is_near: Whether the start is near a maximum. A level point is then taken for one whatever its curvature.
    """
    has_ridges = bool(may_run.any())

    def newton_step(detour: _Detour, makes_detours: Flag) -> tuple[jax.Array, jax.Array, jax.Array]:
        """The full step from where the climb stands, with the inverse of the curvature and its pivots."""
        x, height, _ = detour.here
        added = jnp.diag(_added_curvatures(detour, may_run)) if has_ridges else 0
        covariance, pivots = lax.optimization_barrier(positive_inverse_of_array(added - height.curvature))
        solver = newton_solver(jnp.maximum(longest_step, jnp.where(makes_detours, jnp.abs(x).max() / 4, 0)))
        return solver.update(-height.slope, solver.init(x), x, inverse_hessian=covariance)[0], covariance, pivots

    def advance(state: _Ascent) -> _Ascent:
        detour = state.detour or _Detour(state.best)
        here = detour.here
        is_unexamined = state.best.height.value == -jnp.inf
        is_on_detour = detour.points > 0
        makes_detours = has_ridges & (state.steps >= _PLAIN_STEPS)
        step, covariance, pivots = newton_step(detour, makes_detours)
        step = jnp.where(is_unexamined, 0, jnp.where(is_on_detour, 1, 0.4**state.shortenings) * step)

        # Judge where the climb stands.
        decrement = (here.height.slope[:, None] * covariance * here.height.slope).sum()
        is_back = is_on_detour & (decrement < _ON_THE_CREST)
        decrement = jnp.where(is_unexamined | is_on_detour, jnp.inf, decrement)  # which then tell nothing of the top
        is_level = has_ridges & jnp.any(may_run & (jnp.diag(covariance) > PLATEAU))
        was_last = decrement < jnp.where(is_level, _EXACT_IF_LEVEL, _EXACT)
        is_rough = has_ridges & (state.steps >= _EXACT_STEPS) & (decrement < _ROUGH) & ~was_last

        x = lax.optimization_barrier(here.x + step)
        found = lax.optimization_barrier(examine(x))
        trial = _Reached(x, height_at(x, found), found)
        is_finite = jnp.isfinite(trial.height.value + trial.height.slope.sum() + trial.height.curvature.sum())

        # Go on with a detour, or else accept the step or shorten it.
        goes_on = makes_detours & is_finite & ~was_last & ~is_back & (detour.points < _LONGEST_DETOUR)
        better = is_finite & ~goes_on & is_better(-trial.height.value, -state.best.height.value, decrement)
        best = either(better, trial, state.best)
        held = jnp.where(is_on_detour, detour.held, jnp.argmax(jnp.abs(step)))
        fewer = jnp.where(makes_detours, jnp.maximum(state.shortenings - 1, 0), 0)  # a failed detour is dear
        shortenings = jnp.where(better, fewer, state.shortenings + ~goes_on)
        stuck = ~better & (is_unexamined | (shortenings > _MOST_SHORTENINGS))
        return _Ascent(
            best=best,
            detour=either(goes_on, _Detour(trial, detour.points + 1, held), _Detour(best)) if has_ridges else None,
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
    end = lax.while_loop(climbing, advance, _Ascent(first, _Detour(first) if has_ridges else None))
    return Ascended(end.best.x, end.best.found, end.topped, end.is_rough, end.is_level)


def _added_curvatures(detour: _Detour, may_run: Array) -> jax.Array:
    """What keeps the next step short along a level ridge, and holds a coordinate on a detour."""
    x, height, _ = detour.here
    least = jnp.where(may_run, _LEAST_CURVATURE / (1 + (x / _FADING) ** 4), 0)
    is_held = (detour.points > 0) & (jnp.arange(len(x)) == detour.held)
    return jnp.where(is_held, _HOLDING, least + _ROUNDING * jnp.abs(jnp.diag(height.curvature)))
