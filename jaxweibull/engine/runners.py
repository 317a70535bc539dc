"""The runners that compile each step of a method on its own: one for a single sample, and one for many.

`inference/runner.py` says what a step is. A step is compiled once for each shape of its arguments, whichever
estimator, prior or design asks for it.

Many samples are taken in chunks. A chunk is computed at once under `vmap`, with each sample in a lane, and one call
of the compiled code loops over several chunks.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxweibull.engine.compiling import Effort, compiled, current_device, reuse_large_arrays
from jaxweibull.inference.runner import VALUES_AT_ONCE, Runner, Step, at_nodes
from jaxweibull.model.numerics.pruning import vmap_pruned
from jaxweibull.model.numerics.sparse_sums import wide_parts
from jaxweibull.model.numerics.tracing import Flag, Integer
from jaxweibull.model.sample import Array

_Settings = tuple[tuple[str, Any], ...]

_TILE = 13  # nodes of an axis to a call. Our grids' sizes are at or just below its multiples
_VALUES_IN_CACHE = 2**15  # the most that the samples of one chunk may hold in one array, on a CPU
_ACCELERATOR = 256  # how many times more samples an accelerator takes in a chunk, if it has the memory
_LANES = 64  # the most samples in a chunk on a CPU
SURVEY_LANES = 1  # and in a survey, where lanes would spend most of their time in waiting for the slowest
_CHUNKS = 32  # in a call
_LEAST_WIDTH = 8  # the lanes that a call and an accelerator's chunk are sized for, if a step asks for fewer
_VALUES_IN_A_CALL = 2**21
_ROWS_FOR_THREADS = 8_192  # beyond which one data set's chains gain by sharing each operation among the cores


class HostRunner(Runner):
    """A runner that is called from the host."""

    is_traced = False

    def collected(self, results: Any) -> Any:
        """The results as NumPy arrays with a first axis of samples."""
        raise NotImplementedError

    def at_nodes(self, step: Step, shared: Any, nodes: Any, rows: int, **settings: Any) -> Any:
        """The nodes are taken in tiles of one size, so that a finer grid is more calls and no more code."""
        leaves, structure = jax.tree.flatten(self.collected(nodes))
        shape = max((leaf.shape for leaf in leaves), key=len)  # the samples, and then the grid's axes
        size = int(np.prod(shape[1:]))
        data_rows = rows // int(np.prod(shape[2:]))
        tile = max(1, min(_TILE if len(shape) == 2 else _TILE**2, VALUES_AT_ONCE // data_rows))

        def flattened(leaf: Array) -> Array:
            spread = np.broadcast_to(leaf.reshape(leaf.shape + (1,) * (len(shape) - leaf.ndim)), shape)
            return spread.reshape(-1, size)

        flat = [flattened(leaf) for leaf in leaves]
        run = self.holding(8 * tile * data_rows)
        tiles = []
        for start in range(0, size, tile):
            columns = np.minimum(np.arange(start, start + tile), size - 1)
            part = self.as_given(jax.tree.unflatten(structure, [leaf[:, columns] for leaf in flat]))
            tiles.append(self.collected(run(_search_at_nodes, shared, part, step=step, **settings)))
        return self.as_given(jax.tree.map(lambda *parts: np.hstack(parts)[:, :size].reshape(shape), *tiles))

    def as_given(self, collected: Any) -> Any:
        """Collected arrays, as a step takes them."""
        return collected


def _search_at_nodes(shared: Any, nodes: Any, *, step: Step, **settings: Any) -> Any:
    return at_nodes(lambda node: step(shared, node, **settings), nodes)


def _on_one(step: Step, settings: _Settings, *arrays: Any) -> Any:
    return step(*arrays, **dict(settings))


def _chains_on_one(step: Step, settings: _Settings, *arrays: Any) -> Any:
    with wide_parts():
        return _on_one(step, settings, *arrays)


_for_one = compiled(_on_one, (0, 1))
_optimised_for_one = compiled(_on_one, (0, 1), effort=Effort.MUCH)
_chains_for_one = compiled(_chains_on_one, (0, 1), effort=Effort.MUCH, one_thread=True)


@dataclass(frozen=True)
class ForOne(HostRunner):
    """Runs steps on one sample. Most are left unoptimised, since they take far longer to compile than to run."""

    kernel: Callable[..., Any] = _for_one

    def __call__(self, step: Step, /, *arrays: Any, **settings: Any) -> Any:
        return self.kernel(step, tuple(settings.items()), *arrays)

    def again(self, results: Any, wanted: Flag, step: Step, /, *arrays: Any, **settings: Any) -> Any:
        return self(step, *arrays, **settings) if wanted else results

    @property
    def optimising(self) -> ForOne:
        return ForOne(_optimised_for_one)

    def sampling(self, rows: int) -> ForOne:
        return self.optimising if rows > _ROWS_FOR_THREADS else ForOne(_chains_for_one)

    def for_each(self, value: Any) -> Array:
        return np.asarray(value, float)

    def collected(self, results: Any) -> Any:
        return jax.tree.map(lambda leaf: np.asarray(leaf)[None], results)

    def as_given(self, collected: Any) -> Any:
        return jax.tree.map(lambda leaf: leaf[0], collected)


@dataclass(frozen=True)
class ForMany(HostRunner):
    """Runs steps under `vmap`. Every array has a first axis of samples, and a single number is shared by them all.

    A call has room for `capacity` samples, and computes only the chunks that are used. If the samples fit into one
    call, its results stay on the device, with the unused room, for the next step of that capacity.
    """

    count: int
    values: int  # that a step holds for each sample
    effort: Effort = Effort.SOME
    most_lanes: int = _LANES

    def __call__(self, step: Step, /, *arrays: Any, **settings: Any) -> Any:
        return self.sharing(step, (), *arrays, **settings)

    def sharing(self, step: Step, shared: tuple[Any, ...], /, *arrays: Any, **settings: Any) -> Any:
        """`step(*shared, *arrays)`, where nothing in `shared` has an axis of samples."""
        reuse_large_arrays()
        chunks, lanes = self._geometry
        capacity = chunks * lanes
        kernel = partial(_for_many[self.effort], step, tuple(settings.items()), lanes)

        def call(start: int) -> Any:
            size = min(capacity, self.count - start)
            used = math.ceil(size / lanes)

            def padded_part(leaf: Any) -> Any:
                """This call's samples, padded to the capacity. An earlier call's result is used as it is."""
                if not _is_array(leaf) or (isinstance(leaf, jax.Array) and self.count <= capacity == len(leaf)):
                    return leaf
                own = np.asarray(leaf)[start : start + size]
                padded = np.zeros((capacity, *own.shape[1:]), own.dtype)
                padded[:size] = own
                padded[size : used * lanes] = own[-1]
                return padded

            return kernel(shared, jax.tree.map(padded_part, arrays), used)

        if self.count <= capacity:
            return call(0)
        parts = [call(start) for start in range(0, self.count, capacity)]
        return jax.tree.map(lambda *leaves: np.concatenate(leaves)[: self.count], *parts)

    def again(self, results: Any, wanted: Flag, step: Step, /, *arrays: Any, **settings: Any) -> Any:
        positions = np.flatnonzero(self.collected(wanted))
        if not len(positions):
            return results
        taken = jax.tree.map(lambda leaf: np.asarray(leaf)[positions] if _is_array(leaf) else leaf, arrays)
        run = replace(self, count=len(positions))

        def merged(old: Array, new: Array) -> Array:
            whole = old.copy()
            whole[positions] = new
            return whole

        return jax.tree.map(merged, self.collected(results), run.collected(run(step, *taken, **settings)))

    def holding(self, values: int) -> ForMany:
        return replace(self, values=values)

    @property
    def optimising(self) -> ForMany:
        return replace(self, effort=Effort.MUCH)

    @property
    def unrolling(self) -> ForMany:
        return replace(self, effort=Effort.UNROLLED) if self.effort is Effort.SOME else self

    @property
    def surveying(self) -> ForMany:
        effort = Effort.MUCH if self.effort is Effort.SOME else self.effort
        return replace(self, effort=effort, most_lanes=SURVEY_LANES)

    def for_each(self, value: Any) -> Array:
        return value if _is_array(value) else np.full(self.count, value, float)

    def collected(self, results: Any) -> Any:
        def on_host(leaf: Any) -> Array:
            return np.asarray(leaf)[: self.count] if _is_array(leaf) else np.full(self.count, leaf)

        return jax.tree.map(on_host, results)

    @property
    def capacity(self) -> int:
        """The samples that one call has room for."""
        chunks, lanes = self._geometry
        return chunks * lanes

    @property
    def _geometry(self) -> tuple[int, int]:
        """The chunks in a call and the samples in a chunk. Equal capacities have equal chunks."""
        lanes = lanes_for(self.values, self.most_lanes)
        most_chunks = _CHUNKS * max(1, _LEAST_WIDTH // self.most_lanes)
        chunks = _CHUNKS if lanes > 1 else max(1, min(most_chunks, _VALUES_IN_A_CALL // self.values))
        return chunks, lanes


def lanes_for(values: int, most: int) -> int:
    """The samples to take at a time if each holds this many values: a power of two, at most `most` on a CPU."""
    device = current_device()
    room = _VALUES_IN_CACHE
    if device.platform != "cpu":
        memory = (device.memory_stats() or {}).get("bytes_limit", 2**32)
        most = max(most, _LEAST_WIDTH) * _ACCELERATOR
        room = min(room * _ACCELERATOR, memory // 1024)
    least = 2 if values <= room else 1  # XLA does not vectorise the sums of a batch of one
    return power_of_two(min(most, max(least, room // values)))


def power_of_two(most: int) -> int:
    """The largest that does not exceed `most`, and at least 1."""
    return 1 << (max(1, most).bit_length() - 1)


def _is_array(leaf: Any) -> bool:
    return getattr(leaf, "ndim", 0) > 0


def on_many(step: Step, settings: _Settings, lanes: int, shared: Any, arrays: Any, used: Integer) -> Any:
    """The step on the first `used` chunks of samples."""
    leaves, structure = jax.tree.flatten(arrays)
    varying = {position: leaf for position, leaf in enumerate(leaves) if jnp.ndim(leaf)}
    capacity = len(next(iter(varying.values())))

    def one(own: dict[int, Array]) -> Any:
        own_leaves = [own.get(position, leaf) for position, leaf in enumerate(leaves)]
        return step(*shared, *jax.tree.unflatten(structure, own_leaves), **dict(settings))

    def chunk_at(start: Integer) -> dict[int, Array]:
        return {position: lax.dynamic_slice_in_dim(leaf, start, lanes) for position, leaf in varying.items()}

    on_chunk = jax.jit(vmap_pruned(one, varying))
    shapes = on_chunk.eval_shape(chunk_at(0))
    empty = jax.tree.map(lambda leaf: jnp.zeros((capacity, *leaf.shape[1:]), leaf.dtype), shapes)

    def fill(chunk: Integer, results: Any) -> Any:
        start = chunk * lanes
        found = lax.optimization_barrier(on_chunk(lax.optimization_barrier(chunk_at(start))))
        return jax.tree.map(partial(lax.dynamic_update_slice_in_dim, start_index=start, axis=0), results, found)

    return lax.fori_loop(0, used, fill, empty)


_for_many = {
    Effort.SOME: compiled(on_many, (0, 1, 2), effort=Effort.SOME, on_device=True, one_thread=True),
    Effort.UNROLLED: compiled(on_many, (0, 1, 2), effort=Effort.UNROLLED, on_device=True, one_thread=True),
    Effort.MUCH: compiled(on_many, (0, 1, 2), effort=Effort.MUCH, on_device=True, one_thread=True),
    Effort.LEAST: compiled(on_many, (0, 1, 2), effort=Effort.LEAST, on_device=True),
}
