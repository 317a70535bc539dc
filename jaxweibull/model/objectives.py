"""The log-likelihood and the log product of spacings, for any family and any right censoring."""

from collections.abc import Callable

import jax.numpy as jnp

from jaxweibull.model.family import Family, Hazards, Point
from jaxweibull.model.sample import Array, Sample
from jaxweibull.model.tracing import Scalar

# Failures closer than this, relative to their size, are tied: their spacing has lost its digits.
_TIE = 1e-9


def log_likelihood(family: Family, point: Point, sample: Sample) -> Scalar:
    """The sum of log h(t) over the failures, less the sum of H(t) over all units."""
    hazards = family.hazards(point, sample)
    return hazards.sum_log_hazard(sample.weights.failed) - _sum_cumulative(hazards, sample.units)


def log_spacings(family: Family, point: Point, sample: Sample) -> Scalar:
    """The sum of log(F(t_i) - F(t_(i-1))) from F = 0 through the failures to F = 1, plus log S(t) for survivors.

    The spacing up to a tied failure is replaced by the density there. Any other is
    S(t_(i-1)) (1 - exp(-rise)), where rise = H(t_i) - H(t_(i-1)).
    """
    hazards = family.hazards(point, sample)
    failed, censored, _ = sample.weights
    time = sample.time
    spaced = jnp.where((failed > 0) & (time - _previous(time, -jnp.inf) > _TIE * jnp.abs(time)), 1.0, 0.0)
    tied = failed - spaced
    begins_a_spacing = _following(spaced) + ((failed > 0) & (_following(failed) == 0))

    log_cumulative = hazards.log_factor + hazards.log_baseline
    drop = _previous(hazards.log_baseline, -jnp.inf) - hazards.log_baseline
    share = -jnp.expm1(jnp.where(spaced > 0, drop, -1))  # rise / H(t_i)
    rise = jnp.maximum(
        jnp.exp(log_cumulative) * share, 1e-30
    )  # below the floor, (1 - exp(-rise)) / rise is 1
    log_steps = log_cumulative + jnp.log(share * -jnp.expm1(-rise) / rise)
    return (
        jnp.sum(jnp.where(spaced > 0, log_steps, 0))
        + hazards.sum_log_hazard(tied)
        - _sum_cumulative(hazards, censored + tied + begins_a_spacing)
    )


def _sum_cumulative(hazards: Hazards, weight: Array) -> Scalar:
    return jnp.exp(hazards.log_factor) * (jnp.exp(hazards.log_baseline) @ weight)


def _previous(values: Array, first: float) -> Array:
    return jnp.concatenate([jnp.array([first]), values[:-1]])


def _following(values: Array) -> Array:
    return jnp.concatenate([values[1:], jnp.zeros(1)])


OBJECTIVES: dict[str, Callable[[Family, Point, Sample], Scalar]] = {
    "likelihood": log_likelihood,
    "spacings": log_spacings,
}
