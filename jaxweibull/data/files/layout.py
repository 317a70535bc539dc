"""Finding the table in a grid: titles, header, units and data."""

import re

import numpy as np
import pandas as pd

from jaxweibull.data.files import names
from jaxweibull.data.files.cells import DECIMAL_OPTION, is_number, status_word
from jaxweibull.data.files.grid import HEAD_ROWS, Cell, Column, Grid, Table, as_cell, as_text, check_extent
from jaxweibull.data.limits import MAX_COLUMNS
from jaxweibull.errors import InputError, shorten

_MISSING = re.compile(r"n/?a|nan|null|none|missing|[-+]?inf(inity)?|#\S+[!?a]|=.*|[-?.]{1,2}")
_ONLY_VALUES = names.word_set("f s c true false yes no failed suspended")
_SUMMARY = names.word_set("total totals grand_total sum mean average avg median mttf mtbf std_dev stdev")


def grid_table(grid: Grid, choices: names.Choices) -> Table:
    """The columns of a file. Rows above the header are titles, unless they look like data."""
    if not len(grid):
        raise InputError(f"{grid.origin} is empty.")
    head = [grid.row(index) for index in range(min(len(grid), HEAD_ROWS))]
    top = _header_row(head, choices)
    headers = [as_text(cell) for cell in head[top]] if top >= 0 else []
    while headers and not headers[-1]:
        headers.pop()
    first = top + 1 + (0 <= top < len(head) - 1 and _is_units_row(head[top + 1]))
    if first == len(grid):
        raise InputError(f"{grid.origin} has no rows of numbers below row {grid.numbers[top]}.")
    _check_above(grid, head[:first], top, choices)
    where = grid.origin + (f", row {grid.numbers[top]}" if top >= 0 else "")
    if first == len(grid) - 1 and len(headers) <= 1 and not any(map(names.position, choices.values())):
        return Table(where, [_along_row(grid, "".join(headers))], grid.separator)
    width = max(len(headers), int(grid.widths[first:].max()))
    check_extent(grid.origin, rows=len(grid) - first, columns=width, cells=width * (len(grid) - first))
    columns = [grid.column(index, first, "".join(headers[index : index + 1])) for index in range(width)]
    columns = [column for column in columns if column.header or not column.empty]
    if grid.separator in (",", " "):
        _check_alignment(grid, first, columns, len(headers))
    _check_summary_rows(columns)
    return Table(where, columns, grid.separator)


def frame_table(frame: pd.DataFrame) -> Table:
    """The columns of a DataFrame. Rows are numbered from 1, whatever the index."""
    origin = "The DataFrame"
    check_extent(origin, rows=len(frame), columns=frame.shape[1], cells=frame.size)
    unnamed = pd.api.types.is_integer_dtype(frame.columns)
    series = [("" if unnamed else str(label).strip(), values) for label, values in frame.items()]
    if names.role_of(str(frame.index.name)) == "time" and frame.index.name not in frame.columns:
        series.append((frame.index.name, frame.index.to_series()))
    # With one column, an empty row cannot be told from a missing time.
    kept = frame.notna().any(axis=1).to_numpy() | (frame.shape[1] == 1 or len(series) > frame.shape[1])
    if not series or not kept.any():
        raise InputError(f"{origin} is empty.")
    if len(series) == 1 and is_number(series[0][0]):
        raise InputError(
            f"{origin}'s only column is named {shorten(series[0][0])}, which looks like its first time. "
            "Read it with header=None, or rename the column."
        )
    rows, columns = np.flatnonzero(kept) + 1, []
    for index, (header, values) in enumerate(series, start=1):
        if values.dtype.kind in "iuf":
            cells = values.to_numpy(dtype=float, na_value=np.nan)
        else:
            cells = np.array([as_cell(value) for value in values.tolist()], dtype=object)
        columns.append(Column(origin, header, index, rows, cells[kept]))
    _check_summary_rows(columns)
    return Table(origin, columns)


def _filled(row: list[Cell]) -> list[Cell]:
    return [cell for cell in row if as_text(cell)]


def _header_row(head: list[list[Cell]], choices: names.Choices) -> int:
    """The row that names the most roles; failing that, the last before the numbers; -1 if there is none."""
    best, most, data_since = -1, 0, False
    for index, row in enumerate(head):
        labels = [cell.strip() for cell in row[:MAX_COLUMNS] if isinstance(cell, str) and not is_number(cell)]
        roles = {names.role_of(label) for label in labels} - {None}
        roles |= {role for role, name in choices.items() for label in labels if names.matches(label, name)}
        numeric = any(map(is_number, row))
        if numeric and (index or len(roles) < 2 or "time" not in roles):
            data_since = True
        elif len(roles) > most or (len(roles) == most > 0 and not data_since and not _is_units_row(row)):
            best, most, data_since = index, len(roles), False
    if best >= 0 and (most > 1 or len(_filled(head[best])) > 1):
        return best
    # One name alone may be a title, with the header below it.
    below = (index for index in range(best + 1, len(head)) if any(map(is_number, head[index])))
    last = next(below, len(head)) - 1
    return best if best >= 0 and (len(_filled(head[last])) == 1 or _is_units_row(head[last])) else last


