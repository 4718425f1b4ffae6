"""An array from outside gives the same results as any equal one, whatever its bytes."""

import tracemalloc

import numpy as np
import pytest
from PIL import Image
from random_rules import same_state, small_rule, small_torus

import gridca
from gridca import Torus, ops

BLINKER = np.zeros((5, 6), bool)
BLINKER[2, 1:4] = True
FORMS = {
    "from Pillow": lambda array: np.array(Image.fromarray(array)),
    "odd bytes": lambda array: (array * np.uint8(6)).view(bool),
    "by columns": np.asfortranarray,
    "backwards in memory": lambda array: array[::-1, ::-1].copy()[::-1, ::-1],
    "big-endian": lambda array: array.astype(">u4"),
    "masked nowhere": np.ma.masked_array,
    "lists": np.ndarray.tolist,
}


def life(node):
    around = sum(node.alive[dy, dx] for dy in (-1, 0, 1) for dx in (-1, 0, 1) if dy or dx)
    return {"alive": (around == 3) | ((node.alive != 0) & (around == 2))}


@pytest.mark.parametrize("form", FORMS)
def test_a_field(backend, form):
    torus = Torus(BLINKER.shape, backend=backend)
    torus["alive"] = FORMS[form](BLINKER)
    assert torus.count(lambda node: node.alive) == 3
    torus.step(life)
    assert np.argwhere(torus["alive"]).tolist() == [[1, 2], [2, 2], [3, 2]]


@pytest.mark.parametrize("form", FORMS)
def test_a_labelling_a_table_and_a_picture(form, tmp_path):
    board = np.indices((4, 100)).sum(axis=0) % 2 == 1
    given = FORMS[form](board)
    np.save(tmp_path / "a.npy", np.asarray(given))
    assert gridca.verify("2-colouring", given)
    assert gridca.verify("2-colouring", tmp_path / "a.npy")
    torus = Torus((100,), backend="numpy")
    torus["a"] = np.arange(100)
    torus.step(lambda node: {"a": ops.lookup(given[0], node.a)})
    assert np.array_equal(torus["a"], board[0])
    if np.asarray(given).dtype == bool:
        assert gridca.draw(given)._repr_png_() == gridca.draw(board)._repr_png_()


def test_the_members_of_a_conflict_colouring():
    members = np.random.default_rng(0).random((9, 9)) < 0.5

    def colouring(given):
        return gridca.conflict_colouring(
            5, lambda mine, theirs, offset: mine == theirs, members=given, backend="numpy"
        )

    found = colouring(FORMS["from Pillow"](members))
    expected = colouring(members)
    assert found.valid
    assert np.array_equal(found.labels, expected.labels)


def test_masked_entries_are_not_guessed():
    with pytest.raises(gridca.InputError, match="masked"):
        gridca.verify("2-colouring", np.ma.masked_equal([[0, 1], [1, 0]], 1))


@pytest.mark.parametrize(
    "shape, offsets",
    [
        ((8, 8), [(30_001, 30_001)]),
        ((2,) * 16, gridca.neighbours(16)),
        ((3, 5), [(-7000, 1), (0, 2)]),
    ],
)
def test_numpy_does_not_pad_by_the_whole_reach(shape, offsets):
    values = np.random.default_rng(0).integers(5, size=shape, dtype=np.uint8)
    torus = Torus(shape, backend="numpy")
    torus["a"] = values
    tracemalloc.start()
    torus.step(lambda node: {"a": sum(node.a[offset] for offset in offsets)})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20_000_000
    axes = range(len(shape))
    expected = sum(np.roll(values, np.negative(offset), axes) for offset in offsets)
    assert np.array_equal(torus["a"], expected)


@pytest.mark.parametrize("stepwise", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_reads_that_wrap_agree_with_padded_ones(seed, stepwise, monkeypatch):
    many = [(dy, dx) for dy in range(-4, 5) for dx in range(-4, 5)]

    def in_a_loop_over_offsets(node):
        return {"b": ops.any_neighbour(node, many, lambda other: other.a + other.c == 3 + node.c)}

    def in_a_plain_loop(node):
        return {"c": ops.first(3, lambda i: node.a[1, -2] + i > 2, when=node.b) + ops.random(2)}

    def run():
        torus = small_torus(seed, (7, 9), "numpy", stepwise=stepwise)
        torus.step(small_rule(seed, reach=3), 2, p=1)
        torus.step(in_a_loop_over_offsets)
        torus.step(in_a_plain_loop)
        return torus

    padded = run()
    for name, value in (("_MOST_PADDED", 0), ("_SMALL_SLAB", 0), ("_SLAB_NODES", 20)):
        monkeypatch.setattr(f"gridca.engine.launching.interpreter.{name}", value)
    assert same_state(run(), padded)
