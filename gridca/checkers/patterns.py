"""The allowed patterns on a cell set, which every lower bound and every local map starts from.

A *cell set* is a few cells, and its *patterns* are the labellings that keep every constraint lying
inside it. Shift the cell set by one step. A pattern's *low face* is its part that the copy behind
covers too, and its *high face* is its part that the copy ahead covers too. One pattern can follow
another if its low face equals the other's high face. See docs/proofs/lower-bounds.md.
"""

import array
import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gridca.checkers import costs
from gridca.checkers.common import MAX_CELLS, require_form
from gridca.checkers.json_values import Pattern
from gridca.problems.model import Cell, Problem
from gridca.support.allowance import Allowance
from gridca.support.arrays import Array

Face = bytes  # The labels of a face, with two bytes for each, so that it can be a dict's key.


def shifted(cell: Cell, by: Sequence[int]) -> Cell:
    offset = tuple(a + b for a, b in zip(cell.offset, by, strict=True))
    return Cell(offset, cell.channel)


class _Placement(NamedTuple):
    """A constraint that lies inside the cell set, and the places of the cells that it reads."""

    allowed: Array
    places: list[int]


class _NumberedFaces(NamedTuple):
    """Along one axis, the numbers of each pattern's faces, which are all below `total`."""

    low: Array
    high: Array
    total: int


class Space:
    """A cell set of a problem, together with the allowance that pays for work on it.

    The cells are distinct, and a cell's *place* is its index among them. A set of patterns is a
    uint16 array with a row for each pattern and a column for each place.

    Each `cover` step adds a channel that the problem does not have. `sheet_channels` counts those,
    and they are numbered from d on.
    """

    def __init__(
        self, problem: Problem, cells: Sequence[Cell], allowance: Allowance, sheet_channels: int = 0
    ) -> None:
        require_form(len(cells) <= MAX_CELLS, "the cells are too many")
        costs.charge_indexing(allowance, len(cells), problem.d)
        self.problem = problem
        self.d = problem.d
        self.allowance = allowance
        self.sheet_channels = sheet_channels
        self.cells = list(cells)
        self.place_of = {cell: place for place, cell in enumerate(self.cells)}
        # One step along each axis.
        self.units = [[int(i == axis) for i in range(self.d)] for axis in range(self.d)]

    def faces(self, patterns: Array, by: Sequence[int]) -> tuple[list[Face], list[Face]]:
        """The patterns' low faces and their high faces, for copies that are `by` apart."""
        costs.charge_overlap(self.allowance, len(self.cells), self.d)
        low_places = []
        high_places = []
        for place, cell in enumerate(self.cells):
            place_ahead = self.place_of.get(shifted(cell, by))
            if place_ahead is not None:
                low_places.append(place)
                high_places.append(place_ahead)

        costs.charge_faces(self.allowance, len(patterns), len(low_places))
        return _as_faces(patterns, low_places), _as_faces(patterns, high_places)

    def face_of(self, labels: Pattern) -> Face:
        """A face that a certificate lists, in the form that `faces` gives."""
        costs.charge_listed_face(self.allowance, len(labels))
        return array.array("H", labels).tobytes()

    def allowed(self) -> Array:
        """The patterns that keep every constraint lying inside the cell set, trimmed."""
        # The patterns grow by a cell at a time, and a constraint is tested at its last cell.
        ending_at = defaultdict(list)
        for placement in self._placements():
            ending_at[max(placement.places)].append(placement)

        patterns = np.zeros((1, 0), np.uint16)
        for place in range(len(self.cells)):
            patterns = self._extended(patterns, place, ending_at[place])
        return self.trimmed(patterns)

    def _placements(self) -> Iterator[_Placement]:
        """Each constraint, in each position in which it lies inside the cell set."""
        for constraint in self.problem.constraints:
            costs.charge_placements(self.allowance, len(self.cells), len(constraint.cells), self.d)
            first = constraint.cells[0]
            for cell in self.cells:
                if cell.channel != first.channel:
                    continue
                # This shift lays the constraint's first cell on `cell`.
                by = [a - b for a, b in zip(cell.offset, first.offset, strict=True)]
                read = [shifted(member, by) for member in constraint.cells]
                if all(member in self.place_of for member in read):
                    yield _Placement(constraint.allowed, [self.place_of[member] for member in read])

    def _extended(self, patterns: Array, place: int, placements: list[_Placement]) -> Array:
        """Each pattern on the cells before `place`, with each label there that the rules allow."""
        labels = np.arange(len(self.problem.labels_of(self.cells[place])), dtype=np.uint16)
        cells_read = sum(len(placement.places) for placement in placements)
        costs.charge_trying_labels(
            self.allowance, len(patterns), patterns.nbytes, len(labels), cells_read
        )
        fits = np.ones((len(patterns), len(labels)), bool)
        for allowed, places in placements:
            seen = tuple(labels if i == place else patterns[:, i, None] for i in places)
            fits &= allowed[seen]

        kept = int(np.count_nonzero(fits))
        costs.charge_longer_patterns(self.allowance, patterns.nbytes, fits.size, kept, place)
        rows, chosen = fits.nonzero()
        return np.column_stack([patterns[rows], labels[chosen]])

    def trimmed(self, patterns: Array) -> Array:
        """The patterns that can be continued both ways along every axis, as on a torus."""
        costs.charge_trimming(self.allowance, len(patterns), patterns.nbytes, self.d)
        faces_by_axis = [self._numbered_faces(patterns, unit) for unit in self.units]

        # Dropping one pattern can strand another, so go on until a whole pass drops none.
        alive = np.arange(len(patterns))
        while True:
            alive_before = len(alive)
            for low, high, total in faces_by_axis:
                costs.charge_trimming_pass(self.allowance, len(alive), total)
                is_low_face = np.zeros(total, bool)
                is_low_face[low[alive]] = True
                is_high_face = np.zeros(total, bool)
                is_high_face[high[alive]] = True
                alive = alive[is_high_face[low[alive]] & is_low_face[high[alive]]]
            if len(alive) == alive_before:
                return patterns[alive]

    def _numbered_faces(self, patterns: Array, by: Sequence[int]) -> _NumberedFaces:
        lows, highs = self.faces(patterns, by)
        # A face gets the next number when it is first looked up.
        numbers: dict[Face, int] = defaultdict(itertools.count().__next__)
        low = np.fromiter(map(numbers.__getitem__, lows), np.int32)
        high = np.fromiter(map(numbers.__getitem__, highs), np.int32)
        return _NumberedFaces(low, high, len(numbers))


def _as_faces(patterns: Array, places: list[int]) -> list[Face]:
    """The labels of each pattern at these places."""
    if not places:
        return [b""] * len(patterns)
    labels = patterns.take(places, axis=1)
    # This view makes each row one item of raw bytes.
    return labels.view(f"V{2 * len(places)}").ravel().tolist()
