"""Fits a model again to each of many resamples, for the bootstraps, the pivots, the tests of fit and predictions.

A refit gives the parameters and no other quantity, so it is compiled and run once, whichever are then read off it.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

from jaxweibull.engine import kernel
from jaxweibull.engine.compiling import Effort
from jaxweibull.engine.runners import SURVEY_LANES
from jaxweibull.engine.sources import Source, Stored
from jaxweibull.engine.stages import Stages, parameters_at_the_maximum
from jaxweibull.inference.methods.maxima import Maximum, NearestMaximum, linked_covariance
from jaxweibull.model.families.catalogue import Model, falls_away, has_one_peak
from jaxweibull.model.life_model import Point
from jaxweibull.model.numerics.tracing import pytree, static
from jaxweibull.model.objectives import OBJECTIVES
from jaxweibull.model.sample import Array

_LITTLE_WORK = 800_000  # samples times rows times the family's cost, up to which optimising does not pay


class Refitted(NamedTuple):
    """The maxima of some resamples. Each array has a first axis of resamples.

    Attributes:
        parameters: The free parameters, as logs if they are positive. They are NaN where there is no maximum.
        covariance: Their inverse observed information, in the model's order. It is None unless that has a meaning and
            was asked for.
    """

    parameters: dict[str, Any]
    covariance: Array | None


@pytree
class _Refit(kernel.Task):
    """The maximum that the task's one method is anchored at."""

    with_covariance: bool = static()

    def on(self, stages: Stages) -> kernel.Results:
        (method,) = self.methods
        problem = stages.problem(self.objective, with_prior=False)
        maximum = stages.mode(self.objective, method.anchor)
        covariance = linked_covariance(problem, maximum.peak.x) if self.with_covariance else None
        return [Refitted(parameters_at_the_maximum(problem, maximum), covariance)._asdict()], None


def refit(
    model: Model,
    objective: str,
    fit: Point,
    source: Source,
    stream_key: Array,
    indices: Array,
    *,
    nearest: bool,
    in_study: bool,
) -> Refitted:
    """Each resample's highest maximum, or else the `nearest`: that which a climb from the data's `fit` reaches."""
    if nearest or all(map(falls_away, model.family.families)):  # the fit is then as safe a start as any
        model = _starting_at(fit, model)
    method = NearestMaximum() if nearest else Maximum()
    task = _Refit(model, None, (method,), objective, with_covariance=OBJECTIVES[objective].is_density)
    # Full optimisation repays only a study's many refits, and only those that are computed side by side.
    effort = Effort.MOST if in_study and _climbs_are_short(model) else Effort.MUCH
    return _run(task, source, stream_key, indices, effort)


def refit_parameters(
    model: Model, objective: str, fit: Point, source: Source, stream_key: Array, indices: Array
) -> dict[str, Array]:
    """The free parameters, as logs if they are positive, at the peak that a climb from the data's `fit` reaches.

    No other peak is sought. That can take fifty times as long, and a peak of about the same height gives about
    the same distribution over the data, which is all that a test of fit or a prediction's interval uses.
    """
    count = len(source.samples.time) if isinstance(source, Stored) else len(indices)  # with any spare samples
    is_little = count * source.rows * model.family.cost <= _LITTLE_WORK and _climbs_are_short(model)
    task = _Refit(_starting_at(fit, model), None, (NearestMaximum(),), objective, with_covariance=False)
    return _run(task, source, stream_key, indices, Effort.LEAST if is_little else Effort.MUCH).parameters


def _run(task: _Refit, source: Source, stream_key: Array, indices: Array, effort: Effort) -> Refitted:
    most_lanes = kernel.LANES if _climbs_are_short(task.model) else SURVEY_LANES
    (fields,), _ = kernel.run(task, source, stream_key, indices, effort, most_lanes)
    return Refitted(**fields)


def _starting_at(fit: Point, model: Model) -> Model:
    """The model, with the fit as the start of its climbs if that is the better start."""
    has_threshold = "threshold" in model.family.ranges.values()  # which must start outside each resample's times
    return model if model.family.has_own_start or has_threshold else replace(model, start=fit)


def _climbs_are_short(model: Model) -> bool:
    """Whether no resample's climb is likely to run far along a ridge, while the others in its chunk wait."""
    return all(map(has_one_peak, model.family.families))
