"""What estimators are run on: data sets, or a stream of simulated samples."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import product
from operator import itemgetter
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxweibull.data.schemes import Scheme
from jaxweibull.engine import chains, padding
from jaxweibull.engine.intervals import pivots
from jaxweibull.engine.once import Once
from jaxweibull.engine.resampling import BOOTSTRAPS
from jaxweibull.engine.runners import ForMany, ForOne
from jaxweibull.engine.sources import RARE, Simulated, Source, Stored, draw, samples, stream
from jaxweibull.engine.stages import Fields, Priors, Stages
from jaxweibull.inference.estimators import Estimator
from jaxweibull.inference.method import Method
from jaxweibull.inference.methods.nuts import Chains
from jaxweibull.model.designs.catalogue import parse_design, with_group
from jaxweibull.model.designs.design import Design
from jaxweibull.model.families.catalogue import Model
from jaxweibull.model.life_model import Point
from jaxweibull.model.sample import Array, Sample, Weights, with_wide_spans_marked

Resamples = Iterable[tuple[Source, Array]]  # sources, each with the indices of its samples

CHAINS, PIVOTS, RESAMPLES = range(3)  # a data set's streams of random numbers under one seed
_BOOTSTRAPS_IN_A_STUDY = 999
_SCHEMES_KEPT = 32  # whose pivots are kept in memory, at about 3 MB each


class Samples:
    """Samples that are known by their indices."""

    in_study = False  # a study starts from cheaper attempts, since its errors average out

    def stages(self, model: Model, priors: Priors, indices: Array) -> tuple[Stages, Fields]:
        """The stages on these samples, and the fields that describe the tests if they are simulated."""
        raise NotImplementedError

    def part(self, stages: Stages, positions: Array, is_first_attempt: bool) -> Stages:
        return stages.part(positions)

    def mixing(self, stages: Stages, estimator: Estimator) -> Array:
        """For each sample, OK or what is wrong with its chains."""
        raise NotImplementedError

    def on_host(self, indices: Array) -> list[tuple[Array, Sample]]:
        """The samples, stacked by their number of failures, with their positions in `indices`."""
        raise NotImplementedError

    @property
    def extremes(self) -> list[Sample]:
        """Stacks of samples that stand for all: what exists for each of them exists for any."""
        raise NotImplementedError

    @property
    def pilot(self) -> tuple[Samples, Array] | None:
        """A few samples, with their indices, whose tails are probed in place of all the others'. None if none can."""
        return None

    def pivotal_ends(self, model: Model, estimator: Estimator, fits: Any, level: float, indices: Array) -> Array:
        """The linked ends of the pivotal interval, by side and sample."""
        raise NotImplementedError

    def resamples(self, index: int, point: Point) -> tuple[Array, Resamples]:
        """A stream's key, and the bootstrap's samples from the model at `point`, censored as this sample was."""
        raise NotImplementedError


class DataSet(NamedTuple):
    """A user's sample, its chains' key, and the function that resamples it given a point, a key and a count."""

    sample: Sample
    stream_key: Array
    resample: Callable[[Point, Array, int], Resamples]


class DataSets(Samples):
    """Data sets of one shape, model and scheme. They keep their stages between questions.

    Each has the attempts and the random numbers that it would have alone. So it matters only to the rounding whether
    they are taken `together`, under `vmap`, as they must be if there are several. They are then cut to so many `rows`.
    """

    def __init__(
        self,
        model: Model,
        priors: Priors,
        members: Sequence[DataSet],
        scheme: Scheme | None,
        seed: int,
        together: ForMany | None = None,
        rows: int | None = None,
    ) -> None:
        self._members = members
        self._scheme = scheme
        self._seed = seed
        if together is None:
            (member,) = members
            self.kept = Stages(ForOne(), model, priors, with_wide_spans_marked(member.sample), member.stream_key, 0)
        else:
            self._stack = with_wide_spans_marked(Stored.of([member.sample for member in members]).samples)
            stack = self._stack if rows is None else padding.shortened(self._stack, rows)
            stream_key = np.stack([member.stream_key for member in members])
            self.kept = Stages(together, model, priors, stack, stream_key, np.zeros(len(members), np.uint32))

    def stages(self, model: Model, priors: Priors, indices: Array) -> tuple[Stages, Fields]:
        return self.kept.part(indices), {}

    def part(self, stages: Stages, positions: Array, is_first_attempt: bool) -> Stages:
        if not is_first_attempt:  # a finer grid is too large to keep for many
            return stages.part(positions)
        return stages.once(("part", positions.tobytes()), lambda: stages.part(positions))

    def mixing(self, stages: Stages, estimator: Estimator) -> Array:
        found = self.diagnostics(stages, estimator.objective, estimator.method)
        return np.array([each.cause(chains.FOR_ONE) for each in found], np.int8)

    def diagnostics(self, stages: Stages, objective: str, method: Method) -> list[chains.Diagnostics]:
        def diagnose() -> list[chains.Diagnostics]:
            drawn: Chains = stages.collected(stages.state(objective, method))
            each = (jax.tree.map(itemgetter(position), drawn) for position in range(len(drawn.diverging)))
            return [chains.diagnose(own, chains.FOR_ONE) for own in each]

        return stages.once((objective, method, "diagnostics"), diagnose)

    def on_host(self, indices: Array) -> list[tuple[Array, Sample]]:
        if len(self._members) == 1:
            return [(indices, self._members[0].sample)]
        return _by_failures(jax.tree.map(itemgetter(indices), self._stack))

    @cached_property
    def extremes(self) -> list[Sample]:
        return [stack for _, stack in self.on_host(np.arange(len(self._members)))]

    def pivotal_ends(self, model: Model, estimator: Estimator, fits: Any, level: float, indices: Array) -> Array:
        size = self._members[0].sample.group
        group = None if size is None else np.float64(size)

        def simulate() -> pivots.Fits:
            design = with_group(parse_design(self._scheme), group)
            return pivots.standard_fits(model, estimator.objective, design, stream(self._seed, PIVOTS))

        once = _pivots_of(self._scheme, group, tuple(model.free), estimator.objective, self._seed)
        standard = once("fits", simulate)
        return pivots.from_all_pivots(model, estimator.quantity, fits, standard, level)

    def resamples(self, index: int, point: Point) -> tuple[Array, Resamples]:
        stream_key = stream(self._seed, RESAMPLES)
        return stream_key, self._members[index].resample(point, stream_key, BOOTSTRAPS)


