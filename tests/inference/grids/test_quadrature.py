import numpy as np
import pytest
from scipy import optimize, special, stats

import jaxweibull as jw
from jaxweibull.engine.sources import samples
from jaxweibull.inference.methods import quadrature
from jaxweibull.studies.blocks import Simulator
from tests import independent
from tests.independent import FLUID, GAMMAS, life_data

SCHEMES = [(0, 0, 17), (0, 0, 0), (5, 0, 0, 0, 0), (1,) * 12, (0,) * 199 + (50,)]
SAMPLES = [independent.life_test(np.random.default_rng(seed), scheme) for seed, scheme in enumerate(SCHEMES)]


@pytest.mark.parametrize("data", [*SAMPLES, life_data([0.5, 0.8], [(0.1, 3), (1.0, 40)])], ids=str)
def test_means_match_a_dense_grid(data):
    limits = {"shapes": (0.7, 3), "scales": (1, 2.5)} if data.failures > 100 else {}
    shape, scale, weight = independent.dense_posterior(data, independent.log_gammas, **limits)
    post = jw.posterior(data, GAMMAS)
    with np.errstate(over="ignore"):
        values = {"shape": shape, "scale": scale, "reliability:1": np.exp(-(scale**-shape))}
    for quantity, value in values.items():
        assert post.estimate(quantity) == pytest.approx((weight * value).sum(), rel=1e-6)


@pytest.mark.slow
def test_a_bounded_prior_that_excludes_the_maximum_is_no_error():
    prior = {"shape": "uniform(1.5, 4)", "scale": "gamma(1.2, rate=0.1)"}
    rows = jw.compare(FLUID, ["lindley", "quadrature"], prior=prior, quantities="shape")
    shape, _, weight = independent.dense_posterior(FLUID, lambda k, s: 0.2 * np.log(s) - 0.1 * s, (1.5, 4), (0.5, 300))
    assert list(rows["status"]) == ["out-of-range", "ok"]
    assert rows["estimate"][1] == pytest.approx((weight * shape).sum(), rel=1e-6)
    assert 1.5 < rows["lower"][1] < rows["upper"][1] < 4


KNOWN = {"fix": {"shape": 1.3}, "prior": {"theta": "inverse-gamma(2, scale=3)"}}
A, B = FLUID.failures + 2, FLUID.counts @ FLUID.times**1.3 + 3


@pytest.mark.parametrize("method", ["closed-form", "quadrature", "nuts"])
def test_a_known_shape_has_closed_forms(method):
    expected = {
        ("theta", "squared"): B / (A - 1),
        ("reliability:2", "squared"): (1 + 2**1.3 / B) ** -A,
        ("theta", "entropy:1"): B / A,
        ("theta", "relative-linex:-1"): B * np.expm1(1 / (A + 1)),
    }
    if method != "closed-form":
        laplace = 2 * (0.1 * B) ** (A / 2) * special.kv(A, 2 * np.sqrt(0.1 * B)) / special.gamma(A)
        expected["theta", "linex:0.1"] = -np.log(laplace) / 0.1
        expected["theta", "absolute"] = stats.invgamma(A, scale=B).median()
    post = jw.posterior(FLUID, method=method, **KNOWN)
    for (quantity, loss), value in expected.items():
        row = post.summary(quantity, loss).iloc[0]
        assert row["status"] == "ok"
        assert abs(row["estimate"] - value) <= (4 * row["mcse"] if method == "nuts" else 1e-7 * value)


def test_generalised_ml_of_a_known_shape():
    assert jw.posterior(FLUID, method="map", **KNOWN).estimate("theta") == pytest.approx(B / (A + 1), rel=1e-8)


def test_credible_intervals_match_the_inverse_gamma():
    post, exact = jw.posterior(FLUID, **KNOWN), stats.invgamma(A, scale=B)
    assert post.interval("theta", 0.9) == pytest.approx(exact.interval(0.9), rel=1e-6)
    below = optimize.brentq(lambda p: np.diff(exact.logpdf(exact.ppf([p, p + 0.9])))[0], 1e-6, 0.09, xtol=1e-14)
    assert post.interval("theta", 0.9, "hdi") == pytest.approx(exact.ppf([below, below + 0.9]), rel=1e-5)


def test_two_parameter_intervals_hold_their_probability():
    post = jw.posterior(FLUID, GAMMAS)
    lower, upper = post.interval("shape")

    def mass(low, high):
        x, w = special.roots_legendre(200)
        shape, scale = np.meshgrid(low + (high - low) * (x + 1) / 2, 20 * (x + 1), indexing="ij")
        logs = independent.weibull_log_likelihood(FLUID, shape, scale) + independent.log_gammas(shape, scale)
        return (high - low) * w @ np.exp(logs) @ w

    parts = np.array([mass(0, lower), mass(lower, upper), mass(upper, 6)])
    np.testing.assert_allclose(parts / parts.sum(), [0.025, 0.95, 0.025], atol=1e-6)


