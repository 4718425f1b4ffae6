"""The search for a patchwork, which proves that a problem in the plane takes O(log* n) rounds.

docs/proofs/patchworks.md has the proof, and defines these terms in full:

- A *patchwork* is twelve labelled rectangles, its *patches*, that fit together and break no
  constraint. They are the twelve tiles of Gao, Jackson, Krohne and Seward.
- The *margin* m is such that every constraint fits in a square of (m + 1) × (m + 1) nodes.
- The border of a patch is made of *strips*, which are m nodes thick and p or q long. *Level* strips
  run from west to east, and *upright* strips from south to north. Each starts with the *corner*, a
  square of m × m nodes. A *word* is a sequence of strips, laid end to end.
- Patches 0 to 3 are *plain*: their opposite sides have the same word. The other eight are *moves*,
  which turn one word into another. A *swap* turns pq into qp, and a *long move* turns q strips of
  length p into p strips of length q.

The search gives a *site* to each node of each patch, such that the nodes which must have the same
labels share one. A SAT solver then labels the sites.
"""

import contextlib
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gridca.checkers.common import Record
from gridca.checkers.patchworks import Patches
from gridca.problems.model import Constraint, Problem
from gridca.support.arrays import Array
from gridca.support.errors import TooLargeError
from gridca.theory.patterns import spans
from gridca.theory.synthesis.encoding import Formula
from gridca.theory.synthesis.sat_solvers import QUICK_TRY_ONLY, solve

Word = list[int]  # The lengths of its strips.

# Moves by their numbers in `side_words`. Each long move is paired with its move back.
_LONG_MOVES_FORTH_AND_BACK = ((8, 10), (9, 11))
# Each move from south to north is paired with the same move from west to east.
_MOVES_NORTHWARD_AND_EASTWARD = ((4, 5), (6, 7), (8, 9), (10, 11))


class Proportions(NamedTuple):
    """The coprime lengths p and q of the strips, and the thickness r of the moves."""

    p: int
    q: int
    repeats: int  # r: a move is as thick as this many strips of length p


class Sides(NamedTuple):
    """The words on the four sides of a patch."""

    south: Word
    north: Word
    west: Word
    east: Word


def side_words(proportions: Proportions) -> Iterator[Sides]:
    """The sides of the twelve patches, in the order of their numbers."""
    p, q, repeats = proportions
    for width, height in itertools.product((p, q), repeat=2):
        yield Sides(south=[width], north=[width], west=[height], east=[height])

    swap = ([p, q], [q, p])
    swap_back = ([q, p], [p, q])
    long_move = ([p] * q, [q] * p)
    long_move_back = ([q] * p, [p] * q)
    flank = [p] * repeats
    for before, after in (swap, swap_back, long_move, long_move_back):
        yield Sides(south=before, north=after, west=flank, east=flank)
        yield Sides(south=flank, north=flank, west=before, east=after)


class Symmetry(IntEnum):
    """Which moves are required to be copies of others.

    Copies leave fewer sites to label, but they are likely to work only if the problem has the same
    symmetry.
    """

    NONE = 0
    TURNED = 1  # Each long move back is its long move, turned half round.
    TURNED_AND_MIRRORED = 2  # Also, each eastward move is the mirror image of its northward move.


@dataclass(frozen=True)
class PatchSites:
    """The site of each node of each patch. All the copies of a strip have the same sites."""

    proportions: Proportions
    margin: int
    symmetry: Symmetry = Symmetry.NONE

    @cached_property
    def patches(self) -> list[Array]:
        """The sites of each patch, indexed by [row from the south, column from the west]."""
        patches = _number_sites(self.proportions, self.margin)
        if self.symmetry == Symmetry.NONE:
            return patches
        return _merge_copied_moves(patches, self.symmetry)

    @cached_property
    def sites(self) -> int:
        """The number of sites."""
        return _count_sites(self.patches)

    def scopes(self, constraint: Constraint) -> Array:
        """The sites that the constraint reads wherever it lies inside a patch, as [scope, cell]."""
        offsets = np.array([cell.offset for cell in constraint.cells])
        offsets -= offsets.min(axis=0)
        box_shape = offsets.max(axis=0) + 1
        rows, columns = offsets.T

        scopes = []
        for patch in self.patches:
            # The first two axes say where the constraint's bounding box lies in the patch.
            boxes = sliding_window_view(patch, box_shape)
            scopes.append(boxes[:, :, rows, columns].reshape(-1, len(offsets)))
        return np.concatenate(scopes)

    def argument(self, labels: Array) -> Patches:
        """The patchwork that has these labels, which are indexed by [site, channel]."""
        p, q, repeats = self.proportions
        return Patches(p, q, repeats, self.margin, tuple(labels[patch] for patch in self.patches))

    def proof(self, labels: Array) -> Record:
        """The JSON of `argument`."""
        return self.argument(labels).write()


