"""A design's pilot samples answer for the others only where they agree."""

import pytest

import jaxweibull as jw
from jaxweibull.engine.probing import TailProbes

pytestmark = pytest.mark.slow

STUDY = {
    "model": "log-logistic",  # whose mean is infinite at any shape below 1
    "truths": [{"shape": 4, "scale": 1}],
    "schemes": ["0*19,5"],
    "methods": ["lindley"],
    "quantities": ["shape", "mean"],
    "prior": {"shape": "gamma(2, rate=1)", "scale": "gamma(2, rate=1)"},
    "replications": 200,
}


def test_a_mean_that_no_pilot_has_costs_no_further_probe_and_gets_the_same_statuses(monkeypatch):
    counts = []
    probe = TailProbes._probe
    monkeypatch.setattr(TailProbes, "_probe", lambda *arguments: counts.append(arguments[-1]) or probe(*arguments))
    columns = ["quantity", "ok", "unreliable"]
    by_pilots = jw.simulate(jw.Study(**STUDY)).summary()[columns]
    assert counts == [64]
    assert by_pilots.set_index("quantity").loc["mean", "unreliable"] == 200

    monkeypatch.setattr(TailProbes, "_agreed", lambda *_: {})
    assert jw.simulate(jw.Study(**STUDY)).summary()[columns].equals(by_pilots)
    assert sum(counts) == 64 + 200
