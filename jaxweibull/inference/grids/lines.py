"""Cuts a grid into lines that cross a quantity's contours, so that `quantiles.py` can integrate up to each crossing.

A line *grazes* a contour where it runs almost along it. There the probability below a value changes abruptly from one
line to the next, and the sum over the lines loses its accuracy. Usually one axis grazes nowhere. If each does
somewhere, the lines of all the axes are *blended*: each node's weight goes mostly to the axis that crosses best there.

An axis that is longer than another is cut into lines of the shorter length, so its cells must be a multiple of the
other's. Each function takes a grid in its arrays' last `axes` axes.
"""

from __future__ import annotations

from typing import Any, NamedTuple, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxweibull.model.numerics.tracing import Scalar
from jaxweibull.model.sample import Array

INFINITE = 1e100  # stands for a linked value that is infinite
_SPAN = 16  # about the standard deviations that a line would cover, if all its steps were like the middle one


class Lines(NamedTuple):
    """A grid's weights and a linked quantity by line and node, with a margin of further nodes at each end of a line.

    `grazing` is the probability of the places where these lines run almost along the quantity's contours.
    """

    weight: Array
    linked: Array
    grazing: Scalar


def along_the_best_axis(weight: Array, linked: Array, axes: int, margin: int) -> Lines:
    """The lines of the axis that grazes least."""
    nodes = min(weight.shape[-axes:])
    grazing = _grazing(*bulk_of(weight, linked, axes), axes, nodes)
    best = jnp.argmin(grazing).astype(jnp.int32)
    weight, linked = lax.optimization_barrier((weight, linked))

    def of_best(array: Array, is_weight: bool) -> Array:
        options = [_cut(array, axis, nodes, margin, is_weight) for axis in range(-axes, 0)]
        most = max(map(len, options))
        filled = [jnp.pad(lines, ((0, most - len(lines)), (0, 0))) for lines in options]
        return lax.optimization_barrier(lax.select_n(best, *filled))

    return Lines(of_best(weight, is_weight=True), of_best(linked, is_weight=False), grazing.min())


def blended(weight: Array, linked: Array, axes: int, margin: int) -> Lines:
    """The lines of all the axes. A node's weight is shared by the fourth power of the quantity's slope along each.

    Each line comes twice, with the weight where the quantity rises and with that where it falls, since only one
    crossing of a line is located accurately. These lines graze only where the quantity turns along every axis.
    """
    nodes = min(weight.shape[-axes:])
    slopes = jnp.stack([cast(jax.Array, jnp.gradient(linked, axis=axis)) for axis in range(-axes, 0)])
    slopes = jnp.maximum(jnp.concatenate([slopes, -slopes]), 0)
    steepest = slopes.max(axis=0)
    powers = jnp.where(steepest > 0, slopes / jnp.maximum(steepest, 1e-300), 1) ** 4
    directions = 2 * list(range(-axes, 0))
    shares = zip(weight * powers / powers.sum(axis=0), directions, strict=True)
    weights = jnp.concatenate([_cut(share, axis, nodes, margin, is_weight=True) for share, axis in shares])
    values = jnp.concatenate([_cut(linked, axis, nodes, margin, is_weight=False) for axis in directions])
    weights, values = lax.optimization_barrier((weights, values))

    bulk, sparse = bulk_of(weight, linked, axes)
    rises = _squared_rises(sparse, axes)
    turns = (rises <= 0).all(axis=0) & (rises < 0).any(axis=0)
    grazing = total(jnp.where(turns, _inner(bulk, axes), 0)) / total(bulk)
    return Lines(weights, values, grazing)


def bulk_of(weight: Array, linked: Array, axes: int) -> tuple[Array, Array]:
    """The weights and values at every other node, with no weight in the tails, where a value may be huge."""
    sparse: tuple[Any, ...] = (..., *[slice(None, None, 2)] * axes)
    values = linked[sparse]
    bulk = jnp.where(jnp.abs(values) < INFINITE, weight[sparse], 0)
    return jnp.where(bulk > 1e-4 * bulk.max(), bulk, 0), values


def total(values: Array) -> Scalar:
    """The sum, written as a dot product, which a CPU vectorises."""
    return values.ravel() @ jnp.ones(values.size)


def _grazing(weight: Array, values: Array, axes: int, nodes: int) -> jax.Array:
    """For lines along each axis, the share of the weight where they almost follow a contour of the values.

    If a standard deviation spans s nodes, and the lines are at an angle a to the gradient, the error of their sum is
    about exp(-2 (pi s cos a)^2).
    """
    squares = jnp.maximum(_squared_rises(values, axes), 0)
    gradient = squares.sum(axis=0)
    weight = jnp.where(gradient > 0, _inner(weight, axes), 0)
    sharpness = 2 * (np.pi * nodes / _SPAN) ** 2
    errors = jnp.exp(-sharpness * squares / jnp.where(gradient > 0, gradient, 1))
    return errors @ weight / jnp.maximum(total(weight), 1e-300)


def _squared_rises(values: Array, axes: int) -> jax.Array:
    """By axis and inner node, the product of the rises before and after it. It is negative where the values turn."""

    def along(axis: int) -> Array:
        before, here, after = (_inner(values, axes, axis, move) for move in (-1, 0, 1))
        return (here - before) * (after - here)

    return jnp.stack([along(axis) for axis in range(-axes, 0)])


def _inner(array: Array, axes: int, moved_axis: int = 0, move: int = 0) -> jax.Array:
    """The array without its outermost nodes, or else at their neighbours along one axis."""
    for axis in range(-axes, 0):
        shift = move if axis == moved_axis else 0
        array = lax.slice_in_dim(array, 1 + shift, array.shape[axis] - 1 + shift, axis=axis)
    return jnp.ravel(array)


def _cut(array: Array, axis: int, nodes: int, margin: int, is_weight: bool) -> jax.Array:
    """Lines of this many nodes along one axis. Past the grid's end a weight is 0, and a value stays as it was."""
    whole = jnp.moveaxis(array, axis, -1).reshape(-1, array.shape[axis])
    first, last = (jnp.zeros_like(end) if is_weight else end for end in (whole[:, :1], whole[:, -1:]))
    padded = jnp.concatenate([*[first] * margin, whole, *[last] * margin], axis=1)
    return jnp.concatenate([padded[:, i : i + nodes + 2 * margin] for i in range(0, whole.shape[1] - 1, nodes - 1)])
