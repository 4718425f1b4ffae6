"""Painting one grid of nodes, with north up. Its top left corner is at the pixel x, y."""

import numpy as np

from gridca.pictures.frame import Box, Frame
from gridca.pictures.raster_canvas import Canvas, Shape, circle, turned
from gridca.support.arrays import Array
from gridca.support.palettes import ALARM, INK, MUTED, WHITE, Colour, is_dark


def _bar(length: float, width: float, degrees: float) -> Shape:
    return turned([(-length, -width), (length, -width), (length, width), (-length, width)], degrees)


def _arrow(size: float, degrees: float) -> Shape:
    half = [(-0.36, 0.045), (0.04, 0.045), (0.04, 0.19)]
    return turned(
        [(size * x, size * y) for x, y in (*half, (0.38, 0), *((x, -y) for x, y in half[::-1]))],
        degrees,
    )


def _cross(size: float, width: float) -> Shape:
    arm = [(width, -width), (size, -width), (size, width)]
    return tuple(point for degrees in (45, 135, 225, 315) for point in turned(arm, degrees))


_MARKS: dict[str, list[tuple[Shape, Colour | None]]] = {
    "": [],
    "cell": [(_bar(0.5, 0.5, 0), MUTED), (_bar(0.445, 0.445, 0), None)],
    "edge": [(_bar(0.5, 0.14, 0), None)],
    "arrow": [(_arrow(1.3, 0), None)],
    "back-arrow": [(_arrow(1.3, 180), None)],
    "dot": [(circle(0.36), WHITE), (circle(0.26), None)],
    "violation": [(_cross(0.56, 0.17), WHITE), (_cross(0.5, 0.1), None)],
}


def paint_mark(
    canvas: Canvas, x: int, y: int, scale: int, at: Array, mark: str, colour: Colour
) -> None:
    for shape, fixed in _MARKS[mark]:
        canvas.stamp(x, y, scale, at, shape, fixed or colour)


