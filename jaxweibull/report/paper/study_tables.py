"""A study's tables in this literature's layout: designs down, estimators across, two statistics in each cell."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import count, groupby, product
from string import ascii_lowercase
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxweibull.planning.paired import PairedSums
from jaxweibull.report.canvas import percent
from jaxweibull.report.notation import labels
from jaxweibull.report.notation.symbols import Symbols, design, distributed
from jaxweibull.report.notation.text import Rich, rich, upright, variable
from jaxweibull.report.paper.parts import Table, TableEntry, file_name
from jaxweibull.report.paper.statement import symbols_of
from jaxweibull.report.paper.winners import RULE, is_visible, paired_sums
from jaxweibull.studies.layout import Layout
from jaxweibull.studies.result import StudyResult
from jaxweibull.tables import cell

_MOST_COLUMNS = 8  # in one table; a larger one is divided
_MOST_DESIGNS = 16
_TOO_LOW = 1.96  # standard errors below its level, at which an interval does not cover often enough
DIGITS = "Each number ends at the first digit of its Monte Carlo standard error, which the CSV file gives."


class _Kind(NamedTuple):
    """What a table shows: errors of estimates, or intervals."""

    first: str  # the statistic on a row's upper line
    second: str  # and that in brackets below it
    ranked_by: str  # the one of those two by which the best is chosen
    counted: str  # the summary's column that counts the replications with a value
    keys: tuple[str, ...]  # the columns that name an estimator
    bold: str  # what bold marks, for the note


_ERRORS = _Kind("bias", "mse", "mse", "valid", ("objective", "method", "loss"), "the smallest MSE of its row")
_INTERVALS = _Kind(
    "width",
    "coverage",
    "width",
    "intervals",
    ("objective", "method", "interval"),
    "the shortest of the row's intervals that cover often enough",
)


class _Topic(NamedTuple):
    """What a table is about: one quantity under one prior. `estimators` are positions in the study."""

    kind: _Kind
    quantity: str
    prior: str | None
    estimators: list[int]


def rounded(value: float, error: float) -> str:
    """The value, as far as the first digit of its error."""
    if not math.isfinite(value):
        return cell(value)
    if not 1e-12 * abs(value) < error < math.inf:  # a smaller error is that of floating point
        return cell(value, 1 if error == math.inf else 4)
    place = math.floor(math.log10(error))
    size = math.floor(math.log10(abs(value))) if abs(value) >= 10.0**place else place
    if size >= 6 or size < -6:
        return f"{round(value, -place):.{min(size - place, 8)}e}"
    last = max(place, size - 8)  # at most nine digits
    return f"{round(value, -last) + 0.0:.{max(-last, 0)}f}"  # adding 0 turns -0 into 0


def study_tables(result: StudyResult) -> list[Table]:
    rows = result.summary()
    all_estimators = pd.DataFrame(result._layout.estimators, dtype=object)
    rows["position"], rows["estimator"] = np.divmod(np.arange(len(rows)), len(all_estimators))
    topics = list(_topics(all_estimators))
    sums = paired_sums(result, [topic.estimators for topic in topics])
    symbols = symbols_of(result._layout)
    row_labels = design_labels(result._layout, symbols)
    numbers = count(1)
    tables = list[Table]()
    for topic in topics:
        own = rows[rows["estimator"].isin(topic.estimators)].copy()
        winners = []
        for position, of_design in own.groupby("position"):
            paired = sums[position, topic.kind.ranked_by, tuple(topic.estimators)]
            winners.append(_winner(topic, of_design, paired, result._layout.level))
        own["best"] = own["estimator"] == np.repeat(np.array(winners, float), len(topic.estimators))
        across = np.array_split(topic.estimators, math.ceil(len(topic.estimators) / _MOST_COLUMNS))
        down = np.array_split(range(len(winners)), math.ceil(len(winners) / _MOST_DESIGNS))
        parts = len(down) * len(across)
        for part, (designs, estimators) in enumerate(product(down, across), 1):
            caption = rich(_caption(topic, result, symbols), f" Part {part} of {parts}." if parts > 1 else "")
            name = file_name(f"{next(numbers):02}", topic.kind.first, topic.quantity, topic.prior)
            chosen = own[own["position"].isin(designs) & own["estimator"].isin(estimators)]
            tables.append(_table(name, caption, topic.kind, chosen, row_labels))
    return tables


def _topics(all_estimators: pd.DataFrame) -> Iterator[_Topic]:
    """An estimator that uses no prior is in the tables of each."""
    named = all_estimators.get("prior", pd.Series(None, all_estimators.index, dtype=object))
    kinds = [_ERRORS, _INTERVALS] if "interval" in all_estimators else [_ERRORS]
    priors = named.dropna().unique().tolist() or [None]
    for kind in kinds:
        for quantity, prior in product(all_estimators["quantity"].unique(), priors):
            own = all_estimators[(all_estimators["quantity"] == quantity) & (named.isna() | (named == prior))]
            if kind is _INTERVALS:
                own = own[own["interval"].notna()]
            if len(own):
                yield _Topic(kind, quantity, prior, own.drop_duplicates(list(kind.keys)).index.tolist())


def _winner(topic: _Topic, rows: pd.DataFrame, sums: PairedSums, level: float) -> int | None:
    """The estimator to set in bold, given one design's rows."""
    if topic.kind is _ERRORS:
        eligible = rows["valid"] > 2 * rows["formal"]  # most of its values are of an estimate that exists
    else:
        eligible = rows["coverage"] >= level - _TOO_LOW * np.sqrt(level * (1 - level) / rows["intervals"].clip(lower=1))
    rivals = np.flatnonzero(eligible).tolist()
    statistic = topic.kind.ranked_by
    printed = dict(enumerate(map(rounded, rows[statistic], rows[f"{statistic}_mcse"])))
    winner = sums.winner(rivals)
    return topic.estimators[winner] if winner is not None and is_visible(winner, printed, rivals) else None


