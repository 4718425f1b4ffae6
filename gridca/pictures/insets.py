"""Small pictures beside a frame, which show what one node sees."""

from typing import Any

import numpy as np

from gridca.pictures.frame import (
    Box,
    Frame,
    Inset,
    as_numbers,
    paint_cells,
    ranks,
    wrapped,
)
from gridca.pictures.view import Crop
from gridca.support import palettes
from gridca.support.arrays import Array

WIDTH = 190  # pixels
NUMBERED_SIDE = 7  # nodes, in an inset with a number on each
_CLOSE = 23  # nodes a side, in a close-up
_MOST_DIGITS = 4

Place = tuple[int, int]  # a row and a column of a frame


def suit(crop: Crop) -> bool:
    """Whether a picture can have insets: it must show adjacent nodes of a cycle or a plane."""
    return len(crop.shape) <= 2 and all(nodes.step == 1 for nodes in crop.ranges)


def middle(crop: Crop) -> Place:
    return crop.sides[1] // 2, crop.sides[2] // 2


def around(crop: Crop, at: Place, side: int) -> tuple[Array, Array]:
    """The rows and the columns of a square about a place.

    They go on around the torus, but stop at the edge of a picture that shows only a part of it.
    """
    lines = []
    for centre, count, whole in zip(at, crop.sides[1:], (1, *crop.shape)[-2:], strict=True):
        length = min(side, count)
        start = centre - length // 2
        lines.append(
            np.arange(length)
            + (start if count == whole > length else min(max(start, 0), count - length))
        )
    return lines[0], lines[1]


def enlarged(
    frame: Frame, rows: Array, columns: Array, title: str, numbers: Array | None = None
) -> Inset:
    """An inset of these rows and columns of the frame, perhaps with other numbers on them."""
    part = frame.part(
        rows,
        columns,
        bold=False,
        violations=None,
        **({} if numbers is None else {"numbers": numbers}),
    )
    scale = min(
        WIDTH // NUMBERED_SIDE, WIDTH // (max(len(rows), len(columns)) + (frame.edges is not None))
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
    return (enlarged(frame, *around(crop, (row, column), _CLOSE), "The black box, enlarged"),)


def numbered(frame: Frame, crop: Crop, values: Array, name: str, shown: Array | None) -> Inset:
    """The middle of the frame, with each node's value, or its rank if the values are long."""
    rows, columns = around(crop, middle(crop), NUMBERED_SIDE)
    index = wrapped(crop.sides, rows, columns)
    part, among = (
        as_numbers(values[index]),
        np.ones((1, len(rows), len(columns)), bool) if shown is None else shown[index],
    )
    short = max(map(len, part[among].astype(str)), default=0) <= _MOST_DIGITS
    numbers = np.where(among, part.astype(str), "") if short else ranks(part, among)
    return enlarged(
        frame,
        rows,
        columns,
        f"In the box: {name}{'' if short else ', ranked from the smallest'}",
        numbers,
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
