"""Tiles: all the ways in which the anchors of S_k can appear in a region (Appendix A.1).

A part of a tile is itself a tile. Each tile of the union of two regions therefore comes from a pair
of tiles, one of each region, that agree where the regions overlap. To *join* two regions is to form
those pairs, and to keep the ones that pass the extension test. A window is built from a single node
by joins. Each adds one layer, or just one node if the window's corners are trimmed.

In this module, a *cell* is one node of a region, given by its offset.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gridca.support.arrays import Array, Offset
from gridca.support.errors import TooLargeError
from gridca.support.files import cache
from gridca.support.geometry import Power, add, along, subtract
from gridca.support.shapes import format_shape
from gridca.support.windows import as_window
from gridca.theory.synthesis import bitsets
from gridca.theory.synthesis.extension import ExtensionTest, surroundings

MAX_WINDOW_CELLS = 1024
MAX_TILES = 50_000_000

_PAIRS_IN_BATCH = 1 << 15  # the candidates that go through the extension test together
# A join is refused before it starts if its candidates are past both of these limits.
_MOST_CANDIDATES_PER_TILE = 20
_ALWAYS_ALLOWED_CANDIDATES = 10_000_000
_BYTES_PER_TILE_WORD = 48  # the free memory that a join asks for, for each word of each tile
_STORED_WORD = "<u8"


@dataclass(frozen=True, eq=False)
class TileSet:
    """The tiles of a region, as bit sets in increasing order.

    Bit i of a tile says whether `cells[i]` is an anchor. The module `bitsets` explains the layout.
    """

    cells: tuple[Offset, ...]
    bits: Array

    def __len__(self) -> int:
        return int(self.bits.shape[1])

    def shifted(self, offset: Offset) -> "TileSet":
        """The tiles of the region that lies at this offset from this one."""
        return TileSet(tuple(add(cell, offset) for cell in self.cells), self.bits)

    def onto(self, cells: Sequence[Offset]) -> Array:
        """Each tile as a bit set over other cells. Anchors outside those cells are dropped."""
        new_index = {cell: index for index, cell in enumerate(cells)}
        destinations = np.array([new_index.get(cell, -1) for cell in self.cells])
        move_bits = bitsets.Relation(destinations[:, None] == np.arange(len(cells)))
        return move_bits(self.bits)


def check_window(power: Power, window: Sequence[int]) -> None:
    """Raise TooLargeError if the window or its surroundings have too many nodes."""
    if math.prod(window) > MAX_WINDOW_CELLS:
        raise TooLargeError(
            f"the window {as_window(window).name} is past the limit of {MAX_WINDOW_CELLS} cells"
        )
    surroundings(as_window(window).cells(), power)  # Listing them checks their number.


def window_tiles(power: Power, window: Sequence[int], limit: int = MAX_TILES) -> TileSet:
    """The tiles of a window whose lowest corner is the origin.

    Raises TooLargeError as soon as the listing has found more than `limit` tiles.
    """
    check_window(power, window)
    if as_window(window).trim:
        return _grow_by_cells(power, as_window(window).cells(), limit)
    try:
        return _grow_by_layers(power, window, limit)
    except TooLargeError as error:
        raise TooLargeError(f"k = {power.k}, window {format_shape(window)}: {error}") from None


def union_tiles(power: Power, tiles: TileSet, shifts: Sequence[Offset]) -> TileSet:
    """The tiles of the union of a window's copies at `shifts`."""
    copies = [tiles.shifted(shift) for shift in shifts]
    cells = _all_cells(*copies)
    known = _load(cells, power)
    if known is not None:
        return known
    union = copies.pop(0)
    while len(union.cells) < len(cells):
        # The copy that adds the fewest cells makes the fewest false candidates.
        new_cell_counts = [len(set(copy.cells) - set(union.cells)) for copy in copies]
        fewest = min(new_cell_counts)
        copy = copies.pop(new_cell_counts.index(fewest))
        if fewest > 0:
            union = _cached_join(union, copy, power, MAX_TILES)
    return union


def _grow_by_layers(power: Power, window: Sequence[int], limit: int) -> TileSet:
    """The tiles of a whole box, which is joined to a shifted copy of itself for each layer."""
    # Shorten the longest side until the box is in the cache or is a single cell.
    sides = list(window)
    shortened_axes = []
    tiles = _load(_box_cells(sides), power)
    while tiles is None and max(sides) > 1:
        axis = sides.index(max(sides))
        sides[axis] -= 1
        shortened_axes.append(axis)
        tiles = _load(_box_cells(sides), power)
    if tiles is None:
        tiles = _single_cell((0,) * len(sides))
    for axis in reversed(shortened_axes):
        tiles = _cached_join(tiles, tiles.shifted(along(power.d, axis)), power, limit)
    return tiles


