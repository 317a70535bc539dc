"""What estimators are run on: one data set, or a stream of many samples."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from itertools import product
from operator import itemgetter
from typing import Any, Generic, TypeVar

import jax
import numpy as np

from jaxweibull.engine import chains, kernel
from jaxweibull.engine.once import Once
from jaxweibull.engine.sources import RARE, Simulated, Stored, samples
from jaxweibull.engine.stages import Fields, Stages, Task
from jaxweibull.inference.method import Method
from jaxweibull.model.sample import Array, Sample, Weights

S = TypeVar("S", Simulated, Stored)
Results = tuple[list[Fields], dict[str, Any]]  # each row's fields, and by objective what any chains earn


class One(Stages):
    """One data set, which keeps its stages between questions. Its only index is 0."""

    batched = False
    pilot = None

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._diagnosed = Once()

    def run(self, task: Task, indices: Array) -> Results:
        results, drawn = task.on(self)
        mixing = {name: [self.diagnostics(name, task.methods[0]).cause(chains.FOR_ONE)] for name in drawn}
        return jax.tree.map(lambda leaf: leaf[None], results), mixing

    @property
    def probed(self) -> One:
        return self

    def diagnostics(self, objective: str, method: Method) -> chains.Diagnostics:
        sampled = self.state(objective, method)
        return self._diagnosed((objective, method), lambda: chains.diagnose(sampled, chains.FOR_ONE))

    def on_host(self, indices: Array) -> list[tuple[Array, Sample]]:
        return [(indices, self.sample)]

    @property
    def extremes(self) -> list[Sample]:
        return [self.sample]


class Many(Generic[S]):
    """A source's samples in the stream that `words` names."""

    batched = True

    def __init__(self, source: S, words: Array) -> None:
        self.source: S = source
        self.words = words

    @property
    def pilot(self) -> Array | None:
        """The samples of `probed` whose tails answer for the whole design. Where the truth varies, none can."""
        if isinstance(self.source, Stored) or self.source.drawn:
            return None
        return np.r_[np.arange(32), RARE]

    @property
    def probed(self) -> Many[Any]:
        """The same samples, and those that only the pilot has."""
        source: Any = self.source
        return self if self.pilot is None else Many(replace(source, with_rare=True), self.words)

    def run(self, task: Task, indices: Array) -> Results:
        results, drawn = kernel.run(task, self.source, self.words, indices)
        return results, {name: chains.causes(each) for name, each in drawn.items()}

    def on_host(self, indices: Array) -> list[tuple[Array, Sample]]:
        """The samples, stacked by their number of failures, with their positions in `indices`."""
        drawn = samples(self.source, self.words, indices)
        failures = drawn.weights.failed.sum(axis=1)
        groups = [np.flatnonzero(failures == count) for count in np.unique(failures)]
        return [(group, jax.tree.map(itemgetter(group), drawn)) for group in groups]

    @cached_property
    def extremes(self) -> list[Sample]:
        """Samples that are very tight or very wide, around very small and very large times.

        If the weights vary, there is such a stack for no failure, for one, for two, and for as many as there are rows.
        """
        if isinstance(self.source, Stored):
            return [stack for _, stack in self.on_host(np.arange(len(self.source.samples.time)))]
        if self.source.weights is not None:
            return [_extremes(self.source.weights)]
        first = jax.tree.map(itemgetter(0), samples(self.source, self.words, np.arange(1)))
        if first.extras or first.given is not None:
            return [first]
        rows, units = np.arange(len(first.time)), first.units.sum()
        counts = [int(min(count, len(rows), units)) for count in (len(rows), 0, 1, 2)]
        return [_extremes(Weights(1.0 * (rows < n), (units - n) * (rows == rows[-1]), 1.0 + rows)) for n in counts]


def _extremes(weights: Weights) -> Sample:
    steps = np.minimum(np.arange(len(weights.failed)) / max(weights.failed.sum() - 1, 1) - 1, 0)
    log_times = [centre + width * steps for centre, width in product((-200, 0, 200), (1e-7, 1, 200))]
    return Sample.of_times(np.exp(log_times), weights, np)
