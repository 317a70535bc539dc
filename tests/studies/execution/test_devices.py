import json
import os
import re
import subprocess
import sys

import jax
import numpy as np
import pytest

import jaxweibull as jw
from jaxweibull.engine import kernel, runners
from jaxweibull.inference.methods import METHODS
from jaxweibull.model.designs.catalogue import DESIGNS, PLAIN
from jaxweibull.studies.blocks import Simulator
from jaxweibull.studies.execution.devices import Devices
from tests.engine.lowering import Lowering
from tests.studies.scale_helpers import STUDY, assert_same, study_file

# Notes where each thread's arrays go. The first blocks wait for each other, as long ones would.
SEVERAL_DEVICES = """
import itertools, json, sys, threading
import jax, jaxweibull as jw
from jaxweibull.studies.blocks import Simulator

compute, used, calls, together = Simulator.compute, [], itertools.count(), threading.Barrier(2)

def noting(simulator, span):
    used[-1].add(jax.device_put(0).device.id)
    if next(calls) < 2:
        together.wait(300)
    return compute(simulator, span)

Simulator.compute = noting
for options in ({"out": sys.argv[2]}, {"device": "cpu:1"}):
    used.append(set())
    jw.simulate(sys.argv[1], block_size=100, **options)
used.append(set())
with jax.default_device(jax.devices()[1]):
    jw.simulate(sys.argv[1], block_size=100)
print(json.dumps([sorted(each) for each in used]))
"""


