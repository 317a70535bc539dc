"""An estimator is an objective, a method, a loss and a quantity: one row of a result."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from itertools import product
from typing import Any, NamedTuple, TypeVar

from jaxweibull.errors import InputError, choose
from jaxweibull.inference.method import Method
from jaxweibull.inference.methods import parse_method
from jaxweibull.inference.refusals import why_no_method
from jaxweibull.model.families.catalogue import Model
from jaxweibull.model.losses import Loss, parse_loss
from jaxweibull.model.objectives import OBJECTIVES
from jaxweibull.model.priors.prior import Prior
from jaxweibull.model.quantities import Quantity
from jaxweibull.model.words import listed

T = TypeVar("T")


class Estimator(NamedTuple):
    """One way to estimate one quantity.

    Attributes:
        label: The quantity's name in results.
        interval: The kind of interval that goes with the estimate, if any.
        prior: The name of its prior, where a study has several.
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


def combine(
    model: Model,
    prior: Prior | None,
    objectives: Any,
    methods: Any,
    losses: Any,
    quantities: Mapping[str, Quantity],
) -> list[Estimator]:
    """Every combination of these words that has a meaning. If none has, the error says why."""
    objectives = _parse_each("objective", objectives, lambda word: choose("objective", word, OBJECTIVES))
    methods = _parse_each("method", methods, parse_method)
    losses = _parse_each("loss", losses, parse_loss)
    labels = _parse_each("quantity", list(quantities), str)
    estimators = []
    objections = []
    for objective, method in product(objectives, methods):
        if prior and prior.pieces and method.uses_prior and not method.takes_jumps:
            raise InputError(
                f"{method.name} needs a smooth prior, and this one's density jumps. "
                "Use quadrature, which takes up to three parameters, or a smooth prior."
            )
        for loss, label in product(losses if method.takes_loss else [None], labels):
            quantity = quantities[label]
            objection = why_no_method(method, model, objective)
            objection = objection or method.objection(model, prior, objective, quantity, loss)
            if objection:
                objections.append(objection)
            else:
                estimators.append(Estimator(objective, method, loss, label, quantity))
    if not estimators:
        raise InputError("; ".join(dict.fromkeys(objections)) + ".")
    return estimators


def exact_partner(estimator: Estimator, estimators: list[Estimator]) -> int | None:
    """The index of the most accurate exact estimator of the same thing, if there is one besides itself."""
    if not estimator.method.integrates:
        return None
    more_exact = [
        index
        for index, other in enumerate(estimators)
        if all(getattr(other, key) == getattr(estimator, key) for key in ("objective", "loss", "label", "prior"))
        and other.method.exactness > estimator.method.exactness
    ]
    return max(more_exact, key=lambda index: estimators[index].method.exactness, default=None)


def _parse_each(kind: str, words: object, parse: Callable[[Any], T]) -> list[T]:
    """One word or several, parsed, in order and without repeats."""
    parsed = list(dict.fromkeys(map(parse, listed(words))))
    if not parsed:
        raise InputError(f"Give at least one {kind}.")
    return parsed
