"""What one picture shows, apart from how it is drawn."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from gridca.engine.scenes import USUAL_DOT
from gridca.pictures.view import Crop
from gridca.problems.model import Problem
from gridca.support import palettes
from gridca.support.arrays import Array
from gridca.support.palettes import Colour


class Key(NamedTuple):
    """A legend entry. `mark` is cell, edge, arrow, back-arrow, dot or violation."""

    mark: str
    colour: Colour
    text: str


def wrapped(sides: Sequence[int], rows: Array, columns: Array) -> tuple[Array, ...]:
    """An index for these rows and columns of the first panel, which may go on around it."""
    return np.ix_(np.zeros(1, int), rows % sides[1], columns % sides[2])


class Box(NamedTuple):
    """An outline, in nodes from a frame's south-west corner. It may reach past the frame."""

    south: float
    west: float
    north: float
    east: float
    colour: Colour

    def moved(self, dy: float, dx: float) -> "Box":
        return Box(self.south + dy, self.west + dx, self.north + dy, self.east + dx, self.colour)


class Inset(NamedTuple):
    """A small picture beside a frame. `source` is the part of the frame that it is about."""

    title: str
    frame: "Frame"
    scale: int
    source: Box | None = None


@dataclass(frozen=True, eq=False)
class Frame:
    """Arrays are indexed [panel, y, x]. `cells` adds an axis for RGB and `edges` one for x, y, z (-1 is none)."""

    cells: Array | None = None
    edges: Array | None = None
    edge_colours: Sequence[Colour] = ()
    directed: bool = False
    dots: Array | None = None
    violations: Array | None = None
    arcs: Array | None = None  # a bit for an arrow to each of NE, NW, SW and SE
    numbers: Array | None = None  # as text
    regions: Array | None = None  # a line runs between nodes that differ here
    boxes: tuple[Box, ...] = ()
    stretch: int = 1  # in a diagram, the rows for each round
    bold: bool = False  # dots stay visible at any scale
    insets: tuple[Inset, ...] = ()
    crop: Crop | None = None  # where it is not that of the layout
    legend: tuple[Key, ...] = ()
    title: str = ""
    stage: str = ""
    caption: str = ""
    story: str = ""  # a sentence or two under the caption
    note: str = ""
    state: Mapping[str, Array] = field(default_factory=dict)
    words: Mapping[str, str] = field(default_factory=dict)  # what the fields in `state` are
    names: Mapping[str, Mapping[int, str]] = field(
        default_factory=dict
    )  # what their values stand for

    @property
    def _grids(self) -> dict[str, Array]:
        return {name: value for name, value in vars(self).items() if isinstance(value, np.ndarray)}

    @property
    def sides(self) -> tuple[int, ...]:
        return next(iter(self._grids.values())).shape[:3]

    def part(self, rows: Array, columns: Array, **changes: Any) -> "Frame":
        index = wrapped(self.sides, rows, columns)
        boxes = tuple(box.moved(-rows[0], -columns[0]) for box in self.boxes)
        grids: dict[str, Any] = {name: grid[index] for name, grid in self._grids.items()}
        return replace(self, boxes=boxes, insets=(), **grids | changes)

    def looks_like(self, other: "Frame") -> bool:
        mine, theirs = self._grids, other._grids
        alike = self.boxes == other.boxes and mine.keys() == theirs.keys()
        return alike and all(np.array_equal(mine[name], theirs[name]) for name in mine)


DOT_KEY = Key("dot", palettes.INK, USUAL_DOT)
VIOLATION_KEY = Key("violation", palettes.ALARM, "violation")


def heading(text: str) -> list[Key]:
    return [Key("", palettes.WHITE, f"{text}:")] if text else []


def as_numbers(values: Array) -> Array:
    """The values, with booleans as 0 and 1."""
    return values + np.uint8(0)


def ranks(values: Array, among: Array | None = None) -> Array:
    """As text, from 1 for the smallest. Nodes that are not `among` those ranked have none."""
    among = np.ones(values.shape, bool) if among is None else among
    return np.where(among, (np.searchsorted(np.unique(values[among]), values) + 1).astype(str), "")


def with_numbers(frame: Frame, numbers: Array, meaning: str) -> Frame:
    return replace(
        frame,
        numbers=numbers,
        legend=(*frame.legend, Key("", palettes.WHITE, f"numbers: {meaning}")),
    )


def paint_cells(indices: Array, colours: Sequence[Colour]) -> Array:
    """An index past the palette, which is a label that the problem lacks, comes out white."""
    return np.array([*colours, palettes.WHITE], np.uint8).take(
        np.minimum(indices, len(colours)).astype(np.intp), axis=0
    )


def paint_over(cells: Array, chosen: Array, colour: Colour) -> None:
    """`cells[chosen] = colour`, several times faster."""
    np.putmask(cells, chosen.repeat(3), np.array(colour, np.uint8))


def _keys(mark: str, names: Sequence[str], colours: Sequence[Colour], prefix: str) -> list[Key]:
    keys = [Key(mark, colour, prefix + name) for name, colour in zip(names, colours, strict=True)]
    if len(keys) > palettes.DISTINCT:
        return [
            *keys[: palettes.DISTINCT],
            Key("", palettes.WHITE, f"and {len(keys) - palettes.DISTINCT} more"),
        ]
    return keys


def labelling_frame(problem: Problem, channels: Sequence[Array]) -> Frame:
    """Node labels as cells, and edge labels as lines or arrows."""
    cells, edges, edge_colours, legend = None, None, [], []
    both = bool(problem.node_labels and problem.edge_labels)
    if problem.node_labels:
        colours = palettes.categories(len(problem.node_labels))
        cells = paint_cells(channels[-1], colours)
        legend += _keys("cell", problem.node_labels, colours, "node " if both else "")
    if problem.edge_labels:
        edges = np.stack(channels[: min(problem.d, 3)], axis=-1).astype(np.int16)
        if problem.directed:
            edge_colours = [palettes.VERMILION, palettes.BLUE]
            names = [
                ", ".join(words[: problem.d])
                for words in (("west", "south", "down"), ("east", "north", "up"))
            ]
            legend += [
                Key("arrow", edge_colours[1], names[1]),
                Key("back-arrow", edge_colours[0], names[0]),
            ]
        else:
            edge_colours = palettes.categories(len(problem.edge_labels), lines=True)
            legend += _keys("edge", problem.edge_labels, edge_colours, "edge " if both else "")
    return Frame(cells, edges, edge_colours, problem.directed, legend=tuple(legend))


def regions_frame(values: Array, name: str, shown: Array | None = None) -> Frame:
    """A tint and a border for each value. The nodes that are not `shown` form one blank region."""
    # Fibonacci hashing gives near values unrelated tints.
    mixed = (values.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(40)
    base = np.array(palettes.categories(7), float)[mixed % np.uint64(7)]
    tint = (mixed // np.uint64(7) % np.uint64(4))[..., None] * 0.17
    cells = (base + (255 - base) * tint).astype(np.uint8)
    regions = values
    if shown is not None:
        cells[~shown] = palettes.BLANK
        regions = np.where(shown, values, values.max() + 1)
    return Frame(cells, regions=regions, legend=(Key("cell", palettes.SKY, name),))
