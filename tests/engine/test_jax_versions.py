"""The package outlives changes in how JAX stores programs, and runs with JAX's compiler off."""

import os
import re
import subprocess
import sys
from pathlib import Path

import jax
import jax.numpy as jnp
import mpmath
import numpy as np
import pytest

import jaxweibull as jw
from jaxweibull.engine.compiling import Effort, compiled
from jaxweibull.engine.vectorising import vectorised
from jaxweibull.inference.expansions.taylor import coefficients
from jaxweibull.model.families.factors import factor_of
from jaxweibull.model.numerics.jaxprs import Program, drop_source_lines
from jaxweibull.model.numerics.pruning import pruned

TIMES = np.array([0.4, 0.9, 1.3, 2.2, 3.1])


@pytest.fixture
def changed_jax(monkeypatch):
    """One whose programs cannot be read."""
    refusals = []

    def refuse(*_):
        refusals.append(1)
        raise AttributeError("'Jaxpr' object has no attribute 'eqns'")

    monkeypatch.setattr(Program, "equations", property(refuse))
    with jax.enable_x64():
        yield
    assert refusals


def test_one_module_reads_jaxs_programs():
    insides = re.compile(r"jax\._src|extend\.core|extend import core|make_jaxpr|\.jaxpr\b|\.eqns\b|\._lowering")
    modules = Path(jw.__file__).parent.rglob("*.py")
    assert [path.name for path in modules if insides.search(path.read_text("utf-8"))] == ["jaxprs.py"]


def test_a_search_works_without_hoisting(changed_jax):
    found, status = jw.core.mode(lambda x: 8 * x - jnp.sum(TIMES) * jnp.exp(x), 0.0)
    assert (float(found), int(status)) == (pytest.approx(np.log(8 / TIMES.sum())), 0)


def test_taylor_coefficients_come_without_a_tape(changed_jax):
    found = jax.jit(lambda: coefficients(lambda t: jnp.log(2 + t) * jnp.exp(t), 5))()
    expected = mpmath.taylor(lambda t: mpmath.log(2 + t) * mpmath.exp(t), 0, 5)
    np.testing.assert_allclose(found, np.array(expected, float), rtol=1e-12)


def test_a_kernel_works_without_pruning_or_substitutes(changed_jax):
    points = np.linspace(0.1, 3, 2000)
    found = jax.jit(lambda x: pruned(lambda x: {"exp": jnp.exp(x)}, x, then=vectorised)(x))(points)
    np.testing.assert_allclose(found["exp"], np.exp(points), rtol=1e-14)


@pytest.mark.parametrize("can_be_dropped", [True, False])
def test_a_program_compiles_with_or_without_its_lines_of_source(monkeypatch, can_be_dropped):
    if not can_be_dropped:
        monkeypatch.delattr("jax.extend.mlir.passmanager.PassManager")
    lowered = jax.jit(lambda x: jnp.sin(x) + 1).lower(0.5)
    drop_source_lines(lowered)
    assert (Path(__file__).name in lowered.as_text(debug_info=True)) != can_be_dropped
    assert float(lowered.compile()(0.5)) == pytest.approx(np.sin(0.5) + 1)


def test_a_factor_is_not_claimed_when_it_cannot_be_shown(changed_jax):
    assert factor_of(lambda t, a: a * t, ["a"], ["a"]) is None


def test_with_the_compiler_off_a_familys_author_sees_numbers():
    seen = []

    def cumulative(time, scale):
        if not isinstance(time, jax.core.Tracer):
            seen.extend(np.ravel(time))
        return (time / scale) ** 2

    family = jw.Family("own", {"scale": "scale"}, cumulative, log_hazard=lambda t, scale: jnp.log(2 * t / scale**2))
    with jax.disable_jit(), jax.enable_x64():
        found = jw.core.log_likelihood({"scale": 5}, jw.core.sample([1, 7]), family)
    assert float(found) == pytest.approx(np.log(28 / 625) - 2)
    assert {1, 7} <= set(seen)


@pytest.mark.parametrize("heavy", [False, True])
def test_with_the_compiler_off_only_a_heavy_kernel_is_traced(heavy):
    kernel = compiled(lambda x: (jnp.exp(x), isinstance(x, jax.core.Tracer)), effort=Effort.MOST if heavy else None)
    with jax.disable_jit():
        value, was_traced = kernel(TIMES)
    np.testing.assert_allclose(value, np.exp(TIMES), rtol=1e-14)
    assert was_traced == heavy


@pytest.mark.slow
def test_a_whole_process_runs_with_the_compiler_off(tmp_path):
    """With a known shape of 2, the ML scale is the root mean square."""
    script = "import jaxweibull as jw; print(jw.fit([1, 7], fix={'shape': 2}).estimate('scale'))"
    environment = os.environ | {"JAX_DISABLE_JIT": "1", "JAXWEIBULL_CACHE": str(tmp_path)}
    assert float(subprocess.check_output([sys.executable, "-c", script], env=environment)) == pytest.approx(5)
    assert not list(tmp_path.iterdir())
