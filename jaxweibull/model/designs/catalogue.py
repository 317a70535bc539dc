"""The built-in designs, and how one is read from a table or from text.

Each entry of `DESIGNS` makes a design from a rule in `rules.py`. Its arguments are the design's keys, whose values
`_KEYS` reads and checks.
"""

from __future__ import annotations

import inspect
import math
import re
from collections.abc import Callable, Mapping
from copy import copy
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from jaxweibull.data.limits import MAX_SCHEME_LENGTH, MAX_UNITS
from jaxweibull.data.schemes import Scheme, at_risk, format_scheme, in_groups, parse_scheme
from jaxweibull.errors import InputError, choose, shorten, unknown, whole_number
from jaxweibull.model.designs import rules
from jaxweibull.model.designs.design import Design, Procedure
from jaxweibull.model.numerics.tracing import Scalar
from jaxweibull.model.priors.draws import QuantileTable, parse_quantile_table
from jaxweibull.model.sample import Array, Weights, bucket
from jaxweibull.model.words import listed, number

PLAIN = "progressive"
_MAX_STAGES = 1_000


class _BuiltIn(Design):
    """A design whose rule needs no checking. `facts` set its attributes, such as `units`."""

    is_built_in = True
    follows_failures = True

    def __init__(self, rule: Callable[..., Any], draws: int, constants: dict[str, Any], **facts: Any) -> None:
        self.procedure = Procedure(rule, draws, constants)
        self.rows = draws
        vars(self).update(facts)


class _Distribution(NamedTuple):
    words: str
    inverse: QuantileTable


def _on_test(counts: Array) -> Array:
    """The numbers at risk, padded with zeros to a size that other designs share."""
    if len(counts) > MAX_SCHEME_LENGTH:
        raise InputError(f"Up to {len(counts):,} units could fail, and the limit is {MAX_SCHEME_LENGTH:,}.")
    return np.pad(np.asarray(counts, float), (0, bucket(len(counts)) - len(counts)))


def _timed(rule: Callable[..., Any], counts: Array, **constants: Any) -> Design:
    """A design that looks at the time, with `counts` units at risk before each planned failure."""
    padded = _on_test(counts)
    return _BuiltIn(rule, len(padded), {"at_risk": padded, **constants}, units=int(counts[0]))


def _progressive(scheme: Scheme) -> Design:
    weights = Weights.of_scheme(scheme, bucket(len(scheme)))
    units = len(scheme) + sum(scheme)
    return _BuiltIn(rules.progressive, len(weights.failed), {"weights": weights}, units=units, has_pivots=True)


def _first_failure(scheme: Scheme, group: int) -> Design:
    return _progressive(in_groups(scheme, group))


def _type_i(units: int, time: float) -> Design:
    return _timed(rules.type_i, np.arange(units, 0, -1), time=time)


def _hybrid(scheme: Scheme, time: float) -> Design:
    return _timed(rules.hybrid, at_risk(scheme), time=time)


def _run_on(scheme: Scheme) -> Array:
    """The units at risk before each failure, if the last withdrawal is never made."""
    rest = whole_number("The scheme's last entry", scheme[-1], 0, MAX_SCHEME_LENGTH)
    return np.r_[at_risk(scheme), np.arange(rest, 0, -1)]


def _check_least(scheme: Scheme, least: int) -> None:
    if least > len(scheme):
        raise InputError(f"least is {least}, but the scheme ends at failure {len(scheme)}. It cannot be more.")


def _hybrid_ii(scheme: Scheme, time: float) -> Design:
    return _timed(rules.hybrid_ii, _run_on(scheme), time=time, planned=len(scheme))


def _generalised_hybrid(scheme: Scheme, time: float, least: int) -> Design:
    _check_least(scheme, least)
    return _timed(rules.generalised_hybrid, at_risk(scheme), time=time, least=least)


def _unified_hybrid(scheme: Scheme, time: float, stop: float, least: int = 0) -> Design:
    _check_least(scheme, least)
    if stop < time:
        raise InputError(f"stop ({stop:g}) comes before time ({time:g}). The test runs to time at least, so swap them.")
    return _timed(rules.unified_hybrid, _run_on(scheme), time=time, planned=len(scheme), stop=stop, least=least)


