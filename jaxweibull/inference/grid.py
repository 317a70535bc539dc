"""A grid that follows a density: nested trapezoid rules, each centred and scaled on its own conditional mode.

Following the conditional modes straightens ridges and funnels. Along each axis the nodes are evenly spaced near
the mode and spread exponentially beyond, so one rule serves light and heavy tails. The trapezoid rule converges
exponentially for such integrands, and every other node makes a coarser rule that measures its error.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxweibull.inference.newton import Peak, approach
from jaxweibull.inference.problem import Mode, Problem
from jaxweibull.model.sample import Array
from jaxweibull.model.tracing import Scalar, Vector, value_and_slope

_FARTHEST = 40.0  # along an outer axis, in the chart's units: further out a shape has lost its digits
_WIDEST = 1e3  # a standard deviation in those units
_AT_ONCE = 4_000_000  # nodes times rows of data held in memory


class Rule(NamedTuple):
    """Nodes at `core` sinh(t / `core`) standard deviations from the mode for evenly spaced t, out to `reach`.

    A `tame` one stays so near the mode that no value should overflow, and none is guarded against.
    An `inner` rule is for the axes after the first, whose conditional densities are smoother than its marginal.
    At each node, the search for the later axes' mode takes at most `steps`, since all wait for the slowest.
    """

    nodes: int
    core: float
    reach: float
    tame: bool = False
    inner: Rule | None = None
    steps: int = 40

    def along(self, axis: int) -> Rule:
        return self.inner if axis and self.inner else self


RULES = {
    rule.nodes: rule
    for rule in (
        Rule(23, 6, 8.5, tame=True),
        Rule(41, 4, 16, tame=True),
        Rule(45, 4, 14, inner=Rule(17, 6, 6.5, steps=4)),
        Rule(33, 5, 12),
        Rule(65, 4, 22),
        Rule(129, 3, 70),
        Rule(257, 3, 250),
        Rule(513, 3, 1000),
    )
}


class Grid(NamedTuple):
    """Coordinate i has the first i + 1 axes, and `edge` marks the last usable nodes.

    The weights sum to one. A tame rule saves a pass by leaving them relative to the middle node's, which is
    then its `log_normaliser`.
    """

    peak: Peak
    x: tuple[Array, ...]
    log_weight: Array
    log_normaliser: Scalar
    edge: Array

    def evaluate(self, function: Callable[[Vector], Scalar]) -> Array:
        """A function of the coordinates at every node."""
        size = len(self.x)
        for axis in reversed(range(size)):
            in_axes = tuple(0 if index >= axis else None for index in range(size))
            function = jax.vmap(function, in_axes=(in_axes,))
        return lax.optimization_barrier(function(self.x))


def posterior_grids(problem: Problem, mode: Mode, rule: Rule) -> list[Grid]:
    """A grid on each of the problem's pieces."""
    return [build_grid(piece, piece.log_posterior, own.peak, rule) for piece, own in problem.with_modes(mode)]


def log_shares(grids: list[Grid]) -> Array:
    """The log of each piece's posterior probability."""
    return jax.nn.log_softmax(jnp.stack([grid.log_normaliser for grid in grids]))


