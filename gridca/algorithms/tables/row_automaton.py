"""A table as an automaton that reads a window's rows from south to north. One move then labels one node.

A state is the rows read so far, or the last ones that the next window shares. A symbol is a row of the window.
"""

import functools
import itertools
from typing import NamedTuple

import numpy as np

from gridca.support.arrays import Array
from gridca.theory.synthesis.table import Table

START = 1  # state 0 has met a window that the table lacks, and is never left
_MAX_INDEX_BITS = 23


class RowAutomaton(NamedTuple):
    """`moves[symbol << state_bits | state]` has the next state, and each label at its channel's shift and mask."""

    moves: Array
    state_bits: int
    channels: list[tuple[int, int]]


def _distinct(values: Array) -> Array:
    """A plain np.unique would import numpy.ma, which takes longer than all of this."""
    ordered = np.sort(values)
    return ordered[np.append(True, ordered[1:] != ordered[:-1])]


@functools.lru_cache(maxsize=4)
def row_automaton(algorithm: Table) -> RowAutomaton | None:
    """None if it would be too large."""
    rows, columns = algorithm.window
    if algorithm.window.trim or rows * columns > 63 or columns > 8:
        return None
    tiles = algorithm._tiles.bits[0].astype(np.int64)
    prefixes = [tiles & (1 << columns * count) - 1 for count in range(rows)]
    known = [_distinct(prefix) for prefix in prefixes]
    firsts = list(itertools.accumulate(map(len, known), initial=START))
    state_bits, widths = (
        (firsts[-1] - 1).bit_length(),
        [(size - 1).bit_length() for size in algorithm.problem.sizes],
    )
    if state_bits + columns > _MAX_INDEX_BITS or state_bits + sum(widths) > 31:
        return None

    def state(count: int, read: Array) -> Array:
        place = np.minimum(np.searchsorted(known[count], read), len(known[count]) - 1)
        return np.where(known[count][place] == read, firsts[count] + place, 0)

    shifts = list(itertools.accumulate(widths[:-1], initial=state_bits))
    labels = (algorithm._labels.astype(np.int64) << shifts).sum(axis=1)
    states = [state(count, prefix) for count, prefix in enumerate(prefixes)]
    states.append(state(rows - 1, tiles >> columns) | labels)
    moves = np.zeros((1 << columns, 1 << state_bits), np.uint32)
    for count in range(rows):
        moves[tiles >> columns * count & (1 << columns) - 1, states[count]] = states[count + 1]
    return RowAutomaton(
        moves, state_bits, [(s, (1 << w) - 1) for s, w in zip(shifts, widths, strict=True)]
    )
