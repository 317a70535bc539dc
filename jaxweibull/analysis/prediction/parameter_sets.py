"""The sets of parameter values that a prediction averages over: a posterior's nodes or draws, or bootstrap refits."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import numpy as np

from jaxweibull.analysis.answers import Analysis
from jaxweibull.engine.compiling import Effort, compiled
from jaxweibull.engine.refitting import refit_parameters
from jaxweibull.engine.resampling import BOOTSTRAPS
from jaxweibull.engine.runners import power_of_two
from jaxweibull.engine.sources import samples
from jaxweibull.errors import NoEstimateError
from jaxweibull.inference.grids.grid import Grid, log_shares
from jaxweibull.inference.method import Method
from jaxweibull.inference.problem import Problem
from jaxweibull.model.families.catalogue import Model
from jaxweibull.model.life_model import LifeModel, Point
from jaxweibull.model.numerics.tracing import Numbers, Scalar
from jaxweibull.model.quantities import Quantity
from jaxweibull.model.sample import Array, bucket

MOST_AGES = 512  # survivors' ages that are kept apart when there are many parameter sets
_MOST_NODES = 40_000  # of a grid; beyond that every other node serves as well
_LITTLE_WORK = 1_000_000  # values times the family's cost, up to which optimising the code costs more than it saves
_VALUES_AT_ONCE = 2**16  # in one call, whose work then stays in the processor's cache
_NEGLIGIBLE = 1e-13  # a node's probability
_UNNOTICED = 1e-9  # the probability of all the sets at which a prediction may be undefined


class ParameterSets(NamedTuple):
    """Weighted sets of values of a model's parameters.

    Attributes:
        linked: Each free parameter's value in every set, as a log if it is positive.
        weight: Each set's probability.
    """

    model: Model
    linked: dict[str, Array]
    weight: Array

    def each(self, function: Callable[..., Array], *arguments: Array | float, shared: tuple[Array, ...] = ()) -> Array:
        """`function(family, point, *arguments, *shared)` for every set. Each has its own entry of `arguments`."""
        count = len(self.weight)
        arrays = [np.asarray(each, float) for each in (*self.linked.values(), *arguments)]
        of_a_set = max(each[0].size for each in arrays if each.ndim) * max(map(np.size, shared), default=1)
        kernel = _on_few if bucket(count) * of_a_set * self.model.family.cost <= _LITTLE_WORK else _on_many
        at_once = min(bucket(count), power_of_two(_VALUES_AT_ONCE // of_a_set))

        def part(start: int) -> Array:
            rows = np.arange(start, start + at_once) % count  # sets are repeated, so that parts share compiled code
            own = [each[rows] if each.ndim else np.full(at_once, each) for each in arrays]
            linked = dict(zip(self.linked, own, strict=False))
            return kernel(function, self.model, linked, own[len(linked) :], shared)

        return np.concatenate([part(start) for start in range(0, count, at_once)])[:count]

    def defined(self, values: Array) -> Array:
        """Values by set, with 0 for NaN where that cannot matter. Raises `NoEstimateError` where it can."""
        missing = np.isnan(values)
        share = missing.reshape(len(values), -1).any(axis=1) @ self.weight
        if share > _UNNOTICED:
            is_partial = len(values) > 1 and share < 0.995
            part = f", for {100 * share:.2g}% of the parameters' values" if is_partial else ""
            raise NoEstimateError(
                f"The family is undefined at an age that this prediction needs{part}. "
                "Predict less far ahead, or use a family that holds at every age."
            )
        return np.where(missing, 0.0, values)

    @property
    def values(self) -> dict[str, Array]:
        """Each parameter's value in every set, as `linked` has it if it is free."""
        return {name: np.full(len(self.weight), value) for name, value in self.model.fixed.items()} | self.linked

    def of_life(self, life: LifeModel, parameters: dict[str, Quantity]) -> ParameterSets:
        """The same sets for another life, whose `parameters` are quantities of this model."""
        count = len(self.weight)
        rows = np.arange(bucket(count)) % count
        found = _quantities_at(self.model, {name: own[rows] for name, own in self.linked.items()}, parameters)
        return ParameterSets(Model(life, {}), {name: own[:count] for name, own in found.items()}, self.weight)

    def copies(self, count: int) -> ParameterSets:
        """All the sets, repeated `count` times."""
        linked: dict[str, Array] = {name: np.tile(values, count) for name, values in self.linked.items()}
        return ParameterSets(self.model, linked, np.tile(self.weight, count) / count)

    def part(self, chosen: Array) -> ParameterSets:
        linked = {name: values[chosen] for name, values in self.linked.items()}
        return ParameterSets(self.model, linked, self.weight[chosen])


