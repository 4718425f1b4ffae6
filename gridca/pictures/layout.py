"""Where the parts of a frame go: the words, the panels, the insets beside them and the legend."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gridca.pictures import insets
from gridca.pictures.frame import Frame, Key
from gridca.pictures.panels import paint_box, paint_mark, paint_panel
from gridca.pictures.raster_canvas import Canvas, font
from gridca.pictures.view import Crop, panel_columns
from gridca.support.palettes import INK, MUTED, WHITE
from gridca.support.text import printable

_MARGIN, _HEADER, _LINE, _KEY, _TEXT = 20, 66, 24, 18, 14
_STORY, _EXPLANATION_LINE, _SMALL, _SMALL_LINE = 15, 20, 13, 17
_LEAST_WIDTH = 600
_ASIDE_HEIGHT = 440  # the tallest insets fit
_ONE = np.ones((1, 1), bool)


def _shortened(text: str, size: int, width: float) -> str:
    text = printable(" ".join(text.split()))[:200]
    while len(text) > 1 and font(size).getlength(text) > width:
        text = text[:-2] + "…"
    return text


def _wrapped(text: str, size: int, width: float, most: int) -> list[str]:
    lines: list[str] = []
    for word in text[:1000].split():
        if lines and (len(lines) == most or font(size).getlength(f"{lines[-1]} {word}") <= width):
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return [_shortened(line, size, width) for line in lines]


@dataclass(frozen=True)
class Aside:
    """A frame's insets, one under another."""

    frame: Frame
    left: int = 0
    top: int = 0
    width = insets.WIDTH + 4

    def _placed(self) -> Iterator[tuple[int, list[str], int]]:
        """For each: where its words start, those words, and where its picture ends."""
        y = self.top
        for inset in self.frame.insets:
            lines = _wrapped(inset.title, _SMALL, self.width, 5)
            overhang = (inset.scale + 1) // 2 * (inset.frame.edges is not None)
            end = y + len(lines) * _SMALL_LINE + 4 + overhang + inset.frame.sides[1] * inset.scale
            yield y, lines, end
            y = end + 12

    @property
    def height(self) -> int:
        return max(end for _, _, end in self._placed()) - self.top

    def paint(self, canvas: Canvas) -> None:
        for inset, (y, lines, end) in zip(self.frame.insets, self._placed(), strict=True):
            for i, line in enumerate(lines):
                canvas.text(self.left, y + (i + 0.5) * _SMALL_LINE, line, _SMALL, INK)
            paint_panel(
                canvas,
                inset.frame,
                0,
                self.left,
                end - inset.frame.sides[1] * inset.scale,
                inset.scale,
            )


