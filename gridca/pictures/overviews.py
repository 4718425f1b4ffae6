"""Pictures of structures that are hundreds of nodes wide.

They move between an *overview*, with about a pixel for each node, and a *detail* of it. This module
also draws what a scene adds at those scales: the squares that nodes choose, and one node's reach.
"""

import itertools
from dataclasses import replace

import numpy as np

from gridca.engine import Torus
from gridca.engine.scenes import Squares
from gridca.pictures import insets
from gridca.pictures.frame import Box, Frame, Key, paint_cells, paint_over
from gridca.pictures.view import Crop, View, resolve
from gridca.support import palettes
from gridca.support.arrays import Array

DETAIL = 32  # nodes a side

Square = tuple[
    int, int, int, int, int
]  # the row and column of its node, those of its middle, and its radius


def is_free(view: View) -> bool:
    """Whether the user has left the region to us."""
    return view.region is None and view.scale is None and not view.show_ids


def overview_crop(shape: tuple[int, ...], span: int) -> Crop:
    return resolve(View(region=span), shape, moving=True)


def busiest(marks: Array, overview: Crop, span: int) -> Crop:
    """The part of an overview with most marks, about `span` nodes wide and as large in pixels. `marks` is 2-D."""
    step = max(nodes.step for nodes in overview.ranges)
    scale = max(1, max(marks.shape) * overview.scale // span)
    # Edges reach past the last node.
    lengths = [max(1, min(side * overview.scale // scale - 1, side * step)) for side in marks.shape]
    high, wide = (max(1, length // step) for length in lengths)
    sums = np.pad(marks.astype(np.int32).cumsum(0).cumsum(1), (1, 0))
    counts = sums[high:, wide:] - sums[:-high, wide:] - sums[high:, :-wide] + sums[:-high, :-wide]
    best = np.argwhere(counts == counts.max())
    starts = np.minimum(best[len(best) // 2] * step, np.subtract(overview.shape, lengths)).tolist()
    return replace(
        overview,
        ranges=tuple(range(at, at + length) for at, length in zip(starts, lengths, strict=True)),
        scale=scale,
    )


def box_of(part: Crop, overview: Crop) -> Box:
    (rows, columns), step = part.ranges, max(nodes.step for nodes in overview.ranges)
    return Box(
        rows.start / step, columns.start / step, rows.stop / step, columns.stop / step, palettes.INK
    )


def _pieces(nodes: range, margin: int, side: int) -> list[tuple[int, slice]]:
    """Slices of an axis, each with the shift that brings it to within `margin` of these nodes."""
    low, high = nodes.start - margin, nodes.stop + margin
    shifts = range(low // side * side, high, side)
    return [(shift, slice(max(low - shift, 0), min(high - shift, side))) for shift in shifts]


def squares_near(torus: Torus, field: str, squares: Squares, crop: Crop) -> set[Square]:
    """All that reach into the crop, also from the other side of the torus."""
    found = set()
    axes = [
        _pieces(nodes, squares.reach, side)
        for nodes, side in zip(crop.ranges, crop.shape, strict=True)
    ]
    for (up, rows), (east, columns) in itertools.product(*axes):
        values = torus.read(field, (rows, columns))
        for row, column in np.argwhere(values).tolist():
            (dy, dx), radius = squares.shape(int(values[row, column]) - 1)
            y, x = up + rows.start + row, east + columns.start + column
            ends = [
                (min(at, at + step - radius), max(at, at + step + radius))
                for at, step in ((y, dy), (x, dx))
            ]
            if all(
                low < nodes.stop and high >= nodes.start
                for (low, high), nodes in zip(ends, crop.ranges, strict=True)
            ):
                found.add((y, x, y + dy, x + dx, radius))
    return found


def _outline(square: Square, crop: Crop, colour: palettes.Colour) -> list[Box]:
    """Through the middles of its outermost nodes, with a line from its node if it has moved."""
    y, x, row, column, radius = square
    corners = [(row - radius, column - radius, row + radius, column + radius)]
    corners += [(min(y, row), min(x, column), max(y, row), max(x, column))] * (
        (y, x) != (row, column)
    )
    rows, columns = crop.ranges
    places = (np.array(corners) + 0.5 - [rows.start, columns.start] * 2) / (
        [rows.step, columns.step] * 2
    )
    return [Box(south, west, north, east, colour) for south, west, north, east in places.tolist()]


def _depths(squares: set[Square], crop: Crop) -> Array:
    """How many squares hold each node."""
    counts, (rows, columns) = np.zeros(crop.sides, np.uint8), map(np.array, crop.ranges)
    for _, _, row, column, radius in squares:
        counts[0] += np.outer(abs(rows - row) <= radius, abs(columns - column) <= radius)
    return counts


def with_squares(
    frame: Frame, crop: Crop, squares: Squares, found: set[Square], newest: set[Square]
) -> Frame:
    newest = set() if squares.filled else newest
    groups = [(found - newest, palettes.BLUE), (newest, palettes.VERMILION)]
    boxes = [
        box
        for group, colour in groups
        for square in sorted(group)
        for box in _outline(square, crop, colour)
    ]
    cells, key = frame.cells, Key("edge", palettes.VERMILION, "just chosen")
    if squares.filled:
        tints = [palettes.tint(palettes.GREEN, 0.1 * depth) for depth in range(10)]
        cells, key = (
            paint_cells(np.minimum(_depths(found, crop), 9), tints),
            Key("cell", tints[5], "darker: inside more squares"),
        )
    return replace(
        frame,
        cells=cells,
        boxes=tuple(boxes),
        legend=(*frame.legend, Key("edge", palettes.BLUE, squares.name), key),
    )


def with_reach(frame: Frame, crop: Crop, radii: tuple[int, ...]) -> Frame:
    """The frame with a tint on the nodes within these radii of its most central dot."""
    if frame.cells is None or frame.dots is None or not frame.dots.any():
        return frame
    dots, near = np.argwhere(frame.dots[0]), []
    centre = dots[np.abs(dots - insets.middle(crop)).sum(axis=1).argmin()]
    for nodes, at, side, reach in zip(crop.ranges, centre, crop.shape, radii, strict=True):
        apart = abs(np.array(nodes) - nodes[at])
        near.append(np.minimum(apart, side - apart) <= reach)
    paint_over(frame.cells, np.outer(*near), colour := palettes.tint(palettes.GREEN, 0.35))
    return replace(
        frame,
        legend=(*frame.legend, Key("cell", colour, "within reach of the one nearest the middle")),
    )
