"""A study's tables in this literature's layout: designs down, estimators across, two statistics in each cell."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import count, groupby, product
from string import ascii_lowercase
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxweibull.analysis.screen import method_name
from jaxweibull.report.canvas import percent
from jaxweibull.report.paper.contests import CRITICAL, Contests
from jaxweibull.report.paper.parts import Cell, Table, file_name
from jaxweibull.studies.result import StudyResult
from jaxweibull.tables import cell

_MOST_COLUMNS, _MOST_DESIGNS = 8, 16  # in one table; a larger one is divided
_DIGITS = "Each number ends at the first digit of its Monte Carlo standard error, which the CSV file gives."


class Kind(NamedTuple):
    """A table's two statistics, the one that a row's best is chosen by, and the columns that name an estimator."""

    first: str
    second: str
    contested: str
    counted: str
    keys: tuple[str, ...]
    bold: str


_ERRORS = Kind("bias", "mse", "mse", "valid", ("objective", "method", "loss"), "the smallest MSE of its row")
_INTERVALS = Kind(
    *("width", "coverage", "width", "intervals"),
    ("objective", "method", "interval"),
    "the shortest of the row's intervals that cover often enough",
)


class _Sheet(NamedTuple):
    """One quantity under one prior. `estimators` are positions in the study."""

    kind: Kind
    quantity: str
    prior: str | None
    estimators: list[int]


def rounded(value: float, error: float) -> str:
    """The value, as far as the first digit of its error."""
    if not math.isfinite(value):
        return cell(value)
    if not 0 < error < math.inf:
        return cell(value, 1 if error > 0 else 4)
    place = math.floor(math.log10(error))
    size = math.floor(math.log10(abs(value))) if abs(value) >= 10.0**place else place
    if size >= 6 or size < -6:
        return f"{round(value, -place):.{min(size - place, 8)}e}"
    return f"{round(value, -max(place, size - 8)) + 0.0:.{max(-max(place, size - 8), 0)}f}"


def study_tables(result: StudyResult) -> list[Table]:
    rows, words = result.summary(), pd.DataFrame(result._layout.estimators, dtype=object)
    rows["position"], rows["estimator"] = np.divmod(np.arange(len(rows)), len(words))
    sheets = list(_sheets(words))
    contests = Contests(result, [sheet.estimators for sheet in sheets])
    numbers, tables = count(1), list[Table]()
    for sheet in sheets:
        own = rows[rows["estimator"].isin(sheet.estimators)].copy()
        level, by_design = result._layout.level, own.groupby("position")
        winners = [
            contests.winner(at, sheet.kind.contested, sheet.estimators, _entrants(sheet, x, level))
            for at, x in by_design
        ]
        own["best"] = own["estimator"] == np.repeat(np.array(winners, float), len(sheet.estimators))
        across = np.array_split(sheet.estimators, -(-len(sheet.estimators) // _MOST_COLUMNS))
        down = np.array_split(range(len(winners)), -(-len(winners) // _MOST_DESIGNS))
        for part, (designs, estimators) in enumerate(product(down, across), 1):
            caption = _caption(sheet, result) + (f" Part {part} of {len(down) * len(across)}.") * (
                len(down) * len(across) > 1
            )
            name = file_name(f"{next(numbers):02}", sheet.kind.first, sheet.quantity, sheet.prior)
            chosen = own[own["position"].isin(designs) & own["estimator"].isin(estimators)]
            tables.append(_table(name, caption, sheet.kind, chosen, result))
    return tables


def _sheets(words: pd.DataFrame) -> Iterator[_Sheet]:
    """An estimator that uses no prior is in the tables of each."""
    named = words.get("prior", pd.Series(None, words.index, dtype=object))
    for kind in (_ERRORS, _INTERVALS)[: 1 + ("interval" in words)]:
        for quantity, prior in product(words["quantity"].unique(), named.dropna().unique().tolist() or [None]):
            own = words[(words["quantity"] == quantity) & (named.isna() | (named == prior))]
            own = own if kind is _ERRORS else own[own["interval"].notna()]
            if len(own):
                yield _Sheet(kind, quantity, prior, own.drop_duplicates(list(kind.keys)).index.tolist())


def _entrants(sheet: _Sheet, rows: pd.DataFrame, level: float) -> list[int]:
    if sheet.kind is _ERRORS:
        fit = rows["valid"] > 2 * rows["formal"]
    else:
        fit = rows["coverage"] >= level - CRITICAL * np.sqrt(level * (1 - level) / rows["intervals"].clip(lower=1))
    return rows["estimator"][fit].tolist()


def _caption(sheet: _Sheet, result: StudyResult) -> str:
    what = "Bias, with the MSE in brackets, of the estimates"
    if sheet.kind is _INTERVALS:
        what = f"Mean width, with the coverage in brackets, of {percent(result._layout.level)} intervals"
    prior = f", under the prior {sheet.prior}" if sheet.prior else ""
    return f"{what} of {sheet.quantity}{prior}, in {result.replications:,} replications."


def _table(name: str, caption: str, kind: Kind, rows: pd.DataFrame, result: StudyResult) -> Table:
    marks: dict[str, str] = {}

    def mark(note: str) -> str:
        return marks.setdefault(note, ascii_lowercase[len(marks) % 26] * (1 + len(marks) // 26))

    lines, labels = [], _labels(result)
    for position, own in rows.groupby("position"):
        upper, lower = [Cell(text) for text in labels.loc[position]], [Cell("")] * labels.shape[1]
        for row in own.to_dict("records"):
            first, second = (rounded(row[key], row[f"{key}_mcse"]) for key in (kind.first, kind.second))
            upper.append(
                Cell(first, row["best"] and kind.first == kind.contested, ",".join(map(mark, _notes(kind, row))))
            )
            lower.append(
                Cell(f"({second})" if row[kind.counted] else "", row["best"] and kind.second == kind.contested)
            )
        lines.append([upper, lower])
    columns = rows.drop_duplicates("estimator").to_dict("records")
    methods = groupby(method_name(row["objective"], row["method"]) for row in columns)
    groups = (("", labels.shape[1]), *((method, len(list(run))) for method, run in methods))
    header = [*labels, *(row[kind.keys[-1]] or "" for row in columns)]
    bold = f"Bold marks {kind.bold}, if it beats each other by {CRITICAL} standard errors of their paired difference."
    notes = (*(f"{letter}: {note}" for note, letter in marks.items()), f"{_DIGITS} {bold}")
    return Table(
        name, caption, header, lines, rows.drop(columns=["position", "estimator"]), labels.shape[1], groups, notes
    )


def _notes(kind: Kind, row: dict[Any, Any]) -> Iterator[str]:
    total, bayes = row["replications"], row["loss"] is not None
    if kind is _ERRORS and bayes and row["does-not-exist"] == total:
        yield "The Bayes estimate does not exist."
    elif missing := total - row[kind.counted]:
        yield f"{missing:,} of {total:,} replications had no {'estimate' if kind is _ERRORS else 'interval'}."
    if kind is _ERRORS and row["formal"]:
        some = "" if row["formal"] == row["valid"] else f" in {row['formal']:,} replications"
        yield f"The Bayes estimate does not exist{some}, and the expansion's value is formal."
    if kind is _ERRORS and row["unreliable"]:
        yield f"{row['unreliable']:,} of the estimates are unreliable. {row['note']}"


def _labels(result: StudyResult) -> pd.DataFrame:
    """For each design: the true values that vary, its sizes, and its scheme or name."""
    layout, designs = result._layout, pd.DataFrame(result._layout.designs, dtype=object)
    truths = pd.DataFrame(map(layout.truth, designs.index))
    sizes = designs[["units", "failures"]].set_axis(["n", "m"], axis=1).dropna(axis=1, how="all")
    labels = pd.concat([truths.loc[:, truths.nunique(dropna=False) > 1], sizes], axis=1).map(cell)
    named = [layout.label(index) for index in designs.index]
    labels["Design" if "design" in designs else "Scheme"] = [
        x if len(x) <= 60 else f"{x[:34]}...{x[-23:]}" for x in named
    ]
    return labels
