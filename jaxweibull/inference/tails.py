"""A numerical test of the tails, for the priors, quantities and families that `existence` knows nothing about."""

from __future__ import annotations

import jax.numpy as jnp

from jaxweibull.inference.existence import is_decided
from jaxweibull.inference.grid import Grid, Rule, build_grid
from jaxweibull.inference.method import Method
from jaxweibull.inference.methods.quadrature import on_grid
from jaxweibull.inference.problem import Mode, Problem
from jaxweibull.model.families import Model
from jaxweibull.model.losses import Loss
from jaxweibull.model.priors import Prior
from jaxweibull.model.quantities import Quantity
from jaxweibull.model.tracing import Scalar

_TOLERANCE = 1e-5


def needs_probe(method: Method, model: Model, prior: Prior | None, quantity: Quantity) -> bool:
    """Whether this estimate is a posterior expectation whose existence is not known analytically."""
    if prior is None or method.role not in ("expansion", "exact"):
        return False
    return not is_decided(model, prior, quantity)


def probe(problem: Problem, mode: Mode) -> Grid:
    """A sparse grid that reaches very far from the posterior mode."""
    nodes = {1: 65, 2: 25, 3: 17, 4: 11}.get(len(problem.model.free), 5)
    return build_grid(problem, problem.log_posterior, mode.peak, Rule(nodes, 1.0, 400.0))


def depends_on_cutoff(problem: Problem, mode: Mode, grid: Grid, quantity: Quantity, loss: Loss) -> Scalar:
    """Whether the posterior has no mode, or it or the estimate changes when the probe's last nodes are dropped."""
    view = on_grid(problem, grid, quantity)
    steady = mode.peak.converged & (view.edge_weight() <= _TOLERANCE)
    if loss.kind != "absolute":
        whole, _, trimmed = view.variations(loss)
        steady &= jnp.isfinite(whole) & (jnp.abs(whole - trimmed) <= _TOLERANCE * view.size(trimmed))
    return ~steady
