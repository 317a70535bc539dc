"""A regression's terms: from columns of text or numbers to a matrix, and from a condition to one column of it.

A *condition* gives a value to every covariate's column, such as `{"celsius": 55, "volts": 5}`. `data/covariates.py`
says how terms are written.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from jaxweibull.data import temperatures
from jaxweibull.data.covariates import Covariate, parse_term, unknown_term
from jaxweibull.data.records import MISSING, Kept
from jaxweibull.errors import InputError, shorten, unknown
from jaxweibull.model.sample import Array
from jaxweibull.model.several.conditions import with_energy_as_coefficient
from jaxweibull.model.several.structure import MAX_PARAMETERS
from jaxweibull.model.words import listed, number, spell

_OF_A_NUMBER: dict[str, Callable[[Array], Array]] = {"": lambda x: x, "log": np.log, "inverse": lambda x: 1 / x}
_WRITTEN = {"": "{}", "log": "log({})", "inverse": "1 / {}"}
_OF_A_TEMPERATURE = ("arrhenius", "eyring")


class TestedCovariate(NamedTuple):
    """A covariate as the data have it: numbers over a `span`, or the `levels` of a factor.

    Attributes:
        unit: `C`, `K` or `F` for a temperature.
        is_percent: Whether its cells are written like `60%`.
        doubt: A sentence, if its unit may be wrong.
    """

    kind: str
    column: str
    levels: tuple[str, ...] = ()
    span: tuple[float, float] = (0.0, 0.0)
    unit: str = ""
    is_percent: bool = False
    doubt: str = ""

    @property
    def least(self) -> float:
        """The bound that its numbers must exceed."""
        if self.unit:
            return 0.0 - temperatures.UNITS[self.unit].zero
        return 0.0 if self.kind else -np.inf

    def encoded(self, values: Array) -> Array:
        """The numbers that enter the model, by coefficient and row. A factor's first level is the reference."""
        if self.levels:
            return 1.0 * (np.array(self.levels[1:], object)[:, None] == values)
        if self.unit:
            return 1000 / temperatures.UNITS[self.unit].kelvin(np.asarray(values))[None]
        return _OF_A_NUMBER[self.kind](values)[None]

    def value(self, given: Any) -> Any:
        """The level or the number that a condition gives it."""
        if self.levels:
            text = given if isinstance(given, str) else spell(number(f"The level of {self.column}", given))
            if text not in self.levels:
                raise unknown(f"level of {self.column}:", text, self.levels)
            return text
        has_sign = isinstance(given, str) and given.strip().endswith("%")
        x = number(f"The value of {self.column}", given.strip().removesuffix("%") if has_sign else given)
        if has_sign and not self.is_percent and self.span[1] <= 1:
            raise InputError(f"The data give {self.column} as fractions, so write {x / 100:g} and not {given}.")
        if x <= self.least:
            raise InputError(f"{self.kind}:{self.column} needs a value above {self.least:g}, not {x:g}.")
        return x

    def __str__(self) -> str:
        if self.levels:
            return f"{self.column} (against {self.levels[0]})"
        if self.unit:
            return f"1000 / {temperatures.UNITS[self.unit].formula.format(self.column)}"
        return _WRITTEN[self.kind].format(self.column)


class RegressionTerm(NamedTuple):
    """A product of one or more covariates. `word` is how it is written, and `names` are those of its coefficients."""

    word: str
    covariates: tuple[TestedCovariate, ...]
    names: tuple[str, ...]

    def multiplied(self, encoded: Mapping[TestedCovariate, Array]) -> Array:
        """The term by coefficient and row, from each covariate's `encoded` values."""
        return np.array([np.prod(rows, axis=0) for rows in product(*(encoded[each] for each in self.covariates))])

    def __str__(self) -> str:
        parts = [str(each) for each in self.covariates]
        if len(parts) == 1:
            return parts[0]
        parts = [f"({part})" if " / " in part else part for part in parts]
        return f"{parts[0]}^2" if parts == [parts[0]] * 2 else " * ".join(parts)


