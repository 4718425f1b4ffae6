"""The search for solutions with long or slanted periods.

A labelling that repeats along one short vector lives on a *cylinder*, which is a stack of rings of
nodes. That makes it a problem on a line, where any cycle of patterns is a solution, however long
the cycle is.
"""

import contextlib
import itertools
import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gridca.problems.model import Cell, Problem
from gridca.support.arrays import Array, Offset
from gridca.support.errors import TooLargeError
from gridca.support.geometry import along
from gridca.theory.patterns import CellSet, Check, extended, spans

MAX_NODES = 500_000  # The most nodes of the torus on which a solution is written out.
MANY_LABELS = 64  # Past this, even a small torus makes a large formula, so cylinders come first.
_MAX_CELLS = 400  # The most cells in a band.
_UPRIGHT_FACTOR = 4  # A cylinder along an axis may have so many times the girth of a slanted one.
_TRIES_PER_CHECK = 2_000  # What applying one constraint is counted as, whatever the patterns.


class CylinderLimits(NamedTuple):
    """The limits of one search."""

    girth: int  # The greatest girth of a slanted cylinder.
    patterns: int  # The most patterns on one cylinder.
    tries: int  # The most times that a label is tried on a pattern, over all cylinders.


BRIEF = CylinderLimits(girth=12, patterns=5_000, tries=300_000_000)
PATIENT = CylinderLimits(girth=32, patterns=100_000, tries=2_000_000_000)


class Cylinder(NamedTuple):
    """A way to wrap the grid. Nodes that get the same place must have the same labels.

    A node's *place* is the matrix `axes` times its position. The first entry is its *height*, and
    the others are taken modulo `ring`.
    """

    axes: tuple[Offset, ...]
    ring: int

    def place(self, position: Offset) -> Offset:
        height, *around = np.dot(self.axes, position).tolist()
        return height, *(x % self.ring for x in around)

    @property
    def places_around(self) -> list[Offset]:
        """The places at one height, without that height."""
        return list(itertools.product(range(self.ring), repeat=len(self.axes) - 1))

    @property
    def girth(self) -> int:
        """A measure of thickness. In the plane it is the number of steps once round."""
        slant = sum(map(abs, self.axes[0]))
        return int(slant * self.ring ** (len(self.axes) - 1))


def periodic_solutions(problem: Problem, limits: CylinderLimits) -> Iterator[Array]:
    """A solution, by position and channel, from each cylinder that has one, the thinnest first."""
    search = _Search(problem, limits)
    for cylinder in _cylinders(problem.d, limits.girth):
        if search.tries_left <= 0:
            return
        with contextlib.suppress(TooLargeError):
            labels = search.solution(cylinder)
            if labels is not None:
                yield labels


# The cylinders that are tried


def _cylinders(d: int, most_girth: int) -> list[Cylinder]:
    cylinders = [*_upright(d, _UPRIGHT_FACTOR * most_girth), *_slanted(d, most_girth)]
    return sorted(cylinders, key=lambda cylinder: (cylinder.girth, cylinder))


def _upright(d: int, most_girth: int) -> Iterator[Cylinder]:
    """The cylinders whose height is one of the coordinates."""
    units = [along(d, axis) for axis in range(d)]
    for axis in range(d):
        yield Cylinder((units[axis],), ring=1)
        if d == 1:
            continue
        for ring in range(2, most_girth + 1):
            cylinder = Cylinder((*units[axis:], *units[:axis]), ring)
            if cylinder.girth <= most_girth:
                yield cylinder


def _slants(d: int, most_girth: int) -> list[Offset]:
    """Short vectors that lie along no axis. None is a multiple of another."""
    # The more dimensions there are, the smaller the entries must be to keep the vectors few.
    most_vectors = 30 * most_girth**2
    reach = max(x for x in range(most_girth + 1) if (2 * x + 1) ** d <= most_vectors)
    vectors = {(1,) * d, *itertools.product(range(-reach, reach + 1), repeat=d)}
    return [
        vector
        for vector in vectors
        if vector > (0,) * d and math.gcd(*vector) == 1 and 1 < sum(map(abs, vector)) <= most_girth
    ]


