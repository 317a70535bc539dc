"""A block is a run of one design's replications: the unit of work, and of storage."""

from __future__ import annotations

import math
import threading
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from jaxweibull.engine import intervals, kernel
from jaxweibull.engine.compiling import compiled
from jaxweibull.engine.estimation import Estimation
from jaxweibull.engine.once import Once
from jaxweibull.engine.resampling import point_at, refit, refit_parameters
from jaxweibull.engine.samples import Many
from jaxweibull.engine.sources import Simulated, outcomes, stream, truths
from jaxweibull.engine.stages import Fields
from jaxweibull.engine.threads import side_by_side
from jaxweibull.inference.estimators import Estimator
from jaxweibull.model.family import Point
from jaxweibull.model.sample import Array
from jaxweibull.studies.setup import Setup
from jaxweibull.studies.study import Study

# A block holds its fields as arrays of (estimator, replication), NaN where an estimator has no such field.
# Those that describe the test itself have one row.
Block = dict[str, Array]
OUTCOMES = ("observed_failures", "duration")

_SAMPLES, _PIVOTS, _RESAMPLES = range(3)  # the streams of random numbers under one seed
_BLOCK_VALUES = 2**22  # replications times the values that each works on
_ACCELERATOR_ESTIMATES = 2**23  # the most in a block, which the host must hold
_BOOTSTRAPS = 999
_DESIGNS_KEPT = 4

_true_point = compiled(lambda family, truth: family.point(truth), (0,))
_true_values = compiled(lambda quantities, point: [quantity.value(point) for quantity in quantities])


class Span(NamedTuple):
    """Replications `start` up to `stop` of a design."""

    design: int
    start: int
    stop: int


