"""Match each printed figure to a design and an estimator of the study, however the table spells their names."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import pandas as pd

from jaxweibull.data.schemes import format_scheme, parse_scheme
from jaxweibull.errors import InputError, shorten, unknown
from jaxweibull.inference.methods import parse_method
from jaxweibull.report.checking.sheet import OF_INTERVALS, STATISTICS, Printed, PrintedRow, Sheet, plain
from jaxweibull.report.notation import labels
from jaxweibull.report.notation.symbols import Symbols, letter
from jaxweibull.report.notation.text import rich
from jaxweibull.studies.layout import Layout
from jaxweibull.studies.tally import MEASURED
from jaxweibull.tables import cell

_OTHER_NAMES = {"n": "units", "m": "failures", "k": "group", "t": "time", "r": "scheme", "parameter": "quantity"}
_OTHER_NAMES |= {"estimator": "method", "censoring scheme": "scheme"}
_OTHER_WORDS = {"maximum": ["ml"], "wald": ["aci"], "wald-plain": ["aci"], "squared": ["self", "se"], "entropy": ["ge"]}
_NOT_FOR_ALL = ("prior", "loss", "interval")  # a table may list the MLE under a prior or a loss, which it has none of
_NUMBER = re.compile(r"(?<![\w.])(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?")
REPLICATIONS = "replications"


class PrintedFigure(NamedTuple):
    """A printed figure, and the positions in the study of the design and the estimator that it is of."""

    line: int
    statistic: str
    printed: Printed
    design: int
    estimator: int
    replications: str  # as the row gives them, if it does


def design_columns(layout: Layout) -> list[dict[str, Any]]:
    """The summary's columns for each design, with the keys of its settings too."""
    return [
        {"design": "progressive"} | dict(re.findall(r"(\w+)=(\S+)", columns.get("settings") or "")) | columns
        for columns in layout.designs
    ]


def _folded(text: Any) -> str:
    """The same for `LINEX (0.50)` and `linex:.5`."""
    text = _NUMBER.sub(lambda found: f"{float(found[0]):.12g}", plain(str(text)).casefold().replace("_", "-"))
    return re.sub(r"[\s)\]'$\\]|(?<=[a-z])-(?=[a-z])", "", re.sub(r"[(\[=]", ":", text)).strip(":")


def _scheme(text: str) -> str:
    """The same for `(0^9, 10)` and `0*9,10`."""
    starred = re.sub(r"\^\{?(?:\*\s*)?([0-9]+)\}?|[x\u00d7]", lambda repeat: f"*{repeat[1] or ''}", text)
    with suppress(InputError):
        return format_scheme(parse_scheme(starred))
    return _folded(text)


class _Names:
    """The values that name each design, or each estimator, under every spelling that a table may have."""

    def __init__(self, entries: list[dict[str, Any]], symbols: Symbols) -> None:
        self.entries = entries
        self.columns = list(dict.fromkeys(name for entry in entries for name in entry))
        self._exact: dict[tuple[str, str], set[int]] = defaultdict(set)
        self._spelt: dict[tuple[str, str], set[int]] = defaultdict(set)
        for position, entry in enumerate(entries):
            for column in self.columns:
                value = entry.get(column)
                self._exact[column, "" if value is None else str(value)].add(position)
                if value is not None:
                    for spelling in _spellings(column, entry, symbols):
                        self._spelt[column, spelling].add(position)

    def having(self, column: str, text: str) -> set[int]:
        """The positions with this text in a column: exactly so if there are any, or else in another spelling."""
        if found := self._exact.get((column, text)):
            return found
        spellings = [_scheme(text) if column == "scheme" else _folded(text), _folded(text.replace(",", "."))]
        if column == "method":
            with suppress(InputError):
                spellings.append(_folded(parse_method(text)))
        return next(filter(None, (self._spelt.get((column, each)) for each in spellings)), set())

    def matching(self, names: Mapping[str, str], where: str) -> list[int]:
        """The positions that have each of these values.

        An entry with nothing in a column of `_NOT_FOR_ALL` matches any value there. That value, or a blank in the
        table, then only breaks ties.
        """
        left = set(range(len(self.entries)))
        used = list[str]()
        own = {column: text for column, text in names.items() if column in self.columns}
        for column, text in own.items():
            if not text:
                continue
            found = self.having(column, text)
            if found and column in _NOT_FOR_ALL:
                found = found | self.having(column, "")
            if not left & found:
                values = dict.fromkeys(cell(self.entries[each].get(column), 12) for each in sorted(left))
                given = f"with this {' and '.join(used)} " if used else ""
                raise InputError(
                    f"{where} matches no result: the column {column} has {shorten(text)}, but "
                    f"{given}the study has only {shorten('; '.join(values), 300)[1:-1]}."
                )
            left &= found
            if len(found) < len(self.entries):
                used.append(column)
        for column, text in own.items():
            if text or column != "interval":
                left = (left & self.having(column, text)) or left
        return sorted(left)

    def only(self, positions: list[int], ignored: str, where: str) -> int:
        """The one position, if they all are the same but for the column that is `ignored`."""
        if len(positions) < 2:
            return positions[0]
        entries = pd.DataFrame([self.entries[each] for each in positions], dtype=object)
        differing = [str(name) for name in entries if name != ignored and entries[name].nunique(dropna=False) > 1]
        if not differing:
            return positions[0]
        settling = _fewest_columns(entries[differing])
        values = "; ".join(dict.fromkeys(map(cell, entries[settling[0]].dropna())))
        columns = "columns" if len(settling) > 1 else "column"
        raise InputError(
            f"{where} matches {len(positions)} results. Give it the {columns} "
            f"{' and '.join(settling)}, to say which: {settling[0]} is one of {shorten(values, 200)[1:-1]}."
        )


