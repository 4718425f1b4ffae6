"""Rigidity: if no two solutions differ on just a bounded set, a fast algorithm ignores its IDs.

Two such solutions would have a first difference, in any order in which the plane is read.
"""

import itertools
from functools import lru_cache
from typing import Any

import numpy as np

from gridca.problems.model import Cell
from gridca.support.arrays import Offset
from gridca.theory.patterns import CellSet

Order = tuple[
    Offset, Offset
]  # cells are read by their height along the first vector, and then along the second

_DIRECTIONS = ((1, 0), (0, 1), (1, 1), (1, -1))


def _orders(d: int) -> list[Order]:
    """Rows, columns and diagonals in the plane of the last two axes, each way."""
    found = []
    for (y, x), first, second in itertools.product(
        _DIRECTIONS if d > 1 else [(0, 1)], (1, -1), (1, -1)
    ):
        across, along = (
            ((0,) * d + vector)[-d:]
            for vector in ((first * y, first * x), (second * x, -second * y))
        )
        found.append((across, along))
    return list(dict.fromkeys(found))


@lru_cache(maxsize=64)
def _readings(cells: tuple[Cell, ...]) -> list[tuple[Order, list[int]]]:
    offsets = np.array([cell.offset for cell in cells])
    readings = []
    for order in _orders(offsets.shape[1]):
        keys = list(zip((offsets @ np.transpose(order)).tolist(), cells, strict=True))
        readings.append((order, sorted(range(len(cells)), key=keys.__getitem__)))
    return readings


def _decided(block: CellSet, reading: list[int]) -> set[int]:
    """The cells at which no two patterns first differ. Neighbours in sorted order show every first difference."""
    rows = block.patterns[:, reading]
    rows = rows[np.lexsort(rows.T[::-1])]
    return set(reading) - {
        reading[place] for place in np.unique((rows[1:] != rows[:-1]).argmax(axis=1)).tolist()
    }


def rigidity(block: CellSet) -> dict[str, Any] | None:
    """An order in which the earlier cells decide some cell of each channel, if no pattern is constant."""
    if np.all([faces.low == faces.high for faces in block.faces], axis=0).any():
        return None
    channels = {cell.channel for cell in block.cells}
    for order, reading in _readings(block.cells):
        decided = {block.cells[place].channel: place for place in sorted(_decided(block, reading))}
        if decided.keys() == channels:
            return {
                "step": "rigidity",
                "order": list(map(list, order)),
                "decided": sorted(decided.values()),
            }
    return None
