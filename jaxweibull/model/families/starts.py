"""Where an optimiser starts, if the family knows no better: the best of a few values of each parameter."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping

import jax
import jax.numpy as jnp
from jax import lax

from jaxweibull.model.numerics.tracing import Scalar, Vector, vmap_scalars
from jaxweibull.model.sample import Array, Sample

_Values = dict[str, Scalar]  # by parameter
_Columns = dict[str, jax.Array]  # several values of each parameter


def trials(kind: str | tuple[float, float], sample: Sample, has_location: bool = False) -> Vector:
    """The values to try for a parameter with this range.

    In a family that `has_location`, the distance of the data from 0 says nothing of a scale.
    """
    if kind == "scale" and has_location:
        return sample.spread / 3, sample.spread, 3 * sample.spread
    if isinstance(kind, tuple):
        return (sum(kind) / 2,)
    typical = sample.typical
    if kind == "scale" and sample.extras and sample.extras.exposure:
        # Late entrants fit a far smaller scale fairly well, and from there no climb finds one among their ages.
        return typical, sample.spread / 3, jnp.exp(sample.log_unit), sample.time[0], sample.exposure.lower.min()
    return {
        "positive": lambda: (0.3, 1.0, 3.0, 1 / typical, typical),
        "scale": lambda: (typical, sample.spread / 3, jnp.exp(sample.log_unit)),
        "rate": lambda: (1 / typical, 3 / sample.spread, jnp.exp(-sample.log_unit)),
        "real": lambda: (0.1, jnp.log(typical), typical),
        "location": lambda: tuple(sample.time[0] + spreads * sample.spread for spreads in (0.5, 3, 10)),
        "log-scale": lambda: (jnp.log(typical), jnp.log(sample.time[0])),
    }[kind]()


def combinations(axes: Mapping[str, Vector]) -> _Columns:
    """Every combination of the parameters' values, as one column for each parameter."""
    rows = itertools.product(*axes.values())
    columns = zip(*rows, strict=True)
    return {name: jnp.array(column) for name, column in zip(axes, columns, strict=True)}


def best(height: Callable[[_Values], Scalar], grid: _Columns, factor: _Columns) -> _Values:
    """The highest point of a grid.

    `factor` holds the values of a parameter that only multiplies H, if there is one. Each point is tried with all of
    them in one pass over the data.
    """

    def along_factor(values: _Values) -> Array:
        return vmap_scalars(lambda own: height(values | own), axis_size=None if factor else 1)(factor)

    heights = lax.map(along_factor, grid)
    row, column = divmod(jnp.argmax(jnp.where(jnp.isfinite(heights), heights, -jnp.inf)), heights.shape[1])
    found: _Values = {name: x[row] for name, x in grid.items()}
    return found | {name: x[column] for name, x in factor.items()}
