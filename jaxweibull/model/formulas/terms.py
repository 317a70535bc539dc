"""A formula as a tree. Each constructor rewrites what would lose digits: 1 - exp(x) becomes -expm1(x), and so on."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import permutations
from typing import Any

_REMEMBERED = 4096  # products. The rules try each one many times, and nested fractions would take hours without this
_MOST_REGROUPED = 6  # terms of a sum, since every pair of them is tried


@dataclass(frozen=True)
class Term:
    """An operation on its `parts`. A `number` or a `name` has a `value`, as has a `power`: its whole exponent.

    The `value` of a `log_tail` is its distribution's name, and whether it is the upper tail.

    `sign` is 1 or -1 if the term has that sign whatever its names stand for, and otherwise 0.
    """

    operation: str
    parts: tuple[Term, ...] = ()
    value: Any = None
    sign: int = 0

    def count(self, name: str) -> int:
        """How often a name occurs."""
        return (self.operation == "name" and self.value == name) + sum(part.count(name) for part in self.parts)

    def holds(self, *operations: str) -> bool:
        return self.operation in operations or any(part.holds(*operations) for part in self.parts)

    def holds_tail_of(self, *distributions: str) -> bool:
        is_one = self.operation == "log_tail" and self.value[0] in distributions
        return is_one or any(part.holds_tail_of(*distributions) for part in self.parts)

    def depth(self, name: str) -> float:
        """How many operations lie above a name's outermost occurrence."""
        if self.operation == "name" and self.value == name:
            return 0
        return 1 + min((part.depth(name) for part in self.parts), default=math.inf)


def number(value: float) -> Term:
    return Term("number", value=float(value), sign=(value > 0) - (value < 0))


def name(text: str, positive: bool) -> Term:
    return Term("name", value=text, sign=int(positive))


ONE = number(1)
MINUS_ONE = number(-1)


def _gathered(operation: str, terms: tuple[Term, ...]) -> tuple[list[float], list[Term]]:
    """The numbers and the other parts of a sum or a product, with any nested one flattened."""
    flat = [part for term in terms for part in (term.parts if term.operation == operation else (term,))]
    numbers = [part.value for part in flat if part.operation == "number"]
    return numbers, [part for part in flat if part.operation != "number"]


def _divided_through(parts: list[Term]) -> list[Term] | None:
    """The factors of a product, with a / (a + b) among them as 1 / (1 + b / a), whose log keeps its digits.

    (a + b) / a is treated alike. There a may itself be a sum, as in Lindley's (1 + c + c t) / (1 + c). The result is
    None if there is neither.
    """
    for index, part in enumerate(parts):
        is_divisor = part.operation == "reciprocal"
        total = part.parts[0] if is_divisor else part
        if total.operation != "sum" or total.sign <= 0:
            continue
        rest = parts[:index] + parts[index + 1 :]
        others = rest if is_divisor else map(reciprocal, rest)
        inner_sums = [each for each in others if each.operation == "sum" and _is_part_of(each, total)]
        for summand in (*total.parts, *inner_sums):
            signs = [each for each in factors_of(summand) if each == MINUS_ONE]  # as 1 - exp(x) has
            factors = without(factors_of(summand), *signs)
            shared = list(factors if is_divisor else map(reciprocal, factors))
            if len(set(shared)) == len(shared) and all(each in rest for each in shared):
                remainder = without(total.parts, *(summand.parts if summand in inner_sums else [summand]))
                ratio = add(ONE, product(add(*remainder), reciprocal(summand)))
                return [*signs, *without(rest, *shared), reciprocal(ratio) if is_divisor else ratio]
    return None


def _is_part_of(inner: Term, total: Term) -> bool:
    """Whether a sum holds some of the terms of another, and nothing else."""
    return Counter(inner.parts) < Counter(total.parts)


def _without_growth(parts: list[Term]) -> list[Term] | None:
    """The factors of a product, with exp(x) / expm1(x) among them as -1 / expm1(-x), if x is positive."""
    for part in parts:
        if part.operation == "exp" and part.parts[0].sign > 0:
            (x,) = part.parts
            if (divisor := reciprocal(expm1(x))) in parts:
                return [*without(parts, part, divisor), MINUS_ONE, reciprocal(expm1(negative(x)))]
    return None


