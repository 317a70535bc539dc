"""Newton's method for a local maximum, with a line search only where the full step fails.

The steps are optax transformations, which minimise, so `loss` here is minus the function. The `decrement` is the
squared Newton decrement: twice the gain that a full step promises.
"""

from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from jaxweibull.inference.derivatives import (
    Matrix,
    dot,
    gradient,
    hessian,
    partials,
    positive_inverse,
    times,
)
from jaxweibull.inference.search.hoisting import hoisted
from jaxweibull.model.numerics.tracing import Flag, Integer, Scalar, Vector

_NEARLY_THERE = 1e-4  # a squared decrement at which the full step is safe, and rounding could hide its gain
UNSETTLED_STEP = 0.05  # a step this long that gains nothing is on its way to infinity
_LEAST_STEP = 1e-20  # a step that is shortened below this, and still gains nothing, ends the climb
_NUDGE = 1e-12  # a move that changes how the function is rounded, and hardly anything else
_MOST_JUMP = 1e-5  # by which that move may change the function
_MOST_GAIN = 20.0  # that a climb is expected to make, in squared decrements. A parabola gives a half


class Peak(NamedTuple):
    """Where the search ended.

    `flat` means that the gain has vanished though the steps have not: the supremum is at infinity.
    `height`, `covariance` and `pivots` are from one step earlier, within the tolerance.
    """

    x: Vector
    height: Scalar
    covariance: Matrix
    pivots: Vector
    converged: Flag
    flat: Flag


class _Accepted(NamedTuple):
    """A point of the climb, with the step to try from it."""

    x: Vector
    loss: Scalar
    grad: Vector
    step: Vector
    covariance: Matrix
    pivots: Vector
    decrement: Scalar


_Climb = tuple[_Accepted, Integer, Flag]  # the point, the steps, and done


def scale_by_inverse_hessian() -> Any:
    """The optax transformation that turns a gradient into the Newton step."""
    import optax

    def update(updates: Any, state: Any, params: Any = None, **extra: Any) -> tuple[Any, Any]:
        inverse = extra["inverse_hessian"]
        if isinstance(updates, tuple):
            return tuple(-entry for entry in times(inverse, updates)), state
        return -(inverse * updates).sum(axis=1), state

    return optax.GradientTransformationExtraArgs(lambda params: optax.EmptyState(), update)


def newton_solver(longest_step: Scalar) -> Any:
    """The optax transformation that gives the Newton step, cut to a greatest length."""
    import optax  # only when tracing, which a cached kernel does not need

    return optax.chain(scale_by_inverse_hessian(), optax.clip_by_global_norm(longest_step))


def _examine(loss: Callable[[Vector], Scalar], x: Vector, solver: Any, of_data: bool) -> _Accepted:
    table = lax.optimization_barrier(partials(loss, x, 2, of_data))  # or each use would recompute it
    grad = gradient(table, len(x))
    covariance, pivots = lax.optimization_barrier(positive_inverse(hessian(table, len(x))))
    step = solver.update(grad, solver.init(x), x, inverse_hessian=covariance)[0]
    return _Accepted(x, table[()], grad, step, covariance, pivots, dot(grad, times(covariance, grad)))


def is_better(trial_loss: Scalar, loss: Scalar, decrement: Scalar) -> Flag:
    """Whether to accept a step. Very near the top, one that seems to lose a little is accepted too."""
    safe = (decrement < _NEARLY_THERE) & (trial_loss < loss + 1e-3)
    return (trial_loss < loss) | safe


def _has_lost_digits(loss: Callable[[Vector], Scalar], end: _Accepted, settled: Flag) -> Flag:
    """Whether no step gained what the slope promised, or the function jumps at the slightest move."""
    is_stuck = jnp.logical_not(settled) & (dot(end.step, end.step) <= _LEAST_STEP**2)
    jump = jnp.abs(loss(tuple(x + _NUDGE for x in end.x)) - end.loss)
    return is_stuck | (jump > _MOST_JUMP + 1e-10 * jnp.abs(end.loss))


