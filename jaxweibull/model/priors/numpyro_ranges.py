"""Finds where a NumPyro distribution has mass. Its `support` may be too wide, and `log_prob` ignores the bounds."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import logsumexp

from jaxweibull.errors import InputError
from jaxweibull.model.numerics.tracing import Scalar


class DensityTerm(NamedTuple):
    """One term of a density: `log_density` from `low` to `high`, and nothing elsewhere."""

    low: Any
    high: Any
    log_density: Callable[[Scalar], Scalar]


def components(distribution: Any) -> list[DensityTerm]:
    """The terms whose sum is the distribution's density, each with its true bounds."""
    from numpyro import distributions as dist

    if isinstance(distribution, dist.MixtureSameFamily | dist.MixtureGeneral):
        weights = np.asarray(distribution.mixing_distribution.probs, float)
        if isinstance(distribution, dist.MixtureGeneral):
            parts = [components(each) for each in distribution.component_distributions]
        else:
            batch = components(distribution.component_distribution)
            parts = [[_entry(each, index, len(weights)) for each in batch] for index in range(len(weights))]
        present = [(weight, part) for weight, part in zip(weights, parts, strict=True) if weight]
        return [_weighted(each, weight) for weight, part in present for each in part]
    if isinstance(distribution, dist.FoldedDistribution):
        halves = [half for each in components(distribution.base_dist) for half in (each, _mirrored(each))]
        return [half._replace(low=np.maximum(half.low, 0)) for half in halves if np.any(half.high > 0)]
    if type(distribution).log_prob is dist.TransformedDistribution.log_prob and (
        type(distribution).support is dist.TransformedDistribution.support
    ):
        result = components(distribution.base_dist)
        for transform in distribution.transforms:
            result = [_transformed(each, transform) for each in result]
        return result
    if isinstance(distribution, dist.ExpandedDistribution | dist.Independent):
        return components(distribution.base_dist)
    return [DensityTerm(*_bounds(distribution), distribution.log_prob)]


def log_density(parts: tuple[DensityTerm, ...], x: Scalar) -> Scalar:
    """The log of the sum of the terms whose bounds hold x."""
    terms = []
    for low, high, function in parts:
        inside = (x >= low) & (x <= high)
        middle = np.clip(0.0, low + min(1, (high - low) / 2), high - min(1, (high - low) / 2))
        terms.append(jnp.where(inside, function(jnp.where(inside, x, middle)), -jnp.inf))
    return logsumexp(jnp.stack(terms), axis=0)


def _bounds(distribution: Any) -> tuple[np.ndarray, np.ndarray]:
    from numpyro.distributions import constraints

    support = distribution.support
    while hasattr(support, "base_constraint"):
        support = support.base_constraint
    if not (hasattr(support, "lower_bound") or hasattr(support, "upper_bound") or support == constraints.real):
        raise _unknown(type(distribution).__name__)
    low = getattr(support, "lower_bound", -math.inf)
    high = getattr(support, "upper_bound", math.inf)
    return np.asarray(low, float), np.asarray(high, float)


def _entry(batch: DensityTerm, index: int, size: int) -> DensityTerm:
    """One of a batch of `size` components."""
    low, high = (np.broadcast_to(end, size)[index] for end in (batch.low, batch.high))
    return DensityTerm(low, high, lambda x: jnp.broadcast_to(batch.log_density(x), (size,))[index])


def _weighted(part: DensityTerm, weight: float) -> DensityTerm:
    return part._replace(log_density=lambda x: math.log(weight) + part.log_density(x))


def _mirrored(part: DensityTerm) -> DensityTerm:
    return DensityTerm(-part.high, -part.low, lambda x: part.log_density(-x))


def _transformed(part: DensityTerm, transform: Any) -> DensityTerm:
    with jax.enable_x64():
        ends = np.asarray([transform(jnp.asarray(end, float)) for end in (part.low, part.high)], float)
    name = type(transform).__name__
    if np.isnan(ends).any() or name == "AbsTransform" or ("Power" in name and np.any(part.low < 0)):
        raise _unknown(f"with {name}")

    def moved(y: Scalar) -> Scalar:
        x = transform.inv(y)
        return part.log_density(x) - transform.log_abs_det_jacobian(x, y)

    return DensityTerm(ends.min(axis=0), ends.max(axis=0), moved)


def _unknown(name: str) -> InputError:
    return InputError(
        f"The support of the prior {name} cannot be found. Give a distribution whose support is an interval, "
        "or text such as 'lognormal(0, 1, low=0.5, high=3)'."
    )
