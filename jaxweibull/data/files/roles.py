"""Which column holds what: the one decision, from the user's choices and the table of `evidence`."""

from collections.abc import Iterable

import numpy as np

from jaxweibull.data.files import cells, names, statuses
from jaxweibull.data.files.evidence import EVIDENCE, Strength, is_familiar
from jaxweibull.data.files.grid import UNCALCULATED, Column, Table
from jaxweibull.data.files.names import CODES_OPTION, Role, option
from jaxweibull.data.files.signs.contents import Known
from jaxweibull.errors import InputError, shorten, unknown

Roles = dict[Role, Column]

# Two ways to say one thing: with a column for the first, none is sought for the second.
_ALTERNATIVES: tuple[tuple[Role, Role], ...] = (("time", "upper"), ("status", "censored"))
_PAIRS = (
    f"If each failure lies between two columns, give {option('lower')} and {option('upper')}. "
    f"If units were observed only from the age in one column, give it as {option('entry')}"
)
_CODES_QUESTION = (
    f"{{}} looks like a status or a cause, but it is unclear which rows failed. Give the column as {option('status')} "
    f"and every code of a failure as {CODES_OPTION}, with 'blank' for an empty cell; the rest are survivors. "
    "If every unit failed, give 'none' as the status column"
)
_QUESTIONS: dict[Role, str] = {
    "upper": f"this column may bound the failures from above. If so, give it as {option('upper')} and the earlier "
    f"age as {option('lower')}, with an exact time in both. If it is when observation ended, give it as "
    f"{option('time')} and the earlier age as {option('entry')}. If neither, give 'none' as the upper column",
    "lower": f"this column may be the age at which a unit was last seen working. Give it as {option('lower')} if so, "
    f"or as {option('entry')} if observation began then. If neither, give 'none' as the lower column",
    "status": f"{{}} looks like a status, but the column's name does not give its sense. Give it as {option('status')}"
    f" if 1 is a failure, or {option('censored')} if 1 is a survivor. "
    "If every unit failed, give 'none' as the status column",
    "left_censored": f"this column may mark units that failed before their time. Give it as {option('left_censored')} "
    "if 1 or 'left' says so, or give 'none' there if the other columns say all that is known",
    "count": f"this column may count units. Give it as {option('count')} if so, "
    "or give 'none' as the count column if each row is one unit",
    "removed": f"it is unclear whom this column counts. Give it as {option('removed')} if it counts further units, "
    f"withdrawn unfailed at the row's time; as {option('censored')} if 1 says that the row's own unit was taken out "
    f"unfailed; or as {option('status')} if 1 says that it failed. If it counts the units at risk, add a column "
    "'removed' of those that leave unfailed after each row. To leave it unused, give 'none' as the removed column",
    "entry": f"this column may be the age at which observation began. Give it as {option('entry')} if so; the times "
    f"must then be ages too, in the same unit. Give it as {option('lower')} if each failure lies between it and "
    "the time. If every unit was observed from new, give 'none' as the entry column",
    "until": f"this column may be the age by which a unit had to fail to be in the data. Give it as {option('until')} "
    "if so, or give 'none' there if not",
    "weight": f"this column may weight the rows. Give it as {option('weight')} if so, or give 'none' there if not",
}


def assign(known: Known) -> Roles:
    """The column for each role: the one chosen, or else the one with the strongest claim. Ties and doubts are asked."""
    table, roles = known.table, known.roles
    for role, choice in known.choices.items():
        if column := _chosen(table, role, choice):
            if twin := next((other for other in roles if roles[other] is column), None):
                raise InputError(f"{table.where}: {column} is given as both {option(twin)} and {option(role)}.")
            roles[role] = column
    if "time" in roles and "upper" in roles:
        raise InputError(f"Give {option('time')} or {option('upper')}, not both: each is the age at which a row ends.")
    settled = {*known.choices, *(role for pair in _ALTERNATIVES if known.has(*pair) for role in pair)}
    for role in dict.fromkeys(clue.role for clue in EVIDENCE):
        sought = role not in settled and not (role == "time" and known.has("upper"))
        if sought and (claimants := _strongest(role, known)):
            roles[role] = _only(table, claimants, role)
        if role == "time" and not known.has("time", "upper"):
            raise _no_time(table)
    answered = {*known.choices, *roles}
    if answered & {"status", "censored"}:
        answered.add("status")
    for column in known.spare():
        if is_familiar(column.header) and UNCALCULATED in column.distinct[1]:
            raise column.uncalculated()
        for clue in EVIDENCE:
            if clue.strength == Strength.DOUBT and clue.role not in answered and clue.fits(column, known):
                raise _question(column, clue.role)
    return roles


