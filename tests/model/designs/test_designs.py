import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jaxweibull as jw
from jaxweibull.engine import cache
from jaxweibull.engine.resampling import point_at
from jaxweibull.engine.sources import Simulated, outcomes, stream
from jaxweibull.model.designs.catalogue import DESIGNS, parse_design
from jaxweibull.model.families.catalogue import parse_model
from jaxweibull.model.priors.draws import parse_quantile_table
from jaxweibull.studies.blocks import Simulator
from tests import life_tests

TRUTH, SCHEME = {"shape": 1.5, "scale": 1.5}, "2,0,1,0,3,0,2"
STAGES = {"units": 15, "times": [0.4, 1.0, 1.6], "withdraw": [0.25, 0.5]}
BINOMIAL = {"units": 15, "failures": 6, "probability": 0.25}
TABLES = [
    {"design": "progressive", "scheme": SCHEME},
    {"design": "type-i", "units": 15, "time": 0.4},
    {"design": "hybrid", "scheme": SCHEME, "time": 1.2},
    {"design": "hybrid-ii", "scheme": SCHEME, "time": 1.4},
    {"design": "generalised-hybrid", "scheme": SCHEME, "time": 0.8, "least": 4},
    {"design": "adaptive", "scheme": SCHEME, "time": 0.5},
    {"design": "adaptive", "scheme": SCHEME, "time": 0.5, "stop": 1.1},
    {"design": "first-failure", "scheme": SCHEME, "group": 3},
    {"design": "binomial", **BINOMIAL},
    {"design": "progressive-i", **STAGES},
    {"design": "inspections", **STAGES},
    {"design": "random", "units": 15, "censoring": "uniform(0, 4)"},
    {"design": "random", "units": 150, "censoring": "uniform(0, 4)"},
    {"design": "unified-hybrid", "scheme": SCHEME, "time": 1.1, "stop": 1.4},
    {"design": "unified-hybrid", "scheme": SCHEME, "time": 0.9, "stop": 1.1, "least": 5},
    {"design": "unified-hybrid", **BINOMIAL, "time": 0.9, "stop": 1.1, "least": 4},
    {"design": "first-failure", **BINOMIAL, "units": 45, "group": 3},
    {"design": "adaptive", **BINOMIAL, "time": 0.5},
]
each_design = pytest.mark.parametrize("table", TABLES, ids=lambda table: str(parse_design(table)))


def drawn(design, count):
    model = parse_model("weibull")
    point = point_at(model, {name: np.log(value) for name, value in TRUTH.items()})
    return outcomes(Simulated.of(model.family, point, design), stream(0), np.arange(count))


def statistics(failed, censored, duration):
    return len(failed), np.sum(failed), np.sum(censored), np.sum(np.square(censored)), duration


def assert_alike(ours, theirs):
    assert (stats.ks_2samp(np.round(ours, 9), np.round(theirs, 9), method="asymp").pvalue > 1e-4).all()


def test_every_design_is_among_the_tables():
    assert {table["design"] for table in TABLES} == set(DESIGNS)


@pytest.mark.slow
@each_design
def test_a_design_is_distributed_as_the_test_itself(table):
    units, random = parse_design(table).units, np.random.default_rng(0)
    real = [statistics(*life_tests.run(table, 1.5 * random.weibull(1.5, units), random)) for _ in range(2000)]
    sample, duration = drawn(table, 4096)
    (time, _, _, (failed, censored, at_risk), *_), spans = sample, sample.intervals
    columns = [failed.sum(1), np.vecdot(time, failed), np.vecdot(time, censored), np.vecdot(time**2, censored)]
    if spans:
        counted = [np.vecdot(each, spans.weight) for each in (spans.upper**0, spans.upper, spans.lower, spans.lower**2)]
        columns = [counted[0], counted[1], columns[2] - counted[2], columns[3] - counted[3]]
    else:
        assert (sample.units.sum(axis=1) == units).all() and (np.diff(failed) <= 0).all()
        assert (np.diff(time)[failed[:, 1:] > 0] > 0).all()
        later = np.vecdot(time[:, None, :] >= time[:, :, None], sample.units[:, None, :])
        assert (at_risk == later)[failed > 0].all()
    assert_alike(np.column_stack([*columns, duration]), real)


