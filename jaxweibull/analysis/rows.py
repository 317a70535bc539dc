"""Answers for one data set, as the rows of a table or as a number that raises when there is none."""

from __future__ import annotations

import math
import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import pandas as pd

from jaxweibull.analysis.answers import Analysis, setting_of
from jaxweibull.analysis.few_failures import is_inflated, prior_tail
from jaxweibull.analysis.screen import is_known
from jaxweibull.engine.intervals.choosing import is_given_on_request, with_intervals
from jaxweibull.engine.intervals.kinds import KINDS, interval_name
from jaxweibull.engine.threads import side_by_side
from jaxweibull.errors import NoEstimateError, UnreliableWarning, probability
from jaxweibull.inference.estimators import Estimator, exact_partner
from jaxweibull.inference.method import Method
from jaxweibull.inference.methods.auto import CHOICES
from jaxweibull.inference.status import Cause, has_number
from jaxweibull.progress import doing

Row = dict[str, Any]

_MOST_FOR_ERROR_BAR = 3  # free parameters in a model of several samples; with more, an error bar is slow to compile


class Interval(tuple[float, float]):
    """A pair `(lower, upper)` that also knows its `kind` and its `level`."""

    kind: str
    level: float

    @property
    def lower(self) -> float:
        return self[0]

    @property
    def upper(self) -> float:
        return self[1]

    def __repr__(self) -> str:
        return f"({self.lower:.6g}, {self.upper:.6g}), {100 * self.level:g}% {self.kind}"


def attach_intervals(analysis: Analysis, estimators: list[Estimator], kinds: Any) -> list[Estimator]:
    """The estimators with these kinds of interval, or with their defaults for these data."""
    return with_intervals(estimators, kinds or "default", setting_of(analysis.modelled))


def frame(
    analyses: Mapping[str, Analysis], estimators: list[Estimator], level: float, error_bars: bool = True
) -> pd.DataFrame:
    """One row for each estimator. `analyses` holds one for each objective. Error bars may cost work."""
    modelled = next(iter(analyses.values())).modelled
    return modelled.tabulated(as_frame(rows_of([analyses], estimators, level, error_bars)[0]))


def rows_of(
    data_sets: Sequence[Mapping[str, Analysis]], estimators: list[Estimator], level: float, error_bars: bool
) -> list[list[Row]]:
    """The rows of each data set, which has an analysis for each objective."""
    level = probability("The level", level)
    for analysis in data_sets[0].values():
        analysis.batch.among = list(dict.fromkeys(estimator.quantity for estimator in estimators))

    def column(estimator: Estimator) -> list[Row]:
        return [_row(analyses[estimator.objective], estimator, level, error_bars) for analyses in data_sets]

    order = _starting_order(estimators)
    with doing("estimating"):
        found = dict(zip(order, side_by_side(partial(column, estimators[place]) for place in order), strict=True))
    columns = [found[place] for place in range(len(estimators))]
    for own, estimator in zip(columns, estimators, strict=True):
        partner = exact_partner(estimator, estimators)
        if partner is None:
            continue
        for row, exact, analyses in zip(own, columns[partner], data_sets, strict=True):
            varies = exact["sd"] > 0 and not is_known(exact["estimate"], exact["sd"])
            if varies and not is_inflated(analyses[estimator.objective], estimators[partner], exact["sd"]):
                row["gap"] = (row["estimate"] - exact["estimate"]) / exact["sd"]
    return [list(rows) for rows in zip(*columns, strict=True)]


def _starting_order(estimators: list[Estimator]) -> list[int]:
    """The estimators' places, with the methods taking turns and the exact ones first, since they take longest.

    A method's later rows mostly wait for its first to compile, and would otherwise hold all the threads.
    """
    earlier = Counter[tuple[str, Method]]()
    ranks = []
    for each in estimators:
        ranks.append((earlier[each.objective, each.method], -each.method.exactness))
        earlier[each.objective, each.method] += 1
    return sorted(range(len(estimators)), key=ranks.__getitem__)


def as_frame(rows: list[Row]) -> pd.DataFrame:
    result = pd.DataFrame(rows)
    for column in ("loss", "interval", "used"):  # pandas would turn None into NaN
        result[column] = pd.Series([row[column] for row in rows], dtype=object)
    return result


