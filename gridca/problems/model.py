"""The one model of an LCL problem: finite labels on nodes and edges, and allowed patterns."""

import hashlib
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridca.support.arrays import Array, DType, Offset
from gridca.support.errors import InputError, TooLargeError
from gridca.support.geometry import axis_names, check_dimension, subtract
from gridca.support.palettes import Colour
from gridca.support.text import printable

MAX_LABELS = 4096
MAX_OFFSET = 32
MAX_CELLS = 32
MAX_PATTERNS = 1 << 25
MAX_TOTAL_PATTERNS = 1 << 27
MAX_CONSTRAINTS = 1024
NODE = -1
# What every verdict on a problem's complexity is about.
MODEL = "deterministic LOCAL algorithms with unique IDs, on the oriented torus, with no inputs"
# A proof by cases changes IDs to unused ones, so it needs some to spare.
MODEL_WITH_SPARE_IDS = f"{MODEL}, and IDs from a range of at least 2n^d"


class Cell(NamedTuple):
    """The label that one channel has at the node which lies at `offset`."""

    offset: Offset
    channel: int = NODE  # the channel's key


@dataclass(frozen=True)
class Channel:
    """One label at every node, taken from `labels`."""

    key: int  # by which cells, digests and stored files name the channel
    place: int  # NODE, or the axis (0 for x, 1 for y, …) of the edge to the next node
    labels: tuple[str, ...]
    field: str  # the field of a torus that holds the channel

    @property
    def is_on_edges(self) -> bool:
        return self.place != NODE


class LabelLooks(NamedTuple):
    """A colour for each node label, as (red, green, blue), and a legend for those colours."""

    colours: Sequence[Colour]
    legend: Sequence[tuple[Colour, str]]


def output_channels(
    d: int, node_labels: Sequence[str] = (), edge_labels: Sequence[str] = ()
) -> tuple[Channel, ...]:
    """The channels of a problem with these labels: its edges in x, y, …, and then its nodes."""
    check_dimension(d)
    check_labels("node", node_labels)
    check_labels("edge", edge_labels)
    channels = []
    if edge_labels:
        for axis, name in enumerate(axis_names(d)):
            channels.append(Channel(axis, axis, tuple(edge_labels), field=f"edge_{name}"))
    if node_labels:
        channels.append(Channel(NODE, NODE, tuple(node_labels), field="label"))
    return tuple(channels)


def check_pattern_count(sizes: Sequence[int]) -> None:
    """Refuse a constraint before its table is allocated."""
    if not 1 <= len(sizes) <= MAX_CELLS:
        raise TooLargeError(f"a constraint must read from 1 to {MAX_CELLS} cells, not {len(sizes)}")
    if (count := math.prod(sizes)) > MAX_PATTERNS:
        raise TooLargeError(
            f"a constraint over {len(sizes)} cells has {count:,} possible patterns, past the limit of "
            f"{MAX_PATTERNS:,}; split it into constraints over fewer cells"
        )


def check_labels(kind: str, labels: Sequence[str]) -> None:
    if len(labels) > MAX_LABELS:
        raise TooLargeError(f"{len(labels):,} {kind} labels are past the limit of {MAX_LABELS}")
    if len(set(labels)) != len(labels):
        twice = Counter(labels).most_common(1)[0][0]
        raise InputError(f"the {kind} label {twice!r} is listed twice")


def sorting_work(cells: Sequence[Cell], patterns: int) -> int:
    """The nanoseconds that it takes to bring a table into the order of its cells, as a digest must."""
    return patterns * (1 if list(cells) == sorted(cells) else 12 if len(cells) == 2 else 50)


