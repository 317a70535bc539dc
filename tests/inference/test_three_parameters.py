import numpy as np
import pytest
from scipy import stats

import jaxweibull as jw
from tests import figures, independent
from tests.marks import slow

PRIOR = {"shape": "power(-1)", "theta": "gamma(1, rate=1)", "location": "power(0)"}
AIR_CONDITIONING = [74, 57, 48, 29, 502, 12, 70, 21, 29, 386, 59, 27, 153, 26, 326]  # Proschan (1963)
LEFT_SKEWED = [0.21, 0.48, 0.58, 0.64, 0.68, 0.7, 0.72, 0.74, 0.75, 0.77, 0.79, 0.82]


@pytest.mark.parametrize("method", ["maximum", "lindley", *slow("quadrature", "nuts", "tierney-kadane")])
def test_the_reference_sample(method):
    data = jw.LifeData.progressive(figures.THREE_PARAMETER_TIMES, "10,0*39")
    settings = {"model": "weibull3", "prior": PRIOR, "quantities": ["shape", "theta", "location"]}
    rows = jw.compare(data, method, intervals="wald" if method == "maximum" else None, **settings)
    expected = np.array(figures.THREE_PARAMETER.get(method, figures.THREE_PARAMETER["quadrature"]))
    relative = {"quadrature": 1e-4, "tierney-kadane": 0.02}.get(method, 1e-6)
    assert set(rows["status"]) == {"ok"}
    assert (abs(rows["estimate"] - expected) <= (4 * rows["mcse"] if method == "nuts" else relative * expected)).all()


def test_lockhart_and_stephens():
    fit = jw.fit(jw.datasets.load("lockhart-stephens"), model="weibull3")
    assert fit.parameters == pytest.approx({"shape": 2.375469, "scale": 78.24005, "location": 99.01091}, rel=1e-6)


def test_the_location_runs_onto_the_first_failure_but_spacings_have_a_maximum():
    fit = jw.fit(AIR_CONDITIONING, model="weibull3")
    assert fit.status == "does-not-exist"
    assert "onto the first failure" in fit.note
    assert "MPS" in fit.note
    expected = {"shape": 0.6354060434, "scale": 95.39444818, "location": 10.32550399}
    assert jw.fit(AIR_CONDITIONING, "spacings", model="weibull3").parameters == pytest.approx(expected, rel=1e-6)


def test_the_location_runs_to_minus_infinity_unless_it_is_held_at_zero():
    assert "minus infinity" in jw.fit(LEFT_SKEWED, model="weibull3").note
    shape, scale = independent.weibull_ml(jw.LifeData(LEFT_SKEWED))
    held = jw.fit(LEFT_SKEWED, model="weibull3:nonnegative").parameters
    assert held == pytest.approx({"shape": shape, "scale": scale, "location": 0}, rel=1e-6, abs=1e-7)


def profile_of_the_location(data, gaps):
    """The greatest log-likelihood at each gap below the first failure, by bisecting the score of the shape."""
    ages = data.times - data.times[0] + gaps[:, None]
    logs = np.log(ages / ages[:, -1:])
    failures = data.counts * data.failed
    low, high = np.full((len(gaps), 1), -10.0), np.full((len(gaps), 1), 20.0)
    for _ in range(60):
        middle = (low + high) / 2
        shape = np.exp(middle)
        powers = data.counts * np.exp(shape * logs)
        score = 1 / shape[:, 0] + logs @ failures / data.failures - (powers * logs).sum(axis=1) / powers.sum(axis=1)
        low, high = np.where(score[:, None] > 0, (middle, high), (low, middle))
    scale = ages[:, -1:] * (powers.sum(axis=1, keepdims=True) / data.failures) ** (1 / shape)
    z = shape * np.log(ages / scale)
    return (np.log(shape / ages) + z) @ failures - np.exp(z) @ data.counts


def test_each_outcome_agrees_with_a_scan_of_the_profile():
    random, outcomes = np.random.default_rng(0), set()
    for _ in range(120):
        size = random.choice([6, 10, 25])
        data = independent.life_test(random, (0,) * (size - 1) + (random.choice([0, 10]),), random.uniform(0.8, 6))
        first, gaps = data.times[0], np.ptp(data.times) * np.geomspace(1e-5, 3e3, 120)
        profile = profile_of_the_location(data, gaps)
        rising = np.diff(profile) > 0
        peaks = np.flatnonzero(rising[:-1] & ~rising[1:])
        fit = jw.fit(data, model="weibull3")
        outcomes.add(fit.note)
        if len(peaks):
            assert gaps[peaks[-1]] < first - fit.estimate("location") < gaps[peaks[-1] + 2]
        elif rising[-1] and profile[0] > profile[-1]:  # it climbs to both ends, so either cause is true
            assert "There is no interior maximum" in fit.note
        else:
            assert ("minus infinity" if rising[-1] else "onto the first failure") in fit.note
    assert len(outcomes) == 3


def test_a_profile_whose_interior_peak_vanishes_inside_the_interval_is_unbounded():
    early = [1.2693, 1.2708, 1.5018, 1.5152, 1.5252, 1.537, 1.6415, 1.7244, 1.768, 1.7842]
    times = np.r_[early, 1.8189, 1.951, 1.9963, 2.0151, 2.0869, 2.104, 2.206, 2.2655, 2.3655, 3.1328]
    fit = jw.fit(times, model="weibull3")
    # At a scale of 0.49 the likelihood rises all the way to the first failure, and never falls as far as the end.
    shapes, gaps = np.linspace(0.5, 2, 600)[:, None, None], np.geomspace(0.01, 1e-8, 40)[:, None]
    profile = stats.weibull_min.logpdf(times, shapes, times[0] - gaps, 0.49).sum(axis=-1).max(axis=0)
    assert (np.diff(profile) > -1e-4).all() and profile[0] > fit.log_likelihood - 1.96**2 / 2
    row = fit.summary("scale").iloc[0]
    assert row["lower"] == 0 and "do not bound" in row["note"]
