"""A family whose cumulative hazard, survival or distribution function is a formula in `t`.

The formula is held as log H against the log of the age, which is the time since the support's lower end. That end is
put into the formula as t = end + age, where it cancels from `t - end` and `t / end` with no loss of digits. A support
with no lower end has the time itself in the log age's place. Either is called the `place` here.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from functools import cached_property
from types import ModuleType
from typing import Any, cast

import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxweibull.errors import InputError, unknown
from jaxweibull.model.families import time_integrals
from jaxweibull.model.families.family import Family, Scale, checked_ranges
from jaxweibull.model.families.support import Support, parse_support
from jaxweibull.model.formulas import terms
from jaxweibull.model.formulas.checks import FormulaCurve
from jaxweibull.model.formulas.evaluation import Evaluation
from jaxweibull.model.formulas.parsing import parse_formula
from jaxweibull.model.formulas.rearranging import factor_power, scale_power, solved, survival_of
from jaxweibull.model.formulas.trials import Trials
from jaxweibull.model.life_model import Hazards, LifeModel, Point
from jaxweibull.model.numerics.roots import smooth_roots
from jaxweibull.model.numerics.special import softplus
from jaxweibull.model.numerics.tracing import Numbers, Scalar, value_and_slope, weighted_sum
from jaxweibull.model.sample import Array, Sample, Weights

_TIME = "t"
_CUMULATIVE = "(H)"  # the name of H in the inverse formula, which no parameter can have
_TO_CUMULATIVE = {
    "cumulative_hazard": lambda term: term,
    "survival": lambda term: terms.negative(terms.log(term)),
    "cdf": lambda term: terms.negative(terms.log(terms.complement(term))),
}
_KEYS = ("name", "parameters", "support", *_TO_CUMULATIVE)
_NOT_ENOUGH = ("pdf", "density", "hazard", "hazard_rate", "hazard-rate")  # functions that would need integrating
_EXAMPLE = '{ name = "burr", parameters = { c = "positive", k = "positive" }, cumulative_hazard = "k * log1p(t^c)" }'
# log H before the support and after it. They give a survival of exactly 1 and 0, without the NaNs of an infinity.
_BEFORE, _AFTER = -1e4, 100.0
_LARGEST_LOG = 300.0  # of the baseline. The rest goes to the factor, or one would overflow where the other underflows
_JUST_INSIDE = 1e-12  # the age, over the lower end, that stands for 0 where the density jumps there


class FormulaFamily(Family):
    """A family given as text. Two with the same `table`, or definition, are equal, and so share compiled code."""

    def __init__(
        self, name: Any, parameters: Any, cumulative_hazard: Any = None, support: Any = None, **others: Any
    ) -> None:
        forms = {"cumulative_hazard": cumulative_hazard, **others}
        given = {form: text for form, text in forms.items() if text is not None}
        if len(given) != 1 or not given.keys() <= _TO_CUMULATIVE.keys():
            raise InputError("A family from a formula takes just one of cumulative_hazard, survival and cdf.")
        self.name = str(name)
        self._declared = checked_ranges(parameters)
        if _TIME in self._declared:
            raise InputError("In a family's formula t is the time, so a parameter needs another name.")
        ((self._form, text),) = given.items()
        spelt = {key: kind if isinstance(kind, str) else list(kind) for key, kind in self._declared.items()}
        self.table = {"name": self.name, "parameters": spelt, self._form: text}
        if support is not None:
            self.support = parse_support(support, self._declared)
            self.table["support"] = [
                end if isinstance(end, str) or math.isfinite(end) else str(end) for end in self.support
            ]
        self.ranges = self._declared | dict.fromkeys(self.support.names, "threshold")
        low = self.support.low
        self._has_start = low != -math.inf
        self.positive_times = (self.limits(low)[0] if isinstance(low, str) else low) >= 0
        self._read(text)

    def _read(self, text: Any) -> None:
        """Parse the formula into H, find its inverse if it has one, and split it into a factor and a baseline."""
        names = positive_names(self) | {_TIME: self._has_start}
        low = self.support.low
        start = low if self._has_start else 0
        origin = terms.name(start, names[start]) if isinstance(start, str) else terms.number(start)
        time = terms.add(origin, terms.name(_TIME, self._has_start))  # in the tree, `t` is the age
        written = parse_formula(text, names, {_TIME: time}.get)
        self._term = _TO_CUMULATIVE[self._form](written)
        if unused := [each for each in (_TIME, *self.ranges) if not self._term.count(each) and each != low]:
            raise InputError(f"The formula of the family '{self.name}' does not depend on {unused[0]}.")
        self._inverse_term = solved(self._term, _TIME, terms.name(_CUMULATIVE, True))
        if self._form == "cdf":
            self._term = _TO_CUMULATIVE["survival"](survival_of(written))
        if self._term.holds_tail_of("gamma", "beta"):  # each is a sum of 50 terms
            self.cost = 100
        parts = self._term.parts if self._term.operation == "product" else ()
        factors = [part for part in parts if part.sign > 0 and not part.count(_TIME)]
        self._factor = terms.product(*factors)
        self._baseline = terms.product(*(part for part in parts if part not in factors)) if parts else self._term
        inner = [name for name in reversed(self.ranges) if name not in self.support.names]
        self._multiplier = next((name for name in inner if not self._baseline.count(name)), None)
        if self._multiplier:
            self._multiplier_power = factor_power(self._term, terms.name(self._multiplier, True))
        if self.support == Support():
            powers = {name: scale_power(self._term, time, terms.name(name, True)) for name in inner}
            scales = [Scale(name, power) for name, power in powers.items() if power and self.is_positive(name)]
            self._time_scale = next(iter(scales), None)

    @classmethod
    def of_table(cls, table: Mapping[str, Any]) -> FormulaFamily:
        for key in table.keys() - set(_KEYS):
            if str(key).lower() in _NOT_ENOUGH:
                raise InputError(
                    f"A family cannot be given by its {key}, since censored units need that function's integral. "
                    "Give the formula of its distribution function as cdf, or else its survival or cumulative_hazard."
                )
            raise unknown("key of a family:", key, _KEYS)
        if "parameters" not in table:
            raise InputError(f"A family needs its parameters' ranges, as in family = {_EXAMPLE}.")
        return cls(**{"name": "family", **table})

    def __reduce__(self) -> tuple[Any, ...]:
        return _of_table, (self.table,)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, FormulaFamily) and repr(self.table) == repr(other.table)

    def __hash__(self) -> int:
        return hash(self._term)

    def declared_range(self, name: str) -> str | tuple[float, float]:
        return self._declared[name]

    def gap_unit(self, name: str, sample: Sample) -> Scalar:
        """Under a heavy tail the spread says nothing of the room between 0 and the first failure."""
        if self.positive_times and name == self.support.low:
            return jnp.minimum(sample.spread, sample.time[0])
        return sample.spread

    def check(self, values: Mapping[str, float] | None = None) -> None:
        if reason := self._trial_curves.why_no_distribution(self._form, values):
            raise InputError(f"The family '{self.name}' is not a distribution {reason}")
        # A search must know of an end that is a parameter, to keep it clear of the data.
        support = self._trial_curves.true_support()
        if support == self.support:
            return
        end = f"start at {support.low}" if support.low != self.support.low else f"end at {support.high}"
        message = (
            f"The failures of the family '{self.name}' {end}, and its support does not say so. "
            f"Give it support = {support.as_typed}."
        )
        if self._term.holds("minimum", "maximum", "abs"):
            raise InputError(message)
        warnings.warn(message, stacklevel=2)  # it has no value beyond that end, but its maximum may lie well within

    @property
    def _trial_curves(self) -> Trials:
        return Trials(self._declared, self.support, self._curve)

    def _curve(self, values: Mapping[str, float]) -> FormulaCurve:
        point = Point(dict(values), {name: np.log(value) for name, value in values.items() if self.is_positive(name)})
        low, _ = self.support.ends(values)
        return FormulaCurve(
            lambda position: self._log_term(point, self._place_at(point, position, np), np),
            lambda position: self._time_at(point, self._place_at(point, position, np), np),
            lambda time: self._log_term(point, np.log(time - low) if self._has_start else time, np),
            self.support.high != math.inf,
        )

    @cached_property
    def jumps(self) -> tuple[float | str, ...]:  # type: ignore[override]
        ends = zip(self.support, (-1, 1), strict=True)
        finite = [(end, side) for end, side in ends if end not in (0, math.inf, -math.inf)]
        return tuple(end for end, side in finite if self._trial_curves.jumps_at(side))

    @property
    def order(self) -> tuple[str, ...]:
        """The thresholds, then from the outside of the formula in: an outer parameter sets the spread of the inner.

        Those of the factor alone come last, so that a grid's innermost axis needs no pass over the data.
        """
        return tuple(sorted(self.ranges, key=lambda x: -1 if x in self.support.names else self._baseline.depth(x)))

    def _at_place(self, point: Point, place: Numbers, xp: ModuleType = jnp) -> Evaluation:
        if self._has_start:
            return Evaluation(point.value, point.log | {_TIME: place}, xp)
        return Evaluation(point.value | {_TIME: place}, point.log, xp)

    def _log_term(self, point: Point, place: Array, xp: ModuleType = jnp) -> Array:
        """log H at these places. It depends on them, so it is never a lone float."""
        return cast(Array, self._at_place(point, place, xp).log(self._term))

    def _place_at(self, point: Point, position: Array, xp: ModuleType = jnp) -> Array:
        """The place of a `position`, which runs over the whole real line as the place runs over the support."""
        low, high = self.support.ends(point.value)
        if self.support.high != math.inf:
            return xp.log(high - low) - softplus(-position, xp)
        return position if self._has_start else xp.sinh(position)

    def _time_at(self, point: Point, place: Array, xp: ModuleType = jnp) -> Array:
        if not self._has_start:
            return place
        return xp.exp(place) if self.support.low == 0 else self.support.ends(point.value)[0] + xp.exp(place)

    def _located(self, point: Point, time: Array, log_time: Array) -> tuple[Array, list[Array]]:
        """Each time's place, and whether it is before the support and after it, if it can be.

        Those outside get a place within, so that nothing is NaN there.
        """
        if self.support == Support() or not self._has_start:
            return log_time if self._has_start else time, []
        low, high = self.support.ends(point.value)
        place = log_time
        before: Array = jnp.zeros(jnp.shape(time), bool)
        if self.support.low != 0:
            age = self.support.age(point.value, time)
            if self.support.low in self.jumps:
                age = jnp.where(age == 0, _JUST_INSIDE * jnp.abs(low), age)
            before = age <= 0
            place = jnp.log(jnp.where(before, 1, age))
        after = ~before & (place >= jnp.log(high - low))
        return jnp.where(before | after, self._place_at(point, jnp.zeros(())), place), [before, after]

    def _parts(self, point: Point, time: Array, log_time: Array) -> tuple[Scalar, Array, Array]:
        """The logs of the factor, of the baseline, and of the baseline's slope in time."""
        place, outside = self._located(point, time, log_time)
        baseline, slope = value_and_slope(lambda x: self._at_place(point, x).log(self._baseline), place)
        slope = baseline + jnp.log(slope) - place if self._has_start else baseline + jnp.log(slope)
        factor = Evaluation(point.value, point.log).log(self._factor)
        last = lax.stop_gradient(baseline[-1])
        excess = jnp.where(jnp.isfinite(last), last - jnp.clip(last, -_LARGEST_LOG, _LARGEST_LOG), 0)
        return factor + excess, _masked(baseline - excess, outside, _AFTER), _masked(slope - excess, outside, jnp.nan)

    def hazards(self, point: Point, sample: Sample) -> Hazards:
        factor, baseline, slope = self._parts(point, sample.time, sample.log_relative + sample.log_unit)
        return Hazards(factor, baseline, lambda weight: factor * weight.sum() + weighted_sum(slope, weight))

    def _log_cumulative(self, point: Point, time: Array) -> Array:
        place, outside = self._located(point, time, jnp.log(time))
        return _masked(self._log_term(point, place), outside, _AFTER)

    def _log_cumulative_at_log(self, point: Point, log_time: Array) -> Array:
        """This is for a family with no support of its own, whose place is the log time. No time can then overflow."""
        return self._log_term(point, log_time)

    def log_cumulative(self, point: Point, times: Array) -> Array:
        return self._log_cumulative(point, jnp.asarray(times, float))

    def log_hazard(self, point: Point, time: Scalar) -> Scalar:
        """Before a threshold it is on a plateau: not even H's factor changes it."""
        found = super().log_hazard(point, time)
        return jnp.where(found < _BEFORE / 2, _BEFORE, found) if self.support.names else found

    def _log_hazard_at(self, point: Point, time: Array) -> Array:
        factor, _, slope = self._parts(point, time, jnp.log(time))
        return factor + slope

    def solves_for(self, quantity: str) -> bool:
        return quantity in self.NEED_QUANTILES and (self._inverse_term is None or quantity != "quantile")

    def _place(self, point: Point, log_cumulative: Array) -> Array:
        """Where log H reaches these values."""
        if self._inverse_term is not None:
            inverse = Evaluation(point.value, point.log | {_CUMULATIVE: log_cumulative})
            return cast(Array, (inverse.log if self._has_start else inverse.value)(self._inverse_term))
        if self.support == Support():
            return self._root(point, log_cumulative)
        return self._place_at(point, self._position(point, log_cumulative))

    def _log_term_at_position(self, position: Array, point: Point) -> Array:
        return self._log_term(point, self._place_at(point, position))

    def _position(self, point: Point, log_cumulative: Array) -> Array:
        position = smooth_roots(self._log_term_at_position, 0.0, log_cumulative, point)
        if self.support.high == math.inf:
            return position
        is_found = jnp.isfinite(position) | (log_cumulative < 0)  # it may be too near the upper end to be told from it
        return jnp.where(is_found, position, 36.0)

    def log_time(self, point: Point, log_cumulative: Array) -> Array:
        if self.support.low == 0:
            return self._place(point, log_cumulative)
        return jnp.log(self.time(point, log_cumulative))

    def time(self, point: Point, log_cumulative: Array) -> Array:
        return self._time_at(point, self._place(point, log_cumulative))

    def entropy(self, point: Point) -> Scalar:
        """Where the support has an end, the integral is over exp(position), which keeps its digits near that end."""
        if not self._integrates_over_time or not self._has_start or self.support == Support():
            return super().entropy(point)
        held = lax.stop_gradient(point)

        def log_slope_of_time(clock: Array) -> Array:
            place, slope = value_and_slope(lambda x: self._place_at(point, jnp.log(x)), clock)
            return place + jnp.log(slope)

        return time_integrals.entropy(
            lambda log_cumulative: jnp.exp(self._position(held, log_cumulative)),
            lambda clock: jnp.exp(self._log_term_at_position(jnp.log(clock), point)),
            log_slope_of_time,
        )

    def sample(self, point: Point, log_cumulative: Array, weights: Weights) -> Sample:
        if self.support.low != 0:
            return super().sample(point, log_cumulative, weights)
        log_time = self.log_time(point, log_cumulative)
        return Sample(jnp.exp(log_time), log_time - log_time[-1], log_time[-1], weights)


def _masked(logs: Array, outside: list[Array], after: float) -> Array:
    """The logs of a hazard or of its integral, with their values before the support and after it."""
    return jnp.where(outside[0], _BEFORE, jnp.where(outside[1], after, logs)) if outside else logs


def _of_table(table: Mapping[str, Any]) -> FormulaFamily:
    return FormulaFamily.of_table(table)


def positive_names(family: LifeModel) -> dict[str, bool]:
    """Each parameter and alias, and whether it is never negative."""
    return {name: family.limits(name)[0] >= 0 for name in (*family.ranges, *family.aliases)}
