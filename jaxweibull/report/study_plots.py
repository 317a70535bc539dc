"""Plots of a simulation study."""

from __future__ import annotations

import textwrap
from collections.abc import Callable
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from jaxweibull.analysis.screen import MAXIMA
from jaxweibull.errors import InputError, unknown, whole_number
from jaxweibull.inference.status import has_number
from jaxweibull.report import canvas
from jaxweibull.studies.result import StudyResult
from jaxweibull.tables import cell

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BARS = 1.96  # Monte Carlo standard errors on each side
MOST_NAMED = 40  # designs; beyond that they are numbered
_WIDE = 20  # values that span a larger ratio go on a log axis
_MARKERS = "os^DvPX"


def mse(result: StudyResult, ax: Axes | None = None, *, quantity: str | None = None) -> Axes:
    """Each estimator's mean squared error by design, with 95% Monte Carlo error bars.

    Args:
        result: What `simulate` or `load` returned.
        ax: Where to draw. By default, a new figure.
        quantity: Which of the study's quantities. By default the first.

    Returns:
        The axes drawn on.

    Examples:
        >>> import jaxweibull as jw
        >>> study = jw.Study(truths={"shape": 1.5, "scale": 1.5}, schemes="0*9,10", methods="maximum")
        >>> jw.plot.mse(jw.simulate(study), quantity="scale").get_title()
        'Mean squared error: scale'
    """
    quantity = _quantity("mse", result, quantity)
    rows = _rows(result, quantity).drop_duplicates(["design", "prior", "objective", "method", "loss"])
    ax = _by_design(ax, result, rows, "mse", "valid", [_name(row, rows) for row in rows.to_dict("records")])
    fit_scale(ax, rows["mse"])
    x = "MSE, with 95% Monte Carlo error bars"
    return canvas.finish(ax, "Mean squared error", x, "", quantity, **canvas.legend_beside())


def coverage(result: StudyResult, ax: Axes | None = None, *, quantity: str | None = None) -> Axes:
    """How often each interval held the truth, by design, with 95% Monte Carlo error bars.

    Args:
        result: What `simulate` or `load` returned, for a study with `intervals`.
        ax: Where to draw. By default, a new figure.
        quantity: Which of the study's quantities. By default the first.

    Returns:
        The axes drawn on.

    Examples:
        >>> import jaxweibull as jw
        >>> study = jw.Study(truths={"shape": 1.5, "scale": 1.5}, schemes="0*9,10", methods="maximum")
        >>> result = jw.simulate(study.replace(intervals=["wald"]))
        >>> jw.plot.coverage(result).get_title()
        'Coverage: shape'
    """
    quantity = _quantity("coverage", result, quantity)
    rows = _rows(result, quantity)
    if "coverage" not in rows:
        raise InputError('This study measured no intervals. Run it with intervals=["default"].')
    rows = rows[rows["interval"].notna()].drop_duplicates(["design", "prior", "objective", "method", "interval"])
    names = [f"{_name(row | {'loss': None}, rows)}, {row['interval']}" for row in rows.to_dict("records")]
    ax = _by_design(ax, result, rows, "coverage", "intervals", names)
    level = result._layout.level
    ax.axvline(level, color="0.4", linestyle="--", lw=1, label=f"Nominal {canvas.percent(level)}")
    x = "Coverage, with 95% Monte Carlo error bars"
    return canvas.finish(ax, "Coverage", x, "", quantity, **canvas.legend_beside())


