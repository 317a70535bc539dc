"""Accelerated tests, against SciPy's distributions and optimiser. Most fits share one size and one column's name."""

import re

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import constants, optimize, stats

import jaxweibull as jw
from jaxweibull.model.several.terms import Terms
from tests.marks import slow

HOURS = [2210, 3650, 4380, 5000, 5000, 5000, 640, 1130, 1480, 2050, 2760, 5000, 190, 330, 410, 620, 790, 1240]
OVENS = pd.DataFrame({"hours": HOURS, "status": np.less(HOURS, 5000) * 1, "oven": np.repeat([85, 105, 125], 6)})
KELVIN = OVENS["oven"].to_numpy() + 273.15
EV = 1000 * constants.k / constants.e
ARRHENIUS = {"covariates": "arrhenius:oven"}
QUICK = {"methods": "maximum", "intervals": "wald"}


def weibull(shape, scale):
    return stats.weibull_min(shape, scale=scale)


def lognormal(sigma, scale):
    return stats.lognorm(sigma, scale=scale)


def by_scipy(terms, known=0.0, life=weibull, frame=OVENS):
    """The shape, the intercept and the coefficients; and the log-likelihood."""
    matrix = np.column_stack([np.ones(len(frame)), *terms])
    basis, triangle = np.linalg.qr(matrix)

    def depth(p):
        lives = life(np.exp(p[0]), np.exp(basis @ p[1:] + known))
        return -np.where(frame["status"], lives.logpdf(frame["hours"]), lives.logsf(frame["hours"])).sum()

    start = np.r_[0, basis.T @ (np.log(frame["hours"]) - known)]
    best = optimize.minimize(depth, start, jac="3-point", tol=1e-9)
    return [np.exp(best.x[0]), *np.linalg.solve(triangle, best.x[1:])], -best.fun


def b10(parameters, kelvin):
    shape, intercept, slope = parameters
    return weibull(shape, np.exp(intercept + slope * 1000 / kelvin)).ppf(0.1)


@pytest.fixture(scope="module")
def arrhenius():
    return by_scipy([1000 / KELVIN])[0]


@pytest.mark.parametrize(
    ("header", "unit", "scale", "zero", "name"),
    [
        ("oven (K)", None, 1, 273.15, "kelvin"),
        ("oven (°F)", None, 1.8, 32, "Fahrenheit"),
        ("oven", "F", 1.8, 32, "Fahrenheit"),
        ("oven", None, 1, 0, "Celsius"),
    ],
)
def test_the_unit_of_a_temperature_changes_nothing(arrhenius, header, unit, scale, zero, name):
    frame = OVENS[["hours", "status"]].assign(**{header: scale * OVENS["oven"] + zero})
    words = ["activation-energy", "quantile:0.1", f"acceleration:oven={scale * 125 + zero}"]
    at = {"oven": scale * 55 + zero}
    rows = jw.compare(frame, quantities=words, at=at, temperature_unit=unit, **ARRHENIUS, **QUICK)
    use = b10(arrhenius, 328.15)
    assert list(rows["estimate"]) == pytest.approx([EV * arrhenius[2], use, use / b10(arrhenius, 398.15)], rel=1e-5)
    assert f"with oven in {name}" in rows.attrs["model"]
    assert [note.startswith("Extrapolated") for note in rows["note"]] == [False, True, True]
    assert not rows["note"].str.contains("is read in").any()


@pytest.mark.parametrize(
    ("columns", "settings", "remark"),
    [
        ({"oven": KELVIN}, {"at": {"oven": 360}}, "look like kelvin"),
        ({"oven (K)": KELVIN - 273.15}, {"at": {"oven": 90}}, "look like Celsius"),
        ({"oven (K)": KELVIN}, {"at": {"oven": 55}}, "If it is in Celsius, write 328.15"),
        ({"oven": KELVIN - 273.15}, {"at": {"oven": 328.15}}, "If it is in kelvin, write 55"),
        ({"oven (C)": KELVIN}, {"at": {"oven": 360}, "temperature_unit": "K"}, "though its header says Celsius"),
    ],
)
def test_values_that_look_like_another_unit_are_remarked_on(columns, settings, remark):
    frame = OVENS[["hours", "status"]].assign(**columns)
    assert remark in jw.compare(frame, quantities="quantile:0.1", **ARRHENIUS, **QUICK, **settings)["note"][0]