@pytest.mark.slow
@pytest.mark.parametrize("table", [TABLES[i] for i in (0, 3, 5, 7, 8, 9, 10, 11)], ids=lambda table: table["design"])
def test_censoring_real_data_is_distributed_as_the_test_itself(table):
    random = np.random.default_rng(1)
    lives = np.round(1.5 * random.weibull(1.5, parse_design(table).units), 1) + 0.05  # with ties
    design, ours = parse_design(table), []
    for seed in range(300):
        data = jw.censor(lives, design, seed=seed)
        assert data.units == len(lives)
        ours.append(statistics(*(data.times.repeat(data.counts * own) for own in (data.failed, ~data.failed)), 0))
    real = [statistics(*life_tests.run(table, random.permutation(lives), random)[:2], 0) for _ in range(1000)]
    assert_alike(ours, real)


@each_design
def test_the_failures_alone_give_back_the_censored_data(table):
    design = parse_design(table)
    data = jw.censor(1.5 * np.random.default_rng(2).weibull(1.5, design.units), design, seed=1)
    assert data == jw.censor(1.5 * np.random.default_rng(2).weibull(1.5, design.units), design, seed=1)
    given = data.times.repeat(data.counts * data.failed) if design.follows_failures and not data.kinds else data
    assert jw.fit(given, design=table).data == data == jw.fit(data, design=str(design)).data


@pytest.mark.slow
def test_each_replication_is_the_fit_of_its_own_sample():
    prior = {"shape": "power(-1, low=0.2)", "scale": "power(-1)"}  # improper with no failure, and then with one
    settings = {"methods": ["maximum", "lindley", "quadrature"], "prior": prior, "quantities": "shape"}
    study = jw.Study(truths=TRUTH, schemes=[{"design": "type-i", "units": 8, "time": 0.7}], replications=40, **settings)
    result = jw.simulate(study)
    found, summary = result.estimates.isel(design=0), result.summary()
    assert {0, 1, 2, 3} <= set(found["observed_failures"].values)
    assert summary["mean_failures"][0] == found["observed_failures"].mean() and summary["mean_duration"][0] == 0.7
    assert summary["does-not-exist"][0] == (found["observed_failures"] == 0).sum() and "conditional" in repr(result)
    batch = Simulator(study).estimation(0).samples
    sample, _ = outcomes(batch.source, batch.stream_key, np.arange(40))
    for index in np.unique(found["observed_failures"], return_index=True)[1]:
        time, (failed, censored, _) = sample.time[index], (each[index] for each in sample.weights)
        data = jw.LifeData(np.r_[time, time], np.repeat([1, 0], len(time)), np.r_[failed, censored])
        rows = jw.compare(data, **settings, intervals="wald")
        assert list(rows["status"]) == list(found["status"][index].values)
        np.testing.assert_allclose(rows["estimate"], found["estimate"][index], rtol=1e-4)


@pytest.mark.slow
def test_a_grid_of_times_and_sizes_shares_one_compilation(monkeypatch):
    study = jw.Study(truths=TRUTH, schemes="hybrid scheme=0*19,10 time=1", methods="maximum", replications=50)
    jw.simulate(study)
    monkeypatch.setattr(cache, "kernel", None)
    rows = jw.simulate(study.replace(schemes=[f"hybrid scheme=1*{m} time={m / 18}" for m in (18, 24, 32)])).summary()
    assert list(rows["settings"][::2]) == ["time=1", "time=1.3333333333333333", "time=1.7777777777777777"]


# Means and their standard errors over 20,000 tests from TRUTH, each run unit by unit in a simulation that was written
# apart from the package, for its design: the failures, the duration, and the ML shape and scale.
ALTERNATE = "(1,0)*10"
REFERENCE = {
    f"hybrid scheme={ALTERNATE} time=1.7": (
        (16.59265, 1.69804, 1.59451, 1.51036),
        (0.0116, 0.00015, 0.00247, 0.00194),
    ),
    f"first-failure scheme={ALTERNATE} group=3": ((20, 1.40301, 1.61388, 1.45224), (0, 0.0026, 0.00215, 0.002)),
}


@pytest.mark.slow
@pytest.mark.parametrize("design", REFERENCE)
def test_a_study_agrees_with_an_independent_simulation(design):
    found = jw.simulate(jw.Study(truths=TRUTH, schemes=design, methods="maximum", replications=20_000)).estimates
    ours = np.column_stack([found[name][0] for name in ("observed_failures", "duration", "estimate")])
    means, errors = REFERENCE[design]
    assert (abs(ours.mean(axis=0) - means) <= 4 * np.hypot(stats.sem(ours), errors)).all()


