"""Edge (2d + 1)-colouring (Section 10, Theorem 15).

Along each axis, a ruling set of every row moves east until it is j,k-independent. Each of its nodes
marks an edge with the last colour, and the edges between marks alternate in the axis's own two colours.
"""

from collections.abc import Sequence
from typing import Any

from gridca.algorithms.anchors import find_anchors
from gridca.algorithms.flooding import measure
from gridca.algorithms.ids import Ids
from gridca.algorithms.labels import declare_labels, label_fields
from gridca.algorithms.methods import Method
from gridca.algorithms.schedule import schedule_for
from gridca.constructions.conflicts import ConflictColouring
from gridca.engine.ops import maximum, where
from gridca.engine.scenes import Scene
from gridca.engine.torus import Torus
from gridca.engine.tracing import Node, looping
from gridca.engine.workbench import Workbench
from gridca.problems.model import Problem
from gridca.support.arrays import whole_number
from gridca.support.errors import NoAlgorithmError
from gridca.support.geometry import along, box, length


class _Rows:
    """The work along one axis."""

    def __init__(self, shape: Sequence[int], axis: int, k: int, spacing: int, greedy_steps: int | None) -> None:
        self.d, self.axis, self.k = (d := len(shape)), axis, k
        # A row no longer than the spacing has one ruler either way.
        self.spacing = spacing = min(spacing, shape[axis] - 1)
        self.farthest = max(0, min((4 * k + 1) ** d - (4 * k + 1), spacing))
        self.schedule = schedule_for(box(along(d, axis, spacing)), greedy_steps)
        reach = [2 * k + step for step in along(d, axis, self.farthest)]
        self.moves = ConflictColouring(reach, along(d, axis, spacing), self.farthest + 1, greedy_steps)
        self.longest_gap = min(2 * spacing + 1 + self.farthest + 2 * k, shape[axis])
        # Earlier marks block at most 4 (d - 1) of a node's 2k edges. With a smaller k, it moves until one is free.
        self.picky = 2 * k <= 4 * (d - 1)

    def _at(self, distance: int) -> tuple[int, ...]:
        return along(self.d, self.axis, distance)

    def round_bound(self, shape: Sequence[int]) -> int:
        arriving = max(map(length, self.moves.lattice(self._at(self.farthest))))
        moving = self.moves.round_bound(shape, self.farthest)
        return self.schedule.round_bound + moving + arriving + 2 * self.k + 1 + self.longest_gap

    def _too_near(self, mine: Any, theirs: Any, offset: Sequence[Any]) -> Any:
        moved = [step + (theirs - mine) * (axis == self.axis) for axis, step in enumerate(offset)]
        return maximum(map(abs, moved)) <= 2 * self.k

    def _free_edge(self, node: Node) -> dict[str, Any]:
        """1 + the first edge of the row in the node's ball that no marked edge touches, or 0."""
        pick: Any = 0
        for i in reversed(range(2 * self.k)):
            pick = where(node.touched[self._at(i - self.k)] | node.touched[self._at(i - self.k + 1)], pick, i + 1)
        return {"pick": pick}

    def _can_mark(self, node: Node, shift: Any) -> Any:
        return looping(node, [self._at(i) for i in range(self.farthest + 1)], shift).pick != 0

    def _arrive(self, node: Node) -> dict[str, Any]:
        slots = [(m[self.axis], *self.moves.member_at(node, m)) for m in self.moves.lattice(self._at(self.farthest))]
        return {"member": maximum(held & (m + offset[self.axis] + shift == 0) for m, held, offset, shift in slots)}

    def _mark(self, node: Node) -> dict[str, Any]:
        def is_marked(edge: int) -> Any:
            places = [(self._at(edge + self.k - i), i + 1) for i in range(2 * self.k)]
            return maximum(node.member[at] & (node.pick[at] == pick) for at, pick in places)

        return {"marked": is_marked(0), "touched": node.touched | is_marked(0) | is_marked(-1)}

    def colour(self, torus: Torus, ids: Ids, field: str) -> None:
        bench, own = Workbench(torus), 2 * (self.d - 1 - self.axis)
        ids.place(torus)
        find_anchors(torus, self.schedule, "rulers").expose("anchor")
        bench.rename("anchor", "member")
        with torus.stage("marks"):
            bench.show(
                Scene("each node finds an edge that it could mark", "touched", "on a marked edge", marks="member")
            )
            torus.step(self._free_edge)
        if failed := self.moves.run(torus, ids, self._too_near, "moves", self._can_mark if self.picky else None):
            raise NoAlgorithmError(
                f"{failed} nodes found no free place on their rows with k = {self.k} and spacing {self.spacing}; "
                "try a larger --spacing or torus, or a smaller -k"
            )
        with torus.stage("marks"):
            bench.show(
                Scene(
                    "the rulers have moved east, and mark an edge each", "touched", "on a marked edge", marks="member"
                )
            )
            torus.step(self._arrive)
            torus.step(self._mark)
        with torus.stage("alternate"):
            bench.show(
                Scene("edges count back to a mark", "behind", "distance", "ramp", self.longest_gap, marks="marked")
            )
            measure(torus, "marked", {"behind": self._at(-1)}, self.longest_gap)
            torus.step(lambda node: {field: where(node.marked, 2 * self.d, own + (node.behind & 1))})
        bench.discard("behind", "choice", "slot_at", "slot_choice")


class EdgeColouring(Method):
    name = "construction"
    problem: Problem

    def __init__(
        self, problem: Problem, shape: Sequence[int], k: int | None, spacing: int | None, greedy_steps: int | None
    ) -> None:
        d = problem.d
        self.problem, self._greedy_steps = problem, greedy_steps
        self.k = k = whole_number("k", (2 * d if d <= 2 else 1) if k is None else k, 1, 16)
        self.spacing = whole_number("the spacing", 2 * (4 * k + 1) ** d if spacing is None else spacing, 2 * k, 50_000)
        roomy = [max(side, 2 * k + 2) for side in shape]  # a smaller torus is refused before it runs
        self._rows = [_Rows(roomy, axis, k, self.spacing, greedy_steps) for axis in reversed(range(d))]
        self.frame_spacing = 2 * self._rows[0].spacing if d > 1 else 1
        if k < 2 * d or min(rows.spacing for rows in self._rows) < 2 * (4 * k + 1) ** d:
            self.reason = (
                "these constants, or this torus, are smaller than the paper's, so the run checks that they suffice"
            )

    def settings(self) -> dict[str, Any]:
        constants = {"k": self.k, "spacing": self.spacing}
        return {"constants": constants, "proven": self.reason is None, "greedy_steps": self._greedy_steps}

    def least_shape(self, d: int) -> tuple[int, ...]:
        return (2 * self.k + 2,) * d

    def bytes_per_node(self, torus: Torus, ids: Ids) -> float:
        return 5 * ids.dtype.itemsize + 10 + 2 * len(torus.shape)

    def round_bound(self, shape: tuple[int, ...]) -> int:
        return sum(rows.round_bound(shape) for rows in self._rows)

    def execute(self, torus: Torus, ids: Ids) -> None:
        declare_labels(torus, self.problem)
        for name, dtype in (("touched", "?"), ("marked", "?"), ("pick", "u1")):
            torus.add(name, dtype)
        for rows, field in zip(self._rows, label_fields(self.problem), strict=True):
            rows.colour(torus, ids, field)
        Workbench(torus).discard("touched", "marked", "pick", "member")
