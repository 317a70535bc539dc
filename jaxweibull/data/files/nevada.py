"""Read a Nevada chart: a row for each period's shipments, and a column for each period's returns.

    Month  Shipped  Feb  Mar
    Jan        200    2    4
    Feb        260         3

A return's age is the difference of the two periods. The rest of a row survive to the last column.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from jaxweibull.data.checks import Floats
from jaxweibull.data.files import cells, dates, names, periods, roles, summaries
from jaxweibull.data.files.grid import HEAD_ROWS, CellGrid, Column, Table, as_text, check_extent
from jaxweibull.data.files.names import Role, option
from jaxweibull.data.files.observations import Observations, Rows
from jaxweibull.data.files.periods import CalendarPeriod
from jaxweibull.data.files.signs.calendar import DAY_NUMBERS
from jaxweibull.data.files.signs.contents import is_numbering, numeric, within
from jaxweibull.data.limits import MAX_COLUMNS
from jaxweibull.errors import InputError, shorten

_PERIOD = r".*(?:month|period|week|quarter|year|date|cohort|monat|mois|\bmes\b).*"
_SHIPPED = (
    rf".*(?:ship|sold|sales|deliver|produc|built|install|volume|population).*|{names.ABOUT_COUNT}|{names.VAGUE_COUNT}"
)
_DERIVED = r".*(?:total|\bsum|gesamt|\bcum|rate|percent|surviv|remain|suspen|in service|in field|returns|returned).*"


def chart_table(grid: CellGrid) -> Table:
    """The columns of a chart. Rows above the one that names the periods are titles."""
    top = _header_row(grid)
    if top is None:
        raise InputError(
            f"{grid.origin}: no row names the periods of return, with rows below it. A Nevada chart needs a header "
            "such as: Month, Shipped, 2024-02, 2024-03."
        )
    widths = grid.widths[top:]
    if grid.separator == " " and (widths != widths[0]).any():
        raise InputError(
            f"{grid.origin}, row {grid.numbers[top + int(np.argmax(widths != widths[0]))]}: spaces do not show which "
            "cells are empty. Write 0 in each, or put commas between the cells."
        )
    width = int(widths.max())
    check_extent(grid.origin, rows=len(widths), columns=width, cells=width * len(widths))
    headers = [*map(as_text, grid.row(top)), *[""] * width]
    above = [*map(as_text, grid.row(top - 1) if top else ()), *[""] * width]  # a header of two rows names some there
    first = top + 1
    while first < len(grid) - 1 and not any(map(cells.is_number, grid.row(first))):  # units
        first += 1
    columns = [grid.column(index, first, headers[index] or above[index]) for index in range(width)]
    where = grid.origin + (f", row {grid.numbers[top]}" if grid.numbers[top] else "")
    return Table(where, [column for column in columns if column.header or not column.empty], grid.separator)


def _header_row(grid: CellGrid, rows: int = HEAD_ROWS) -> int | None:
    """The row with the most periods side by side. Rows of data hold numbers too, so a header of those is the first."""
    best = None
    most = 1
    first_of_numbers = None
    for index in range(min(len(grid) - 1, rows)):
        pairs = pairwise(_periods_of_row(grid, index))
        units = [left.unit for left, right in pairs if left and right and left.unit == right.unit]
        calendar_pairs = len(units) - units.count("period")
        if calendar_pairs >= most:
            best = index
            most = calendar_pairs
        elif units and first_of_numbers is None and not all(map(cells.is_number, grid.row(index))):
            is_title = _filled(grid, index) < _filled(grid, index + 1) - 2
            first_of_numbers = None if is_title else index
    return first_of_numbers if best is None else best


def _filled(grid: CellGrid, index: int) -> int:
    return sum(map(bool, map(as_text, grid.row(index))))


def _periods_of_row(grid: CellGrid, index: int) -> list[CalendarPeriod | None]:
    return periods.of_labels([as_text(cell) for cell in grid.row(index)[:MAX_COLUMNS]])


def resembles_a_chart(grid: CellGrid) -> bool:
    """Whether a file that could not be read as units has a header of shipments and of periods in a run."""
    top = _header_row(grid, rows=10)
    if top is None or not any(names.is_named(as_text(cell), _SHIPPED) for cell in grid.row(top)[:5]):
        return False
    found = list(filter(None, _periods_of_row(grid, top)))
    steps = {(right.number - left.number) % (left.cycle or 1000) for left, right in pairwise(found)}
    return steps == {1} or (len(found) > 2 and found[0].unit == "day")


class Nevada(Observations):
    """A chart in which each return failed at exactly its age, as is the custom."""

    layout = "nevada"
    width = 0  # the periods, up to its age, within which a return failed
    reading = (
        "returns are taken to fail at exactly those ages, which overstates wear-out if the periods are few; "
        f"to allow for that, give {names.layout_option('nevada-intervals')}"
    )

    def _rows(self) -> list[Rows]:
        known = self.known
        roles.refuse_others(known, ("start", "count"), self.layout)
        summaries.drop_totals(known)
        roles.take_choices(known)
        others = known.spare(empty=True)
        named = periods.of_labels([column.header for column in others])
        self.returns = [column for column, period in zip(others, named, strict=True) if period]
        if len(self.returns) < 2:
            raise InputError(f"{known.table.where}: a Nevada chart needs at least two columns of returns.")
        known.consulted += self.returns
        self._find_shipments()
        ages, unit = self._ages()
        last = self.returns[int(ages[0].argmax())]
        known.remarks["count"] = "units shipped"
        known.general_remarks.append(f"returns in {len(self.returns):,} columns, to {last.title}; ages in {unit}")
        known.general_remarks.append(self.reading)

        shipped = known.counts(self.roles["count"])
        returned = np.column_stack([known.counts(column, blank=0) for column in self.returns])
        self._check_returns(returned, ages, shipped, last)
        rows, columns = np.nonzero(returned)
        at_return = ages[rows, columns]
        oldest = ages.max(axis=1)
        return [
            Rows(rows, at_return - self.width, at_return, returned[rows, columns], "start"),
            Rows(np.arange(len(oldest)), oldest, oldest + np.inf, shipped - returned.sum(axis=1), "start"),
        ]

    def _find_shipments(self) -> None:
        """Give their roles to the column of the periods of shipment, and to that of the units shipped."""
        known = self.known
        if not known.has("start"):
            labels = [column for column in known.spare() if any(periods.of_labels(column.distinct.texts[:3]))]
            worded = [column for column in labels if not numeric(column, known)]
            named = [column for column in worded or labels if names.is_named(column.header, _PERIOD)]
            others = [column for column in labels if not names.is_named(column.header, _SHIPPED)]
            self._take("start", named or worded or others[:1], "the period in which each row was shipped")
        numbers = [column for column in known.spare() if numeric(column, known)]
        if not known.has("count"):
            named = [column for column in numbers if names.is_named(column.header, _SHIPPED)]
            named = [column for column in named if not names.is_named(column.header, _DERIVED)] or named
            before = [each for each in numbers if each.position < self.returns[0].position and not is_numbering(each)]
            self._take("count", named or before, "the units shipped")
        for column in numbers:
            among_returns = column.position > self.returns[0].position and column is not self.roles["count"]
            if among_returns and not self._is_derived(column):
                raise InputError(
                    f"{known.table.where}: {column} stands among the returns, but names no period. "
                    "Head it like the others, or move it to their left."
                )

    def _is_derived(self, column: Column) -> bool:
        """Whether a column only restates the returns: a total, say, which may have no header."""
        if column.header:
            return "%" in column.header or names.is_named(column.header, _DERIVED)
        return np.array_equal(np.nansum([cells.glance(each) for each in self.returns], axis=0), cells.glance(column))

    def _take(self, role: Role, found: list[Column], what: str) -> None:
        if len(found) != 1:
            listed = ", ".join(map(str, found[:12])) or "no column"
            raise InputError(f"{self.known.table.where}: {listed} could be {what}. Give that column as {option(role)}.")
        self.roles[role] = found[0]

    def _periods(self) -> tuple[list[CalendarPeriod], list[CalendarPeriod]]:
        """The periods of the rows and of the columns, all in one unit."""
        start = self.roles["start"]
        headers = replace(
            start,
            position=np.array([column.position for column in self.returns]),
            rows=np.full(len(self.returns), start.rows[0] - 1),
            cells=np.array([column.header for column in self.returns], dtype=object),
        )
        found = {column: _periods_in(column) for column in (headers, start)}
        dated = [column for column in found if any(period.unit == "day" for period in found[column])]
        parsed, day_first = dates.read(dated, self.known.day_first)
        if not dated and self.known.day_first is not None:
            raise InputError(
                f"This chart's periods are not dates. Leave out {dates.ORDER_OPTIONS[day_first or False]}."
            )
        seconds = {column: each.in_order(day_first) for column, each in zip(dated, parsed, strict=True)}
        if all(within(column, *DAY_NUMBERS) for column in found):
            seconds = {column: dates.of_day_numbers(self.known.numbers(column)) for column in found}
        monthly = headers not in seconds or np.abs(np.diff(seconds[headers])).min() >= 28 * dates.DAY
        found |= {column: periods.of_dates(seconds[column], monthly) for column in seconds}
        for column, own in found.items():
            if odd := [index for index, period in enumerate(own) if period.unit != found[headers][0].unit]:
                raise column.error(
                    odd[0],
                    f"{shorten(as_text(column.cells[odd[0]]))} is not the same kind of period as "
                    f"{self.returns[0].title}. Head each column with the period in which its units came back, "
                    "not with their age, and name the rows' periods in the same way",
                )
        return found[start], found[headers]

    def _ages(self) -> tuple[Floats, str]:
        """The age at each row and column, and its unit in words."""
        of_rows, of_columns = self._periods()
        shipped = np.array([period.number for period in of_rows])
        returned = np.array([period.number for period in of_columns])
        if cycle := max(period.cycle for period in (*of_rows, *of_columns)):
            returned = periods.unwound(returned, cycle)
            shipped = _placed(shipped, returned, cycle)
        order = np.argsort(returned, kind="stable")
        steps = np.diff(returned[order])
        step = max(int(steps.min()), 1)
        if (steps != step).any():
            left, right = (self.returns[index] for index in order[np.argmax(steps != step) :][:2])
            raise InputError(
                f"{self.known.table.where}: {right} is not the period after {left}. "
                "Give each period one column, with 0 where there were no returns."
            )
        ages = (returned - shipped[:, None]) / step
        for rows, problem in (
            (ages.max(axis=1) < 0, "this is after the last period of returns. Delete a row that has yet to be shipped"),
            (ages.min(axis=1) > 1, "no column has the returns of the period after this. Add it, or delete the row"),
            (ages[:, 0] % 1 != 0, "this falls between the periods of the columns. Name rows and columns alike"),
        ):
            if rows.any():
                advice = ", or write the years" if cycle else ""
                raise self.roles["start"].error(int(rows.argmax()), problem + advice)
        unit = of_columns[0].unit
        return ages, f"{unit}s" if step == 1 else f"periods of {step} {unit}s".replace(" periods", "")

    def _check_returns(self, returned: Floats, ages: Floats, shipped: Floats, last: Column) -> None:
        same_period = (
            "these units came back in the period of their shipment, and a failure at age 0 has no likelihood. "
            "Add them to the next period's returns, or take them out of both columns as dead on arrival"
        )
        too_early = "these units came back before they were shipped. Put each number under the period of its return"
        for wrong, problem in ((ages < 0, too_early), (ages == 0, same_period)):
            places = np.argwhere(wrong & (returned > 0))
            if len(places):
                row, column = places[0]
                raise self.returns[column].error(row, problem)
        excess = returned.sum(axis=1) > shipped
        if excess.any():
            raise self.roles["count"].error(
                int(excess.argmax()), "more units came back than were shipped. Give each period's own returns"
            )
        if last.all_missing:
            raise InputError(
                f"{self.known.table.where}: {last} is empty, so it is unclear when observation ended. "
                "Write 0 in it if that period had no returns, or delete it if the period is still to come."
            )


class NevadaInIntervals(Nevada):
    """A chart in which each return failed at some time in the period that ends at its age."""

    layout = "nevada-intervals"
    width = 1
    reading = "each return failed within its last period"


LAYOUTS = {each.layout: each for each in (Nevada, NevadaInIntervals)}


def _periods_in(column: Column) -> list[CalendarPeriod]:
    indices, labels = column.distinct
    found = periods.of_labels(labels)
    named = [period for period in found if period]
    if len(named) < len(found):
        label = labels[found.index(None)]
        raise column.error(column.first(label), f"{shorten(label)} is not a period. Write it as 2024-02, say")
    return [named[index] for index in indices]


def _placed(shipped: NDArray[np.int64], returned: NDArray[np.int64], cycle: int) -> NDArray[np.int64]:
    """The rows' periods, numbered on the same scale as the columns', where the labels have no years."""
    earliest = returned.min() - 1
    if np.ptp(returned) + 2 <= cycle:  # no label can mean two periods, so the rows may be in any order
        return earliest + (shipped - earliest) % cycle
    counted = periods.unwound(shipped, cycle)
    return counted - counted.min() + earliest + (counted.min() - earliest) % cycle