def _grow_by_cells(power: Power, cells: tuple[Offset, ...], limit: int) -> TileSet:
    """The tiles of a region of any shape, which is built one cell at a time."""
    known = _load(cells, power)
    if known is not None:
        return known
    tiles = _single_cell(cells[0])
    for cell in cells[1:]:
        # Only the whole region goes into the cache.
        join = _cached_join if cell == cells[-1] else _join
        tiles = join(tiles, _single_cell(cell), power, limit)
    return tiles


def _single_cell(cell: Offset) -> TileSet:
    """The two tiles of one cell, which either is an anchor or is not."""
    return TileSet((cell,), np.array([[0, 1]], np.uint64))


def _box_cells(sides: Sequence[int]) -> tuple[Offset, ...]:
    return tuple(itertools.product(*map(range, sides)))


def _all_cells(*tile_sets: TileSet) -> tuple[Offset, ...]:
    """The cells of the union of the regions, in order."""
    cells: set[Offset] = set()
    for tiles in tile_sets:
        cells.update(tiles.cells)
    return tuple(sorted(cells))


def _join(first: TileSet, second: TileSet, power: Power, limit: int) -> TileSet:
    """The tiles of the union of two regions."""
    import psutil

    cells = _all_cells(first, second)
    is_tile = ExtensionTest(cells, power)
    first_bits = first.onto(cells)
    second_bits = second.onto(cells)
    bytes_per_tile = _BYTES_PER_TILE_WORD * len(first_bits)
    limit = min(limit, psutil.virtual_memory().available // bytes_per_tile)

    batches = []
    tile_count = 0
    for in_first, in_second in _agreeing_pairs(first, second, limit):
        candidates = first_bits.take(in_first, axis=1) | second_bits.take(in_second, axis=1)
        batch = candidates.compress(is_tile(candidates), axis=1)
        batches.append(batch)
        tile_count += batch.shape[1]
        if tile_count > limit:
            raise TooLargeError(f"there are more than {limit:,} tiles")
    return TileSet(cells, bitsets.ordered(np.concatenate(batches, axis=1)))


def _agreeing_pairs(first: TileSet, second: TileSet, limit: int) -> Iterator[tuple[Array, Array]]:
    """The pairs of tiles that agree on the overlap, in batches of indices into the two sets."""
    overlap = sorted(set(first.cells) & set(second.cells))
    first_keys, second_keys = bitsets.sort_keys(first.onto(overlap), second.onto(overlap))

    # Once the second set is sorted by its overlap, the partners of a tile stand side by side.
    second_order = np.argsort(second_keys)
    second_keys = second_keys[second_order]
    partner_starts = np.searchsorted(second_keys, first_keys)
    partner_counts = np.searchsorted(second_keys, first_keys, side="right") - partner_starts

    # The pairs are numbered, first those of the first set's tile 0, then those of its tile 1, …
    pair_ends = np.cumsum(partner_counts)
    pair_count = pair_ends[-1]
    if pair_count > max(_MOST_CANDIDATES_PER_TILE * limit, _ALWAYS_ALLOWED_CANDIDATES):
        raise TooLargeError(f"there are {pair_count:,} candidates for at most {limit:,} tiles")
    for start in range(0, pair_count, _PAIRS_IN_BATCH):
        pairs = np.arange(start, min(start + _PAIRS_IN_BATCH, pair_count))
        in_first = np.searchsorted(pair_ends, pairs, side="right")
        pair_starts = pair_ends[in_first] - partner_counts[in_first]
        which_partner = pairs - pair_starts
        yield in_first, second_order[partner_starts[in_first] + which_partner]


def _cached_join(first: TileSet, second: TileSet, power: Power, limit: int) -> TileSet:
    cells = _all_cells(first, second)
    tiles = _load(cells, power)
    if tiles is None:
        tiles = _join(first, second, power, limit)
        cache.store("tiles", _cache_key(cells, power), tiles.bits.astype(_STORED_WORD).tobytes())
    return tiles


def _cache_key(cells: tuple[Offset, ...], power: Power) -> object:
    """A key that all the translations of a region share."""
    return power.k, power.norm, [subtract(cell, cells[0]) for cell in cells]


def _load(cells: tuple[Offset, ...], power: Power) -> TileSet | None:
    """The tiles of a region, or None if they are not in the cache."""
    entry = cache.load("tiles", _cache_key(cells, power))
    if entry is None:
        return None
    words = bitsets.word_count(len(cells))
    return TileSet(cells, np.frombuffer(entry, _STORED_WORD).reshape(words, -1))
