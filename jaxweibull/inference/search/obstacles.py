"""What shows, before any search, that there is no maximum. Each reason is a condition with its cause."""

import jax.numpy as jnp

from jaxweibull.inference.status import Cause, Reason
from jaxweibull.model.families.catalogue import FAMILIES, Model
from jaxweibull.model.life_model import WITH_A_UNIT
from jaxweibull.model.objectives import OBJECTIVES
from jaxweibull.model.priors.prior import Prior
from jaxweibull.model.sample import Sample


def in_the_bounds(model: Model, sample: Sample, prior: Prior | None) -> list[Reason]:
    """For each threshold, whether its fixed value or its bounds hold it to the wrong side of the data."""
    family = model.family
    reasons: list[Reason] = []
    for name in family.support.names:
        side = family.support.side(name)
        density = prior and prior.densities.get(name)
        farthest = ((density.low, density.high) if density else family.limits(name))[side > 0]
        room = side * (model.fixed.get(name, farthest) - family.support.nearest(name, sample))
        may_touch = side < 0 and name in model.fixed and name in family.jumps
        reasons.append((room < 0 if may_touch else room <= 0, Cause.NO_ROOM))
    return reasons


def in_the_data(model: Model, objective: str, sample: Sample) -> list[Reason]:
    """The reasons that the data alone give, for each part of the model."""
    parts = model.family.components(model.fixed, sample)
    return [reason for family, fixed, own in parts for reason in _of_one_part(Model(family, fixed), objective, own)]


def _of_one_part(model: Model, objective: str, sample: Sample) -> list[Reason]:
    family = model.family
    free = model.free
    if not free:
        return []
    reasons: list[Reason] = [(sample.failures == 0, Cause.NO_FAILURES)]
    if sample.given is not None:  # where the rows' scales differ, their ages alone do not tell
        return reasons
    if not OBJECTIVES[objective].is_density:  # it sees the failures alone
        return [*reasons, (jnp.count_nonzero(sample.weights.failed) < len(free), Cause.FEW_FAILURE_TIMES)]
    if sample.intervals:
        survived = jnp.max(jnp.where(sample.exposure.weight > 0, sample.exposure.upper, 0))
        if any(family.ranges[name] in WITH_A_UNIT for name in free):
            reasons.append(((survived == 0) & (sample.weights.failed.sum() == 0), Cause.ALL_LEFT_CENSORED))
        if len(free) > 1 and family.steepens:
            reasons.append((survived <= sample.time[0], Cause.SHARED_AGE))
    elif len(free) > 1:
        # In logs where that can be, so that a simulated sample need not compute its times at all.
        at_end = sample.log_relative[0] >= 0 if family.positive_times else sample.time[0] >= jnp.max(sample.time)
        reasons.append((at_end, Cause.FAILURES_AT_END))
    if objective != "likelihood" and family is FAMILIES["weibull"] and len(free) > 1:
        # With one failure, the slope at shape 0 has the sign of the units' mean log time before that failure.
        later = (sample.log_relative - sample.log_relative[0]) @ sample.units >= 0
        reasons.append(((sample.failures == 1) & later, Cause.ONE_SPACING))
    return reasons