def approximation(result: StudyResult, ax: Axes | None = None, *, quantity: str | None = None, design: int = 0) -> Axes:
    """Each approximate Bayes estimate against the exact one from the same sample, for one design.

    It draws the design's first 2,000 samples.

    Args:
        result: What `simulate` or `load` returned, for a study with an exact method beside another.
        ax: Where to draw. By default, a new figure.
        quantity: Which of the study's quantities. By default the first.
        design: The design's position in the study, from 0.

    Returns:
        The axes drawn on.

    Examples:
        >>> import jaxweibull as jw
        >>> methods = ["lindley", "quadrature"]
        >>> study = jw.Study(truths={"shape": 1.5, "scale": 1.5}, schemes="0*9,10", methods=methods, replications=20)
        >>> jw.plot.approximation(jw.simulate(study)).get_title()
        'Approximation against exact: shape'
    """
    quantity = _quantity("approximation", result, quantity)
    layout = result._layout
    design = whole_number("design", design, 0, len(layout.designs) - 1)
    rows = _rows(result, quantity)
    return against_exact(result, quantity, design, lambda each: _name(each, rows), _designs(result)[design], ax)


def against_exact(
    result: StudyResult,
    quantity: str,
    design: int,
    name_of: Callable[[dict[Any, Any]], str],
    design_name: str,
    ax: Axes | None,
) -> Axes:
    """`approximation`, with the caller's names for the estimators and the design."""
    layout = result._layout
    pairs = {
        name_of(estimator): (index, partner)
        for index, (estimator, partner) in enumerate(zip(layout.estimators, layout.partners, strict=True))
        if partner is not None and estimator["quantity"] == quantity
    }
    if not pairs:
        raise InputError("This study has no approximation beside an exact method. Run lindley with quadrature, say.")
    estimates = _first_estimates(result, design)
    drawn = {name: estimates[list(pair)] for name, pair in pairs.items()}
    drawn = {name: values[:, np.isfinite(values).all(axis=0)] for name, values in drawn.items()}
    everything = np.concatenate(list(drawn.values()), axis=1)
    if not everything.size:
        raise InputError(f"No sample drawn has both an approximate and an exact estimate of {quantity}.")

    ax = canvas.axes(ax)
    for (name, (approximate, partner)), marker in zip(drawn.items(), cycle(_MARKERS), strict=False):
        absent = estimates.shape[1] - len(partner)
        label = name + (f" ({absent:,} with no pair)" if absent else "")
        ax.plot(
            partner, approximate, marker, ms=3, mew=0, alpha=0.5, label=label, rasterized=everything.shape[1] > 2000
        )
    low, high = everything.min(), everything.max()
    ax.plot([low, high], [low, high], color=canvas.DATA, lw=1, label="Equal")
    if 0 < _WIDE * low < high:
        for which in "xy":
            canvas.log_scale(ax, which, low / 1.2, high * 1.2)
    samples = f"{estimates.shape[1]:,} samples"
    if estimates.shape[1] < result.replications:
        samples = f"the first {samples}"
    x = f"Exact estimate, in {samples} of {design_name}"
    return canvas.finish(ax, "Approximation against exact", x, "Approximate estimate", quantity, markerscale=2)


def _first_estimates(result: StudyResult, design: int) -> np.ndarray:
    """A design's first replications, by estimator, without loading the rest."""
    count = min(result.replications, canvas.MOST_POINTS)
    estimates = np.full((len(result._layout.estimators), count), np.nan)
    left = count
    for span, block in result._kept():
        if span.design == design and span.start < count:
            size = min(span.stop, count) - span.start
            values = np.where(has_number(block["cause"][:, :size]), block["value"][:, :size], np.nan)
            estimates[:, span.start : span.start + size] = values
            left -= size
        if not left:
            break
    return estimates


def _quantity(plot: str, result: StudyResult, quantity: str | None) -> str:
    canvas.require(plot, result, StudyResult, "simulate")
    present = list(dict.fromkeys(estimator["quantity"] for estimator in result._layout.estimators))
    if quantity is not None and quantity not in present:
        raise unknown("quantity", quantity, present)
    return present[0] if quantity is None else quantity


def _rows(result: StudyResult, quantity: str) -> pd.DataFrame:
    """The summary of one quantity, always with a column `prior`, and with the design's position as `design`."""
    rows = result.summary()
    rows["prior"] = rows.get("prior")
    rows["design"] = np.arange(len(rows)) // len(result._layout.estimators)
    return rows[rows["quantity"] == quantity]


