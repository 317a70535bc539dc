"""Build life data from a table's columns, once each has its role."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from jaxweibull.data.checks import Floats
from jaxweibull.data.files import cells, kept, keys, roles, service, statuses, summaries
from jaxweibull.data.files.grid import as_text
from jaxweibull.data.files.names import (
    CODES_OPTION,
    INSPECTION,
    REMOVED_OR_NOT,
    UNIT_ID,
    Role,
    fold,
    is_named,
    is_unit,
    layout_option,
    option,
)
from jaxweibull.data.files.signs.contents import Known
from jaxweibull.data.files.statuses import RowKind
from jaxweibull.data.lifedata import LifeData, RowError
from jaxweibull.data.records import Kept, Records
from jaxweibull.errors import InputError, shorten

_SURVIVORS_IN_A_NOTE = re.compile(
    r"(?<!no )(?<!none )(?<!not )(?<!\b0 )\b(survived|survivors|suspended|suspensions|censored|unfailed|run-?outs"
    r"|still (running|working)|did not fail)\b(?!\W*(0|none|no)\b)"
)


@dataclass
class Rows:
    """Observations in the file's order: `count` units failed in (lower, upper], with no end for survivors.

    Attributes:
        source: The row of the table from which each came.
        age_role: The role of the column that gave their last age.
        count_role: Likewise for their count.
    """

    source: NDArray[np.intp]
    lower: Floats
    upper: Floats
    count: Floats
    age_role: Role
    count_role: Role = "count"

    @property
    def age(self) -> Floats:
        return np.where(np.isfinite(self.upper), self.upper, self.lower)


class Observations:
    """The rows of a table, and the survivors that it counts or lists beside them.

    Another layout is a subclass with its own `_rows`.
    """

    def __init__(self, known: Known) -> None:
        self.known = known
        self.roles = known.roles
        self.remarks = known.remarks
        self.row_sets = self._rows()

    @property
    def end(self) -> Role:
        """The role of the column at whose age each row ends."""
        return "upper" if "upper" in self.roles else "time"

    def _rows(self) -> list[Rows]:
        """Settle the roles, and give the table's own rows, followed by any survivors that it counts or lists."""
        known = self.known
        roles.assign(known)
        if known.in_service is None:  # a row that has a start and an end sums up nothing
            summaries.check_labels(known.table)
            if self.end == "time":
                summaries.check_values(known.table, self.roles["time"])
        self._check_roles()
        _note_repeated_units(known)
        if known.is_named("time", INSPECTION) and not known.has("lower"):
            once = layout_option("current-status")
            known.general_remarks.append(
                f"failures are taken to be at these times; if each unit was seen once, give {once}"
            )
        row_sets = self._two_lists() if "survivors" in self.roles else [self._units()]
        return [*row_sets, self._withdrawals(row_sets[0])] if "removed" in self.roles else row_sets

    def life_data(self, name: str) -> LifeData:
        """The observations as life data. An error in one of them is restated with the file's row and column."""
        source, lower, upper, count = (
            np.concatenate([getattr(row_set, part) for row_set in self.row_sets])
            for part in ("source", "lower", "upper", "count")
        )
        entry, until, weights = (None if values is None else values[source] for values in self._window_and_weights())
        failed = np.isfinite(upper)
        try:
            if self.end == "time" and np.all((lower == upper) | ~failed):
                data = LifeData(lower, failed, count, name=name, entry=entry, until=until, weights=weights)
            else:
                data = LifeData.intervals(lower, upper, count, name=name, entry=entry, until=until, weights=weights)
        except RowError as error:
            row_set = self.row_sets[0] if error.index < len(self.row_sets[0].source) else self.row_sets[1]
            raise self._restated(error, row_set, int(source[error.index])) from None
        known = self.known
        labelled = kept.labelled(known)
        beside = {key: Kept(column, source, known.decimal, known.table.separator) for key, column in labelled.items()}
        data.columns = roles.describe(known)
        data._rows = np.where(failed, upper, lower), self.roles[self.row_sets[0].age_role].rows[source]
        self._check_notes(data)
        if beside:
            records = Records(np.nan_to_num(lower).clip(min=0), upper, count, entry, until, weights, beside)
            data._records = records.take(count * (1 if weights is None else weights) > 0)
        return data

    def _restated(self, error: RowError, row_set: Rows, row: int) -> InputError:
        named: dict[str, Role] = {role: role for role in self.roles}
        named |= {"count": row_set.count_role, "time": row_set.age_role}
        role = named.get(error.field, row_set.age_role)
        problem = error.problem
        if role == "entry" and "origin" in problem:
            problem += f". If another column holds the age at which the record ends, give it as {option('time')}"
        if role in ("entry", "until", "weight") and role not in self.known.choices:
            problem += f". If the column means something else, give 'none' as {option(role)}"
        elif role == "count" and "weight" in problem:
            problem += f". If these are weights, give the column as {option('weight')}"
        return (self.roles.get(role) or self.roles[row_set.age_role]).error(row, problem)

    def _check_roles(self) -> None:
        known = self.known
        if known.failure_codes is not None and not known.has("status", "censored"):
            raise InputError(f"{known.table.where}: say which column holds {CODES_OPTION}, with {option('status')}.")
        if known.has("upper") and not known.has("lower") and "lower" not in known.choices:
            raise InputError(
                f"{known.table.where}: no column holds the lower bounds for {self.roles['upper']}. Give one as "
                f"{option('lower')}, or 'none' there if each unit was inspected only once."
            )
        others = [role for role in self.roles if role not in ("time", "survivors")]
        if known.has("survivors") and others:
            raise InputError(
                f"{known.table.where}: failures and survivors are in two lists, so it is unclear to which of them "
                f"{self.roles[others[0]]} belongs. Give each unit a row, with a time and a status."
            )

    def _numbers(self, role: Role, blank: float | None = None) -> Floats:
        if role not in self.known.ages:
            return self.known.numbers(self.roles[role], blank)
        ages = self.known.ages[role]
        return ages if blank is None else np.where(np.isnan(ages), blank, ages)

    def _two_lists(self) -> list[Rows]:
        """The failures and the survivors, from a column of times for each."""
        row_sets = []
        for role in ("time", "survivors"):
            ages = self._numbers(role, np.nan)
            rows = np.flatnonzero(~np.isnan(ages))
            ends = ages[rows] if role == "time" else np.full(len(rows), np.inf)
            row_sets.append(Rows(rows, ages[rows], ends, np.ones(len(rows)), role))
        return row_sets

    def _units(self) -> Rows:
        """The table's own rows, from their times or bounds, statuses and counts."""
        bounded = self.known.has("lower", "upper")
        end = self._numbers(self.end, np.inf if bounded else None)
        if not bounded and not np.isfinite(end).all():
            index = int(np.isfinite(end).argmin())
            problem = "missing" if np.isnan(end[index]) else "infinite"
            raise self.roles["time"].error(index, f"the 'time' value is {problem}")
        if "lower" in self.roles:
            lower = self._numbers("lower", np.nan)
        elif bounded:
            lower = np.zeros(len(end))
        else:
            lower = end
        open_ended = np.isinf(end)
        kinds = self._kinds(open_ended)
        survived = kinds == RowKind.SURVIVOR
        if not bounded:
            self._refuse(kinds == RowKind.INTERVAL, f"an interval needs two ages: give {option('lower')} too")
        elif self.end == "upper":
            clash = survived & ~open_ended & (lower > 0) & (lower < end)
            self._refuse(clash, "this row is a survivor, but its bounds say that it failed. Leave its upper one blank")
        self._refuse(open_ended & ~survived, f"this row is a failure, but {self.roles[self.end]} gives it no age")
        lower = np.where(kinds == RowKind.LEFT, 0, lower)
        lower = np.where(survived & ~open_ended, end, lower)
        count = self._counts("count") if "count" in self.roles else np.ones(len(end))
        return Rows(np.arange(len(end)), lower, np.where(survived, np.inf, end), count, self.end)

    def _counts(self, role: Role) -> Floats:
        """The units in a role's column. In a table of failures and survivors, a blank beside a number is 0."""
        tallies = self.known.has("count") and self.known.has("removed") and not self.known.has("status", "censored")
        if not tallies:
            return self._numbers(role)
        own = self._numbers(role, np.nan)
        other = self._numbers("count" if role == "removed" else "removed", np.nan)
        return np.where(np.isnan(own) & ~np.isnan(other) & ~np.any(own == 0), 0, own)

    def _refuse(self, rows: NDArray[np.bool_], problem: str) -> None:
        if rows.any():
            role = next(role for role in ("status", "censored", "left_censored", self.end) if role in self.roles)
            raise self.roles[role].error(int(rows.argmax()), problem)

    def _statuses(self, role: Role, yes: RowKind) -> NDArray[np.int8]:
        """Each row's `RowKind` by one column, in which 1 or true means `yes`."""
        known = self.known
        coded_role = "status" if known.has("status") else "censored"
        codes = known.failure_codes if role == coded_role else None
        notes = [*known.table.notes, *(column.loose_text() for column in known.spare())]
        column = self.roles[role]
        found = statuses.read(known.ended(column), yes, role in known.choices, codes, notes, column is known.modes)
        self.remarks[role] = found.remark
        return found.kinds if known.in_service is None else service.with_units_in_service(known, column, found, yes)

    def _kinds(self, open_ended: NDArray[np.bool_]) -> NDArray[np.int8]:
        """Each row's `RowKind` by all the columns. With no status, a row survived if it is open-ended or in service."""
        in_service = self.known.in_service
        kinds = np.where(open_ended if in_service is None else in_service, RowKind.SURVIVOR, RowKind.FAILURE).astype(
            np.int8
        )
        status = self.roles.get("status")
        if status and in_service is not None and service.repeats_the_blank_ends(self.known, status):
            del self.roles["status"]
        if status and open_ended.any() and "status" not in self.known.choices and self.known.failure_codes is None:
            indices = status.distinct.indices
            if len(status.distinct.texts) > 2 and not np.isin(indices[open_ended], indices[~open_ended]).any():
                del self.roles["status"]  # the bounds say it all, whatever these codes are
        senses: dict[Role, RowKind] = {"status": RowKind.FAILURE, "censored": RowKind.SURVIVOR}
        said = [self._statuses(role, yes) for role, yes in senses.items() if role in self.roles]
        if len(said) == 2:
            self._check_agreement(*said)
        if said:
            kinds = np.max(said, axis=0)
        return self._with_left(kinds) if "left_censored" in self.roles else kinds

    def _check_agreement(self, by_status: NDArray[np.int8], by_censored: NDArray[np.int8]) -> None:
        """Refuse a row that is a survivor by only one of the two columns, unless it is left-censored."""
        differ = (by_status == RowKind.SURVIVOR) != (by_censored == RowKind.SURVIVOR)
        if differ.any() and self.known.has("left_censored"):
            differ &= self._statuses("left_censored", RowKind.LEFT) != RowKind.LEFT
        differ &= by_censored != RowKind.LEFT
        if differ.any():
            raise self.roles["censored"].error(
                int(differ.argmax()),
                f"this contradicts {self.roles['status']}. If both count units, give them as {option('count')} "
                f"and {option('removed')}. Otherwise choose one with {option('status')} or {option('censored')}",
            )

    def _with_left(self, kinds: NDArray[np.int8]) -> NDArray[np.int8]:
        """Mark the left-censored rows. A file may give them the status of failures or of survivors, but not both."""
        marks = self._statuses("left_censored", RowKind.LEFT)
        left = marks == RowKind.LEFT
        survivors = left & (kinds == RowKind.SURVIVOR)
        if survivors.any() and (left & ~survivors).any():
            self._refuse(survivors, f"this row is a survivor, but {self.roles['left_censored']} says that it failed")
        if not self.known.has("status", "censored"):
            return marks
        return np.where(marks >= RowKind.LEFT, marks, kinds)

    def _withdrawals(self, units: Rows) -> Rows:
        """The survivors that the `removed` column counts, each at the age of its row."""
        survivors = np.isinf(units.upper)
        if self.known.has("status", "censored") and "removed" not in self.known.choices and survivors.any():
            raise self.roles["removed"].error(
                int(survivors.argmax()),
                "this row is a survivor, so it is unclear whether the column counts further units. "
                f"Give it as {option('removed')} if it does, or give 'none' there if not",
            )
        if self.end == "upper":
            self.remarks["removed"] = "at the upper bound"
        elif self._may_mark_own_unit():
            self.remarks["removed"] = (
                f"read as a scheme, so 1 is one further unit; if 1 marks the row's own unit, give the column as "
                f"{option('censored')} if that unit survived, or as {option('status')} if it failed"
            )
        return Rows(
            units.source, units.age, np.full(len(survivors), np.inf), self._counts("removed"), self.end, "removed"
        )

    def _may_mark_own_unit(self) -> bool:
        """Whether the withdrawals are all 0 or 1, and nothing but the column's name says that they are a scheme."""
        known = self.known
        column = self.roles["removed"]
        if "removed" in known.choices or known.has_scheme or known.has("status", "censored"):
            return False
        return is_named(column.header, REMOVED_OR_NOT) and statuses.spellings(column) in ({"1"}, {"0", "1"})

    def _window_and_weights(self) -> tuple[Floats | None, Floats | None, Floats | None]:
        """Each row's entry age, age of right truncation and weight; None for any that has no column."""
        entry = self._numbers("entry", np.nan) if "entry" in self.roles else None
        if entry is not None and (blank := ~np.isfinite(entry)).any():
            if np.any(entry == 0):
                raise self.roles["entry"].error(int(blank.argmax()), "the age is missing. Write 0 if the unit was new")
            entry = np.where(blank, 0, entry)
            self.remarks["entry"] = "blank: from new"
        until = self._numbers("until", np.inf) if "until" in self.roles else None
        weights = self._numbers("weight") if "weight" in self.roles else None
        return entry, until, weights

    def _check_notes(self, data: LifeData) -> None:
        """Refuse data that are all failures if a title or note speaks of survivors, which may have no rows."""
        known = self.known
        if known.has_scheme or "status" in known.choices or known.has("status", "censored", "removed", "survivors"):
            return
        if data.failures != data.units:
            return
        for note in known.table.notes:
            if _SURVIVORS_IN_A_NOTE.search(fold(note[:1000])) and len(keys.key(note, own=False)) < 2:
                raise InputError(
                    f"{known.table.where}: the note {shorten(note)} speaks of survivors, but every row reads as a "
                    "failure. Give the survivors rows and a status column, or give scheme= (--scheme). "
                    f"If every unit failed, give 'none' as {option('status')}."
                )


def _note_repeated_units(known: Known) -> None:
    """A unit with several rows may have been repaired, but each row is taken as a life of its own."""
    if known.has("count") or not known.spare(UNIT_ID):
        return
    column = known.spare(UNIT_ID)[0]
    repeated = map(as_text, column.cells[pd.Series(column.cells).duplicated().to_numpy()])
    if any(not cells.is_open(text) and not is_unit(text) for text in repeated):
        known.general_remarks.append(
            f"units repeat in {column.title}, but repairs are not modelled: each row is taken as a life of its "
            "own, from new"
        )
