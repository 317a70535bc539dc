"""How a regression's terms are written, and so which columns they need.

A *covariate* is one column under one function, such as `log:volts`. A *term* is one covariate, or a product of them,
such as `arrhenius:celsius*log:volts`. A header may itself hold `*` or `^2`, as `N/mm^2` does, so a word is a product
only if it does not name a column.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Container, Iterable, Mapping
from typing import Any, NamedTuple

from jaxweibull.data.temperatures import parse_unit
from jaxweibull.errors import InputError, shorten

KNOWN_TERMS = "C, log:C, inverse:C, arrhenius:C, eyring:C, factor:C, C^2 and A*B"
_COVARIATE = re.compile(r"(?:(log|inverse|factor)|(arrhenius|eyring)(?:\((\w+)\))?):(.*)", re.DOTALL)
_TEMPERATURE = re.compile(r"(?:^|(?<=\*))\s*(arrhenius|eyring)(?=:)")
_SQUARE = re.compile(r"(.+?)\s*(?:\^\s*2|\*\*\s*2|²)")


class Covariate(NamedTuple):
    """One column under one function.

    Attributes:
        kind: The function, such as `log`; empty for the column as it stands.
        unit: The unit of a temperature, if the word states one.
    """

    kind: str
    column: str
    unit: str | None = None

    @classmethod
    def parse(cls, word: str) -> Covariate:
        if (found := _COVARIATE.fullmatch(word)) is None:
            return cls("", word)
        plain_kind, temperature_kind, unit, column = found.groups()
        return cls(plain_kind or temperature_kind, column, parse_unit(unit) if unit else None)

    def __str__(self) -> str:
        return f"{self.kind}:{self.column}" if self.kind else self.column


def parse_term(word: object, is_column: Callable[[str], bool]) -> list[Covariate]:
    """The covariates that a term multiplies. There are none if the word is not made of columns."""
    text = str(word)

    def power(part: str) -> list[Covariate]:
        """A covariate once, or twice for its square. Empty if the text is neither."""
        covariate = Covariate.parse(part)
        if is_column(covariate.column):
            return [covariate]
        if is_column(part):
            return [Covariate("", part)]
        square = _SQUARE.fullmatch(part)
        return power(square[1]) * 2 if square else []

    if whole := power(text):
        return whole
    for sign in re.finditer(r"\*", text):
        if first := power(text[: sign.start()].strip()):
            rest = parse_term(text[sign.end() :].strip(), is_column)
            return first + rest if rest else []
    return []


def columns_of(words: Iterable[object], kept: Container[str]) -> list[str]:
    """The columns that these terms use, each once. A word that is not made of the `kept` ones stands for itself."""
    terms = (parse_term(word, kept.__contains__) or [Covariate.parse(str(word))] for word in words)
    return list(dict.fromkeys(covariate.column for term in terms for covariate in term))


def unknown_term(word: object, columns: Iterable[str]) -> InputError:
    return InputError(
        f"Unknown term or column {shorten(word)}. The terms are {KNOWN_TERMS}, where A, B and C are among the columns: "
        f"{', '.join(columns)}."
    )


def refuse_values(argument: str, given: Any) -> None:
    """Refuse a column's values where its name belongs."""
    if isinstance(given, Mapping) or getattr(given, "ndim", 0) > 0:
        raise InputError(
            f"{argument}= takes a column's name, not its values. Put the values in a DataFrame beside the times, "
            "and pass that as the data."
        )


def listed_terms(covariates: Any, unit: str | None) -> Any:
    """The terms as one word or a list, with each temperature written as being in this unit: `arrhenius(K):oven`."""
    is_array = getattr(covariates, "ndim", 0) > 0
    are_names = is_array and covariates.ndim == 1 and all(isinstance(each, str) for each in covariates)
    if not are_names:
        refuse_values("covariates", covariates)
    if isinstance(covariates, Iterable) and not isinstance(covariates, str):
        covariates = list(covariates)
        for each in covariates:
            refuse_values("covariates", each)
    return covariates if unit is None else _in_unit(covariates, unit)


def _in_unit(covariates: Any, unit: str) -> list[str]:
    words = list(map(str, covariates if isinstance(covariates, list) else [covariates]))
    stated = [_TEMPERATURE.sub(rf"\1({parse_unit(unit)})", word) for word in words]
    if stated == words:
        raise InputError(
            "temperature_unit= (--temperature-unit) is for a covariate arrhenius:C or eyring:C, and there is none. "
            "Leave it out."
        )
    return stated
