"""Unconstrained, well-scaled coordinates for a model's free parameters."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax.nn import softplus

from jaxweibull.model.families.catalogue import Model
from jaxweibull.model.families.support import gap_of, nearest_to
from jaxweibull.model.life_model import Point
from jaxweibull.model.numerics.tracing import Flag, Scalar, Vector, pytree, value_and_slope
from jaxweibull.model.priors.prior import Prior, log_of
from jaxweibull.model.sample import Array, Sample

_NO_GAP = -200.0  # the log of a gap that stands for none
_EASED = 7.0  # how far past a bound `eased` leaves a coordinate. The slope there is a thousandth of the parameter's
_FAR_PAST = 18.0  # a coordinate so far past a bound puts its parameter within 1e-8 units of it
_LEAST_LOG = -690.0  # of a distance from a bound that is still a float
_Bounds = tuple[Scalar | None, Scalar | None]


class Placed(NamedTuple):
    """The point at some coordinates.

    `log_jacobian` is that of the parameters, with each positive one on the log scale.
    `on_bound` says that some parameter has all but reached a bound.
    """

    point: Point
    log_jacobian: Scalar
    on_bound: Flag


class _Axis(NamedTuple):
    """One parameter, or its log if it is positive, as a function of a coordinate of order one.

    For the lower end of a support, that function gives the gap to the nearest time, so the parameter `falls` along the
    axis. `least` is the prior's lower bound, for a parameter that is not handled as a log.
    """

    forward: Callable[[Scalar], Scalar]
    backward: Callable[[Scalar], Scalar]
    bounds: _Bounds
    least: Scalar | None = None
    falls: bool = False


@pytree
class Chart:
    """The map from unconstrained coordinates to a model's free parameters.

    Each coordinate is a parameter, or its log, measured from the origin and in the unit that the family's `frame`
    gives. Near a bound of the parameter or of the `prior`, it is bent so as to stay inside.
    """

    model: Model
    sample: Sample
    prior: Prior | None = None

    @property
    def names(self) -> tuple[str, ...]:
        """The parameter that each coordinate moves."""
        return tuple(name for name in self.model.family.order if name in self.model.free)

    def are(self, *ranges: str) -> Array:
        """For each coordinate, whether its parameter has one of these ranges."""
        return np.array([self.model.family.ranges[name] in ranges for name in self.names], bool)

    @property
    def unsized(self) -> Array:
        """For each coordinate, whether it may be far from order one."""
        return self.are("real", "location", "log-scale")

    @property
    def gaps(self) -> Array:
        """For each coordinate, whether it is a threshold's gap to the nearest time."""
        return self.are("threshold")

    @property
    def jumps(self) -> Array:
        """For each coordinate, whether it is the gap of a threshold at which the density jumps."""
        return self.gaps & np.array([name in self.model.jumps for name in self.names], bool)

    def log_gap(self, x: Vector, index: int = 0) -> Scalar:
        """If a coordinate is a threshold's, the log of its distance from the nearest time, over its unit; or else 0."""
        if not self.gaps[index]:
            return jnp.zeros(())
        name = self.names[index]
        return jnp.log(self.point(x).value[gap_of(name)] / self.model.family.gap_unit(name, self.sample))

    def point(self, x: Vector) -> Point:
        return self.place(x).point

    def place(self, x: Vector) -> Placed:
        point = self._known()
        log_jacobian: Scalar = 0.0
        on_bound: Flag = False
        for name, coordinate in zip(self.names, x, strict=True):
            placed = self._moved(point, name, self._axis(name, point), coordinate)
            point = placed.point
            log_jacobian += placed.log_jacobian
            on_bound |= placed.on_bound
        return Placed(point, log_jacobian, on_bound)

    def locate(self, target: Point, leading: Vector = ()) -> Vector:
        """Coordinates near `target`, within the bounds, whose first few are `leading`."""
        point = self._known()
        x = list(leading)
        for index, name in enumerate(self.names):
            axis = self._axis(name, point)
            if index >= len(leading):
                own = self._own_name(name)
                wanted = target.log[own] if own in target.log else target.value[own]
                x.append(jnp.clip(axis.backward(self._as_parameter(own, wanted, point)), *axis.bounds))
            point = self._moved(point, name, axis, x[index]).point
        return tuple(x)

    def eased(self, x: Vector) -> Vector:
        """The coordinates, with any that is far past a bound drawn back to where a climb can still feel its slope."""
        point = self._known()
        eased = []
        for name, coordinate in zip(self.names, x, strict=True):
            axis = self._axis(name, point)
            low, high = axis.bounds
            least = None if low is None else low - _EASED
            most = None if high is None else high + _EASED
            eased.append(jnp.clip(coordinate, least, most))
            point = self._moved(point, name, axis, eased[-1]).point
        return tuple(eased)

    @property
    def has_bounds(self) -> bool:
        """Whether any coordinate is bent by a bound of its parameter's own range."""
        family = self.model.family
        return any(not family.is_positive(name) and np.isfinite(family.limits(name)).any() for name in self.names)

    @property
    def is_bent(self) -> bool:
        """Whether any coordinate is bent by a bound, which may be the prior's."""
        return self.has_bounds or bool(self.prior and self.prior.bounded)

    def _known(self) -> Point:
        """The point that holds only the fixed parameters."""
        return self.model.family.point(self.model.fixed)

    def _own_name(self, name: str) -> str:
        """The name that the prior knows a parameter by."""
        aliases = self.model.family.aliases
        in_prior = self.prior.densities if self.prior else ()
        return next((alias for alias in in_prior if aliases.get(alias) == name), name)

    def _as_parameter(self, own: str, value: Scalar, earlier: Point) -> Scalar:
        """The log of a parameter from the log of its alias. Anything else is returned as it is."""
        family = self.model.family
        if own not in family.aliases:
            return value
        return family.complete(earlier.with_log(own, value)).log[family.aliases[own]]

    def _axis(self, name: str, earlier: Point) -> _Axis:
        """One parameter's axis, which may depend on the parameters placed `earlier`."""
        family = self.model.family
        own = self._own_name(name)
        positive = family.is_positive(name)
        ends: list[Scalar | None] = [None if positive or math.isinf(end) else end for end in family.limits(name)]
        for side in (0, 1):  # the lower bound and the upper
            if self.prior and (own, side) in self.prior.bounded:
                density = self.prior.densities[own]
                end = (density.low, density.high)[side]
                falls = own != name and own.startswith("rate")  # the scale falls as the Weibull's rate rises
                ends[1 - side if falls else side] = self._as_parameter(own, jnp.log(end) if positive else end, earlier)

        least = ends[0] if self.prior and not positive else None
        if family.ranges[name] == "threshold":
            axis = self._gap_axis(name, ends)
            return axis._replace(least=least, falls=True) if name == family.support.low else axis

        frame = family.frame_of_maximum if self.prior is None else family.frame
        origin, unit = frame(name, earlier, self.sample)
        low, high = (None if end is None else (end - origin) / unit for end in ends)
        return _Axis(lambda y: origin + unit * y, lambda value: (value - origin) / unit, (low, high), least)

    def _gap_axis(self, name: str, ends: list[Scalar | None]) -> _Axis:
        """The coordinate of an end of the support is the log of its gap to the nearest time."""
        family = self.model.family
        side = family.support.side(name)
        nearest = family.support.nearest(name, self.sample)
        unit = family.gap_unit(name, self.sample)

        def log_gap(value: Scalar) -> Scalar:
            return jnp.log(jnp.maximum(side * (value - nearest) / unit, math.exp(_NO_GAP)))

        if side > 0 and not (self.prior and (name, 0) in self.prior.bounded):
            ends = [None, ends[1]]  # the data keep an upper end above 0
        if side < 0:
            ends = ends[::-1]  # the gap of a lower end narrows as the end rises
        low, high = (None if end is None else log_gap(end) for end in ends)
        return _Axis(lambda y: unit * jnp.exp(y), log_gap, (low, high))

    def _moved(self, point: Point, name: str, axis: _Axis, coordinate: Scalar) -> Placed:
        """The point with one more parameter set, and what that one adds to the Jacobian."""
        family = self.model.family
        low, high = axis.bounds
        y, bend = value_and_slope(partial(_clamp, low=low, high=high), coordinate)
        value, stretch = value_and_slope(axis.forward, y)
        values = {name: value}
        if family.ranges[name] == "threshold":
            nearest = family.support.nearest(name, self.sample)
            values = {name: nearest + family.support.side(name) * value, nearest_to(name): nearest, gap_of(name): value}
        log_slope: Scalar
        if axis.least is None:
            log_slope = jnp.log(bend) + jnp.log(jnp.abs(stretch))
        else:
            values[name], values[log_of(name)], log_slope = _near_least(axis, coordinate, values[name], bend, stretch)
        point = point.with_log(name, value) if family.is_positive(name) else Point(point.value | values, point.log)
        if family.ranges[name] != "threshold":
            point = family.complete(point)
        return Placed(point, log_slope, bend < 1e-6)


