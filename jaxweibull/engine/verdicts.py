"""Settles an estimate's status: a method's own cause is overruled where its expectation is known to be infinite."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from jaxweibull.inference.estimators import Estimator
from jaxweibull.inference.existence.rules import divergence
from jaxweibull.inference.method import Method
from jaxweibull.inference.problem import Problem
from jaxweibull.inference.status import Cause, has_number
from jaxweibull.model.losses import Tilt
from jaxweibull.model.sample import Array

_TO_FORMAL = Cause.FORMAL_IMPROPER - Cause.IMPROPER  # added to a verdict, it gives the matching formal cause
_LOWER_BOUNDS = (0.1, 0.2, 0.3, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0)


def infinity(problem: Problem, estimator: Estimator) -> Array:
    """OK, or why the posterior or the estimator's expectation is infinite, for each sample of `problem`."""
    if not estimator.method.uses_prior:
        return np.zeros(np.shape(problem.sample.log_unit), np.int8)
    verdict = divergence(problem)
    if estimator.loss is not None:
        tilt = estimator.loss.tilt()
        verdict = _first(verdict, divergence(problem, estimator.quantity, tilt))
        if estimator.method.is_random:
            squared = Tilt(*(2 * term for term in tilt))
            lacks_variance = divergence(problem, estimator.quantity, squared) != Cause.OK
            verdict = _first(verdict, np.where(lacks_variance, np.int8(Cause.INFINITE_VARIANCE), np.int8(Cause.OK)))
    return verdict


def has_variance(problem: Problem, estimator: Estimator) -> Array:
    """Whether the quantity's posterior standard deviation is finite."""
    return _first(divergence(problem), divergence(problem, estimator.quantity, Tilt(power=2.0))) == Cause.OK


def overrule(cause: Array, verdict: Array, method: Method) -> Array:
    """Where there is a `verdict`, an exact method has no estimate, and any other a formal one at best."""
    if not np.any(verdict):
        return cause
    if method.exactness:
        is_overruled = (cause != Cause.NO_ROOM) & (has_number(cause) | ~has_number(verdict))
        ruling: Array = np.where(is_overruled, verdict, cause)
    else:
        without_number = np.where(cause == Cause.NOT_CONVERGED, verdict, cause)
        ruling = np.where(has_number(cause), verdict + _TO_FORMAL, without_number)
    return np.asarray(np.where(verdict == Cause.OK, cause, ruling), np.int8)


def of_a_median(cause: Array) -> Array:
    """A median always exists, so mass at the edge of its grid shows only that the grid does not hold the posterior."""
    return np.where(cause == Cause.HEAVY_TAIL, np.int8(Cause.HIDDEN_PEAK), cause)


def is_infinite(cause: Array | Cause) -> Array:
    """Whether the posterior or its expectation is known to be infinite."""
    return np.isin(cause, (Cause.IMPROPER, Cause.IMPROPER_SMALL_SHAPE, Cause.INFINITE, Cause.INFINITE_SMALL_SHAPE))


def is_improper(cause: Array) -> Array:
    """Whether there is no posterior at all, and so no credible interval either."""
    return np.isin(cause, (Cause.IMPROPER, Cause.IMPROPER_SMALL_SHAPE, Cause.NO_ROOM, Cause.NOT_CONVERGED))


def sufficient_low(problem: Problem, estimator: Estimator) -> float | None:
    """A round lower bound on the shape under which one sample's estimate exists, with finite variance if it can."""
    prior = problem.prior
    if prior is None or "shape" not in prior.densities:
        return None
    shape = prior.densities["shape"]
    merely_finite = None
    for low in (low for low in _LOWER_BOUNDS if shape.low < low < shape.high):
        bounded = replace(prior, densities=prior.densities | {"shape": replace(shape, low=low)})
        trial = replace(problem, prior=bounded)
        if has_number(infinity(trial, estimator)):
            if has_variance(trial, estimator):
                return low
            merely_finite = merely_finite or low
    return merely_finite


def _first(cause: Array, otherwise: Array) -> Array:
    return np.where(cause == Cause.OK, otherwise, cause)