class Layout:
    """One layout serves all frames of an animation, so it takes every legend that they may have.

    It has room for `explanation`, which is a text or a number of lines. With `aside` it has room
    for insets, unless it is bare; it then only marks what they are about.
    """

    def __init__(
        self,
        crop: Crop,
        legends: Sequence[Sequence[Key]],
        edges: bool,
        bare: bool,
        rows: int | None = None,
        least_lines: int = 1,
        explanation: str | int = 0,
        aside: bool = False,
    ) -> None:
        self.crop, self.bare, self.scale, self.aside = crop, bare, crop.scale, aside
        panels, self.rows, self.columns = crop.sides
        self.rows = rows or self.rows
        # Edges reach half a node past the east and north sides.
        self._overhang = overhang = (self.scale + 1) // 2 if edges else 0
        across, label = panel_columns(panels), _LINE if len(crop.shape) > 2 and not bare else 0
        gap = 12 if panels > 1 else 0
        wide, high = (
            self.columns * self.scale + overhang + gap,
            self.rows * self.scale + overhang + gap + label,
        )
        self.width, self.height = across * wide - gap, -(-panels // across) * high - gap
        left = self._top = 0
        if not bare:
            self._aside_left = self.width + 2 * _MARGIN
            self.width = max(self._aside_left + aside * (Aside.width + _MARGIN), _LEAST_WIDTH)
            self._explanation_lines = (
                explanation
                if isinstance(explanation, int)
                else len(self._explanation(explanation, 4))
            )
            left, self._top = _MARGIN, _HEADER + self._explanation_lines * _EXPLANATION_LINE
            self._legend_top = self._top + max(self.height, aside * _ASIDE_HEIGHT) + 22
            self._legend_depth = max(
                [
                    _LINE * (least_lines - 1),
                    *(y for keys in legends for _, y, _ in self._placed(keys)),
                ]
            )
            self.height = self._legend_top + self._legend_depth + 22
        self.origins = [
            (left + i % across * wide, self._top + i // across * high + overhang + label)
            for i in range(panels)
        ]

    def _explanation(self, text: str, most: int) -> list[str]:
        return _wrapped(text, _STORY, self.width - 2 * _MARGIN, most) if most else []

    def _placed(self, legend: Sequence[Key]) -> Iterator[tuple[int, int, Key]]:
        x, y = _MARGIN, 0
        for key in legend:
            text = _shortened(key.text, _TEXT, 420)
            width = (_KEY + 6) * bool(key.mark) + int(font(_TEXT).getlength(text))
            if x > _MARGIN and x + width > self.width - _MARGIN:
                x, y = _MARGIN, y + _LINE
            yield x, y, key._replace(text=text)
            x += width + 16

    def _fitting(self, legend: Sequence[Key]) -> list[tuple[int, int, Key]]:
        shown, count = list(legend), len(legend)
        while (placed := list(self._placed(shown))) and placed[-1][1] > self._legend_depth:
            count -= 1
            shown = [*legend[:count], Key("", WHITE, f"and {len(legend) - count} more")]
        return placed

    def places(self, frame: Frame) -> tuple[list[tuple[int, int]], int]:
        """Each panel's top left corner, and the scale."""
        if frame.crop is None or frame.crop == self.crop:
            return self.origins, self.scale
        (x, y), scale = self.origins[0], frame.crop.scale
        return [(x, y + (scale + 1) // 2)], scale

    def paint(self, canvas: Canvas, frame: Frame) -> None:
        origins, scale = self.places(frame)
        for panel, (x, y) in enumerate(origins):
            paint_panel(canvas, frame, panel, x, y, scale)
        for box in [inset.source for inset in frame.insets if inset.source and self.aside]:
            _, high, wide = frame.sides
            for dy, dx in itertools.product(
                (-high, 0, high), (-wide, 0, wide)
            ):  # it may reach around the torus
                if (
                    box.south + dy < high
                    and box.north + dy > 0
                    and box.west + dx < wide
                    and box.east + dx > 0
                ):
                    paint_box(
                        canvas,
                        box.moved(dy, dx)._replace(colour=WHITE),
                        frame.sides,
                        *origins[0],
                        scale,
                        4,
                    )
                    paint_box(canvas, box.moved(dy, dx), frame.sides, *origins[0], scale)
        if not self.bare:
            self._words(canvas, frame)
            if self.aside:
                Aside(frame, self._aside_left, self._top).paint(canvas)

    def _words(self, canvas: Canvas, frame: Frame) -> None:
        room = self.width - 2 * _MARGIN
        title = _shortened(frame.title, 20, room / 2)
        canvas.text(_MARGIN, 22, title, 20, INK)
        note = _shortened(frame.note, _SMALL, room - font(20).getlength(title) - 16)
        canvas.text(self.width - _MARGIN, 24, note, _SMALL, MUTED, "right")
        canvas.text(
            _MARGIN,
            48,
            _shortened(frame.caption, _STORY, room),
            _STORY,
            MUTED if frame.story else INK,
        )
        for i, line in enumerate(self._explanation(frame.story, self._explanation_lines), 1):
            canvas.text(_MARGIN, 48 + i * _EXPLANATION_LINE, line, _STORY, INK)
        if len(self.crop.shape) > 2:
            for (x, y), index in zip(
                self.origins, itertools.product(*self.crop.ranges[:-2]), strict=True
            ):
                name = f"z = {index[0]}" if len(index) == 1 else f"slice {list(index)}"
                canvas.text(x, y - self._overhang - _LINE // 2, name, _SMALL, MUTED)
        for x, y, key in self._fitting(frame.legend):
            paint_mark(
                canvas, x, self._legend_top + y - _KEY // 2, _KEY, _ONE, key.mark, key.colour
            )
            canvas.text(x + (_KEY + 6) * bool(key.mark), self._legend_top + y, key.text, _TEXT, INK)
