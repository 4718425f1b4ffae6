"""A canvas for SVG and PDF, through Matplotlib, and the bytes of any Matplotlib figure."""

import io
import warnings
from typing import Any

import matplotlib
import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from gridca.pictures.canvas import Alignment, Shape
from gridca.support.arrays import Array
from gridca.support.palettes import Colour, hex_code

_POINTS_PER_INCH = 72
_UNIT_SQUARE = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
# An outline of this width, in points, hides the seams that viewers leave between squares.
_HAIRLINE = 0.3
# How far a text's baseline lies under its middle, as a share of its size.
_BASELINE_DROP = 0.36

# With these, text stays text, and a file holds neither a date nor random identifiers.
_SETTINGS: dict[Any, Any] = {"svg.fonttype": "none", "svg.hashsalt": "gridca", "pdf.fonttype": 42}
_METADATA: dict[str, dict[str, str | None]] = {
    ".svg": {"Date": None, "Creator": "gridca"},
    ".pdf": {"CreationDate": None, "Creator": "gridca"},
    ".png": {"Software": "gridca"},
}


def figure_bytes(figure: Figure, suffix: str) -> bytes:
    """The file of a figure, in the format that a suffix names. Equal figures give equal bytes."""
    stream = io.BytesIO()
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(stream, format=suffix[1:], metadata=_METADATA.get(suffix))
    return stream.getvalue()


class VectorCanvas:
    """A `Canvas` that becomes a Matplotlib `figure`, with one point for each pixel."""

    def __init__(self, width: int, height: int) -> None:
        inches = (width / _POINTS_PER_INCH, height / _POINTS_PER_INCH)
        self.figure = Figure(figsize=inches, dpi=_POINTS_PER_INCH)
        self._axes = self.figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(height, 0))
        self._axes.set_axis_off()

    def _add_polygons(
        self, x: int, y: int, scale: int, at: Array, shape: Array, colours: Array, outline: float
    ) -> None:
        """Add the shape in each square where `at` is true, in one colour or in one for each."""
        square_corners = np.argwhere(at)[:, None, ::-1]  # x comes first in a point
        polygons = (square_corners + shape) * scale + (x, y)
        collection = PolyCollection(
            list(polygons), facecolors=colours / 255, edgecolors="face", linewidths=outline
        )
        self._axes.add_collection(collection, autolim=False)

    def cells(self, x: int, y: int, scale: int, colours: Array) -> None:
        everywhere = np.ones(colours.shape[:2], bool)
        self._add_polygons(x, y, scale, everywhere, _UNIT_SQUARE, colours.reshape(-1, 3), _HAIRLINE)

    def stamp(self, x: int, y: int, scale: int, at: Array, shape: Shape, colour: Colour) -> None:
        self._add_polygons(x, y, scale, at, np.array(shape), np.array([colour]), outline=0)

    def fill(self, left: int, top: int, right: int, bottom: int, colour: Colour) -> None:
        once = np.ones((1, 1), bool)
        rectangle = _UNIT_SQUARE * (right - left, bottom - top)
        self._add_polygons(left, top, 1, once, rectangle, np.array([colour]), outline=0)

    def text(
        self, x: float, y: float, text: str, size: int, colour: Colour, align: Alignment = "left"
    ) -> None:
        style = {"fontsize": size, "color": hex_code(colour), "family": "DejaVu Sans"}
        baseline = y + _BASELINE_DROP * size
        self._axes.text(x, baseline, text, style, ha=align, parse_math=False, usetex=False)
