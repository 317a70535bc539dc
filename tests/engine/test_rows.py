"""A row is the same whether its sample is alone, one of many groups, or a study's replication."""

import numpy as np
import pandas as pd
import pytest

import jaxweibull as jw
from jaxweibull.engine.intervals import kinds
from jaxweibull.engine.intervals.question import Ends
from jaxweibull.engine.sources import samples
from jaxweibull.studies.blocks import Simulator
from tests.marks import slow

NUMBERS = ["estimate", "lower", "upper", "sd", "gap", "raw", "error_sd"]


def lots(count):
    """Complete lots of six, lots that stop at a set time, and one with no failure."""
    random, frames = np.random.default_rng(0), []
    for lot in range(count):
        times = random.weibull(1.5, 6)
        end = 1e-3 if lot == 3 else 1.1 if lot % 2 else np.inf
        frames.append(pd.DataFrame({"time": np.minimum(times, end), "status": 1 * (times < end), "lot": lot}))
    return pd.concat(frames)


@pytest.mark.parametrize(
    "request_",
    [
        {"methods": "maximum", "quantities": ["shape", "reliability:1"]},
        *slow({"methods": "maximum", "fix": {"shape": 2}, "intervals": "bootstrap"}),
        *slow({"methods": ["lindley", "quadrature"]}),
    ],
    ids=str,
)
def test_a_groups_row_does_not_depend_on_how_many_others_there_are(request_):
    few, many = (jw.compare(lots(count), by="lot", **request_) for count in (6, 26))
    many = many[: len(few)]
    pd.testing.assert_frame_equal(few[NUMBERS], many[NUMBERS], rtol=1e-6)
    words = ["group", "method", "quantity", "interval", "status", "note"]
    pd.testing.assert_frame_equal(few[words], many[words])
    assert few["estimate"].notna().any()


def test_a_study_falls_back_on_the_profile_as_a_fit_does(monkeypatch):
    def failing_for_some(question):
        lower = np.where(question.indices % 2, 1.0, np.nan)
        return Ends(lower, lower + 1)

    monkeypatch.setitem(
        kinds.KINDS, "corrected", kinds.Kind(**vars(kinds.KINDS["corrected"]) | {"ends": failing_for_some})
    )
    study = jw.Study(
        truths={"shape": 1.5, "scale": 1},
        schemes="type-i units=12 time=1",
        methods="maximum",
        quantities="shape",
        intervals="default",
        replications=4,
    )
    rows = {name: x.to_numpy() for name, x in jw.simulate(study).select(quantity="shape").items()}
    batch = Simulator(study).estimation(0).samples
    drawn = samples(batch.source, batch.stream_key, np.arange(4))
    assert rows["lower"][1::2].tolist() == [1, 1]
    for index in (0, 2):
        failures = drawn.time[index][drawn.weights.failed[index] > 0]
        data = jw.LifeData([*failures, 1], [1] * len(failures) + [0], [1] * len(failures) + [12 - len(failures)])
        expected = jw.fit(data).interval("shape", kind="profile")
        assert (rows["lower"][index], rows["upper"][index]) == pytest.approx(expected, rel=1e-6)
        (row,) = jw.fit(data).summary("shape").itertuples()
        assert (row.lower, row.upper) == pytest.approx(expected)
        assert row.note == "The correction fails here, so this is the profile interval."
