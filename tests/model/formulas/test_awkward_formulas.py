"""Awkward formulas: an end that their support does not name, a corner, and no value at equal parameters."""

import json
import re

import numpy as np
import pytest
from scipy import stats

import jaxweibull as jw

AB = {"a": "positive", "b": "positive"}
TIMES = np.array([1.3, 1.5, 1.9, 2.2, 2.8, 3.1, 4.0])


def advised_support(message):
    return json.loads(re.search(r"support = (\[.*\])", str(message))[1])


@pytest.mark.parametrize(
    ("formula", "support"),
    [
        ({"cdf": "min(t/b, 1)^a"}, [0, "b"]),
        ({"survival": "max(1 - t/a, 0)^b"}, [0, "a"]),
        ({"cdf": "max(0, 1 - (b/t)^a)"}, ["b", "inf"]),
        ({"cumulative_hazard": "max(t - a, 0)^b"}, ["a", "inf"]),
        ({"cumulative_hazard": "(t - a + abs(t - a)) / b", "support": ["-inf", "inf"]}, ["a", "inf"]),
        ({"cdf": "min(1, max(0, (t - a) / (b - a)))"}, ["a", "b"]),
        ({"cdf": "min(1, max(0, (t - b) / (a - b)))"}, ["b", "a"]),
        ({"cdf": "min(1, (t - a) / (b - a))", "support": ["a", "inf"]}, ["a", "b"]),
    ],
)
def test_a_formula_clipped_at_a_parameter_is_refused_with_the_support_that_it_needs(formula, support):
    with pytest.raises(jw.InputError, match="its support does not say so") as refusal:
        jw.fit(TIMES, model=jw.Family("clipped", AB, **formula))
    assert advised_support(refusal.value) == support
    jw.Family("clipped", AB, **formula | {"support": support}).check()


@pytest.mark.parametrize(
    "formula",
    [
        {"cdf": "1 - (1 - t^a)^b"},  # it ends at the number 1
        {"cumulative_hazard": "b*t + max(t - a, 0)"},  # its hazard only rises at a
        {"cdf": "exp(-(b/t)^a)"},  # H is tiny early on, but never 0
        {"cumulative_hazard": "expm1(exp(b * t^a) - 1)"},  # H overflows, but not at a parameter
    ],
)
def test_other_formulas_are_not_suspected(formula, recwarn):
    jw.Family("plain", AB, **formula).check()
    assert not recwarn.list


@pytest.mark.filterwarnings("always:The failures")
def test_the_command_warns_of_a_formula_with_no_value_beyond_a_parameter_and_its_advice_gives_the_maximum(
    command, tmp_path
):
    path = tmp_path / "family.toml"
    lines = '[family]\nparameters = { a = "positive", b = "positive" }\ncdf = "(t/b)^a"\n'
    path.write_text(lines)
    data = tmp_path / "times.csv"
    data.write_text("\n".join(["time", *map(str, TIMES)]))
    warning = command("fit", data, "--family", path, "--method", "maximum").err
    assert warning.startswith("Warning: The failures of the family 'family' end at b")
    family = jw.Family("power", AB, cdf="(t/b)^a", support=advised_support(warning))
    wanted = {"a": 1 / np.log(TIMES[-1] / TIMES).mean(), "b": TIMES[-1]}
    assert jw.fit(TIMES, model=family).parameters == pytest.approx(wanted, rel=1e-6)


@pytest.mark.slow
def test_a_formula_that_has_no_value_at_equal_parameters_is_fitted():
    """The sum of two exponential lives. At its maximum, its mean is that of the sample."""
    random = np.random.default_rng(0)
    times = random.exponential(1, 400) + random.exponential(6, 400)
    family = jw.Family("hypoexponential", AB, survival="(b*exp(-a*t) - a*exp(-b*t)) / (b - a)")
    a, b = jw.fit(times, model=family).parameters.values()
    assert 1 / a + 1 / b == pytest.approx(times.mean(), rel=1e-8)
    assert sorted([1 / a, 1 / b]) == pytest.approx([1, 6], rel=0.4)


@pytest.mark.slow
def test_the_advice_for_a_corner_leads_to_the_maximum_product_of_spacings():
    """A triangular life, whose likelihood has a corner at each failure."""
    family = jw.Family(
        "triangular", {"c": [0, 1]}, cdf="min(t,c)^2/c + ((1-c)^2 - (1-max(t,c))^2)/(1-c)", support=[0, 1]
    )
    times = np.sort(np.random.default_rng(0).triangular(0, 0.4, 1, 30))
    rows = jw.compare(times, model=family, methods="maximum", objectives=["likelihood", "spacings"])
    assert "objective spacings" in rows["note"][0]
    corners = np.linspace(0.001, 0.999, 9981)
    spacings = np.diff(stats.triang.cdf(np.r_[0, times, 1][:, None], corners), axis=0)
    assert rows["estimate"][1] == pytest.approx(corners[np.log(spacings).sum(axis=0).argmax()], abs=1e-4)


@pytest.mark.slow
def test_an_end_at_which_the_density_jumps_is_not_blamed_when_another_parameter_runs_away():
    """These times grow denser, and a Pareto density cannot."""
    family = jw.Family("bounded", AB, cdf="(1 - (b/t)^a) / (1 - (b/5)^a)", support=["b", 5])
    (note, _) = jw.compare(6.2 - TIMES, model=family, methods="maximum")["note"]
    assert "a runs to 0" in note
