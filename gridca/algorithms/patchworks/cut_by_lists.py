"""The cut, worked out on the list of anchors. It gives each node the distances that `cut_by_rules` gives it."""

import bisect
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gridca.algorithms.patchworks.constants import Constants
from gridca.algorithms.patchworks.filling import Bearings
from gridca.engine import Value
from gridca.engine.tracing.ops import lookup, maximum, minimum, where
from gridca.engine.tracing.stencils import parameter
from gridca.support.arrays import Array


@dataclass(frozen=True, eq=False)
class Extents:
    """The rectangles along one axis. The last two have a column for the line on each side, south or west first."""

    side: int  # of the torus
    start: Array
    length: Array
    line_back: Array  # from the line's start to the rectangle's
    line_length: Array

    def offset(self, rectangle: Value, coordinate: Value) -> Value:
        """How far the coordinate is past the rectangle's start, around the torus."""
        start, side = lookup(self.start, rectangle), parameter(np.uint32(self.side))
        return where(coordinate < start, coordinate + side, coordinate) - start & 0xFFFFFFFF


@dataclass(frozen=True, eq=False)
class Rectangles:
    """Anchor number a has the rectangles 2a and 2a + 1, to the north-west and north-east of it."""

    constants: Constants
    y: Extents
    x: Extents

    def _index(self) -> Array:
        """The rectangle of every D-th node in each row, and of the first again."""
        count, step, width = len(self.x.start), self.constants.clearance, self.x.side
        index = np.full((self.y.side, -(-width // step) + 1), count, np.min_scalar_type(count))
        corners = zip(
            self.y.start.tolist(),
            self.x.start.tolist(),
            (self.x.start + self.x.length).tolist(),
            strict=True,
        )
        for number, (south, west, east) in enumerate(corners):
            index[south, -(-west // step) : -(-min(east, width) // step)] = number
            index[south, : -(-max(east - width, 0) // step)] = number
        for row in [*range(self.y.side)] * 2:
            np.copyto(index[row], index[row - 1], where=index[row] == count)
        index[:, -1] = index[:, 0]
        return index

    def bearings(self, coordinates: Sequence[Value]) -> tuple[Bearings, Bearings]:
        (y, x), index, constants = coordinates, self._index(), self.constants
        entries, at = (
            index.reshape(-1),
            y * parameter(np.uint32(index.shape[1])) + x // constants.clearance,
        )
        western, eastern = lookup(entries, at), lookup(entries, at + 1)
        rectangle = where(
            self.x.offset(western, x) < lookup(self.x.length, western), western, eastern
        )
        # The bound only lets the kernel use narrow integers.
        backs = [
            minimum(axis.offset(rectangle, c), constants.longest_wall)
            for axis, c in ((self.y, y), (self.x, x))
        ]
        found = []
        for axis, back, across in zip((self.y, self.x), backs, backs[::-1], strict=True):
            line = 2 * rectangle + (across >= constants.half_street)
            line_back = lookup(axis.line_back.reshape(-1), line) + back
            ahead = lookup(axis.length, rectangle) - back
            line_ahead = lookup(axis.line_length.reshape(-1), line) - line_back
            found.append(Bearings(back, maximum(ahead, 0), line_back, maximum(line_ahead, 0)))
        return found[0], found[1]


def _sweep(xs: list[int], width: int, clearance: int) -> tuple[Array, Array, Array]:
    """Go north through the anchors, and keep the walls that stand.

    Returns, as numbers of anchors: the end of each wall, the walls to the west and east of each anchor, and the north
    side of each rectangle. One lap finds the standing walls, a second their rectangles, and the third is right.
    """
    count = len(xs)
    ends, neighbours, tops = [0] * count, [(0, 0)] * count, [0] * (2 * count)
    standing: list[int] = []
    east_of = [2 * anchor + 1 for anchor in range(count)]  # the latest rectangle east of each wall
    for anchor in [*range(count)] * 3:
        x, column = xs[anchor], xs.__getitem__
        at = bisect.bisect(standing, x, key=column)
        for wall in {standing[at - 1], standing[at % len(standing)]} if standing else ():
            if min((xs[wall] - x) % width, (x - xs[wall]) % width) < clearance:
                ends[wall] = tops[east_of[wall]] = anchor
                del standing[bisect.bisect_left(standing, xs[wall], key=column)]
        standing.insert(at := bisect.bisect(standing, x, key=column), anchor)
        west, _ = neighbours[anchor] = standing[at - 1], standing[(at + 1) % len(standing)]
        tops[east_of[west]] = anchor
        east_of[west], east_of[anchor] = 2 * anchor, 2 * anchor + 1
    return np.array(ends), np.array(neighbours), np.array(tops)


def cut_by_lists(anchors: Array, shape: tuple[int, ...], constants: Constants) -> Rectangles | None:
    """`anchors` has the rows (y, x), in order. None if the cut breaks a limit, which the proven spacing rules out."""
    (height, width), (ys, xs) = shape, anchors.T
    ends, neighbours, tops = _sweep(xs.tolist(), width, constants.clearance)
    numbers = np.arange(len(anchors))
    bottoms = numbers.repeat(2)
    walls = np.column_stack([neighbours[:, 0], numbers, numbers, neighbours[:, 1]]).reshape(-1, 2)
    lines = np.column_stack([bottoms, tops])
    south, west = ys[bottoms], xs[walls[:, 0]]
    heights = np.where(tops == bottoms, height, (ys[tops] - south) % height)
    widths = (xs[walls[:, 1]] - west) % width
    wall_lengths, line_lengths = (ys[ends] - ys - 1) % height + 1, widths[::2] + widths[1::2]
    too_long = (
        wall_lengths.max() > constants.longest_wall or line_lengths.max() > constants.longest_line
    )
    if too_long or min(heights.min(), widths.min()) < constants.clearance:
        return None
    line_starts = xs[neighbours[:, 0]]
    return Rectangles(
        constants,
        Extents(height, south, heights, (south[:, None] - ys[walls]) % height, wall_lengths[walls]),
        Extents(
            width, west, widths, (west[:, None] - line_starts[lines]) % width, line_lengths[lines]
        ),
    )
