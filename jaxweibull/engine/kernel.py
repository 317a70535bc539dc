"""The kernel for many samples: a task under `vmap`, in a loop over fixed-size chunks."""

from __future__ import annotations

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxweibull.engine.compiling import compiled, current_device
from jaxweibull.engine.sources import Source
from jaxweibull.engine.stages import Fields, Stages, Task
from jaxweibull.model.sample import Array
from jaxweibull.model.tracing import Scalar

_LANES = 256  # replications at a time on a CPU, where more would leave the cache
_VALUES_AT_ONCE = 2**15  # and the most values that they may hold in one array
_CHUNKS = 64  # to a call
_ACCELERATOR = 256  # how many times more lanes an accelerator gets, if it has the memory


def kernel(task: Task, source: Source, words: Array, indices: Array, used: Scalar) -> Any:
    """The task on the replications in the first `used` rows of `indices`, an array of (chunk, lane)."""

    def one(index: Scalar) -> Any:
        sample, duration = source.outcome(words, index)
        results, chains = task.on(Stages(task.model, task.priors[0], sample, words, index))
        if task.outcomes:
            results[0] |= {"observed_failures": sample.failures.astype(jnp.int32), "duration": duration}
        return results, chains

    chunk = jax.jit(jax.vmap(one))
    shapes = chunk.eval_shape(indices[0])
    empty = jax.tree.map(lambda leaf: jnp.zeros((len(indices), *leaf.shape), leaf.dtype), shapes)

    def fill(row: Scalar, results: Any) -> Any:
        return jax.tree.map(partial(lax.dynamic_update_index_in_dim, index=row, axis=0), results, chunk(indices[row]))

    return lax.fori_loop(0, used, fill, empty)


_kernel = compiled(kernel, heavy=True)


def geometry(task: Task, rows: int) -> tuple[int, int]:
    """The chunks in a call and the lanes in a chunk. They depend on the device, but not on the study's size."""
    device, footprint = current_device(), max(method.footprint(task.model, rows) for method in task.methods)
    lanes, values = _LANES, _VALUES_AT_ONCE
    if device.platform != "cpu":
        memory = (device.memory_stats() or {}).get("bytes_limit", 2**32)
        lanes, values = lanes * _ACCELERATOR, min(values * _ACCELERATOR, memory // 1024)
    least = 2 if footprint <= values else 1  # XLA does not vectorise the sums of a batch of one
    lanes = 1 << (max(least, min(lanes, values // footprint)).bit_length() - 1)
    return (1 if any(method.is_random for method in task.methods) else _CHUNKS), lanes


def load(task: Task, source: Source, words: Array) -> None:
    """Compile the task's kernel, or read it from the cache, and compute nothing."""
    _kernel(task, source, words, np.zeros(geometry(task, source.rows), np.uint32), 0)


def run(task: Task, source: Source, words: Array, indices: Array) -> tuple[list[Fields], dict[str, Any]]:
    """`Task.on` for these replications, as NumPy arrays with a first axis of replications."""
    chunks, lanes = geometry(task, source.rows)

    def call(part: Array) -> Any:
        padded = np.pad(part, (0, chunks * lanes - len(part)), mode="edge").astype(np.uint32)
        results = _kernel(task, source, words, padded.reshape(chunks, lanes), -(-len(part) // lanes))
        return jax.tree.map(lambda leaf: leaf.reshape(-1, *leaf.shape[2:])[: len(part)], results)

    parts = [call(indices[start : start + chunks * lanes]) for start in range(0, len(indices), chunks * lanes)]
    return parts[0] if len(parts) == 1 else jax.tree.map(lambda *leaves: np.concatenate(leaves), *parts)
