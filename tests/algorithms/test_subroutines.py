import json
import re

import numpy as np
import oracles
import pytest
from hypothesis import given, strategies as st

import gridca
from gridca import Torus

POSITION = r"\[\d+, \d+\]"
SCRATCH = (
    "key",
    "least",
    "near",
    "undecided",
    "stride",
    "cell",
    "seen",
    "violation",
    "given",
    "flooded",
)


def crowded(shape, backend="numpy", **options):
    """A torus with a field of its own for each name that the building blocks use inside."""
    torus = Torus(shape, backend=backend, **options)
    for number, name in enumerate(SCRATCH):
        torus[name] = np.full(shape, number + 2, np.int16)
    return torus


def added(torus):
    assert all((torus[name] == number + 2).all() for number, name in enumerate(SCRATCH))
    return set(torus.fields) - set(SCRATCH)


@pytest.mark.parametrize("steps", [None, 0])
@pytest.mark.many_kernels
def test_anchors_and_cells_are_those_of_the_command(backend, steps):
    expected = gridca.anchors(2, (9, 40), voronoi=True, greedy_steps=steps, backend="numpy")
    torus = crowded((9, 40), backend)
    torus["name"] = expected.ids.astype(np.int64)
    gridca.find_anchors(torus, 2, greedy_steps=steps, ids="name", into="chosen")
    assert torus.rounds <= gridca.anchor_rounds(2, greedy_steps=steps) == expected.round_bound - 2
    gridca.voronoi_cells(torus, 2, anchors="chosen", ids="name")
    assert np.array_equal(torus["chosen"], expected.anchors) and np.array_equal(
        torus["name"], expected.ids
    )
    cells = torus["owner"], torus["distance"], np.stack([torus["cell_y"], torus["cell_x"]], axis=-1)
    assert all(map(np.array_equal, cells, vars(expected.voronoi).values()))
    assert added(torus) == {"name", "chosen", "owner", "distance", "cell_x", "cell_y"}
    assert torus.rounds == expected.rounds == sum(stage.rounds for stage in torus.stages.values())


@given(
    st.lists(st.integers(1, 8), min_size=1, max_size=3),
    st.integers(0, 4),
    st.sampled_from(["l1", "linf"]),
    st.sampled_from(
        [("min", np.minimum), ("max", np.maximum), ("or", np.bitwise_or), ("and", np.bitwise_and)]
    ),
    st.booleans(),
)
def test_flooding(shape, radius, norm, combination, stepwise):
    torus, (name, function) = crowded(tuple(shape), stepwise=stepwise), combination
    torus["a"] = values = np.random.default_rng(radius).integers(-999, 999, shape)
    with torus.stage("mine"):
        gridca.flood(torus, "a", radius, combine=name, norm=norm, into="b")
    ball = [
        values,
        *(oracles.at(values, offset) for offset in oracles.ball(len(shape), radius, norm)),
    ]
    assert np.array_equal(torus["b"], function.reduce(ball)) and np.array_equal(torus["a"], values)
    assert added(torus) == {"a", "b"} and list(torus.stages) == ["mine"]
    assert torus.stages["mine"].rounds == radius * (1 if norm == "l1" else len(shape))


def test_a_node_out_of_reach_has_no_cell():
    torus = Torus((8,), backend="numpy")
    torus["id"], torus["anchor"] = np.arange(10, 18), np.arange(8) == 1
    gridca.voronoi_cells(torus, 2)
    assert torus["owner"].tolist() == [11, 11, 11, 11, 14, 15, 16, 11]
    assert torus["distance"].tolist() == [1, 0, 1, 2, 3, 3, 3, 2]
    assert torus["cell_x"].tolist() == [-1, 0, 1, 2, 0, 0, 0, -2]


