"""Whether a Weibull posterior, or an expectation under it, is finite: decided from the tails, on the host.

With shape k and m failures, the likelihood is of order k^m theta^-m exp(k sum(log t) - S(k) / theta), where S(k)
is the sum of t^k over all units. The product of spacings is the same but for one power of k near 0. Priors and
losses add factors of known form (`Density`, `Tilt`), so the integral can diverge in four places only: a huge
scale, a tiny scale, a shape near 0, a huge shape. A free location adds the first failure and 0.

One rule holds for other families too: `_has_pole_inside`.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jaxweibull.inference.problem import Problem
from jaxweibull.inference.status import Cause
from jaxweibull.model.families.catalogue import Model
from jaxweibull.model.families.weibull import Weibull
from jaxweibull.model.losses import Tilt
from jaxweibull.model.numerics.tracing import Scalar
from jaxweibull.model.priors.densities import Density
from jaxweibull.model.priors.prior import Prior
from jaxweibull.model.quantities import FAILURE_TIME, Quantity
from jaxweibull.model.sample import Array, Sample

_LIVES = ("scale", "quantile", "mean")  # each is the scale times a function of the shape
_KNOWN = (*_LIVES, "shape", "theta", "rate", "location", "reliability", "hazard", "gini")  # any other is probed
_HIGH_POWER = 100.0
# Each of these has an infinite expectation wherever the quantity named beside it has, for a tilt that grows with it.
# "" names none. Their other tails are probed.
_LIKE_THE_MEAN = {"remaining-life": "mean", FAILURE_TIME: "mean", "conditional-reliability": "", "sd": "mean"}


def is_decided(model: Model, prior: Prior | None, quantity: Quantity, sample: Sample) -> bool:
    """Whether `divergence` settles that this quantity's expectations exist."""
    if sample.extras is not None or quantity.kind not in _KNOWN:
        return False
    return isinstance(model.family, Weibull) and prior is not None and prior.is_built_in and quantity.function is None


def divergence(problem: Problem, quantity: Quantity | None = None, tilt: Tilt | None = None) -> Array:
    """OK, or why the posterior is improper; given a tilt of a quantity, OK or why its expectation is infinite.

    `problem` holds NumPy arrays, and its sample may have a leading axis of replications with equal failures.
    """
    model = problem.model
    prior = problem.prior
    sample = problem.sample
    if tilt is None:
        causes = Cause.IMPROPER, Cause.IMPROPER_SMALL_SHAPE
        tilt = Tilt()
    else:
        causes = Cause.INFINITE, Cause.INFINITE_SMALL_SHAPE
    kind = quantity.kind if quantity else ""
    fine = np.zeros(np.shape(sample.log_unit), np.int8)
    if kind == "sd" and tilt.linear > 0:
        # Its exponential outgrows any power of the mean, though not always the mean's own exponential.
        tilt = Tilt(power=_HIGH_POWER)
    if quantity is not None and kind in _LIKE_THE_MEAN:
        kind = _LIKE_THE_MEAN[kind] if tilt.power > 0 or tilt.linear > 0 else ""
        quantity = replace(quantity, argument=0.0)
    names = model.free if quantity is None else [quantity.kind]
    if any(_has_pole_inside(problem, name, tilt) for name in names):
        return fine + np.int8(causes[0])
    if prior is None or sample.extras or not (isinstance(model.family, Weibull) and prior.is_built_in):
        return fine
    if quantity is not None and (not kind or kind in model.fixed or _is_bounded(kind, tilt)):
        return fine
    known = {name: Density(low=value, high=value) for name, value in model.fixed.items()}
    densities = replace(prior, densities=prior.densities | known).without_rate
    if kind == "rate":  # which is 1 / theta
        kind = "theta"
        tilt = Tilt(linear=max(tilt.inverse, 0), power=-tilt.power, inverse=max(tilt.linear, 0))
    whole = _Integrand(
        shape=densities["shape"],
        size=densities.get("theta") or densities["scale"],
        on_theta="theta" in densities,
        kind=kind,
        argument=float(quantity.argument) if quantity else 0.0,
        tilt=tilt,
        problem=problem,
        log_relative=np.asarray(sample.log_relative),
        log_unit=np.asarray(sample.log_unit),
        extra_power=-1 if problem.objective != "likelihood" and sample.weights.failed.any() else 0,
    )
    with np.errstate(all="ignore"):
        parts = [whole] if "location" not in densities else _by_location(whole, densities["location"])
        verdicts = [part.diverges() for part in parts]
        if "location" in model.free:
            verdicts.append(_location_diverges(whole, densities["location"]))
    # Whether any part diverges. Adding `fine` gives each answer an entry for every replication.
    anywhere, at_small_shape = (sum(of_parts) + fine > 0 for of_parts in zip(*verdicts, strict=True))
    return np.select([anywhere, at_small_shape], causes, Cause.OK).astype(np.int8)


