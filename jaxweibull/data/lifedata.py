"""Right-censored life data."""

from __future__ import annotations

from collections.abc import Mapping, Set
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from jaxweibull.data.limits import MAX_ROWS, MAX_SCHEME_LENGTH, MAX_UNITS
from jaxweibull.data.schemes import Scheme, SchemeLike, format_scheme, parse_scheme
from jaxweibull.errors import InputError, shorten


class RowError(InputError):
    """A bad value in one row. A file reader restates it with the file's own row and column."""

    def __init__(self, index: int, field: str, problem: str) -> None:
        super().__init__(index, field, problem)
        self.index, self.field, self.problem = index, field, problem

    def __str__(self) -> str:
        return f"Row {self.index + 1}: {self.problem}."


class LifeData:
    """Times to failure, any of which may be right-censored.

    Rows are sorted by time, with failures ahead of survivors at the same time, and equal rows are merged.

    Args:
        times: When each unit failed or was last seen working.
        failed: True or 1 for a failure, False or 0 for a survivor. By default all failed.
        counts: How many units each row stands for. By default one.
        name: A label for summaries and plots.

    Attributes:
        times: The time of each row.
        failed: Whether each row is a failure.
        counts: The units in each row.

    Examples:
        >>> LifeData([5, 8, 12, 20], failed=[1, 1, 1, 0], counts=[1, 1, 1, 7])
        LifeData(10 units: 3 failures, 7 survivors; right-censored)
    """

    def __init__(
        self,
        times: ArrayLike,
        failed: ArrayLike | None = None,
        counts: ArrayLike | None = None,
        *,
        name: str = "",
    ) -> None:
        time = _column(times, "time")
        flag = np.ones_like(time) if failed is None else _column(failed, "failed", len(time))
        count = np.ones_like(time) if counts is None else _column(counts, "count", len(time))
        _refuse(~np.isin(flag, (0, 1)), flag, "failed", "the failure flag is {}, but must be 1 or 0")
        _refuse(time < 0, time, "time", "the time is negative ({})")
        _refuse((count < 0) | (count % 1 != 0), count, "count", "the count is {}, not a whole number, 0 or more")
        _refuse(
            (time == 0) & (flag == 1) & (count > 0),
            time,
            "time",
            "a failure at time {} has no likelihood. Give its true time, or set it aside as dead on arrival",
        )
        if count.max(initial=0) > MAX_UNITS or count.sum() > MAX_UNITS:
            raise InputError(f"The data have more than {MAX_UNITS:,} units, which is the limit.")
        if not np.any((count > 0) & (time > 0)):
            raise InputError("The data hold no unit with a positive time.")
        order = np.lexsort((-flag, time))
        order = order[count[order] > 0]
        time, flag, count = time[order], flag[order], count[order]
        starts = np.flatnonzero(np.r_[True, (np.diff(time) != 0) | (np.diff(flag) != 0)])
        self.times: NDArray[np.float64] = time[starts]
        self.failed: NDArray[np.bool_] = flag[starts] == 1
        self.counts: NDArray[np.int64] = np.add.reduceat(count, starts).astype(np.int64)
        for array in (self.times, self.failed, self.counts):
            array.flags.writeable = False
        self.name = name

    @classmethod
    def progressive(cls, times: ArrayLike, scheme: SchemeLike, *, name: str = "") -> LifeData:
        """A progressively Type-II censored sample.

        Args:
            times: The failure times.
            scheme: Text such as `0,0,3` gives the withdrawals at the earliest failure, the next, and so on,
                whatever the order of `times`. A list or array is a second column: entry i belongs to time i.
            name: A label for summaries and plots.

        Examples:
            >>> LifeData.progressive([0.2, 0.8, 1.3], "0*2,5")
            LifeData(8 units: 3 failures, 5 survivors; Type-II scheme 0,0,5)
        """
        time = cls._failure_times(times)
        removed = parse_scheme(scheme)
        if len(removed) != len(time):
            raise InputError(
                f"The scheme has {len(removed)} entries but there are {len(time)} failure times. "
                "It needs one entry for each failure: the units withdrawn then."
            )
        time = np.sort(time) if isinstance(scheme, str) else time
        ones = np.ones_like(time)
        return cls(np.r_[time, time], np.r_[ones, 0 * ones], np.r_[ones, removed], name=name)

    @classmethod
    def _failure_times(cls, times: ArrayLike) -> NDArray[np.float64]:
        """Checked while still in the user's order, so that an error names the user's row."""
        cls(times)
        return _column(times, "time")

    @property
    def units(self) -> int:
        """The number of units on test."""
        return int(self.counts.sum())

    @property
    def failures(self) -> int:
        """The number of units that failed."""
        return int(self.counts[self.failed].sum())

    @cached_property
    def scheme(self) -> Scheme | None:
        """The withdrawals at each failure, or None unless every survivor left at the time of a failure."""
        failure_times = self.times[self.failed]
        survivor_times = self.times[~self.failed]
        if self.failures > MAX_SCHEME_LENGTH or not np.isin(survivor_times, failure_times).all():
            return None
        last_at_each_time = np.cumsum(self.counts[self.failed]) - 1
        removed = np.zeros(self.failures, dtype=np.int64)
        removed[last_at_each_time[np.searchsorted(failure_times, survivor_times)]] = self.counts[~self.failed]
        return tuple(removed.tolist())

    def __eq__(self, other: object) -> bool:
        fields = ("times", "failed", "counts")
        return isinstance(other, LifeData) and all(
            np.array_equal(getattr(self, field), getattr(other, field)) for field in fields
        )

    def __str__(self) -> str:
        survivors = self.units - self.failures
        if not survivors:
            kind = "complete"
        elif self.scheme is None:
            kind = "right-censored"
        else:
            kind = "progressive Type-II" if any(self.scheme[:-1]) else "Type-II"
            spelling = format_scheme(self.scheme)
            kind += f" scheme {spelling}" if len(spelling) <= 40 else ""
        counted = f"{_plural(self.failures, 'failure')}, {_plural(survivors, 'survivor')}"
        return f"{self.name + ', ' if self.name else ''}{_plural(self.units, 'unit')}: {counted}; {kind}"

    def __repr__(self) -> str:
        return f"LifeData({self})"


