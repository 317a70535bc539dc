"""The two bootstrap intervals, against refits by SciPy, and the sharing of their refits."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import jaxweibull as jw
from jaxweibull.engine.intervals import bootstrap
from jaxweibull.engine.sources import samples
from jaxweibull.report.page import _pictures

BOTH = ["bootstrap", "bootstrap-percentile"]
TIMES = np.exp(np.random.default_rng(3).normal(1.0, 0.6, 12))


@pytest.fixture
def refitted(monkeypatch):
    """The source, the stream's key and the indices of each call that refits."""
    calls = []
    refit = bootstrap.refit

    def recorded(model, objective, fit, *resamples):
        calls.append(resamples)
        return refit(model, objective, fit, *resamples)

    monkeypatch.setattr(bootstrap, "refit", recorded)
    return calls


def lognormal_mean(logs):
    """The log of the ML mean of each complete sample, and its standard error."""
    variance = logs.var(axis=-1)
    return logs.mean(axis=-1) + variance / 2, np.sqrt((variance + variance**2 / 2) / logs.shape[-1])


def test_both_kinds_match_closed_form_refits_to_the_same_resamples(refitted):
    rows = jw.fit(TIMES, model="lognormal", seed=1).summary(["mu", "mean"], intervals=BOTH, level=0.9)
    (resamples,) = refitted
    estimate, error = lognormal_mean(np.log(TIMES))
    refits, errors = lognormal_mean(np.log(samples(*resamples).time[:, : len(TIMES)]))
    expected = {"bootstrap": estimate + error * (estimate - refits) / errors, "bootstrap-percentile": refits}
    for row in rows[rows["quantity"] == "mean"].itertuples():
        ends = stats.mstats.mquantiles(expected.pop(row.interval), [0.05, 0.95], alphap=0, betap=0)
        assert np.log([row.lower, row.upper]) == pytest.approx(ends, abs=1e-7)
    assert not expected


def test_a_later_question_uses_the_same_refits(refitted):
    fit = jw.fit(TIMES, model="lognormal", seed=1)
    median = fit.interval("quantile:0.5", kind="boot-p")
    assert np.log(median) == pytest.approx(fit.interval("mu", kind="boot-p"))
    assert len(refitted) == 1


def test_a_study_refits_once_for_each_replication_that_has_a_maximum(refitted):
    study = jw.Study(
        model="exponential",
        truths={"scale": 1.0},
        schemes=["type-i units=4 time=0.3"],
        methods="maximum",
        quantities=["scale", "hazard:1"],
        intervals=BOTH,
        replications=12,
    )
    result = jw.simulate(study)
    scale, hazard = (result.select(quantity=name, interval=BOTH[1]) for name in ("scale", "hazard:1"))
    has_maximum = np.isfinite(scale["estimate"].to_numpy())
    assert 0 < has_maximum.sum() == len(refitted) < study.replications
    assert (np.isfinite(scale["lower"].to_numpy()) == has_maximum).all()
    np.testing.assert_allclose(hazard["upper"], 1 / scale["lower"])


def test_a_reports_bands_are_of_the_bootstrap_if_that_is_asked_for(refitted):
    _, _, draw = list(_pictures(jw.fit(TIMES, model="lognormal"), None, 0.95, ["bootstrap"]))[1]
    _, labels = draw(Figure().add_subplot()).get_legend_handles_labels()
    assert "95% pointwise bootstrap band" in labels
    assert len(refitted) == 1