class Terms:
    """All the terms of one regression.

    Args:
        covariates: The terms as they were written.
        columns: The columns that they use, by name.
        units: How many units each row stands for.
        fix: Known values. The data need not tell their coefficients apart.

    Attributes:
        names: Those of the coefficients.
        values: Each covariate's number or level, by row.
        offsets: Each coefficient's term less its `centre`, by row. The centre is the mean over the units. Eyring's
            relation adds a last term, -log T, which has no name since its coefficient is 1.
        spread: The standard deviation of each coefficient's term, or 1 if it does not vary.
    """

    def __init__(self, covariates: Any, columns: Mapping[str, Kept], units: Array, fix: Any = None) -> None:
        self.terms: list[RegressionTerm] = []
        self.values: dict[TestedCovariate, Array] = {}
        for word in listed(covariates):
            parts = parse_term(word, columns.__contains__)
            if not parts:
                raise unknown_term(word, columns)
            tested = [_tested(part, columns[part.column]) for part in parts]
            self.values.update(tested)
            self._add(parts, tuple(covariate for covariate, _ in tested))
        self.names = tuple(name for term in self.terms for name in term.names)
        self.columns = list(dict.fromkeys(each.column for each in self.values))
        self._check_temperatures()
        matrix = self._matrix({each: each.encoded(values) for each, values in self.values.items()})
        self._shares = units / units.sum()
        self.centre = matrix @ self._shares
        self.offsets = matrix - self.centre[:, None]
        spread = np.sqrt(self.offsets**2 @ self._shares)
        self._varies = spread > 1e-12 * np.abs(self.centre)
        self.spread = np.where(self._varies, spread, 1.0)[: len(self.names)]
        known = with_energy_as_coefficient(fix, self) if isinstance(fix, Mapping) else ()
        self._check_rank([name for name in self.names if name not in known])

    def _add(self, parts: list[Covariate], covariates: tuple[TestedCovariate, ...]) -> None:
        """Add a term, unless it is a repeat. Its names say each covariate's kind only if the short ones are taken."""
        if any(term.covariates == covariates for term in self.terms):
            return
        if len(parts) > 1 and any(part.kind == "eyring" for part in parts):
            raise InputError("eyring:C cannot be part of a product. Keep it alone, and multiply by arrhenius:C.")
        is_square = len(parts) == 2 and parts[0] == parts[1]

        def written(words: Iterable[str]) -> str:
            return f"{next(iter(words))}^2" if is_square else "*".join(words)

        if is_square and covariates[0].levels:
            raise InputError(f"{parts[0].column} holds levels, which have no square. Leave the square out.")

        def names(in_full: bool) -> list[str]:
            heads = [f"{part.kind}:{part.column}" if in_full else part.column for part in parts]
            choices = (
                [f"{head}={level}" for level in own.levels[1:]] or [head]
                for head, own in zip(heads, covariates, strict=True)
            )
            return [f"coef:{written(each)}" for each in product(*choices)]

        is_taken = any(name in term.names for term in self.terms for name in names(in_full=False))
        self.terms.append(RegressionTerm(written(map(str, parts)), covariates, tuple(names(in_full=is_taken))))

    def _matrix(self, encoded: Mapping[TestedCovariate, Array]) -> Array:
        rows = [term.multiplied(encoded) for term in self.terms]
        if eyring := [np.log(encoded[each] / 1000) for each in encoded if each.kind == "eyring"]:
            rows.append(np.sum(eyring, axis=0))
        return np.vstack(rows)

    def _check_temperatures(self) -> None:
        units: dict[str, str] = {}
        for each in self.values:
            if each.unit and units.setdefault(each.column, each.unit) != each.unit:
                raise InputError(f"The terms give {each.column} two units. Give it one, in every term.")

    def _check_rank(self, free: list[str]) -> None:
        for name in free:
            if not self._varies[self.names.index(name)]:
                raise InputError(
                    f"{name} cannot be estimated: its covariate is the same for every unit. Leave it out, or assume "
                    f"its value with {self.how_to_fix(name)}."
                )
        if tied := self.tied(free, self._shares):
            raise InputError(
                f"The terms of {' and '.join(tied)} are collinear: each follows from the others. Leave one out."
            )

    def tied(self, free: list[str], weight: Array) -> list[str]:
        """Those of the `free` coefficients that the rows with this weight cannot tell apart, or from the intercept."""
        shares = weight / weight.sum()
        standard = self.standardised(free)
        standard -= (standard @ shares)[:, None]
        sizes, directions = np.linalg.eigh((standard * shares) @ standard.T)
        is_tied = (np.abs(directions[:, sizes < 1e-11]) > 1e-4).any(axis=1)
        return [name for name, tied in zip(free, is_tied, strict=True) if tied]

    def standardised(self, names: list[str]) -> Array:
        """The `offsets` of these coefficients, each over its `spread`."""
        places = [self.names.index(name) for name in names]
        return self.offsets[places] / self.spread[places, None]

    def how_to_fix(self, name: str) -> str:
        """The option that holds a coefficient at a known value."""
        is_energy = [term.names for term in self.temperatures] == [(name,)]
        return "--fix activation-energy=EV" if is_energy else f'--fix "{name}=VALUE"'

    @property
    def temperatures(self) -> list[RegressionTerm]:
        """The terms of Arrhenius or of Eyring."""
        return [term for term in self.terms if len(term.covariates) == 1 and term.covariates[0].unit]

    def checked(self, at: Any) -> dict[TestedCovariate, Any]:
        """Each covariate's level or number under one condition."""
        if isinstance(at, list | tuple) or (isinstance(at, Mapping) and any(map(np.ndim, at.values()))):
            raise InputError("This is for one condition at a time. Give at= (--at) one value of each covariate.")
        if not isinstance(at, Mapping):
            raise InputError(
                f"at holds a value for each covariate, such as {{{self.columns[0]!r}: 20}}, not {shorten(at)}."
            )
        for name in at.keys() - set(self.columns):
            raise unknown("covariate", name, self.columns)
        if missing := [name for name in self.columns if name not in at]:
            raise InputError(f"The conditions need a value of {missing[0]} too: --at {missing[0]}=VALUE.")
        return {each: each.value(at[each.column]) for each in self.values}

    def offsets_at(self, at: Mapping[str, Any]) -> tuple[float, ...]:
        """The `offsets` of a unit under one condition."""
        return tuple((self._matrix(self._encoded_at(at))[:, 0] - self.centre).tolist())

    def _encoded_at(self, at: Mapping[str, Any]) -> dict[TestedCovariate, Array]:
        values = self.checked(at).items()
        return {each: each.encoded(np.array([value], object if each.levels else float)) for each, value in values}

    def offsets_along(self, column: str, numbers: Array, at: Mapping[str, Any] | None) -> Array:
        """The `offsets` at these numbers of one column. The other covariates are as in `at`, or else at their means."""
        if at:
            held = self._encoded_at(at)
        else:
            held = {each: each.encoded(own) @ self._shares[:, None] for each, own in self.values.items()}
        encoded = {
            each: each.encoded(numbers) if each.column == column and not each.levels else own.repeat(len(numbers), 1)
            for each, own in held.items()
        }
        return self._matrix(encoded) - self.centre[:, None]

    def shift(self, coefficients: Mapping[str, Any], offsets: Array) -> Array:
        """How far the log scale lies above that at the centre. A coefficient may be an array of several values."""
        count = len(self.names)
        return np.array([coefficients[name] for name in self.names]).T @ offsets[:count] + offsets[count:].sum(axis=0)

    @property
    def doubts(self) -> list[str]:
        """The warnings that a temperature's unit may be wrong, which go with every result."""
        return list(dict.fromkeys(each.doubt for each in self.values if each.doubt))

    def cautions(self, conditions: Iterable[Mapping[str, Any]]) -> list[str]:
        """The warnings for a result under these conditions: that they were not tested, or look mistaken."""
        beyond: set[str] = set()
        doubts: set[str] = set()
        for at in conditions:
            for each, value in self.checked(at).items():
                low, high = each.span
                if not each.levels and not low <= value <= high:
                    tested = f"{low:g} to {high:g}" if low < high else f"{low:g}"
                    beyond.add(f"{each.column} = {spell(value)} is outside the tested {tested}")
                    doubts.add(temperatures.doubt_of_condition(each.column, value, high, each.unit))
        if not beyond:
            return []
        extrapolated = (
            f"Extrapolated: {', and '.join(sorted(beyond))}. The interval assumes that the model holds there."
        )
        return [extrapolated, *sorted(filter(None, doubts))]

    def __str__(self) -> str:
        words = [f"log scale linear in {', '.join(map(str, self.terms))}"]
        for each in self.values:
            if each.kind == "eyring":
                words.append(f"less the log of {each.column} as an absolute temperature")
        units = {each.column: temperatures.UNITS[each.unit].name for each in self.values if each.unit}
        units |= {each.column: "per cent" for each in self.values if each.is_percent}
        return ", ".join([*words, *(f"with {column} in {unit}" for column, unit in units.items())])


