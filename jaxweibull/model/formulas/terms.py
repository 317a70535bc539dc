"""A formula as a tree. Each constructor rewrites what would lose digits: 1 - exp(x) becomes -expm1(x), and so on."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Term:
    """An operation on its `parts`. A `number` or a `name` has a `value`, as has a `power`: its whole exponent.

    `sign` is 1 or -1 if the term has that sign whatever its names stand for, and otherwise 0.
    """

    operation: str
    parts: tuple[Term, ...] = ()
    value: Any = None
    sign: int = 0

    def count(self, name: str) -> int:
        """How often a name occurs."""
        return (self.operation == "name" and self.value == name) + sum(part.count(name) for part in self.parts)

    def depth(self, name: str) -> float:
        """How many operations lie above a name's outermost occurrence."""
        if self.operation == "name" and self.value == name:
            return 0
        return 1 + min((part.depth(name) for part in self.parts), default=math.inf)


def number(value: float) -> Term:
    return Term("number", value=float(value), sign=(value > 0) - (value < 0))


def name(text: str, positive: bool) -> Term:
    return Term("name", value=text, sign=int(positive))


ONE, MINUS_ONE = number(1), number(-1)


def _gathered(operation: str, terms: tuple[Term, ...]) -> tuple[list[float], list[Term]]:
    """The numbers and the other parts of a sum or a product, through any that it holds."""
    flat = [part for term in terms for part in (term.parts if term.operation == operation else (term,))]
    return [each.value for each in flat if each.operation == "number"], [x for x in flat if x.operation != "number"]


def product(*terms: Term) -> Term:
    numbers, parts = _gathered("product", terms)
    for index, part in enumerate(parts):  # a / (a + b) is 1 / (1 + b / a), whose log keeps its digits
        total = part.parts[0] if part.operation == "reciprocal" else part
        for other in total.parts if total.operation == "sum" and total.sign > 0 else ():
            factors = other.parts if other.operation == "product" else (other,)
            shared = list(factors if part is not total else map(reciprocal, factors))
            rest = parts[:index] + parts[index + 1 :]
            if len(set(shared)) == len(shared) and all(each in rest for each in shared):
                for each in shared:
                    rest.remove(each)
                (others := list(total.parts)).remove(other)
                ratio = add(ONE, product(add(*others), reciprocal(other)))
                return product(*map(number, numbers), *rest, ratio if part is total else reciprocal(ratio))
    factor = math.prod(numbers)
    if not parts or factor == 0:
        return number(factor)
    parts = parts if factor == 1 else [number(factor), *parts]
    return parts[0] if len(parts) == 1 else Term("product", tuple(parts), sign=math.prod(x.sign for x in parts))


def negative(term: Term) -> Term:
    return add(*map(negative, term.parts)) if term.operation == "sum" else product(MINUS_ONE, term)


def reciprocal(term: Term) -> Term:
    match term.operation:
        case "number":
            return number(1 / term.value if term.value else math.inf)
        case "reciprocal":
            return term.parts[0]
        case "product":
            return product(*map(reciprocal, term.parts))
        case "exp":
            return exp(negative(term.parts[0]))
    return Term("reciprocal", (term,), sign=term.sign)


def add(*terms: Term) -> Term:
    numbers, parts = _gathered("sum", terms)
    constant = sum(numbers)
    if len(parts) == 1 and abs(constant) == 1:
        rest = parts[0] if constant < 0 else negative(parts[0])  # so the sum is rest - 1, or minus that
        if negative(rest).operation == "expm1":
            return product(number(constant), exp(negative(rest).parts[0]))
        if rest.sign > 0 and _holds_exponential(rest):
            return product(number(-constant), expm1(log(rest)))
    if not parts:
        return number(constant)
    parts = [number(constant), *parts] if constant else parts
    signs = {part.sign for part in parts}
    return parts[0] if len(parts) == 1 else Term("sum", tuple(parts), sign=signs.pop() if len(signs) == 1 else 0)


def _holds_exponential(term: Term) -> bool:
    """Whether a positive term's log is known better than the term itself, where that is near 1."""
    if term.operation in ("product", "reciprocal"):
        return any(map(_holds_exponential, term.parts))
    return term.operation in ("exp", "expm1") or (term.operation == "sum" and ONE in term.parts)


def power(base: Term, exponent: Term) -> Term:
    if exponent == ONE:
        return base
    if base.sign <= 0 and exponent.operation == "number" and exponent.value % 1 == 0 and abs(exponent.value) < 100:
        return Term("power", (base,), int(exponent.value), base.sign if exponent.value % 2 else 1)
    return exp(product(exponent, log(base)))


def exp(term: Term) -> Term:
    if term.operation == "log" and term.parts[0].sign > 0:
        return term.parts[0]
    return ONE if term == number(0) else Term("exp", (term,), sign=1)


def expm1(term: Term) -> Term:
    if term.operation == "log1p" and (term.parts[0].sign > 0 or _is_fraction(negative(term.parts[0]))):
        return term.parts[0]
    return Term("expm1", (term,), sign=term.sign)


def _is_fraction(term: Term) -> bool:
    return term.operation == "exp" and term.parts[0].sign < 0


def log(term: Term) -> Term:
    opposite = negative(term)
    if term.operation == "number" and term.sign > 0:
        return number(math.log(term.value))
    if term.operation == "exp":
        return term.parts[0]
    if term.operation == "reciprocal":
        return negative(log(term.parts[0]))
    if term.operation == "sum" and ONE in term.parts:
        return log1p(add(term, MINUS_ONE))
    if opposite.operation == "expm1":
        return log1p(negative(exp(opposite.parts[0])))
    if term.operation == opposite.operation == "product" and term.sign > 0:
        return add(*(log(part if part.sign > 0 else negative(part)) for part in term.parts))
    return Term("log", (term,))


def log1p(term: Term) -> Term:
    if term.operation == "expm1":
        return term.parts[0]
    opposite = negative(term)
    if opposite.sign > 0 and opposite.operation != "exp" and _holds_exponential(opposite):
        term = negative(Term("exp", (log(opposite),), sign=1))
    return Term("log1p", (term,), sign=term.sign)


def _plain(operation: str, keeps_sign: bool = False) -> Callable[[Term], Term]:
    return lambda term: Term(operation, (term,), sign=term.sign if keeps_sign else 0)


FUNCTIONS: dict[str, Callable[[Term], Term]] = {
    "exp": exp,
    "log": log,
    "expm1": expm1,
    "log1p": log1p,
    "sqrt": lambda term: power(term, number(0.5)),
    **{each: _plain(each) for each in ("sin", "cos", "tan")},
    **{each: _plain(each, keeps_sign=True) for each in ("atan", "tanh", "erf")},
    "gamma": lambda term: exp(Term("log_gamma", (term,))),
}

_INVERSES = {"exp": log, "log": exp, "expm1": log1p, "log1p": expm1, "reciprocal": reciprocal}


def solved(term: Term, unknown: str, value: Term) -> Term | None:
    """The name `unknown` at which the term has this value, if it occurs once and each step can be undone."""
    if term.count(unknown) != 1:
        return None
    if term.operation == "name":
        return value
    (inner,), others = ([x for x in term.parts if bool(x.count(unknown)) is holds] for holds in (True, False))
    if term.operation == "sum":
        return solved(inner, unknown, add(value, *map(negative, others)))
    if term.operation == "product":
        return solved(inner, unknown, product(value, *map(reciprocal, others)))
    return solved(inner, unknown, _INVERSES[term.operation](value)) if term.operation in _INVERSES else None
