import multiprocessing
import os
import pickle
import signal
import socket
import sys
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor

import jax
import pandas as pd
import pytest

import jaxweibull as jw
from jaxweibull.studies.blocks import Simulator
from jaxweibull.studies.execution import workers
from jaxweibull.studies.storage.writing import Writer
from jaxweibull.studies.summing import Totals
from tests.studies.scale_helpers import STUDY, assert_same, study_file


class Pickling(Executor):
    """Runs each call at once, but passes it and its result through pickle, as a process pool does."""

    def __init__(self):
        self.replies = []

    def submit(self, function, /, *arguments):
        function, arguments = pickle.loads(pickle.dumps((function, arguments)))
        self.replies.append(pickle.dumps(function(*arguments)))
        future = Future()
        future.set_result(pickle.loads(self.replies[-1]))
        return future


@pytest.fixture(scope="module")
def expected():
    return jw.simulate(STUDY)


def test_a_thread_pool_is_used_and_left_running(expected):
    with ThreadPoolExecutor(3) as pool:
        assert_same(jw.simulate(STUDY, executor=pool, block_size=100), expected)
        assert pool.submit(int, "3").result() == 3


def test_a_process_pool(tmp_path, expected):
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        assert_same(jw.simulate(STUDY, executor=pool), expected)
        assert_same(jw.simulate(STUDY, executor=pool, out=tmp_path, block_size=100), expected)
        with pytest.raises(jw.InputError, match="There is no cpu:999"):
            jw.simulate(STUDY, executor=pool, device="cpu:999")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot fork")
