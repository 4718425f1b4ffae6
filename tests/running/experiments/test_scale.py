"""Sweeps: their rows, their files, and resuming them."""

import csv
import itertools
import json
import shutil
import subprocess
import types
from pathlib import Path

import numpy as np
import oracles
import pytest
from PIL import Image
from rigs import TESTS, command_line, wait_for

import gridca
from gridca.algorithms.scramble import scramble
from gridca.running.experiments import sweep_record
from gridca.running.experiments.folders import csv_entry
from gridca.running.experiments.rows import COLUMNS, Row
from gridca.running.experiments.sweep_files import load_rows


def json_rows(folder):
    return json.loads(Path(folder, "results.json").read_text())["rows"]


def csv_rows(folder):
    with open(Path(folder, "results.csv"), encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def no_plots(monkeypatch):
    monkeypatch.setattr("gridca.running.experiments.sweep.save_plots", lambda *arguments: None)


def test_a_sweep_writes_rows_and_plots(cli):
    command = "scale 4-colouring 2-colouring --sizes 4,15,3000000 --seeds 0,1 --backends numpy"
    rows = cli(f"{command} --out d --json").json["rows"]
    statuses = {(row["problem"], row["n"]): row["status"] for row in rows}
    assert list(statuses.items()) == [
        (("4-colouring", 4), "skipped"),
        (("2-colouring", 4), "verified"),
        (("4-colouring", 15), "verified"),
        (("2-colouring", 15), "no-solution"),
        (("4-colouring", 3000000), "skipped"),
        (("2-colouring", 3000000), "skipped"),
    ]
    assert json_rows("d") == rows
    assert len(csv_rows("d")) == 12

    verified = [row for row in rows if row["status"] == "verified"]
    for row in verified:
        halting = row["halting_rounds"]
        assert sum(halting.values()) == row["n"] ** 2
        assert max(map(int, halting)) == row["rounds"] <= row["round_bound"]
        assert row["peak_memory_bytes"] >= 4 * row["n"] ** 2
        assert row["versions"]["gridca"]
        assert row["nodes_per_second"] > 0
    assert Image.open("d/rounds.png").format == "PNG"
    assert Image.open("d/throughput.png").format == "PNG"


def test_the_type_of_a_row_has_just_the_columns():
    assert sorted(Row.__annotations__) == sorted(COLUMNS)


@pytest.mark.parametrize("backend", ["numpy", "auto"])
def test_halting_rounds_match_a_simulation(backend, tmp_path):
    (row,) = gridca.scale("4-colouring", [40], tmp_path, backends=backend)
    ids = gridca.anchors(3, 40, backend="numpy").ids
    keys = np.vectorize(scramble)(ids.astype(object)).astype(np.int64)
    ball = list(oracles.ball(2, 3))

    # A greedy step of S_3 takes 3 rounds to find the smallest keys, and 3 to tell the nodes nearby.
    decided_in = np.zeros(keys.shape, int)  # the round, or 0 while the node is undecided
    rounds = 0
    while not decided_in.all():
        live_keys = np.where(decided_in, 2**40, keys)
        joins = live_keys < np.min([oracles.at(live_keys, offset) for offset in ball], axis=0)
        rounds += 3
        decided_in[joins] = rounds
        is_covered = np.any([oracles.at(joins, offset) for offset in ball], axis=0)
        rounds += 3
        decided_in[(decided_in == 0) & is_covered] = rounds

    # A node halts once it has heard the decision of each node in its window.
    window = itertools.product(range(-3, 4), range(-2, 3))
    heard_in = [oracles.at(decided_in, (y, x)) + abs(y) + abs(x) for y, x in window]
    halts = np.max(heard_in, axis=0)
    assert row["halting_rounds"] == {str(t): int((halts == t).sum()) for t in np.unique(halts)}


@pytest.mark.parametrize(
    "problem, method", [("mis", "auto"), ("mis", "greedy-by-id"), ("5-colouring", "table")]
)
def test_a_run_has_the_halting_rounds_of_its_row(problem, method, tmp_path, no_plots):
    for n, in_summary in ((32, True), (800, False)):
        (row,) = gridca.scale(problem, [n], tmp_path, methods=method, backends="numpy")
        result = gridca.run(problem, n, method=method, backend="numpy")
        assert result.summary()["halting_rounds"] == (row["halting_rounds"] if in_summary else None)
        as_json = {str(number): nodes for number, nodes in result.halting_rounds.items()}
        assert as_json == row["halting_rounds"]


@pytest.fixture
def written(monkeypatch, no_plots):
    """The number of rows in each rewriting of the record, by a clock that stands still."""
    sizes = []
    save_rows = sweep_record.save_rows

    def noting_size(folder, rows):
        sizes.append(len(rows))
        save_rows(folder, rows)

    monkeypatch.setattr(sweep_record, "time", types.SimpleNamespace(monotonic=lambda: 0.0))
    monkeypatch.setattr(sweep_record, "save_rows", noting_size)
    return sizes


def test_the_rows_that_are_written_grow_in_proportion(written, tmp_path):
    rows = gridca.scale("orientation:2", [2], tmp_path, seeds=range(300), backends="numpy")
    assert sum(written) < 10 * 300
    assert json_rows(tmp_path) == rows
    assert not (tmp_path / sweep_record.JOURNAL).exists()


def test_a_kill_loses_no_row_that_the_record_lacks(written, tmp_path):
    def copy_as_a_kill_leaves_it(done, total):
        if done == 58:
            shutil.copytree(tmp_path / "whole", tmp_path / "killed")

    options = {"seeds": range(60), "backends": "numpy"}
    rows = gridca.scale(
        "orientation:2", [2], tmp_path / "whole", progress=copy_as_a_kill_leaves_it, **options
    )
    journal = tmp_path / "killed" / sweep_record.JOURNAL
    assert len(json_rows(tmp_path / "killed")) < 57
    journal.write_bytes(journal.read_bytes()[:-9])  # which tears row 58
    resumed = gridca.scale("orientation:2", [2], tmp_path / "killed", **options)
    assert resumed[:57] == rows[:57]
    assert resumed[57] != rows[57]
    assert json_rows(tmp_path / "killed") == resumed


def test_greedy_by_id_grows_on_sorted_ids_while_s_k_does_not(tmp_path):
    options = {"ids": "row-major", "methods": "greedy-by-id,table", "backends": "numpy"}
    rows = gridca.scale("mis", [16, 32, 64], tmp_path, **options)
    greedy_rows = rows[0::2]
    table_rows = rows[1::2]
    assert all(row["rounds"] >= row["n"] for row in greedy_rows)
    assert all(row["rounds"] <= 10 for row in table_rows)


@pytest.mark.slow
def test_a_killed_sweep_resumes_with_no_lost_or_repeated_row(tmp_path):
    def has_two_rows():
        return (tmp_path / "results.csv").exists() and len(csv_rows(tmp_path)) >= 2

    seeds = ",".join(map(str, range(40)))
    command = command_line(f"scale mis --sizes 200 --seeds {seeds} --backends numpy --out")
    with subprocess.Popen([*command, tmp_path]) as process:
        wait_for(has_two_rows, process)
        with pytest.raises(gridca.InputError, match="another gridca"):
            gridca.scale("mis", [8], tmp_path, backends="numpy")
        process.kill()
    before = json_rows(tmp_path)
    assert 2 <= len(before) < 40

    gridca.scale("mis", [200], tmp_path, seeds=seeds, backends="numpy")
    rows = json_rows(tmp_path)
    assert rows[: len(before)] == before
    assert [row["seed"] for row in rows] == list(range(40))
    assert [int(row["seed"]) for row in csv_rows(tmp_path)] == list(range(40))


def test_other_peoples_results_are_left_alone(cli):
    Path("d").mkdir()
    Path("d/results.json").write_text("[1]")
    assert cli("scale mis --sizes 8 --out d").status == 2
    assert Path("d/results.json").read_text() == "[1]"
    assert "whole number" in cli("scale mis --sizes 8,x --out e").err


def test_text_is_not_a_formula_in_csv():
    assert [csv_entry(value) for value in ("=1+1", "mis", -3)] == ["'=1+1", "mis", -3]


def test_options_go_to_the_methods_that_take_them_and_stay_in_the_rows(cli, no_plots):
    command = "scale mis 5-colouring --sizes 9 --methods table,luby --backend numpy --out d --json"
    usual = cli(command).json["rows"]
    assert [row["status"] for row in usual] == ["verified", "verified", "verified", "skipped"]
    assert usual[0]["greedy_steps"] == 10
    assert usual[0]["asked_options"] == {}

    chosen = cli(f"{command} -k 1 --window 3X3 --norm L1 --greedy-steps 0").json["rows"]
    options = {"k": 1, "window": "3x3", "norm": "l1", "greedy_steps": 0}
    assert {name: chosen[0][name] for name in options} == options
    single = gridca.run("mis", 9, k=1, window="3x3", greedy_steps=0, backend="numpy")
    assert chosen[0]["rounds"] == single.rounds
    # Luby's algorithm takes none of these options, so its rows are reused.
    assert chosen[2:] == usual[2:]
    assert len(csv_rows("d")) == 6

    cli("synth mis -k 1 --window 2x3 --out table.json")
    done = cli("scale mis --sizes 9 --algorithm table.json --backend numpy --out d --json")
    (row,) = done.json["rows"]
    assert row["algorithm"] == "table.json"
    assert row["window"] == "2x3"


@pytest.mark.parametrize(
    "arguments, words",
    [
        ("mis --methods luby,global -k 2", "option k does not apply"),
        ("mis --methods luby,linial", "linial does not solve mis"),
        ("mis 4-colouring --methods luby", "luby does not solve 4-colouring"),
        ("mis --methods magic", "unknown method"),
        ("mis --plots jpg", "choose from png, pdf, svg"),
        ("mis --norm l2", "l1 or linf"),
    ],
)
def test_what_would_be_of_no_use_is_refused_at_once(cli, arguments, words):
    done = cli(f"scale --sizes 9 --out d --backend numpy {arguments}")
    assert done.status == 2
    assert words in done.err
    assert not Path("d").exists()


@pytest.mark.slow
def test_plots_explain_themselves_in_every_format(cli):
    command = (
        "scale mis --sizes 8,16 --seeds 0,1 --methods table,luby --backend numpy "
        "--out d --plots pdf svg"
    )
    assert cli(command).status == 0
    assert cli(command).status == 0  # it overwrites its own plots
    text = Path("d/rounds.svg").read_text(encoding="utf-8")
    for words in ("worst-case bound", "over the seeds", "mis, luby (randomised)", "mis, table"):
        assert words in text
    assert Path("d/throughput.pdf").read_bytes().startswith(b"%PDF")

    Path("d/rounds.pdf").write_text("my own figure")
    assert cli(command).status == 2
    assert Path("d/rounds.pdf").read_text() == "my own figure"


def test_rows_fit_80_columns(cli, no_plots):
    command = (
        "scale minimal-dominating-set mis --sizes 2,8 --ids random,adversarial "
        "--methods greedy-by-id,table --seeds 123456789012 --backend numpy --out d"
    )
    lines = cli(command).out.splitlines()
    assert max(map(len, lines)) <= 80
    assert sum("verified" in line for line in lines) == 6


def test_the_shipped_results_open():
    for path in (TESTS.parent / "outputs/results").glob("*/results.json"):
        assert len(load_rows(path.parent)) == len(csv_rows(path.parent)) > 0