def _at_points(
    function: Callable[..., Array], model: Model, linked: dict[str, Array], own: list[Array], shared: tuple[Array, ...]
) -> Array:
    def one(linked: dict[str, Array], own: list[Array]) -> Array:
        return function(model.family, model.family.linked_point(model.fixed, linked), *own, *shared)

    return jax.vmap(one)(linked, own)


_on_few = compiled(_at_points, (0,), effort=Effort.LEAST)
_on_many = compiled(_at_points, (0,), effort=Effort.MUCH)


@partial(compiled, effort=Effort.LEAST)
def _quantities_at(model: Model, linked: dict[str, Array], quantities: dict[str, Quantity]) -> dict[str, Numbers]:
    def one(linked: dict[str, Array]) -> dict[str, Numbers]:
        point = model.family.linked_point(model.fixed, linked)
        return {name: quantity.linked(point) for name, quantity in quantities.items()}

    return jax.vmap(one)(linked)


def _linked(model: Model, point: Point) -> dict[str, Scalar]:
    return {name: Quantity(model.family, name).linked(point) for name in model.free}


@compiled
def _nodes(problem: Problem, grids: list[Grid]) -> list[tuple[dict[str, Numbers], Array]]:
    """For each piece of the posterior, the parameters at its grid's nodes and the nodes' log weights."""

    def on(piece: Problem, grid: Grid) -> dict[str, Numbers]:
        return grid.evaluate(lambda x: _linked(piece.model, piece.posterior_chart.point(x)))

    parts = zip(problem.pieces, grids, log_shares(grids), strict=True)
    return [(on(piece, grid), grid.log_weight + share) for piece, grid, share in parts]


def at_maximum(analysis: Analysis) -> ParameterSets:
    model = analysis.problem.model
    return ParameterSets(model, jax.tree.map(np.ravel, _linked(model, analysis.point)), np.ones(1))


def of_posterior(analysis: Analysis, method: Method) -> ParameterSets:
    """A sampler's draws, or a grid's nodes. A large grid is thinned, and nodes of negligible weight are dropped."""
    state = analysis.state(analysis.best_attempt(method))
    model = analysis.problem.model
    if method.is_random:
        linked = jax.tree.map(np.ravel, state.parameters)
        weight = np.ones(state.diverging.size)
    else:
        pieces = _nodes(analysis.problem, state.pieces)
        nodes = pieces[0][1].size
        step = 1
        while nodes > _MOST_NODES * step ** len(model.free):
            step *= 2
        thinned = (slice(None, None, step),) * len(model.free)
        linked, log_weight = jax.tree.map(lambda *parts: np.concatenate([x[thinned].ravel() for x in parts]), *pieces)
        weight = np.exp(log_weight)
    weight = weight / weight.sum()
    return ParameterSets(model, linked, weight).part(weight > _NEGLIGIBLE)


class Refits(NamedTuple):
    """The bootstrap's refits that have a maximum, and under a short enough scheme each one's failure times."""

    sets: ParameterSets
    times: Array | None = None


def of_bootstrap(analysis: Analysis) -> Refits:
    model = analysis.problem.model
    stream_key, resampled = analysis.resamples(BOOTSTRAPS)
    fits = []
    times = []
    for source, indices in resampled:
        fits.append(refit_parameters(model, analysis.problem.objective, analysis.point, source, stream_key, indices))
        if 0 < len(analysis.pivotal_scheme or ()) <= MOST_AGES:
            times.append(samples(source, stream_key, indices).time)
    linked = jax.tree.map(lambda *leaves: np.concatenate(leaves), *fits)
    fitted = np.asarray(np.isfinite(list(linked.values())).all(axis=0))
    sets = ParameterSets(model, linked, fitted / max(fitted.sum(), 1)).part(fitted)
    return Refits(sets, np.vstack(times)[fitted] if times else None)
