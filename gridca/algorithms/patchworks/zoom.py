"""A patchwork's run as a zoom: from the cut, through one rectangle's moves, to the labels."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from PIL import Image

from gridca.algorithms.anchors.planes import anchor_places
from gridca.algorithms.patchworks.constants import Constants
from gridca.algorithms.patchworks.cut_by_lists import cut_by_lists
from gridca.algorithms.patchworks.filling import place_on_sheet
from gridca.algorithms.patchworks.streets import Sheet
from gridca.engine import Changes, Node, Torus, Workbench
from gridca.pictures.films.animation import Animation
from gridca.pictures.frame import DOT_KEY, Frame, Key, paint_cells
from gridca.pictures.layout import Layout
from gridca.pictures.outcome import Outcome, final_frame, longest_legend
from gridca.pictures.stills import FrameDrawing, rasterise
from gridca.pictures.view import Crop, View, whole_figure
from gridca.support import palettes
from gridca.support.arrays import Array
from gridca.theory.upper_bounds.patchwork_proofs import Patchwork

_PIXELS = 640
_WIDEST = 80  # clearances; a wider view could not show the lines apart
_CLOSEST = 40, 32  # nodes, for node labels and for edge labels
_STEPS, _HOLD = 7, 6  # frames for each zoom, and for each stop

_STREET, _INSIDE = (200, 225, 242), (250, 250, 250)
_CUT_KEYS = (
    DOT_KEY,
    Key("edge", palettes.INK, "wall or level line"),
    Key("cell", _STREET, "street"),
)
_PATCH_COLOURS = [
    _INSIDE,
    *[(222, 222, 222)] * 2,
    palettes.GREY,
    *[palettes.ORANGE] * 4,
    *[palettes.SKY] * 4,
]
_PATCH_KEYS = (
    Key("cell", _INSIDE, "plain p × p"),
    Key("cell", _PATCH_COLOURS[1], "p × q"),
    Key("cell", palettes.GREY, "q × q"),
    Key("cell", palettes.ORANGE, "swap"),
    Key("cell", palettes.SKY, "long move"),
    DOT_KEY,
)


class Square(NamedTuple):
    """What a frame shows, by its south-west node. It may reach around the torus."""

    y: float
    x: float
    side: float


def _between(start: Square, end: Square) -> Iterator[Square]:
    """Each is smaller by the same factor."""
    for step in range(1, _STEPS + 1):
        side = start.side * (end.side / start.side) ** (step / _STEPS)
        share = (
            step / _STEPS
            if start.side == end.side
            else (start.side - side) / (start.side - end.side)
        )
        yield Square(*(a + share * (b - a) for a, b in zip(start, end, strict=True)))


def _borders(regions: Array) -> Array:
    """The pixels whose south or west neighbour is in another region."""
    return (np.diff(regions, axis=0, prepend=regions[:1]) != 0) | (
        np.diff(regions, axis=1, prepend=regions[:, :1]) != 0
    )


class _Zoom:
    """It works the cut out again from the run's anchors, and takes the labels from the run itself."""

    def __init__(
        self, torus: Torus, outcome: Outcome, patchwork: Patchwork, constants: Constants
    ) -> None:
        self._outcome, self._constants, self._shape = outcome, constants, torus.shape
        self._anchors, self._sheet = anchor_places(torus), Sheet(constants)
        rectangles = cut_by_lists(self._anchors, torus.shape, constants)
        assert rectangles is not None, "the run has found this cut"
        self._rectangles, self._origins = rectangles, self._sheet.origins(patchwork).reshape(-1, 3)

    def _survey(self, ys: Array, xs: Array) -> dict[str, Array]:
        """For the nodes of these rows and columns: the patch, whether in a street, and numbers for their regions."""
        half, (height, width) = self._constants.half_street, self._shape

        def place(node: Node) -> Changes:
            y, x = self._rectangles.bearings((node.y, node.x))
            street = (y.back < half) | (y.ahead <= half) | (x.back < half) | (x.ahead <= half)
            return {
                "place": place_on_sheet(self._sheet, y, x),
                "street": street,
                "up": y.back,
                "east": x.back,
            }

        grid = Torus((len(ys), len(xs)), backend="numpy")
        y, x = np.meshgrid(ys, xs, indexing="ij")
        grid["y"], grid["x"] = (y % height).astype(np.uint32), (x % width).astype(np.uint32)
        for name in ("place", "street", "up", "east"):
            grid.add(name, np.uint32)
        Workbench(grid).inspect(place)
        patch, up, east = np.moveaxis(self._origins[grid["place"]], -1, 0)
        return {
            "patch": patch,
            "street": grid["street"],
            "patches": ((y - up) << 32) + x - east,
            "rectangles": ((y - grid["up"]) << 32) + x - grid["east"],
        }

    def _mark_anchors(self, pixels: Array, square: Square) -> None:
        scale = _PIXELS / square.side
        places = ((self._anchors - np.array(square[:2]) + 0.5) % self._shape * scale).astype(int)
        radius = int(np.clip(self._constants.clearance * scale / 6, 2, 7))
        for dy, dx in (
            np.argwhere(np.hypot(*np.ogrid[-radius : radius + 1, -radius : radius + 1]) <= radius)
            - radius
        ):
            dots = places + np.array([dy, dx])
            pixels[*dots[((dots >= 0) & (dots < _PIXELS)).all(axis=1)].T] = palettes.INK

    def _note(self, square: Square) -> str:
        (height, width), side = self._shape, round(square.side)
        whole = side == height == width
        return f"{height} × {width} torus" + ("" if whole else f", {side} × {side} nodes of it")

    def map(self, square: Square, patches: bool, explanation: str) -> Frame:
        steps = (np.arange(_PIXELS) + 0.5) * square.side / _PIXELS
        (ys, rows), (xs, columns) = (
            np.unique(np.floor(at + steps).astype(np.int64), return_inverse=True)
            for at in square[:2]
        )
        found = {
            name: values[np.ix_(rows, columns)] for name, values in self._survey(ys, xs).items()
        }
        pixels = (
            paint_cells(found["patch"], _PATCH_COLOURS)
            if patches
            else paint_cells(found["street"], [_INSIDE, _STREET])
        )
        if patches and self._constants.cut.p * _PIXELS / square.side >= 5:
            outlines = _borders(found["patches"])
            pixels[outlines] = pixels[outlines] * 0.75
        lines = _borders(found["rectangles"])
        if self._constants.clearance * _PIXELS / square.side >= 30:
            lines[:-1] |= lines[1:].copy()
            lines[:, :-1] |= lines[:, 1:].copy()
        pixels[lines] = palettes.INK
        self._mark_anchors(pixels, square)
        legend, stage = (_PATCH_KEYS, "patches") if patches else (_CUT_KEYS, "cut")
        return Frame(
            pixels[None],
            legend=legend,
            stage=stage,
            caption=stage,
            story=explanation,
            note=self._note(square),
        )

    def labels(self, square: Square, outlined: bool, caption: str, explanation: str) -> Frame:
        ranges = tuple(range(int(at), int(at + square.side)) for at in square[:2])
        crop, edges = (
            Crop(self._shape, ranges, _PIXELS // int(square.side)),
            self._outcome.presentation.has_edge_labels,
        )
        frame = final_frame(self._outcome, crop, View(anchors=False))
        regions = self._survey(*map(np.array, ranges))["patches"][None] if outlined else None
        drawing = FrameDrawing(replace(frame, regions=regions), Layout(crop, [], edges, bare=True))
        side, image = crop.scale * len(ranges[0]), rasterise(drawing)
        image = image.resize(
            (_PIXELS, _PIXELS),
            Image.Resampling.NEAREST,
            (0, image.height - side, side, image.height),
        )
        pixels = np.asarray(image)[None, ::-1]
        return Frame(
            pixels,
            legend=frame.legend,
            stage="output",
            caption=caption,
            story=explanation,
            note=crop.describe(),
        )

    def stops(self) -> tuple[Square, Square, Square]:
        """The cut, a small rectangle near its middle that needs moves, and the south-west of that."""
        y, x, constants = self._rectangles.y, self._rectangles.x, self._constants
        widest = min(*self._shape, _WIDEST * constants.clearance)
        closest = min(*self._shape, _CLOSEST[self._outcome.presentation.has_edge_labels])
        away = np.hypot(y.start + y.length / 2 - widest / 2, x.start + x.length / 2 - widest / 2)
        p, q, _ = constants.cut
        no_swaps = (x.length % p == 0) | (x.line_back[:, 0] % q == 0)  # in its southern street
        dull = 2 * no_swaps + (y.length % p == 0)
        best = np.argmin(away + np.maximum(y.length, x.length) + dull * constants.spacing)
        south, west, high, wide = (
            int(values[best]) for values in (y.start, x.start, y.length, x.length)
        )
        side = max(high, wide) + 2 * constants.half_street
        corner = (
            south + (constants.half_street - closest) // 2,
            west + constants.half_street - closest // 3,
        )
        low, left = (
            min(max(at, 0), length - closest)
            for at, length in zip(corner, self._shape, strict=True)
        )
        rectangle = Square(south + (high - side) / 2, west + (wide - side) / 2, side)
        return Square(0, 0, widest), rectangle, Square(low, left, closest)

    def frames(self) -> Iterator[Frame]:
        cut, rectangle, close = self.stops()
        caption = "Walls and level lines from the anchors cut the torus into rectangles, none of them large."
        yield from [self.map(cut, False, caption)] * _HOLD
        yield from (self.map(square, False, caption) for square in _between(cut, rectangle))
        yield from [
            self.map(
                rectangle,
                True,
                (
                    "Plain patches fill each rectangle. Along its sides, moves shift their seams until they meet the "
                    "next one's."
                ),
            )
        ] * _HOLD
        caption = "Two patches fit wherever their seams line up, and here they all do."
        yield from (self.map(square, True, caption) for square in _between(rectangle, close))
        yield from [self.map(close, True, caption)] * (_HOLD // 2)
        yield from [
            self.labels(close, True, "output", "Each node copies its labels from its patch.")
        ] * _HOLD
        yield self.labels(close, False, self._outcome.caption, self._outcome.explanation)


def write_zoom(
    animation: Animation,
    view: View,
    torus: Torus,
    outcome: Outcome,
    patchwork: Patchwork,
    constants: Constants,
) -> None:
    crop = whole_figure((_PIXELS, _PIXELS), 1)
    legends = [_CUT_KEYS, _PATCH_KEYS, longest_legend(outcome.problem)]
    layout = Layout(crop, legends, False, view.bare or animation._is_page, explanation=2)
    with animation._writing(layout, view) as write:
        for number, frame in enumerate(_Zoom(torus, outcome, patchwork, constants).frames()):
            write(number, replace(frame, title=outcome.presentation.title))
