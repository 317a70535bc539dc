"""Reliability and hazard against time, beside what the data say without a model."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from jaxweibull.analysis.family_ranking import FamilyRanking
from jaxweibull.analysis.fitting import Fit
from jaxweibull.analysis.posteriors import Posterior
from jaxweibull.data.lifedata import LifeData
from jaxweibull.report import bands, canvas, empirical, turnbull

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WIDE = 1_000  # values that span a larger ratio go on a log axis
_NARROW = 1.5  # and times that span a smaller one on an axis that leaves out 0
_MOST_MARKS = 200  # censored rows; with more, none is marked


def reliability(
    result: Fit | Posterior, ax: Axes | None = None, *, level: float = 0.95, kind: str | None = None
) -> Axes:
    """The reliability curve with a pointwise band, beside the Kaplan-Meier or Turnbull estimate.

    Args:
        result: What `fit` or `posterior` returned. An exact posterior's line is its median.
        ax: Where to draw. By default, a new figure.
        level: The band's probability at each time.
        kind: The band's kind of interval, as for the result's `interval`. The legend names it.

    Returns:
        The axes drawn on.

    Raises:
        NoEstimateError: There is no maximum, or no posterior.

    Examples:
        >>> import jaxweibull as jw
        >>> fit = jw.fit(jw.datasets.load("insulating-fluid"))
        >>> jw.plot.reliability(fit, level=0.9).get_title()
        'Reliability: insulating-fluid'
    """
    canvas.require("reliability", result, (Fit, Posterior), "fit or posterior")
    bands.require_estimate(result)
    times = _times(result.data, from_zero=not bands.has_threshold(result))
    curve = bands.curve(result, "reliability", times, level, kind)
    ax = canvas.axes(ax)
    curve.draw(ax)
    return observed_reliability(result.data, ax, bands.observed(result) if result.data.kinds else None)


def families(ranking: FamilyRanking, ax: Axes | None = None) -> Axes:
    """The fitted reliability of each of the best eight families, beside the Kaplan-Meier or Turnbull estimate.

    Args:
        ranking: What `rank_families` returned.
        ax: Where to draw. By default, a new figure.

    Returns:
        The axes drawn on.

    Examples:
        >>> import jaxweibull as jw
        >>> ranking = jw.rank_families(jw.datasets.load("ball-bearings"), ["weibull", "lognormal"])
        >>> jw.plot.families(ranking).get_title()
        'Reliability: ball-bearings'
    """
    canvas.require("families", ranking, FamilyRanking, "rank_families")
    best, *_ = ranking.fits.values()
    data = ranking.data
    bands.require_estimate(best)
    ax = canvas.axes(ax)
    span = _times(data, from_zero=True)
    times = np.interp(np.linspace(0, len(span) - 1, 128), range(len(span)), span)
    fitted = [(name, fit) for name, fit in ranking.fits.items() if fit.status == "ok"]
    for (name, fit), style in zip(fitted, ["-", "--", "-.", ":"] * 2, strict=False):
        log_cumulative_hazard = -bands.at_maximum(fit, "reliability", times)
        surviving = np.exp(-np.exp(np.minimum(log_cumulative_hazard, 10)))
        ax.plot(times, surviving, style, lw=1.4, label=f"{name}, AIC {fit.aic:.1f}")
    return observed_reliability(data, ax, bands.observed(best) if data.kinds else None)


def observed_reliability(data: LifeData, ax: Axes, steps: turnbull.Steps | None = None) -> Axes:
    """The nonparametric estimate with a mark where units were censored, and the labels of a reliability plot.

    `steps` is Turnbull's estimate, if at hand. It is used for data with intervals, truncation or weights.
    """
    span = _times(data, from_zero=True)
    start = span[0] if _is_wide(data) else 0.0
    censored = data.times[~data.failed & (data.times > 0)]
    if data.kinds:  # the data do not say how it falls within a cell, so it is drawn straight across
        steps = steps or turnbull.estimate(data)
        times = steps.upper
        surviving = np.r_[steps.at_start, steps.after]
        shown = canvas.thinned(len(times))
        censored = censored[censored > steps.start]
        x = np.r_[steps.start, np.c_[steps.lower, times][shown].ravel(), data.times[-1]]
        y = np.r_[surviving[0], np.c_[steps.before, steps.after][shown].ravel(), surviving[-1]]
        ax.plot(np.maximum(x, start / 2), y, color=canvas.DATA, lw=1, label=steps.label)
    else:
        times, estimate = empirical.kaplan_meier(data)
        surviving = np.r_[1.0, estimate]
        shown = canvas.thinned(len(times))
        x = np.r_[start / 2, times[shown], data.times[-1]]
        y = np.r_[1.0, estimate[shown], surviving[-1]]
        ax.plot(x, y, drawstyle="steps-post", color=canvas.DATA, lw=1, label="Kaplan-Meier")
    if 0 < len(censored) <= _MOST_MARKS:
        heights = surviving[np.searchsorted(times, censored, side="right")]
        ax.plot(censored, heights, "x", color=canvas.DATA, ms=4, label="Censored")
    _time_axis(ax, data, span)
    if 1 - 1e-3 < ax.dataLim.ymin < 1:  # plain labels would all read 1.000
        ax.yaxis.set_major_formatter(lambda value, _: f"1 - {1 - value:.3g}" if value < 1 - 1e-15 else "1")
    elif ax.dataLim.ymin == 1:
        ax.set_ylim(0, 1.05)
    return canvas.finish(ax, "Reliability", "Time", "Reliability", data.name)


def hazard(result: Fit | Posterior, ax: Axes | None = None, *, level: float = 0.95, kind: str | None = None) -> Axes:
    """The hazard curve with a pointwise band, beside the observed failures per unit of time on test.

    The observed rate is taken over intervals that hold about equally many failures.

    Args:
        result: What `fit` or `posterior` returned. An exact posterior's line is its median.
        ax: Where to draw. By default, a new figure.
        level: The band's probability at each time.
        kind: The band's kind of interval, as for the result's `interval`. The legend names it.

    Returns:
        The axes drawn on.

    Raises:
        NoEstimateError: There is no maximum, or no posterior.

    Examples:
        >>> import jaxweibull as jw
        >>> fit = jw.fit(jw.datasets.load("insulating-fluid"))
        >>> jw.plot.hazard(fit, kind="wald").get_title()
        'Hazard: insulating-fluid'
    """
    canvas.require("hazard", result, (Fit, Posterior), "fit or posterior")
    bands.require_estimate(result)
    data = result.data
    curve = bands.curve(result, "hazard", _times(data, from_zero=False), level, kind)
    if data.kinds:
        steps = bands.observed(result)
        edges, rates = turnbull.failure_rates(steps)
        label = f"Mean hazard by {steps.name}"
    else:  # where the axis leaves out the long wait for the first failure, so does the observed rate
        edges, rates = empirical.failure_rates(data, curve.times[0] if _is_narrow(data) else 0.0)
        label = "Observed failures per time on test"
    if _is_wide(data) and edges[0] == 0:
        edges[0] = curve.times[0] / 2

    ax = canvas.axes(ax)
    values = np.r_[curve.centre, rates]
    values = values[np.isfinite(values) & (values > 0)]
    ends = np.sort(np.r_[0.0, curve.upper[np.isfinite(curve.upper)]])
    # The axis holds the lines and at least half of the band, but is not stretched for a spike in the band.
    highest = values.max(initial=0)
    top = max(highest, ends[len(ends) // 2], min(ends[-1], 4 * highest)) or 1.0
    curve._replace(upper=np.minimum(curve.upper, 1e3 * top)).draw(ax)  # an unbounded end runs off the top
    ax.stairs(rates, edges, baseline=None, color=canvas.DATA, label=label)
    _time_axis(ax, data, curve.times)
    if len(values) and values.max() > _WIDE * values.min():
        canvas.log_scale(ax, "y", values.min() / 3, 1.5 * top)
    else:
        ax.set_ylim(0, 1.05 * top)
    return canvas.finish(ax, "Hazard", "Time", "Hazard", data.name)


def _first_and_last(data: LifeData) -> tuple[float, float]:
    """The first failure, or the largest time if there is none, and the largest time."""
    return data.times[data.failed].min(initial=data.times[-1]), data.times[-1]


def _is_wide(data: LifeData) -> bool:
    """Whether the times need a log axis. The earliest 5% of failures are ignored: a large sample has some near 0."""
    failures = data.times[data.failed]
    return len(failures) > 0 and data.times[-1] > _WIDE * failures[len(failures) // 20]


def _is_narrow(data: LifeData) -> bool:
    first, last = _first_and_last(data)
    return first < last < _NARROW * first


def _times(data: LifeData, from_zero: bool) -> NDArray:
    """Where to compute a curve: up to the largest time, and most closely where it bends most."""
    first, last = _first_and_last(data)
    if _is_wide(data) or _is_narrow(data):
        return np.geomspace(first, last, bands.KNOTS)
    start = 0.0 if from_zero or first == last else first
    times = start + (last - start) * np.linspace(0, 1, bands.KNOTS) ** 1.5
    return times[times > 0]


def _time_axis(ax: Axes, data: LifeData, times: NDArray) -> None:
    first, last = times[0], times[-1]
    if _is_wide(data):
        canvas.log_scale(ax, "x", first / 1.5, last * 1.5)
    else:
        start = first - 0.03 * (last - first) if _is_narrow(data) else 0.0
        ax.set_xlim(start, last + 0.03 * (last - start))
