"""A real process, stopped part of the way through a study."""

import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

import jaxweibull as jw
from tests.studies.scale_helpers import STUDY, assert_same, blocks, snapshot, study_file

# The command line, except that the third design's block never ends, like a long compilation.
STALLING = """
import signal, threading
from jaxweibull.cli.main import main
from jaxweibull.studies.blocks import Simulator

signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits it ignored
compute = Simulator.compute
Simulator.compute = lambda self, span: threading.Event().wait() if span.design == 2 else compute(self, span)
main()
"""
PATIENCE = 300  # seconds, only so that a fault cannot hang the suite


@contextmanager
def stalled(arguments, out):
    with subprocess.Popen([sys.executable, "-c", STALLING, *arguments], stderr=subprocess.PIPE, text=True) as process:
        try:
            deadline = time.monotonic() + PATIENCE
            while len(blocks(out)) < 2:
                assert process.poll() is None, process.stderr.read()
                assert time.monotonic() < deadline
                time.sleep(0.05)
            yield process
        finally:
            process.kill()


def test_a_killed_run_shuts_out_a_second_writer_only_while_it_lives(tmp_path, command):
    out, file = tmp_path / "out", study_file(tmp_path)
    arguments = "study", file, "--format", "csv", "--out", out
    uninterrupted = command("study", file, "--format", "csv")
    with stalled(arguments, out) as process:
        before, second = snapshot(out / "blocks"), command(*arguments)
        assert second.code == 2 and "Another run is writing" in second.err
        assert snapshot(out / "blocks") == before
        process.kill()
        process.wait()
    with pytest.raises(jw.InputError, match="unfinished: 1,200 of 2,400"):
        jw.load(out)
    resumed = command(*arguments)
    assert (resumed.code, resumed.out) == (0, uninterrupted.out)
    assert all(snapshot(out)[path] == before[path] for path in blocks(out)[:2])
    assert_same(jw.load(out), jw.simulate(STUDY))


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send SIGINT to one process")
def test_ctrl_c_does_not_wait_for_a_running_block(tmp_path):
    out = tmp_path / "out"
    with stalled(["study", study_file(tmp_path), "--out", out], out) as process:
        process.send_signal(signal.SIGINT)
        _, errors = process.communicate(timeout=PATIENCE)
    assert process.returncode == 130
    assert "Run the same command to resume" in errors and "Traceback" not in errors
    assert_same(jw.simulate(STUDY, out=out), jw.simulate(STUDY))
