"""The proof of docs/patchworks.md, tried on random anchors, with oracles that know nothing of the code."""

import itertools
import math

import numpy as np
import pytest
from scipy import ndimage

from gridca import Torus
from gridca.algorithms.labels import fetch_labels
from gridca.algorithms.patchworks.constants import Constants
from gridca.algorithms.patchworks.cut_and_fill import _fill_by_lists, _fill_by_rules
from gridca.algorithms.patchworks.cut_by_lists import cut_by_lists
from gridca.algorithms.patchworks.streets import stages_to_middle
from gridca.checkers.arguments import Patches
from gridca.checkers.patchworks import _least_side
from gridca.problems.model import Problem, output_channels
from gridca.theory.upper_bounds.patchwork import Cut, Layout
from gridca.theory.upper_bounds.patchwork_proofs import Patchwork

TINY = Cut(1, 2, 1)  # D = 3
CUTS = [
    (2, 3, 1),
    (2, 3, 2),
    (3, 4, 1),
    (3, 2, 1),
    (2, 5, 1),
    (3, 5, 2),
    (5, 2, 1),
    (1, 3, 1),
    (2, 1, 2),
    (5, 6, 1),
]


def freest(cut):
    """A patchwork whose labels are equal only where the definition says so. Every other is an image of it."""
    layout = Layout(cut, min(cut.p, cut.q))
    problem = Problem("sites", 2, output_channels(2, tuple(map(str, range(layout.sites)))), ())
    patches = Patches(*cut, layout.margin, tuple(patch[..., None] for patch in layout.patches))
    return Patchwork(layout.proof(np.arange(layout.sites)[:, None]), problem, "", "", patches)


def squares(labels, side):
    """A hash of each square of that side."""
    weights = np.random.default_rng(0).integers(1 << 40, size=(side, side))
    rows, columns = np.subtract(labels.shape, side - 1)
    return sum(
        weights[y, x] * labels[y : y + rows, x : x + columns] for y, x in np.ndindex(side, side)
    )


def is_made_of_patches(labels, patchwork):
    margin = patchwork.certificate["margin"]
    known = np.concatenate(
        [squares(patch[..., 0], margin + 1).ravel() for patch in patchwork.patches]
    )
    return np.isin(squares(np.pad(labels, (0, margin), "wrap"), margin + 1), known).all()


def anchors_in_order(order, shape, clearance, spacing):
    chosen, free = np.zeros(shape, bool), np.ones(shape, bool)
    for y, x in zip(*np.unravel_index(order, shape), strict=True):
        if free[y, x]:
            chosen[y, x] = True
            for tall, wide in ((spacing, clearance), (clearance, 6 * clearance)):
                free[
                    np.ix_(
                        np.arange(y - tall + 1, y + tall) % shape[0],
                        np.arange(x - wide + 1, x + wide) % shape[1],
                    )
                ] = 0
    return chosen


def random_anchors(rng, constants, spread=2.5):
    """Half of the orders sweep along a random slant, which packs the anchors far from the way that chance does."""
    shape = tuple(int(side * rng.uniform(1, spread)) for side in constants.least_shape)
    slant = np.tensordot(rng.normal(size=2), np.indices(shape), 1) * rng.integers(2)
    order = np.argsort(slant + rng.random(shape) * 10 ** rng.uniform(-1, 2), axis=None)
    return anchors_in_order(order, shape, constants.clearance, constants.spacing)


def faces(anchors, clearance):
    """The height and width of each face, from the definition. Asserts that they are rectangles."""
    (height, width), walls, levels = anchors.shape, np.zeros_like(anchors), np.zeros_like(anchors)
    near = ndimage.maximum_filter1d(anchors, 2 * clearance - 1, 1, mode="wrap")
    for y, x in np.argwhere(anchors):
        length = next(up for up in itertools.count(1) if near[(y + up) % height, x])
        walls[np.arange(y, y + length) % height, x] = True
    for (y, x), way in itertools.product(np.argwhere(anchors), (-1, 1)):
        length = next(
            far
            for far in itertools.count(1)
            if (walls & ~anchors)[y, (x + way * far) % width] or far > width
        )
        levels[y, (x + np.arange(length) - length * (way < 0)) % width] = True
    # A wall is west of its nodes and a level line south. Three copies each way hold every face whole.
    inside = np.ones((6 * height, 6 * width), bool)
    inside[::2, ::2], inside[1::2, ::2], inside[::2, 1::2] = (
        False,
        ~np.tile(walls, (3, 3)),
        ~np.tile(levels, (3, 3)),
    )
    numbers = ndimage.label(inside)[0][1::2, 1::2]
    boxes = [
        (n, box)
        for n, box in enumerate(ndimage.find_objects(numbers), 1)
        if box[0].start // height == 1 == box[1].start // width
    ]
    assert all((numbers[box] == number).all() for number, box in boxes)
    return sorted(numbers[box].shape for _, box in boxes)


def filled(fill, anchors, patchwork, constants):
    torus = Torus(anchors.shape, backend="numpy", stepwise=fill is _fill_by_rules)
    torus["anchor"] = anchors
    return (
        (fetch_labels(torus, patchwork.problem), torus.rounds)
        if fill(torus, patchwork, constants)
        else None
    )


@pytest.mark.parametrize("seed", range(25))
def test_the_proven_spacing_cuts_any_anchors_into_rectangles_within_the_limits(seed):
    constants = Constants(TINY, 66)
    anchors = random_anchors(np.random.default_rng(seed), constants)
    sizes, cut = faces(anchors, 3), cut_by_lists(np.argwhere(anchors), anchors.shape, constants)
    assert all(3 <= height < 3 * 66 and 3 <= width < 18 for height, width in sizes)
    assert sorted(zip(cut.y.length.tolist(), cut.x.length.tolist(), strict=True)) == sizes


@pytest.mark.parametrize("cut", CUTS, ids=str)
def test_random_rectangles_are_filled_with_patches_that_fit(cut):
    rng, patchwork, constants = np.random.default_rng(cut), freest(Cut(*cut)), Constants(Cut(*cut))
    for _ in range(3 if constants.clearance < 40 else 1):
        labels, _ = filled(
            _fill_by_lists, random_anchors(rng, constants, 1.7), patchwork, constants
        )
        assert is_made_of_patches(labels, patchwork)
    labels[7, 7] += 1
    assert not is_made_of_patches(labels, patchwork)


def test_the_rules_and_the_lists_agree_even_on_when_there_is_no_cut():
    rng, patchwork, outcomes = np.random.default_rng(1), freest(TINY), []
    for spacing in [3, 4, 6, 18, 66] * 4:
        anchors = random_anchors(
            rng, constants := Constants(TINY, spacing), 3 if spacing > 6 else 8
        )
        lists, rules = (
            filled(fill, anchors, patchwork, constants) for fill in (_fill_by_lists, _fill_by_rules)
        )
        outcomes.append(lists is None)
        assert (rules is None) == (lists is None)
        if lists is not None:
            assert (
                np.array_equal(lists[0], rules[0])
                and lists[1] == rules[1]
                and is_made_of_patches(lists[0], patchwork)
            )
    assert set(outcomes) == {False, True}


def test_every_cluster_reaches_the_middle_of_its_street():
    for p, q, repeats in itertools.product(range(1, 10), range(1, 10), (1, 2, 3)):
        if p != q and math.gcd(p, q) == 1:
            constants = Constants(Cut(p, q, repeats))
            assert _least_side(p, q, repeats) == constants.proven_spacing
            for count, before in np.ndindex(p, q):
                assert len(stages_to_middle(constants, count, before)) == constants.stages
