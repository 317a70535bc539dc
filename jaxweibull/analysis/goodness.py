"""Goodness of fit: the distance between the fitted distribution and Kaplan and Meier's, and its bootstrap p-value.

Both statistics run up to the largest time. For a complete sample they are the classical ones, and under Type-II
censoring the Anderson-Darling statistic is that of Pettitt and Stephens (1976).
"""

from __future__ import annotations

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxweibull.analysis.answers import Analysis
from jaxweibull.engine.compiling import compiled
from jaxweibull.engine.refitting import refit_parameters
from jaxweibull.engine.resampling import MAX_RESAMPLED_ROWS, resampled_rows
from jaxweibull.engine.sources import samples
from jaxweibull.model.families.catalogue import Model
from jaxweibull.model.life_model import LifeModel, Point
from jaxweibull.model.numerics.tracing import Scalar
from jaxweibull.model.sample import Array, Sample

_NAMES = ("kolmogorov-smirnov", "anderson-darling")
_FEWEST_DISTINCT = 0.8  # the share of failure times that must differ for the data to count as continuous


class Test(NamedTuple):
    """One row of the table. `mcse` is that of the p-value, and `df` a likelihood ratio's degrees of freedom."""

    statistic: str
    value: float
    p_value: float = math.nan
    mcse: float = math.nan
    note: str = ""
    df: float = math.nan


def _distances(family: LifeModel, point: Point, sample: Sample) -> tuple[Scalar, Scalar]:
    """The Kolmogorov-Smirnov and Anderson-Darling statistics."""
    hazards = family.hazards(point, sample)
    failed, _, at_risk = sample.weights
    cumulative = jnp.exp(hazards.log_factor + hazards.log_baseline)
    # Kaplan and Meier's estimate is 0 up to the first edge, and then `steps` between neighbouring edges.
    edges = jnp.append(jnp.where(failed > 0, cumulative, cumulative.max()), cumulative.max())
    steps = 1 - jnp.cumprod(1 - failed / at_risk)
    fitted = -jnp.expm1(-edges)
    kolmogorov = jnp.max(jnp.abs(jnp.concatenate([fitted[:1], steps - fitted[:-1], steps - fitted[1:]])))
    # The integral of (step - u)^2 / (u (1 - u)) is step^2 log u - (1 - step)^2 log(1 - u) - u.
    inner = steps**2 @ jnp.diff(jnp.log(fitted)) + (1 - steps) ** 2 @ jnp.diff(edges) + edges[0] - fitted[-1]
    beyond = jnp.where(steps[-1] == 1, -jnp.log(fitted[-1]) - (1 - fitted[-1]), 0)
    return kolmogorov, sample.units.sum() * (inner + beyond)


def _refitted_distances(model: Model, linked: dict[str, Scalar], sample: Sample) -> tuple[Scalar, Scalar]:
    return _distances(model.family, model.family.linked_point(model.fixed, linked), sample)


_observed = compiled(_distances, (0,))
_simulated = compiled(jax.vmap(_refitted_distances, in_axes=(None, 0, 0)))


def tests(analysis: Analysis, log_likelihood: float, replications: int) -> list[Test]:
    """Both tests at the objective's maximum; or for a regression, its likelihood-ratio tests."""
    if ratios := analysis.modelled.likelihood_ratios(log_likelihood):
        return [Test(ratio.name, ratio.value, ratio.p_value, note=ratio.note, df=ratio.df) for ratio in ratios]
    sample = analysis.problem.sample
    untestable = sample.extras if sample.given is None else "several samples"
    if untestable:
        note = f"No test: the Kolmogorov-Smirnov and Anderson-Darling tests are not defined for data with {untestable}."
        return [Test(name, math.nan, note=f"{note} Compare models by AIC, and see the plots.") for name in _NAMES]
    observed = list(map(float, _observed(analysis.problem.model.family, analysis.point, sample)))
    if reason := _why_no_p_value(analysis):
        return [Test(name, value, note=f"No test: {reason}.") for name, value in zip(_NAMES, observed, strict=True)]
    result = []
    for name, value, null in zip(_NAMES, observed, _null_statistics(analysis, replications), strict=True):
        fitted = null[~np.isnan(null)]
        p = (1 + np.count_nonzero(fitted >= value)) / (1 + len(fitted))
        unfitted = len(null) - len(fitted)
        note = f"{unfitted} of {len(null)} resamples had no maximum and are left out." if unfitted else ""
        result.append(Test(name, value, p, math.sqrt(p * (1 - p) / (1 + len(fitted))), note))
    return result


def _null_statistics(analysis: Analysis, replications: int) -> Array:
    """Both statistics in samples that are drawn from the fit and refitted, as (statistic, replication)."""
    model = analysis.problem.model
    stream_key, resampled = analysis.resamples(replications)
    parts = []
    for source, indices in resampled:
        linked = refit_parameters(model, analysis.problem.objective, analysis.point, source, stream_key, indices)
        parts.append(_simulated(model, linked, samples(source, stream_key, indices)))
    return np.concatenate(parts, axis=1)


def _why_no_p_value(analysis: Analysis) -> str | None:
    data = analysis.data
    free = len(analysis.problem.model.free)
    distinct = np.count_nonzero(data.failed)
    if distinct <= free:
        noun = "parameters" if free > 1 else "parameter"
        return f"a model with {free} free {noun} needs more failure times than that to be tested"
    if distinct < _FEWEST_DISTINCT * data.failures:
        return (
            "many failures are tied, and the statistic's distribution holds for times that are not rounded or grouped"
        )
    if resampled_rows(data) > MAX_RESAMPLED_ROWS:
        return f"resampling takes at most {MAX_RESAMPLED_ROWS:,} failures and censoring times together"
    return None
