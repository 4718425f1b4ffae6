"""How a table's lookup is drawn: the windows that nodes gather, and one node's tile and output.

Only a run with pictures imports this module.
"""

import functools

import numpy as np

from gridca.engine import parts_of
from gridca.pictures import insets
from gridca.pictures.films.film import Film, Moment
from gridca.pictures.films.painters import Painter
from gridca.pictures.frame import Frame, FrameBox, Inset, LegendKey, labelling_frame, paint_cells
from gridca.pictures.view import Crop
from gridca.support import palettes
from gridca.support.arrays import Array
from gridca.support.windows import as_window
from gridca.theory.synthesis.table import Table

# The colours of a window's nodes, by whether the node in its middle has heard from them.
_NOT_HEARD = palettes.tint(palettes.SKY, 0.3)
_HEARD = palettes.SKY
_OWN = palettes.VERMILION

_CHEQUERS = [palettes.PALE, (224, 224, 224)]  # the background of a tile

# Sizes in the insets, in pixels.
_OUTPUT_PIXELS = 36  # the side of the node whose output is shown
_LEAST_NODE_PIXELS = 2
_MOST_NODE_PIXELS = 24
_WINDOW_HEIGHT_PIXELS = 120


def _offsets_from_examples(nodes: range, window_side: int) -> Array:
    """Along one axis, each node's offset from the nearest of a few evenly spaced ones."""
    spacing = 1
    if len(nodes) > 1:
        # About three examples fit along the axis, unless their windows would come too close.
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
    # In three or more dimensions, the picture shows the plane through the example nodes.
    offsets = as_window(window).offsets()
    in_plane = [(0, *offset)[-2:] for offset in offsets if not any(offset[:-2])]
    inside = np.any([(y == dy) & (x == dx) for dy, dx in in_plane], axis=0)
    return inside, abs(y) + abs(x)


def window_frame(crop: Crop, window: tuple[int, ...], hops: int) -> Frame:
    """How much of their windows a few nodes have gathered after so many hops."""
    inside, distance = _example_windows(crop, window)
    # A node has the colour of the first condition that it meets, or else the last colour.
    conditions = [~inside, distance > hops, distance > 0]
    colours = [palettes.BLANK, _NOT_HEARD, _HEARD, _OWN]
    shades = np.select(conditions, [0, 1, 2], default=3)
    legend = (
        LegendKey("cell", _OWN, "a node, as an example"),
        LegendKey("cell", _HEARD, "it has heard from here"),
        LegendKey("cell", _NOT_HEARD, "the rest of its window"),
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
    """The labels that the table gives for the tile with this number."""
    problem = table.problem
    labels = table.labels[tile].reshape(-1, 1, 1, 1)
    if problem.directed:
        title = "which orients its edges so:"
    else:
        channels = zip(problem.channel_labels, labels.flat, strict=True)
        title = "which has the output " + ", ".join(names[label] for names, label in channels)
    return Inset(title, labelling_frame(problem, list(labels)), _OUTPUT_PIXELS)


def _heard_frame(inside: Array, heard: Array, seen: Array, own: tuple[int, int]) -> Frame:
    """The window of the node at `own`, with a dot for each anchor of which it has heard."""
    shades = np.select([heard, inside], [2, 1], default=0)
    cells = paint_cells(shades, [palettes.WHITE, _NOT_HEARD, _HEARD])
    cells[own] = _OWN
    one_region_each = np.arange(inside.size).reshape(inside.shape)  # so that each gets a border
    return Frame(cells[None], dots=(seen & heard)[None], regions=one_region_each[None])


def _tile_frame(inside: Array, tile: Array, own: tuple[int, int]) -> Frame:
    """A tile on a chequered background, with a dot for each anchor."""
    y, x = np.indices(inside.shape)
    shades = np.where(inside, 1 + (y + x) % 2, 0)
    cells = paint_cells(shades, [palettes.WHITE, *_CHEQUERS])
    cells[own] = palettes.GREY
    return Frame(cells[None], dots=tile[None])


def lookup_insets(table: Table, anchors: Array, crop: Crop, hops: int) -> tuple[Inset, ...]:
    """What the middle node has heard after so many hops, a tile that fits, and at last its output.

    There are none if the picture does not hold that node's whole window.
    """
    inside, tiles = _flat_tiles(table)
    height, width = inside.shape
    own = ((height - 1) // 2, (width - 1) // 2)  # the node's place in its window
    row, column = insets.middle(crop)
    south = row - own[0]
    west = column - own[1]
    north = south + height
    east = west + width
    _, picture_height, picture_width = crop.sides
    if south < 0 or west < 0 or north > picture_height or east > picture_width:
        return ()

    y, x = np.indices(inside.shape)
    distance = abs(y - own[0]) + abs(x - own[1])
    heard = inside & (distance <= hops)
    seen = anchors[0, south:north, west:east] != 0
    fitting = np.flatnonzero((tiles[:, heard] == seen[heard]).all(axis=1))
    if len(fitting) == 0:
        return ()  # a light cone that has gone wrong, and will be dropped

    tile = fitting[0]
    heard_frame = _heard_frame(inside, heard, seen, own)
    tile_frame = _tile_frame(inside, tiles[tile], own)
    scale_that_fits = min(_WINDOW_HEIGHT_PIXELS // height, insets.WIDTH // width)
    scale = max(_LEAST_NODE_PIXELS, min(_MOST_NODE_PIXELS, scale_that_fits))
    source = FrameBox(south, west, north, east, palettes.INK)
    if not np.array_equal(heard, inside):
        count = f"{len(fitting):,} of the table's {len(tiles):,} tiles still fit, such as"
        return (
            Inset("What the node in the box has heard of its window", heard_frame, scale, source),
            Inset(count, tile_frame, scale),
        )
    return (
        Inset("The anchors in the window of the node in the box", heard_frame, scale, source),
        Inset(f"are tile {tile + 1:,} of the table's {len(tiles):,},", tile_frame, scale),
        _output_inset(table, tile),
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
        return parts_of(self.film.torus).observers.rounds_of_rule

    def cells(self, moment: Moment) -> Frame:
        return window_frame(moment.crop, self._table.window, self._hops)

    def insets(self, frame: Frame, moment: Moment) -> tuple[Inset, ...]:
        return lookup_insets(self._table, moment.state["anchor"], moment.crop, self._hops)
