"""Schedulers and workers of the tests' own, on the loopback address."""

import contextlib
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import oracles
import pytest
from rigs import TESTS, blocks_done, command_line, wait_for

import gridca

pytestmark = pytest.mark.slow

LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
RUN = "run mis -n 32 --block 16 --backend numpy --scheduler"


@pytest.fixture
def cluster(zarr, tmp_path):
    with contextlib.ExitStack() as stack:

        def start(role, *words, **environment):
            command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *words, *LOCAL]
            process = subprocess.Popen(
                command, stderr=subprocess.DEVNULL, cwd=tmp_path, env=os.environ | environment
            )
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        def add_worker(**environment):
            options = ["--no-nanny", "--nthreads", "1", "--local-directory", "."]
            return start("worker", address, *options, **environment)

        scheduler = start("scheduler", "--port", "0", "--scheduler-file", "at.json")
        file = tmp_path / "at.json"
        wait_for(lambda: file.exists() and file.read_text().endswith("}"), scheduler)
        address = json.loads(file.read_text())["address"]
        yield SimpleNamespace(address=address, scheduler=scheduler, add_worker=add_worker)


def test_a_cluster_survives_a_killed_worker(zarr, cluster, tmp_path, monkeypatch):
    address = cluster.address
    store = tmp_path / "a.zarr"
    workers = [cluster.add_worker(), cluster.add_worker()]
    command = command_line(
        f"run 5-colouring -n 280 --block 40 --backend numpy --json --scheduler {address} --out"
    )
    with subprocess.Popen([*command, store], stdout=subprocess.PIPE) as process:
        wait_for(lambda: blocks_done(store) >= 4, process)
        workers[0].kill()
        summary = json.loads(process.communicate()[0])
    whole = gridca.run("5-colouring", 280, backend="numpy")
    assert summary["valid"]
    assert summary["rounds"] == whole.rounds
    assert oracles.is_colouring(whole.labels, 5)
    assert np.array_equal(zarr.open(store)["labels"][:], whole.labels)

    # Sweeps and surveys run on the worker that is left.
    rows = gridca.scale("mis", [16, 32], tmp_path / "sweep", backends="numpy", scheduler=address)
    assert [row["status"] for row in rows] == ["verified"] * 2
    monkeypatch.setattr(
        "gridca.running.experiments.survey.COUNTING_MEMBERS", [0b1111_0001, 0b1000_0001]
    )
    monkeypatch.setattr("gridca.running.experiments.survey._STAGES", [("unproved", 0)])
    found = gridca.survey("counting", tmp_path / "atlas", workers=1, scheduler=address)
    assert found["counts"] == {"log-star": 1, "global": 1}


def test_waiting_for_workers_is_said_and_so_is_a_lost_scheduler(cluster):
    address = cluster.address
    command = command_line(f"{RUN} {address}")
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        first_line = process.stderr.readline()
        assert f"waiting for workers: start one with `dask worker {address}`" in first_line
        cluster.scheduler.kill()
        rest = process.stderr.read()
    assert process.returncode == 2
    assert rest == f"gridca: the connection to the Dask scheduler at {address} was lost\n"


def test_a_worker_with_other_code_is_refused(cluster, cli):
    shutil.copytree(TESTS.parent / "gridca", "other/gridca")
    shutil.copytree(TESTS.parent / "kernels", "other/kernels")
    with Path("other/gridca/algorithms/anchors/schedule.py").open("a") as file:
        file.write("# changed, under the same version number\n")
    cluster.add_worker(PYTHONPATH=os.path.abspath("other"))
    done = cli(f"{RUN} {cluster.address}")
    assert done.status == 2
    assert "install the same on every machine" in done.err


def test_workers_run_a_users_file(cluster, tmp_path):
    cluster.add_worker()
    source = Path(gridca.__file__).parent / "algorithms/classics/luby.py"
    mine = tmp_path / "elsewhere.py"
    mine.write_text(source.read_text(encoding="utf-8"), encoding="utf-8")
    options = {"algorithm": f"{mine}:luby", "scheduler": cluster.address}
    blocks = gridca.run("mis", 40, block=20, backend="numpy", **options)
    (row,) = gridca.scale("mis", [40], tmp_path / "sweep", backends="numpy", **options)
    whole = gridca.run("mis", 40, method="luby", backend="numpy")
    assert blocks.halting_rounds == whole.halting_rounds
    assert row["rounds"] == blocks.rounds

    mine.write_text("def luby(torus):\n    return 1 // 0\n")
    with pytest.raises(ZeroDivisionError) as caught:
        gridca.scale("mis", [40], tmp_path / "sweep", backends="numpy", **options)
    assert "elsewhere.py, line 2" in caught.value.__notes__[0]
