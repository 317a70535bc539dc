"""The log-likelihood and the log product of spacings, for any family."""

from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxweibull.errors import InputError
from jaxweibull.model.family import Family, Hazards, Point
from jaxweibull.model.sample import Array, Extras, Sample, Spans
from jaxweibull.model.special import log_failing
from jaxweibull.model.tracing import Scalar

# Failures closer than this, relative to their size, are tied: their spacing has lost its digits.
_TIE = 1e-9
_LINEAR = -50.0  # the log cumulative hazard below which a spacing is proportional to it, and is kept in logs
_NO_HAZARD_YET = 1e3  # how far the log cumulative hazard at time 0 lies below that at the first failure


def log_likelihood(family: Family, point: Point, sample: Sample) -> Scalar:
    """The sum of log h(t) over the exact failures, less the rise of H over the ages that each unit was seen to survive.

    A failure in an interval adds the log chance of failing there, given survival to its start. Right truncation
    subtracts the same for the window in which the unit had to fail.
    """
    hazards, (intervals, exposure, windows) = family.hazards(point, sample), sample.extras or Extras()
    total = hazards.sum_log_hazard(sample.weights.failed)
    if exposure is None:
        total -= _sum_cumulative(hazards, sample.units)
    else:
        total -= _weighted(jnp.exp(family.log_rise(point, exposure)), exposure)
    if intervals is not None:
        total += _sum_log_failing(family, point, intervals)
    if windows is not None:
        seen = _sum_log_failing(family, point, windows)
        total = jnp.where(seen > -jnp.inf, total - seen, -jnp.inf)
    return total


def _sum_log_failing(family: Family, point: Point, spans: Spans) -> Scalar:
    """The sum of log(1 - exp(-rise))."""
    return _weighted(log_failing(family.log_rise(point, spans)), spans)


def _weighted(terms: Array, spans: Spans) -> Scalar:
    return jnp.where(spans.weight > 0, terms, 0) @ spans.weight


def why_no_spacings(sample: Sample) -> str | None:
    """Why the product of spacings has no meaning for this sample, if it has none."""
    if isinstance(sample.given, tuple) and not isinstance(sample.given[0], Sample):
        return "is not defined for data with covariates"
    return sample.extras and f"is not defined for data with {sample.extras}"


def require_meaning(objective: str, sample: Sample) -> None:
    """Refuse an objective that has no meaning for this sample."""
    if objective == "spacings" and (reason := why_no_spacings(sample)):
        raise InputError(f"The product of spacings (MPS, objective spacings) {reason}. Use the objective likelihood.")


def log_spacings(family: Family, point: Point, sample: Sample) -> Scalar:
    """The sum of log(F(t_i) - F(t_(i-1))) from F = 0 through the failures to F = 1, plus log S(t) for survivors.

    The spacing up to a tied failure is replaced by the density there. Any other is
    S(t_(i-1)) (1 - exp(-rise)), where rise = H(t_i) - H(t_(i-1)).
    """
    require_meaning("spacings", sample)
    hazards = family.hazards(point, sample)
    failed, censored, _ = sample.weights
    time = sample.time
    spaced = jnp.where((failed > 0) & (time - _previous(time, -jnp.inf) > _TIE * jnp.abs(time)), 1.0, 0.0)
    tied = failed - spaced
    begins_a_spacing = _following(spaced) + ((failed > 0) & (_following(failed) == 0))

    log_cumulative = hazards.log_factor + hazards.log_baseline
    later = np.arange(len(time)) > 0
    baseline = hazards.log_baseline
    growth = lax.optimization_barrier(baseline - jnp.pad(baseline, (1, 0))[:-1])  # a fused shift is not vectorised
    excess = jnp.where(log_cumulative < _LINEAR, log_cumulative - _LINEAR, 0)
    rise = jnp.exp(log_cumulative - excess) * -jnp.expm1(-jnp.where(spaced * later > 0, growth, _NO_HAZARD_YET))
    return (
        jnp.log(-jnp.expm1(-rise)) @ spaced
        + excess @ spaced
        + hazards.sum_log_hazard(tied)
        - _sum_cumulative(hazards, censored + tied + begins_a_spacing)
    )


def _sum_cumulative(hazards: Hazards, weight: Array) -> Scalar:
    baseline = jnp.exp(hazards.log_baseline) if hazards.baseline is None else hazards.baseline
    return jnp.exp(hazards.log_factor) * (baseline @ weight)


def _previous(values: Array, first: Scalar) -> Array:
    return jnp.concatenate([jnp.array([first]), values[:-1]])


def _following(values: Array) -> Array:
    return jnp.concatenate([values[1:], jnp.zeros(1)])


OBJECTIVES: dict[str, Callable[[Family, Point, Sample], Scalar]] = {
    "likelihood": log_likelihood,
    "spacings": log_spacings,
}
