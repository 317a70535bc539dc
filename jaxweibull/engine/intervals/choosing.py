"""Which kinds of interval go with each estimator."""

from __future__ import annotations

from typing import Any

from jaxweibull.engine.intervals.kinds import KINDS, Kind, Setting, parse_kind
from jaxweibull.errors import InputError
from jaxweibull.inference.estimators import Estimator
from jaxweibull.inference.method import Method
from jaxweibull.inference.methods import METHODS
from jaxweibull.model.objectives import why_no_density
from jaxweibull.model.words import listed

# Listed among the kinds, this leaves out those that a method gives only on request. Old stored studies need it.
OWN_INTERVALS_ONLY = "own intervals only"


def with_intervals(estimators: list[Estimator], kinds: Any, setting: Setting) -> list[Estimator]:
    """Each estimator once for each of these kinds of interval that it has, or else once with its default.

    A kind that none of the estimators has is refused.
    """
    on_request = OWN_INTERVALS_ONLY not in listed(kinds)
    names = [parse_kind(word) for word in listed(kinds) if word != OWN_INTERVALS_ONLY]
    for name in names:
        if name != "default":
            _require(name, estimators, setting)
    result = []
    for estimator in estimators:
        given = [kind for kind in KINDS.values() if kind.needs in estimator.method.intervals]
        own = [kind for kind in given if not _refusal(kind, setting, estimator)]
        default = next((kind.name for kind in own if kind.is_default(setting, estimator)), None)
        allowed = ["default", *(kind.name for kind in own)]
        chosen = [default if name == "default" else name for name in names if name in allowed]
        if requested := [name for name in names if on_request and is_given_on_request(estimator.method, name)]:
            chosen = list(requested)
            estimator = estimator._replace(method=estimator.method.with_interval())
        result += [estimator._replace(interval=name) for name in dict.fromkeys(chosen or [default])]
    return result


def is_given_on_request(method: Method, name: str) -> bool:
    """Whether the method gives this kind of interval, but only when it is named."""
    return name in KINDS and KINDS[name].needs in method.intervals_on_request


def _refusal(kind: Kind, setting: Setting, estimator: Estimator) -> str | None:
    model = setting.model
    if kind.needs_likelihood and (reason := why_no_density(estimator.objective, f"{kind.name} interval")):
        return f"{reason}. Use the default interval: pivotal where that is exact, and otherwise bootstrap-percentile."
    if kind.needs_rounded_peak and (reason := model.why_no_curvature(f"{kind.name} interval")):
        return f"{reason}. Use the interval bootstrap or the method quadrature, or fix {model.jumps[0]}."
    return kind.refusal(setting, estimator)


def _require(name: str, estimators: list[Estimator], setting: Setting) -> None:
    """Raise an error unless some estimator can give this kind of interval."""
    kind = KINDS[name]

    def gives(method: Method | type[Method]) -> bool:
        return kind.needs in method.intervals + method.intervals_on_request

    refusals = [_refusal(kind, setting, estimator) for estimator in estimators if gives(estimator.method)]
    if not refusals:
        owners = [word for word, method in METHODS.items() if gives(method)]
        raise InputError(f"The {name} interval belongs to the method {' or '.join(owners)}.")
    if all(refusals):
        raise InputError(str(refusals[0]))
