"""Check a request for a plan (its sizes, criterion, planning values and limits), and score its schemes."""

import math
from decimal import ROUND_CEILING, Context
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from jaxweibull.data.limits import MAX_UNITS
from jaxweibull.errors import InputError, shorten, whole_number
from jaxweibull.planning.criteria import Criterion
from jaxweibull.planning.moments import Counts, Floats, Integrator, SchemeMoments

BATCH = 256  # stretches whose transforms fit in a core's cache together
MAX_FAILURES = 1_000

_SHAPES = 0.1, 1e3  # a duration needs (1 / units)^(1 / shape + 1), which underflows for smaller shapes
_TIMES = 1e-100, 1e100
_ROUNDING = 1e-12  # a limit copied from a scheme's own duration must admit that scheme


def planning_values(shape: Any, scale: Any) -> tuple[float, float]:
    """The planning shape and scale as floats, if they are in range."""
    return _number("shape", shape, *_SHAPES), _number("scale", scale, *_TIMES)


def is_for_a_family(model: Any, truth: Any, fix: Any, shape: Any, scale: Any) -> bool:
    """Whether a request names a family or its values, in place of the Weibull's `shape` and `scale`."""
    named = any(each is not None for each in (model, truth, fix))
    if named and (shape, scale) != (1, 1):
        raise InputError("With a model, give all its planning values in truth (--truth), and not as shape and scale.")
    return named


def _number(name: str, value: Any, low: float, high: float) -> float:
    if isinstance(value, Real) and not isinstance(value, bool):
        number: Any = value
        if low <= number <= high:
            return float(number)
    raise InputError(f"{name} must be a number from {low:g} to {high:g}, not {shorten(value)}.")


class PlanProblem:
    """A search problem that at least one scheme solves.

    Attributes:
        spare: The units to withdraw in all.
        cap: The most that may be withdrawn at one failure.
        parameters: The parameters in which the information is taken.
        affordable: The most schemes that a search examines by default.
        most_schemes: The most that it examines on request.
        model, truth, fix: The family's planning values, as for `rank_schemes`. Here it is the Weibull.
    """

    parameters: tuple[str, ...] = ("log scale", "1/shape")
    affordable = 25_000_000
    most_schemes = 1_000_000_000
    model: Any = "weibull"
    fix: dict[str, Any] | None = None

    def __init__(
        self,
        units: int,
        failures: int,
        criterion: str,
        shape: float = 1.0,
        scale: float = 1.0,
        max_duration: float | None = None,
        max_withdrawals: int | None = None,
    ) -> None:
        self.units = whole_number("units", units, 1, MAX_UNITS)
        if isinstance(failures, Real) and failures > self.units:
            raise InputError(f"There cannot be more failures ({failures}) than units ({self.units}).")
        self.failures = whole_number("failures", failures, 1, MAX_FAILURES)
        self.criterion = Criterion.parse(criterion)
        self.shape, self.scale = planning_values(shape, scale)
        self.max_duration = None if max_duration is None else _number("max_duration", max_duration, *_TIMES)
        self.max_withdrawals = (
            None if max_withdrawals is None else whole_number("max_withdrawals", max_withdrawals, 0, MAX_UNITS)
        )
        self.spare = self.units - self.failures
        self.cap = self.spare if self.max_withdrawals is None else min(self.max_withdrawals, self.spare)
        self._prepare()
        self._check_limits()

    def _prepare(self) -> None:
        self.integrator = Integrator(self.units, self.shape)
        self.truth = {"shape": self.shape, "scale": self.scale}
        self.planning_values = f"shape {self.shape:g}, scale {self.scale:g}"

    def describe(self, schemes: Counts) -> pd.DataFrame:
        """The schemes with their criterion, `duration` and `time_on_test`."""
        from jaxweibull.planning.evaluation import evaluate_schemes

        return evaluate_schemes(schemes.tolist(), self.criterion.name, shape=self.shape, scale=self.scale)

    def score(self, moments: SchemeMoments) -> tuple[Floats, Floats]:
        """The criterion's losses and the expected durations."""
        values = self.criterion.value(self.failures, moments, self.shape)
        return self.criterion.loss(values), self.scale * moments.duration

    def evaluate(self, schemes: Counts) -> tuple[Floats, Floats]:
        """The criterion's loss and the expected duration of each row."""
        scores = [
            self.score(self.integrator.moments(self.integrator.stretches(self.units, batch)))
            for batch in np.split(schemes, range(BATCH, len(schemes), BATCH))
        ]
        values, durations = np.concatenate(scores, axis=1)
        return values, durations

    def in_time(self, durations: Floats) -> NDArray[np.bool_]:
        """Which of the expected durations meet the limit."""
        return durations <= (np.inf if self.max_duration is None else self.max_duration * (1 + _ROUNDING))

    def quickest(self) -> Counts:
        """The scheme that withdraws as late as the cap allows, so has the most at risk at every failure."""
        return np.clip(self.spare - self.cap * np.arange(self.failures)[::-1], 0, self.cap)

    def _check_limits(self) -> None:
        if self.cap * self.failures < self.spare:
            least_cap = math.ceil(self.spare / self.failures)
            raise InputError(
                f"No scheme withdraws at most {self.cap:,} at each failure: {self.spare:,} units must leave "
                f"over {self.failures:,} failures. Allow at least {least_cap:,}, "
                "or test fewer units."
            )
        _, shortest = self.evaluate(self.quickest()[None])
        if not self.in_time(shortest)[0]:
            if np.isinf(shortest[0]):
                raise InputError(
                    "No scheme has a finite expected duration. Test more units, or wait for fewer failures."
                )
            # Rounded up, so that the figure in the message works as a limit.
            enough = float(Context(6, ROUND_CEILING).create_decimal(shortest[0] * (1 - _ROUNDING / 2)))
            raise InputError(
                f"No scheme has an expected duration of at most {self.max_duration:.12g}: the shortest is "
                f"{enough:g} at {' and '.join(self.planning_values.rsplit(', ', 1))}. "
                "Allow longer, test more units or wait for fewer failures."
            )
