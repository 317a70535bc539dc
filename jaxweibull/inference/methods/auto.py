"""`auto`: an expansion where its own terms show that it is close enough, and an exact method elsewhere."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

import jax.numpy as jnp

from jaxweibull.errors import InputError
from jaxweibull.inference.existence.rules import is_decided
from jaxweibull.inference.expansions.series import Series
from jaxweibull.inference.expansions.view import Summed
from jaxweibull.inference.method import DENSITY, QUANTILES, Method, View
from jaxweibull.inference.methods.lindley import Expansion
from jaxweibull.inference.methods.lindley_posterior import PosteriorLindley
from jaxweibull.inference.methods.nuts import Nuts
from jaxweibull.inference.methods.quadrature import Quadrature
from jaxweibull.inference.problem import Mode, Problem
from jaxweibull.inference.search.survey import Terrain
from jaxweibull.inference.status import Cause, Estimate, first_cause
from jaxweibull.model.families.catalogue import Model
from jaxweibull.model.losses import Loss
from jaxweibull.model.numerics.tracing import Scalar, pytree, static, value_and_slope
from jaxweibull.model.priors.prior import Prior
from jaxweibull.model.quantities import Quantity
from jaxweibull.model.sample import Array
from jaxweibull.model.words import bind, spell

_EXPANSION = PosteriorLindley(order=2)
CHOICES = (str(_EXPANSION), Quadrature.name, Nuts.name)  # stored results hold an index into these
_TOLERANCE = 0.05


def best_exact(model: Model) -> Method:
    """The best exact method that serves any prior and quantity of this model."""
    return Quadrature() if len(model.free) <= 3 else Nuts()


@pytree
class _Checked(View):
    """The expansion's view, which accepts an estimate only if every sign of its error is within the tolerance.

    It accepts none unless the existence rules have `decided` whether the expectation is finite.
    """

    summed: Summed
    tolerance: Scalar
    decided: bool = static()

    def estimate(self, loss: Loss | None) -> Estimate:
        assert loss is not None
        if loss.kind == "absolute" or not self.decided:
            return Estimate(jnp.nan, jnp.int8(Cause.BEYOND_TOLERANCE))
        estimate = self.summed.estimate(loss)
        # One term can be small by chance, so the series of the quantity's own moments must be settling too.
        shift, variance = self.summed.moments.first
        growth, third, _ = self.summed.moments.cumulants()
        small = jnp.maximum(jnp.abs(growth) / variance, jnp.maximum(shift**2 / variance, third**2 / variance**3 / 4))
        doubt = jnp.maximum(estimate.error / self.spread(), jnp.maximum(small**2, self._tilt(loss) ** 5 / 48))
        close = (estimate.cause == Cause.OK) & ((doubt <= self.tolerance) | (variance == 0))
        return estimate._replace(cause=first_cause((~close, Cause.BEYOND_TOLERANCE)))

    def _tilt(self, loss: Loss) -> Scalar:
        """How many standard deviations the loss moves the integrand's peak from the posterior's.

        A tilt s has the series 1 + s^2 / 2 + s^4 / 8, whose next term moves the estimate by s^5 / 48 deviations.
        """
        link = self.summed.link
        if loss.kind == "squared":
            return 0.0
        _, slope = value_and_slope(link.value if loss.kind == "linex" else link.log_value, self.summed.centre)
        is_relative = loss.kind == "relative-linex"  # which also divides by the quantity: one more unit of tilt
        strength = loss.power if loss.is_power_mean else jnp.abs(loss.constant) + is_relative
        return jnp.abs(strength * slope) * jnp.sqrt(self.summed.moments.first[1])

    def spread(self) -> Scalar:
        return self.summed.spread()


@pytree
class _WithinTolerance(Method):
    """The expansion, standing in for an exact method: where the existence rules deny an estimate, it has none."""

    name = CHOICES[0]
    role = "expansion"
    exactness = 1

    tolerance: Scalar

    @staticmethod
    def anchor(problem: Problem) -> Mode:
        mode = _EXPANSION.anchor(problem)
        return mode._replace(cause=first_cause((mode.cause != Cause.OK, Cause.BEYOND_TOLERANCE)))

    @property
    def doubts(self) -> Mapping[Terrain, Cause]:
        return {terrain: Cause.BEYOND_TOLERANCE for terrain in Terrain if terrain != Terrain.NOTHING}

    def footprint(self, model: Model, rows: int) -> int:
        return _EXPANSION.footprint(model, rows)

    def prepare(self, problem: Problem, mode: Mode, key: Array | None) -> Expansion | Series:
        return _EXPANSION.prepare(problem, mode, key)

    def view(self, problem: Problem, state: Series, quantity: Quantity) -> View:
        summed = _EXPANSION.view(problem, state, quantity)
        assert isinstance(summed, Summed)
        return _Checked(summed, self.tolerance, is_decided(problem.model, problem.prior, quantity, problem.sample))


@pytree
class Auto(Method):
    """Tries the expansion first, and then the best exact method.

    Attributes:
        tolerance: The error allowed in an estimate, in posterior standard deviations.
        exact: Whether to skip the expansion. An interval needs that, since the tolerance says nothing of its ends.
        error: Whether results show the error bar.
    """

    name = "auto"
    role = "expansion"
    anchor = staticmethod(Problem.posterior_mode)
    intervals_on_request = (QUANTILES, DENSITY)
    passes_on = True
    takes_jumps = True

    tolerance: float = static(default=_TOLERANCE)
    exact: bool = static(default=False)
    error: bool = static(default=False)

    def __str__(self) -> str:
        return self.name if self.tolerance == _TOLERANCE else f"{self.name}(tolerance={spell(self.tolerance)})"

    @classmethod
    def configured(cls, text: str, bare: list[float], keywords: dict[str, float]) -> Method:
        tolerance = bind(text, bare, keywords, ("tolerance",)).get("tolerance", _TOLERANCE)
        if not 0 < tolerance < math.inf:
            raise InputError(f"In {text}, the tolerance must be a positive number of posterior standard deviations.")
        return cls(tolerance)

    def objection(
        self, model: Model, prior: Prior | None, objective: str, quantity: Quantity, loss: Loss | None
    ) -> str | None:
        return None

    @property
    def optional_fields(self) -> tuple[str, ...]:
        return ("error", "spread") if self.error else ()

    def with_error_bar(self, if_free: bool = False) -> Method:
        return replace(self, error=True)

    def with_interval(self) -> Method:
        return replace(self, exact=True)

    def attempts(self, problem: Problem, batched: bool) -> tuple[Method, ...]:
        model = problem.model
        prior = problem.prior
        exact = best_exact(model).attempts(problem, batched)
        # An expansion is blind to what lies far from the mode: an infinite tail, a prior's bound, or a first failure
        # that a free location must stay below.
        smooth = prior is not None and not prior.bounded and not model.thresholds
        trusted = smooth and is_decided(model, prior, Quantity(model.family, model.free[0]), problem.sample)
        return (_WithinTolerance(self.tolerance), *exact) if trusted and not self.exact else exact

    def record(self, attempt: Method) -> dict[str, float]:
        return {"used": CHOICES.index(attempt.name)}

    def work(self, model: Model, rows: int, plain: int) -> int:
        return best_exact(model).work(model, rows, plain)