def test_a_forking_pool_is_refused(tmp_path):
    pool = ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("fork"))
    with pool, pytest.raises(jw.InputError, match=r"forks.*spawn"):
        jw.simulate(STUDY, executor=pool, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_what_is_not_an_executor_is_refused():
    with pytest.raises(jw.InputError, match="Executor or a Dask Client"):
        jw.simulate(STUDY, executor=4)


def test_a_worker_does_not_trace_again_for_each_block(capsys):
    pytest.importorskip("cloudpickle")
    study = STUDY.replace(quantities={"ratio": lambda shape, scale: print("traced") or scale / shape})

    def traces(study):
        capsys.readouterr()
        jw.simulate(study, executor=Pickling(), block_size=100)
        return capsys.readouterr().out.count("traced")

    assert traces(study) == traces(study.replace(replications=1200)) == 2  # here, and in the worker


FACTOR = 2.0


def times_the_global(scale):
    return FACTOR * scale


@pytest.mark.slow
def test_a_worker_follows_a_variable_or_says_that_it_cannot(monkeypatch):
    class Behind(Pickling):
        def submit(self, function, /, *arguments):
            monkeypatch.setitem(globals(), "FACTOR", 2.0)
            return super().submit(function, *arguments)

    study = STUDY.replace(quantities={"own": times_the_global}, replications=4)
    before = jw.simulate(study, executor=Pickling()).summary()["mean"]
    monkeypatch.setitem(globals(), "FACTOR", 3.0)
    assert list(jw.simulate(study, executor=Pickling()).summary()["mean"]) == pytest.approx(list(1.5 * before))
    with pytest.raises(jw.InputError, match=r"other values for the quantity own.*functools\.partial"):
        jw.simulate(study, executor=Behind())


def test_only_tallies_come_back_when_nothing_is_kept():
    study, executor = STUDY.replace(replications=20_000), Pickling()
    result = jw.simulate(study, executor=executor, keep=False)
    assert max(map(len, executor.replies)) < study.replications / 2
    pd.testing.assert_frame_equal(result.summary(), jw.simulate(study).summary(), check_exact=True)


def test_few_blocks_wait_to_be_written(tmp_path, monkeypatch):
    executor, waiting, write = Pickling(), [], Writer.write
    executor._max_workers = 1

    def counting(*arguments):
        waiting.append(len(executor.replies) - len(waiting))
        write(*arguments)

    monkeypatch.setattr(Writer, "write", counting)
    jw.simulate(STUDY, executor=executor, out=tmp_path, block_size=50)
    assert len(waiting) == 48 and max(waiting) <= 4


def test_a_function_that_cannot_be_sent_is_explained(monkeypatch):
    monkeypatch.setitem(sys.modules, "cloudpickle", None)
    with pytest.raises(jw.InputError, match=r"cannot be sent.*cloudpickle"):
        jw.simulate(STUDY.replace(prior=lambda shape: -shape), executor=Pickling())


def test_a_float64_array_reaches_a_worker_unrounded():
    pytest.importorskip("cloudpickle")
    with jax.enable_x64():
        tenth = jax.numpy.asarray(0.1, "float64")
    simulator = Simulator(STUDY.replace(quantities={"tenth": lambda scale: scale * tenth}))
    assert workers.Parcel.of(simulator, None)._opened().simulator.truths(0)[1] == simulator.truths(0)[1]


def test_a_worker_with_another_version_is_refused():
    with pytest.raises(jw.InputError, match="A worker has jaxweibull"):
        workers.Parcel.of(Simulator(STUDY), None)._replace(version="0.0").block_sizes()


def test_a_scheduler_needs_dask(tmp_path, command, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    outcome = command("study", study_file(tmp_path), "--scheduler", "")
    assert outcome.code == 2 and "pip install '.[dask]'" in outcome.err


def test_a_scheduler_that_cannot_be_reached(tmp_path, command):
    dask, _ = pytest.importorskip("dask"), pytest.importorskip("distributed")
    with socket.socket() as closed, dask.config.set({"distributed.comm.timeouts.connect": "200ms"}):
        closed.bind(("127.0.0.1", 0))  # ours, and not listening
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        outcome = command("study", study_file(tmp_path), "--scheduler", address)
        misspelt = command("study", study_file(tmp_path), "--scheduler", address.replace("tcp", "tpc"))
    assert misspelt.code == 2 and "Cannot read the address" in misspelt.err
    assert outcome.code == 2 and f"Cannot reach the Dask scheduler at '{address}'" in outcome.err
    assert "address is empty" in command("study", study_file(tmp_path), "--scheduler", " ").err


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    distributed = pytest.importorskip("distributed")
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=str(tmp_path_factory.mktemp("dask")),
    )
    with cluster, distributed.Client(cluster, set_as_default=False) as client:
        yield client


def test_the_command_line_on_a_dask_cluster(tmp_path, command, client):
    arguments = "study", study_file(tmp_path), "--format", "csv"
    local, remote = command(*arguments), command(*arguments, "--scheduler", client.scheduler.address)
    assert (remote.code, remote.out) == (0, local.out)
    assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) >= 4


def test_a_cluster_with_a_worker_of_an_earlier_release_is_refused_before_any_work(tmp_path, client):
    def claim(version):
        import jaxweibull

        jaxweibull.__version__ = version

    one = list(client.nthreads())[:1]
    client.run(claim, "0.1.0", workers=one)
    try:
        with pytest.raises(jw.InputError, match=f"A worker has jaxweibull 0.1.0, not {jw.__version__}"):
            jw.simulate(STUDY, executor=client, out=tmp_path / "out")
    finally:
        client.run(claim, jw.__version__, workers=one)
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_a_dask_worker_killed_mid_study(tmp_path, client, monkeypatch, expected):
    before, added, add = set(client.run(os.getpid).values()), [], Totals.add

    def killing(totals, pieces):
        added.append(add(totals, pieces))
        if len(added) == 5:
            os.kill(min(before), getattr(signal, "SIGKILL", signal.SIGTERM))

    monkeypatch.setattr(Totals, "add", killing)
    assert_same(jw.simulate(STUDY, executor=client, out=tmp_path, block_size=50), expected)
    assert min(before) not in client.run(os.getpid, on_error="ignore").values()
