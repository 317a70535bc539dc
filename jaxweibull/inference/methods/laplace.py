"""Tierney and Kadane's (1986) ratio of two Laplace approximations.

Both are taken in the posterior chart's unconstrained coordinates, where the mode is always interior.
"""

from __future__ import annotations

from collections.abc import Callable

import jax.numpy as jnp

from jaxweibull.inference.derivatives import dot, gradient, partials, times
from jaxweibull.inference.method import Method, View, within_range
from jaxweibull.inference.newton import Peak
from jaxweibull.inference.problem import Mode, Problem
from jaxweibull.inference.status import Cause, Estimate, first_cause
from jaxweibull.model.losses import Loss
from jaxweibull.model.quantities import IDENTITY, Link, Quantity
from jaxweibull.model.sample import Array
from jaxweibull.model.tracing import Scalar, Vector, pytree

_SMALL_TILT = 0.02  # in posterior standard deviations


@pytree
class Tilted(View):
    """E[g] as the integral of g times the posterior over that of the posterior, each taken about its own mode."""

    problem: Problem
    peak: Peak
    log_normaliser: Scalar
    quantity: Quantity

    @property
    def link(self) -> Link:
        return self.quantity.link

    @property
    def centre(self) -> Scalar:
        return self.linked(self.peak.x)

    def linked(self, x: Vector) -> Scalar:
        return self.quantity.linked(self.problem.posterior_chart.point(x))

    def log_expectation(self, log_function: Callable[[Array], Array]) -> Scalar:
        def tilted(x: Vector) -> Scalar:
            return self.problem.log_posterior(x) + log_function(self.linked(x))

        return _log_laplace(self.problem, tilted, self.peak.x) - self.log_normaliser

    def mean(self) -> Scalar:
        if self.link is not IDENTITY:
            return jnp.exp(self.log_expectation(self.link.log_value))
        # A quantity of either sign: the slope at 0 of its cumulant generating function (Tierney, Kass, Kadane 1989).
        slope = gradient(partials(self.linked, self.peak.x, 1), len(self.peak.x))
        deviation = jnp.sqrt(dot(slope, times(self.peak.covariance, slope)))
        tilt = _SMALL_TILT / jnp.where(deviation > 0, deviation, 1)
        down, up = jnp.vectorize(lambda s: self.log_expectation(lambda y: s * (y - self.centre)))(
            tilt * jnp.array([-1.0, 1.0])
        )
        return self.centre + (up - down) / (2 * tilt)

    def estimate(self, loss: Loss | None) -> Estimate:
        assert loss is not None and self.problem.prior is not None
        value = loss.bayes_rule(self)
        allowed = within_range(value, self.link) & self.problem.prior.allows(self.quantity.kind, value)
        return Estimate(value, first_cause((jnp.isnan(value), Cause.NOT_CONVERGED), (~allowed, Cause.OUT_OF_RANGE)))


@pytree
class TierneyKadane(Method):
    """The ratio of Laplace approximations."""

    name = "tierney-kadane"
    role = "expansion"
    anchor = staticmethod(Problem.posterior_mode)

    def prepare(self, problem: Problem, mode: Mode, key: Array) -> tuple[Peak, Scalar]:
        return mode.peak, _log_laplace(problem, problem.log_posterior, mode.peak.x)

    def view(self, problem: Problem, state: tuple[Peak, Scalar], quantity: Quantity) -> View:
        return Tilted(problem, *state, quantity)


def _log_laplace(problem: Problem, function: Callable[[Vector], Scalar], start: Vector) -> Scalar:
    """The log of the integral of exp(function), less a constant that cancels in the ratio."""
    peak = problem.climb(function, start, tolerance=1e-13)  # the determinant is first-order in the mode's error
    return jnp.where(peak.converged, peak.height - sum(map(jnp.log, peak.pivots)) / 2, jnp.nan)
