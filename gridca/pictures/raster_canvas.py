"""Surfaces to paint on. Coordinates are pixels from the top left, and shapes lie in the unit square."""

import functools
import importlib.util
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Protocol

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from gridca.support.arrays import Array
from gridca.support.palettes import Colour

Shape = tuple[tuple[float, float], ...]


class Canvas(Protocol):
    def cells(self, x: int, y: int, scale: int, colours: Array) -> None:
        """Squares of side `scale` from an array [row, column, rgb]."""

    def stamp(self, x: int, y: int, scale: int, at: Array, shape: Shape, colour: Colour) -> None:
        """Fill the shape in each square where the array `at` is true."""

    def fill(self, left: int, top: int, right: int, bottom: int, colour: Colour) -> None:
        """A rectangle."""

    def text(
        self, x: float, y: float, text: str, size: int, colour: Colour, align: str = "left"
    ) -> None:
        """One line, with its vertical middle at y. `align` is left, center or right."""


def circle(radius: float) -> Shape:
    return tuple(
        (0.5 + radius * math.cos(i * math.pi / 12), 0.5 + radius * math.sin(i * math.pi / 12))
        for i in range(24)
    )


def turned(points: Sequence[tuple[float, float]], degrees: float) -> Shape:
    """Points given around the square's middle, turned anticlockwise."""
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    return tuple((0.5 + x * cos - y * sin, 0.5 - x * sin - y * cos) for x, y in points)


@functools.cache
def font(size: int) -> ImageFont.FreeTypeFont:
    # Matplotlib's font, without the second that importing it takes.
    spec = importlib.util.find_spec("matplotlib")
    assert spec is not None and spec.origin is not None
    return ImageFont.truetype(
        str(Path(spec.origin).parent / "mpl-data/fonts/ttf/DejaVuSans.ttf"), size
    )


@functools.lru_cache(maxsize=256)
def _coverage(shape: Shape, scale: int) -> Array:
    mask = Image.new("L", (8 * scale, 8 * scale))
    ImageDraw.Draw(mask).polygon(
        [(8 * scale * x - 0.5, 8 * scale * y - 0.5) for x, y in shape], 255
    )
    # Few levels of smoothing keep the colours within a GIF's palette.
    return (np.asarray(mask.reduce(8), np.uint16)[:, :, None] + 32) // 64


class RasterCanvas:
    def __init__(self, width: int, height: int) -> None:
        self._pixels = np.full((height, width, 3), 255, np.uint8)
        self._texts: list[tuple[float, float, str, int, Colour, str]] = []

    def _squares(self, x: int, y: int, scale: int, rows: int, columns: int) -> Array:
        area = self._pixels[y : y + rows * scale, x : x + columns * scale]
        return area.reshape(rows, scale, columns, scale, 3).transpose(0, 2, 1, 3, 4)

    def cells(self, x: int, y: int, scale: int, colours: Array) -> None:
        rows, columns = colours.shape[:2]
        self._pixels[y : y + rows * scale, x : x + columns * scale] = colours.repeat(
            scale, 1
        ).repeat(scale, 0)

    def stamp(self, x: int, y: int, scale: int, at: Array, shape: Shape, colour: Colour) -> None:
        squares, cover = self._squares(x, y, scale, *at.shape), _coverage(shape, scale)
        squares[at] = (squares[at] * (4 - cover) + np.array(colour, np.uint16) * cover) // 4

    def fill(self, left: int, top: int, right: int, bottom: int, colour: Colour) -> None:
        self._pixels[top:bottom, left:right] = colour

    def text(
        self, x: float, y: float, text: str, size: int, colour: Colour, align: str = "left"
    ) -> None:
        self._texts.append(
            (x, y, text, size, colour, {"left": "lm", "center": "mm", "right": "rm"}[align])
        )

    def image(self) -> Image.Image:
        image = Image.fromarray(self._pixels)
        draw = ImageDraw.Draw(image)
        for x, y, text, size, colour, anchor in self._texts:
            draw.text((x, y), text, colour, font(size), anchor)
        return image
