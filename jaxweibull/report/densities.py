"""A posterior's density on a mesh, for drawing. A positive parameter is on the log scale throughout."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter
from scipy.special import softmax

from jaxweibull.analysis.answers import Analysis
from jaxweibull.engine.compiling import compiled
from jaxweibull.inference.grids.grid import RULES, Grid
from jaxweibull.inference.method import Method
from jaxweibull.inference.methods.quadrature import Quadrature
from jaxweibull.inference.problem import Problem
from jaxweibull.model.numerics.tracing import Numbers, Scalar, Vector

_BINS = 120
_BLUR = 4.0  # bins; less shows the gaps between a grid's nodes
_STEPS = 6  # interpolated between two slices of a grid
_UNSEEN = 5e-4  # the probability beyond each side of a histogram


class DensityMesh(NamedTuple):
    """At each node of a mesh: the parameters, the log density up to a constant, and the probability it stands for."""

    coordinates: list[NDArray]
    log_density: NDArray
    weight: NDArray
    smoothed: bool = False

    def height(self, probability: float) -> float:
        """The log density above which this much of the probability lies."""
        order = np.argsort(-self.log_density, axis=None)
        weight = self.weight.ravel()[order]
        return float(np.interp(probability, np.cumsum(weight) - weight / 2, self.log_density.ravel()[order]))


@compiled
def _placed(problem: Problem, grid: Grid) -> tuple[dict[str, Numbers], Numbers]:
    """At each node: the free parameters, as logs where they are positive, and the log Jacobian of the coordinates."""

    def place(x: Vector) -> tuple[dict[str, Scalar], Scalar]:
        point, log_jacobian, _ = problem.posterior_chart.place(x)
        return {name: point.log.get(name, point.value[name]) for name in problem.model.free}, log_jacobian

    return grid.evaluate(place)


def density(analysis: Analysis, method: Method, names: list[str]) -> DensityMesh:
    """The density of these parameters by `quadrature` or `nuts`, with any others integrated out.

    The quadrature grid follows ridges and respects bounds, so where nothing is integrated out it is the mesh.
    """
    attempt = analysis.best_attempt(method)
    is_usual_grid = isinstance(attempt, Quadrature) and attempt.rule == RULES[129] and not attempt.recentre
    if len(analysis.problem.model.free) == 2 and is_usual_grid:
        attempt = Quadrature(RULES[257])  # a contour is straight between nodes, so it needs more than an integral does
    state = analysis.state(attempt)
    if method.is_random:
        draws = [state.parameters[name].ravel() for name in names]
        return _histogram(draws, np.full(draws[0].size, 1 / draws[0].size))
    grids = state.pieces
    if len(grids) > 1:
        placed = [_placed(*piece)[0] for piece in zip(analysis.problem.pieces, grids, strict=True)]
        logs = np.concatenate([np.ravel(grid.log_weight + grid.log_normaliser) for grid in grids])
        return _histogram([np.ravel([linked[name] for linked in placed]) for name in names], softmax(logs))
    (grid,) = grids
    linked, log_jacobian = _placed(analysis.problem, grid)
    coordinates = [linked[name] for name in names]
    weight = np.exp(grid.log_weight)
    if len(names) < len(grid.x):
        *points, weight = _between_slices([*coordinates, weight], weight > 1e-9)
        return _histogram(points, weight / weight.sum())
    with np.errstate(all="ignore"):
        log_widths = [np.log(np.gradient(x, axis=-1)) for x in grid.x]
        log_volume = sum(each.reshape(each.shape + (1,) * (weight.ndim - each.ndim)) for each in log_widths)
        log_density = grid.log_weight - log_volume - log_jacobian
    usable = np.isfinite(log_density)
    floor = log_density[usable].max() - 50
    return DensityMesh(coordinates, np.maximum(np.where(usable, log_density, floor), floor), weight)


def _between_slices(arrays: list[NDArray], kept: NDArray) -> list[NDArray]:
    """Each array at several steps from one slice of the grid to the next. The slices alone would leave stripes."""
    both = kept[:-1] & kept[1:]
    steps = np.arange(_STEPS)[:, None] / _STEPS
    return [(each[:-1][both] * (1 - steps) + each[1:][both] * steps).ravel() for each in arrays]


def _histogram(points: list[NDArray], weight: NDArray) -> DensityMesh:
    """A smoothed density from weighted points. The weights stay unsmoothed, and set the heights of contours."""
    ranges = [np.quantile(each, [_UNSEEN, 1 - _UNSEEN], weights=weight, method="inverted_cdf") for each in points]
    mass, edges = np.histogramdd(points, _BINS, [(low, high) for low, high in ranges], weights=weight)
    smooth = gaussian_filter(mass, _BLUR, mode="reflect")
    mesh = np.meshgrid(*[(each[1:] + each[:-1]) / 2 for each in edges], indexing="ij")
    return DensityMesh(list(mesh), np.log(smooth + 1e-12), mass, smoothed=True)
