"""Quantiles of any smooth quantity on a quadrature grid.

The grid is cut into lines that cross the quantity's contours (`lines.py`). On each line, polynomials through six or
eight nodes locate where the quantity crosses a value, and integrate the weight up to there.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.nn import sigmoid

from jaxweibull.inference.grids import lines
from jaxweibull.inference.grids.lines import INFINITE, total
from jaxweibull.inference.links import AnyLink
from jaxweibull.inference.search.bracketing import newton_root
from jaxweibull.model.numerics.tracing import Flag, Integer, Numbers, Scalar, value_and_slope
from jaxweibull.model.sample import Array

_COARSE = 32  # nodes to a line, up to which a polynomial goes through six of them
_LOPSIDED = 12.0  # the log odds of the two tails beyond which an interval starts at the end of the range
_QUANTILE_STEP = 1e-4  # in standard deviations: a Newton step this short is the last, and leaves about its square
_HDI_STEP = 1e-3  # likewise within the search for the shortest interval, whose every step refines the ends again
_ODDS_STEP = 2e-3  # likewise for that search's own steps, which are in the log odds of the two tails
_COARSE_STEP = 1e-2  # in place of all three on coarse lines, whose polynomials are out by far more than its square
_PLACES = 1024  # more than the cells of any line


class _Stencil(NamedTuple):
    """The nodes around a cell that runs from t = 0 to 1: its own two, and `margin` more on each side.

    Attributes:
        coefficients: The matrix that takes the values at those nodes to the coefficients of their polynomial in t.
        integral: Likewise for the polynomial's integral from 0 to t, divided by t.
    """

    margin: int
    coefficients: Array
    integral: Array

    @classmethod
    def for_lines_of(cls, nodes: int) -> _Stencil:
        margin = 2 if nodes <= _COARSE else 3
        coefficients = np.linalg.inv(np.vander(np.arange(-margin, margin + 2), increasing=True))
        return cls(margin, coefficients, coefficients / np.arange(1, len(coefficients) + 1)[:, None])

    @property
    def whole_cell(self) -> Array:
        """The weights that give the integral over the cell."""
        return self.integral.sum(axis=0)

    def sides(self, array: Array) -> tuple[Array, Array]:
        """The values at the two ends of each cell."""
        return array[:, self.margin : -self.margin - 1], array[:, self.margin + 1 : -self.margin]

    def around(self, array: Array, cell: Array) -> Array:
        """The values around one cell of each line, by place in the stencil and line."""
        count, length = array.shape
        places = np.arange(len(self.coefficients))[:, None] + length * np.arange(count)
        flat = jnp.ravel(array)
        return lax.optimization_barrier(flat.at[places.astype(np.int32) + cell].get(mode="promise_in_bounds"))


class _End(NamedTuple):
    """A quantile, with the density at a point very `near` it, and the slope of the density there."""

    value: Array
    near: Scalar
    density: Scalar
    slope: Scalar


class GridDistribution(NamedTuple):
    """The distribution of a linked quantity on a grid.

    Attributes:
        weight: The probabilities by line and node, padded by the stencil.
        linked: The quantity, likewise.
        cells: The probability between neighbouring nodes, by line and cell.
        lows: The lesser of the quantity's values at those two nodes.
        share_per_unit: One over the difference between them.
        ranks: Whole numbers that order a line's cells by probability, and end in the cell's place.
        centre: The quantity's mean over the bulk of the posterior.
        deviation: Its standard deviation there, roughly.
        grazing: The probability of the places where the lines run almost along the quantity's contours.
    """

    weight: Array
    linked: Array
    cells: Array
    lows: Array
    share_per_unit: Array
    ranks: Array
    centre: Scalar
    deviation: Scalar
    grazing: Scalar

    @classmethod
    def of(cls, log_weight: Array, linked: Array, axes: int, blended: bool = False) -> GridDistribution:
        """From a grid in the last `axes` axes. An axis before those runs over the grids of a prior's pieces."""
        weight: Array = jnp.exp(log_weight)
        weight = weight / total(weight)
        linked = jnp.where(jnp.isnan(linked), 0, jnp.clip(linked, -INFINITE, INFINITE))
        nodes = min(weight.shape[-axes:])

        bulk, values = lines.bulk_of(weight, linked, axes)
        centre = total(bulk * values) / total(bulk)
        deviation = 1.25 * total(bulk * jnp.abs(values - centre)) / total(bulk)  # as for a normal distribution

        stencil = _Stencil.for_lines_of(nodes)
        cut = lines.blended if blended else lines.along_the_best_axis
        weight, linked, grazing = cut(weight, linked, axes, stencil.margin)
        factors = stencil.whole_cell
        cells = lax.optimization_barrier(sum(factor * weight[:, i : i + nodes - 1] for i, factor in enumerate(factors)))
        ranks = (jnp.clip(cells, 0, 1) * 2**20).astype(jnp.int32) * _PLACES + np.arange(nodes - 1, dtype=np.int32)
        left, right = stencil.sides(linked)
        lows, share_per_unit = lax.optimization_barrier((jnp.minimum(left, right), _share_per_unit(left, right)))
        return cls(weight, linked, cells, lows, share_per_unit, ranks, centre, deviation, grazing)

    def below(self, value: Scalar) -> Scalar:
        """The probability that the linked quantity is at most `value`."""
        straight = total((self.cells * _share_below(self.lows, self.share_per_unit, value)).sum(axis=1))

        # Each line's heaviest crossing is redone with polynomials. A monotone quantity has no other.
        stencil = self._stencil
        left, right = stencil.sides(self.linked)
        rank = jnp.max(jnp.where((left <= value) != (right <= value), self.ranks, -1), axis=1)
        cell = lax.optimization_barrier(jnp.maximum(rank, 0) & (_PLACES - 1))
        path, weight = (stencil.around(array, cell) for array in (self.linked, self.weight))
        start, end = path[stencil.margin], path[stencil.margin + 1]
        smooth = (rank >= 0) & (jnp.abs(path) < INFINITE).all(axis=0)
        share = _share_below(jnp.minimum(start, end), _share_per_unit(start, end), value)
        rising = end > start
        t = _crossing(_applied(stencil.coefficients, path - start), value - start, jnp.where(rising, share, 1 - share))
        integral = _applied(stencil.integral, weight)
        whole = integral.sum(axis=0)
        before = t * _polynomial(integral, t)
        refined = jnp.where(rising, before, whole - before) - whole * share
        return straight + jnp.where(smooth, refined, 0).sum()

    def quantiles(self, probabilities: Array) -> Array:
        """The linked quantity's quantiles. A probability that is NaN costs no search."""
        starts = self.centre + _score(probabilities) * self.deviation
        return self._ends(probabilities, starts, self._infinite_shares(), with_slope=False).value

    def shortest(self, level: Scalar, link: AnyLink) -> Array:
        """The linked ends of the shortest interval, at which the density on the quantity's own scale is the same.

        The search is for the log odds of the two tails. At each step the ends start from where the last step puts them.
        """
        infinite = self._infinite_shares()

        def probabilities(log_odds: Scalar) -> Array:
            return (1 - level) * sigmoid(jnp.clip(log_odds, -_LOPSIDED, _LOPSIDED)) + jnp.array([0.0, 1.0]) * level

        def moved(ends: _End, old: Scalar, new: Scalar) -> Array:
            """Where the ends go with the log odds, if they are linear in the scores of their tails."""
            z, per_probability = value_and_slope(_score, probabilities(old))
            change = (_score(probabilities(new)) - z) / (per_probability * ends.density)
            return ends.value + jnp.where(jnp.isfinite(change), change, 0)

        def excess(log_odds: Scalar, last: tuple[Scalar, _End]) -> tuple[Scalar, Scalar, Any]:
            last_log_odds, last_ends = last
            starts = moved(last_ends, last_log_odds, log_odds)
            ends = self._ends(probabilities(log_odds), starts, infinite, with_slope=True)

            def imbalance(trial: Scalar) -> Scalar:
                """The log of the two ends' ratio of densities, with a steep rise beyond `_LOPSIDED`."""
                end = ends.value + (probabilities(trial) - probabilities(log_odds)) / ends.density
                stretch = value_and_slope(link.value, end)[1]
                log_density = jnp.log(ends.density / stretch) + ends.slope / ends.density * (end - ends.near)
                lower, upper = jnp.where(jnp.isinf(ends.value), -1e3, log_density)
                return lower - upper + 100 * (trial - jnp.clip(trial, -_LOPSIDED, _LOPSIDED))

            return *value_and_slope(imbalance, log_odds), (log_odds, ends)

        start = 0.0 * level  # equal tails; but NaN if the level is, and then no search is made
        guess = self.centre + _score(probabilities(start)) * self.deviation
        unknown = jnp.full(2, jnp.nan)
        memory = start, _End(guess, guess, unknown, unknown)
        tolerance = self._last_step(_ODDS_STEP) / _LOPSIDED
        log_odds, (last, ends) = newton_root(excess, start, _LOPSIDED, tolerance, memory)
        # The term 0 * log_odds makes the ends NaN if the search failed.
        return jnp.where(self._is_constant, self.centre, moved(ends, last, log_odds) + 0 * log_odds)

    @property
    def _nodes_to_a_line(self) -> int:
        return self.cells.shape[1] + 1

    @property
    def _stencil(self) -> _Stencil:
        return _Stencil.for_lines_of(self._nodes_to_a_line)

    def _last_step(self, usual: float) -> float:
        """The length of a Newton step that ends a search."""
        return _COARSE_STEP if self._nodes_to_a_line <= _COARSE else usual

    @property
    def _is_constant(self) -> Flag:
        return self.deviation <= 1e-14 * jnp.abs(self.centre)

    def _infinite_shares(self) -> tuple[Scalar, Scalar]:
        """The probabilities of minus and of plus infinity."""
        left, right = self._stencil.sides(self.linked)
        lowest = jnp.where(self.lows <= -INFINITE, self.cells, 0)
        highest = jnp.where(jnp.maximum(left, right) >= INFINITE, self.cells, 0)
        return total(lowest), total(highest)

    def _ends(self, probabilities: Array, starts: Array, infinite: tuple[Scalar, Scalar], with_slope: bool) -> _End:
        """The quantile at each probability, by a search from its start. `infinite` is from `_infinite_shares`."""

        def find(probability: Scalar, start: Scalar) -> _End:
            target = _score(probability)

            def excess(value: Scalar, _: Any) -> tuple[Scalar, Scalar, Any]:
                if with_slope:
                    (below, density), (_, slope) = value_and_slope(lambda x: value_and_slope(self.below, x), value)
                else:
                    below, density = value_and_slope(self.below, value)
                    slope = jnp.zeros(())
                clipped = jnp.clip(lax.optimization_barrier(below), 1e-15, 1 - 1e-15)
                z, per_probability = value_and_slope(_score, clipped)
                inside = (below > 1e-15) & (below < 1 - 1e-15)
                return z - target, jnp.where(inside, per_probability * density, 0), (value, density, slope)

            known = jnp.where(self._is_constant, self.centre, jnp.nan)
            known = jnp.where(infinite[0] >= probability, -jnp.inf, known)
            known = jnp.where(infinite[1] >= 1 - probability, jnp.inf, known)
            start = jnp.where(jnp.isfinite(start), start, self.centre + target * self.deviation)
            start = jnp.where(jnp.isnan(known), start, jnp.nan)
            tolerance = self._last_step(_HDI_STEP if with_slope else _QUANTILE_STEP)
            found, last = newton_root(excess, start, self.deviation, tolerance, (start, start, start))
            return _End(jnp.where(jnp.isnan(known), found, known), *last)

        return jax.vmap(find)(probabilities, starts)