def _adaptive(scheme: Scheme, time: float, stop: float = math.inf) -> Design:
    if stop < time:
        raise InputError(f"stop ({stop:g}) comes before time ({time:g}), so the test never adapts. Use hybrid.")
    return _timed(rules.adaptive, at_risk(scheme), time=time, stop=stop)


def _binomial(units: int, failures: int, probability: float) -> Design:
    return _with_binomial(_progressive, units, failures, probability)


def _with_binomial(make: Callable[..., Design], units: int, failures: int, probability: float, **others: Any) -> Design:
    """A design that takes a scheme, with binomial withdrawals in the scheme's place."""
    group = others.get("group", 1)
    if units % group:
        raise InputError(f"units counts all the units on test, and {units} do not make whole groups of {group}.")
    spare = units // group - failures
    if spare < 0:
        counted = f"units ({units})" if group == 1 else f"groups ({units // group})"
        raise InputError(f"There cannot be more failures ({failures}) than {counted}.")
    scheme = (0,) * (failures - 1) + (spare,)
    design = make(scheme, **others)
    # `rules.binomial` needs a rule that takes `at_risk`. A progressive test is a hybrid one with no time limit.
    test = _hybrid(in_groups(scheme, group), math.inf) if design.has_pivots else design
    constants = {"planned": failures, "spare": spare, "probability": probability, "group": group}
    facts = {"units": units, "rows": test.rows, "has_pivots": design.has_pivots, "follows_failures": False}
    draws = test.procedure.draws + bucket(spare)
    return _BuiltIn(rules.binomial, draws, {"test": test.procedure, **constants}, **facts)


def _progressive_i(units: int, times: list[float], withdraw: list[float]) -> Design:
    shares = withdraw * len(times) if len(withdraw) == 1 else withdraw
    if len(shares) not in (len(times) - 1, len(times)):
        raise InputError(f"withdraw has {len(withdraw)} shares for {len(times)} times. Give one for each, or just one.")
    constants = {"units": float(units), "times": np.array(times), "withdraw": np.r_[shares[: len(times) - 1], 1.0]}
    events = units + len(times)  # at most: each is a failure or the end of a stage
    return _BuiltIn(rules.progressive_i, 8 * math.ceil(events / 8), constants, units=units)


def _inspections(units: int, times: list[float], withdraw: list[float]) -> Design:
    exact = _progressive_i(units, times, withdraw).procedure
    return _BuiltIn(rules.inspections, exact.draws, exact.constants, units=units, has_exact_times=False)


def _random(units: int, censoring: _Distribution) -> Design:
    counts = _on_test(np.arange(units, 0, -1))
    constants = {"at_risk": counts, "censoring": censoring.inverse}
    return _BuiltIn(rules.random, 2 * len(counts), constants, units=units, rows=len(counts), follows_failures=False)


DESIGNS: dict[str, Callable[..., Design]] = {
    PLAIN: _progressive,
    "type-i": _type_i,
    "hybrid": _hybrid,
    "hybrid-ii": _hybrid_ii,
    "generalised-hybrid": _generalised_hybrid,
    "unified-hybrid": _unified_hybrid,
    "adaptive": _adaptive,
    "first-failure": _first_failure,
    "binomial": _binomial,
    "inspections": _inspections,
    "progressive-i": _progressive_i,
    "random": _random,
}


def _time(key: str, value: Any) -> float:
    time = number(key, value)
    if time <= 0:
        raise InputError(f"{key} must be positive, not {time:g}.")
    return time


def _share(key: str, value: Any) -> float:
    share = number(key, value)
    if not 0 <= share <= 1:
        raise InputError(f"{key} is a share, from 0 to 1, not {share:g}.")
    return share


def _count(key: str, value: Any) -> int:
    return whole_number(key, number(key, value), 1, MAX_UNITS if key == "group" else MAX_SCHEME_LENGTH)


def _entries(value: Any) -> list[Any]:
    return value.strip("[] ").split(",") if isinstance(value, str) else listed(value)


