import csv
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
from gridca.running.experiments.folders import csv_cell
from gridca.running.experiments.sweep_files import load_rows


def recorded(folder):
    with open(Path(folder, "results.csv"), encoding="utf-8") as file:
        return json.loads(Path(folder, "results.json").read_text())["rows"], list(
            csv.DictReader(file)
        )


def test_a_sweep_writes_rows_and_plots(cli):
    rows = cli(
        "scale 4-colouring 2-colouring --sizes 4,15,3000000 --seeds 0,1 --backends numpy --out d --json"
    ).json["rows"]
    statuses = {(row["problem"], row["n"]): row["status"] for row in rows}
    assert list(statuses.values()) == [
        "skipped",
        "verified",
        "verified",
        "no-solution",
        "skipped",
        "skipped",
    ]
    assert recorded("d")[0] == rows and len(recorded("d")[1]) == 12
    for row in (row for row in rows if row["status"] == "verified"):
        halting = row["halting_rounds"]
        assert (
            sum(halting.values()) == row["n"] ** 2
            and max(map(int, halting)) == row["rounds"] <= row["round_bound"]
        )
        assert (
            row["peak_memory_bytes"] >= 4 * row["n"] ** 2
            and row["versions"]["gridca"]
            and row["nodes_per_second"] > 0
        )
    assert Image.open("d/rounds.png").format == Image.open("d/throughput.png").format == "PNG"


@pytest.mark.parametrize("backend", ["numpy", "auto"])
def test_halting_rounds_match_a_simulation(backend, tmp_path):
    (row,) = gridca.scale("4-colouring", [40], tmp_path, backends=backend)
    keys = np.vectorize(scramble)(gridca.anchors(3, 40, backend="numpy").ids.astype(object)).astype(
        np.int64
    )
    decided, start = np.zeros(keys.shape, int), 0
    while not decided.all():
        live = np.where(decided, 2**40, keys)
        joined = live < np.min([oracles.at(live, offset) for offset in oracles.ball(2, 3)], axis=0)
        decided[joined] = start + 3
        start += 6
        decided[
            (decided == 0)
            & np.any([oracles.at(joined, offset) for offset in oracles.ball(2, 3)], axis=0)
        ] = start
    halts = np.max(
        [oracles.at(decided, (y, x)) + abs(y) + abs(x) for y in range(-3, 4) for x in range(-2, 3)],
        axis=0,
    )
    assert row["halting_rounds"] == {str(t): int((halts == t).sum()) for t in np.unique(halts)}


@pytest.mark.parametrize(
    "problem, method", [("mis", "auto"), ("mis", "greedy-by-id"), ("5-colouring", "table")]
)
def test_a_run_has_the_halting_rounds_of_its_row(problem, method, tmp_path, monkeypatch):
    monkeypatch.setattr("gridca.running.experiments.sweep.save_plots", lambda *arguments: None)
    for n, in_summary in ((32, True), (800, False)):
        (row,) = gridca.scale(problem, [n], tmp_path, methods=method, backends="numpy")
        result = gridca.run(problem, n, method=method, backend="numpy")
        assert result.summary()["halting_rounds"] == (row["halting_rounds"] if in_summary else None)
        assert {str(at): count for at, count in result.halting_rounds.items()} == row[
            "halting_rounds"
        ]


@pytest.fixture
def written(monkeypatch):
    """The number of rows in each rewriting of the record, by a clock that stands still."""
    sizes, save = [], sweep_record.save_rows
    monkeypatch.setattr("gridca.running.experiments.sweep.save_plots", lambda *arguments: None)
    monkeypatch.setattr(sweep_record, "time", types.SimpleNamespace(monotonic=float))
    monkeypatch.setattr(
        sweep_record,
        "save_rows",
        lambda folder, rows: sizes.append(len(rows)) or save(folder, rows),
    )
    return sizes


def test_the_rows_that_are_written_grow_in_proportion(written, tmp_path):
    rows = gridca.scale("orientation:2", [2], tmp_path, seeds=range(300), backends="numpy")
    assert sum(written) < 10 * 300
    assert recorded(tmp_path)[0] == rows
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
    assert len(recorded(tmp_path / "killed")[0]) < 57
    journal.write_bytes(journal.read_bytes()[:-9])  # which tears row 58
    resumed = gridca.scale("orientation:2", [2], tmp_path / "killed", **options)
    assert resumed[:57] == rows[:57]
    assert resumed[57] != rows[57]
    assert recorded(tmp_path / "killed")[0] == resumed


