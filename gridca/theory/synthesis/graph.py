"""The neighbourhood graph of Section 7, for constraints over any number of nodes."""

from dataclasses import dataclass, field

import numpy as np

from gridca.problems.model import Constraint
from gridca.support.arrays import Array, Offset
from gridca.support.geometry import Power, subtract
from gridca.theory.synthesis import bitsets
from gridca.theory.synthesis.tiles import TileSet, union_tiles


@dataclass
class NeighbourhoodGraph:
    """Its nodes are the tiles of a window. An edge is a tuple of tiles that nearby nodes can see at once."""

    power: Power
    tiles: TileSet
    _edges: dict[tuple[Offset, ...], Array] = field(default_factory=dict)

    def edges(self, constraint: Constraint) -> Array:
        """One row for each tile of the union of the cells' windows: the tile that each cell's node sees."""
        origin = min(cell.offset for cell in constraint.cells)
        offsets = [subtract(cell.offset, origin) for cell in constraint.cells]
        shifts = tuple(sorted(set(offsets)))
        if shifts not in self._edges:
            union = union_tiles(self.power, self.tiles, shifts)
            seen = (union.onto(self.tiles.shifted(shift).cells) for shift in shifts)
            columns = [bitsets.positions(tiles, self.tiles.bits).astype(np.int32) for tiles in seen]
            self._edges[shifts] = np.stack(columns, axis=1)
            assert self._edges[shifts].min() >= 0, "a part of a tile is a tile"
        return self._edges[shifts][:, [shifts.index(offset) for offset in offsets]]
