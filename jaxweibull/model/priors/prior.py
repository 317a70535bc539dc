"""The joint prior of a model's free parameters, with a default for each that the user leaves out."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import product
from types import ModuleType
from typing import Any

import jax.numpy as jnp
import numpy as np

from jaxweibull.errors import InputError, shorten
from jaxweibull.model.families.catalogue import Model, check_names
from jaxweibull.model.life_model import LifeModel, Point
from jaxweibull.model.numerics.snapshots import Snapshot
from jaxweibull.model.numerics.tracing import Flag, Scalar, pytree, static
from jaxweibull.model.priors.densities import Density, gamma_of_moments, parse_density
from jaxweibull.model.sample import Sample
from jaxweibull.model.user_functions import UserFunction, name_of
from jaxweibull.model.words import number, spell, tagged

# The default for each range. T is the total time on test per failure, so that no answer depends on the unit of time.
_DEFAULTS = {
    "positive": "lognormal(0, 2)",
    "real": "normal(0, 10)",
    "threshold": "power(0)",
    "scale": "lognormal({log_T:.4g}, {width})",
    "rate": "lognormal({log_rate:.4g}, {width})",
    "log-scale": "normal({log_T:.4g}, {width})",
    "coefficient": "normal(0, 3)",  # in standard deviations of its term
    "location": "normal({T:.4g}, {ten_T:.4g})",
}
_TIMES = ("scale", "rate", "log-scale")
_WIDTH = 2.0  # the usual standard deviation of a log time under the default prior
_WIDEST = 16.0  # beyond this, a scale's posterior variance would overflow


@dataclass(frozen=True)
class Unwidened:
    """A prior whose defaults have the same width however few units fail, as in the first release's stored studies."""

    prior: Any


def default_width(sample: Sample, xp: ModuleType = np) -> Scalar:
    """The default prior's standard deviation of a log time, which exceeds 2 once fewer than a tenth have failed.

    Its centre T assumes a constant hazard, and the error of that grows with minus the log of the fraction failed.
    """
    fraction = xp.where(sample.failures > 0, sample.failed_fraction, 1 / sample.units.sum())
    return width_at(fraction, xp)


def width_at(fraction: Scalar, xp: ModuleType = np) -> Scalar:
    """The `default_width` when this fraction of the units has failed."""
    return xp.clip(-3 * xp.log(fraction) - 5, _WIDTH, _WIDEST)


