"""Signs that a column says what became of units, or how many there are."""

from __future__ import annotations

import re

import numpy as np

from jaxweibull.data.files import cells, keys, names, statuses
from jaxweibull.data.files.grid import Column
from jaxweibull.data.files.signs.contents import (
    Known,
    is_flag,
    is_numbering,
    is_open_ended,
    numeric,
    runs_from_one,
    whole,
    within,
)
from jaxweibull.data.files.statuses import RowKind

_MASS_RATIO = 4  # the heaviest unit of a sample seldom outweighs the lightest by more


def _tallies(known: Known) -> tuple[Column, Column] | None:
    """The failures and the survivors of a life table: two columns that count, where flags would not."""
    failures = [each for each in known.spare(names.FAILURES, names.NUMBER_FAILED) if whole(each, known)]
    survivors = [each for each in known.spare(names.SURVIVORS) if whole(each, known)]
    if (
        not failures
        or not survivors
        or known.failure_codes
        or known.has("status", "censored")
        or known.spare(names.COUNT)
    ):
        return None
    counting = names.is_named(failures[0].header, names.NUMBER_FAILED) or not (
        is_flag(failures[0]) and is_flag(survivors[0])
    )
    ages_of_survivors = (
        np.nanmin(cells.glance(survivors[0])) > 0 and is_open_ended(survivors[0]) and is_flag(failures[0])
    )
    return (failures[0], survivors[0]) if counting and not ages_of_survivors else None


def not_a_tally(column: Column, known: Known) -> bool:
    if known.is_named("count", names.FAILURES, names.NUMBER_FAILED) and whole(column, known):
        return not names.is_named(column.header, names.SURVIVORS)
    return column not in (_tallies(known) or ()) and not (known.has("upper") and failure_tally(column, known))


def failure_tally(column: Column, known: Known) -> bool:
    """Whether a column counts each row's failures, as in a life table, and so is not a status."""
    if column in (_tallies(known) or ()):
        return True
    if known.has("status", "censored") or known.failure_codes or known.spare(names.COUNT) or not whole(column, known):
        return False
    by_interval = known.has("upper") and names.is_named(column.header, "failures|deaths|events") and not is_flag(column)
    return by_interval or (names.is_named(column.header, names.NUMBER_FAILED) and within(column, 1, np.inf))


def beside_failure_tally(column: Column, known: Known) -> bool:
    tallied = known.is_named("count", names.FAILURES, names.NUMBER_FAILED) and not known.has("status", "censored")
    return tallied and whole(column, known)


def no_censored_column(column: Column, known: Known) -> bool:
    return not known.spare(names.CENSORED)


def no_status_yet(column: Column, known: Known) -> bool:
    return not known.has("status")


def status_words(column: Column, known: Known) -> bool:
    """Every cell is a status in words, and the header or some word leaves no doubt of it."""
    found = statuses.spellings(column)
    kinds = {statuses.kind_of(word, column) for word in found}
    sure = names.is_named(column.header, names.CENSORING) or found & (statuses.FAILED | statuses.SURVIVED) - {"c", "s"}
    return None not in kinds and bool(sure) and no_censored_column(column, known)  # a type C need not be a status


def has_a_key(column: Column, known: Known) -> bool:
    """A header such as `code (0 = failed, 1 = suspended)`."""
    meanings = {statuses.meaning(text) for text in keys.key(column.label, own=True).values()}
    return RowKind.SURVIVOR in meanings and no_censored_column(column, known) and not _tallies(known)


def causes_and_survivors(column: Column, known: Known) -> bool:
    """Failure modes with a word for the survivors, and no other column that may be the status."""
    others = known.spare(names.CENSORED, names.REMOVED, names.CENSORING) or any(map(is_flag, known.spare(but=column)))
    return statuses.holds_causes(column) and bool(statuses.no_cause(column)) and not others


def holds_the_failure_codes(column: Column, known: Known) -> bool:
    given = known.failure_codes is not None and set(known.failure_codes) <= statuses.spellings(column)
    named = names.is_named(column.header, names.CAUSE, names.VAGUE_STATUS, names.CODED)
    return given and no_censored_column(column, known) and (named or may_be_status(column, known))


def may_be_status(column: Column, known: Known) -> bool:
    """Passing over a status would turn every survivor into a failure."""
    if known.has("removed", "survivors") or (known.has("upper") and is_open_ended(known.roles["upper"])):
        return False
    if known.in_service is not None and known.in_service.any():
        if known.in_service.all() or len(column.part(known.in_service).distinct.texts) > 1:
            return False  # a status would say the same of all the units in service
        column = known.ended(column)
        if len(column.distinct.texts) == 1 and not statuses.censoring_texts(column):
            return False  # it says no more than the blank ends do
    found = statuses.spellings(column) - {""}
    blanks = "" in column.distinct.texts
    about = names.is_named(column.header, names.ABOUT_STATUS)
    if not found or (not blanks and (found <= statuses.FAILED or (found == {"1"} and not about))):
        return False
    if names.is_named(column.header, names.REMOVED):
        return False  # has a question of its own
    if about or found <= statuses.FLAGS or found >= {"f", "s"} or statuses.censoring_texts(column):
        return True
    if names.is_named(column.header, names.CAUSE) and (statuses.no_cause(column) or statuses.unclear_causes(column)):
        return True
    coded = found <= {"-1", "0", "1", "2", "3"} and names.is_named(column.header, names.CODED)
    has_survivors = known.in_service is not None and known.in_service.any()
    numbered = whole(column, known) and not has_survivors
    return coded or ("fail" in names.name(column.header) and (blanks or "none" in found or numbered))


