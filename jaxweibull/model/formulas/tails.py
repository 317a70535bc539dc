"""The distribution functions that formulas may hold, each as the log of one of its two tails.

A probability near 1 has lost the digits of its complement. So each function here says which tail it is in, and gives
the log of that tail alone. All can be differentiated any number of times, in every argument. `xp` is the array library.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from importlib import import_module
from types import ModuleType
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxweibull.model.numerics.chain_rule import by_chain_rule
from jaxweibull.model.numerics.tracing import Flag, Numbers
from jaxweibull.model.sample import Array

# A double-exponential rule on (0, infinity) for integrands that fall on a scale of about 1.
_STEPS = np.arange(-3.45, 4.0, 0.15)
_NODES = np.exp(_STEPS - np.exp(-_STEPS))
_WEIGHTS = 0.15 * (1 + np.exp(-_STEPS)) * _NODES

_STEP = 0.5  # of the midpoint rule for erfc
_SQUARES = (_STEP * np.arange(0.5, 12)) ** 2
_HEIGHTS = 2 * _STEP / math.pi * np.exp(-_SQUARES)
_ORDERS = np.arange(1, 28)  # of the series in x^2 for asin(x) / x, which is exact up to x = 0.5
_ARCSINE = np.cumprod(1 - 0.5 / _ORDERS) / (2 * _ORDERS + 1)
_LOG_TINY = -20.0  # the log of an argument so small that a function is proportional to it


class Tail(NamedTuple):
    """Whether the upper tail is the one given, and the log of its probability, which is not near 1."""

    is_upper: Flag
    log: Array

    def log_of(self, upper: bool, xp: ModuleType = jnp) -> Array:
        """The log of the upper tail's probability, or of the lower's."""
        given = self.is_upper == upper
        return xp.where(given, self.log, xp.log1p(-xp.exp(xp.where(given, -1.0, self.log))))

    def log_minus_log_of(self, upper: bool, xp: ModuleType = jnp) -> Array:
        """log(-log p), for that probability p. For the upper tail it is the log cumulative hazard."""
        given = self.is_upper == upper
        small = self.log < _LOG_TINY
        of_other = -xp.log1p(-xp.exp(xp.maximum(self.log, _LOG_TINY - 1)))
        is_other_and_small = small & xp.logical_not(given)
        return xp.where(
            is_other_and_small, self.log + xp.exp(self.log) / 2, xp.log(xp.where(given, -self.log, of_other))
        )


def special_functions(xp: ModuleType) -> ModuleType:
    return import_module("jax.scipy.special" if xp is jnp else "scipy.special")


def _stop_gradient(x: Array, xp: ModuleType) -> Array:
    return lax.stop_gradient(x) if xp is jnp else np.asarray(x)


def _summed(function: Callable[..., Array], *arguments: Numbers, xp: ModuleType) -> Array:
    """Call a function that sums over many nodes, and so is costly to differentiate in many directions."""
    if xp is jnp:
        return by_chain_rule(function, *arguments)
    return function(*np.broadcast_arrays(*arguments), xp)


def _log_erfc(x: Array, xp: ModuleType = jnp) -> Array:
    """log erfc(x), for x of 0 or more. The derivatives of a library's erfc lose their digits far out, so this is a sum.

    exp(x^2) erfc(x) is 2 x / pi times the integral of exp(-u^2) / (u^2 + x^2) over positive u. The midpoint rule gives
    that to full precision, once it is corrected for the poles at u = ix and -ix while they are near.
    """
    near = x < math.pi / _STEP
    poles = xp.where(near, x, 0)
    correction = xp.where(near, 2 * xp.exp(poles**2) / (1 + xp.exp(2 * math.pi / _STEP * poles)), 0)
    rule = (_HEIGHTS / (_SQUARES + x[..., None] ** 2)).sum(axis=-1)  # a matrix product would store the terms first
    return xp.log(x * rule + correction) - x**2


def normal(z: Numbers, xp: ModuleType = jnp) -> Tail:
    x = xp.where(z > 0, z, -z) * math.sqrt(0.5)
    return Tail(z > 0, _summed(_log_erfc, x, xp=xp) - math.log(2))


def half_normal(log_x: Numbers, xp: ModuleType = jnp) -> Tail:
    """The distribution function is erf(x)."""
    upper = log_x > math.log(0.5)
    small = log_x < _LOG_TINY
    x = xp.exp(xp.where(small, _LOG_TINY, log_x))
    log_lower = log_x + xp.log(special_functions(xp).erf(x) / x)
    return Tail(upper, xp.where(upper, _summed(_log_erfc, x, xp=xp), log_lower))


def arcsine(log_x: Numbers, log_rest: Numbers, xp: ModuleType = jnp) -> Tail:
    """The distribution function is asin(x) / (pi / 2). `log_rest` is log(1 - x)."""
    upper = log_x > math.log(0.5)
    log_sine = xp.where(upper, (log_rest - math.log(2)) / 2, log_x)  # acos(x) is 2 asin(sqrt((1 - x) / 2))
    excess = xp.exp(2 * _ORDERS * log_sine[..., None]) @ _ARCSINE
    return Tail(upper, log_sine + xp.log1p(excess) + xp.where(upper, math.log(4 / math.pi), math.log(2 / math.pi)))


def gamma(a: Numbers, x: Numbers, log_x: Numbers, xp: ModuleType = jnp) -> Tail:
    """The Gamma(a, 1) distribution. JAX's own has only one derivative in a."""
    log_front = a * log_x - x - special_functions(xp).gammaln(a)
    return Tail(_is_in_upper_tail(a, x, xp), log_front + _summed(_log_gamma_integral, a, x, xp=xp))


