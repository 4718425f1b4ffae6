"""Windows: the cells around a node that a table looks at.

A *window* is a box, perhaps with its corners trimmed. A *trim* of t leaves out the cells that are
fewer than t steps from a corner of the box. It is written after the sides, so 3x3x3-2 is a node
with its six neighbours.
"""

import itertools
import re
from collections.abc import Iterable, Sequence

from gridca.support.arrays import Offset
from gridca.support.errors import InputError
from gridca.support.geometry import length
from gridca.support.shapes import ShapeLike, format_shape, parse_shape

_TRIM_SUFFIX = re.compile(r"(?<=\d)-(?P<trim>\d{1,4})$")


class Window(tuple[int, ...]):
    """The sides of a box, and its trim. Without a trim, it equals the plain tuple of its sides."""

    trim: int

    def __new__(cls, sides: Iterable[int], trim: int = 0) -> "Window":
        window = super().__new__(cls, sides)
        window.trim = trim
        return window

    def __eq__(self, other: object) -> bool:
        has_same_sides = super().__eq__(other) is True  # it may also be NotImplemented
        return has_same_sides and self.trim == getattr(other, "trim", 0)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return super().__hash__() + self.trim

    def __repr__(self) -> str:
        if self.trim:
            return f"Window({tuple(self)}, trim={self.trim})"
        return super().__repr__()

    @property
    def name(self) -> str:
        """The window as a user writes it, such as `7x5` or `5x5x5-3`."""
        sides = format_shape(self)
        return f"{sides}-{self.trim}" if self.trim else sides

    @property
    def most_trim(self) -> int:
        """The greatest trim that shortens no side of the box."""
        centre = self._centre()
        return sum(centre) - max(centre)

    @property
    def radius(self) -> int:
        """The number of rounds in which a node can gather its window."""
        if self.trim:
            return max(map(length, self.offsets()))
        return sum(side // 2 for side in self)

    def cells(self) -> tuple[Offset, ...]:
        """The window's cells, counted from the box's lowest corner, in array order."""
        box = itertools.product(*map(range, self))
        return tuple(cell for cell in box if self._steps_from_corner(cell) >= self.trim)

    def offsets(self) -> list[Offset]:
        """The cells as seen from the node. An even side reaches farther north or east."""
        centre = self._centre()
        return [
            tuple(x - middle for x, middle in zip(cell, centre, strict=True))
            for cell in self.cells()
        ]

    def _centre(self) -> Offset:
        """The node's own cell, counted from the box's lowest corner."""
        return tuple((side - 1) // 2 for side in self)

    def _steps_from_corner(self, cell: Offset) -> int:
        """The L1 distance from the cell to the nearest corner of the box."""
        return sum(min(x, side - 1 - x) for x, side in zip(cell, self, strict=True))


def as_window(sides: Sequence[int]) -> Window:
    """A window as it is, or plain sides as a window without a trim."""
    return sides if isinstance(sides, Window) else Window(sides)


def without_trim(value: ShapeLike | None) -> ShapeLike | None:
    """A window that is given as text, without its trim. Any other value stays as it is."""
    return _TRIM_SUFFIX.sub("", value) if isinstance(value, str) else value


def _trim_of(value: ShapeLike) -> int:
    if not isinstance(value, str):
        return getattr(value, "trim", 0)
    suffix = _TRIM_SUFFIX.search(value)
    return int(suffix["trim"]) if suffix else 0


def parse_window(value: ShapeLike, d: int | None = None) -> Window:
    """The window that a user has given as `"7x5"`, `(7, 5)` or `"5x5x5-3"`."""
    sides = _TRIM_SUFFIX.sub("", value) if isinstance(value, str) else value
    window = Window(parse_shape("the window", sides, d), _trim_of(value))
    if window.trim > window.most_trim:
        raise InputError(
            f"the window {format_shape(window)} can lose at most {window.most_trim} layers of "
            "its corners"
        )
    return window
