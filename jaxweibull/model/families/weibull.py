"""The Weibull distribution, with two parameters and with three."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import gammaln, logsumexp

from jaxweibull.model.families import starts
from jaxweibull.model.families.family import Family
from jaxweibull.model.families.support import Support
from jaxweibull.model.life_model import Hazards, Point
from jaxweibull.model.numerics.special import log_failing
from jaxweibull.model.numerics.tracing import Flag, Scalar
from jaxweibull.model.sample import Array, Sample, Spans, Weights

_NO_HAZARD = -1e4  # a log hazard whose exponential is 0, without the NaNs that minus infinity brings
_SHAPES = 2.0 ** np.arange(-1, 8)  # the shapes to start from, once divided by the range of the log ages
_LOG_FACTORS = np.array([-1.0, 0.0, 1.0])  # what is added to a first guess of log theta, to give the scales to try
# The series of log Gamma(1 + 2 x) - 2 log Gamma(1 + x): x^n has (2^n - 2) zeta(n) (-1)^n / n, from n = 5 down to 2.
_EXCESS_SERIES = np.array([-6.22156653086022, 3.788131317988984, -2.404113806319189, 1.644934066848226])


class Weibull(Family):
    """Survival exp(-(t / scale)^shape). `theta` is scale^shape, and `rate` is 1 / theta."""

    aliases: Mapping[str, str] = {"theta": "scale", "rate": "scale"}
    steepens = True
    has_own_start = True
    cost = 1

    def __init__(self) -> None:
        self.name = "weibull"
        self.ranges = {"shape": "positive", "scale": "scale"}

    def solves_for(self, quantity: str) -> bool:
        return False

    def is_factor(self, name: str) -> bool:
        return name == "scale"

    def ages(self, point: Point, sample: Sample) -> tuple[Array, Scalar]:
        """The log of each age relative to the largest, and the log of the largest."""
        return sample.log_relative, sample.log_unit

    def hazards(self, point: Point, sample: Sample) -> Hazards:
        log_age, log_unit = self.ages(point, sample)
        shape = point.value["shape"]
        log_factor = shape * (log_unit - point.log["scale"])
        at_unit = point.log["shape"] + log_factor - log_unit
        return Hazards(
            log_factor,
            shape * log_age,
            lambda weight: weight.sum() * at_unit + (shape - 1) * (log_age @ weight),
        )

    def _age(self, point: Point, time: Array) -> Array:
        return time

    def log_rise(self, point: Point, spans: Spans) -> Array:
        """H(upper) (1 - exp(-growth)), where log H grows by shape x log(1 + width / lower)."""
        lower = self._age(point, spans.lower)
        upper = self._age(point, spans.upper)
        later = (spans.lower > 0) & (lower > 0)
        log_growth = point.log["shape"] + jnp.log(jnp.log1p((spans.upper - spans.lower) / jnp.where(later, lower, 1)))
        at_upper = point.value["shape"] * (jnp.log(jnp.where(upper > 0, upper, 1)) - point.log["scale"])
        return jnp.where(upper > 0, at_upper + jnp.where(later, log_failing(log_growth), 0), -jnp.inf)

    def log_exposure(self, point: Point, sample: Sample) -> Scalar:
        """The log of the sum of age^shape - entry^shape over the units, at the last ages that they survived."""
        spans = sample.exposure
        return logsumexp(self.log_rise(point.with_log("scale", 0.0), spans), b=spans.weight)

    def complete(self, point: Point) -> Point:
        if "rate" in point.log and "theta" not in point.log:
            point = point.with_log("theta", -point.log["rate"])
        if "shape" in point.log and "theta" in point.log and "scale" not in point.log:
            point = point.with_log("scale", point.log["theta"] / point.value["shape"])
        if "shape" in point.log and "scale" in point.log and "theta" not in point.log:
            point = point.with_log("theta", point.value["shape"] * point.log["scale"])
        if "theta" in point.log and "rate" not in point.log:
            point = point.with_log("rate", -point.log["theta"])
        return point

    def frame(self, name: str, earlier: Point, sample: Sample) -> tuple[Scalar, Scalar]:
        # The scale's coordinate is minus the log cumulative hazard at the largest time. Unlike the log scale,
        # its spread hardly depends on the shape.
        if name == "scale":
            return self.ages(earlier, sample)[1], 1 / earlier.value["shape"]
        return 0.0, 1.0

    def start(self, sample: Sample, fixed: Mapping[str, Scalar], objective: Callable[[Point], Scalar]) -> Point:
        return self._start_from(Point({}, {}), sample, fixed, objective)

    def _start_from(
        self, point: Point, sample: Sample, fixed: Mapping[str, Scalar], objective: Callable[[Point], Scalar]
    ) -> Point:
        """Add a shape and a scale to `point`. Only a right-censored sample has a simple probability plot."""
        return self._search(point, sample, fixed, objective) if sample.extras else self._plot_line(point, sample, fixed)

    def start_of_maximum(
        self, sample: Sample, fixed: Mapping[str, Scalar], objective: Callable[[Point], Scalar]
    ) -> Point:
        if sample.extras or "location" in self.ranges:
            return self.start(sample, fixed, objective)
        return self._plot_line(Point({}, {}), sample, fixed, efficient=True)

    def _search(
        self, point: Point, sample: Sample, fixed: Mapping[str, Scalar], objective: Callable[[Point], Scalar]
    ) -> Point:
        """The best of a few shapes, each with scales about the one at which the failures are as many as expected."""
        log_age, _ = self.ages(point, sample)
        width = jnp.where(log_age.min() < 0, -log_age.min(), 1.0)
        shapes = jnp.reshape(fixed["shape"], 1) if "shape" in fixed else jnp.append(_SHAPES / width, 1.0)

        def trials(shape: Scalar) -> dict[str, Array]:
            known = point.with_log("shape", jnp.log(shape))
            log_exposure = self.log_exposure(known, sample)
            if spans := sample.intervals:  # a failure lasts for about half of its interval
                within = logsumexp(self.log_rise(known.with_log("scale", 0.0), spans), b=spans.weight / 2)
                log_exposure = jnp.logaddexp(log_exposure, within)
            log_theta = log_exposure - jnp.log(sample.failures + (sample.failures == 0)) + _LOG_FACTORS
            given = self.point({**fixed, "shape": shape}).value
            values = {**point.value, "shape": shape, "scale": given.get("scale", jnp.exp(log_theta / shape))}
            return {name: jnp.broadcast_to(value, log_theta.shape) for name, value in values.items()}

        grid = jax.tree.map(jnp.ravel, jax.vmap(trials)(shapes))
        return self.point(starts.best(lambda values: objective(self.point(values)), grid, {}))

    def _plot_line(self, point: Point, sample: Sample, fixed: Mapping[str, Scalar], efficient: bool = False) -> Point:
        """The slope of the probability plot, and the scale that is most likely given that shape.

        The `efficient` slope weights the points as the best linear estimator does (Chernoff, Gastwirth and Johns
        1967). It is two Newton steps from the maximum, where least squares is three or four. It needs a position for
        each survivor, and so gives way to least squares if any left between two failures.
        """
        log_age, log_unit = self.ages(point, sample)
        failed = sample.weights.failed
        failures = jnp.maximum(failed.sum(), 1)
        increments = failed / sample.weights.at_risk  # of the Nelson-Aalen estimate of H
        cumulative = jnp.maximum(jnp.cumsum(increments) - 0.44 * increments, 1e-300)
        position = jnp.log(cumulative)
        centred = jnp.where(failed > 0, position - position @ failed / failures, 0)
        rise = centred**2 @ failed
        coefficients = centred * failed
        if efficient:
            share = cumulative * sample.units / (cumulative @ sample.units)
            centred = position - position @ share
            has_positions = _survivors_leave_at_or_after_failures(sample.weights)
            rise = jnp.where(has_positions, 1 + centred**2 @ share, rise)
            coefficients = jnp.where(has_positions, share * (1 + centred) - failed / failures, coefficients)
        slope = rise / (log_age @ coefficients)
        floor = -failures / (log_age @ failed)  # the ML shape is never below this
        guess = jnp.where(jnp.count_nonzero(failed) > 1, jnp.maximum(slope, floor), floor)
        shape = fixed.get("shape", jnp.where((guess > 0) & (guess < 1e15), guess, 1.0))
        exposure = jnp.exp(shape * log_age) @ sample.units
        point = point.with_log("shape", jnp.log(shape))
        return self.complete(point.with_log("scale", log_unit + jnp.log(exposure / failures) / shape))

    def log_time(self, point: Point, log_cumulative: Array) -> Array:
        return point.log["scale"] + log_cumulative / point.value["shape"]

    def time(self, point: Point, log_cumulative: Array) -> Array:
        return jnp.exp(self.log_time(point, log_cumulative))

    def sample(self, point: Point, log_cumulative: Array, weights: Weights) -> Sample:
        log_relative = (log_cumulative - log_cumulative[-1]) / point.value["shape"]
        log_unit = self.log_time(point, log_cumulative[-1])
        return Sample(jnp.exp(log_unit + log_relative), log_relative, log_unit, weights)

    def log_mean(self, point: Point) -> Scalar:
        return point.log["scale"] + gammaln(1 + 1 / point.value["shape"])

    def mean(self, point: Point) -> Scalar:
        return jnp.exp(self.log_mean(point))

    def gini(self, point: Point) -> Scalar:
        return -jnp.expm1(-math.log(2) / point.value["shape"])

    def log_sd(self, point: Point) -> Scalar:
        """With x = 1 / shape, the variance is the squared mean times expm1(log Gamma(1 + 2 x) - 2 log Gamma(1 + x))."""
        x = 1 / point.value["shape"]
        single, double = gammaln(1 + x * np.array([1, 2]))
        excess = jnp.where(x < 1e-3, x**2 * jnp.polyval(_EXCESS_SERIES, x), double - 2 * single)
        return point.log["scale"] + single + (excess + log_failing(jnp.log(excess))) / 2

    def entropy(self, point: Point) -> Scalar:
        return 1 + np.euler_gamma * (1 - 1 / point.value["shape"]) + point.log["scale"] - point.log["shape"]


def _survivors_leave_at_or_after_failures(weights: Weights) -> Flag:
    """Whether every survivor left at a failure's time, or after the last failure."""
    at_last_failure = jnp.min(jnp.where(weights.failed > 0, weights.at_risk, jnp.inf))
    return jnp.all((weights.failed > 0) | (weights.censored == 0) | (weights.at_risk < at_last_failure))


