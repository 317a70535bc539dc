"""Exact progressive Type-II samples."""

import jax
import jax.numpy as jnp
import numpy as np

from jaxweibull.model.family import Family, Point
from jaxweibull.model.sample import Array, Sample, Weights

_SHORT = 128  # up to this many failures, a triangular product is faster than a cumulative sum


def draw(family: Family, point: Point, weights: Weights, key: Array) -> Sample:
    """One sample. The cumulative hazard rises between failures by a standard exponential over the units at risk."""
    rows = len(weights.failed)
    uniform = jax.random.uniform(key, (rows,), minval=2.0**-53)
    rises = -jnp.log(uniform) * (weights.failed / weights.at_risk)
    cumulative = rises @ np.triu(np.ones((rows, rows))) if rows <= _SHORT else jnp.cumsum(rises)
    return family.sample(point, jnp.log(cumulative), weights)