def stopped(life, uniform, time):
    lives = life.lifetimes(uniform)
    return jnp.minimum(lives, time), lives <= time, lives > time


@pytest.mark.slow
@pytest.mark.newest
def test_a_users_design_is_stored_resumed_and_known_by_its_samples(tmp_path):
    own = jw.Design("stopped", stopped, units=15, time=1.0)
    study = jw.Study(truths=TRUTH, schemes=[own, "type-i units=15 time=1"], methods="maximum", replications=1000)
    jw.simulate(study.replace(replications=300), out=tmp_path, block_size=77)
    result = jw.simulate(study, out=tmp_path)
    pd.testing.assert_frame_equal(result.summary(), jw.simulate(study).summary())
    pd.testing.assert_frame_equal(result.summary(), jw.load(tmp_path).summary())
    ours, shipped = (result.select(design=name, quantity="shape") for name in ("stopped", "type-i"))
    assert_alike(*(np.column_stack([each["raw"], each["observed_failures"]]) for each in (ours, shipped)))
    other = jw.Design("stopped", lambda life, u, time: stopped(life, u, 2 * time), units=15, time=1.0)
    with pytest.raises(jw.InputError, match="the values of the design stopped"):
        jw.simulate(study.replace(schemes=[other, study.schemes[1]]), out=tmp_path)
    with pytest.raises(jw.InputError, match="accounts for 8 of its 15 units"):
        jw.Design("lossy", lambda life, u: (life.lifetimes(u), life.lifetimes(u) <= 1.1, 0), units=15)


@pytest.mark.parametrize(
    ("design", "settings", "cause"),
    [
        ("type-i units=10 time=0", {}, "time must be positive"),
        ("type-i units=10", {}, "needs time"),
        ("type-i units=10 time=1 time=2", {}, "twice"),
        ({"design": "hybird"}, {}, "Did you mean 'hybrid'"),
        ({"scheme": "0*3"}, {}, "needs its name"),
        ("hybrid scheme=0*3 times=1", {}, "Did you mean 'time'"),
        ("generalised-hybrid scheme=0*3 time=1 least=4", {}, "least is 4"),
        ("adaptive scheme=0*3 time=2 stop=1", {}, "never adapts"),
        ("binomial units=5 failures=6 probability=0.1", {}, "more failures"),
        ("unified-hybrid scheme=0*3 time=2 stop=1", {}, "comes before time"),
        ("hybrid scheme=0*3 time=1 probability=0.1", {}, "not both"),
        ("hybrid units=9 time=1 probability=0.1", {}, "needs failures"),
        ("first-failure units=9 failures=2 probability=0.1 group=2", {}, "whole groups of 2"),
        ("hybrid units=9 failures=3 probability=0.1 time=1", {"intervals": "pivotal"}, "not exact under the design"),
        ("binomial units=9 failures=6 probability=1.1", {}, "a share, from 0 to 1"),
        ("inspections units=9 times=1,2 withdraw=0.5,2", {}, "a share, from 0 to 1"),
        ("inspections units=9 times=2,1 withdraw=0", {}, "later than the last"),
        ("progressive-i units=9 times=1,2 withdraw=0,0,0", {}, "3 shares for 2 times"),
        ("first-failure scheme=0*3 group=0", {}, "group must be a whole number"),
        ("random units=9 censoring=power(0)", {}, "no finite mass"),
        ("adaptive scheme=0*3 time=1", {"intervals": "pivotal"}, "not exact under the design adaptive"),
        (TABLES[10], {"objectives": "spacings"}, "spacings needs exact failure times, and the design inspections"),
        (TABLES[10], {"fix": ["shape"], "methods": "best-multiple"}, "best-multiple needs exact failure times"),
        ("0*3", {"truths": "prior"}, "give shape a proper prior"),
        ("0*3", {"truths": {"shape": "gamma(2, rate=1)", "scale": 1}, "fix": ["shape"]}, "as a number"),
    ],
)
def test_what_cannot_be_run_is_refused_by_name(design, settings, cause):
    with pytest.raises(jw.InputError, match=cause):
        jw.Study(**{"truths": TRUTH, "schemes": [design]} | settings)


