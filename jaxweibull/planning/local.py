"""A deterministic local search, for problems with too many schemes to examine.

Good schemes tend to withdraw one block of units part-way and the rest at the end, so the search scans
those first. Then it moves units between pairs of failures, starting from the best schemes so far and from
the Pareto front, until those have no neighbour left to try or its budget is spent.
"""

from collections.abc import Callable

import numpy as np

from jaxweibull.planning.leaders import Leaders
from jaxweibull.planning.moments import Counts, Floats
from jaxweibull.planning.problem import PlanProblem

BEAM = 12  # the best schemes whose neighbours are all tried

_GRID = 17  # failures, or sizes of block, scanned at once
_FEW = 32  # up to this many failures, units may move between any two


def budget(problem: PlanProblem) -> int:
    """About the most schemes that the search examines. Each costs in proportion to its failures."""
    return min(150_000, 8_000_000 // problem.failures, problem.affordable)


def search_locally(problem: PlanProblem, leaders: Leaders, advance: Callable[[int], None]) -> None:
    """Show `leaders` promising schemes within the cap, each once. One at least meets every limit."""
    seen: set[bytes] = set()
    expanded: set[bytes] = set()

    def examine(schemes: Counts) -> None:
        fresh = {key: scheme for scheme in schemes if (key := scheme.tobytes()) not in seen}
        if fresh:
            seen.update(fresh)
            batch = np.array(list(fresh.values()))
            leaders.add(*problem.evaluate(batch), batch.__getitem__)
            advance(len(batch))

    examine(problem.quickest()[None])
    _scan_blocks(problem, examine)
    while leaders.examined < budget(problem):
        start = next((row for row in _starts(problem, leaders) if row.tobytes() not in expanded), None)
        if start is None:
            return
        expanded.add(start.tobytes())
        examine(_neighbours(start, problem.cap))


def _scan_blocks(problem: PlanProblem, examine: Callable[[Counts], None]) -> None:
    """Try blocks of many sizes, then close in on the best place for the largest block that meets the time limit."""
    places = _spread(0, problem.failures - 1)
    kept_back = np.geomspace(1, problem.spare + 1, _GRID).astype(np.int64) - 1
    for size in np.union1d(_spread(0, problem.spare), np.maximum(problem.spare - kept_back, 0)):
        examine(_blocks(problem, places, np.full(len(places), size)))
    while True:
        schemes, values = _largest_blocks(problem, places)
        examine(schemes)
        if np.all(np.diff(places) == 1):
            return
        best = int(np.argmin(values))
        places = _spread(places[max(best - 1, 0)], places[min(best + 1, len(places) - 1)])


def _largest_blocks(problem: PlanProblem, places: Counts) -> tuple[Counts, Floats]:
    """At each place the largest block within the time limit, and its value. Duration grows with size, so bisect."""
    high = np.full(len(places), problem.spare)
    low = high if problem.max_duration is None else np.zeros_like(high)
    while np.any(low < high):
        middle = (low + high + 1) // 2
        fits = problem.in_time(problem.evaluate(_blocks(problem, places, middle))[1])
        low, high = np.where(fits, middle, low), np.where(fits, high, middle - 1)
    schemes = _blocks(problem, places, low)
    return schemes, problem.evaluate(schemes)[0]


def _blocks(problem: PlanProblem, places: Counts, sizes: Counts) -> Counts:
    """Schemes that withdraw `size` units as soon as may be from failure `place` on, and the rest last."""
    elapsed = np.maximum(np.arange(1, problem.failures + 1) - places[:, None], 0)
    block = np.minimum(problem.cap * elapsed, sizes[:, None])
    return np.diff(np.maximum(block, np.cumsum(problem.quickest())), prepend=0)


def _spread(low: int, high: int, count: int = _GRID) -> Counts:
    return np.unique(np.linspace(low, high, count).round().astype(np.int64))


def _starts(problem: PlanProblem, leaders: Leaders) -> Counts:
    """The schemes whose neighbours are worth trying, most promising first."""
    front = leaders.front.schemes
    limit = int(problem.in_time(leaders.front.durations).sum())
    near_limit = front[max(limit - BEAM // 2, 0) : limit + BEAM // 2]  # a better one may be reached from beyond it
    return np.vstack([leaders.best.schemes, near_limit, front[_spread(0, len(front) - 1, _FEW)]])


def _neighbours(scheme: Counts, cap: int) -> Counts:
    """The schemes reached by moving some units from one failure to another."""
    length = len(scheme)
    sources = np.flatnonzero(scheme)
    changes = np.flatnonzero(np.diff(scheme))
    edges = np.unique(np.concatenate([[0, length - 1], changes, changes + 1]))  # the ends of each run of equal counts
    if length > _FEW:
        sources = np.intersect1d(sources, edges)
    strides = 2 ** np.arange(length.bit_length())
    moves = []
    for source in sources:
        reach = np.concatenate([edges, source - strides, source + strides]).clip(0, length - 1)
        for target in range(length) if length <= _FEW else np.unique(reach):
            if target != source:
                most = int(min(scheme[source], cap - scheme[target]))
                moves += [(source, target, amount) for amount in _amounts(most)]
    origins, targets, amounts = np.array(moves, dtype=np.int64).reshape(-1, 3).T
    neighbours = np.tile(scheme, (len(moves), 1))
    rows = np.arange(len(moves))
    neighbours[rows, origins] -= amounts
    neighbours[rows, targets] += amounts
    return neighbours


def _amounts(most: int) -> set[int]:
    """One, two, and `most` with its halvings: every other halving if there are many."""
    halvings = range(0, most.bit_length(), 1 if most < 64 else 2)
    return {min(most, 1), min(most, 2), *(most >> times for times in halvings)} - {0}
