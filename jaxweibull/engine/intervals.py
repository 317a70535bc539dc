"""The intervals that the host makes: the pivotal and the bootstrap, by simulation, and Weibayes.

Weibull log times are a location-scale family, and both maxima are equivariant. So if (k*, s*) are the shape and log
scale fitted to a standard sample, then (k k*, s + s* / k) is distributed as the fit to a sample from (k, s). Solving
for (k, s) at the observed fit gives the pivots' version of the truth, whose quantiles are the interval.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np

from jaxweibull.engine.compiling import compiled
from jaxweibull.engine.once import Once
from jaxweibull.engine.resampling import point_at, refit, refit_parameters
from jaxweibull.engine.sources import Simulated, Source
from jaxweibull.inference.problem import Problem
from jaxweibull.model.designs.design import Design
from jaxweibull.model.families import Model
from jaxweibull.model.quantities import Quantity
from jaxweibull.model.sample import Array
from jaxweibull.model.tracing import Scalar
from jaxweibull.model.weibull import Weibull

BOOTSTRAPS = 1999
_MOST_PIVOTS, _FEWEST_PIVOTS, _PIVOT_ROWS = 200_000, 8_000, 4_000_000
_FITS_AT_ONCE = 128

_unlink = compiled(lambda quantity, linked: quantity.link.value(linked))


@dataclass(frozen=True)
class Pivots:
    """Fits to standard samples under one design, whose withdrawals do not depend on the times."""

    model: Model
    objective: str
    design: Design
    words: Array
    _once: Once = field(default_factory=Once)

    @property
    def _standard(self) -> dict[str, Array]:
        return self._once("fits", self._simulate)

    def _simulate(self) -> dict[str, Array]:
        model = Model(self.model.family, dict.fromkeys(self.model.fixed, 1.0))
        source = Simulated.of(model.family, point_at(model, dict.fromkeys(model.free, 0.0)), self.design)
        count = np.clip(_PIVOT_ROWS // (self.design.failures or 1), _FEWEST_PIVOTS, _MOST_PIVOTS)
        return refit_parameters(model, self.objective, source, self.words, np.arange(count))

    def interval(self, fitted: Mapping[str, Scalar], quantity: Quantity, level: float) -> Array:
        """From one fit's parameters on the log scale."""
        fits = {name: np.reshape(value, 1) for name, value in fitted.items()}
        pivots = {name: values[None] for name, values in self._standard.items()}
        return _unlink(quantity, _tails(_solved(self.model, quantity, fits, pivots), level))[:, 0]

    def intervals(self, fitted: Mapping[str, Array], quantity: Quantity, level: float, indices: Array) -> Array:
        """For many replications, each with a run of the pivots of its own, which keeps its coverage exact."""
        pool = len(self._standard[self.model.free[0]])
        run, ends = np.arange(min(max(999, round(50 / (1 - level)) - 1), pool)), []
        for start in range(0, len(indices), _FITS_AT_ONCE):
            chosen = np.minimum(np.arange(start, start + _FITS_AT_ONCE), len(indices) - 1)
            taken = (indices[chosen, None].astype(np.int64) * 7919 + run) % pool
            fits = {name: values[chosen] for name, values in fitted.items()}
            pivots = {name: values[taken] for name, values in self._standard.items()}
            ends.append(_unlink(quantity, _tails(_solved(self.model, quantity, fits, pivots), level)))
        return np.concatenate(ends, axis=1)[:, : len(indices)]


@partial(compiled, heavy=True)
def _solved(model: Model, quantity: Quantity, fits: dict[str, Array], pivots: dict[str, Array]) -> Array:
    """The linked quantity, for each fit and each of its pivots."""

    def one(fit: dict[str, Scalar], pivot: dict[str, Scalar]) -> Scalar:
        truth = {"shape": fit["shape"] - pivot["shape"]} if "shape" in fit else {}
        if "scale" in fit:
            shape = jnp.exp(truth["shape"]) if truth else model.fixed["shape"]
            truth["scale"] = fit["scale"] - pivot["scale"] / shape
        return quantity.linked(model.family.linked_point(model.fixed, truth))

    return jax.vmap(jax.vmap(one, in_axes=(None, 0)))(fits, pivots)


def bootstrap(
    model: Model,
    objective: str,
    quantity: Quantity,
    fit: tuple[float, float],
    resampled: Iterable[tuple[Source, Array]],
    words: Array,
    level: float,
) -> tuple[Array, int]:
    """The bootstrap-t interval around a linked estimate and its standard error, and the resamples with no fit."""
    (centre, error), parts = fit, []
    for source, indices in resampled:
        (fields,) = refit(model, objective, [quantity], source, words, indices, "spread")
        with np.errstate(all="ignore"):
            parts.append((centre - fields["linked"]) / fields["spread"])
    studentised = np.concatenate(parts)
    usable = studentised[np.isfinite(studentised)]
    if error == 0 or not len(usable):
        return _unlink(quantity, np.full(2, centre if error == 0 else np.nan)), 0
    return _unlink(quantity, centre + error * _tails(usable, level)), len(studentised) - len(usable)


@compiled
def weibayes(problem: Problem, quantity: Quantity, level: Scalar) -> Array:
    """The quantity's range over the scales at which a test with no failure has a chance above 1 - level."""
    model, family = problem.model, problem.model.family
    assert isinstance(family, Weibull)
    known = family.point(model.fixed)
    least = (family.log_exposure(known, problem.sample) - jnp.log(-jnp.log1p(-level))) / known.value["shape"]
    log_scales = least + np.r_[np.linspace(0, 30, 601), np.inf]  # a user's quantity need not be monotone
    values = jax.vmap(lambda log: quantity.value(family.linked_point(model.fixed, {"scale": log})))(log_scales)
    return jnp.stack([jnp.nanmin(values), jnp.nanmax(values)])


def _tails(values: Array, level: float) -> Array:
    """Quantiles at position p (B + 1) of B values along the last axis, as an exact Monte Carlo test takes them."""
    with np.errstate(invalid="ignore"):
        return np.quantile(values, [(1 - level) / 2, (1 + level) / 2], axis=-1, method="weibull")
