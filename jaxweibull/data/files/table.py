"""Find the table in a grid: its titles, header, units and data.

Throughout, `head` is the grid's first rows, `top` the index of the header (-1 if there is none), and `first` that of
the first row of data.
"""

import re
from collections.abc import Sequence

import numpy as np

from jaxweibull.data.files import dates, keys, names
from jaxweibull.data.files.cells import DECIMAL_OPTION, is_number
from jaxweibull.data.files.evidence import is_familiar, stated_role
from jaxweibull.data.files.grid import HEAD_ROWS, Cell, CellGrid, Column, Table, as_text, check_extent
from jaxweibull.data.files.statuses import spelling
from jaxweibull.data.limits import MAX_COLUMNS
from jaxweibull.errors import InputError, shorten

_MISSING = re.compile(r"n/?a|nan|null|none|missing|[-+]?inf(inity)?|#\S+[!?a]|=.*|[-?.]{1,2}")
_ONLY_VALUES = names.word_set("f s c true false yes no failed suspended")
_DASH = r"[-\u2013\u2014]+"
_NOT_A_VALUE = re.compile(
    rf"[(\[].*[])]|{_DASH}|[#%]|pcs|units?|\w+ ?/ ?\w+|\u00b0 ?[cf]|deg ?c|k?v|[mk]pa|kn|kg|bar|rpm|text|code|flag"
    r"|date|[dmy]{1,4}([-/.][dmy]{1,4}){2}",
    re.IGNORECASE,
)


def grid_table(grid: CellGrid, choices: names.Choices) -> Table:
    """The columns of a file. Rows above the header are titles, unless they look like data."""
    if not len(grid):
        raise InputError(f"{grid.origin} is empty.")
    head = [grid.row(index) for index in range(min(len(grid), HEAD_ROWS))]
    top = _header_row(head, choices)
    first = top + 1
    while top >= 0 and first < min(len(head), top + 3) and is_units_row(head[first], head[top]):
        first += 1
    if first == len(grid):
        raise InputError(
            f"{grid.origin} has no rows of numbers below row {grid.numbers[top]}, nor of dates such as 2024-03-31."
        )
    if grid.separator == "\t" and top >= 0 and _lined_up(grid, head, top, first):
        packed = ((int(grid.numbers[index]), _filled(grid.row(index))) for index in range(len(grid)))
        return grid_table(CellGrid(grid.origin, packed, "\t"), choices)
    headers = [as_text(cell) for cell in head[top]] if top >= 0 else []
    while headers and not headers[-1]:
        headers.pop()
    shift = [""] if _has_row_numbers(grid, head[first:], len(headers)) else []
    under = [[*shift, *map(as_text, row)] for row in head[top + 1 : first]]
    _check_above(grid, head[:first], top, choices)
    headers = shift + headers
    where = grid.origin + (f", row {grid.numbers[top]}" if top >= 0 else "")
    notes = [" ".join(map(as_text, _filled(row))) for row in head[: max(top, 0)]]
    if len(notes) > 1:
        notes.append("; ".join(notes))  # a key may take a line for each code
    notes += grid.notes
    if first == len(grid) - 1 and len(headers) <= 1 and not any(map(names.position, choices.values())):
        return Table(where, [_along_row(grid, "".join(headers))], grid.separator, notes)
    width = max(len(headers), int(grid.widths[first:].max()))
    check_extent(grid.origin, rows=len(grid) - first, columns=width, cells=width * (len(grid) - first))
    padded = headers + [""] * (width - len(headers))
    columns = [grid.column(index, first, header, _note(under, index)) for index, header in enumerate(padded)]
    columns = [column for column in columns if column.header or not column.empty]
    if grid.separator in (",", " "):
        _check_alignment(grid, first, columns, len(headers))
    return Table(where, columns, grid.separator, notes + [" ".join(row) for row in under])


def _note(under: list[list[str]], index: int) -> str:
    """What the rows between the header and the data hold in one column."""
    return " ".join(cell for row in under for cell in row[index : index + 1]).strip()


