"""The file of printed figures, read as people type it: the names of its rows, and each figure with its digits."""

from __future__ import annotations

import csv
import math
import os
import re
import unicodedata
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from jaxweibull.data.files.decoding import decode, load_bytes
from jaxweibull.errors import InputError, shorten

STATISTICS = ("mean", "bias", "mse", "width", "coverage")
OF_INTERVALS = ("width", "coverage")

_OTHER_NAMES = {
    **dict.fromkeys(("average", "avg", "ae", "estimate", "meanestimate", "averageestimate"), "mean"),
    **dict.fromkeys(("meansquarederror", "meansquareerror"), "mse"),
    **dict.fromkeys(("length", "al", "aw", "ail", "acl", "averagelength", "averagewidth", "meanwidth"), "width"),
    **dict.fromkeys(("cp", "coverageprobability"), "coverage"),
}
_DASHES = str.maketrans(dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-") | {"\u2217": "*"})
_BLANKS = ("", "-", "--", "---", "na", "n/a", "nan", "none", "*", ".")
_NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]{1,3})?")
_SEPARATORS = "\t;|&,"  # in the order in which a header is tried


class Printed(NamedTuple):
    """A printed number. It stands for any value within `slack`, which is half a unit of its last digit."""

    value: float
    slack: float

    def times(self, factor: float) -> Printed:
        return Printed(self.value * factor, self.slack * abs(factor))


class PrintedRow(NamedTuple):
    """`names` holds the text of each column that is not a statistic, with "" for a blank."""

    line: int
    names: dict[str, str]
    figures: dict[str, Printed]


class Sheet(NamedTuple):
    origin: str
    headers: list[str]  # of the columns that are not statistics
    rows: list[PrintedRow]


def plain(text: str) -> str:
    """Typeset minus signs, powers and spaces as the keyboard's."""
    text = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+", r"^\g<0>", text)
    return unicodedata.normalize("NFKC", text).translate(_DASHES).strip()


def read_sheet(source: str | os.PathLike[str] | pd.DataFrame, parameters: set[str]) -> Sheet:
    """Read a printed table. A header that is one of the model's `parameters` is never a statistic, even `al`."""
    if isinstance(source, pd.DataFrame):
        origin = "the printed table"
        text = source.to_csv(index=False, sep="\t")
    elif isinstance(source, str | os.PathLike):
        origin = Path(source).name
        content = load_bytes(Path(source))
        if content.startswith(b"PK\x03\x04"):  # a zip archive
            raise InputError(f"{origin} is a workbook, which does not keep the digits as printed. Save it as CSV.")
        text = decode(content, origin, None)
    else:
        raise InputError(f"The printed figures are a file's path or a DataFrame, not {shorten(source)}.")
    separator, lines = _lines(text, origin)
    headers = lines[0][1] if lines else []
    statistics = [None if header in parameters else _statistic(header) for header in headers]
    if not any(statistics):
        raise InputError(f"{origin} needs a header, with one or more of the columns {', '.join(STATISTICS)}.")
    meanings = [statistic or header for statistic, header in zip(statistics, headers, strict=True) if header]
    if twice := [each for each in meanings if meanings.count(each) > 1]:
        raise InputError(f"{origin} has two columns for {twice[0]}. Give each estimator a row of its own.")
    rows = []
    for line, cells in lines[1:]:
        row = PrintedRow(line, {}, {})
        where = f"{origin}, row {line}"
        for header, statistic, cell in zip(headers, statistics, _fitted(cells, headers, separator, where), strict=True):
            is_blank = cell.lower() in _BLANKS
            if statistic and not is_blank:
                with_unit = f"{cell}%" if "%" in header else cell
                row.figures[statistic] = _printed(with_unit, f"{where}, column {header}")
            elif not statistic and header:
                row.names[header] = "" if is_blank else cell
            elif not is_blank:
                raise InputError(f"{where}: {shorten(cell)} is in a column with no name. Name it, or delete it.")
        rows.append(row)
    if not any(row.figures for row in rows):
        raise InputError(f"{origin} has no figures yet. Type in those that were printed, and leave the rest blank.")
    return Sheet(origin, list(rows[0].names), [row for row in rows if row.figures])


def _statistic(header: str) -> str | None:
    name = re.sub(r"[\s_.%()-]", "", header.lower())
    return name if name in STATISTICS else _OTHER_NAMES.get(name)


def _lines(text: str, origin: str) -> tuple[str, list[tuple[int, list[str]]]]:
    """The separator, and the cells of each line that is not blank, a comment or a rule."""
    skipped = re.compile(r'\s*#.*|"?sep=.*|[-\s|:;,=+]*|\s*\\(hline|(top|mid|bottom)rule)\s*')
    kept = [(number, line) for number, line in enumerate(text.split("\n"), 1) if not skipped.fullmatch(line)]
    separator = next((each for each in _SEPARATORS if kept and each in kept[0][1]), " ")
    lines = []
    for number, line in kept:
        line = re.sub(r"\\\\\s*$", "", line)  # the end of a row in LaTeX
        if separator == " ":
            line = " ".join(line.split())
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
        except csv.Error:
            raise InputError(f"{origin}, row {number}: a cell is far too long.") from None
        lines.append((number, [plain(cell) for cell in cells]))
    return separator, lines


def _fitted(cells: list[str], headers: list[str], separator: str, where: str) -> list[str]:
    """One cell for each header. A scheme typed without quotes takes back the cells that its commas made."""
    surplus = len(cells) - len(headers)
    lowered = [header.lower() for header in headers]
    if surplus > 0 and separator in ", " and "scheme" in lowered:
        start = lowered.index("scheme")
        end = start + surplus + 1
        return [*cells[:start], separator.join(cells[start:end]), *cells[end:]]
    if any(cells[len(headers) :]):
        raise InputError(
            f"{where} has {len(cells)} cells for {len(headers)} columns. Put quotes around any with a comma."
        )
    return (cells + [""] * len(headers))[: len(headers)]


def _printed(cell: str, where: str) -> Printed:
    """Read a number typed like `-0.147`, `(0.266)`, `0,266`, `1.2e-3`, `1.2 x 10^-3` or `95.6%`."""
    text = re.sub(r"[\s$]|\\(?=%)", "", cell.lower())
    is_percentage = "%" in text
    text = re.sub(r"^[(\[](.*)[)\]]$", r"\1", text.replace("%", "").rstrip("*"))
    text = re.sub(r"(?:[x\u00d7*]|\\times)10\^\{?([-+]?[0-9]+)\}?$", r"e\1", text)
    text = text.replace(",", "" if "." in text else ".").replace("·", ".")
    if not _NUMBER.fullmatch(text) or math.isinf(float(text)):
        raise InputError(f"{where}: {shorten(cell)} is not one number. Leave a cell blank if nothing was printed.")
    last_digit = float(f"1e{Decimal(text).as_tuple().exponent}")
    return Printed(float(text), last_digit / 2).times(0.01 if is_percentage else 1)
