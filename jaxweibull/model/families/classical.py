"""The built-in families that are written with special functions: normal, lognormal, gamma, generalised exponential."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

import jax.numpy as jnp
from jax import lax
from jax.scipy.special import digamma, gammaln, ndtri

from jaxweibull.model.families.family import Family, Scale
from jaxweibull.model.formulas import tails
from jaxweibull.model.formulas.tails import Tail
from jaxweibull.model.life_model import Point
from jaxweibull.model.numerics.sparse_sums import sparse_sum
from jaxweibull.model.numerics.special import log_failing
from jaxweibull.model.numerics.tracing import Scalar, weighted_sum
from jaxweibull.model.sample import Array

_FAR = 50.0  # scales, beyond which the generalised exponential's formula underflows and its first term is exact
_FRACTION_TERMS = 6  # which give nine digits from ten standard deviations out


class Classical(Family):
    """A family given by the smaller of its two tails and by its log density. Each is `f(time, **parameters)`.

    The tail is long to compile, so H and h share one evaluation of it.
    """

    steepens = True

    def __init__(
        self,
        name: str,
        parameters: Mapping[str, str],
        tail: Callable[..., Tail],
        log_density: Callable[..., Array],
        **formulas: Any,
    ) -> None:
        super().__init__(name, parameters, lambda time, **values: -tail(time, **values).log_of(upper=True), **formulas)
        self._tail = tail
        self._log_density = log_density

    def _check_functions(self) -> None:
        """Do nothing: the functions cannot change, and tracing them would slow every import."""

    def _cumulative_and_log_hazard(self, point: Point, time: Array) -> tuple[Array, Array]:
        values = self._values(point)
        cumulative = self._cumulative(time, **values)
        return cumulative, self._log_density(time, **values) + cumulative

    def sum_log_density(self, point: Point, time: Array, weight: Array) -> Scalar:
        return weighted_sum(self._log_density(time, **self._values(point)), weight)

    def sum_cumulative(self, point: Point, time: Array, weight: Array) -> Scalar:
        return sparse_sum(self._cumulative, self._values(point), time, weight)

    def _log_cumulative(self, point: Point, time: Array) -> Array:
        return self._tail(time, **self._values(point)).log_minus_log_of(upper=True)

    def log_cumulative(self, point: Point, times: Array) -> Array:
        """log H, from the tail itself. The default holds H above 1e-100, and Newton's method stalls on that floor."""
        return self._log_cumulative(point, times)


class _Gamma(Classical):
    """The one family here whose tail is a long sum, and whose quantiles have no formula.

    An integral over its quantiles would need a root at each node, so its moments and their like are given by formulas.
    """

    cost = 100  # its survival function is a sum of fifty terms
    has_sparse_sums = True  # for the other families here, the loop would cost about as much as it saves
    _time_scale = Scale("scale", 1)

    def _rough_log_time(self, point: Point, log_cumulative: Scalar) -> Scalar:
        """Wilson and Hilferty's cube of a normal quantile; or the lower tail's first term, if that gives a later time.

        Tukey's lambda distribution stands for the normal, and Stirling's formula for the log of a factorial.
        """
        shape, log_cumulative = lax.stop_gradient((point.value["shape"], log_cumulative))
        log_chance = log_failing(log_cumulative)
        normal = 4.91 * (jnp.exp(0.14 * log_chance) - jnp.exp(-0.14 * jnp.exp(log_cumulative)))
        cube_root = jnp.maximum(1 - 1 / (9 * shape) + normal / (3 * jnp.sqrt(shape)), 1e-300)
        log_factorial = (shape + 0.5) * jnp.log1p(shape) - shape - 0.08 * shape / (1 + shape)
        return jnp.maximum(jnp.log(shape) + 3 * jnp.log(cube_root), (log_chance + log_factorial) / shape)

    def solves_for(self, quantity: str) -> bool:
        return quantity in ("quantile", "failure-time")

    def log_sd(self, point: Point) -> Scalar:
        return point.log["scale"] + point.log["shape"] / 2

    def entropy(self, point: Point) -> Scalar:
        shape = point.value["shape"]
        return point.log["scale"] + shape + gammaln(shape) + (1 - shape) * digamma(shape)

    def gini(self, point: Point) -> Scalar:
        shape = point.value["shape"]
        return jnp.exp(gammaln(shape + 0.5) - gammaln(shape + 1)) / math.sqrt(math.pi)

    def log_remaining_life(self, point: Point, age: Scalar) -> Scalar:
        """At a scale of 1 it is shape - age + age h(age), whose terms cancel far out in the tail."""
        shape = point.value["shape"]
        x = jnp.reshape(age / point.value["scale"], 1)
        far_out = shape + 10 * jnp.sqrt(shape) + 30
        is_far = x > far_out
        near_x = jnp.where(is_far, far_out, x)
        log_hazard = self._log_hazard_at(self.point({"shape": shape, "scale": 1.0}), near_x)
        near = shape - near_x + near_x * jnp.exp(log_hazard)
        far = _gamma_life_left_far_out(shape, jnp.where(is_far, x, far_out))
        return point.log["scale"] + jnp.log(jnp.where(is_far, far, near))[0]


