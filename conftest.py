"""What the tests and the docstrings' examples share.

Most of the suite's time is compilation, so its workers and subprocesses share one cache.
"""

import gc
import json
import os
import sys
from functools import partial
from importlib.metadata import version
from pathlib import Path

import pytest

from jaxweibull.deep_calls import with_room

os.environ.setdefault("JAXWEIBULL_CACHE", str(Path(__file__).parent / ".pytest_cache" / "jaxweibull"))
os.environ.setdefault("MPLBACKEND", "Agg")
# What the tests compile through JAX itself gets the two options that most shorten the package's own compiling.
if version("jaxlib").startswith("0.10."):
    os.environ.setdefault("XLA_FLAGS", "--xla_cpu_use_fusion_emitters=false --xla_llvm_disable_expensive_passes=true")
gc.set_threshold(200_000)  # as on the command line: JAX makes many objects, and few of them are garbage


def pytest_itemcollected(item):
    item.runtest = partial(with_room, item.runtest)  # many tests trace with JAX itself


@pytest.fixture(autouse=True)
def close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture(autouse=True, scope="module")
def free_the_tests_own_compiled_code():
    """The package bounds its kernels. What the tests compile through JAX itself would pile up beside them."""
    yield
    compiling = sys.modules.get("jaxweibull.engine.compiling")
    if compiling and compiling.memory_regions() > 45_000:
        sys.modules["jax"].clear_caches()


class Outcome:
    def __init__(self, code, out, err):
        self.code, self.out, self.err = code, out, err

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def command(capsys):
    """Run the command line in this process: `command("fit", "--dataset", "gdp-growth")`."""
    from jaxweibull.cli.main import main

    def run(*arguments):
        code = 0
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as stop:
            code = stop.code or 0
        sys.stdout.flush()
        return Outcome(code, *capsys.readouterr())

    return run