def _lined_up(grid: CellGrid, head: list[list[Cell]], top: int, first: int) -> bool:
    """Whether runs of tabs only line the columns up: every row has a cell for each name, but not under it."""
    places = [tuple(index for index, cell in enumerate(row) if as_text(cell)) for row in [head[top], *head[first:]]]
    if len(set(places)) == 1:
        return False
    if all(len(_filled(grid.row(index))) == len(places[0]) for index in range(first, len(grid))):
        return True
    for index, filled in enumerate(places[1:], start=first):
        astray = [place for place in filled if place not in places[0] and is_number(head[index][place])]
        bounds = [place for place in places[0] if names.is_named(as_text(head[top][place]), names.UPPER, names.END)]
        if astray and not set(bounds) <= set(filled):
            raise InputError(
                f"{grid.origin}, row {grid.numbers[index]}, column {astray[0] + 1}: this number has no header, and "
                "a bound in its row is empty. Put one tab between cells, or write Inf for a bound that is open."
            )
    return False


def _has_row_numbers(grid: CellGrid, rows: list[list[Cell]], width: int) -> bool:
    """Whether each row begins with its number, for which the header has no cell: as R and pandas print tables."""
    if grid.separator not in (" ", "\t") or not width or len(rows) < 3 or {len(row) for row in rows} != {width + 1}:
        return False
    starts = [row[0] for row in rows]
    return all(row[-1] for row in rows) and any(starts == [str(i + base) for i in range(len(rows))] for base in (0, 1))


def _filled(row: list[Cell]) -> list[Cell]:
    return [cell for cell in row if as_text(cell)]


def _header_row(head: list[list[Cell]], choices: names.Choices) -> int:
    """The row that names the most roles; failing that, the last before the numbers; -1 if there is none."""
    best = -1
    most = 0  # the roles that the best row names
    data_since = False  # whether a row of data has come since the best row
    last_rows = head[-3:] if len(head) > 3 else head[1:]  # never the first, where a date may be part of a title
    holds_dates = any(map(_has_a_date, last_rows))
    holds_numbers = any(is_number(cell) for row in head for cell in row[:MAX_COLUMNS])

    def has_values(row: list[Cell]) -> bool:
        return any(map(is_number, row)) or (holds_dates and _has_a_date(row))

    for index, row in enumerate(head):
        labels = [cell.strip() for cell in row[:MAX_COLUMNS] if isinstance(cell, str) and not is_number(cell)]
        roles = {stated_role(label) for label in labels} - {None}
        roles |= {role for role, name in choices.items() for label in labels if names.matches(label, name)}
        numeric = has_values(row)
        if not numeric and (holds_dates or not holds_numbers) and _start_and_end(labels):
            roles |= {"start", "end"}
        if not numeric and index and _is_header(head[index - 1]) and is_units_row(row, head[index - 1]):
            best = index - 1
            most = max(most, 2)
            data_since = False
            continue
        if numeric and (index or len(roles) < 2 or "time" not in roles):
            data_since = True
        elif len(roles) > most or (len(roles) == most > 0 and not data_since and not is_units_row(row)):
            best = index
            most = len(roles)
            data_since = False
    if best >= 0 and (most > 1 or len(_filled(head[best])) > 1):
        return best
    # One name alone may be a title, with the header below it.
    below = (index for index in range(best + 1, len(head)) if has_values(head[index]))
    last = next(below, len(head)) - 1
    return best if best >= 0 and (len(_filled(head[last])) == 1 or is_units_row(head[last])) else last


def _has_a_date(row: list[Cell]) -> bool:
    return any(dates.looks_like_a_date(cell) for cell in row[:MAX_COLUMNS] if isinstance(cell, str))


def _start_and_end(labels: list[str]) -> list[int]:
    """The places of the names of when service began and ended, if a row has both."""
    starts = [index for index, label in enumerate(labels) if names.is_named(label, names.SERVICE_START)]
    ends = [index for index, label in enumerate(labels) if names.is_named(label, names.SERVICE_END)]
    return [starts[0], ends[-1]] if starts and ends and starts[0] != ends[-1] else []


def _is_header(row: list[Cell]) -> bool:
    texts = [as_text(cell) for cell in row[:MAX_COLUMNS]]
    return not any(map(is_number, texts)) and sum(map(is_familiar, texts)) > 1


