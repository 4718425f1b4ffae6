"""How people name cells: `X`, `NE`, `[1, -2]`, `edge W`, `edge N of E`, and groups such as `neighbours`."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from gridca.problems.model import Cell
from gridca.support.arrays import Offset
from gridca.support.errors import InputError
from gridca.support.geometry import add, length, neighbours

_COMPASS = "EWNSUD"


class Place(NamedTuple):
    """A node, or the edge that leaves it by the unit step `towards`."""

    offset: Offset
    towards: Offset = ()

    @property
    def backwards(self) -> bool:
        return sum(self.towards) < 0

    @property
    def cell(self) -> Cell:
        if not self.towards:
            return Cell(self.offset)
        axis = [abs(x) for x in reversed(self.towards)].index(1)
        return Cell(add(self.offset, self.towards) if self.backwards else self.offset, axis)

    def __str__(self) -> str:
        node = offset_name(self.offset)
        if not self.towards:
            return node
        return f"edge {offset_name(self.towards)}" + (f" of {node}" if any(self.offset) else "")


def offset_name(offset: Offset) -> str:
    if any(offset) and (len(offset) > 3 or length(offset) > 4):
        return str(list(offset))
    steps = [_COMPASS[2 * i + (x < 0)] * abs(x) for i, x in enumerate(reversed(offset)) if x]
    return "".join(reversed(steps)) or "X"


def parse_offset(text: str, d: int) -> Offset:
    word = text.strip().upper()
    if re.fullmatch(r"\[\s*[+-]?\d{1,9}(\s*,\s*[+-]?\d{1,9})*\s*\]", word):
        offset = tuple(int(x) for x in word[1:-1].split(","))
        if len(offset) != d:
            raise InputError(
                f"the offset {text} has {len(offset)} entries, but the dimension is {d}"
            )
        return offset
    if word == "X":
        return (0,) * d
    if not re.fullmatch(f"[{_COMPASS}]+", word):
        raise InputError(
            f"{text!r} is not a cell: write X, compass steps such as N or SW, an offset such as [1, -2], "
            "'edge E', 'edge N of E', 'neighbours' or 'edges'"
        )
    if beyond := set(word) - set(_COMPASS[: 2 * d]):
        raise InputError(f"there is no direction {min(beyond)} in dimension {d}")
    moves = [word.count(_COMPASS[i]) - word.count(_COMPASS[i + 1]) for i in (0, 2, 4)] + [0] * d
    return tuple(reversed(moves[:d]))


def parse_group(item: Any, d: int) -> list[Place]:
    """The places that one name stands for."""
    text = str(list(item) if isinstance(item, tuple) else item)
    what, of, where = " ".join(text.lower().split()).partition(" of ")
    at = parse_offset(where, d) if of else (0,) * d
    if what in ("neighbours", "neighbors"):
        return [Place(add(at, step)) for step in neighbours(d)]
    if what == "edges":
        return [Place(at, step) for step in neighbours(d)]
    if what.startswith("edge "):
        step = parse_offset(what[5:], d)
        if length(step) != 1:
            raise InputError(f"{text!r} is not an edge: an edge is one step, such as 'edge E'")
        return [Place(at, step)]
    return [Place(parse_offset(text, d))]


def parse_places(items: Any, d: int) -> list[Place]:
    """Expand a name or a list of names. Groups may overlap; a cell counts where it first appears."""
    if isinstance(items, str):
        items = [items]
    if not isinstance(items, Sequence) or not items:
        raise InputError('cells must be a list such as ["X", "E"]')
    places: dict[Cell, Place] = {}
    for item in items:
        group = parse_group(item, d)
        if len(group) == 1 and group[0].cell in places:
            raise InputError(f"the cell {group[0]} is listed twice")
        for place in group:
            places.setdefault(place.cell, place)
    return list(places.values())
