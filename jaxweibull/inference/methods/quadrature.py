"""`quadrature`: the exact posterior on a grid, with an estimate of its own error."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from types import EllipsisType
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.scipy.special import logsumexp

from jaxweibull.inference.choice import Choice
from jaxweibull.inference.existence.rules import is_decided
from jaxweibull.inference.grids.expectations import Unguarded, Weighted
from jaxweibull.inference.grids.grid import RULES, Grid, Rule, build_grid, log_shares, posterior_grids
from jaxweibull.inference.grids.quantiles import GridDistribution
from jaxweibull.inference.links import AnyLink
from jaxweibull.inference.method import (
    DENSITY,
    QUANTILES,
    Method,
    View,
    infinite_in_part,
    plain_estimate,
    without_objective,
)
from jaxweibull.inference.problem import Mode, Problem
from jaxweibull.inference.runner import TRACED, Runner, at_nodes
from jaxweibull.inference.search.survey import Terrain
from jaxweibull.inference.status import Cause, Estimate
from jaxweibull.model.families.catalogue import Model
from jaxweibull.model.losses import Loss
from jaxweibull.model.numerics.tracing import Flag, Integer, Numbers, Scalar, Vector, pytree, static, vmap_scalars
from jaxweibull.model.priors.prior import Prior
from jaxweibull.model.quantities import IDENTITY, Link, Quantity
from jaxweibull.model.sample import Array

# A study's first grids, which do for the means of most posteriors.
_PLAIN = Rule(23, 6, 8.5, near=True)
_SKEWED = Rule(41, 4, 16, near=True)
_SLIM = Rule(45, 4, 14, inner=Rule(17, 6, 6.5, steps=4))  # for three parameters
# A vague prior leaves a long ridge to one side of the mode, which a fitted axis follows with few nodes.
_RIDGES = Rule(65, 4, 100, inner=RULES[33], fall=32.0), Rule(129, 3, 250, inner=RULES[65], fall=60.0)
_FOR_MANY = {  # by the number of free parameters, in the order tried
    1: (RULES[65], RULES[129], RULES[257]),
    2: (_PLAIN, _SKEWED, *_RIDGES, RULES[257]),
    3: (_SLIM, RULES[33], RULES[65]),
}
_FOR_ONE = {1: (257, 513), 2: (33, 65, 129, 257, 513), 3: (33, 65, 129)}  # likewise, as nodes to an axis

# How far, relative to its size, an estimate may move when every other node is dropped. The rule converges
# exponentially, so the full grid's error is far smaller than this. By the number of free parameters:
_HALVING_TOLERANCE = {1: 1e-5, 2: 1e-5, 3: 1e-3}
# On a study's early grids it may move this many times as far. A mean's error is about the square of the move, and a
# median's then stays below a relative 1e-4.
_SLACK = 30.0
_EDGE_SHARE = 0.01  # of the halving tolerance, for dropping the outermost nodes: the tail beyond them is unseen
_MEDIAN_SLACK = 16.0  # quantiles converge as the sixth power of the step, so halving shows 63 times the error
_QUANTILE_SLACK = 10.0  # an interval's check is against the posterior's width, which is less than an estimate's size
_MOST_GRAZING = 3e-4  # an end is out by up to about ten times this, in standard deviations
_HUGE = 1e100  # a linked value that counts as infinite
_BULK = 10.0  # the fall in log weight at which a sum that overflows is cut short


class Grids(NamedTuple):
    """Quadrature's state: a grid for each piece of the prior, and the first piece's mode."""

    pieces: list[Grid]
    mode: Mode


@pytree
class OnGrid(View):
    """A quantity at the grid's nodes.

    Attributes:
        edge: Which nodes are the outermost.
        decided: Whether the existence rules cover the quantity. If not, its expectations may be infinite.
        near: Whether the grid's `Rule` is a near one, with no guard against overflow.
        blends: Whether `credible_interval` blends the axes' lines where those of each axis graze.
        slack: By what factor the tolerance for dropping every other node is loosened.
        stacked: Whether the arrays have a first axis of the prior's pieces, as they do if it jumps.
        marginal: Whether `credible_interval` first sums the weights over the second of two axes, along which the
            quantity is constant. It is not static, so that the other steps are compiled once for all quantities.
    """

    link: Link = static()
    log_weight: Array
    edge: Array
    linked: Array
    decided: bool = static()
    near: bool = static(default=False)
    blends: bool = static(default=False)
    slack: float = static(default=1.0)
    stacked: bool = static(default=False)
    marginal: Flag = False

    @property
    def axes(self) -> int:
        return self.linked.ndim - 1 if self.stacked else self.linked.ndim

    def _weighted(self) -> Weighted:
        sums = Unguarded if self.near else Weighted
        return sums(self.link, self.log_weight.ravel(), self.linked.ravel())

    def variations(self, loss: Loss) -> Array:
        """The Bayes estimate on the whole grid, on every other node, and without the edge."""
        weighted = self._weighted()
        subsets = _subsets(self.edge, self.axes)

        def on(kept: Array) -> Scalar:
            return loss.bayes_rule(replace(weighted, kept=kept))

        if self.near:  # a study's first grid repays longer code, in which each subset is a constant
            return jnp.stack([on(kept) for kept in subsets])
        return vmap_scalars(on)(jnp.stack(subsets))

    def estimate(self, loss: Loss | None) -> Estimate:
        assert loss is not None
        if loss.kind == "absolute":
            every_other: tuple[EllipsisType | slice, ...] = (..., *[slice(None, None, 2)] * self.axes)
            fine = GridDistribution.of(self.log_weight, self.linked, self.axes)
            coarse = GridDistribution.of(self.log_weight[every_other], self.linked[every_other], self.axes)
            (median,) = fine.quantiles(jnp.array([0.5]))
            # A normal density is 1 / (2.5 deviations) at its median, which turns a probability into a distance.
            moved = (0.5 - coarse.below(median)) * fine.deviation * 2.5 / (_MEDIAN_SLACK * self.slack)
            values = self.link.value(median + jnp.array([0.0, 1.0, 0.0]) * moved)
        else:
            whole, halved, trimmed = self.variations(loss)
            values = jnp.stack([whole, whole + (halved - whole) / self.slack, trimmed])
        estimate = _judged(values, self.size(values[0]), self.edge_weight(), self.axes)
        if not (self.decided or self.near or loss.kind == "absolute"):
            estimate = self._cut_short(estimate, loss)
        if not self.decided:
            estimate = infinite_in_part(estimate, self.linked, loss)
        spoiled = self.near & ~jnp.isfinite(estimate.value + self.edge_weight())
        return estimate._replace(cause=jnp.where(spoiled, Cause.QUADRATURE_ERROR, estimate.cause))

    def _cut_short(self, estimate: Estimate, loss: Loss) -> Estimate:
        """If only the far tail overflows, give the bulk's value and blame the tail, not the unit of time."""
        log_weight = self.log_weight.ravel()
        without_tail = jnp.where(log_weight > jnp.max(log_weight) - _BULK, log_weight, -jnp.inf)
        bulk = loss.bayes_rule(replace(self._weighted(), log_weight=without_tail))
        return _either(~jnp.isfinite(estimate.value) & jnp.isfinite(bulk), Estimate(bulk, Cause.HEAVY_TAIL), estimate)

    def size(self, value: Scalar) -> Scalar:
        """What an error in `value` is measured against."""
        return jnp.abs(value) + (self._weighted().mean_deviation() if self.link is IDENTITY else 0.0)

    def edge_weight(self) -> Scalar:
        """The posterior probability of the outermost nodes."""
        weight = jnp.exp(self.log_weight.ravel())
        return weight @ self.edge.ravel().astype(float) / (weight @ jnp.ones(weight.size))

    def interval(self, level: Scalar, shortest: bool = False) -> tuple[Scalar, Scalar]:
        return _interval_on_a_grid(self, AnyLink.of(self.link), level, True, shortest=shortest).ends

    def credible_interval(self, run: Runner, level: Scalar, shortest: bool, last: bool) -> tuple[Any, Flag]:
        linked_view = replace(self, link=IDENTITY, decided=True)  # so that all quantities share the step
        arrays = linked_view, AnyLink.of(self.link), level, last
        found = run(_interval_on_a_grid, *arrays, shortest=shortest, marginal=self.marginal)
        if self.blends:
            found = run.again(found, found.only_grazes, _interval_on_a_grid, *arrays, shortest=shortest, blended=True)
        return found.ends, found.served

    def is_fine_enough(self) -> Flag:
        """Whether the grid holds the whole posterior, and its every other node gives the same mean linked value."""
        weight = jnp.exp(self.log_weight.ravel())
        bounded = jnp.where(jnp.abs(self.linked) < _HUGE, self.linked, 0).ravel()
        everything, every_other, _ = _subsets(self.edge, self.axes)
        mean, halved = ((weight * bounded) @ kept / (weight @ kept) for kept in (1.0 * everything, 1.0 * every_other))
        size = (weight * jnp.abs(bounded - mean)) @ (1.0 * everything) / (weight @ (1.0 * everything))
        tolerance = _HALVING_TOLERANCE[self.axes] * self.slack
        steady = jnp.abs(halved - mean) <= _QUANTILE_SLACK * tolerance * size + 1e-12 * jnp.abs(mean)
        return steady & (self.edge_weight() <= _EDGE_SHARE * _HALVING_TOLERANCE[self.axes])

    def spread(self) -> Scalar:
        return self._weighted().deviation()


