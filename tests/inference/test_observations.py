"""Left and interval censoring, truncation and weights, in any mixture."""

import jax
import mpmath
import numpy as np
import pytest
from scipy import special, stats

import jaxweibull as jw
from jaxweibull.inference.problem import Problem
from jaxweibull.model.families.catalogue import FAMILIES
from jaxweibull.model.objectives import log_likelihood
from jaxweibull.model.sample import Sample, WideSpans, with_wide_spans_marked
from tests import independent

INF = np.inf
# Nelson (1982), Applied Life Data Analysis, p. 415: cracks in 167 parts, by days of service at eight inspections.
DAYS = [186, 606, 902, 1077, 1209, 1377, 1592, 1932]
CRACKS = jw.LifeData.intervals([0, *DAYS], [*DAYS, INF], [5, 16, 12, 18, 18, 2, 6, 17, 73])


def mixture(seed, size=24):
    """The columns (lower, upper, entry, until, weight) of units of every kind."""
    random = np.random.default_rng(seed)
    life, kind = 0.05 + 2 * random.weibull(1.5, size), np.arange(size) % 4
    entry = life * random.uniform(0, 0.5, size) * (random.random(size) < 0.4)
    lower = np.choose(kind, [life, 0.8 * life, entry, 0.7 * life])
    upper = np.choose(kind, [life, INF, 1.2 * life, 1.3 * life])
    until = np.where((kind != 1) & (random.random(size) < 0.4), 2 * life, INF)
    return lower, upper, entry, until, random.uniform(0.3, 2, size)


def life_data(lower, upper, entry, until, weight):
    return jw.LifeData.intervals(lower, upper, entry=entry, until=until, weights=weight)


def by_scipy(distribution, lower, upper, entry, until, weight):
    def chance(a, b):
        return np.where(a > 0, distribution.sf(a), 1) - distribution.sf(b)

    with np.errstate(all="ignore"):
        seen = np.where(lower == upper, distribution.pdf(lower), chance(lower, upper))
        return np.log(seen / chance(entry, until)) @ weight


def ours(name, values, data):
    family = FAMILIES[name]
    with jax.enable_x64():
        return float(jax.jit(lambda sample: log_likelihood(family, family.point(values), sample))(Sample.of_data(data)))


@pytest.mark.parametrize(
    ("name", "values", "distribution"),
    [
        ("weibull", {"shape": 1.7, "scale": 2.2}, stats.weibull_min(1.7, scale=2.2)),
        ("weibull3", {"shape": 1.7, "scale": 2.2, "location": 0.03}, stats.weibull_min(1.7, 0.03, 2.2)),
        ("lognormal", {"mu": 0.3, "sigma": 0.8}, stats.lognorm(0.8, scale=np.exp(0.3))),
        ("normal", {"mu": 2.0, "sigma": 1.1}, stats.norm(2, 1.1)),
        ("gamma", {"shape": 2.5, "scale": 0.9}, stats.gamma(2.5, scale=0.9)),
        ("generalised-exponential", {"shape": 2.5, "scale": 1.2}, stats.exponweib(2.5, 1, scale=1.2)),
    ],
)
def test_every_familys_likelihood_is_scipys(name, values, distribution):
    columns = mixture(0)
    assert ours(name, values, life_data(*columns)) == pytest.approx(by_scipy(distribution, *columns), rel=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["weibull", "lognormal"])
def test_narrow_intervals_and_far_tails_keep_their_digits(name):
    values = {"shape": 3.0, "scale": 1.0} if name == "weibull" else {"mu": 0.0, "sigma": 0.1}

    def survival(t):
        t = mpmath.mpf(t)
        return mpmath.exp(-(t**3)) if name == "weibull" else mpmath.erfc(mpmath.log(t) * 10 / mpmath.sqrt(2)) / 2

    with mpmath.workdps(600):
        for lower, upper in [(1, 1 + 1e-13), (1, 1 + 1e-4), (0.02, 0.021), (0, 0.02), (30, 31), (30, 30 + 1e-9)]:
            exact = mpmath.log(survival(lower) - survival(upper))
            assert ours(name, values, jw.LifeData.intervals([lower], [upper])) == pytest.approx(float(exact), rel=1e-9)