@pytest.mark.slow
def test_a_studys_medians_are_right_without_its_finest_grids(monkeypatch):
    """Under flat priors on a normal's mu and log sigma, they follow from the chi-square and the noncentral t."""
    count = 30
    study = jw.Study(
        model="lognormal",
        truths={"mu": 1, "sigma": 0.75},
        schemes=f"0*{count}",
        replications=40,
        methods="quadrature",
        losses="absolute",
        prior={"mu": "normal(0, 1000)", "sigma": "power(-1)"},
        quantities=["mu", "sigma", "quantile:0.1"],
    )
    monkeypatch.setitem(quadrature._FOR_MANY, 2, quadrature._FOR_MANY[2][:3])
    found = jw.simulate(study).estimates.isel(design=0)
    assert (found["status"] == "ok").all()

    batch = Simulator(study).estimation(0).samples
    logs = np.log(samples(batch.source, batch.stream_key, np.arange(40)).time[:, :count])
    mean, sd = logs.mean(axis=1), logs.std(axis=1, ddof=1)
    sigma = sd * np.sqrt((count - 1) / stats.chi2.median(count - 1))
    quantile = np.exp(mean + sd * stats.nct.median(count - 1, stats.norm.ppf(0.1) * count**0.5) / count**0.5)
    np.testing.assert_allclose(found["estimate"], np.transpose([mean, sigma, quantile]), rtol=1e-4)


def share_of_hazards_below(times, value, age):
    """For a lognormal under flat priors on mu and log sigma. Given sigma, the hazard falls with a normal mu."""
    logs = np.log(times)
    count = len(logs)
    sigma = logs.std() * np.sqrt(count / stats.chi2.ppf((np.arange(20_000) + 0.5) / 20_000, count - 1))
    z = np.linspace(-30, 30, 60_001)
    z_at_value = np.interp(np.log(value * sigma * age), stats.norm.logpdf(z) - stats.norm.logsf(z), z)
    return stats.norm.sf(np.log(age) - sigma * z_at_value, logs.mean(), sigma / np.sqrt(count)).mean()


@pytest.mark.slow
def test_a_studys_interval_is_right_for_a_quantity_that_turns_along_each_axis():
    """The lognormal's hazard near its first quintile hardly changes with sigma."""
    study = jw.Study(
        model="lognormal",
        truths={"mu": 1, "sigma": 0.75},
        schemes="0*12",
        replications=40,
        methods="quadrature",
        prior={"mu": "normal(0, 1000)", "sigma": "power(-1)"},
        quantities="hazard:1.5",
        level=0.95,
    )
    found = jw.simulate(study).estimates.squeeze()
    batch = Simulator(study).estimation(0).samples
    drawn = samples(batch.source, batch.stream_key, np.arange(40)).time[:, :12]
    for end, share in (("lower", 0.025), ("upper", 0.975)):
        shares = [share_of_hazards_below(times, x, 1.5) for times, x in zip(drawn, found[end].values, strict=True)]
        np.testing.assert_allclose(shares, share, atol=2e-4)


@pytest.mark.slow
def test_a_studys_grid_reaches_along_the_tail_of_a_parameter_with_a_finite_range(monkeypatch):
    family = jw.Family("geometric", {"p": [0, 1], "b": "rate"}, cdf="(1 - exp(-b*t)) / (1 - p*exp(-b*t))")
    prior = {"p": "uniform(0, 1)", "b": "gamma(2, rate=2)"}
    study = jw.Study(
        model=family, truths={"p": 0.4, "b": 1}, schemes="0*20", methods="quadrature", prior=prior, replications=16
    )
    monkeypatch.setitem(quadrature._FOR_MANY, 2, quadrature._FOR_MANY[2][:-1])  # the finest grid must not be needed
    found = jw.simulate(study).estimates.isel(design=0)
    assert (found["status"] == "ok").all()

    batch = Simulator(study).estimation(0).samples
    nodes, weights = special.roots_sh_legendre(300)
    p, b = nodes[:, None], 8 * nodes
    for replication, times in enumerate(samples(batch.source, batch.stream_key, np.arange(16)).time[:, :20]):
        falls = np.exp(-b * times[:, None, None])
        density = np.prod(b * (1 - p) * falls / (1 - p * falls) ** 2, axis=0) * b * np.exp(-2 * b)
        mass = density * np.outer(weights, weights)
        means = [(mass * each).sum() / mass.sum() for each in (p, b)]
        np.testing.assert_allclose(found["estimate"][replication], means, rtol=1e-5)
