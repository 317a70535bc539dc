"""Adds empty rows to a stack of samples, or takes them away. Either changes a result by rounding only.

A paper's designs usually come in two or three sizes, and compiling for each takes longer than computing a few empty
rows. So the smaller are padded to the larger. Hundreds of small groups are the reverse: they repay code of their own.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import jax
import numpy as np

from jaxweibull.model.sample import Array, Sample, Spans, Weights, bucket

_ALWAYS_ADDED = 32  # rows that may be added to a sample of any size
_MOST_ADDED = 64  # and to a larger sample, which is at most doubled


def shared_sizes(sizes: Iterable[int]) -> dict[int, int]:
    """For each number of rows, the one that it is padded to."""
    targets: dict[int, int] = {}
    target = 0
    for size in sorted(set(sizes), reverse=True):
        if not 0 <= target - size <= np.clip(size, _ALWAYS_ADDED, _MOST_ADDED):
            target = size
        targets[size] = target
    return targets


def rows_needed(sample: Sample) -> int:
    """The least padded size that holds a data set. Only a right-censored sample of one life is ever made shorter."""
    if sample.extras or sample.given is not None:
        return len(sample.time)
    last_needed = np.flatnonzero(sample.units).max(initial=np.argmax(sample.time))
    return min(len(sample.time), bucket(int(last_needed) + 1))


def shortened(stack: Sample, rows: int) -> Sample:
    """A stack of samples with only so many rows, which must be at least their `rows_needed`."""
    return stack._replace(
        time=stack.time[:, :rows],
        log_relative=stack.log_relative[:, :rows],
        weights=Weights(*(each[:, :rows] for each in stack.weights)),
    )


def fits_into(stack: Sample, wider: Sample) -> bool:
    """Whether two stacks of samples hold the same kinds of array, and none is longer in the first."""
    if jax.tree.structure(stack) != jax.tree.structure(wider):  # type: ignore[operator]
        return False
    pairs = zip(jax.tree.leaves(stack), jax.tree.leaves(wider), strict=True)
    return all(own.shape[1:] <= other.shape[1:] for own, other in pairs)


def padded_like(stack: Sample, wider: Sample) -> Sample:
    """A stack of samples on the host, with rows of no weight added until it has the shapes of a `wider` stack."""
    # The added rows repeat the largest time.
    largest = np.argmax(stack.time, axis=-1)[:, None]
    time = _extended(stack.time, wider.time, np.take_along_axis(stack.time, largest, axis=-1))
    log_relative = _extended(stack.log_relative, wider.time, np.take_along_axis(stack.log_relative, largest, axis=-1))
    failed, censored, at_risk = stack.weights
    weights = Weights(
        _extended(failed, wider.time, 0), _extended(censored, wider.time, 0), _extended(at_risk, wider.time, 1)
    )
    others = (stack.extras, stack.given), (wider.extras, wider.given)
    extras, given = jax.tree.map(_padded_part, *others, is_leaf=lambda node: isinstance(node, Sample | Spans))
    return stack._replace(time=time, log_relative=log_relative, weights=weights, extras=extras, given=given)


def _padded_part(part: Any, wider: Any) -> Any:
    """A member's sample, some spans, or an array such as the covariates, whose last row is repeated."""
    if isinstance(part, Sample):
        return padded_like(part, wider)
    if isinstance(part, Spans):
        lower, upper = map(_padded_part, part[:2], wider[:2])
        return part._replace(lower=lower, upper=upper, weight=_extended(part.weight, wider.weight, 0))
    return part if part.ndim < 2 else _extended(part, wider, part[..., -1:])


def _extended(array: Array, wider: Array, filling: Array | int) -> Array:
    added = np.broadcast_to(filling, (*array.shape[:-1], wider.shape[-1] - array.shape[-1]))
    return np.concatenate([array, added.astype(array.dtype)], axis=-1)
