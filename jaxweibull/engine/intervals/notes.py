"""What a reader should know about one interval."""

from __future__ import annotations

import math

from jaxweibull.engine.intervals.kinds import KINDS, Kind
from jaxweibull.engine.resampling import BOOTSTRAPS
from jaxweibull.engine.stages import Fields
from jaxweibull.inference.estimators import Estimator
from jaxweibull.inference.status import Cause
from jaxweibull.model.families.catalogue import Model

_AT_A_TIME = ("reliability", "conditional-reliability", "hazard")  # kinds of quantity


def interval_note(model: Model, estimator: Estimator, level: float, fields: Fields) -> str:
    """The note for one data set, from its entries of `Estimation.intervals` and whether it is `on_bound`."""
    kind = KINDS[str(estimator.interval)]
    if kind.remark:
        return kind.remark.format(percent=100 * level)
    if fields["cause"] == Cause.INFINITE_QUANTITY:
        return f"The estimate is infinite, and has no {kind.name} interval."
    fallback_note = ""
    if fields["fell_back"] and kind.fallback:
        name, fallback_note = kind.fallback
        kind = KINDS[name]
    notes = (about(model, kind, estimator, fields) for about in (_about_the_ends, _about_an_edge))
    return " ".join(filter(None, (fallback_note, *notes)))


def _about_an_edge(model: Model, kind: Kind, estimator: Estimator, fields: Fields) -> str:
    """A parameter on its bound has no standard error. Nor has a reliability whose time is outside the support."""
    advice = "the method quadrature" if model.jumps else "the profile interval"
    if fields["on_bound"]:
        return f"The maximum is at an end of a parameter's range, where this interval is too short. Use {advice}."
    if not (model.thresholds and kind.needs_interior) or estimator.quantity.is_parameter:
        return ""
    may_lack_refits = fields["unfitted"] and estimator.quantity.kind in _AT_A_TIME
    if fields["lower"] != fields["upper"] and not may_lack_refits:
        return ""
    ends = " or ".join(model.thresholds)
    return f"At a time within the interval of {ends}, this kind of interval is far too short. Use {advice} there."


def _about_the_ends(model: Model, kind: Kind, estimator: Estimator, fields: Fields) -> str:
    lower, upper = fields["lower"], fields["upper"]
    if math.isnan(lower) or math.isnan(upper):
        if kind.needs in estimator.method.intervals_on_request:
            return f"{estimator.method} is too far off to give an interval here. Use quadrature or nuts."
        others = [each.name for each in KINDS.values() if each.needs in estimator.method.intervals and each.is_advised]
        advice = " or ".join(name for name in others if name != kind.name)
        return f"An end of the {kind.name} interval could not be found. Try the interval {advice}."
    attains_zero = model.thresholds and estimator.quantity.kind == "hazard"  # as it does before a location
    reaches_the_floor = kind.walks and upper > lower and lower == estimator.quantity.link.low and not attains_zero
    if math.isinf(lower) or math.isinf(upper) or reaches_the_floor:
        return f"These data do not bound the {kind.name} interval."
    if fields["unfitted"]:
        left_out = f"{fields['unfitted']} of {BOOTSTRAPS} resamples"
        return f"The interval leaves out {left_out}, in which the maximum or the quantity was not determined."
    return ""
