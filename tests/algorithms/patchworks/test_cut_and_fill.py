"""The proof of docs/proofs/patchworks.md, tried on random anchors against independent oracles."""

import itertools
import math
from typing import NamedTuple

import numpy as np
import pytest
from scipy import ndimage

from gridca import Torus
from gridca.algorithms.labels import fetch_labels
from gridca.algorithms.patchworks.constants import Constants
from gridca.algorithms.patchworks.cut_and_fill import fill_by_lists, fill_by_rules
from gridca.algorithms.patchworks.cut_by_lists import cut_by_lists
from gridca.algorithms.patchworks.streets import stages_to_middle
from gridca.checkers.arguments import Patches
from gridca.checkers.patchworks import least_side
from gridca.problems.model import Problem, output_channels
from gridca.theory.upper_bounds.patchwork import PatchSites, Proportions
from gridca.theory.upper_bounds.patchwork_proofs import Patchwork

TINY = Proportions(1, 2, 1)  # D = 3
LENGTHS_AND_REPEATS = [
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


def freest(proportions):
    """A patchwork whose labels are equal only where the definition says so.

    Every other patchwork with these lengths is an image of it.
    """
    layout = PatchSites(proportions, min(proportions.p, proportions.q))
    label_names = tuple(map(str, range(layout.sites)))
    problem = Problem("sites", 2, output_channels(2, label_names), ())
    with_one_channel = tuple(patch[..., None] for patch in layout.patches)
    patches = Patches(*proportions, layout.margin, with_one_channel)
    return Patchwork(layout.proof(np.arange(layout.sites)[:, None]), problem, "", "", patches)


def square_hashes(labels, side):
    """A hash of each square of that side."""
    weights = np.random.default_rng(0).integers(1 << 40, size=(side, side))
    rows, columns = np.subtract(labels.shape, side - 1)
    return sum(
        weights[y, x] * labels[y : y + rows, x : x + columns] for y, x in np.ndindex(side, side)
    )


def is_made_of_patches(labels, patchwork):
    """Whether every square that can hold a constraint occurs in some patch, as in Lemma 1."""
    margin = patchwork.certificate["margin"]
    in_patches = [square_hashes(patch[..., 0], margin + 1).ravel() for patch in patchwork.patches]
    on_torus = square_hashes(np.pad(labels, (0, margin), "wrap"), margin + 1)
    return np.isin(on_torus, np.concatenate(in_patches)).all()


def anchors_in_order(order, shape, clearance, spacing):
    """The anchors that result if each node in turn becomes one, unless a rival already has."""
    height, width = shape
    chosen = np.zeros(shape, bool)
    free = np.ones(shape, bool)
    for y, x in zip(*np.unravel_index(order, shape), strict=True):
        if not free[y, x]:
            continue
        chosen[y, x] = True
        for tall, wide in ((spacing, clearance), (clearance, 6 * clearance)):
            rows = np.arange(y - tall + 1, y + tall) % height
            columns = np.arange(x - wide + 1, x + wide) % width
            free[np.ix_(rows, columns)] = False
    return chosen


def random_anchors(rng, constants, spread=2.5):
    """Anchors on a torus whose sides are up to `spread` times the least.

    Half of the orders sweep along a random slant, which packs the anchors unlike chance does.
    """
    shape = tuple(int(side * rng.uniform(1, spread)) for side in constants.least_shape)
    slant = np.tensordot(rng.normal(size=2), np.indices(shape), 1) * rng.integers(2)
    noise = rng.random(shape) * 10 ** rng.uniform(-1, 2)
    order = np.argsort(slant + noise, axis=None)
    return anchors_in_order(order, shape, constants.clearance, constants.spacing)


def walls_of(anchors, clearance):
    height, _ = anchors.shape
    has_anchor_beside = ndimage.maximum_filter1d(anchors, 2 * clearance - 1, 1, mode="wrap")
    walls = np.zeros_like(anchors)
    for y, x in np.argwhere(anchors):
        length = 1
        while not has_anchor_beside[(y + length) % height, x]:
            length += 1
        walls[np.arange(y, y + length) % height, x] = True
    return walls


def level_lines_of(anchors, walls):
    _, width = anchors.shape
    passes_through = walls & ~anchors
    lines = np.zeros_like(anchors)
    for (y, x), dx in itertools.product(np.argwhere(anchors), (-1, 1)):
        length = 1
        while length <= width and not passes_through[y, (x + dx * length) % width]:
            length += 1
        west_end = x if dx > 0 else x - length
        lines[y, (west_end + np.arange(length)) % width] = True
    return lines


def face_sizes(anchors, clearance):
    """The height and width of each face, from the definition. Asserts that they are rectangles."""
    height, width = anchors.shape
    walls = walls_of(anchors, clearance)
    level_lines = level_lines_of(anchors, walls)

    # The nodes are at the odd places of a finer grid, in which a wall is west of its nodes and a
    # level line south. Three copies of the torus each way hold every face whole.
    is_open = np.ones((6 * height, 6 * width), bool)
    is_open[::2, ::2] = False
    is_open[1::2, ::2] = ~np.tile(walls, (3, 3))
    is_open[::2, 1::2] = ~np.tile(level_lines, (3, 3))
    faces = ndimage.label(is_open)[0][1::2, 1::2]

    sizes = []
    for number, (rows, columns) in enumerate(ndimage.find_objects(faces), 1):
        starts_in_middle_copy = rows.start // height == 1 and columns.start // width == 1
        if starts_in_middle_copy:
            assert (faces[rows, columns] == number).all()
            sizes.append(faces[rows, columns].shape)
    return sorted(sizes)


class Filling(NamedTuple):
    labels: np.ndarray
    rounds: int


def filled(fill, anchors, patchwork, constants):
    """What one of the two ways to fill makes of these anchors, or None if they give no cut."""
    torus = Torus(anchors.shape, backend="numpy", stepwise=fill is fill_by_rules)
    torus["anchor"] = anchors
    if not fill(torus, patchwork, constants):
        return None
    return Filling(fetch_labels(torus, patchwork.problem), torus.rounds)


@pytest.mark.parametrize("seed", range(25))
def test_the_proven_spacing_cuts_any_anchors_into_rectangles_within_the_limits(seed):
    constants = Constants(TINY, 66)
    anchors = random_anchors(np.random.default_rng(seed), constants)
    sizes = face_sizes(anchors, 3)
    for height, width in sizes:
        assert 3 <= height < 3 * 66
        assert 3 <= width < 18
    cut = cut_by_lists(np.argwhere(anchors), anchors.shape, constants)
    assert sorted(zip(cut.y.length.tolist(), cut.x.length.tolist(), strict=True)) == sizes


@pytest.mark.parametrize("numbers", LENGTHS_AND_REPEATS, ids=str)
def test_random_rectangles_are_filled_with_patches_that_fit(numbers):
    rng = np.random.default_rng(numbers)
    proportions = Proportions(*numbers)
    patchwork = freest(proportions)
    constants = Constants(proportions)
    for _ in range(3 if constants.clearance < 40 else 1):
        anchors = random_anchors(rng, constants, spread=1.7)
        labels = filled(fill_by_lists, anchors, patchwork, constants).labels
        assert is_made_of_patches(labels, patchwork)
    labels[7, 7] += 1
    assert not is_made_of_patches(labels, patchwork)


def test_the_rules_and_the_lists_agree_even_on_when_there_is_no_cut():
    rng = np.random.default_rng(1)
    patchwork = freest(TINY)
    outcomes = set()
    for spacing in [3, 4, 6, 18, 66] * 4:
        constants = Constants(TINY, spacing)
        anchors = random_anchors(rng, constants, spread=3 if spacing > 6 else 8)
        by_lists = filled(fill_by_lists, anchors, patchwork, constants)
        by_rules = filled(fill_by_rules, anchors, patchwork, constants)
        if by_lists is None:
            assert by_rules is None
            outcomes.add("no cut")
        else:
            assert np.array_equal(by_lists.labels, by_rules.labels)
            assert by_lists.rounds == by_rules.rounds
            assert is_made_of_patches(by_lists.labels, patchwork)
            outcomes.add("cut")
    assert outcomes == {"cut", "no cut"}


def test_every_cluster_reaches_the_middle_of_its_street():
    for p, q, repeats in itertools.product(range(1, 10), range(1, 10), (1, 2, 3)):
        if p != q and math.gcd(p, q) == 1:
            constants = Constants(Proportions(p, q, repeats))
            assert least_side(p, q, repeats) == constants.proven_spacing
            for j, s in np.ndindex(p, q):
                assert len(stages_to_middle(constants, j, s)) == constants.stages