def test_the_cracks_match_the_published_fit():
    """The values are those of R's survreg."""
    fit = jw.fit(CRACKS)
    assert fit.parameters == pytest.approx({"shape": 1.484768, "scale": 2182.004}, rel=1e-6)
    assert fit.standard_errors == pytest.approx({"shape": 0.1464858, "scale": 162.3994}, rel=1e-6)
    assert fit.log_likelihood == pytest.approx(-309.6312, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_the_maximum_of_a_mixture_is_scipys(seed):
    columns = mixture(seed)
    best = independent.maximise(lambda k, s: by_scipy(stats.weibull_min(k, scale=s), *columns), [1.5, 2])
    assert list(jw.fit(life_data(*columns)).parameters.values()) == pytest.approx(best, rel=1e-6)


@pytest.mark.slow
def test_the_posterior_of_a_mixture_is_a_dense_grids():
    lower, upper, entry, until, weight = columns = mixture(0)
    x, w = special.roots_legendre(500)
    shapes, scales = (low * (high / low) ** ((x + 1) / 2) for low, high in ((1e-4, 5), (1e-8, 30)))
    k, s = shapes[:, None, None], scales[None, :, None]

    def log_chance(a, b):
        return np.log(-np.expm1((a / s) ** k - (b / s) ** k)) - (a / s) ** k

    with np.errstate(all="ignore"):
        seen = np.where(lower == upper, stats.weibull_min(k, scale=s).logpdf(lower), log_chance(lower, upper))
    logs = (seen - log_chance(entry, until)) @ weight + (independent.log_gammas(k, s) + np.log(k * s))[..., 0]
    mass = special.softmax(logs + np.log(np.outer(w, w)))
    rows = jw.compare(life_data(*columns), "quadrature", prior=independent.GAMMAS)
    assert list(rows["status"]) == ["ok", "ok"]
    assert list(rows["estimate"]) == pytest.approx([(mass * each[..., 0]).sum() for each in (k, s)], rel=1e-6)


@pytest.mark.parametrize(
    ("lower", "upper", "cause"),
    [
        ([0, 0, 0], [1, 2, 3], "Every unit had failed"),
        ([1, 2, 0], [3, 4, 5], "one and the same age"),
        ([0, 2], [2, INF], "one and the same age"),
        ([0, 5], [1, INF], "no maximum"),
    ],
)
def test_data_with_no_maximum_say_why(lower, upper, cause):
    fit = jw.fit(jw.LifeData.intervals(lower, upper, [3] * len(lower)))
    assert fit.status == "does-not-exist"
    assert cause in fit.note


def test_ordinary_data_hold_nothing_extra_however_they_are_given():
    data = jw.LifeData.intervals([1, 2, 3], [1, 2, INF], entry=[0, 0, 0], until=[INF] * 3, weights=[1, 2, 1])
    assert data == jw.LifeData([1, 2, 3], [1, 1, 0], [1, 2, 1])
    assert Sample.of_data(data).extras is None


def test_what_has_no_meaning_is_refused_by_name():
    for ask in (lambda: jw.fit(CRACKS, "spacings"), lambda: jw.compare(CRACKS, objectives="spacings")):
        with pytest.raises(jw.InputError, match=r"product of spacings .* interval censoring"):
            ask()
    with pytest.raises(jw.InputError, match="Pivotal"):
        jw.fit(CRACKS).interval("shape", kind="pivotal")
    tests = jw.fit(CRACKS).goodness_of_fit().set_index("statistic")
    assert "not defined for data with left or interval censoring" in tests["note"]["anderson-darling"]


@pytest.mark.slow
def test_every_method_and_interval_takes_inspected_units():
    methods = ["maximum", "map", "lindley", "lindley-posterior", "tierney-kadane", "auto", "nuts", "quadrature"]
    rows = jw.compare(CRACKS, methods, quantities="shape", intervals=["profile", "wald", "bootstrap", "hdi"])
    assert set(rows["status"]) == {"ok"}
    assert (rows["gap"].dropna().abs() < 0.05).all()
    ends = rows.dropna(subset="lower")
    assert set(ends["interval"]) == {"profile", "wald", "bootstrap", "hdi"}
    np.testing.assert_allclose(ends[["lower", "upper"]] - [1.484768] * 2, [[-0.28, 0.3]] * len(ends), atol=0.05)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "distribution", "start"),
    [
        ("lognormal", lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)), [0.5, 0.7]),
        ("gamma", lambda shape, scale: stats.gamma(shape, scale=scale), [2, 1]),
        ("normal", stats.norm, [2, 1]),
    ],
)
def test_other_families_fit_a_mixture(model, distribution, start):
    columns = mixture(1)
    best = independent.maximise(lambda *values: by_scipy(distribution(*values), *columns), start)
    assert list(jw.fit(life_data(*columns), model=model).parameters.values()) == pytest.approx(best, rel=1e-5)


@pytest.mark.slow
def test_an_infinite_mean_is_not_ok_for_inspected_units():
    """Under Jeffreys' prior the scale has no posterior mean, since the shape can be small."""
    data = jw.LifeData.intervals([0, 1, 2, 3], [1, 2, 3, INF], [1, 1, 1, 5])
    rows = jw.compare(data, ["lindley", "quadrature", "auto"], prior="jeffreys:0.5", quantities="scale")
    assert "ok" not in set(rows["status"])


@pytest.mark.slow
@pytest.mark.parametrize("width", [0.3, 1e-9])
def test_a_fit_leaves_out_the_rule_for_narrow_intervals_only_where_there_is_none(width):
    lower = np.array([0.5, 0.9, 1.4, 2.0, 3.1])
    upper = lower + np.array([0.3, 0.3, width, 0.3, 0.3])
    fitted = jw.fit(jw.LifeData.intervals(lower, upper), model="lognormal")
    assert isinstance(with_wide_spans_marked(Sample.of_data(fitted.data)).intervals, WideSpans) == (width > 0.1)
    mu, sigma = fitted.parameters.values()
    with mpmath.workdps(40):
        below = np.vectorize(lambda time: mpmath.ncdf(mpmath.log(time), mu, sigma))
        expected = float(sum(map(mpmath.log, below(upper) - below(lower))))
    assert fitted.log_likelihood == pytest.approx(expected, rel=1e-10)
    assert fitted._analysis.mode(Problem.maximum).peak.height == pytest.approx(expected, rel=1e-8)