def _number_sites(proportions: Proportions, margin: int) -> list[Array]:
    """The sites of each patch, if the patches share only the corner and the strips."""
    unused_sites = itertools.count()

    def new_sites(rows: int, columns: int) -> Array:
        return np.fromiter(unused_sites, np.int64, rows * columns).reshape(rows, columns)

    lengths = (proportions.p, proportions.q)
    corner = new_sites(margin, margin)
    level_strips = {
        length: np.hstack([corner, new_sites(margin, length - margin)]) for length in lengths
    }
    upright_strips = {
        length: np.vstack([corner, new_sites(length - margin, margin)]) for length in lengths
    }

    # The last strip of a word is followed by the corner, as every other strip is.
    def level_side(word: Word) -> Array:
        return np.hstack([level_strips[length] for length in word] + [corner])

    def upright_side(word: Word) -> Array:
        return np.vstack([upright_strips[length] for length in word] + [corner])

    patches = []
    for sides in side_words(proportions):
        height = sum(sides.west)
        width = sum(sides.south)
        inside = new_sites(height - margin, width - margin)
        patch = np.pad(inside, margin)
        patch[:margin] = level_side(sides.south)
        patch[-margin:] = level_side(sides.north)
        patch[:, :margin] = upright_side(sides.west)
        patch[:, -margin:] = upright_side(sides.east)
        patches.append(patch)
    return patches


def _count_sites(patches: list[Array]) -> int:
    return 1 + max(int(patch.max()) for patch in patches)


