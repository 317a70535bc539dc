"""A file's cells with their places in it: first as a `CellGrid` of rows, then as a `Table` of `Column`s."""

from __future__ import annotations

from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from jaxweibull.data import limits
from jaxweibull.errors import InputError, shorten

# A float is a number that a workbook or DataFrame held as such: no decimal mark applies to it.
Cell = str | float

HEAD_ROWS = 200  # how far down a header is looked for
MISSING = ("", "NA", "N/A", "#N/A", "NaN", "nan", "null", "NULL")
UNCALCULATED = "=formula with no saved result"


def as_cell(value: Any) -> Cell:
    """A value from a workbook or a DataFrame, as text or a float."""
    if isinstance(value, str):
        return value
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, bool | np.bool_ | np.timedelta64 | np.datetime64 | np.complexfloating | bytes):
        return str(value)
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        return str(value)
    return "" if np.isnan(number) else number


def as_text(cell: Cell) -> str:
    """A cell as its owner sees it, without surrounding spaces."""
    if isinstance(cell, str):
        return cell.strip()
    return "" if np.isnan(cell) else f"{cell:.15g}"


def check_extent(origin: str, rows: int = 0, columns: int = 0, cells: int = 0) -> None:
    """Refuse a table that is beyond the limits."""
    for noun, size, limit, remedy in (
        ("rows", rows, limits.MAX_ROWS, "Group equal rows by count"),
        ("columns", columns, limits.MAX_COLUMNS, "Leave out unused columns"),
        ("cells", cells, limits.MAX_CELLS, "Leave out unused columns"),
    ):
        if size > limit:
            raise InputError(f"{origin} has more than {limit:,} {noun}, which is the limit. {remedy}.")


class CellGrid:
    """The rows of a file that are not empty. They lie end to end, so that one long row costs only itself.

    Attributes:
        origin: The file, as messages name it.
        separator: What stood between the cells; empty for a workbook.
        numbers: Each row's number in the file, from 1.
        notes: Text that the file holds outside these rows.
    """

    def __init__(self, origin: str, rows: Iterable[tuple[int, Sequence[Cell]]], separator: str = "") -> None:
        cells: list[Cell] = []
        numbers = array("q")
        widths = array("q")
        for number, row in rows:
            cells += row
            numbers.append(number)
            widths.append(len(row))
        cells.append("")  # stands for every cell beyond the end of a row
        self.origin = origin
        self.separator = separator
        self.notes: list[str] = []
        self.cells = np.array(cells, dtype=object)
        self.numbers = np.array(numbers)
        self.widths = np.array(widths)
        self.starts = np.cumsum(self.widths) - self.widths

    def __len__(self) -> int:
        return len(self.numbers)

    def row(self, index: int) -> list[Cell]:
        """The cells of one row."""
        return list(self.cells[self.starts[index] : self.starts[index] + self.widths[index]])

    def column(self, index: int, first: int, header: str, note: str = "") -> Column:
        """One column, from row `first` down."""
        cells = self.cells[np.where(index < self.widths[first:], self.starts[first:] + index, -1)]
        return Column(self.origin, header, index + 1, self.numbers[first:], cells, note)


class Distinct(NamedTuple):
    """A column's distinct `texts` in order of appearance, and each cell's index into them."""

    indices: NDArray[np.intp]
    texts: list[str]


@dataclass(eq=False)
class Column:
    """The cells under one header.

    Attributes:
        position: The column's number, from 1; or that of each cell, for a list written along a row.
        rows: Each cell's row number, from 1.
        cells: An array of `Cell` objects, or of floats with NaN for an empty cell.
        note: What stands between the header and the data: a unit, or a key to the codes.
        glanced: The result of `cells.glance`, once it has been called.
    """

    origin: str
    header: str
    position: int | NDArray[np.int64]
    rows: NDArray[np.int64]
    cells: NDArray[Any]
    note: str = ""
    glanced: NDArray[np.float64] | None = field(default=None, init=False, repr=False)

    @property
    def label(self) -> str:
        """The header with its note."""
        return f"{self.header} {self.note}".strip()

    @property
    def title(self) -> str:
        """The column as a result names it."""
        if self.header:
            return shorten(" ".join(self.header.split()), 40)
        return f"column {self.position}" if isinstance(self.position, int) else f"row {self.rows[0]}"

    def loose_text(self) -> str:
        """The top of a column with gaps or without a name, which may be a note typed beside the table."""
        texts = list(map(as_text, self.cells[:20]))
        return "" if self.header and all(texts) else "; ".join(filter(None, [self.label, *texts]))

    @cached_property
    def distinct(self) -> Distinct:
        indices, values = pd.factorize(self.cells, use_na_sentinel=False)
        try:
            return Distinct(indices, list(map(str.strip, values.tolist())))
        except TypeError:  # not all text
            return Distinct(indices, list(map(as_text, values)))

    @property
    def empty(self) -> bool:
        """Whether no cell holds anything."""
        return not any(map(as_text, self.cells))

    @cached_property
    def all_missing(self) -> bool:
        """Whether every cell is empty, or is a program's word for that."""
        return all(as_text(cell) in MISSING for cell in self.cells)

    def part(self, rows: NDArray[np.bool_]) -> Column:
        """The column with only these rows."""
        return replace(self, rows=self.rows[rows], cells=self.cells[rows])

    def first(self, text: str) -> int:
        """The index of the first cell that holds `text`."""
        indices, texts = self.distinct
        return int(np.argmax(indices == texts.index(text)))

    def error(self, index: int, problem: str) -> InputError:
        """The error for one cell."""
        place = self if isinstance(self.position, int) else f"column {self.position[index]}"
        return InputError(f"{self.origin}, row {self.rows[index]}, {place}: {problem}.")

    def uncalculated(self) -> InputError:
        """The error for a formula that was never calculated."""
        return self.error(
            self.first(UNCALCULATED),
            "this formula has no saved result, or only the 0 that a program writes in place of one. "
            "Recalculate the workbook in a spreadsheet and save it, or write values in place of formulas",
        )

    def __str__(self) -> str:
        return f"column {self.position}" + (f" ({shorten(self.header, 40)})" if self.header else "")


@dataclass
class Table:
    """Columns of equal length.

    Attributes:
        where: The file and its header row, as messages name them.
        separator: What stood between the cells: empty for a workbook, None for a DataFrame.
        notes: The text around the table: titles, comments, and sheets without numbers.
    """

    where: str
    columns: list[Column]
    separator: str | None = None
    notes: list[str] = field(default_factory=list)
