"""The benchmark's checks and its report. No test here looks at a time."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from rigs import TESTS, need_extra

import gridca
from gridca.benchmarks import conformance, main_job, rules
from gridca.benchmarks.bench import Bench, Figure
from gridca.engine.backends.selection import select
from gridca.support.errors import MissingExtraError, TooLargeError


def only_check(monkeypatch, name):
    monkeypatch.setattr(conformance, "CHECKS", {name: conformance.CHECKS[name]})


def test_the_report_is_what_is_printed(cli, opencl, monkeypatch):
    only_check(monkeypatch, "the verifier rejects a broken labelling")
    done = cli("benchmark --backend opencl --only Conformance --out report.json --json")
    assert done.status == 0
    assert done.json == json.loads(Path("report.json").read_text())
    assert done.json["format"] == "gridca-report"
    assert done.json["version"] == 1
    assert done.json["passed"] is True
    assert [figure["kind"] for figure in done.json["figures"]] == ["passed"]
    assert "passed" in done.err


def test_a_device_with_one_wrong_node_fails(cli, opencl, monkeypatch):
    only_check(monkeypatch, "the arithmetic of rules")
    assert cli("benchmark --backend opencl --only conformance").status == 0
    device = select("opencl")
    download = device.download

    def spoiled(buffer):
        array = download(buffer)
        array[-1] ^= 1
        return array

    monkeypatch.setattr(device, "download", spoiled)
    done = cli("benchmark --backend opencl --only conformance")
    assert done.status == 1
    assert "failed (the result is not NumPy's)" in done.out


@pytest.mark.parametrize(
    "error, kind",
    [
        (MissingExtraError("no extra"), "skipped"),
        (TooLargeError("no room"), "skipped"),
        (OSError("bad"), "failed"),
    ],
)
def test_a_section_that_stops_keeps_its_figures_and_lets_the_next_run(monkeypatch, error, kind):
    def stopping(bench):
        yield Figure("first", 1.0)
        raise error

    monkeypatch.setattr(main_job, "figures", stopping)
    report = gridca.benchmark(only=["main-job", "conformance"], backend="numpy")
    assert [figure["kind"] for figure in report["figures"]] == ["measured", kind, "skipped"]
    assert report["passed"] == (kind == "skipped")


def test_an_interrupt_keeps_the_finished_sections(cli, monkeypatch):
    def interrupted(bench):
        raise KeyboardInterrupt

    monkeypatch.setattr(main_job, "figures", interrupted)
    done = cli("benchmark --backend numpy --only conformance,main-job --out report.json")
    assert done.status == 130
    assert json.loads(Path("report.json").read_text())["sections"] == ["conformance"]


@pytest.mark.parametrize(
    "path", ["/home/some user/x/a.cl", r"C:\Users\some user\a.cl", r"C:\\Users\\someone\\a.cl"]
)
def test_the_report_names_no_folder(monkeypatch, path):
    with_path = Figure("x", detail=f"cannot open '{path}' at 3 MB/s")
    monkeypatch.setattr(main_job, "figures", lambda bench: [with_path])
    (figure,) = gridca.benchmark(only="main-job", backend="numpy")["figures"]
    assert figure["detail"] == "cannot open '…/a.cl' at 3 MB/s"


@pytest.mark.parametrize("words", ["--only nothing", "--only ,", "--out .", "--backend abacus"])
def test_bad_options_are_refused_before_any_work(cli, words):
    done = cli(f"benchmark {words}")
    assert (done.status, done.out) == (2, "")


def test_a_child_runs_the_gridca_that_it_is_given(tmp_path):
    shutil.copytree(
        TESTS.parent / "gridca",
        tmp_path / "gridca",
        ignore=shutil.ignore_patterns("benchmarks", "*.pyc"),
    )
    (tmp_path / "gridca/cli/main.py").write_text("def main():\n    print('{\"count\": -1}')")
    device = select("numpy").device
    words = "tiles -k 1 --window 1x1"
    assert Bench(device).command(words)["count"] == 2
    assert Bench(device, str(tmp_path)).command(words)["count"] == -1


def test_a_measurement_that_does_not_fit_says_so():
    with pytest.raises(TooLargeError, match="memory"):
        Bench(select("numpy").device).in_child("main_job", n=10**7, repeats=1)


@pytest.mark.slow
def test_the_checks_pass_in_the_gpu_layout_and_launch_every_kernel(opencl, monkeypatch):
    device = select("opencl")
    launch = device.launch
    launched = set()

    def recording_launch(source, name, *rest):
        launched.add(name)
        launch(source, name, *rest)

    monkeypatch.setattr(device, "long_runs", False)
    monkeypatch.setattr(device, "launch", recording_launch)
    figures = conformance.figures(Bench(device.device))
    assert [figure for figure in figures if figure.kind != "passed"] == []

    sources = "".join(path.read_text() for path in (TESTS.parent / "kernels").glob("*.c"))
    shipped = set(re.findall(r"^KERNEL (\w+)", sources, re.MULTILINE))
    assert shipped - launched == {"order_keys", "self_test"}


@pytest.mark.slow
@pytest.mark.parametrize("name, states", [("life", 2), ("day_and_night", 2), ("cyclic", 16)])
def test_the_rivals_run_the_same_rules(name, states):
    need_extra("numba", "benchmark")
    from gridca.benchmarks import numba_rivals

    torus = gridca.Torus((37, 192), backend="numpy")
    start = np.random.default_rng(0).integers(states, size=torus.shape, dtype=np.uint8)
    torus["state"] = start
    torus.step(getattr(rules, name), 9)
    assert np.array_equal(getattr(numba_rivals, name)(start, 9), torus["state"])
