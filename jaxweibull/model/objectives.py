"""What estimators maximise, for any family: the log-likelihood, the log product of spacings, and a table of all.

Throughout, h is the hazard, H the cumulative hazard, S = exp(-H) the survival function and F = 1 - S.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxweibull.errors import InputError
from jaxweibull.model import distances
from jaxweibull.model.life_model import Hazards, LifeModel, Point
from jaxweibull.model.numerics.sparse_sums import sparse_sums
from jaxweibull.model.numerics.special import log_failing
from jaxweibull.model.numerics.tracing import Scalar, weighted_sum
from jaxweibull.model.sample import Array, Extras, Sample, Spans

# Failures closer than this, relative to their size, are tied: their spacing has lost its digits.
_TIE = 1e-9
_LINEAR = -50.0  # the log cumulative hazard below which a spacing is proportional to it, and is kept in logs
_NO_HAZARD_YET = 1e3  # how far the log cumulative hazard at time 0 lies below that at the first failure


def log_likelihood(family: LifeModel, point: Point, sample: Sample) -> Scalar:
    """The sum of log h(t) over the exact failures, less the rise of H over the ages that each unit was seen to survive.

    A failure in an interval adds the log chance of failing there, given survival to its start. Right truncation
    subtracts the same for the window in which the unit had to fail.

    At a failure, log h - H is the log density. So where H is costly and the density has a formula, H is found only for
    the survivors.
    """
    intervals, exposure, windows = sample.extras or Extras()
    failed = sample.weights.failed
    if exposure is not None:
        total = family.hazards(point, sample).sum_log_hazard(failed)
        total -= weighted_sum(jnp.exp(family.log_rise(point, exposure)), exposure.weight)
    elif family.has_sparse_sums and sparse_sums.is_on:
        total = family.sum_log_density(point, sample.time, failed)
        total -= family.sum_cumulative(point, sample.time, sample.weights.censored)
    else:
        hazards = family.hazards(point, sample)
        total = hazards.sum_log_hazard(failed) - _sum_cumulative(hazards, sample.units)
    if intervals is not None:
        total += _sum_log_failing(family, point, intervals)
    if windows is not None:
        seen = _sum_log_failing(family, point, windows)
        total = jnp.where(seen > -jnp.inf, total - seen, -jnp.inf)
    return total


def _sum_log_failing(family: LifeModel, point: Point, spans: Spans) -> Scalar:
    """The sum over the spans of the log chance of failing in each, given survival to its start."""
    return weighted_sum(log_failing(family.log_rise(point, spans)), spans.weight)


def log_spacings(family: LifeModel, point: Point, sample: Sample) -> Scalar:
    """The sum of log(F(t_i) - F(t_(i-1))) from F = 0 through the failures to F = 1, plus log S(t) for survivors.

    The spacing up to a tied failure is replaced by the density there. Any other is
    S(t_(i-1)) (1 - exp(-rise)), where rise = H(t_i) - H(t_(i-1)).
    """
    require_meaning("spacings", sample)
    return _log_spacings(family.hazards(point, sample), sample.time, sample.weights.failed, sample.weights.censored)


def log_group_spacings(family: LifeModel, point: Point, sample: Sample) -> Scalar:
    """`log_spacings` of a first-failure sample, by whole groups. A group's hazard is the sum of those of its units."""
    size = 1.0 if sample.group is None else sample.group
    failed = sample.weights.failed
    own = family.hazards(point, sample)
    hazards = own._replace(
        log_factor=own.log_factor + jnp.log(size),
        sum_log_hazard=lambda weight: own.sum_log_hazard(weight) + jnp.log(size) * weight.sum(),
    )
    return _log_spacings(hazards, sample.time, failed, sample.units / size - failed)


