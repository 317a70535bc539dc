"""The expected fits are those of R's survreg."""

import io
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

import jaxweibull as jw

PUBLISHED = Path(__file__).with_name("published")
MOTORS = Path(__file__).parents[3] / "examples/motorettes.csv"  # Nelson and Hahn (1972)
FLUID, GLASS = PUBLISHED / "insulating-fluid-voltages.csv", PUBLISHED / "glass-capacitors.csv"
TWO = pd.DataFrame(
    {"ttf": [21, 34, 40, 47, 55, 68, 74, 118, 139, 152, 167, 181, 196, 224], "group": [*"aaaaaaabbbbbbb"]}
)
QUICK = {"methods": "maximum", "intervals": "wald"}


@pytest.mark.parametrize(
    ("file", "settings", "estimates", "errors", "height"),
    [
        (
            MOTORS,
            {"covariates": "celsius"},
            (2.991099, 16.31852, -0.04530705),
            (0.642478, 0.6229639, 0.003185821),
            -147.3651,
        ),
        (
            MOTORS,
            {"covariates": "arrhenius:celsius"},
            (3.072723, -13.353, 9.723879),
            (0.64553, 1.500573, 0.6962461),
            -146.2543,
        ),
        (
            FLUID,
            {"covariates": "log:kv"},
            (0.8338269, 65.30391, -17.86966),
            (0.09952691, 6.771066, 1.936774),
            -160.8202,
        ),
        (
            GLASS,
            {"covariates": ["celsius", "volts"]},
            (2.748694, 13.40702, -0.02890466, -0.00591082),
            (0.4187387, 2.295838, 0.01289695, 0.001039793),
            -244.2423,
        ),
        (
            PUBLISHED / "device-g.csv",
            {"mode": "mode"},
            (0.6709927, 449.4689, 4.337282, 340.3842),
            (0.1577769, 191.9438, 1.450594, 36.13895),
            -101.3642 - 47.16221,
        ),
        pytest.param(
            PUBLISHED / "shock-absorber.csv",
            {"mode": "mode"},
            (3.383946, 31205.8, 2.822211, 40865.86),
            (0.9680126, 4617.359, 1.107444, 12679.55),
            -81.49798 - 49.63614,
            marks=pytest.mark.slow,
        ),
    ],
)
def test_published_fits(file, settings, estimates, errors, height):
    fit = jw.fit(file, **settings)
    assert (*fit.parameters.values(), fit.log_likelihood) == pytest.approx((*estimates, height), rel=1e-5)
    assert list(fit.standard_errors) == list(fit.parameters)
    assert tuple(fit.standard_errors.values()) == pytest.approx(errors, rel=1e-4)


def test_groups_apart_and_with_a_common_shape(command):
    rows = command("fit", FLUID, "--by", "kv", "--method", "maximum", "--interval", "wald", "--format", "json").json[
        "rows"
    ]
    assert [row["group"] for row in rows[::2]] == ["26", "30", "34", "38"]
    wanted = [0.5451869, 955.7467, 1.058811, 77.58159, 0.7708212, 12.22222, 1.362999, 1.000927]
    assert [row["estimate"] for row in rows] == pytest.approx(wanted, rel=1e-5)
    common = jw.compare(TWO, by="group", common_shape=True, **QUICK)
    assert list(common["group"]) == [None, "a", "b"]
    assert list(common["estimate"]) == pytest.approx([4.004226, *np.exp([4.027839, 4.027839 + 1.151092])], rel=1e-5)
    ratios = [2 * (65.24706 - 29.78864 - 34.52994), 2 * (77.16641 - 65.24706)]
    assert [test["p_value"] for test in common.attrs["tests"]] == pytest.approx(stats.chi2(1).sf(ratios), rel=1e-4)


