"""Cut text into cells, at whichever separator it uses."""

import csv
import io
import re
from collections.abc import Iterator

from jaxweibull.data.files.cells import DECIMAL_OPTION, is_number
from jaxweibull.data.files.dates import looks_like_a_date
from jaxweibull.data.files.evidence import stated_role
from jaxweibull.data.files.grid import HEAD_ROWS, CellGrid, check_extent
from jaxweibull.errors import InputError, shorten

_WHOLE_LINE = "\x1f"  # in no decoded text, so each line is one cell
_SEPARATORS = ("\t", ";", "|", ",", " ", _WHOLE_LINE)  # ties go to the earlier
# How CSV writers mark a missing value in a single column: a pair of quotes, before or after a number.
_GAP = re.compile(r'^""(?=\n[0-9.,"]+$)|^[0-9.,"]+\n""$', re.MULTILINE)
_SAMPLE_CHARACTERS = 50_000


def split(text: str, origin: str, decimal: str | None) -> CellGrid:
    """The cells of a text file."""
    check_extent(origin, rows=text.count("\n", 0, -1))  # one line more than this leaves room for a header
    if "```" in text:
        text = re.sub(r"(?m)^```\w*[ ]*$", "", text)
    if declared := re.match(r'"?sep=([\t;|, ])"?[\t;, ]*(?=\n)', text, re.IGNORECASE):
        separator = declared[1]
        text = text[declared.end() :]
    else:
        separator = _detect(text, decimal)
    if separator == _WHOLE_LINE and '""' in text and (gap := _GAP.search(text)):
        line = text.count("\n", 0, gap.end()) + 1
        raise InputError(f"{origin}, row {line}, column 1: the cell is empty. Fill it in, or delete the row.")
    text = _name_row_names(_tidy(text, separator), separator)
    check_extent(origin, cells=text.count(separator) + text.count("\n"))
    grid = CellGrid(origin, _rows(text, separator, origin), separator)
    if decimal is None:
        _check_commas(grid, text)
    return grid


def _tidy(text: str, separator: str) -> str:
    """The text without what only lays it out: a Markdown rule, or the spaces that line columns up."""
    if separator == "|":
        return re.sub(r"(?m)^[ |:]*--[-:| ]*$", "", text)  # the rule under a Markdown header
    if separator != " ":
        return text
    # Where the gaps between a header's names are wide, single spaces lie within the names.
    lines = text.split("\n", HEAD_ROWS)
    for index, line in enumerate(lines[:HEAD_ROWS]):
        if any(map(is_number, line.split())):
            continue
        names = re.split(r"\s{2,}|\t", line.lstrip("# ").strip())
        if len(names) > 1 and '"' not in line:
            lines[index] = " ".join(f'"{name}"' for name in names)
        else:
            lines[index] = re.sub(r" (?=[(\[])", "", " ".join(names))  # a unit in brackets stays with its name
    return re.sub(r"(?m)^ | $", "", re.sub(r"[ \t]+", " ", "\n".join(lines)))


def _name_row_names(text: str, separator: str) -> str:
    """Add the cell that the header lacks in a file from R's `write.table`, which begins each row with a quoted name."""
    lines = text[:_SAMPLE_CHARACTERS].split("\n")[:HEAD_ROWS]
    header, *rows = [line for line in lines[:-1] or lines if line] or [""]
    between = re.escape(separator)
    quoted = re.fullmatch(rf'"[^"]+"({between}"[^"]+")*', header) and text.startswith(header)
    if not quoted or not rows or not all(re.match(rf'"[^"]+"{between}', row) for row in rows):
        return text
    names = _cells(header, separator)
    cells = [_cells(row, separator) for row in rows]
    short = {len(row) for row in cells} == {len(names) + 1} and len({row[0] for row in cells}) == len(cells)
    bare_number = any(is_number(cell) for cell in rows[0].split(separator))  # unlike a file with every cell quoted
    return f'""{separator}{text}' if short and bare_number and not any(map(is_number, names)) else text


