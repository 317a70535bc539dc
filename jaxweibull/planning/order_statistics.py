"""The exact information of any family under a progressive scheme.

The information is the sum, over the failures that are seen, of the expected outer product of the log hazard's gradient.
Each such failure is one of the n order statistics of all the units' lives, and which one depends on the scheme alone
(Guilbaud, 2001). So n integrals serve every scheme, and a scheme only weights them.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxweibull.engine.compiling import compiled
from jaxweibull.errors import InputError
from jaxweibull.model.families.catalogue import Model
from jaxweibull.model.numerics.tracing import Scalar
from jaxweibull.model.quantities import Quantity
from jaxweibull.model.sample import Array
from jaxweibull.planning.information import PlannedModel, point_at
from jaxweibull.planning.moments import Counts, Floats

MAX_UNITS = 500
_NODES = np.linspace(-40, math.log(200), 2048)  # of the log cumulative hazard, for the trapezoid rule
_NEGLIGIBLE = 1e-7  # the share of an integral that may lie where the family's formulas overflow


class Expected(NamedTuple):
    """The expected information and costs, with a first axis of schemes."""

    information: Floats
    duration: Floats
    time_on_test: Floats


@compiled
def _at_nodes(model: Model, truth: Array, nodes: Array) -> tuple[Array, Array]:
    """The time at each log cumulative hazard, and the gradient of the log hazard at that time."""

    def at_node(node: Array) -> tuple[Array, Array]:
        time = model.family.time(point_at(model, truth), node)

        def log_hazard(free: Array) -> Scalar:
            return Quantity(model.family, "hazard", time).linked(point_at(model, free))

        return time, jax.jacfwd(log_hazard)(truth)

    return jax.vmap(at_node)(jnp.asarray(nodes))


class OrderStatistics:
    """The mean time and the information of each order statistic of `units` lives."""

    def __init__(self, target: PlannedModel, units: int) -> None:
        self._units = units
        times, gradients = _at_nodes(target.model, target.truth, _NODES)
        cumulative = np.exp(_NODES)
        earlier = np.arange(units)[:, None]  # the lives that end before each order statistic
        log_density = earlier * np.log(-np.expm1(-cumulative)) - (units - earlier) * cumulative + _NODES
        weights = np.exp(log_density - log_density.max(axis=1, keepdims=True))
        weights /= weights.sum(axis=1, keepdims=True)
        with np.errstate(over="ignore", invalid="ignore"):
            products = gradients[:, :, None] * gradients[:, None, :]
        is_finite = np.isfinite(products).all(axis=(1, 2)) & np.isfinite(times)
        if weights[:, ~is_finite].sum(axis=1).max() > _NEGLIGIBLE:
            raise InputError(
                f"The hazard of {target.model} cannot be differentiated over its whole life at this truth."
            )
        weights = weights[:, is_finite]
        times = times[is_finite]
        self._information = np.tensordot(weights, products[is_finite], axes=1)
        self._times = weights @ times
        self._has_no_mean = weights[:, -1] * abs(times[-1]) > _NEGLIGIBLE * (weights @ np.abs(times))

    def expected(self, schemes: Counts) -> Expected:
        """Weight the order statistics by the chance that each scheme sees them."""
        count, failures = schemes.shape
        spare = self._units - failures
        # chance[k] is the probability that the current failure comes after exactly k lives have ended unseen.
        chance = np.zeros((spare + 1, count))
        chance[0] = 1
        # For each order statistic: the probability that it is seen, and the expected units that leave the test at it.
        seen, leaving = np.zeros((2, self._units, count))
        on_test = np.full(count, float(self._units))
        for earlier, withdrawn in enumerate(schemes.T):
            waiting = np.zeros(count)
            for unseen in range(spare + 1):
                waiting += chance[unseen]
                chance[unseen] = waiting * np.minimum(on_test / (self._units - earlier - unseen), 1)
                waiting -= chance[unseen]
            seen[earlier : earlier + spare + 1] += chance
            leaving[earlier : earlier + spare + 1] += chance * (withdrawn + 1)
            on_test -= withdrawn + 1
        times = np.where(self._has_no_mean, 0, self._times)
        is_endless = chance[self._has_no_mean[failures - 1 :]].any(axis=0)
        duration = np.where(is_endless, np.inf, times[failures - 1 :] @ chance)
        time_on_test = np.where(is_endless, np.inf, times @ leaving)
        return Expected(np.tensordot(seen.T, self._information, axes=1), duration, time_on_test)
