"""The twelve patches of a patchwork, each with the words along its sides."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gridca.pictures.frame import DOT_KEY, Frame, labelling_frame
from gridca.pictures.layout import Layout
from gridca.pictures.raster_canvas import Canvas
from gridca.pictures.stills import FrameDrawing, Picture
from gridca.pictures.view import View, whole_figure
from gridca.support import palettes
from gridca.support.arrays import Array
from gridca.theory.upper_bounds.patchwork import side_words
from gridca.theory.upper_bounds.patchwork_proofs import Patchwork

Letter = tuple[float, float, str]  # at y and x, in nodes

_SHELVES = (
    (0, 1, 2, 3),
    (4, 6),
    (8,),
    (10,),
)  # the plain patches and the level moves, from the top
_UPRIGHT = (5, 7, 9, 11)  # these stand beside them
_LETTER_PIXELS = 14


class _Lettered(FrameDrawing):
    def __init__(self, frame: Frame, layout: Layout, letters: list[Letter]) -> None:
        super().__init__(frame, layout)
        self._letters = letters

    def paint(self, canvas: Canvas) -> None:
        super().paint(canvas)
        (left, top), scale = self.layout.origins[0], self.layout.scale
        for y, x, letter in self._letters:
            at = left + x * scale, top + (self.layout.rows - y) * scale
            canvas.text(*at, letter, min(_LETTER_PIXELS, 2 * scale), palettes.INK, "center")


def _arranged(
    patches: list[Array], border: int
) -> tuple[dict[int, tuple[int, int]], tuple[int, int]]:
    """Each patch's south-west node, and the size of the whole."""
    tops: dict[int, tuple[int, int]] = {}
    depth = right = 0
    for shelf in _SHELVES:
        *lefts, end = itertools.accumulate(
            (patches[i].shape[1] + 2 * border for i in shelf), initial=0
        )
        tops |= {i: (depth, left) for i, left in zip(shelf, lefts, strict=True)}
        depth, right = depth + max(len(patches[i]) for i in shelf) + 2 * border, max(right, end)
    for i in _UPRIGHT:
        tops[i] = 0, right
        depth, right = (
            max(depth, len(patches[i]) + 2 * border),
            right + patches[i].shape[1] + 2 * border,
        )
    places = {
        i: (depth - top - border - len(patches[i]), left + border)
        for i, (top, left) in tops.items()
    }
    return places, (depth, right)


def _strips(word: list[int]) -> Iterator[tuple[int, int]]:
    """The start and length of each."""
    return zip(itertools.accumulate(word, initial=0), word, strict=False)


def draw_patches(patchwork: Patchwork, view: View) -> Picture:
    """The margins, which the next patches repeat, are drawn too."""
    problem, (p, q, repeats), patches = patchwork.problem, patchwork.cut, patchwork.patches
    border = 2 if p * q <= 42 else 4
    places, shape = _arranged(patches, border)
    scale = view.scale or max(16 if problem.has_edges else 5, min(24, 960 // shape[1]))
    crop = whole_figure(shape, scale)
    labels = np.zeros((1, *shape, len(problem.sizes)), problem.label_dtype)
    owners, corners, letters = np.zeros((1, *shape), int), np.zeros((1, *shape), bool), []
    names, gap = {p: "p", q: "q"}, 0.7 * _LETTER_PIXELS / scale
    far = gap + 0.5 * problem.has_edges  # edges stick out to the north and east
    for number, (patch, (south, north, west, east)) in enumerate(
        zip(patches, side_words(patchwork.cut), strict=True)
    ):
        (y, x), (high, wide) = places[number], patch.shape[:2]
        labels[0, y : y + high, x : x + wide], owners[0, y : y + high, x : x + wide] = (
            patch,
            number + 1,
        )
        corners[0, y + sum(west), x + sum(south)] = True
        for word, row, beside in ((south, y, y - gap), (north, y + sum(west), y + high + far)):
            for start, length in _strips(word):
                corners[0, row, x + start] = True
                letters.append((beside, x + start + (length + 1) / 2, names[length]))
        for word, column, beside in ((west, x, x - gap), (east, x + sum(south), x + wide + far)):
            for start, length in _strips(word):
                corners[0, y + start, column] = True
                letters.append((y + start + (length + 1) / 2, beside, names[length]))
    frame = labelling_frame(problem, list(np.moveaxis(labels, -1, 0)))
    cells = np.full((1, *shape, 3), palettes.PALE, np.uint8) if frame.cells is None else frame.cells
    cells[owners == 0] = palettes.WHITE
    if frame.edges is not None:
        frame.edges[owners == 0] = -1
    frame = replace(
        frame,
        cells=cells,
        regions=None if problem.has_edges else owners,
        dots=corners,
        legend=(*frame.legend, DOT_KEY._replace(text="a strip starts")),
        title=problem.name,
        caption="twelve patches: two fit together where their sides have the same word",
        note=f"p = {p}, q = {q}, r = {repeats}",
    )
    layout = Layout(crop, [frame.legend], problem.has_edges, view.bare)
    return Picture(_Lettered(frame, layout, letters))