def _plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _column(values: Any, field: str, length: int | None = None) -> NDArray[np.float64]:
    listlike = hasattr(values, "__len__") and not isinstance(values, str | bytes | Mapping | Set)
    if not listlike or getattr(values, "ndim", 1) != 1:
        raise InputError(f"Expected one list or column of '{field}' values, not {shorten(values)}.")
    if len(values) > 2 * MAX_ROWS:  # a row with withdrawals becomes two
        raise InputError(f"The data have more than {MAX_ROWS:,} rows, which is the limit. Group them by count.")
    if length is not None and len(values) != length:
        raise InputError(f"There are {length} times but {len(values)} '{field}' values.")
    first = next(iter(values), None)  # a list has no dtype of its own
    kind = getattr(getattr(values, "dtype", getattr(first, "dtype", None)), "kind", "")
    if kind == "c" or (kind == "b" and field == "time"):
        raise InputError(f"The '{field}' values must be real numbers, not {shorten(first)}.")
    if kind in ("m", "M"):
        raise InputError(f"The '{field}' values are dates or durations. Convert them to numbers: hours, say.")
    try:
        column = np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        column = np.array([_number(value, index, field) for index, value in enumerate(values)])
    if column.ndim != 1:
        raise InputError(f"Expected one list or column of '{field}' values, not a table.")
    _refuse(np.isnan(column) | np.ma.getmask(values), column, field, f"the '{field}' value is missing")
    _refuse(np.isinf(column), column, field, f"the '{field}' value is infinite")
    return column


def _number(value: Any, index: int, field: str) -> float:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        raise RowError(index, field, f"the '{field}' value {shorten(value)} is not a number") from None


def _refuse(bad: NDArray[np.bool_], values: NDArray[np.float64], field: str, problem: str) -> None:
    if bad.any():
        index = int(bad.argmax())
        raise RowError(index, field, problem.format(f"{values[index]:g}"))
