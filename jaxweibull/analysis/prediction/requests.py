"""What `predict` is asked for, checked against the data."""

from __future__ import annotations

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from jaxweibull.analysis.modelled_data import ModelledData, survivors_of
from jaxweibull.analysis.prediction.counts import Period
from jaxweibull.analysis.prediction.times import Failure
from jaxweibull.data.lifedata import LifeData
from jaxweibull.data.limits import MAX_UNITS
from jaxweibull.errors import InputError, whole_number
from jaxweibull.model.quantities import Quantity
from jaxweibull.model.words import listed, number

MAX_PREDICTIONS = 500  # of each kind


class Wanted(NamedTuple):
    """The predictions for one sample."""

    horizons: list[float]
    failures: list[Failure]
    quantities: dict[str, Quantity]
    periods: list[Period]


class Asked(NamedTuple):
    """`predict`'s arguments, as they were given."""

    horizon: Any
    steps: Any
    withdrawn: bool
    future: Any
    order: Any
    quantities: Any
    periods: Any = None

    def of(self, modelled: ModelledData) -> Wanted:
        """The predictions that they ask of these data."""
        horizons = horizons_asked(modelled.data, self.horizon, self.steps)
        failures = failures_asked(modelled.data, self.withdrawn, self.future, self.order)
        periods = periods_asked(modelled.data, self.periods, horizons)
        quantities = {} if self.quantities is None else modelled.quantities(self.quantities)
        wanted = Wanted(horizons, failures, quantities, periods)
        if not any(wanted):
            raise InputError(
                "Say what to predict: a horizon (--horizon), each coming period (--periods), --withdrawn, "
                "or a future sample (--future)."
            )
        return wanted

    def without_survivors(self) -> Asked | None:
        """What is left to ask of a group in which every unit has failed."""
        if self.horizon is None and self.periods is None and not self.withdrawn:
            return self
        if self.future is None and self.quantities is None:
            return None
        return Asked(None, 1, False, self.future, None if self.future is None else self.order, self.quantities)


def horizons_asked(data: LifeData, horizon: Any, steps: Any) -> list[float]:
    """The horizons in order, with each that was given divided into `steps`."""
    steps = whole_number("steps", steps, 1, MAX_PREDICTIONS)
    if horizon is None:
        if steps > 1:
            raise InputError("steps divides a horizon, and none is given.")
        return []
    _require_survivors(data)
    ends = [number("The horizon", each) for each in listed(horizon)]
    if min(ends, default=0) <= 0:
        raise InputError(f"The horizon must be a positive length of time, not {min(ends, default=0):g}.")
    horizons = sorted({float(f"{end * step / steps:.15g}") for end in ends for step in range(1, steps + 1)})
    if len(horizons) > MAX_PREDICTIONS:
        raise InputError(f"At most {MAX_PREDICTIONS} horizons are predicted at once, not {len(horizons):,}.")
    return horizons


def periods_asked(data: LifeData, periods: Any, horizons: list[float]) -> list[Period]:
    """Equal periods that fill the longest horizon. Without a horizon, each is one unit of time."""
    if periods is None:
        return []
    count = whole_number("periods", periods, 1, MAX_PREDICTIONS)
    ends = horizons_asked(data, max(horizons, default=count), count)
    return [Period(*pair) for pair in pairwise([0.0, *ends])]


def failures_asked(data: LifeData, withdrawn: bool, future: Any, order: Any) -> list[Failure]:
    """The failures whose times are wanted."""
    groups = _withdrawals(data) if withdrawn else []
    if future is not None:
        groups.append(Failure(1, whole_number("The size of the future sample", future, 1, MAX_UNITS)))
    if order is not None and not groups:
        raise InputError("order (--order) picks among the failures of --withdrawn or --future. Give one of them.")
    most = max((group.units for group in groups), default=0)
    orders = None if order is None else sorted({whole_number("The order", k, 1, most) for k in listed(order)})
    wanted = [range(1, each.units + 1) if orders is None else [k for k in orders if k <= each.units] for each in groups]
    count = sum(map(len, wanted))
    if count > MAX_PREDICTIONS:
        raise InputError(
            f"That is {count:,} failure times, and the limit is {MAX_PREDICTIONS}. Pick some with order (--order), or "
            "count the failures within a horizon."
        )
    return [group._replace(order=k) for group, own in zip(groups, wanted, strict=True) for k in own]


def _withdrawals(data: LifeData) -> list[Failure]:
    """The first failure of each group of survivors. Its stage is the number of failures up to its age."""
    _require_survivors(data)
    times = data.times[data.failed]
    failures = data.counts[data.failed]
    if data.scheme is not None:
        pairs = enumerate(zip(times.repeat(failures).tolist(), data.scheme, strict=True), 1)
        return [Failure(1, units, age, stage) for stage, (age, units) in pairs if units]
    ages, units, _ = survivors_of(data)
    stages = np.r_[0, np.cumsum(failures)][np.searchsorted(times, ages, side="right")]
    return [Failure(1, *each) for each in zip(units.tolist(), ages.tolist(), stages.tolist(), strict=True)]


def _require_survivors(data: LifeData) -> None:
    if data.failures == data.units:
        raise InputError("Every unit in the data has failed. To predict new ones, give a future sample (--future N).")
    if data.weights is not None and np.any(data.weights[~data.failed] != 1):
        raise InputError(
            "Some weights are not whole, so it is unclear how many units the survivors stand for. Round all the "
            "weights, which then count units; or give each survivor's row a count, and a weight of 1."
        )
