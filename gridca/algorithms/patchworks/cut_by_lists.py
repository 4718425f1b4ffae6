"""The cut, worked out on the list of anchors and not at every node.

It gives each node the bearings that `cut_by_rules.py` gives it. The anchors are numbered from south
to north, and a wall or a level line has the number of its anchor. Every rectangle has an anchor at
one of its southern corners (Lemma 6, step 1). So anchor a has two rectangles: number 2a to its
north-west, and number 2a + 1 to its north-east.
"""

import bisect
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridca.algorithms.patchworks.constants import Constants
from gridca.algorithms.patchworks.filling import Bearings
from gridca.engine import Value
from gridca.engine.tracing.ops import lookup, maximum, minimum, where
from gridca.engine.tracing.values import parameter
from gridca.support.arrays import Array
from gridca.support.integers import ceil_div, low_bits


@dataclass(frozen=True, eq=False)
class Extents:
    """Where the rectangles lie along one axis. Each array has a row for each rectangle.

    Two of a rectangle's sides run along this axis, and each is part of a line. `line_back` and
    `line_length` have a column for each of those lines, the southern or western one first.
    """

    side: int  # of the torus
    start: Array
    length: Array
    line_back: Array  # from the line's start to the rectangle's
    line_length: Array

    def offset(self, rectangle: Value, coordinate: Value) -> Value:
        """How far the coordinate is past the rectangle's start, around the torus."""
        start = lookup(self.start, rectangle)
        side = parameter(np.uint32(self.side))
        unwrapped = where(coordinate < start, coordinate + side, coordinate)
        # The mask changes no value. It tells the tracer that 32 unsigned bits are enough.
        return (unwrapped - start) & low_bits(32)

    def bearings(self, rectangle: Value, back: Value, line: Value) -> Bearings:
        """The bearings of a node that is `back` past its rectangle's start.

        `line` is a flat index into the arrays of lines.
        """
        line_back = lookup(self.line_back.reshape(-1), line) + back
        ahead = lookup(self.length, rectangle) - back
        line_ahead = lookup(self.line_length.reshape(-1), line) - line_back
        # These maxima change no value either, and keep the types unsigned.
        return Bearings(back, maximum(ahead, 0), line_back, maximum(line_ahead, 0))


@dataclass(frozen=True, eq=False)
class Rectangles:
    """All rectangles of a cut."""

    constants: Constants
    y: Extents
    x: Extents

    def bearings(self, coordinates: Sequence[Value]) -> tuple[Bearings, Bearings]:
        """The bearings along y and along x of the node at these coordinates."""
        y, x = coordinates
        rectangle = self._rectangle_at(y, x)
        # No side is longer than this. Saying so lets the kernel use narrow integers.
        longest_side = self.constants.longest_wall
        back_y = minimum(self.y.offset(rectangle, y), longest_side)
        back_x = minimum(self.x.offset(rectangle, x), longest_side)

        def nearby_line(back_across: Value) -> Value:
            """The rectangle's first line if the node is within T of it, or else its second."""
            return 2 * rectangle + (back_across >= self.constants.half_street)

        along_y = self.y.bearings(rectangle, back_y, nearby_line(back_x))
        along_x = self.x.bearings(rectangle, back_x, nearby_line(back_y))
        return along_y, along_x

    def _rectangle_at(self, y: Value, x: Value) -> Value:
        """The number of the rectangle that holds the node."""
        # Every rectangle is at least D wide, so it holds one of the samples on either side of x.
        samples = self._samples()
        flat_samples = samples.reshape(-1)
        index = y * parameter(np.uint32(samples.shape[1])) + x // self.constants.clearance
        western = lookup(flat_samples, index)
        eastern = lookup(flat_samples, index + 1)
        is_in_western = self.x.offset(western, x) < lookup(self.x.length, western)
        return where(is_in_western, western, eastern)

    def _samples(self) -> Array:
        """For each row, the rectangles of every D-th node, and then that of the first again."""
        step = self.constants.clearance
        height = self.y.side
        width = self.x.side
        unknown = len(self.x.start)
        shape = (height, ceil_div(width, step) + 1)
        samples = np.full(shape, unknown, np.min_scalar_type(unknown))

        # Each rectangle fills in its southern row, which may reach around the torus.
        souths = self.y.start.tolist()
        wests = self.x.start.tolist()
        easts = (self.x.start + self.x.length).tolist()
        for number, (south, west, east) in enumerate(zip(souths, wests, easts, strict=True)):
            samples[south, ceil_div(west, step) : ceil_div(min(east, width), step)] = number
            if east > width:
                samples[south, : ceil_div(east - width, step)] = number

        # Any other sample is like the one south of it. The second lap reaches around the torus.
        for _ in range(2):
            for row in range(height):
                np.copyto(samples[row], samples[row - 1], where=samples[row] == unknown)
        samples[:, -1] = samples[:, 0]
        return samples


