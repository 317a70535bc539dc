"""The confidence intervals that come from further samples: the pivotal, and two bootstraps."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from jaxweibull.engine.intervals.curvature import standard_error
from jaxweibull.engine.intervals.question import Ends, Question
from jaxweibull.engine.resampling import point_at, refit, tail_quantiles
from jaxweibull.engine.stages import Fields
from jaxweibull.inference.choice import Choice
from jaxweibull.inference.method import unlinked
from jaxweibull.model.sample import Array


def pivotal(question: Question) -> Ends:
    """The interval that `pivots` derives."""
    stages = question.stages
    estimator = question.estimator
    fits = stages.parameters(estimator.objective)
    linked = question.samples.pivotal_ends(stages.model, estimator, fits, question.level, question.indices)
    return Ends(*_unlinked(question, linked))


def bootstrap_t(question: Question) -> Ends:
    """The estimate, plus its standard error times the quantiles of the refits' studentised errors.

    It has no ends if a refit's value is infinite, as a heavy tail's mean can be. The studentised error falls back to 0
    on the way there, so the other refits would give an interval that is far too short.
    """
    stages = question.stages
    centres = stages.collected(question.view.measure(stages.run, "linked"))
    errors = stages.collected(standard_error(question))

    def mirrored(position: int, refits: Fields) -> Array:
        centre, error = centres[position], errors[position]
        if error == 0:  # a known quantity
            return np.full(len(refits["linked"]), centre)
        if np.isinf(refits["linked"]).any():
            return np.empty(0)
        with np.errstate(all="ignore"):
            values = centre + error * (centre - refits["linked"]) / refits["spread"]
        return np.where(np.isfinite(values), values, np.nan)

    return _bootstrap(question, mirrored, "spread")


def bootstrap_percentile(question: Question) -> Ends:
    """Two quantiles of the refits."""
    return _bootstrap(question, lambda _, refits: refits["linked"])


def _bootstrap(question: Question, values: Callable[[int, Fields], Array], *optional_fields: str) -> Ends:
    """The interval between two quantiles of the linked `values` that each sample's refits give. NaN is left out."""
    model = question.stages.model
    estimator = question.estimator
    choice = Choice.of(estimator.quantity, question.among)
    fits = question.stages.parameters(estimator.objective)
    linked = np.full((2, len(question.indices)), np.nan)
    unfitted = np.zeros(len(question.indices), int)
    for position in np.flatnonzero(~np.isnan(fits[model.free[0]])).tolist():
        point = point_at(model, {name: own[position] for name, own in fits.items()})
        stream_key, resampled = question.samples.resamples(int(question.indices[position]), point)
        parts = [
            refit(model, estimator.objective, [choice], source, stream_key, indices, *optional_fields)[0]
            for source, indices in resampled
        ]
        refits = {name: np.concatenate([part[name] for part in parts]) for name in ("linked", *optional_fields)}
        found = values(position, refits)
        usable = found[~np.isnan(found)]
        if len(usable):
            linked[:, position] = tail_quantiles(usable, question.level)
            unfitted[position] = len(found) - len(usable)
    return Ends(*_unlinked(question, linked), unfitted=unfitted)


def _unlinked(question: Question, linked: Array) -> tuple[Array, Array]:
    stages = question.stages
    return stages.collected(stages.run(unlinked, stages.as_given(tuple(linked)), link=question.estimator.quantity.link))
