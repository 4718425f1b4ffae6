"""Cell sets and their allowed patterns, as the searches hold them.

A *cell set* is a few cells, and its *patterns* are the labellings that keep every constraint lying
inside it. Shift the cell set by one step. A pattern's *low face* is its part that the copy behind
covers too, and its *high face* is its part that the copy ahead covers too. A set of patterns is
*trimmed* if each can be continued both ways along every axis.

`checkers/patterns.py` lists the same patterns with code of its own, so that one mistake cannot both
make a false proof and confirm it.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from gridca.problems.model import Cell, Constraint, Problem
from gridca.support.arrays import Array, Offset
from gridca.support.errors import TooLargeError
from gridca.support.geometry import add, along, subtract

_MAX_TRIES = 1 << 24  # The most pairs of a pattern and a further label that are tested at once.
_MAX_KEY = 1 << 48  # A key below this has room for one more label within 64 bits.


class Check(NamedTuple):
    """A constraint's allowed patterns, and the columns of a cell set's patterns that it reads."""

    allowed: Array
    columns: list[int]


class Faces(NamedTuple):
    """The faces along one shift. Pattern i has those with the numbers `low[i]` and `high[i]`."""

    labels: Array  # One row for each distinct face.
    low: Array
    high: Array


def moved(cell: Cell, offset: Offset) -> Cell:
    return Cell(add(cell.offset, offset), cell.channel)


@lru_cache(maxsize=256)
def _overlap(cells: tuple[Cell, ...], shift: Offset) -> tuple[list[int], list[int]]:
    """The columns of the low face, and those of the high face."""
    column_of = {cell: column for column, cell in enumerate(cells)}
    low = [column for column, cell in enumerate(cells) if moved(cell, shift) in column_of]
    high = [column_of[moved(cells[column], shift)] for column in low]
    return low, high


def number_rows(rows: Array) -> tuple[Array, Array]:
    """The distinct rows in sorted order, and for each given row its number among them."""
    # Each row is read as the digits of one integer, as integers are much quicker to sort.
    keys = np.zeros(len(rows), np.int64)
    for column in rows.T:
        if keys.max(initial=0) >= _MAX_KEY:
            # The ranks of the keys are small, and keep their order.
            keys = np.unique(keys, return_inverse=True)[1]
        base = int(column.max(initial=0)) + 1
        keys = keys * base + column
    _, first, numbers = np.unique(keys, return_index=True, return_inverse=True)
    return rows[first], numbers


@dataclass(frozen=True, eq=False)
class CellSet:
    """Some cells, and some patterns on them. Its length is the number of patterns."""

    cells: tuple[Cell, ...]
    patterns: Array  # A row for each pattern, and a column for each cell.

    def __len__(self) -> int:
        return len(self.patterns)

    @property
    def d(self) -> int:
        return len(self.cells[0].offset)

    @cached_property
    def faces(self) -> list[Faces]:
        """The faces along each array axis."""
        return [self.faces_along(along(self.d, axis)) for axis in range(self.d)]

    def faces_along(self, shift: Offset) -> Faces:
        low, high = _overlap(self.cells, shift)
        labels, numbers = number_rows(
            np.concatenate([self.patterns[:, low], self.patterns[:, high]])
        )
        return Faces(labels, low=numbers[: len(self)], high=numbers[len(self) :])

    def trimmed(self) -> "CellSet":
        return self.only(np.ones(len(self), bool))

    def only(self, keep: Array) -> "CellSet":
        """The patterns for which `keep` is true, trimmed."""
        # Dropping one pattern can strand another, so go on until a whole pass drops none.
        alive = np.flatnonzero(keep)
        while True:
            alive_before = len(alive)
            for labels, low, high in self.faces:
                is_low_face = np.bincount(low[alive], minlength=len(labels)) > 0
                is_high_face = np.bincount(high[alive], minlength=len(labels)) > 0
                alive = alive[is_high_face[low[alive]] & is_low_face[high[alive]]]
            if len(alive) == alive_before:
                break
        if len(alive) == len(self):
            return self  # Its faces are known already.
        return CellSet(self.cells, self.patterns[alive])

    def grown(self, axis: int, limit: int) -> "CellSet | None":
        """This set joined with its next copy along the axis, or None past `limit` patterns."""
        labels, low, high = self.faces[axis]
        # A pattern's followers are the patterns whose low face is its high face.
        with_low_face = np.bincount(low, minlength=len(labels))
        follower_counts = with_low_face[high]
        # Trimming will drop some of the pairs, so there may be more than `limit` at first.
        if follower_counts.sum() > 8 * limit:
            return None

        # List each pattern once for each follower. Its followers are a run in `by_low_face`, and
        # the distance from a pair to its follower there is that between the ends of the two runs.
        first = np.repeat(np.arange(len(self)), follower_counts)
        by_low_face = np.argsort(low, kind="stable")
        distances = np.cumsum(with_low_face)[high] - np.cumsum(follower_counts)
        second = by_low_face[np.arange(len(first)) + distances[first]]

        next_copy = [moved(cell, along(self.d, axis)) for cell in self.cells]
        new_columns = [column for column, cell in enumerate(next_copy) if cell not in self.cells]
        cells = (*self.cells, *(next_copy[column] for column in new_columns))
        patterns = np.hstack([self.patterns[first], self.patterns[:, new_columns][second]])
        larger = CellSet(cells, patterns).trimmed()
        return larger if len(larger) <= limit else None


# Listing the patterns


def _placements(constraint: Constraint, cells: Sequence[Cell]) -> Iterator[list[int]]:
    """The columns that the constraint reads, in each position in which it lies within the cells."""
    column_of = {cell: column for column, cell in enumerate(cells)}
    first = constraint.cells[0]
    for shift in {subtract(cell.offset, first.offset) for cell in cells}:
        if all(moved(cell, shift) in column_of for cell in constraint.cells):
            yield [column_of[moved(cell, shift)] for cell in constraint.cells]


def extended(patterns: Array, label_count: int, checks: Sequence[Check], limit: int) -> Array:
    """The patterns with one more column, which holds each label that passes the checks.

    Raises TooLargeError if that makes more than `limit` patterns.
    """
    if len(patterns) * label_count > _MAX_TRIES:
        raise TooLargeError(f"more than {limit:,} patterns")
    new_column = patterns.shape[1]
    labels = np.arange(label_count, dtype=patterns.dtype)
    fits = np.ones((len(patterns), label_count), bool)
    for allowed, columns in checks:
        seen = tuple(labels if i == new_column else patterns[:, i, None] for i in columns)
        fits &= allowed[seen]
    if np.count_nonzero(fits) > limit:
        raise TooLargeError(f"more than {limit:,} patterns")
    rows, chosen = fits.nonzero()
    return np.column_stack([patterns[rows], labels[chosen]])


def enumerate_patterns(problem: Problem, cells: Sequence[Cell], limit: int) -> CellSet:
    """The cell set with all of its patterns, untrimmed. Raises TooLargeError past `limit`."""
    # The patterns grow by a cell at a time, and a constraint is tested at its last cell.
    checks_at: list[list[Check]] = [[] for _ in cells]
    for constraint in problem.constraints:
        for columns in _placements(constraint, cells):
            checks_at[max(columns)].append(Check(constraint.allowed, columns))

    # Later cells can rule out many of the patterns so far, so the limit on the way is higher.
    limit_on_the_way = min(max(8 * limit, 1 << 15), 32 * limit)
    patterns = np.zeros((1, 0), problem.label_dtype)
    for cell, checks in zip(cells, checks_at, strict=True):
        patterns = extended(patterns, len(problem.labels_of(cell)), checks, limit_on_the_way)
    if len(patterns) > limit:
        raise TooLargeError(f"more than {limit:,} patterns")
    return CellSet(tuple(cells), patterns)


# Choosing the cells


def box_cells(
    problem: Problem, sides: Sequence[int], dangling: Sequence[int] = ()
) -> tuple[Cell, ...]:
    """The cells that a box of nodes owns, and the edges that enter it along the `dangling` axes."""
    d = problem.d
    nodes = list(itertools.product(*map(range, sides)))
    cells: set[Cell] = set()
    for channel in problem.channels:
        cells.update(Cell(node, channel.key) for node in nodes)
        if not channel.is_on_edges:
            continue
        axis = d - 1 - channel.place  # Places count from x, which is the last array axis.
        if axis in dangling:
            cells.update(Cell(add(node, along(d, axis, -1)), channel.key) for node in nodes)
    return tuple(sorted(cells))


def spread_cells(problem: Problem, sides: Sequence[int]) -> tuple[Cell, ...]:
    """The cells that the constraints of a box of nodes read."""
    read_by_one_node: set[Cell] = set()
    for constraint in problem.constraints:
        read_by_one_node.update(constraint.cells)
    cells: set[Cell] = set()
    for node in itertools.product(*map(range, sides)):
        cells.update(moved(cell, node) for cell in read_by_one_node)
    return tuple(sorted(cells))


def spans(problem: Problem) -> list[int]:
    """Along each axis, the most nodes that one constraint reaches across."""
    widths = [
        np.ptp([cell.offset for cell in constraint.cells], axis=0) + 1
        for constraint in problem.constraints
    ]
    return np.max([[1] * problem.d, *widths], axis=0).tolist()
