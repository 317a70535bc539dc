"""Predictions before a fitted location, against the shifted exponential's exact pivots."""

import numpy as np
import pytest
from scipy import stats

import jaxweibull as jw

pytestmark = pytest.mark.slow

SHIFTED = jw.Family("shifted", {"m": "location", "s": "scale"}, "(t - m)/s", support=["m", "inf"])
TIMES = stats.expon.ppf((np.arange(30) + 0.5) / 30, 10, 5)
FIRST = TIMES.min()
TOTAL = (TIMES - FIRST).sum()
WITH_YOUNG_UNITS = jw.LifeData([*TIMES, 5], failed=[1] * 30 + [0], counts=[1] * 30 + [500])


def test_a_first_failure_may_come_before_it():
    """The first of 20 comes at least d before the first of 30 with the chance 20/50 (1 + 30 d / total)^-29."""
    (row,) = jw.predict(WITH_YOUNG_UNITS, model=SHIFTED, future=20, order=1, methods="maximum").itertuples()
    early = TOTAL / 30 * ((0.025 * 50 / 20) ** (-1 / 29) - 1)
    assert FIRST - row.lower == pytest.approx(early, rel=0.1)


def test_young_units_may_fail_before_it():
    random = np.random.default_rng(0)
    scales = TOTAL / random.gamma(29, size=200_000)
    locations = FIRST - scales * random.exponential(size=scales.size) / 30
    counts = random.binomial(500, stats.expon.cdf(10, locations, scales))
    (row,) = jw.predict(WITH_YOUNG_UNITS, model=SHIFTED, horizon=5, methods="maximum").itertuples()
    assert (row.estimate, row.lower) == (0, 0)
    assert row.upper == pytest.approx(np.quantile(counts, 0.975), rel=0.15)