@dataclass(frozen=True, eq=False)
class Constraint:
    """At every node, the labels of `cells` must index a true entry of `allowed`."""

    name: str
    cells: tuple[Cell, ...]
    allowed: Array

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", printable(self.name))

    @cached_property
    def forbids_equal_only(self) -> bool:
        table, side = self.allowed, len(self.allowed)
        return (
            table.shape == (side, side)
            and not table.diagonal().any()
            and np.count_nonzero(table) == table.size - side
        )

    @cached_property
    def digest(self) -> str:
        """Equal for constraints that differ only by a shift or the order of their cells."""
        order = sorted(range(len(self.cells)), key=self.cells.__getitem__)
        origin = min(self.cells).offset
        cells = [(subtract(cell.offset, origin), cell.channel) for cell in sorted(self.cells)]
        bits = np.packbits(self.allowed.transpose(order))
        return hashlib.sha256(repr(cells).encode() + bits.tobytes()).hexdigest()


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """A locally checkable labelling problem on the oriented d-dimensional torus.

    A node outputs one label for each channel. With `directed`, the edge label 1 points towards
    the larger coordinate.
    """

    name: str
    d: int
    channels: tuple[Channel, ...]
    constraints: tuple[Constraint, ...]
    directed: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", printable(self.name))
        check_dimension(self.d)
        if not self.channels:
            raise InputError("a problem needs labels on its nodes, its edges or both")
        if self.directed and len(self.edge_labels) != 2:
            raise InputError("directed edges have exactly two labels")
        if len(self.constraints) > MAX_CONSTRAINTS:
            raise TooLargeError(f"a problem has at most {MAX_CONSTRAINTS} constraints")
        for constraint in self.constraints:
            shape = self.pattern_shape(constraint.cells)
            if constraint.allowed.shape != shape or constraint.allowed.dtype != bool:
                raise InputError(f"the patterns of {constraint.name!r} do not match its cells")
        if sum(constraint.allowed.size for constraint in self.constraints) > MAX_TOTAL_PATTERNS:
            raise TooLargeError(
                f"the constraints have more than {MAX_TOTAL_PATTERNS:,} patterns in all"
            )

    def __repr__(self) -> str:
        return f"<Problem {self.name!r}, d={self.d}>"

    def __and__(self, other: "Problem") -> "Problem":
        """The problem whose solutions solve both."""
        if (self.d, self.channels, self.directed) != (other.d, other.channels, other.directed):
            raise InputError("only problems with the same dimension and labels can be combined")
        return replace(self, constraints=self.constraints + other.constraints)

    @property
    def node_labels(self) -> tuple[str, ...]:
        """The labels of the nodes, or none if only edges are labelled."""
        return self.labels_of(Cell((), NODE))

    @property
    def edge_labels(self) -> tuple[str, ...]:
        """The labels of the edges, which are the same along every axis, or none."""
        return self.labels_of(Cell((), 0))

    @property
    def has_edges(self) -> bool:
        """Whether some channel lies on the edges."""
        return any(channel.is_on_edges for channel in self.channels)

    @property
    def channel_labels(self) -> tuple[tuple[str, ...], ...]:
        """The labels of each channel."""
        return tuple(channel.labels for channel in self.channels)

    @cached_property
    def sizes(self) -> tuple[int, ...]:
        """The number of labels of each channel."""
        return tuple(len(channel.labels) for channel in self.channels)

    @property
    def label_fields(self) -> list[str]:
        """The field of a torus that holds each channel."""
        return [channel.field for channel in self.channels]

    @property
    def channel_axis(self) -> tuple[int, ...]:
        """What the shape of a user's labelling adds to the torus's: nothing for node labels alone."""
        return (len(self.channels),) if self.has_edges else ()

    @property
    def label_dtype(self) -> DType:
        # One spare value marks a label that is out of range.
        return np.min_scalar_type(max(self.sizes))

    @cached_property
    def _index_by_key(self) -> dict[int, int]:
        return {channel.key: index for index, channel in enumerate(self.channels)}

    def channel_index(self, cell: Cell) -> int:
        """The position of the cell's channel in `channels`, and so among a node's labels."""
        return self._index_by_key[cell.channel]

    def channel_of(self, cell: Cell) -> Channel:
        return self.channels[self.channel_index(cell)]

    def labels_of(self, cell: Cell) -> tuple[str, ...]:
        """The labels that the cell can hold, or none if the problem lacks its channel."""
        if cell.channel not in self._index_by_key:
            return ()
        return self.channel_of(cell).labels

    def check_cell(self, cell: Cell, reach: int = MAX_OFFSET) -> None:
        """Raise InputError unless the cell holds a label of this problem, within that reach along each axis."""
        if len(cell.offset) != self.d or not NODE <= cell.channel < self.d:
            raise InputError(f"the cell at {list(cell.offset)} does not lie in {self.d} dimensions")
        if max(map(abs, cell.offset)) > reach:
            raise TooLargeError(f"the offset {list(cell.offset)} is past the limit of {reach}")
        if not self.labels_of(cell):
            kind = "node" if cell.channel == NODE else "edge"
            raise InputError(
                f"a constraint reads a {kind} label, but the problem has no {kind} labels"
            )

    def pattern_shape(self, cells: Sequence[Cell]) -> tuple[int, ...]:
        """The shape of a constraint's table over `cells`, after checking them against the limits."""
        for cell in cells:
            self.check_cell(cell)
        if len(set(cells)) != len(cells):
            raise InputError("a constraint lists the same cell twice")
        shape = tuple(len(self.labels_of(cell)) for cell in cells)
        check_pattern_count(shape)
        return shape

    @cached_property
    def digest(self) -> str:
        """Equal for problems that differ only in names and in the order of constraints and cells."""
        parts = sorted({constraint.digest for constraint in self.constraints})
        counts = (self.d, len(self.node_labels), len(self.edge_labels))
        return hashlib.sha256(repr((counts, parts)).encode()).hexdigest()

    def label_looks(self, channels: Sequence[Array]) -> LabelLooks | None:
        """The problem's own way to draw this labelling, or None for a colour to each label."""
        return None

    def same_rules(self, other: "Problem") -> bool:
        return (self.d, self.sizes) == (other.d, other.sizes) and self.digest == other.digest
