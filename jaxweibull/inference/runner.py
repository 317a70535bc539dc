"""How a method's work is cut into steps, so that each piece of code is compiled once.

A step is a function of one sample, defined at the top level of a module: the search for a mode, a quantity at a grid's
nodes, a loss's sums. A method hands each step to a runner, as `run(step, *arrays, **settings)`. The arrays are traced,
and the settings select the code.

The runner here just calls the step, which under a trace makes one program of them all. The engine's runners compile
each step on its own, for one sample or for many. Code between two steps may therefore hold arrays with a first axis of
samples. It passes them on, and does no arithmetic.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from jaxweibull.model.numerics.pruning import vmap_pruned
from jaxweibull.model.numerics.tracing import Flag

Step = Callable[..., Any]

VALUES_AT_ONCE = 4_000_000  # nodes times rows of data held in memory


class Runner:
    """Runs steps as part of the caller's own program."""

    is_traced = True

    def __call__(self, step: Step, /, *arrays: Any, **settings: Any) -> Any:
        return step(*arrays, **settings)

    def again(self, results: Any, wanted: Flag, step: Step, /, *arrays: Any, **settings: Any) -> Any:
        """The `results`, with the step's in their place where that is `wanted`."""
        return lax.cond(wanted, lambda: step(*arrays, **settings), lambda: results)

    def holding(self, values: int) -> Runner:
        """The runner for steps that hold about this many values for each sample."""
        return self

    @property
    def optimising(self) -> Runner:
        """The runner for steps that run long even on one small sample, and so repay an optimising compiler."""
        return self

    def sampling(self, rows: int) -> Runner:
        """The runner for Markov chains on samples of so many rows: a long loop of short passes over the data."""
        return self.optimising

    @property
    def unrolling(self) -> Runner:
        """The runner for a long search that takes second derivatives of a quantity, even of one that is an integral."""
        return self

    @property
    def surveying(self) -> Runner:
        """The runner for a search for several peaks, whose length differs much from one sample to the next."""
        return self

    def for_each(self, value: Any) -> Any:
        """Give each sample its own copy of a number, so that one compiled step serves whether or not they differ."""
        return value

    def at_nodes(self, step: Step, shared: Any, nodes: Any, rows: int, **settings: Any) -> Any:
        """`step(shared, node)` at every node of a grid, where a slice along the first axis works on `rows` values.

        An array in `nodes` has the grid's first few axes, and is constant along the others.
        """
        return at_nodes(lambda node: step(shared, node, **settings), nodes, rows)


TRACED = Runner()


def at_nodes(function: Callable[[Any], Any], nodes: Any, rows: int = 0, at_once: int = VALUES_AT_ONCE) -> Any:
    """A function of scalars at every node of a grid. An array in `nodes` has the grid's first few axes.

    If a slice of the grid along its first axis works on `rows` values, only so many slices are taken at a time as
    hold `at_once` values.
    """
    leaves, structure = jax.tree.flatten(nodes)
    varying = [position for position, leaf in enumerate(leaves) if jnp.ndim(leaf)]
    if not varying:
        return function(nodes)

    def on_slice(sliced: list[jax.Array]) -> Any:
        replaced = dict(enumerate(leaves)) | dict(zip(varying, sliced, strict=True))
        return at_nodes(function, jax.tree.unflatten(structure, replaced.values()))

    arrays = [leaves[position] for position in varying]
    slices = len(arrays[0])
    per_batch = max(1, at_once // max(rows, 1))
    batches = math.ceil(slices / per_batch)
    on_slices = vmap_pruned(on_slice, arrays)
    if batches == 1:
        return on_slices(arrays)

    def in_batches(array: jax.Array) -> jax.Array:
        padded = jnp.pad(array, [(0, -slices % batches)] + [(0, 0)] * (array.ndim - 1), mode="edge")
        return padded.reshape(batches, -1, *array.shape[1:])

    results = lax.map(on_slices, [in_batches(array) for array in arrays])
    return jax.tree.map(lambda array: array.reshape(-1, *array.shape[2:])[:slices], results)
