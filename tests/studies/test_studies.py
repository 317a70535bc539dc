import jax
import numpy as np
import pandas as pd
import pytest

import jaxweibull as jw
from jaxweibull.engine.sources import samples
from jaxweibull.studies.blocks import Simulator
from tests.independent import GAMMAS

BASE = jw.Study(
    truths={"shape": 1.5, "scale": 1.5}, schemes="0*4,15", prior=GAMMAS, methods=["maximum", "lindley"], seed=1
)


@pytest.mark.slow
def test_the_ml_bias_depends_on_the_scheme():
    rows = jw.simulate(BASE.replace(schemes=["0*9,10", "10,0*9", "1*10"], replications=400_000), keep=False).summary()
    bias = rows.query("method == 'maximum' and quantity == 'shape'")["bias"]
    np.testing.assert_allclose(bias, [0.324, 0.177, 0.256], atol=0.005)  # each figure is good to about 0.003


def test_lindleys_negative_shapes_are_counted_as_out_of_range():
    result = jw.simulate(BASE.replace(replications=50_000))
    row = result.summary().query("method == 'lindley' and quantity == 'shape'").iloc[0]
    assert row["out-of-range"] / 50_000 == pytest.approx(0.27, abs=0.01)
    assert row["valid"] + row["out-of-range"] == 50_000
    each = result.select(method="lindley", quantity="shape")
    assert ((each["status"] == "out-of-range") == (each["raw"] < 0)).all()
    assert (each["estimate"].isnull() == (each["raw"] < 0)).all()


def test_the_block_size_changes_nothing_and_the_seed_does():
    whole, split = jw.simulate(BASE), jw.simulate(BASE, block_size=77)
    assert whole.estimates.identical(split.estimates)
    pd.testing.assert_frame_equal(whole.summary(), split.summary(), rtol=1e-10)
    assert not jw.simulate(BASE.replace(seed=2)).estimates.equals(whole.estimates)


def test_truths_schemes_and_hyperparameters_cost_no_compilation():
    jw.simulate(BASE)
    events = []

    def listen(event, duration, **_):
        events.append(event)

    jax.monitoring.register_event_duration_secs_listener(listen)
    other = {"shape": "lognormal(0, 1)", "scale": "inverse-gamma(3, scale=2)"}
    jw.simulate(BASE.replace(truths=[{"shape": 3, "scale": 9}], schemes=["0*8", "5*3"], prior=other, replications=7))
    jax.monitoring.unregister_event_duration_listener(listen)
    assert not [event for event in events if "compile" in event]


def test_a_design_with_no_maximum_is_counted_and_spoils_nothing():
    rows = jw.simulate(BASE.replace(schemes=["19", "0*4,15"])).summary().query("method == 'maximum'")
    assert list(rows["does-not-exist"]) == [1000, 1000, 0, 0]
    assert list(rows["bias"].isna()) == [True, True, False, False]
    assert "No failure precedes" in rows["note"].iloc[0]


@pytest.fixture(scope="module")
def everything():
    methods = ["maximum", "lindley", "tierney-kadane", "quadrature", "nuts"]
    study = BASE.replace(schemes="0*19,5", methods=methods, losses=["squared", "linex:0.5"], quantities="shape")
    study = study.replace(replications=64)
    return study, jw.simulate(study)


def test_a_batched_result_equals_the_single_fit(everything):
    study, result = everything
    batch = Simulator(study).estimation(0).samples
    for index, times in enumerate(samples(batch.source, batch.stream_key, np.arange(3)).time):
        data = jw.LifeData.progressive(times[:20], "0*19,5")
        single = jw.compare(data, study.methods[:4], prior=GAMMAS, losses=study.losses, quantities="shape")
        np.testing.assert_allclose(result.estimates["estimate"][0, index, :7], single["estimate"], rtol=1e-7)


def test_batched_nuts_agrees_with_quadrature_within_its_own_errors(everything):
    nuts, exact = (everything[1].select(method=method, loss="squared") for method in ("nuts", "quadrature"))
    z = ((nuts["estimate"] - exact["estimate"]) / nuts["mcse"]).to_numpy()
    assert (nuts["status"] == "ok").all()
    assert abs(z.mean()) < 4 / 8
    assert 0.7 < z.std() < 1.4


def test_the_summary_is_what_the_replications_give(everything):
    result = everything[1]
    row = result.summary().query("method == 'lindley' and loss == 'linex:0.5'").iloc[0]
    own, exact = (result.select(method=method, loss="linex:0.5") for method in ("lindley", "quadrature"))
    error, gap = own["estimate"] - 1.5, own["estimate"] - exact["estimate"]
    expected = {
        "bias": error,
        "mse": error**2,
        "mae": abs(error),
        "risk": np.exp(error / 2) - error / 2 - 1,
        "gap": gap,
        "gap_sd": abs(gap) / exact["sd"],
    }
    assert row["exact"] == "quadrature"
    for name, values in expected.items():
        values = pd.Series(values).dropna()
        assert (row[name], row[f"{name}_mcse"]) == pytest.approx((values.mean(), values.sem()), rel=1e-8)
    assert "gap_sd" in repr(result)
    assert "<table" in result._repr_html_()


def test_statuses_that_depend_on_the_sample_are_decided_for_each():
    study = BASE.replace(
        prior="jeffreys:0.5", methods="lindley", losses="linex:-3", quantities="shape", replications=64
    )
    batch = Simulator(study).estimation(0).samples
    spread = -samples(batch.source, batch.stream_key, np.arange(64)).log_relative.sum(axis=1)
    status = jw.simulate(study).select()["status"].to_numpy()
    assert {"ok", "formal"} <= set(status)
    assert (spread[status == "ok"] > 3).all()
    assert (spread[status == "formal"] < 3).all()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"replicatons": 5}, "Did you mean 'replications'"),
        ({"replications": 0}, "whole number"),
        ({"replications": 10**12}, "whole number"),
        ({"truths": [{"shape": 1.5}]}, "has no scale"),
        ({"truths": [{"shape": -1, "scale": 1}]}, "must be positive"),
        ({"truths": [{"shap": 1, "scale": 1}]}, "Did you mean 'shape'"),
        ({"truths": []}, "at least one truth"),
        ({"schemes": ["0*999999999999"]}, "limit|at most"),
        ({"schemes": [0, 0, 5]}, "list of schemes"),
        ({"methods": ["quadratur"]}, "Did you mean 'quadrature'"),
        ({"fix": ["theta"]}, "each truth must give it"),
        ({"common_random_numbers": "yes"}, "common_random_numbers"),
    ],
)
def test_a_bad_study_is_refused_with_the_cause(changes, message):
    with pytest.raises(jw.InputError, match=message):
        BASE.replace(**changes)


@pytest.mark.slow
def test_a_divergence_in_one_sample_of_400_is_found():
    """The rate's posterior is gamma with rate 0.1 + total time, so E[exp(rate)] is infinite where that is below 1."""
    family = jw.Family("constant", {"rate": "positive"}, lambda time, rate: rate * time)
    settings = {"truths": {"rate": 1}, "prior": {"rate": "gamma(2, rate=0.1)"}, "losses": "linex:-1"}
    study = BASE.replace(model=family, methods=["maximum", "lindley"], replications=4000, **settings)
    result = jw.simulate(study)
    total = 5 / result.select(method="maximum")["estimate"].to_numpy()
    ok = result.select(method="lindley")["status"].to_numpy() == "ok"
    infinite = total + 0.1 < 1
    assert infinite.sum() >= 3 and not infinite[:64].any()
    assert not ok[infinite].any() and ok[total > 3].all()