def test_the_energy_and_the_factor_have_the_coefficients_interval():
    fit = jw.fit(OVENS, at={"oven": 55}, **ARRHENIUS)
    ends = np.array(fit.interval("coef:oven", kind="wald"))
    assert fit.interval("activation-energy", kind="wald") == pytest.approx(tuple(EV * ends))
    factors = np.exp(ends * (1000 / 328.15 - 1000 / 398.15))
    assert fit.interval("acceleration:oven=125", kind="wald") == pytest.approx(tuple(factors))


def test_several_conditions(arrhenius, command, tmp_path):
    OVENS.to_csv(path := tmp_path / "ovens.csv", index=False)
    flags = "--covariate arrhenius:oven --at oven=55 --at oven=90 --method maximum --interval wald --format json"
    shape, *lives = command("fit", path, *flags.split(), "--quantity", "shape", "--quantity", "quantile:0.1").json[
        "rows"
    ]
    assert [row["at"] for row in (shape, *lives)] == [None, "oven=55", "oven=90"]
    assert [row["estimate"] for row in lives] == pytest.approx(b10(arrhenius, np.array([328.15, 363.15])), rel=1e-5)
    assert [bool(row["note"]) for row in lives] == [True, False]
    fit = jw.fit(OVENS, at={"oven": [55, 90]}, **ARRHENIUS)
    with pytest.raises(jw.InputError, match="Name one, as in 'scale at oven=55'"):
        fit.estimate("quantile:0.1")
    assert fit.estimate("quantile:0.1 at oven=90") == pytest.approx(lives[1]["estimate"])


def test_eyrings_relation_and_its_plots():
    (shape, intercept, slope), height = by_scipy([1000 / KELVIN], -np.log(KELVIN))
    fit = jw.fit(OVENS, covariates="eyring:oven", at={"oven": [55, 70]})
    assert (*fit.parameters.values(), fit.log_likelihood) == pytest.approx((shape, intercept, slope, height), rel=1e-5)
    celsius, medians = jw.plot.life_stress(fit).lines[0].get_data()
    scales = np.exp(intercept + slope * 1000 / (celsius + 273.15)) / (celsius + 273.15)
    np.testing.assert_allclose(medians, weibull(shape, scales).median(), rtol=1e-5)
    assert celsius[0] == 55
    plt.close("all")


@pytest.mark.slow
def test_eyrings_relation_in_predictions_and_in_a_study():
    (shape, intercept, slope), _ = by_scipy([1000 / KELVIN], -np.log(KELVIN))

    def life(kelvin):
        return weibull(shape, np.exp(intercept + slope * 1000 / kelvin) / kelvin)

    rows = jw.predict(OVENS, 900, future=1, methods="maximum", covariates="eyring:oven", at={"oven": [55, 70]})
    alive = life(KELVIN[OVENS["status"] == 0])
    assert list(rows["at"]) == [None, "oven=55", "oven=70"]
    assert rows["estimate"][0] == pytest.approx(np.sum(1 - alive.sf(5900) / alive.sf(5000)), rel=1e-4)
    assert list(rows["median"][1:]) == pytest.approx(life(np.array([328.15, 343.15])).median(), rel=1e-4)
    study = jw.Study(
        levels=[{"kelvin": 350}, {"kelvin": 400}],
        covariates=["eyring:kelvin"],
        at={"kelvin": [300, 375]},
        truths=[{"shape": shape, "intercept": intercept, "coef:kelvin": slope}],
        schemes=["0*40"],
        methods=["maximum"],
        quantities=["activation-energy", "mean"],
        replications=200,
    )
    summary = jw.simulate(study).summary()
    truths = [EV * slope, *life(np.array([300, 375])).mean()]
    assert list(summary["mean"] - summary["bias"]) == pytest.approx(truths, rel=1e-6)
    assert list(summary["mean"][[0, 2]]) == pytest.approx(truths[::2], rel=0.03)


def test_a_square_a_product_an_inverse_and_per_cents():
    humidity = np.resize([60, 75, 85], 18)
    frame = OVENS.assign(rh=[f"{each}%" for each in humidity])
    fit = jw.fit(frame, covariates=["oven^2", "inverse:rh*log:oven"], at={"oven": 90, "rh": "70%"})
    wanted, _ = by_scipy([OVENS["oven"] ** 2, np.log(OVENS["oven"]) / humidity])
    assert list(fit.parameters) == ["shape", "intercept", "coef:oven^2", "coef:rh*oven"]
    assert list(fit.parameters.values()) == pytest.approx(wanted, rel=1e-5)
    assert fit.estimate("scale") == pytest.approx(np.exp(np.dot(wanted[1:], [1, 8100, np.log(90) / 70])), rel=1e-5)