def approach(function: Callable[[Vector], Scalar], x: Vector, steps: int) -> Peak:
    """A few full steps and no checks, for a caller that starts near and judges the outcome itself."""

    def advance(x: Vector, _: None) -> tuple[Vector, _Accepted]:
        here = _examine(lambda x: -function(x), x, newton_solver(2.0), of_data=False)
        return tuple(x + step for x, step in zip(here.x, here.step, strict=True)), here

    x, path = lax.scan(advance, x, length=steps)
    here = jax.tree.map(lambda leaf: leaf[-1], path)
    return Peak(x, -here.loss, here.covariance, here.pivots, converged=False, flat=False)


def maximise(
    function: Callable[[Vector], Scalar],
    start: Vector,
    *,
    longest_step: Scalar = 2.0,
    tolerance: Scalar = 1e-9,
    max_steps: Integer = 200,
    escaped: Callable[[Vector], Flag] = lambda x: False,
    of_data: bool = False,
    rough: bool = False,
    floor: Scalar | None = None,
    wary: Flag | None = None,
) -> Peak:
    """Climb from `start` until the squared Newton decrement is below `tolerance`, and take that last step.

    The search also ends, unconverged, at a point for which `escaped` holds. `of_data` is as for `partials`.
    A `rough` search gives up early on a step that gains nothing: it is one of many, which all wait for the slowest.
    With a `floor`, it gives up once it is plain that the function will stay below that.
    A `wary` search gives a height of NaN if it ends where the function `_has_lost_digits`.
    """
    import optax

    start = tuple(jnp.asarray(x, dtype=float) for x in start)
    function = hoisted(function, start)
    search = optax.scale_by_backtracking_linesearch(4 if rough else 60, decrease_factor=0.4, increase_factor=1.0)
    solver = newton_solver(longest_step)
    loss = jax.jit(lambda x: -function(x))

    def shorten(here: _Accepted, step: Vector, failed: Flag) -> tuple[Any, Flag]:
        step = tuple(0.4 * entry for entry in step)
        to_beat = jnp.where(failed, here.loss, jnp.inf)
        state = search.init(here.x)
        return search.update(step, state, here.x, value=to_beat, grad=here.grad, value_fn=loss)[0], False

    def advance(state: _Climb) -> _Climb:
        here, steps, done = state
        trial = _examine(loss, tuple(x + step for x, step in zip(here.x, here.step, strict=True)), solver, of_data)
        better = jnp.isfinite(trial.loss + trial.decrement) & is_better(trial.loss, here.loss, here.decrement)
        promising = -dot(here.grad, here.step) > tolerance + 1e-9 * jnp.abs(here.loss)
        stuck = ~better & ~(promising if rough else dot(here.step, here.step) > _LEAST_STEP**2)
        failed: Flag = jnp.logical_not(better | stuck | done)
        # This loop turns at most once. Under vmap a `cond` would always run; a loop runs only if some sample needs it.
        step, _ = lax.while_loop(lambda trying: trying[1], lambda trying: shorten(here, *trying), (here.step, failed))
        here = jax.tree.map(lambda new, old: jnp.where(better, new, old), trial, here._replace(step=step))
        too_low = False if floor is None else _MOST_GAIN * here.decrement - here.loss < floor
        return here, steps + 1, stuck | too_low | (here.decrement < tolerance) | escaped(here.x)

    def climbing(state: _Climb) -> Flag:
        _, steps, done = state
        return jnp.logical_not(done) & (steps < max_steps)

    # The first turn takes a step of zero, and so examines the start.
    zero = tuple(jnp.zeros(()) for _ in start)
    inf = jnp.full((), jnp.inf)
    covariance: Matrix = [list(zero) for _ in start]
    before = _Accepted(start, loss=inf, grad=zero, step=zero, covariance=covariance, pivots=zero, decrement=inf)
    first: _Climb = (before, 0, False)
    end, _, _ = lax.while_loop(climbing, advance, first)

    settled = end.decrement < tolerance
    flat = settled & (dot(end.step, end.step) > UNSETTLED_STEP**2)
    curved = reduce(jnp.logical_and, ((pivot > 0) & (pivot < jnp.inf) for pivot in end.pivots))  # inf is overflow
    x = tuple(x + step for x, step in zip(end.x, end.step, strict=True))
    height = -end.loss if wary is None else jnp.where(wary & _has_lost_digits(loss, end, settled), jnp.nan, -end.loss)
    return Peak(x, height, end.covariance, end.pivots, settled & curved & jnp.logical_not(flat), flat)
