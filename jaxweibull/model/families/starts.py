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
_REACH = 100  # how far from the data, in their spreads, a location may start and still climb back to them


def trials(kind: str | tuple[float, float], sample: Sample, has_location: bool) -> Vector:
    """The values to try for a parameter with this range, in a family that has a location or not."""
    if isinstance(kind, tuple):
        return (sum(kind) / 2,)
    typical = sample.typical
    if has_location and kind in ("location", "scale"):
        # Heavy censoring can put the typical life out of reach. A distribution just beyond the data then stands in.
        is_far = typical - sample.time[0] > _REACH * sample.spread
        nearer = sample.time[0] + 10 * sample.spread if kind == "location" else 3 * sample.spread
        typical = jnp.where(is_far, nearer, typical)
    return {
        "positive": lambda: (0.3, 1.0, 3.0, 1 / typical, typical),
        "scale": lambda: (typical, sample.spread / 3, jnp.exp(sample.log_unit)),
        "rate": lambda: (1 / typical, 3 / sample.spread, jnp.exp(-sample.log_unit)),
        "real": lambda: (0.1, jnp.log(typical), typical),
        "location": lambda: (sample.time[0] + sample.spread / 2, typical),
        "log-scale": lambda: (jnp.log(typical), jnp.log(sample.time[0])),
    }[kind]()


def scales_for_late_entry(sample: Sample) -> Vector:
    """Further scales to try. Late entrants fit a far smaller one fairly well, and no climb comes back from there."""
    if sample.extras is None or sample.extras.exposure is None:
        return ()
    return sample.time[0], sample.exposure.lower.min()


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
