"""Which column holds what."""

import re

import numpy as np

from jaxweibull.data.files import cells, names
from jaxweibull.data.files.grid import Column, Table
from jaxweibull.data.files.names import Choices, Role, option
from jaxweibull.errors import InputError, shorten, unknown

Roles = dict[Role, Column]

_SENSE = f"Give it as {option('status')} if 1 is a failure, or {option('censored')} if 1 is a survivor"
_STATUS_WORDS = cells.FAILED | cells.SURVIVED
_FLAGS = _STATUS_WORDS | cells.YES | cells.NO | {"x", "*", "+"}
_ABOUT_STATUS = re.compile(r"cens|suspen|surviv|withdr|remov|\b(status|state|event|outcome)\b")
_ABOUT_COUNT = re.compile(r"\b(counts?|qty|quantity|freq)\b|^(n|units|number|weights?)$|^(number|no|num) of\b")


def assign(table: Table, choices: Choices) -> Roles:
    """The column for each role: the one chosen, or else the one whose header states it."""
    roles: Roles = {}
    for role, choice in choices.items():
        if column := _chosen(table, role, choice):
            if twin := next((other for other in roles if roles[other] is column), None):
                raise InputError(f"{table.where}: {column} is given as both {option(twin)} and {option(role)}.")
            roles[role] = column
    settled = set(choices)
    if "status" in roles or "censored" in roles:
        settled |= {"status", "censored"}
    if "time" not in roles:
        roles["time"] = _time(table, _spare(table, roles))
    open_roles: list[Role] = [role for role in ("status", "censored", "count", "removed") if role not in settled]
    for role in open_roles:
        spare = _spare(table, roles)
        found = [column for column in spare if names.role_of(column.header) == role]
        if not found and not (role == "status" and "censored" in map(names.role_of, _headers(spare))):
            found = [column for column in spare if _borne_out(column, role)]
        if found:
            roles[role] = _only(table, found, role)
            _check_legend(table, roles[role], role)
    for column in _spare(table, roles):
        if not {"status", "censored", "removed"} & set(roles) and not {"status", "censored"} & settled:
            _check_not_status(column)
        if "count" not in roles and "count" not in settled:
            _check_not_count(column)
    return roles


def _spare(table: Table, roles: Roles) -> list[Column]:
    return [column for column in table.columns if column not in roles.values()]


def _headers(columns: list[Column]) -> list[str]:
    return [column.header for column in columns]


def _listed(columns: list[Column]) -> str:
    return ", ".join(map(str, columns[:12])) + (", ..." if len(columns) > 12 else "")


def _only(table: Table, found: list[Column], role: Role) -> Column:
    if len(found) > 1:
        raise InputError(
            f"{table.where}: more than one column could be '{role}': {_listed(found)}. Choose with {option(role)}."
        )
    return found[0]


def _chosen(table: Table, role: Role, choice: str | int) -> Column | None:
    number = names.position(choice)
    found = [column for column in table.columns if np.array_equal(column.position, number or 0)]
    found = found or [column for column in table.columns if column.header == choice != ""]
    found = found or [column for column in table.columns if names.matches(column.header, choice)]
    if found:
        return _only(table, found, role)
    if role != "time" and str(choice).strip().lower() == "none":
        return None
    if number is None and any(headers := _headers(table.columns)):
        raise InputError(f"{table.where}, {option(role)}: {unknown('column', choice, filter(None, headers))}")
    raise InputError(
        f"{table.where}, {option(role)}: there is no column {shorten(choice)} with data. "
        f"Columns are counted from 1; found {_listed(table.columns)}."
    )


