"""4-colouring in any dimension (Section 8, Theorem 4).

Anchors of the ℓ-th L∞ power take radii so that no two parallel faces of their cubes touch. The parity of
the faces through a node then splits the grid into small components, and each is 2-coloured.
"""

import functools
import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from gridca.algorithms.anchors import find_anchors
from gridca.algorithms.ids import Ids
from gridca.algorithms.labels import declare_labels
from gridca.algorithms.methods import FromAnchors
from gridca.constructions.conflicts import ConflictColouring
from gridca.engine.ops import maximum, minimum, where
from gridca.engine.scenes import Scene
from gridca.engine.torus import Torus
from gridca.engine.tracing import Node
from gridca.engine.workbench import Workbench
from gridca.problems.model import Problem
from gridca.support.arrays import whole_number
from gridca.support.errors import InputError, NoAlgorithmError
from gridca.support.geometry import Power, length

DEFAULT_ELL = {1: 16, 2: 64, 3: 112}


def proven_ell(d: int) -> int:
    """The paper's value, rounded up to an even one."""
    return int(2 + 12 * d * 16**d)


def checked_ell(ell: int | None, d: int) -> int:
    if ell is None and d not in DEFAULT_ELL:
        raise InputError(f"no practical ℓ has been measured in dimension {d}; give one with --ell")
    chosen = whole_number("ℓ", DEFAULT_ELL[d] if ell is None else ell, 2, 16_000)
    if chosen % 2:
        raise InputError(f"ℓ must be even, not {chosen}")
    return chosen


class FourColouring(FromAnchors):
    name = "construction"
    problem: Problem

    def __init__(self, problem: Problem, shape: Sequence[int], ell: int | None, greedy_steps: int | None) -> None:
        d = problem.d
        self.problem, self.ell = problem, (ell := checked_ell(ell, d))
        super().__init__(Power(d, ell, "linf"), greedy_steps)
        # A cube must stay clear of itself around the torus.
        self._largest = min(2 * ell - 1, max(ell + 1, (min(shape) - 3) // 2))
        self._radii = ConflictColouring([2 * self._largest + 2] * d, [ell] * d, self._largest - ell, greedy_steps)
        self.region, self.frame_spacing = str(4 * ell), 2 * d * ell
        if ell < proven_ell(d):
            self.reason = f"ℓ = {ell} is below the proven value {proven_ell(d)}, so an anchor may find no radius"
        elif self._largest < 2 * ell - 1:
            self.reason = "the torus is too small for all radii below 2ℓ, so an anchor may find none"

    def settings(self) -> dict[str, Any]:
        return {**super().settings(), "constants": {"ell": self.ell}, "proven": self.reason is None}

    def least_shape(self, d: int) -> tuple[int, ...]:
        return (2 * self.ell + 5,) * d

    def bytes_per_node(self, torus: Torus, ids: Ids) -> float:
        return 5 * ids.dtype.itemsize + 6

    def round_bound(self, shape: tuple[int, ...]) -> int:
        last = sum(max(map(length, row)) for row in self._rows_of_slots())
        return self.schedule.round_bound + self._radii.round_bound(shape) + last

    def _faces_touch(self, mine: Any, theirs: Any, offset: Sequence[Any]) -> Any:
        a, b = mine + self.ell + 1, theirs + self.ell + 1
        meet = maximum(map(abs, offset)) <= a + b + 2
        return meet & (minimum(abs(abs(step) - gap) for step in offset for gap in (a + b, abs(a - b))) <= 1)

    def _rows_of_slots(self) -> list[list[tuple[int, ...]]]:
        """The slots whose anchors' cubes can reach a node. One rule for all of them takes minutes to compile."""
        lattice = self._radii.lattice([self._largest] * self.power.d)
        return [list(row) for _, row in itertools.groupby(lattice, lambda middle: middle[:-1])]

    def _survey(self, row: Sequence[tuple[int, ...]], node: Node, **leading: Any) -> dict[str, Any]:
        """Count the faces through the node, and find the first anchor whose cube has the node inside."""
        odd: Any = node.odd
        base, ranks = 8 * self.ell + 1, []
        for middle in row:
            present, within, colour = self._radii.member_at(node, middle)
            offset = [a + b for a, b in zip((*leading.values(), middle[-1]), within, strict=True)]
            radius, distances = colour + self.ell + 1, [abs(step) for step in offset]
            farthest = maximum(distances)
            odd ^= (present & (farthest == radius)) * sum(distance == radius for distance in distances) & 1
            rank = sum((step + 4 * self.ell) * base**i for i, step in enumerate(offset))
            ranks.append(where(present & (farthest < radius), rank, base**self.power.d))
        return {"odd": odd, "leader": minimum(node.leader, *ranks)}

    def _colour(self, torus: Torus) -> None:
        bench, unranked = Workbench(torus), (8 * self.ell + 1) ** self.power.d
        torus.add("odd", bool)
        bench.declare("leader", np.min_scalar_type(unranked))
        torus.step(lambda node: {"leader": unranked})
        bench.show(Scene("nodes count the faces that they lie on", "odd", "odd", marks="member"))
        for row in self._rows_of_slots():
            leading: dict[str, Any] = {f"middle{axis}": np.int16(step) for axis, step in enumerate(row[0][:-1])}
            torus.step(functools.partial(self._survey, row), **leading)
        # A component's nodes lie inside the same cubes, so they share a leader. In an odd base, the parity
        # of its rank is that of its offset.
        declare_labels(torus, self.problem)
        torus.step(lambda node: {"label": 2 * node.odd + (node.leader & 1)})

    def execute(self, torus: Torus, ids: Ids) -> None:
        bench = Workbench(torus)
        greedy = find_anchors(torus, self.schedule, "anchors")
        greedy.expose("anchor")
        bench.rename("anchor", "member")
        if failed := self._radii.run(torus, ids, self._faces_touch, "radii"):
            raise NoAlgorithmError(
                f"{failed} of the {greedy.anchor_count} anchors found no free radius with ℓ = {self.ell}; try a "
                f"larger ℓ, such as --ell {self.ell + max(2, self.ell // 4 * 2)}, on a torus of side 4ℓ or more"
            )
        with torus.stage("colour"):
            self._colour(torus)
        bench.rename("member", "anchor")
        bench.discard("slot_at", "slot_choice", "odd", "leader")
        self.greedy = greedy