class Weibull3(Weibull):
    """A Weibull distribution of the time since `location`, which lies below the first failure."""

    positive_times = False
    support = Support("location")

    def __init__(self, name: str, lowest: float) -> None:
        self.name = name
        self.ranges = {"shape": "positive", "scale": "scale", "location": "threshold"}
        self._lowest = lowest

    @property
    def order(self) -> tuple[str, ...]:
        return "location", "shape", "scale"

    def limits(self, name: str) -> tuple[float, float]:
        return (self._lowest, math.inf) if name == "location" else super().limits(name)

    def _age(self, point: Point, time: Array) -> Array:
        return self.support.age(point.value, time)

    def ages(self, point: Point, sample: Sample) -> tuple[Array, Scalar]:
        age = self._age(point, sample.time)
        oldest = self._age(point, jnp.max(sample.time))
        unit = jnp.where(oldest > 0, oldest, 1)
        return jnp.log(jnp.where(age > 0, age / unit, 1)), jnp.log(unit)

    def hazards(self, point: Point, sample: Sample) -> Hazards:
        log_factor, log_baseline, sum_log_hazard, _ = super().hazards(point, sample)
        started = self._age(point, sample.time) > 0
        return Hazards(
            log_factor,
            jnp.where(started, log_baseline, _NO_HAZARD - log_factor),
            lambda weight: jnp.where(started[0], sum_log_hazard(weight), _NO_HAZARD),
            jnp.where(started, jnp.exp(log_baseline), 0),  # which, unlike its log, is the same for every scale
        )

    def frame(self, name: str, earlier: Point, sample: Sample) -> tuple[Scalar, Scalar]:
        # As the location falls, the best shape grows with the largest age: their ratio is the steady coordinate.
        if name == "shape":
            return self.ages(earlier, sample)[1] - jnp.log(sample.spread), 1.0
        return super().frame(name, earlier, sample)

    def start(self, sample: Sample, fixed: Mapping[str, Scalar], objective: Callable[[Point], Scalar]) -> Point:
        # Well clear of the first failure, beside which the likelihood has a saddle and then no bound.
        location = fixed.get("location", sample.time[0] - 0.3 * sample.spread)
        return self._start_from(Point({"location": location}, {}), sample, fixed, objective)

    def time(self, point: Point, log_cumulative: Array) -> Array:
        return point.value["location"] + jnp.exp(super().log_time(point, log_cumulative))

    def sample(self, point: Point, log_cumulative: Array, weights: Weights) -> Sample:
        return Sample.of_times(self.time(point, log_cumulative), weights)

    def mean(self, point: Point) -> Scalar:
        return point.value["location"] + jnp.exp(super().log_mean(point))

    def gini(self, point: Point) -> Scalar:
        return super().gini(point) * (1 - point.value["location"] / self.mean(point))