def _log_spacings(hazards: Hazards, time: Array, failed: Array, censored: Array) -> Scalar:
    # At most one failure in a row ends a spacing. The others are tied, and count by their density.
    spaced = jnp.where((failed > 0) & (time - _previous(time, -jnp.inf) > _TIE * jnp.abs(time)), 1.0, 0.0)
    tied = failed - spaced
    begins_a_spacing = _following(spaced) + ((failed > 0) & (_following(failed) == 0))

    later = np.arange(len(time)) > 0
    baseline = lax.optimization_barrier(hazards.log_baseline)  # whatever is fused with a shift is not vectorised
    growth = lax.optimization_barrier(baseline - jnp.pad(baseline, (1, 0))[:-1])
    log_cumulative = hazards.log_factor + baseline
    excess = jnp.where(log_cumulative < _LINEAR, log_cumulative - _LINEAR, 0)  # kept out of the exp, and added after
    rise = jnp.exp(log_cumulative - excess) * -jnp.expm1(-jnp.where(spaced * later > 0, growth, _NO_HAZARD_YET))
    return (
        jnp.log(-jnp.expm1(-rise)) @ spaced
        + excess @ spaced
        + hazards.sum_log_hazard(tied)
        - _sum_cumulative(hazards, censored + tied + begins_a_spacing)
    )


def _sum_cumulative(hazards: Hazards, weight: Array) -> Scalar:
    """The weighted sum of H over the rows."""
    baseline = jnp.exp(hazards.log_baseline) if hazards.baseline is None else hazards.baseline
    return jnp.exp(hazards.log_factor) * (baseline @ weight)


def _previous(values: Array, first: Scalar) -> Array:
    return jnp.concatenate([jnp.array([first]), values[:-1]])


def _following(values: Array) -> Array:
    return jnp.concatenate([values[1:], jnp.zeros(1)])


class Objective(NamedTuple):
    """A function of the parameters and a sample, whose maximum is an estimate.

    Attributes:
        label: What tables call that estimate.
        title: What a message calls the objective.
        function: Its value, which is to be climbed.
        is_density: Whether it can stand for a log-likelihood. If not, it gives no posterior, and its curvature and
            its profile say nothing of the estimate's error.
        needs_exact_times: Whether it takes only whole units that failed at known times or survived, with no covariates.
        is_equivariant: Whether the Weibull's estimate follows a change of the times' scale and power, which makes
            the pivots exact.
        takes_logs: Whether it needs every quantile to be positive.
        counts_groups: Whether it reads the sample's `group`.
        size: What to divide it by, so that it curves about as much as a log-likelihood.
    """

    label: str
    title: str
    function: Callable[[LifeModel, Point, Sample], Scalar]
    is_density: bool = True
    needs_exact_times: bool = True
    is_equivariant: bool = True
    takes_logs: bool = False
    counts_groups: bool = False
    size: Callable[[Sample], Scalar] | None = None


OBJECTIVES = {
    "likelihood": Objective("ML", "The likelihood", log_likelihood, needs_exact_times=False),
    "spacings": Objective("MPS", "The product of spacings", log_spacings),
    "group-spacings": Objective("group MPS", "The product of spacings", log_group_spacings, counts_groups=True),
    "least-squares": Objective(
        "LS", "Least squares", distances.least_squares, is_density=False, size=distances.size_of_probabilities
    ),
    "weighted-least-squares": Objective(
        "WLS", "Weighted least squares", distances.weighted_least_squares, is_density=False
    ),
    "rank-regression": Objective(
        "RRX",
        "Rank regression",
        distances.rank_regression,
        is_density=False,
        takes_logs=True,
        size=distances.size_of_log_times,
    ),
}


def why_no_spacings(sample: Sample) -> str | None:
    """Why an objective that needs exact times, as the product of spacings does, has no meaning for this sample."""
    if isinstance(sample.given, tuple) and not isinstance(sample.given[0], Sample):
        return "is not defined for data with covariates"
    return f"is not defined for data with {sample.extras}" if sample.extras else None


def require_meaning(objective: str, sample: Sample | None, family: LifeModel | None = None) -> None:
    """Refuse an objective that has no meaning for this sample, or for this family."""
    entry = OBJECTIVES[objective]
    reason = why_no_spacings(sample) if entry.needs_exact_times and sample is not None else None
    if entry.takes_logs and family is not None and not family.positive_times:
        reason = f"takes the log of each quantile, and those of {family.name} may be negative"
    if reason:
        raise InputError(
            f"{entry.title} ({entry.label}, objective {objective}) {reason}. Use the objective likelihood."
        )


def why_no_density(objective: str, lacking: str) -> str | None:
    """The sentence that refuses something which needs a likelihood, if this objective cannot stand for one."""
    if OBJECTIVES[objective].is_density:
        return None
    return f"The objective {objective} is not a likelihood, so it has no {lacking}"
