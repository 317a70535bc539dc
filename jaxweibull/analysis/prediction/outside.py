"""Measures a time that lies outside the support, as one before a fitted location does.

A calibrated interval compares the fit with its refits by their cumulative hazards. Those are constant outside the
support, although its ends are uncertain. So there the comparison is by the distance from the nearer end.
"""

from __future__ import annotations

import jax
import jax.numpy as jnp
import numpy as np

from jaxweibull.analysis.prediction.parameter_sets import ParameterSets
from jaxweibull.model.life_model import LifeModel, Point
from jaxweibull.model.sample import Array


def distances(sets: ParameterSets, times: Array) -> Array:
    """How far each set's times are past its upper end, in its `units`. Before the lower end they are negative."""
    return sets.defined(sets.each(_distance, times))


def units(sets: ParameterSets) -> Array:
    """Each set's interquartile range."""
    return sets.each(_quartile_range)


def _distance(family: LifeModel, point: Point, times: Array) -> jax.Array:
    low, high = family.support.ends(point.value)
    return jnp.where(times > high, times - high, jnp.minimum(times - low, 0)) / _quartile_range(family, point)


def _quartile_range(family: LifeModel, point: Point) -> jax.Array:
    lower, upper = family.time(point, np.log(-np.log([0.75, 0.25])))
    return upper - lower