def _gamma_life_left_far_out(shape: Scalar, x: Array) -> Array:
    """The mean further life at age x and a scale of 1, from Legendre's continued fraction for the upper tail."""
    rest: Scalar = 0.0
    for j in range(_FRACTION_TERMS, 0, -1):
        rest = j * (j - shape) / (x + 2 * j + 1 - shape - rest)
    return 1 - jnp.asarray(rest)


def _log_normal_density(z: Array) -> Array:
    return -(z**2 + math.log(2 * math.pi)) / 2


def _normal_inverse(cumulative: Array) -> Array:
    low = cumulative < math.log(2)
    return jnp.where(low, 1, -1) * ndtri(jnp.where(low, -jnp.expm1(-cumulative), jnp.exp(-cumulative)))


def _log_gamma_density(shape: Scalar, x: Array) -> Array:
    return (shape - 1) * jnp.log(x) - x - gammaln(shape)


def _log_one_minus_exp(x: Array) -> Array:
    """log(1 - exp(-x)) for x > 0, to full precision at both ends."""
    small = x < math.log(2)
    return jnp.where(small, jnp.log(-jnp.expm1(-x)), jnp.log1p(-jnp.exp(-jnp.where(small, 1, x))))


def _exponentiated(x: Array, power: Scalar) -> Array:
    """-log(1 - (1 - exp(-x))^power). With the reciprocal power it is its own inverse."""
    far = x > _FAR
    near = -_log_one_minus_exp(-power * _log_one_minus_exp(jnp.where(far, 1, x)))
    return jnp.where(far, x - jnp.log(power), near)


def _exponentiated_tail(x: Array, power: Scalar) -> Tail:
    """The distribution function is (1 - exp(-x))^power."""
    far = x > _FAR
    log_lower = power * _log_one_minus_exp(jnp.where(far, 1, x))
    log_upper = jnp.where(far, jnp.log(power) - x, jnp.log(-jnp.expm1(log_lower)))
    return tails.either(log_lower, log_upper)


def _log_exponentiated_density(x: Array, power: Scalar) -> Array:
    return jnp.log(power) - x + (power - 1) * _log_one_minus_exp(x)


LOGNORMAL = Classical(
    "lognormal",
    {"mu": "log-scale", "sigma": "positive"},
    lambda time, mu, sigma: tails.normal((jnp.log(time) - mu) / sigma),
    lambda time, mu, sigma: _log_normal_density((jnp.log(time) - mu) / sigma) - jnp.log(sigma * time),
    inverse=lambda cumulative, mu, sigma: jnp.exp(mu + sigma * _normal_inverse(cumulative)),
    mean=lambda mu, sigma: jnp.exp(mu + sigma**2 / 2),
)
NORMAL = Classical(
    "normal",
    {"mu": "location", "sigma": "scale"},
    lambda time, mu, sigma: tails.normal((time - mu) / sigma),
    lambda time, mu, sigma: _log_normal_density((time - mu) / sigma) - jnp.log(sigma),
    inverse=lambda cumulative, mu, sigma: mu + sigma * _normal_inverse(cumulative),
    mean=lambda mu, sigma: mu,
)
NORMAL.positive_times = False
GAMMA = _Gamma(
    "gamma",
    {"shape": "positive", "scale": "scale"},
    lambda time, shape, scale: tails.gamma(shape, time / scale, jnp.log(time / scale)),
    lambda time, shape, scale: _log_gamma_density(shape, time / scale) - jnp.log(scale),
    mean=lambda shape, scale: shape * scale,
)
GENERALISED_EXPONENTIAL = Classical(
    "generalised-exponential",
    {"shape": "positive", "scale": "scale"},
    lambda time, shape, scale: _exponentiated_tail(time / scale, shape),
    lambda time, shape, scale: _log_exponentiated_density(time / scale, shape) - jnp.log(scale),
    inverse=lambda cumulative, shape, scale: scale * _exponentiated(cumulative, 1 / shape),
    mean=lambda shape, scale: scale * (digamma(shape + 1) - digamma(1.0)),
)