def _times(key: str, value: Any) -> list[float]:
    times = [_time(f"Each of the {key}", each) for each in _entries(value)]
    if not 0 < len(times) <= _MAX_STAGES or np.any(np.diff(times) <= 0):
        raise InputError(f"{key} must be from 1 to {_MAX_STAGES:,} times, each later than the last.")
    return times


def _distribution(key: str, value: Any) -> _Distribution:
    words, inverse = parse_quantile_table("A censoring time", value, 0, math.inf)
    return _Distribution(words.replace(" ", ""), inverse)


_KEYS: dict[str, Callable[[str, Any], Any]] = {
    "scheme": lambda _, value: parse_scheme(value),
    **dict.fromkeys(("units", "failures", "least", "group"), _count),
    **dict.fromkeys(("time", "stop"), _time),
    "probability": _share,
    "times": _times,
    "withdraw": lambda key, value: [_share(key, each) for each in _entries(value)],
    "censoring": _distribution,
}


def parse_design(given: Any, **known: Any) -> Design:
    """The design in a table, in text such as `hybrid scheme=0*9,10 time=1.2`, or of a plain scheme.

    `known` holds values for keys that it needs and leaves out.
    """
    if isinstance(given, Design):
        return given._snapshot()
    table = _table(given)
    if "design" not in table:
        raise InputError('A design\'s table needs its name: { design = "hybrid", scheme = "0*9,10", time = 1.2 }.')
    name = choose("design", str(table.pop("design")).replace("generalized", "generalised"), DESIGNS)
    make, keys = _maker(name, table)
    for key in table.keys() - keys:
        raise unknown(f"key of the design {name}:", key, keys)
    table = {key: value for key, value in known.items() if key in keys and value is not None} | table
    if missing := [key for key, each in keys.items() if key not in table and each.default is each.empty]:
        raise InputError(f"The design {name} needs {' and '.join(missing)}. Its keys are {', '.join(keys)}.")
    try:
        values = {key: _KEYS[key](key, table[key]) for key in keys if key in table}
        design = make(**values)
    except InputError as error:
        raise error if name == PLAIN else InputError(f"In the design {name}: {error}") from None
    values = {key: value.words if isinstance(value, _Distribution) else value for key, value in values.items()}
    design.name = name
    design.settings = values
    design.failures = values.get("failures")
    if scheme := values.get("scheme"):
        design.scheme = scheme
        design.failures = len(scheme)
        values["scheme"] = format_scheme(scheme)
        design.spelling = table["scheme"].strip() if isinstance(table["scheme"], str) else values["scheme"]
    return design


def with_group(design: Design, group: Scalar | None) -> Design:
    """The same design, whose samples also say how large their groups are, if a size is given."""
    if group is None:
        return design
    result = copy(design)
    result.procedure = Procedure(rules.with_group, design.procedure.draws, {"test": design.procedure, "group": group})
    return result


def _maker(name: str, table: Mapping[str, Any]) -> tuple[Callable[..., Design], dict[str, inspect.Parameter]]:
    """The function that makes a design, and its keys. Those of `binomial` may stand in for a scheme."""
    keys = dict(inspect.signature(DESIGNS[name]).parameters)
    if "scheme" not in keys or "probability" not in table:
        return DESIGNS[name], keys
    if "scheme" in table:
        raise InputError(f"Give the design {name} a scheme, or else units, failures and probability; not both.")
    del keys["scheme"]
    return partial(_with_binomial, DESIGNS[name]), {**inspect.signature(_binomial).parameters, **keys}


def _table(given: Any) -> dict[str, Any]:
    """A design's name and keys, from a table, from text, or from a plain scheme."""
    if isinstance(given, Mapping):
        return dict(given)
    if not (isinstance(given, str) and given.lstrip()[:1].isalpha()):
        return {"design": PLAIN, "scheme": given}
    # Split at each `key=`, but not inside a distribution's brackets.
    name, *parts = re.split(r"[\s,;]+(\w+)\s*=(?![^(]*\))", given.strip())
    table = {"design": name} | {key: value.strip(" \"'") for key, value in zip(parts[::2], parts[1::2], strict=True)}
    if len(table) <= len(parts) // 2:
        raise InputError(f"The design {shorten(given)} gives a key twice.")
    return table
