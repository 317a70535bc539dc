"""The higher orders, their error bars and `auto`, on many samples."""

import numpy as np
import pytest

import jaxweibull as jw
from jaxweibull.engine.sources import samples
from jaxweibull.studies.blocks import Simulator
from tests.independent import GAMMAS

pytestmark = pytest.mark.slow

METHODS = ["lindley(error=true)", "lindley-posterior", "auto", "quadrature"]
STUDY = jw.Study(
    truths=[{"shape": 1.5, "scale": 1.5}],
    schemes=["0*4,5", "0*29,30"],
    methods=METHODS,
    losses=["squared", "balanced:0.3", "entropy:1"],  # enough estimators to be compiled in steps, which is quicker
    quantities="shape",
    prior=GAMMAS,
    replications=300,
)


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    jw.simulate(STUDY, out=(folder := tmp_path_factory.mktemp("study") / "result"))
    return jw.load(folder)


def gaps(result, method):
    own, exact = (result.select(method=each, loss="squared") for each in (method, "quadrature"))
    return np.abs(own["estimate"].to_numpy() - exact["estimate"].to_numpy()) / exact["sd"].to_numpy()


def test_the_posteriors_expansion_works_at_five_failures_where_lindley_does_not(result):
    assert np.median(gaps(result, "lindley-posterior")[0]) < 0.05
    assert np.nanmedian(gaps(result, METHODS[0])[0]) > 0.5


def test_the_error_bar_flags_large_gaps_and_is_summarised(result):
    own, gap = result.select(method=METHODS[0], loss="squared"), gaps(result, METHODS[0])
    flagged = ((own["error"] / own["sd"] > 0.1) & (own["status"] == "ok")).to_numpy()
    assert flagged[gap > 0.3].mean() >= 0.95
    rows = result.summary().query("method == @METHODS[0] and loss == 'squared'")
    assert list(rows["flagged"]) == pytest.approx(flagged.sum(axis=1).ravel() / rows["valid"].to_numpy())


def test_auto_meets_its_tolerance_and_counts_what_it_passed_on(result):
    assert (gaps(result, "auto") <= 0.05).mean() >= 0.99
    passed = (result.select(method="auto", loss="squared")["used"] == "quadrature").mean("replication")
    rows = result.summary().query("method == 'auto' and loss == 'squared'")
    assert list(rows["passed_on"]) == pytest.approx(np.ravel(passed))
    assert rows["passed_on"].iloc[1] < 0.05 < rows["passed_on"].iloc[0]


def test_a_replication_is_the_single_fit(result):
    batch = Simulator(STUDY).estimation(1).samples
    data = jw.LifeData.progressive(samples(batch.source, batch.stream_key, np.arange(1)).time[0, :30], "0*29,30")
    rows = jw.compare(data, METHODS, prior=GAMMAS, losses=STUDY.losses, quantities="shape")
    np.testing.assert_allclose(result.estimates["estimate"][1, 0], rows["estimate"], rtol=1e-6)
    assert np.isfinite(result.summary()["risk"]).all()


def test_a_small_study_that_is_compiled_whole_gives_the_same(result):
    small = STUDY.replace(schemes=STUDY.schemes[:1], methods=METHODS[:3], losses="balanced:0.3")
    assert Simulator(small).estimation(0).is_one_program and not Simulator(STUDY).estimation(0).is_one_program
    whole = jw.simulate(small)
    for method in small.methods:
        own, in_steps = (each.select(method=method, loss="balanced:0.3") for each in (whole, result))
        np.testing.assert_allclose(np.ravel(own["raw"]), in_steps["raw"][0], rtol=1e-6)
