"""Several peaks, higher edges and shelves, against brute force. `benchmarks/peaks.py` is the same search at length."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import special, stats

import jaxweibull as jw
from benchmarks import peaks
from jaxweibull.engine.compiling import Effort, compiled
from jaxweibull.engine.sources import samples
from jaxweibull.errors import UnreliableWarning
from jaxweibull.inference.problem import Problem
from jaxweibull.inference.search.survey import Terrain
from jaxweibull.inference.status import Cause, has_number
from jaxweibull.model.families.catalogue import parse_model
from jaxweibull.model.priors.prior import parse_prior
from jaxweibull.model.sample import Sample
from jaxweibull.studies.blocks import Simulator
from tests.report import synthetic
from tests.wide_search import Case, model_of

STEEP = 130 * (-np.log1p(-(np.arange(30) + 0.5) / 30)) ** (1 / 20)
CONFLICT = Case("weibull", STEEP, prior={"shape": (2, 1), "scale": (2, 1)})
VAGUE = dict.fromkeys(("alpha", "theta"), (0.001, 0.001))


def cases_of(study, name, prior):
    batch = Simulator(study).estimation(0).samples
    drawn = samples(batch.source, batch.stream_key, np.arange(study.replications))
    return [
        Case(name, times[failed > 0], prior=prior)
        for times, failed in zip(drawn.time, drawn.weights.failed, strict=True)
    ]


def marshall_olkin(time, a, lam):
    """As it is printed, so that it has no digits left where a is near 1e-16."""
    return -jnp.log(a / (jnp.exp(lam * time) - (1 - a)))


def test_rounding_far_out_on_a_ridge_is_not_taken_for_a_higher_edge():
    family = jw.Family("marshall-olkin", {"a": "positive", "lam": "rate"}, marshall_olkin)
    study = jw.Study(model=family, truths={"a": 0.5, "lam": 0.5}, schemes="0*20", replications=64, methods="maximum")
    result = jw.simulate(study)
    assert list(result.summary()["ok"]) == [64, 64]
    estimates = result.estimates["estimate"].isel(design=0).transpose("replication", ...).values
    for case, (a, lam) in zip(cases_of(study, "", None), estimates, strict=True):
        at_the_peak = np.log(a * lam * np.exp(lam * case.times) / (np.expm1(lam * case.times) + a) ** 2).sum()
        _, _, scale = stats.lomax.fit(case.times, fc=1, floc=0)  # the limit as a and lam go to 0
        assert at_the_peak > stats.lomax.logpdf(case.times, 1, scale=scale).sum()


def test_quadrature_weighs_both_peaks_and_map_takes_the_higher():
    rows = jw.compare(STEEP, ["quadrature", "map"], prior=CONFLICT.prior_in_words)
    assert set(rows["status"]) == {"ok"}
    expected = [*CONFLICT.moments(nodes=400)[0], *np.exp(CONFLICT.highest()[0])]
    np.testing.assert_allclose(rows["estimate"], expected, rtol=2e-3)


@pytest.mark.slow
def test_a_method_that_sees_one_peak_takes_the_higher_and_says_so():
    rows = jw.compare(STEEP, ["lindley-posterior", "nuts", "auto"], prior=CONFLICT.prior_in_words, quantities="shape")
    assert list(rows["status"]) == ["unreliable", "unreliable", "ok"]
    assert rows["note"][:2].str.contains("second peak").all()
    assert (rows["estimate"][:2] < 1).all()
    assert rows["estimate"][2] == pytest.approx(CONFLICT.moments(nodes=400)[0][0], rel=2e-3)


@pytest.mark.slow
def test_a_study_weighs_the_peaks_that_a_vague_prior_makes():
    prior = dict.fromkeys(("shape", "scale"), (0.001, 0.001))
    words = Case("weibull", STEEP, prior=prior).prior_in_words
    study = jw.Study(
        truths={"shape": 50, "scale": 1.3e5}, schemes="0*20", replications=4, methods="quadrature", prior=words
    )
    found = jw.simulate(study).estimates.isel(design=0)
    assert (found["status"] == "ok").all()
    expected = [case.moments(nodes=400)[0] for case in cases_of(study, "weibull", prior)]
    np.testing.assert_allclose(found["estimate"], expected, rtol=2e-3)


def test_a_lomax_has_a_maximum_beyond_the_slope_that_leads_to_infinity():
    case = Case("lomax", np.array([0.0404, 0.186, 3.16, 87.6, 157, 177, 182, 200]))
    fitted = jw.fit(case.times, model="lomax")
    assert fitted.status == "ok"
    assert fitted.log_likelihood == pytest.approx(case.highest()[1], abs=1e-4)


@pytest.mark.slow
def test_a_formula_family_has_its_higher_peak():
    early = [416, 453, 688, 842, 867, 922, 944, 994, 1027, 1154, 1175, 1212, 1351, 1362, 1446, 1726, 1886, 1900, 1903]
    case = Case("alpha-power", np.r_[early, 2016, 2647, 2779, 2894, 3121, 3223, 3404, 4107, 4369, 5736, 126471] / 1000)
    fitted = jw.fit(case.times, model=model_of(case.name))
    assert fitted.status == "ok"
    assert fitted.log_likelihood == pytest.approx(case.highest()[1], abs=1e-4)


def test_a_peak_below_an_edge_is_unreliable_and_its_note_names_the_edge():
    case = Case("exponentiated-weibull", np.array([0.418, 0.526, 0.924, 1.095, 1.129, 2.528, 2.845, 3.042]))
    fitted = jw.fit(case.times, model=case.name)
    assert fitted.status == "unreliable"
    assert "shape runs to infinity and power runs to 0" in fitted.note
    with pytest.warns(UnreliableWarning, match="no true maximum"):
        peak = np.log(list(fitted.parameters.values()))
    assert case.is_peak(peak)
    assert case.height(*np.log([115, 3.15, 0.01])) > case.height(*peak) + 1


def test_a_likelihood_with_one_peak_makes_no_survey():
    assert jw.fit(STEEP)._analysis.mode(Problem.maximum).survey is None


def gompertz_tails(times, alpha, theta):
    """P(alpha below), P(theta below) and both means under the vague prior. Given alpha, theta has a gamma posterior."""
    logs = np.r_[np.linspace(-40_000, -30, 40_000, endpoint=False), np.linspace(-30, 3, 66_001)]
    rate = 0.001 + (times * special.exprel(np.exp(logs)[:, None] * times)).sum(axis=1)
    shape = len(times) + 0.001
    height = np.exp(logs) * (times.sum() - 0.001) + 0.001 * logs - shape * np.log(rate)
    weight = special.softmax(height + np.log(np.gradient(logs)))
    below = np.interp(np.log(alpha), logs, np.cumsum(weight) - weight / 2)
    return below, weight @ special.gammainc(shape, rate * theta), weight @ np.exp(logs), weight @ (shape / rate)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_the_shelf_of_a_gompertz_under_the_vague_prior_is_integrated(seed):
    case = Case("gompertz", np.log1p(10 * np.random.default_rng(seed).exponential(size=30)), prior=VAGUE)
    rows = jw.posterior(case.times, case.prior_in_words, model="gompertz").summary(losses=["squared", "absolute"])
    means, medians = (rows[rows["loss"] == loss] for loss in ("squared", "absolute"))
    assert set(rows["status"]) == {"ok"}
    *halves, alpha, theta = gompertz_tails(case.times, *medians["estimate"])
    np.testing.assert_allclose(means["estimate"], [alpha, theta], rtol=1e-5)
    np.testing.assert_allclose(halves, 0.5, atol=1e-4)
    np.testing.assert_allclose(gompertz_tails(case.times, *means["upper"])[:2], 0.975, atol=1e-4)


@pytest.mark.slow
def test_a_study_integrates_the_shelf():
    study = jw.Study(
        model="gompertz",
        truths={"alpha": 1, "theta": 0.1},
        schemes="0*30",
        replications=32,
        seed=5,
        methods="quadrature",
        prior=Case("gompertz", STEEP, prior=VAGUE).prior_in_words,
    )
    exact = jw.simulate(study).estimates.isel(design=0)
    assert (exact["status"] == "ok").all()
    expected = [gompertz_tails(case.times, 1, 1)[2:] for case in cases_of(study, "gompertz", VAGUE)]
    np.testing.assert_allclose(exact["estimate"], expected, rtol=1e-4)


def test_a_study_marks_the_averages_that_include_unreliable_estimates():
    block = synthetic.replications(np.random.default_rng(0), 10, 1.0, 20, factors=(1.0, 1.0))
    block["cause"][1, :5] = [Cause.HIGHER_AT_EDGE, *[Cause.NO_MODE] * 4]
    design = {"scheme": "0*10", "units": 10, "failures": 10, "lam": 1.0}
    result = synthetic.result_of([design], [synthetic.ML, synthetic.ML | {"objective": "spacings"}], [block])
    assert list(result.summary()["note"]) == ["", Cause.HIGHER_AT_EDGE.note]
    lines = repr(result).splitlines()
    assert [" * " in line for line in lines if line.startswith(("likelihood", "spacings"))] == [False, True]
    assert any(line.startswith("* This average includes") for line in lines)


def test_auto_passes_on_where_linex_moves_the_integrand_far():
    times = np.array([567, 574, 633.1, 649.3, 686, 707.2, 737.3, 761.9, 789.2, 798.6, 813.3, 819.4, 837.4, 896.9])
    case = Case("weibull", np.r_[times, 903.7, 903.7, 963.1, 1016.8, 1083.3, 1126] / 1000)
    case = case._replace(prior=dict.fromkeys(case.names, (8, 4)))
    shape, scale = np.meshgrid(np.linspace(-2.5, 2.5, 400), np.linspace(-1, 1.5, 400))
    hazard = np.exp(shape + np.exp(shape) * (np.log(2) - scale)) / 2
    logs = case.height(shape, scale)
    expected = (special.logsumexp(logs) - special.logsumexp(logs - 5 * hazard)) / 5
    row = jw.compare(case.times, "auto", prior=case.prior_in_words, losses="linex:5", quantities="hazard:2").iloc[0]
    assert (row["status"], row["used"]) == ("ok", "quadrature")
    assert row["estimate"] == pytest.approx(expected, rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "posteriors"), [("weibull", True), ("alpha-power", False)])
def test_a_slice_of_the_search_for_counter_examples_finds_none(name, posteriors):
    found = [outcome for index in range(6) for _, outcome in peaks.outcomes(name, index, 1, posteriors)]
    assert [
        each for each in found if not each.is_right and (each.cause == Cause.OK or not has_number(each.cause))
    ] == []
    assert any(each.cause == Cause.OK for each in found)


@pytest.mark.slow
def test_no_weibull_posterior_that_skips_the_survey_has_a_second_peak():
    random = np.random.default_rng(0)
    model = parse_model("weibull")

    def problem():
        failures = random.integers(2, 12)
        shape, scale = np.exp(random.uniform(-1, 3)), 10 ** random.uniform(-2, 4)
        times = scale * np.sort(random.weibull(shape, failures))
        means = np.array([shape, scale]) * np.exp(1.5 * random.normal(size=2))
        strengths = np.exp(random.uniform(-1, 3, 2))
        prior = {name: f"gamma({a}, rate={a / b})" for name, a, b in zip(model.free, strengths, means, strict=True)}
        return Problem(model, "likelihood", Sample.of_data(jw.LifeData(times), 16), parse_prior(prior, model))

    def examined(problem):
        """The problem's own decision, and what a survey finds when it is made in any case."""
        chart = problem.posterior_chart
        start = problem.start(chart)
        conflict, is_serious = problem._conflict(chart, start, problem.climb(problem.log_posterior, start).x)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(Problem, "_conflict", lambda *_: (conflict, True))
            return conflict, is_serious, problem.posterior_mode().survey.terrain

    problems = jax.tree.map(lambda *leaves: np.array(leaves), *(problem() for _ in range(1500)))
    conflict, is_serious, terrain = compiled(jax.vmap(examined), effort=Effort.LEAST)(problems)
    assert (terrain > Terrain.FAINT).sum() >= 5
    assert ((conflict > 3) & ~is_serious).sum() >= 50
    assert (terrain[~is_serious] <= Terrain.FAINT).all()


