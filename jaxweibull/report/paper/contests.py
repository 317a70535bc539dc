"""Which of several estimators is the best beyond Monte Carlo error, judged sample by sample."""

from __future__ import annotations

import numpy as np

from jaxweibull.inference.status import has_number
from jaxweibull.model.sample import Array
from jaxweibull.studies.result import StudyResult

CRITICAL = 1.96  # standard errors of a paired difference
_HUGE = 1e140  # whose square is finite, so that a sample which only one estimator has drops out of the pair


class Contests:
    """For each design, statistic (`mse` or `width`) and group of estimators: the sums that compare every pair."""

    def __init__(self, result: StudyResult, groups: list[list[int]]) -> None:
        self._sums: dict[tuple[int, str, tuple[int, ...]], Array] = {}
        distinct = set(map(tuple, groups))
        for span, block in result._kept():
            truth = block.get("truth", np.array(result._layout.truths[span.design])[:, None])
            with np.errstate(all="ignore"):
                scores = {"mse": np.where(has_number(block["cause"]), (block["value"] - truth) ** 2, np.nan)}
                scores |= {"width": block["upper"] - block["lower"]} if "lower" in block else {}
                for key in ((span.design, name, group) for name in scores for group in distinct):
                    held = ~np.isnan(own := scores[key[1]][list(key[2])])
                    own, held = np.where(held, own, 0).clip(max=_HUGE), held.astype(float)
                    sums = np.array([held @ held.T, own @ held.T, own**2 @ held.T, own @ own.T])
                    self._sums[key] = self._sums.get(key, 0) + sums

    def winner(self, design: int, statistic: str, group: list[int], entrants: list[int]) -> int | None:
        """The entrant whose paired difference from each of the others is below zero beyond its error, if any."""
        places = [group.index(each) for each in entrants]
        count, total, squares, products = self._sums[design, statistic, tuple(group)][:, places][:, :, places]
        with np.errstate(all="ignore"):
            mean = (total - total.T) / count
            variance = ((squares + squares.T - 2 * products) / count - mean**2).clip(min=0) / (count - 1)
            beats = (mean < -CRITICAL * np.sqrt(variance)) & (mean < -1e-7 * total / count)  # or it is rounding
        wins = beats.sum(axis=1) == len(places) - 1
        return entrants[wins.argmax()] if len(places) > 1 and wins.any() else None
