"""How a table's lookup is drawn: the windows that nodes gather, and one node's tile and output.

Only a run with pictures imports this module.
"""

import functools

import numpy as np

from gridca.engine import Workbench
from gridca.pictures import insets
from gridca.pictures.films.film import Film, Moment
from gridca.pictures.films.painters import Painter
from gridca.pictures.frame import Box, Frame, Inset, Key, labelling_frame, paint_cells
from gridca.pictures.view import Crop
from gridca.support import palettes
from gridca.support.arrays import Array
from gridca.support.windows import as_window
from gridca.theory.synthesis.table import Table

_NOT_HEARD = palettes.tint(palettes.SKY, 0.3)
_HEARD = palettes.SKY
_OWN = palettes.VERMILION
_CHEQUERS = [palettes.PALE, (224, 224, 224)]
_OUTPUT_PIXELS = 36


def _offsets_from_examples(nodes: range, window_side: int) -> Array:
    """Along one axis, each node's offset from the nearest of a few evenly spaced ones."""
    spacing = 1
    if len(nodes) > 1:
        spacing = max(window_side + 3, len(nodes) * nodes.step // 3)
    from_middle = np.array(nodes) - nodes[len(nodes) // 2]
    return (from_middle + spacing // 2) % spacing - spacing // 2


@functools.lru_cache(maxsize=1)
def _example_windows(crop: Crop, window: tuple[int, ...]) -> tuple[Array, Array]:
    """Which nodes are in the windows of a few example nodes, and how far each is from its own."""
    # A cycle is drawn as a plane with one row.
    rows, columns = (range(1), *crop.ranges)[-2:]
    height, width = (1, *window)[-2:]
    y, x = np.ix_(_offsets_from_examples(rows, height), _offsets_from_examples(columns, width))
    in_plane = [(0, *offset)[-2:] for offset in as_window(window).offsets() if not any(offset[:-2])]
    inside = np.any([(y == dy) & (x == dx) for dy, dx in in_plane], axis=0)
    return inside, abs(y) + abs(x)


def window_frame(crop: Crop, window: tuple[int, ...], hops: int) -> Frame:
    """How much of their windows a few nodes have gathered after so many hops."""
    inside, distance = _example_windows(crop, window)
    shades = np.select([~inside, distance > hops, distance > 0], [0, 1, 2], default=3)
    colours = [palettes.BLANK, _NOT_HEARD, _HEARD, _OWN]
    legend = (
        Key("cell", _OWN, "a node, as an example"),
        Key("cell", _HEARD, "it has heard from here"),
        Key("cell", _NOT_HEARD, "the rest of its window"),
    )
    return Frame(paint_cells(np.broadcast_to(shades, crop.sides), colours), legend=legend)


@functools.lru_cache(maxsize=1)
def _flat_tiles(table: Table) -> tuple[Array, Array]:
    """Which cells of its bounding box the window has, and the tiles, both in two dimensions."""
    inside = np.zeros(table.window, bool)
    inside[*np.transpose(table.window.cells())] = True
    flat = np.atleast_2d(inside)
    return flat, table.tiles.reshape(-1, *flat.shape)


def _output_inset(table: Table, tile: int) -> Inset:
    problem = table.problem
    labels = table.labels[tile].reshape(-1, 1, 1, 1)
    if problem.directed:
        title = "which orients its edges so:"
    else:
        channels = zip(problem.channel_labels, labels.flat, strict=True)
        title = "which has the output " + ", ".join(names[label] for names, label in channels)
    return Inset(title, labelling_frame(problem, list(labels)), _OUTPUT_PIXELS)


def lookup_insets(table: Table, anchors: Array, crop: Crop, hops: int) -> tuple[Inset, ...]:
    """What the middle node has heard after so many hops, a tile that fits, and at last its output.

    There are none if the picture does not hold that node's whole window.
    """
    inside, tiles = _flat_tiles(table)
    height, width = inside.shape
    own = ((height - 1) // 2, (width - 1) // 2)
    row, column = insets.middle(crop)
    south = row - own[0]
    west = column - own[1]
    if min(south, west) < 0 or south + height > crop.sides[1] or west + width > crop.sides[2]:
        return ()

    y, x = np.indices(inside.shape)
    heard = inside & (abs(y - own[0]) + abs(x - own[1]) <= hops)
    seen = anchors[0, south : south + height, west : west + width] != 0
    fitting = np.flatnonzero((tiles[:, heard] == seen[heard]).all(axis=1))
    if not len(fitting):
        return ()  # a light cone that has gone wrong, and will be dropped

    window_cells = paint_cells(
        inside.astype(np.uint8) + heard, [palettes.WHITE, _NOT_HEARD, _HEARD]
    )
    window_cells[own] = _OWN
    window = Frame(window_cells[None], dots=(seen & heard)[None], regions=(y * width + x)[None])
    tile_cells = paint_cells(np.where(inside, 1 + (y + x) % 2, 0), [palettes.WHITE, *_CHEQUERS])
    tile_cells[own] = palettes.GREY
    tile = Frame(tile_cells[None], dots=tiles[fitting[:1]])

    scale = max(2, min(24, 120 // height, insets.WIDTH // width))
    source = Box(south, west, south + height, west + width, palettes.INK)
    if not np.array_equal(heard, inside):
        count = f"{len(fitting):,} of the table's {len(tiles):,} tiles still fit, such as"
        return (
            Inset("What the node in the box has heard of its window", window, scale, source),
            Inset(count, tile, scale),
        )
    return (
        Inset("The anchors in the window of the node in the box", window, scale, source),
        Inset(f"are tile {fitting[0] + 1:,} of the table's {len(tiles):,},", tile, scale),
        _output_inset(table, fitting[0]),
    )


def last_insets(table: Table, frame: Frame, crop: Crop) -> tuple[Inset, ...]:
    """The whole lookup of the middle node, beside the output."""
    return lookup_insets(table, frame.state["anchor"], crop, table.window.radius)


class WindowPainter(Painter):
    """Paints the rounds in which every node gathers its window."""

    def __init__(self, film: Film, table: Table) -> None:
        super().__init__(film)
        self._table = table

    @property
    def _hops(self) -> int:
        return Workbench(self.film.torus).log.rounds_of_rule

    def cells(self, moment: Moment) -> Frame:
        return window_frame(moment.crop, self._table.window, self._hops)

    def insets(self, frame: Frame, moment: Moment) -> tuple[Inset, ...]:
        return lookup_insets(self._table, moment.state["anchor"], moment.crop, self._hops)