def _near_least(axis: _Axis, z: Scalar, value: Scalar, bend: Scalar, stretch: Scalar) -> tuple[Scalar, Scalar, Scalar]:
    """A parameter's value, its log if it is positive, and the log of its slope in z, all right near its lower bound.

    Rounding would take the value to exactly 0 as it nears a bound at 0. A negative power of it, as in a vague prior or
    the entropy loss, would then be infinite. The approach is exponential, so the distance left equals the slope.
    """
    low, high = axis.bounds
    bound = high if axis.falls else low
    assert bound is not None and axis.least is not None
    past = z - bound if axis.falls else bound - z
    is_near = past > _FAR_PAST
    log_room = 0.0 if low is None or high is None else jnp.log(-jnp.expm1(low - high))
    log_bend = jnp.where(is_near, log_room - past, jnp.log(jnp.where(is_near, 1, bend)))
    log_slope = log_bend + jnp.log(jnp.abs(stretch))
    value = jnp.where(is_near, axis.least + jnp.exp(jnp.maximum(log_slope, _LEAST_LOG)), value)
    is_near_zero = is_near & (axis.least == 0)
    log_value = jnp.where(is_near_zero, log_slope, jnp.log(jnp.where(is_near_zero | (value <= 0), 1, value)))
    return value, log_value, log_slope


def _clamp(z: Scalar, low: Scalar | None, high: Scalar | None) -> Scalar:
    """The identity far inside the bounds, and an exponential approach to each beyond it."""
    if low is None:
        return z if high is None else high - softplus(high - z)
    if high is None:
        return low + softplus(z - low)
    # Equal in exact arithmetic; each keeps the digits of its own tail.
    from_low = low + (softplus(z - low) - softplus(z - high))
    from_high = high - (softplus(high - z) - softplus(low - z))
    return jnp.where(z < (low + high) / 2, from_low, from_high)
