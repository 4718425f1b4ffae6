"""The search for a `rigidity` step.

If no two solutions differ on just a bounded set, a fast algorithm ignores its IDs. Two such
solutions would have a first difference, in any order in which the plane is read. A cell is
*decided* in an order if no two patterns first differ there. See docs/proofs/rigidity.md.
"""

import itertools
from functools import lru_cache

import numpy as np

from gridca.checkers.steps.rigidity import Rigidity
from gridca.problems.model import Cell
from gridca.support.arrays import Offset
from gridca.theory.patterns import CellSet

# Cells are read by their height along the first vector, and then along the second.
Order = tuple[Offset, Offset]

# The first vectors that give rows, columns and the two diagonals.
_DIRECTIONS = ((1, 0), (0, 1), (1, 1), (1, -1))


def _orders(d: int) -> list[Order]:
    """Rows, columns and diagonals in the plane of the last two axes, each way."""

    def in_plane(y: int, x: int) -> Offset:
        return ((0,) * d + (y, x))[-d:]

    directions = _DIRECTIONS if d > 1 else [(0, 1)]
    orders = []
    for (y, x), first_sign, second_sign in itertools.product(directions, (1, -1), (1, -1)):
        across = in_plane(first_sign * y, first_sign * x)
        along = in_plane(second_sign * x, -second_sign * y)
        if (across, along) not in orders:
            orders.append((across, along))
    return orders


@lru_cache(maxsize=64)
def _readings(cells: tuple[Cell, ...]) -> list[tuple[Order, list[int]]]:
    """Each order, with the indices of the cells as they are read in it."""
    offsets = np.array([cell.offset for cell in cells])
    readings = []
    for order in _orders(offsets.shape[1]):
        heights = (offsets @ np.transpose(order)).tolist()
        keys = list(zip(heights, cells, strict=True))
        readings.append((order, sorted(range(len(cells)), key=keys.__getitem__)))
    return readings


def _decided(cell_set: CellSet, reading: list[int]) -> set[int]:
    """The indices of the cells at which no two patterns first differ."""
    rows = cell_set.patterns[:, reading]
    # Once the patterns are sorted, each first difference shows between two neighbours.
    rows = rows[np.lexsort(rows.T[::-1])]
    first_differences = (rows[1:] != rows[:-1]).argmax(axis=1)
    undecided = {reading[position] for position in np.unique(first_differences).tolist()}
    return set(reading) - undecided


def rigidity(cell_set: CellSet) -> Rigidity | None:
    """An order in which each channel has a decided cell, if no pattern is constant. Else None."""
    is_constant = np.all([faces.low == faces.high for faces in cell_set.faces], axis=0)
    if is_constant.any():
        return None

    channels = {cell.channel for cell in cell_set.cells}
    for order, reading in _readings(cell_set.cells):
        decided = sorted(_decided(cell_set, reading))
        decided_in_channel = {cell_set.cells[index].channel: index for index in decided}
        if decided_in_channel.keys() == channels:
            return Rigidity(order, tuple(sorted(decided_in_channel.values())))
    return None
