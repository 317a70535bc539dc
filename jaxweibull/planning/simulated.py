"""The criteria of a study's designs, from the samples that the study draws.

The expected information is the mean, over those samples, of minus the log-likelihood's Hessian at the truth. The
jackknife's pseudo-values give a criterion's Monte Carlo error, and the paired comparison of designs.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import jax
import numpy as np
import pandas as pd

from jaxweibull.engine.compiling import Effort, compiled
from jaxweibull.engine.sources import outcomes
from jaxweibull.errors import InputError
from jaxweibull.model.families.catalogue import Model
from jaxweibull.model.objectives import log_likelihood
from jaxweibull.model.sample import Array, Sample
from jaxweibull.planning.criteria import Criterion
from jaxweibull.planning.information import PlannedModel, point_at
from jaxweibull.planning.moments import Floats
from jaxweibull.planning.paired import PairedSums
from jaxweibull.studies.blocks import Simulator
from jaxweibull.studies.layout import Layout
from jaxweibull.studies.study import Study

MOST_SAMPLES = 100_000  # of a design
_ROWS_AT_ONCE = 2**15
_SINGULAR = "The information is singular: this design does not determine every parameter."


@partial(compiled, effort=Effort.MUCH)
def _observed(model: Model, truth: Array, samples: Sample) -> Array:
    def information(sample: Sample) -> Array:
        return -jax.jacfwd(jax.jacfwd(lambda free: log_likelihood(model.family, point_at(model, free), sample)))(truth)

    return jax.vmap(information)(samples)


class Simulation:
    """One design's samples: the observed `information` of each, and their mean `duration` and `time_on_test`."""

    def __init__(self, simulator: Simulator, design: int, target: PlannedModel) -> None:
        batch = simulator.estimation(design).samples
        count = min(simulator.study.replications, MOST_SAMPLES)
        most_at_once = max(_ROWS_AT_ONCE // batch.source.rows, 1)
        size = 1 << (most_at_once.bit_length() - 1)  # rounded down to a power of two
        parts = []
        for start in range(0, count, size):  # every part has one size, and so shares its compiled code
            samples, durations = outcomes(batch.source, batch.stream_key, np.arange(start, start + size))
            on_test = np.vecdot(samples.time, samples.weights.failed + samples.weights.censored)
            parts.append((_observed(target.model, target.truth, samples), durations, on_test))
        self.information, durations, on_test = (np.concatenate(each)[:count] for each in zip(*parts, strict=True))
        if not np.isfinite(self.information).all():
            raise InputError(
                f"The likelihood of {target.model} has no finite second derivative at the truth in some samples, so "
                "its information cannot be found. Compare designs by simulated error with rank_schemes."
            )
        self.duration = float(durations.mean())
        self.time_on_test = float(on_test.mean())
        self._target = target

    def jackknife(self, criterion: Criterion) -> tuple[float, float, Floats]:
        """The criterion, its standard error, and a pseudo-value for each sample, whose mean and error are those."""
        count = len(self.information)
        total = self.information.sum(axis=0)
        value = float(self._target.value(criterion, total / count))
        with np.errstate(all="ignore"):
            left_out = self._target.value(criterion, (total - self.information) / (count - 1))
            pseudo_values = value + (count - 1) * (left_out.mean() - left_out)
            return value, float(np.sqrt(pseudo_values.var() / np.float64(count - 1))), pseudo_values


def study_plans(study: Study) -> pd.DataFrame:
    """A row for each design and each of the study's `plans`. `best` is among the designs of one truth."""
    simulator = Simulator(study)
    criteria = list(dict.fromkeys(map(Criterion.parse, study.plans)))
    per_truth = len(study.schemes)
    layout = Layout.of(simulator)
    rows = []
    for first in range(0, len(layout.designs), per_truth):
        for row in _compared(simulator, range(first, first + per_truth), criteria):
            rows.append(layout.designs[row["position"]] | row)
    return pd.DataFrame(sorted(rows, key=lambda row: row["position"]))


def _compared(simulator: Simulator, designs: Sequence[int], criteria: list[Criterion]) -> Iterator[dict[str, Any]]:
    target = PlannedModel(simulator, designs[0], criteria)
    simulations = [Simulation(simulator, design, target) for design in designs]
    for criterion in criteria:
        values, errors, pseudo_values = zip(*(each.jackknife(criterion) for each in simulations), strict=True)
        rivals = np.flatnonzero(np.isfinite(values)).tolist()
        sign = -1 if criterion.is_maximised else 1  # the winner is the one with the least scores
        winner = PairedSums.of(np.array(pseudo_values) * sign).winner(rivals)
        for place, design in enumerate(designs):
            yield {
                "position": design,
                "criterion": criterion.name,
                "value": values[place],
                "mcse": errors[place],
                "best": place == winner,
                "note": "" if place in rivals else _SINGULAR,
            }