@pytree
class Recentred(View):
    """Each expectation on a grid of its own, for an integrand whose mass lies far out in the posterior's tail.

    Attributes:
        shared: The quantity on the posterior's own grid, which serves for all but those expectations.
        log_normaliser: That of the posterior's own grid.
        subset: Which of the three `_subsets` of the nodes is summed over.
    """

    problem: Problem
    mode: Mode
    rule: Rule = static()
    quantity: Quantity
    shared: OnGrid
    log_normaliser: Scalar
    subset: Integer = 0

    @property
    def link(self) -> Link:
        return self.quantity.link

    @property
    def centre(self) -> Scalar:
        return self.quantity.linked(self.problem.posterior_chart.point(self.mode.peak.x))

    def mean(self) -> Scalar:
        return jnp.exp(self.log_expectation(self.link.log_value))

    def log_expectation(self, log_function: Callable[[Numbers], Numbers]) -> Scalar:
        def factor(x: Vector) -> Scalar:
            return log_function(self.quantity.linked(self.problem.posterior_chart.point(x)))

        peak = self.problem.climb(lambda x: self.problem.log_posterior(x) + factor(x), self.mode.peak.x)
        grid = build_grid(TRACED, self.problem, self.mode._replace(peak=peak), self.rule, factor)
        numerator = self._log_sum(grid.log_weight, grid.edge)
        denominator = self._log_sum(self.shared.log_weight, self.shared.edge)
        return grid.log_normaliser + numerator - self.log_normaliser - denominator

    def _log_sum(self, log_weight: Array, edge: Array) -> Scalar:
        return logsumexp(log_weight.ravel(), where=jnp.stack(_subsets(edge, edge.ndim))[self.subset])

    def for_loss(self, run: Runner, loss: Loss | None) -> View:
        assert loss is not None
        return self.shared if loss.kind == "absolute" or (loss.kind == "squared" and self.link is IDENTITY) else self

    def measure(self, run: Runner, name: str) -> Scalar:
        return self.shared.measure(run, name)

    def credible_interval(self, run: Runner, level: Scalar, shortest: bool, last: bool) -> tuple[Any, Flag]:
        return self.shared.credible_interval(run, level, shortest, last)

    def estimate(self, loss: Loss | None) -> Estimate:
        assert loss is not None
        values = jnp.vectorize(lambda subset: loss.bayes_rule(replace(self, subset=subset)))(jnp.arange(3))
        own = _judged(values, self.shared.size(values[0]), self.shared.edge_weight(), self.shared.axes)
        return own if self.shared.decided else _either(jnp.isfinite(own.value), own, self.shared.estimate(loss))


