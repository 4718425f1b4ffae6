"""Windows: boxes of cells around a node, perhaps with their corners trimmed."""

import itertools
import re
from collections.abc import Iterable, Sequence

from gridca.support.arrays import Offset
from gridca.support.errors import InputError
from gridca.support.geometry import ShapeLike, format_shape, length, parse_shape


class Window(tuple[int, ...]):
    """The sides of a box. `trim` layers are cut from each corner: 3x3x3-2 is a node with its six neighbours."""

    trim: int

    def __new__(cls, sides: Iterable[int], trim: int = 0) -> "Window":
        window = super().__new__(cls, sides)
        window.trim = trim
        return window

    def __eq__(self, other: object) -> bool:
        return super().__eq__(other) is True and self.trim == getattr(other, "trim", 0)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return super().__hash__() + self.trim

    def __repr__(self) -> str:
        return f"Window({tuple(self)}, trim={self.trim})" if self.trim else super().__repr__()

    @property
    def name(self) -> str:
        return format_shape(self) + (f"-{self.trim}" if self.trim else "")

    @property
    def most_trim(self) -> int:
        """Any more would shorten a side."""
        halves = [(side - 1) // 2 for side in self]
        return sum(halves) - max(halves)

    def cells(self) -> tuple[Offset, ...]:
        """Counted from the box's lowest corner, in array order."""
        box = itertools.product(*map(range, self))
        return tuple(
            c
            for c in box
            if sum(min(x, side - 1 - x) for x, side in zip(c, self, strict=True)) >= self.trim
        )

    def offsets(self) -> list[Offset]:
        """The cells as seen from the node. An even side reaches farther north or east."""
        return [
            tuple(x - (side - 1) // 2 for x, side in zip(cell, self, strict=True))
            for cell in self.cells()
        ]

    @property
    def radius(self) -> int:
        """The rounds that gathering it takes."""
        return max(map(length, self.offsets())) if self.trim else sum(side // 2 for side in self)


def as_window(sides: Sequence[int]) -> Window:
    return sides if isinstance(sides, Window) else Window(sides)


def sides_only(value: ShapeLike | None) -> ShapeLike | None:
    return re.sub(r"(?<=\d)-\d{1,4}$", "", value) if isinstance(value, str) else value


def parse_window(value: ShapeLike, d: int | None = None) -> Window:
    """Read `"7x5"`, `(7, 5)` or `"5x5x5-3"`."""
    sides = sides_only(value) or value
    trim = (
        int(value[len(sides) + 1 :] or 0)
        if isinstance(value, str) and isinstance(sides, str)
        else getattr(value, "trim", 0)
    )
    window = Window(parse_shape("the window", sides, d), trim)
    if trim > window.most_trim:
        raise InputError(
            f"the window {format_shape(window)} can lose at most {window.most_trim} layers of its corners"
        )
    return window
