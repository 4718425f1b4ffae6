"""A canvas for SVG and PDF, through Matplotlib."""

import io
import warnings
from typing import Any

import matplotlib
import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from gridca.pictures.raster_canvas import Shape
from gridca.support.arrays import Array
from gridca.support.palettes import Colour, hex_code

_SQUARE = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])


def figure_bytes(figure: Figure, suffix: str) -> bytes:
    """Text stays text, and the same figure gives the same bytes."""
    metadata: dict[str, Any] = {
        ".svg": {"Date": None, "Creator": "gridca"},
        ".pdf": {"CreationDate": None, "Creator": "gridca"},
        ".png": {"Software": "gridca"},
    }
    with (
        matplotlib.rc_context(
            {"svg.fonttype": "none", "svg.hashsalt": "gridca", "pdf.fonttype": 42}
        ),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(stream := io.BytesIO(), format=suffix[1:], metadata=metadata.get(suffix))
    return stream.getvalue()


class VectorCanvas:
    """One pixel is one point."""

    def __init__(self, width: int, height: int) -> None:
        self.figure = Figure(figsize=(width / 72, height / 72), dpi=72)
        self._axes = self.figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(height, 0))
        self._axes.set_axis_off()

    def _fill(
        self, x: int, y: int, scale: int, at: Array, shape: Array, colours: Array, seam: float
    ) -> None:
        polygons = (np.argwhere(at)[:, None, ::-1] + shape) * scale + (x, y)
        collection = PolyCollection(
            list(polygons), facecolors=colours / 255, edgecolors="face", linewidths=seam
        )
        self._axes.add_collection(collection, autolim=False)

    def cells(self, x: int, y: int, scale: int, colours: Array) -> None:
        # A hairline hides the seams that viewers leave between squares.
        self._fill(
            x, y, scale, np.ones(colours.shape[:2], bool), _SQUARE, colours.reshape(-1, 3), 0.3
        )

    def stamp(self, x: int, y: int, scale: int, at: Array, shape: Shape, colour: Colour) -> None:
        self._fill(x, y, scale, at, np.array(shape), np.array([colour]), 0)

    def fill(self, left: int, top: int, right: int, bottom: int, colour: Colour) -> None:
        self._fill(
            left,
            top,
            1,
            np.ones((1, 1), bool),
            _SQUARE * (right - left, bottom - top),
            np.array([colour]),
            0,
        )

    def text(
        self, x: float, y: float, text: str, size: int, colour: Colour, align: str = "left"
    ) -> None:
        style = {"fontsize": size, "color": hex_code(colour), "family": "DejaVu Sans"}
        self._axes.text(x, y + 0.36 * size, text, style, ha=align, parse_math=False, usetex=False)
