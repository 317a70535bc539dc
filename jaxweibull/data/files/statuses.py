"""Read a column of statuses: which rows failed, survived, or are left- or interval-censored."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from jaxweibull.data.checks import first_few
from jaxweibull.data.files import keys, names
from jaxweibull.data.files.grid import UNCALCULATED, Column
from jaxweibull.data.files.names import CODES_OPTION, fold, option, word_set
from jaxweibull.errors import InputError, shorten


class RowKind(IntEnum):
    SURVIVOR = 0
    FAILURE = 1
    LEFT = 2  # failed at some time before the row's
    INTERVAL = 3


FAILED = word_set("f fail failed failure failures dead died death broken broke event exact uncensored")
SURVIVED = word_set(
    "s c susp suspend suspended suspension suspensions cens censor censored right_censored rc survived "
    "survivor surviving alive running still_running working in_service intact ok pass passed runout run_out "
    "withdrawn removed unfailed not_failed no_failure"
)
YES = word_set("1 true yes y t wahr ja vrai oui")
NO = word_set("0 false no n falsch nein faux non")
FLAGS = FAILED | SURVIVED | YES | NO | {"x", "*", "+"}
_KINDS = {
    **dict.fromkeys(FAILED | word_set("observed not_censored ausfall ausgefallen"), RowKind.FAILURE),
    **dict.fromkeys(
        SURVIVED | word_set("right survivors survival did_not_fail no_event still_working operating zensiert"),
        RowKind.SURVIVOR,
    ),
    **dict.fromkeys(word_set("left left_censored lc"), RowKind.LEFT),
    **dict.fromkeys(word_set("interval interval_censored ic"), RowKind.INTERVAL),
}
_UNDER_CENSORING = {
    "none": RowKind.FAILURE,
    "e": RowKind.FAILURE,
    "r": RowKind.SURVIVOR,
    "l": RowKind.LEFT,
    "i": RowKind.INTERVAL,
}
_BLANK = word_set("na n/a nan null blank - -- \u2013 \u2014") | {""}
_NO_CAUSE = word_set("none no nil no_fault no_mode keine")
# Words for censoring that also name a side, a part or a fault.
_SIDES = word_set("left right lc rc interval ic")
_PARTS = word_set("suspension runout run_out")
_OTHER_SIDES = word_set("left front rear back top bottom center centre middle")
_MAY_BE_NO_CAUSE = re.compile(
    r"cens|suspen|surviv|\b(still|ended|ok|good|active|scheduled|planned)\b"
    r"|\bnot?\b(?! (known|determined|identified|recorded))"
    r"|\bend\b(?! (cap|plate|seal|bearing|ring|fitting))"
)


@lru_cache(maxsize=16_384)
def spelling(text: str) -> str:
    """The spelling under which a status is looked up: `Run-out` is `run out`, `1.0` is `1`, and `NA` is blank."""
    word = fold(text[:40]).replace("\u2212", "-")
    if code := re.fullmatch(r"(-?[0-9]+)(?:[.,]0*)?(?:e[-+]?0+)?", word):
        return code[1]
    return "" if word in _BLANK else re.sub(r"(?<=[a-z])[-_]", " ", word).rstrip(".")


def spellings(column: Column) -> set[str]:
    """The spellings in a column; the first thousand, if it has more."""
    return set(map(spelling, column.distinct.texts[:1000]))


def meaning(word: str) -> RowKind | None:
    """What a word such as `suspended` means under any header."""
    return _KINDS.get(word)


def kind_of(word: str, column: Column) -> RowKind | None:
    """What a word means in this column, leaving aside yes and no."""
    if word in _UNDER_CENSORING and names.is_named(column.header, names.CENSORING):
        return _UNDER_CENSORING[word]
    return RowKind.SURVIVOR if word == "none" and names.is_named(column.header, "event|failure") else meaning(word)


def censoring_texts(column: Column) -> list[str]:
    """The texts that speak of censoring whatever the column is."""
    spelt = ((text, spelling(text)) for text in column.distinct.texts if text[:1].isalpha() and not text[-1].isdigit())
    return [text for text, word in spelt if (word in SURVIVED and len(word) > 2) or word.endswith(" censored")]


def determines(first: Column, second: Column) -> bool:
    """Whether rows that agree in the first column agree in the second."""
    pairs = first.distinct.indices * len(second.distinct.texts) + second.distinct.indices
    return len(np.unique(pairs)) == len(first.distinct.texts)


def no_cause(column: Column) -> set[str]:
    """The words with which a column of failure modes marks survivors. A blank may be a mode that nobody noted."""
    found = spellings(column)
    plain = {word for word in found - _SIDES - _PARTS if meaning(word) == RowKind.SURVIVOR and len(word) > 1}
    clear = plain | (found & (_NO_CAUSE | {"0"}))
    return clear or found & _PARTS


def unclear_causes(column: Column) -> set[str]:
    """The words that may be a failure mode or a survivor. Beside mode B, C is a mode."""
    found = spellings(column) - no_cause(column)
    letters = found & ({"s"} if "b" in found else {"s", "c"})
    lone_side = set() if no_cause(column) or found & _OTHER_SIDES else found & {"right", "rc"}
    vague = {word for word in found - _PARTS if _MAY_BE_NO_CAUSE.search(word) or (not word and len(found) > 1)}
    return letters | lone_side | vague


def holds_causes(column: Column) -> bool:
    """Whether a column holds failure modes in words, each of which is clearly a mode or a survivor."""
    in_words = any(word[:1].isalpha() and word not in YES | NO for word in spellings(column))
    sides = names.is_named(column.header, "failure|event") and spellings(column) >= {"left", "right", "none"}
    return (sides or names.is_named(column.header, names.CAUSE)) and in_words and not unclear_causes(column)


@dataclass
class Statuses:
    """Each row's `RowKind`, and how the codes were read where that is not the usual way."""

    kinds: NDArray[np.int8]
    remark: str = ""