def _merge_copied_moves(patches: list[Array], symmetry: Symmetry) -> list[Array]:
    """The same patches, after merging the sites that the symmetry requires to be equal."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    must_be_equal = []
    for forth, back in _LONG_MOVES_FORTH_AND_BACK:
        turned = patches[forth][::-1, ::-1]
        must_be_equal.append([turned.ravel(), patches[back].ravel()])
    if symmetry == Symmetry.TURNED_AND_MIRRORED:
        for northward, eastward in _MOVES_NORTHWARD_AND_EASTWARD:
            mirrored = patches[northward].T
            must_be_equal.append([mirrored.ravel(), patches[eastward].ravel()])

    # A site of a strip occurs in many places, so the equalities form chains. Each connected
    # component of their graph becomes one site.
    edges = np.hstack(must_be_equal)  # [end, edge]
    site_count = _count_sites(patches)
    graph = coo_array((np.ones(edges.shape[1]), edges), shape=(site_count, site_count))
    _, merged_sites = connected_components(graph)
    return [merged_sites[patch] for patch in patches]


class SearchLevel(NamedTuple):
    """One level of the search, which tries each of its proportions with each of its symmetries."""

    proportions: Sequence[Proportions]
    symmetries: Sequence[Symmetry]
    conflicts: int  # The limit for each formula, as in `sat_solvers.solve`.


def _consecutive(values_of_p: range, repeats: int) -> list[Proportions]:
    """The proportions with q = p + 1."""
    return [Proportions(p, p + 1, repeats) for p in values_of_p]


_SHORT_STRIPS = _consecutive(range(2, 6), repeats=2) + _consecutive(range(6, 8), repeats=1)
_LONG_STRIPS = _consecutive(range(8, 13), repeats=1)
_LONGEST_STRIPS = _consecutive(range(13, 17), repeats=1)
# Where a move is hard to make, it helps to give it more room.
THICK_MOVES = [
    Proportions(3, 7, 4),
    Proportions(4, 5, 4),
    Proportions(5, 6, 3),
    Proportions(5, 8, 2),
    Proportions(6, 7, 2),
]
_LONG_STRIPS_AND_THICK_MOVES = _consecutive(range(8, 13), repeats=2)

# The levels of effort, cheapest first. Within one, the symmetry with the fewest sites comes first.
EFFORTS = [
    SearchLevel(_SHORT_STRIPS, [Symmetry.NONE], QUICK_TRY_ONLY),
    SearchLevel(
        THICK_MOVES + _LONG_STRIPS,
        [Symmetry.TURNED_AND_MIRRORED, Symmetry.TURNED, Symmetry.NONE],
        QUICK_TRY_ONLY,
    ),
    SearchLevel(_LONG_STRIPS, [Symmetry.TURNED, Symmetry.NONE], 150_000),
    SearchLevel(_LONGEST_STRIPS, [Symmetry.TURNED_AND_MIRRORED, Symmetry.TURNED], 1_000_000),
    SearchLevel(_LONG_STRIPS_AND_THICK_MOVES, [Symmetry.NONE], 300_000),
]


class LabelledSites(NamedTuple):
    """A patchwork as the search finds it."""

    patch_sites: PatchSites  # These have no symmetry.
    labels: Array  # [site, channel]


def find_patchwork(
    problem: Problem, efforts: Iterable[int] = range(len(EFFORTS))
) -> Iterator[Patches]:
    """Yield the first patchwork that is found at these levels of effort, if there is one.

    The search runs in this process. A formula that is too large ends it.
    """
    with contextlib.suppress(TooLargeError):
        for effort in efforts:
            for search in attempts(problem, effort):
                found = search()
                if found is not None:
                    patch_sites, labels = _with_thin_moves(problem, found)
                    yield patch_sites.argument(labels)
                    return


def attempts(problem: Problem, effort: int) -> list[Callable[[], LabelledSites | None]]:
    """The attempts at one level of effort, in order, as functions that have not yet been called."""
    all_proportions, symmetries, conflicts = EFFORTS[effort]
    if problem.has_edges:
        # An edge belongs to its western or southern end, so turning would hand it to another node.
        symmetries = [Symmetry.NONE]
    return [
        partial(attempt, problem, proportions, symmetry, conflicts)
        for proportions, symmetry in itertools.product(all_proportions, symmetries)
    ]


def attempt(
    problem: Problem, proportions: Proportions, symmetry: Symmetry, conflicts: int
) -> LabelledSites | None:
    """A patchwork of these proportions, or None if the solver finds none within its conflicts."""
    margin = max(1, max(spans(problem)) - 1)
    if proportions.p < margin:
        return None  # A strip must be long enough to start with the corner.
    merged = PatchSites(proportions, margin, symmetry)
    labels = _label_sites(problem, merged, conflicts)
    if labels is None:
        return None

    # The symmetry only served the search, so hand the labels on to the sites without it.
    unmerged = PatchSites(proportions, margin)
    merged_site_of = np.zeros(unmerged.sites, np.int64)
    for unmerged_patch, merged_patch in zip(unmerged.patches, merged.patches, strict=True):
        merged_site_of[unmerged_patch] = merged_patch
    return LabelledSites(unmerged, labels[merged_site_of])


def _label_sites(problem: Problem, patch_sites: PatchSites, conflicts: int) -> Array | None:
    """Labels for the sites with which no patch breaks a constraint, or None if none are found."""
    formula = Formula(problem, patch_sites.sites, patch_sites.scopes)
    return solve(formula, conflicts).labels


def _with_thin_moves(problem: Problem, found: LabelledSites) -> LabelledSites:
    """A patchwork with the same lengths and r = 1 if a quick try finds one, or else `found`.

    With thinner moves, the algorithm runs on smaller tori.
    """
    p, q, repeats = found.patch_sites.proportions
    if repeats == 1:
        return found
    thin = PatchSites(Proportions(p, q, repeats=1), found.patch_sites.margin)
    labels = _label_sites(problem, thin, QUICK_TRY_ONLY)
    return found if labels is None else LabelledSites(thin, labels)
