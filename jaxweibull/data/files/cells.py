"""The values in cells: numbers in either decimal convention, and status words."""

import re
import unicodedata
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from jaxweibull.data.files.grid import Cell, Column, as_text
from jaxweibull.data.files.names import fold, option, word_set
from jaxweibull.errors import shorten

DECIMAL_OPTION = "decimal= (--decimal)"

FAILED = word_set("f fail failed failure failures dead died death broken broke event exact uncensored")
SURVIVED = word_set(
    "s c susp suspend suspended suspension suspensions cens censor censored right_censored rc survived "
    "survivor surviving alive running still_running working in_service intact ok pass passed runout run_out "
    "withdrawn removed unfailed not_failed no_failure"
)
YES = word_set("1 true yes y t wahr ja vrai oui")
NO = word_set("0 false no n falsch nein faux non")


def _pattern(point: str, group: str) -> re.Pattern[str]:
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}(?:[{group} '\u2019][0-9]{{3}})+"
    return re.compile(rf"[-+]?(?:(?:{whole})(?:[{point}][0-9]*)?|[{point}][0-9]+)(?:[eE][-+]?[0-9]+)?")


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PYTHON = {".": str.maketrans("", "", ", '\u2019"), ",": str.maketrans(",", ".", ". '\u2019")}
_OTHER = {".": ",", ",": "."}


def is_number(cell: Cell, marks: str = ".,") -> bool:
    """Whether a cell is a number with one of `marks` as its decimal mark."""
    return not isinstance(cell, str) or any(_NUMBER[mark].fullmatch(_plain(cell)) for mark in marks)


def numbers(column: Column, decimal: str | None, separator: str | None) -> NDArray[np.float64]:
    """The numbers in a column.

    Args:
        decimal: The decimal mark, or None to take it from the cells that can be read in one way only.
        separator: As in `Table`.
    """
    if column.cells.dtype != object:
        return column.cells
    doubt = _points_may_group(column, separator)
    mark = decimal or (None if doubt else ".")
    if (values := _ungrouped(column.cells, mark, decimal)) is not None:
        return values
    texts = {index: _plain(cell) for index, cell in enumerate(column.cells) if isinstance(cell, str)}
    mark = decimal or _decimal_mark(column, texts, doubt)
    cells = column.cells.copy()
    for index, text in texts.items():
        if not _NUMBER[mark].fullmatch(text):
            raise column.error(index, _why_not(as_text(column.cells[index]), mark, bool(decimal)))
        cells[index] = text.translate(_TO_PYTHON[mark])
    return cells.astype(float)


def _points_may_group(column: Column, separator: str | None) -> bool:
    """Whether 1.234 may be 1234: in what a European spreadsheet saves, or holds as text."""
    if separator == "\t":
        return any("." not in cell for cell in column.cells)
    return separator in (";", "")


def _ungrouped(cells: NDArray[np.object_], mark: str | None, decimal: str | None) -> NDArray[np.float64] | None:
    """The usual case in bulk: text with one kind of decimal mark and no groups. None for any other."""
    with suppress(TypeError, ValueError):
        text = "\n".join(cells.tolist())
        if not text.isascii() or text.encode().translate(None, b"0123456789.,eE+- \n"):
            return None
        found = "," if "," in text else "." if "." in text else mark or "."
        settled = found == mark or (not decimal and re.search(rf"[{found}](?![0-9]{{3}}\b)|^[^.,]*$", text))
        if not settled or _OTHER[found] in text:
            return None
        if found == ".":
            return cells.astype(float)
        values = np.array(text.replace(",", ".").split("\n"), dtype=object).astype(float)
        return values if len(values) == len(cells) else None
    return None


def _decimal_mark(column: Column, texts: dict[int, str], points_may_group: bool) -> str:
    firm: dict[str, int] = {}  # for each mark, the first cell that is a number with no other
    doubtful: dict[str, int] = {}  # for each mark, the first cell like 1,234
    grouped = False
    for index, text in texts.items():
        if "," in text or "." in text:
            fits = [mark for mark in ".," if _NUMBER[mark].fullmatch(text)]
            if len(fits) == 1:
                firm.setdefault(fits[0], index)
                grouped = grouped or _OTHER[fits[0]] in text
            elif fits:
                doubtful.setdefault("," if "," in text else ".", index)
    if len(firm) == 2:
        earlier, later = sorted(firm.values())
        raise column.error(
            later,
            f"{shorten(texts[later])} has another decimal mark than {shorten(texts[earlier])} "
            f"in row {column.rows[earlier]}. Use one mark throughout",
        )
    mark = next(iter(firm), ".")
    for seen, index in doubtful.items():
        if not (grouped or (seen == mark and (firm or not points_may_group))):
            text = texts[index]
            raise column.error(
                index,
                f"{shorten(text)} is ambiguous: {text.replace(seen, '')} if the decimal mark is "
                f"'{_OTHER[seen]}', but {text.replace(',', '.')} if it is '{seen}'. "
                f"Give the mark as {DECIMAL_OPTION}",
            )
    return mark


def _plain(text: str) -> str:
    """`text` with full-width digits, fixed spaces and the typographic minus in their ASCII forms."""
    if not text.isascii():
        # One character at a time and only these kinds, as NFKC would also turn 10³ into 103.
        text = "".join(
            unicodedata.normalize("NFKC", letter) if letter.isspace() or "\uff01" <= letter <= "\uff5e" else letter
            for letter in text.replace("\u2212", "-")
        )
    return text.strip()


def _why_not(text: str, mark: str, given: bool) -> str:
    if not text:
        return "the cell is empty. Fill it in, or delete the row"
    if is_number(text):
        return f"{shorten(text)} is not a number with '{mark}' as the decimal mark" + (
            f". Check {DECIMAL_OPTION}" if given else ""
        )
    if is_number(text.strip("+*>")):
        return f"{shorten(text)} is not a number. Mark survivors in a column named status (1 failed, 0 survived)"
    if re.search(r"[0-9]:[0-9]|[0-9][-/.][0-9]+[-/.][0-9]", text):
        return f"{shorten(text)} is a date or a clock time. Give the life as a plain number: hours, say"
    return f"{shorten(text)} is not a number"


def status_word(text: str) -> str:
    """The spelling under which a status is looked up: `Run-out` is `run out`, and `1.0` is `1`."""
    word = fold(text[:40])
    flag = re.fullmatch(r"([01])(?:[.,]0*)?(?:e[-+]?0+)?", word)
    return flag[1] if flag else re.sub(r"(?<=[a-z])[-_]", " ", word).rstrip(".")


def failed(column: Column, yes_is_failure: bool) -> NDArray[np.bool_]:
    """Whether each row failed. Words such as `suspended` mean what they say under any header."""
    codes, texts = column.distinct
    spellings = [status_word(text) for text in texts]
    meanings = {
        **dict.fromkeys(FAILED, True),
        **dict.fromkeys(SURVIVED, False),
        **dict.fromkeys(YES, yes_is_failure),
        **dict.fromkeys(NO, not yes_is_failure),
    }
    if "t" in spellings:  # beside T, F is false
        meanings["f"] = not yes_is_failure
    if "n" in spellings:  # beside N, S may be a yes
        del meanings["s"]
    for text, word in zip(texts, spellings, strict=True):
        if word not in meanings:
            problem = f"{shorten(text)} is not a known status" if text else "the cell is empty"
            one, zero = ("1", "0") if yes_is_failure else ("0", "1")
            problem += f". Write {one}, F or failed for a failure, and {zero}, S or suspended for a survivor"
            if text.isdigit():
                problem += f". For numbers of units, use {option('count')} or {option('removed')}"
            raise column.error(column.first(text), problem)
    return np.array([meanings[word] for word in spellings], dtype=bool)[codes]
