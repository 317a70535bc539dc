"""A grid that follows a density: nested trapezoid rules, each centred and scaled on its own conditional mode.

Following the conditional modes straightens ridges and funnels. Along each axis the nodes are evenly spaced near
the mode and spread exponentially beyond, so one rule serves light and heavy tails. The trapezoid rule converges
exponentially for such integrands, and every other node makes a coarser rule that measures its error.

If the survey found a second peak, the first axis has its nodes crowd about both. If it found a shelf, that axis spreads
on to the shelf's far end.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxweibull.inference.derivatives import Matrix
from jaxweibull.inference.problem import Mode, Problem
from jaxweibull.inference.runner import TRACED, VALUES_AT_ONCE, Runner, at_nodes
from jaxweibull.inference.search.newton import approach
from jaxweibull.inference.search.survey import Survey
from jaxweibull.model.numerics.tracing import Scalar, T, Vector, either, value_and_slope
from jaxweibull.model.sample import Array

_FARTHEST = 40.0  # along an outer axis, in the chart's units: further out a shape has lost its digits
_WIDEST = 1e3  # the largest standard deviation that an axis is scaled by, in those units
# A parameter nears a bound exponentially, so its density has such a tail however narrow its peak is. On a last axis of
# more than `_FEW_NODES`, the nodes of a parameter with a finite range reach at least this far, in the chart's units.
_TAIL_TO_A_BOUND = 24.0
_FEW_NODES = 33
_SCANNED = 39  # nodes of the scan for a fitted axis
_CORES = np.array([2.0, 3, 5, 8, 12, 20, 50])  # a fitted axis takes one; with the largest its nodes are about even
_LONGEST_CENTRAL_STEP = 0.45  # of a fitted axis, in standard deviations
_IN_CACHE = 1024  # nodes times rows of data at a time, where each node needs a pass over the data
_LITTLE_WORK = 500_000  # nodes times rows times the family's cost, up to which one sample's grid is left unoptimised
_LITTLE_SEARCHING = 1_000_000  # and likewise its searches, with `_USUAL_NODES` to an axis
_USUAL_NODES = 33

Factor = Callable[[Vector], Scalar]  # the log of a function by which the posterior density is multiplied


class Rule(NamedTuple):
    """Nodes at `core` sinh(t / `core`) standard deviations from the mode for evenly spaced t, out to `reach`.

    Attributes:
        near: Whether it stays so close to the mode that no value should overflow, and none is guarded against.
        inner: The rule for the axes after the first, whose conditional densities are smoother than its marginal.
        steps: The limit on each node's search for the later axes' mode, since all wait for the slowest.
        fall: If given, the first axis is *fitted* to the density. A sparse scan out to `reach` finds where the log of
            its marginal has fallen so far on each side. The nodes fill just that range, as evenly as the peak's width
            allows.
    """

    nodes: int
    core: float
    reach: float
    near: bool = False
    inner: Rule | None = None
    steps: int = 40
    fall: float | None = None

    def along(self, axis: int) -> Rule:
        return self.inner if axis and self.inner else self


RULES = {
    rule.nodes: rule
    for rule in (Rule(33, 5, 12), Rule(65, 4, 22), Rule(129, 3, 70), Rule(257, 3, 250), Rule(513, 3, 1000))
}


class Grid(NamedTuple):
    """A grid's nodes and weights.

    `x[i]` holds coordinate i, and has the grid's first i + 1 axes. `edge` marks the last usable nodes.
    The weights sum to one. A near rule saves a pass by leaving them relative to the middle node's, which is
    then its `log_normaliser`.
    """

    x: tuple[Array, ...]
    log_weight: Array
    log_normaliser: Scalar
    edge: Array

    def evaluate(self, function: Callable[[Vector], T]) -> T:
        """A function of the coordinates at every node."""
        return lax.optimization_barrier(at_nodes(function, self.x))


class _Centre(NamedTuple):
    """The mode of the remaining coordinates given the earlier ones, with the covariance and the log density there."""

    x: Vector
    covariance: Matrix
    height: Scalar


class _Axis(NamedTuple):
    """Two foci with their standard deviations, and the range of the nodes. With one peak, the foci are the same.

    The nodes are evenly spaced in the sum of arcsinh((x - focus) / (core deviation)) over the two.
    """

    foci: Array
    deviations: Array
    ends: Array

    @classmethod
    def around(
        cls, modes: Array, variances: Array, shelf: Scalar, reach: float, farthest: float, shortest: float = 0.0
    ) -> _Axis:
        """The axis about two modes, with its lower end moved out by the length of any `shelf`.

        On a shelf the log density is about a x - b exp(x), whose variance is 1 / a. Its mode may lie well short of the
        drop at the shelf's near end. So the focus is put at the mode of (a + 1) x - b exp(x), which is at that drop.
        """
        foci = modes + jnp.where(shelf > 0, jnp.log1p(variances), 0)
        deviations = jnp.minimum(jnp.sqrt(variances / jnp.where(shelf > 0, 1 + variances, 1)), _WIDEST)
        lengths = jnp.clip(reach * deviations, shortest, farthest)
        return cls(foci, deviations, jnp.array([jnp.min(foci - lengths) - shelf, jnp.max(foci + lengths)]))

    def positions(self, core: Array) -> Array:
        """The two ends on the scale on which the nodes are evenly spaced, for a core or an array of them."""
        return jnp.arcsinh((self.ends[:, None] - self.foci) / self.deviations / core[..., None, None]).sum(axis=-1)

    def nodes(self, count: int, core: Scalar) -> tuple[Array, Array]:
        """The nodes, and the log of the length that each stands for."""
        first, last = self.positions(jnp.asarray(core, float))
        one, other = core * self.deviations

        def offset(share: Array) -> Array:  # the root of a quadratic in exp(arcsinh(offset / one))
            growth = jnp.exp(first + (last - first) * share)
            p = one + other / growth
            q = one + other * growth
            return one * jnp.sinh(jnp.log(q / p) / 2 + jnp.arcsinh((self.foci[1] - self.foci[0]) / jnp.sqrt(p * q)))

        offsets, slopes = value_and_slope(offset, np.linspace(0, 1, count))
        return self.foci[0] + offsets, jnp.log(slopes / (count - 1))

    def nodes_about_one_focus(self, count: int, core: float) -> tuple[Array, Array]:
        """`nodes` in less work, if the foci are the same."""
        width = core * self.deviations[0]
        first, last = jnp.arcsinh((self.ends - self.foci[0]) / width)
        growth = jnp.exp(first + (last - first) * np.linspace(0, 1, count))
        step = width * (last - first) / (count - 1)
        return self.foci[0] + width * (growth - 1 / growth) / 2, jnp.log(step * (growth + 1 / growth) / 2)


def posterior_grids(run: Runner, problem: Problem, mode: Mode, rule: Rule) -> list[Grid]:
    """A grid on each of the problem's pieces, given the first piece's mode."""
    first, *others = problem.pieces
    modes = [mode, *(run(Problem.posterior_mode, piece) for piece in others)]
    return [build_grid(run, piece, own, rule) for piece, own in zip([first, *others], modes, strict=True)]


def log_shares(grids: list[Grid]) -> Array:
    """The log of each piece's posterior probability."""
    return jax.nn.log_softmax(jnp.stack([grid.log_normaliser for grid in grids]))