def _time(table: Table, spare: list[Column]) -> Column:
    if found := [column for column in spare if names.role_of(column.header) == "time"]:
        return _only(table, found, "time")
    if len(spare) == 1 and (len(table.columns) == 1 or not spare[0].header):
        name = " ".join(names.words(spare[0].header))
        unclaimed = names.role_of(name) is None and not re.search("cens|suspen", name)
        if unclaimed or name in ("failure", "failures"):
            return spare[0]
    if found := [column for column in spare if names.possible_role(column.header) == "time"]:
        unknowns = [column for column in spare if not names.role_of(column.header)]
        rivals = [column for column in unknowns if not names.possible_role(column.header) and _measures(column)]
        return _only(table, found + rivals, "time")
    if any(_headers(table.columns)):
        raise InputError(
            f"{table.where}: no column is named like a time (time, hours, cycles): {_listed(table.columns)}. "
            f"Choose one with {option('time')}."
        )
    commas = f" For one column with decimal commas, give {cells.DECIMAL_OPTION}." * (table.separator == ",")
    raise InputError(
        f"{table.where}, row {table.columns[0].rows[0]}: found {len(table.columns)} columns and no header. "
        f"Add one (time, status), give their positions as {option('time')} and {option('status')}, "
        f"or list one time a line.{commas}"
    )


def _whole(column: Column) -> bool:
    texts = column.distinct[1]
    return any(texts) and all(re.fullmatch(r"([0-9]+([.,]0+|([,. ][0-9]{3})*))?", text) for text in texts)


def _numbering(column: Column) -> bool:
    """Whether a column merely numbers the rows, in whatever order they now are."""
    texts = column.distinct[1]
    if len(texts) != len(column.cells) or not all(re.fullmatch("[0-9]{1,9}", text) for text in texts):
        return False
    values = list(map(int, texts))
    return len(values) > 1 and max(values) - min(values) == len(values) - 1


def _measures(column: Column) -> bool:
    texts = column.distinct[1]
    return any(map(cells.is_number, texts)) and not set(texts) <= {"0", "1"} and not _numbering(column)


def _borne_out(column: Column, role: Role) -> bool:
    if names.possible_role(column.header) != role:
        return False
    if role == "status":
        found = set(map(cells.status_word, column.distinct[1]))
        # A type or category of C, or of S, need not be a status.
        return found <= _STATUS_WORDS and not found <= {"c", "s"}
    return _whole(column) and not (role == "count" and _numbering(column))


def _check_legend(table: Table, column: Column, role: Role) -> None:
    """Refuse a header such as `status (1 = censored)`, whose key contradicts its name."""
    if role not in ("status", "censored"):
        return
    header = names.fold(column.header[:200])
    keys = re.findall(r"\b([01]) ?(?:[=:-]|if|for)? ?((?:not |no |right )?[a-z]+)", header)
    reverse = [(digit, word) for word, digit in re.findall(r"((?:not |no )?[a-z]+) ?[=:] ?([01])\b", header)]
    for digit, word in reverse or keys:
        if word in _STATUS_WORDS and (word in cells.FAILED) != ((digit == "1") == (role == "status")):
            raise InputError(
                f"{table.where}, {column}: the key in the header reverses what its name usually means. {_SENSE}."
            )


def _check_not_status(column: Column) -> None:
    """Passing over a status would turn every survivor into a failure."""
    texts = column.distinct[1]
    words = {text: cells.status_word(text) for text in texts if text}
    found = set(words.values())
    name = " ".join(names.words(column.header))
    all_failed = found <= cells.FAILED or (found == {"1"} and not _ABOUT_STATUS.search(name))
    if not found or (all_failed and "" not in texts):
        return
    telling = [text for text, word in words.items() if word in cells.SURVIVED and len(word) > 2]
    about_failure = "fail" in name and ("" in texts or "none" in found or _whole(column))
    if found <= _FLAGS or found >= {"f", "s"} or telling or about_failure or _ABOUT_STATUS.search(name):
        text = (telling or list(words))[0]
        raise column.error(
            column.first(text),
            f"{shorten(text)} looks like a status, but the column's name does not give its sense. "
            f"{_SENSE}. "
            "If every unit failed, give 'none' as the status column",
        )


def _check_not_count(column: Column) -> None:
    name = " ".join(names.words(column.header))
    doubtful = _ABOUT_COUNT.search(name) and names.role_of(name) != "time"
    if doubtful and _whole(column) and set(column.distinct[1]) != {"1"}:
        raise column.error(
            0,
            f"this column may count units. Give it as {option('count')} if so, "
            "or give 'none' as the count column if each row is one unit",
        )