def _detect(text: str, decimal: str | None) -> str:
    """The separator under which the top of the file looks most like a table."""
    lines = [line for line in text[:_SAMPLE_CHARACTERS].split("\n") if line.strip()]
    head = "\n".join(lines[:HEAD_ROWS])
    # A comma that is said to be the decimal mark loses ties.
    order = sorted(_SEPARATORS, key=lambda separator: separator == decimal)
    return max(order, key=lambda separator: _score(_tidy(head, separator), separator, decimal))


def _score(head: str, separator: str, decimal: str | None) -> tuple[bool, float, int]:
    """How well a separator suits the text.

    From the weightiest: whether a header splits into several roles; the lines with a number, plus the roles; and the
    lines with only numbers.
    """
    rows = [_cells(line, separator) for line in head.split("\n")]
    rows = [row for row in rows if len(row) > 1 or (row and separator == _WHOLE_LINE)]
    labels = [row for row in rows if not any(map(is_number, row))]
    spaces_only = separator == " " and not re.search("[,;|]", head) and len(set(map(len, rows[-3:]))) == 1
    if spaces_only or separator not in (" ", _WHOLE_LINE):  # a row of dates is a row of data too
        labels = [row for row in labels if not any(map(looks_like_a_date, row))]
    roles = max((len({stated_role(cell) for cell in row} - {None}) for row in labels), default=0)
    if separator == _WHOLE_LINE:
        marks = decimal or (".," if roles else ".")
        values = [row[0] for row in rows if is_number(row[0], marks) and " " not in row[0].strip()]
        lines = len(values) if decimal or roles else sum("," not in value for value in values)
        return False, lines + roles + (0.5 if decimal else 0), lines
    if separator == " ":  # a title such as "Failure times" splits too, but is not as wide as the data
        aligned = roles > 1 and len(rows[-1]) in map(len, labels) and not rows[-1][0].endswith((",", ";"))
        roles = int(aligned and len(labels) < len(rows))
    numeric = sum(any(row) and all(is_number(cell) for cell in row if cell) for row in rows)
    return roles > 1, len(rows) - len(labels) + roles, numeric


def _cells(line: str, separator: str) -> list[str]:
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def _rows(text: str, separator: str, origin: str) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not empty, with the number of the line on which it begins."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if reader.line_num > line:
                _check_quotes(row, separator, f"{origin}, row {line}")
            if "".join(row).strip():
                yield line, row
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(f"{origin}, row {line}: a quote is not closed, or a cell is far too long.") from None


def _check_quotes(row: list[str], separator: str, where: str) -> None:
    """A note may run over several lines, but a stray quote must not swallow the rows below it."""
    for index, cell in enumerate(row):
        pieces = cell.replace("\n", separator).split(separator)
        if "\n" in cell and cell.count(separator) >= len(row) - 1 and any(map(is_number, pieces)):
            raise InputError(
                f"{where}, column {index + 1}: a quote opens here and takes in the rows below. Close it or delete it."
            )


def _check_commas(grid: CellGrid, text: str) -> None:
    """Refuse a list in which a comma may equally lie within a number or between two."""
    if "," not in text or not len(grid):
        return
    found = None
    if grid.separator == _WHOLE_LINE:
        named = any(stated_role(cell) == "time" for cell in grid.cells[:HEAD_ROWS])
        flags = not re.search(r"(?m)^ *[0-9.]+(?:,(?![01] *$)| *$)", text)
        if flags or not named:
            found = re.search(r"(?m)^ *[0-9]+,[0-9]+ *$", text)
    elif grid.separator == "," and (grid.widths[:-1] == 1).all():
        last = text.rstrip().rpartition("\n")[2]
        if (len(grid) == 1 and grid.widths[0] == 2) or re.search(r"[0-9], +[0-9]|[0-9] +[0-9]", last):
            found = re.compile(r"\b[0-9]+,[0-9]+").search(text, len(text.rstrip()) - len(last))
    if found:
        line = text.count("\n", 0, found.start()) + 1
        raise InputError(
            f"{grid.origin}, row {line}, column 1: {shorten(found[0].strip())} is ambiguous: "
            f"one number or two. Put each time on its own line and give the decimal mark as "
            f"{DECIMAL_OPTION}, or add a header that names each column."
        )
