"""The methods that evaluate a quantity at one point: `maximum` (ML or MPS) with its standard errors, and `map`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp

from jaxweibull.inference.choice import Choice, Linked
from jaxweibull.inference.derivatives import Local, Matrix, arrays, local, positive_inverse_of_array
from jaxweibull.inference.method import SAMPLING, Method, View, plain_estimate, without_objective
from jaxweibull.inference.problem import Problem
from jaxweibull.inference.runner import Runner
from jaxweibull.inference.search import summits
from jaxweibull.inference.search.newton import Peak
from jaxweibull.inference.search.survey import Summit
from jaxweibull.inference.status import Cause, Estimate, where_infinite
from jaxweibull.model.life_model import Point
from jaxweibull.model.losses import Loss
from jaxweibull.model.numerics.tracing import Flag, Scalar, Vector, pytree, static
from jaxweibull.model.quantities import Link, Quantity
from jaxweibull.model.sample import Array


@pytree
class PlugIn(View):
    """The quantity at one point."""

    value: Scalar

    def estimate(self, loss: Loss | None) -> Estimate:
        return plain_estimate(self.value)


@pytree
class _Linked(View):
    """The quantity at one point, from its linked value, which tells an infinite quantity from an overflow."""

    link: Link = static()
    linked: Scalar

    def estimate(self, loss: Loss | None) -> Estimate:
        estimate = plain_estimate(self.link.value(self.linked))
        return where_infinite(estimate, jnp.isinf(self.linked), Cause.INFINITE_QUANTITY)


@pytree
class AtMaximum(View):
    """The quantity at the objective's maximum `x`: its linked value, and the gradient of that."""

    problem: Problem
    x: Vector
    quantity: Any  # a `Choice`, except under a trace
    link: Link = static()
    linked: Scalar
    slope: Array | None  # under a trace, it is left until it is needed

    def for_loss(self, run: Runner, loss: Loss | None) -> View:
        return _Linked(self.link, self.linked)

    def standard_error(self, run: Runner, top: Local) -> Scalar:
        """That of the linked quantity, by the delta method. `top` is the objective at its maximum."""
        return run(_standard_error, top, self._slope())

    def is_arbitrary(self, run: Runner, peak: Peak) -> Flag:
        """Whether the quantity depends on a parameter that has left the model at this `peak`."""
        return run(_is_arbitrary, without_objective(self.problem), peak, self._slope())

    def _slope(self) -> Array:
        return _with_slope(self.problem, self.x, self.quantity.linked)[1] if self.slope is None else self.slope


def curvature_at_the_maximum(problem: Problem, x: Vector) -> Local:
    return local(problem.log_objective, jnp.array(x), of_data=True)


def parameter_covariance(problem: Problem, x: Vector) -> Array:
    """The inverse observed information of the free parameters."""
    return _covariance_of(lambda name, point: point.value[name], problem, x)


def linked_covariance(problem: Problem, x: Vector) -> Array:
    """The same, with each positive parameter on the log scale."""
    return _covariance_of(lambda name, point: Quantity(problem.model.family, name).linked(point), problem, x)


def _covariance_of(parameter: Callable[[str, Point], Scalar], problem: Problem, x: Vector) -> Array:
    def values(x: Vector) -> Array:
        point = problem.chart.point(x)
        return jnp.stack([parameter(name, point) for name in problem.model.free])

    covariance, _ = positive_inverse_of_array(-curvature_at_the_maximum(problem, x).curvature)
    _, slopes = arrays(values, jnp.array(x), 1)
    return slopes.T @ covariance @ slopes


def _with_slope(problem: Problem, x: Vector, linked: Linked) -> list[jax.Array]:
    return arrays(lambda x: linked(problem.chart.point(x)), jnp.array(x), 1)


def quantity_with_slope(problem: Problem, x: Vector, quantity: Choice) -> list[jax.Array]:
    """The linked quantity at `x`, and its gradient."""
    return quantity.select(partial(_with_slope, problem, x))


def _is_arbitrary(problem: Problem, peak: Peak, slope: Array) -> Flag:
    return summits.is_arbitrary(problem.chart, Summit.of(peak), slope)


def _standard_error(top: Local, slope: Array) -> Scalar:
    covariance, _ = positive_inverse_of_array(-top.curvature)
    return delta_method(covariance, slope)


def delta_method(covariance: Matrix | Array, slope: Array) -> Scalar:
    """The standard error of a quantity with this gradient, in coordinates that have this covariance."""
    return jnp.sqrt((slope[:, None] * jnp.array(covariance) * slope).sum())


@pytree
class Maximum(Method):
    """The objective's maximum, with each quantity evaluated there."""

    name = "maximum"
    role = "mode"
    anchor = staticmethod(Problem.maximum)
    uses_prior = False
    intervals = (SAMPLING,)

    def view_by(
        self, run: Runner, problem: Problem, state: Peak, quantity: Quantity, among: Sequence[Quantity]
    ) -> View:
        if run.is_traced:
            linked = quantity.linked(problem.chart.point(state.x))
            return AtMaximum(problem, state.x, quantity, quantity.link, linked, None)
        choice = Choice.of(quantity, among)
        linked, slope = run(quantity_with_slope, without_objective(problem), state.x, choice)
        return AtMaximum(problem, state.x, choice, quantity.link, linked, slope)


@pytree
class NearestMaximum(Maximum):
    """`Maximum` at the peak that the first climb reaches. It serves refits, and is no word of the vocabulary."""

    anchor = staticmethod(Problem.nearest_maximum)


@pytree
class Map(Method):
    """The posterior mode in the prior's own parameters, also called generalised ML."""

    name = "map"
    role = "mode"
    anchor = staticmethod(Problem.prior_weighted_maximum)

    def view(self, problem: Problem, state: Peak, quantity: Quantity) -> View:
        return PlugIn(quantity.value(problem.posterior_chart.point(state.x)))