def test_two_products_of_the_same_columns_have_two_names():
    kept = jw.read(OVENS.assign(rh=np.resize([60, 75, 85], 18)), keep=["oven", "rh"])._records.kept
    assert len(set(Terms(["log:oven*rh", "oven*rh", "oven*log:rh"], kept, np.ones(18)).names)) == 3


def test_failures_at_one_stress_and_an_assumed_energy():
    frame = OVENS.assign(status=OVENS["status"] * (OVENS["oven"] == 125))
    assert re.match("Every failure is at oven = 125.*--fix activation-energy=EV", jw.fit(frame, **ARRHENIUS).note)
    hottest = OVENS.assign(oven=125)
    with pytest.raises(jw.InputError, match=r"same for every unit.*--fix activation-energy=EV"):
        jw.fit(hottest, **ARRHENIUS)
    for each in (frame, hottest):
        fit = jw.fit(each, fix={"activation-energy": 0.7}, at={"oven": 55}, **ARRHENIUS)
        wanted, _ = by_scipy([], 0.7 / EV * 1000 / (each["oven"] + 273.15), frame=each)
        assert fit.estimate("quantile:0.1") == pytest.approx(b10([*wanted, 0.7 / EV], 328.15), rel=1e-5)


@pytest.mark.parametrize("terms", [["arrhenius:oven"], *slow(["oven", "oven^2"])])
def test_a_light_tail_does_not_hide_that_there_is_no_maximum(terms):
    """The lognormal's likelihood goes on rising by less than rounding."""
    random = np.random.default_rng(0)
    failed = np.arange(18) >= 18 - 6 * len(terms)
    for _ in range(20):
        hours = np.where(failed, 500 * random.weibull(random.uniform(0.5, 8), 18), random.uniform(10, 3000))
        fit = jw.fit(OVENS.assign(hours=hours, status=1 * failed), model="lognormal", covariates=terms)
        assert fit.status == "does-not-exist" and "under any family" in fit.note


def test_failures_at_one_stress_between_two_others_have_a_maximum():
    frame = OVENS.assign(status=OVENS["status"] * (OVENS["oven"] == 105))
    wanted, _ = by_scipy([1000 / KELVIN], frame=frame)
    assert list(jw.fit(frame, **ARRHENIUS).parameters.values()) == pytest.approx(wanted, rel=1e-5)


@pytest.mark.slow
def test_a_study_counts_no_sample_whose_failures_are_at_one_stress():
    truth = {"sigma": 0.3, "intercept": 9, "coef:oven": -3}
    study = {"levels": [{"oven": 1}, {"oven": 3}], "schemes": ["type-i units=5 time=3"], "methods": ["maximum"]}
    summary = jw.simulate(jw.Study(model="lognormal", truths=[truth], replications=64, **study)).summary()
    assert not summary["valid"].any()


def test_likelihood_ratios():
    cool = pd.DataFrame({"hours": [9000], "status": 0, "oven": 70})
    frame = pd.concat([OVENS, cool], ignore_index=True)
    tests = jw.fit(frame, **ARRHENIUS).goodness_of_fit().set_index("statistic")
    own = by_scipy([1000 / (frame["oven"] + 273.15)], frame=frame)[1]
    pooled = by_scipy([], frame=frame)[1]
    apart = by_scipy([OVENS["oven"] == 105, OVENS["oven"] == 125])[1]  # an infinite scale at 70 adds nothing
    ratios = {"term:arrhenius:oven": 2 * (own - pooled), "lack-of-fit": 2 * (apart - own)}
    criteria = {"log-likelihood": own, "aic": 6 - 2 * own, "bic": 3 * np.log(19) - 2 * own}
    assert dict(tests["value"]) == pytest.approx(criteria | ratios, rel=1e-6)
    assert list(tests["p_value"][3:]) == pytest.approx(stats.chi2([1, 2]).sf(list(ratios.values())), rel=1e-5)
    assert "1 of the 4 conditions had no failure" in tests["note"]["lack-of-fit"]