def _caption(topic: _Topic, result: StudyResult, symbols: Symbols) -> Rich:
    what = "Bias, with the MSE in brackets, of the estimates"
    if topic.kind is _INTERVALS:
        what = f"Mean width, with the coverage in brackets, of {percent(result._layout.level)} intervals"
    prior = f", under the prior {topic.prior}" if topic.prior else ""
    return rich(f"{what} of ", symbols.quantity(topic.quantity), f"{prior}, in {result.replications:,} replications.")


def _table(name: str, caption: str, kind: _Kind, rows: pd.DataFrame, row_labels: dict[Rich, list[str]]) -> Table:
    marks: dict[str, str] = {}

    def mark(note: str) -> str:
        """A footnote's letters: a to z, then aa, bb and so on."""
        return marks.setdefault(note, ascii_lowercase[len(marks) % 26] * (1 + len(marks) // 26))

    lines = []
    for _, own in rows.groupby("position"):
        upper = [TableEntry(column[own["position"].iloc[0]]) for column in row_labels.values()]
        lower = [TableEntry("")] * len(row_labels)
        for row in own.to_dict("records"):
            first, second = (rounded(row[key], row[f"{key}_mcse"]) for key in (kind.first, kind.second))
            letters = ",".join(map(mark, _notes(kind, row)))
            upper.append(TableEntry(first, row["best"] and kind.first == kind.ranked_by, letters))
            bracketed = f"({second})" if row[kind.counted] else ""
            lower.append(TableEntry(bracketed, row["best"] and kind.second == kind.ranked_by))
        lines.append([upper, lower])
    columns = rows.drop_duplicates("estimator").to_dict("records")
    methods = groupby(labels.method(row["objective"], row["method"]).text for row in columns)
    groups = (("", len(row_labels)), *((method, len(list(run))) for method, run in methods))
    label = labels.loss if kind is _ERRORS else labels.interval
    header = [*row_labels, *(label(row[kind.keys[-1]] or "").text for row in columns)]
    bold = f" Bold marks {kind.bold}, {RULE}." if len(columns) > 1 else ""
    notes = (*(f"{letter}: {note}" for note, letter in marks.items()), DIGITS + bold)
    return Table(
        name, caption, header, lines, rows.drop(columns=["position", "estimator"]), len(row_labels), groups, notes
    )


def _notes(kind: _Kind, row: dict[Any, Any]) -> Iterator[str]:
    total = row["replications"]
    bayes = row["loss"] is not None
    if kind is _ERRORS and bayes and row["does-not-exist"] == total:
        yield "The Bayes estimate does not exist."
    elif missing := total - row[kind.counted]:
        yield f"{missing:,} of {total:,} replications had no {'estimate' if kind is _ERRORS else 'interval'}."
    if kind is _ERRORS and row["formal"]:
        some = "" if row["formal"] == row["valid"] else f" in {row['formal']:,} replications"
        yield f"The Bayes estimate does not exist{some}, and the expansion's value is formal."
    if kind is _ERRORS and row["unreliable"]:
        yield f"{row['unreliable']:,} of the estimates are unreliable. {row['note']}"


def design_labels(layout: Layout, symbols: Symbols) -> dict[Rich, list[str]]:
    """The columns that name each design, by heading: the true values that vary, the sizes, and the scheme."""
    found: dict[Rich, list[str]] = {}
    for name in layout.truth(0):
        symbol = symbols.parameter(name.removeprefix("true_")) or upright(name)
        values = [columns.get(name) for columns in layout.designs]
        if len(set(values)) > 1:
            found[rich(symbol)] = [distributed(symbol, x) if isinstance(x, str) else cell(x) for x in values]
    for name, size in (("units", "n"), ("failures", "m")):
        if any(columns[name] for columns in layout.designs):
            heading = rich(variable(size))
            if heading in found:  # a parameter has that letter
                heading = rich(name.capitalize())
            found[heading] = [cell(x[name]) for x in layout.designs]
    is_mixed = len({columns.get("design") for columns in layout.designs}) > 1
    heading = rich("Design" if "design" in layout.designs[0] else "Scheme")
    return found | {heading: [design(columns, named=is_mixed) for columns in layout.designs]}
