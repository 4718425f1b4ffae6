"""Every command and format, with a write that fails.

A limit on the size of files stands for a full disk.
"""

import contextlib
import os
import stat
import subprocess
import sys
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from rigs import command_line, contents, need_extra

from gridca.cli.main import COMMANDS
from gridca.engine.backends import pocl

resource = pytest.importorskip("resource")

RUN = "run mis -n 8 --backend numpy"
SMALL = "--backend numpy --region 4x4"
WRITERS = [
    *(f"{RUN} --image a.{suffix}" for suffix in ("png", "svg", "pdf", "jpg", "webp")),
    *(f"{RUN} --every 9 --animate a.{suffix}" for suffix in ("gif", "webp", "mp4", "html", "png")),
    f"{RUN} --out a.npz",
    "classify 2-colouring --certificate a.json",
    "classify 2-colouring --report a.html",
    "classify mis --out a.json",
    "classify cycle:01,10 --dot a.dot",
    "synth mis --out a.json",
    "synth mis -k 1 --window 2x2 --dimacs a.cnf",
    "synth 4-colouring -k 1 --window 3x3 --drat a.drat",
    "anchors -k 1 -n 8 --backend numpy --out a.npz",
    f"verify mis ../labels.npy {SMALL} --image a.png",
    "render mis --image a.png",
    "speed-up -n 400 --backend numpy --out a.npz",
    "distance-colouring -k 1 -n 8 --backend numpy --out a.npz",
    f"invariants 3-colouring -n 5 {SMALL} --image a.png",
    "corners -n 8 --backend numpy --out a.npz",
]


@contextlib.contextmanager
def files_limited_to(nbytes):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (nbytes, before[1]))
    try:
        # Python 3.11 would keep a .pyc file that was cut short.
        with (
            mock.patch.object(sys, "dont_write_bytecode", True),
            mock.patch.dict(os.environ, PYTHONDONTWRITEBYTECODE="1"),
        ):
            yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def assert_refused(done, words="cannot write"):
    assert done.status == 2, done
    assert done.out == "", done
    assert len(done.err.splitlines()) == 1, done
    assert words in done.err, done


def test_no_command_that_writes_is_left_out():
    tested_apart = {"scale", "survey", "benchmark"}
    only_printing = {"check", "problems", "tiles", "devices"}
    covered = {command.split()[0] for command in WRITERS}
    assert covered == set(COMMANDS) - tested_apart - only_printing


@pytest.mark.parametrize("command", WRITERS)
def test_an_old_file_gives_way_only_to_a_whole_one_with_its_mode(cli, command, monkeypatch):
    if command.endswith(".mp4"):
        need_extra("imageio_ffmpeg", "video")
    np.save("labels.npy", np.indices((4, 4)).sum(axis=0) % 2)
    os.mkdir("out")
    monkeypatch.chdir("out")
    status = cli(command).status
    assert status in (0, 1)
    names = sorted(contents("."))
    size = max(map(os.path.getsize, names))
    for name in names:
        with open(name, "ab") as file:
            file.write(b"the old file")
        os.chmod(name, 0o600)
    old = contents(".")
    # Times in a saved run make its size vary by a few digits.
    shortfall = 200 if command.endswith(".npz") else 1
    for limit in (0, size // 2, size - shortfall):
        with files_limited_to(limit):
            done = cli(command)
        assert_refused(done)
        assert contents(".") == old

    assert cli(command).status == status
    new = contents(".")
    assert sorted(new) == names
    for name in names:
        assert new[name] != old[name]
        assert stat.S_IMODE(os.stat(name).st_mode) == 0o600


def test_an_encoder_that_hides_its_failure(cli, tmp_path, monkeypatch):
    need_extra("imageio_ffmpeg", "video")
    assert cli(f"{RUN} --every 9 --animate a.mp4").status == 0
    encoder = tmp_path / "encoder"
    stub = Path("a.mp4").read_bytes()[:-20]
    encoder.write_text(
        f"#!{sys.executable}\n"
        "import sys\n"
        "sys.stdin.buffer.read()\n"
        f"open(sys.argv[-1][5:], 'wb').write({stub!r})\n"
    )
    encoder.chmod(0o755)
    monkeypatch.setenv("IMAGEIO_FFMPEG_EXE", str(encoder))
    old = contents(".")
    assert_refused(cli(f"{RUN} --every 9 --animate a.mp4"), "incomplete")
    assert contents(".") == old


def test_no_room_to_compile(opencl, cli):
    if pocl.NAME not in opencl.device.name:
        pytest.skip("needs PoCL")
    # No other test has this rule, so its kernel cannot be in a cache.
    Path("my.toml").write_text('nodes = 3\n[[rule]]\ncells = ["X", [7, 5]]\nforbid = ["1 2"]')
    np.save("a.npy", np.zeros((9, 9), int))
    with files_limited_to(4000):
        done = cli("verify my.toml a.npy --backend opencl")
    assert_refused(done, "needs 1 MB to compile")


def test_a_report_is_replaced_only_by_a_whole_one(cli):
    Path("report.json").write_text("the old file")
    with files_limited_to(100):
        done = cli("benchmark --only conformance --backend numpy --out report.json")
    assert done.status == 2
    assert "cannot write" in done.err
    assert contents(".") == {"report.json": b"the old file"}


def test_a_sweep_keeps_its_rows(cli):
    command = "scale mis --backend numpy --out sweep --sizes"
    assert cli(command, "8").status == 0
    old = contents("sweep")
    for limit in (0, len(old["results.json"]) + 10, len(old["rounds.png"]) // 2):
        with files_limited_to(limit):
            assert_refused(cli(command, "8,9"))
        assert contents("sweep").keys() == old.keys()
        assert contents("sweep")["rounds.png"] == old["rounds.png"]
    assert [row["n"] for row in cli(command, "8,9", "--json").json["rows"]] == [8, 9]


def test_a_survey_keeps_its_findings(cli, monkeypatch):
    monkeypatch.setattr("gridca.running.experiments.survey.COUNTING_MEMBERS", [0b1000_0001])
    monkeypatch.setattr("gridca.running.experiments.survey._STAGES", [("unproved", 0)])
    command = "survey counting --workers 1 --out atlas"
    with files_limited_to(20):
        assert_refused(cli(command))
    assert cli(command).status == 0
    old = contents("atlas")
    for limit in (0, len(old["counting.csv"]) - 1, len(old["counting.png"]) // 2):
        with files_limited_to(limit):
            assert_refused(cli(command))
        assert contents("atlas") == old


@pytest.mark.parametrize("limit", [0, 300, 2000, 4000])
@pytest.mark.slow
def test_a_store_resumes_once_there_is_room(zarr, cli, limit):
    command = "run mis -n 32 --block 8 --backend numpy --json --out"
    assert cli(command, "whole.zarr").status == 0
    with files_limited_to(limit):
        done = cli(command, "a.zarr")
    assert done.status == 2
    assert "cannot write" in done.json["error"]
    assert len(done.err.splitlines()) == 1
    assert not [name for name in contents(".") if "partial" in name]
    assert cli(command, "a.zarr").json["valid"]
    assert np.array_equal(zarr.open("a.zarr")["labels"][:], zarr.open("whole.zarr")["labels"][:])


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
@pytest.mark.parametrize("command", ["problems", "problems --json", "--help"])
def test_standard_output_on_a_full_disk(command):
    with open("/dev/full", "w") as full:
        done = subprocess.run(command_line(command), stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 2
    assert done.stderr == "gridca: cannot write to standard output: No space left on device\n"
