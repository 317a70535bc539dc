"""Find ages from when each unit's service started and ended: two dates, or two plain numbers such as years."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxweibull.data.checks import Floats
from jaxweibull.data.files import cells, dates, names, statuses, summaries
from jaxweibull.data.files.grid import Column, as_text
from jaxweibull.data.files.names import AS_OF_OPTION, Role, option
from jaxweibull.data.files.signs import calendar
from jaxweibull.data.files.signs.contents import Known, within
from jaxweibull.data.files.statuses import RowKind, Statuses
from jaxweibull.errors import InputError, shorten

SUBTRACT = (
    f"Give when service began as {option('start')} and when it ended as {option('end')}, which are then subtracted"
)

_OTHER_AGES: tuple[Role, ...] = ("entry", "lower", "until")


class _Moments(NamedTuple):
    """A column's values: seconds on a local clock whose `zone` may be known, or else plain numbers. NaN is a blank."""

    values: Floats
    zone: Floats

    def since(self, start: _Moments) -> Floats:
        """The time elapsed since `start`. A moment without a zone is taken to be in the other's."""
        return self.values - start.values - np.nan_to_num(self.zone - start.zone)


def to_ages(known: Known) -> None:
    """Give the role of the time to the difference of end and start, and note which units are still in service."""
    _check_roles(known)
    summaries.drop_totals(known)
    start = known.roles["start"]
    end = known.roles["end"]
    others = [role for role in _OTHER_AGES if role in known.roles and calendar.may_be_dated(known.roles[role])]
    as_of_column = _as_of_column(known)
    columns = [start, end, *(known.roles[role] for role in others)]
    if as_of_column:
        columns.append(as_of_column)
    in_days = _in_days(known, columns)
    moments = _dates(known, columns) if in_days else _numbers(known, columns)
    unit = dates.DAY if in_days else 1

    started = moments[start]
    _refuse(start, np.isnan(started.values), "the start is missing. Fill it in, or delete the row")
    ages = moments[end].since(started)
    two_digits = ". A year of two digits is read as 1969 to 2068, so write earlier ones in full" if in_days else ""
    _refuse(end, ages < 0, f"{{}} is before the start in {start}. Correct one of them{two_digits}")
    in_service = np.isnan(ages)
    said = [known.remarks.pop("end", "")]
    if known.as_of is None:
        _refuse(
            end,
            in_service,
            "a blank end is a unit still in service, and the file does not say until when. Give the "
            f"{'date' if in_days else 'value'} at which observation ended, or the column of it, as {AS_OF_OPTION}",
        )
    else:
        last = moments[as_of_column] if as_of_column else _as_of(known, in_days)
        ages = np.where(in_service, last.since(started), ages)
        if as_of_column:
            _refuse(as_of_column, np.isnan(ages), "this and the end are both blank. Fill one in, or delete the row")
        else:
            _check_within_observation(end, moments[end], last, in_days)
        _refuse(start, ages < 0, f"{{}} is after {AS_OF_OPTION}. Correct one of them, or delete the row{two_digits}")
        when = as_of_column.title if as_of_column else known.as_of.removesuffix(" 00:00:00")
        said.append(f"{in_service.sum():,} blank, in service at {when}")

    known.in_service = in_service
    known.remarks["end"] = "; ".join(filter(None, ["ages in days" if in_days else "ages by subtraction", *said]))
    known.roles["time"] = replace(end, cells=ages / unit, note="days" if in_days else "")
    for role in others:
        column = known.roles[role]
        known.remarks[role] = "less the start"
        known.ages[role] = np.maximum(moments[column].since(started), 0) / unit


def with_units_in_service(known: Known, column: Column, found: Statuses, yes: RowKind) -> NDArray[np.int8]:
    """Every row's kind, from those `found` for the rows that have an end.

    A unit with a blank end is a survivor whatever its status, unless that says it failed.
    """
    in_service = np.asarray(known.in_service)
    kinds = np.full(len(in_service), RowKind.SURVIVOR, dtype=np.int8)
    kinds[~in_service] = found.kinds
    if yes == RowKind.LEFT:
        return kinds
    indices, texts = column.distinct
    words = np.array(list(map(statuses.spelling, texts)), dtype=object)[indices]
    failing = {*words[kinds != RowKind.SURVIVOR], *statuses.FAILED - {"f"}}
    if not found.remark and known.failure_codes is None:  # the codes have their usual meanings
        failing |= statuses.YES if yes == RowKind.FAILURE else statuses.NO
    if statuses.holds_causes(column) or column is known.modes:
        failing |= set(words) - statuses.no_cause(column) - statuses.unclear_causes(column)
    says_failed = np.array([bool(word) and word in failing for word in words], dtype=bool)
    _refuse(column, in_service & says_failed, f"this row is a failure, but {known.roles['end']} is blank. Fill it in")
    return kinds


def repeats_the_blank_ends(known: Known, status: Column) -> bool:
    """Whether the units with an end have one word of their own, such as `returned`, which is no usual status."""
    in_service = np.asarray(known.in_service)
    ended = statuses.spellings(known.ended(status))
    if known.failure_codes is not None or len(ended) != 1 or not in_service.any():
        return False
    (word,) = ended
    unusual = word[:1].isalpha() and word not in statuses.FLAGS and statuses.meaning(word) is None
    return unusual and word not in statuses.spellings(status.part(in_service))