@pytest.mark.parametrize(
    ("text", "peer"),
    [
        ("gamma(0.7, rate=2)", stats.gamma(0.7, scale=0.5)),
        ("inverse-gamma(3, scale=2)", stats.invgamma(3, scale=2)),
        ("lognormal(1, 2)", stats.lognorm(2, scale=np.e)),
        ("normal(1, 2)", stats.truncnorm(-0.5, np.inf, 1, 2)),
        ("uniform(1, 3)", stats.uniform(1, 2)),
        ("power(-1, low=1, high=5)", stats.loguniform(1, 5)),
        ("power(-3, low=2)", stats.pareto(2, scale=2)),
    ],
)
def test_draws_from_a_prior_are_its_quantiles(text, peer):
    uniform = np.r_[1e-9, np.linspace(0.001, 0.999, 97), 1 - 1e-9]
    with jax.enable_x64():
        ours = jax.jit(type(inverse := parse_quantile_table("It", text, 0, np.inf)[1]).__call__)(inverse, uniform)
    np.testing.assert_allclose(ours, peer.ppf(uniform), rtol=2e-6)


@pytest.mark.slow
def test_the_exact_methods_are_calibrated_when_the_truth_is_drawn_from_their_prior():
    """Under any design, posterior means are then unbiased, and credible intervals cover at their level."""
    prior = {"shape": "gamma(6, rate=4)", "scale": "lognormal(0.3, 0.4)"}
    settings = {"truths": "prior", "prior": prior, "level": 0.8, "intervals": ["equal-tailed", "hdi"]}
    hybrid = "hybrid scheme=1*6 time=0.8"
    studies = [
        jw.Study(**settings, schemes=[hybrid], methods=["quadrature"], replications=1000),
        jw.Study(**settings | {"intervals": []}, schemes=[TABLES[10]], methods=["quadrature"], replications=300),
        jw.Study(**settings, schemes=[hybrid], methods=["nuts"], replications=600),
        jw.Study(
            truths="prior",
            prior={"theta": "inverse-gamma(6, scale=8)"},
            fix={"shape": 2},
            schemes=[hybrid],
            methods=["closed-form", "auto"],
            replications=20_000,
        ),
    ]
    for rows in (jw.simulate(study).summary() for study in studies):
        assert (rows["valid"] == rows["replications"]).all() and (rows["bias"].abs() < 4 * rows["bias_mcse"]).all()
        assert "coverage" not in rows or ((rows["coverage"] - 0.8).abs() < 4 * rows["coverage_mcse"]).all()
    assert rows["truth"].iloc[-1] == pytest.approx(8 / 5, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [
        {"objectives": ["likelihood", "spacings"], "methods": ["maximum", "map", "tierney-kadane"]},
        {"methods": "maximum", "intervals": ["default", "wald", "bootstrap"], "replications": 300},
        {"methods": ["maximum", "lindley"], "model": "lognormal", "truths": {"mu": 0, "sigma": 1}},
        {"methods": "maximum", "model": "weibull3", "truths": {"shape": 3, "scale": 1, "location": 0.5}},
        {"methods": "maximum", "intervals": "pivotal", "schemes": [TABLES[8]], "replications": 4000},
    ],
)
def test_other_objectives_methods_intervals_and_families_work_under_a_design(settings):
    shared = {"truths": TRUTH, "schemes": "progressive-i units=200 times=0.3,1,2 withdraw=0.2", "replications": 200}
    rows = jw.simulate(jw.Study(**shared | settings, quantities="quantile:0.3")).summary()
    assert (rows["valid"] > 0.95 * rows["replications"]).all() and (rows["bias"].abs() < 0.1 * rows["truth"]).all()
    assert "coverage" not in rows or ((rows["coverage"] - 0.95).abs() < 4 * np.sqrt(0.0475 / rows["intervals"])).all()


@pytest.mark.slow
def test_designs_are_ranked_by_their_costs_and_by_bayes_risk():
    designs = ["0*9,10", "type-i units=20 time=0.3", "hybrid scheme=0*9,10 time=0.7"]
    rows = jw.rank_schemes(designs, "duration", replications=4000)
    assert list(rows["design"]) == ["type-i", "hybrid", "progressive"] and rows["value"].equals(rows["mean_duration"])
    assert rows["value"].iloc[2] == pytest.approx(sum(1 / n for n in range(11, 21)), abs=4 * rows["mcse"].iloc[2])
    # With a conjugate prior the posterior mean's risk is E[theta^2] / (a + m - 1).
    prior = {"theta": "inverse-gamma(12, scale=11)"}
    rows = jw.rank_schemes(["0*4,5", "0*10"], "bayes-risk", method="closed-form", prior=prior, fix={"shape": 1})
    assert (abs(rows["value"] - 1.1 / np.array([21, 16])) < 4 * rows["mcse"]).all()
