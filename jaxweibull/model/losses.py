"""Loss functions, each with the Bayes rule that minimises its posterior expectation."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import jax.numpy as jnp

from jaxweibull.errors import InputError
from jaxweibull.model.quantities import Link
from jaxweibull.model.roots import find_root
from jaxweibull.model.sample import Array
from jaxweibull.model.tracing import Scalar, pytree, static
from jaxweibull.model.words import spell, tagged

_FORMS = {"squared": None, "absolute": None, "linex": "0.5", "relative-linex": "0.5", "entropy": "0.5"}
_JUST_POSITIVE = 1e-200


class Expectations(Protocol):
    """Posterior expectations of one quantity, by any method. Functions are of its linked value."""

    @property
    def link(self) -> Link: ...

    @property
    def centre(self) -> Scalar:
        """A linked value near the middle of the posterior."""

    def mean(self) -> Scalar: ...

    def log_expectation(self, log_function: Callable[[Array], Array]) -> Scalar: ...


class Tilt(NamedTuple):
    """The function exp(linear u + inverse / u) u^power of a quantity u."""

    linear: float = 0.0
    power: float = 0.0
    inverse: float = 0.0


@pytree
class Loss:
    """A loss, with its constant a or q."""

    kind: str = static()
    constant: Scalar = 0.0

    def __str__(self) -> str:
        return self.kind if _FORMS[self.kind] is None else f"{self.kind}:{spell(self.constant)}"

    def __call__(self, estimate: Array, truth: Array, xp: Any = jnp) -> Array:
        """The loss of an estimate; `xp` is the array library to compute with."""
        if self.kind == "squared":
            return (estimate - truth) ** 2
        if self.kind == "absolute":
            return xp.abs(estimate - truth)
        if self.kind == "linex":
            error = estimate - truth
        else:
            error = xp.log(estimate / truth) if self.kind == "entropy" else estimate / truth - 1
        return xp.expm1(self.constant * error) - self.constant * error

    def bayes_rule(self, posterior: Expectations) -> Scalar:
        """The Bayes estimate, for every loss but the absolute, whose estimate is the median."""
        a, link = self.constant, posterior.link
        if self.kind == "squared":
            return posterior.mean()
        if self.kind == "linex":  # -log E[exp(-a u)] / a
            centre = link.value(posterior.centre)
            return centre - posterior.log_expectation(lambda y: -a * (link.value(y) - centre)) / a
        log_centre = link.log_value(posterior.centre)
        if self.kind == "entropy":  # E[u^-q]^(-1/q)
            return jnp.exp(log_centre - posterior.log_expectation(lambda y: -a * (link.log_value(y) - log_centre)) / a)

        # The root d of E[exp(a d / u) / u] = exp(a) E[1 / u].
        target = posterior.log_expectation(lambda y: log_centre - link.log_value(y)) + a

        def excess(log_estimate: Scalar) -> Scalar:
            def tilt(y: Array) -> Array:
                return a * jnp.exp(log_estimate - link.log_value(y)) + log_centre - link.log_value(y)

            return (posterior.log_expectation(tilt) - target) / a

        return jnp.exp(find_root(excess, log_centre, 0.05))

    def tilt(self) -> Tilt:
        """The function whose posterior expectation must be finite for the Bayes estimate to exist."""
        a = float(self.constant)
        return {
            "squared": Tilt(power=1.0),
            "absolute": Tilt(),
            "linex": Tilt(linear=-a),
            "entropy": Tilt(power=-a),
            "relative-linex": Tilt(power=-1.0, inverse=_JUST_POSITIVE if a > 0 else 0.0),
        }[self.kind]


def parse_loss(loss: Any) -> Loss:
    """The loss named by a word."""
    kind, constant = tagged("loss", loss, _FORMS)
    if constant == 0:
        raise InputError(f"The loss {loss} is zero for every estimate. Its constant must not be 0.")
    return Loss(kind, constant or 0.0)
