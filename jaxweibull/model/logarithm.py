"""A float64 logarithm in plain arithmetic. On a CPU, XLA's own is a call for each element, at twice the cost."""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxweibull.model.sample import Array

_ROOT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))  # its bits
_MANTISSA = 52


@jax.custom_jvp
def log(x: Array) -> Array:
    """For a finite x = m 2^k with m within a factor sqrt(2) of 1: k log 2 + 2 atanh((m - 1) / (m + 1))."""
    bits = lax.bitcast_convert_type(x, jnp.int64) - _ROOT_HALF
    m = lax.bitcast_convert_type((bits & (2**_MANTISSA - 1)) + _ROOT_HALF, jnp.float64)
    ratio, series = (m - 1) / (m + 1), jnp.zeros_like(m)
    for power in range(21, 0, -2):
        series = series * ratio**2 + 2 / power
    return jnp.where(x > 0, (bits >> _MANTISSA) * math.log(2) + ratio * series, jnp.where(x == 0, -jnp.inf, jnp.nan))


# Autodiff cannot see through bits, so it differentiates JAX's own log instead.
log.defjvps(lambda tangent, _, x: jax.jvp(jnp.log, (x,), (tangent,))[1])
