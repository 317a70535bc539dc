"""Where an increasing function of one variable reaches given values, under `jit` and `vmap`."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxweibull.model.numerics.tracing import Flag, Integer, Numbers, Scalar, Switch, either, value_and_slope

_NEWTON_STEPS = 10
_SETTLED = 1e-8  # a Newton step this short is the last, since the error after it is about its square
_TOLERANCE = 1e-10
_ROUGHEST = 1e-5  # tolerance of a search that looks at x alone, and so cannot tell that the function is steep
_MOST_STEPS = 120

Increasing = Callable[[Any, Any], Scalar]  # `f(x, argument)`

# While tracing, say that the targets are the logs of cumulative hazards at an integral's nodes, in increasing order.
for_an_integral = Switch("for_an_integral")


class _LastRoot(NamedTuple):
    """The last root, its target, and the rate at which the roots were changing with their targets."""

    x: Scalar
    target: Scalar
    rate: Scalar


class _Search(NamedTuple):
    """The state of `find_root`: the next x to try, the last x with its value, and the bracket so far."""

    x: Scalar
    last_x: Scalar
    last_f: Scalar
    low: Scalar
    high: Scalar
    steps: Integer
    done: Flag


def smooth_roots(function: Increasing, starts: Numbers, targets: Numbers, argument: Any) -> jax.Array:
    """The x at which the function reaches each target, with derivatives in the targets and the argument.

    x should be of order one.
    """
    function = jax.jit(function)  # traced once, however often it is used
    at_each = jnp.vectorize(function, excluded={1})

    def slope(primals: tuple[Any, ...], tangents: tuple[Any, ...]) -> tuple[jax.Array, jax.Array]:
        """The derivative, by the implicit function theorem. It calls the root again, so it holds to any order."""
        x = short_roots(*primals)
        *_, argument = primals
        _, target_change, argument_change = tangents
        _, change = jax.jvp(partial(at_each, x), (argument,), (argument_change,))
        _, steepness = value_and_slope(lambda x: at_each(x, argument), x)
        return x, (target_change - change) / steepness

    def by_secants(start: Scalar, target: Scalar, argument: Any) -> Scalar:
        return find_root(lambda x: function(x, argument) - target, start, 1.0)

    def by_newton(start: Scalar, target: Scalar, argument: Any) -> Scalar:
        return _by_newton(lambda x: function(x, argument) - target, start, start, _TOLERANCE)

    search = partial(_in_turn, function) if for_an_integral.is_on else jnp.vectorize(by_newton, excluded={2})
    roots = jax.custom_jvp(search)
    # Where derivatives are taken, a short program matters more than a quick search.
    short_roots = jax.custom_jvp(jnp.vectorize(by_secants, excluded={2}))
    roots.defjvp(slope)
    short_roots.defjvp(slope)
    return roots(*jnp.broadcast_arrays(jnp.asarray(starts, float), jnp.asarray(targets, float)), argument)


def _in_turn(function: Increasing, starts: jax.Array, targets: jax.Array, argument: Any) -> jax.Array:
    """The roots at an integral's nodes. Each is first sought where the roots before it point, and waits for no other.

    A formula may lose its digits in either tail, so the searches go from the middle upwards and then downwards. Those
    in the lower tail would be the slowest, but their weights fall as exp(target), so they may be rough.
    """
    middle = len(targets) // 2
    order = np.r_[middle : len(targets), middle - 1 : -1 : -1]
    tolerances = jnp.clip(1e-12 * jnp.exp(targets[-1] - targets), _TOLERANCE, 0.1)
    unknown = _LastRoot(jnp.nan, 0.0, 0.0)

    def advance(last: _LastRoot, index: Integer) -> tuple[_LastRoot, Scalar]:
        last = either(index == middle - 1, unknown, last)
        target = targets[index]
        expected = last.x + last.rate * (target - last.target)
        guess = jnp.where(jnp.isfinite(expected), expected, starts[index])
        x = _by_newton(lambda x: function(x, argument) - target, guess, starts[index], tolerances[index])
        rate = (x - last.x) / (target - last.target)
        return _LastRoot(x, target, jnp.where(jnp.isfinite(rate), rate, 0)), x

    _, roots = lax.scan(advance, unknown, order)
    return jnp.asarray(roots)[np.argsort(order)]


def _by_newton(function: Callable[[Scalar], Scalar], guess: Scalar, start: Scalar, tolerance: Scalar) -> Scalar:
    """The root, by bare Newton steps from a `guess`. If they do not settle, `find_root` begins again at `start`."""
    least = jnp.maximum(tolerance, _SETTLED)

    def advance(state: tuple[Scalar, Scalar, int]) -> tuple[Scalar, Scalar, int]:
        last, _, steps = state
        error, slope = value_and_slope(function, last)
        x = last - error / slope
        unit = jnp.maximum(1, 1e-4 * jnp.abs(x))  # so that an enormous x can settle
        return x, jnp.abs(x - last) / unit + jnp.abs(error), steps + 1

    def moving(state: tuple[Scalar, Scalar, int]) -> Flag:
        _, moved, steps = state
        return (moved > least) & (steps < _NEWTON_STEPS)

    before: tuple[Scalar, Scalar, int] = (guess, jnp.inf, 0)
    x, moved, _ = lax.while_loop(moving, advance, before)
    settled = moved <= least
    restart = jnp.where(settled, jnp.nan, start)  # from NaN, `find_root` takes no step
    return jnp.where(settled, x, find_root(function, restart, 1.0, jnp.minimum(tolerance, _ROUGHEST)))


def find_root(
    function: Callable[[Scalar], Scalar], start: Scalar, step: Scalar, tolerance: Scalar = _TOLERANCE
) -> Scalar:
    """The root, by secant steps that widen until it is bracketed, and that bisect whenever they stall.

    `step` is the size of the first step and the unit of `tolerance`. Where the function is NaN, the search
    steps back. With no root in reach the result is NaN.
    """

    def advance(search: _Search) -> _Search:
        x = search.x
        f = function(x)
        moved = x - search.last_x
        least = tolerance * step + 4e-16 * jnp.abs(x)
        low = jnp.where(f <= 0, x, search.low)
        high = jnp.where(f >= 0, x, search.high)
        secant = x - f * moved / (f - search.last_f)
        # From an enormous value the secant is so steep that its step is nothing, wherever the root is.
        is_false_stop = (jnp.abs(secant - x) <= least) & (jnp.abs(search.last_f) > 1) & (jnp.abs(f) > tolerance)
        inside = (secant >= low) & (secant <= high) & jnp.isfinite(search.last_f) & ~is_false_stop
        fast = inside & (jnp.abs(f) < 0.5 * jnp.abs(search.last_f))
        reach = jnp.where(search.steps == 0, step, 2 * jnp.abs(moved))
        widened = jnp.where(fast, jnp.clip(secant, x - 2 * reach, x + 2 * reach), x - jnp.sign(f) * reach)
        just_bracketed = jnp.isinf(search.high - search.low)
        narrowed = jnp.where(fast | (inside & just_bracketed), secant, (low + high) / 2)
        following = jnp.where(jnp.isfinite(high - low), narrowed, widened)
        failed = jnp.isnan(f)
        done = ~failed & (jnp.abs(following - x) <= least)
        stepped_back = jnp.where(jnp.abs(moved) > least, x - moved / 2, jnp.nan)
        return _Search(
            x=jnp.where(failed, stepped_back, following),
            last_x=jnp.where(failed, search.last_x, x),
            last_f=jnp.where(failed, search.last_f, f),
            low=low,
            high=high,
            steps=search.steps + 1,
            done=done,
        )

    def searching(search: _Search) -> Flag:
        return ~search.done & (search.steps < _MOST_STEPS) & jnp.isfinite(search.x)

    start = jnp.asarray(start, dtype=float)
    nan = jnp.full_like(start, jnp.nan)
    inf = jnp.full_like(start, jnp.inf)
    search = lax.while_loop(searching, advance, _Search(start, nan, nan, -inf, inf, 0, False))
    return jnp.where(search.done, search.x, jnp.nan)
