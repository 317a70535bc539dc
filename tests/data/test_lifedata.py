import pickle

import numpy as np
import pandas as pd
import pytest

from jaxweibull.data.lifedata import LifeData
from jaxweibull.errors import InputError


def test_rows_are_sorted_and_merged():
    data = LifeData([8, 5, 8, 8, 3], failed=[0, 1, 1, 0, 1], counts=[2, 1, 1, 4, 0])
    assert data.times.tolist() == [5, 8, 8]
    assert data.failed.tolist() == [True, True, False]
    assert data.counts.tolist() == [1, 1, 6]
    assert (data.units, data.failures, data.scheme) == (8, 2, (0, 6))


def test_order_and_grouping_do_not_matter():
    rng = np.random.default_rng(0)
    for _ in range(50):
        times, failed, counts = rng.integers(1, 9, 20), rng.random(20) < 0.5, rng.integers(0, 4, 20)
        order = rng.permutation(counts.sum())
        one_by_one = LifeData(np.repeat(times, counts)[order], np.repeat(failed, counts)[order])
        assert LifeData(times, failed, counts) == one_by_one
        assert (one_by_one.units, one_by_one.failures) == (counts.sum(), counts[failed].sum())


def test_text_schemes_follow_time_and_lists_follow_rows():
    assert LifeData.progressive([3, 1, 2], "4,0,1").scheme == (4, 0, 1)
    assert LifeData.progressive([3, 1, 2], [4, 0, 1]).scheme == (0, 1, 4)
    with pytest.raises(InputError, match="2 entries but there are 3"):
        LifeData.progressive([3, 1, 2], "0,1")


def test_a_billion_survivors_are_one_row():
    data = LifeData([5, 9], [1, 0], [1, 10**9])
    assert (len(data.times), data.units, data.scheme) == (2, 10**9 + 1, None)


@pytest.mark.parametrize(
    ("data", "summary"),
    [
        (LifeData([1], name="a"), "a, 1 unit: 1 failure, 0 survivors; complete"),
        (LifeData([1, 2], [1, 0]), "2 units: 1 failure, 1 survivor; right-censored"),
        (LifeData([1, 2], [0, 0]), "2 units: 0 failures, 2 survivors; right-censored"),
        (LifeData.progressive([1, 2], "0,3"), "5 units: 2 failures, 3 survivors; Type-II scheme 0,3"),
    ],
)
def test_summary(data, summary):
    assert str(data) == summary


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([4, 0],), "Row 2: a failure at time 0"),
        (([4, -1],), "Row 2: the time is negative"),
        (([4, np.nan],), "Row 2: .* missing"),
        ((np.ma.array([4, 5], mask=[0, 1]),), "Row 2: .* missing"),
        (([np.inf],), "Row 1: .* infinite"),
        (([4, "x"],), "Row 2: .* not a number"),
        (([4, 5], [1, 2]), "Row 2: the failure flag"),
        (([4, 5], None, [1, 1.5]), "Row 2: the count"),
        (([4, 5], None, [1e308, 1e308]), "limit"),
        (([4, 5], [1]), "2 times but 1"),
        (([],), "no unit"),
        (([[1, 2], [3, 4]],), "not a table"),
        (({1: 10, 2: 20},), "one list"),
        (({1, 2},), "one list"),
        ((np.array([1 + 2j]),), "real numbers"),
        ((np.array([True, True]),), "real numbers"),
        ((pd.Series(pd.to_timedelta([1, 2], unit="h")),), "durations"),
        (([np.timedelta64(1, "h")],), "durations"),
        ((range(10**12),), "limit"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(InputError, match=message):
        LifeData(*arguments)


def test_a_row_error_crosses_processes():
    with pytest.raises(InputError) as caught:
        LifeData([1, -1])
    assert str(pickle.loads(pickle.dumps(caught.value))) == "Row 2: the time is negative (-1)."


def test_data_are_a_read_only_copy():
    times = np.array([1.0, 2.0])
    data = LifeData(times)
    times[0] = 9
    assert data.times.tolist() == [1, 2]
    with pytest.raises(ValueError, match="read-only"):
        data.times[0] = 9
