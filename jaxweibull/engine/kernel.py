"""Compiles a few estimators on many samples as one program, from the draw to the estimates.

No sample and no grid then leaves the processor's cache, which is what makes a million replications quick. But the
program grows as the product of its estimators' parts, so a larger study takes its steps one by one, in `runners`.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import nullcontext
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxweibull.engine.compiling import Effort, compiled
from jaxweibull.engine.runners import lanes_for
from jaxweibull.engine.sources import Source
from jaxweibull.engine.stages import Fields, Stages
from jaxweibull.inference.derivatives import short_programs
from jaxweibull.inference.estimators import Estimator
from jaxweibull.inference.method import Method
from jaxweibull.inference.methods.nuts import Chains
from jaxweibull.inference.runner import TRACED
from jaxweibull.model.families.catalogue import Model
from jaxweibull.model.losses import Loss
from jaxweibull.model.numerics.pruning import vmap_pruned
from jaxweibull.model.numerics.tracing import Integer, pytree, static
from jaxweibull.model.priors.prior import Prior
from jaxweibull.model.quantities import Quantity
from jaxweibull.model.sample import Array

# A chunk is the replications that are computed at once under `vmap`, each in a lane. A call loops over chunks.
LANES = 256  # the most in a chunk on a CPU, where more would leave the cache
_CHUNKS = 64  # in a call

Results = tuple[list[Fields], Chains | None]  # each estimator's fields, and a random method's chains


@pytree
class Task:
    """What some methods find in each sample, under one objective and one prior, in traceable form."""

    model: Model
    prior: Prior | None
    methods: tuple[Method, ...]
    objective: str = static()

    @property
    def with_outcomes(self) -> bool:
        """Whether the first of the results also holds each test's `observed_failures` and `duration`."""
        return False

    def on(self, stages: Stages) -> Results:
        raise NotImplementedError


@pytree
class Estimates(Task):
    """Some estimators' fields. Each estimator is a row of indices into the methods, the quantities and the losses."""

    quantities: tuple[Quantity, ...]
    losses: tuple[Loss | None, ...]
    rows: tuple[tuple[int, int, int], ...] = static()
    optional_fields: tuple[str, ...] = static()
    outcomes: bool = static()

    @classmethod
    def of(
        cls,
        model: Model,
        prior: Prior | None,
        estimators: Sequence[Estimator],
        optional_fields: tuple[str, ...],
        outcomes: bool,
    ) -> Estimates:
        methods = tuple(dict.fromkeys(each.method for each in estimators))
        quantities = tuple(dict.fromkeys(each.quantity for each in estimators))
        losses = tuple(dict.fromkeys(each.loss for each in estimators))
        rows = tuple(
            (methods.index(each.method), quantities.index(each.quantity), losses.index(each.loss))
            for each in estimators
        )
        prior = prior if any(method.uses_prior for method in methods) else None
        return cls(model, prior, methods, estimators[0].objective, quantities, losses, rows, optional_fields, outcomes)

    @property
    def with_outcomes(self) -> bool:
        return self.outcomes

    def on(self, stages: Stages) -> Results:
        results = []
        chains = None
        for method, quantity, loss in self.rows:
            wanted = self.quantities[quantity]
            estimator = Estimator(self.objective, self.methods[method], self.losses[loss], "", wanted)
            results.append(stages.estimate(estimator, self.optional_fields))
            if estimator.method.is_random:
                chains = stages.state(self.objective, estimator.method)
        return results, chains


def whole_replications(task: Task, source: Source, stream_key: Array, indices: Array, used: Integer) -> Results:
    """The task on the replications in the first `used` rows of `indices`, an array of (chunk, lane)."""

    def one(index: Integer) -> Results:
        sample, duration = source.outcome(stream_key, index)
        results, chains = task.on(Stages(TRACED, task.model, {None: task.prior}, sample, stream_key, index))
        if task.with_outcomes:
            results[0] |= {"observed_failures": sample.failures.astype(jnp.int32), "duration": duration}
        return results, chains

    # Derivatives that are taken one by one would each have a sparse sum's loop of their own.
    has_loops = task.objective == "likelihood" and any(each.has_sparse_sums for each in task.model.family.families)
    with short_programs() if has_loops else nullcontext():
        chunk = jax.jit(vmap_pruned(one, indices[0]))
    shapes = chunk.eval_shape(indices[0])
    empty = jax.tree.map(lambda leaf: jnp.zeros((len(indices), *leaf.shape), leaf.dtype), shapes)

    def fill(row: Integer, results: Results) -> Results:
        return jax.tree.map(partial(lax.dynamic_update_index_in_dim, index=row, axis=0), results, chunk(indices[row]))

    return lax.fori_loop(0, used, fill, empty)


_kernel = compiled(whole_replications, effort=Effort.MOST, one_thread=True)
_quicker_to_compile = {
    Effort.LEAST: compiled(whole_replications, effort=Effort.LEAST),
    Effort.MUCH: compiled(whole_replications, effort=Effort.MUCH),
}


def geometry(model: Model, methods: Sequence[Method], rows: int, most_lanes: int = LANES) -> tuple[int, int]:
    """The chunks in a call and the lanes in a chunk. They depend on the device, but not on the study's size."""
    lanes = lanes_for(max(method.footprint(model, rows) for method in methods), most_lanes)
    chunks = 1 if any(method.is_random for method in methods) else _CHUNKS
    return chunks, lanes


def run(
    task: Task,
    source: Source,
    stream_key: Array,
    indices: Array,
    effort: Effort = Effort.MOST,
    most_lanes: int = LANES,
) -> Results:
    """`Task.on` for these replications, as NumPy arrays with a first axis of replications."""
    chunks, lanes = geometry(task.model, task.methods, source.rows, most_lanes)
    capacity = chunks * lanes
    kernel = _quicker_to_compile.get(effort, _kernel)

    def call(part: Array) -> Results:
        padded = np.pad(part, (0, capacity - len(part)), mode="edge").astype(np.uint32)
        used = math.ceil(len(part) / lanes)
        results = kernel(task, source, stream_key, padded.reshape(chunks, lanes), used)
        return jax.tree.map(lambda leaf: leaf.reshape(-1, *leaf.shape[2:])[: len(part)], results)

    parts = [call(indices[start : start + capacity]) for start in range(0, len(indices), capacity)]
    return parts[0] if len(parts) == 1 else jax.tree.map(lambda *leaves: np.concatenate(leaves), *parts)