def test_many_groups_are_one_batch_and_a_barren_one_spoils_nothing():
    random, names = np.random.default_rng(0), ["=x", "NA", *(f"{n:03}" for n in range(1, 299))]
    frame = pd.DataFrame({"time": random.weibull(2, 1800), "status": 1, "lot": np.repeat(names, 6)})
    frame.loc[frame["lot"] == "007", "status"] = 0
    rows = jw.compare(frame, ["maximum", "lindley"], by="lot", intervals="wald").set_index("group")
    assert set(rows.index) == set(names) and set(rows["status"]["007"]) == {"does-not-exist"}
    for name in ("=x", "298"):
        alone = jw.compare(frame[frame["lot"] == name][["time"]], ["maximum", "lindley"], intervals="wald")
        np.testing.assert_allclose(*(x[["estimate", "lower"]] for x in (rows.loc[name], alone)), rtol=1e-7)
    assert list(rows.columns) == list(alone.columns) and "'=x" in jw.table(rows.reset_index(), "csv")
    assert "Or fix the shape" in rows["note"]["007"].iloc[0]


@pytest.mark.slow
def test_a_batch_notes_a_mean_that_rests_on_the_priors_tail():
    lots = pd.DataFrame({"time": 1, "status": 0, "lot": range(25)})
    rows = jw.compare(lots, "quadrature", by="lot", fix={"shape": 1})
    log_scale = np.linspace(-15, 25, 400_001)  # under the default prior, one unit has survived to the age 1
    mass = integrate.cumulative_trapezoid(stats.norm(0, 2).pdf(log_scale) * np.exp(-np.exp(-log_scale)), initial=0)
    median = float(rows["note"][0].partition("The median is ")[2].partition(":")[0])
    assert median == pytest.approx(np.exp(np.interp(0.5, mass / mass[-1], log_scale)), rel=1e-4)


def test_the_eight_groups_of_capacitors_with_arguments_that_can_be_read_once():
    frame = pd.read_csv(GLASS, comment="#")
    frame["cell"] = frame.pop("celsius").astype(str) + "/" + frame.pop("volts").astype(str)
    rows = jw.compare(frame, iter(["maximum"]), by="cell", quantities=iter(["scale"]), intervals=iter(["wald"]))
    scales = np.array([1253.304, 1209.597, 716.3721, 690.896, 1104.699, 533.5819, 405.0453, 515.8829])
    errors = np.array([186.9354, 187.5051, 147.4209, 177.0358, 23.16256, 83.1103, 38.0059, 85.45361])
    np.testing.assert_allclose(rows["estimate"], scales, rtol=1e-5)
    np.testing.assert_allclose(np.log(rows["upper"] / scales), stats.norm.ppf(0.975) * errors / scales, rtol=1e-4)


def connectors():
    """From Riley King's post on Bayesian stress-strength inference."""
    stress = [
        2.53,
        2.76,
        1.89,
        3.85,
        3.62,
        3.89,
        3.06,
        2.16,
        2.2,
        1.9,
        1.96,
        2.09,
        1.7,
        5.77,
        4.35,
        5.3,
        3.61,
        2.63,
        4.53,
    ]
    stress += [4.77, 1.68, 1.85, 2.32, 2.11, 1.94, 1.81, 1.53, 1.6, 0.47, 1.06, 1.3, 2.84, 3.85, 3.32]
    strength = [
        7.52,
        8.44,
        6.67,
        11.48,
        11.09,
        5.85,
        13.27,
        13.09,
        12.73,
        11.08,
        8.41,
        12.34,
        8.77,
        6.47,
        10.51,
        7.05,
        10.9,
    ]
    strength += [12.38, 7.78, 14.61, 10.99, 11.35, 4.72, 6.72, 11.74, 8.45, 13.26, 13.89, 12.83, 6.49, 15, 15, 15, 15]
    return pd.DataFrame(
        {"time": stress + strength, "status": [1] * 64 + [0] * 4, "of": np.repeat(["stress", "strength"], 34)}
    )


def test_stress_against_strength():
    fit = jw.fit(connectors(), by="of", model={"stress": "lognormal"})
    assert list(fit.parameters.values()) == pytest.approx([3.565883, 12.000161, 0.88464242, 0.50230104], rel=1e-6)
    assert fit.estimate("stress-strength:strength,stress") == pytest.approx(0.98527858, rel=1e-7)