def _row(analysis: Analysis, estimator: Estimator, level: float, error_bar: bool) -> Row:
    lower, upper, remark = analysis.interval(estimator, level)  # the slower of the two goes first
    if analysis.problem.sample.given is not None and len(analysis.problem.model.free) > _MOST_FOR_ERROR_BAR:
        error_bar = False
    answer = analysis.answer(estimator._replace(method=estimator.method.with_error_bar(if_free=not error_bar)))
    has_no_ends = math.isnan(lower) and math.isnan(upper)
    if has_no_ends and not has_number(answer.cause):  # the estimate's note says why
        remark = ""
    exact_sd = answer.spread if answer.fell_back_on_exact else math.nan
    error_sd = math.nan
    if answer.cause == Cause.OK and answer.spread >= 0 and not estimator.method.exactness:
        error_sd = answer.error / answer.spread if answer.spread else answer.spread
    return {
        **estimator.words,
        "estimate": answer.value,
        "lower": lower,
        "upper": upper,
        "interval": None if has_no_ends else interval_name(estimator),
        "sd": analysis.spread(estimator) if estimator.method.exactness else exact_sd,
        "gap": math.nan,
        "mcse": answer.mcse,
        "error": answer.error if has_number(answer.cause) else math.nan,
        "raw": answer.raw,
        "status": answer.cause.status,
        "note": " ".join(filter(None, (answer.note, remark, prior_tail(analysis, estimator)))),
        "error_sd": error_sd,
        "used": None if answer.used is None else CHOICES[answer.used],
    }


def number(analysis: Analysis, estimator: Estimator) -> float:
    """The estimate, with a warning if it cannot be trusted and an error if there is none."""
    answer = analysis.answer(estimator)
    what = f"{estimator.label} by {estimator.method}"
    _complain(what, answer.cause, answer.note, answer.raw)
    if answer.cause == Cause.OK:
        _warn_of_the_default_prior(what, analysis, estimator.method)
    return answer.value


def interval(analysis: Analysis, estimator: Estimator, level: float, kind: str | None) -> Interval:
    """The interval, with a warning if it cannot be trusted and an error if there is none."""
    kind = kind or next((name for name in KINDS if is_given_on_request(estimator.method, name)), None)
    (estimator,) = attach_intervals(analysis, [estimator], [kind] if kind else None)
    level = probability("The level", level)
    what = f"The interval of {estimator.label}"
    cause = analysis.obstacle(estimator.method) or analysis.answer(estimator).cause
    if not analysis.obstacle(estimator.method) and not has_number(cause):
        cause = Cause.OK  # an overflow of the estimate says nothing of the ends
    bound_only = not KINDS[str(estimator.interval)].needs_maximum  # it is meant to be one-sided
    _complain(what, Cause.OK if bound_only else cause, analysis.answer(estimator).note)
    if cause == Cause.OK:
        _warn_of_the_default_prior(what, analysis, estimator.method)
    lower, upper, remark = analysis.interval(estimator, level)
    if math.isnan(lower) or math.isnan(upper):
        raise NoEstimateError(remark, "not-converged")
    if remark and not bound_only:
        warnings.warn(f"{what}: {remark}", UnreliableWarning, stacklevel=3)
    result = Interval((lower, upper))
    result.kind = str(interval_name(estimator))
    result.level = level
    return result


def require(analysis: Analysis, method: Method) -> None:
    """Raise unless the method has a maximum or a posterior to work from, and warn if that is in doubt."""
    cause = analysis.verdict(method)
    _complain(str(method), cause, analysis.explain(cause, method))


def _warn_of_the_default_prior(what: str, analysis: Analysis, method: Method) -> None:
    if note := analysis.pull_of_the_default_prior(method):
        warnings.warn(f"{what}: {note}", UnreliableWarning, stacklevel=4)


def _complain(what: str, cause: Cause, note: str, raw: float = math.nan) -> None:
    """Raise if the cause leaves no number, and warn if it leaves a doubtful one."""
    if not has_number(cause):
        raise NoEstimateError(f"{what}: {cause.status}. {note}", cause.status, raw)
    if cause != Cause.OK:
        warnings.warn(f"{what}: {cause.status}. {note}", UnreliableWarning, stacklevel=4)