def is_units_row(row: list[Cell], header: Sequence[Cell] = ()) -> bool:
    """Whether a row holds units and keys. Under a header, the cell below the time tells most."""
    texts = [as_text(cell) for cell in _filled(row)]
    if not texts or any(map(is_number, texts)):
        return False
    if all(re.fullmatch(r"[(\[][^0-9]*[])]", text) for text in texts):
        return True
    # S alone is more likely a status than seconds.
    units = [text for text in texts if names.is_unit(text) and text != "S"]
    timed = [as_text(cell) for cell, name in zip(row, header, strict=False) if stated_role(as_text(name)) == "time"]
    if set(timed) & set(units) and not any(spelling(text) in _ONLY_VALUES for text in texts if text not in units):
        return True
    others = [text for text in texts if not names.is_unit(text)]
    if not all(
        (_NOT_A_VALUE.fullmatch(text) and text.lower() != "n/a") or keys.key(text, own=False) for text in others
    ):
        return False
    # In a single column, a dash is a missing time.
    return bool(units) or ("S" not in texts and len(_filled(list(header))) > 1)


def _check_above(grid: CellGrid, above: list[list[Cell]], top: int, choices: names.Choices) -> None:
    """Refuse to pass over a row that may be data."""
    headers = [as_text(cell) for cell in above[top]] if above else []
    chosen = choices.get("time", "")
    times = [i for i, name in enumerate(headers) if stated_role(name) == "time" or names.matches(name, chosen)]
    if not times and above and _is_header(above[top]):
        times = [i for i, name in enumerate(headers) if is_familiar(name)][:1]
    times = times or _start_and_end(headers)[:1]
    unnamed = [(names.position(chosen) or 1) - 1]
    for index, row in enumerate(above):
        filled = _filled(row)
        adjoins = grid.numbers[top] - grid.numbers[index] == top - index
        same_form = adjoins and len(filled) == len(_filled(above[top])) and as_text(filled[0])[-1] not in ":="
        for place in times or unnamed:
            text = as_text(row[place]) if 0 <= place < len(row) else ""
            where = f"{grid.origin}, row {grid.numbers[index]}, column {place + 1}: {shorten(text)}"
            is_dated = same_form and place in times and dates.looks_like_a_date(text) and _start_and_end(headers)
            if index < top and (is_dated or (is_number(text) and (is_number(filled[0]) or same_form))):
                raise InputError(
                    f"{where} looks like data, but row {grid.numbers[top]} below it reads as the header. "
                    "Keep one header, above all the data."
                )
            lost = not text and any(spelling(as_text(cell)) in _ONLY_VALUES for cell in filled)
            if not times and (_may_be_time(text) or (lost and index == top)):
                raise InputError(
                    f"{where} is not a number. Correct it if it is a time; "
                    f"if it is a heading, delete it or give it as {names.option('time')}."
                )


def _may_be_time(text: str) -> bool:
    """Whether text such as `12.5h`, `about 12` or `n/a` may be a mistyped value rather than a heading."""
    if _MISSING.fullmatch(text.lower()) or re.match(r"\W*\d", text):
        return True
    if re.fullmatch(r"(?i)(time|life|hours|days|cycles|ttf)_?\d", text):
        return False
    return bool(re.search(r"\d", text)) and len(re.findall(r"[^\W\d]{2,}", text)) < 2


def _along_row(grid: CellGrid, header: str) -> Column:
    """A list of times written on one line."""
    check_extent(grid.origin, rows=int(grid.widths[-1]))
    row = grid.cells[grid.starts[-1] : -1]
    filled = np.flatnonzero([bool(as_text(cell)) for cell in row])
    places = np.arange(filled[0], filled[-1] + 1)
    return Column(grid.origin, header, places + 1, np.full(len(places), grid.numbers[-1]), row[places])


def _check_alignment(grid: CellGrid, first: int, columns: list[Column], width: int) -> None:
    """Refuse rows that are out of line. A comma or a space within a cell moves the rest of its row to the right."""
    beyond = [column for column in columns[width - 1 :] if np.all(column.position > width)]
    if width and beyond:
        text = next(filter(None, beyond[0].distinct.texts))
        raise beyond[0].error(
            beyond[0].first(text),
            f"{shorten(text)} has no header above it. Name every column, and put quotes around a cell that "
            f"holds '{grid.separator}'. For one column with decimal commas, give {DECIMAL_OPTION}",
        )
    widths = grid.widths[first:]
    if (grid.separator == " " or not width) and len(columns) > 1:
        expected = width or int(widths[0])
        uneven = np.flatnonzero(widths != expected)
        if uneven.size:
            raise InputError(
                f"{grid.origin}, row {grid.numbers[first + uneven[0]]}: expected {expected} cells but found "
                f"{widths[uneven[0]]}, so their columns are unclear. Use a header and semicolons, "
                f"or list one time a line (for decimal commas, give {DECIMAL_OPTION})."
            )