@pytree
class Quadrature(Method):
    """Nested trapezoid rules whose nodes follow a `rule`, refined until the error estimate is small."""

    name = "quadrature"
    role = "exact"
    exactness = 2
    anchor = staticmethod(Problem.posterior_mode)
    intervals = (QUANTILES, DENSITY)
    takes_jumps = True

    rule: Rule = static(default=RULES[257])
    recentre: bool = static(default=False)
    blends: bool = static(default=False)

    @property
    def only_estimates(self) -> bool:
        return self.rule in (_SKEWED, _SLIM) or self.recentre

    @property
    def doubts(self) -> Mapping[Terrain, Cause]:
        """A grid that keeps near the mode leaves anything beyond it to the next attempt.

        The others cover all but a hidden peak, except that a recentred one does not cover a shelf.
        """
        if self.rule.near:
            return {terrain: Cause.QUADRATURE_ERROR for terrain in Terrain if terrain != Terrain.NOTHING}
        shelf = {Terrain.SHELF: Cause.QUADRATURE_ERROR} if self.recentre else {}
        return {Terrain.HIDDEN_PEAK: Cause.HIDDEN_PEAK} | shelf

    def objection(
        self, model: Model, prior: Prior | None, objective: str, quantity: Quantity, loss: Loss | None
    ) -> str | None:
        return None if len(model.free) in _HALVING_TOLERANCE else "quadrature takes at most 3 free parameters. Use nuts"

    def attempts(self, problem: Problem, batched: bool) -> tuple[Method, ...]:
        axes = len(problem.model.free)
        rows = problem.sample.time.shape[-1]
        if batched:  # start with the fewest nodes that usually do: few failures make a skewed posterior
            rules = [rule for rule in _FOR_MANY[axes] if rows > 16 or rule not in (_PLAIN, _SLIM)]
            return _one_blending([Quadrature(rule) for rule in rules])
        # One data set can afford the fine grid that quantiles need, unless it is very large.
        sizes = _FOR_ONE[axes]
        cost = rows * problem.model.family.cost
        affordable = [nodes for nodes in sizes if nodes**axes * cost <= 4e7 and nodes <= 129]
        first = max(affordable, default=sizes[0])
        attempts = [Quadrature(RULES[nodes]) for nodes in sizes if nodes >= first][:3]
        if len(problem.pieces) == 1:
            attempts.append(Quadrature(RULES[first], recentre=True))
        return _one_blending(attempts)

    def footprint(self, model: Model, rows: int) -> int:
        *outer, last = (self.rule.along(axis).nodes for axis in range(len(model.free)))
        return math.prod(outer) * max(last, rows)

    def work(self, model: Model, rows: int, plain: int) -> int:
        return plain * 32 ** (len(model.free) - 1)

    def state(self, run: Runner, problem: Problem, mode: Mode) -> Grids:
        return Grids(posterior_grids(run, problem, mode, self.rule), mode)

    def view_by(
        self, run: Runner, problem: Problem, state: Grids, quantity: Quantity, among: Sequence[Quantity]
    ) -> View:
        slack = _SLACK if self.rule in (_PLAIN, _SKEWED, *_RIDGES) else 1.0
        shared = on_grid(run, problem, state.pieces, quantity)
        shared = replace(shared, near=self.rule.near, blends=self.blends, slack=slack)
        # The first parameter's intervals need only its marginal distribution, which is quicker to search. That takes
        # one more kernel, so it is done only on the grid that serves most of a study's samples.
        if self.rule == _PLAIN and not shared.stacked and quantity.kind == problem.chart.names[0]:
            shared = replace(shared, marginal=True)
        if self.recentre:
            return Recentred(problem, state.mode, self.rule, quantity, shared, state.pieces[0].log_normaliser)
        return shared