def without_bounds(column: Column, known: Known) -> bool:
    return not known.has("lower", "upper")


def says_left(column: Column, known: Known) -> bool:
    """Some cell says left- or interval-censored, in a column that is plainly about censoring."""
    if (
        not without_bounds(column, known)
        or len(column.distinct.texts) > 9
        or names.is_named(column.header, names.CAUSE)
    ):
        return False
    found = statuses.spellings(column)
    left = any(statuses.kind_of(word, column) in (RowKind.LEFT, RowKind.INTERVAL) for word in found)
    about_censoring = any(re.search("cens|exact|fail", word) for word in found)
    return left and (names.is_named(column.header, names.CENSORING) or about_censoring)


def may_mark_left(column: Column, known: Known) -> bool:
    """A second column about censoring that the status does not explain."""
    status = known.roles.get("status") or known.roles.get("censored")
    if not without_bounds(column, known) or not 1 < len(column.distinct.texts) < 5:
        return False
    if names.name(column.header) == "left":
        return is_flag(column)
    telling = "cens" in names.name(column.header) or "-1" in column.distinct.texts
    return telling and status is not None and not statuses.determines(status, column) and within(column, -1, 3)


def counts(column: Column, known: Known) -> bool:
    return whole(column, known) and not is_numbering(column)


def may_count(column: Column, known: Known) -> bool:
    timed = names.is_named(column.header, names.TIME) or known.has("weight")
    numbers_rows = names.is_named(column.header, "number|num") and len(column.cells) > 3 and runs_from_one(column)
    return not timed and not numbers_rows and whole(column, known) and set(column.distinct.texts) != {"1"}


def has_a_number_sign(column: Column, known: Known) -> bool:
    """`# of items` or `#`, but not `lot #`, nor the mark of a comment before the first header."""
    signed = column.header.startswith("#") and (column.position != 1 or names.name(column.header).startswith("of "))
    return bool(signed) and may_count(column, known) and not is_numbering(column)


def inspected_and_failed(known: Known) -> tuple[Column, Column] | None:
    """A column of units seen, and one of how many of them had failed: not a status, and not a row's count."""
    if known.has("removed", "upper", "survivors") or known.failure_codes or "removed" in known.choices:
        return None
    assigned = [known.roles[role] for role in ("status", "count") if role in known.roles]
    columns = [*assigned, *known.spare()]
    failed = next(
        (each for each in columns if names.is_named(each.header, names.FOUND_FAILED) and whole(each, known)), None
    )
    if failed is None or (known.has("status", "censored") and failed not in assigned):
        return None
    if statuses.spellings(failed) <= {"0", "1"} or statuses.spellings(failed) <= {"1", "2"}:  # which may well be codes
        patterns = [] if "count" in known.choices else [names.INSPECTED]
    elif "count" in known.choices or failed is known.roles.get("count"):
        patterns = [names.INSPECTED, names.AT_RISK] if failed in assigned else []
    else:
        patterns = [names.ANY]
    named = [each for each in columns if names.is_named(each.header, *patterns)]
    seen = [each for each in named if may_be_inspected(each, failed, known)]
    seen.sort(key=lambda column: not names.is_named(column.header, names.INSPECTED, names.AT_RISK))
    return (seen[0], failed) if seen else None


def may_be_inspected(column: Column, failed: Column, known: Known) -> bool:
    """Whether a column may count the units among which those of `failed` were found."""
    if column is failed or not numeric(column, known) or not whole(column, known) or is_flag(column):
        return False
    covariate = names.is_named(column.header, names.ABOUT_COVARIATE, names.USUAL_COVARIATE, names.TIME) or is_numbering(
        column
    )
    named = names.is_named(column.header, names.INSPECTED, names.AT_RISK)
    return (named or not covariate) and not np.any(cells.glance(column) < cells.glance(failed))


def may_be_removed(column: Column, known: Known) -> bool:
    """Numbers may count withdrawals. Words may only be a status, so they raise no doubt once the user chose one."""
    return numeric(column, known) or not {"status", "censored"} & set(known.choices) & set(known.roles)


def withdrawals(column: Column, known: Known) -> bool:
    """Counts of further units. Yes and no, or 0 and 1 under `is removed`, speak of the row's own unit instead."""
    found = statuses.spellings(column)
    if not is_flag(column) or found <= {"0"} or known.has_scheme or beside_failure_tally(column, known):
        return True
    mixed_beside_status = known.has("status", "censored") and found == {"0", "1"}
    return found <= {"0", "1"} and (mixed_beside_status or not names.is_named(column.header, names.REMOVED_FLAG))


def not_a_mass(column: Column, known: Known) -> bool:
    mass = re.search(r"\b(m?g|kg|lbs?|oz|t|tons?|tonnes?|grams?|pounds?|k?n)\b", names.fold(column.label))
    return numeric(column, known) and not mass


def case_weights(column: Column, known: Known) -> bool:
    """Unlike the masses of similar things, these are counts from 1, or range widely to both sides of 1."""
    if not not_a_mass(column, known):
        return False
    least = np.nanmin(cells.glance(column))
    most = np.nanmax(cells.glance(column))
    return bool(least <= 1 <= most and (whole(column, known) or most >= _MASS_RATIO * least))


def may_weigh(column: Column, known: Known) -> bool:
    """Large numbers of one size are masses, unless they may count units."""
    if not not_a_mass(column, known) or set(column.distinct.texts) == {"1"}:
        return False
    least = float(np.nanmin(cells.glance(column)))
    masses = least >= 10 and within(column, least, _MASS_RATIO * least)
    may_count_units = names.is_named(column.header, "weight") and whole(column, known) and "count" not in known.choices
    return not masses or may_count_units
