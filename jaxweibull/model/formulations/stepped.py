"""One sample under steps of stress, whose factors are free or follow a life-stress relation."""

from __future__ import annotations

from typing import Any

import numpy as np

from jaxweibull.data.lifedata import LifeData
from jaxweibull.errors import InputError
from jaxweibull.model.families.catalogue import Model, parse_family
from jaxweibull.model.formulations.formulation import SAME_STEPS, Doubts, Formulation, Statement
from jaxweibull.model.formulations.related import Related
from jaxweibull.model.quantities import Quantity, labelled, parse_quantity
from jaxweibull.model.several.conditions import Condition, name_of
from jaxweibull.model.several.schedule import Schedule
from jaxweibull.model.several.steps import Stepped, SteppedByRelation
from jaxweibull.model.several.structure import Derived


class FreeSteps(Formulation):
    """Each step after the first has an acceleration factor of its own.

    `quantities` and `doubts` take each factor to be a parameter. A subclass in which it is not overrides both.
    """

    family: Stepped

    @staticmethod
    def applies(stated: Statement) -> bool:
        return stated.schedule is not None

    def __init__(self, stated: Statement) -> None:
        assert stated.schedule is not None
        self.schedule = stated.schedule
        self.remarks = self.schedule.remarks
        super().__init__(stated, Stepped(parse_family(stated.model), self.schedule.changes))

    def quantities(self, words: Any, model: Model) -> dict[str, Quantity]:
        """A step's factor, or any quantity of the life under one stress. By default the free parameters."""
        factors = self.schedule.factors

        def parse(word: Any) -> tuple[str, Quantity]:
            if step := self.schedule.step_of(word):
                return factors[step], Quantity(self.family, factors[step])
            label, quantity = parse_quantity(word, self.family.base)
            return label, self.family.adopted(quantity)

        return labelled(model.free if words is None else words, parse)

    def doubts(self, data: LifeData, model: Model) -> Doubts:
        # The data do not determine an empty step's factor. Factors are relative to the first step, so if that is
        # empty they do not determine the factor of the first step with a failure either.
        factors = self.schedule.factors
        empty, no_failures = _empty_steps(data, self.schedule)
        if 1 in empty:
            empty.append(min(factors.keys() - set(empty)))
        undetermined = [name for step, name in factors.items() if step in empty and name in model.free]
        if not undetermined:
            return Doubts()
        return Doubts(
            f"{no_failures}, so there is no maximum. Check the step times; "
            f"or fix {' and '.join(undetermined)}, or use a posterior with a prior.",
            f"{no_failures}, so the data say little of {' or '.join(undetermined)}.",
        )


class StepsOfLevels(Related):
    """The factors follow from the steps' stresses. The quantities are a regression's, and those factors."""

    family: SteppedByRelation

    @staticmethod
    def applies(stated: Statement) -> bool:
        return stated.schedule is not None and stated.schedule.terms is not None

    def __init__(self, stated: Statement) -> None:
        schedule = stated.schedule
        assert schedule is not None and schedule.terms is not None
        super().__init__(stated, schedule.terms, schedule.levels[0] if schedule.at is None else schedule.at)
        self.schedule = schedule
        self.remarks = schedule.remarks
        offsets = tuple(map(tuple, self.terms.offsets.T.tolist()))
        self.family = SteppedByRelation(self.regression, schedule.changes, offsets)
        if schedule.at is None:
            self.conditions = {}

    def quantities(self, words: Any, model: Model) -> dict[str, Quantity]:
        found = super().quantities(words, model)
        if words is None:
            found |= super().quantities(self.schedule.factors.values(), model)
        return {label: self.family.adopted(quantity) for label, quantity in found.items()}

    def _conditions_behind(self, quantity: Quantity) -> list[Condition]:
        if isinstance(quantity, Derived) and quantity.family == self.family:  # `adopted` has wrapped it
            assert quantity.inner is not None
            quantity = quantity.inner
        return super()._conditions_behind(quantity)

    def _parse(self, condition: Condition | None, word: Any) -> tuple[str, Quantity]:
        step = self.schedule.step_of(word)
        if not step:
            return super()._parse(condition, word)
        levels = self.schedule.levels
        _, factor = super()._parse(levels[0], f"acceleration:{name_of(levels[step - 1])}")
        return self.schedule.factors[step], factor

    def doubts(self, data: LifeData, model: Model) -> Doubts:
        terms = self.terms
        empty, no_failures = _empty_steps(data, self.schedule)
        has_failures = np.array([step not in empty for step in range(1, len(self.schedule.levels) + 1)], float)
        tied = terms.tied([name for name in terms.names if name in model.free], has_failures)
        if not tied:
            return Doubts()
        return Doubts(
            f"{no_failures}, which leaves too few stresses for a maximum in {' and '.join(tied)}. "
            f"Check the step times; or assume a value with {terms.how_to_fix(tied[-1])}, "
            "or use a posterior with a prior."
        )

    def check_prediction(self, withdrawn: bool, future: bool, quantities: bool) -> None:
        if self.conditions and not quantities:
            raise InputError(
                f"{SAME_STEPS} So at= (--at) is for quantities alone. Leave it out, or ask for one: "
                "--quantity quantile:0.1."
            )


def _empty_steps(data: LifeData, schedule: Schedule) -> tuple[list[int], str]:
    """The steps, counted from 1, in which no unit can have failed though some did; and words that say so.

    A failure in an interval may lie in any step that it overlaps.
    """
    changes = schedule.changes
    last = np.searchsorted(changes, data.times[data.failed])
    first = last if data.lower is None else np.searchsorted(changes, data.lower[data.failed], side="right")
    first = np.minimum(first, last)  # for a failure just at a change
    steps = range(len(changes) + 1) if data.failures else ()
    empty = [step + 1 for step in steps if not np.any((first <= step) & (step <= last))]
    return empty, f"No unit failed in {' or '.join(map(schedule.step_in_words, empty))}"
