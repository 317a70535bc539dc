"""`Family`: one lifetime distribution.

A family need only give its cumulative hazard H. All else that a `LifeModel` must have follows from H by default,
and a subclass overrides those for which it has a formula.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxweibull.errors import InputError, choose
from jaxweibull.model.families import starts
from jaxweibull.model.families.factors import factor_of
from jaxweibull.model.life_model import POSITIVE, Hazards, LifeModel, Point
from jaxweibull.model.numerics.snapshots import Snapshot, elementwise
from jaxweibull.model.numerics.special import log_failing, steady_log
from jaxweibull.model.numerics.tracing import Scalar, Vector, value_and_slope, weighted_sum
from jaxweibull.model.sample import NARROW, Array, Sample, Spans, WideSpans
from jaxweibull.model.words import number

_RANGES = (*POSITIVE, "real", "location", "log-scale")
_RESERVED = ("reliability", "hazard", "quantile", "gini")  # names of quantities, which no parameter may take
_GAUSS = 0.5 + np.array([[-0.5], [0.5]]) / math.sqrt(3)  # the two nodes of Gauss's rule on (0, 1)
_ROUNDING = 1e-15  # a bound on the relative rounding error of a log cumulative hazard


class Scale(NamedTuple):
    """A parameter that only stretches time: a life is proportional to this `power` of it, which is 1 or -1."""

    name: str
    power: int


class Family(LifeModel):
    """A lifetime distribution, given by its cumulative hazard, minus the log of survival.

    Both objectives, every method, sampling and studies then work: derivatives come from autodiff and
    quantiles from root finding.

    Args:
        name: What summaries call it.
        parameters: Each parameter's range: `"positive"`, `"real"` or `(low, high)` if it has no unit;
            `"scale"` (positive) or `"location"` (any sign) if it is a time; `"rate"` if it is one over a time;
            `"log-scale"` if it is the log of a time. The range also sets the default prior and the optimiser's start.
        cumulative_hazard: A formula in `t` and the parameters; or `f(time, **parameters)`, in `jax.numpy`, elementwise
            in time. The next three go with such a function.
        log_hazard: `f(time, **parameters)`. By default it comes from autodiff.
        inverse: `f(cumulative_hazard, **parameters)`, the time. By default it comes from root finding.
        mean: `f(**parameters)`. By default it comes from numerical integration.
        survival: A formula, in place of `cumulative_hazard`.
        cdf: A formula for the distribution function, in place of `cumulative_hazard`.
        support: With a formula, the two ends of the times that it can take. Each is a number, `"inf"` or a parameter.

    Examples:
        >>> Family("kumaraswamy", {"a": "positive", "b": "positive"}, cdf="1 - (1 - t^a)^b", support=[0, 1])
        Family('kumaraswamy': a, b)
        >>> import jax.numpy as jnp
        >>> Family(
        ...     "burr12",
        ...     {"c": "positive", "k": "positive", "scale": "scale"},
        ...     lambda time, c, k, scale: k * jnp.log1p((time / scale) ** c),
        ... )
        Family('burr12': c, k, scale)
    """

    _for_text: ClassVar[type[Family]]  # `FormulaFamily`, which `catalogue.py` puts here
    _multiplier: str | None = None  # a parameter that only multiplies H
    _multiplier_power = 1  # H is proportional to this power of it, which is 1 or -1; or else it is 0
    _time_scale: Scale | None = None
    _content: Hashable = None  # what a snapshot of a user's family is compared by
    _is_live = False  # whether it holds a user's functions, which may read variables that change
    _mean: Callable[..., Any] | None = None

    def __new__(cls, *arguments: Any, **keywords: Any) -> Family:
        """Make a `FormulaFamily` if the distribution is given as text."""
        given = [*arguments[2:], *(keywords.get(key) for key in ("cumulative_hazard", "survival", "cdf"))]
        is_text = cls is Family and any(isinstance(each, str) for each in given)
        return super().__new__(cls._for_text if is_text else cls)

    def __init__(
        self,
        name: str,
        parameters: Mapping[str, str | tuple[float, float]],
        cumulative_hazard: Callable[..., Any] | str | None = None,
        *,
        log_hazard: Callable[..., Any] | None = None,
        inverse: Callable[..., Any] | None = None,
        mean: Callable[..., Any] | None = None,
        survival: str | None = None,
        cdf: str | None = None,
        support: Sequence[float | str] | None = None,
    ) -> None:
        if any(isinstance(each, str) for each in (cumulative_hazard, survival, cdf)):
            raise InputError(
                f"A formula in text goes to Family itself, not to its subclass {type(self).__name__}. "
                "Call Family, or give the cumulative_hazard as a function."
            )
        if support is not None:
            raise InputError("A support goes with a family that is a formula in text, not with a function.")
        if not callable(cumulative_hazard) or survival is not None or cdf is not None:
            raise InputError("A family needs its cumulative_hazard, or its survival or cdf as a formula in text.")
        self.name = str(name)
        self.ranges = checked_ranges(parameters)
        self._cumulative = cumulative_hazard
        self._log_hazard = log_hazard
        self._inverse = inverse
        self._mean = mean
        self._check_functions()

    def _check_functions(self) -> None:
        """Trace a user's functions at once, so that a fault in them is reported where the family is made."""
        self._is_live = True
        self._multiplier = self._snapshot()._multiplier

    def _snapshot(self) -> Family:
        """The family as its functions are now. Two snapshots that compute the same are equal."""
        if not self._is_live:
            return self
        names = list(self.ranges)
        frozen = copy.copy(self)
        try:
            functions = {
                key: function and elementwise(function, names)
                for key, function in vars(self).items()
                if key in ("_cumulative", "_log_hazard", "_inverse")
            }
            functions["_mean"] = self._mean and Snapshot(self._mean, 0, names)
        except TypeError as error:
            raise InputError(
                f"The functions of the family '{self.name}' must take (time, {', '.join(names)}), or for the mean the "
                f"parameters alone, and use jax.numpy, not numpy or math: {str(error).splitlines()[0]}"
            ) from error
        vars(frozen).update(functions, _is_live=False)
        frozen._multiplier = factor_of(self._cumulative, names, [*filter(self.is_positive, names)])
        if type(self) is Family:  # a subclass may hold more, and so is equal only to itself
            frozen._content = self.name, *self.ranges.items(), self.positive_times, *functions.values()
        return frozen

    def __eq__(self, other: object) -> bool:
        return self is other or (self._content is not None and self._content == getattr(other, "_content", None))

    def __hash__(self) -> int:
        return id(self) if self._content is None else hash(self._content)

    @property
    def families(self) -> tuple[Family, ...]:
        return (self,)

    def __repr__(self) -> str:
        return f"Family({self.name!r}: {', '.join(self.ranges)})"

    def solves_for(self, quantity: str) -> bool:
        formula = self._inverse or (quantity == "mean" and self._mean)
        return quantity in self.NEED_QUANTILES and not formula

    def is_factor(self, name: str) -> bool:
        return name == self._multiplier

    @property
    def order(self) -> tuple[str, ...]:
        """A factor of H comes last, so that a grid's innermost axis needs no pass over the data."""
        return tuple(sorted(self.ranges, key=lambda name: name == self._multiplier))

    def frame_of_maximum(self, name: str, earlier: Point, sample: Sample) -> tuple[Scalar, Scalar]:
        """A factor of H is measured by H at the greatest age that any unit is known to have reached.

        The a of a t^b may be 1e-200, and changes by many powers of ten with b. The data fix H, whatever b is.
        """
        comes_last = self.ranges.keys() - earlier.value.keys() == {name}
        is_plain_factor = name == self._multiplier and self._multiplier_power != 0
        if not (is_plain_factor and self.is_positive(name) and comes_last):  # a finite range has a frame of its own
            return self.frame(name, earlier, sample)
        reached = jnp.max(jnp.where(sample.units > 0, sample.time, sample.time[0]), keepdims=True)
        reached = jnp.minimum(reached, 1e300)  # a simulated time may have overflowed
        (log_cumulative,) = self._log_cumulative(earlier.with_log(name, 0.0), reached)
        return -self._multiplier_power * log_cumulative, 1.0

    def start(self, sample: Sample, fixed: Mapping[str, Scalar], objective: Callable[[Point], Scalar]) -> Point:
        return self._best_trial(sample, fixed, objective, further_scales=())

    def start_of_maximum(
        self, sample: Sample, fixed: Mapping[str, Scalar], objective: Callable[[Point], Scalar]
    ) -> Point:
        return self._best_trial(sample, fixed, objective, starts.scales_for_late_entry(sample))

    def _best_trial(
        self, sample: Sample, fixed: Mapping[str, Scalar], objective: Callable[[Point], Scalar], further_scales: Vector
    ) -> Point:
        """The best of a few values of each parameter."""
        axes = {name: (fixed[name],) if name in fixed else self._trials(name, sample) for name in self.ranges}
        for name, kind in self.ranges.items():
            if kind == "scale" and name not in fixed:
                axes[name] = (*axes[name], *further_scales)
        factor = {}
        if self._multiplier in axes and len(axes) > 1:
            factor[self._multiplier] = jnp.array(axes.pop(self._multiplier))
        return self.point(starts.best(lambda values: objective(self.point(values)), starts.combinations(axes), factor))

    def _trials(self, name: str, sample: Sample) -> Vector:
        if self.ranges[name] != "threshold":
            return starts.trials(self.ranges[name], sample, has_location="location" in self.ranges.values())
        outwards = self.support.side(name) * self.gap_unit(name, sample)
        return tuple(self.support.nearest(name, sample) + share * outwards for share in (0.3, 0.02))

    def hazards(self, point: Point, sample: Sample) -> Hazards:
        log_factor, point = self._split_off_factor(point, sample)
        baseline, log_hazard = self._cumulative_and_log_hazard(point, sample.time)
        cumulative = jnp.exp(log_factor) * baseline
        tiny = cumulative < 1e-50  # the floor and the rescaling keep fifth derivatives finite
        rescaled = jnp.maximum(cumulative, 1e-100) * jnp.where(tiny, 1e50, 1)
        return Hazards(
            log_factor,
            jnp.log(rescaled) - jnp.where(tiny, math.log(1e50), 0) - log_factor,
            lambda weight: log_factor * weight.sum() + weighted_sum(log_hazard, weight),
            baseline,
        )

    def _split_off_factor(self, point: Point, sample: Sample) -> tuple[Scalar, Point]:
        """The log of H's factor, and the point without it. There H is 1 at the largest time, in any unit of time."""
        name = self._multiplier
        if not name:
            return 0.0, point
        values = lax.stop_gradient(self._values(point.with_value(name, 1.0)))
        (largest,) = lax.stop_gradient(self._cumulative(jnp.max(sample.time)[None], **values))
        neutral = jnp.where(largest > 0, jnp.clip(1 / largest, 1e-150, 1e150), 1.0)
        return point.log[name] - jnp.log(neutral), point.with_value(name, neutral)

    def _cumulative_and_log_hazard(self, point: Point, time: Array) -> tuple[Array, Array]:
        values = self._values(point)
        if self._log_hazard is not None:
            return self._cumulative(time, **values), self._log_hazard(time, **values)
        cumulative, hazard = value_and_slope(lambda time: self._cumulative(time, **values), time)
        return cumulative, jnp.log(hazard)

    def _log_cumulative(self, point: Point, time: Array) -> Array:
        """log H, as far into the lower tail as the family can give it."""
        return steady_log(self._cumulative(time, **self._values(point)))

    def _log_hazard_at(self, point: Point, time: Array) -> Array:
        return self._cumulative_and_log_hazard(point, time)[1]

    def log_rise(self, point: Point, spans: Spans) -> Array:
        """log(H(upper) - H(lower)), which keeps its digits in narrow spans and far out in either tail."""
        lower, upper, _ = spans
        width = upper - lower
        ends = jnp.concatenate([jnp.where(lower > 0, lower, upper), upper])
        at_lower, at_upper = self._log_cumulative(point, ends).reshape(2, -1)
        from_zero = (lower == 0) | (at_lower == -jnp.inf)
        growth = jnp.where(from_zero, 1, at_upper - at_lower)
        # A vast H may rise by less than its rounding. Were that rise lost, a unit would survive a vast hazard for free.
        rounding = _ROUNDING * lax.stop_gradient(at_upper)
        growth = jnp.where(growth < rounding, rounding, growth)
        by_difference = at_upper + jnp.where(from_zero, 0, log_failing(steady_log(growth)))
        if isinstance(spans, WideSpans):
            return by_difference
        # In a narrow span the difference would cancel, so the hazard is integrated by Gauss's rule instead.
        narrow = (growth < NARROW) & (width < NARROW * upper)
        nodes = jnp.where(narrow, lower + width * _GAUSS, upper)
        gauss = jnp.logaddexp(*self._log_hazard_at(point, nodes.ravel()).reshape(2, -1)) + jnp.log(width / 2)
        return jnp.where(narrow, gauss, by_difference)

    def time(self, point: Point, log_cumulative: Array) -> Array:
        if self._inverse is None:
            return super().time(point, log_cumulative)
        return self._inverse(jnp.exp(log_cumulative), **self._values(point))

    def _split_off_scale(self, point: Point) -> tuple[Scalar, Point]:
        """The log of the factor by which any scale stretches time, and the point at a scale of 1.

        A grid then needs a root or an integral only for each value of the other parameters.
        """
        if self._time_scale is None:
            return 0.0, point
        name, power = self._time_scale
        return power * point.log[name], point.with_log(name, 0.0)

    def _root(self, point: Point, log_cumulative: Array) -> Array:
        log_scale, standard = self._split_off_scale(point)
        return log_scale + super()._root(standard, log_cumulative)

    def mean(self, point: Point) -> Scalar:
        if self._mean is not None:
            return self._mean(**self._values(point))
        log_scale, standard = self._split_off_scale(point)
        if self._time_scale is not None and not self.solves_for("quantile"):
            # At a scale of 1 the lives may overflow. So the scale is taken at which H reaches 1 at the time 1.
            name, power = self._time_scale
            log_typical = lax.stop_gradient(self.log_time(standard, jnp.zeros(1))[0])
            log_scale, standard = log_scale + log_typical, standard.with_log(name, -log_typical / power)
        mean = super().mean(standard)
        is_finite = jnp.isfinite(mean)  # or else it is not stretched, so that its derivatives are 0 and not NaN
        return jnp.where(is_finite, jnp.exp(log_scale) * jnp.where(is_finite, mean, 1), mean)

    def _values(self, point: Point) -> dict[str, Scalar]:
        return {name: point.value[name] for name in self.ranges}


Family.__new__.__wrapped__ = Family.__init__  # type: ignore[attr-defined]  # so that help shows the arguments


def checked_ranges(parameters: object) -> dict[str, Any]:
    """Each parameter's range, as a word or two finite ends, from what the user gave."""
    if not isinstance(parameters, Mapping) or not parameters:
        raise InputError("A family's parameters are a dict of ranges, such as {'shape': 'positive'}.")
    return {name: _checked_range(name, kind) for name, kind in parameters.items()}


def _checked_range(name: str, kind: object) -> str | tuple[float, float]:
    if not (isinstance(name, str) and name.isidentifier()) or name in _RESERVED:
        raise InputError(f"A parameter needs a Python name other than {', '.join(_RESERVED)}; not {name!r}.")
    if not isinstance(kind, tuple | list) or len(kind) != 2:
        return choose(f"range for '{name}'", kind, _RANGES)
    low, high = (number(f"Each end of the range of '{name}'", end, infinite=True) for end in kind)
    if (low, high) in ((0, math.inf), (-math.inf, math.inf)):
        return "positive" if low == 0 else "real"
    if not (low < high and math.isfinite(high - low)):
        raise InputError(f"The range of '{name}' must be two finite numbers, the smaller first, or a word.")
    return low, high
