"""A study's own functions are known by their values."""

import json
import shutil

import jax.numpy as jnp
import numpyro.distributions as dist
import pytest

import jaxweibull as jw
from jaxweibull.studies.blocks import Simulator
from jaxweibull.studies.layout import Layout
from jaxweibull.studies.storage.fingerprint import differences, fingerprint
from tests.studies.scale_helpers import FORMAT_1, STUDY, assert_same


def print_of(study):
    simulator = Simulator(study)
    return json.loads(json.dumps(fingerprint(simulator, Layout.of(simulator))))


def family(power):
    return jw.Family(
        "mine",
        {"shape": "positive", "scale": "scale"},
        lambda time, shape, scale: (time / scale) ** (power * shape),
        inverse=lambda cumulative, shape, scale: scale * cumulative ** (1 / (power * shape)),
    )


def bayes(prior):
    return {"methods": ["lindley"], "prior": prior}


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        (lambda x: {"model": family(x)}, "the family's functions"),
        (lambda x: bayes(lambda shape, scale: -x * shape - jnp.log(scale)), "the prior"),
        (lambda x: bayes({"shape": dist.Weibull(x, 2.0)}), "the prior"),
        (lambda x: bayes({"shape": f"gamma(2, rate={x})"}), "the prior"),
        (lambda x: bayes({"shape": f"uniform(0, {1e6 * x})"}), "the prior"),
    ],
)
def test_a_function_made_again_is_the_same_and_a_changed_one_is_not(settings, named):
    first, again, changed = (print_of(STUDY.replace(**settings(x))) for x in (1.0, 1.0, 1.0001))
    assert differences(first, again) == []
    assert differences(first, changed) == [f"the values of {named}"]


def test_rounding_makes_no_difference():
    first, second = (print_of(STUDY.replace(**bayes({"shape": f"gamma(2, rate={x})"}))) for x in (1, 1 + 1e-11))
    assert first != second
    assert differences(first, second) == []


def test_a_prior_that_no_method_uses_makes_no_difference():
    assert differences(print_of(STUDY), print_of(STUDY.replace(prior="jeffreys:1"))) == []


def test_a_study_with_its_own_quantity_resumes_and_loads(tmp_path):
    def study(power):
        return STUDY.replace(quantities={"ratio": lambda shape, scale: scale / shape**power})

    result = jw.simulate(study(1), out=tmp_path)
    assert_same(jw.load(tmp_path), result)
    assert_same(jw.simulate(study(1), out=tmp_path), result)
    with pytest.raises(jw.InputError, match="differs in the values of the quantity ratio"):
        jw.simulate(study(2), out=tmp_path)


def test_format_1_still_knows_its_study(tmp_path):
    folder = shutil.copytree(FORMAT_1, tmp_path / "copy")
    assert_same(jw.simulate(folder / "study.toml", out=folder), jw.load(FORMAT_1))