def _one_blending(attempts: list[Quadrature]) -> tuple[Quadrature, ...]:
    """The attempts, of which the first that gives intervals on a wide grid blends its lines.

    Blending takes a kernel of its own, so no further size of grid has it.
    """
    first = next((each for each in attempts if not (each.rule.near or each.only_estimates)), None)
    return tuple(replace(each, blends=True) if each is first else each for each in attempts)


def on_grid(run: Runner, problem: Problem, grids: list[Grid], quantity: Quantity) -> OnGrid:
    """A quantity at the nodes of the grids of the problem's pieces."""
    evaluate = run.optimising if quantity.is_costly else run
    # A choice among the parameters alone, so that they share one step.
    chosen = Choice.of(quantity, ()) if quantity.kind in quantity.family.ranges and not run.is_traced else quantity
    pieces = zip(without_objective(problem).pieces, grids, strict=True)
    linked = [evaluate(_quantity_on_a_grid, piece, grid.x, chosen) for piece, grid in pieces]
    decided = is_decided(problem.model, problem.prior, quantity, problem.sample)
    if len(grids) == 1:
        return OnGrid(quantity.link, grids[0].log_weight, grids[0].edge, linked[0], decided)
    log_weight, edge, stacked = run(_stacked_grids, grids, linked)
    return OnGrid(quantity.link, log_weight, edge, stacked, decided, stacked=True)