def build_grid(run: Runner, problem: Problem, mode: Mode, rule: Rule, factor: Factor | None = None) -> Grid:
    """The grid for the posterior, or for its product with a `factor`, about its `mode`.

    The searches for the conditional modes are a step of their own, which is the same for any number of nodes.
    """
    if rule.near and not run.is_traced:  # it makes no search, and is short
        return run.optimising(_grid_near_the_mode, problem, mode, rule=rule)
    peak = mode.peak
    size = len(peak.x)
    rows = problem.sample.time.shape[-1]
    centre = _Centre(peak.x, peak.covariance, peak.height)
    survey = None if rule.near else mode.survey
    chart = problem.posterior_chart
    farthest = tuple(math.inf if is_free else _FARTHEST for is_free in chart.unsized | chart.gaps)
    nodes: list[Array] = []
    log_steps: list[Array] = []

    def modes_at(fixed: tuple[Array, ...], earlier: _Centre, depth: float = math.inf) -> _Centre:
        axis = len(fixed) - 1
        shared = problem, rule.along(axis).steps, peak.height, depth
        work = rows * rule.along(1).nodes ** axis
        # The choice does not depend on the rule, so that grids of all sizes share the search.
        is_long = rows * problem.model.family.cost * _USUAL_NODES ** (axis + 1) > _LITTLE_SEARCHING
        search = run.optimising if is_long else run
        return search.at_nodes(_conditional_mode, shared, (fixed, earlier), work, near=rule.near, factor=factor)

    for axis in range(size - 1):
        scanned = None
        if axis == 0 and rule.fall is not None:
            sparse = Rule(_SCANNED, rule.core, rule.reach)
            scan, _, earlier = run(_grid_axis, centre, survey, None, rule=sparse, axis=0, farthest=farthest[0])
            scanned = scan, modes_at((scan,), earlier, depth=2 * rule.fall)
        along, log_step, earlier = run(
            _grid_axis, centre, survey, scanned, rule=rule.along(axis), axis=axis, farthest=farthest[axis]
        )
        nodes.append(along)
        log_steps.append(log_step)
        centre = modes_at(tuple(nodes), earlier)
    work = rule.nodes * rule.along(1).nodes ** (size - 1) * rows * problem.model.family.cost
    evaluate = run.optimising if work > _LITTLE_WORK else run
    return evaluate(_density_on_a_grid, problem, nodes, log_steps, centre, survey, rule=rule, factor=factor)


