"""Tries a formula at some values of its parameters, to learn whether it is a distribution and how it ends."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from jaxweibull.model.families.support import Support
from jaxweibull.model.formulas import checks
from jaxweibull.model.words import spell

_SIZES = (1.0, 0.5, 2.0, 0.1)
_ODD_SIZES = (0.7, 1.9)  # two, since one of them might equal an end of the support that is a number
# Each parameter of a trial differs from the last by this share. A formula may need them unequal, or in one order.
_RISING, _EQUAL, _FALLING = 0.13, 0.0, -0.07


class Trials(NamedTuple):
    """A formula's parameters with their ranges, its stated support, and its curve at any values of the parameters."""

    ranges: Mapping[str, str | tuple[float, float]]
    support: Support
    curve: Callable[[Mapping[str, float]], checks.FormulaCurve]

    def why_no_distribution(self, form: str, values: Mapping[str, float] | None) -> str | None:
        """Where the formula is no distribution, and why. With no `values` given, it need be one at one trial only."""
        usual = [self._trial(size, spacing) for spacing in (_RISING, _EQUAL, _FALLING) for size in _SIZES]
        trials = [values] if values else usual
        if not all(self._fault(form, trial) for trial in trials):
            return None
        fault = self._fault(form, trials[0])
        where = ", ".join(f"{name} = {spell(value)}" for name, value in trials[0].items())
        if " t = " not in str(fault):  # the fault is at no particular time, so the support is not to blame
            advice = ""
        elif self.support == Support():
            advice = ' If it holds for some times only, give them, as in support = [0, 1] or ["theta", "inf"].'
        else:
            advice = f" Its support is {self.support}."
        return f"at {where}: {fault}.{advice}"

    def true_support(self) -> Support:
        """The stated support, with any other parameter at which failures start or end in its place."""
        return Support(self._unstated_end(-1) or self.support.low, self._unstated_end(1) or self.support.high)

    def jumps_at(self, side: int) -> bool:
        """Whether the density is finite and not 0 at the lower end (`side` -1) or at the upper (1)."""
        powers = np.array([checks.power_at_end(self.curve(self._trial(size, _RISING)), side) for size in _SIZES])
        known = powers[np.isfinite(powers)]
        return bool(len(known) and np.all(np.abs(known - 1) < 1e-3))

    def _fault(self, form: str, values: Mapping[str, float]) -> str | None:
        low, high = self.support.ends(values)
        return checks.why_no_distribution(self.curve(values), form) if low < high else "its support is empty"

    def _unstated_end(self, side: int) -> str | None:
        for spacing in (_RISING, _FALLING):
            trials = [self._trial(size, spacing) for size in _ODD_SIZES]
            for name in self.ranges:
                if all(self._ends_at(name, side, trial) for trial in trials):
                    return name
        return None

    def _ends_at(self, name: str, side: int, values: Mapping[str, float]) -> bool:
        low, high = map(float, self.support.ends(values))
        return low < values[name] < high and checks.side_ended_at(self.curve(values), values[name]) == side

    def _trial(self, size: float, spacing: float) -> dict[str, float]:
        """Parameters of about this size, within their ranges. Each is larger than the last by `spacing`."""
        trial = {}
        for index, (name, kind) in enumerate(self.ranges.items()):
            own = size * (1 + spacing * index)
            trial[name] = kind[0] + (kind[1] - kind[0]) * own / (1 + own) if isinstance(kind, tuple) else own
        low, high = map(float, self.support.ends(trial))
        if low >= high:
            moved = self.support.names[-1]
            trial[moved] = low + size if moved == self.support.high else high - math.fabs(high) / (1 + size)
        return trial
