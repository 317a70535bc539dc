"""The compile cache never changes an answer, and its faults cost only time."""

import gc
import os
import subprocess
import sys
import weakref
import zipfile
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxweibull as jw
from jaxweibull.engine import cache, cache_folder, compiling
from jaxweibull.engine.compiling import compiled
from jaxweibull.engine.once import Once
from jaxweibull.model.numerics.snapshots import Snapshot

X = np.arange(3.0)
# With a known shape of 2, the ML scale is the root mean square.
PROGRAM = """
import jax, jaxweibull as jw
from jaxweibull.engine import cache
settings, lowered = dict(jax.config.values), []
jax.monitoring.register_event_duration_secs_listener(lambda name, *_, **__: lowered.append("to_mlir" in name))
print(jw.fit([1, 7], fix={"shape": 2}).estimate("scale"), sum(lowered))
assert all(jax.config.values[name] == value for name, value in settings.items())
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("JAXWEIBULL_CACHE", str(tmp_path))
    return tmp_path / "compiled"


@pytest.fixture
def compilations(monkeypatch):
    made, original = [], compiling._compile
    monkeypatch.setattr(compiling, "_compile", lambda *arguments: made.append(1) or original(*arguments))
    return made


def start(before=""):
    command = [sys.executable, "-W", "error::UserWarning", "-c", before + PROGRAM]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def kernels_lowered(process):
    """After checking that the process gave the right answer and said nothing else."""
    out, err = process.communicate()
    assert (process.returncode, err) == (0, "")
    assert float(out.split()[0]) == pytest.approx(5, rel=1e-12)
    return int(out.split()[1])


def test_two_processes_share_a_cache_and_a_third_traces_nothing_unless_our_source_has_changed(folder):
    first, second = start(), start()
    assert kernels_lowered(first) + kernels_lowered(second) > 0
    assert not list(folder.glob("*.partial"))
    assert kernels_lowered(start()) == 0
    assert kernels_lowered(start("import jaxweibull.engine.cache as cache; cache._SOURCE = 'edited'")) > 0


@pytest.mark.skipif(sys.platform == "win32", reason="limits on a file's size are POSIX")
@pytest.mark.slow
@pytest.mark.newest
def test_failed_writes_leave_nothing_behind(folder):
    assert kernels_lowered(start("import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (8192, 8192))")) > 0
    for entry in folder.iterdir():
        assert cache_folder.read(entry.name)
    assert kernels_lowered(start()) > 0


@pytest.mark.parametrize(
    "damage", [lambda data: b"", lambda data: data[:-9], lambda data: data[:99] + b"?" + data[100:]]
)
def test_a_damaged_entry_is_replaced_without_a_word(folder, compilations, damage, capfd, recwarn):
    compiled(jnp.exp)(X)
    (entry,) = folder.iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    for _ in range(2):
        np.testing.assert_allclose(compiled(jnp.exp)(X), np.exp(X))
    assert (len(compilations), capfd.readouterr().err, len(recwarn)) == (2, "", 0)


def test_an_entry_under_anothers_name_is_not_used(folder):
    compiled(jnp.sin)(X), compiled(jnp.cos)(X)
    first, second = folder.iterdir()
    first.write_bytes(second.read_bytes())
    np.testing.assert_allclose([compiled(jnp.sin)(X), compiled(jnp.cos)(X)], [np.sin(X), np.cos(X)])


@pytest.mark.parametrize("fault", ["a file", "open to all", "off"])
def test_a_cache_that_cannot_be_used_costs_only_time(folder, compilations, monkeypatch, fault):
    if fault == "a file":
        folder.touch()
    elif fault == "off":
        monkeypatch.setenv("JAXWEIBULL_CACHE", "off")
    else:
        folder.mkdir()
        folder.chmod(0o777)
    for _ in range(2):
        np.testing.assert_allclose(compiled(jnp.exp)(X), np.exp(X))
    assert len(compilations) == 2
    assert not list(folder.parent.glob("*/*"))


def test_the_key_covers_what_a_users_function_computes(folder):
    """The functions have one name and one code, and differ in a constant, an array or what they call back."""
    fit = jw.fit([1, 7], fix={"shape": 2})
    for factor in (2.0, 3.0):
        table = np.full(5000, factor)
        assert fit.estimate(lambda scale: factor * scale) == pytest.approx(5 * factor)  # noqa: B023
        assert fit.estimate(lambda scale: (table * scale).mean()) == pytest.approx(5 * factor)  # noqa: B023
        called = compiled(lambda x: jax.pure_callback(lambda y: factor * y, x, x))  # noqa: B023
        np.testing.assert_allclose(called(np.float32(X)), factor * X)


def test_the_key_covers_the_libraries_the_processor_and_the_settings(folder, compilations, monkeypatch):
    compiled(jnp.exp)(X), compiled(jnp.exp)(X)
    assert len(compilations) == 1
    with jax.default_matmul_precision("highest"):
        compiled(jnp.exp)(X)
    assert jax.__version__ in cache._machine()[-1]
    monkeypatch.setattr(cache, "_machine", lambda: "another")
    compiled(jnp.exp)(X)
    assert len(compilations) == 3


def test_a_kernel_on_a_grid_is_optimised_once_it_is_called_often(folder, compilations):
    kernel, grid = compiled(jnp.exp), np.zeros((101, 101))
    for _ in range(2 * compiling._OFTEN):
        assert kernel(X)[0] == kernel(grid)[0, 0] == 1
    assert len(compilations) == 3


def test_the_entries_used_longest_ago_go_first_and_nothing_else_goes(folder, monkeypatch):
    keys = [letter * 64 for letter in "abc"]
    for age, key in enumerate(keys):
        cache_folder.write(key, lambda: bytes(1000))
        os.utime(folder / key, (1e9 - age, 1e9 - age))
    cache_folder.read(keys[2])
    files, folders = ["thesis.pdf", "notes.partial", "d" * 64], ["drafts", "e" * 64]
    for name in [*files, *folders, f"jaxweibull-{'0' * 32}.partial"]:
        (folder / name).mkdir() if name in folders else (folder / name).write_bytes(bytes(5000))
        os.utime(folder / name, (1e8, 1e8))
    monkeypatch.setattr(cache_folder, "_MOST_BYTES", 2500)
    cache_folder._trim.__wrapped__(folder)
    assert {entry.name for entry in folder.iterdir()} == {keys[0], keys[2], *files, *folders}


@pytest.mark.slow
def test_two_versions_in_zips_each_give_their_own_answer(folder, tmp_path):
    package = Path(jw.__file__).parent
    for factor in (2, 3):
        with zipfile.ZipFile(archive := tmp_path / f"{factor}.zip", "w") as contents:
            for path in package.rglob("*.py"):
                contents.write(path, path.relative_to(package.parent))
            kernel = f"from jaxweibull.engine.compiling import compiled; f = compiled(lambda x: {factor} * x)"
            contents.writestr("jaxweibull/extra.py", kernel)
        command = [sys.executable, "-c", "from jaxweibull.extra import f; print(f(1.0))"]
        environment = os.environ | {"PYTHONPATH": str(archive)}
        assert float(subprocess.check_output(command, cwd=tmp_path, env=environment)) == factor


def test_a_function_that_is_made_again_is_not_traced_again(monkeypatch):
    fit = jw.fit([1, 7], fix={"shape": 2})
    assert fit.estimate(lambda scale: 2.0 * scale) == pytest.approx(10)
    monkeypatch.setattr(cache, "kernel", None)
    assert jw.fit([2, 14], fix={"shape": 2}).estimate(lambda scale: 2.0 * scale) == pytest.approx(20)


def test_only_so_many_kernels_stay_in_memory_with_the_functions_that_they_came_from(folder, compilations, monkeypatch):
    monkeypatch.setattr(compiling, "_loaded", Once(2))
    kernel, alive = compiled(lambda function, x: function(x), (0,)), weakref.WeakSet()
    for factor in (1.0, 2.0, 3.0, 4.0, 1.0):
        alive.add(function := Snapshot(lambda x: factor * x, 1))  # noqa: B023
        assert kernel(function, 2.0) == 2 * factor
    gc.collect()
    assert {float(kernel(function, 1.0)) for function in alive} <= {4, 1}
    assert len(compilations) == 4


def _long_program(factor, x):
    for step in range(30):
        x = jax.lax.optimization_barrier(jnp.sin(factor * x + step)).cumsum()
    return x


@pytest.mark.skipif(not compiling.memory_regions(), reason="this system does not list a process's memory")
def test_old_kernels_give_their_memory_back_before_the_system_runs_out_of_regions(monkeypatch, request):
    gc.collect()
    gc.freeze()  # or each collection would search all that earlier tests have made
    request.addfinalizer(gc.unfreeze)
    monkeypatch.setenv("JAXWEIBULL_CACHE", "off")
    monkeypatch.setattr(compiling, "_loaded", Once(256))
    monkeypatch.setattr(compiling, "_SURELY_FIT", 0)
    kernel = compiled(_long_program, (0,))

    def regions_after(*factors):
        for factor in factors:
            kernel(factor, np.ones(5))
        gc.collect()
        return compiling.memory_regions()

    start = regions_after(1)
    two_kernels = regions_after(2, 3) - start
    monkeypatch.setattr(compiling, "_MOST_REGIONS", start)
    assert regions_after(*range(4, 14)) - start < 2 * two_kernels


def test_garbage_collection_resumes_after_a_trace_even_if_that_fails(folder):
    with pytest.raises(ZeroDivisionError):
        compiled(lambda x: 1 / 0)(1.0)
    assert gc.isenabled()


def test_programs_that_differ_only_in_the_argument_that_they_read_are_kept_apart(folder):
    assert compiled(lambda a, b: 2 * a)(1.0, 5.0) == 2
    assert compiled(lambda a, b: 2 * b)(1.0, 5.0) == 10


@pytest.mark.slow
def test_nuts_runs_where_arviz_cannot_write_to_the_users_cache(tmp_path):
    (tmp_path / "file").touch()
    script = "import jaxweibull as jw; print(jw.posterior([1, 2, 3, 5], method='nuts').summary()['status'][0])"
    environment = os.environ | {"XDG_CACHE_HOME": str(tmp_path / "file")}
    assert subprocess.check_output([sys.executable, "-c", script], env=environment, text=True) == "ok\n"
