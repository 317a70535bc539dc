"""`maximum` (ML or MPS) with its Wald, profile and corrected intervals, and `map`."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
from jax.scipy.special import ndtri

from jaxweibull.errors import InputError
from jaxweibull.inference.correction import correction
from jaxweibull.inference.derivatives import Matrix, dot, gradient, hessian, partials, positive_inverse, times
from jaxweibull.inference.method import Method, View, plain_estimate
from jaxweibull.inference.newton import Peak
from jaxweibull.inference.problem import Problem
from jaxweibull.inference.profile import profile_end
from jaxweibull.inference.status import Cause, Estimate, where_infinite
from jaxweibull.model.losses import Loss
from jaxweibull.model.quantities import Quantity
from jaxweibull.model.sample import Array
from jaxweibull.model.tracing import Scalar, Vector, pytree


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
    parameter: Scalar | None = None  # which of the family's, in place of `quantity`: they all share one kernel

    @property
    def _choices(self) -> list[Quantity]:
        family = self.quantity.family
        return [self.quantity] if self.parameter is None else [Quantity(family, name) for name in family.ranges]

    def _chosen(self, of: Callable[[Quantity], Scalar]) -> Scalar:
        chosen, *others = map(of, self._choices)
        for index, other in enumerate(others, start=1):
            chosen = jnp.where(self.parameter == index, other, chosen)
        return chosen

    def _value(self, linked: Scalar) -> Scalar:
        return self._chosen(lambda quantity: quantity.link.value(linked))

    def linked(self) -> Scalar:
        """The estimate on its link's line."""
        return self._at(self.x)

    def _at(self, x: Vector) -> Scalar:
        point = self.problem.chart.point(x)
        return self._chosen(lambda quantity: quantity.linked(point))

    def estimate(self, loss: Loss | None) -> Estimate:
        linked = self.linked()
        return where_infinite(plain_estimate(self._value(linked)), jnp.isinf(linked), Cause.INFINITE_QUANTITY)

    def covariance(self) -> Matrix:
        """The inverse observed information, in the chart's coordinates."""
        return positive_inverse(
            hessian(partials(self.problem.log_objective, self.x, 2, of_data=True), len(self.x), -1)
        )[0]

    def parameter_covariance(self) -> Array:
        """The same for the free parameters themselves."""

        def values(x: Vector) -> Array:
            point = self.problem.chart.point(x)
            return jnp.stack([point.value[name] for name in self.problem.model.free])

        slopes = jnp.stack(gradient(partials(values, self.x, 1), len(self.x)))
        return slopes.T @ jnp.array(self.covariance()) @ slopes

    def spread(self) -> Scalar:
        slope = gradient(partials(self._at, self.x, 1), len(self.x))
        return jnp.sqrt(dot(slope, times(self.covariance(), slope)))

    def interval(self, kind: str, level: Scalar) -> tuple[Scalar, Scalar]:
        if kind == "weibayes":
            raise InputError("The weibayes interval is for data with no failures. Use the default interval.")
        z, error, sides = ndtri((1 + level) / 2), self.spread(), jnp.array([-1.0, 1.0])
        if kind == "wald":
            ends = self.linked() + sides * z * error
        else:
            shift = correction(self.problem, self.x) if kind == "corrected" else None
            is_location = self._chosen(lambda quantity: quantity.kind == "location")
            walk = partial(profile_end, self.problem, self.x, self._at, z, is_location, shift)
            ends = jax.lax.map(walk, sides * error)  # which traces far sooner than `vmap`
        lower, upper = self._value(jnp.where(error == 0, self.linked(), ends))
        return lower, upper


@pytree
class Maximum(Method):
    """The objective's maximum, with each quantity evaluated there."""

    name = "maximum"
    role = "mode"
    anchor = staticmethod(Problem.maximum)
    uses_prior = False
    intervals = ("pivotal", "profile", "wald", "bootstrap", "corrected", "weibayes")

    def view(self, problem: Problem, state: Peak, quantity: Quantity) -> View:
        names = list(quantity.family.ranges)
        if quantity.kind in names:
            first = Quantity(quantity.family, names[0])
            return AtMaximum(problem, state.x, first, jnp.asarray(names.index(quantity.kind)))
        return AtMaximum(problem, state.x, quantity)


@pytree
class Map(Method):
    """The posterior mode in the prior's own parameters, also called generalised ML."""

    name = "map"
    role = "mode"
    anchor = staticmethod(Problem.prior_weighted_maximum)

    def view(self, problem: Problem, state: Peak, quantity: Quantity) -> View:
        return PlugIn(quantity.value(problem.posterior_chart.point(state.x)))
