"""Wang tiles as `wang:` needs them, whatever they were read from.

A *Wang tile* is a square with a colour on each side. Two may lie next to each other if the sides
that touch have the same colour. They are never turned.
"""

import itertools
import re
from typing import NamedTuple

from gridca.problems.formats.lists.names import inline_name
from gridca.support.text import counted


class WangTile(NamedTuple):
    """The colours on the four sides."""

    north: str
    east: str
    south: str
    west: str


class WangTileSet(NamedTuple):
    """Wang tiles in the order of their list, with what the user is told about how it was read."""

    tiles: list[WangTile]
    order: str  # in which the list gave the sides, such as nswe
    notes: list[str]  # on what was skipped

    @property
    def colours(self) -> set[str]:
        return set(itertools.chain.from_iterable(self.tiles))

    @property
    def inline(self) -> str:
        """The Wang tiles as they could be typed after `wang:`."""
        if all(re.fullmatch(r"\w", colour) for colour in self.colours):
            items = ["".join(tile) for tile in self.tiles]
        else:
            items = ["-".join(map(inline_name, tile)) for tile in self.tiles]
        return ",".join(items)

    @property
    def description(self) -> str:
        """Its size, such as "2 tiles in 3 colours"."""
        return f"{counted(len(self.tiles), 'tile')} in {counted(len(self.colours), 'colour')}"

    @property
    def summary(self) -> str:
        """What was read, in one line."""
        first_sides = [
            f"{side} {colour[:20]}" for side, colour in zip("NESW", self.tiles[0], strict=True)
        ]
        parts = [
            f"{self.description}, with sides in the order {', '.join(self.order.upper())}",
            f"the first has {', '.join(first_sides)}",
            *self.notes,
        ]
        return "; ".join(parts)