class Engine:
    """Computes any block of one study. Threads may share it."""

    def __init__(self, study: Study) -> None:
        self.study, self.setup = study, Setup(study)
        self._lock, self._loaded = threading.Lock(), Once()
        self._recent: dict[int, tuple[Estimation[Many[Simulated]], dict[str, intervals.Pivots]]] = {}

    def truths(self, design: int) -> tuple[dict[str, float], Array]:
        """A design's true parameters, and the true value of each estimator's quantity; at the medians if drawn."""
        family, given = self.setup.model.family, self.setup.designs[design].truth.values
        quantities = list(dict.fromkeys(estimator.quantity for estimator in self.setup.estimators))
        point = _true_point(family, given)
        values = dict(zip(quantities, _true_values(quantities, point), strict=True))
        parameters = {name: float(point.value[name]) for name in family.ranges} | given
        return parameters, np.array([values[estimator.quantity] for estimator in self.setup.estimators])

    def block_size(self, design: int) -> int:
        """A power of two that makes a block a fraction of a second's work, or a few seconds' for the slow methods."""
        rows, estimators = self.setup.designs[design].design.procedure.draws, self.setup.estimators
        kinds = {estimator.interval for estimator in estimators}
        work = max(rows, 4 * len(estimators)) * (1 if kinds == {None} else 32)
        work = max(work, *(estimator.method.work(self.setup.model, rows, work) for estimator in estimators))
        if "bootstrap" in kinds:
            work = max(work, 1024 * max(rows, 32))
        return 1 << (max(1, _BLOCK_VALUES // work).bit_length() - 1)

    def block_sizes(self, accelerator: bool) -> list[int]:
        """For each design. On an accelerator, which must be the default device, a block fills a kernel call."""
        sizes, found = [], {}
        bootstrap = any(estimator.interval == "bootstrap" for estimator in self.setup.estimators)  # a host loop
        most = 1 << ((_ACCELERATOR_ESTIMATES // len(self.setup.estimators)).bit_length() - 1)
        for index, case in enumerate(self.setup.designs):
            if (rows := case.design.procedure.draws) not in found:
                found[rows] = self.block_size(index)
                if accelerator and not bootstrap:
                    calls = [
                        math.prod(kernel.geometry(group.tasks[0], rows)) for group in self.estimation(index).groups
                    ]
                    found[rows] = max(found[rows], min(most, *calls))
            sizes.append(found[rows])
        return sizes

    def compute(self, span: Span) -> Block:
        estimation, pivots = self._prepared(span.design)
        self._load(estimation)
        indices = np.arange(span.start, span.stop, dtype=np.uint32)
        results, shared = estimation.fields(indices), {}  # type: ignore[var-annotated]
        for estimator, fields in zip(estimation.estimators, results, strict=True):
            if estimator.interval == "pivotal":
                fitted = _fitted(estimation, estimator.objective, indices, shared)
                ends = pivots[estimator.objective].intervals(fitted, estimator.quantity, estimation.level, indices)
                fields["lower"], fields["upper"] = ends
            elif estimator.interval == "bootstrap":
                fields["lower"], fields["upper"] = self._bootstraps(estimation, span.design, estimator, indices, shared)
        if any(truth.drawn for truth in self.setup.truths):
            quantities, batch = [each.quantity for each in estimation.estimators], estimation.samples
            for fields, values in zip(results, truths(batch.source, quantities, batch.words, indices), strict=True):
                fields["truth"] = values
        return _stacked(results, len(indices))

    def _load(self, estimation: Estimation[Many[Simulated]]) -> None:
        """The kernels that every block needs, compiled side by side."""
        batch = estimation.samples
        jobs = [partial(kernel.load, group.tasks[0], batch.source, batch.words) for group in estimation.groups]
        jobs += [partial(kernel.load, group.tasks[0], batch.probed.source, batch.words) for group in estimation.probes]
        if len(jobs) > 1:
            self._loaded((batch.source.procedure.rule, batch.source.rows), partial(side_by_side, jobs))

    def outcomes(self, span: Span) -> Block:
        """The part of a block that describes the tests, with nothing estimated."""
        batch = self.estimation(span.design).samples
        sample, duration = outcomes(batch.source, batch.words, np.arange(span.start, span.stop))
        return {
            "observed_failures": sample.weights.failed.sum(axis=1, dtype=np.int32)[None],
            "duration": duration[None],
        }

    def estimation(self, design: int) -> Estimation[Many[Simulated]]:
        """A design's samples and estimators."""
        return self._prepared(design)[0]

    def _stream(self, purpose: int, design: int, *path: int) -> Array:
        return stream(self.study.seed, purpose, 0 if self.study.common_random_numbers else design, *path)

    def _prepared(self, index: int) -> tuple[Estimation[Many[Simulated]], dict[str, intervals.Pivots]]:
        with self._lock:
            if index not in self._recent:
                setup, (truth, design) = self.setup, self.setup.designs[index]
                model, family = truth.model, truth.model.family
                if truth.drawn:
                    source = Simulated(family, Point(truth.values, {}), design.procedure, truth.drawn)
                else:
                    source = Simulated.of(family, _true_point(family, truth.values), design)
                samples = Many(source, self._stream(_SAMPLES, index))
                estimation = Estimation(model, setup.priors, setup.estimators, samples, setup.level, outcomes=True)
                pivots = {
                    objective: intervals.Pivots(model, objective, design, self._stream(_PIVOTS, index))
                    for objective in {estimator.objective for estimator in setup.estimators}
                }
                self._recent = dict([*self._recent.items(), (index, (estimation, pivots))][-_DESIGNS_KEPT:])
            return self._recent[index]

    def _bootstraps(
        self, estimation: Estimation[Many[Simulated]], design: int, estimator: Estimator, indices: Array, shared: Any
    ) -> Array:
        model, objective, quantity = estimation.model, estimator.objective, estimator.quantity
        fitted, ends = _fitted(estimation, objective, indices, shared), np.full((2, len(indices)), np.nan)
        (fit,) = refit(
            model, objective, [quantity], estimation.samples.source, estimation.samples.words, indices, "spread"
        )
        for i in np.flatnonzero(~np.isnan(fit["linked"])):
            point = point_at(model, {name: values[i] for name, values in fitted.items()})
            resampled = [(Simulated(model.family, point, estimation.samples.source.procedure), np.arange(_BOOTSTRAPS))]
            words, own = (
                self._stream(_RESAMPLES, design, int(indices[i])),
                (fit["linked"][i], fit["spread"][i]),
            )
            ends[:, i], _ = intervals.bootstrap(model, objective, quantity, own, resampled, words, estimation.level)
        return ends


def _fitted(
    estimation: Estimation[Many[Simulated]], objective: str, indices: Array, shared: dict[str, Any]
) -> dict[str, Array]:
    if objective not in shared:
        shared[objective] = refit_parameters(
            estimation.model, objective, estimation.samples.source, estimation.samples.words, indices
        )
    return shared[objective]


def _stacked(results: list[Fields], replications: int) -> Block:
    missing = np.full(replications, np.nan)
    names = dict.fromkeys(name for fields in results for name in fields)
    return {
        name: np.stack([fields.get(name, missing) for fields in results if name in fields or name not in OUTCOMES])
        for name in names
    }