def _grid_near_the_mode(problem: Problem, mode: Mode, *, rule: Rule) -> Grid:
    return build_grid(TRACED, problem, mode, rule)


def _log_density(problem: Problem, factor: Factor | None, x: Vector) -> Scalar:
    return problem.log_posterior(x) + (0.0 if factor is None else factor(x))


def _grid_axis(
    centre: _Centre,
    survey: Survey | None,
    scanned: tuple[Array, _Centre] | None,
    *,
    rule: Rule,
    axis: int,
    farthest: float = math.inf,
    shortest: float = 0.0,
) -> tuple[Array, Array, _Centre]:
    """The next axis's nodes as a new last axis, the log of the length that each stands for, and the mode nearest each.

    Without a `survey` the axis is the same on both sides of the mode.
    """
    if survey is not None and axis == 0:
        return lax.optimization_barrier(_first_axis(centre, survey, scanned, rule, farthest))

    def around(node: tuple[Scalar, Scalar]) -> tuple[Array, Array]:
        middle, variance = node
        if survey is None:
            offsets, log_steps = _offsets(rule, jnp.minimum(jnp.sqrt(variance), _WIDEST))
            return middle + offsets, log_steps
        modes, variances = jnp.full(2, middle), jnp.full(2, variance)
        own = _Axis.around(modes, variances, survey.shelves[axis], rule.reach, farthest, shortest)
        return own.nodes_about_one_focus(rule.nodes, rule.core)

    nodes, log_steps = lax.optimization_barrier(at_nodes(around, (centre.x[0], centre.covariance[0][0])))
    return nodes, log_steps, centre


def _first_axis(
    centre: _Centre, survey: Survey, scanned: tuple[Array, _Centre] | None, rule: Rule, farthest: float
) -> tuple[Array, Array, _Centre]:
    """`_grid_axis` for the first axis, whose nodes crowd about the second peak too.

    Each node's nearest mode is the peak whose normal curve is higher there, or else is read off the scan.
    """
    peak = survey.other.peak
    other = _Centre(peak.x, peak.covariance, peak.height)
    both = jax.tree.map(lambda *leaves: jnp.array(leaves), centre, other)
    axis = _Axis.around(both.x[0], both.covariance[0][0], survey.shelves[0], rule.reach, farthest)
    core: Scalar = rule.core
    if scanned is not None:
        axis, core = _fitted(axis, *scanned, rule)
    nodes, log_steps = axis.nodes(rule.nodes, core)
    heights = both.height - (nodes[:, None] - both.x[0]) ** 2 / both.covariance[0][0] / 2
    is_other = heights[:, 1] > heights[:, 0]
    nearest = either(is_other, other, centre)
    if scanned is not None:
        scan, modes = scanned
        between = _interpolated(nodes, scan, cast(Array, modes.x[0]))  # a mode for each point of the scan
        nearest = nearest._replace(x=either(jnp.isfinite(between), (nodes, between), nearest.x))
    return nodes, log_steps, nearest


def _interpolated(x: Array, knots: Array, values: Array) -> Array:
    """Linear interpolation between increasing knots, without the search that `jnp.interp` would compile."""
    right = jnp.clip((knots < x[:, None]).sum(axis=1), 1, len(knots) - 1)
    share = (x - knots[right - 1]) / (knots[right] - knots[right - 1])
    return values[right - 1] + share * (values[right] - values[right - 1])


def _fitted(axis: _Axis, scan: Array, modes: _Centre, rule: Rule) -> tuple[_Axis, Scalar]:
    """The first of two axes, within the range where a scan of Laplace's marginal finds the mass, and its core."""
    assert rule.fall is not None
    marginal = modes.height + jnp.log(modes.covariance[0][0]) / 2
    marginal = jnp.where(jnp.isfinite(marginal), marginal, -jnp.inf)
    is_high = marginal > jnp.max(marginal) - rule.fall
    holds = is_high | (np.arange(len(scan)) == jnp.abs(scan - axis.foci[0]).argmin())  # and the node at the focus
    within = jnp.pad(holds[1:], (0, 1)) | jnp.pad(holds[:-1], (1, 0))  # with one node more on each side
    held = jnp.where(within, scan, axis.foci[0])
    axis = axis._replace(ends=jnp.array([held.min(), held.max()]))

    first, last = axis.positions(_CORES).T
    crowding = 1 + axis.deviations[0] / jnp.hypot(axis.deviations[1], (axis.foci[1] - axis.foci[0]) / _CORES)
    central_steps = _CORES * (last - first) / crowding / (rule.nodes - 1)
    return axis, jnp.max(jnp.where(central_steps <= _LONGEST_CENTRAL_STEP, _CORES, _CORES[0]))


