"""`maximum` (ML or MPS) with its Wald and profile intervals, and `map`."""

from __future__ import annotations

import math

import jax.numpy as jnp
from jax.scipy.special import ndtri

from jaxweibull.inference.derivatives import Matrix, dot, gradient, hessian, partials, positive_inverse, times
from jaxweibull.inference.method import Method, View, plain_estimate
from jaxweibull.inference.newton import Peak
from jaxweibull.inference.problem import Problem
from jaxweibull.inference.status import Estimate
from jaxweibull.model.losses import Loss
from jaxweibull.model.quantities import Quantity
from jaxweibull.model.roots import find_root
from jaxweibull.model.tracing import Scalar, Vector, pytree

_STIFFNESS = 10.0  # of the penalty that holds the quantity, relative to the objective's own curvature
_OUT_OF_REACH = 12.0  # the log of a distance, in standard errors, that counts as unbounded


@pytree
class PlugIn(View):
    """The quantity at one point."""

    value: Scalar

    def estimate(self, loss: Loss | None) -> Estimate:
        return plain_estimate(self.value)


@pytree
class AtMaximum(View):
    """The quantity at the objective's maximum, and the objective around it."""

    problem: Problem
    x: Vector
    quantity: Quantity

    def linked(self) -> Scalar:
        """The estimate on its link's line."""
        return self._at(self.x)

    def _at(self, x: Vector) -> Scalar:
        return self.quantity.linked(self.problem.chart.point(x))

    def estimate(self, loss: Loss | None) -> Estimate:
        return plain_estimate(self.quantity.link.value(self.linked()))

    def covariance(self) -> Matrix:
        """The inverse observed information, in the chart's coordinates."""
        return positive_inverse(hessian(partials(self.problem.log_objective, self.x, 2), len(self.x), -1))[0]

    def spread(self) -> Scalar:
        slope = gradient(partials(self._at, self.x, 1), len(self.x))
        return jnp.sqrt(dot(slope, times(self.covariance(), slope)))

    def interval(self, kind: str, level: Scalar) -> tuple[Scalar, Scalar]:
        z, error, sides = ndtri((1 + level) / 2), self.spread(), jnp.array([-1.0, 1.0])
        if kind == "wald":
            ends = self.linked() + sides * z * error
        else:
            ends = jnp.vectorize(lambda side: self._profile_end(side * error, z))(sides)
        lower, upper = self.quantity.link.value(jnp.where(error == 0, self.linked(), ends))
        return lower, upper

    def _profile_end(self, step: Scalar, z: Scalar) -> Scalar:
        """The linked value, on the side of `step`, at which the profile has fallen by z^2 / 2.

        A penalty pulls the quantity toward a target. The penalised maximum lies exactly on the profile, at
        whatever value the quantity then has, so only the target needs a search.
        """
        centre, top = self.linked(), self.problem.log_objective(self.x)

        def pulled(log_distance: Scalar) -> Peak:
            distance = jnp.exp(log_distance)

            def penalised(x: Vector) -> Scalar:
                miss = (self._at(x) - centre) / step - distance
                return self.problem.log_objective(x) - _STIFFNESS * miss**2 / (2 + distance**2 / 8)

            return self.problem.climb(penalised, self.x)

        def excess(log_distance: Scalar) -> Scalar:
            peak = pulled(jnp.minimum(log_distance, _OUT_OF_REACH))
            fall = jnp.sqrt(jnp.maximum(2 * (top - self.problem.log_objective(peak.x)), 0))
            beyond = jnp.maximum(log_distance - _OUT_OF_REACH, 0)
            return jnp.where(peak.converged | peak.flat, fall - z + beyond, jnp.nan)

        log_distance = find_root(excess, jnp.log(z), 0.2, 1e-8)
        end = self._at(pulled(jnp.minimum(log_distance, _OUT_OF_REACH)).x)
        # Out of reach, the quantity has either followed the target, or stopped at an end of its own range.
        unbounded = (log_distance > _OUT_OF_REACH) & ((end - centre) / step > math.exp(_OUT_OF_REACH / 2))
        return jnp.where(unbounded, step * jnp.inf, jnp.where(jnp.isnan(log_distance), jnp.nan, end))


@pytree
class Maximum(Method):
    """The objective's maximum, with each quantity evaluated there."""

    name = "maximum"
    role = "mode"
    anchor = staticmethod(Problem.maximum)
    uses_prior = False
    intervals = ("pivotal", "profile", "wald", "bootstrap")

    def view(self, problem: Problem, state: Peak, quantity: Quantity) -> View:
        return AtMaximum(problem, state.x, quantity)


@pytree
class Map(Method):
    """The posterior mode in the prior's own parameters, also called generalised ML."""

    name = "map"
    role = "mode"
    anchor = staticmethod(Problem.prior_weighted_maximum)

    def view(self, problem: Problem, state: Peak, quantity: Quantity) -> View:
        return PlugIn(quantity.value(problem.posterior_chart.point(state.x)))
