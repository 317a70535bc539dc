"""Planning for a family at given values: exact for progressive schemes, and simulated for other designs."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
import pandas as pd

from jaxweibull.errors import InputError
from jaxweibull.model.designs.catalogue import PLAIN
from jaxweibull.model.families.catalogue import parse_family
from jaxweibull.planning import exhaustive
from jaxweibull.planning.criteria import Criterion
from jaxweibull.planning.evaluation import spell_design
from jaxweibull.planning.information import PlannedModel
from jaxweibull.planning.leaders import Leaders
from jaxweibull.planning.moments import Counts, Floats
from jaxweibull.planning.order_statistics import MAX_UNITS, Expected, OrderStatistics
from jaxweibull.planning.problem import PlanProblem
from jaxweibull.planning.simulated import MOST_SAMPLES, Simulation
from jaxweibull.studies.blocks import Simulator
from jaxweibull.studies.study import Study

_BATCH = 4096  # schemes evaluated at once
_WORK = 300_000_000  # a default search's limit on schemes times failures times spare units: a few seconds


def _simulator(model: Any, truth: Any, fix: Any, schemes: Sequence[Any], **settings: Any) -> Simulator:
    """The simulator of these schemes. Making its study checks the model, the truth and the designs."""
    family = parse_family("weibull" if model is None else model)
    if not isinstance(truth, Mapping):
        first = next(iter(family.ranges))
        raise InputError(
            f"A plan for {family.name} needs a planning value for each of {', '.join(family.ranges)}: "
            f"truth={{'{first}': 1.5, ...}} in Python, or --truth {first}=1.5 and so on."
        )
    study = Study(truths=[truth], schemes=list(schemes), model=family, fix=fix, methods="maximum", **settings)
    return Simulator(study.replace(common_random_numbers=True))


def evaluate(
    schemes: Sequence[Any],
    criteria: Sequence[Criterion],
    model: Any,
    truth: Any,
    fix: Any,
    replications: int,
    seed: int,
) -> pd.DataFrame:
    """The rows of `evaluate_schemes` for a model."""
    simulator = _simulator(model, truth, fix, schemes, replications=replications, seed=seed)
    if simulator.study.replications > MOST_SAMPLES:
        raise InputError(f"replications must be at most {MOST_SAMPLES:,}, not {replications:,}.")
    target = PlannedModel(simulator, 0, criteria)
    designs = [case.design for case in simulator.setup.designs]
    by_size = defaultdict(list)  # the designs that are exact, to be evaluated together
    rows = {}
    for index, design in enumerate(designs):
        if design.name == PLAIN and design.units <= MAX_UNITS:
            by_size[design.units, design.failures].append(index)
            continue
        simulation = Simulation(simulator, index, target)
        information = simulation.information.mean(axis=0)
        expected = Expected(information[None], np.array([simulation.duration]), np.array([simulation.time_on_test]))
        errors = {f"{each.name}_mcse": simulation.jackknife(each)[1] for each in criteria}
        rows[index] = _measures(target, criteria, expected).iloc[0].to_dict() | errors
    for (units, _), indices in by_size.items():
        expected = OrderStatistics(target, units).expected(np.array([designs[index].scheme for index in indices]))
        rows |= dict(zip(indices, _measures(target, criteria, expected).to_dict("records"), strict=True))
    return pd.DataFrame(
        {"scheme": spell_design(design), "units": design.units, "failures": design.failures} | rows[index]
        for index, design in enumerate(designs)
    )


def _measures(target: PlannedModel, criteria: Sequence[Criterion], expected: Expected) -> pd.DataFrame:
    columns: dict[str, Any] = {}
    for criterion in criteria:
        columns |= {criterion.name: target.value(criterion, expected.information), f"{criterion.name}_mcse": 0.0}
    columns |= {"duration": expected.duration, "time_on_test": expected.time_on_test}
    for i, j in combinations_with_replacement(range(len(target.truth)), 2):
        columns[f"information_{i + 1}{j + 1}"] = expected.information[:, i, j]
    return pd.DataFrame(columns)


class FamilyProblem(PlanProblem):
    """A search among the progressive schemes for any family. `sizes` are the arguments of `PlanProblem`."""

    def __init__(self, model: Any, truth: Any, fix: Any, *sizes: Any) -> None:
        self._simulator = _simulator(model, truth, fix, ["0"])
        super().__init__(*sizes)

    def _prepare(self) -> None:
        if self.units > MAX_UNITS:
            raise InputError(f"A search for a family takes at most {MAX_UNITS} units, not {self.units:,}.")
        self._target = PlannedModel(self._simulator, 0, [self.criterion])
        self._order_statistics = OrderStatistics(self._target, self.units)
        model = self._target.model
        self.parameters = model.free
        self.model = self._simulator.study.model
        self.truth = dict(self._simulator.setup.truths[0].values)
        self.fix = dict(model.fixed) or None
        self.planning_values = f"{model}, " + ", ".join(map("{} {:g}".format, model.free, self._target.truth))
        self.affordable = min(_WORK // (self.failures * (self.spare + 1) + 100), 1_000_000)
        self.most_schemes = 20 * self.affordable
        if not np.isfinite(self.evaluate(self.quickest()[None])[0][0]):
            raise InputError(f"No scheme of this size determines all the parameters of {model}. Fix one of them.")

    def evaluate(self, schemes: Counts) -> tuple[Floats, Floats]:
        parts = [
            self._order_statistics.expected(batch) for batch in np.split(schemes, range(_BATCH, len(schemes), _BATCH))
        ]
        values = np.concatenate([self._target.value(self.criterion, each.information) for each in parts])
        return self.criterion.loss(values), np.concatenate([each.duration for each in parts])

    def describe(self, schemes: Counts) -> pd.DataFrame:
        rows = _measures(self._target, [self.criterion], self._order_statistics.expected(schemes))
        return rows.assign(scheme=[",".join(map(str, scheme)) for scheme in schemes.tolist()])


def search_all(problem: PlanProblem, leaders: Leaders, advance: Callable[[int], None]) -> None:
    """Show `leaders` every scheme within the cap, once."""
    for batch in exhaustive.every_scheme(problem.failures, problem.spare, problem.cap, _BATCH):
        leaders.add(*problem.evaluate(batch), batch.__getitem__)
        advance(len(batch))
