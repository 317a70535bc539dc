"""Exact progressive Type-II samples."""

import jax.numpy as jnp

from jaxweibull.model.family import Family, Point
from jaxweibull.model.sample import Array, Sample, Weights


def draw(family: Family, point: Point, weights: Weights, uniform: Array) -> Sample:
    """One sample, from a uniform random number for each row.

    The cumulative hazard rises between failures by a standard exponential over the units at risk.
    """
    rises = -_log(uniform) * (weights.failed / weights.at_risk)
    return family.sample(point, _log(jnp.cumsum(rises)), weights)


def _log(x: Array) -> Array:
    """The log of a number within float32's range, to float64's accuracy. XLA vectorises only the float32 log."""
    rough = jnp.log(x.astype("float32")).astype(x.dtype)
    excess = x * jnp.exp(-rough) - 1
    return rough + (excess - excess**2 / 2)
