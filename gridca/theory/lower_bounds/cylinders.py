"""Solutions with long or slanted periods.

A labelling that repeats along one short vector lives on a cylinder. That is a problem on a line, where any cycle of
patterns is a solution, however long the cycle is.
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
from gridca.theory.patterns import CellSet, Check, extended, spans

MAX_NODES = 500_000  # of the torus that a solution is written out on
MANY_LABELS = 64  # past this, even a small torus makes a large formula, so cylinders come first
_MAX_CELLS = 400


class Effort(NamedTuple):
    girth: int  # of a slanted cylinder; one along an axis may have four times as much
    patterns: int  # on one cylinder
    tries: int  # of a label on a pattern, in all


BRIEF, PATIENT = Effort(12, 5_000, 300_000_000), Effort(32, 100_000, 2_000_000_000)


class Cylinder(NamedTuple):
    """A node's place is `axes` times its position: a height, and then places on rings of `ring` nodes."""

    axes: tuple[Offset, ...]
    ring: int

    def place(self, position: Offset) -> Offset:
        height, *around = np.dot(self.axes, position).tolist()
        return height, *(x % self.ring for x in around)

    @property
    def girth(self) -> int:
        return int(sum(map(abs, self.axes[0])) * self.ring ** (len(self.axes) - 1))


def _cylinders(d: int, girth: int) -> list[Cylinder]:
    """The thinnest first. From three dimensions on, a slanted one has no rings."""
    units, found = list(map(tuple, np.eye(d, dtype=int).tolist())), []
    for axis, ring in itertools.product(range(d), range(2, 4 * girth + 1) if d > 1 else ()):
        if (upright := Cylinder((*units[axis:], *units[:axis]), ring)).girth <= 4 * girth:
            found.append(upright)
    reach = max(x for x in range(girth + 1) if (2 * x + 1) ** d <= 30 * girth**2)
    for height in {*units, (1,) * d, *itertools.product(range(-reach, reach + 1), repeat=d)}:
        if height > (0,) * d and math.gcd(*height) == 1:
            found.append(Cylinder((height,), 1))
            if d == 2 and all(height):
                x = pow(height[0], -1, abs(height[1]))
                around = ((height[0] * x - 1) // height[1], x)
                found += [
                    Cylinder((height, around), ring)
                    for ring in range(2, girth // found[-1].girth + 1)
                ]
    slim = (cylinder for cylinder in found if cylinder.axes[0] in units or cylinder.girth <= girth)
    return sorted(slim, key=lambda cylinder: (cylinder.girth, cylinder))


def _in_good_order(cells: list[Cell], placements: list[tuple[Array, list[Cell]]]) -> list[Cell]:
    """Each next cell has the most to do with those before it, so that few patterns are alive at once."""
    touching: dict[Cell, list[list[Cell]]] = {cell: [] for cell in cells}
    for _, read in placements:
        for cell in read:
            touching[cell].append(read)
    order, pull = [], Counter(dict.fromkeys(cells, 0))
    while pull:
        order.append(best := max(pull, key=pull.__getitem__))
        del pull[best]
        pull.update(cell for read in touching[best] for cell in read if cell in pull)
    return order


class _Search:
    def __init__(self, problem: Problem, effort: Effort) -> None:
        self._problem, self._most_patterns, self.tries = problem, effort.patterns, effort.tries

    def _band(self, cylinder: Cylinder, rings: list[Offset]) -> CellSet:
        """The patterns on enough heights to go once round. Each place on a ring has channels of its own."""
        problem, numbers = self._problem, {ring: number for number, ring in enumerate(rings)}
        count = len(problem.sizes)
        depth = max(int(np.abs(cylinder.axes[0]) @ (np.array(spans(problem)) - 1)) + 1, 2)
        if depth * len(rings) * count > _MAX_CELLS:
            raise TooLargeError("the cylinder is too thick")
        placements = []
        for constraint in problem.constraints:
            places = np.array([cylinder.place(cell.offset) for cell in constraint.cells])
            places[:, 0] -= places[:, 0].min()
            for height, ring in itertools.product(range(depth - places[:, 0].max()), rings):
                read = [
                    Cell(
                        (at,),
                        count * numbers[tuple(x % cylinder.ring for x in around)]
                        + problem.channel_index(cell),
                    )
                    for (at, *around), cell in zip(
                        np.add(places, (height, *ring)).tolist(), constraint.cells, strict=True
                    )
                ]
                placements.append((constraint.allowed, read))
        everywhere = [
            Cell((at,), channel) for at in range(depth) for channel in range(count * len(rings))
        ]
        index = {cell: i for i, cell in enumerate(_in_good_order(everywhere, placements))}
        due: list[list[Check]] = [[] for _ in index]
        for allowed, read in placements:
            due[max(indices := [index[cell] for cell in read])].append((allowed, indices))
        patterns = np.zeros((1, 0), problem.label_dtype)
        for cell, checks in zip(index, due, strict=True):
            self.tries -= 2_000 * len(checks) + len(patterns) * (
                problem.sizes[cell.channel % count] + patterns.shape[1]
            )
            patterns = extended(
                patterns, problem.sizes[cell.channel % count], checks, self._most_patterns
            )
        return CellSet(tuple(index), patterns).trimmed()

    def solution(self, cylinder: Cylinder) -> Array | None:
        """On the least torus that has its periods."""
        rings = list(itertools.product(range(cylinder.ring), repeat=len(cylinder.axes) - 1))
        if not len(band := self._band(cylinder, rings)):
            return None
        lowest = [
            band.cells.index(Cell((0,), channel))
            for channel in range(len(rings) * len(self._problem.sizes))
        ]
        cycle = band.patterns[_short_cycle(band)][:, lowest]
        sides = (len(cycle), *[cylinder.ring] * (len(cylinder.axes) - 1))
        steps = np.array(cylinder.axes)
        shape = [
            math.lcm(*(side // math.gcd(side, x) for side, x in zip(sides, step, strict=True)))
            for step in steps.T
        ]
        if math.prod(shape) > MAX_NODES:
            return None
        places = np.tensordot(steps, np.indices(shape), 1)
        return cycle.reshape(*sides, -1)[
            tuple(place % side for place, side in zip(places, sides, strict=True))
        ]


def _short_cycle(band: CellSet) -> list[int]:
    """Patterns that follow each other round and round. The walk closes as soon as one step can close it."""
    labels, low, high = band.faces[0]
    order = np.argsort(low, kind="stable")
    starts = np.searchsorted(low[order], np.arange(len(labels) + 1))
    reached, walk, face = np.full(len(labels), -1), list[int](), int(low[0])
    while reached[face] < 0:
        reached[face] = len(walk)
        ways = order[starts[face] : starts[face + 1]]
        walk.append(int(ways[reached[high[ways]].argmax()]))
        face = high[walk[-1]]
    return walk[reached[face] :]


def periodic_solutions(problem: Problem, effort: Effort) -> Iterator[Array]:
    """Labels by position and channel, from each cylinder that has any."""
    search = _Search(problem, effort)
    for cylinder in itertools.takewhile(
        lambda _: search.tries > 0, _cylinders(problem.d, effort.girth)
    ):
        with contextlib.suppress(TooLargeError):
            if (labels := search.solution(cylinder)) is not None:
                yield labels
