"""The two bootstrap intervals, against refits in closed form, and the sharing of their refits."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import optimize, stats

import jaxweibull as jw
from jaxweibull.engine.intervals import bootstrap_refits
from jaxweibull.engine.sources import samples
from jaxweibull.report.page import _pictures

BOTH = ["bootstrap", "bootstrap-percentile"]
TIMES = np.exp(np.random.default_rng(3).normal(1.0, 0.6, 12))


@pytest.fixture
def refitted(monkeypatch):
    """The source, the stream's key and the indices of each call that refits, and whether it took the nearest peak."""
    calls = []
    refit = bootstrap_refits.refit

    def recorded(model, objective, fit, *resamples, **options):
        calls.append((*resamples, options["nearest"]))
        return refit(model, objective, fit, *resamples, **options)

    monkeypatch.setattr(bootstrap_refits, "refit", recorded)
    return calls


def lognormal_mean(logs):
    """The log of the ML mean of each complete sample, and its standard error."""
    variance = logs.var(axis=-1)
    return logs.mean(axis=-1) + variance / 2, np.sqrt((variance + variance**2 / 2) / logs.shape[-1])


def test_both_kinds_match_closed_form_refits_to_the_same_resamples(refitted):
    rows = jw.fit(TIMES, model="lognormal", seed=1).summary(["mu", "mean"], intervals=BOTH, level=0.9)
    ((*resamples, _),) = refitted
    estimate, error = lognormal_mean(np.log(TIMES))
    means, errors = lognormal_mean(np.log(samples(*resamples).time[:, : len(TIMES)]))
    expected = {"bootstrap": estimate + error * (estimate - means) / errors, "bootstrap-percentile": means}
    for row in rows[rows["quantity"] == "mean"].itertuples():
        ends = stats.mstats.mquantiles(expected.pop(row.interval), [0.05, 0.95], alphap=0, betap=0)
        assert np.log([row.lower, row.upper]) == pytest.approx(ends, abs=1e-7)
    assert not expected


def exponential_mps_rate(times, counts):
    """The root of the slope of the log spacings. Of each tie, all but the first count by their density."""
    times, ties = times[counts > 0], counts[counts > 0] - 1
    before = np.r_[0, times[:-1]]

    def slope(rate):
        return np.sum((times - before) / np.expm1(rate * (times - before)) - before + ties * (1 / rate - times))

    return optimize.brentq(lambda rate: slope(rate) - times[-1], 1e-3, 10)


@pytest.mark.slow
def test_the_spacings_of_two_groups_match_refits_to_the_same_resamples(refitted):
    frame = pd.DataFrame({"time": TIMES * np.tile([1, 3], 6), "lot": [*"ab"] * 6})
    fit = jw.fit(frame, "spacings", model="exponential", by="lot", seed=1)
    found = fit.interval("stress-strength:b,a", level=0.9, kind="bootstrap-percentile")
    ((*resamples, _),) = refitted
    groups = samples(*resamples).given
    a, b = (np.array(list(map(exponential_mps_rate, each.time, each.weights.failed))) for each in groups)
    assert found == pytest.approx(stats.mstats.mquantiles(a / (a + b), [0.05, 0.95], alphap=0, betap=0), abs=1e-6)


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


def took_the_nearest_peak(calls):
    """For each of a study's replications, and not for its pilot."""
    return [nearest for *_, indices, nearest in calls if len(indices) == 999]


@pytest.mark.slow
def test_a_study_skips_the_survey_of_a_formula_whose_pilot_has_no_other_peak(refitted):
    study = jw.Study(truths={"shape": 2, "scale": 3}, schemes="1*10", methods="maximum", intervals=BOTH, replications=3)
    formula = jw.Family("own", {"shape": "positive", "scale": "scale"}, cdf="1 - exp(-(t/scale)^shape)")
    found = jw.simulate(study.replace(model=formula)).estimates
    assert took_the_nearest_peak(refitted) == [True] * 3
    expected = jw.simulate(study).estimates
    for end in ("lower", "upper"):
        np.testing.assert_allclose(found[end], expected[end], rtol=1e-6)


@pytest.mark.slow
def test_a_study_surveys_every_refit_if_its_pilot_has_other_peaks(refitted):
    """About one sample in sixty from a transmuted exponential has a higher peak than the nearest."""
    formula = jw.Family("transmuted", {"p": (-1, 1), "b": "rate"}, survival="(1 - p)*exp(-b*t) + p*exp(-2*b*t)")
    truth = {"p": -0.3, "b": 1}
    settings = {"schemes": "1*10,0*10", "methods": "maximum", "intervals": "boot-p", "replications": 1}
    jw.simulate(jw.Study(model=formula, truths=truth, **settings))
    assert took_the_nearest_peak(refitted) == [False]


def test_a_reports_bands_are_of_the_bootstrap_if_that_is_asked_for(refitted):
    _, _, draw = list(_pictures(jw.fit(TIMES, model="lognormal"), None, 0.95, ["Boot-t"]))[1]
    _, labels = draw(Figure().add_subplot()).get_legend_handles_labels()
    assert "95% pointwise bootstrap band" in labels
    assert len(refitted) == 1
