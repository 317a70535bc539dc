"""What a search remembers: the best few schemes and the Pareto front, in bounded memory."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from jaxweibull.planning.moments import Counts, Floats
from jaxweibull.planning.problem import PlanProblem

MAX_FRONT = 4_000


class Scored(NamedTuple):
    """Schemes, one a row, with their criterion values and expected durations."""

    schemes: Counts
    values: Floats
    durations: Floats


class Leaders:
    """A running tally of the schemes seen.

    Attributes:
        best: The `keep` best within the limit on duration, best first.
        front: Those that no other beats in both value and duration, quickest first, whatever the limit on
            duration. It is thinned whenever it outgrows `MAX_FRONT`.
        examined: How many schemes were seen.
    """

    def __init__(self, problem: PlanProblem, keep: int) -> None:
        self._problem = problem
        self._keep = keep
        nothing = Scored(np.empty((0, problem.failures), dtype=np.int64), np.empty(0), np.empty(0))
        self.best = self.front = nothing
        self.examined = 0

    def add(self, values: Floats, durations: Floats, schemes: Callable[[Counts], Counts]) -> None:
        """Tally schemes not seen before. `schemes(rows)` is asked to spell out only those worth keeping."""
        self.examined += len(values)

        def merged(old: Scored, rows: Counts, select: Callable[[Floats, Floats], Counts]) -> Scored:
            if not len(rows):
                return old
            all_values = np.concatenate([old.values, values[rows]])
            all_durations = np.concatenate([old.durations, durations[rows]])
            kept = select(all_values, all_durations)
            new = kept >= len(old.values)
            spelled = np.empty((len(kept), self._problem.failures), dtype=np.int64)
            spelled[~new] = old.schemes[kept[~new]]
            spelled[new] = schemes(rows[kept[new] - len(old.values)])
            return Scored(spelled, all_values[kept], all_durations[kept])

        worst_kept = self.best.values[-1] if len(self.best.values) == self._keep else np.inf
        contenders = np.flatnonzero((values < worst_kept) & self._problem.in_time(durations))
        self.best = merged(self.best, contenders, self._smallest)

        # To join the front, a scheme must beat the best of those on it that are no slower.
        no_slower = np.searchsorted(self.front.durations, durations, "right")
        to_beat = np.append(np.inf, self.front.values)[no_slower]
        self.front = merged(self.front, np.flatnonzero(values < to_beat), _undominated)

    def _smallest(self, values: Floats, _durations: Floats) -> Counts:
        return np.argsort(values, kind="stable")[: self._keep]


def _undominated(values: Floats, durations: Floats) -> Counts:
    """The positions of the Pareto front, quickest first, and thinned evenly if it is too long."""
    order = np.lexsort((values, durations))
    record = np.minimum.accumulate(values[order])
    front = order[np.append(True, record[1:] < record[:-1])]
    if len(front) <= MAX_FRONT:
        return front
    distance = np.log(durations[front]) - np.log(values[front])  # along the front, on log axes
    marks = np.linspace(distance[0], distance[-1], MAX_FRONT // 2)
    return front[np.unique(np.searchsorted(distance, marks))]