def check_no_calendar(known: Known) -> None:
    """Refuse dates and calendar years in the roles of ages."""
    if known.in_service is not None:
        return
    ages = {role: known.roles[role] for role in ("time", "upper", *_OTHER_AGES) if role in known.roles}
    all_years = "entry" in ages and all(map(calendar.holds_years, ages.values()))
    for column in ages.values():
        if all_years or calendar.is_dated(column):
            raise InputError(
                f"{known.table.where}: {column} holds dates or calendar years, which are not ages. "
                f"{SUBTRACT}, in place of any {option('time')} or {option('entry')}."
            )


def _check_roles(known: Known) -> None:
    for role in ("time", "upper", "survivors"):
        if role in known.roles:
            raise InputError(
                f"{option(role)} gives ages, so it does not go with a start, an end, {AS_OF_OPTION} or an order of "
                "day and month. Leave out one or the other."
            )
    if not (known.has("start") and known.has("end")):
        listed = ", ".join(map(str, known.table.columns[:12]))
        advice = SUBTRACT
        if known.has("entry"):
            advice += f"; the start is no {option('entry')}"
        if known.as_of is None:
            advice += f". Or give a column of ages as {option('time')}"
        raise InputError(f"{known.table.where}: it is unclear which are the start and the end: {listed}. {advice}.")


def _as_of_column(known: Known) -> Column | None:
    """The column that holds each unit's own last sight, if `as_of` is its header."""
    column = next((each for each in known.spare() if names.matches(each.header, known.as_of or "")), None)
    if column is not None:
        known.consulted.append(column)
    return column


def _in_days(known: Known, columns: list[Column]) -> bool:
    """Whether the values are dates. A spreadsheet's day numbers are, if a date stands beside them."""
    if any(map(dates.holds_dates, columns)):
        return True
    if within(columns[0], *calendar.DAY_NUMBERS) and dates.are_dates([known.as_of or ""]):
        return True
    if known.day_first is not None and any(np.isfinite(cells.glance(column)).any() for column in columns):
        raise InputError(
            f"{known.table.where}: {columns[0]} holds plain numbers. Leave out {dates.ORDER_OPTIONS[known.day_first]}."
        )
    return not np.isfinite(cells.glance(columns[0])).any()


def _numbers(known: Known, columns: list[Column]) -> dict[Column, _Moments]:
    return {column: _Moments(known.numbers(column, np.nan), np.zeros(1)) for column in columns}


def _dates(known: Known, columns: list[Column]) -> dict[Column, _Moments]:
    numbered = [each for each in columns if within(each, *calendar.DAY_NUMBERS) and not dates.holds_dates(each)]
    spelt = [column for column in columns if column not in numbered]
    found, day_first = dates.read(spelt, known.day_first)
    if day_first is not None and any(each.ambiguous.any() for each in found):
        known.remarks["end"] = dates.ORDER_WORDS[day_first]
    moments = {column: _Moments(each.in_order(day_first), each.zone) for column, each in zip(spelt, found, strict=True)}
    for column in numbered:
        moments[column] = _Moments(dates.of_day_numbers(known.numbers(column, np.nan)), np.full(1, np.nan))
    return moments


def _as_of(known: Known, in_days: bool) -> _Moments:
    """The end of observation. The file's order of day and month need not be the one in which the user typed it."""
    text = str(known.as_of)
    given = f"{AS_OF_OPTION} is {shorten(text)}"
    if not in_days:
        number = cells.rough_numbers(np.array([text], dtype=object))
        if not np.isfinite(number).all():
            raise InputError(f"{given}, but {known.roles['start']} holds plain numbers. Give one on the same scale.")
        return _Moments(number, np.zeros(1))
    found = dates.parse([text])
    if not found.valid.all() or len(dates.tokens(text)) == 2:
        raise InputError(f"{given}, which is neither a day nor a column. Write it as year-month-day: 2024-03-31.")
    if not found.ambiguous.any():
        return _Moments(np.fmax(found.day_first, found.month_first), found.zone)
    if known.day_first is None:
        raise InputError(f"{given}, which may have the day or the month first. Write it as year-month-day: 2024-03-31.")
    return _Moments(found.in_order(known.day_first), found.zone)


def _check_within_observation(column: Column, ends: _Moments, last: _Moments, in_days: bool) -> None:
    """Refuse an end that is after the end of observation. A day given without a time takes in all its hours."""
    beyond = ends.since(last)
    whole_day = in_days and not np.any(last.values % dates.DAY)
    _refuse(
        column,
        beyond >= dates.DAY if whole_day else beyond > 0,
        f"{{}} is after {AS_OF_OPTION}. Give the true end of observation there, or correct this cell",
    )


def _refuse(column: Column, rows: NDArray[np.bool_], problem: str) -> None:
    """Raise for the first of the rows, with its cell in the braces of `problem`."""
    if rows.any():
        index = int(rows.argmax())
        raise column.error(index, problem.replace("{}", shorten(as_text(column.cells[index]))))