def _name(estimator: dict[Any, Any], rows: pd.DataFrame) -> str:
    """An estimator's name, without the objective and the loss if the study has only the usual ones."""
    if estimator["method"] == "maximum":
        return MAXIMA[estimator["objective"]]
    name = estimator["method"]
    if estimator["objective"] == "spacings":
        name += " on spacings"
    if estimator.get("prior"):
        name += f", {estimator['prior']}"
    if estimator["loss"] and set(rows["loss"].dropna()) != {"squared"}:
        name += f", {estimator['loss']}"
    return name


def _designs(result: StudyResult) -> list[str]:
    """Each design's scheme, and the true values that differ between designs."""
    designs = pd.DataFrame(map(result._layout.truth, range(len(result._layout.designs))))
    varied = [name for name in designs if designs[name].nunique() > 1]
    return [
        "; ".join([_shortened(cell(result._layout.label(index))), *(f"{name} {cell(row[name])}" for name in varied)])
        for index, row in enumerate(designs.to_dict("records"))
    ]


def _shortened(scheme: str) -> str:
    return " ".join(part if len(part) <= 24 else f"{part[:12]}...{part[-9:]}" for part in scheme.split(" "))


def _by_design(
    ax: Axes | None, result: StudyResult, rows: pd.DataFrame, statistic: str, count: str, names: list[str]
) -> Axes:
    """A row of the plot for each design, and in it a point for each name. `count` is the column of samples used."""
    if not np.isfinite(rows[statistic]).any():
        raise InputError(f"There is nothing to draw: no estimator has a finite {statistic} in this study.")
    designs = _designs(result)
    series = list(rows.groupby(np.array(names), sort=False))
    ax = canvas.axes(ax, height=float(np.clip(1.5 + len(designs) * (0.15 + 0.08 * len(series)), 3.5, 12)))
    for index, (name, own) in enumerate(series):
        used = own[count].min() / result.replications
        label = str(name) + (f"\n(as few as {np.floor(1000 * used) / 10:g}% of samples)" if used < 1 else "")
        label = "\n".join(textwrap.fill(line, 30) for line in label.splitlines())
        points(ax, own, statistic, index, len(series), label)
    design_axis(ax, designs)
    return ax


def points(ax: Axes, rows: pd.DataFrame, statistic: str, index: int, count: int, label: str = "") -> Any:
    """Series `index` of `count`: a point with error bars in the row of each design. Returns its handle for a legend."""
    rows = rows[np.isfinite(rows[statistic])]
    y = rows["design"].to_numpy() + 0.7 * ((index + 0.5) / count - 0.5)
    errors = _BARS * np.nan_to_num(rows[f"{statistic}_mcse"].to_numpy(), posinf=0)
    style: dict[str, Any] = {"fmt": _MARKERS[index % len(_MARKERS)], "color": f"C{index % 10}"}
    return ax.errorbar(rows[statistic].to_numpy(), y, xerr=errors, ms=4, lw=1, capsize=2, label=label, **style)


def design_axis(ax: Axes, designs: list[str], labelled: bool = True) -> None:
    """A row for each design, the first at the top."""
    if not labelled:
        ax.set_yticks([])
    elif len(designs) <= MOST_NAMED:
        ax.set_yticks(range(len(designs)), designs, parse_math=False, fontsize="small")
    else:
        ax.yaxis.set_major_formatter("design {x:.0f}")
    ax.set_ylim(len(designs) - 0.5, -0.5)


def fit_scale(ax: Axes, values: pd.Series) -> None:
    """Make the x axis logarithmic if the values call for it."""
    values = values[np.isfinite(values) & (values > 0)]
    if values.max() > _WIDE * values.min():
        canvas.log_scale(ax, "x", values.min() / 2, values.max() * 2)