def late_entrants(random, distribution, lateness=3):
    """Thirty units, each watched from an age of its own until it fails."""
    at_entry = lateness * random.exponential(size=30)
    entry, times = (distribution.isf(np.exp(-each)) for each in (at_entry, at_entry + random.exponential(size=30)))
    return jw.LifeData(times, entry=entry)


@pytest.mark.slow
def test_late_entrants_do_not_hide_a_steep_log_logistics_peak():
    random, trials = np.random.default_rng(0), stats.fisk(30, scale=np.geomspace(0.7, 10, 3000)[:, None])
    for _ in range(40):
        data = late_entrants(random, stats.fisk(30))
        heights = (trials.logpdf(data.times) - trials.logsf(data.entry)).sum(axis=1)
        if heights.max() > heights[0] + 0.01:
            assert jw.fit(data, model="log-logistic", fix={"shape": 30}).log_likelihood > heights.max() - 1e-6


@pytest.mark.slow
def test_the_higher_of_a_burrs_peaks_is_nearly_always_found_for_late_entrants():
    """Against its profile in c, for which k has a formula. One climb alone misses in about 7% of these samples."""
    random, cs = np.random.default_rng(0), np.geomspace(0.01, 300, 1000)[:, None]
    misses = 0
    for _ in range(200):
        truth = stats.burr12(random.uniform(0.5, 10), random.uniform(0.2, 3))
        data = late_entrants(random, truth, lateness=random.uniform(1, 6))
        at_entry, at_failure = (np.logaddexp(0, cs * np.log(ages)) for ages in (data.entry, data.times))
        ks = 30 / (at_failure - at_entry).sum(axis=1, keepdims=True)
        profile = (np.log(ks * cs) + (cs - 1) * np.log(data.times) - at_failure - 1).sum(axis=1)
        fit = jw.fit(data, model="burr12")
        misses += fit.status == "ok" and fit.log_likelihood < profile.max() - 1e-4
    assert misses <= 2


def test_rounding_does_not_let_late_entrants_survive_a_vast_hazard():
    burr, data = parse_model("burr12"), late_entrants(np.random.default_rng(0), stats.burr12(7, 1))
    with jax.enable_x64():
        assert Problem(burr, "likelihood", Sample.of_data(data)).at(burr.family.point({"c": 1e-17, "k": 1e56})) < -1e30
