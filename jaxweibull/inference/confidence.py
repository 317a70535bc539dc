"""Which confidence interval suits the data, where no pivot is exact."""

from __future__ import annotations

from jaxweibull.errors import InputError
from jaxweibull.model.families import Model
from jaxweibull.model.sample import Sample
from jaxweibull.model.several.structure import Structure
from jaxweibull.model.weibull import Weibull

_MOST_CORRECTED = 200  # failures, beyond which the profile interval covers as well, at less cost


def _why_not(kind: str, model: Model, objective: str, sample: Sample | None) -> str | None:
    """Why this kind of interval does not apply. `sample` is None for progressive samples."""
    if kind == "corrected":
        if objective != "likelihood":
            return "is for the objective likelihood"
        if isinstance(model.family, Structure):
            return "is for one sample, not for several or for a regression"
        if any(model.family.ranges[name] == "threshold" for name in model.free):
            return "needs the location to be known"
    if kind == "weibayes":
        if sample is None or sample.failures > 0:
            return "is for data with no failures"
        if not isinstance(model.family, Weibull) or tuple(model.free) != ("scale",):
            return "needs a Weibull model in which only the scale is unknown: fix the shape"
    return None


def require(kind: str, model: Model, objective: str, sample: Sample | None) -> None:
    """Refuse a kind of interval that does not apply."""
    if reason := _why_not(kind, model, objective, sample):
        raise InputError(f"The {kind} interval {reason}. Use the default interval.")


def without_pivots(model: Model, objective: str, sample: Sample | None) -> str:
    """The default kind of interval."""
    kinds = ("weibayes", "corrected") if sample is not None and sample.failures <= _MOST_CORRECTED else ()
    return next((kind for kind in kinds if not _why_not(kind, model, objective, sample)), "profile")
