"""Synthesis as a user calls it: outcomes, budgets, proofs, the cache and algorithm files."""

import itertools
import json
import signal
import subprocess

import numpy as np
import oracles
import pytest
from hypothesis import given, strategies as st
from hypothesis.extra import numpy as arrays
from rigs import TESTS, command_line

import gridca
from gridca.theory.synthesis.encoding import forbidden_cubes

# For each problem, the choices of k and window that have a table, and those that have none.
REFERENCE_OUTCOMES = [
    ("4-colouring", [(3, "7x5")], [(1, "4x4"), (2, "5x5"), (3, "6x6")]),
    ("5-colouring", [(1, "2x2")], [(2, "4x4")]),
    ("orientation:1,3,4", [(1, "3x2")], [(1, "2x2")]),
    ("edge-5-colouring", [(2, "5x5")], [(1, "4x4"), (2, "4x4")]),
    ("edge-6-colouring", [(1, "2x2")], [(3, "5x5")]),
]


@pytest.mark.parametrize("problem, possible, impossible", REFERENCE_OUTCOMES)
def test_reference_outcomes(problem, possible, impossible):
    for k, window in possible:
        assert gridca.synth(problem, k=k, window=window).outcome == "found"
    for k, window in impossible:
        assert gridca.synth(problem, k=k, window=window).outcome == "none"


def test_the_search_arrives_at_the_parameters_of_the_paper(empty_cache):
    result = gridca.synth("4-colouring")
    assert (result.k, result.window, result.tiles) == (3, (7, 5), 2079)
    assert not result.cached
    assert {(3, 2), (2, 3)} <= {attempt.window for attempt in result.attempts}
    assert gridca.synth("4-colouring").cached


def test_searching_only_k_or_only_the_window():
    assert gridca.synth("edge-5-colouring", k=2).window == (5, 4)
    assert gridca.synth("edge-5-colouring", window="5x4").k == 2
    assert gridca.synth("3-colouring", window="2x2").outcome == "none"


@pytest.mark.slow
def test_running_out_of_budget_is_its_own_outcome_and_keeps_what_was_learned(empty_cache):
    result = gridca.synth("3-colouring", time_limit=5)
    assert result.outcome == "out-of-budget"
    assert "time limit" in result.reason
    assert not result.found
    assert gridca.synth("3-colouring", k=1, window="1x1").cached
    assert "memory limit" in gridca.synth("3-colouring", memory_limit=0.001).reason


def test_ctrl_c_stops_the_search_and_its_solver(empty_cache):
    import psutil

    command = command_line("synth 3-colouring --time-limit 600")
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        assert "trying" in process.stderr.readline()
        children = psutil.Process(process.pid).children()
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
        assert "Traceback" not in process.stderr.read()
    assert children
    assert not any(child.is_running() for child in children)
    assert gridca.synth("3-colouring", k=1, window="3x3").cached


@given(arrays.arrays(bool, arrays.array_shapes(max_dims=4, max_side=4), elements=st.booleans()))
def test_cubes_cover_exactly_the_forbidden_patterns(allowed):
    covered = set()
    for cube in forbidden_cubes(allowed):
        covered.update(itertools.product(*cube))
    assert covered == set(map(tuple, np.argwhere(~allowed)))


def read_clauses(path):
    """The clauses of a DIMACS or DRAT file, without the header (p) and the deletions (d)."""
    clauses = []
    for line in path.read_text().splitlines():
        if line[0] not in "pd":
            *literals, _terminator = line.split()
            clauses.append([int(literal) for literal in literals])
    return clauses


@pytest.mark.parametrize(
    "problem, k, window",
    [("4-colouring", 1, "4x4"), ("orientation:1,3,4", 1, "2x2"), ("1-colouring", 1, "1x1")],
)
def test_an_independent_checker_accepts_the_drat_proof(problem, k, window, tmp_path):
    dimacs = tmp_path / "f.cnf"
    drat = tmp_path / "p.drat"
    gridca.synth(problem, k=k, window=window, dimacs=dimacs, drat=drat)
    clauses = read_clauses(dimacs)
    proof = read_clauses(drat)

    variable_count = max(map(abs, itertools.chain(*clauses)))
    header = dimacs.read_text().splitlines()[0]
    assert header == f"p cnf {variable_count} {len(clauses)}"
    assert oracles.refutes(clauses, proof)
    assert not oracles.refutes(clauses[:1], proof)