@jax.jit  # here and below, so that a function which is used several times is traced only once
def _score(probability: Numbers) -> Array:
    """Tukey's short approximation to the normal quantile. It only makes the searches nearly linear."""
    return 4.91 * (probability**0.14 - (1 - probability) ** 0.14)


def _share_per_unit(left: Array, right: Array) -> Array:
    """The share of a cell for each unit of a quantity that is linear between these ends."""
    return 1 / jnp.maximum(jnp.abs(right - left), 1e-200)


def _share_below(low: Array, share_per_unit: Array, value: Scalar) -> Array:
    """The share of a cell in which a linear quantity, whose least is `low`, is at most `value`."""
    return _within_cell((value - low) * share_per_unit)


@jax.jit
def _within_cell(t: Array) -> Array:
    """A clip to 0 and 1, whose derivative is shorter to compute than that of `jnp.clip`."""
    return jnp.where(t >= 1, 1.0, jnp.where(t >= 0, t, 0.0))


@jax.jit
def _applied(matrix: Array, values: Array) -> Array:
    """`matrix @ values`, written out: for so few terms that is far quicker on a CPU."""
    return lax.optimization_barrier(sum(column[:, None] * row for column, row in zip(matrix.T, values, strict=True)))


def _crossing(curve: Array, height: Array, guess: Array) -> Array:
    """Where within its cell each polynomial reaches its `height`.

    Two of Newton's steps come near. The last step is Chebyshev's, which is right to the second order, and so it alone
    gives autodiff two derivatives in the height.
    """

    def with_slope(t: Array) -> tuple[Array, Array]:
        reached, slope = value_and_slope(lambda t: _polynomial(curve, t), t)
        return reached, jnp.where(slope == 0, 1, slope)

    def nearer(_: Integer, t: Array) -> Array:
        reached, slope = with_slope(t)
        return _within_cell(t + (lax.stop_gradient(height) - reached) / slope)

    near = lax.fori_loop(0, 2, nearer, lax.stop_gradient(guess))
    (reached, slope), (_, bend) = value_and_slope(with_slope, near)
    reached, per_height, bend = lax.optimization_barrier((reached, 1 / slope, bend))
    step = (height - reached) * per_height
    return _within_cell(near + step * (1 - step * bend * per_height / 2))


@jax.jit
def _polynomial(coefficients: Array, t: Numbers) -> Array:
    result = coefficients[-1]
    for coefficient in reversed(list(coefficients[:-1])):
        result = result * t + coefficient
    return result
