"""The cells of an .xlsx workbook."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from functools import cache
from typing import Any

from jaxweibull.data.files.cells import is_number
from jaxweibull.data.files.decoding import check_size
from jaxweibull.data.files.grid import HEAD_ROWS, Cell, Grid, as_cell, as_text, check_extent
from jaxweibull.data.files.names import fold, position
from jaxweibull.errors import InputError, shorten, unknown


def is_workbook(content: bytes) -> bool:
    """Whether a file is a zip archive, as an .xlsx workbook is whatever its name."""
    return content.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def sheet_grid(content: bytes, origin: str, sheet: str | int | None) -> Grid:
    """The cells of the given sheet, or of the only one that holds numbers."""
    from openpyxl import load_workbook

    @cache
    def book(results: bool) -> Any:
        return load_workbook(io.BytesIO(content), read_only=True, data_only=results, keep_links=False)

    try:
        # zipfile unpacks no more than the size that a member declares.
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            check_size(f"{origin}, once unpacked,", sum(member.file_size for member in archive.infolist()))
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions, not values
            title = _choose(book(False).worksheets, sheet, origin)
            if len(book(False).worksheets) > 1:
                origin += f", sheet {shorten(title)}"
            return Grid(origin, _rows(book, title, origin))
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise
        raise InputError(
            f"{origin} is damaged, or is not an .xlsx workbook ({shorten(error)}). Save it again as .xlsx or CSV."
        ) from None


def _choose(sheets: list[Any], choice: str | int | None, origin: str) -> str:
    titles: list[str] = [sheet.title for sheet in sheets]
    if choice is not None:
        for title in titles:
            if isinstance(choice, str) and fold(title) == fold(choice):
                return title
        if 1 <= (number := position(choice) or 0) <= len(titles):
            return titles[number - 1]
        raise unknown("sheet", choice, titles)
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


def _rows(book: Any, title: str, origin: str) -> Iterator[tuple[int, list[Cell]]]:
    """Formulas are read beside their results, so that one never calculated is not taken for an empty cell."""
    results = None
    cells = 0
    for number, row in _cell_rows(book(False)[title]):
        cells += len(row)
        check_extent(origin, rows=number - 1, cells=cells)
        values = [as_cell(cell.value) for cell in row]
        if formulas := [index for index, cell in enumerate(row) if cell.data_type == "f"]:
            results = results or _cell_rows(book(True)[title])
            result = next(result for other, result in results if other == number)
            for index in formulas:
                missing = result[index].value is None and result[index].data_type == "n"
                values[index] = "=formula with no saved result" if missing else as_cell(result[index].value)
        if any(map(as_text, values)):
            yield number, values
