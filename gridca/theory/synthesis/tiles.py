"""Exact tiles: every way in which the anchors of S_k can appear in a region (Appendix A.1).

A part of a tile is a tile, so the tiles of a union of two regions are among the pairs that agree
on the overlap. Windows grow that way a layer at a time.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gridca.support.arrays import Array, Offset
from gridca.support.errors import TooLargeError
from gridca.support.files import cache
from gridca.support.geometry import Power, add, along, format_shape, subtract
from gridca.support.windows import as_window
from gridca.theory.synthesis import bitsets
from gridca.theory.synthesis.extension import ExtensionTest, surroundings

MAX_WINDOW_CELLS = 1024
MAX_TILES = 50_000_000
_BATCH = 1 << 15


@dataclass(frozen=True, eq=False)
class TileSet:
    """The tiles of a region in increasing order; bit i of a tile stands for `cells[i]`."""

    cells: tuple[Offset, ...]
    bits: Array

    def __len__(self) -> int:
        return int(self.bits.shape[1])

    def shifted(self, offset: Offset) -> "TileSet":
        return TileSet(tuple(add(cell, offset) for cell in self.cells), self.bits)

    def onto(self, cells: Sequence[Offset]) -> Array:
        """Each tile as a set of bits over other cells."""
        index = {cell: i for i, cell in enumerate(cells)}
        places = np.array([index.get(cell, -1) for cell in self.cells])
        return bitsets.Relation(places[:, None] == np.arange(len(cells)))(self.bits)


def _agreeing_pairs(first: TileSet, second: TileSet, limit: int) -> Iterator[tuple[Array, Array]]:
    overlap = sorted(set(first.cells) & set(second.cells))
    left, right = bitsets.sort_keys(first.onto(overlap), second.onto(overlap))
    order = np.argsort(right)
    right = right[order]
    starts = np.searchsorted(right, left)
    counts = np.searchsorted(right, left, side="right") - starts
    ends = np.cumsum(counts)
    if ends[-1] > max(20 * limit, 10**7):
        raise TooLargeError(f"there are {ends[-1]:,} candidates for at most {limit:,} tiles")
    for start in range(0, ends[-1], _BATCH):
        pair = np.arange(start, min(start + _BATCH, ends[-1]))
        mine = np.searchsorted(ends, pair, side="right")
        yield mine, order[starts[mine] + pair - (ends[mine] - counts[mine])]


def _join(first: TileSet, second: TileSet, power: Power, limit: int) -> TileSet:
    cells = tuple(sorted({*first.cells, *second.cells}))
    is_tile = ExtensionTest(cells, power)
    left, right = first.onto(cells), second.onto(cells)
    import psutil

    limit = min(limit, psutil.virtual_memory().available // (48 * len(left)))
    parts, count = [], 0
    for mine, theirs in _agreeing_pairs(first, second, limit):
        candidates = left.take(mine, axis=1) | right.take(theirs, axis=1)
        parts.append(candidates.compress(is_tile(candidates), axis=1))
        count += parts[-1].shape[1]
        if count > limit:
            raise TooLargeError(f"there are more than {limit:,} tiles")
    return TileSet(cells, bitsets.ordered(np.concatenate(parts, axis=1)))


def _cached_join(first: TileSet, second: TileSet, power: Power, limit: int) -> TileSet:
    cells = tuple(sorted({*first.cells, *second.cells}))
    if (known := _load(cells, power)) is not None:
        return known
    tiles = _join(first, second, power, limit)
    cache.store("tiles", _cache_key(cells, power), tiles.bits.astype("<u8").tobytes())
    return tiles


def _cache_key(cells: tuple[Offset, ...], power: Power) -> object:
    return power.k, power.norm, [subtract(cell, cells[0]) for cell in cells]


def _load(cells: tuple[Offset, ...], power: Power) -> TileSet | None:
    data = cache.load("tiles", _cache_key(cells, power))
    if data is None:
        return None
    return TileSet(cells, np.frombuffer(data, "<u8").reshape(-(-len(cells) // 64), -1))


def box(window: Sequence[int]) -> tuple[Offset, ...]:
    return tuple(itertools.product(*map(range, window)))


def check_window(power: Power, window: Sequence[int]) -> None:
    if math.prod(window) > MAX_WINDOW_CELLS:
        raise TooLargeError(
            f"the window {as_window(window).name} is past the limit of {MAX_WINDOW_CELLS} cells"
        )
    surroundings(as_window(window).cells(), power)


def _cell_by_cell(power: Power, cells: tuple[Offset, ...], limit: int) -> TileSet:
    if (tiles := _load(cells, power)) is None:
        tiles, *rest = (TileSet((cell,), np.array([[0, 1]], np.uint64)) for cell in cells)
        for single in rest:
            tiles = (_cached_join if single is rest[-1] else _join)(tiles, single, power, limit)
    return tiles


def window_tiles(power: Power, window: Sequence[int], limit: int = MAX_TILES) -> TileSet:
    """The tiles of a window whose lowest corner is the origin. Refuses once there are more than `limit`."""
    check_window(power, window)
    if as_window(window).trim:
        return _cell_by_cell(power, as_window(window).cells(), limit)
    # Walk down to a window that is known, then grow it again.
    sides, axes = list(window), []
    while (tiles := _load(box(sides), power)) is None and max(sides) > 1:
        axes.append(sides.index(max(sides)))
        sides[axes[-1]] -= 1
    if tiles is None:
        tiles = TileSet(box(sides), np.array([[0, 1]], np.uint64))
    try:
        for axis in reversed(axes):
            tiles = _cached_join(tiles, tiles.shifted(along(power.d, axis)), power, limit)
    except TooLargeError as error:
        raise TooLargeError(f"k = {power.k}, window {format_shape(window)}: {error}") from None
    return tiles


def union_tiles(power: Power, tiles: TileSet, shifts: Sequence[Offset]) -> TileSet:
    """The tiles of the union of a window's copies at `shifts`."""
    copies = [tiles.shifted(shift) for shift in shifts]
    cells = tuple(sorted({cell for copy in copies for cell in copy.cells}))
    if (known := _load(cells, power)) is not None:
        return known
    union = copies.pop(0)
    while len(union.cells) < len(cells):
        # The copy that adds the fewest cells makes the fewest false candidates.
        added = [len(set(copy.cells) - set(union.cells)) for copy in copies]
        copy = copies.pop(added.index(min(added)))
        if min(added):
            union = _cached_join(union, copy, power, MAX_TILES)
    return union