def _is_units_row(row: list[Cell]) -> bool:
    texts = [as_text(cell) for cell in _filled(row)]
    if any(map(is_number, texts)):
        return False
    if all(re.fullmatch(r"[(\[][^0-9]*[])]", text) for text in texts):
        return True
    # S alone is more likely a status than seconds.
    return any(names.is_unit(text) and text != "S" for text in texts) and all(
        names.is_unit(text) or re.fullmatch(r"[(\[].*[])]|[-#]|pcs|units?|0/1|1/0", text) for text in texts
    )


def _check_above(grid: Grid, above: list[list[Cell]], top: int, choices: names.Choices) -> None:
    """Refuse to pass over a row that may be data."""
    headers = [as_text(cell) for cell in above[top]] if above else []
    chosen = choices.get("time", "")
    times = [i for i, name in enumerate(headers) if names.role_of(name) == "time" or names.matches(name, chosen)]
    unnamed = [(names.position(chosen) or 1) - 1]
    for index, row in enumerate(above):
        filled = _filled(row)
        adjoins = grid.numbers[top] - grid.numbers[index] == top - index
        same_form = adjoins and len(filled) == len(_filled(above[top])) and as_text(filled[0])[-1] not in ":="
        for place in times or unnamed:
            text = as_text(row[place]) if 0 <= place < len(row) else ""
            where = f"{grid.origin}, row {grid.numbers[index]}, column {place + 1}: {shorten(text)}"
            if index < top and is_number(text) and (is_number(filled[0]) or same_form):
                raise InputError(
                    f"{where} looks like data, but row {grid.numbers[top]} below it reads as the header. "
                    "Keep one header, above all the data."
                )
            lost = not text and any(status_word(as_text(cell)) in _ONLY_VALUES for cell in filled)
            if not times and (_may_be_time(text) or (lost and index == top)):
                raise InputError(
                    f"{where} is not a number. Correct it if it is a time; "
                    f"if it is a heading, delete it or give it as {names.option('time')}."
                )


def _may_be_time(text: str) -> bool:
    """Whether text such as `12.5h`, `about 12` or `n/a` may be a mistyped value rather than a heading."""
    if _MISSING.fullmatch(text.lower()) or re.match(r"\W*\d", text):
        return True
    return bool(re.search(r"\d", text)) and len(re.findall(r"[^\W\d]{2,}", text)) < 2


def _along_row(grid: Grid, header: str) -> Column:
    """A list of times written on one line."""
    check_extent(grid.origin, rows=int(grid.widths[-1]))
    row = grid.cells[grid.starts[-1] : -1]
    filled = np.flatnonzero([bool(as_text(cell)) for cell in row])
    places = np.arange(filled[0], filled[-1] + 1)
    return Column(grid.origin, header, places + 1, np.full(len(places), grid.numbers[-1]), row[places])


def _check_alignment(grid: Grid, first: int, columns: list[Column], width: int) -> None:
    """A comma or a space within a cell moves the rest of its row to the right."""
    if width and (beyond := [column for column in columns[width - 1 :] if np.all(column.position > width)]):
        text = next(filter(None, beyond[0].distinct[1]))
        raise beyond[0].error(
            beyond[0].first(text),
            f"{shorten(text)} has no header above it. Name every column, and put quotes around a cell that "
            f"holds '{grid.separator}'. For one column with decimal commas, give {DECIMAL_OPTION}",
        )
    widths = grid.widths[first:]
    if (grid.separator == " " or not width) and len(columns) > 1:
        expected = width or int(widths[0])
        if (uneven := np.flatnonzero(widths != expected)).size:
            raise InputError(
                f"{grid.origin}, row {grid.numbers[first + uneven[0]]}: expected {expected} cells but found "
                f"{widths[uneven[0]]}, so their columns are unclear. Use a header and semicolons, "
                f"or list one time a line (for decimal commas, give {DECIMAL_OPTION})."
            )


def _check_summary_rows(columns: list[Column]) -> None:
    for column in columns:
        for index in range(max(len(column.cells) - 5, 0), len(column.cells)):
            text = as_text(column.cells[index])
            if " ".join(names.words(text)) in _SUMMARY and np.sum(column.cells == column.cells[index]) == 1:
                raise column.error(index, f"{shorten(text)} marks a summary, not a unit. Delete the row")
