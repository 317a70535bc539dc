"""One data set's results as a single HTML page, with no script and nothing to fetch."""

from __future__ import annotations

import io
import threading
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from html import escape
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import jaxweibull
from jaxweibull.analysis.fitting import Fit, fit
from jaxweibull.analysis.posteriors import Posterior, posterior
from jaxweibull.analysis.screen import comparison_screen, goodness_screen
from jaxweibull.analysis.several.sharing import shapes_of
from jaxweibull.data.lifedata import LifeData
from jaxweibull.engine.intervals.kinds import parse_kind
from jaxweibull.engine.threads import side_by_side
from jaxweibull.errors import InputError, NoEstimateError
from jaxweibull.inference.methods import exact_method
from jaxweibull.progress import doing
from jaxweibull.report.curve_plots import hazard, observed_reliability, reliability
from jaxweibull.report.markup import picture, whole_page
from jaxweibull.report.posterior_plots import contours
from jaxweibull.report.probability_plots import pp, probability, qq
from jaxweibull.report.several_plots import life_stress, residuals

_Picture = tuple[str, str, Callable[[Axes], Axes]]  # a title, a caption, and what draws it

_RENDERING = threading.Lock()  # matplotlib's figures share their fonts and their parser of text
_TESTS = (
    "<p>Of the maximum likelihood fit. A small p-value is evidence against the model. It comes from refitting samples "
    "that are drawn from the fit and censored as the data were; mcse is its Monte Carlo standard error.</p>"
)


def page(
    data: LifeData,
    rows: pd.DataFrame,
    tests: pd.DataFrame | None,
    prior: Any,
    intervals: Sequence[str],
    **settings: Any,
) -> str:
    """The page for what `compare` and `Fit.goodness_of_fit` returned. `settings` holds the model, `fix` and seed."""
    objective = rows["objective"].iloc[0]
    level = rows.attrs["level"]
    maximum = fit(data, objective, **settings)
    exact = exact_method(maximum._model)
    bayes = posterior(data, prior, exact, objective=objective, **settings) if rows.attrs["prior"] else None
    pictures = list(_pictures(maximum, bayes, level, intervals))
    plots = _plots(pictures, {} if maximum.status == "ok" else {maximum.note: ["the plots of the fit"]})
    estimates = comparison_screen(rows).html()
    if tests is None:
        goodness = "<p>There is no maximum likelihood fit to test.</p>"
    else:
        goodness = ("" if data.kinds else _TESTS) + goodness_screen(tests).html()
    sections = {"Estimates": estimates, "Goodness of fit": goodness, "Plots": plots}
    return whole_page(_title(data), sections, f"jaxweibull {jaxweibull.__version__}, seed {maximum._analysis.seed}")


def page_of_several(data: LifeData, rows: pd.DataFrame, common_shape: bool, **settings: Any) -> str:
    """The page for groups, failure modes or covariates. `settings` are those of `fit`."""
    try:
        if common_shape:
            settings["share"] = [*shapes_of(settings["model"]), *(settings["share"] or ())]
        maximum = fit(data, **settings)
    except InputError as error:
        plots = _plots([], {str(error): ["the plots of the fit"]})
    else:
        caption = "Each sample's failures at their median ranks, with its fitted line."
        pictures: list[_Picture] = [("Weibull probability plot", caption, partial(probability, maximum))]
        if settings["covariates"]:
            caption = "The fitted lives against the first covariate that is a number."
            pictures.append(("Life against stress", caption, partial(life_stress, maximum, level=rows.attrs["level"])))
            pictures.append(("Residuals", "A good fit follows the line.", partial(residuals, maximum)))
        plots = _plots(pictures, {})
    sections = {"Estimates": comparison_screen(rows).html(), "Plots": plots}
    return whole_page(_title(data), sections, f"jaxweibull {jaxweibull.__version__}, seed {settings['seed'] or 0}")


def _title(data: LifeData) -> str:
    return f"Life data report: {data.name}" if data.name else "Life data report"


def _plots(pictures: list[_Picture], absent: dict[str, list[str]]) -> str:
    """The plots as HTML, after a line on any that cannot be drawn. `absent` holds such titles under each reason."""
    with doing("drawing"):
        drawn = side_by_side(partial(_figure, *each) for each in pictures)
    for (title, *_), result in zip(pictures, drawn, strict=True):
        if isinstance(result, Exception):
            absent.setdefault(str(result), []).append(title)
    reasons = "".join(f"<p>Not drawn: {escape(', '.join(titles))}. {escape(why)}</p>" for why, titles in absent.items())
    figures = "".join(result for result in drawn if isinstance(result, str))
    return f'{reasons}<div class="plots">{figures}</div>'


def _pictures(maximum: Fit, bayes: Posterior | None, level: float, intervals: Sequence[str]) -> Iterator[_Picture]:
    kinds = [parse_kind(word) for word in intervals]

    def banded(plot: Callable[..., Axes], result: Fit | Posterior, *usable: str) -> Callable[[Axes], Axes]:
        """The plot with the first kind of interval asked for that is `usable`, or else with its default."""
        return partial(plot, result, level=level, kind=next((kind for kind in kinds if kind in usable), None))

    # Not `wald-plain`: its ends may lie outside 0 to 1, where Weibull paper cannot show them.
    confidence = "pivotal", "corrected", "profile", "wald", "bootstrap", "bootstrap-percentile"
    if maximum.status == "ok":
        ranks = "Failures at their median ranks, adjusted for censoring."
        points = "The fraction failed, estimated without a model." if maximum.data.kinds else ranks
        caption = f"{points} A good fit follows the points."
        yield "Weibull probability plot", caption, banded(probability, maximum, *confidence)
        caption = "The chance of surviving to each time. The band holds at each time separately."
        yield "Reliability", caption, banded(reliability, maximum, *confidence)
        yield "Hazard", "The failure rate of the units still working.", banded(hazard, maximum, *confidence)
        yield "P-P plot", "Fitted against observed fractions failed.", partial(pp, maximum)
        yield "Q-Q plot", "Observed against fitted failure times.", partial(qq, maximum)
    else:
        yield "Observed reliability", "The data alone, with no model.", partial(observed_reliability, maximum.data)
    if bayes is not None:
        caption = "The exact posterior under the prior above, with each method's estimate."
        yield "Posterior", caption, partial(contours, bayes)
        caption = "The chance of surviving to each time, with a credible band."
        yield "Posterior reliability", caption, banded(reliability, bayes, "equal-tailed", "hdi")


def _figure(title: str, caption: str, draw: Callable[[Axes], Axes]) -> str | Exception:
    """A figure's HTML, or the reason why there is none."""
    figure = Figure(figsize=(6, 4.1), layout="constrained")
    image = io.BytesIO()
    ax = figure.add_subplot()
    try:
        draw(ax)
    except (InputError, NoEstimateError) as error:
        return error
    ax.set_title(title)  # the page shows the data's name, for which the plot's font may have no letters
    with _RENDERING:
        figure.savefig(image, format="png", dpi=150, metadata={"Software": None})
    return picture(image.getvalue(), "png", title, caption)
