"""A regression's terms: from columns of text or numbers to a matrix, and from conditions to one row of it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from jaxweibull.data.records import MISSING, Kept, split_term
from jaxweibull.errors import InputError, shorten, unknown
from jaxweibull.model.families import Model
from jaxweibull.model.quantities import Quantity, labelled, parse_quantity
from jaxweibull.model.sample import Array
from jaxweibull.model.several.regression import Regression
from jaxweibull.model.several.structure import MAX_PARAMETERS
from jaxweibull.model.words import listed, number, spell

_ABSOLUTE_ZERO = -273.15
# Each kind's function of a number, and the value that the number must exceed.
_KINDS: dict[str, tuple[Any, float]] = {
    "": (lambda x: x, -np.inf),
    "log": (np.log, 0.0),
    "arrhenius": (lambda celsius: 1000 / (celsius - _ABSOLUTE_ZERO), _ABSOLUTE_ZERO),
}


class Term(NamedTuple):
    """One covariate: a function of a number that was tested over `span`, or the `levels` of a factor."""

    kind: str
    column: str
    names: tuple[str, ...]  # of its coefficients
    levels: tuple[str, ...] = ()
    span: tuple[float, float] = (0.0, 0.0)

    def encoded(self, values: Array) -> Array:
        """By coefficient and row. The first level is the one that the others are compared with."""
        return (
            1.0 * (np.array(self.levels[1:], object)[:, None] == values)
            if self.levels
            else _KINDS[self.kind][0](values)[None]
        )

    def at(self, value: Any) -> Array:
        if self.levels:
            text = value if isinstance(value, str) else f"{value:.15g}"
            if text not in self.levels:
                raise unknown(f"level of {self.column}:", text, self.levels)
            return self.encoded(np.array([text], object))
        if (x := number(f"The value of {self.column}", value)) <= _KINDS[self.kind][1]:
            raise InputError(f"{self.kind}:{self.column} needs a value above {_KINDS[self.kind][1]:g}, not {x:g}.")
        return self.encoded(np.array([x]))


class Terms:
    """`offsets` holds each coefficient's term less its `centre`, by row. The centre is the mean over the units."""

    def __init__(self, covariates: Any, columns: Mapping[str, Kept], units: Array) -> None:
        self.terms, parts = list[Term](), []
        for kind, name in map(split_term, dict.fromkeys(listed(covariates))):
            term, values = _term(kind, name, columns[name], [each for term in self.terms for each in term.names])
            self.terms.append(term)
            parts.append(term.encoded(values))
        matrix, weight = np.vstack(parts), units / units.sum()
        self.names, self.centre = tuple(name for term in self.terms for name in term.names), matrix @ weight
        self.offsets = matrix - self.centre[:, None]
        self.spread = np.sqrt(self.offsets**2 @ weight)
        self._check_rank(weight)

    def _check_rank(self, weight: Array) -> None:
        for name, centre, spread in zip(self.names, self.centre, self.spread, strict=True):
            if spread <= 1e-12 * abs(centre):
                raise InputError(f"{name} cannot be estimated: its covariate is the same for every unit. Leave it out.")
        standard = self.offsets / self.spread[:, None]
        sizes, directions = np.linalg.eigh((standard * weight) @ standard.T)
        if sizes[0] < 1e-11:
            tied = [name for name, share in zip(self.names, directions[:, 0], strict=True) if abs(share) > 1e-4]
            raise InputError(
                f"The terms of {' and '.join(tied)} are collinear: each follows from the others. Leave one out."
            )

    def offsets_at(self, at: Mapping[str, Any]) -> tuple[float, ...]:
        columns = list(dict.fromkeys(term.column for term in self.terms))
        if not isinstance(at, Mapping):
            raise InputError(f"at holds a value for each covariate, such as {{{columns[0]!r}: 20}}, not {shorten(at)}.")
        for name in at.keys() - set(columns):
            raise unknown("covariate", name, columns)
        if missing := [name for name in columns if name not in at]:
            raise InputError(f"The conditions need a value of {missing[0]} too: --at {missing[0]}=VALUE.")
        return tuple((np.vstack([term.at(at[term.column]) for term in self.terms])[:, 0] - self.centre).tolist())

    def extrapolation(self, at: Mapping[str, Any]) -> str:
        """A sentence if the conditions lie outside the tested range."""
        beyond = {
            f"{term.column} = {spell(value)} is outside the tested {term.span[0]:g} to {term.span[1]:g}"
            for term in self.terms
            if not term.levels and not term.span[0] <= (value := float(at[term.column])) <= term.span[1]
        }
        return (
            f"Extrapolated: {', and '.join(sorted(beyond))}. The interval assumes that the model holds there."
            * bool(beyond)
        )

    def quantities(self, words: Any, model: Model, at: Mapping[str, Any] | None) -> dict[str, Quantity]:
        """By default the shapes, the intercept and the coefficients, and the scale if there are conditions."""
        family = model.family
        assert isinstance(family, Regression)
        offsets = None if at is None else self.offsets_at(at)
        spelt = {f"coef:{term.kind}:{term.column}": term.names[0] for term in self.terms if term.kind in _KINDS}

        def parse(word: Any) -> tuple[str, Quantity]:
            if word == "intercept":
                return word, family.intercept(tuple((-self.centre).tolist()))
            if isinstance(word, str) and word.startswith("coef"):
                if (name := word if word in self.names else spelt.get(word)) is None:
                    raise unknown("coefficient", word, self.names)
                return word, Quantity(family, name)
            label, quantity = parse_quantity(word, family.base)
            if quantity.kind in family.ranges and quantity.kind != family.scale:
                return label, Quantity(family, quantity.kind)
            if offsets is None:
                raise InputError(f"{label} needs the covariates' values: at= (--at {self.terms[0].column}=VALUE).")
            return label, family.under(quantity, offsets)

        shapes = [name for name in model.free if name in family.base.ranges and name != family.scale]
        usual = [*shapes, "intercept", *(x for x in self.names if x in model.free), *[family.scale] * (at is not None)]
        return labelled(usual if words is None else words, parse)

    def __str__(self) -> str:
        def spelt(term: Term) -> str:
            if term.levels:
                return f"{term.column} (against {term.levels[0]})"
            return {"": "{}", "log": "log({})", "arrhenius": "1000 / ({} + 273.15)"}[term.kind].format(term.column)

        return f"log scale linear in {', '.join(map(spelt, self.terms))}"