def test_no_proof_is_written_when_a_table_exists(tmp_path):
    dimacs = tmp_path / "f.cnf"
    drat = tmp_path / "p.drat"
    assert gridca.synth("5-colouring", k=1, window="2x2", dimacs=dimacs, drat=drat).found
    assert [path.name for path in tmp_path.iterdir()] == ["f.cnf"]


def test_a_damaged_cache_is_rebuilt(empty_cache):
    first = gridca.synth("orientation:1,3,4")
    entries = [path for path in empty_cache.rglob("*") if path.is_file()]
    for number, path in enumerate(entries):
        data = path.read_bytes()
        emptied = b""
        truncated = data[:-1]
        one_bit_flipped = data[:-1] + bytes([data[-1] ^ 1])
        path.write_bytes([emptied, truncated, one_bit_flipped][number % 3])
    again = gridca.synth("orientation:1,3,4")
    assert not again.cached
    assert np.array_equal(again.algorithm.labels, first.algorithm.labels)


@pytest.mark.slow
def test_two_runs_share_one_cache(empty_cache):
    command = command_line("run edge-6-colouring -n 16 --backend numpy --json")
    processes = [subprocess.Popen(command, stdout=subprocess.PIPE) for _ in range(2)]
    outputs = [process.communicate()[0] for process in processes]
    assert [json.loads(output)["valid"] for output in outputs] == [True, True]


def test_an_unwritable_cache_costs_only_time(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("GRIDCA_CACHE_DIR", str(tmp_path / "file" / "cache"))
    assert gridca.synth("5-colouring").found


def test_an_algorithm_file_round_trips(tmp_path):
    made = gridca.synth("edge-5-colouring", out=tmp_path / "a.json").algorithm
    loaded = gridca.load_algorithm(tmp_path / "a.json")
    assert (loaded.k, loaded.norm, loaded.window) == (2, "l1", (5, 4))
    assert loaded.problem.digest == made.problem.digest
    assert np.array_equal(loaded.labels, made.labels)
    assert np.array_equal(loaded.tiles, made.tiles)


@pytest.mark.parametrize("problem, channel_axis", [("5-colouring", ()), ("edge-6-colouring", (2,))])
def test_a_table_has_one_form_for_users_and_one_for_gridca(problem, channel_axis):
    table = gridca.synth(problem, k=1, window="2x2").algorithm
    assert len(table.tile_set) == len(table.tiles) == 7
    assert table.labels.shape == (7, *channel_axis)
    assert np.array_equal(table.outputs, table.labels.reshape(7, -1))


def test_version_1_files_still_open():
    saved_run = TESTS / "data/run-v1.npz"
    saved_table = TESTS / "data/algorithm-v1.json"
    result = gridca.run("orientation:1,3,4", ids=saved_run, algorithm=saved_table, backend="numpy")
    with np.load(saved_run) as saved:
        assert np.array_equal(result.labels, saved["labels"])
        assert result.rounds == json.loads(str(saved["settings"]))["rounds"]
        same_seed = gridca.anchors(1, saved["ids"].shape, seed=7, backend="numpy")
        assert np.array_equal(same_seed.ids, saved["ids"])
    assert gridca.verify("orientation:1,3,4", saved_run, backend="numpy").valid


def set_first_labels(entries, label):
    """Overwrite the first channel's label in these entries of an algorithm file."""
    for _name, labels in entries:
        labels[0] = label


@pytest.mark.parametrize(
    "damage, message",
    [
        (lambda data: data["table"].pop(), "lacks 1 of the 16 tiles"),
        (lambda data: data["table"].append(["11/11/11", [0, 0]]), "no tile"),
        (lambda data: data["table"].append(data["table"][0]), "twice"),
        (lambda data: set_first_labels(data["table"], 0), "breaks the constraint"),
        (lambda data: set_first_labels(data["table"][:1], 2), "label that the problem lacks"),
        (lambda data: set_first_labels(data["table"][:1], 0.5), "whole number"),
        (lambda data: data.update(k=2), "damaged"),
        (lambda data: data.update(window=[20, 20]), "far too few"),
        (lambda data: data.update(version=2), "version 2"),
        (lambda data: data.pop("norm"), "lacks the key 'norm'"),
        (lambda data: data["problem"]["constraints"][0].update(allowed="AAAA"), "malformed"),
        (lambda data: data.clear(), "not an algorithm file"),
    ],
)
def test_a_damaged_algorithm_file_is_refused(damage, message, tmp_path):
    data = json.loads((TESTS / "data/algorithm-v1.json").read_text())
    damage(data)
    (tmp_path / "a.json").write_text(json.dumps(data))
    with pytest.raises(gridca.InputError, match=message):
        gridca.load_algorithm(tmp_path / "a.json")
