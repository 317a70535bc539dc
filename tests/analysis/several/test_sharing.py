"""Groups and failure modes that share parameters. The expected values come from plain SciPy fits."""

import jax
import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

import jaxweibull as jw
from jaxweibull.model.formulations.formulation import Statement
from jaxweibull.model.formulations.members import Members, families_of

LOMAX = {"parameters": {"alpha": "positive", "lam": "rate"}, "survival": "(1 + lam * t)^(-alpha)"}


def jute():
    """Progressively censored strengths `x`, and record stresses `y`, each seen from the record before it."""
    withdrawing = [0.07638, 0.20275, 0.33922, 0.07224, 0.10673, 0.20076, 0.04266, 0.07009, 0.0804]
    rows = [(time, status, 1, 0, "x") for time in withdrawing for status in (1, 0)]
    rows += [(time, 1, 1, 0, "x") for time in (0.22565, 0.46847, 0.13509, 0.15667)] + [(0.5, 0, 8, 0, "x")]
    records = [0, 0.07146, 0.28464, 0.41902, 0.4566, 0.58557, 0.66266]
    rows += [(records[i], status, 1, records[i - 1], "y") for i in range(1, 7) for status in (1, 0)]
    return pd.DataFrame(rows, columns=["time", "status", "count", "entry", "kind"])


def coal():
    """Three periods' intervals between disasters, each censored."""
    hundredths = {
        "a": ([1, 3, 5, 7, 9, 13, 31, 35, 35, 47, 51, 59], 59, 9),
        "b": ([1, 1, 3, 3, 5, 7, 7, 9, 9, 19, 35, 35, 35, 41], 50, 6),
        "c": ([1, 3, 5, 5, 5, 7, 11, 11, 13, 15, 19, 23, 25], 50, 4),
    }
    rows = [(time / 100, 1, 1, period) for period, (times, _, _) in hundredths.items() for time in times]
    rows += [(end / 100, 0, left, period) for period, (_, end, left) in hundredths.items()]
    return pd.DataFrame(rows, columns=["time", "status", "count", "period"])


def appliances():
    nine = [0.035, 0.17, 0.329, 0.708, 0.958, 1.062, 1.594, 1.99, 2.223, 2.4]
    other = [0.011, 0.049, 0.381, 1.167, 1.925, 2.327]
    causes = ["nine"] * 10 + ["other"] * 6 + ["none"]
    return pd.DataFrame({"time": [*nine, *other, 2.4], "cause": causes, "count": [1] * 16 + [20]})


def weibull_height(frame, shape):
    """The greatest log-likelihood at this shape."""
    failed, entry = frame["count"] * frame["status"], frame.get("entry", 0)
    rate = failed.sum() / (frame["count"] @ (frame["time"] ** shape - entry**shape))
    return failed @ (np.log(rate * shape) + (shape - 1) * np.log(frame["time"])) - failed.sum()


def greatest(*frames):
    def lowered(shape):
        return -sum(weibull_height(frame, shape) for frame in frames)

    return -optimize.minimize_scalar(lowered, bounds=(0.1, 10), options={"xatol": 1e-10}).fun


def test_three_of_five_fibres_under_a_shared_shape(command, tmp_path):
    (frame := jute()).to_csv(file := tmp_path / "jute.csv", index=False)
    asked = [x for word in ("shape", "rate", "stress-strength(s=3,k=5):x,y") for x in ("--quantity", word)]
    flags = "--by", "kind", "--method", "maximum", "--interval", "wald", "--format", "json", *asked
    found = command("fit", file, "--share", "shape", *flags).json
    assert [row["group"] for row in found["rows"]] == [None, None, "x", "y"]
    assert [row["estimate"] for row in found["rows"]] == pytest.approx([1.165619, 0.752605, 2.116695, 4.846499], 1e-5)
    groups = [own for _, own in frame.groupby("kind")]
    ratios = 2 * np.diff([greatest(frame), greatest(*groups), sum(map(greatest, groups))])[::-1]
    assert [test["statistic"] for test in found["tests"]] == pytest.approx(ratios, rel=1e-6)
    assert [test["p_value"] for test in found["tests"]] == pytest.approx(stats.chi2(1).sf(ratios), rel=1e-6)
    assert command("fit", file, "--common-shape", *flags).json == found


