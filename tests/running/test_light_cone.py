"""An animation from the light cone of its region is that of the whole torus, byte for byte."""

from functools import partial

import numpy as np
import pytest

import gridca
from gridca import View
from gridca.engine import parts_of
from gridca.engine.subgrids import subgrid_around
from gridca.running import filming


def twice_over(torus):
    """Two waits, whose lengths the region alone would get wrong."""
    gridca.find_anchors(torus, 2, into="far")
    torus.add("done", bool)
    torus.repeat(lambda node: {"done": node.far | node.done[0, 1] | node.done[1, 0]}, until="done")
    gridca.find_anchors(torus, 1, into="label")


def looking_on(torus):
    """It counts over the whole torus, so no light cone can repeat it."""
    gridca.find_anchors(torus, 1, into="label")
    steps = torus.count(lambda node: node.label) % 3 + 1
    torus.step(lambda node: {"label": node.label[0, 1]}, steps)


IDS = np.random.default_rng(0).permutation(90 * 80).reshape(90, 80)
RUNS = {
    "table": partial(gridca.run, "4-colouring", (130, 140), view=View(region="3:11,130:140")),
    "edges": partial(gridca.run, "orientation:1,3,4", ids=IDS, view=View(region=4, show_ids=True)),
    "worst case": partial(gridca.run, "mis", (9, 200), ids="adversarial", view=View(region=5)),
    "cycle": partial(gridca.run, "3-colouring", 900, d=1, view=View(region=20, every=2)),
    "voronoi": partial(gridca.anchors, 2, 100, voronoi=True, view=View(region=6)),
    "luby": partial(gridca.run, "mis", 70, method="luby", seed=3, view=View(region=3)),
    "3-D": partial(gridca.run, "mis", (5, 40, 41), method="greedy-by-id", view=View(region=3)),
    "own": partial(gridca.run, "mis", 150, algorithm=twice_over, view=View(region=3)),
    "host": partial(gridca.run, "mis", 60, algorithm=looking_on, view=View(region=3)),
}


@pytest.mark.parametrize("name", RUNS)
def test_the_cone_shows_what_the_whole_torus_does(name, tmp_path, monkeypatch):
    subgrids = []

    def noting_subgrid(*arguments):
        subgrids.append(subgrid_around(*arguments))
        return subgrids[-1]

    monkeypatch.setattr(filming, "subgrid_around", noting_subgrid)
    cone = RUNS[name](animate=tmp_path / "cone.html", backend="numpy")
    whole = RUNS[name](animate=tmp_path / "whole.html", backend="numpy", stepwise=True)
    assert cone.valid
    assert cone.animation.rounds == whole.animation.rounds
    assert cone.animation.path.read_bytes() == whole.animation.path.read_bytes()
    if name == "host":
        assert cone.summary()["stepwise"]  # it was filmed on the whole torus after all
    else:
        assert not cone.summary()["stepwise"]
        assert np.prod(subgrids[0].shape) < np.prod(cone.shape)


def test_a_cone_that_disagrees_is_not_shown(tmp_path, monkeypatch):
    def without_halo(region, halo, shape):
        return subgrid_around(region, 0, shape)

    monkeypatch.setattr(filming, "subgrid_around", without_halo)
    cone = RUNS["table"](animate=tmp_path / "cone.html", backend="numpy")
    whole = RUNS["table"](animate=tmp_path / "whole.html", backend="numpy", stepwise=True)
    assert cone.summary()["stepwise"]
    assert cone.animation.path.read_bytes() == whole.animation.path.read_bytes()


@pytest.mark.parametrize("shape", [(9, 33), (40, 300), (11, 1031)])
def test_a_region_of_packed_anchors_is_read_without_unpacking_them(backend, shape):
    expected = gridca.anchors(3, shape, backend="numpy").anchors
    torus = gridca.anchors(3, shape, backend=backend)._torus
    before = parts_of(torus).fields.entry("anchor")
    for region in np.s_[:, :], np.s_[2:7, 5:-1:3], np.s_[::-2, ::-1], np.s_[3:3, :], np.s_[:, 4:4]:
        assert np.array_equal(torus.read("anchor", region), expected[region])
    assert parts_of(torus).fields.entry("anchor") is before
