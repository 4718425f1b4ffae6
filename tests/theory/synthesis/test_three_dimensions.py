"""The shortcuts for three dimensions: trimmed windows, cliques, lattices, local search, cores."""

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


def graph_for_k_1(window):
    power = Power(3, 1)
    return NeighbourhoodGraph(power, window_tiles(power, window))


@pytest.mark.many_kernels
def test_7_colouring_is_found_with_a_trimmed_window(backend, tmp_path):
    table = gridca.synth("7-colouring", d=3, out=tmp_path / "a.json").algorithm
    result = gridca.run("7-colouring", "5x6x7", algorithm=tmp_path / "a.json", backend=backend)
    assert table.window.trim > 0
    assert oracles.is_colouring(result.labels, 7)


def test_a_trimmed_window_has_the_tiles_of_its_box_without_the_corners():
    trimmed = gridca.tiles(2, "5x4-1").array
    whole = gridca.tiles(2, "5x4").array.copy()
    whole[:, ::4, ::3] = False  # the four corners
    assert {tile.tobytes() for tile in trimmed} == {tile.tobytes() for tile in whole}
    with pytest.raises(gridca.InputError, match="at most 1"):
        gridca.tiles(2, "5x4-2")


def test_a_trimmed_window_costs_its_own_radius():
    fused = gridca.run("5-colouring", 40, k=1, window="3x3-1", stepwise=False)
    stepwise = gridca.run("5-colouring", 40, k=1, window="3x3-1", stepwise=True)
    assert fused.stages["lookup"].rounds == 1
    assert np.array_equal(fused.labels, stepwise.labels)


def test_fixing_a_clique_changes_no_outcome():
    assert gridca.synth("6-colouring", k=1, window="3x3x3-2").outcome == "none"
    assert gridca.synth("7-colouring", k=1, window="3x3x3-2").outcome == "found"


def test_a_lattice_refutes_every_window():
    result = gridca.synth("6-colouring", d=3, k=2)
    assert result.outcome == "none"
    assert "k = 2, any window" in result.reason
    assert lattice_refutes(gridca.load_problem("4-colouring", 2), Power(2, 2))


@pytest.mark.parametrize(
    "name, d, k", [("4-colouring", 2, 3), ("5-colouring", 2, 1), ("7-colouring", 3, 1)]
)
def test_no_lattice_refutes_a_k_that_has_a_table(name, d, k):
    assert not lattice_refutes(gridca.load_problem(name, d), Power(d, k))


@pytest.mark.parametrize("name", ["7-colouring", "edge-12-colouring"])
def test_local_search_finds_valid_tables(name):
    problem = gridca.load_problem(name, 3)
    window = Window((3, 3, 2), trim=1)
    graph = graph_for_k_1(window)
    labels = local_search(problem, 113, graph.edges, starts=1)
    table = gridca.Algorithm(problem, 1, "l1", window, graph.tiles, labels)
    assert oracles.solves(name, gridca.run(name, 7, algorithm=table, backend="numpy").labels)


def test_local_search_gives_up_where_there_is_no_table(monkeypatch):
    monkeypatch.setattr("gridca.theory.synthesis.local_search._LAST_BATCH_REPAIRS", 500)
    problem = gridca.load_problem("7-colouring", 3)
    graph = graph_for_k_1((2, 2, 2))
    assert local_search(problem, len(graph.tiles), graph.edges, starts=2) is None


@pytest.mark.parametrize("colours, answer", [(5, False), (7, True)])
def test_a_core_refutes_only_what_the_whole_would(monkeypatch, colours, answer):
    monkeypatch.setattr("gridca.theory.synthesis.tile_labelling._CORE_SIZES", (60,))
    problem = gridca.load_problem(f"{colours}-colouring", 3)
    graph = graph_for_k_1(Window((4, 3, 3), trim=2))
    assert [solve(core).satisfiable for core in _cores(problem, graph)] == [answer]
    assert decide(problem, graph, conflicts=0).satisfiable is answer


def test_the_recorded_tables_run():
    recorded = json.loads((RESULTS / "attempts.json").read_text())["problems"]
    for name, entry in recorded.items():
        if not entry["found"] or entry["tiles"] >= 500:
            continue
        file_stem = name.replace(":", "-").replace(",", "")
        path = RESULTS / f"{file_stem}.json"
        assert oracles.solves(name, gridca.run(name, 9, algorithm=path, backend="numpy").labels)