@pytest.mark.slow
@pytest.mark.parametrize(("needed", "units"), [(1, 4), (4, 4), (7, 30)])
def test_s_of_k_whichever_life_is_the_narrower(needed, units):
    word = f"stress-strength(s={needed},k={units}):x,y"
    (quantity,) = Members(Statement(members=families_of("weibull", ["x", "y"]))).family.quantities(word).values()
    value = jax.jit(lambda values: quantity.value(quantity.family.point(values)))
    for first, second, scale in [(2, 2, 1.3), (40, 0.7, 1), (0.7, 40, 2), (1, 3, 0.05)]:
        strength = stats.weibull_min(first, scale=scale)
        logs = np.linspace(-30, 4, 100_001)  # of the stress's cumulative hazard
        enough = stats.binom.sf(needed - 1, units, strength.sf(np.exp(logs / second)))
        wanted = integrate.trapezoid(enough * np.exp(logs - np.exp(logs)), logs)
        with jax.enable_x64():
            found = value({"shape:x": 1.0 * first, "scale:x": 1.0 * scale, "shape:y": 1.0 * second, "scale:y": 1.0})
        assert float(found) == pytest.approx(wanted, rel=1e-6)


@pytest.mark.slow
def test_blocks_of_lomax_lives():
    rows = jw.compare(coal(), "maximum", model=LOMAX, by="period", share="lam", intervals="wald-plain")
    assert list(zip(rows["group"], rows["quantity"], strict=True))[:2] == [(None, "lam"), ("a", "alpha")]
    assert list(rows["estimate"]) == pytest.approx([5.085158, 0.572476, 0.970114, 1.241758], rel=1e-5)
    assert rows["upper"][0] == pytest.approx(12.752506, rel=1e-5)
    assert [(test["test"], test["df"]) for test in rows.attrs["tests"]] == [("equal lam", 2), ("equal alpha", 2)]


@pytest.mark.slow
def test_two_lomax_causes_have_an_exact_posterior_by_quadrature():
    settings = {"model": LOMAX, "mode": "cause", "share": ["lam"]}
    wanted = {"lam": 0.181352, "alpha:nine": 1.003841, "alpha:other": 0.602305}
    assert jw.fit(appliances(), **settings).parameters == pytest.approx(wanted, rel=1e-5)
    posterior = jw.posterior(appliances(), dict.fromkeys(("alpha", "lam"), "gamma(1, rate=1)"), **settings)
    assert list(map(posterior.estimate, wanted)) == pytest.approx([0.469448, 0.823668, 0.524152], rel=1e-5)


@pytest.mark.slow
def test_each_group_is_predicted_from_the_one_fit():
    frame, settings = coal().query("period != 'c'"), {"by": "period", "share": "shape"}
    fitted = jw.fit(frame, **settings).parameters
    rows = jw.predict(frame, 0.3, future=1, methods="maximum", **settings).set_index(["group", "quantity"])
    for group, age, units in (("a", 0.59, 9), ("b", 0.5, 6)):
        life = stats.weibull_min(fitted["shape"], scale=fitted[f"scale:{group}"])
        wanted = units * (1 - life.sf(age + 0.3) / life.sf(age)), life.mean()
        assert tuple(rows["estimate"][group]) == pytest.approx(wanted, rel=1e-6)
        assert rows["lower"][group, "future"] < life.ppf(0.03) and life.ppf(0.97) < rows["upper"][group, "future"]


def test_a_shared_shape_needs_one_failure_in_each_group():
    frame = jute().assign(status=lambda x: x["status"] * ((x["kind"] == "x") | (x["time"] == 0.66266)))
    rows = jw.compare(frame, "maximum", by="kind", share="shape", quantities="shape", intervals="wald")
    assert rows["status"][0] == "ok" and "no maximum for y" in rows.attrs["tests"][0]["note"]
    none = jw.fit(frame.assign(status=frame["status"] * (frame["kind"] == "x")), by="kind", share="shape")
    assert none.status == "does-not-exist" and "No unit of the group y failed" in none.note


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"by": None}, "for groups or failure modes"),
        ({"share": "shap"}, "Did you mean 'shape'"),
        ({"share": "rate"}, "another name for the scale"),
        ({"model": {"a": "lognormal"}}, "parameter of lognormal to share"),
        ({"fix": {"shape:a": 2}}, "share shape, so give it once"),
        ({"prior": {"a": {"shape": "gamma(2, rate=1)"}}}, "share shape, so give it once"),
        ({"covariates": "count"}, "factor:period"),
        ({"share": None, "common_shape": True, "model": "burr12"}, "--share c"),
        ({"quantities": "stress-strength(s=3):a,b"}, "needs both s and k"),
        ({"quantities": "stress-strength(s=6,k=5):a,b"}, "from 1 to 5"),
    ],
)
def test_what_cannot_be_shared_is_named(settings, cause):
    with pytest.raises(jw.InputError, match=cause):
        jw.compare(coal(), "maximum", **{"by": "period", "share": "shape"} | settings)
