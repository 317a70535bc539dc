"""A formula's value, and the log of its size, which keeps its digits where the value underflows or overflows."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import cache, reduce
from importlib import import_module
from operator import mul
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxweibull.model.formulas import terms
from jaxweibull.model.formulas.terms import Term
from jaxweibull.model.sample import Array
from jaxweibull.model.special import log_failing, log_softplus, other_tail, softplus

_SPECIAL = {"erf": "erf", "log_gamma": "gammaln"}


class Signed(NamedTuple):
    """A number as its sign, which is an int where the formula alone decides it, and the log of its size."""

    sign: Any
    size: Array


class Evaluation:
    """Terms at one set of values. `logs` has those of the positive names, and `xp` is the array library."""

    def __init__(self, values: Mapping[str, Array], logs: Mapping[str, Array], xp: Any = jnp) -> None:
        self.values, self.logs, self.xp = values, logs, xp
        self.value, self.signed = cache(self._value), cache(self._signed)

    def log(self, term: Term) -> Array:
        """NaN where the term is negative."""
        sign, size = self.signed(term)
        return size if term.sign > 0 else size + self.xp.where(sign < 0, math.nan, 0)

    def _value(self, term: Term) -> Array:
        xp, parts = self.xp, term.parts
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
                return log_failing(self.log(terms.negative(terms.negative(parts[0]).parts[0])), xp)
        if term.operation in _SPECIAL:
            special = import_module("jax.scipy.special" if xp is jnp else "scipy.special")
            return getattr(special, _SPECIAL[term.operation])(self.value(parts[0]))
        return getattr(xp, term.operation)(self.value(parts[0]))

    def _signed(self, term: Term) -> Signed:
        xp, parts = self.xp, term.parts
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
                (sign, size), exponent = self.signed(parts[0]), -1 if term.value is None else term.value
                return Signed(sign if exponent % 2 else 1, exponent * size)
            case "sum" if term.sign:
                sizes = tuple(self.signed(part).size for part in parts)
                return Signed(term.sign, reduce(self._log_sum, sizes))
            case "expm1":
                return self._by_sign(parts[0], lambda x: xp.exp(x) + log_failing(x, xp), lambda x: log_failing(x, xp))
            case "log1p" if terms.negative(parts[0]).operation == "exp":
                return Signed(-1, other_tail(self.log(terms.negative(terms.negative(parts[0]).parts[0])), xp))
            case "log1p":
                return self._by_sign(parts[0], lambda x: log_softplus(x, xp), lambda x: other_tail(xp.log(-x), xp))
        value = self.value(term)
        return Signed(term.sign or xp.where(value < 0, -1, 1), xp.log(xp.abs(value)))

    def _log_sum(self, a: Array, b: Array) -> Array:
        larger = a > b
        return self.xp.where(larger, a, b) + self.xp.log1p(self.xp.exp(self.xp.where(larger, b - a, a - b)))

    def _by_sign(self, term: Term, above: Callable[[Array], Array], below: Callable[[Array], Array]) -> Signed:
        """A function that keeps its argument's sign, given the log of its size on each side of 0."""
        (sign, size), where = self.signed(term), self.xp.where
        if isinstance(sign, int):
            return Signed(sign, (above if sign > 0 else below)(size))
        return Signed(sign, where(sign > 0, above(where(sign > 0, size, -1.0)), below(where(sign > 0, -1.0, size))))
