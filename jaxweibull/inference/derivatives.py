"""Partial derivatives by autodiff, and the small matrices made of them.

Vectors are tuples of scalars and matrices are nested lists. Under `vmap`, each entry is then one long array:
no batched LAPACK call is made, and no derivative that is known to be zero is computed. With many parameters that
would take too long to compile, so whole arrays are made and then taken apart.
"""

from collections.abc import Callable
from itertools import combinations_with_replacement

import jax
import jax.numpy as jnp

from jaxweibull.model.tracing import Scalar, Vector, value_and_slope

Matrix = list[list[Scalar]]
Partials = dict[tuple[int, ...], Scalar]

_FEW = 3  # parameters


def partials(function: Callable[[Vector], Scalar], x: Vector, order: int, of_data: bool = False) -> Partials:
    """Every derivative up to `order`, keyed by sorted indices: `()` is the value, `(0, 1)` a mixed second.

    A function `of_data` is an objective or a posterior, whose many rows make reverse mode worth while.
    """
    if len(x) > _FEW:
        return _from_arrays(function, x, order, of_data)
    traced_once = jax.jit(function)

    def along(indices: tuple[int, ...], x: Vector) -> Partials:
        if not indices:
            return {(): traced_once(x)}
        i = indices[-1]
        lower, slopes = value_and_slope(lambda xi: along(indices[:-1], (*x[:i], xi, *x[i + 1 :])), x[i])
        return {(*key, i): slope for key, slope in slopes.items()} | lower

    result: Partials = {}
    for indices in combinations_with_replacement(range(len(x)), order):
        result = along(indices, x) | result
    return result


def _from_arrays(function: Callable[[Vector], Scalar], x: Vector, order: int, of_data: bool) -> Partials:
    def arrays(x: jax.Array, order: int) -> list[jax.Array]:
        """The derivatives of each order. Forward mode alone passes no NaN from a branch that was not taken."""
        if order == 0:
            return [function(tuple(x))]
        if order == 1 and of_data:
            return list(jax.value_and_grad(lambda x: function(tuple(x)))(x))
        along = jax.vmap(lambda step: jax.jvp(lambda x: arrays(x, order - 1), (x,), (step,)), out_axes=(None, 0))
        lower, slopes = along(jnp.eye(len(x)))
        return [*lower, slopes[-1]]

    found = arrays(jnp.array(x, float), order)
    return {key: found[n][key] for n in range(order + 1) for key in combinations_with_replacement(range(len(x)), n)}


def gradient(table: Partials, size: int) -> Vector:
    return tuple(table[i,] for i in range(size))


def hessian(table: Partials, size: int, sign: float = 1.0) -> Matrix:
    return [[sign * table[min(i, j), max(i, j)] for j in range(size)] for i in range(size)]


def dot(a: Vector | list[Scalar], b: Vector | list[Scalar]) -> Scalar:
    return sum(x * y for x, y in zip(a, b, strict=True))


def times(matrix: Matrix, vector: Vector) -> Vector:
    return tuple(dot(row, vector) for row in matrix)


def positive_inverse(matrix: Matrix) -> tuple[Matrix, Vector]:
    """The inverse of a symmetric matrix, and its pivots, which are all positive if it is positive definite.

    A pivot that is not positive is replaced by its size, so the result is always positive definite.
    """
    size = len(matrix)
    if size > _FEW:
        return _swept_as_array(jnp.array(matrix))
    swept, pivots = matrix, []
    for k in range(size):
        pivots.append(swept[k][k])
        reciprocal = _reciprocal(swept[k][k], matrix[k][k])
        column = [row[k] * reciprocal for row in swept]
        swept = [[swept[i][j] - column[i] * swept[k][j] for j in range(size)] for i in range(size)]
        for i in range(size):
            swept[i][k] = swept[k][i] = column[i]
        swept[k][k] = -reciprocal
    return [[-entry for entry in row] for row in swept], tuple(pivots)


def _reciprocal(pivot: Scalar, diagonal: Scalar) -> Scalar:
    return 1 / (jnp.maximum(jnp.abs(pivot), 1e-14 * jnp.abs(diagonal)) + 1e-100)


def _swept_as_array(matrix: jax.Array) -> tuple[Matrix, Vector]:
    def sweep(swept: jax.Array, k: Scalar) -> tuple[jax.Array, Scalar]:
        reciprocal = _reciprocal(swept[k, k], matrix[k, k])
        column = (swept[:, k] * reciprocal).at[k].set(-reciprocal)
        return (swept - jnp.outer(column, swept[k])).at[k].set(column).at[:, k].set(column), swept[k, k]

    swept, pivots = jax.lax.scan(sweep, matrix, jnp.arange(len(matrix)))
    return [list(row) for row in -swept], tuple(pivots)
