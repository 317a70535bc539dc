"""Notices failure times that look grouped, such as whole months, but that were given as exact."""

from __future__ import annotations

import math

import numpy as np

from jaxweibull.data.lifedata import LifeData

_REMARK = (
    "Many failures have the same times, which are taken as exact. If they are rounded, or are the inspections that "
    "found them, the fit is biased, often towards wear-out. Give each failure as the interval that holds it, in "
    "columns lower and upper or with LifeData.intervals."
)
_MOST_DISTINCT = 0.8  # times, for each failure
_LEAST_CHANGE = 0.03  # in the spread, however many failures there are


def remarks_on_grouping(data: LifeData) -> list[str]:
    """A remark, if many failures are tied and their true times could matter.

    They matter if moving each tie half-way back to the time before it would change the spread of the log times by
    about half of that spread's standard error.
    """
    is_exact = data.failed if data.lower is None else data.lower == data.times
    times = data.times[is_exact & data.failed]
    firsts = np.flatnonzero(np.diff(times, prepend=0))
    counts = data.counts[is_exact & data.failed]
    failures = counts.sum()
    if not 2 <= len(firsts) <= _MOST_DISTINCT * failures:
        return []
    times = times[firsts]
    counts = np.add.reduceat(counts, firsts)
    gaps = np.diff(times, prepend=0)
    gaps[0] = min(gaps[:2])  # or else a first tie among late times would move half-way to 0
    moved = np.where(counts > 1, times - gaps / 2, times)
    before, after = (np.cov(np.log(each), aweights=counts, ddof=0) for each in (times, moved))
    change = abs(math.sqrt(after / before) - 1)
    return [_REMARK] if change > max(_LEAST_CHANGE, 0.4 / math.sqrt(failures)) else []
