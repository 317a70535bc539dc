"""Computes a formula's value, or the log of its size, which keeps its digits where the value would not fit a float."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import cache, reduce
from operator import mul
from types import ModuleType
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxweibull.model.formulas import tails, terms
from jaxweibull.model.formulas.terms import Term
from jaxweibull.model.numerics import special
from jaxweibull.model.numerics.chain_rule import by_chain_rule
from jaxweibull.model.numerics.special import LOG_ZERO
from jaxweibull.model.numerics.tracing import Numbers
from jaxweibull.model.sample import Array

_SPECIAL = ("erf", "gammaln", "digamma")


def _chained(function: Callable[..., Array]) -> Callable[[Numbers, ModuleType], Array]:
    """The function, differentiated in its own argument. Its guards then add nothing to each parameter's derivative."""
    return lambda x, xp: by_chain_rule(function, x) if xp is jnp else function(x, xp)


log_exprel = _chained(special.log_exprel)
log_failing = _chained(special.log_failing)
log_softplus = _chained(special.log_softplus)
other_tail = _chained(special.other_tail)
softplus = _chained(special.softplus)


class Signed(NamedTuple):
    """A number as its sign, which is an int where the formula alone decides it, and the log of its size."""

    sign: Array | int
    size: Numbers


class Evaluation:
    """Evaluates terms at one set of values, each term once.

    `logs` has the logs of the positive names, and `xp` is the array library.
    """

    def __init__(self, values: Mapping[str, Numbers], logs: Mapping[str, Numbers], xp: ModuleType = jnp) -> None:
        self.values = values
        self.logs = logs
        self.xp = xp
        self.value = cache(self._value)
        self.signed = cache(self._signed)
        self.tail = cache(self._tail)

    def log(self, term: Term) -> Numbers:
        """The term's log, which is NaN where the term is negative."""
        sign, size = self.signed(term)
        return size if term.sign > 0 else size + self.xp.where(sign < 0, math.nan, 0)

    def _value(self, term: Term) -> Numbers:
        xp = self.xp
        parts = term.parts
        match term.operation:
            case "number":
                return np.float64(term.value)
            case "name":
                return self.values[term.value] if term.value in self.values else xp.exp(self.logs[term.value])
            case "sum":
                return sum(map(self.value, parts))
            case "product":
                return reduce(mul, map(self.value, parts))
            case "reciprocal":
                return 1 / self.value(parts[0])
            case "power":
                return self.value(parts[0]) ** term.value
            case "log":
                return self.log(parts[0])
            case "log1p" if parts[0].sign > 0:
                return softplus(self.log(parts[0]), xp)
            case "log1p" if terms.negative(parts[0]).operation == "exp":
                return log_failing(self._log_rise(parts[0]), xp)
            case "log_tail":
                distribution, upper = term.value
                return self.tail(distribution, parts).log_of(upper, xp)
            case "expm1_over" | "log1p_over":
                return self.value(parts[0]) * xp.exp(self._log_ratio(term))
        library = tails.special_functions(xp) if term.operation in _SPECIAL else xp
        return getattr(library, term.operation)(*map(self.value, parts))

    def _tail(self, distribution: str, parts: tuple[Term, ...]) -> tails.Tail:
        match distribution:
            case "normal":
                return tails.normal(self.value(parts[0]), self.xp)
            case "gamma":
                return tails.gamma(self._shape(parts[0]), self.value(parts[1]), self.log(parts[1]), self.xp)
            case "beta":
                a, b, x, rest = parts
                return tails.beta(self._shape(a), self._shape(b), self.log(x), self.log(rest), self.xp)
        return getattr(tails, distribution)(*(self.xp.asarray(self.log(part)) for part in parts), self.xp)

    def _shape(self, term: Term) -> Numbers:
        """A distribution's shape parameter, which is NaN unless it is positive."""
        value = self.value(term)
        return value if term.sign > 0 else self.xp.where(value > 0, value, math.nan)

    def _log_rise(self, term: Term) -> Numbers:
        """log x, for a term that is -exp(-x)."""
        (exponent,) = terms.negative(term).parts
        return self.log(terms.negative(exponent))

    def _log_ratio(self, term: Term) -> Numbers:
        """The log of an `expm1_over` or a `log1p_over`, less that of its first part."""
        inner = self.value(term.parts[0]) * self.value(term.parts[1])
        if term.operation == "expm1_over":
            return log_exprel(inner, self.xp)
        return -log_exprel(self.xp.log1p(inner), self.xp)

    def _signed(self, term: Term) -> Signed:
        xp = self.xp
        parts = term.parts
        match term.operation:
            case "number":
                return Signed(term.sign, math.log(abs(term.value)) if term.value else -math.inf)
            case "name" if term.value in self.logs:
                return Signed(1, self.logs[term.value])
            case "exp":
                return Signed(1, self.value(parts[0]))
            case "product":
                signs, sizes = zip(*map(self.signed, parts), strict=True)
                return Signed(reduce(mul, signs), sum(sizes))
            case "reciprocal" | "power":
                sign, size = self.signed(parts[0])
                exponent = -1 if term.value is None else term.value
                return Signed(sign if exponent % 2 else 1, exponent * size)
            case "sum" if term.sign:
                sizes = tuple(self.signed(part).size for part in parts)
                return Signed(term.sign, reduce(self._log_sum, sizes))
            case "expm1":
                return self._by_sign(parts[0], lambda x: xp.exp(x) + log_failing(x, xp), lambda x: log_failing(x, xp))
            case "log1p" if terms.negative(parts[0]).operation == "exp":
                return Signed(-1, other_tail(self._log_rise(parts[0]), xp))
            case "log1p":
                return self._by_sign(parts[0], lambda x: log_softplus(x, xp), lambda x: other_tail(xp.log(-x), xp))
            case "log_tail":
                distribution, upper = term.value
                return Signed(-1, self.tail(distribution, parts).log_minus_log_of(upper, xp))
            case "expm1_over" | "log1p_over":
                sign, size = self.signed(parts[0])
                return Signed(sign, size + self._log_ratio(term))
            case "sinh" if term.sign:
                size = self.signed(parts[0]).size
                return Signed(term.sign, xp.exp(size) + log_failing(size + math.log(2), xp) - math.log(2))
            case "minimum" | "maximum" if all(part.sign > 0 for part in parts):
                return Signed(1, getattr(xp, term.operation)(*map(self.log, parts)))
            case "minimum" | "maximum" | "abs":
                value = self.value(term)
                size = xp.where(value == 0, LOG_ZERO, xp.log(xp.abs(xp.where(value == 0, 1, value))))
                return Signed(term.sign or xp.where(value < 0, -1, 1), size)
        value = self.value(term)
        return Signed(term.sign or xp.where(value < 0, -1, 1), xp.log(xp.abs(value)))

    def _log_sum(self, a: Numbers, b: Numbers) -> Numbers:
        """log(exp(a) + exp(b))."""
        larger = a > b
        return self.xp.where(larger, a, b) + self.xp.log1p(self.xp.exp(self.xp.where(larger, b - a, a - b)))

    def _by_sign(self, term: Term, above: Callable[[Numbers], Numbers], below: Callable[[Numbers], Numbers]) -> Signed:
        """A function that keeps its argument's sign, given the log of its size on each side of 0."""
        sign, size = self.signed(term)
        where = self.xp.where
        if isinstance(sign, int):
            return Signed(sign, (above if sign > 0 else below)(size))
        return Signed(sign, where(sign > 0, above(where(sign > 0, size, -1.0)), below(where(sign > 0, -1.0, size))))
