"""An estimator is an objective, a method, a loss and a quantity: one row of a result."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from itertools import product
from typing import Any, NamedTuple

from jaxweibull.errors import InputError, choose
from jaxweibull.inference import confidence
from jaxweibull.inference.method import Method
from jaxweibull.inference.methods import METHODS, parse_method
from jaxweibull.model.families import FAMILIES, Model
from jaxweibull.model.losses import Loss, parse_loss
from jaxweibull.model.objectives import OBJECTIVES
from jaxweibull.model.priors import Prior
from jaxweibull.model.quantities import Quantity
from jaxweibull.model.sample import Sample
from jaxweibull.model.words import listed

INTERVALS = ("default", *dict.fromkeys(kind for method in METHODS.values() for kind in method.intervals))
OWN_INTERVALS_ONLY = "own intervals only"  # among the kinds, it leaves out those that a method gives on request
MAX_PIVOTAL_FAILURES = 5_000  # beyond this the pivots cost much, and the profile interval is as good
_EXACT_PIVOTS = ("shape", "scale", "theta", "rate", "quantile", "reliability", "gini")


class Estimator(NamedTuple):
    """`label` is the quantity's, and `interval` the kind of interval that goes with the estimate, if any.

    `prior` is the name of its prior, where a study has several.
    """

    objective: str
    method: Method
    loss: Loss | None
    label: str
    quantity: Quantity
    interval: str | None = None
    prior: str | None = None

    @property
    def words(self) -> dict[str, str | None]:
        """The columns that name it."""
        loss = None if self.loss is None else str(self.loss)
        return {"objective": self.objective, "method": str(self.method), "loss": loss, "quantity": self.label}

    @property
    def interval_name(self) -> str | None:
        """The kind of interval as results report it."""
        approximate = self.interval == "pivotal" and self.quantity.kind not in _EXACT_PIVOTS
        return "pivotal (approximate)" if approximate else self.interval


def combine(
    model: Model,
    prior: Prior | None,
    objectives: Any,
    methods: Any,
    losses: Any,
    quantities: Mapping[str, Quantity],
) -> list[Estimator]:
    """Every combination of these words that has a meaning. If none has, the error says why."""
    objectives = _several("objective", objectives, lambda word: choose("objective", word, OBJECTIVES))
    methods, losses = _several("method", methods, parse_method), _several("loss", losses, parse_loss)
    labels, estimators, objections = _several("quantity", list(quantities), str), [], []
    for objective, method in product(objectives, methods):
        if prior and prior.pieces and method.uses_prior and not method.takes_jumps:
            raise InputError(f"{method.name} needs a smooth prior, and this one's density jumps. Use quadrature.")
        for loss, label in product(losses if method.takes_loss else [None], labels):
            if objection := method.objection(model, prior, objective, quantities[label], loss):
                objections.append(objection)
            else:
                estimators.append(Estimator(objective, method, loss, label, quantities[label]))
    if not estimators:
        raise InputError("; ".join(dict.fromkeys(objections)) + ".")
    return estimators


def with_intervals(
    estimators: list[Estimator],
    kinds: Any,
    model: Model,
    progressive_failures: int | None,
    sample: Sample | None = None,
) -> list[Estimator]:
    """Each estimator once for each of these kinds of interval that its method has, or else with its default.

    `progressive_failures` is the length of the scheme, or None if no scheme makes the pivots exact.
    Then `sample` holds them.
    """
    on_request = OWN_INTERVALS_ONLY not in listed(kinds)
    kinds = [choose("interval", kind, INTERVALS) for kind in listed(kinds) if kind != OWN_INTERVALS_ONLY]
    no_pivots = _why_no_pivots(model, progressive_failures)
    if "pivotal" in kinds and no_pivots:
        raise InputError(f"Pivotal intervals {no_pivots}. Use profile or bootstrap.")
    for kind in kinds:
        if kind != "default" and not any(kind in _all_kinds(each.method) for each in estimators):
            owners = [name for name, method in METHODS.items() if kind in _all_kinds(method)]
            raise InputError(f"The {kind} interval belongs to the method {' or '.join(owners)}.")
    sample, result = None if progressive_failures else sample, []
    for estimator in estimators:
        own, objective = estimator.method.intervals, estimator.objective
        if objective != "likelihood" and any(each.objective == "likelihood" for each in estimators):
            own = tuple(kind for kind in own if kind != "corrected")  # it was asked of the others
        exact = not no_pivots and estimator.quantity.kind in _EXACT_PIVOTS
        default = next((kind for kind in own if kind != "pivotal" or exact), None)
        if default == "profile":
            default = confidence.without_pivots(model, objective, sample)
        for kind in set(kinds) & set(own):
            confidence.require(kind, model, objective, sample)
        chosen = [default if kind == "default" else kind for kind in kinds if kind in (*own, "default")]
        if requested := [kind for kind in kinds if on_request and kind in estimator.method.intervals_on_request]:
            chosen, estimator = [*requested], estimator._replace(method=estimator.method.with_interval())
        result += [estimator._replace(interval=kind) for kind in dict.fromkeys(chosen or [default])]
    return result


def _all_kinds(method: Method | type[Method]) -> tuple[str, ...]:
    return method.intervals + method.intervals_on_request


def exact_partner(estimator: Estimator, estimators: list[Estimator]) -> int | None:
    """The index of the most accurate exact estimator of the same thing, if there is one besides itself."""
    same = [
        index
        for index, other in enumerate(estimators)
        if all(getattr(other, key) == getattr(estimator, key) for key in ("objective", "loss", "label", "prior"))
        and other.method.exactness > estimator.method.exactness
    ]
    best = max(same, key=lambda index: estimators[index].method.exactness, default=None)
    return best if estimator.method.integrates else None


def _why_no_pivots(model: Model, progressive_failures: int | None) -> str | None:
    if model.family is not FAMILIES["weibull"] or model.fixed.keys() & model.family.aliases.keys():
        return "are for the two-parameter Weibull, with its shape or its scale fixed or neither"
    if progressive_failures is None:
        return "need a complete or progressive Type-II sample, in which units leave only at failures and no time is set"
    if progressive_failures > MAX_PIVOTAL_FAILURES:
        return f"are simulated for at most {MAX_PIVOTAL_FAILURES:,} failures"
    return None


def _several(kind: str, words: Any, parse: Callable[[Any], Any]) -> list[Any]:
    if not (parsed := list(dict.fromkeys(map(parse, listed(words))))):
        raise InputError(f"Give at least one {kind}.")
    return parsed
