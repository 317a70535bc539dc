"""Gives the end of a climb its cause, from the tests in `summits`: a maximum, a parameter that ran away, or neither."""

import jax.numpy as jnp
import numpy as np

from jaxweibull.inference.search import summits
from jaxweibull.inference.search.coordinates import Chart
from jaxweibull.inference.search.newton import Peak
from jaxweibull.inference.search.summits import ARRIVING, FARTHEST, NEAREST, Function
from jaxweibull.inference.search.survey import Summit
from jaxweibull.inference.status import Cause, Reason
from jaxweibull.model.families.weibull import Weibull
from jaxweibull.model.numerics.tracing import Scalar, Vector

_DISTANT = 30.0  # from a chart's origin, beyond which a climb that has not converged was running away


def may_be_undetermined(chart: Chart) -> bool:
    """Whether the objective may be level in some direction, as intervals and truncation can make it."""
    return bool(chart.sample.extras) and chart.prior is None


def objective_size(chart: Chart) -> Scalar:
    """The objective's size over its usual one. Weights that sum to little shrink it."""
    return jnp.clip(chart.sample.failures, 1e-300, 1)


def thresholds_that_ran(chart: Chart, x: Vector) -> list[Reason]:
    """Whether each threshold has run onto the data, and whether it has run far from them.

    Where the density jumps at a threshold, the likelihood is bounded and may be greatest on the data.
    """
    too_near, too_far = _causes_of_a_threshold(chart)
    gaps = {index: chart.log_gap(x, index) for index in np.flatnonzero(chart.gaps).tolist()}
    near: list[Reason] = [(gap < NEAREST, too_near) for index, gap in gaps.items() if not chart.jumps[index]]
    return near + [(gap > FARTHEST, too_far) for gap in gaps.values()]


def judged(chart: Chart, function: Function, start: Vector, end: Peak) -> list[Reason]:
    """The reasons for the end of a climb from `start`. The first that holds gives its cause."""
    is_distant = sum(x**2 for x in end.x) > _DISTANT**2
    is_maximum = end.converged
    if chart.is_bent:
        is_maximum |= summits.rests_on_bound(chart, function, start, Summit.of(end))
    reasons: list[Reason] = []
    if may_be_undetermined(chart):
        is_level = summits.is_on_level_ground(chart, function, end.x, objective_size(chart))
        is_at_an_edge = end.flat | is_distant | chart.place(end.x).on_bound
        reasons.append((is_level & jnp.logical_not(is_at_an_edge), Cause.UNDETERMINED))
    reasons.append((is_maximum, Cause.OK))
    if chart.gaps.any():
        reasons += thresholds_that_ran(chart, end.x) + _flattened_along_a_threshold(chart, end)
    return [*reasons, (end.flat | is_distant, Cause.NO_MODE), (True, Cause.NOT_CONVERGED)]


def _flattened_along_a_threshold(chart: Chart, end: Peak) -> list[Reason]:
    """A climb that flattens out has run away too, in the direction that it was going."""
    too_near, too_far = _causes_of_a_threshold(chart)
    went_outwards = end.x[0] > (0 if isinstance(chart.model.family, Weibull) else ARRIVING)
    reasons: list[Reason] = [(end.flat & went_outwards, too_far)]
    if (chart.gaps != chart.jumps).any():  # at a jump the end may lie on the data, and another parameter runs
        reasons.append((end.flat, too_near))
    return reasons


def _causes_of_a_threshold(chart: Chart) -> tuple[Cause, Cause]:
    """Those for one that runs onto the data, and for one that runs far from them."""
    if isinstance(chart.model.family, Weibull):
        return Cause.LOCATION_AT_FIRST_FAILURE, Cause.LOCATION_UNBOUNDED
    return Cause.END_AT_DATA, Cause.NO_MODE
