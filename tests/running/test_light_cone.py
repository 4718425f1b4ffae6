"""An animation from the light cone of its region is that of the whole torus, byte for byte."""

import numpy as np
import pytest

import gridca
from gridca import View
from gridca.running import filming


def twice_over(torus):
    """Two waits, whose lengths the region alone would get wrong."""
    gridca.find_anchors(torus, 2, into="far")
    torus.add("done", bool)
    torus.repeat(lambda node: {"done": node.far | node.done[0, 1] | node.done[1, 0]}, until="done")
    gridca.find_anchors(torus, 1, into="label")


def looking_on(torus):
    gridca.find_anchors(torus, 1, into="label")
    torus.step(
        lambda node: {"label": node.label[0, 1]}, torus.count(lambda node: node.label) % 3 + 1
    )


IDS = np.random.default_rng(0).permutation(90 * 80).reshape(90, 80)
JOBS = {
    "table": lambda **more: gridca.run(
        "4-colouring", (130, 140), view=View(region="3:11,130:140"), **more
    ),
    "edges": lambda **more: gridca.run(
        "orientation:1,3,4", ids=IDS, view=View(region=4, show_ids=True), **more
    ),
    "worst case": lambda **more: gridca.run(
        "mis", (9, 200), ids="adversarial", view=View(region=5), **more
    ),
    "cycle": lambda **more: gridca.run(
        "3-colouring", 900, d=1, view=View(region=20, every=2), **more
    ),
    "voronoi": lambda **more: gridca.anchors(2, 100, voronoi=True, view=View(region=6), **more),
    "luby": lambda **more: gridca.run(
        "mis", 70, method="luby", seed=3, view=View(region=3), **more
    ),
    "3-D": lambda **more: gridca.run(
        "mis", (5, 40, 41), method="greedy-by-id", view=View(region=3), **more
    ),
    "own": lambda **more: gridca.run("mis", 150, algorithm=twice_over, view=View(region=3), **more),
    "host": lambda **more: gridca.run("mis", 60, algorithm=looking_on, view=View(region=3), **more),
}


@pytest.mark.parametrize("name", JOBS)
def test_the_cone_shows_what_the_whole_torus_does(name, tmp_path, monkeypatch):
    subgrids, around = [], filming.subgrid_around
    monkeypatch.setattr(
        filming, "subgrid_around", lambda *given: subgrids.append(around(*given)) or subgrids[-1]
    )
    cone = JOBS[name](animate=tmp_path / "cone.html", backend="numpy")
    whole = JOBS[name](animate=tmp_path / "whole.html", backend="numpy", stepwise=True)
    assert cone.valid and cone.animation.rounds == whole.animation.rounds
    assert cone.animation.path.read_bytes() == whole.animation.path.read_bytes()
    assert cone.summary()["stepwise"] == (name == "host")
    assert name == "host" or np.prod(subgrids[0].shape) < np.prod(cone.shape)


def test_a_cone_that_disagrees_is_not_shown(tmp_path, monkeypatch):
    around = filming.subgrid_around
    monkeypatch.setattr(
        filming, "subgrid_around", lambda region, halo, shape: around(region, 0, shape)
    )
    results = [
        JOBS["table"](animate=tmp_path / f"{s}.html", backend="numpy", stepwise=s)
        for s in (False, True)
    ]
    assert results[0].summary()["stepwise"]
    assert results[0].animation.path.read_bytes() == results[1].animation.path.read_bytes()


@pytest.mark.parametrize("shape", [(9, 33), (40, 300), (11, 1031)])
def test_a_region_of_packed_anchors_is_read_without_unpacking_them(backend, shape):
    expected = gridca.anchors(3, shape, backend="numpy").anchors
    torus = gridca.anchors(3, shape, backend=backend)._torus
    before = torus._fields.entry("anchor")
    for region in np.s_[:, :], np.s_[2:7, 5:-1:3], np.s_[::-2, ::-1], np.s_[3:3, :], np.s_[:, 4:4]:
        assert np.array_equal(torus.read("anchor", region), expected[region])
    assert torus._fields.entry("anchor") is before