@pytree
class Prior:
    """Independent densities by parameter name (or an alias), times the user's `joint` density if there is one.

    `relative` names the densities that are of the parameter in units of the sample's typical time, and `widened`
    those of them whose width is `default_width`.
    `bounded` holds (name, 0) for each lower bound inside a parameter's range, and (name, 1) for each upper.
    """

    family: LifeModel = static()
    densities: dict[str, Density]
    relative: tuple[str, ...] = static(default=())
    bounded: tuple[tuple[str, int], ...] = static(default=())
    joint: UserFunction | None = static(default=None)
    widened: tuple[str, ...] = static(default=())

    @property
    def is_built_in(self) -> bool:
        return self.joint is None and all(density.function is None for density in self.densities.values())

    @property
    def without_rate(self) -> dict[str, Density]:
        """A Weibull's densities, with a density of the rate turned into that of theta, its reciprocal."""
        result = {}
        for name, density in self.densities.items():
            if name == "rate":
                result["theta"] = density.of_reciprocal()
            else:
                result[name] = density
        return result

    def is_default(self, name: str) -> bool:
        """Whether a density is that which its parameter gets by default. For the host."""
        if name not in self.family.ranges:  # an alias
            return False
        return name in self.relative or self.densities[name] == parse_density(_default(self.family, name, 1.0))[1]

    def widens(self, sample: Sample) -> bool:
        """Whether so few units failed that a default is wider than usual. For the host."""
        return bool(self.widened) and bool(default_width(sample) > _WIDTH)

    @property
    def pieces(self) -> list[Prior]:
        """The prior on each box of parameters in which it is smooth, if it jumps."""
        jumping = {name: density.pieces for name, density in self.densities.items() if density.pieces}
        if not jumping:
            return []
        kept = tuple((name, side) for name, side in self.bounded if name not in jumping)
        result = []
        for box in product(*jumping.values()):
            ends = dict(zip(jumping, box, strict=True))
            cut = {name: replace(self.densities[name], low=a, high=b, pieces=()) for name, (a, b) in ends.items()}
            result.append(replace(self, densities=self.densities | cut, bounded=kept + _bounded(cut, self.family)))
        return result

    def log_density(self, point: Point, sample: Sample) -> Scalar:
        """The log density in the prior's own parameters, inside its bounds and up to a constant."""
        total = 0.0 if self.joint is None else self.joint(point)
        for density, x, log_x in self._factors(point, sample):
            total += density.log_density(x, log_x)
        return total

    def shortfall(self, point: Point, sample: Sample) -> Scalar:
        """How far the log prior lies below its top, which measures its conflict with data that favour this point."""
        if self.joint is not None:
            return math.inf
        return sum(self.shortfalls(point, sample).values())

    def shortfalls(self, point: Point, sample: Sample) -> dict[str, Scalar]:
        """Each density's part of the `shortfall`."""
        factors = zip(self.densities, self._factors(point, sample), strict=True)
        return {name: density.shortfall(x, log_x) for name, (density, x, log_x) in factors}

    @property
    def has_pole(self) -> Flag:
        """Whether the density is infinite where some parameter is 0."""
        return jnp.any(jnp.array([density.has_pole for density in self.densities.values()]))

    def _factors(self, point: Point, sample: Sample) -> Iterator[tuple[Density, Scalar, Scalar]]:
        """Each density, with the number that it is a density of and that number's log."""
        for name, density in self.densities.items():
            x = point.value[name]
            log_x = point.log.get(name, point.value.get(log_of(name)))
            if log_x is None:
                log_x = jnp.log(jnp.where(x > 0, x, 1))
            if name in self.relative:
                typical = self.family.unit_of(name, sample)
                log_typical = jnp.log(typical)
                log_x -= log_typical
                x = x - log_typical if self.family.declared_range(name) == "log-scale" else x / typical
            if name in self.widened:
                sharpness = (_WIDTH / default_width(self.family.sample_of(name, sample), jnp)) ** 2
                density = replace(
                    density, log_precision=density.log_precision * sharpness, precision=density.precision * sharpness
                )
            yield density, x, log_x

    def log_working_density(self, point: Point, sample: Sample) -> Scalar:
        """The same prior as a density of the family's parameters, with each positive one on the log scale."""
        log_jacobian = sum(point.log[name] for name in self.densities if self.family.is_positive(name))
        for name in self.densities:
            if name in self.family.aliases:  # log theta = -log rate = shape x log scale
                log_jacobian += point.log[self.family.shape_of(name)]
        return self.log_density(point, sample) + log_jacobian

    def allows(self, name: str, value: Scalar) -> Flag:
        """Whether a parameter's value is within the prior's bounds."""
        density = self.densities.get(name)
        above = value >= density.low if density and (name, 0) in self.bounded else True
        below = value <= density.high if density and (name, 1) in self.bounded else True
        if density and density.pieces:
            above &= sum((value >= low) & (value <= high) for low, high in density.pieces) > 0
        return jnp.logical_and(above, below)


def log_of(name: str) -> str:
    """The key in a point of the log of a parameter that only its prior keeps positive, and that may underflow."""
    return f"(log of {name})"


def parse_prior(prior: Any, model: Model) -> Prior:
    """The prior given as a dict by parameter, `jeffreys:c` or a function. What it leaves out gets the default."""
    family = model.family
    if isinstance(prior, Unwidened):
        return replace(parse_prior(prior.prior, model), widened=())
    if callable(prior):
        flat = {name: Density(low=-math.inf) for name in model.free}
        return Prior(family, flat, joint=UserFunction.checked(prior, family, "prior"))
    given = _by_parameter(prior, model)
    densities = {}
    relative = []
    for parameter in model.free:
        name = _own_name(parameter, given, family)
        if name not in given and family.declared_range(name) in (*_TIMES, "location", "coefficient"):
            relative.append(name)
        _, density = parse_density(given[name] if name in given else _default(family, name, 1.0))
        density = replace(density, function=density.function and Snapshot(density.function, 1))
        densities[name] = _cut_to_range(density, name, family)
    widened = tuple(name for name in relative if family.declared_range(name) in _TIMES)
    return Prior(family, densities, tuple(relative), _bounded(densities, family), widened=widened)