def _slanted(d: int, most_girth: int) -> Iterator[Cylinder]:
    """The cylinders whose height mixes coordinates. Only in the plane can they have rings."""
    for slant in _slants(d, most_girth):
        thinnest = Cylinder((slant,), ring=1)
        yield thinnest
        if d != 2:
            continue
        # This second row makes the determinant 1, so every place belongs to some node.
        inverse = pow(slant[0], -1, abs(slant[1]))
        around = ((slant[0] * inverse - 1) // slant[1], inverse)
        for ring in range(2, most_girth // thinnest.girth + 1):
            yield Cylinder((slant, around), ring)


# Solving one cylinder


class _Placement(NamedTuple):
    """A constraint at one place of a band, and the band's cells that it reads there."""

    allowed: Array
    cells: list[Cell]


class _Search:
    """The search on one cylinder after another, which share a number of tries.

    A *band* is a piece of a cylinder that is high enough for every constraint. It is held as a cell
    set on a line: a cell's offset is its height, and each place around has channels of its own.
    """

    def __init__(self, problem: Problem, limits: CylinderLimits) -> None:
        self._problem = problem
        self._most_patterns = limits.patterns
        self.tries_left = limits.tries

    def solution(self, cylinder: Cylinder) -> Array | None:
        """A solution on this cylinder, written out on the least torus with its periods, or None."""
        band = self._band(cylinder)
        if len(band) == 0:
            return None

        # Each pattern of a cycle gives the labels at one height.
        band_channels = len(cylinder.places_around) * len(self._problem.channels)
        lowest = [band.cells.index(Cell((0,), channel)) for channel in range(band_channels)]
        cycle = band.patterns[_short_cycle(band)][:, lowest]
        periods = (len(cycle), *[cylinder.ring] * (len(cylinder.axes) - 1))
        return _on_torus(cylinder, cycle.reshape(*periods, -1))

    def _band(self, cylinder: Cylinder) -> CellSet:
        """The trimmed patterns on a band of the cylinder."""
        problem = self._problem
        channels = len(problem.channels)
        band_channels = len(cylinder.places_around) * channels
        # With at least two heights, consecutive patterns overlap.
        rise = int(np.abs(cylinder.axes[0]) @ (np.array(spans(problem)) - 1))
        heights = max(rise + 1, 2)
        if heights * band_channels > _MAX_CELLS:
            raise TooLargeError("the cylinder is too thick")

        placements = list(_placements(problem, cylinder, heights))
        all_cells = itertools.product(range(heights), range(band_channels))
        cells = _in_good_order([Cell((at,), channel) for at, channel in all_cells], placements)

        # The patterns grow by a cell at a time, and a constraint is tested at its last cell.
        column_of = {cell: column for column, cell in enumerate(cells)}
        checks_at: list[list[Check]] = [[] for _ in cells]
        for placement in placements:
            columns = [column_of[cell] for cell in placement.cells]
            checks_at[max(columns)].append(Check(placement.allowed, columns))

        patterns = np.zeros((1, 0), problem.label_dtype)
        for cell, checks in zip(cells, checks_at, strict=True):
            label_count = problem.sizes[cell.channel % channels]
            self.tries_left -= _TRIES_PER_CHECK * len(checks)
            self.tries_left -= len(patterns) * (label_count + patterns.shape[1])
            patterns = extended(patterns, label_count, checks, self._most_patterns)
        return CellSet(tuple(cells), patterns).trimmed()


def _placements(problem: Problem, cylinder: Cylinder, heights: int) -> Iterator[_Placement]:
    """Each constraint, at each place at which it lies within a band of so many heights."""
    places_around = cylinder.places_around
    number_of = {around: number for number, around in enumerate(places_around)}

    def band_cell(place: list[int], cell: Cell) -> Cell:
        height, *around = place
        number = number_of[tuple(x % cylinder.ring for x in around)]
        return Cell((height,), number * len(problem.channels) + problem.channel_index(cell))

    for constraint in problem.constraints:
        places = np.array([cylinder.place(cell.offset) for cell in constraint.cells])
        places[:, 0] -= places[:, 0].min()
        rise = places[:, 0].max()
        for height, around in itertools.product(range(heights - rise), places_around):
            moved_places = np.add(places, (height, *around)).tolist()
            cells = list(map(band_cell, moved_places, constraint.cells))
            yield _Placement(constraint.allowed, cells)


def _in_good_order(cells: list[Cell], placements: list[_Placement]) -> list[Cell]:
    """The cells in an order that keeps the patterns few while they grow.

    Each next cell is the one that shares the most constraints with those before it.
    """
    neighbours: dict[Cell, list[Cell]] = {cell: [] for cell in cells}
    for placement in placements:
        for cell in placement.cells:
            neighbours[cell] += placement.cells

    order = []
    shared = Counter(dict.fromkeys(cells, 0))  # For each cell that is not in the order yet.
    while shared:
        best = max(shared, key=shared.__getitem__)
        order.append(best)
        del shared[best]
        shared.update(cell for cell in neighbours[best] if cell in shared)
    return order


def _short_cycle(band: CellSet) -> list[int]:
    """The rows of some patterns that follow each other round and round.

    The band is trimmed, so a walk can always go on. It closes as soon as one step can close it.
    """
    labels, low, high = band.faces[0]
    by_low_face = np.argsort(low, kind="stable")
    starts = np.searchsorted(low[by_low_face], np.arange(len(labels) + 1))

    walk: list[int] = []
    reached_at = np.full(len(labels), -1)
    face = int(low[0])
    while reached_at[face] < 0:
        reached_at[face] = len(walk)
        followers = by_low_face[starts[face] : starts[face + 1]]
        # The face that was reached last closes the shortest cycle.
        row = int(followers[reached_at[high[followers]].argmax()])
        walk.append(row)
        face = high[row]
    return walk[reached_at[face] :]


def _on_torus(cylinder: Cylinder, labels: Array) -> Array | None:
    """These labels by place, on the least torus with their periods, or None if that is large."""
    periods = labels.shape[:-1]
    axes = np.array(cylinder.axes)
    shape = []
    for step in axes.T:
        # One step along an axis of the grid adds this to the place. A side must bring it back.
        returns = [period // math.gcd(period, x) for period, x in zip(periods, step, strict=True)]
        shape.append(math.lcm(*returns))
    if math.prod(shape) > MAX_NODES:
        return None
    places = np.tensordot(axes, np.indices(shape), 1)
    return labels[tuple(place % period for place, period in zip(places, periods, strict=True))]