@lru_cache(_REMEMBERED)
def product(*terms: Term) -> Term:
    numbers, parts = _gathered("product", terms)
    if rewritten := _divided_through(parts) or _without_growth(parts) or _through_zero(parts):
        return product(*map(number, numbers), *rewritten)
    factor = math.prod(numbers)
    if abs(abs(factor) - 1) < 3e-16:  # as 2 / pi times pi / 2 is
        factor = round(factor)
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
        case "sum" if not term.sign:  # only a divisor is regrouped, since the log of a sum may need its 1
            if parts := next(filter(_common_sign, _regroupings(list(term.parts))), None):
                return reciprocal(add(*parts))
    return Term("reciprocal", (term,), sign=term.sign)


def add(*terms: Term) -> Term:
    numbers, parts = _gathered("sum", terms)
    constant = sum(numbers)
    for part in parts:
        if len(parts) > 1 and negative(part) in without(parts, part):
            return add(number(constant), *without(parts, part, negative(part)))
        if abs(constant) == 1 and (joined := _with_one(product(number(constant), part))):
            return add(product(number(constant), joined), *without(parts, part))
    if len(parts) == 1 and abs(constant) == 1:
        rest = parts[0] if constant < 0 else negative(parts[0])  # so the sum is rest - 1, or minus that
        if negative(rest).operation == "expm1":
            return product(number(constant), exp(negative(rest).parts[0]))
        if rest.sign > 0 and _holds_exponential(rest):
            return product(number(-constant), expm1(log(rest)))
    if not parts:
        return number(constant)
    if len(parts) == 2 and not constant and (difference := _of_exponentials(*parts)):
        return difference
    parts = [number(constant), *parts] if constant else parts
    return parts[0] if len(parts) == 1 else Term("sum", tuple(parts), sign=_common_sign(parts))


def _common_sign(parts: list[Term]) -> int:
    signs = {part.sign for part in parts}
    return signs.pop() if len(signs) == 1 else 0


def _of_exponentials(first: Term, second: Term) -> Term | None:
    """exp(x) - exp(x y) as -exp(x) expm1(x (y - 1)), if that has a known sign. Compound Poisson families need it."""
    for one, other in permutations((first, second)):
        if one.sign * other.sign == -1:
            sizes = [each if each.sign > 0 else negative(each) for each in (one, other)]
            if all(size.operation == "exp" for size in sizes):
                x, xy = (size.parts[0] for size in sizes)
                if (gap := factored(negative(x), xy)) and gap.sign:
                    return product(MINUS_ONE, one, expm1(gap))
    return None


def factored(x: Term, other: Term) -> Term | None:
    """x + x y as x (1 + y), if the `other` term has that form."""
    for y in factors_of(other):
        rest = product(*without(factors_of(other), y))
        if rest in (x, negative(x)) and y.operation != "number":
            return product(x, add(ONE, y if rest == x else negative(y)))
    return None


def _regroupings(parts: list[Term]) -> Iterator[list[Term]]:
    """Other ways to write a sum, with two of its terms `factored`.

    So Marshall and Olkin's 1 - (1 - a) S is also (1 - S) + a S, in which nothing cancels however small a is.
    """
    for summands in (parts, *_multiplied_out(parts)):
        if not 3 <= len(summands) <= _MOST_REGROUPED:
            continue
        for x, other in permutations(summands, 2):
            if both := factored(x, other):
                yield [both, *without(summands, x, other)]


def _multiplied_out(parts: list[Term]) -> Iterator[list[Term]]:
    """The ways to write a sum with one of its brackets multiplied out."""
    for part in parts:
        for bracket in factors_of(part):
            if bracket.operation == "sum":
                rest = without(factors_of(part), bracket)
                yield [*without(parts, part), *(product(each, *rest) for each in bracket.parts)]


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
    if other := other_tail(exp(term)):
        return negative(other)
    if term.operation == "log1p" and (term.parts[0].sign > 0 or _is_fraction(negative(term.parts[0]))):
        return term.parts[0]
    return Term("expm1", (term,), sign=term.sign)


def _is_fraction(term: Term) -> bool:
    """Whether its form shows that it lies between 0 and 1."""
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
    if other := other_tail(opposite):
        return log(other)
    if opposite.sign > 0 and opposite.operation != "exp" and _holds_exponential(opposite):
        term = negative(Term("exp", (log(opposite),), sign=1))
    return Term("log1p", (term,), sign=term.sign)


