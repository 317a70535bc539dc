"""A quantity that is a formula in the parameters."""

from __future__ import annotations

from dataclasses import dataclass

import jax.numpy as jnp

from jaxweibull.model.family import Family, Point
from jaxweibull.model.formulas.evaluation import Evaluation
from jaxweibull.model.formulas.family import positive_names
from jaxweibull.model.formulas.parsing import parse_formula
from jaxweibull.model.formulas.terms import Term
from jaxweibull.model.tracing import Scalar


@dataclass(frozen=True)
class Formula:
    """Called at a point, it gives the quantity's log if the formula shows that it is `positive`, or else its value."""

    term: Term

    @classmethod
    def parse(cls, text: str, family: Family) -> Formula:
        return cls(parse_formula(text, positive_names(family)))

    @property
    def positive(self) -> bool:
        return self.term.sign > 0

    def __call__(self, point: Point) -> Scalar:
        evaluation = Evaluation(point.value, point.log)
        return jnp.asarray((evaluation.log if self.positive else evaluation.value)(self.term), float)
