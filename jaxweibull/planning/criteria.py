"""What a plan minimises: a function of the inverse of the expected Fisher information.

The information in (log scale, 1/shape) is the sum over failures of the expected outer product of the
log hazard's gradient. With W = 1 + log(cumulative hazard) at each of the m failures, it is

    shape^2 [[m, sum E W], [sum E W, sum E W^2]].
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from jaxweibull.errors import InputError, shorten, unknown
from jaxweibull.planning.moments import Floats, Moments


@dataclass(frozen=True)
class Criterion:
    """`d`, `a`, or `quantile:p` with its probability."""

    name: str
    probability: float | None = None

    @staticmethod
    def parse(text: object) -> Criterion:
        """The criterion that `text` spells."""
        word, colon, argument = (part.strip() for part in str(text).lower().partition(":"))
        if word in ("d", "a") and not colon:
            return Criterion(word)
        if word != "quantile":
            raise unknown("criterion", text, ["d", "a", "quantile:p"])
        try:
            probability = float(argument)
        except ValueError:
            probability = math.nan
        if not 0 < probability < 1:
            raise InputError(
                f"The criterion {shorten(text)} needs a probability strictly between 0 and 1, as in quantile:0.1."
            )
        return Criterion(f"quantile:{probability!r}", probability)

    @property
    def meaning(self) -> str:
        """The criterion in words."""
        if self.probability is not None:
            return f"variance of the log of the {self.probability!r} quantile"
        kind = "determinant" if self.name == "d" else "trace"
        return f"{kind} of the covariance of log scale and 1/shape"

    def value(self, failures: int, moments: Moments, shape: float) -> Floats:
        """The criterion of each scheme. Smaller is better."""
        determinant = failures * moments.second - moments.first**2
        if self.name == "d":
            return shape**-4 / determinant
        if self.probability is None:
            return (failures + moments.second) / (shape**2 * determinant)
        w = math.log(-math.log1p(-self.probability))  # log quantile = log scale + w / shape
        return (moments.second - 2 * w * moments.first + failures * w**2) / (shape**2 * determinant)

    def efficiency(self, value: Floats, best: float) -> Floats:
        """Precision relative to `best`, on the scale of one variance: `d` is a product of two."""
        return (best / value) ** (0.5 if self.name == "d" else 1.0)
