"""The exhaustive and local searches, against reference optima, brute force and each other."""

import itertools
import math

import numpy as np
import pytest

from jaxweibull.errors import InputError
from jaxweibull.planning import exhaustive, leaders, local
from jaxweibull.planning.evaluation import evaluate_schemes
from jaxweibull.planning.search import best_scheme

# From an independent exhaustive search, at shape 1.
REFERENCE = [
    (10, 5, "d", "0,5,0,0,0", 0.01834279253),
    (10, 5, "a", "0,5,0,0,0", 0.2917550322),
    (10, 5, "quantile:0.1", "0,0,5,0,0", 0.6262625612),
    (20, 5, "d", "0,15,0,0,0", 0.0136246892),
    (20, 5, "a", "15,0,0,0,0", 0.270644771),
    (20, 5, "quantile:0.1", "0,0,0,15,0", 0.3597355423),
    (20, 10, "d", "0,0,10,0,0,0,0,0,0,0", 0.004446150591),
    (20, 10, "quantile:0.1", "0,0,0,0,0,10,0,0,0,0", 0.3081372865),
]


def all_schemes(units, failures, cap=math.inf):
    cuts = itertools.combinations(range(1, units), failures - 1)
    schemes = (np.diff([0, *cut, units]) - 1 for cut in cuts)
    return [scheme.tolist() for scheme in schemes if scheme.max() <= cap]


def assert_matches_brute_force(units, failures, criterion, shape, cap, share_in_time):
    rows = evaluate_schemes(all_schemes(units, failures, cap), criterion, shape=shape, scale=3)
    limit = rows["duration"].quantile(share_in_time)
    plan = best_scheme(
        units, failures, criterion, shape=shape, scale=3, max_duration=limit, max_withdrawals=cap, top=20
    )
    assert plan.proven
    assert plan.examined == len(rows)
    best = np.sort(rows[criterion][rows["duration"] <= limit * (1 + 1e-12)])[:20]
    np.testing.assert_allclose(plan.summary()["value"][: len(best)], best, rtol=1e-11)

    values, durations = rows[criterion].to_numpy(), rows["duration"].to_numpy()
    beaten = ((values < values[:, None]) & (durations <= durations[:, None] * (1 + 1e-13))).any(axis=1)
    front = plan.pareto_front()
    assert set(rows["scheme"][~beaten]) <= set(front["scheme"])
    for value, duration in zip(front["value"], front["duration"], strict=True):
        assert not np.any((values < value * (1 - 1e-11)) & (durations < duration * (1 - 1e-11)))


@pytest.mark.parametrize(("units", "failures", "criterion", "scheme", "value"), REFERENCE)
def test_reference_optima(units, failures, criterion, scheme, value):
    plan = best_scheme(units, failures, criterion)
    assert plan.summary()["scheme"].iloc[0] == scheme == ",".join(map(str, plan.scheme))
    assert plan.value == pytest.approx(value, rel=1e-8)
    assert plan.proven
    assert plan.examined == math.comb(units - 1, failures - 1)


@pytest.mark.parametrize(("units", "failures"), [(700, 2), (50, 3), (42, 40), (14, 7)])
def test_lopsided_sizes_match_brute_force(units, failures):
    assert_matches_brute_force(units, failures, "d", 1.5, units, 0.7)


@pytest.mark.parametrize("seed", range(12))
def test_random_problems_match_brute_force_in_tiny_batches(seed, monkeypatch):
    monkeypatch.setattr(exhaustive, "BATCH", 4)
    monkeypatch.setattr(exhaustive, "_BLOCK", 16)
    rng = np.random.default_rng(seed)
    failures, spare = int(rng.integers(2, 8)), int(rng.integers(1, 8))
    cap = int(rng.integers(math.ceil(spare / failures), spare + 1))
    criterion = str(rng.choice(["d", "a", "quantile:0.1", "quantile:0.9"]))
    assert_matches_brute_force(failures + spare, failures, criterion, rng.uniform(0.3, 4), cap, rng.random())