def keep(known: Known, wanted: Iterable[str | int]) -> None:
    """Set columns aside, before any is given a role."""
    for choice in wanted:
        if (column := _chosen(known.table, "time", choice, "a group, mode or covariate")) is not None:
            known.kept[str(choice)] = column


def status_from_modes(known: Known, column: Column) -> None:
    """With no other status, a row failed if it names a failure mode."""
    if known.has("status", "censored", "upper", "survivors") or "status" in known.choices:
        return
    if known.failure_codes is None:
        if unclear := sorted(statuses.unclear_causes(column) - {""}):
            raise InputError(
                f"{known.table.where}, {column}: {shorten(unclear[0])} may be a failure mode or a survivor. "
                f"Give every failure mode as {CODES_OPTION}."
            )
        known.failure_codes = sorted(statuses.words(column) - statuses.no_cause(column) - {""})
    known.roles["status"] = column


def describe(known: Known, remarks: dict[Role, str]) -> str:
    """One line on which column played which role, and which played none."""
    table, played = known.table, {column: role for role, column in known.roles.items()}
    used = [
        f"{played[column]} = {column.title}" + (f" ({remark})" if (remark := remarks.get(played[column])) else "")
        for column in table.columns
        if column in played
    ]
    unused = [
        column.title + " (failure modes pooled)" * names.is_named(column.header, names.CAUSE)
        for column in table.columns
        if column not in played and column not in known.kept.values()
    ]
    more = f" and {len(unused) - 30:,} more" * (len(unused) > 30)
    line = ", ".join(used) + f"; unused, so all rows are pooled: {', '.join(unused[:30])}{more}" * bool(unused)
    return line.replace("; failure modes pooled", "").replace(", so all rows are pooled", "") if known.kept else line


def _strongest(role: Role, known: Known) -> list[Column]:
    """The columns with the strongest claim to a role. Weaker clues, which cost more, are then not tried."""
    for strength in (Strength.STATED, Strength.LIKELY, Strength.POSSIBLE):
        clues = [clue for clue in EVIDENCE if (clue.role, clue.strength) == (role, strength)]
        if found := [column for column in known.spare() if any(clue.fits(column, known) for clue in clues)]:
            return found
    return []


def _question(column: Column, role: Role) -> InputError:
    text = (statuses.telling(column) or [text for text in column.distinct[1] if text] or [""])[0]
    question = _QUESTIONS[role]
    if role == "status" and not statuses.words(column) <= statuses.YES | statuses.NO:
        question = _CODES_QUESTION
    return column.error(column.first(text), question.replace("{}", shorten(text)))


def _listed(columns: list[Column]) -> str:
    return ", ".join(map(str, columns[:12])) + (", ..." if len(columns) > 12 else "")


def _only(table: Table, found: list[Column], role: Role) -> Column:
    if len(found) > 1:
        advice = f"{_PAIRS}. Otherwise choose" if role == "time" else "Choose"
        raise InputError(
            f"{table.where}: more than one column could be '{role}': {_listed(found)}. {advice} with {option(role)}."
        )
    return found[0]


def _chosen(table: Table, role: Role, choice: str | int, purpose: str = "") -> Column | None:
    purpose = purpose or option(role)
    number = names.position(choice)
    found = [column for column in table.columns if np.array_equal(column.position, number or 0)]
    found = found or [column for column in table.columns if column.header == choice != ""]
    found = found or [column for column in table.columns if names.matches(column.header, choice)]
    if found:
        return _only(table, found, role)
    if role != "time" and str(choice).strip().lower() == "none":
        return None
    if number is None and (headers := [column.header for column in table.columns if column.header]):
        raise InputError(f"{table.where}, {purpose}: {unknown('column', choice, headers)}")
    raise InputError(
        f"{table.where}, {purpose}: there is no column {shorten(choice)} with data. "
        f"Columns are counted from 1; found {_listed(table.columns)}."
    )


def _no_time(table: Table) -> InputError:
    if any(column.header for column in table.columns):
        return InputError(
            f"{table.where}: no column is named like a time (time, hours, cycles): {_listed(table.columns)}. "
            f"{_PAIRS}, and the last age as the time. Give the age of failure or of last sight as {option('time')}."
        )
    commas = f" For one column with decimal commas, give {cells.DECIMAL_OPTION}." * (table.separator == ",")
    return InputError(
        f"{table.where}, row {table.columns[0].rows[0]}: found {len(table.columns)} columns and no header. "
        f"Add one (time, status; or lower, upper), give their positions as {option('time')} and {option('status')} "
        f"or the like, or list one time a line.{commas}"
    )
