"""The step that shows that the algorithm would have to be constant.

Put the cells of the plane in an order that shifts do not change. A cell of the cell set is
*decided* if any two patterns that agree on the earlier cells agree on it too. If each channel has a
decided cell, two labellings that are made of the patterns cannot have a first difference. A change
of one ID changes only a bounded set of outputs, so it changes none, and the output is constant. See
docs/proofs/rigidity.md.
"""

from dataclasses import dataclass
from typing import Self

from gridca.checkers import costs
from gridca.checkers.common import MAX_CELLS, Record, require, require_form
from gridca.checkers.patterns import Space
from gridca.checkers.steps.step import Narrowed, Step
from gridca.problems.model import Cell
from gridca.support.arrays import Array, Offset
from gridca.support.files.strict_json import Json


@dataclass(frozen=True)
class Rigidity(Step):
    """Each channel has a decided cell and no pattern is constant, so no case is left."""

    kind = "rigidity"
    format_version = 2

    order: tuple[Offset, ...]  # The vectors by which `sort_key` orders the cells.
    decided: tuple[int, ...]  # The places of the decided cells. The last in each channel counts.

    @classmethod
    def read_fields(cls, data: Json, d: int) -> Self:
        order = tuple(vector.integers(length=d) for vector in data["order"].items())
        if len(order) > d + 1:
            raise data["order"].refusal("has too many vectors")
        return cls(order, data["decided"].integers(0, MAX_CELLS - 1))

    def write_fields(self) -> Record:
        return {"order": [list(vector) for vector in self.order], "decided": list(self.decided)}

    def sort_key(self, cell: Cell) -> tuple[list[int], Cell]:
        """The products of the cell's offset with the vectors, and then the cell, to break ties."""
        heights = [
            sum(a * b for a, b in zip(vector, cell.offset, strict=True)) for vector in self.order
        ]
        return heights, cell

    def narrow(self, space: Space, patterns: Array) -> Narrowed:
        require_form(
            all(place < len(space.cells) for place in self.decided),
            "a decided cell is not in the block",
        )
        costs.charge_ordering(space.allowance, len(space.cells), len(self.order), space.d)
        keys = [self.sort_key(cell) for cell in space.cells]

        # A first difference could lie in any channel, so each needs a decided cell.
        decided_in_channel = {space.cells[place].channel: place for place in self.decided}
        channels = {cell.channel for cell in space.cells}
        require(decided_in_channel.keys() == channels, "a channel has no decided cell")
        for place in decided_in_channel.values():
            earlier = [other for other, key in enumerate(keys) if key < keys[place]]
            _check_decided(space, patterns, earlier, place)

        # So the algorithm's output is constant, which these patterns must not allow.
        require(not _has_constant_pattern(space, patterns), "a constant pattern remains")
        return Narrowed(space, [])


def _check_decided(space: Space, patterns: Array, earlier: list[int], place: int) -> None:
    """Confirm that patterns which agree at the `earlier` places agree at `place` too."""
    costs.charge_decided_cell(space.allowance, len(patterns), len(earlier))
    label_after: dict[bytes, int] = {}
    for before, label in zip(patterns[:, earlier], patterns[:, place].tolist(), strict=True):
        first_label = label_after.setdefault(before.tobytes(), label)
        require(label == first_label, "the earlier cells do not decide a cell")


def _has_constant_pattern(space: Space, patterns: Array) -> bool:
    """Whether some pattern can follow itself along every axis, as a constant labelling's does."""
    faces_by_axis = [space.faces(patterns, unit) for unit in space.units]
    for row in range(len(patterns)):
        if all(lows[row] == highs[row] for lows, highs in faces_by_axis):
            return True
    return False