@pytest.mark.slow
def test_likelihood_ratios_of_a_factor_beside_known_terms():
    lots = np.resize([*"abc"], 18)
    fit = jw.fit(OVENS.assign(lot=lots), covariates=["eyring:oven", "lot"], fix={"coef:oven": 8})
    known = 8000 / KELVIN - np.log(KELVIN)
    row = fit.goodness_of_fit().set_index("statistic").loc["term:lot"]
    gain = by_scipy([lots == "b", lots == "c"], known)[1] - by_scipy([], known)[1]
    assert (row["value"], row["df"]) == pytest.approx((2 * gain, 2), rel=1e-5)


def test_families_are_ranked_as_regressions(command, tmp_path):
    OVENS.to_csv(path := tmp_path / "ovens.csv", index=False)
    result = command(
        "fit", path, "--covariate", "arrhenius:oven", "--families", "weibull,lognormal", "--format", "json"
    )
    wanted = {life.__name__: 6 - 2 * by_scipy([1000 / KELVIN], life=life)[1] for life in (weibull, lognormal)}
    assert {row["family"]: row["aic"] for row in result.json["rows"]} == pytest.approx(wanted)
    assert "in Celsius" in result.json["model"]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"covariates": "oven", "quantities": "activation-energy"}, "needs a covariate arrhenius:C"),
        ({"covariates": ["arrhenius:oven", "oven"], "quantities": "activation-energy"}, "no one activation energy"),
        ({"covariates": "oven", "temperature_unit": "K"}, "there is none"),
        ({**ARRHENIUS, "temperature_unit": "R"}, "must be C, K or F"),
        ({**ARRHENIUS, "quantities": "acceleration:oven=125"}, "--at oven=VALUE"),
        ({**ARRHENIUS, "quantities": "acceleration:2", "at": {"oven": 55}}, "such as oven=125"),
        ({**ARRHENIUS, "at": {"oven": [55, -300]}}, "above -273.15"),
        ({**ARRHENIUS, "at": {"oven": []}}, "0 conditions"),
        ({**ARRHENIUS, "fix": {"activation-energy": 1, "coef:oven": 9}}, "not both"),
        ({"covariates": "eyring:oven*rh"}, "multiply by arrhenius:C"),
        ({"covariates": "rh", "at": {"rh": "60%"}}, "write 0.6"),
        ({"covariates": "mixed"}, "row 2.*may be a fraction"),
        *[
            ({"covariates": values}, "covariates= takes a column's name")
            for values in (KELVIN, KELVIN[:, None], [KELVIN], {"oven": KELVIN}, OVENS["oven"], OVENS[["oven"]])
        ],
        ({"by": OVENS["oven"]}, "by= takes a column's name"),
        ({"mode": KELVIN}, "mode= takes a column's name"),
    ],
)
def test_the_cause_of_a_refusal_is_named(settings, cause):
    frame = OVENS.assign(rh=np.resize([0.4, 0.8], 18), mixed=np.resize(["40%", "0.8"], 18))
    with pytest.raises(jw.InputError, match=cause):
        jw.compare(frame, **settings)


@pytest.mark.parametrize(
    ("word", "advised"),
    [
        ("scale:85/scale:125", "{scale:85}/{scale:125}"),
        ("mean of 85 - mean of 125", "{mean of 85} - {mean of 125}"),
        ("quantile:0.9/quantile:0.1*2", "{quantile:0.9}/{quantile:0.1}*2"),
    ],
)
def test_a_formula_without_braces_is_told_of_them(word, advised):
    with pytest.raises(jw.InputError, match=re.escape(f"braces: '{advised}'")):
        jw.compare(OVENS, by="oven", quantities=word, **QUICK)


@pytest.mark.slow
def test_the_advice_of_braces_leads_to_the_ratio():
    fit = jw.fit(OVENS[6:], by="oven")
    with pytest.raises(jw.InputError, match="braces") as refusal:
        fit.estimate("scale:105/scale:125")
    cooler, hotter = (by_scipy([], frame=OVENS[start : start + 6])[0][1] for start in (6, 12))
    assert fit.estimate(str(refusal.value).split("'")[-2]) == pytest.approx(np.exp(cooler - hotter), rel=1e-5)


@pytest.mark.slow
def test_a_parameter_named_gap_has_the_interval_that_it_has_under_another_name():
    def ends(name):
        family = jw.Family("own", {name: "positive", "scale": "scale"}, cumulative_hazard=f"(t / scale)^{name}")
        return jw.fit(HOURS[12:], model=family).interval(name, kind="profile")

    assert ends("gap") == pytest.approx(jw.fit(HOURS[12:]).interval("shape", kind="profile"), rel=1e-6)
