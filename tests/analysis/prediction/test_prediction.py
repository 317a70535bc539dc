import jax.numpy as jnp
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import jaxweibull as jw
from jaxweibull.analysis.prediction import counts
from jaxweibull.analysis.prediction.counts import Count
from jaxweibull.analysis.prediction.parameter_sets import ParameterSets
from jaxweibull.analysis.prediction.times import Failure
from jaxweibull.model.families.catalogue import parse_model

FLUID = jw.datasets.load("insulating-fluid")
EXPONENTIAL = {"fix": {"shape": 1}, "prior": {"theta": "power(-1)"}}


def fleet(failures, ages, units):
    return jw.LifeData([*failures, *ages], [1] * len(failures) + [0] * len(ages), [1] * len(failures) + units)


@pytest.mark.slow
def test_the_bearing_cage(command, tmp_path):
    """The data of Abernethy, Breneman, Medlin and Reinman (1983), and Meeker and Escobar's (1998) prediction."""
    units = [288, 148, 124, 111, 106, 99, 110, 114, 119, 127, 123, 93, 47, 41, 27, 11, 6, 1, 2]
    data = fleet([230, 334, 423, 990, 1009, 1510], [*range(50, 1700, 100), 1850, 2050], units)
    pd.DataFrame({"time": data.times, "status": 1 * data.failed, "count": data.counts}).to_csv(tmp_path / "cage.csv")
    done = command("predict", tmp_path / "cage.csv", "--horizon", 300, "--format", "json", "--plot", tmp_path / "a.png")
    ml, bayes = done.json["rows"]
    assert (ml["quantity"], ml["units"], ml["estimate"]) == ("failures:300", 1697, pytest.approx(5.058209, rel=1e-6))
    plain = stats.poisson(ml["estimate"]).interval(0.95)
    assert ml["lower"] <= plain[0] and ml["upper"] > plain[1] and bayes["lower"] < 5 < bayes["upper"]
    assert (tmp_path / "a.png").stat().st_size > 10_000
    refused = command("predict", tmp_path / "cage.csv", "--horizon", 9, "--by", "status", "--plot", tmp_path / "b.png")
    assert "does not go with --by" in refused.err and not refused.out


@pytest.mark.slow
def test_rare_failures_in_a_young_fleet():
    data = fleet([130, 260, 345, 430, 505, 560, 640, 700], [120, 300, 480, 660, 750], [9000, 8000, 7000, 6000, 4000])
    ml, bayes = jw.predict(data, 90)["estimate"]
    assert ml == pytest.approx(3.527745, rel=1e-6) and bayes == pytest.approx(ml, rel=0.15)


def test_a_units_conditional_reliability_and_remaining_life():
    data = fleet([310, 540, 720, 865, 1020, 1290, 1480], [600, 900, 1500], [1, 2, 2])
    wanted = ["conditional-reliability:900,1200", "remaining-life:900"]
    rows = jw.compare(data, ["maximum", "lindley", "quadrature"], quantities=wanted, intervals="wald")
    assert list(rows["estimate"][:2]) == pytest.approx([0.6845881, 566.2387], rel=1e-6)
    assert list(rows["status"][2:]) == ["ok", "formal", "ok", "does-not-exist"]
    with pytest.raises(jw.InputError, match="then the later age"):
        jw.fit(data).estimate("conditional-reliability:900,300")


@pytest.mark.parametrize(
    ("powers", "means", "late"),
    [
        ((0, -2), [115.89507, 130.71174, 159.84657], 0.014378132),
        ((-1, -1), [117.29422, 134.13574, 167.18837], 0.023866325),
    ],
)
@pytest.mark.slow
def test_the_last_three_bearings(powers, means, late):
    """The example GenExponential_Cen_Ex of MultiBUGS, with flat and log-flat priors on the shape and on 1 / scale."""
    times = [17.88, 28.92, 33, 41.52, 42.12, 45.6, 48.8, 51.84, 51.96, 54.12, 55.56, 67.8, 68.64, 68.64, 68.88, 84.12]
    data = jw.LifeData.progressive([*times, 93.12, 98.64, 105.12, 105.84], "0*19,3")
    prior = {"shape": f"power({powers[0]}, low=0.001, high=20)", "scale": f"power({powers[1]}, low=0.05, high=1000)"}
    settings = {"model": "generalised-exponential", "prior": prior, "methods": "quadrature"}
    rows = jw.predict(data, 150.2 - 105.84, withdrawn=True, **settings)
    assert list(rows["estimate"][1:]) == pytest.approx(means, rel=1e-6) and set(rows["status"]) == {"ok"}
    assert list(rows["stage"][1:]) == [20] * 3 and 1 - rows["chance_of_any"][0] == pytest.approx(late, rel=1e-5)


