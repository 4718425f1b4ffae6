"""The neighbourhood graph of Section 7, for constraints over any number of nodes.

The graph's nodes are the tiles of a window. In the paper, an edge joins two tiles that adjacent
nodes can see at once. Here each constraint has its own edges, which hold a tile for each of its
cells. A table solves the problem exactly if its labels satisfy each constraint on all its edges.
"""

from dataclasses import dataclass, field

import numpy as np

from gridca.problems.model import Constraint
from gridca.support.arrays import Array, Offset
from gridca.support.geometry import Power, subtract
from gridca.theory.synthesis import bitsets
from gridca.theory.synthesis.tiles import TileSet, union_tiles


@dataclass
class NeighbourhoodGraph:
    """The tiles of a window, and the combinations of them that nearby nodes can see at once."""

    power: Power
    tiles: TileSet
    _edges_by_shifts: dict[tuple[Offset, ...], Array] = field(default_factory=dict)

    def edges(self, constraint: Constraint) -> Array:
        """The index of the tile that each cell's node sees, in an array [edge, cell]."""
        # Constraints share their edges if they read the same nodes, up to a translation.
        origin = min(cell.offset for cell in constraint.cells)
        offsets = [subtract(cell.offset, origin) for cell in constraint.cells]
        shifts = tuple(sorted(set(offsets)))
        if shifts not in self._edges_by_shifts:
            self._edges_by_shifts[shifts] = self._tiles_seen_at(shifts)
        columns = [shifts.index(offset) for offset in offsets]
        return self._edges_by_shifts[shifts][:, columns]

    def _tiles_seen_at(self, shifts: tuple[Offset, ...]) -> Array:
        """An array [edge, shift], with one edge for each tile of the shifted windows' union."""
        union = union_tiles(self.power, self.tiles, shifts)
        columns = []
        for shift in shifts:
            parts = union.onto(self.tiles.shifted(shift).cells)
            columns.append(bitsets.positions(parts, self.tiles.bits).astype(np.int32))
        edges = np.stack(columns, axis=1)
        assert edges.min() >= 0, "a part of a tile is a tile"
        return edges