def _has_pole_inside(problem: Problem, name: str, tilt: Tilt) -> bool:
    """Whether this is a parameter of any sign whose prior starts at 0, and has infinite mass there under the tilt.

    In any family, the likelihood does not vanish where a location, a log scale or a coefficient is 0.
    """
    prior = problem.prior
    if prior is None or not prior.is_built_in or name not in problem.model.free or name in prior.relative:
        return False
    is_ordinary = problem.model.family.ranges[name] in ("location", "log-scale", "coefficient")
    return is_ordinary and _diverges_at_zero(prior.densities[name], tilt)


def _diverges_at_zero(density: Density, tilt: Tilt) -> bool:
    """Whether the integral of a prior density times a tilt of its own parameter diverges at 0."""
    pole = density.power + tilt.power <= -1 + 1e-12 and not density.log_precision
    return bool(density.low == 0 and not density.inverse and (pole or tilt.inverse > 0))


def _is_bounded(kind: str, tilt: Tilt) -> bool:
    """Whether this tilt of this kind of quantity is a bounded function, whose expectation must be finite."""
    if tilt.inverse or tilt.power < 0:
        return False
    return kind in ("reliability", "gini", "location") or (tilt.power == 0 and tilt.linear <= 0)


@dataclass(frozen=True)
class _Integrand:
    """Likelihood x prior x tilt for two parameters. `size` is the prior of theta if `on_theta`, else of the scale."""

    shape: Density
    size: Density
    on_theta: bool
    kind: str
    argument: Any
    tilt: Tilt
    problem: Problem
    log_relative: Array
    log_unit: Array
    extra_power: int  # of the shape near 0

    def diverges(self) -> tuple[Any, Any]:
        """Whether it diverges whatever the shape's lower bound, and whether it does for small shapes."""
        k = np.unique(np.geomspace(max(self.shape.low, 1e-18), min(self.shape.high, 1e7), 51))
        in_scale = self._huge_scale(k) | self._tiny_scale(k)  # at each of these shapes
        at_huge_shape = math.isinf(self.shape.high) and self._huge_shape()
        at_tiny_shape = self.shape.low == 0 and self._tiny_shape()
        return in_scale[..., -1] | at_huge_shape, in_scale.any(axis=-1) | at_tiny_shape

    def _of(self, *kinds: str) -> Tilt:
        """The tilt if the quantity is of one of these kinds, and otherwise none."""
        return self.tilt if self.kind in kinds else Tilt()

    def _priors(self) -> tuple[Density, Density]:
        """The factors in the scale and in theta. `power` + 1 is the exponent on the log scale."""
        absent = Density(power=-1.0)
        return (absent, self.size) if self.on_theta else (self.size, absent)

    def _powers(self) -> tuple[Scalar, Scalar]:
        """The exponents of the scale and of theta, per unit of log scale, apart from the likelihood's."""
        scale, theta = self._priors()
        of_theta = theta.power + 1 + self._of("theta").power - self._of("hazard").power
        return round(scale.power + 1 + self._of(*_LIVES).power, 12), round(of_theta, 12)

    def _log_multiple(self, k: Array) -> Array:
        """The log of a life over the scale."""
        return np.vectorize(math.lgamma)(1 + 1 / k) if self.kind == "mean" else self._log_hazard_at_life() / k

    def _log_hazard_at_life(self) -> float:
        """The limit of k log(life / scale) as the shape k goes to 0."""
        if self.kind == "quantile":
            return math.log(-math.log1p(-self.argument))
        return math.inf if self.kind == "mean" else 0.0

    @property
    def _failures(self) -> float:
        return float(np.max(self.problem.sample.weights.failed.sum(axis=-1)))

    @property
    def _log_time(self) -> Array:
        return np.log(self.argument) if self.kind in ("reliability", "hazard") else np.zeros(())

    def _huge_scale(self, k: Array) -> Array:
        """At each shape k, whether it diverges as the scale grows. The powers decide where no exponential does."""
        if math.isfinite(self.size.high) or self.size.precision:
            return np.zeros(k.shape, bool)
        scale, theta = self._priors()
        log_t = self._log_time[..., None]
        in_scale = _sum((scale.rate, 0), (-self._of(*_LIVES).linear, self._log_multiple(k)))
        in_theta = _sum(
            (theta.rate - self._of("theta").linear, 0),
            (-self._of("hazard").inverse, (1 - k) * log_t - np.log(k)),
        )
        decay = _stronger(in_scale, in_theta, k)
        of_scale, of_theta = self._powers()
        heavy = of_scale + k * (of_theta - self._failures) >= -1e-12 * np.abs(of_scale)
        return (decay < 0) | ((decay == 0) & heavy & (self.size.log_precision == 0))

    def _tiny_scale(self, k: Array) -> Array:
        """At each shape k, whether it diverges as the scale goes to 0: whether the tilt outgrows exp(S(k) / theta)."""
        reliability, hazard = self._of("reliability"), self._of("hazard")
        if self.size.low > 0 or not (self.tilt.inverse or reliability.power < 0 or hazard.linear > 0):
            return np.zeros(k.shape, bool)
        if reliability.inverse:
            return np.ones(k.shape, bool)
        from scipy.special import logsumexp

        scale, theta = self._priors()
        log_t = self._log_time[..., None]
        units = self.problem.sample.units
        log_sum = np.stack([logsumexp(one * self.log_relative, axis=-1, b=units) for one in k], axis=-1)
        in_scale = _sum((scale.inverse, 0), (-self._of(*_LIVES).inverse, -self._log_multiple(k)))
        in_theta = _sum(
            (1, log_sum + k * self.log_unit[..., None]),
            (theta.inverse - self._of("theta").inverse, 0),
            (reliability.power, k * log_t),
            (-hazard.linear, np.log(k) + (k - 1) * log_t),
        )
        return _stronger(in_scale, in_theta, k) < 0

    def _tiny_shape(self) -> bool:
        """Whether it diverges as the shape k goes to 0, where it goes as exp(growth / k) k^exponent."""
        size = self.size
        life = self._of(*_LIVES)
        log_c = self._log_hazard_at_life()
        exponent = self._failures + self.extra_power + self.shape.power + self._of("shape", "hazard").power
        # k log(life) ranges between these, given that the cumulative hazards stay of order 1.
        least, most = (np.log(np.array([size.low, size.high])) + log_c) if self.on_theta else (log_c, log_c)
        if (life.linear > 0 and most > 0) or (life.inverse and not least >= 0):
            return True
        if self._of("shape", "hazard").inverse and not self.shape.inverse:
            return True
        extreme = most if life.power > 0 else least
        growth: Scalar = life.power * extreme if life.power else 0.0
        if not self.on_theta:
            power, _ = self._powers()
            open_below = not (size.low or size.inverse or size.log_precision)
            open_above = math.isinf(size.high) and not (size.rate - life.linear or size.log_precision or size.precision)
            if open_below and power < 0:  # the scale runs to 0, and only a mean's gamma function can offset that
                growth = math.inf if self.kind != "mean" or life.power > power else -math.inf
            if power == 0 and (open_below or open_above):  # the log scale ranges over a length of order 1 / k
                exponent -= 1
        growth -= self.shape.inverse
        return bool(growth > 0 or (growth == 0 and exponent <= -1 + 1e-12 and not self.shape.log_precision))

    def _huge_shape(self) -> Array:
        """Whether it diverges as the shape k grows.

        There it goes as exp(growth k) k^exponent, with the log scale at or above the largest log time.
        """
        size = self.size
        theta, hazard = self._of("theta"), self._of("hazard")
        lowest, highest = np.log(np.array([size.low, size.high]))
        if self.on_theta:  # any theta that the prior holds in check means a scale near 1
            lowest = 0 if size.low or size.inverse or size.log_precision else lowest
            held = math.isfinite(size.high) or size.rate > theta.linear or size.log_precision or size.precision
            highest = 0 if held else highest
        nearest = np.maximum(self.log_unit, lowest)
        reliability = self._of("reliability")
        explodes = (reliability.power < 0 or hazard.linear > 0) & (self._log_time > nearest)
        explodes |= (theta.linear > 0 and not self.on_theta) & (2 * highest > np.maximum(self.log_unit, 0))

        _, power = self._powers()
        failures = self._failures
        log_scale = highest if power > failures else nearest
        growth = np.vecdot(self.log_relative, self.problem.sample.weights.failed)
        growth += self._of("shape").linear - self.shape.rate
        if power:
            growth += (power - failures) * log_scale + failures * self.log_unit
        else:
            growth += failures * (self.log_unit - nearest)
        growth += hazard.power * self._log_time
        of_jacobian = 1 if self.on_theta else 0  # log theta is k times the log scale
        exponent = failures + of_jacobian + self.shape.power + self._of("shape", "hazard").power
        level = exponent - self._of("gini").power >= 0 and not self.shape.log_precision
        grows = (highest >= self.log_unit) & ((growth > 0) | ((growth == 0) & level))
        return explodes | (grows & (self.shape.precision == 0))


