"""Says when a default prior, which the user did not choose, holds the posterior away from the data.

The default for a positive number expects it within a few powers of ten of 1. The a of a t^b may be 1e-9 for times in
hours, and the posterior then gives up much of the fit to please the prior.
"""

from __future__ import annotations

from collections.abc import Callable

from jaxweibull.engine.compiling import compiled
from jaxweibull.inference.problem import Mode, Problem
from jaxweibull.inference.status import Cause
from jaxweibull.model.numerics.tracing import Scalar, Vector

_Shortfalls = dict[str, Scalar]  # by parameter, how far its log prior lies below its top

_SLIGHT = 1.0  # a conflict below which no maximum is sought. With few failures, even a strong pull leaves little more
_FAR = 3.0  # a shortfall that lies outside the middle 98% of a normal prior
_LEAST_SACRIFICE = 0.5  # in the log of the objective, which falls so far within one standard error of its maximum


def note(problem: Problem, posterior_mode: Mode, find_maximum: Callable[[], Mode]) -> str:
    """A note that names the parameters whose default priors do that, if there are any."""
    prior = problem.prior
    assert prior is not None and posterior_mode.conflict is not None
    if posterior_mode.conflict < _SLIGHT:
        return ""
    defaults = list(filter(prior.is_default, prior.densities))
    if not defaults:
        return ""
    maximum = find_maximum()
    log_prior, at_mode, at_maximum = _priors_at(problem.pieces[0], posterior_mode.peak.x, maximum.peak.x)
    sacrifice = maximum.peak.height - (posterior_mode.peak.height - log_prior)
    places = [at_mode, at_maximum] if maximum.cause == Cause.OK else [at_mode]
    names = [name for name in defaults if any(shortfalls[name] > _FAR for shortfalls in places)]
    if not (names and sacrifice > _LEAST_SACRIFICE):
        return ""
    example = ", such as lognormal(0, 100)" if all(map(problem.model.family.is_positive, names)) else ""
    return (
        f"The default prior of {' and of '.join(names)} lies far from what these data suggest, and pulls the posterior "
        f"away from them. Give {'each' if len(names) > 1 else 'it'} a wider prior{example}."
    )


def _prior_at_both(problem: Problem, mode: Vector, maximum: Vector) -> tuple[Scalar, _Shortfalls, _Shortfalls]:
    """The prior's part of the log posterior at its mode, and the shortfalls there and at the maximum."""
    prior = problem.prior
    assert prior is not None
    point, log_jacobian, _ = problem.posterior_chart.place(mode)
    at_maximum = prior.shortfalls(problem.chart.point(maximum), problem.sample)
    return problem.log_prior(point) + log_jacobian, prior.shortfalls(point, problem.sample), at_maximum


_priors_at = compiled(_prior_at_both)
