"""What a plan minimises: a function of the inverse of the expected Fisher information.

The information in (log scale, 1/shape) is the sum over failures of the expected outer product of the
log hazard's gradient. With W = 1 + log(cumulative hazard) at each of the m failures, it is

    shape^2 [[m, sum E W], [sum E W, sum E W^2]].
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from jaxweibull.planning.moments import Floats, SchemeMoments
from jaxweibull.studies.criteria import parse_criterion


@dataclass(frozen=True)
class Criterion:
    """`d`, `a`, `trace`, or `quantile:p` with its probability."""

    name: str
    probability: float | None = None

    @staticmethod
    def parse(text: object) -> Criterion:
        """The criterion that `text` spells."""
        return Criterion(*parse_criterion(text))

    @property
    def is_maximised(self) -> bool:
        return self.name == "trace"

    def loss(self, value: Floats) -> Floats:
        """What a search minimises."""
        return 1 / value if self.is_maximised else value

    def meaning(self, parameters: Sequence[str]) -> str:
        """The criterion in words."""
        if self.probability is not None:
            return f"variance of the log of the {self.probability!r} quantile (smaller is better)"
        *others, last = parameters
        names = f"{', '.join(others)} and {last}" if others else last
        if self.is_maximised:
            return f"trace of the information in {names} (larger is better)"
        return f"{'determinant' if self.name == 'd' else 'trace'} of the covariance of {names} (smaller is better)"

    def value(self, failures: int, moments: SchemeMoments, shape: float) -> Floats:
        """The criterion of each scheme, for the Weibull."""
        if self.is_maximised:
            return shape**2 * (failures + moments.second)
        determinant = failures * moments.second - moments.first**2
        if self.name == "d":
            return shape**-4 / determinant
        if self.probability is None:
            return (failures + moments.second) / (shape**2 * determinant)
        w = math.log(-math.log1p(-self.probability))  # log quantile = log scale + w / shape
        return (moments.second - 2 * w * moments.first + failures * w**2) / (shape**2 * determinant)

    def efficiency(self, value: Floats, best: float, parameters: int) -> Floats:
        """Precision relative to `best`, on the scale of one variance: `d` is a product of one for each parameter."""
        return self.loss(best / value) ** (1 / parameters if self.name == "d" else 1.0)
