"""The refits that the bootstraps rest on. They are made once for each sample, for both kinds and for all quantities.

A refit is the resample's highest peak, as the estimate is the sample's. The survey for other peaks takes ten times as
long as the climb to the nearest, or more, and in most families it finds none. So a study makes both on a pilot's
resamples, and skips the survey for the whole design if they agree.
"""

from __future__ import annotations

from functools import partial

import jax
import numpy as np

from jaxweibull.engine.intervals.question import Question
from jaxweibull.engine.refitting import Refitted, refit
from jaxweibull.engine.resampling import point_at
from jaxweibull.engine.samples import Many
from jaxweibull.engine.stages import Stages
from jaxweibull.model.sample import Array

_PILOT_REPLICATIONS = 64  # a design's first, whichever are asked for
_PILOT_RESAMPLES = 16  # of each
# The share of the pilot's refits that may differ. With 999 resamples, the share beyond an end of a 95% interval has a
# Monte Carlo error of 0.005.
_MOST_DIFFERING = 0.001
_SAME_PEAK = 1e-3  # how far a parameter, or its log if it is positive, may differ between two climbs to one peak


def have_maxima(stages: Stages, objective: str) -> Array:
    """Which samples have a maximum, and so have refits."""
    return ~np.isnan(stages.parameters(objective)[stages.model.free[0]])


def shared_refits(question: Question) -> Refitted:
    """The refits of the samples that `have_maxima`, by sample and resample. There must be such a sample."""
    key = question.estimator.objective, "refits"
    return question.stages.once(key, lambda: _refits(question, nearest=_nearest_peak_will_do(question)))


def _refits(question: Question, nearest: bool, most_resamples: int | None = None) -> Refitted:
    model = question.stages.model
    objective = question.estimator.objective
    fits = question.stages.parameters(objective)
    refit_from = partial(refit, model, objective, nearest=nearest, in_study=question.samples.in_study)
    each_sample = []
    for position in np.flatnonzero(have_maxima(question.stages, objective)):
        fit = point_at(model, {name: own[position] for name, own in fits.items()})
        stream_key, resampled = question.samples.resamples(int(question.indices[position]), fit)
        parts = [refit_from(fit, source, stream_key, indices[:most_resamples]) for source, indices in resampled]
        each_sample.append(jax.tree.map(lambda *leaves: np.concatenate(leaves), *parts))
    return jax.tree.map(lambda *leaves: np.stack(leaves), *each_sample)


def _nearest_peak_will_do(question: Question) -> bool:
    samples = question.samples
    if not isinstance(samples, Many) or question.stages.anchor(question.estimator).survey is None:
        return False
    return samples.once((question.estimator.objective, "pilot refits"), lambda: _pilot_agrees(question))


def _pilot_agrees(question: Question) -> bool:
    """Whether the nearest peak is the highest in nearly all of the pilot's resamples."""
    indices = np.arange(_PILOT_REPLICATIONS, dtype=np.uint32)
    stages, _ = question.samples.stages(question.stages.model, question.stages.priors, indices)
    count = int(have_maxima(stages, question.estimator.objective).sum())
    if not count:
        return False
    pilot = question._replace(stages=stages, indices=indices)
    resamples = _PILOT_RESAMPLES * _PILOT_REPLICATIONS // count  # as many in all, however few have a maximum
    highest, nearest = (list(_refits(pilot, each, resamples).parameters.values()) for each in (False, True))
    are_same = np.isclose(nearest, highest, atol=_SAME_PEAK, equal_nan=True).all(axis=0)
    return bool(1 - are_same.mean() <= _MOST_DIFFERING)
