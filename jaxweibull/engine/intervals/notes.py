"""What a reader should know about one interval."""

from __future__ import annotations

import math

from jaxweibull.engine.intervals.kinds import KINDS, Kind
from jaxweibull.engine.resampling import BOOTSTRAPS
from jaxweibull.engine.stages import Fields
from jaxweibull.inference.estimators import Estimator


def interval_note(estimator: Estimator, level: float, fields: Fields) -> str:
    """The note for one data set, from its entries of `Estimation.intervals`."""
    kind = KINDS[str(estimator.interval)]
    if kind.remark:
        return kind.remark.format(percent=100 * level)
    fallback_note = ""
    if fields["fell_back"] and kind.fallback:
        name, fallback_note = kind.fallback
        kind = KINDS[name]
    return f"{fallback_note} {_about_the_ends(kind, estimator, fields)}".strip()


def _about_the_ends(kind: Kind, estimator: Estimator, fields: Fields) -> str:
    lower, upper = fields["lower"], fields["upper"]
    if math.isnan(lower) or math.isnan(upper):
        if kind.needs in estimator.method.intervals_on_request:
            return f"{estimator.method} is too far off to give an interval here. Use quadrature or nuts."
        others = [each.name for each in KINDS.values() if each.needs in estimator.method.intervals and each.is_advised]
        advice = " or ".join(name for name in others if name != kind.name)
        return f"An end of the {kind.name} interval could not be found. Try the interval {advice}."
    reaches_the_floor = kind.walks and upper > lower and lower == estimator.quantity.link.low
    if math.isinf(lower) or math.isinf(upper) or reaches_the_floor:
        return f"These data do not bound the {kind.name} interval."
    if fields["unfitted"]:
        return f"The interval leaves out {fields['unfitted']} of {BOOTSTRAPS} resamples, which had no maximum."
    return ""
