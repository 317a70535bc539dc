"""What a reader should know about an answer that is right, but easily misread, when few units have failed."""

from __future__ import annotations

import math

from jaxweibull.analysis.solver import Solver
from jaxweibull.inference.estimators import Estimator
from jaxweibull.inference.methods.auto import best_exact
from jaxweibull.model.losses import parse_loss

_SKEW = 2.0  # a mean over its median


def prior_tail(solver: Solver, estimator: Estimator) -> str:
    """A sentence with the median, if this is a posterior mean that the default prior's tail holds far above it."""
    if estimator.method.passes_on and solver.answer(estimator).used:  # every choice but the first is exact
        estimator = estimator._replace(method=best_exact(solver.problem.model))
    prior, is_mean = solver.problem.prior, estimator.method.exactness and str(estimator.loss) == "squared"
    if not (is_mean and prior and prior.widened and estimator.quantity.link.high == math.inf):
        return ""
    mean = solver.answer(estimator).value
    if not (mean > 0 and may_be_skewed(mean, solver.spread(estimator))):
        return ""
    median = solver.answer(estimator._replace(loss=parse_loss("absolute"))).value
    if not mean > _SKEW * median > 0:
        return ""
    return f"This mean rests on the prior's tail. The median is {median:.6g}: prefer it (the loss absolute)."


def may_be_skewed(mean: float, sd: float) -> bool:
    """A median is within one deviation of the mean, if there is a deviation."""
    return mean > 0 and not sd < mean / _SKEW


def is_inflated(solver: Solver, exact: Estimator, sd: float) -> bool:
    """Whether a widened prior's tail makes this posterior standard deviation useless for judging a gap."""
    if not (solver.problem.prior and solver.problem.prior.widens(solver.problem.sample)):
        return False
    lower, upper, _ = solver.interval(exact._replace(interval="equal-tailed"), 0.95)
    return sd > upper - lower