@pytest.mark.slow
def test_exponential_lives_have_closed_forms():
    """With m failures and total time S, the next of n failures is Lomax(m, S / n): as a posterior, and as a pivot."""
    total, methods = FLUID.times @ FLUID.counts, ["maximum", "quadrature", "nuts"]
    rows = jw.predict(FLUID, 3, withdrawn=True, future=4, order=1, methods=methods, level=0.8, seed=1, **EXPONENTIAL)
    assert list(rows["stage"].dropna()[::3]) == [3, 5, 8]
    for row in rows[3:].itertuples():
        wait, close = stats.lomax(8, scale=total / row.units), 1e-6 if row.method == "quadrature" else 0.04
        assert (row.lower - row.age, row.upper - row.age) == pytest.approx(wait.interval(0.8), rel=close)
        assert row.estimate - row.age == pytest.approx(wait.mean() * (7 / 8 if row.method == "maximum" else 1), close)
    rate = stats.gamma(8, scale=1 / total)
    at_most = integrate.quad_vec(lambda x: stats.binom(11, -np.expm1(-3 * x)).cdf(np.arange(12)) * rate.pdf(x), 0, 1)[0]
    assert tuple(rows[["lower", "upper"]].iloc[0]) == tuple(np.searchsorted(at_most, [0.1, 0.9]))
    assert tuple(rows[["lower", "median", "upper"]].iloc[1]) == tuple(np.searchsorted(at_most, [0.1, 0.5, 0.9]))


@pytest.mark.parametrize(("order", "units"), [(1, 1), (7, 10), (10, 10), (500, 10**6)])
def test_a_future_failure_under_the_fit(order, units):
    (row,) = jw.predict(FLUID, future=units, order=order, methods="maximum").itertuples()
    shape, scale = jw.fit(FLUID).parameters.values()
    life, share = stats.weibull_min(shape, scale=scale), stats.beta(order, units - order + 1)
    mean = integrate.quad(lambda u: life.ppf(share.ppf(u)), 0, 1, epsabs=0, epsrel=1e-8, limit=200)[0]
    assert (row.estimate, row.median) == pytest.approx((mean, life.ppf(share.median())), rel=1e-6)


def test_an_infinite_predictive_mean_leaves_the_median_and_the_interval():
    (row,) = jw.predict(jw.LifeData.progressive([2.0], [3]), future=1, methods="quadrature", **EXPONENTIAL).itertuples()
    assert row.status == "does-not-exist" and np.isnan(row.estimate) and "Use the median" in row.note
    assert (row.lower, row.median, row.upper) == pytest.approx(stats.lomax(1, scale=8).ppf([0.025, 0.5, 0.975]), 1e-5)


def test_an_overflow_is_certain_failure_and_an_undefined_hazard_has_a_status():
    def cumulative(t, a):
        return a * jnp.expm1(t / 4) * jnp.where((t > 500) & (t < 600), jnp.nan, 1)

    family = jw.Family("gap", {"a": "positive"}, cumulative, inverse=lambda h, a: 4 * jnp.log1p(h / a))
    near, undefined, far = jw.predict(FLUID, [1, 550, 1e4], model=family, methods="maximum").itertuples()
    ages, units = FLUID.times[~FLUID.failed], FLUID.counts[~FLUID.failed]
    rises = 8 / (np.expm1(FLUID.times / 4) @ FLUID.counts) * np.exp(ages / 4) * np.expm1(1 / 4)
    assert near.estimate == pytest.approx(-np.expm1(-rises) @ units) and (far.estimate, far.status) == (11, "ok")
    assert undefined.status == "does-not-exist" and "undefined" in undefined.note
    assert np.isnan([undefined.estimate, undefined.lower, undefined.upper]).all()


def test_a_time_that_underflows_or_overflows_at_some_points():
    shapes = np.array([1e-4, 1, 2])
    sets = ParameterSets(
        parse_model("weibull"), {"shape": np.log(shapes), "scale": np.zeros(3)}, np.array([0.1, 0.5, 0.4])
    )
    time = Failure(1, 1).quantile(sets, 0.1)
    assert stats.weibull_min(shapes).cdf(time) @ sets.weight == pytest.approx(0.1)
    assert Failure(1, 1).quantile(sets, 0.99) == np.inf


def test_each_group_has_its_own_prior_and_known_values():
    own = pd.DataFrame({"time": FLUID.times, "status": 1 * FLUID.failed, "count": FLUID.counts})
    frame = pd.concat([own.assign(lot="a"), own.assign(lot="b"), own.assign(lot="c", status=1)])
    given = {"fix": {"shape": 1, "shape:b": 2}, "prior": {"theta": "power(-1)", "theta:b": "power(-3)"}}
    rows = jw.predict(frame, iter([3]), by="lot", methods="quadrature", **given)
    ages, units = FLUID.times[~FLUID.failed], FLUID.counts[~FLUID.failed]
    rises = [((ages + 3) ** k - ages**k) / (FLUID.times**k @ FLUID.counts) for k in (1, 2)]
    wanted = [(1 - (1 + rise) ** -m) @ units for rise, m in zip(rises, (8, 10), strict=True)]
    assert list(rows["group"]) == ["a", "b"] and list(rows["estimate"]) == pytest.approx(wanted, rel=1e-6)
    assert rows.attrs["remarks"] == ["The group c has no survivors to predict."]
    assert rows.attrs["model"] == "a: weibull with shape = 1; b: weibull with shape = 2"
    assert rows.attrs["prior"] == "for a, theta ~ power(-1); for b, theta ~ power(-3)"


