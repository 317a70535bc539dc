"""Read current-status data: units that were each seen once, and had failed by then or had not.

A failure is left-censored at the row's age, and any other unit is a survivor at it. A row holds a flag, or two of
three numbers: the units inspected, those that had failed, and those that had not.
"""

from __future__ import annotations

import numpy as np

from jaxweibull.data.checks import Floats
from jaxweibull.data.files import names, roles, statuses, summaries
from jaxweibull.data.files.evidence import DOUBT, EVIDENCE, LIKELY, POSSIBLE, STATED, Clue
from jaxweibull.data.files.grid import Column
from jaxweibull.data.files.names import CODES_OPTION, Role, option
from jaxweibull.data.files.observations import Observations, Rows
from jaxweibull.data.files.signs import calendar, contents, units
from jaxweibull.data.files.signs.contents import Known
from jaxweibull.data.files.statuses import RowKind
from jaxweibull.errors import InputError

_ROLES: tuple[Role, ...] = ("time", "end", "start", "status", "censored", "count", "entry", "weight")
_OUTCOMES: tuple[Role, ...] = ("status", "censored")


def _ages(column: Column, known: Known) -> bool:
    return contents.numeric(column, known) and not calendar.is_dated(column)


def _only_measure_left(column: Column, known: Known) -> bool:
    tally = names.is_named(
        column.header, names.FOUND_FAILED, names.FOUND_SOUND, names.INSPECTED, names.AT_RISK, names.STATUS
    )
    return not tally and _ages(column, known) and contents.is_measure(column, known)


def _not_a_share(column: Column, known: Known) -> bool:
    return "%" not in column.header


def _covers_the_failures(column: Column, known: Known) -> bool:
    """Whether a column, whatever its name, may hold the units inspected beside a column that counts failures."""
    failed = known.roles.get("status")
    if failed is None or known.has("censored") or known.failure_codes or contents.is_flag(failed):
        return False
    return contents.whole(failed, known) and units.may_be_inspected(column, failed, known)


_EVIDENCE = (
    Clue("time", STATED, names.INSPECTION_AGE, _ages),
    Clue("time", POSSIBLE, names.ANY, _only_measure_left),
    Clue("end", LIKELY, names.INSPECTION, calendar.marks_a_moment),
    Clue("start", LIKELY, names.SERVICE_START, calendar.marks_a_moment),
    Clue("status", STATED, f"{names.STATUS}|{names.FOUND_FAILED}", _not_a_share),
    Clue("censored", STATED, f"{names.CENSORED}|{names.FOUND_SOUND}", _not_a_share),
    Clue("count", STATED, f"{names.INSPECTED}|{names.COUNT}", contents.numeric),
    Clue("count", LIKELY, f"total|{names.VAGUE_COUNT}", contents.whole),
    Clue("count", POSSIBLE, names.ANY, _covers_the_failures),
    Clue("count", DOUBT, names.AT_RISK, contents.whole),
    *(clue for clue in EVIDENCE if clue.role in _ROLES and not (clue.strength == STATED and clue.role in _OUTCOMES)),
)


class CurrentStatus(Observations):
    def _rows(self) -> list[Rows]:
        known = self.known
        roles.refuse_others(known, _ROLES, "current-status")
        summaries.drop_totals(known)
        roles.assign(known, _EVIDENCE)
        if not known.has("status", "censored"):
            raise InputError(
                f"{known.table.where}: no column says which units had failed. Give the flag, or the number that had "
                f"failed, as {option('status')}, and any number inspected as {option('count')}."
            )
        ages = self._numbers("time")
        failed, sound = self._tallies() if self._has_tallies() else self._flags()
        known.general_remarks.append("each unit was seen once, so a failure came at some time before its age")
        rows = np.arange(len(ages))
        return [
            Rows(rows, np.minimum(ages, 0), ages, failed, "time"),
            Rows(rows, ages, np.full(len(ages), np.inf), sound, "time"),
        ]

    def _has_tallies(self) -> bool:
        """Whether the outcome is a number of units. A column of 0 and 1 may be that, or a flag for the whole row."""
        known = self.known
        outcomes = [self.roles[role] for role in _OUTCOMES if role in self.roles]
        if known.failure_codes is not None or not all(contents.numeric(column, known) for column in outcomes):
            return False
        if len(outcomes) == 2:
            return not all(map(contents.is_flag, outcomes)) or known.is_named("count", names.INSPECTED, "total")
        if not known.has("count") or set(self.roles["count"].distinct.texts) == {"1"}:
            return False
        outcome = outcomes[0]
        if known.is_named("count", names.INSPECTED, "total") or names.is_named(
            outcome.header, names.NUMBER_FAILED, "failures"
        ):
            return True
        if names.is_named(outcome.header, "status|delta|.*(?:flag|indicator)|is .*", names.VAGUE_STATUS):
            return False
        if not contents.is_flag(outcome) or known.is_named("count", names.COUNT):
            return not contents.is_flag(outcome)
        raise outcome.error(
            0,
            f"1 may be one of the units in {self.roles['count']}, or a mark for them all. If it is one unit, name "
            f"that column 'inspected'. If it marks them all, give the code of a failure as {CODES_OPTION}",
        )

    def _flags(self) -> tuple[Floats, Floats]:
        """The units that had failed and those that had not, where one status stands for the whole row."""
        self.known.in_service = None  # a blank end is a unit inspected at `as_of`, whatever was found
        kinds = self._kinds(np.zeros(len(self.roles["time"].cells), dtype=bool))
        self._refuse(kinds == RowKind.INTERVAL, "a unit that was seen once has no interval. Write 1 or 0")
        count = self._whole("count") if self.known.has("count") else np.ones(len(kinds))
        return count * (kinds != RowKind.SURVIVOR), count * (kinds == RowKind.SURVIVOR)

    def _tallies(self) -> tuple[Floats, Floats]:
        """The units that had failed and those that had not, where the rows count them."""
        known = self.known
        known.remarks |= {"status": "units failed", "censored": "units not failed", "count": "units inspected"}
        tallies = {role: self._whole(role) for role in ("status", "censored", "count") if role in self.roles}
        if "count" not in tallies:
            return tallies["status"], tallies["censored"]
        failed = tallies["status"] if "status" in tallies else tallies["count"] - tallies["censored"]
        sound = tallies["count"] - failed
        self._refuse((failed < 0) | (sound < 0), f"this is more than the units in {self.roles['count']}")
        if "censored" in tallies:
            self._refuse(
                sound != tallies["censored"], f"the failed and the others do not add up to {self.roles['count']}"
            )
        return failed, sound

    def _whole(self, role: Role) -> Floats:
        """The numbers of units in a role's column. A blank outcome is 0, in a column that never writes 0."""
        column = self.roles[role]
        blank = None if role == "count" or "0" in statuses.spellings(column) else 0.0
        return self.known.counts(column, blank)
