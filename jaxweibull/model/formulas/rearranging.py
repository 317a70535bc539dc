"""Rearranges a family's formula, to find its survival function, its inverse, its factor and its scale."""

from __future__ import annotations

from jaxweibull.model.formulas.terms import (
    ONE,
    Term,
    add,
    complement,
    exp,
    expm1,
    factored,
    factors_of,
    log,
    log1p,
    negative,
    other_tail,
    over,
    probability,
    product,
    reciprocal,
    without,
)


def survival_of(cdf: Term) -> Term:
    """1 - cdf. Where that has a form of its own for the upper tail, each form serves its own tail."""
    upper = _upper_tail(cdf)
    return complement(cdf) if upper is None else probability("either", cdf, upper, upper=True)


def _upper_tail(cdf: Term) -> Term | None:
    """1 - cdf in a form that keeps its digits when it is small, if the cdf has one of the patterns known here."""
    if cdf.operation == "sum":  # as for erf(x) - y
        survival = complement(cdf)
        return survival if survival.sign > 0 and ONE not in cdf.parts else None
    for above in factors_of(cdf):
        below = reciprocal(product(*without(factors_of(cdf), above)))
        if above.operation == "expm1_over" and below == over("expm1", ONE, above.parts[1]):  # an alpha-power family
            base = above.parts[0]
            rate = negative(above.parts[1])
            return product(over("expm1", complement(base), rate), reciprocal(over("expm1", ONE, rate)))
        if above.operation == below.operation == "expm1":  # a compound Poisson family
            (part,), (whole,) = above.parts, below.parts
            if (rest := factored(whole, negative(part))) and rest.sign == whole.sign:
                return product(exp(part), expm1(rest), reciprocal(below))
        if above.operation != "sum":
            continue
        for cut in above.parts:
            if other_tail(negative(cut)) == below:  # a distribution that is truncated below
                return product(complement(add(*without(above.parts, cut))), reciprocal(below))
    return None


def factor_power(term: Term, parameter: Term) -> int:
    """1 if the parameter only multiplies the term, -1 if it only divides it, and otherwise 0."""
    if term.count(parameter.value) != 1:
        return 0
    return (parameter in factors_of(term)) - (reciprocal(parameter) in factors_of(term))


def scale_power(term: Term, time: Term, parameter: Term) -> int:
    """1 if both names occur only as time / parameter, -1 if only as time * parameter, and otherwise 0."""
    for power, partner in ((1, reciprocal(parameter)), (-1, parameter)):
        if term.count(time.value) == term.count(parameter.value) == _count_products(term, time, partner):
            return power
    return 0


def _count_products(term: Term, first: Term, second: Term) -> int:
    """How often two terms are multiplied together: as they stand, as reciprocals, or by adding their logs."""
    pairs = [(first, second), (reciprocal(first), reciprocal(second))]
    if term.operation == "sum":
        pairs = [(log(one), log(other)) for one, other in pairs]
    elif term.operation != "product":
        pairs = []
    own = sum(min(term.parts.count(one), term.parts.count(other)) for one, other in pairs)
    return own + sum(_count_products(part, first, second) for part in term.parts)


_INVERSES = {"exp": log, "log": exp, "expm1": log1p, "log1p": expm1, "reciprocal": reciprocal}


def solved(term: Term, unknown: str, value: Term) -> Term | None:
    """Solve term = value for the name `unknown`, if that occurs once and each operation on it can be undone."""
    if term.count(unknown) != 1:
        return None
    if term.operation == "name":
        return value
    (inner,) = [part for part in term.parts if part.count(unknown)]
    others = [part for part in term.parts if not part.count(unknown)]
    if term.operation == "sum":
        return solved(inner, unknown, add(value, *map(negative, others)))
    if term.operation == "product":
        return solved(inner, unknown, product(value, *map(reciprocal, others)))
    if term.operation.endswith("_over") and inner == term.parts[0]:
        return solved(inner, unknown, over("log1p" if term.operation == "expm1_over" else "expm1", value, *others))
    return solved(inner, unknown, _INVERSES[term.operation](value)) if term.operation in _INVERSES else None
