import json

import numpy as np
import oracles
import pytest
from rigs import TESTS

import gridca

RESULTS = TESTS.parent / "outputs/results/3d"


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
    fused, stepwise = (gridca.run("5-colouring", 40, k=1, window="3x3-1", stepwise=s) for s in (False, True))
    assert fused.stages["lookup"].rounds == 1 and np.array_equal(fused.labels, stepwise.labels)


def test_fixing_a_clique_changes_no_outcome():
    outcomes = [gridca.synth(f"{colours}-colouring", k=1, window="3x3x3-2").outcome for colours in (6, 7)]
    assert outcomes == ["none", "found"]


def test_the_recorded_tables_run():
    recorded = json.loads((RESULTS / "attempts.json").read_text())["problems"]
    for name in (name for name, entry in recorded.items() if entry["found"] and entry["tiles"] < 500):
        path = RESULTS / f"{name.replace(':', '-').replace(',', '')}.json"
        assert oracles.solves(name, gridca.run(name, 9, algorithm=path, backend="numpy").labels)
