"""The note on a default prior that holds the posterior away from the data."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jaxweibull as jw
from jaxweibull.analysis import default_prior
from tests import independent

RATE = jw.Family("rate", {"a": "positive", "b": "positive"}, "a * t^b")
NEAR_ONE = stats.weibull_min(3).ppf(np.linspace(0.02, 0.98, 30))
HOURS = 1000 * NEAR_ONE
SHAPE, _ = independent.weibull_ml(jw.LifeData(HOURS))
NOTE = (
    "The default prior of a lies far from what these data suggest, and pulls the posterior away from them. "
    "Give it a wider prior, such as lognormal(0, 100)."
)


def row_of_b(times, prior=None):
    return jw.posterior(times, prior, model=RATE).summary("b").iloc[0]


def test_the_note_comes_where_the_posterior_misses_the_data_and_its_advice_mends_that():
    pulled = row_of_b(HOURS)
    assert (pulled["status"], pulled["note"]) == ("ok", NOTE)
    assert pulled["upper"] < 0.7 * SHAPE
    for free in (row_of_b(HOURS, {"a": "lognormal(0, 100)"}), row_of_b(NEAR_ONE)):
        assert free["note"] == ""
        assert abs(free["estimate"] - SHAPE) < 0.2 * free["sd"]


def test_the_note_comes_with_few_failures_too_where_the_posterior_never_strays_far_from_the_prior():
    assert row_of_b(HOURS[4::7]).note == NOTE


def test_a_prior_that_the_user_chose_has_no_note():
    assert row_of_b(HOURS, {"a": "lognormal(0, 1.5)"})["note"] == ""


def test_a_single_number_comes_with_the_note_as_a_warning():
    posterior = jw.posterior(HOURS, model=RATE)
    for ask in (posterior.estimate, posterior.interval):
        with pytest.warns(jw.UnreliableWarning, match="The default prior of a lies far") as caught:
            ask("b")
        assert caught[0].filename == __file__


def test_an_ordinary_posterior_is_spared_the_check(monkeypatch):
    monkeypatch.setattr(default_prior, "_priors_at", None)
    assert set(jw.posterior(independent.FLUID).summary()["note"]) == {""}


@pytest.mark.slow
def test_a_mean_that_the_prior_holds_at_zero_is_named_though_the_posterior_suits_that_prior():
    normal = jw.Family("own", {"mu": "real", "s": "scale"}, cdf="Phi((t - mu) / s)", support=["-inf", "inf"])
    row = jw.posterior(100 * HOURS, model=normal).summary("mu").iloc[0]
    assert abs(row["estimate"]) < 1
    assert row["note"].startswith("The default prior of mu lies far") and row["note"].endswith("a wider prior.")


@pytest.mark.slow
def test_only_the_group_that_is_pulled_has_the_note_and_so_has_a_prediction():
    frame = pd.DataFrame({"time": np.r_[HOURS, NEAR_ONE], "lot": np.repeat(["far", "near"], 30)})
    rows = jw.compare(frame, "quadrature", model=RATE, quantities="b", by="lot")
    assert dict(zip(rows["group"], rows["note"], strict=True)) == {"far": NOTE, "near": ""}
    (note,) = jw.predict(HOURS, future=1, methods="quadrature", model=RATE)["note"]
    assert note.endswith(NOTE)
