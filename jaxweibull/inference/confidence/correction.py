"""Barndorff-Nielsen's correction to the signed root of the deviance: r* = r + log(q / r) / r.

q is in the form of Fraser, Reid and Wu, which needs only a local canonical parameter, phi. That is the slope of the
objective as the data move with the parameters: every age, of failure, censoring or truncation, keeps its quantile.
That is right for a test that ends at a failure. One that ends at a set time needs less correction, and the data do not
say which it was. So the correction may widen an interval, and never narrows it.

A model is asked for nothing but its objective, so a regression or any other model of several samples is corrected in
the same way as one sample. Even the quantiles come from there: a survivor adds minus its cumulative hazard to the
log-likelihood, so the slope in the weight of a row's survivors gives that row's cumulative hazard.

The product of spacings is the likelihood times a factor that varies slowly, as a prior does. That factor is divided out
of q, just as a prior enters it in the formula of DiCiccio and Martin.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxweibull.inference.derivatives import Local, arrays
from jaxweibull.inference.problem import Problem
from jaxweibull.model.numerics.sparse_sums import sparse_sums
from jaxweibull.model.numerics.tracing import Scalar, Vector
from jaxweibull.model.objectives import log_likelihood
from jaxweibull.model.sample import Array, Extras, Sample, Spans, Weights

# The correction is capped, since q tends to 0 where the profile levels off or a parameter goes to an edge. The
# correction that is due grows with the number of parameters, and so does the cap.
_WIDEST = 1.5
_WIDEST_PER_PARAMETER = 0.5
_MANY = 4  # parameters, from which reverse mode is the quicker


class Canonical(NamedTuple):
    """What the correction needs to know at a point, besides the objective.

    Attributes:
        phi: The canonical parameter.
        slopes: The derivatives of phi, with a row for each coordinate.
        log_factor: The objective less the log-likelihood.
    """

    phi: Array
    slopes: Array
    log_factor: Scalar

    @classmethod
    def at(cls, problem: Problem, velocities: Sequence[Array], x: jax.Array, height: Scalar) -> Canonical:
        """At `x`, where the objective has this `height`."""
        phi, slopes = arrays(partial(_phi, problem, velocities), x, 1)
        if problem.objective == "likelihood":
            return cls(phi, slopes, 0.0)
        return cls(phi, slopes, height - replace(problem, objective="likelihood").log_objective(tuple(x)))

    @classmethod
    def blank(cls, size: int) -> Canonical:
        return cls(jnp.zeros(size), jnp.zeros((size, size)), 0.0)


def profile_slope(height: Local, quantity: Local) -> Scalar:
    """At a point of the profile, the objective's slope in the quantity: Lagrange's multiplier."""
    return (quantity.slope * height.slope).sum() / (quantity.slope**2).sum()


def shift(top: Local, at_top: Canonical, height: Local, here: Canonical, outward: Local, r: Scalar) -> Scalar:
    """|r*| - |r| at a point of the profile.

    Args:
        top: The objective at its maximum.
        at_top: The canonical parameter there.
        height: The objective at the point.
        here: The canonical parameter there.
        outward: The quantity at the point, with the sign that makes it grow away from the maximum.
        r: The root of the deviance.
    """
    normal = outward.slope
    lagrangian = height.curvature - profile_slope(height, outward) * outward.curvature
    nothing = jnp.zeros_like(normal)
    matrices = [
        _bordered(here.slopes, normal, at_top.phi - here.phi, 0),  # phi's move across the quantity's contours
        _bordered(at_top.slopes, nothing, nothing, 1),
        _bordered(-lagrangian, normal, normal, 0),  # the information along them
        _bordered(-top.curvature, nothing, nothing, 1),
    ]
    moved, volume, nuisance, information = jax.vmap(_determinant)(jnp.stack(matrices))
    q = moved / volume * jnp.sqrt(jnp.abs(information / nuisance)) * jnp.exp(here.log_factor - at_top.log_factor)
    return jnp.clip(jnp.log(jnp.maximum(q, 0) / r) / r, -widest_shift(len(normal)), 0)


def widest_shift(parameters: int) -> float:
    """The most by which |r*| may fall below |r|."""
    return max(_WIDEST, _WIDEST_PER_PARAMETER * parameters)


def velocities_of_the_ages(problem: Problem, maximum: Vector) -> list[jax.Array]:
    """How fast the log of each age must move with each coordinate, to keep its cumulative hazard.

    Each of the sample's `_parts` has an array, by coordinate, kind of age and row.
    """
    family = problem.model.family
    own_ages = [_ages(part) for part in _parts(problem.sample)]
    kinds = max(map(len, own_ages))

    def at_one_kind(ages: Sequence[Array]) -> list[jax.Array]:
        def cumulative_hazards(x_and_stretch: Vector) -> Array:
            *x, stretch = x_and_stretch

            def total_hazard(counts: list[Array]) -> Scalar:
                sample = _with_parts(problem.sample, partial(_survivors, stretch=stretch), ages, counts)
                return -family.objective(log_likelihood, problem.chart.point(tuple(x)), sample)

            with sparse_sums(False):  # since every row has weight
                return jnp.concatenate(jax.grad(total_hazard)([jnp.ones_like(each) for each in ages]))

        _, slopes = arrays(cumulative_hazards, jnp.array([*maximum, 0.0]), 1)
        velocity = -slopes[:-1] / slopes[-1]
        velocity = jnp.where(jnp.isfinite(velocity), velocity, 0)  # an age with no hazard adds nothing to the objective
        return jnp.split(velocity, np.cumsum([len(each) for each in ages])[:-1], axis=1)

    # A part with fewer kinds of age is padded with copies of its first.
    padded = [jnp.stack(each + each[:1] * (kinds - len(each))) for each in own_ages]
    return jax.vmap(at_one_kind, out_axes=1)(padded)


def _phi(problem: Problem, velocities: Sequence[Array], x: Vector) -> Array:
    """The slope of the objective at `x`, as the ages move in the way that each coordinate moves them."""
    point = problem.chart.point(x)

    def height(steps: Vector) -> Scalar:
        logs = [(jnp.array(steps)[:, None, None] * each).sum(axis=0) for each in velocities]
        return replace(problem, sample=_with_parts(problem.sample, _stretched, logs)).at(point)

    return arrays(height, jnp.zeros(len(x)), 1, of_data=len(x) >= _MANY)[1]


def _parts(sample: Sample) -> list[Sample]:
    """The samples that the objective reads: those of a model's members, if each has one, and otherwise the whole."""
    members = [leaf for leaf in jax.tree.leaves(sample.given, is_leaf=_is_sample) if _is_sample(leaf)]
    return members or [sample]


