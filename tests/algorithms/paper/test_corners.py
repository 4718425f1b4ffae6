import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import gridca


def kinds(mask, y, x):
    """`corner`, `internal` or `broken`, by comparing with the 3 × 3 views in a rectangular grid."""
    view = np.roll(mask, (1 - y, 1 - x), (0, 1))[:3, :3] != 0
    rows, columns = view[:, 1], view[1]
    if (
        mask[y, x] == 2
        or min(rows.sum(), columns.sum()) < 2
        or not view[np.ix_(rows, columns)].all()
    ):
        return "broken"
    return "corner" if rows.sum() + columns.sum() == 4 else "internal"


def follows_the_rules(mask, labels):
    arcs = []
    for y, x, axis in np.argwhere(labels[..., :2]):
        step = np.array([axis, 1 - axis])
        ends = [(y, x), tuple((step + (y, x)) % mask.shape)]  # noqa: RUF005
        arcs.append(
            (*ends, tuple(step)) if labels[y, x, axis] == 1 else (*ends[::-1], tuple(-step))
        )
    for _, node, step in arcs:
        steps = {step}
        for _ in arcs:
            if kinds(mask, *node) == "internal":
                ((node, step),) = [(b, s) for a, b, s in arcs if a == node]
                steps.add(step)
        assert kinds(mask, *node) != "internal" and not any((-dy, -dx) in steps for dy, dx in steps)
    touched = {node for arc in arcs for node in arc[:2]}
    assert all(kinds(mask, *a) != "internal" or any(b == a for _, b, _ in arcs) for a, _, _ in arcs)
    return all(mask[node] for node in touched) and all(
        tuple(node) in touched for node in np.argwhere(mask) if kinds(mask, *node) == "corner"
    )


@pytest.mark.slow
@settings(max_examples=40)
@given(
    st.lists(st.tuples(*[st.integers(0, 25)] * 4, st.sampled_from([0, 1, 1])), max_size=4),
    st.integers(0, 9),
)
def test_any_mask_is_coordinated(boxes, seed):
    mask = np.zeros((26, 26), np.uint8)
    mask[:4, :24] = mask[:24, :4] = 1
    for y, x, height, width, value in boxes:
        mask[y : y + height, x : x + width] = value
    mask[(np.random.default_rng(seed).random(mask.shape) < 0.002 * seed) & (mask == 1)] = 2
    result = gridca.corners(mask=mask, seed=seed, backend="numpy")
    assert result.valid and follows_the_rules(mask, result.labels)


@pytest.mark.many_kernels
def test_a_square_is_the_same_everywhere(backend):
    result, reference = (
        gridca.corners(9, backend=backend),
        gridca.corners(9, backend="numpy", stepwise=True),
    )
    assert np.array_equal(result.labels, reference.labels) and result.rounds == reference.rounds
    assert np.count_nonzero(result.labels[..., :2]) == 32


def test_rounds_grow_as_the_square_root_of_the_nodes():
    ratios = [gridca.corners(n, backend="numpy").rounds / n for n in (16, 32, 64)]
    assert min(ratios) > 2.8 and max(ratios) < 3.1


def test_the_verifier_rejects_each_kind_of_fault(cli):
    cli("corners -n 6 --backend numpy --out a.npz")
    assert cli("corners --verify a.npz --backend numpy").status == 0
    mask, good = np.load("a.npz")["mask"], np.load("a.npz")["labels"]
    detour = good.copy()
    detour[0, :5, 0], detour[0, 2, :2], detour[1, 2, 0], detour[0, 3, 1] = 1, (0, 1), 1, 2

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
    for reason, labels in faults.items():
        assert any(
            reason in why for why in gridca.verify_corners(mask, labels, backend="numpy").reasons
        )
