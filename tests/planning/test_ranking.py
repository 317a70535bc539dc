"""Ranking schemes by simulation."""

import numpy as np
import pytest
from scipy import special, stats

import jaxweibull as jw
from jaxweibull.planning.ranking import _ranked

SCHEMES = ["0*9,10", "10,0*9"]


@pytest.mark.slow
def test_a_known_shape_gives_the_exponentials_mse_under_every_scheme():
    # The estimate is scale x gamma(m) / m whatever the withdrawals, and sample by sample on common random numbers.
    rows = jw.rank_schemes(["0*4,15", *SCHEMES], truth={"shape": 1, "scale": 3}, fix=["shape"])
    assert list(rows["failures"]) == [10, 10, 5]
    assert (abs(rows["value"] - 9 / rows["failures"]) < 4 * rows["mcse"]).all()
    assert rows["difference"][1] == pytest.approx(0, abs=1e-9)
    assert list(rows["verdict"]) == ["best", "within error", "worse"]


def test_the_risk_of_a_maximum_is_under_the_loss_given():
    (row,) = jw.rank_schemes("0*9,10", "risk", loss="entropy:1", fix={"shape": 1}).itertuples()
    assert abs(row.value - (np.log(10) - special.digamma(10))) < 4 * row.mcse


def test_differences_are_those_of_a_paired_test_on_the_same_study():
    settings = {"replications": 2000, "seed": 3, "truth": {"shape": 2, "scale": 5}}
    rows = jw.rank_schemes(SCHEMES, **settings)
    study = jw.Study(
        truths=[settings.pop("truth")],
        schemes=list(rows["scheme"]),
        methods="maximum",
        quantities="shape",
        common_random_numbers=True,
        **settings,
    )
    best, other = (jw.simulate(study).estimates["estimate"].to_numpy()[..., 0] - 2) ** 2
    assert list(rows["value"]) == pytest.approx([best.mean(), other.mean()])
    assert rows["difference"][1] / rows["difference_mcse"][1] == pytest.approx(stats.ttest_rel(other, best).statistic)
    assert rows["difference_mcse"][1] < np.hypot(*rows["mcse"])


def test_only_replications_valid_for_both_are_paired():
    rows = _ranked(np.array([[5, np.nan, 4, 9, 7], [1, 2, np.nan, 3, np.nan]]), signed=False)
    assert list(rows.index) == [1, 0]
    assert rows.loc[0, ["value", "difference", "difference_mcse"]].tolist() == pytest.approx([6.25, 5, 1])
    assert rows[["valid", "no_estimate", "paired"]].to_numpy().tolist() == [[3, 2, 3], [4, 1, 2]]


def test_a_lead_that_comes_from_missing_estimates_is_exposed():
    own = np.arange(100.0)
    rows = _ranked(np.array([own, np.where(own < 50, own + 1 + own % 2, np.nan)]), signed=False)
    assert list(rows["verdict"]) == ["best", "better where paired"]


@pytest.mark.parametrize(("means", "signed"), [([10] * 6, False), ([0] * 6, True), ([1, -1] * 3, True)])
def test_equally_good_schemes_are_seldom_told_apart(means, signed):
    random = np.random.default_rng(0)
    trials = [_ranked(random.normal(means, 1, (200, 6)).T, signed)["verdict"] for _ in range(200)]
    assert np.mean([(verdicts == "worse").any() for verdicts in trials]) <= 0.05 + 2 * np.sqrt(0.05 * 0.95 / 200)


def test_bias_is_ranked_by_its_size():
    rows = _ranked(np.array([[-3.0], [1.0], [2.0]]) + np.tile([-0.1, 0.1], 50), signed=True)
    assert list(rows["value"]) == pytest.approx([1, 2, -3])
    assert list(rows["difference"]) == pytest.approx([0, 1, 2])


def test_no_estimate_and_infinite_error_are_not_called_ties():
    # One failure has no maximum. With two, the shape's estimate has no finite mean.
    rows = jw.rank_schemes(["5", "0,5", "0*9,10"], replications=2000)
    assert list(rows["failures"]) == [10, 2, 1]
    assert list(rows["no_estimate"]) == [0, 0, 2000]
    assert rows["verdict"][1] in ("worse", "not comparable")
    assert rows["verdict"][2] == "no estimate"
    assert "infinite" in rows["note"][1]
    assert "No failure precedes" in rows["note"][2]


@pytest.mark.slow
def test_a_plan_gives_its_schemes_within_the_limits_and_its_settings():
    plan = jw.best_scheme(14, 10, "quantile:0.1", shape=2, scale=100, max_withdrawals=3, top=3)
    rows = jw.rank_schemes(plan, replications=100)
    assert set(rows["scheme"]) == set(plan.summary()["scheme"][:3])
    assert (rows.attrs["quantity"], rows.attrs["truth"]) == ("quantile:0.1", {"shape": 2, "scale": 100})


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"by": "variance"}, "Choose from: mse, bias, risk"),
        ({"method": ["maximum", "lindley"]}, "one method"),
        ({"quantity": ["shape", "scale"]}, "one quantity"),
        ({"replications": 10**9}, "from 100 to 10,000,000"),
        ({"model": "lognormal"}, "needs truth="),
        ({"method": "lindley", "loss": "absolute"}, "no median"),
        ({"schemes": []}, "at least one scheme"),
    ],
)
def test_bad_input_is_named(settings, message):
    with pytest.raises(jw.InputError, match=message):
        jw.rank_schemes(**({"schemes": SCHEMES} | settings))


def test_the_command_ranks_candidates(command):
    options = "--rank", "bias", "--shape", 2, "--replications", 500, "--seed", 4, "--format", "json"
    result = command("plan", "--scheme", SCHEMES[0], "--scheme", SCHEMES[1], *options).json
    expected = jw.rank_schemes(SCHEMES, "bias", truth={"shape": 2, "scale": 1}, replications=500, seed=4)
    assert [row["value"] for row in result["rows"]] == list(expected["value"])
    assert result["ranking"] == expected.attrs


def test_the_command_ranks_a_candidate_beside_the_search(command):
    text = command("plan", "--units", 20, "--failures", 10, "--top", 1, "--scheme", "1*10", "--replications", 500).out
    search, ranking = text.split("Ranking")
    assert "Proven optimal" in search
    assert all(words in ranking for words in ["mse of shape", "1*10", "0*9,10", "best"])


def test_the_command_fails_when_no_scheme_has_an_estimate(command):
    outcome = command("plan", "--scheme", "5", "--replications", 100)
    assert (outcome.code, "No failure precedes" in outcome.out) == (1, True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--rank mse", "Give --units and --failures"),
        ("--units 9 --scheme 0,5", "Give --units and --failures"),
        ("--units 9 --failures 3 --method lindley", "--method applies to a ranking"),
        ("--scheme 0,5 --max-duration 3", "--max-duration applies to a search"),
    ],
)
def test_the_command_refuses_options_that_would_do_nothing(command, arguments, message):
    outcome = command("plan", *arguments.split())
    assert (outcome.code, message in outcome.err) == (2, True)