def build_grid(problem: Problem, log_density: Callable[[Vector], Scalar], peak: Peak, rule: Rule) -> Grid:
    """The grid for a density of the posterior chart's coordinates, whose mode is `peak`."""
    chart, size = problem.posterior_chart, len(peak.x)
    log_density = jax.jit(log_density, inline=True)

    def below(fixed: Vector, peak: Peak) -> tuple[tuple[Array, ...], Array]:
        """The nodes and log weights of the remaining axes, given the coordinates that are `fixed`."""
        remaining = size - len(fixed)
        deviation = jnp.minimum(jnp.sqrt(peak.covariance[0][0]), _WIDEST)
        offsets, log_steps = _offsets(rule.along(len(fixed)), deviation, outer=remaining > 1)
        nodes, log_steps = lax.optimization_barrier((peak.x[0] + offsets, log_steps))
        if remaining == 1:
            return (nodes,), log_steps + jax.vmap(lambda x: log_density((*fixed, x)))(nodes)
        best = chart.point((*fixed, *peak.x))

        def slice_at(x: Scalar) -> tuple[tuple[Array, ...], Array]:
            def conditional(rest: Vector) -> Scalar:
                return log_density((*fixed, x, *rest))

            # Where the data rule, the coordinates follow the ridge. Where the prior does, the parameters stay put.
            along = (x - peak.x[0]) / peak.covariance[0][0]
            ridge = tuple(peak.x[i] + along * peak.covariance[i][0] for i in range(1, remaining))
            if rule.tame:
                return below((*fixed, x), approach(conditional, ridge, 2))
            starts = jnp.array([ridge, peak.x[1:], chart.locate(best, (*fixed, x))[len(fixed) + 1 :]])
            heights = jax.vmap(lambda start: conditional(tuple(start)))(starts)
            start = tuple(starts[jnp.argmax(jnp.where(jnp.isfinite(heights), heights, -jnp.inf))])
            steps = rule.along(len(fixed)).steps
            return below((*fixed, x), problem.climb(conditional, start, tolerance=1e-4, max_steps=steps, rough=True))

        slices = max(1, _AT_ONCE // (rule.along(1).nodes ** (remaining - 1) * len(problem.sample.time)))
        inner, log_weight = _map(slice_at, nodes, slices)
        return (nodes, *inner), log_weight + log_steps.reshape(-1, *[1] * (remaining - 1))

    x, log_weight = lax.optimization_barrier(below((), peak))  # or every later sum would recompute it
    if rule.tame:  # a NaN spoils the whole grid, and a farther-reaching rule takes over
        edge = np.pad(np.zeros([rule.nodes - 2] * size, bool), 1, constant_values=True)
        middle = log_weight[(rule.nodes // 2,) * size]
        return Grid(peak, x, log_weight - middle, middle, edge)
    usable = jnp.isfinite(log_weight)
    log_weight, edge = jnp.where(usable, log_weight, -jnp.inf), _edge(usable)
    top = jnp.max(log_weight)
    log_normaliser = top + jnp.log(jnp.exp(log_weight - top).ravel() @ jnp.ones(log_weight.size))
    return Grid(peak, x, log_weight - log_normaliser, log_normaliser, edge)


def _offsets(rule: Rule, deviation: Scalar, outer: bool) -> tuple[Array, Array]:
    """The nodes' distances from the mode, and the log of the length that each stands for."""
    end: Scalar
    if outer:
        end = jnp.arcsinh(jnp.minimum(rule.reach, _FARTHEST / deviation) / rule.core)
    else:
        end = math.asinh(rule.reach / rule.core)
    offsets, slopes = value_and_slope(lambda t: rule.core * jnp.sinh(end * t), np.linspace(-1, 1, rule.nodes))
    return deviation * offsets, jnp.log(deviation) + jnp.log(slopes * 2 / (rule.nodes - 1))


def _map(function: Callable[[Scalar], Any], nodes: Array, at_once: int) -> Any:
    """`vmap`, in equal batches of at most `at_once`."""
    if at_once >= len(nodes):
        return jax.vmap(function)(nodes)
    batches = -(-len(nodes) // at_once)
    padded = jnp.pad(nodes, (0, -len(nodes) % batches), mode="edge").reshape(batches, -1)
    return jax.tree.map(lambda a: a.reshape(-1, *a.shape[2:])[: len(nodes)], lax.map(jax.vmap(function), padded))


def _edge(usable: Array) -> Array:
    """Whether a usable node lacks a usable neighbour, on either side along any axis."""
    result = usable
    for axis, length in enumerate(usable.shape):
        padded = jnp.pad(usable, [(1, 1) if other == axis else (0, 0) for other in range(usable.ndim)])
        result &= lax.slice_in_dim(padded, 0, length, axis=axis) & lax.slice_in_dim(padded, 2, length + 2, axis=axis)
    return lax.optimization_barrier(usable & ~result)  # or each sum would find it again