def read(
    column: Column, yes: RowKind, given: bool, codes: list[str] | None, notes: Iterable[str], has_modes: bool = False
) -> Statuses:
    """Each row's kind: by the user's failure codes, or else by a key to the codes, or else by their usual meanings.

    Args:
        yes: What 1 or true means in this column.
        given: Whether the user said so.
        codes: The user's failure codes, if any.
        notes: The file's titles and other loose text.
        has_modes: Whether the user said that the column holds failure modes.
    """
    indices, texts = column.distinct
    spelt = [spelling(text) for text in texts]
    found = set(spelt)
    if UNCALCULATED in texts:
        raise column.uncalculated()
    if codes is not None:
        kinds = told = _from_codes(column, found, codes, has_modes or names.is_named(column.header, names.CAUSE))
    elif holds_causes(column):
        survivors = no_cause(column)
        kinds = told = {word: RowKind.SURVIVOR if word in survivors else RowKind.FAILURE for word in found}
    else:
        usual = _usual(column, found, yes)
        told = _from_keys(column, found, usual, yes, given, notes) if yes != RowKind.LEFT else {}
        kinds = usual | told
    for text, word in zip(texts, spelt, strict=True):
        if word not in kinds:
            raise column.error(column.first(text), _why_not(column, text, found, yes))
    failures = sorted(word or "blank" for word in found if kinds[word] != RowKind.SURVIVOR)
    remark = f"failed: {first_few(failures, 8)}" if told and failures else ""
    if remark and len(failures) > 1 and names.is_named(column.header, names.CAUSE):
        remark += "; failure modes pooled"
    return Statuses(np.array([kinds[word] for word in spelt], dtype=np.int8)[indices], remark)


def _opposite(kind: RowKind) -> RowKind:
    return RowKind.SURVIVOR if kind == RowKind.FAILURE else RowKind.FAILURE


def _usual(column: Column, found: set[str], yes: RowKind) -> dict[str, RowKind]:
    """What each spelling means where neither the user nor a key says."""
    kinds = {word: kind for word in found if (kind := kind_of(word, column)) is not None}
    kinds |= dict.fromkeys(YES, yes) | dict.fromkeys(NO, _opposite(yes))
    if "t" in found:  # beside T, F is false
        kinds["f"] = _opposite(yes)
    if "n" in found:  # beside N, S may be a yes
        kinds.pop("s", None)
    if yes == RowKind.LEFT and not found & NO:  # only the left-censored rows are marked
        kinds |= {"": RowKind.FAILURE, "x": RowKind.LEFT}
    return kinds


