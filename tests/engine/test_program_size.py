"""Compiled code grows as the sum of what is asked. It is counted in lines of StableHLO, and nothing is compiled."""

from collections import Counter

import jax
import numpy as np
import pytest

import jaxweibull as jw
from jaxweibull.engine import runners
from jaxweibull.engine.estimation import Estimation
from jaxweibull.inference.grids.grid import RULES
from jaxweibull.inference.methods import quadrature
from jaxweibull.studies.blocks import Simulator
from tests.engine.lowering import Lowering
from tests.independent import GAMMAS

pytestmark = [pytest.mark.slow, pytest.mark.newest]

PAPER = jw.Study(
    truths={"shape": 1.5, "scale": 1.5},
    schemes="0*19,10",
    methods=["maximum", "lindley", "tierney-kadane", "quadrature"],
    losses=["squared", "linex:0.5"],
    quantities=["shape", "reliability:1"],
    intervals=["profile", "hdi"],
    priors={"first": GAMMAS},
)


@pytest.fixture(scope="module")
def lines_added():
    """The lines that a study needs beyond those of `PAPER`, as a share of those, and by step."""
    lowering = Lowering(runners.on_many, 3)

    def lines(study):
        estimation = Simulator(study).estimation(0)
        with pytest.MonkeyPatch.context() as patch, np.errstate(all="ignore"):
            patch.setattr(runners, "_for_many", dict.fromkeys(runners._for_many, lowering))
            patch.setattr(Estimation, "_judged", lambda self, answer, attempt, fields, known: retried(fields))
            lowering.used.clear()
            estimation.fields(np.arange(2))
        return {key: lowering.modules[key].count("\n") for key in lowering.used}

    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(quadrature._FOR_MANY, 2, (RULES[33],))
        paper = lines(PAPER)

        def added(study):
            found = lines(study)
            by_step = Counter(key[0][0].__name__ for key in found.keys() - paper.keys())
            return (sum(found.values()) - sum(paper.values())) / sum(paper.values()), by_step

        yield added


def retried(fields):
    """Every attempt is then made."""
    return fields | {"cause": np.full_like(fields["cause"], 40)}


def test_a_further_prior_truth_scheme_or_constant_adds_nothing(lines_added):
    study = PAPER.replace(
        priors={"first": GAMMAS, "second": {"shape": "lognormal(0, 1)", "scale": "inverse-gamma(3, scale=2)"}},
        truths={"shape": 3, "scale": 20},
        schemes="1*25",
        losses=["squared", "linex:0.5", "linex:-1"],
        quantities=["shape", "reliability:1", "reliability:2"],
    )
    assert lines_added(study) == (0, {})


@pytest.mark.parametrize(
    "change", [{"quantities": [*PAPER.quantities, "hazard:1"]}, {"losses": [*PAPER.losses, "entropy:1"]}], ids=str
)
def test_a_further_quantity_or_loss_adds_little(lines_added, change):
    share, _ = lines_added(PAPER.replace(**change))
    assert 0 < share < 0.12


def test_a_further_grid_size_adds_no_search(lines_added, monkeypatch):
    monkeypatch.setitem(quadrature._FOR_MANY, 2, (RULES[33], RULES[129]))
    share, by_step = lines_added(PAPER)
    assert 0 < share < 0.25
    assert not by_step.keys() & {"posterior_mode", "_search_at_nodes", "_samples_of_a_design"}


def test_the_lines_of_a_step_are_counted():
    lowering = Lowering(lambda x: jax.numpy.sin(x) + 1, 0)
    assert lowering(np.zeros(3)).tolist() == [1, 1, 1]
    assert "stablehlo.sine" in next(iter(lowering.modules.values()))
