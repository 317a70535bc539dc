"""The posterior of the parameters, with each method's estimate marked on it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxweibull.analysis import rows
from jaxweibull.analysis.answers import Analysis
from jaxweibull.analysis.posteriors import Posterior
from jaxweibull.analysis.screen import MAXIMA
from jaxweibull.errors import InputError, unknown
from jaxweibull.inference.estimators import combine
from jaxweibull.inference.methods import exact_method, parse_method
from jaxweibull.model.objectives import why_no_spacings
from jaxweibull.model.quantities import parse_quantities
from jaxweibull.model.words import listed
from jaxweibull.report import canvas
from jaxweibull.report.densities import DensityMesh, density

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_REGIONS = (0.95, 0.8, 0.5)
_SHADES = ("#deebf7", "#bdd7ee", "#92bfe0")
_STYLES = (("o", "C1", ":"), ("s", "C2", "-."), ("^", "C3", "--"), ("+", "k", "-"))
_IN_VIEW = 0.98  # the probability of the region that the axes must hold
_LARGEST_LOG = 300.0  # matplotlib needs room beyond an axis's end


class _Mark(NamedTuple):
    """An estimate of the parameters drawn, or None with the status in the label."""

    label: str
    values: list[float] | None


def contours(posterior: Posterior, ax: Axes | None = None, *, parameters: Sequence[str] | None = None) -> Axes:
    """The exact posterior's 50%, 80% and 95% regions, with the ML, MPS, Lindley and exact estimates.

    The regions are those of highest density on the axes drawn, which are logarithmic for a positive parameter.
    They come from quadrature whatever the posterior's method, or from NUTS beyond three free parameters. With one
    free parameter the plot is its density. An estimate that does not exist is named in the legend.

    The exact mark is the posterior mean, or the median where there is no mean. With three or more free parameters
    the regions come from a smoothed histogram, so they are approximate.

    Args:
        posterior: What `posterior` returned.
        ax: Where to draw. By default, a new figure.
        parameters: The two to draw, by default the first two that are free. Others are integrated out.

    Returns:
        The axes drawn on.

    Raises:
        NoEstimateError: The posterior is improper.

    Examples:
        >>> import jaxweibull as jw
        >>> posterior = jw.posterior(jw.datasets.load("insulating-fluid"))
        >>> jw.plot.contours(posterior).get_title()
        'Posterior: insulating-fluid'
    """
    canvas.require("contours", posterior, Posterior, "posterior")
    analysis = posterior._analysis
    model = posterior._model
    names = _names(parameters, model.free)
    exact = exact_method(model)
    rows.require(analysis, parse_method(exact))
    mesh = density(analysis, parse_method(exact), names)
    marks = list(_marks(analysis, exact, names))
    logged = [model.family.is_positive(name) for name in names]
    nodes = [_unlinked(each, log) for each, log in zip(mesh.coordinates, logged, strict=True)]

    ax = canvas.axes(ax)
    if len(names) == 2:
        _regions(ax, mesh, nodes)
    else:
        _curve(ax, mesh, nodes)
    for (label, values), (marker, colour, dashes) in zip(marks, _STYLES, strict=True):
        if values is None:
            canvas.remark(ax, label)
        elif len(values) == 2:
            ax.plot(*values, marker, color=colour, mfc="none", mew=1.6, ms=11 if marker == "+" else 7, label=label)
        else:
            ax.axvline(values[0], color=colour, linestyle=dashes, lw=1.3, label=label)
    core = mesh.log_density >= mesh.height(_IN_VIEW)
    for index, log in enumerate(logged):
        marked = np.array([mark.values[index] for mark in marks if mark.values])
        seen = np.r_[mesh.coordinates[index][core], np.log(marked[marked > 0]) if log else marked]
        margins = np.array([-0.05, 0.25]) * np.ptp(seen)  # with room for the legend
        low, high = _unlinked(np.array([seen.min(), seen.max()]) + margins, log)
        if log:
            canvas.log_scale(ax, "xy"[index], low, high)
        else:
            ax.set(**{f"{'xy'[index]}lim": (low, high)})
    density_label = f"Density of log {names[0]}" if logged[0] else f"Density of {names[0]}"
    y = names[1] if len(names) == 2 else density_label
    return canvas.finish(ax, "Posterior", names[0], y, posterior.data.name)


def _names(parameters: Sequence[str] | None, free: tuple[str, ...]) -> list[str]:
    if parameters is None:
        return list(free[:2])
    names = listed(parameters)
    for name in names:
        if name not in free:
            raise unknown("free parameter", name, free)
    if len(set(names)) != len(names) or len(names) != min(2, len(free)):
        raise InputError(f"parameters must name two different free parameters, from: {', '.join(free)}.")
    return names


def _unlinked(values: NDArray, log: bool) -> NDArray:
    """From the mesh's scale to the parameter's own, within what matplotlib can draw."""
    values = np.nan_to_num(values, posinf=1e100, neginf=-1e100)
    return np.exp(np.clip(values, -_LARGEST_LOG, _LARGEST_LOG)) if log else values


def _regions(ax: Axes, mesh: DensityMesh, nodes: list[NDArray]) -> None:
    heights = np.array([*map(mesh.height, _REGIONS), mesh.log_density.max() + 1])
    heights += 1e-9 * np.arange(len(heights))  # on a flat top they would be equal
    ax.contourf(*nodes, mesh.log_density, heights, colors=_SHADES)
    ax.contour(*nodes, mesh.log_density, heights[:-1], colors="C0", linewidths=0.7, linestyles="solid")
    label = f"{', '.join(map(canvas.percent, reversed(_REGIONS)))} regions"
    if mesh.smoothed:
        label += " (smoothed)"
    ax.fill([], [], color=_SHADES[1], label=label)


def _curve(ax: Axes, mesh: DensityMesh, nodes: list[NDArray]) -> None:
    values = np.exp(mesh.log_density - mesh.log_density.max())
    values /= abs(np.trapezoid(values, mesh.coordinates[0]))
    inside = mesh.log_density >= mesh.height(_REGIONS[0])
    ax.plot(nodes[0], values, color="C0")
    ax.fill_between(nodes[0], values, where=inside, color=_SHADES[0], label=f"{canvas.percent(_REGIONS[0])} region")
    ax.set_ylim(0, 1.05 * values.max())


def _marks(analysis: Analysis, exact: str, names: list[str]) -> Iterator[_Mark]:
    """ML, MPS, Lindley's posterior mean, and the exact mean or, where that is infinite, the median."""
    own = analysis.problem.objective
    for objective in dict.fromkeys(("likelihood", "spacings", own)):
        label = MAXIMA[objective]
        if objective == "spacings" and why_no_spacings(analysis.problem.sample):
            yield _Mark(f"{label} (does not apply)", None)
            continue
        on_objective = analysis if objective == own else Analysis(analysis.modelled, objective, None, analysis.seed)
        yield _mark(label, on_objective, "maximum", "squared", names)
    yield _mark("Lindley", analysis, "lindley", "squared", names)
    mean = _mark("Exact mean", analysis, exact, "squared", names)
    yield mean if mean.values else _mark("Exact median", analysis, exact, "absolute", names)


def _mark(label: str, analysis: Analysis, method: str, loss: str, names: list[str]) -> _Mark:
    problem = analysis.problem
    wanted = parse_quantities(names, problem.model)
    try:
        estimators = combine(problem.model, problem.prior, problem.objective, method, loss, wanted)
    except InputError:
        estimators = []
    if len(estimators) < len(names):
        return _Mark(f"{label} (does not apply)", None)
    answers = [analysis.answer(estimator) for estimator in estimators]
    values = [answer.value for answer in answers]
    doubts = {answer.cause.status for answer in answers} - {"ok"}
    if doubts:
        label += f" ({', '.join(sorted(doubts))})"
    return _Mark(label, values if np.isfinite(values).all() else None)