@pytest.mark.slow
def test_stress_against_strength_by_every_method():
    prior = {"shape": "gamma(1, rate=1)", "scale:strength": "gamma(1, rate=0.1)"}
    prior |= {"mu:stress": "normal(0.9981, 2)", "sigma:stress": "lognormal(0, 2)"}
    methods = ["maximum", "lindley", "lindley-posterior", "tierney-kadane", "nuts"]
    prior["shape:strength"] = prior.pop("shape")
    settings = {
        "by": "of",
        "model": {"stress": "lognormal"},
        "prior": prior,
        "intervals": ["bootstrap", "equal-tailed"],
    }
    rows = jw.compare(connectors(), methods, quantities="stress-strength:strength,stress", **settings)
    ml, *bayes = rows[rows["group"].isna()].itertuples()
    assert 0.93 < ml.lower < ml.estimate < ml.upper < 1
    assert [row.estimate for row in bayes] == pytest.approx([0.976] * 4, abs=0.0015)
    assert (bayes[-1].sd, bayes[-1].lower, bayes[-1].upper) == pytest.approx((0.0143, 0.94, 0.994), abs=0.003)


@pytest.mark.slow
def test_the_spacings_of_several_samples_have_a_bootstrap():
    settings = {"by": "group", "objectives": "spacings", "intervals": "bootstrap-percentile"}
    rows = jw.compare(TWO, "maximum", quantities="stress-strength:b,a", **settings)
    (row,) = rows[rows["group"].isna()].itertuples()
    assert row.status == "ok" and 0.5 < row.lower < row.estimate < row.upper <= 1


@pytest.mark.slow
def test_the_system_of_failure_modes():
    text = "hours,failure_mode\n35,seal\n120,seal\n410,seal\n760,bearing\n880,seal\n930,bearing\n1010,bearing\n"
    frame = pd.read_csv(io.StringIO(text + "1150,bearing\n1240,bearing\n" + "1300,none\n" * 5))
    rows = jw.compare(frame, mode="failure_mode", quantities=["shape", "scale", "quantile:0.5"], **QUICK)
    found = {(row.mode, row.quantity): row.estimate for row in rows.itertuples()}
    bearing, seal = stats.weibull_min(4.789326, scale=1398.247), stats.weibull_min(0.6156849, scale=6626.565)
    wanted = {
        ("seal", "shape"): 0.6156849,
        ("bearing", "scale"): 1398.247,
        (None, "quantile:0.5"): optimize.brentq(lambda t: seal.sf(t) * bearing.sf(t) - 0.5, 1, 1e4),
        (None, "share:bearing"): integrate.quad(lambda t: bearing.pdf(t) * seal.sf(t), 0, 5000)[0],
        (None, "quantile:0.5 without seal"): bearing.median(),
    }
    assert {key: found[key] for key in wanted} == pytest.approx(wanted, rel=1e-5)
    assert "independent" in rows.attrs["remarks"][0]
    (row,) = jw.predict(frame, 200, mode="failure_mode", methods="maximum").itertuples()
    assert row.estimate == pytest.approx(
        5 - 5 * seal.sf(1500) * bearing.sf(1500) / seal.sf(1300) / bearing.sf(1300), 1e-5
    )


@pytest.mark.slow
def test_the_default_prior_does_not_depend_on_a_covariates_unit():
    frame = pd.read_csv(MOTORS, comment="#")
    frames = (frame, 130), (frame.assign(celsius=1800 * frame["celsius"] + 32000), 266000)
    settings = {"covariates": "celsius", "quantities": ["shape", "quantile:0.1"], "intervals": "wald"}
    first, second = (jw.compare(each, at={"celsius": x}, **settings) for each, x in frames)
    np.testing.assert_allclose(*(x[["estimate", "lower", "upper"]] for x in (first, second)), rtol=1e-6)
    assert list(first["note"].str.contains("Extrapolated")) == [False, True] * 3


