"""What a reader should know about an answer that is right, but easily misread, when few units have failed."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from jaxweibull.analysis.solver import Solver
from jaxweibull.inference.estimators import Estimator
from jaxweibull.inference.methods.auto import best_exact
from jaxweibull.model.losses import parse_loss
from jaxweibull.model.priors import Prior

_SKEW = 2.0  # a mean over its median
WIDTH_LEVEL = 0.95  # of the interval that a standard deviation is measured against


def prior_tail(solver: Solver, estimator: Estimator) -> str:
    """A sentence with the median, if this is a posterior mean that the default prior's tail holds far above it."""
    if estimator.method.passes_on and solver.answer(estimator).used:  # every choice but the first is exact
        estimator = estimator._replace(method=best_exact(solver.problem.model))
    if not is_open_mean(estimator, solver.problem.prior):
        return ""
    mean = solver.answer(estimator).value
    if not (mean > 0 and may_be_skewed(mean, solver.spread(estimator))):
        return ""
    return tail_note(mean, solver.answer(median_of(estimator)).value)


def is_open_mean(estimator: Estimator, prior: Prior | None) -> bool:
    """Whether it is an exact posterior mean of a quantity with no upper bound, under a default prior."""
    is_mean = estimator.method.exactness and str(estimator.loss) == "squared"
    return bool(is_mean and prior and prior.widened and estimator.quantity.link.high == math.inf)


def may_be_skewed(mean: Any, sd: Any) -> Any:
    """A median is within one deviation of the mean. Elementwise, and true if there is no deviation."""
    return (mean > 0) & ~np.less(sd, mean / _SKEW)


def median_of(estimator: Estimator) -> Estimator:
    return estimator._replace(loss=parse_loss("absolute"))


def tail_note(mean: float, median: float) -> str:
    if not mean > _SKEW * median > 0:
        return ""
    return f"This mean rests on the prior's tail. The median is {median:.6g}: prefer it (the loss absolute)."


def is_inflated(solver: Solver, exact: Estimator, sd: float) -> bool:
    """Whether a widened prior's tail makes this posterior standard deviation useless for judging a gap."""
    if not (solver.problem.prior and solver.problem.prior.widens(solver.problem.sample)):
        return False
    lower, upper, _ = solver.interval(exact._replace(interval="equal-tailed"), WIDTH_LEVEL)
    return sd > upper - lower
