"""The checker of tables. Sets of cells are Python's integers, with a bit for each cell.

A table is right if no maximal independent set shows a window that it lacks, or windows whose labels break a rule.
The checker lists every placement of anchors that would do either, and shows that none is a part of such a set.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from gridca.checkers.arguments import TableArgument
from gridca.checkers.common import RejectedError, Shown, require_form
from gridca.problems.model import Constraint, Problem
from gridca.support.allowance import Allowance
from gridca.support.arrays import Array, Offset


def table_sizes(k: int, window: Sequence[int]) -> str:
    least = "x".join(str(max(2 * k + 1, side)) for side in window)
    return f"every size from {least} up"


def _moved(cell: Offset, by: Sequence[int]) -> Offset:
    return tuple(a + b for a, b in zip(cell, by, strict=True))


def _members(cells: int) -> Iterator[int]:
    while cells:
        yield (last := cells.bit_length() - 1)
        cells ^= 1 << last


def _around(region: Sequence[Offset], k: int, norm: str, allowance: Allowance) -> set[Offset]:
    """The nodes within distance k of the region."""
    d, reached = len(region[0]), set(region)
    by_axis = [
        [tuple(sign * (i == axis) for i in range(d)) for sign in (1, -1)] for axis in range(d)
    ]
    for _ in range(k):
        for steps in by_axis if norm == "linf" else [list(itertools.chain(*by_axis))]:
            allowance.spend(len(reached) * len(steps) * (1_000 + 150 * d), 4 * len(reached) ** 2)
            reached |= {_moved(cell, step) for cell in reached for step in steps}
    return reached


class _Plane:
    """A region, whose cells have the first bits, and the nodes around it. `near[i]` is the ball of cell i."""

    def __init__(self, region: Sequence[Offset], k: int, norm: str, allowance: Allowance) -> None:
        cells = [*region, *sorted(_around(region, k, norm, allowance) - set(region))]
        allowance.spend(
            len(cells) * (20_000 + len(cells) * (30 + 5 * len(cells[0]))), len(cells) ** 2
        )
        points, measure = np.array(cells), np.sum if norm == "l1" else np.max
        balls = (
            np.packbits(measure(np.abs(points - point), axis=1) <= k, bitorder="little")
            for point in points
        )
        self.near = [int.from_bytes(ball.tobytes(), "little") for ball in balls]
        self.index = {cell: i for i, cell in enumerate(region)}
        self.step = 400 + len(cells) // 4  # the nanoseconds that a few operations on such sets take
        self._everything, self._allowance = (1 << len(cells)) - 1, allowance

    def extends(self, known: int, covered: int) -> bool:
        """Whether anchors outside the `known` cells can cover what the anchors inside have not."""
        return self._can_cover(known & ~covered, self._everything & ~(known | covered))

    def _can_cover(self, need: int, free: int) -> bool:
        if not need:
            return True
        self._allowance.spend(self.step * (5 + need.bit_count()))
        helpers = min((self.near[cell] & free for cell in _members(need)), key=int.bit_count)
        for helper in _members(helpers):
            if self._can_cover(need & ~self.near[helper], free & ~self.near[helper]):
                return True
            free ^= 1 << helper
        return False


class _Table:
    def __init__(self, problem: Problem, table: TableArgument, allowance: Allowance) -> None:
        self.problem, self._allowance = problem, allowance
        self.k, self.norm, self.labels = table.k, table.norm, table.labels

        def depth(cell: Offset) -> int:
            """How far the cell is from the nearest corner of the box."""
            return sum(min(x, side - 1 - x) for x, side in zip(cell, table.window, strict=True))

        self.cells = [
            cell
            for cell in itertools.product(*map(range, table.window))
            if depth(cell) >= table.trim
        ]
        require_form(self.cells, "the window is empty")
        places = np.ravel_multi_index(tuple(np.transpose(self.cells)), table.window)
        self._positions = {place: i for i, place in enumerate(places.tolist())}
        self.tiles = [self._without_corners(tile) for tile in table.tiles]

    def _without_corners(self, tile: int) -> int:
        """The tile with a bit for each cell of the window, in place of one for each cell of its box."""
        self._allowance.spend(1_000 * tile.bit_count())
        anchors = list(_members(tile))
        require_form(
            all(anchor in self._positions for anchor in anchors),
            "a tile has an anchor outside the window",
        )
        return sum(1 << self._positions[anchor] for anchor in anchors)

    def check_complete(self) -> None:
        """Follow the tiles a cell at a time. Whatever leaves them all must be impossible."""
        plane, beginnings = _Plane(self.cells, self.k, self.norm, self._allowance), {0: 0}
        for i in range(len(self.cells)):
            self._allowance.spend(plane.step * (len(self.tiles) // 2 + 3 * len(beginnings)))
            known, longer = (2 << i) - 1, {}
            listed = {tile & known for tile in self.tiles}
            for anchors, covered in beginnings.items():
                choices = [(anchors, covered)]
                if not covered >> i & 1:
                    choices.append((anchors | 1 << i, covered | plane.near[i]))
                for choice, cover in choices:
                    if choice in listed:
                        longer[choice] = cover
                    elif plane.extends(known, cover):
                        raise RejectedError("the table lacks a tile that can occur")
            beginnings = longer

    def _placed(
        self, plane: _Plane, shift: Offset, earlier: int, codes: list[int]
    ) -> dict[int, list[Any]]:
        """The tiles at a shift, by their anchors in the `earlier` cells: new anchors, what those cover, and a code."""
        places, placed = (
            [plane.index[_moved(cell, shift)] for cell in self.cells],
            defaultdict(list),
        )
        self._allowance.spend(plane.step * sum(4 + 2 * tile.bit_count() for tile in self.tiles))
        for tile, code in zip(self.tiles, codes, strict=True):
            anchors = covered = 0
            for anchor in _members(tile):
                anchors |= 1 << places[anchor]
                covered |= plane.near[places[anchor]]
            placed[anchors & earlier].append((anchors & ~earlier, covered, code))
        return placed

    def check_rule(self, constraint: Constraint) -> None:
        """Join the tiles that its nodes can see together. A pattern's code is its place in the flat table."""
        codes: dict[Offset, Array] = defaultdict(lambda: np.zeros(len(self.tiles), np.int64))
        for place, cell in enumerate(constraint.cells):
            stride = math.prod(constraint.allowed.shape[place + 1 :])
            codes[cell.offset] += (
                self.labels[:, self.problem.channel_index(cell)].astype(np.int64) * stride
            )
        self._allowance.spend(
            len(codes) * len(self.cells) * (4_000 + 600 * self.problem.d + 50 * len(codes))
        )
        windows = {shift: {_moved(cell, shift) for cell in self.cells} for shift in codes}
        region = sorted(set().union(*windows.values()))
        plane, levels, done = _Plane(region, self.k, self.norm, self._allowance), [], set[Offset]()
        while windows:  # the more a window overlaps those before it, the fewer tiles fit
            shift = max(windows, key=lambda shift: len(windows[shift] & done))
            overlap = sum(1 << plane.index[cell] for cell in windows[shift] & done)
            levels.append((overlap, self._placed(plane, shift, overlap, codes[shift].tolist())))
            done |= windows.pop(shift)
        allowed, known = constraint.allowed.reshape(-1).data, (1 << len(region)) - 1

        def join(depth: int, anchors: int, covered: int, code: int) -> None:
            overlap, placed = levels[depth]
            fitting, last = placed.get(anchors & overlap, ()), depth + 1 == len(levels)
            self._allowance.spend(plane.step * (3 + len(fitting) // 2))
            for new, cover, part in fitting:
                if new & covered:
                    continue
                if not last:
                    join(depth + 1, anchors | new, covered | cover, code + part)
                elif not allowed[code + part] and plane.extends(known, covered | cover):
                    raise RejectedError(f"the table breaks '{constraint.name}'")

        join(0, 0, 0, 0)


def check_table(problem: Problem, proof: TableArgument, allowance: Allowance) -> Shown:
    table = _Table(problem, proof, allowance)
    table.check_complete()
    for constraint in problem.constraints:
        table.check_rule(constraint)
    return Shown(
        f"a table of {len(table.tiles):,} tiles keeps every rule for any anchors with k = {table.k}, which gives an "
        "O(log* n) algorithm",
        table_sizes(proof.k, proof.window),
    )
