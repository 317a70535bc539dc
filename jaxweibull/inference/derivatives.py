"""Partial derivatives by autodiff, and the small matrices made of them.

Vectors are tuples of scalars and matrices are nested lists. Under `vmap`, each entry is then one long array:
no batched LAPACK call is made, and no derivative that is known to be zero is computed. With many parameters that
would take too long to compile, so whole arrays are made and then taken apart. Within `short_programs` that is done
for few parameters too, which suits code that takes longer to compile than to run.
"""

from collections.abc import Callable
from itertools import combinations_with_replacement
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from jaxweibull.model.numerics.pruning import pruned
from jaxweibull.model.numerics.tracing import Scalar, Switch, Vector, value_and_slope

Matrix = list[list[Scalar]]
Partials = dict[tuple[int, ...], Scalar]

_FEW = 3  # the most parameters whose derivatives are taken one by one

# While tracing, write each function once for all its derivatives. They are the same, up to rounding.
short_programs = Switch("short_programs")


def partials(function: Callable[[Vector], Scalar], x: Vector, order: int, of_data: bool = False) -> Partials:
    """Every derivative up to `order`, keyed by sorted indices: `()` is the value, `(0, 1)` a mixed second.

    A function `of_data` is an objective or a posterior, whose many rows make reverse mode worth while.
    """
    if len(x) > _FEW or (len(x) > 1 and short_programs.is_on):
        return _from_arrays(function, x, order, of_data and len(x) > _FEW)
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


class Local(NamedTuple):
    """A function's value at a point, with its gradient and its Hessian as whole arrays."""

    value: Scalar
    slope: jax.Array
    curvature: jax.Array


def local(function: Callable[[Vector], Scalar], x: jax.Array, of_data: bool = False) -> Local:
    """The value, gradient and Hessian at `x`. Unless it is `of_data`, the function appears once in the program."""
    size = len(x)
    if of_data and size <= _FEW and not short_programs.is_on:
        table = partials(function, tuple(x), 2, of_data)
        return Local(table[()], jnp.array(gradient(table, size)), jnp.array(hessian(table, size)))
    return Local(*arrays(function, x, 2, of_data and size > _FEW))


def arrays(function: Callable[[Vector], Scalar], x: jax.Array, order: int, of_data: bool = False) -> list[jax.Array]:
    """The derivatives of each order as arrays. Forward mode alone passes no NaN from a branch that was not taken."""
    if order == 0:
        return [function(tuple(x))]  # type: ignore[list-item]  # a float only if it is constant
    if order == 1 and of_data:
        return list(jax.value_and_grad(lambda x: function(tuple(x)))(x))

    def lower_orders(x: jax.Array) -> list[jax.Array]:
        return arrays(function, x, order - 1, of_data)

    # Only the function itself is pruned: pruning each order as well saves no more time than it takes.
    differentiated = pruned(lower_orders, x) if order == 1 else lower_orders

    def along(step: ArrayLike) -> tuple[list[jax.Array], list[jax.Array]]:
        return jax.jvp(differentiated, (x,), (step,))

    lower, slopes = jax.vmap(along, out_axes=(None, 0))(np.eye(len(x)))
    return [*lower, slopes[-1]]


def _from_arrays(function: Callable[[Vector], Scalar], x: Vector, order: int, of_data: bool) -> Partials:
    found = arrays(function, jnp.array(x, float), order, of_data)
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
    """The inverse of a symmetric matrix by the sweep operator, and its pivots, all positive if it is positive definite.

    The sweep uses each pivot's absolute value, so the inverse is always positive definite.
    """
    size = len(matrix)
    if size > _FEW:
        inverse, pivot_array = positive_inverse_of_array(jnp.array(matrix))
        return [list(row) for row in inverse], tuple(pivot_array)
    swept = matrix
    pivots = []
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


def positive_inverse_of_array(matrix: jax.Array) -> tuple[jax.Array, jax.Array]:
    """`positive_inverse` for a whole array."""
    if len(matrix) <= _FEW:
        inverse, pivots = positive_inverse([list(row) for row in matrix])
        return jnp.array(inverse), jnp.array(pivots)

    def sweep(swept: jax.Array, k: jax.Array) -> tuple[jax.Array, jax.Array]:
        reciprocal = _reciprocal(swept[k, k], matrix[k, k])
        column = (swept[:, k] * reciprocal).at[k].set(-reciprocal)
        reduced = swept - jnp.outer(column, swept[k])
        return reduced.at[k].set(column).at[:, k].set(column), swept[k, k]

    swept, pivot_array = jax.lax.scan(sweep, matrix, jnp.arange(len(matrix)))
    return -swept, pivot_array
