"""Corner coordination, against an oracle that follows each path to its end."""

from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import gridca


def kind_of(mask, node):
    """`corner`, `internal` or `broken`, by comparing with the 3 × 3 views in a rectangular grid."""
    y, x = node
    view = np.roll(mask, (1 - y, 1 - x), (0, 1))[:3, :3] != 0
    rows = view[:, 1]
    columns = view[1]
    is_wide_enough = min(rows.sum(), columns.sum()) >= 2
    is_rectangle = view[np.ix_(rows, columns)].all()
    if mask[y, x] == 2 or not is_wide_enough or not is_rectangle:
        return "broken"
    return "corner" if rows.sum() + columns.sum() == 4 else "internal"


class Arc(NamedTuple):
    tail: tuple
    head: tuple
    step: tuple


def arcs_of(labels):
    height, width, _ = labels.shape
    arcs = []
    for y, x, channel in np.argwhere(labels[..., :2]).tolist():
        dy, dx = (0, 1) if channel == 0 else (1, 0)
        far_end = ((y + dy) % height, (x + dx) % width)
        if labels[y, x, channel] == 1:
            arcs.append(Arc((y, x), far_end, (dy, dx)))
        else:
            arcs.append(Arc(far_end, (y, x), (-dy, -dx)))
    return arcs


def assert_path_ends_without_turning_back(mask, arcs, arc):
    steps = {arc.step}
    for _ in arcs:  # a longer path would be a cycle
        if kind_of(mask, arc.head) != "internal":
            break
        (arc,) = [other for other in arcs if other.tail == arc.head]
        steps.add(arc.step)
    assert kind_of(mask, arc.head) != "internal"
    assert not any((-dy, -dx) in steps for dy, dx in steps)


def assert_follows_the_rules(mask, labels):
    arcs = arcs_of(labels)
    for arc in arcs:
        assert_path_ends_without_turning_back(mask, arcs, arc)
    tails = {arc.tail for arc in arcs}
    heads = {arc.head for arc in arcs}
    assert all(kind_of(mask, start) != "internal" for start in tails - heads)
    assert all(mask[node] for node in tails | heads)
    corners = {node for node in map(tuple, np.argwhere(mask)) if kind_of(mask, node) == "corner"}
    assert corners <= tails | heads


@pytest.mark.slow
@settings(max_examples=40)
@given(
    st.lists(st.tuples(*[st.integers(0, 25)] * 4, st.sampled_from([0, 1, 1])), max_size=4),
    st.integers(0, 9),
)
def test_any_mask_is_coordinated(boxes, seed):
    mask = np.zeros((26, 26), np.uint8)
    mask[:4, :24] = 1
    mask[:24, :4] = 1
    for y, x, height, width, value in boxes:
        mask[y : y + height, x : x + width] = value
    breaks = np.random.default_rng(seed).random(mask.shape) < 0.002 * seed
    mask[breaks & (mask == 1)] = 2
    result = gridca.corners(mask=mask, seed=seed, backend="numpy")
    assert result.valid
    assert_follows_the_rules(mask, result.labels)


@pytest.mark.many_kernels
def test_a_square_is_the_same_everywhere(backend):
    result = gridca.corners(9, backend=backend)
    reference = gridca.corners(9, backend="numpy", stepwise=True)
    assert np.array_equal(result.labels, reference.labels)
    assert result.rounds == reference.rounds
    assert np.count_nonzero(result.labels[..., :2]) == 32


def test_rounds_grow_as_the_square_root_of_the_nodes():
    for n in (16, 32, 64):
        assert 2.8 < gridca.corners(n, backend="numpy").rounds / n < 3.1


def test_the_verifier_rejects_each_kind_of_fault(cli):
    cli("corners -n 6 --backend numpy --out a.npz")
    assert cli("corners --verify a.npz --backend numpy").status == 0
    mask = np.load("a.npz")["mask"]
    good = np.load("a.npz")["labels"]

    # The southern side leads east, but goes north, east and south in place of one edge.
    detour = good.copy()
    detour[0, :5, 0] = 1
    detour[0, 2, :2] = (0, 1)
    detour[1, 2, 0] = 1
    detour[0, 3, 1] = 2

    def changed(at, value):
        labels = good.copy()
        labels[at] = value
        return labels

    faults = {
        "ends or forks": changed((0, 2, 0), 3 - good[0, 2, 0]),
        "not in the grid": changed((0, 5, 0), 1),
        "no path": good * 0,
        "turns back": detour,
    }
    for words, labels in faults.items():
        reasons = gridca.verify_corners(mask, labels, backend="numpy").reasons
        assert any(words in reason for reason in reasons)


def test_the_player_calls_the_field_ahead_a_set_of_directions(tmp_path):
    gridca.corners(5, animate=tmp_path / "a.html", backend="numpy")
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert "directions of its path from here, a bit each" in page
    assert "steps on to a mark" not in page