def _quantity_on_a_grid(problem: Problem, nodes: tuple[Array, ...], quantity: Quantity | Choice) -> Array:
    def linked(x: Vector) -> Scalar:
        return quantity.linked(problem.posterior_chart.point(x))

    if isinstance(quantity, Quantity) and quantity.kind != "quantile" and quantity.is_costly:
        # An integral has many roots. One line of the grid at a time takes little memory, and waits only for its own.
        return lax.optimization_barrier(at_nodes(linked, nodes, rows=1, at_once=1))
    return lax.optimization_barrier(at_nodes(linked, nodes))


def _stacked_grids(grids: list[Grid], linked: list[Array]) -> tuple[Array, Array, Array]:
    log_weight = jnp.stack([grid.log_weight + share for grid, share in zip(grids, log_shares(grids), strict=True)])
    return log_weight, jnp.stack([grid.edge for grid in grids]), jnp.stack(linked)


class _Interval(NamedTuple):
    """An interval's ends, whether the grid `served`, and if not, whether its only fault is that its lines graze."""

    ends: tuple[Scalar, Scalar]
    served: Flag
    only_grazes: Flag


def _interval_on_a_grid(
    view: OnGrid,
    link: AnyLink,
    level: Scalar,
    last: Flag,
    *,
    shortest: bool,
    marginal: bool = False,
    blended: bool = False,
) -> _Interval:
    """A grid serves if it is fine enough and does not graze, or if it is the `last`. If not, no search is made."""
    if marginal:
        line_weights = jnp.exp(view.log_weight) @ jnp.ones(view.log_weight.shape[1])
        distribution = GridDistribution.of(jnp.log(line_weights), view.linked[:, 0], axes=1)
    else:
        distribution = GridDistribution.of(view.log_weight, view.linked, view.axes, blended)
    is_fine_enough = view.is_fine_enough()
    served = (is_fine_enough & (distribution.grazing < _MOST_GRAZING)) | last
    level = jnp.where(served, level, jnp.nan)
    tails = jnp.array([1 - level, 1 + level]) / 2
    lower, upper = link.value(distribution.shortest(level, link) if shortest else distribution.quantiles(tails))
    return _Interval((lower, upper), served, jnp.logical_and(is_fine_enough, ~served))


def _either(condition: Flag, first: Estimate, second: Estimate) -> Estimate:
    pairs = zip(first, second, strict=True)
    return Estimate(*(jnp.where(condition, a, b).astype(jnp.result_type(b)) for a, b in pairs))


def _subsets(edge: Array, axes: int) -> tuple[Array, Array, Array]:
    """All the nodes, every other node along each of the last `axes`, and all but the edge."""
    even = (np.indices(edge.shape)[-axes:] % 2 == 0).all(axis=0)
    return np.ones(edge.size, bool), even.ravel(), ~edge.ravel()


def _judged(values: Array, size: Scalar, edge_weight: Scalar, axes: int) -> Estimate:
    """The estimate with its cause and its error, from its `values` on each of the three `_subsets`.

    If the edge matters and the grid is also too coarse, the larger of the two errors is blamed.
    """
    halved = jnp.abs(values[1] - values[0])
    trimmed = jnp.abs(values[2] - values[0])
    tolerance = _HALVING_TOLERANCE[axes]
    light = (trimmed <= _EDGE_SHARE * tolerance * size) & (edge_weight <= _EDGE_SHARE * tolerance)
    coarse = ~(halved <= tolerance * size)
    heavy = ~light & ~(coarse & (halved > trimmed + edge_weight * size))
    estimate = plain_estimate(values[0], (heavy, Cause.HEAVY_TAIL), (coarse, Cause.QUADRATURE_ERROR))
    return estimate._replace(error=halved + trimmed)
