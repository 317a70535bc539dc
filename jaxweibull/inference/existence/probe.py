"""A numerical test of the tails, for the priors, quantities and families that no rule covers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxweibull.inference.choice import Choice
from jaxweibull.inference.estimators import Estimator
from jaxweibull.inference.existence.by_the_prior import exists_by_the_prior, has_light_tails
from jaxweibull.inference.existence.rules import is_decided
from jaxweibull.inference.grids.grid import Rule, posterior_grids
from jaxweibull.inference.method import Method, View, without_objective
from jaxweibull.inference.methods.quadrature import OnGrid, on_grid
from jaxweibull.inference.problem import Mode, Problem
from jaxweibull.inference.runner import Runner
from jaxweibull.inference.search.survey import Terrain
from jaxweibull.inference.status import Cause, Estimate, first_cause
from jaxweibull.model.families.catalogue import Model
from jaxweibull.model.losses import Loss
from jaxweibull.model.numerics.tracing import pytree, static, vmap_scalars
from jaxweibull.model.priors.prior import Prior
from jaxweibull.model.quantities import Quantity
from jaxweibull.model.sample import Array

_TOLERANCE = 1e-5
# A ray's distances from the mode, in standard deviations. For the far ones, a deviation counts as at least 1.
_RAY = np.outer([-1, 1], [0.3, 1, 20, 30]).ravel()
_REMOTE = -1e5  # the log weight of a node as far out as the last ones of a normal posterior


def needs_probe(estimator: Estimator, problem: Problem) -> bool:
    """Whether this estimate is a posterior expectation whose existence is not known analytically."""
    if problem.prior is None or not estimator.method.integrates:
        return False
    if is_decided(problem.model, problem.prior, estimator.quantity, problem.sample):
        return False
    assert estimator.loss is not None
    return not exists_by_the_prior(problem.prior, estimator.quantity, estimator.loss.tilt())


def _rule(model: Model) -> Rule:
    nodes = {1: 65, 2: 25, 3: 17, 4: 11}.get(len(model.free), 5)
    return Rule(nodes, core=1.0, reach=400.0)


@pytree
class _Probed(View):
    nodes: OnGrid

    def estimate(self, loss: Loss | None) -> Estimate:
        assert loss is not None
        steady = self.nodes.edge_weight() <= _TOLERANCE
        if loss.kind != "absolute":
            # Along a ridge the sum may blow up short of the edge, where the grid loses the ridge or a value overflows.
            far = self.nodes.edge | (self.nodes.log_weight < _REMOTE)
            whole, _, trimmed = replace(self.nodes, edge=far).variations(loss)
            moved = jnp.abs(whole - trimmed)
            steady &= jnp.isfinite(moved) & (moved <= _TOLERANCE * self.nodes.size(trimmed))
        return Estimate(jnp.nan, first_cause((~steady, Cause.HEAVY_TAIL)))


@pytree
class Probe(Method):
    """A sparse grid that reaches very far from the posterior mode.

    It gives a cause and no value: whether the posterior or the estimate changes when the far nodes are dropped.

    Attributes:
        by_rays: Whether it has points along a few lines in place of the grid.
    """

    name = "probe"
    role = "exact"
    anchor = staticmethod(Problem.posterior_mode)

    by_rays: bool = static(default=False)

    @classmethod
    def under(cls, model: Model, prior: Prior) -> Probe:
        """With more than three parameters a grid is slow and coarse, so rays take its place.

        A single family under a vague prior keeps the grid, since only that can follow a ridge that bends.
        """
        return cls(len(model.free) > 3 and (model.family.is_composite or has_light_tails(prior)))

    @property
    def doubts(self) -> Mapping[Terrain, Cause]:
        return {}

    def footprint(self, model: Model, rows: int) -> int:
        size = len(model.free)
        points = 2 * size * len(_RAY) if self.by_rays else _rule(model).nodes ** size
        return points * rows

    def state(self, run: Runner, problem: Problem, mode: Mode) -> Any:
        if self.by_rays:
            return run(_rays, problem, mode)
        return posterior_grids(run, problem, mode, _rule(problem.model))

    def view_by(self, run: Runner, problem: Problem, state: Any, quantity: Quantity, among: Sequence[Quantity]) -> View:
        if not self.by_rays:
            return _Probed(on_grid(run, problem, state, quantity))
        x, log_weight, far = state
        linked = run(_quantity_on_rays, without_objective(problem), x, Choice.of(quantity, among))
        return _Probed(OnGrid(quantity.link, log_weight, far, linked, decided=False))


def _quantity_on_rays(problem: Problem, x: Array, quantity: Choice) -> Array:
    return vmap_scalars(lambda x: quantity.linked(problem.posterior_chart.point(tuple(x))))(x)


def _rays(problem: Problem, mode: Mode) -> tuple[Array, Array, Array]:
    """In place of a grid: points along each coordinate and along its ridge, their weights, and the far ones."""
    covariance = jnp.array(mode.peak.covariance)
    deviation = jnp.sqrt(jnp.diag(covariance))
    size = len(covariance)
    directions = jnp.concatenate([jnp.eye(size), covariance / deviation[:, None] ** 2])
    unit = jnp.where(np.abs(_RAY) > 1, jnp.maximum(deviation, 1)[:, None], deviation[:, None])
    distance = jnp.tile(_RAY * unit, (2, 1))
    x = (jnp.array(mode.peak.x) + distance[:, :, None] * directions[:, None]).reshape(-1, size)
    height = jax.lax.map(lambda x: problem.log_posterior(tuple(x)), x, batch_size=len(_RAY))
    log_weight = jax.nn.log_softmax(jnp.where(jnp.isfinite(height), height, -jnp.inf))
    return x, log_weight, np.tile(np.abs(_RAY) > 15, 2 * size)
