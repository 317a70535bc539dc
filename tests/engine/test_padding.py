"""Empty rows, added or taken away, change no result."""

import jax
import numpy as np
import pytest

import jaxweibull as jw
from jaxweibull.engine import padding
from jaxweibull.engine.sources import samples
from jaxweibull.inference.problem import Problem
from jaxweibull.model.sample import Sample
from jaxweibull.studies.blocks import Simulator
from tests.marks import slow

ONE = {"truths": {"shape": 1.5, "scale": 1}}
TWO = {"truths": {"a": {"shape": 1, "scale": 1}, "b": {"shape": 3, "scale": 1.5}}}
LEVELS = {
    "levels": [{"volts": 10}, {"volts": 20}],
    "covariates": "log:volts",
    "truths": {"shape": 2, "intercept": 5, "coef:volts": -2},
}
SCHEMES = ["2,0*10,3", "0*19,5"]
INSPECTED = "inspections units={} times={} withdraw=0.1"
STUDIES = {
    "progressive": ONE | {"schemes": SCHEMES},
    "hybrid": ONE | {"schemes": [f"hybrid scheme={each} time=0.8" for each in SCHEMES]},
    "random": ONE | {"schemes": [f"random units={units} censoring=uniform(0,2)" for units in (12, 24)]},
    "inspections": ONE | {"schemes": [INSPECTED.format(12, "0.4,1"), INSPECTED.format(24, "0.3,0.6,1,2")]},
    "negative times": {"model": "normal", "truths": {"mu": -1, "sigma": 1}, "schemes": SCHEMES},
    "groups": TWO | {"groups": ["a", "b"], "schemes": SCHEMES, "quantities": "stress-strength:a,b"},
    "groups with random withdrawals": TWO
    | {"groups": ["a", "b"], "schemes": [f"binomial units={3 * m} failures={m} probability=0.2" for m in (15, 40)]},
    "modes": TWO | {"modes": ["a", "b"], "schemes": SCHEMES, "quantities": "shape:a"},
    "levels": LEVELS | {"schemes": SCHEMES},
    "inspected levels": LEVELS | {"schemes": [INSPECTED.format(12, "0.2,0.6"), INSPECTED.format(24, "0.2,0.5,1")]},
    "steps": {"truths": {"shape": 2, "scale": 1.6, "acceleration:2": 3}, "step_times": 0.8, "schemes": SCHEMES},
}
QUICK = ["progressive", "groups with random withdrawals", "inspected levels", "steps"]


def test_few_rows_are_added_and_a_large_size_is_left_alone():
    assert padding.shared_sizes([8, 16, 32, 48, 48]) == {48: 48, 32: 48, 16: 48, 8: 8}
    assert padding.shared_sizes([8, 16, 32, 64]) == {64: 64, 32: 64, 16: 16, 8: 16}
    assert padding.shared_sizes([192, 256, 384]) == {384: 384, 256: 256, 192: 256}


@pytest.mark.parametrize("kind", [*QUICK, *slow(*(kind for kind in STUDIES if kind not in QUICK))])
def test_a_padded_sample_has_the_wider_shape_and_its_own_likelihood(kind):
    simulator = Simulator(jw.Study(**STUDIES[kind], methods="maximum"))
    narrow, wide = simulator.estimation(0), simulator.estimation(1)
    indices = np.arange(5)
    padded = narrow.samples.stages(narrow.model, {}, indices)[0].sample
    own, wider = (samples(each.samples.source, each.samples.stream_key, indices) for each in (narrow, wide))
    assert own.time.shape < padded.time.shape
    assert [*map(np.shape, jax.tree.leaves(padded))] == [*map(np.shape, jax.tree.leaves(wider))]

    def at_the_truth(sample):
        return Problem(narrow.model, "likelihood", sample).at(narrow.samples.source.point)

    with jax.enable_x64():
        heights = jax.jit(lambda *stacks: [*map(jax.vmap(at_the_truth), stacks)])(own, padded)
    assert np.isfinite(heights[0]).all()
    np.testing.assert_allclose(*heights, rtol=1e-13)


def test_a_sample_of_another_kind_is_not_padded():
    simulator = Simulator(jw.Study(**ONE, schemes=[SCHEMES[0], INSPECTED.format(24, "0.4,1")], methods="maximum"))
    narrow = simulator.estimation(0)
    assert narrow.samples.stages(narrow.model, {}, np.arange(2))[0].sample.time.shape[-1] == 16


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "asked"),
    [
        ("hybrid", {"objectives": ["likelihood", "spacings"], "methods": "quadrature", "quantities": "scale"}),
        ("inspected levels", {"methods": "maximum", "quantities": "coef:volts"}),
    ],
)
def test_a_designs_results_are_the_same_beside_a_larger_one(kind, asked):
    study = jw.Study(**STUDIES[kind] | asked, intervals="default", replications=16)
    beside, alone = (jw.simulate(each).estimates for each in (study, study.replace(schemes=study.schemes[:1])))
    assert np.isfinite(alone["lower"]).any()
    np.testing.assert_array_equal(beside["status"][0], alone["status"][0])
    for name in ("estimate", "lower", "upper"):
        np.testing.assert_allclose(beside[name][0], alone[name][0], rtol=1e-6)


@pytest.mark.parametrize(("units", "rows"), [(3, 8), (8, 8), (9, 16), (17, 32), (40, 48)])
def test_a_small_group_keeps_all_its_units_when_it_is_shortened(units, rows):
    times = np.arange(1.0, units + 1)
    sample = Sample.of_rows(times, times % 3 > 0, np.ones(units))
    assert padding.rows_needed(sample) == rows
    short = padding.shortened(jax.tree.map(lambda leaf: leaf[None], sample), rows)
    assert short.units.sum() == units and (short.units * short.time).sum() == times.sum()


def test_rows_of_no_weight_among_the_others_hide_none_of_them():
    times = np.arange(1.0, 11)
    assert padding.rows_needed(Sample.of_rows(times, times < 3, 1.0 * (times % 2 == 0))) == 16