@pytest.mark.slow
def test_with_no_failure_only_the_posterior_predicts():
    rows = jw.predict(jw.LifeData([5], [0], [30]), 2, steps=3, prior={"scale": "gamma(9, rate=0.5)"})
    assert list(rows["status"][:2]) == ["does-not-exist", "ok"] and (np.diff(rows["estimate"][1::2]) > 0).all()
    assert len(jw.plot.failures(rows).lines) == 1
    plt.close("all")


@pytest.mark.parametrize("units", [20, 65, 400])
def test_the_counts_distribution_is_that_of_the_sum(units):
    chances, exact = np.random.default_rng(units).beta(0.7, 1.5, units), np.ones(1)
    for chance in chances:
        exact = np.convolve(exact, [1 - chance, chance])
    count, close = Count(chances[None], np.ones(units, int)), 1e-12 if units <= 64 else 2e-3
    assert np.ravel([count.at_most(k) for k in range(units + 1)]) == pytest.approx(exact.cumsum(), abs=close)


@pytest.mark.parametrize("units", [1, 7, 300, 10**9])
def test_a_counts_quantiles_are_those_of_a_mixture_of_binomials(units):
    random = np.random.default_rng(units)
    for _ in range(30):
        chances, weight = 10 ** random.uniform(-9 * random.random(), 0, 3), random.dirichlet(np.ones(3))
        probability = random.choice([1e-4, 0.025, 0.5, 0.975, 0.9999])
        found = Count(chances[:, None], np.array([units])).quantile(weight, probability)
        before, at = (stats.binom.cdf(k, units, chances) @ weight for k in (found - 1, found))
        assert before < probability <= at


@pytest.mark.parametrize(
    ("data", "settings", "cause"),
    [
        (FLUID, {}, "Say what to predict"),
        (FLUID, {"horizon": 0}, "positive length"),
        (FLUID, {"horizon": 1, "order": 1}, "picks among"),
        (FLUID, {"future": 3, "order": 4}, "from 1 to 3"),
        (FLUID, {"future": 10**9}, "Pick some with order"),
        (FLUID, {"horizon": 1, "methods": "lindley"}, "lindley gives no predictive distribution"),
        ([1, 2, 3], {"horizon": 1}, "Every unit in the data has failed"),
    ],
)
def test_what_cannot_be_predicted_is_refused(data, settings, cause):
    with pytest.raises(jw.InputError, match=cause):
        jw.predict(data, **settings)


@pytest.mark.slow
def test_merging_ages_where_each_takes_a_root_leaves_the_interval(monkeypatch):
    random = np.random.default_rng(0)
    lives, ends = random.gamma(1.8, 3, 190), random.uniform(0.1, 5, 190)
    fleet = jw.LifeData(np.minimum(lives, ends), failed=lives < ends)

    def interval():
        return jw.predict(fleet, horizon=[1, 6], model="gamma", methods="maximum")[["lower", "upper"]].to_numpy(float)

    merged = interval()
    assert fleet.units - fleet.failures > 2 * counts._MOST_AGES_BY_ROOTS
    monkeypatch.setattr(counts, "_MOST_AGES_BY_ROOTS", 512)
    assert merged == pytest.approx(interval(), abs=1)


@pytest.mark.parametrize("most", [64, 512])
def test_two_large_cohorts_of_distant_ages_are_never_merged(most):
    random = np.random.default_rng(0)
    for young in random.integers(1, 1500, 20):
        ages = np.r_[np.linspace(0, 1, young), np.linspace(50, 60, 1500 - young)]
        units = np.where(np.isin(np.arange(1500), [young - 1, young]), 5000, 1)
        merged = counts.Fleet(ages, units).merged(most)
        assert len(merged.ages) < most + 72
        assert merged.units.sum() == units.sum()
        assert merged.units @ merged.ages**3 == pytest.approx(units @ ages**3, rel=2e-3)


@pytest.mark.parametrize("horizon", [2.0, 1e-9])
def test_chances_hold_over_many_sets_in_wide_and_narrow_spans(horizon):
    random = np.random.default_rng(0)
    mu, sigma = random.normal(1, 0.2, (700, 1)), random.uniform(0.5, 1, (700, 1))
    linked = {"mu": mu.ravel(), "sigma": np.log(sigma.ravel())}
    sets = ParameterSets(parse_model("lognormal", None), linked, np.full(700, 1 / 700))
    ages = np.linspace(0.5, 6, 200)
    life = stats.lognorm(sigma, scale=np.exp(mu))
    wanted = 1 - life.sf(ages + horizon) / life.sf(ages) if horizon > 1 else horizon * life.pdf(ages) / life.sf(ages)
    np.testing.assert_allclose(counts.Fleet(ages, np.ones(200, int)).chances(sets, horizon), wanted, rtol=1e-5)
