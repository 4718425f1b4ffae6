"""Small pictures beside a frame, which show what one node sees."""

import functools
import itertools
from typing import Any

import numpy as np

from gridca.pictures.frame import Box, Frame, Inset, labelling_frame, paint_cells, ranks, wrapped
from gridca.pictures.view import Crop
from gridca.support import palettes
from gridca.support.arrays import Array
from gridca.theory.synthesis.table import Table

WIDTH = 190  # pixels
_NUMBERED, _CLOSE = 7, 23  # nodes a side
_MOST_DIGITS = 4
_BIT_ROWS, _LEAST_BITS, _MOST_BITS = 6, 10, 18

Place = tuple[int, int]  # a row and a column of a frame


def middle(crop: Crop) -> Place:
    return crop.sides[1] // 2, crop.sides[2] // 2


def _around(crop: Crop, at: Place, side: int) -> tuple[Array, Array]:
    """Rows and columns. They go on around the torus, but stop at the edge of a part of it."""
    lines = []
    for centre, count, whole in zip(at, crop.sides[1:], (1, *crop.shape)[-2:], strict=True):
        length = min(side, count)
        start = centre - length // 2
        lines.append(
            np.arange(length)
            + (start if count == whole > length else min(max(start, 0), count - length))
        )
    return lines[0], lines[1]


def _enlarged(
    frame: Frame, rows: Array, columns: Array, title: str, numbers: Array | None = None
) -> Inset:
    part = frame.part(
        rows,
        columns,
        bold=False,
        violations=None,
        **({} if numbers is None else {"numbers": numbers}),
    )
    scale = min(
        WIDTH // _NUMBERED, WIDTH // (max(len(rows), len(columns)) + (frame.edges is not None))
    )
    return Inset(
        title, part, scale, Box(rows[0], columns[0], rows[-1] + 1, columns[-1] + 1, palettes.INK)
    )


def _landmark(box: Box) -> Place:
    """Its middle if a close-up can hold it, and otherwise a corner."""
    fits = max(box.north - box.south, box.east - box.west) < _CLOSE
    return int(box.south + fits * (box.north - box.south) / 2), int(
        box.west + fits * (box.east - box.west) / 2
    )


def close_up(frame: Frame, crop: Crop) -> tuple[Inset, ...]:
    """Of the most central among the frame's latest boxes."""
    places = np.array(
        [_landmark(box) for box in frame.boxes if box.colour == frame.boxes[-1].colour]
    )
    if not len(places := places[((places >= 0) & (places < crop.sides[1:])).all(axis=1)]):
        return ()
    row, column = places[np.abs(places - middle(crop)).sum(axis=1).argmin()]
    return (_enlarged(frame, *_around(crop, (row, column), _CLOSE), "The black box, enlarged"),)


def numbered(frame: Frame, crop: Crop, values: Array, name: str, shown: Array | None) -> Inset:
    """The middle of the frame, with each node's value, or its rank if the values are long."""
    rows, columns = _around(crop, middle(crop), _NUMBERED)
    index = wrapped(crop.sides, rows, columns)
    part, among = (
        values[index] + np.uint8(0),
        np.ones((1, len(rows), len(columns)), bool) if shown is None else shown[index],
    )
    short = max(map(len, part[among].astype(str)), default=0) <= _MOST_DIGITS
    numbers = np.where(among, part.astype(str), "") if short else ranks(part, among)
    return _enlarged(
        frame,
        rows,
        columns,
        f"In the box: {name}{'' if short else ', ranked from the smallest'}",
        numbers,
    )


class Contest:
    """Follows the undecided node with the smallest key through one greedy step."""

    def __init__(self, crop: Crop, keys: Array, rivals: Array, name: str) -> None:
        places = np.flatnonzero(rivals)
        row, column = divmod(int(places[keys.reshape(-1)[places].argmin()]), crop.sides[2])
        self._rows, self._columns = _around(crop, (row, column), _NUMBERED)
        index = wrapped(crop.sides, self._rows, self._columns)
        self._ranks, self._name = ranks(keys[index], rivals[index]), name

    def inset(self, frame: Frame) -> Inset:
        title = f"In the box: the {self._name}s in this step, ranked from the smallest"
        return _enlarged(frame, self._rows, self._columns, title, self._ranks)


@functools.lru_cache(maxsize=1)
def _tiles_of(table: Table) -> tuple[Array, Array]:
    """The window's cells, and the tiles, in two dimensions."""
    inside = np.zeros(table.window, bool)
    inside[*np.transpose(table.window.cells())] = True
    return np.atleast_2d(inside), table.tiles.reshape(-1, *np.atleast_2d(inside).shape)


