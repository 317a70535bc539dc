"""Exact progressive Type-II samples."""

import jax.numpy as jnp
import numpy as np

from jaxweibull.model.family import Family, Point
from jaxweibull.model.sample import SHORT, Array, Sample, Weights


def draw(family: Family, point: Point, weights: Weights, uniform: Array) -> Sample:
    """One sample, from a uniform random number for each row.

    The cumulative hazard rises between failures by a standard exponential over the units at risk.
    """
    rows = len(weights.failed)
    rises = -jnp.log(uniform) * (weights.failed / weights.at_risk)
    cumulative = rises @ np.triu(np.ones((rows, rows))) if rows <= SHORT else jnp.cumsum(rises)
    return family.sample(point, jnp.log(cumulative), weights)
