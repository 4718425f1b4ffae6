"""Forks, pickles, and the solver's process.

macOS and Windows are simulated by taking away what Linux adds.
"""

import os
import pickle
import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest

import gridca
from gridca.support.processes import budget, child

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs fork and POSIX signals")

POOL = """
import multiprocessing, gridca

def work(backend):
    try:
        return gridca.anchors(1, 32, backend=backend)
    except gridca.BackendError as error:
        return str(error)

{}
with multiprocessing.get_context("fork").Pool(1) as pool:
    result, refusal = pool.map_async(work, ["auto", "opencl"]).get(120)
assert result.valid
assert (result.anchors == gridca.anchors(1, 32, backend="numpy").anchors).all()
assert "spawn" in refusal, refusal
"""
OWN_OPENCL = """
import pyopencl as cl
queue = cl.CommandQueue(cl.Context(cl.get_platforms()[0].get_devices()))
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    "before", ["work('opencl')", OWN_OPENCL], ids=["gridca's OpenCL", "the user's"]
)
def test_a_forked_worker_works_or_says_why_not(opencl, before):
    done = subprocess.run(
        [sys.executable, "-c", POOL.format(before)], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    "make",
    [
        lambda **where: gridca.run("5-colouring", 16, **where),
        lambda **where: gridca.anchors(2, 16, voronoi=True, **where),
        lambda **where: gridca.run("2-colouring", 8, animate=True, **where),
    ],
)
@pytest.mark.slow
def test_a_result_can_be_pickled(opencl, make, tmp_path):
    result = make(backend=opencl)
    copy = pickle.loads(pickle.dumps(result))
    assert copy.summary() == result.summary()
    assert copy._repr_png_() == result._repr_png_()
    for name in ("labels", "ids", "anchors"):
        assert np.array_equal(getattr(copy, name), getattr(result, name))
    assert copy._repr_html_() == result._repr_html_()
    copy.save(tmp_path / "a.npz")
    assert np.array_equal(np.load(tmp_path / "a.npz")["labels"], result.labels)


SEARCHES = """
import os, sys, time
from gridca.support.processes import budget, child

def stuck(megabytes):
    yield os.getpid()
    time.sleep(0.3)
    held = b"x" * (megabytes << 20)
    sum(range(10**15))  # like a solver, this lets no other thread run

def elsewhere(launcher):
    plain = child.command
    def command(module, *arguments):
        python, option, code, *rest = plain(module, *arguments)
        without_prctl = "import ctypes; ctypes.CDLL = lambda name: None; "
        words = [python, option, without_prctl + code, *rest]
        if launcher:
            return [python, "-c", "import subprocess, sys; subprocess.run(sys.argv[1:])", *words]
        return words
    return command

def main(launcher, seconds, gigabytes, megabytes):
    child.command = elsewhere(launcher)
    limits = budget.Budget(seconds, gigabytes)
    budget.supervise(stuck, (megabytes,), limits, lambda pid: print(pid, flush=True))
"""


@pytest.fixture
def searches(tmp_path, monkeypatch):
    (tmp_path / "solver_searches.py").write_text(SEARCHES)
    monkeypatch.syspath_prepend(tmp_path)
    return __import__("solver_searches")


def assert_ends(pid):
    try:
        solver = psutil.Process(pid)
        for _ in range(3000):
            if solver.status() == psutil.STATUS_ZOMBIE:
                return
            time.sleep(0.01)
        solver.kill()
    except psutil.NoSuchProcess:
        return
    pytest.fail("the solver is still running")


@pytest.mark.parametrize(
    "launcher, number, limits",
    [
        pytest.param(False, "SIGKILL", (None, None, 0), id="macOS, killed"),
        pytest.param(True, "SIGKILL", (None, None, 0), id="Windows venv, killed"),
        pytest.param(False, "SIGSTOP", (None, 0.2, 300), id="suspended, past the memory limit"),
        pytest.param(False, "SIGSTOP", (4, None, 0), id="suspended, past the time limit"),
    ],
)
@pytest.mark.slow
def test_the_solver_ends_without_its_parents_help(searches, tmp_path, launcher, number, limits):
    command = [
        sys.executable,
        "-c",
        f"import solver_searches; solver_searches.main({launcher}, *{limits})",
    ]
    paths = os.pathsep.join([str(tmp_path), *sys.path])
    environment = {**os.environ, "PYTHONPATH": paths}
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment) as parent:
        try:
            pid = int(parent.stdout.readline())
            parent.send_signal(getattr(signal, number))
            assert_ends(pid)
        finally:
            parent.kill()


def test_the_memory_limit_sees_past_a_launcher(searches, monkeypatch):
    monkeypatch.setattr(child, "command", searches.elsewhere(launcher=True))
    pids = []
    with pytest.raises(budget.OutOfBudgetError, match="memory limit"):
        budget.supervise(searches.stuck, (300,), budget.Budget(60, 0.2), pids.append)
    assert_ends(pids[0])


IN_A_FINALISER = """
import signal, sys, time, weakref
from gridca.cli import main, problems

def execute(arguments):
    weakref.finalize(set(), signal.raise_signal, int(sys.argv[1]))
    for _ in range(3000):
        time.sleep(0.01)

problems.execute = execute
invoke = main.invoke
main.invoke = lambda words: invoke(["problems"])
main.main()
"""


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_that_lands_in_a_finaliser_is_not_lost(number):
    done = subprocess.run(
        [sys.executable, "-c", IN_A_FINALISER, str(int(number))], capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (128 + number, "gridca: interrupted\n")
