"""Lindley's (1980) expansion of a posterior expectation about the objective's maximum.

With V the inverse of minus the objective's Hessian, L its third derivatives and rho the log prior,

    E[u] = u + sum_ij u_ij V_ij / 2 + sum_i u_i shift_i,   shift_i = sum_j V_ij (rho_j + sum_ab V_ab L_abj / 2).

The value is the same in any coordinates, so long as rho carries their Jacobian.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import jax.numpy as jnp

from jaxweibull.inference.derivatives import Matrix, dot, gradient, hessian, partials, positive_inverse, times
from jaxweibull.inference.method import Method, View, within_range
from jaxweibull.inference.problem import Mode, Problem
from jaxweibull.inference.status import Cause, Estimate, first_cause
from jaxweibull.model.family import Point
from jaxweibull.model.losses import Loss
from jaxweibull.model.quantities import Link, Quantity
from jaxweibull.model.sample import Array
from jaxweibull.model.tracing import Scalar, Vector, pytree, static, value_and_slope

Function = Callable[[Vector], Scalar]


class Expansion(NamedTuple):
    """The part of the expansion that every function shares."""

    x: Vector
    shift: Vector
    covariance: Matrix

    @classmethod
    def about(cls, x: Vector, objective: Function, log_prior: Function, diagonal: bool = False) -> Expansion:
        """With `diagonal`, V is the reciprocal of the Hessian's diagonal and mixed third derivatives are dropped."""
        axes, table = range(len(x)), partials(objective, x, 3)
        if diagonal:
            table = {key: value if len(set(key)) < 2 else 0.0 for key, value in table.items()}
        v, _ = positive_inverse(hessian(table, len(x), -1))
        rho = gradient(partials(log_prior, x, 1), len(x))
        skew = [sum(v[a][b] * table[tuple(sorted((a, b, j)))] for a in axes for b in axes) for j in axes]
        return cls(x, times(v, tuple(rho[j] + skew[j] / 2 for j in axes)), v)

    def moments(self, function: Function) -> tuple[Scalar, Scalar, Scalar]:
        """A function's value at the maximum, the correction that makes it the expectation, and its variance."""
        size, table = len(self.x), partials(function, self.x, 2)
        slope = gradient(table, size)
        bend = sum(dot(row, v) for row, v in zip(hessian(table, size), self.covariance, strict=True))
        return table[()], dot(slope, self.shift) + bend / 2, dot(slope, times(self.covariance, slope))


@pytree
class Expanded(View):
    """The expansion of one linked quantity. That of any function of it follows by the chain rule."""

    link: Link = static()
    centre: Scalar
    correction: Scalar
    variance: Scalar
    inside_prior: Scalar
    bounds: tuple[Scalar, Scalar]

    def _terms(self, function: Callable[[Array], Array]) -> tuple[Scalar, Scalar, Scalar]:
        (value, slope), (_, bend) = value_and_slope(lambda y: value_and_slope(function, y), self.centre)
        return value, slope * self.correction + bend * self.variance / 2, slope**2 * self.variance

    def mean(self) -> Scalar:
        value, correction, _ = self._terms(self.link.value)
        return value + correction

    def log_expectation(self, log_function: Callable[[Array], Array]) -> Scalar:
        value, correction, variance = self._terms(log_function)
        return value + jnp.log1p(correction + variance / 2)

    def estimate(self, loss: Loss | None) -> Estimate:
        assert loss is not None
        value = loss.bayes_rule(self)
        allowed = within_range(value, self.link) & (value >= self.bounds[0]) & (value <= self.bounds[1])
        return Estimate(value, first_cause((~self.inside_prior, Cause.OUTSIDE_PRIOR), (~allowed, Cause.OUT_OF_RANGE)))


@pytree
class Lindley(Method):
    """The full expansion."""

    name = "lindley"
    role = "expansion"
    anchor = staticmethod(Problem.maximum)

    def prepare(self, problem: Problem, mode: Mode, key: Array) -> Expansion:
        def log_prior(x: Vector) -> Scalar:
            point, log_jacobian, _ = problem.chart.place(x)
            return problem.log_prior(point) + log_jacobian

        return Expansion.about(mode.peak.x, problem.log_objective, log_prior)

    def view(self, problem: Problem, state: Expansion, quantity: Quantity) -> View:
        moments = state.moments(lambda x: quantity.linked(problem.chart.point(x)))
        return _expanded(problem, state.x, quantity, moments)


@pytree
class DiagonalLindley(Method):
    """The expansion of Guure, Ibrahim and Ahmed (2012), which drops every cross term.

    It depends on the coordinates, and is taken in the family's own parameters.
    """

    name = "lindley-diagonal"
    role = "expansion"
    anchor = staticmethod(Problem.maximum)

    def prepare(self, problem: Problem, mode: Mode, key: Array) -> tuple[Vector, Expansion]:
        def log_prior(change: Vector) -> Scalar:
            point = _changed(problem, mode.peak.x, change)
            return problem.log_prior(point) - sum(point.log.get(name, 0.0) for name in problem.model.free)

        def objective(change: Vector) -> Scalar:
            return problem.at(_changed(problem, mode.peak.x, change))

        zero = tuple(jnp.zeros(()) for _ in mode.peak.x)
        return mode.peak.x, Expansion.about(zero, objective, log_prior, diagonal=True)

    def view(self, problem: Problem, state: tuple[Vector, Expansion], quantity: Quantity) -> View:
        x, expansion = state
        moments = expansion.moments(lambda change: quantity.linked(_changed(problem, x, change)))
        return _expanded(problem, x, quantity, moments)


def _changed(problem: Problem, x: Vector, change: Vector) -> Point:
    """The point at `x` with its parameters moved linearly: the positive ones by a fraction of themselves."""
    family, peak = problem.model.family, problem.chart.point(x)
    point = family.point(problem.model.fixed)
    for name, amount in zip(problem.chart.names, change, strict=True):
        if family.is_positive(name):
            point = point.with_log(name, peak.log[name] + jnp.log1p(amount))
        else:
            point = point.with_value(name, peak.value[name] + amount)
    return family.complete(point)


def _expanded(problem: Problem, x: Vector, quantity: Quantity, moments: tuple[Scalar, Scalar, Scalar]) -> Expanded:
    prior, (point, _, on_bound) = problem.prior, problem.chart.place(x)
    assert prior is not None
    inside = reduce(jnp.logical_and, (prior.allows(name, point.value[name]) for name in prior.densities), ~on_bound)
    low: Scalar = -jnp.inf
    high: Scalar = jnp.inf
    if density := prior.densities.get(quantity.kind):
        low, high = (density.low, density.high) if quantity.kind not in prior.relative else (low, high)
    if quantity.family.ranges.get(quantity.kind) == "threshold":
        high = jnp.minimum(high, problem.sample.time[0])
    return Expanded(quantity.link, *moments, inside, (low, high))
