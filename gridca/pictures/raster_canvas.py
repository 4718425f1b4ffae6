"""A canvas of pixels, through NumPy and Pillow."""

import functools
import importlib.util
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from gridca.pictures.canvas import Alignment, Shape
from gridca.support.arrays import Array
from gridca.support.palettes import Colour

# A shape is drawn so many times too large and then shrunk, which smooths its outline.
_OVERSAMPLING = 8
# A shape covers a pixel by 0 to 4 quarters. So few levels keep the colours within a GIF's palette.
_FULL_COVERAGE = 4

# Pillow's codes for the point of a text that is placed.
_PILLOW_ALIGNMENTS = {"left": "lm", "center": "mm", "right": "rm"}


@functools.cache
def font(size: int) -> ImageFont.FreeTypeFont:
    """Matplotlib's font, found without the second that importing Matplotlib takes."""
    spec = importlib.util.find_spec("matplotlib")
    assert spec is not None and spec.origin is not None
    path = Path(spec.origin).parent / "mpl-data/fonts/ttf/DejaVuSans.ttf"
    return ImageFont.truetype(str(path), size)


@functools.lru_cache(maxsize=256)
def _coverage(shape: Shape, scale: int) -> Array:
    """How much of each pixel of a square the shape covers, as an array [row, column, 1]."""
    side = _OVERSAMPLING * scale
    mask = Image.new("L", (side, side))
    ImageDraw.Draw(mask).polygon([(side * x - 0.5, side * y - 0.5) for x, y in shape], 255)
    greys = np.asarray(mask.reduce(_OVERSAMPLING), np.uint16)[:, :, None]
    greys_per_level = 256 // _FULL_COVERAGE
    return (greys + greys_per_level // 2) // greys_per_level


class _Text(NamedTuple):
    position: tuple[float, float]
    text: str
    size: int
    colour: Colour
    align: Alignment


class RasterCanvas:
    """A `Canvas` that becomes an image. Its texts are drawn last, over all else."""

    def __init__(self, width: int, height: int) -> None:
        self._pixels = np.full((height, width, 3), 255, np.uint8)
        self._texts: list[_Text] = []

    def _area(self, x: int, y: int, scale: int, rows: int, columns: int) -> Array:
        """A view of the pixels of so many squares."""
        return self._pixels[y : y + rows * scale, x : x + columns * scale]

    def cells(self, x: int, y: int, scale: int, colours: Array) -> None:
        rows, columns, _ = colours.shape
        area = self._area(x, y, scale, rows, columns)
        area[:] = colours.repeat(scale, axis=1).repeat(scale, axis=0)

    def stamp(self, x: int, y: int, scale: int, at: Array, shape: Shape, colour: Colour) -> None:
        rows, columns = at.shape
        area = self._area(x, y, scale, rows, columns)
        # This is still a view, indexed [row, column, row of pixels, column of pixels, rgb].
        squares = area.reshape(rows, scale, columns, scale, 3).transpose(0, 2, 1, 3, 4)
        coverage = _coverage(shape, scale)
        paint = np.array(colour, np.uint16) * coverage
        squares[at] = (squares[at] * (_FULL_COVERAGE - coverage) + paint) // _FULL_COVERAGE

    def fill(self, left: int, top: int, right: int, bottom: int, colour: Colour) -> None:
        self._pixels[top:bottom, left:right] = colour

    def text(
        self, x: float, y: float, text: str, size: int, colour: Colour, align: Alignment = "left"
    ) -> None:
        self._texts.append(_Text((x, y), text, size, colour, align))

    def image(self) -> Image.Image:
        image = Image.fromarray(self._pixels)
        draw = ImageDraw.Draw(image)
        for position, text, size, colour, align in self._texts:
            draw.text(position, text, colour, font(size), _PILLOW_ALIGNMENTS[align])
        return image