@pytest.mark.slow
@pytest.mark.newest
def test_blocks_spread_over_all_devices_or_keep_to_the_one_chosen(tmp_path):
    expected = jw.simulate(STUDY)
    arguments = [sys.executable, "-c", SEVERAL_DEVICES, study_file(tmp_path), tmp_path / "out"]
    settings = os.environ | {"JAX_NUM_CPU_DEVICES": "2", "JAX_PLATFORMS": "cpu"}
    done = subprocess.run(arguments, env=settings, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == [[0, 1], [1], [1]]
    assert_same(jw.load(tmp_path / "out"), expected)


@pytest.mark.parametrize(
    ("device", "message"), [("gpuu", "Did you mean 'gpu'"), ("cpu:99", "no cpu:99"), ("gpu:x", "gpu:1"), (0, "gpu:1")]
)
def test_a_device_that_is_not_one(device, message):
    with pytest.raises(jw.InputError, match=message):
        jw.simulate(STUDY, device=device)


@pytest.mark.skipif(jax.default_backend() != "cpu", reason="This machine has an accelerator")
def test_a_missing_gpu_is_explained(tmp_path, command):
    outcome = command("study", study_file(tmp_path), "--device", "gpu", "--out", tmp_path / "out")
    assert outcome.code == 2 and "no gpu" in outcome.err and "pip install '.[cuda]'" in outcome.err
    assert not (tmp_path / "out").exists()


def pretend_gpu(monkeypatch, memory):
    class Gpu:
        platform = "gpu"

        def memory_stats(self):
            return {"bytes_limit": memory}

    devices = [Gpu()]
    monkeypatch.setattr(jax, "local_devices", lambda **options: devices)


@pytest.mark.parametrize(("replications", "least"), [(20_000, 2), (200_000, 8)])
def test_a_costly_familys_study_has_blocks_for_several_cores(replications, least):
    study = jw.Study(model="gamma", truths={"shape": 2, "scale": 1}, schemes="0*29,20", methods="maximum")
    simulator = Simulator(study.replace(replications=replications))
    (size,), (cell,) = simulator.block_sizes(accelerator=False), simulator.cells()
    assert replications / size >= least and cell % size == 0


@pytest.mark.parametrize("scheme", ["0*9,10", "0*39,20", "0*150"])
@pytest.mark.parametrize("intervals", [[], "equal-tailed"])
def test_a_block_of_chains_leaves_no_lane_empty(scheme, intervals):
    simulator = Simulator(
        jw.Study(truths={"shape": 2, "scale": 1}, schemes=scheme, methods="nuts", intervals=intervals)
    )
    ((first, _),) = (group.attempts for group in simulator.estimation(0).retry_groups)
    _, lanes = kernel.geometry(simulator.setup.model, [first], simulator.setup.designs[0].design.rows)
    (size,) = simulator.block_sizes(accelerator=False)
    assert lanes >= 64 and size % lanes == 0


def test_an_accelerator_gets_larger_blocks_if_it_has_the_memory(monkeypatch):
    simulator = Simulator(STUDY.replace(schemes=["0*100"]))
    simulator.estimation(0)  # runs a kernel, which a pretended device cannot
    on_cpu, sizes = simulator.block_sizes(accelerator=False)[0], []
    for memory in (2**27, 2**30, 2**36):
        pretend_gpu(monkeypatch, memory)
        assert Devices("gpu").accelerator
        sizes.append(simulator.block_sizes(accelerator=True)[0])
    assert on_cpu <= sizes[0] < sizes[1] < sizes[2] <= 2**22
    assert all(size % on_cpu == 0 for size in sizes)


BOTH = ["likelihood", "spacings"]
KINDS = {
    "modes and expansions": {
        "objectives": BOTH,
        "methods": ["maximum", "map", "lindley", "lindley-diagonal", "tierney-kadane"],
    },
    "higher orders": {"methods": ["lindley-posterior", "auto"], "quantities": ["shape"]},
    "quadrature": {
        "objectives": BOTH,
        "methods": ["quadrature"],
        "losses": ["squared", "absolute"],
        "intervals": ["equal-tailed", "hdi"],
    },
    "nuts": {"objectives": BOTH, "methods": ["nuts"], "intervals": ["equal-tailed", "hdi"]},
    "intervals of a maximum": {"intervals": ["wald", "profile", "pivotal", "bootstrap"]},
    "known shape": {
        "fix": ["shape"],
        "methods": ["closed-form", "best-multiple", "shrinkage(guess=2)", "pre-test(guess=2)"],
        "prior": {"theta": "inverse-gamma(2, scale=3)"},
        "quantities": ["theta"],
    },
    "weibull3": {
        "model": "weibull3",
        "truths": [{"shape": 3, "scale": 2, "location": 1}],
        "methods": ["maximum", "lindley", "quadrature"],
    },
    **{
        design.split()[0]: {"schemes": [design], "methods": ["maximum"]}
        for design in (
            "adaptive scheme=1*5 time=1",
            "type-i units=9 time=1",
            "hybrid scheme=1*5 time=1",
            "hybrid-ii scheme=1*5 time=1",
            "generalised-hybrid scheme=1*5 time=1 least=2",
            "unified-hybrid scheme=1*5 time=1 stop=2 least=2",
            "first-failure scheme=1*5 group=2",
            "binomial units=9 failures=5 probability=0.2",
            "progressive-i units=9 times=1,2 withdraw=0.2",
            "inspections units=9 times=1,2,3 withdraw=0.2",
            "random units=200 censoring=uniform(0,4)",
        )
    },
    "regression": {
        "levels": [{"x": 1, "y": 0}, {"x": 2, "y": 0}, {"x": 2, "y": 1}],
        "truths": [{"shape": 2, "intercept": 0, "coef:x": 1, "coef:y": 1}],
        "methods": ["maximum", "lindley"],
    },
    "joint groups": {
        "groups": ["a", "b"],
        "schemes": [{"design": "joint", "scheme": "1*5", "units": [4, 6]}],
        "methods": ["maximum"],
        "quantities": ["stress-strength:a,b"],
    },
    "failure modes": {"modes": ["a", "b"], "methods": ["maximum"], "quantities": ["quantile:0.1"]},
    "a formula": {"model": "log-logistic", "methods": ["maximum"]},
    "drawn truths": {"truths": [{"shape": "gamma(4, rate=2)", "scale": 1}], "methods": ["maximum"]},
    "another family": {"model": "generalised-exponential", "methods": ["maximum", "lindley"]},
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
@pytest.mark.newest
def test_every_kernel_lowers_for_cuda_with_no_host_callback(kind, monkeypatch):
    estimation = Simulator(STUDY.replace(**{"quantities": ["shape"]} | KINDS[kind])).estimation(0)
    whole, steps = Lowering(kernel.whole_replications, 0, "cuda"), Lowering(runners.on_many, 3, "cuda")
    monkeypatch.setattr(kernel, "_kernel", whole)
    monkeypatch.setattr(runners, "_for_many", dict.fromkeys(runners._for_many, steps))
    with np.errstate(all="ignore"):
        estimation.fields(np.arange(2))
    modules = [*whole.modules.values(), *steps.modules.values()]
    assert any("stablehlo.while" in module and "f64" in module for module in modules)
    targets = re.findall(r"custom_call @([\w.]+)", "".join(modules))
    assert not [target for target in targets if "callback" in target or "lapack" in target]


def test_every_method_is_lowered():
    named = {method.partition("(")[0] for settings in KINDS.values() for method in settings.get("methods", [])}
    assert named == set(METHODS)


def test_every_design_is_lowered():
    assert set(DESIGNS) - {PLAIN} <= set(KINDS)


def test_a_host_callback_would_be_seen():
    lowering = Lowering(lambda x: jax.pure_callback(np.sin, x, x), 0, "cuda")
    try:
        lowering(np.ones(2))
    except (NotImplementedError, ValueError) as error:
        assert re.search("callback|lowering platform", str(error))
    else:
        assert re.search(r"custom_call @[\w.]*callback", "".join(lowering.modules.values()))


def test_a_long_survey_takes_one_sample_at_a_time_on_a_cpu_only(monkeypatch):
    def estimation(model, truth):
        return Simulator(jw.Study(model=model, truths=truth, schemes="0*29,20", methods="maximum")).estimation(0)

    assert estimation("lomax", {"shape": 2, "scale": 1}).is_one_program  # it has one ridge to walk
    assert not estimation("exponentiated-weibull", {"shape": 2, "scale": 1, "power": 1}).is_one_program
    assert runners.lanes_for(32, runners.SURVEY_LANES) == 1
    pretend_gpu(monkeypatch, 2**34)
    assert runners.lanes_for(32, runners.SURVEY_LANES) > 1000