def _by_location(whole: _Integrand, location: Density) -> list[_Integrand]:
    """The two-parameter integrands at the lowest and the highest location."""
    time = np.asarray(whole.problem.sample.time)
    first, last = time[..., 0], time.max(axis=-1)
    spread = np.where(last > first, last - first, np.abs(last))
    reaches_first = whole.problem.objective == "likelihood" and np.all(location.high >= first)
    extra_power = whole.extra_power - 1 if reaches_first else whole.extra_power  # age^(k - 1) integrates to 1 / k
    lowest = np.maximum(location.low, first - 1e6 * spread)
    highest = np.minimum(location.high, first - 1e-9 * spread)
    parts = []
    for end in (lowest, highest):
        age = np.maximum(time - end[..., None], 1e-300)
        part = replace(
            whole,
            log_relative=np.log(age / age.max(axis=-1, keepdims=True)),
            log_unit=np.log(last - end),
            extra_power=extra_power,
        )
        if whole.kind in ("reliability", "hazard"):
            part = replace(part, argument=np.maximum(whole.argument - end, 1e-300))
        elif whole.kind in ("quantile", "mean") and whole.tilt.power < 0:  # the location keeps these from 0
            part = replace(part, tilt=Tilt())
        parts.append(part)
    return parts


def _location_diverges(whole: _Integrand, location: Density) -> tuple[Any, Any]:
    """Whether it diverges at location 0, where a power may have a pole; and at a first failure that units share."""
    tilt = whole.tilt if whole.kind == "location" else Tilt()
    sample = whole.problem.sample
    # Each tied failure contributes age^(k - 1). Among spacings the first contributes age^k instead.
    tied = sample.weights.failed[..., 0]
    densities = tied if whole.problem.objective == "likelihood" else tied - 1
    too_steep = (densities > 1) & (tied * whole.shape.low - densities <= -1)
    return _diverges_at_zero(location, tilt), too_steep & (location.high >= np.asarray(sample.time)[..., 0])


def _sum(*terms: tuple[Scalar, Any]) -> Array:
    """The sum of factor x exp(log) over (factor, log), with its sign kept where its size would overflow."""
    present = [(np.sign(factor), np.log(np.abs(factor)) + log) for factor, log in terms if factor]
    if not present:
        return np.zeros(())
    top = np.max(np.broadcast_arrays(*(log for _, log in present)), axis=0)
    return sum(sign * np.exp(log - top) for sign, log in present) * np.exp(np.clip(top, -600, 600))


def _stronger(in_scale: Array, in_theta: Array, k: Array) -> Array:
    """Of the coefficients of the scale and of theta = scale^k in an exponent, the one that wins far out."""
    return np.select([k == 1, (in_theta == 0) | ((k < 1) & (in_scale != 0))], [in_scale + in_theta, in_scale], in_theta)