def _is_in_upper_tail(a: Numbers, x: Numbers, xp: ModuleType) -> Array:
    return xp.greater(x, a + xp.minimum(1, xp.sqrt(a)))


def _log_gamma_integral(a: Array, x: Array, xp: ModuleType = jnp) -> Array:
    """The log of a gamma's tail, less that of x^a e^-x / Gamma(a).

    With t = x e^v, either tail is an integral of t^a e^-t / Gamma(a) over the v of one sign. The lower tail is
    summed in v and the upper in t, where each falls exponentially.
    """
    upper = _is_in_upper_tail(a, x, xp)
    rate = xp.where(upper, x - a + xp.sqrt(xp.minimum(a, x)), xp.maximum(a - x, xp.minimum(a, xp.sqrt(a))))
    width = _stop_gradient(1 / rate, xp)
    offset = width[..., None] * _NODES
    v = xp.where(upper[..., None], xp.log1p(offset), -offset)
    power = xp.where(upper, a - 1, a)[..., None]
    integrand = xp.exp(power * v - x[..., None] * xp.expm1(v))
    return xp.log(width * (integrand * _WEIGHTS).sum(axis=-1))


def beta(a: Numbers, b: Numbers, log_x: Numbers, log_rest: Numbers, xp: ModuleType = jnp) -> Tail:
    """The Beta(a, b) distribution. `log_rest` is log(1 - x).

    With t = x e^-v, the lower tail is an integral over positive v. The upper is the lower tail of 1 - x.
    """
    log_gamma = special_functions(xp).gammaln(xp.stack(xp.broadcast_arrays(a, b, a + b)))
    upper = log_x - log_rest > xp.log((a + 1) / (b + 1))
    a, b = xp.where(upper, b, a), xp.where(upper, a, b)
    log_x, log_rest = xp.where(upper, log_rest, log_x), xp.where(upper, log_x, log_rest)
    odds = xp.exp(log_x - log_rest)
    rate = xp.minimum(a, xp.maximum(a - (b - 1) * odds, xp.sqrt(a * (a + b) / (b + 1))))
    width = _stop_gradient(1 / rate, xp)
    v = width[..., None] * _NODES
    integrand = xp.exp((b - 1)[..., None] * xp.log1p(-odds[..., None] * xp.expm1(-v)) - a[..., None] * v)
    log_front = a * log_x + (b - 1) * log_rest - (log_gamma[0] + log_gamma[1] - log_gamma[2])
    return Tail(upper, log_front + xp.log(width * (integrand @ _WEIGHTS)))


def either(log_lower: Array, log_upper: Array, xp: ModuleType = jnp) -> Tail:
    """From a formula for each tail, which is accurate where that tail is small."""
    upper = log_upper < math.log(0.5)
    return Tail(upper, xp.where(upper, log_upper, log_lower))