@lru_cache(maxsize=_SCHEMES_KEPT)
def _pivots_of(scheme: Scheme, group: float | None, free: tuple[str, ...], objective: str, seed: int) -> Once:
    """The place for the pivots that all data sets with this scheme share."""
    return Once()


@dataclass(frozen=True)
class IntervalStreams:
    """What a study's simulated intervals need: the design, its pivots' key, and each replication's bootstrap key."""

    design: Design
    pivot_stream: Array
    resample_stream: Callable[[int], Array]


class Many(Samples):
    """The replications of one design of a study: a source's samples in the stream that `stream_key` names.

    Their stages are found with the samples padded to the size of a `wider` source's, if they fit into that.
    """

    in_study = True

    def __init__(
        self,
        source: Simulated,
        stream_key: Array,
        interval_streams: IntervalStreams | None = None,
        wider: Simulated | None = None,
    ) -> None:
        self.source = source
        self.stream_key = stream_key
        self._interval_streams = interval_streams
        self._wider = wider
        self.once = Once()  # what all the design's blocks share

    def stages(self, model: Model, priors: Priors, indices: Array) -> tuple[Stages, Fields]:
        run = ForMany(len(indices), self.source.rows)
        sample, duration, failures = draw(self.source, self.stream_key, indices)
        if self._wider is not None and padding.fits_into(stack := run.collected(sample), self._wider_sample):
            sample = padding.padded_like(stack, self._wider_sample)
            run = run.holding(self._wider.rows)
        stream_key = np.tile(self.stream_key, (len(indices), 1))
        stages = Stages(run, model, priors, sample, stream_key, indices.astype(np.uint32))
        return stages, run.collected({"observed_failures": failures, "duration": duration})

    @cached_property
    def _wider_sample(self) -> Sample:
        assert self._wider is not None
        return samples(self._wider, self.stream_key, np.arange(1))

    def mixing(self, stages: Stages, estimator: Estimator) -> Array:
        def judge() -> Array:
            return chains.causes(stages.collected(stages.state(estimator.objective, estimator.method, estimator.prior)))

        return stages.once((estimator.objective, estimator.method, estimator.prior, "mixing"), judge)

    def on_host(self, indices: Array) -> list[tuple[Array, Sample]]:
        return _by_failures(samples(self.source, self.stream_key, indices))

    @cached_property
    def extremes(self) -> list[Sample]:
        """Samples that are very tight or very wide, around very small and very large times.

        If the weights vary, there is such a stack for no failure, for one, for two, and for as many as there are rows.
        """
        if self.source.weights is not None:
            return [_extremes(self.source.weights)]
        first = jax.tree.map(itemgetter(0), samples(self.source, self.stream_key, np.arange(1)))
        if first.extras or first.given is not None:
            return [first]
        rows = np.arange(len(first.time))
        units = first.units.sum()
        stacks = []
        for wanted in (len(rows), 0, 1, 2):
            failures = int(min(wanted, len(rows), units))
            failed = 1.0 * (rows < failures)
            censored = (units - failures) * (rows == rows[-1])  # the rest survive to the last row
            stacks.append(_extremes(Weights(failed, censored, 1.0 + rows)))
        return stacks

    @property
    def pilot(self) -> tuple[Samples, Array] | None:
        """Some ordinary samples and some extreme ones. Where the truth varies, none can answer for the others."""
        if self.source.drawn:
            return None
        with_rare = Many(replace(self.source, with_rare=True), self.stream_key, wider=self._wider)
        return with_rare, np.r_[np.arange(32), RARE]

    def pivotal_ends(self, model: Model, estimator: Estimator, fits: Any, level: float, indices: Array) -> Array:
        streams = self._interval_streams
        assert streams is not None

        def simulate() -> pivots.Fits:
            return pivots.standard_fits(model, estimator.objective, streams.design, streams.pivot_stream)

        standard = self.once((estimator.objective, "pivots"), simulate)
        return pivots.from_runs_of_pivots(model, estimator.quantity, fits, standard, level, indices)

    def resamples(self, index: int, point: Point) -> tuple[Array, Resamples]:
        assert self._interval_streams is not None
        source = Simulated(self.source.family, point, self.source.procedure)
        return self._interval_streams.resample_stream(index), [(source, np.arange(_BOOTSTRAPS_IN_A_STUDY))]


def _by_failures(stack: Sample) -> list[tuple[Array, Sample]]:
    failures = stack.weights.failed.sum(axis=1)
    groups = [np.flatnonzero(failures == count) for count in np.unique(failures)]
    return [(group, jax.tree.map(itemgetter(group), stack)) for group in groups]


def _extremes(weights: Weights) -> Sample:
    """Nine samples with these weights, whose log times cross three centres with three widths."""
    offsets = np.minimum(np.arange(len(weights.failed)) / max(weights.failed.sum() - 1, 1) - 1, 0)
    log_times = [centre + width * offsets for centre, width in product((-200, 0, 200), (1e-7, 1, 200))]
    return Sample.of_times(np.exp(log_times), weights, np)
