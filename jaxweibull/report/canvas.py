"""What every plot needs: axes, readable log scales, and labels in which users' text stays text."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxweibull.errors import InputError
from jaxweibull.tables import cell

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from numpy.typing import NDArray

MOST_POINTS = 2_000
DATA = "0.15"  # the colour of what is observed


def require(plot: str, result: object, kinds: type | tuple[type, ...], makers: str) -> None:
    """Refuse a result of another kind than the plot draws. `makers` names the functions that return the right kind."""
    if not isinstance(result, kinds):
        raise InputError(f"{plot} draws the result of {makers}, not a {type(result).__name__}.")


def axes(ax: Axes | None, height: float = 4.4) -> Axes:
    """`ax`, or the axes of a new figure."""
    from matplotlib.axes import Axes

    if ax is None:
        import matplotlib.pyplot as plt

        return plt.subplots(figsize=(6.4, height), layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise InputError(f"ax must be one matplotlib Axes, not a {type(ax).__name__}.")
    return ax


def legend_beside() -> dict[str, Any]:
    """The options of `finish` that put the legend to the right of the axes."""
    return {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "borderaxespad": 0}


def finish(ax: Axes, title: str, x: str, y: str, topic: str = "", **legend: Any) -> Axes:
    """Add the labels and the legend. A `$` in any of them is a dollar sign, not the start of a formula."""
    title = f"{title}: {cell(topic)[:80]}" if topic else title
    ax.set_title(textwrap.fill(title, 64), parse_math=False)
    ax.set_xlabel(cell(x), parse_math=False)
    ax.set_ylabel(cell(y), parse_math=False)
    ax.grid(True, alpha=0.3)
    ax.set_axisbelow(True)
    for text in ax.legend(**({"fontsize": "small", "loc": "best"} | legend)).get_texts():
        text.set_parse_math(False)
    return ax


def remark(ax: Axes, text: str) -> None:
    """A line in the legend with nothing drawn for it."""
    ax.plot([], [], " ", label=text)


def log_scale(ax: Axes, which: str, low: float, high: float) -> None:
    """Make the `x` or `y` axis logarithmic from `low` to `high`, with plain numbers however short its span."""
    from matplotlib import ticker

    ax.set(**{f"{which}scale": "log", f"{which}lim": (low, high)})
    axis: Axis = getattr(ax, f"{which}axis")
    decades = np.log10(high) - np.log10(low)
    if decades < 3.5:
        is_cramped = which == "x" and ax.bbox.width / ax.figure.dpi < decades  # less than an inch for each
        steps = (1, 2, 5) if decades < 2.5 and not is_cramped else (1, 3)
        axis.set_major_locator(ticker.MaxNLocator(6) if decades < 0.9 else ticker.LogLocator(subs=steps))
        axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: _plain(value, decades)))
    axis.set_minor_formatter(ticker.NullFormatter())


def _plain(value: float, decades: float) -> str:
    """A tick's label, with enough digits to tell it from its neighbours on an axis that spans `decades`."""
    digits = int(np.clip(3 - np.log10(decades), 3, 15))
    return f"{value:.{max(digits, 6) if value < 1e6 else digits}g}"


def thinned(count: int) -> NDArray:
    """Which of `count` ordered points to draw: at most `MOST_POINTS`, closer together in the two tails."""
    if count <= MOST_POINTS:
        return np.arange(count)
    tail = np.geomspace(1, count, MOST_POINTS // 4).round().astype(int)
    return np.unique(np.r_[tail - 1, count - tail, np.linspace(0, count - 1, MOST_POINTS // 2).astype(int)])


def thinning_note(shown: int, count: int) -> str:
    """What a label adds when points were thinned."""
    return f" ({shown:,} of {count:,} drawn)" if shown < count else ""


def percent(probability: float) -> str:
    return f"{100 * probability:.10g}%"
