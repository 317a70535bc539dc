import numpy as np
import pandas as pd
import pytest

import jaxweibull as jw
from jaxweibull.analysis.grouped_times import remarks_on_grouping

REMARK = "same times, which are taken as exact"


def whole_months(units=4000):
    """Lives with a constant hazard, followed for eight months and rounded up."""
    lives = np.random.default_rng(0).exponential(12, units)
    return pd.DataFrame({"time": np.minimum(np.ceil(lives), 8), "status": (lives <= 8).astype(int)})


def test_whole_months_get_a_remark_whose_advice_gives_the_true_shape():
    table = whole_months()
    as_exact = jw.fit(table)
    assert as_exact.estimate("shape") == pytest.approx(1.3, abs=0.07)
    assert REMARK in repr(as_exact)
    as_intervals = jw.fit(
        jw.LifeData.intervals(table["time"] - table["status"], table["time"].where(table["status"] == 1))
    )
    assert as_intervals.estimate("shape") == pytest.approx(1, abs=0.07)
    assert REMARK not in repr(as_intervals)


def test_a_ranking_of_families_has_the_remark():
    assert REMARK in repr(jw.rank_families(whole_months(), ["weibull", "exponential"]))


@pytest.mark.parametrize("groups", [2, 30])
def test_the_remark_is_made_once_however_many_groups_there_are(groups):
    table = whole_months(1800).assign(lot=np.arange(1800) % groups)
    rows = jw.compare(table, "maximum", by="lot", intervals="wald")
    assert [REMARK in remark for remark in rows.attrs["remarks"]] == [True]


@pytest.mark.slow
def test_a_prediction_has_the_remark_if_any_group_needs_it():
    fine = pd.DataFrame({"time": np.arange(1.0, 21), "status": np.arange(20) < 15, "lot": "a"}).astype({"status": int})
    table = pd.concat([fine, whole_months(100).assign(lot="b")])
    rows = jw.predict(table, horizon=2, methods="quadrature", by="lot")
    assert sum(REMARK in remark for remark in rows.attrs["remarks"]) == 1


def test_inspections_at_uneven_times_get_the_remark():
    assert remarks_on_grouping(jw.LifeData([168, 500, 1000, 1000], [1, 1, 1, 0], [6, 9, 12, 73]))


@pytest.mark.parametrize(("shape", "scale", "units"), [(1.5, 300, 1000), (1, 3000, 100_000), (20, 50, 100)])
def test_rounding_that_cannot_matter_gets_none(shape, scale, units):
    times = np.ceil(scale * np.random.default_rng(1).weibull(shape, units))
    assert len(np.unique(times)) < 0.8 * units
    assert not remarks_on_grouping(jw.LifeData(times))


@pytest.mark.parametrize("data", [jw.LifeData([5, 5, 5]), jw.LifeData([5, 6], [0, 0]), jw.LifeData([1.0, 2.0, 3.5])])
def test_data_with_one_failure_time_or_no_ties_get_none(data):
    assert not remarks_on_grouping(data)
