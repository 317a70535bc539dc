"""The two bootstrap intervals, from a quantity's values at the refits."""

from __future__ import annotations

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxweibull.engine.intervals.bootstrap_refits import have_maxima, shared_refits
from jaxweibull.engine.intervals.curvature import standard_error
from jaxweibull.engine.intervals.question import Ends, Question
from jaxweibull.engine.refitting import Refitted
from jaxweibull.engine.resampling import tail_quantiles
from jaxweibull.engine.runners import ForMany
from jaxweibull.inference.choice import Choice, Linked
from jaxweibull.inference.derivatives import arrays
from jaxweibull.inference.methods.maxima import AtMaximum, delta_method
from jaxweibull.model.families.catalogue import Model
from jaxweibull.model.numerics.tracing import Scalar, Vector
from jaxweibull.model.sample import Array

_VALUES_OF_A_REFIT = 64  # that a quantity is taken to hold for each refit, if its covariance is no larger


class _AtRefits(NamedTuple):
    """The linked quantity and its standard error, by sample and refit. A refit with no maximum has NaN."""

    linked: Array
    error: Array


def bootstrap_t(question: Question) -> Ends:
    """The estimate, plus its standard error times the quantiles of the refits' studentised errors.

    It has no ends if a refit's value is infinite, as a heavy tail's mean can be. The studentised error falls back to 0
    on the way there, so the other refits would give an interval that is far too short.
    """
    view = question.view
    assert isinstance(view, AtMaximum)
    centre = question.stages.collected(view.linked)[:, None]
    error = question.stages.collected(standard_error(question))[:, None]
    refits = _at_refits(question)
    with np.errstate(all="ignore"):
        mirrored = centre + error * (centre - refits.linked) / refits.error
    is_usable = np.isfinite(mirrored) & ~np.isinf(refits.linked).any(axis=1, keepdims=True)
    is_known = error == 0
    return _between_quantiles(question, np.select([is_known, is_usable], [centre, mirrored], np.nan))


def bootstrap_percentile(question: Question) -> Ends:
    """Two quantiles of the refits."""
    return _between_quantiles(question, _at_refits(question).linked)


def _between_quantiles(question: Question, linked: Array) -> Ends:
    """The interval between two quantiles of each sample's row of linked values. NaN is left out."""
    ordered = np.sort(linked, axis=1)  # which puts NaN last
    counts = np.count_nonzero(~np.isnan(ordered), axis=1)
    ends = np.full((2, len(ordered)), np.nan)
    for count in np.unique(counts[counts > 0]):
        ends[:, counts == count] = tail_quantiles(ordered[counts == count, :count], question.level)
    return Ends(*question.unlinked(ends), unfitted=np.where(counts > 0, ordered.shape[1] - counts, 0))


def _at_refits(question: Question) -> _AtRefits:
    stages = question.stages
    has_maximum = have_maxima(stages, question.estimator.objective)
    if not has_maximum.any():
        return _AtRefits(*np.full((2, len(has_maximum), 1), np.nan))
    refits = shared_refits(question)
    samples, resamples = refits.parameters[stages.model.free[0]].shape
    run = ForMany(samples, resamples * max(_VALUES_OF_A_REFIT, len(stages.model.free) ** 2))
    choice = Choice.of(question.estimator.quantity, question.among)
    found = np.full((2, len(has_maximum), resamples), np.nan)
    found[:, has_maximum] = run.collected(run.sharing(_quantity_at_refits, (stages.model, choice), refits))
    return _AtRefits(*found)


def _quantity_at_refits(model: Model, quantity: Choice, refits: Refitted) -> _AtRefits:
    """`_AtRefits` for one sample. Without the refits' covariance, the error is NaN."""
    parameters = jnp.stack([refits.parameters[name] for name in model.free], axis=1)
    has_maximum = ~jnp.isnan(parameters[:, 0])
    # A search for a root could run to its limit at NaN, and all the others would wait for it.
    parameters = jnp.where(has_maximum[:, None], parameters, parameters[has_maximum.argmax()])

    def at_each(linked: Linked) -> tuple[Array, Array]:
        def function(free: Vector) -> Scalar:
            return linked(model.family.linked_point(model.fixed, dict(zip(model.free, free, strict=True))))

        def at_one(free: jax.Array, covariance: Array | None) -> tuple[Scalar, Scalar]:
            if covariance is None:
                return function(tuple(free)), jnp.nan
            value, slope = arrays(function, free, 1)
            return value, delta_method(covariance, slope)

        values, errors = jax.vmap(at_one)(parameters, refits.covariance)
        return jnp.asarray(values), jnp.asarray(errors)

    values, errors = quantity.select(at_each)
    return _AtRefits(jnp.where(has_maximum, values, jnp.nan), errors)