def test_a_regression_under_every_kind_of_observation():
    random = np.random.default_rng(3)
    x, entry, weight = random.normal(size=30), 0.2 * random.random(30) * (np.arange(30) > 9), random.random(30) + 0.5
    lower = entry + np.exp(0.5 * x) * random.weibull(2, 30)
    upper = lower + np.resize([0, 0.4, np.inf], 30)
    lower[1], until = 0, np.where(np.arange(30) % 6 == 0, upper + 1, np.inf)

    def height(p):
        life = stats.weibull_min(np.exp(p[0]), scale=np.exp(p[1] + p[2] * x))
        chance = np.where(lower == upper, life.pdf(lower.clip(min=1e-9)), life.sf(lower) - life.sf(upper))
        return weight @ np.log(chance / (life.sf(entry) - life.sf(until)))

    frame = pd.DataFrame({"lower": lower, "upper": upper, "entry": entry, "until": until, "weight": weight, "x": x})
    fit = jw.fit(jw.read(frame, keep="x", until="until", weight="weight"), covariates="x")
    best = optimize.minimize(lambda p: -height(p), [0.5, 0, 0], method="Nelder-Mead", tol=1e-10)
    assert (*fit.parameters.values(), fit.log_likelihood) == pytest.approx(
        (np.exp(best.x[0]), *best.x[1:], -best.fun), 1e-5
    )
    assert len(jw.plot.residuals(fit).lines) == 2
    plt.close("all")


@pytest.mark.slow
def test_prediction_and_the_report_under_covariates(command, tmp_path):
    settings = {"covariates": "arrhenius:celsius", "at": {"celsius": 130}}
    count, first = jw.predict(MOTORS, 3000, future=5, order=1, methods="maximum", **settings).itertuples()
    alive = pd.read_csv(MOTORS, comment="#").query("status == 0")
    life = stats.weibull_min(3.072723, scale=np.exp(-13.353 + 9723.879 / (np.r_[alive["celsius"], 130] + 273.15)))
    ages = np.r_[alive["time"], 0]
    assert count.estimate == pytest.approx(alive["count"] @ (1 - life.sf(ages + 3000) / life.sf(ages))[:-1], rel=1e-4)
    assert first.estimate == pytest.approx(life.mean()[-1] * 5 ** (-1 / 3.072723), rel=1e-4)
    flags = (
        "--covariate",
        "arrhenius:celsius",
        "--at",
        "celsius=130",
        "--method",
        "maximum",
        "--report",
        tmp_path / "a.html",
    )
    assert command("fit", MOTORS, *flags).code == 0 and (tmp_path / "a.html").read_text().count("<img") == 3


def test_a_level_with_no_failures_is_named():
    fit = jw.fit(TWO.assign(status=[1] * 7 + [0] * 7), covariates="group")
    assert fit.status == "does-not-exist" and "No unit with group = b failed" in fit.note


@pytest.mark.parametrize(
    ("columns", "settings", "cause"),
    [
        ({"x": range(14), "y": range(5, 33, 2)}, {"covariates": ["x", "y"]}, "coef:x and coef:y are collinear"),
        ({"x": 3.0}, {"covariates": "x"}, "the same for every unit"),
        ({"x": [1, 2, np.nan, *range(11)]}, {"covariates": "x"}, "row 3, column 3.*missing"),
        ({"x": ["1", "2o", *"123456789123"]}, {"covariates": "x"}, "row 2.*factor:x"),
        ({"x": range(14)}, {"covariates": "log:x"}, "row 1.*above 0"),
        ({"x": range(14)}, {"covariates": "factor:x"}, "2 to 13"),
        ({"x": range(14)}, {"covariates": "x", "quantities": "mean"}, "--at x=VALUE"),
        ({"x": range(14)}, {"covariates": ["x", "group"], "at": {"x": 1}}, "a value of group too"),
        ({"x": range(14)}, {"covariates": "x", "objectives": "spacings"}, "not defined for data with covariates"),
        ({"x": range(14)}, {"covariates": "x", "model": "burr12"}, "only time is its scale"),
        ({}, {"by": "grup"}, "Did you mean 'group'"),
        ({}, {"by": "group", "quantities": "stress-strength:a,c"}, "must name two groups"),
        ({}, {"by": "group", "model": {"c": "gamma"}}, "Unknown group"),
        ({}, {"by": "group", "design": "type-i time=3"}, "for one sample"),
        ({"status": 1, "m": ["a", "", *"ab" * 6]}, {"mode": "m"}, "row 2.*missing"),
    ],
)
def test_the_cause_of_a_refusal_is_named(columns, settings, cause):
    with pytest.raises(jw.InputError, match=cause):
        jw.compare(TWO.assign(**columns), **settings)
