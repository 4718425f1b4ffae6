import json

import numpy as np
import oracles
import pytest
from rigs import TESTS

import gridca
from gridca.support.geometry import Power
from gridca.support.windows import Window
from gridca.theory.synthesis.graph import NeighbourhoodGraph
from gridca.theory.synthesis.lattices import lattice_refutes
from gridca.theory.synthesis.local_search import local_search
from gridca.theory.synthesis.sat_solvers import solve
from gridca.theory.synthesis.tile_labelling import _cores, decide
from gridca.theory.synthesis.tiles import window_tiles

RESULTS = TESTS.parent / "outputs/results/3d"


@pytest.mark.many_kernels
def test_7_colouring_is_found_with_a_trimmed_window(backend, tmp_path):
    algorithm = gridca.synth("7-colouring", d=3, out=tmp_path / "a.json").algorithm
    result = gridca.run("7-colouring", "5x6x7", algorithm=tmp_path / "a.json", backend=backend)
    assert algorithm.window.trim > 0 and oracles.is_colouring(result.labels, 7)


def test_a_trimmed_window_has_the_tiles_of_its_box_without_the_corners():
    trimmed, whole = gridca.tiles(2, "5x4-1"), gridca.tiles(2, "5x4").array.copy()
    whole[:, ::4, ::3] = False
    assert {tile.tobytes() for tile in trimmed.array} == {tile.tobytes() for tile in whole}
    with pytest.raises(gridca.InputError, match="at most 1"):
        gridca.tiles(2, "5x4-2")


def test_a_trimmed_window_costs_its_own_radius():
    fused, stepwise = (
        gridca.run("5-colouring", 40, k=1, window="3x3-1", stepwise=s) for s in (False, True)
    )
    assert fused.stages["lookup"].rounds == 1 and np.array_equal(fused.labels, stepwise.labels)


def test_fixing_a_clique_changes_no_outcome():
    outcomes = [
        gridca.synth(f"{colours}-colouring", k=1, window="3x3x3-2").outcome for colours in (6, 7)
    ]
    assert outcomes == ["none", "found"]


def test_a_lattice_refutes_every_window():
    found = gridca.synth("6-colouring", d=3, k=2)
    assert found.outcome == "none" and "k = 2, any window" in found.reason
    # These agree with the tables that exist: k = 3 for 4-colouring, and k = 1 for one more colour.
    cases = [
        ("4-colouring", 2, 2),
        ("4-colouring", 2, 3),
        ("5-colouring", 2, 1),
        ("7-colouring", 3, 1),
    ]
    refuted = [lattice_refutes(gridca.load_problem(name, d), Power(d, k)) for name, d, k in cases]
    assert refuted == [True, False, False, False]


@pytest.mark.parametrize("name", ["7-colouring", "edge-12-colouring"])
def test_local_search_finds_valid_tables(name):
    problem, window = gridca.load_problem(name, 3), Window((3, 3, 2), 1)
    graph = NeighbourhoodGraph(Power(3, 1), window_tiles(Power(3, 1), window))
    algorithm = gridca.Algorithm(
        problem, 1, "l1", window, graph.tiles, local_search(problem, 113, graph.edges, 1)
    )
    assert oracles.solves(name, gridca.run(name, 7, algorithm=algorithm, backend="numpy").labels)


def test_local_search_gives_up_where_there_is_no_table(monkeypatch):
    monkeypatch.setattr("gridca.theory.synthesis.local_search._STEPS", 500)
    graph = NeighbourhoodGraph(Power(3, 1), window_tiles(Power(3, 1), (2, 2, 2)))
    assert (
        local_search(gridca.load_problem("7-colouring", 3), len(graph.tiles), graph.edges, 2)
        is None
    )


@pytest.mark.parametrize("colours, answer", [(5, False), (7, True)])
def test_a_core_refutes_only_what_the_whole_would(monkeypatch, colours, answer):
    monkeypatch.setattr("gridca.theory.synthesis.tile_labelling._CORES", (60,))
    problem = gridca.load_problem(f"{colours}-colouring", 3)
    graph = NeighbourhoodGraph(Power(3, 1), window_tiles(Power(3, 1), Window((4, 3, 3), 2)))
    assert (
        [solve(core)[0] for core in _cores(problem, graph)]
        == [answer]
        == [decide(problem, graph, 0)[0]]
    )


def test_the_recorded_tables_run():
    recorded = json.loads((RESULTS / "attempts.json").read_text())["problems"]
    for name in (
        name for name, entry in recorded.items() if entry["found"] and entry["tiles"] < 500
    ):
        path = RESULTS / f"{name.replace(':', '-').replace(',', '')}.json"
        assert oracles.solves(name, gridca.run(name, 9, algorithm=path, backend="numpy").labels)