class _Incidences(NamedTuple):
    """Which lines meet which. All entries are numbers of anchors."""

    stopper: Array  # for each anchor, the one that stops its wall
    west_wall: Array  # for each anchor, the walls on which its level line ends
    east_wall: Array
    north_line: Array  # for each rectangle, the level line of its north side


def _sweep_north(xs: list[int], width: int, clearance: int) -> _Incidences:
    """The incidences, from a sweep through the anchors, whose columns are `xs`.

    The sweep keeps the walls that are in the current row. It starts with none, although some reach
    around the torus from the north. So it takes three laps: the first finds those walls, the second
    finds the rectangles between them, and all that the third records is right.
    """
    count = len(xs)
    stopper = [0] * count
    west_wall = [0] * count
    east_wall = [0] * count
    north_line = [0] * (2 * count)

    column_of = xs.__getitem__
    walls: list[int] = []  # from west to east
    # For each wall, the rectangle to its east in the current row.
    rectangle_east_of = [2 * anchor + 1 for anchor in range(count)]

    for anchor in list(range(count)) * 3:
        x = xs[anchor]

        # Walls are at least D apart (Lemma 2), so the anchor can stop only the next on each side.
        if walls:
            position = bisect.bisect(walls, x, key=column_of)
            for wall in {walls[position - 1], walls[position % len(walls)]}:
                distance = min((xs[wall] - x) % width, (x - xs[wall]) % width)
                if distance < clearance:
                    stopper[wall] = anchor
                    north_line[rectangle_east_of[wall]] = anchor
                    del walls[bisect.bisect_left(walls, xs[wall], key=column_of)]

        position = bisect.bisect(walls, x, key=column_of)
        walls.insert(position, anchor)
        west = walls[position - 1]
        west_wall[anchor] = west
        east_wall[anchor] = walls[(position + 1) % len(walls)]

        # The anchor's level line closes one more rectangle, and opens the anchor's own two.
        north_line[rectangle_east_of[west]] = anchor
        rectangle_east_of[west] = 2 * anchor
        rectangle_east_of[anchor] = 2 * anchor + 1
    return _Incidences(*map(np.array, (stopper, west_wall, east_wall, north_line)))


def cut_by_lists(anchors: Array, shape: tuple[int, ...], constants: Constants) -> Rectangles | None:
    """The rectangles for these anchors, which are rows (y, x) in ascending order.

    The result is None if the cut breaks a limit, which the proven spacing rules out.
    """
    height, width = shape
    ys, xs = anchors.T
    stopper, west_wall, east_wall, north_line = _sweep_north(
        xs.tolist(), width, constants.clearance
    )

    # For each rectangle: its western and eastern walls, and its southern and northern level lines.
    own = np.arange(len(anchors))
    walls = np.column_stack([west_wall, own, own, east_wall]).reshape(-1, 2)
    south_line = own.repeat(2)
    level_lines = np.column_stack([south_line, north_line])

    # A rectangle or a wall that ends where it starts has gone once around the torus.
    souths = ys[south_line]
    wests = xs[walls[:, 0]]
    heights = np.where(north_line == south_line, height, (ys[north_line] - souths) % height)
    widths = (xs[walls[:, 1]] - wests) % width
    wall_lengths = (ys[stopper] - ys - 1) % height + 1
    level_line_lengths = widths[::2] + widths[1::2]

    if wall_lengths.max() > constants.longest_wall:
        return None
    if level_line_lengths.max() > constants.longest_level_line:
        return None
    if min(heights.min(), widths.min()) < constants.clearance:
        return None

    level_line_starts = xs[west_wall]
    along_y = Extents(
        side=height,
        start=souths,
        length=heights,
        line_back=(souths[:, None] - ys[walls]) % height,
        line_length=wall_lengths[walls],
    )
    along_x = Extents(
        side=width,
        start=wests,
        length=widths,
        line_back=(wests[:, None] - level_line_starts[level_lines]) % width,
        line_length=level_line_lengths[level_lines],
    )
    return Rectangles(constants, along_y, along_x)
