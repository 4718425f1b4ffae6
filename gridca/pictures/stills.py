"""A still picture and its files."""

import io
import math
from pathlib import Path
from typing import Protocol

import numpy as np
from PIL import Image

from gridca.pictures.frame import Frame
from gridca.pictures.layout import Layout
from gridca.pictures.raster_canvas import Canvas, RasterCanvas
from gridca.pictures.view import Crop
from gridca.support.errors import InputError, TooLargeError
from gridca.support.files.paths import PathLike
from gridca.support.files.writing import check_writable, write_bytes

RASTER, VECTOR = (".png", ".webp", ".gif", ".jpg", ".jpeg"), (".svg", ".pdf")
MAX_VECTOR_NODES = 128 * 128
_CYCLE_PIXELS = 32


class Drawing(Protocol):
    @property
    def width(self) -> int: ...

    @property
    def height(self) -> int: ...

    def paint(self, canvas: Canvas) -> None: ...


class FrameDrawing:
    def __init__(self, frame: Frame, layout: Layout) -> None:
        self.frame, self.layout, self.width, self.height = (
            frame,
            layout,
            layout.width,
            layout.height,
        )

    def paint(self, canvas: Canvas) -> None:
        self.layout.paint(canvas, self.frame)


def check_image(path: PathLike, crop: Crop | None = None) -> None:
    suffix = Path(path).suffix.lower()
    if suffix not in RASTER + VECTOR:
        raise InputError(
            f"cannot write {path}: a picture's name must end in one of {', '.join(RASTER + VECTOR)}"
        )
    if suffix in VECTOR and crop is not None and math.prod(crop.sides) > MAX_VECTOR_NODES:
        raise TooLargeError(
            f"{suffix} is limited to regions of {MAX_VECTOR_NODES:,} nodes, and this one has "
            f"{math.prod(crop.sides):,}; choose a smaller region, or .png"
        )
    check_writable(path)


def rasterise(drawing: Drawing) -> Image.Image:
    canvas = RasterCanvas(drawing.width, drawing.height)
    drawing.paint(canvas)
    return canvas.image()


def png_bytes(image: Image.Image) -> bytes:
    stream = io.BytesIO()
    image.save(stream, "png")
    return stream.getvalue()


class Picture:
    """Shows itself in Jupyter. `save` writes the format that the extension names."""

    def __init__(self, drawing: Drawing, crop: Crop | None = None) -> None:
        self._drawing, self._crop = drawing, crop

    def _encoded(self, suffix: str) -> bytes:
        if suffix in VECTOR:
            from gridca.pictures.vector_canvas import VectorCanvas, figure_bytes

            canvas = VectorCanvas(self._drawing.width, self._drawing.height)
            self._drawing.paint(canvas)
            return figure_bytes(canvas.figure, suffix)
        stream, kind = io.BytesIO(), suffix[1:].replace("jpg", "jpeg")
        rasterise(self._drawing).save(stream, kind, lossless=True, quality=95)
        return stream.getvalue()

    def save(self, path: PathLike) -> None:
        check_image(path, self._crop)
        write_bytes(path, self._encoded(Path(path).suffix.lower()))

    def _repr_png_(self) -> bytes:
        return self._encoded(".png")


def picture_of(frame: Frame, crop: Crop, bare: bool, edges: bool = False) -> Picture:
    rows = None
    if len(crop.shape) == 1 and crop.scale < 6 and not bare:  # a long cycle would be a hairline
        rows = _CYCLE_PIXELS // crop.scale
        frame = frame.part(np.arange(rows), np.arange(crop.sides[2]))
    layout = Layout(
        crop,
        [frame.legend],
        edges,
        bare,
        rows,
        explanation=frame.story,
        aside=bool(frame.insets) and not bare,
    )
    return Picture(FrameDrawing(frame, layout), crop)
