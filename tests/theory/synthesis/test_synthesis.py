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

ROWS = [
    ("4-colouring", [(3, "7x5")], [(1, "4x4"), (2, "5x5"), (3, "6x6")]),
    ("5-colouring", [(1, "2x2")], [(2, "4x4")]),
    ("orientation:1,3,4", [(1, "3x2")], [(1, "2x2")]),
    ("edge-5-colouring", [(2, "5x5")], [(1, "4x4"), (2, "4x4")]),
    ("edge-6-colouring", [(1, "2x2")], [(3, "5x5")]),
]


@pytest.mark.parametrize("problem, possible, impossible", ROWS)
def test_reference_outcomes(problem, possible, impossible):
    outcomes = [
        gridca.synth(problem, k=k, window=window).outcome for k, window in possible + impossible
    ]
    assert outcomes == ["found"] * len(possible) + ["none"] * len(impossible)


def test_the_search_arrives_at_the_parameters_of_the_paper(empty_cache):
    result = gridca.synth("4-colouring")
    assert (result.k, result.window, result.tiles, result.cached) == (3, (7, 5), 2079, False)
    assert {(3, 2), (2, 3)} <= {attempt.window for attempt in result.attempts}
    assert gridca.synth("4-colouring").cached


def test_searching_only_k_or_only_the_window():
    assert gridca.synth("edge-5-colouring", k=2).window == (5, 4)
    assert gridca.synth("edge-5-colouring", window="5x4").k == 2
    assert gridca.synth("3-colouring", window="2x2").outcome == "none"


@pytest.mark.slow
def test_running_out_of_budget_is_its_own_outcome_and_keeps_what_was_learned(empty_cache):
    result = gridca.synth("3-colouring", time_limit=5)
    assert result.outcome == "out-of-budget" and "time limit" in result.reason and not result.found
    assert gridca.synth("3-colouring", k=1, window="1x1").cached
    assert "memory limit" in gridca.synth("3-colouring", memory_limit=0.001).reason


def test_ctrl_c_stops_the_search_and_its_solver(empty_cache):
    import psutil

    with subprocess.Popen(
        command_line("synth 3-colouring --time-limit 600"), stderr=subprocess.PIPE, text=True
    ) as process:
        assert "trying" in process.stderr.readline()
        children = psutil.Process(process.pid).children()
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130 and "Traceback" not in process.stderr.read()
    assert children and not any(child.is_running() for child in children)
    assert gridca.synth("3-colouring", k=1, window="3x3").cached


@given(arrays.arrays(bool, arrays.array_shapes(max_dims=4, max_side=4), elements=st.booleans()))
def test_cubes_cover_exactly_the_forbidden_patterns(allowed):
    covered = {pattern for cube in forbidden_cubes(allowed) for pattern in itertools.product(*cube)}
    assert covered == set(map(tuple, np.argwhere(~allowed)))


def read_clauses(path):
    return [
        list(map(int, line.split()[:-1]))
        for line in path.read_text().splitlines()
        if line[0] not in "pd"
    ]


@pytest.mark.parametrize(
    "problem, k, window",
    [("4-colouring", 1, "4x4"), ("orientation:1,3,4", 1, "2x2"), ("1-colouring", 1, "1x1")],
)
def test_an_independent_checker_accepts_the_drat_proof(problem, k, window, tmp_path):
    gridca.synth(problem, k=k, window=window, dimacs=tmp_path / "f.cnf", drat=tmp_path / "p.drat")
    clauses, proof = read_clauses(tmp_path / "f.cnf"), read_clauses(tmp_path / "p.drat")
    assert (tmp_path / "f.cnf").read_text().split()[2:4] == [
        str(max(abs(x) for c in clauses for x in c)),
        str(len(clauses)),
    ]
    assert oracles.refutes(clauses, proof)
    assert not oracles.refutes(clauses[:1], proof)


def test_no_proof_is_written_when_a_table_exists(tmp_path):
    assert gridca.synth(
        "5-colouring", k=1, window="2x2", dimacs=tmp_path / "f.cnf", drat=tmp_path / "p.drat"
    ).found
    assert [path.name for path in tmp_path.iterdir()] == ["f.cnf"]


def test_a_damaged_cache_is_rebuilt(empty_cache):
    first = gridca.synth("orientation:1,3,4")
    for number, path in enumerate(p for p in empty_cache.rglob("*") if p.is_file()):
        data = path.read_bytes()
        path.write_bytes([b"", data[:-1], data[:-1] + bytes([data[-1] ^ 1])][number % 3])
    again = gridca.synth("orientation:1,3,4")
    assert not again.cached and np.array_equal(again.algorithm.labels, first.algorithm.labels)


@pytest.mark.slow
def test_two_runs_share_one_cache(empty_cache):
    command = command_line("run edge-6-colouring -n 16 --backend numpy --json")
    processes = [subprocess.Popen(command, stdout=subprocess.PIPE) for _ in range(2)]
    assert [json.loads(process.communicate()[0])["valid"] for process in processes] == [True, True]


def test_an_unwritable_cache_costs_only_time(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("GRIDCA_CACHE_DIR", str(tmp_path / "file" / "cache"))
    assert gridca.synth("5-colouring").found


def test_an_algorithm_file_round_trips(tmp_path):
    made = gridca.synth("edge-5-colouring", out=tmp_path / "a.json").algorithm
    loaded = gridca.load_algorithm(tmp_path / "a.json")
    assert (loaded.k, loaded.norm, loaded.window, loaded.problem.digest) == (
        2,
        "l1",
        (5, 4),
        made.problem.digest,
    )
    assert np.array_equal(loaded.labels, made.labels) and np.array_equal(loaded.tiles, made.tiles)


def test_version_1_files_still_open():
    result = gridca.run(
        "orientation:1,3,4",
        ids=TESTS / "data/run-v1.npz",
        algorithm=TESTS / "data/algorithm-v1.json",
        backend="numpy",
    )
    with np.load(TESTS / "data/run-v1.npz") as saved:
        assert (
            np.array_equal(result.labels, saved["labels"])
            and result.rounds == json.loads(str(saved["settings"]))["rounds"]
        )
        assert np.array_equal(
            gridca.anchors(1, saved["ids"].shape, seed=7, backend="numpy").ids, saved["ids"]
        )
    assert gridca.verify("orientation:1,3,4", TESTS / "data/run-v1.npz", backend="numpy").valid


@pytest.mark.parametrize(
    "damage, message",
    [
        (lambda data: data["table"].pop(), "lacks 1 of the 16 tiles"),
        (lambda data: data["table"].append(["11/11/11", [0, 0]]), "no tile"),
        (lambda data: data["table"].append(data["table"][0]), "twice"),
        (
            lambda data: [entry[1].__setitem__(0, 0) for entry in data["table"]],
            "breaks the constraint",
        ),
        (lambda data: data["table"][0][1].__setitem__(0, 2), "label that the problem lacks"),
        (lambda data: data["table"][0][1].__setitem__(0, 0.5), "whole number"),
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
