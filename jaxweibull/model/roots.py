"""The root of an increasing function of one variable, under `jit` and `vmap`."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import lax

from jaxweibull.model.tracing import Scalar

_MAX_STEPS = 120


class _Search(NamedTuple):
    x: Scalar
    last_x: Scalar
    last_f: Scalar
    low: Scalar
    high: Scalar
    steps: Scalar
    done: Scalar


def find_root(function: Callable[[Scalar], Scalar], start: Scalar, step: Scalar, tolerance: float = 1e-10) -> Scalar:
    """Secant steps that widen until the root is bracketed, and bisect whenever they stall.

    `step` is the size of the first step and the unit of `tolerance`. Where the function is NaN, the search
    steps back. With no root in reach the result is NaN.
    """

    def advance(search: _Search) -> _Search:
        x, f = search.x, function(search.x)
        moved = x - search.last_x
        low = jnp.where(f <= 0, x, search.low)
        high = jnp.where(f >= 0, x, search.high)
        secant = x - f * moved / (f - search.last_f)
        inside = (secant >= low) & (secant <= high) & jnp.isfinite(search.last_f)
        fast = inside & (jnp.abs(f) < 0.5 * jnp.abs(search.last_f))
        reach = jnp.where(search.steps == 0, step, 2 * jnp.abs(moved))
        widened = jnp.where(fast, jnp.clip(secant, x - 2 * reach, x + 2 * reach), x - jnp.sign(f) * reach)
        just_bracketed = jnp.isinf(search.high - search.low)
        narrowed = jnp.where(fast | (inside & just_bracketed), secant, (low + high) / 2)
        following = jnp.where(jnp.isfinite(high - low), narrowed, widened)
        failed = jnp.isnan(f)
        done = ~failed & (jnp.abs(following - x) <= tolerance * step + 4e-16 * jnp.abs(x))
        return _Search(
            x=jnp.where(failed, (x + search.last_x) / 2, following),
            last_x=jnp.where(failed, search.last_x, x),
            last_f=jnp.where(failed, search.last_f, f),
            low=low,
            high=high,
            steps=search.steps + 1,
            done=done,
        )

    def searching(search: _Search) -> Scalar:
        return ~search.done & (search.steps < _MAX_STEPS) & jnp.isfinite(search.x)

    start = jnp.asarray(start, dtype=float)
    nan, inf = jnp.full_like(start, jnp.nan), jnp.full_like(start, jnp.inf)
    search = lax.while_loop(searching, advance, _Search(start, nan, nan, -inf, inf, 0, False))
    return jnp.where(search.done, search.x, jnp.nan)
