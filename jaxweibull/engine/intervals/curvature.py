"""The confidence intervals that come from the shape of the objective: Wald's and Weibayes."""

from __future__ import annotations

from statistics import NormalDist

import jax
import jax.numpy as jnp
import numpy as np

from jaxweibull.engine.intervals.question import Ends, Question
from jaxweibull.inference.methods.maxima import AtMaximum, curvature_at_the_maximum
from jaxweibull.inference.problem import Problem
from jaxweibull.inference.status import Cause
from jaxweibull.model.families.weibull import Weibull
from jaxweibull.model.numerics.tracing import Numbers, Scalar, value_and_slope
from jaxweibull.model.quantities import Link, Quantity
from jaxweibull.model.sample import Array


def wald(question: Question) -> Ends:
    """The estimate plus and minus z standard errors on its link's line, so within the quantity's range."""
    view, error = _at_the_maximum(question)
    ends = question.stages.run(_wald_interval, view.linked, error, normal_deviate(question), link=view.link)
    return Ends(*question.stages.collected(ends))


def plain_wald(question: Question) -> Ends:
    """The same on the quantity's own scale, where an end may lie outside its range."""
    view, error = _at_the_maximum(question)
    ends = question.stages.run(_plain_wald_interval, view.linked, error, normal_deviate(question), link=view.link)
    return Ends(*question.stages.collected(ends))


def weibayes(question: Question) -> Ends:
    """The quantity's range over the scales at which a test with no failure has a chance above 1 - level."""
    stages = question.stages
    estimator = question.estimator
    problem = stages.problem(estimator.objective, with_prior=False)
    return Ends(*stages.collected(stages.run(_weibayes_interval, problem, estimator.quantity, question.level)))


def standard_error(question: Question) -> Array:
    """The standard error of the quantity on its link's line."""
    return _at_the_maximum(question)[1]


def normal_deviate(question: Question) -> float:
    """The z of the interval's level: 1.96 for 95%."""
    return -NormalDist().inv_cdf((1 - question.level) / 2)


def _at_the_maximum(question: Question) -> tuple[AtMaximum, Array]:
    """The view, and the standard error."""
    stages = question.stages
    view = question.view
    assert isinstance(view, AtMaximum)
    key = view.problem.objective, "curvature"
    curvature = stages.once(key, lambda: stages.run(curvature_at_the_maximum, view.problem, view.x))
    return view, if_there_is_a_maximum(question, view.standard_error(stages.run, curvature))


def if_there_is_a_maximum(question: Question, values: Numbers) -> Array:
    """The values, with NaN for each sample that has none."""
    stages = question.stages
    values, cause = stages.collected((values, stages.anchor(question.estimator).cause))
    return stages.as_given(np.where(cause == Cause.OK, values, np.nan))


def _wald_interval(linked: Scalar, error: Scalar, z: Scalar, *, link: Link) -> tuple[Scalar, Scalar]:
    return link.value(linked - z * error), link.value(linked + z * error)


def _plain_wald_interval(linked: Scalar, error: Scalar, z: Scalar, *, link: Link) -> tuple[Scalar, Scalar]:
    value, slope = value_and_slope(link.value, linked)
    half_width = jnp.where(error == 0, 0, z * error * slope)
    return value - half_width, value + half_width


def _weibayes_interval(problem: Problem, quantity: Quantity, level: Scalar) -> tuple[Scalar, Scalar]:
    model = problem.model
    family = problem.model.family
    assert isinstance(family, Weibull)
    known = family.point(model.fixed)
    least = (family.log_exposure(known, problem.sample) - jnp.log(-jnp.log1p(-level))) / known.value["shape"]
    log_scales = least + np.r_[np.linspace(0, 30, 601), np.inf]  # a user's quantity need not be monotone
    values = jax.vmap(lambda log: quantity.value(family.linked_point(model.fixed, {"scale": log})))(log_scales)
    return jnp.nanmin(values), jnp.nanmax(values)