@pytest.mark.parametrize(
    "attempt, words",
    [
        (lambda torus: gridca.find_anchors(torus, 1, ids="key"), "duplicate ID"),
        (lambda torus: gridca.find_anchors(torus, 1, ids="key", greedy_steps=0), "duplicate ID"),
        (lambda torus: gridca.find_anchors(torus, 1), "no field 'id'"),
        (lambda torus: gridca.find_anchors(torus, 3, ids="key"), "too small"),
        (lambda torus: gridca.flood(torus, "key", 1, combine="sum"), "choose min, max"),
    ],
)
def test_a_mistake_leaves_the_fields_as_they_were(attempt, words):
    with pytest.raises(gridca.InputError, match=words):
        attempt(torus := crowded((5, 5)))
    assert not added(torus)


def with_tied_keys(bound, **options):
    @gridca.local_algorithm(round_bound=gridca.anchor_rounds(2, **options))
    def algorithm(torus):
        torus.add("key", np.uint8)
        torus.step(lambda node: {"key": gridca.ops.random(bound)})
        gridca.find_anchors(torus, 2, ids="key", **options)
        torus.add("label", np.uint8)
        torus.step(lambda node: {"label": node.anchor})

    return algorithm


ANYTHING = gridca.define_problem(["X"], lambda label: True, nodes=2)
PATHS = [
    {"stepwise": True},
    {"block": "9x150"},
    {"animate": True, "view": gridca.View(region="4x4", every=9)},
]


@pytest.mark.many_kernels
@pytest.mark.parametrize("bound", [5, 256])
def test_tied_keys_give_the_same_anchors_on_every_backend(backend, bound):
    algorithm = with_tied_keys(bound, greedy_steps=20)
    found, expected = (
        gridca.run(ANYTHING, 48, algorithm=algorithm, backend=on) for on in (backend, "numpy")
    )
    assert oracles.is_mis(found.anchors, 2)
    assert np.array_equal(found.anchors, expected.anchors)
    assert found.rounds == expected.rounds


@pytest.mark.parametrize("path", PATHS, ids=lambda path: next(iter(path)))
def test_tied_keys_give_the_same_anchors_on_every_path(path):
    options = {"n": "9x600", "algorithm": with_tied_keys(16), "backend": "numpy"}
    found, expected = gridca.run(ANYTHING, **options, **path), gridca.run(ANYTHING, **options)
    assert (found.valid, found.anchor_count, found.rounds) == (
        True,
        expected.anchor_count,
        expected.rounds,
    )


@pytest.mark.parametrize(
    "path", [{}, *PATHS, {"backend": "auto"}], ids=lambda path: next(iter(path), "fused")
)
def test_a_tie_that_the_greedy_steps_leave_is_refused_on_every_path(path):
    options = {
        "n": "9x600",
        "algorithm": with_tied_keys(16, greedy_steps=1),
        "backend": "numpy",
    } | path
    with pytest.raises(gridca.InputError, match="duplicate ID") as refusal:
        gridca.run(ANYTHING, **options)
    first, second = np.array(
        json.loads(f"[{','.join(re.findall(POSITION, refusal.value.message))}]")
    )
    apart = abs(first - second)
    assert np.minimum(apart, (9, 600) - apart).sum() in (1, 2)


def test_a_tie_across_the_false_seam_of_a_block_does_no_harm():
    @gridca.local_algorithm(round_bound=gridca.anchor_rounds(1, 1, greedy_steps=0))
    def on_short_ids(torus):
        torus.add("key", np.uint8)
        torus.step(lambda node: {"key": node.id % 3})
        gridca.find_anchors(torus, 1, ids="key", greedy_steps=0, into="label")

    options = {"n": 600, "d": 1, "ids": "row-major", "algorithm": on_short_ids, "backend": "numpy"}
    for block in (100, 101, 102):  # one of these makes the two ends of a subgrid alike
        blocks = gridca.run("mis", block=block, **options)
        assert (blocks.valid, blocks.rounds) == (True, gridca.run("mis", **options).rounds)