def _cut_to_range(density: Density, name: str, family: LifeModel) -> Density:
    low, high = family.limits(name)
    cut = [(max(low, a), min(high, b)) for a, b in density.pieces or [(float(density.low), float(density.high))]]
    kept = tuple((a, b) for a, b in cut if a < b)
    if not kept:
        raise InputError(f"The prior of {name} allows no value in its range, {low:g} to {high:g}.")
    return replace(density, low=kept[0][0], high=kept[-1][1], pieces=kept if len(kept) > 1 else ())


def _bounded(densities: Mapping[str, Density], family: LifeModel) -> tuple[tuple[str, int], ...]:
    """The bounds that lie inside their parameters' ranges, as `Prior.bounded` holds them."""
    return tuple(
        (name, side)
        for name, density in densities.items()
        for side, end in enumerate((density.low, density.high))
        if end != family.limits(name)[side]
    )


def describe_prior(prior: Any, model: Model, typical: float | None = None, width: Scalar = _WIDTH) -> str:
    """The prior in a line, given one data set's `typical` time and `default_width`, or a study's greatest width."""
    if isinstance(prior, Unwidened):
        return describe_prior(prior.prior, model, typical)
    if callable(prior):
        return f"the function '{name_of(prior)}'"
    given = _by_parameter(prior, model)
    parts = []
    for parameter in model.free:
        name = _own_name(parameter, given, model.family)
        if name in given:
            text, _ = parse_density(given[name])
        else:
            text = _default(model.family, name, typical, width)
            if model.family.ranges[name] == "coefficient":
                text += " per SD of its term"
            if given:
                text += " (default)"
        parts.append(f"{name} ~ {text}")
    line = ", ".join(parts)
    if isinstance(prior, str):
        return f"{prior.strip()}: {line}"
    return line if given else f"default: {line}"


def _own_name(parameter: str, given: Mapping[str, Any], family: LifeModel) -> str:
    """The name under which a parameter has its prior: an alias if the user gave one."""
    return next((alias for alias in given if family.aliases.get(alias) == parameter), parameter)


def _default(family: LifeModel, name: str, typical: float | None, width: Scalar = _WIDTH) -> str:
    """A parameter's default prior, as text. With no `typical` time, it is written in terms of T."""
    kind = family.declared_range(name)
    if isinstance(kind, tuple):
        return f"uniform({spell(kind[0])}, {spell(kind[1])})"
    spelt = f"{width:.4g}" if typical or width == _WIDTH else f"up to {width:.3g}"
    if typical is None:
        template = _DEFAULTS[kind].replace(":.4g", "")
        return template.format(log_T="log T", log_rate="-log T", T="T", ten_T="10 T", width=spelt)
    log_typical = math.log(typical)
    return _DEFAULTS[kind].format(log_T=log_typical, log_rate=-log_typical, T=typical, ten_T=10 * typical, width=spelt)


def _by_parameter(prior: Any, model: Model) -> Mapping[str, Any]:
    if prior is None:
        return {}
    if isinstance(prior, Mapping):
        prior = model.family.shared(prior)
        check_names(model.family, prior, "the prior")
        return prior
    if not isinstance(prior, str) or "(" in prior:
        raise InputError(
            f"Say which parameter the prior {shorten(prior)} is for: {{'shape': 'gamma(1.1, rate=0.5)'}} in "
            'Python, or --prior "shape=gamma(1.1, rate=0.5)". Only jeffreys:c stands alone.'
        )
    densities = model.family.shared(jeffreys(prior))
    if not densities.keys() <= model.family.ranges.keys():
        raise InputError(f"jeffreys:c is a prior on a shape and a scale, which {model.family.name} does not have.")
    return densities


def gamma_prior(mean: float, variance: float) -> str:
    """The gamma prior with this mean and variance, as text.

    Args:
        mean: The prior mean of the parameter, which must be positive.
        variance: Its prior variance, which must be positive.

    Returns:
        Text to give as one parameter's prior. The shape is mean^2 / variance, and the rate is mean / variance.

    Examples:
        >>> gamma_prior(2, 0.5)
        'gamma(8, rate=4)'
    """
    shape, rate = gamma_of_moments(number("The mean", mean), number("The variance", variance))
    return f"gamma({spell(shape)}, rate={spell(rate)})"


def jeffreys(text: str) -> dict[str, str]:
    """The prior `jeffreys:c`, which is proportional to (shape x scale)^(-2 c), by parameter."""
    _, c = tagged("prior", text, {"jeffreys": "0.5"})
    return dict.fromkeys(("shape", "scale"), f"power({spell(-2 * (c or 0.0))})")