def _term(kind: str, name: str, column: Kept, taken: Iterable[str]) -> tuple[Term, Array]:
    """The term, and each row's number or level."""
    if kind == "factor" or (not kind and not column.has_numbers):
        texts = column.texts() if kind else column.texts(blanks=MISSING)  # NA may be a name, if the user says so
        levels = sorted_labels(texts)
        if not 1 < len(levels) < MAX_PARAMETERS:
            raise InputError(
                f"{name} has {len(levels):,} level(s). A factor or a common shape needs 2 to {MAX_PARAMETERS - 1}."
            )
        return Term("factor", name, tuple(f"coef:{name}={level}" for level in levels[1:]), tuple(levels)), texts
    values, least = column.numbers(name), _KINDS[kind][1]
    if (values <= least).any():
        raise column.error(int((values <= least).argmax()), f"{kind}:{name} needs values above {least:g}")
    own = f"coef:{kind}:{name}" if f"coef:{name}" in taken else f"coef:{name}"
    return Term(kind, name, (own,), span=(values.min(), values.max())), values


def sorted_labels(texts: Iterable[str]) -> list[str]:
    """The distinct ones, as numbers if they all are."""
    labels = sorted(set(texts))
    try:
        return sorted(labels, key=float)
    except ValueError:
        return labels
