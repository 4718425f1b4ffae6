"""The allowed patterns on a list of cells, and the ways in which a lower bound narrows them down."""

import array
import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from gridca.checkers.arguments import Pattern, Remainder, Rhythms, Weighting, Weights
from gridca.checkers.common import MAX_CELLS, require, require_form
from gridca.problems.model import Cell, Problem
from gridca.support.allowance import Allowance
from gridca.support.arrays import Array


def _shift(cell: Cell, by: Sequence[int]) -> Cell:
    return Cell(tuple(a + b for a, b in zip(cell.offset, by, strict=True)), cell.channel)


class Space:
    """A list of cells. Patterns on them are the rows of an array, and a face is the bytes of a part of a row.

    Weights are Python's integers, in arrays of objects, so nothing can overflow.
    """

    def __init__(
        self, problem: Problem, cells: Sequence[Cell], allowance: Allowance, sheets: int = 0
    ) -> None:
        """The cells are distinct. The `sheets` of covers are further channels, numbered from d on."""
        self.problem, self._allowance, self._sheets, self.spend = (
            problem,
            allowance,
            sheets,
            allowance.spend,
        )
        require_form(len(cells) <= MAX_CELLS, "the cells are too many")
        self._spend_on_shifts(10 + 3 * len(cells))
        self.cells = list(cells)
        self._index = {cell: i for i, cell in enumerate(self.cells)}
        self.units = [[int(i == axis) for i in range(problem.d)] for axis in range(problem.d)]

    def _spend_on_shifts(self, count: int) -> None:
        self._allowance.spend(count * (1_500 + 150 * self.problem.d))

    def faces(self, patterns: Array, by: Sequence[int]) -> tuple[list[bytes], list[bytes]]:
        """Each pattern's low and high face: its overlaps with the copies of the cells ahead and behind."""
        self._spend_on_shifts(30 + len(self.cells))
        ahead = [self._index.get(_shift(cell, by)) for cell in self.cells]
        low = [i for i, place in enumerate(ahead) if place is not None]
        self._allowance.spend(
            len(patterns) * (900 + 14 * len(low)), len(patterns) * (300 + 8 * len(low))
        )
        if not low:
            return [b""] * len(patterns), [b""] * len(patterns)
        parts = (
            patterns.take(side, axis=1)
            for side in (low, [place for place in ahead if place is not None])
        )
        lows, highs = (part.view(f"V{2 * len(low)}").ravel().tolist() for part in parts)
        return lows, highs

    def _face(self, labels: Pattern) -> bytes:
        self._allowance.spend(2_000 + 40 * len(labels))
        return array.array("H", labels).tobytes()

    def _placements(self) -> Iterator[tuple[Array, list[int]]]:
        """Each constraint's table, with the places of its cells, wherever it lies within these cells."""
        for constraint in self.problem.constraints:
            self._spend_on_shifts(len(self.cells) * (1 + len(constraint.cells)))
            for cell in self.cells:
                by = [a - b for a, b in zip(cell.offset, constraint.cells[0].offset, strict=True)]
                places = [_shift(member, by) for member in constraint.cells]
                if places[0] == cell and all(place in self._index for place in places):
                    yield constraint.allowed, [self._index[place] for place in places]

    def allowed(self) -> Array:
        due = defaultdict(list)
        for table, places in self._placements():
            due[max(places)].append((table, places))
        patterns = np.zeros((1, 0), np.uint16)
        for last, cell in enumerate(self.cells):
            labels = np.arange(len(self.problem.labels_of(cell)), dtype=np.uint16)
            tries, reads = len(patterns) * len(labels), sum(len(places) for _, places in due[last])
            self._allowance.spend(
                reads * (5_000 + 20 * len(patterns) + 4 * tries), patterns.nbytes + 2 * tries
            )
            fits = np.ones((len(patterns), len(labels)), bool)
            for table, places in due[last]:
                fits &= table[tuple(labels if i == last else patterns[:, i, None] for i in places)]
            count = int(np.count_nonzero(fits))
            self._allowance.spend(
                tries + count * (50 + 2 * last), patterns.nbytes + tries + count * (20 + 4 * last)
            )
            rows, chosen = fits.nonzero()
            patterns = np.column_stack([patterns[rows], labels[chosen]])
        return self.trimmed(patterns)

    def trimmed(self, patterns: Array) -> Array:
        """Without those that no other can follow, or come before, along some axis."""
        self._allowance.hold(patterns.nbytes)
        self._allowance.spend(0, 16 * len(patterns) * self.problem.d)
        ends = []
        for unit in self.units:
            numbers: dict[bytes, int] = defaultdict(itertools.count().__next__)
            low, high = (
                np.fromiter(map(numbers.__getitem__, side), np.int32)
                for side in self.faces(patterns, unit)
            )
            ends.append((low, high, len(numbers)))
        alive, before = np.arange(len(patterns)), None
        while before != len(alive):
            before = len(alive)
            for low, high, count in ends:
                self._allowance.spend(30_000 + 40 * len(alive) + count)
                starts, finishes = np.zeros((2, count), bool)
                starts[low[alive]] = finishes[high[alive]] = True
                alive = alive[finishes[low[alive]] & starts[high[alive]]]
        return patterns[alive]

    def grown(self, patterns: Array, axis: int) -> tuple["Space", Array]:
        """These cells and then those that their next copy adds, with the pairs of patterns that agree."""
        ahead = [_shift(cell, self.units[axis]) for cell in self.cells]
        new = [i for i, cell in enumerate(ahead) if cell not in self._index]
        self._spend_on_shifts(10 * len(self.cells))
        larger = Space(
            self.problem, self.cells + [ahead[i] for i in new], self._allowance, self._sheets
        )
        lows, highs = self.faces(patterns, self.units[axis])
        followers = defaultdict(list)
        for row, face in enumerate(lows):
            followers[face].append(row)
        counts = [len(followers[face]) for face in highs]
        self._allowance.spend(
            sum(counts) * (150 + 4 * len(larger.cells)), sum(counts) * (16 + 4 * len(larger.cells))
        )
        second = np.fromiter(
            itertools.chain.from_iterable(followers[face] for face in highs), np.int64
        )
        return larger, larger.trimmed(
            np.hstack([patterns.repeat(counts, axis=0), patterns[:, new][second]])
        )

    def with_sheets(self, a: int, b: int) -> "Space":
        """These cells, and a new channel at the origin, one step along b, one along a, and one along both."""
        self._spend_on_shifts(10 * len(self.cells))
        origin, first, second = (
            Cell((0,) * self.problem.d, self.problem.d + self._sheets),
            self.units[a],
            self.units[b],
        )
        corners = [
            origin,
            _shift(origin, second),
            _shift(origin, first),
            _shift(_shift(origin, first), second),
        ]
        return Space(self.problem, self.cells + corners, self._allowance, self._sheets + 1)

    def weighed(self, patterns: Array, axis: int, weights: Weights) -> tuple[Array, Array]:
        """The weights of each pattern's low and high face. A face that is not listed weighs 0."""
        table = {self._face(face): weight for face, weight in weights.items()}
        sides = self.faces(patterns, self.units[axis])
        low, high = (np.array([table.get(face, 0) for face in side], object) for side in sides)
        return low, high

    def divergence(self, patterns: Array, weighting: Weighting) -> Array:
        total = np.zeros(len(patterns), object)
        for axis, weights in enumerate(weighting):
            low, high = self.weighed(patterns, axis, weights)
            total += high - low
        return total

    def without_positive(self, patterns: Array, values: Array) -> Array:
        """`values` add up to zero on a torus, so if they are never negative they are never positive."""
        require((values >= 0).all(), "a pattern has a negative divergence")
        return self.trimmed(patterns[values == 0])

    def by_period(self, patterns: Array, rhythms: Rhythms) -> list[tuple[int, Array]]:
        """Groups of patterns with a period. A closed walk keeps to one group, and the period divides its length."""
        require(math.gcd(*rhythms.shift) == 1, "a shift must have no common factor")
        periods = rhythms.periods
        states = {self._face(face): state for face, state in rhythms.states.items()}
        self._allowance.spend(1_500 * len(patterns))
        self._allowance.hold(patterns.nbytes)
        groups = defaultdict(list)
        for row, (low, high) in enumerate(zip(*self.faces(patterns, rhythms.shift), strict=True)):
            require(low in states and high in states, "a state is missing")
            (rank, phase), (next_rank, next_phase) = states[low], states[high]
            require(rank <= next_rank, "a step lowers the rank")
            if rank == next_rank:
                require(
                    periods[rank] > 0 and (phase + 1 - next_phase) % periods[rank] == 0,
                    "a step breaks the phase",
                )
                groups[rank].append(row)
        return [(periods[rank], patterns[groups[rank]]) for rank in sorted(groups)]

    def node_factor(self, patterns: Array, remainder: Remainder) -> int:
        """A number above 1 that divides the number of nodes of any torus made of these patterns."""
        modulus, residue = remainder.modulus, remainder.residue
        require(0 < residue < modulus, "the residue must be non-zero")
        values = self.divergence(patterns, remainder.weights)
        require((values % modulus == residue).all(), "a pattern has another divergence")
        return modulus // math.gcd(modulus, residue)
