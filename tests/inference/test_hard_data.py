"""Expected values that are written out were computed with mpmath."""

import numpy as np
import pytest
from scipy import stats

import jaxweibull as jw
from tests import independent
from tests.independent import life_data


@pytest.mark.parametrize(
    ("data", "shape", "scale"),
    [
        (life_data([500], [(300, 1), (800, 1), (1000, 2)]), 1.854183161, 1823.102052),
        (life_data([1, 2, 3, 4, 5], [(6, 100)]), 1.215544944, 71.83222468),
        (life_data([5, 8, 12, 20], [(1, 1), (2, 1), (15, 1)]), 2.225119234, 14.74928045),
        (life_data([1.2e12, 2.3e12, 3.1e12, 4.8e12, 5.5e12, 7.9e12], [(8e12, 3)]), 1.530097362, 7.503807829e12),
        (life_data([25910, 25960, 25985, 26010, 26030, 26055, 26080], [(26080, 3)]), 447.8249167, 26068.54393),
        (jw.datasets.load("generator-fans"), 1.058446, 26296.85),
    ],
)
def test_hard_cases(data, shape, scale):
    assert jw.fit(data).parameters == pytest.approx({"shape": shape, "scale": scale}, rel=1e-6)


def test_spacings_with_ties_and_censoring():
    fit = jw.fit(life_data([2, 3, 3, 5, 5, 5, 8, 11], [(3, 2), (11, 3)]), "spacings")
    assert fit.parameters == pytest.approx({"shape": 1.322417282, "scale": 9.956352818}, rel=1e-6)


@pytest.mark.parametrize("objective", ["likelihood", "spacings"])
@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (life_data([13760], [(13467, 1), (7798, 1)]), "No failure precedes the largest time"),
        (life_data([10, 10, 10]), "No failure precedes the largest time"),
        (life_data([], [(100, 1), (300, 2)]), "No unit failed"),
    ],
)
def test_where_there_is_no_maximum_the_cause_is_named(data, cause, objective):
    fit = jw.fit(data, objective)
    assert fit.status == "does-not-exist"
    assert cause in " ".join(repr(fit).split())
    for ask in (lambda: fit.estimate("shape"), lambda: fit.interval("shape"), lambda: fit.aic):
        with pytest.raises(jw.NoEstimateError, match=cause):
            ask()


def awkward(random):
    """Any unit and shape, from two points up, with ties, early survivors, and up to a billion late ones."""
    shape, size = np.exp(random.uniform(np.log(0.05), np.log(1000))), random.choice([2, 3, 5, 12, 25])
    logs = np.log(random.exponential(size=size + 3))
    logs = np.round(logs) if random.random() < 0.3 else logs
    times = 10 ** random.uniform(-12, 15) * np.exp(logs / shape)
    counts = np.r_[random.choice([1, 1, 1, 50], size), random.choice([0, 1, 1000], 3)]
    late = random.choice([0, 1, 999 * size, 10**9]) if shape > 0.5 else 0
    return jw.LifeData([*times, times.max()], np.arange(size + 4) < size, [*counts, late])


def test_ml_exists_exactly_when_a_failure_precedes_the_largest_time_and_is_right():
    random = np.random.default_rng(0)
    for data in (awkward(random) for _ in range(300)):
        fit = jw.fit(data)
        assert (fit.status == "ok") == (data.times[data.failed].min() < data.times.max()), data.times
        if fit.status == "ok":
            np.testing.assert_allclose(list(fit.parameters.values()), independent.weibull_ml(data), rtol=1e-6)


def test_mps_converges_on_awkward_data_and_commutes_with_powers_of_time():
    random = np.random.default_rng(1)
    for data in (awkward(random) for _ in range(150)):
        if data.times[data.failed].min() < data.times.max():
            shape, scale = jw.fit(data, "spacings").parameters.values()
            root = jw.LifeData(3 * np.sqrt(data.times), data.failed, data.counts)
            expected = {"shape": 2 * shape, "scale": 3 * np.sqrt(scale)}
            assert jw.fit(root, "spacings").parameters == pytest.approx(expected, rel=1e-6)


def test_mps_is_the_maximum_under_general_censoring():
    data = life_data([5, 8, 12, 20], [(1, 1), (15, 2), (30, 4)])
    expected = independent.maximise(lambda k, s: independent.log_spacings(stats.weibull_min(k, scale=s), data), [1, 30])
    np.testing.assert_allclose(list(jw.fit(data, "spacings").parameters.values()), expected, rtol=1e-6)


@pytest.mark.parametrize("unit", [1e-12, 1e15])
def test_neither_the_unit_of_time_nor_the_order_of_rows_matters(unit):
    data = independent.FLUID
    order = np.random.default_rng(0).permutation(len(data.times))
    original = jw.compare(data)
    rescaled = jw.compare(jw.LifeData(unit * data.times[order], data.failed[order], data.counts[order]))
    factor = np.where(original["quantity"] == "scale", unit, 1)[:, None]
    columns = ["estimate", "lower", "upper"]
    np.testing.assert_allclose(rescaled[columns], original[columns] * factor, rtol=1e-7)
