"""The criteria of any model, from its expected information I in its own free parameters.

They are tr(I^-1) for `a`, det(I^-1) for `d`, tr(I) for `trace`, and g' I^-1 g for a quantile whose log has the
gradient g.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import jax
import jax.numpy as jnp
import numpy as np

from jaxweibull.engine.compiling import compiled
from jaxweibull.errors import InputError
from jaxweibull.model.families.catalogue import Model
from jaxweibull.model.life_model import Point
from jaxweibull.model.quantities import Quantity
from jaxweibull.model.sample import Array
from jaxweibull.planning.criteria import Criterion
from jaxweibull.planning.moments import Floats
from jaxweibull.studies.blocks import Simulator

_SINGULAR = 1e-12  # an information matrix is singular if, scaled to a unit diagonal, it has an eigenvalue this small


def point_at(model: Model, free: Array) -> Point:
    """The point at which the free parameters, in order, have these values."""
    return model.family.point({**model.fixed, **dict(zip(model.free, free, strict=True))})


@compiled
def _log_gradient(model: Model, quantity: Quantity, free: Array) -> tuple[Array, Array]:
    """The log of a quantity, and its gradient in the free parameters."""

    def log_value(free: Array) -> Array:
        return jnp.log(quantity.value(point_at(model, free)))

    return log_value(free), jax.jacfwd(log_value)(free)


class PlannedModel:
    """What a test is planned for: a study's model at the truth of one of its designs, and the criteria.

    Attributes:
        truth: The free parameters' values, in order.
    """

    def __init__(self, simulator: Simulator, design: int, criteria: Iterable[Criterion]) -> None:
        truth = simulator.setup.designs[design].truth
        if truth.drawn:
            raise InputError(f"A plan needs a number for each true value, and {next(iter(truth.drawn))} is drawn.")
        self.model = model = truth.model
        if thresholds := model.thresholds:
            raise InputError(
                f"The information of {thresholds[0]}, at which the times begin, need not be finite and does not give "
                "its error. Fix it, or compare designs by simulated error with rank_schemes."
            )
        self.values: Mapping[str, float] = simulator.truths(design)[0]
        self.truth = np.array([self.values[name] for name in model.free], float)
        self._gradients = {each: self._gradient(simulator, each) for each in criteria if each.probability is not None}

    def _gradient(self, simulator: Simulator, criterion: Criterion) -> Floats:
        try:
            (quantity,) = simulator.setup.formulation.quantities([criterion.name], self.model).values()
        except ValueError as error:
            cause = f" {error}" if isinstance(error, InputError) and not simulator.study.groups else ""
            raise InputError(
                f"The criterion {criterion.name} needs one life, which this model does not single out. "
                f"Use a, d or trace.{cause}"
            ) from None
        value, gradient = _log_gradient(self.model, quantity, self.truth)
        if not (np.isfinite(value) and np.isfinite(gradient).all()):
            raise InputError(f"The criterion {criterion.name} is of the log of that quantile, which has none here.")
        return np.asarray(gradient)

    def value(self, criterion: Criterion, information: Floats) -> Floats:
        """The criterion of each matrix in a stack. A variance is infinite if a parameter is not determined."""
        diagonal = np.diagonal(information, axis1=-2, axis2=-1)
        if criterion.name == "trace":
            return diagonal.sum(axis=-1)
        with np.errstate(all="ignore"):
            scales = diagonal**-0.5  # so that the parameters' units do not decide what is singular
            scaled = np.nan_to_num(information * scales[..., None] * scales[..., None, :], posinf=0, neginf=0)
            eigenvalues, eigenvectors = np.linalg.eigh(scaled)
            if criterion.name == "d":
                values = 1 / (eigenvalues.prod(axis=-1) * diagonal.prod(axis=-1))
            else:
                gradients = np.eye(len(self.truth)) if criterion.name == "a" else self._gradients[criterion][None]
                along = (gradients * scales[..., None, :]) @ eigenvectors
                values = (along**2 / eigenvalues[..., None, :]).sum(axis=(-2, -1))
        return np.where(eigenvalues[..., 0] > _SINGULAR, values, np.inf)
