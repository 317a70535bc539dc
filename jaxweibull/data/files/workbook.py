"""Read the cells of an .xlsx workbook."""

import io
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing
from functools import cache
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

from jaxweibull.data.files.cells import is_number
from jaxweibull.data.files.decoding import check_size
from jaxweibull.data.files.grid import HEAD_ROWS, UNCALCULATED, Cell, CellGrid, as_cell, as_text, check_extent
from jaxweibull.data.files.names import fold, position
from jaxweibull.errors import InputError, shorten, unknown

_NOTES = re.compile(r"note|key|legend|read ?me|info|code|about|descri|dictionary")
_SUMMARY = re.compile(r"=\(?(?:SUM|AVERAGE|MEDIAN|SUBTOTAL|MIN|MAX|COUNTA?|STDEV[.SP]*)\((?:\d+,)?([A-Z]+)\d+:\1\d+\)")


class CellFormula(NamedTuple):
    row: int
    result: Cell


def is_workbook(content: bytes) -> bool:
    """Whether a file is a zip archive, as an .xlsx workbook is whatever its name."""
    return content.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def sheet_grid(content: bytes, origin: str, sheet: str | int | None) -> CellGrid:
    """The cells of the given sheet, or of the only one that holds numbers."""
    from openpyxl import load_workbook

    @cache
    def book(results: bool) -> Any:
        """The workbook with its formulas' saved results, or else with the formulas themselves."""
        return load_workbook(io.BytesIO(content), read_only=True, data_only=results, keep_links=False)

    try:
        # zipfile unpacks no more than the size that a member declares.
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            check_size(f"{origin}, once unpacked,", sum(member.file_size for member in archive.infolist()))
            comments = _comments(archive)
            stale = _awaits_calculation(archive)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions, not values
            title = _choose(book(results=False), sheet, origin)
            if len(book(results=False).worksheets) > 1:
                origin += f", sheet {shorten(title)}"
            formulas: dict[int, list[CellFormula]] = defaultdict(list)
            grid = CellGrid(origin, _rows(book, title, origin, formulas))
            if stale:
                _mark_placeholders(grid, formulas)
            others = (other for other in book(results=False).worksheets if other.title != title)
            grid.notes = comments + [_text(other) for other in others if _NOTES.search(fold(other.title))]
            return grid
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise
        raise InputError(
            f"{origin} is damaged, or is not an .xlsx workbook ({shorten(error)}). Save it again as .xlsx or CSV."
        ) from None


def _comments(archive: zipfile.ZipFile) -> list[str]:
    parts = [name for name in archive.namelist() if re.fullmatch(r"xl/(comments/)?comments?\d*\.xml", name)]
    comments = (each for name in parts for each in ElementTree.fromstring(archive.read(name)).findall(".//{*}comment"))
    return ["".join(comment.itertext()) for comment in comments]


def _awaits_calculation(archive: zipfile.ZipFile) -> bool:
    """Whether the program that wrote the workbook left its formulas for the first spreadsheet that opens it."""
    settings = archive.read("xl/workbook.xml") if "xl/workbook.xml" in archive.namelist() else b""
    return bool(re.search(rb'fullCalcOnLoad="(1|true)"|calcOnSave="(0|false)"', settings))


def _mark_placeholders(grid: CellGrid, formulas: dict[int, list[CellFormula]]) -> None:
    """Mark a column's formulas as uncalculated if all gave 0, which a program that cannot calculate saves for each."""
    for column, found in formulas.items():
        if all(formula.result in (0, "", UNCALCULATED) for formula in found):
            rows = np.isin(grid.numbers, [formula.row for formula in found])
            grid.cells[grid.starts[rows] + column] = UNCALCULATED


def _text(sheet: Any) -> str:
    sheet.reset_dimensions()
    with closing(sheet.iter_rows(max_row=HEAD_ROWS, values_only=True)) as rows:
        return "; ".join(" ".join(str(value) for value in row if value is not None) for row in rows)


def _choose(book: Any, choice: str | int | None, origin: str) -> str:
    """The title of the sheet to read. Positions count every tab, charts included, as the user does."""
    sheets = book.worksheets
    titles = book.sheetnames
    if choice is not None:
        number = position(choice) or 0
        named = [title for title in titles if isinstance(choice, str) and fold(title) == fold(choice)]
        if not named and not 1 <= number <= len(titles):
            raise unknown("sheet", choice, titles)
        chosen = named[0] if named else titles[number - 1]
        with_cells = [sheet.title for sheet in sheets]
        if chosen not in with_cells:
            raise InputError(
                f"{origin}: the tab {shorten(chosen)} is a chart, and has no cells. "
                f"Give sheet= (--sheet) one of {', '.join(map(shorten, with_cells))}."
            )
        return str(chosen)
    shown = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    filled = [sheet.title for sheet in shown if len(shown) == 1 or _has_numbers(sheet)]
    if len(filled) > 1:
        raise InputError(
            f"{origin} has numbers on several sheets: {', '.join(map(shorten, filled))}. "
            "Choose one with sheet= (--sheet)."
        )
    return str(filled[0] if filled else shown[0].title)


def _has_numbers(sheet: Any) -> bool:
    sheet.reset_dimensions()
    with closing(sheet.iter_rows(max_row=HEAD_ROWS)) as rows:
        return any(cell.data_type == "f" or is_number(as_cell(cell.value)) for row in rows for cell in row)


def _cell_rows(sheet: Any) -> Iterator[tuple[int, Any]]:
    sheet.reset_dimensions()  # some programs declare too few rows, and openpyxl would stop there
    return enumerate(sheet.iter_rows(), start=1)


def _rows(book: Any, title: str, origin: str, seen: dict[int, list[CellFormula]]) -> Iterator[tuple[int, list[Cell]]]:
    """Each row that is not empty, with its number. The formulas of each column are added to `seen`.

    Formulas are read beside their results, so that one never calculated is not taken for an empty cell.
    """
    results = None
    cells = 0
    for number, row in _cell_rows(book(results=False)[title]):
        cells += len(row)
        check_extent(origin, rows=number - 1, cells=cells)
        values = [as_cell(cell.value) for cell in row]
        if formulas := [index for index, cell in enumerate(row) if cell.data_type == "f"]:
            results = results or _cell_rows(book(results=True)[title])
            result = next(result for other, result in results if other == number)
            for index in formulas:
                missing = result[index].value is None and result[index].data_type == "n"
                values[index] = UNCALCULATED if missing else as_cell(result[index].value)
                summary = _SUMMARY.match(str(row[index].value).replace("$", "").upper())
                if summary and summary[1] == row[index].column_letter:
                    values[index] = summary[0]  # of its own column, so no unit's value
                else:
                    seen[index].append(CellFormula(number, values[index]))
        if any(map(as_text, values)):
            yield number, values