def complement(term: Term) -> Term:
    return add(ONE, negative(term))


def probability(distribution: str, *arguments: Term, upper: bool = False) -> Term:
    """The lower or `upper` tail of a distribution in `tails.py`. Its complement is the other tail, exactly."""
    return exp(Term("log_tail", arguments, (distribution, upper), sign=-1))


def other_tail(term: Term) -> Term | None:
    """1 - term, if the term is a `probability`."""
    if term.operation != "exp" or term.parts[0].operation != "log_tail":
        return None
    distribution, upper = term.parts[0].value
    return probability(distribution, *term.parts[0].parts, upper=not upper)


def normal_cdf(z: Term) -> Term:
    """Phi(-z) is spelt as the upper tail at z, so that it is known for the complement of Phi(z)."""
    leading = factors_of(z)[0]
    upper = leading.operation == "number" and leading.sign < 0
    return probability("normal", negative(z) if upper else z, upper=upper)


def erf(x: Term) -> Term:
    if x.sign < 0:
        return negative(erf(negative(x)))
    return probability("half_normal", x) if x.sign else Term("erf", (x,))


def _with_one(term: Term) -> Term | None:
    """1 + term as a single term, where an identity gives one: 1 + erf(x), 1 - 2 Phi(z), or 1 less a `probability`."""
    opposite = negative(term)
    for sign, each in ((1, term), (-1, opposite)):
        if each.operation == "erf":
            return product(number(2), normal_cdf(product(number(sign * math.sqrt(2)), each.parts[0])))
    half = product(number(0.5), opposite)
    if other_tail(half) and half.parts[0].value[0] == "normal":
        sign = 1 if half.parts[0].value[1] else -1
        return erf(product(number(sign * math.sqrt(0.5)), half.parts[0].parts[0]))
    return other_tail(opposite)


def factors_of(term: Term) -> tuple[Term, ...]:
    return term.parts if term.operation == "product" else (term,)


def without(parts: Iterable[Term], *removed: Term) -> list[Term]:
    rest = list(parts)
    for each in removed:
        rest.remove(each)
    return rest


def over(operation: str, x: Term, zero: Term) -> Term:
    """expm1(x zero) / zero or log1p(x zero) / zero, which is x where `zero` is 0. In x, each undoes the other."""
    if x.sign < 0:
        return negative(over(operation, negative(x), negative(zero)))
    return Term(f"{operation}_over", (x, zero), sign=x.sign)


def _zeros(term: Term) -> Iterator[tuple[Term, Term]]:
    """The ways to write a term as a product (zero, quotient), where `zero` may be 0 and `quotient` is smooth there."""
    if term.sign:
        return
    yield term, ONE
    if term.operation in ("expm1", "log1p"):
        (inner,) = term.parts
        summands = [factors_of(each) for each in (inner.parts if inner.operation == "sum" else (inner,))]
        shared = [each for each in summands[0] if not each.sign and all(each in other for other in summands)]
        divided = [(each, add(*(product(*without(own, each)) for own in summands))) for each in shared]
        for factor, rest in divided or [(inner, ONE)]:
            for zero, quotient in _zeros(factor):
                yield zero, product(quotient, over(term.operation, rest, factor))
    if term.operation == "sum" and sorted(part.sign for part in term.parts) == [-1, 1]:
        first, second = term.parts  # their sum is -first expm1(log(-second / first))
        logs = add(log(product(number(second.sign), second)), negative(log(product(number(first.sign), first))))
        if logs.operation != "sum" or "exp" in (factors_of(part)[-1].operation for part in term.parts):
            for zero, quotient in _zeros(Term("expm1", (logs,), sign=logs.sign)):
                yield zero, product(negative(first), quotient)


def _through_zero(parts: list[Term]) -> list[Term] | None:
    """The factors of a product, with a 0/0 among them cancelled: (a^x - 1) / (a - 1) at a = 1, say."""
    for below in (part for part in parts if part.operation == "reciprocal" and not part.sign):
        for zero, divisor in _zeros(below.parts[0]):
            for above in parts:
                for same, dividend in _zeros(above):
                    if same in (zero, negative(zero)):
                        sign = ONE if same == zero else MINUS_ONE
                        return [*without(parts, above, below), sign, dividend, reciprocal(divisor)]
    return None
