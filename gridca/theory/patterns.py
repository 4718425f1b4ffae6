"""Blocks: the allowed labellings of a small set of cells, and how they overlap when shifted."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from gridca.problems.model import NODE, Cell, Constraint, Problem
from gridca.support.arrays import Array, Offset
from gridca.support.errors import TooLargeError
from gridca.support.geometry import add, along, subtract

Check = tuple[Array, list[int]]  # a constraint's table, and the columns that it reads

_MAX_TRIES = 1 << 24


class Faces(NamedTuple):
    """A block's overlap with its shift along an axis: pattern i has the faces `low[i]` and `high[i]`."""

    labels: Array  # one row for each distinct face
    low: Array
    high: Array


def moved(cell: Cell, offset: Offset) -> Cell:
    return Cell(add(cell.offset, offset), cell.channel)


@lru_cache(maxsize=256)
def _overlap(cells: tuple[Cell, ...], shift: Offset) -> tuple[list[int], list[int]]:
    """The places of the cells whose shift is among the cells too, and the places of those shifts."""
    index = {cell: i for i, cell in enumerate(cells)}
    low = [i for i, cell in enumerate(cells) if moved(cell, shift) in index]
    return low, [index[moved(cells[i], shift)] for i in low]


def number_rows(rows: Array) -> tuple[Array, Array]:
    """The distinct rows in order, and the number of each given row."""
    keys = np.zeros(len(rows), np.int64)
    for column in rows.T:
        if keys.max(initial=0) >= 1 << 48:
            keys = np.unique(keys, return_inverse=True)[1]
        keys = keys * (int(column.max(initial=0)) + 1) + column
    _, first, numbers = np.unique(keys, return_index=True, return_inverse=True)
    return rows[first], numbers


@dataclass(frozen=True, eq=False)
class CellSet:
    cells: tuple[Cell, ...]
    patterns: Array  # [pattern, cell]

    def __len__(self) -> int:
        return len(self.patterns)

    @property
    def d(self) -> int:
        return len(self.cells[0].offset)

    @cached_property
    def faces(self) -> list[Faces]:
        return [self.faces_along(along(self.d, axis)) for axis in range(self.d)]

    def faces_along(self, shift: Offset) -> Faces:
        low, high = _overlap(self.cells, shift)
        labels, numbers = number_rows(
            np.concatenate([self.patterns[:, low], self.patterns[:, high]])
        )
        return Faces(labels, numbers[: len(self)], numbers[len(self) :])

    def only(self, keep: Array) -> "CellSet":
        """The chosen patterns, less those that then cannot be continued along some axis."""
        alive = np.flatnonzero(keep)
        while True:
            before = len(alive)
            for labels, low, high in self.faces:
                starts, ends = (
                    np.bincount(side[alive], minlength=len(labels)) > 0 for side in (low, high)
                )
                alive = alive[ends[low[alive]] & starts[high[alive]]]
            if len(alive) == before:
                return self if before == len(self) else CellSet(self.cells, self.patterns[alive])

    def grown(self, axis: int, limit: int) -> "CellSet | None":
        """The block joined with its next copy along an axis, unless that has more than `limit` patterns."""
        labels, low, high = self.faces[axis]
        order, counts = np.argsort(low, kind="stable"), np.bincount(low, minlength=len(labels))
        if (followers := counts[high]).sum() > 8 * limit:
            return None
        first = np.repeat(np.arange(len(self)), followers)
        second = order[
            np.arange(len(first)) + (np.cumsum(counts)[high] - np.cumsum(followers))[first]
        ]
        ahead = [moved(cell, along(len(self.faces), axis)) for cell in self.cells]
        new = [i for i, cell in enumerate(ahead) if cell not in self.cells]
        patterns = np.hstack([self.patterns[first], self.patterns[:, new][second]])
        block = CellSet((*self.cells, *(ahead[i] for i in new)), patterns).trimmed()
        return block if len(block) <= limit else None

    def trimmed(self) -> "CellSet":
        return self.only(np.ones(len(self), bool))


def _placements(constraint: Constraint, cells: Sequence[Cell]) -> Iterator[list[int]]:
    index, first = {cell: i for i, cell in enumerate(cells)}, constraint.cells[0]
    for shift in {subtract(cell.offset, first.offset) for cell in cells}:
        if all(moved(cell, shift) in index for cell in constraint.cells):
            yield [index[moved(cell, shift)] for cell in constraint.cells]


def extended(patterns: Array, count: int, checks: Sequence[Check], limit: int) -> Array:
    """With one more column, that holds each of `count` labels which passes the checks."""
    if len(patterns) * count > _MAX_TRIES:
        raise TooLargeError(f"more than {limit:,} patterns")
    labels, fits = np.arange(count, dtype=patterns.dtype), np.ones((len(patterns), count), bool)
    for allowed, columns in checks:
        fits &= allowed[
            tuple(labels if i == patterns.shape[1] else patterns[:, i, None] for i in columns)
        ]
    if np.count_nonzero(fits) > limit:
        raise TooLargeError(f"more than {limit:,} patterns")
    rows, chosen = fits.nonzero()
    return np.column_stack([patterns[rows], labels[chosen]])


def enumerate_block(problem: Problem, cells: Sequence[Cell], limit: int) -> CellSet:
    """The labellings that satisfy every constraint lying wholly within the cells."""
    due: list[list[Check]] = [[] for _ in cells]
    for constraint in problem.constraints:
        for indices in _placements(constraint, cells):
            due[max(indices)].append((constraint.allowed, indices))
    patterns = np.zeros((1, 0), problem.label_dtype)
    for cell, checks in zip(cells, due, strict=True):
        # Later cells can rule out much of what is alive on the way.
        patterns = extended(
            patterns, len(problem.labels_of(cell)), checks, min(max(8 * limit, 1 << 15), 32 * limit)
        )
    if len(patterns) > limit:
        raise TooLargeError(f"more than {limit:,} patterns")
    return CellSet(tuple(cells), patterns)


def box_cells(
    problem: Problem, sides: Sequence[int], dangling: Sequence[int] = ()
) -> tuple[Cell, ...]:
    """The cells that a box of nodes owns, and the edges that enter it from below along the `dangling` axes."""
    nodes, d = list(itertools.product(*map(range, sides))), problem.d
    cells = {Cell(node, NODE) for node in nodes if problem.node_labels}
    for axis in range(d) if problem.has_edges else ():
        cells |= {Cell(node, d - 1 - axis) for node in nodes}
        cells |= {
            Cell(add(node, along(d, axis, -1)), d - 1 - axis) for node in nodes if axis in dangling
        }
    return tuple(sorted(cells))


def spans(problem: Problem) -> list[int]:
    """Along each axis, the most nodes that one constraint reaches across."""
    widths = [
        np.ptp([cell.offset for cell in constraint.cells], axis=0) + 1
        for constraint in problem.constraints
    ]
    return np.max([[1] * problem.d, *widths], axis=0).tolist()


def spread_cells(problem: Problem, sides: Sequence[int]) -> tuple[Cell, ...]:
    """The cells that the constraints of a box of nodes read."""
    read = {cell for constraint in problem.constraints for cell in constraint.cells}
    return tuple(
        sorted(
            {moved(cell, node) for cell in read for node in itertools.product(*map(range, sides))}
        )
    )
