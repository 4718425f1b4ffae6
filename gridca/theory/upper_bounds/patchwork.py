"""Patchworks: twelve labelled rectangles that prove a problem on the plane to be O(log* n).

They are the twelve tiles of Gao, Jackson, Krohne and Seward. docs/proofs/patchworks.md has the proof.
"""

import contextlib
import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from gridca.checkers.common import Record
from gridca.checkers.patchworks import Patches
from gridca.problems.model import Constraint, Problem
from gridca.support.arrays import Array
from gridca.support.errors import TooLargeError
from gridca.theory.patterns import spans
from gridca.theory.synthesis.encoding import Formula
from gridca.theory.synthesis.sat_solvers import solve

Word = list[int]


class Cut(NamedTuple):
    """The coprime lengths of the two strips, and how many of the first stand beside a move."""

    p: int
    q: int
    repeats: int


SMALL_CUTS = [Cut(2, 3, 2), Cut(3, 4, 2), Cut(4, 5, 2), Cut(5, 6, 2), Cut(6, 7, 1), Cut(7, 8, 1)]
_LARGE_CUTS = [Cut(p, p + 1, 1) for p in range(8, 17)]
# Where a move is hard to make, it helps to give it more room.
ROOMY_CUTS = [Cut(3, 7, 4), Cut(4, 5, 4), Cut(5, 6, 3), Cut(5, 8, 2), Cut(6, 7, 2)]
_LARGE_ROOMY_CUTS = [Cut(p, p + 1, 2) for p in range(8, 13)]
# For each level of effort: the cuts, their symmetries, and the conflicts for each after a quick try.
EFFORTS = [
    (SMALL_CUTS, (0,), 0),
    (ROOMY_CUTS + _LARGE_CUTS[:5], (2, 1, 0), 0),
    (_LARGE_CUTS[:5], (1, 0), 150_000),
    (_LARGE_CUTS[5:], (2, 1), 1_000_000),
    (_LARGE_ROOMY_CUTS, (0,), 300_000),
]


def side_words(cut: Cut) -> Iterator[tuple[Word, Word, Word, Word]]:
    """The south, north, west and east words of each patch."""
    p, q, beside = cut.p, cut.q, [cut.p] * cut.repeats
    yield from (([x], [x], [y], [y]) for x, y in itertools.product((p, q), repeat=2))
    for pair in (([p, q], [q, p]), ([p] * q, [q] * p)):
        for before, after in (pair, pair[::-1]):
            yield before, after, beside, beside
            yield beside, beside, before, after


@dataclass(frozen=True)
class Layout:
    """The site that each node of each patch takes its labels from. Equal strips share their sites.

    With `symmetries` 1, the long moves back are the long moves forth, turned half round. With 2, upright moves
    also mirror level ones. That leaves much less to search, if the problem has those symmetries.
    """

    cut: Cut
    margin: int
    symmetries: int = 0

    @cached_property
    def patches(self) -> list[Array]:
        margin, numbers, patches = self.margin, itertools.count(), []

        def fresh(rows: int, columns: int) -> Array:
            return np.fromiter(numbers, np.int64, rows * columns).reshape(rows, columns)

        corner = fresh(margin, margin)
        level = {
            length: np.hstack([corner, fresh(margin, length - margin)]) for length in self.cut[:2]
        }
        upright = {
            length: np.vstack([corner, fresh(length - margin, margin)]) for length in self.cut[:2]
        }
        for south, north, west, east in side_words(self.cut):
            patch = np.pad(fresh(sum(west) - margin, sum(south) - margin), margin)
            patch[:margin], patch[-margin:] = (
                np.hstack([*(level[x] for x in w), corner]) for w in (south, north)
            )
            patch[:, :margin], patch[:, -margin:] = (
                np.vstack([*(upright[y] for y in w), corner]) for w in (west, east)
            )
            patches.append(patch)
        return _with_copied_moves(patches, self.symmetries) if self.symmetries else patches

    @cached_property
    def sites(self) -> int:
        return 1 + max(int(patch.max()) for patch in self.patches)

    def scopes(self, constraint: Constraint) -> Array:
        """The sites that the constraint reads, wherever it lies within a patch."""
        offsets = np.array([cell.offset for cell in constraint.cells])
        offsets -= offsets.min(axis=0)
        views = (
            np.lib.stride_tricks.sliding_window_view(patch, offsets.max(axis=0) + 1)
            for patch in self.patches
        )
        return np.concatenate([view[:, :, *offsets.T].reshape(-1, len(offsets)) for view in views])

    def argument(self, labels: Array) -> Patches:
        """The patchwork that has these labels, which are by site and channel."""
        p, q, repeats = self.cut
        return Patches(p, q, repeats, self.margin, tuple(labels[patch] for patch in self.patches))

    def proof(self, labels: Array) -> Record:
        """The JSON of `argument`."""
        return self.argument(labels).write()


Found = tuple[Layout, Array]  # a layout without symmetries, and labels for its sites


def _with_copied_moves(patches: list[Array], symmetries: int) -> list[Array]:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    copies = [(patches[i][::-1, ::-1], patches[i + 2]) for i in (8, 9)]
    copies += [(patches[i].T, patches[i + 1]) for i in range(4, 12, 2) if symmetries > 1]
    same = np.hstack([[a.ravel(), b.ravel()] for a, b in copies])
    sites = 1 + max(patch.max() for patch in patches)
    groups = connected_components(coo_array((np.ones(same.shape[1]), same), shape=(sites, sites)))[
        1
    ]
    return [groups[patch] for patch in patches]


def attempt(problem: Problem, cut: Cut, symmetries: int, conflicts: int) -> Found | None:
    margin = max(2, *spans(problem)) - 1
    if cut.p < margin:
        return None
    layout, plain = Layout(cut, margin, symmetries), Layout(cut, margin)
    if (labels := solve(Formula(problem, layout.sites, layout.scopes), conflicts)[1]) is None:
        return None
    sites = np.zeros(plain.sites, np.int64)
    for ours, theirs in zip(plain.patches, layout.patches, strict=True):
        sites[ours] = theirs
    return plain, labels[sites]


def attempts(problem: Problem, effort: int) -> list[Callable[[], Found | None]]:
    cuts, levels, conflicts = EFFORTS[effort]
    # Turning a patch would hand its edges to other nodes.
    choices = itertools.product(cuts, (0,) if problem.has_edges else levels)
    return [partial(attempt, problem, cut, symmetries, conflicts) for cut, symmetries in choices]


def _thinned(problem: Problem, layout: Layout, labels: Array) -> Found:
    """With r = 1 if that is quickly found, as the algorithm then runs on smaller tori."""
    thin = Layout(layout.cut._replace(repeats=1), layout.margin)
    if (
        thin != layout
        and (found := solve(Formula(problem, thin.sites, thin.scopes), 0)[1]) is not None
    ):
        return thin, found
    return layout, labels


def find_patchwork(
    problem: Problem, efforts: Iterable[int] = range(len(EFFORTS))
) -> Iterator[Patches]:
    with contextlib.suppress(TooLargeError):
        for search in (search for effort in efforts for search in attempts(problem, effort)):
            if (found := search()) is not None:
                layout, labels = _thinned(problem, *found)
                yield layout.argument(labels)
                return