def _with_parts(sample: Sample, change: Callable[..., Sample], *arguments: Sequence[Array]) -> Sample:
    """The sample with each part replaced by `change` of it and of its own entry in each of the `arguments`."""
    parts = _parts(sample)
    changed = map(change, parts, *arguments)
    if parts[0] is sample:
        return next(changed)
    given = jax.tree.map(lambda leaf: next(changed) if _is_sample(leaf) else leaf, sample.given, is_leaf=_is_sample)
    return sample._replace(given=given)


def _is_sample(node: object) -> bool:
    return isinstance(node, Sample)


def _ages(part: Sample) -> list[Array]:
    """Each kind of age, padded to one length: the rows' own, and then the two ends of each kind of span."""
    ends = [end for spans in part.extras or () if spans for end in (spans.lower, spans.upper)]
    ages = [part.time, *(jnp.where(end > 0, end, part.time[0]) for end in ends)]  # the start of life cannot move
    rows = max(map(len, ages))
    return [jnp.pad(each, (0, rows - len(each)), mode="edge") for each in ages]


def _stretched(part: Sample, logs: Array) -> Sample:
    """The part with its `_ages` multiplied by the exponentials of `logs`."""
    factors = iter(jnp.exp(logs))

    def next_factor(ages: Array) -> Array:
        return next(factors)[: len(ages)]

    def moved_spans(spans: Spans | None) -> Spans | None:
        return None if spans is None else spans.stretched(next_factor(spans.lower), next_factor(spans.upper))

    time = part.time * next_factor(part.time)
    extras = None if part.extras is None else Extras(*map(moved_spans, part.extras))
    return part._replace(time=time, log_relative=part.log_relative + logs[0, : len(time)], extras=extras)


def _survivors(part: Sample, ages: Array, counts: Array, stretch: Scalar) -> Sample:
    """In place of the part's rows, so many survivors at each of these ages times the exponential of `stretch`."""
    weights = Weights(jnp.zeros_like(counts), counts, jnp.ones_like(counts))
    return _stretched(Sample.of_times(ages, weights)._replace(given=part.given), jnp.full((1, len(ages)), stretch))


def _bordered(matrix: Array, column: Array, row: Array, corner: float) -> Array:
    return jnp.block([[matrix, column[:, None]], [row, jnp.full(1, corner)]])


def _determinant(matrix: Array) -> jax.Array:
    """The determinant by Householder's reflections, which need no pivots, and under `vmap` call no LAPACK."""
    rows = jnp.arange(len(matrix))

    def reflect(matrix: Array, k: Array) -> tuple[Array, jax.Array]:
        column = jnp.where(rows >= k, matrix[:, k], 0)
        length = jnp.copysign(jnp.sqrt((column**2).sum()), column[k])
        mirror = jnp.where(rows == k, column + length, column)
        along = (mirror[:, None] * matrix).sum(axis=0) / jnp.where(length == 0, 1, length * mirror[k])
        return matrix - mirror[:, None] * along, length

    return lax.scan(reflect, matrix, rows)[1].prod()