def paint_panel(canvas: Canvas, frame: Frame, panel: int, x: int, y: int, scale: int) -> None:
    marks = [
        (at[panel, ::-1], name, colour)
        for at, name, colour in (
            (frame.dots, "dot", INK),
            (frame.violations, "violation", ALARM),
        )
        if at is not None
    ]
    if frame.cells is not None:
        cells = frame.cells[panel, ::-1].copy()
        for at, _, colour in marks if scale < 6 else ():  # too small for a mark
            cells[at] = colour
        canvas.cells(x, y, scale, cells)
    if frame.regions is not None and scale >= 4:
        regions, half = frame.regions[panel, ::-1], scale // 2
        canvas.stamp(
            x + half, y, scale, regions[:, 1:] != regions[:, :-1], _bar(0.5, 0.6 / scale, 90), INK
        )
        canvas.stamp(
            x, y + half, scale, regions[1:] != regions[:-1], _bar(0.5, 0.6 / scale, 0), INK
        )
    for bit, (dy, dx) in enumerate(
        [(1, 1), (1, -1), (-1, -1), (-1, 1)] if frame.arcs is not None else []
    ):
        assert frame.arcs is not None
        at = frame.arcs[panel, ::-1] >> bit & 1 != 0
        at = at[
            int(dy > 0) : len(at) - (dy < 0), int(dx < 0) : at.shape[1] - (dx > 0)
        ]  # those within the picture
        canvas.stamp(x + scale // 2, y + scale // 2, scale, at, _arrow(1.6, 45 + 90 * bit), INK)
    if frame.edges is not None:
        _edges(canvas, frame, frame.edges[panel, ::-1], x, y, scale)
    for box in frame.boxes:
        paint_box(canvas, box, frame.sides, x, y, scale)
    if frame.bold and frame.dots is not None and scale < 6:
        _bold_dots(canvas, frame.dots[panel, ::-1], x, y, scale)
    for at, name, colour in marks if scale >= 6 else ():
        if name == "dot" and frame.numbers is not None:  # a ring leaves the number readable
            ring = (*circle(0.48), circle(0.48)[0], circle(0.42)[0], *circle(0.42)[::-1])
            canvas.stamp(x, y, scale, at, ring, colour)
        elif name == "dot" and frame.edges is not None:
            canvas.stamp(x, y, scale, at, circle(0.2), colour)
        else:
            paint_mark(canvas, x, y, scale, at, name, colour)
    if frame.numbers is not None:
        _numbers(canvas, frame, panel, x, y, scale)


def _edges(canvas: Canvas, frame: Frame, edges: Array, x: int, y: int, scale: int) -> None:
    half = scale // 2
    size = 1.0 if frame.numbers is None else 0.5
    for axis, (left, top, degrees) in enumerate(
        [(x + half, y, 0), (x, y - half, 90), (x + half, y - half, 45)][: edges.shape[-1]]
    ):
        for label in np.unique(edges[..., axis]).tolist():
            if not 0 <= label < len(frame.edge_colours):
                continue
            faint = len(frame.edge_colours) == 2 and label == 0
            if frame.directed:
                shape = _arrow(size * (0.8 if axis == 2 else 1), degrees + 180 * (label == 0))
            else:
                shape = _bar(0.5 * size, 0.04 if faint else 0.1, degrees)
            if axis == 2:  # an edge to the next slice is a stub from its node
                shape = tuple((0.3 + 0.6 * (u - 0.5), 0.7 + 0.6 * (v - 0.5)) for u, v in shape)
            at = edges[..., axis] == label
            if frame.cells is not None and not frame.directed and axis < 2:
                canvas.stamp(
                    left, top, scale, at, _bar(0.3, 0.08 if faint else 0.15, degrees), WHITE
                )
                shape = _bar(0.26, 0.04 if faint else 0.1, degrees)
            canvas.stamp(left, top, scale, at, shape, frame.edge_colours[label])
    if frame.numbers is None:
        canvas.stamp(x, y, scale, edges.max(axis=-1) >= 0, circle(0.13), MUTED)


def paint_box(
    canvas: Canvas, box: Box, sides: tuple[int, ...], x: int, y: int, scale: int, pixels: int = 2
) -> None:
    """As much of it as lies within the panel."""
    high, wide, half = sides[1] * scale, sides[2] * scale, pixels / 2
    left, right, top, bottom = (
        box.west * scale,
        box.east * scale,
        high - box.north * scale,
        high - box.south * scale,
    )
    for x0, y0, x1, y1 in (
        (left, top, right, top),
        (left, bottom, right, bottom),
        (left, top, left, bottom),
        (right, top, right, bottom),
    ):
        x0, y0, x1, y1 = (
            max(x0 - half, 0),
            max(y0 - half, 0),
            min(x1 + half, wide),
            min(y1 + half, high),
        )
        if x0 < x1 and y0 < y1:
            canvas.fill(x + int(x0), y + int(y0), x + int(x1), y + int(y1), box.colour)


def _bold_dots(canvas: Canvas, at: Array, x: int, y: int, scale: int) -> None:
    size = max(scale, 7 if at.sum() * 1500 < at.size * scale**2 else 3)
    for top, left in np.clip(
        np.argwhere(at) * scale + (scale - size) // 2,
        0,
        np.maximum(np.array(at.shape) * scale - size, 0),
    ).tolist():
        canvas.fill(x + left, y + top, x + left + size, y + top + size, INK)


def _numbers(canvas: Canvas, frame: Frame, panel: int, x: int, y: int, scale: int) -> None:
    assert frame.numbers is not None
    numbers = frame.numbers[panel, ::-1]
    usual = min(4, max(map(len, numbers.flat)))  # short numbers share one size
    for (row, column), text in np.ndenumerate(numbers):
        digits = max(len(text), usual, 1)
        per_line = digits if digits <= 5 else -(-digits // (2 if digits <= 12 else 3))
        size = max(
            5,
            int(
                scale
                * min(
                    0.6 if scale < 24 else 0.45, (1.15 if frame.edges is None else 0.75) / per_line
                )
            ),
        )
        dark = frame.cells is not None and is_dark(frame.cells[panel, -1 - row, column])
        lines = [text[start : start + per_line] for start in range(0, len(text), per_line)]
        for i, line in enumerate(lines):
            middle = y + (row + 0.5) * scale + (i - (len(lines) - 1) / 2) * (size + 1)
            canvas.text(
                x + (column + 0.5) * scale, middle, line, size, WHITE if dark else INK, "center"
            )
