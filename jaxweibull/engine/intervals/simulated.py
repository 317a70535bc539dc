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
    """The estimate, plus its standard error times the quantiles of the refits' studentised errors."""
    stages = question.stages
    centres = stages.collected(question.view.measure(stages.run, "linked"))
    errors = stages.collected(standard_error(question))

    def mirrored(position: int, refits: Fields) -> Array:
        centre, error = centres[position], errors[position]
        if error == 0:  # a known quantity
            return np.full(len(refits["linked"]), centre)
        with np.errstate(all="ignore"):
            return centre + error * (centre - refits["linked"]) / refits["spread"]

    return _bootstrap(question, mirrored, np.isfinite, "spread")


def bootstrap_percentile(question: Question) -> Ends:
    """Two quantiles of the refits."""
    return _bootstrap(question, lambda _, refits: refits["linked"], lambda linked: ~np.isnan(linked))


def _bootstrap(
    question: Question,
    values: Callable[[int, Fields], Array],
    is_usable: Callable[[Array], Array],
    *optional_fields: str,
) -> Ends:
    """The interval between two quantiles of the linked `values` that each sample's refits give."""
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
        found = np.concatenate([values(position, refits) for refits in parts])
        usable = found[is_usable(found)]
        if len(usable):
            linked[:, position] = tail_quantiles(usable, question.level)
            unfitted[position] = len(found) - len(usable)
    return Ends(*_unlinked(question, linked), unfitted=unfitted)


def _unlinked(question: Question, linked: Array) -> tuple[Array, Array]:
    stages = question.stages
    return stages.collected(stages.run(unlinked, stages.as_given(tuple(linked)), link=question.estimator.quantity.link))