@pytest.mark.slow
@pytest.mark.parametrize("criterion", ["d", "a", "quantile:0.01"])
@pytest.mark.parametrize(
    ("units", "failures", "limits"),
    [
        (22, 8, {}),
        (22, 8, {"max_duration": 1.2}),
        (24, 8, {"max_withdrawals": 4}),
        (45, 5, {"max_duration": 0.7, "max_withdrawals": 20, "shape": 2}),
        (39, 36, {"max_duration": 3.0}),
    ],
)
def test_the_local_search_finds_the_proven_optimum(units, failures, criterion, limits):
    proven = best_scheme(units, failures, criterion, **limits)
    found = best_scheme(units, failures, criterion, exhaustive=False, **limits)
    assert found.scheme == proven.scheme
    assert not found.proven
    assert found.examined < proven.examined


@pytest.mark.parametrize(
    ("units", "failures", "limits"),
    [
        (600, 200, {"max_duration": 1.5, "max_withdrawals": 30}),
        (10**15, 2, {}),
        (10**15, 3, {"max_duration": 0.1}),
    ],
)
def test_large_problems_go_to_the_local_search(units, failures, limits, monkeypatch):
    monkeypatch.setattr(local, "budget", lambda problem: 1500)
    plan = best_scheme(units, failures, **limits)
    assert not plan.proven
    assert "Not proven optimal" in repr(plan)
    assert (sum(plan.scheme) + failures, len(plan.scheme)) == (units, failures)
    assert 0 <= min(plan.scheme) <= max(plan.scheme) <= limits.get("max_withdrawals", units)
    assert plan.duration <= limits.get("max_duration", math.inf) * (1 + 1e-12)
    assert plan.value < evaluate_schemes(f"0*{failures - 1},{units - failures}")["d"].iloc[0]


@pytest.mark.parametrize("search_all", [True, False])
@pytest.mark.parametrize(
    ("units", "failures", "cap", "scheme"),
    [(1, 1, None, (0,)), (10**9, 1, None, (10**9 - 1,)), (300, 300, 0, (0,) * 300), (40, 10, 3, (3,) * 10)],
)
def test_a_problem_with_one_scheme(units, failures, cap, scheme, search_all):
    plan = best_scheme(units, failures, max_withdrawals=cap, exhaustive=search_all)
    assert (plan.scheme, plan.proven, plan.examined) == (scheme, True, 1)


def test_a_long_front_is_thinned_and_keeps_its_ends(monkeypatch):
    whole = best_scheme(2000, 2).pareto_front()
    monkeypatch.setattr(leaders, "MAX_FRONT", 50)
    thinned = best_scheme(2000, 2).pareto_front()
    assert 10 < len(thinned) <= 50 < len(whole)
    assert thinned["scheme"].iloc[[0, -1]].tolist() == whole["scheme"].iloc[[0, -1]].tolist()


def test_the_shortest_duration_in_the_error_works_as_a_limit():
    with pytest.raises(InputError, match=r"the shortest is 0\.279511 "):
        best_scheme(20, 5, max_duration=0.27951)
    assert best_scheme(20, 5, max_duration=0.279511).scheme == (0, 0, 0, 0, 15)


def test_progress_goes_to_standard_error(capsys):
    best_scheme(10, 5, progress=True)
    captured = capsys.readouterr()
    assert "126/126" in captured.err
    assert captured.out == ""


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"failures": 21}, r"more failures \(21\) than units \(20\)"),
        ({"failures": 0}, "failures must be a whole number"),
        ({"units": 20.5}, "units must be a whole number"),
        ({"units": 5000, "failures": 1001}, "from 1 to 1,000"),
        ({"criterion": "e"}, "Unknown criterion"),
        ({"criterion": "quantile"}, "needs a probability"),
        ({"criterion": "quantile:1"}, "needs a probability"),
        ({"shape": 0}, "shape must be"),
        ({"scale": math.nan}, "scale must be"),
        ({"max_duration": -1}, "max_duration must be"),
        ({"max_withdrawals": 2}, "Allow at least 3"),
        ({"max_withdrawals": 3, "max_duration": 0.3}, "No scheme has an expected duration"),
        ({"top": 0}, "top must be"),
        ({"units": 100, "failures": 50, "exhaustive": True}, "too many to examine"),
    ],
)
def test_impossible_requests_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        best_scheme(**{"units": 20, "failures": 5, **changes})