def _spellings(column: str, entry: Mapping[str, Any], symbols: Symbols) -> set[str]:
    """The ways in which a table may print an entry's value, each as `_folded` or `_scheme` gives it."""
    value = entry[column]
    found = [value]
    if column == "scheme":
        return {_scheme(value)}
    if isinstance(value, float):
        found += [f"{value:.{digits}g}" for digits in range(3, 9)]
    elif column == "units" and "group" in entry:  # papers count the groups
        found.append(value // int(entry["group"]))
    elif column == "method":
        found.append(labels.method(entry["objective"], value).text)
        if value != "maximum":  # also without its objective, and without its settings
            found += [labels.method("likelihood", value).text, value.partition("(")[0]]
    elif column in ("objective", "loss", "interval"):
        label = {"objective": labels.maximum, "loss": labels.loss, "interval": labels.interval}[column]
        found.append(label(value).text)
    elif column == "quantity":
        found += [rich(symbols.quantity(value)), value.replace("reliability:", "S:")]
    if column in ("method", "loss", "interval") and (column != "method" or entry["objective"] == "likelihood"):
        kind, colon, constant = value.partition(":")
        found += [other + colon + constant for other in _OTHER_WORDS.get(kind, ())]
    return set(map(_folded, found))


def _fewest_columns(entries: pd.DataFrame) -> list[str]:
    """Columns that tell the entries apart, the most telling first. A design's own keys come before `settings`."""
    chosen: list[str] = []
    columns = sorted(entries, key=lambda column: column == "settings")

    def told_apart(by: list[Any]) -> int:
        return len(entries[by].astype(str).drop_duplicates()) if by else 1

    while told_apart(chosen) < told_apart(columns):
        chosen.append(str(max(columns, key=lambda column: told_apart([*chosen, column]))))
    return chosen


def match(sheet: Sheet, layout: Layout) -> tuple[list[PrintedFigure], list[str]]:
    """Each figure of the sheet, and the headers of its columns that hold other results, which are not checked."""
    symbols = Symbols(layout.truth(0))
    designs = _Names(design_columns(layout), symbols)
    estimators = _Names(layout.estimators, symbols)
    known = [*designs.columns, *estimators.columns]
    known += [name for name in (*_NOT_FOR_ALL, "truth", REPLICATIONS) if name not in known]
    columns = {header: _column(header, known, symbols, sheet.origin) for header in sheet.headers}
    named = [column for column in columns.values() if column]
    if twice := [column for column in named if named.count(column) > 1]:
        raise InputError(f"{sheet.origin} has two columns for {twice[0]}. Keep one.")
    figures = []
    for row in sheet.rows:
        names = {column: row.names[header] for header, column in columns.items() if column}
        figures += _figures(row, names, designs, estimators, layout, f"{sheet.origin}, row {row.line}")
    return figures, [header for header, column in columns.items() if not column]


def _column(header: str, known: list[str], symbols: Symbols, origin: str) -> str | None:
    """The column that a header means, or None for a result that is not checked."""
    folded = header.casefold()
    by_symbol = [name for name in known if letter(header) and symbols.parameter(name) == letter(header)]
    by_case = [name for name in known if name.casefold() in (folded, f"true_{folded}", folded.replace(" ", "_"))]
    for candidate in (header, *by_case, *by_symbol, _OTHER_NAMES.get(folded)):
        if candidate in known:
            return candidate
    if folded.removesuffix("_mcse") in (*MEASURED, *STATISTICS, "table"):
        return None
    raise InputError(f"{origin}: {unknown('column', header, [*known, *STATISTICS])}")


def _figures(
    row: PrintedRow, names: dict[str, str], designs: _Names, estimators: _Names, layout: Layout, where: str
) -> list[PrintedFigure]:
    """A row's figures, each matched. `places` and `candidates` are the designs and estimators that it may mean."""
    places = designs.matching(names, where)
    candidates = estimators.matching(names, where)
    if truth := names.get("truth"):
        pairs = [(i, j) for i in places for j in candidates if _rounds_to(layout.truths[i][j], truth)]
        if not pairs and any(isinstance(each, str) for each in layout.truth(places[0]).values()):
            pairs = [(i, j) for i in places for j in candidates]  # a truth that is drawn has no one value
        if not pairs:
            own = cell(layout.truths[places[0]][candidates[0]])
            raise InputError(f"{where} matches no result: the column truth has {shorten(truth)}, and the study {own}.")
        places, candidates = (sorted(set(each)) for each in zip(*pairs, strict=True))
    design = designs.only(places, "", where)
    figures = []
    for statistic, printed in row.figures.items():
        if statistic not in OF_INTERVALS:
            estimator = estimators.only(candidates, "interval", where)
        elif with_interval := [each for each in candidates if layout.estimators[each].get("interval")]:
            estimator = estimators.only(with_interval, "loss", where)
        else:
            raise InputError(
                f"{where} has a {statistic}, but the study gives this estimator no interval. "
                'Add the kind that was printed to the study, as in intervals = ["wald", "hdi"].'
            )
        figures.append(PrintedFigure(row.line, statistic, printed, design, estimator, names.get(REPLICATIONS, "")))
    return figures


def _rounds_to(value: float, text: str) -> bool:
    """Whether a typed number is the value, to a unit of its last digit, or of the second decimal if that is finer."""
    with suppress(ValueError):
        decimals = len(re.split("[.,]", text)[1]) if re.search("[.,]", text) else 0
        return abs(float(text.replace(",", ".")) - value) <= 10.0 ** -max(decimals, 2) + 1e-9 * abs(value)
    return False


def naming_columns(layout: Layout) -> tuple[pd.DataFrame, pd.DataFrame]:
    """For the designs and for the estimators, the columns that a sheet needs to tell them apart."""
    designs = pd.DataFrame(design_columns(layout), dtype=object).drop(columns="settings", errors="ignore")
    if designs["scheme"].notna().all():
        # A size is needed only if the scheme leaves it open, and no group size settles it.
        sizes = ("units", "failures")
        settled = [name for name in sizes if not designs.groupby("scheme")[name].nunique().max() > 1]
        designs = designs.drop(columns=list(sizes) if "group" in designs else settled)
    estimators = pd.DataFrame(layout.estimators, dtype=object)

    def varying(frame: pd.DataFrame, always: tuple[str, ...]) -> pd.DataFrame:
        return frame[[name for name in frame if name in always or frame[name].nunique(dropna=False) > 1]]

    return varying(designs.dropna(axis=1, how="all"), ("scheme",)), varying(estimators, ("method", "quantity"))


def blank_sheet(layout: Layout) -> pd.DataFrame:
    """A row for each result, with an empty column for each statistic."""
    designs, estimators = naming_columns(layout)
    has_intervals = "interval" in layout.estimators[0]
    rows = designs.merge(estimators, how="cross")
    return rows.assign(**{name: None for name in STATISTICS if has_intervals or name not in OF_INTERVALS})
