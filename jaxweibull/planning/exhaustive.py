"""Examine every scheme for the Weibull, in bounded memory.

Cut a scheme at its middle failure. Given the units at risk there, any early half can be followed by any
late half, so each half's transforms are found once and the schemes' moments are matrix products of the
two sets. The halves are built by the same cut. Of two sets, only the smaller is held whole: it has at most
the square root of the number of schemes. The search is slowest per scheme for 2 or 3 failures, or when nearly all
the units fail.
"""

from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from math import comb

import numpy as np

from jaxweibull.planning.leaders import Leaders
from jaxweibull.planning.moments import Counts, Stretches
from jaxweibull.planning.problem import BATCH, PlanProblem

_BLOCK = 2**18  # schemes scored at once
_SHORT = 64  # failures whose withdrawals are listed by recursion


@lru_cache(maxsize=4096)
def count_schemes(failures: int, spare: int, cap: int) -> int:
    """The ways to withdraw `spare` units over the failures, at most `cap` at each (inclusion-exclusion)."""
    spare = min(spare, cap * failures - spare)  # withdrawing R and cap - R pair off
    return sum(
        (-1) ** over * comb(failures, over) * comb(spare - over * (cap + 1) + failures - 1, failures - 1)
        for over in range(spare // (cap + 1) + 1)
    )


def search_all(problem: PlanProblem, leaders: Leaders, advance: Callable[[int], None]) -> None:
    """Show `leaders` every scheme within the cap, once."""
    whole = problem.units, problem.failures, problem.spare
    if problem.failures <= 2:  # the halves would be single failures, with nothing to share
        for batch in _stretches(problem, *whole):
            leaders.add(*problem.score(problem.integrator.moments(batch)), batch.withdrawals.__getitem__)
            advance(len(batch))
        return
    for early, late in _halves(problem, *whole, size=_BLOCK):
        moments = problem.integrator.joint_moments(early, late)
        leaders.add(*problem.score(moments), partial(_joined, early.withdrawals, late.withdrawals))
        advance(len(early) * len(late))


def every_scheme(failures: int, spare: int, cap: int, size: int) -> Iterator[Counts]:
    """Every scheme within the cap, in batches of about `size`."""
    waiting: list[Counts] = []
    starts: list[tuple[int, ...]] = [()]
    while starts:
        start = starts.pop()
        length = failures - len(start)
        left = spare - sum(start)
        if length <= 2 or (length <= _SHORT and count_schemes(length, left, cap) <= size) or not left:
            ends = _listed(length, left, cap)
            waiting.append(np.hstack([np.tile(np.array(start, np.int64), (len(ends), 1)), ends]))
        else:
            starts += [(*start, first) for first in _shares(left, cap, cap * (length - 1))]
        if waiting and (sum(map(len, waiting)) >= size or not starts):
            yield np.vstack(waiting)
            waiting = []


def _joined(early: Counts, late: Counts, rows: Counts) -> Counts:
    """The schemes at these rows among all pairings of an early half with a late one, which varies fastest."""
    return np.hstack([early[rows // len(late)], late[rows % len(late)]])


def _stretches(problem: PlanProblem, at_risk: int, length: int, spare: int) -> Iterator[Stretches]:
    """Batches of all the stretches of `length` failures that start with `at_risk` and withdraw `spare`."""
    cap = problem.cap
    if length == 2:
        shares = _shares(spare, cap, cap)
        for start in shares[::BATCH]:
            first = np.arange(start, min(start + BATCH, shares.stop))
            yield problem.integrator.stretches(at_risk, np.column_stack([first, spare - first]))
    elif count_schemes(length, spare, cap) <= max(BATCH // length, 1):
        yield problem.integrator.stretches(at_risk, _listed(length, spare, cap))
    else:
        for early, late in _halves(problem, at_risk, length, spare, size=BATCH):
            yield early.followed_by(late)


def _halves(
    problem: PlanProblem, at_risk: int, length: int, spare: int, size: int
) -> Iterator[tuple[Stretches, Stretches]]:
    """Batches of early and late halves whose pairings, about `size` at a time, are those stretches."""
    cap = problem.cap
    head = length // 2
    tail = length - head
    for share in _shares(spare, cap * head, cap * tail):
        early = _stretches(problem, at_risk, head, share)
        late = _stretches(problem, at_risk - head - share, tail, spare - share)
        hold_early = count_schemes(head, share, cap) <= count_schemes(tail, spare - share, cap)
        held = Stretches.stack(list(early if hold_early else late))
        batch_size = min(max(size // len(held), 1), BATCH)
        for batch in _regrouped(late if hold_early else early, batch_size):
            yield (held, batch) if hold_early else (batch, held)


def _regrouped(batches: Iterator[Stretches], size: int) -> Iterator[Stretches]:
    """The same stretches in batches of `size` at most, with very small batches merged."""
    waiting: list[Stretches] = []
    for batch in batches:
        for start in range(0, len(batch), size):
            piece = batch[start : start + size]
            if sum(map(len, waiting)) + len(piece) > size:
                yield Stretches.stack(waiting)
                waiting = []
            waiting.append(piece)
    yield Stretches.stack(waiting)


def _shares(spare: int, early_room: int, late_room: int) -> range:
    """How many of `spare` units can leave early, given the room on each side."""
    return range(max(spare - late_room, 0), min(spare, early_room) + 1)


@lru_cache(maxsize=1024)
def _listed(length: int, spare: int, cap: int) -> Counts:
    """Every way to withdraw `spare` units, one a row."""
    if length == 1 or spare in (0, cap * length):
        return np.full((1, length), spare // length)
    return np.vstack(
        [
            np.insert(_listed(length - 1, spare - first, cap), 0, first, axis=1)
            for first in _shares(spare, cap, cap * (length - 1))
        ]
    )
