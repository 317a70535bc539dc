"""Special functions, in forms that keep their digits and that autodiff can differentiate any number of times.

`xp` is the array library. A branch that `where` does not take is given a harmless argument, since a NaN there would
still spoil the derivative.
"""

from types import ModuleType

import jax.numpy as jnp
from jax import lax

from jaxweibull.model.numerics.tracing import Numbers
from jaxweibull.model.sample import Array

LOG_ZERO = -1e30  # stands for minus infinity, which would make every derivative NaN


def steady_log(x: Array) -> Array:
    """The log, whose derivatives stay finite however small x is. It is minus infinity where x has underflowed."""
    underflowed = x < 1e-300
    x = jnp.where(underflowed, 1, x)
    size = lax.stop_gradient(x)
    return jnp.where(underflowed, -jnp.inf, jnp.log(x * (1 / size)) + jnp.log(size))


def log_failing(log_rise: Numbers, xp: ModuleType = jnp) -> Array:
    """log(1 - exp(-rise)): the log chance of failing while the cumulative hazard rises by this much."""
    small = log_rise < -2
    rise = xp.exp(xp.where(log_rise > 7, 7, log_rise))  # the derivatives of `minimum` are far longer
    square = rise * rise
    even_terms = square * (1 / 24 + square * (-1 / 2880 + square * (1 / 181440 - square / 9676800)))
    return xp.where(small, log_rise - rise / 2 + even_terms, xp.log1p(-xp.exp(-xp.where(small, 1, rise))))


def other_tail(x: Numbers, xp: ModuleType = jnp) -> Array:
    """log(-log(1 - p)), from log(-log p). It is its own inverse."""
    far = x > 3.5
    minus_log = xp.exp(xp.where(far, x, 3.5))
    return xp.where(far, xp.exp(-minus_log) / 2 - minus_log, xp.log(-log_failing(xp.where(far, 3.5, x), xp)))


def softplus(x: Numbers, xp: ModuleType = jnp) -> Array:
    """log(1 + exp(x)). Each branch is smooth, so every derivative is right at 0 too."""
    return xp.where(x > 0, x, 0) + xp.log1p(xp.exp(xp.where(x > 0, -x, x)))


def log_softplus(x: Numbers, xp: ModuleType = jnp) -> Array:
    """log(log(1 + exp(x)))."""
    small = x < -12
    lesser = xp.exp(xp.where(x > 0, -x, x))
    whole = xp.where(x > 0, x, 0) + xp.log1p(lesser)
    return xp.where(small, x - lesser / 2 + lesser**2 * (5 / 24), xp.log(xp.where(small, 1, whole)))


def log_exprel(x: Numbers, xp: ModuleType = jnp) -> Array:
    """log(expm1(x) / x), which is 0 at 0."""
    small = xp.abs(x) < 0.25
    square = xp.where(small, x, 0) ** 2
    size = xp.where(small, 1, xp.abs(x))
    series = 0.0
    for denominator in (479_001_600, -9_676_800, 181_440, -2880, 24):
        series = (series + 1 / denominator) * square
    return xp.where(small, x / 2 + series, xp.where(x > 0, x, 0) + xp.log(-xp.expm1(-size) / size))