def _from_codes(column: Column, found: set[str], codes: list[str], has_modes: bool) -> dict[str, RowKind]:
    """What each spelling means, given the user's failure codes. Left and interval censoring keep their words."""
    if absent := [code for code in codes if code not in found]:
        raise InputError(
            f"{column.origin}, {column}: no row has the code {shorten(absent[0] or 'blank')} of {CODES_OPTION}. "
            f"Its codes are {_listed(found)}."
        )
    kinds = {word: RowKind.FAILURE if word in codes else RowKind.SURVIVOR for word in found}
    censorings = found - _SIDES - _UNDER_CENSORING.keys() if has_modes or "right" in codes else found
    kinds |= {word: kind for word in censorings if (kind := kind_of(word, column)) in (RowKind.LEFT, RowKind.INTERVAL)}
    if "" in found - set(codes) and len(found - set(codes)) > 1:
        del kinds[""]  # survivors have a code of their own, so a blank is a missing value
    return kinds


def _from_keys(
    column: Column, found: set[str], usual: dict[str, RowKind], yes: RowKind, given: bool, notes: Iterable[str]
) -> dict[str, RowKind]:
    """What the keys say that the usual meanings do not. Only the column's own key may overrule them."""
    for index, text in enumerate([column.label, *notes]):
        own = index == 0
        key = keys.key(text, own)
        answers = dict.fromkeys(YES, yes) | dict.fromkeys(NO, _opposite(yes)) if own else {}
        kinds = {code: kind for code, word in key.items() if (kind := answers.get(word, meaning(word))) is not None}
        if not found & set(key if own else kinds):
            continue
        if set(kinds.values()) == {RowKind.SURVIVOR}:  # the other codes that it explains are causes
            kinds = dict.fromkeys(key, RowKind.FAILURE) | kinds
        rest = found - set(kinds) - {""}
        explains_one_of_two = len(kinds) == 1 and len(rest) == 1
        if explains_one_of_two and max(kinds.values()) <= RowKind.FAILURE:
            kinds[rest.pop()] = _opposite(*kinds.values())
        reverses = any(usual.get(code, kind) != kind for code, kind in kinds.items() if code in found)
        complete = found <= set(kinds)
        trusted = complete and not given and (own or not found <= set(usual))
        if (reverses and not trusted) or (not kinds and len(key) > 1 and not given):
            fault = "reverses what its codes would otherwise mean" if kinds else "does not say which code is a failure"
            raise InputError(
                f"{column.origin}, {column}: the key {shorten(text)} {fault}. "
                f"Give the codes of failures as {CODES_OPTION}; the others are then survivors."
            )
        if complete:
            return kinds if any(usual.get(word) != kinds[word] for word in found) else {}
    return {}


def _listed(found: set[str]) -> str:
    return first_few(sorted(word or "blank" for word in found), 12)


def _why_not(column: Column, text: str, found: set[str], yes: RowKind) -> str:
    """Why a cell is not a status, and what to do about it."""
    problem = f"{shorten(text)} is not a known status" if text else "the cell is empty"
    if yes == RowKind.LEFT:
        return f"{problem}. Write 1 for a unit that failed before its time, and 0 for any other"
    one, zero = ("1", "0") if yes == RowKind.FAILURE else ("0", "1")
    if not spelling(text) and len(found) != 2:
        return f"{problem}. Write {one}, F or failed for a failure, and {zero}, S or suspended for a survivor"
    problem += f". Of the codes {_listed(found)}, give those of failures as {CODES_OPTION}; the rest are survivors"
    if found == {"1", "2"}:
        problem += ". In R's coding, 2 is a failure"
    elif len(found) > 2 and all(word.lstrip("-").isdigit() for word in found):
        problem += ". If a code means left-censored, write 'left' in its place"
    if text.isdigit() and names.is_named(column.header, names.FAILURES, names.SURVIVORS):
        role = "count" if yes == RowKind.FAILURE else "removed"
        problem += f". If these are not codes but numbers of units, give the column as {option(role)}"
        problem += f"; or if each unit was seen only once, give {names.layout_option('current-status')}"
    return problem