def _conditional_mode(
    shared: tuple[Problem, Scalar, Scalar, Scalar], node: tuple[Vector, _Centre], *, near: bool, factor: Factor | None
) -> _Centre:
    """The mode of the coordinates after the `fixed` ones. It starts from the `earlier` mode, with one fewer fixed.

    The search is left unfinished if it would end more than `depth` below the `top` of the log density.
    """
    problem, most_steps, top, depth = shared
    fixed, earlier = node
    conditional = jax.jit(lambda rest: _log_density(problem, factor, (*fixed, *rest)), inline=True)

    # Where the data rule, the coordinates follow the ridge. Where the prior does, the parameters stay put.
    along = (fixed[-1] - earlier.x[0]) / earlier.covariance[0][0]
    ridge = tuple(earlier.x[i] + along * earlier.covariance[i][0] for i in range(1, len(earlier.x)))
    if near:
        peak = approach(conditional, ridge, 2)
    else:
        chart = problem.posterior_chart
        unmoved = chart.locate(chart.point((*fixed[:-1], *earlier.x)), fixed)[len(fixed) :]
        starts = jnp.array([ridge, earlier.x[1:], unmoved])
        heights = jax.vmap(lambda start: conditional(tuple(start)))(starts)
        start = tuple(starts[jnp.argmax(jnp.where(jnp.isfinite(heights), heights, -jnp.inf))])
        peak = problem.climb(conditional, start, tolerance=1e-4, max_steps=most_steps, rough=True, floor=top - depth)
    return _Centre(peak.x, peak.covariance, peak.height)


def _density_on_a_grid(
    problem: Problem,
    outer: list[Array],
    log_steps: list[Array],
    centre: _Centre,
    survey: Survey | None,
    *,
    rule: Rule,
    factor: Factor | None,
) -> Grid:
    """The grid, from the nodes of its outer axes and the mode along its last."""
    size = len(outer) + 1
    is_factor = problem.model.family.is_factor(problem.chart.names[-1])
    if outer and is_factor:
        survey = None  # a factor of the hazard has no shelf
    last_rule = rule.along(size - 1)
    has_finite_range = isinstance(problem.model.family.ranges[problem.chart.names[-1]], tuple)
    shortest = _TAIL_TO_A_BOUND if has_finite_range and last_rule.nodes > _FEW_NODES else 0.0
    last, last_steps, _ = _grid_axis(centre, survey, None, rule=last_rule, axis=size - 1, shortest=shortest)
    x = (*outer, last)
    work = rule.along(1).nodes ** (size - 1) * len(problem.sample.time) if outer else 0
    at_once = VALUES_AT_ONCE if is_factor else _IN_CACHE
    log_weight = last_steps + at_nodes(partial(_log_density, problem, factor), x, work, at_once)
    for steps in reversed(log_steps):
        log_weight += steps.reshape(*steps.shape, *[1] * (size - steps.ndim))
    log_weight = lax.optimization_barrier(log_weight)  # or every later sum would recompute it
    if rule.near:  # a NaN spoils the whole grid, and a farther-reaching rule takes over
        edge = np.pad(np.zeros([rule.nodes - 2] * size, bool), 1, constant_values=True)
        middle = log_weight[(rule.nodes // 2,) * size]
        return Grid(x, log_weight - middle, middle, edge)
    usable = jnp.isfinite(log_weight)
    log_weight = jnp.where(usable, log_weight, -jnp.inf)
    top = jnp.max(log_weight)
    log_normaliser = top + jnp.log(jnp.exp(log_weight - top).ravel() @ jnp.ones(log_weight.size))
    return Grid(x, log_weight - log_normaliser, log_normaliser, _edge(usable))


def _offsets(rule: Rule, deviation: Scalar) -> tuple[Array, Array]:
    """The nodes' distances from the mode, and the log of the length that each stands for."""
    end = math.asinh(rule.reach / rule.core)
    offsets, slopes = value_and_slope(lambda t: rule.core * jnp.sinh(end * t), np.linspace(-1, 1, rule.nodes))
    return deviation * offsets, jnp.log(deviation) + jnp.log(slopes * 2 / (rule.nodes - 1))


def _edge(usable: Array) -> Array:
    """Whether a usable node lacks a usable neighbour, on either side along any axis."""
    result = usable
    for axis, length in enumerate(usable.shape):
        padded = jnp.pad(usable, [(1, 1) if other == axis else (0, 0) for other in range(usable.ndim)])
        result &= lax.slice_in_dim(padded, 0, length, axis=axis) & lax.slice_in_dim(padded, 2, length + 2, axis=axis)
    return lax.optimization_barrier(usable & ~result)  # or each sum would find it again
