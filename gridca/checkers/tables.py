"""Tables, which give each node its output from the anchors in a window around it.

A *tile* is a pattern of anchors in the window. A table is right if no maximal independent set shows
a tile that the table lacks, or tiles whose outputs break a rule. The checker lists every placement
of anchors that would do either, and shows that none is a part of such a set.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from gridca.checkers import costs
from gridca.checkers.anchor_sets import NodeSet, Surroundings, members, moved
from gridca.checkers.common import Argument, RejectedError, Shown, require_form
from gridca.problems.model import Constraint, Problem
from gridca.support.allowance import Allowance
from gridca.support.arrays import Array, Offset
from gridca.support.files.strict_json import Json
from gridca.support.geometry import NORMS
from gridca.support.integers import has_bit, low_bits


def table_sizes(k: int, window: Sequence[int]) -> str:
    """In words, the sizes at which a table works: those where no ball or window meets itself."""
    least = "x".join(str(max(2 * k + 1, side)) for side in window)
    return f"every size from {least} up"


@dataclass(frozen=True)
class TableArgument(Argument):
    """A table for anchors that are more than `k` apart in `norm`.

    The window is a box without the nodes that are less than `trim` steps from a corner. The JSON is
    that of an algorithm file, so `theory/synthesis/` writes it.
    """

    kind = "table"

    k: int
    norm: str
    window: tuple[int, ...]  # The sides of the box.
    trim: int
    tiles: tuple[NodeSet, ...]  # Each has a bit for every node of the box, in array order.
    labels: Array  # By tile and channel.

    @classmethod
    def read(cls, data: Json, problem: Problem, allowance: Allowance) -> Self:
        window = data["window"].integers(1, length=problem.d)
        entries = [row.items(2) for row in data["table"].items()]
        costs.charge_reading_table(allowance, len(entries), math.prod(window), problem.d)
        if not entries:
            raise data["table"].refusal("is empty")
        tiles = tuple(_read_tile(tile, window) for tile, _ in entries)
        if len(set(tiles)) < len(tiles):
            raise data["table"].refusal("lists a tile twice")
        outputs = Json([output.raw for _, output in entries], data, "table")
        return cls(
            k=data["k"].integer(1),
            norm=data["norm"].word(NORMS),
            window=window,
            trim=data.get("trim", 0).count(),
            tiles=tiles,
            labels=outputs.labels((len(entries),), problem.sizes),
        )

    def check(self, problem: Problem, allowance: Allowance) -> Shown:
        checker = _TableChecker(problem, self, allowance)
        checker.check_complete()
        for constraint in problem.constraints:
            checker.check_rule(constraint)
        return Shown(
            f"a table of {len(self.tiles):,} tiles keeps every rule for any anchors with "
            f"k = {self.k}, which gives an O(log* n) algorithm",
            table_sizes(self.k, self.window),
        )


def _read_tile(data: Json, window: tuple[int, ...]) -> NodeSet:
    """The anchors of a tile, from rows of 0 and 1 that are joined by slashes, north first."""
    rows = data.text().split("/")
    digits = "".join(reversed(rows))
    has_right_rows = all(len(row) == window[-1] for row in rows)
    is_binary = set(digits) <= {"0", "1"}
    if not (has_right_rows and is_binary and len(digits) == math.prod(window)):
        raise data.refusal("is a tile that does not fit the window")
    # The first node has the lowest bit.
    return int(digits[::-1], 2)


def _window_nodes(sides: tuple[int, ...], trim: int) -> dict[int, Offset]:
    """The nodes of the window, by their number in its box."""
    nodes = {}
    for number, node in enumerate(itertools.product(*map(range, sides))):
        to_corner = sum(min(x, side - 1 - x) for x, side in zip(node, sides, strict=True))
        if to_corner >= trim:
            nodes[number] = node
    return nodes


# A tile in one of the windows that the nodes of a rule see. It has three parts:
#   its anchors that lie in no earlier window,
#   what all of its anchors cover, and
#   what its output adds to the code of the rule's pattern.
# The innermost loop of the check unpacks these, and a NamedTuple is much slower to unpack.
_PlacedTile = tuple[NodeSet, NodeSet, int]


class _PlacedWindow(NamedTuple):
    """One of the windows that the nodes of a rule see, with every tile that it could show."""

    overlap: NodeSet  # Its nodes that lie in an earlier window too.
    tiles: dict[NodeSet, list[_PlacedTile]]  # By their anchors in the overlap.


class _TableChecker:
    """The two halves of the check of one table: it is complete, and it keeps each rule."""

    def __init__(self, problem: Problem, table: TableArgument, allowance: Allowance) -> None:
        self._problem = problem
        self._table = table
        self._allowance = allowance

        nodes = _window_nodes(table.window, table.trim)
        require_form(nodes, "the window is empty")
        self._window = list(nodes.values())

        # From here on, a tile has a bit for each node of the window, and not of its box.
        bit_in_window = {number: bit for bit, number in enumerate(nodes)}
        self._tiles = []
        for tile in table.tiles:
            costs.charge_renumbering_tile(allowance, tile.bit_count())
            anchors = list(members(tile))
            require_form(
                all(anchor in bit_in_window for anchor in anchors),
                "a tile has an anchor outside the window",
            )
            self._tiles.append(sum(1 << bit_in_window[anchor] for anchor in anchors))

    def _surroundings(self, region: Sequence[Offset]) -> Surroundings:
        return Surroundings(region, self._table.k, self._table.norm, self._allowance)

    def check_complete(self) -> None:
        """Confirm that the table has every tile that can occur.

        A *prefix* is a tile's anchors on the first few nodes of the window. The prefixes grow by a
        node at a time, and whenever one leaves all the listed tiles, it must be impossible.
        """
        around = self._surroundings(self._window)
        prefixes = {0: 0}  # Each with what its anchors cover.
        for node in range(len(self._window)):
            costs.charge_prefixes(self._allowance, around.size, len(self._tiles), len(prefixes))
            known = low_bits(node + 1)
            listed = {tile & known for tile in self._tiles}
            longer_prefixes = {}
            for anchors, covered in prefixes.items():
                # The node may be no anchor. It may be one only if no other is near it.
                choices = [(anchors, covered)]
                if not has_bit(covered, node):
                    choices.append((anchors | (1 << node), covered | around.balls[node]))
                for longer, longer_covered in choices:
                    if longer in listed:
                        longer_prefixes[longer] = longer_covered
                    elif around.can_occur(known, longer_covered):
                        raise RejectedError("the table lacks a tile that can occur")
            prefixes = longer_prefixes

    def check_rule(self, constraint: Constraint) -> None:
        """Confirm that no tiles which the rule's nodes can see together make them break it."""
        codes = self._codes(constraint)
        costs.charge_shifted_windows(
            self._allowance, len(codes), len(self._window), self._problem.d
        )
        windows = {offset: {moved(node, offset) for node in self._window} for offset in codes}
        region = sorted(set().union(*windows.values()))
        around = self._surroundings(region)
        placed = self._placed_windows(around, windows, codes)
        is_allowed = constraint.allowed.reshape(-1).data
        known = low_bits(len(region))

        def join(depth: int, anchors: NodeSet, covered: NodeSet, code: int) -> None:
            """Try all tiles for the windows from `depth` on, given those of the earlier ones."""
            window = placed[depth]
            fitting = window.tiles.get(anchors & window.overlap, ())
            costs.charge_joining_tiles(self._allowance, around.size, len(fitting))
            is_last = depth + 1 == len(placed)
            for new_anchors, tile_covered, tile_code in fitting:
                if new_anchors & covered:
                    continue  # Two anchors would be within distance k.
                if is_last and is_allowed[code + tile_code]:
                    continue  # These tiles keep the rule, whether they can occur or not.
                all_covered = covered | tile_covered
                if not is_last:
                    join(depth + 1, anchors | new_anchors, all_covered, code + tile_code)
                elif around.can_occur(known, all_covered):
                    raise RejectedError(f"the table breaks '{constraint.name}'")

        join(depth=0, anchors=0, covered=0, code=0)

    def _codes(self, constraint: Constraint) -> dict[Offset, Array]:
        """For each node of the rule, what each tile there adds to the code of the rule's pattern.

        A pattern's *code* is its index in the flattened array `constraint.allowed`.
        """
        codes: dict[Offset, Array] = defaultdict(lambda: np.zeros(len(self._tiles), np.int64))
        for place, cell in enumerate(constraint.cells):
            stride = math.prod(constraint.allowed.shape[place + 1 :])
            labels = self._table.labels[:, self._problem.channel_index(cell)]
            codes[cell.offset] += labels.astype(np.int64) * stride
        return codes

    def _placed_windows(
        self, around: Surroundings, windows: dict[Offset, set[Offset]], codes: dict[Offset, Array]
    ) -> list[_PlacedWindow]:
        """The windows at the nodes of a rule, in the order in which their tiles are joined."""
        placed = []
        waiting = list(windows)
        earlier: set[Offset] = set()
        while waiting:
            # The more a window overlaps the earlier ones, the fewer of its tiles fit them.
            offset = max(waiting, key=lambda offset: len(windows[offset] & earlier))
            overlap = sum(1 << around.number_of[node] for node in windows[offset] & earlier)
            placed.append(self._placed_window(around, offset, overlap, codes[offset].tolist()))
            waiting.remove(offset)
            earlier |= windows[offset]
        return placed

    def _placed_window(
        self, around: Surroundings, offset: Offset, overlap: NodeSet, codes: list[int]
    ) -> _PlacedWindow:
        numbers = [around.number_of[moved(node, offset)] for node in self._window]
        anchor_count = sum(tile.bit_count() for tile in self._tiles)
        costs.charge_placing_tiles(self._allowance, around.size, len(self._tiles), anchor_count)

        tiles = defaultdict(list)
        for tile, code in zip(self._tiles, codes, strict=True):
            anchors = 0
            covered = 0
            for anchor in members(tile):
                anchors |= 1 << numbers[anchor]
                covered |= around.balls[numbers[anchor]]
            tiles[anchors & overlap].append((anchors & ~overlap, covered, code))
        return _PlacedWindow(overlap, tiles)