def _tested(covariate: Covariate, cells: Kept) -> tuple[TestedCovariate, Array]:
    """The covariate, and each row's number or level."""
    kind, name, stated = covariate
    if kind == "factor" or (not kind and not cells.has_numbers):
        texts = cells.texts() if kind else cells.texts(blanks=MISSING)  # NA may be a name, if the user says so
        levels = sorted_labels(texts)
        if not 1 < len(levels) < MAX_PARAMETERS:
            raise InputError(
                f"{name} has {len(levels):,} level(s). A factor or a common shape needs 2 to {MAX_PARAMETERS - 1}."
            )
        return TestedCovariate("factor", name, tuple(levels)), texts
    values = cells.numbers(name)
    tested = TestedCovariate(kind, name, span=(values.min(), values.max()), is_percent=cells.is_percent)
    if kind in _OF_A_TEMPERATURE:
        headed = temperatures.unit_in(cells.column.note) or temperatures.unit_in(cells.column.header)
        unit = stated or headed or "C"
        doubt = temperatures.doubt_of_readings(name, values, unit, is_assumed=not (stated or headed))
        if headed not in (None, unit):
            names = [temperatures.UNITS[str(each)].name for each in (unit, headed)]
            doubt = f"{name} is read in {names[0]}, as was asked, though its header says {names[1]}."
        tested = tested._replace(unit=unit, doubt=doubt)
    too_low = values <= tested.least
    if too_low.any():
        raise cells.error(int(too_low.argmax()), f"{kind}:{name} needs values above {tested.least:g}")
    return tested, values


def sorted_labels(texts: Iterable[str]) -> list[str]:
    """The distinct texts in order: that of their values if they are all numbers."""
    labels = sorted(set(texts))
    try:
        return sorted(labels, key=float)
    except ValueError:
        return labels