def lookup(table: Table, anchors: Array, crop: Crop, reach: int) -> tuple[Inset, ...]:
    """The window of the middle node as far as it has heard, a tile that fits that, and at last the output."""
    high, wide = (1, *table.window)[-2:]
    own = (high - 1) // 2, (wide - 1) // 2
    south, west = (centre - back for centre, back in zip(middle(crop), own, strict=True))
    if min(south, west) < 0 or south + high > crop.sides[1] or west + wide > crop.sides[2]:
        return ()
    y, x = np.indices((high, wide))
    inside, tiles = _tiles_of(table)
    known = inside & (abs(y - own[0]) + abs(x - own[1]) <= reach)
    seen = anchors[0, south : south + high, west : west + wide] != 0
    if not len(fitting := np.flatnonzero((tiles[:, known] == seen[known]).all(axis=1))):
        return ()  # a light cone that has gone wrong, and will be dropped
    scale, done = max(2, min(24, 120 // high, WIDTH // wide)), known.sum() == inside.sum()
    cells = paint_cells(
        inside.astype(np.uint8) + known,
        [palettes.WHITE, palettes.tint(palettes.SKY, 0.3), palettes.SKY],
    )
    plain = paint_cells(
        inside * (1 + (y + x) % 2), [palettes.WHITE, palettes.PALE, (224, 224, 224)]
    )
    cells[own], plain[own] = palettes.VERMILION, palettes.GREY
    window = Frame(cells[None], anchors=(seen & known)[None], regions=(y * wide + x)[None])
    tile = Frame(plain[None], anchors=tiles[fitting[:1]])
    source = Box(south, west, south + high, west + wide, palettes.INK)
    if not done:
        count = f"{len(fitting):,} of the table's {len(tiles):,} tiles still fit, such as"
        return Inset(
            "What the node in the box has heard of its window", window, scale, source
        ), Inset(count, tile, scale)
    labels = table.labels[fitting[0]].reshape(-1, 1, 1, 1)
    output = labelling_frame(table.problem, list(labels))
    said = ", ".join(
        names[label] for names, label in zip(table.problem.channel_labels, labels.flat, strict=True)
    )
    return (
        Inset("The anchors in the window of the node in the box", window, scale, source),
        Inset(f"are tile {fitting[0] + 1:,} of the table's {len(tiles):,},", tile, scale),
        Inset(
            "which orients its edges so:"
            if table.problem.directed
            else f"which has the output {said}",
            output,
            36,
        ),
    )


def _bit_table(
    values: list[int], width: int, marks: Array, colours: list[palettes.Colour]
) -> Frame:
    """A row for each value, from the top, under the bits' positions."""
    rows = [
        list(map(str, reversed(range(width)))),
        *(list(f"{value % (1 << width):0{width}b}") for value in values),
    ]
    cells = paint_cells(
        np.vstack([np.zeros(width, int), marks + 1]), [palettes.WHITE, palettes.PALE, *colours]
    )
    return Frame(cells[None, ::-1], numbers=np.array(rows)[None, ::-1])


def bits(before: Array, now: Array, crop: Crop, round_before: int) -> tuple[Inset, ...]:
    """One Cole–Vishkin step, for a few nodes of a row."""
    row, count = middle(crop)[0], min(_BIT_ROWS, crop.sides[2])
    start = (crop.sides[2] - count) // 2
    old, new = (list(map(int, values[0, row, start : start + count])) for values in (before, now))
    places = [((a ^ b) & -(a ^ b)).bit_length() - 1 for a, b in itertools.pairwise(old)]
    width = min(
        _MOST_BITS,
        max(1, min(max(old).bit_length(), _LEAST_BITS), *(place + 1 for place in places)),
    )
    differing = np.arange(width)[::-1] == np.array([*places, -1])[:, None]
    short = max(2, min(max(new).bit_length(), _MOST_BITS))
    parts = np.broadcast_to(1 + (np.arange(short) == short - 1), (count, short))
    low = "the low bits of " * (max(old).bit_length() > width)
    first = f"Round {round_before}: {low}the nodes in the box, west to east. Marked: the lowest bit unlike the next node's"
    scale = min(19, WIDTH // max(width, short))
    return (
        Inset(
            first,
            _bit_table(old, width, differing, [palettes.ORANGE]),
            scale,
            Box(row, start, row + 1, start + count, palettes.INK),
        ),
        Inset(
            "Now: that bit's position (blue), and then the bit",
            _bit_table(new, short, parts, [palettes.SKY, palettes.ORANGE]),
            scale,
        ),
    )


def overview(marks: Array, name: str, detail: Box) -> Inset:
    """`marks` shrunk to fit, with a box where the frame is."""
    step = -(-max(marks.shape) // WIDTH)
    padded = np.pad(marks, [(0, -side % step) for side in marks.shape])
    shrunk: Any = padded.reshape(len(padded) // step, step, -1, step).any(axis=(1, 3))
    box = Box(
        detail.south / step,
        detail.west / step,
        detail.north / step,
        detail.east / step,
        palettes.VERMILION,
    )
    frame = Frame(
        paint_cells(shrunk[None].astype(np.uint8), [palettes.BLANK, palettes.BLUE]), boxes=(box,)
    )
    title = f"{marks.shape[0]} × {marks.shape[1]} nodes from afar, with {name}. The box is the large picture"
    return Inset(title, frame, WIDTH // max(shrunk.shape))
