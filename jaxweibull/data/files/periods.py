"""Read the labels of periods: Feb, Feb-23, 2023-02, Q1 2023, 2023-W05, week 5, a date, or a plain number."""

from __future__ import annotations

import datetime
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxweibull.data.checks import Floats
from jaxweibull.data.files import dates
from jaxweibull.data.files.names import word_set

_AROUND = word_set("returns return returned ret failures failed claims shipped shipments in x")
_MONTH = f"({'|'.join(dates.MONTHS)})"
_YEAR = "([0-9]{4}|[0-9]{2})"
_WEEK = "(?:w|wk|week|cw|kw)"
_CYCLES = {"month": 12, "quarter": 4}


class CalendarPeriod(NamedTuple):
    """The `number`-th month, quarter, week or plain period. A date has the unit `day`, and no number yet.

    Attributes:
        cycle: For a label without a year, how many periods make one. Otherwise 0.
    """

    unit: str
    number: int = 0
    cycle: int = 0


def of_labels(labels: Sequence[str]) -> list[CalendarPeriod | None]:
    """The period that each label names, if any."""
    return [_named(label) or (CalendarPeriod("day") if dates.looks_like_a_date(label) else None) for label in labels]


def _named(label: str) -> CalendarPeriod | None:
    text = " ".join(word for word in dates.tokens(re.sub(r"[.,]0+$", "", label)) if word not in _AROUND)
    if found := _parts(text, f"{_MONTH}(?: {_YEAR})?", f"{_YEAR} {_MONTH}"):
        return _within_a_year("month", dates.MONTHS.index(found[0]), found[1])
    if found := _parts(text, "(0?[1-9]|1[0-2]) ([0-9]{4})", "((?:19|20)[0-9]{2}) ?(?:m )?(0[1-9]|1[0-2]|(?<= )[1-9])"):
        return _within_a_year("month", int(found[0]) - 1, found[1])
    quarter = re.sub("^([1-4]) q", r"q \1", text)
    if found := _parts(quarter, f"q ([1-4])(?: {_YEAR})?", f"{_YEAR} q ([1-4])"):
        return _within_a_year("quarter", int(found[0]) - 1, found[1])
    if found := _parts(text, f"{_WEEK} ([0-5]?[0-9]) ([12][0-9]{{3}})", f"([12][0-9]{{3}}) {_WEEK} ([0-5]?[0-9])"):
        first_week = datetime.date.fromisocalendar(int(found[1]), 1, 1).toordinal() // 7
        return CalendarPeriod("week", first_week + int(found[0]) - 1)
    plain = re.fullmatch(f"(?:(?:month|mo|m|period|p|quarter|year|y|fy|day|{_WEEK}) )?([0-9]{{1,5}})", text)
    return CalendarPeriod("period", int(plain[1])) if plain else None


def _parts(text: str, year_last: str, year_first: str) -> tuple[str, str] | None:
    """The place within the year, and the year, which may be empty."""
    if found := re.fullmatch(year_last, text):
        return found[1], found[2] or ""
    found = re.fullmatch(year_first, text)
    return (found[2], found[1]) if found else None


def _within_a_year(unit: str, place: int, year: str) -> CalendarPeriod:
    cycle = _CYCLES[unit]
    if not year:
        return CalendarPeriod(unit, place, cycle)
    full_year = int(year)
    if len(year) != 4:
        full_year += 2000 if full_year < 69 else 1900
    return CalendarPeriod(unit, full_year * cycle + place)


def of_dates(seconds: Floats, monthly: bool) -> list[CalendarPeriod]:
    """The month or the day of each date."""
    unit = "M" if monthly else "D"
    numbers = seconds.astype("datetime64[s]").astype(f"datetime64[{unit}]").astype(np.int64)
    return [
        CalendarPeriod("month", int(number) + 1970 * 12) if monthly else CalendarPeriod("day", int(number))
        for number in numbers
    ]


def unwound(numbers: NDArray[np.int64], cycle: int) -> NDArray[np.int64]:
    """Labels without years, counted on from the first, in the direction that most of their steps take."""
    steps = np.diff(numbers) % cycle
    if np.sum(steps > cycle / 2) > np.sum((steps > 0) & (steps <= cycle / 2)):
        steps = -(-steps % cycle)
    return numbers[0] + np.r_[0, np.cumsum(steps)]
