"""What a study's blocks mean, in plain values: enough to summarise them without the study's own functions."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from jaxweibull.engine.intervals.kinds import interval_name
from jaxweibull.errors import InputError
from jaxweibull.inference.estimators import exact_partner
from jaxweibull.inference.status import Cause
from jaxweibull.model.designs.catalogue import PLAIN
from jaxweibull.studies.blocks import Simulator
from jaxweibull.studies.summing import Scorer

_UNDER_STEPS = {
    Cause.NO_FAILURES.note: "A step had no failure, so there is no maximum. Move the step times, or test more units.",
    Cause.NO_MODE.note: "There is no maximum, as when a step has no failure. Move the step times, or test more units.",
}


@dataclass(frozen=True)
class Layout:
    """`designs` and `estimators` hold the columns that name each, and `truths` is by design and estimator.

    `partners` holds the position of the exact estimator that each is compared with, if any.
    `cells` gives, for each design, how many replications are summed at a time. A stored result's manifest holds these
    fields, so a new one needs a default.
    """

    replications: int
    seed: int
    model: str
    prior: str | None
    designs: list[dict[str, Any]]
    estimators: list[dict[str, Any]]
    partners: list[int | None]
    truths: list[list[float]]
    cells: list[int]
    level: float = 0.95
    family: dict[str, Any] | None = None  # its table, if it is a formula
    named_priors: dict[str, str] | None = None  # each in words, if the study names them

    @classmethod
    def of(cls, simulator: Simulator) -> Layout:
        setup = simulator.setup
        designs = []
        truths = []
        has_named_designs = any(case.design.name != PLAIN for case in setup.designs)
        for index, (truth, design) in enumerate(setup.designs):
            parameters, values = simulator.truths(index)
            if not np.isfinite(values).all():
                label = setup.estimators[int(np.isfinite(values).argmin())].label
                raise InputError(f"The true {label} is infinite or undefined at the truth {parameters}.")
            # Only the parameters as given are shown if some are drawn, since whatever follows from those has no one
            # value. So too for several samples or steps of stress.
            if truth.drawn or setup.formulation.count or setup.formulation.renamed:
                parameters = truth.words
            columns: dict[str, Any] = {"scheme": design.spelling, "units": design.units, "failures": design.failures}
            columns |= {f"true_{name}" if name in _TAKEN else name: value for name, value in parameters.items()}
            if has_named_designs:
                columns |= {"design": design.name, "settings": design.constants or None}
            designs.append(columns)
            truths.append(values.tolist())

        has_intervals = any(estimator.interval for estimator in setup.estimators)
        estimators = []
        for estimator in setup.estimators:
            columns = {"prior": estimator.prior} if simulator.study.priors else {}
            columns |= estimator.words
            if has_intervals:
                columns["interval"] = interval_name(estimator)
            estimators.append(columns)

        named_priors = {name: text for name, text in setup.described.items() if name and setup.prior_in_words}
        return cls(
            replications=simulator.study.replications,
            seed=simulator.study.seed,
            model=setup.model_in_words,
            prior=setup.prior_in_words,
            designs=designs,
            estimators=estimators,
            partners=[exact_partner(estimator, setup.estimators) for estimator in setup.estimators],
            truths=truths,
            cells=simulator.cells(),
            level=setup.level,
            family=setup.model.family.table,
            named_priors=named_priors or None,
        )

    def priors(self) -> dict[str, str]:
        """Each prior in words, under a heading."""
        named = {f"Prior {name}": text for name, text in (self.named_priors or {}).items()}
        return named or ({"Prior": self.prior} if self.prior else {})

    def truth(self, design: int) -> dict[str, Any]:
        """A design's true parameters."""
        others = ("scheme", "units", "failures", "design", "settings")
        return {name: value for name, value in self.designs[design].items() if name not in others}

    def label(self, design: int) -> str:
        """A design's scheme, or its name and settings."""
        columns = self.designs[design]
        if columns.get("design", PLAIN) == PLAIN:
            return columns["scheme"]
        sizes = columns["scheme"] or " ".join(f"{key}={columns[key]}" for key in ("units", "failures") if columns[key])
        return " ".join(filter(None, (columns["design"], sizes, columns["settings"])))

    def explained(self, note: str) -> str:
        """A cause's note, with what it means under step stress."""
        has_steps = any(name.startswith("acceleration:") for name in self.truth(0))
        return _UNDER_STEPS.get(note, note) if has_steps else note

    def scorer(self, design: int) -> Scorer:
        losses = [columns["loss"] for columns in self.estimators]
        return Scorer(self.truths[design], losses, self.partners, self.cells[design], self.replications)


# A family's parameter of one of these names would collide with a column or a variable of the result.
_TAKEN = (  # noqa: SIM905
    "scheme units failures objective method loss quantity interval truth replications valid mean bias mse mae risk "
    "exact paired gap coverage width ok formal note estimate status raw cause sd lower upper mcse design "
    "error used target flagged settings duration mean_failures mean_duration observed_failures prior"
).split()
