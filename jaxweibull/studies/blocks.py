"""Computes a study's blocks. A block is a run of one design's replications: the unit of work, and of storage."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from jaxweibull.engine import kernel
from jaxweibull.engine.compiling import compiled
from jaxweibull.engine.estimation import Estimation
from jaxweibull.engine.intervals.kinds import KINDS
from jaxweibull.engine.padding import shared_sizes
from jaxweibull.engine.runners import ForMany, power_of_two
from jaxweibull.engine.samples import IntervalStreams, Many
from jaxweibull.engine.sources import Simulated, outcomes, stream, truths
from jaxweibull.engine.stages import Fields
from jaxweibull.model.life_model import Point
from jaxweibull.model.sample import Array
from jaxweibull.studies.setup import Setup
from jaxweibull.studies.study import Study

# A block holds its fields as arrays of (estimator, replication), NaN where an estimator has no such field.
# Those that describe the test itself have one row.
Block = dict[str, Array]
OUTCOMES = ("observed_failures", "duration")
VARIABLE_NAMES = {"value": "raw", "spread": "sd"}  # fields that have another name in datasets and in stored files

_SAMPLES, _PIVOTS, _RESAMPLES = range(3)  # the streams of random numbers under one seed
_BLOCK_VALUES = 2**22  # replications times the values that each works on
_ACCELERATOR_ESTIMATES = 2**23  # the most in a block, which the host must hold
_MOST_IN_STEPS = 2048  # replications to a block that is taken step by step
_BLOCKS = 16  # that a study should have, to keep all threads busy to the end
_SMALLEST_SHARE = 512  # replications: no block is made smaller than this just to keep the threads busy
_DESIGNS_KEPT = 4  # the latest designs whose `Estimation` stays in memory

_true_point = compiled(lambda family, truth: family.point(truth), (0,))
_true_values = compiled(lambda quantities, point: [quantity.value(point) for quantity in quantities])


class BlockRange(NamedTuple):
    """Replications `start` up to `stop` of a design."""

    design: int
    start: int
    stop: int


class Simulator:
    """Computes any block of one study. Threads may share it."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self.setup = Setup(study)
        self._lock = threading.Lock()
        self._recent: dict[int, Estimation[Many]] = {}

    def truths(self, design: int) -> tuple[dict[str, float], Array]:
        """A design's true parameters, and the true value of each estimator's quantity; at the medians if drawn."""
        family = self.setup.model.family
        given = self.setup.designs[design].truth.values
        quantities = list(dict.fromkeys(estimator.quantity for estimator in self.setup.estimators))
        point = _true_point(family, given)
        values = dict(zip(quantities, _true_values(quantities, point), strict=True))
        parameters = {name: float(point.value[name]) for name in family.ranges} | given
        return parameters, np.array([values[estimator.quantity] for estimator in self.setup.estimators])

    def cells(self) -> list[int]:
        """For each design, the size of its cell: the replications that are summed at a time. See `summing`."""
        return self._by_design(self._cell)

    def block_sizes(self, accelerator: bool) -> list[int]:
        """For each design, a power of two. On an accelerator, the default device, a block fills a call."""
        return self._by_design(partial(self._block_size, accelerator=accelerator))

    def _by_design(self, size: Callable[[int], int]) -> list[int]:
        """Designs whose samples have as many rows have the same size."""
        rows = [case.design.procedure.draws for case in self.setup.designs]
        sizes: dict[int, int] = {}
        for design, count in enumerate(rows):
            if count not in sizes:
                sizes[count] = size(design)
        return [sizes[count] for count in rows]

    @property
    def _resamples(self) -> bool:
        return any(each.interval and KINDS[each.interval].resamples for each in self.setup.estimators)

    def _cell(self, design: int) -> int:
        rows = self.setup.designs[design].design.procedure.draws
        estimators = self.setup.estimators
        base_work = max(rows, 4 * len(estimators))
        if any(each.interval for each in estimators):
            base_work *= 32
        return self._affordable(rows, base_work)

    def _affordable(self, rows: int, base_work: int) -> int:
        """A power of two of replications that take a few seconds at most, if each one's mode costs `base_work`."""
        work = max(base_work, *(each.method.work(self.setup.model, rows, base_work) for each in self.setup.estimators))
        if self._resamples:
            work = max(work, 1024 * max(rows, 32))
        return power_of_two(_BLOCK_VALUES // work)

    def _block_size(self, design: int, accelerator: bool) -> int:
        rows = self.setup.designs[design].design.procedure.draws
        size = self._cell(design)
        estimation = self.estimation(design)
        share = max(power_of_two(self.study.replications * len(self.setup.designs) // _BLOCKS), _SMALLEST_SHARE)
        if not estimation.is_one_program:  # each step is a call from the host, which many replications must share
            size = max(size, min(share, _MOST_IN_STEPS, self._affordable(rows, rows)))
        elif not accelerator:  # a costly family's cell takes long, and alone it would keep only one core busy
            size = min(size, max(share, power_of_two(size // self.setup.model.family.cost)))
        if self._resamples:  # the bootstrap is a loop on the host
            return size
        first_attempts = [[goal.by(each.attempts[0]).method for goal in each.goals] for each in estimation.retry_groups]
        geometries = [kernel.geometry(self.setup.model, methods, rows) for methods in first_attempts]
        if not accelerator:  # a chunk takes as long with empty lanes, and the costliest method's has the fewest
            return max(size, min(lanes for _, lanes in geometries))
        capacities = [*map(math.prod, geometries)] if estimation.is_one_program else [ForMany(1, rows).capacity]
        fits_in_memory = power_of_two(_ACCELERATOR_ESTIMATES // len(self.setup.estimators))
        return max(size, min(fits_in_memory, *capacities))

    def compute(self, span: BlockRange) -> Block:
        estimation = self.estimation(span.design)
        indices = np.arange(span.start, span.stop, dtype=np.uint32)
        results = estimation.fields(indices)
        if any(truth.drawn for truth in self.setup.truths):
            quantities = [each.quantity for each in estimation.estimators]
            drawn = truths(estimation.samples.source, quantities, estimation.samples.stream_key, indices)
            for fields, values in zip(results, drawn, strict=True):
                fields["truth"] = values
        return _stacked(results, len(indices))

    def outcomes(self, span: BlockRange) -> Block:
        """The part of a block that describes the tests, with nothing estimated."""
        samples = self.estimation(span.design).samples
        sample, duration = outcomes(samples.source, samples.stream_key, np.arange(span.start, span.stop))
        return {
            "observed_failures": sample.weights.failed.sum(axis=1, dtype=np.int32)[None],
            "duration": np.asarray(duration)[None],
        }

    def estimation(self, design: int) -> Estimation[Many]:
        """A design's samples and estimators."""
        with self._lock:
            if design not in self._recent:
                self._recent[design] = self._prepare(design)
                if len(self._recent) > _DESIGNS_KEPT:
                    oldest = next(iter(self._recent))
                    del self._recent[oldest]
            return self._recent[design]

    def _stream(self, purpose: int, design: int, *path: int) -> Array:
        return stream(self.study.seed, purpose, 0 if self.study.common_random_numbers else design, *path)

    def _prepare(self, index: int) -> Estimation[Many]:
        setup = self.setup
        truth, design = setup.designs[index]
        interval_streams = IntervalStreams(
            design, self._stream(_PIVOTS, index), partial(self._stream, _RESAMPLES, index)
        )
        wider = self._wider.get(design.rows)
        samples = Many(
            self._source(index),
            self._stream(_SAMPLES, index),
            interval_streams,
            None if wider is None else self._source(wider),
        )
        return Estimation(truth.model, setup.priors, setup.estimators, samples, setup.level, outcomes=True)

    def _source(self, index: int) -> Simulated:
        truth, design = self.setup.designs[index]
        family = truth.model.family
        if truth.drawn:
            return Simulated(family, Point(dict(truth.values), {}), design.procedure, truth.drawn)
        return Simulated.of(family, _true_point(family, truth.values), design)

    @cached_property
    def _wider(self) -> dict[int, int]:
        """For each number of rows that is padded, a design of the size that it is padded to."""
        by_rows = {case.design.rows: index for index, case in enumerate(self.setup.designs)}
        return {rows: by_rows[target] for rows, target in shared_sizes(by_rows).items() if target != rows}


def _stacked(results: list[Fields], replications: int) -> Block:
    missing = np.full(replications, np.nan)
    names = dict.fromkeys(name for fields in results for name in fields)
    block = {
        name: np.stack([fields.get(name, missing) for fields in results]) for name in names if name not in OUTCOMES
    }
    return block | {name: results[0][name][None] for name in OUTCOMES}
