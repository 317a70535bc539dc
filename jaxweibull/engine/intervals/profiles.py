"""The profile likelihood interval, from a walk to each side of the maximum.

A reliability is 1 and a hazard is 0 before a location, whatever the other parameters are. Such a quantity is on a
*plateau* wherever a threshold leaves its time outside the support. A walk can neither leave a plateau nor be sure to
reach one, so there the threshold's own profile leads the way.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import jax
import numpy as np

from jaxweibull.engine.intervals.curvature import if_there_is_a_maximum, normal_deviate
from jaxweibull.engine.intervals.question import Ends, Question
from jaxweibull.inference.choice import Choice
from jaxweibull.inference.confidence.correction import velocities_of_the_ages
from jaxweibull.inference.confidence.profile import Start, profile_end
from jaxweibull.inference.method import without_objective
from jaxweibull.inference.methods.maxima import AtMaximum, delta_method, quantity_with_slope
from jaxweibull.model.numerics.tracing import Scalar
from jaxweibull.model.sample import Array

# A walk claims to hold this many values for each row. Its chunks are then small, so that few samples wait for the
# slowest.
_FOOTPRINT = 64
_SHARES_OF_Z = (0.3, 0.6, 0.8, 0.95, 0.999)  # the stops on a threshold's profile


class _Footing(NamedTuple):
    """Where a walk starts, with the linked quantity there and its rough standard error. All are on the host."""

    start: Start
    linked: Array
    error: Array

    @property
    def is_on_plateau(self) -> Array:
        return (self.error == 0) & ~np.isnan(self.linked)


def profile(question: Question, corrected: bool = False) -> Ends:
    """The profile likelihood interval, with the small-sample correction if `corrected`."""
    walks = _Walks(question, corrected)
    lower, upper = (walks.walk(walks.top, side * walks.z)[0] for side in (-1, 1))
    stages = question.stages
    if question.estimator.quantity.is_parameter:
        is_arbitrary = stages.is_arbitrary(question.estimator, question.among)  # then its profile is level throughout
        lower, upper = np.where(is_arbitrary, -np.inf, lower), np.where(is_arbitrary, np.inf, upper)
    else:
        for name in question.stages.model.thresholds:
            lower, upper = _leaving_the_plateau(walks, name, lower, upper)
            lower, upper = _reaching_the_plateau(walks, name, lower, upper)
    return Ends(*question.unlinked((lower, upper)))


class _Walks:
    """The walks for one quantity, which all share one kernel."""

    def __init__(self, question: Question, corrected: bool) -> None:
        self.question = question
        self.stages = stages = question.stages
        view = question.view
        assert isinstance(view, AtMaximum)
        self.view = view
        self.z = np.full(len(question.indices), normal_deviate(question))
        self.velocities = None
        if corrected:
            key = view.problem.objective, "velocities"
            self.velocities = stages.once(key, lambda: stages.run(velocities_of_the_ages, view.problem, view.x))
        maximum = Start(stages.collected(view.x), np.zeros_like(self.z))
        self.top = self._footing(maximum, view.linked, view.slope)

    def _at(self, start: Start, position: int | None = None) -> _Footing:
        """The footing at another point. A `position` puts that parameter in the quantity's place."""
        problem = without_objective(self.view.problem)
        x = self.stages.as_given(start.x)
        linked, slope = self.stages.run(quantity_with_slope, problem, x, self._chosen(position))
        return self._footing(start, linked, slope)

    def _footing(self, start: Start, linked: Scalar, slope: Array | None) -> _Footing:
        # The error only sets the walk's stride. So the covariance left by the search for the maximum is near enough,
        # and no derivatives need be compiled.
        covariance = self.stages.anchor(self.question.estimator).peak.covariance
        error = if_there_is_a_maximum(self.question, self.stages.run(delta_method, covariance, slope))
        return _Footing(start, *self.stages.collected((linked, error)))

    def _chosen(self, position: int | None) -> Choice:
        return self.view.quantity if position is None else replace(self.view.quantity, position=position)

    def walk(self, footing: _Footing, z: Array, position: int | None = None) -> tuple[Array, Start]:
        """The linked end on the side of `z`, and the farthest point that was found inside the interval."""
        stages = self.stages
        problem = self.view.problem
        run = stages.run.holding(_FOOTPRINT * problem.sample.time.shape[-1]).unrolling
        if problem.has_long_survey:  # the ridges that make the survey long do the same to a walk
            run = run.surveying
        start, linked, error = stages.as_given(footing)
        chosen = self._chosen(position)
        found = run(profile_end, problem, start, chosen, linked, error, stages.as_given(z), self.velocities)
        return stages.collected(found)

    def along(self, threshold: str, direction: int, wanted: Array) -> Iterator[_Footing]:
        """Footings inside the interval as a threshold moves away from the data (1) or towards them (-1).

        The samples that are not `wanted` stay at the maximum.
        """
        family = self.stages.model.family
        position = list(family.ranges).index(threshold)
        first = self._at(self.top.start, position)
        first = first._replace(error=np.where(wanted, first.error, 0))  # a walk with no error ends at once
        for share in _SHARES_OF_Z:
            _, farthest = self.walk(first, direction * family.support.side(threshold) * share * self.z, position)
            yield self._at(farthest)


def _leaving_the_plateau(walks: _Walks, threshold: str, lower: Array, upper: Array) -> tuple[Array, Array]:
    """The linked ends, where the maximum is on the plateau, so that a walk from there goes nowhere.

    The walk starts instead from where the threshold has passed the quantity's time.
    """
    is_on_plateau = walks.top.is_on_plateau
    if not is_on_plateau.any():
        return lower, upper
    footing = walks.top._replace(error=np.zeros_like(lower))
    for there in walks.along(threshold, 1, is_on_plateau):
        is_first_found = is_on_plateau & (footing.error == 0) & (there.error > 0)
        footing = jax.tree.map(partial(np.where, is_first_found), there, footing)
    side = np.where(footing.linked < walks.top.linked, -1.0, 1.0)
    end, _ = walks.walk(footing, side * walks.z)
    has_walked = footing.error > 0
    return np.where(has_walked & (side < 0), end, lower), np.where(has_walked & (side > 0), end, upper)


def _reaching_the_plateau(walks: _Walks, threshold: str, lower: Array, upper: Array) -> tuple[Array, Array]:
    """The linked ends, where a walk failed at the plateau's edge. If the interval reaches that, it ends there."""
    has_failed = (np.isnan(lower) | np.isnan(upper)) & (walks.top.error > 0)
    if not has_failed.any():
        return lower, upper
    for there in walks.along(threshold, -1, has_failed):
        reached = np.where(there.is_on_plateau, there.linked, np.nan)
        lower = np.where(np.isnan(lower) & (reached < walks.top.linked), reached, lower)
        upper = np.where(np.isnan(upper) & (reached > walks.top.linked), reached, upper)
    return lower, upper
