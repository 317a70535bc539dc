"""Plots in which a good fit is a straight line: Weibull paper, P-P and Q-Q."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from jaxweibull.analysis.fitting import Fit
from jaxweibull.errors import InputError
from jaxweibull.report import bands, canvas, several_plots, weibull_paper

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WIDE = 100  # values that span a larger ratio go on log axes


def probability(fit: Fit, ax: Axes | None = None, *, level: float = 0.95, kind: str | None = None) -> Axes:
    """The failures on Weibull paper, with the fitted distribution and a pointwise band.

    The positions are median ranks, (rank - 0.3) / (units + 0.4), with Johnson's adjustment of the ranks for
    censoring. With intervals, truncation or weights they come from Turnbull's or Kaplan and Meier's estimate.
    Only a two-parameter Weibull is straight on this paper; another model is drawn as a curve.
    A fit to groups, failure modes or stress levels has a line for each, and no band.

    Tied failures share one point at their mean rank. At most 2,000 points are drawn, most closely in the tails.
    The vertical axis takes fractions, so `ax.axhline(0.1)` marks the B10 life.

    Args:
        fit: What `fit` returned.
        ax: Where to draw. By default, a new figure.
        level: The band's probability at each time.
        kind: The band's kind of interval, as for `Fit.interval`. The legend names it.

    Returns:
        The axes drawn on.

    Raises:
        NoEstimateError: The fit has no maximum.

    Examples:
        >>> import jaxweibull as jw
        >>> fit = jw.fit(jw.datasets.load("insulating-fluid"))
        >>> jw.plot.probability(fit).get_title()
        'Weibull probability plot: insulating-fluid'
    """
    if isinstance(fit, Fit) and fit._analysis.problem.sample.given is not None:
        return several_plots.lines(fit, ax)
    times, positions, label = _points("probability", fit)
    first, last = times[0], fit.data.times[-1]
    margin = (last / first) ** 0.05 if last > first else 2.0
    knots = np.geomspace(first if bands.has_threshold(fit) else first / margin, last * margin, bands.KNOTS)
    curve = bands.curve(fit, "reliability", knots, level, kind)
    centre, lower, upper = np.clip([_failing(fit, knots), 1 - curve.upper, 1 - curve.lower], *weibull_paper.EDGES)

    ax = canvas.axes(ax)
    curve._replace(centre=centre, lower=lower, upper=upper).draw(ax)
    ax.plot(times, positions, "o", color=canvas.DATA, ms=_marker_size(times), label=label)
    canvas.log_scale(ax, "x", first / margin, last * margin)
    weibull_paper.axis(ax, positions, centre)
    return canvas.finish(ax, "Weibull probability plot", "Time", "Fraction failed", fit.data.name, loc="upper left")


def pp(fit: Fit, ax: Axes | None = None) -> Axes:
    """A P-P plot: the fitted probability of failure at each failure time, against its position in `probability`.

    Args:
        fit: What `fit` returned.
        ax: Where to draw. By default, a new figure.

    Returns:
        The axes drawn on.

    Examples:
        >>> import jaxweibull as jw
        >>> fit = jw.fit(jw.datasets.load("insulating-fluid"))
        >>> jw.plot.pp(fit).get_title()
        'P-P plot: insulating-fluid'
    """
    times, positions, label = _points("pp", fit)
    ax = _against(canvas.axes(ax), positions, _failing(fit, times), label, logarithmic=False)
    return canvas.finish(ax, "P-P plot", "Observed fraction failed", bands.fit_name(fit), fit.data.name)


def qq(fit: Fit, ax: Axes | None = None) -> Axes:
    """A Q-Q plot: each failure time, against the fitted quantile at its position in `probability`.

    Args:
        fit: What `fit` returned.
        ax: Where to draw. By default, a new figure.

    Returns:
        The axes drawn on.

    Examples:
        >>> import jaxweibull as jw
        >>> fit = jw.fit(jw.datasets.load("insulating-fluid"))
        >>> jw.plot.qq(fit).get_title()
        'Q-Q plot: insulating-fluid'
    """
    times, positions, label = _points("qq", fit)
    linked = bands.at_maximum(fit, "quantile", positions)
    quantiles = np.exp(linked) if fit._model.family.positive_times else linked
    wide = quantiles[0] > 0 and times[-1] > _WIDE * times[0]
    ax = _against(canvas.axes(ax), quantiles, times, label, logarithmic=wide)
    return canvas.finish(ax, "Q-Q plot", f"Quantile of the {bands.fit_name(fit)}", "Failure time", fit.data.name)


def _points(plot: str, fit: Fit) -> tuple[NDArray, NDArray, str]:
    """The failure times to draw, their positions, and their label."""
    canvas.require(plot, fit, Fit, "fit")
    bands.require_estimate(fit)
    times, positions, label = weibull_paper.points(fit.data, bands.observed(fit) if fit.data.kinds else None)
    if not len(times):
        raise InputError("There is no failure to draw at a fraction failed between 0 and 1.")
    shown = canvas.thinned(len(times))
    return times[shown], positions[shown], label + canvas.thinning_note(len(shown), len(times))


def _failing(fit: Fit, times: NDArray) -> NDArray:
    """The fitted probability of failure by each time. One minus the reliability would lose a small one."""
    return weibull_paper.fraction(-bands.at_maximum(fit, "reliability", times))


def _marker_size(points: NDArray) -> float:
    return 4 if len(points) <= 100 else 2


def _against(ax: Axes, x: NDArray, y: NDArray, label: str, logarithmic: bool) -> Axes:
    """The points, with the diagonal on which a perfect fit would put them."""
    low, high = min(x.min(), y.min()), max(x.max(), y.max())
    ax.plot([low, high], [low, high], lw=1, label="Perfect fit (no band)")
    ax.plot(x, y, "o", color=canvas.DATA, ms=_marker_size(x), label=label)
    if logarithmic:
        for which in "xy":
            canvas.log_scale(ax, which, low / 1.5, high * 1.5)
    return ax
