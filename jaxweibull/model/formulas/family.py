"""A family whose cumulative hazard, survival or distribution function is a formula in `t`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import jax.numpy as jnp
import numpy as np

from jaxweibull.errors import InputError, unknown
from jaxweibull.model.family import Family, Hazards, Point, checked_ranges
from jaxweibull.model.formulas import terms
from jaxweibull.model.formulas.checks import why_no_distribution
from jaxweibull.model.formulas.evaluation import Evaluation
from jaxweibull.model.formulas.parsing import parse_formula
from jaxweibull.model.sample import Array, Sample, Weights
from jaxweibull.model.tracing import Scalar, value_and_slope
from jaxweibull.model.words import spell

_TIME, _CUMULATIVE = "t", "(H)"  # the second cannot be a parameter's name
_TO_CUMULATIVE = {
    "cumulative_hazard": lambda term: term,
    "survival": lambda term: terms.negative(terms.log(term)),
    "cdf": lambda term: terms.negative(terms.log(terms.add(terms.ONE, terms.negative(term)))),
}
_EXAMPLE = '{ name = "burr", parameters = { c = "positive", k = "positive" }, cumulative_hazard = "k * log1p(t^c)" }'
_TRIED = (1.0, 0.5, 2.0, 0.1)  # values of the parameters, to check a formula with where no truth is given


class FormulaFamily(Family):
    """It works on log H as a function of log t. Two with the same table are equal, and so share compiled code."""

    def __init__(self, name: Any, parameters: Any, cumulative_hazard: Any = None, **others: Any) -> None:
        given = {key: x for key, x in {"cumulative_hazard": cumulative_hazard, **others}.items() if x is not None}
        if len(given) != 1 or not given.keys() <= _TO_CUMULATIVE.keys():
            raise InputError("A family from a formula takes just one of cumulative_hazard, survival and cdf.")
        self.name, self.ranges = str(name), checked_ranges(parameters)
        if _TIME in self.ranges:
            raise InputError("In a family's formula t is the time, so a parameter needs another name.")
        ((self._form, text),) = given.items()
        spelt = {key: kind if isinstance(kind, str) else list(kind) for key, kind in self.ranges.items()}
        self.table = {"name": self.name, "parameters": spelt, self._form: text}
        self._term = _TO_CUMULATIVE[self._form](parse_formula(text, {_TIME: True} | positive_names(self)))
        if unused := [each for each in (_TIME, *self.ranges) if not self._term.count(each)]:
            raise InputError(f"The formula of the family '{self.name}' does not depend on {unused[0]}.")
        parts = self._term.parts if self._term.operation == "product" else ()
        factors = [part for part in parts if part.sign > 0 and not part.count(_TIME)]
        self._factor = terms.product(*factors)
        self._baseline = terms.product(*(part for part in parts if part not in factors)) if parts else self._term
        self._multiplier = next((name for name in reversed(self.ranges) if not self._baseline.count(name)), None)
        self._time = terms.solved(self._term, _TIME, terms.name(_CUMULATIVE, True))

    @classmethod
    def of_table(cls, table: Mapping[str, Any]) -> FormulaFamily:
        for key in table.keys() - {"name", "parameters", *_TO_CUMULATIVE}:
            raise unknown("key of a family:", key, ["name", "parameters", *_TO_CUMULATIVE])
        if "parameters" not in table:
            raise InputError(f"A family needs its parameters' ranges, as in family = {_EXAMPLE}.")
        return cls(**{"name": "family", **table})

    def __reduce__(self) -> tuple[Any, ...]:
        return _of_table, (self.table,)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, FormulaFamily) and repr(self.table) == repr(other.table)

    def __hash__(self) -> int:
        return hash(self._term)

    def check(self, values: Mapping[str, float] | None = None) -> None:
        trials = [values] if values else [{name: self._tried(name, x) for name in self.ranges} for x in _TRIED]
        reasons = []
        for trial in trials:
            logs = {name: np.log(value) for name, value in trial.items() if self.is_positive(name)}

            def log_cumulative(log_time: Array, trial: Any = trial, logs: Any = logs) -> Array:
                return Evaluation(trial, logs | {_TIME: log_time}, np).log(self._term)

            if not (reason := why_no_distribution(log_cumulative, self._form)):
                return
            reasons.append(reason)
        where = ", ".join(f"{name} = {spell(value)}" for name, value in trials[0].items())
        raise InputError(f"The family '{self.name}' is not a distribution at {where}: {reasons[0]}.")

    def _tried(self, name: str, value: float) -> float:
        kind = self.ranges[name]
        return kind[0] + (kind[1] - kind[0]) * value / (1 + value) if isinstance(kind, tuple) else value

    @property
    def order(self) -> tuple[str, ...]:
        """From the outside of the formula in, since an outer parameter sets the spread of those within it.

        Those of the factor alone come last, so that a grid's innermost axis needs no pass over the data.
        """
        return tuple(sorted(self.ranges, key=self._baseline.depth))

    def _at_log_time(self, point: Point, log_time: Array) -> Evaluation:
        return Evaluation(point.value, point.log | {_TIME: log_time})

    def _parts(self, point: Point, log_time: Array) -> tuple[Scalar, Array, Array]:
        """The logs of the factor, of the baseline, and of the baseline's slope in time."""
        baseline, slope = value_and_slope(lambda x: self._at_log_time(point, x).log(self._baseline), log_time)
        factor = Evaluation(point.value, point.log).log(self._factor)
        return factor, baseline, baseline + jnp.log(slope) - log_time

    def hazards(self, point: Point, sample: Sample) -> Hazards:
        factor, baseline, slope = self._parts(point, sample.log_relative + sample.log_unit)
        return Hazards(
            factor, baseline, lambda weight: factor * weight.sum() + jnp.where(weight > 0, slope, 0) @ weight
        )

    def _log_cumulative(self, point: Point, time: Array) -> Array:
        return self._at_log_time(point, jnp.log(time)).log(self._term)

    def _log_hazard_at(self, point: Point, time: Array) -> Array:
        factor, _, slope = self._parts(point, jnp.log(time))
        return factor + slope

    def solves_for(self, quantity: str) -> bool:
        return quantity in self.NEED_QUANTILES and (self._time is None or quantity != "quantile")

    def log_time(self, point: Point, log_cumulative: Array) -> Array:
        if self._time is None:
            return self._root(point, log_cumulative)
        return Evaluation(point.value, point.log | {_CUMULATIVE: log_cumulative}).log(self._time)

    def time(self, point: Point, log_cumulative: Array) -> Array:
        return jnp.exp(self.log_time(point, log_cumulative))

    def sample(self, point: Point, log_cumulative: Array, weights: Weights) -> Sample:
        log_time = self.log_time(point, log_cumulative)
        return Sample(jnp.exp(log_time), log_time - log_time[-1], log_time[-1], weights)


def _of_table(table: Mapping[str, Any]) -> FormulaFamily:
    return FormulaFamily.of_table(table)


def positive_names(family: Family) -> dict[str, bool]:
    return {name: family.limits(name)[0] >= 0 for name in (*family.ranges, *family.aliases)}
