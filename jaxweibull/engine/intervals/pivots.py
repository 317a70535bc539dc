"""The pivotal interval, which is exact for a Weibull under a progressive Type-II scheme.

Weibull log times are a location-scale family, and both maxima are equivariant. So if (k*, s*) are the shape and log
scale fitted to a standard sample, then (k k*, s + s* / k) is distributed as the fit to a sample from (k, s). Solving
for (k, s) at the observed fit gives the pivots' version of the truth, whose quantiles are the interval.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np

from jaxweibull.engine.compiling import Effort, compiled
from jaxweibull.engine.refitting import refit_parameters
from jaxweibull.engine.resampling import point_at, tail_quantiles
from jaxweibull.engine.sources import Simulated
from jaxweibull.model.designs.design import Design
from jaxweibull.model.families.catalogue import Model
from jaxweibull.model.numerics.tracing import Scalar, vmap_scalars
from jaxweibull.model.quantities import Quantity
from jaxweibull.model.sample import Array

Fits = Mapping[str, Array]  # the logs of the free parameters, with an entry for each sample

_FEWEST_PIVOTS, _MOST_PIVOTS = 8_000, 200_000
_PIVOT_ROWS = 4_000_000  # failures in all the standard samples together, within those limits
_STRIDE = 7919  # between the starts of two replications' runs of pivots: a prime, so that the starts spread out
_FITS_AT_ONCE = 128
_ONE_ORDER = ("shape", "scale", "quantile", "gini")  # quantities that rank the pivots alike, whatever the fit


def standard_fits(model: Model, objective: str, design: Design, stream_key: Array) -> Fits:
    """The pivots: fits to standard samples under a design whose withdrawals do not depend on the times."""
    model = Model(model.family, dict.fromkeys(model.fixed, 1.0))
    standard = point_at(model, dict.fromkeys(model.free, 0.0))
    source = Simulated.of(model.family, standard, design)
    count = np.clip(_PIVOT_ROWS // (design.failures or 1), _FEWEST_PIVOTS, _MOST_PIVOTS)
    return refit_parameters(model, objective, standard, source, stream_key, np.arange(count))


def from_all_pivots(model: Model, quantity: Quantity, fits: Fits, pivots: Fits, level: float) -> Array:
    """The linked ends for data sets, by side and data set."""

    def solved(fit: Mapping[str, Array | float]) -> Array:
        own = {name: np.reshape(value, 1) for name, value in fit.items()}
        return _solved(model, quantity, own, {name: values[None] for name, values in pivots.items()})[0]

    count = len(fits[model.free[0]])
    if count == 1 or quantity.kind not in _ONE_ORDER:
        each_fit = ({name: values[position] for name, values in fits.items()} for position in range(count))
        return np.transpose([tail_quantiles(solved(fit), level) for fit in each_fit])
    # Only the pivots on either side of each tail's quantile matter, and they are the same for every fit.
    standard = solved(dict.fromkeys(fits, 0.0))
    if np.isnan(standard).any():
        return np.full((2, count), np.nan)
    places = tail_quantiles(np.arange(len(standard), dtype=float), level)
    ranks = np.r_[np.floor(places), np.ceil(places)].astype(int)
    taken = np.argpartition(standard, ranks)[ranks]
    below, above = _in_runs(model, quantity, fits, pivots, np.tile(taken, (count, 1))).T.reshape(2, 2, count)
    return below + (places % 1)[:, None] * (above - below)


def from_runs_of_pivots(
    model: Model, quantity: Quantity, fits: Fits, pivots: Fits, level: float, indices: Array
) -> Array:
    """The same for replications. Each has a run of the pivots of its own, which keeps its coverage exact."""
    pool = len(pivots[model.free[0]])
    run = np.arange(min(max(999, round(50 / (1 - level)) - 1), pool))
    ends = []
    for start in range(0, len(indices), _FITS_AT_ONCE):
        part = slice(start, start + _FITS_AT_ONCE)
        taken = (indices[part, None].astype(np.int64) * _STRIDE + run) % pool
        own = {name: values[part] for name, values in fits.items()}
        ends.append(tail_quantiles(_in_runs(model, quantity, own, pivots, taken), level))
    return np.concatenate(ends, axis=1)


def _in_runs(model: Model, quantity: Quantity, fits: Fits, pivots: Fits, taken: Array) -> Array:
    """The linked quantity for each fit, and for each of the pivots in its row of `taken`."""
    parts = []
    for start in range(0, len(taken), _FITS_AT_ONCE):
        chosen = np.minimum(np.arange(start, start + _FITS_AT_ONCE), len(taken) - 1)
        own = {name: values[chosen] for name, values in fits.items()}
        parts.append(_solved(model, quantity, own, {name: values[taken[chosen]] for name, values in pivots.items()}))
    return np.concatenate(parts)[: len(taken)]


@partial(compiled, effort=Effort.SOME)
def _solved(model: Model, quantity: Quantity, fits: dict[str, Array], pivots: dict[str, Array]) -> Array:
    """The linked quantity at the truth that each of a fit's pivots implies, by fit and pivot."""

    def one(fit: Fits, pivot: Fits) -> Scalar:
        truth = {"shape": fit["shape"] - pivot["shape"]} if "shape" in fit else {}
        if "scale" in fit:
            shape = jnp.exp(truth["shape"]) if truth else model.fixed["shape"]
            truth["scale"] = fit["scale"] - pivot["scale"] / shape
        return quantity.linked(model.family.linked_point(model.fixed, truth))

    return jax.vmap(vmap_scalars(one, in_axes=(None, 0)))(fits, pivots)