def test_greedy_by_id_grows_on_sorted_ids_while_s_k_does_not(tmp_path):
    rows = gridca.scale(
        "mis",
        [16, 32, 64],
        tmp_path,
        ids="row-major",
        methods="greedy-by-id,table",
        backends="numpy",
    )
    assert all(row["rounds"] >= row["n"] for row in rows[0::2]) and all(
        row["rounds"] <= 10 for row in rows[1::2]
    )


@pytest.mark.slow
def test_a_killed_sweep_resumes_with_no_lost_or_repeated_row(tmp_path):
    seeds = ",".join(map(str, range(40)))
    with subprocess.Popen(
        [*command_line(f"scale mis --sizes 200 --seeds {seeds} --backends numpy --out"), tmp_path]
    ) as process:
        wait_for(
            lambda: (tmp_path / "results.csv").exists() and len(recorded(tmp_path)[1]) >= 2, process
        )
        with pytest.raises(gridca.InputError, match="another gridca"):
            gridca.scale("mis", [8], tmp_path, backends="numpy")
        process.kill()
    before = recorded(tmp_path)[0]
    gridca.scale("mis", [200], tmp_path, seeds=seeds, backends="numpy")
    rows, table = recorded(tmp_path)
    assert 2 <= len(before) < 40 and rows[: len(before)] == before
    assert [row["seed"] for row in rows] == [int(row["seed"]) for row in table] == list(range(40))


def test_other_peoples_results_are_left_alone(cli):
    Path("d").mkdir()
    Path("d/results.json").write_text("[1]")
    assert (
        cli("scale mis --sizes 8 --out d").status == 2
        and Path("d/results.json").read_text() == "[1]"
    )
    assert "whole number" in cli("scale mis --sizes 8,x --out e").err


def test_text_is_not_a_formula_in_csv():
    assert [csv_cell(value) for value in ("=1+1", "mis", -3)] == ["'=1+1", "mis", -3]


def test_options_go_to_the_methods_that_take_them_and_stay_in_the_rows(cli, monkeypatch):
    monkeypatch.setattr("gridca.running.experiments.sweep.save_plots", lambda *arguments: None)
    command = "scale mis 5-colouring --sizes 9 --methods table,luby --backend numpy --out d --json"
    usual, chosen = (
        cli(command).json["rows"],
        cli(f"{command} -k 1 --window 3X3 --norm L1 --greedy-steps 0").json["rows"],
    )
    assert [chosen[0][name] for name in ("k", "window", "norm", "greedy_steps")] == [
        1,
        "3x3",
        "l1",
        0,
    ]
    assert (
        chosen[0]["rounds"]
        == gridca.run("mis", 9, k=1, window="3x3", greedy_steps=0, backend="numpy").rounds
    )
    assert [row["status"] for row in usual] == ["verified"] * 3 + ["skipped"] and chosen[
        2:
    ] == usual[2:]
    assert (
        usual[0]["greedy_steps"] == 10
        and usual[0]["asked_options"] == {}
        and len(recorded("d")[1]) == 6
    )
    cli("synth mis -k 1 --window 2x3 --out table.json")
    (row,) = cli("scale mis --sizes 9 --algorithm table.json --backend numpy --out d --json").json[
        "rows"
    ]
    assert (row["algorithm"], row["window"]) == ("table.json", "2x3")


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
    assert done.status == 2 and words in done.err and not Path("d").exists()


@pytest.mark.slow
def test_plots_explain_themselves_in_every_format(cli):
    command = "scale mis --sizes 8,16 --seeds 0,1 --methods table,luby --backend numpy --out d --plots pdf svg"
    assert cli(command).status == cli(command).status == 0
    text = Path("d/rounds.svg").read_text(encoding="utf-8")
    assert all(
        words in text
        for words in ("worst-case bound", "over the seeds", "mis, luby (randomised)", "mis, table")
    )
    assert Path("d/throughput.pdf").read_bytes().startswith(b"%PDF")
    Path("d/rounds.pdf").write_text("my own figure")
    assert cli(command).status == 2 and Path("d/rounds.pdf").read_text() == "my own figure"


def test_rows_fit_80_columns(cli, monkeypatch):
    monkeypatch.setattr("gridca.running.experiments.sweep.save_plots", lambda *arguments: None)
    command = "scale minimal-dominating-set mis --sizes 2,8 --ids random,adversarial --methods greedy-by-id,table"
    lines = cli(f"{command} --seeds 123456789012 --backend numpy --out d").out.splitlines()
    assert max(map(len, lines)) <= 80 and sum("verified" in line for line in lines) == 6


def test_the_shipped_results_open():
    for path in (TESTS.parent / "outputs/results").glob("*/results.json"):
        assert len(load_rows(path.parent)) == len(recorded(path.parent)[1]) > 0
