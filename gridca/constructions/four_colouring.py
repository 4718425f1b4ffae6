"""4-colouring in any dimension (Section 8, Theorem 4).

Anchors of the ℓ-th L∞ power take radii so that no two parallel faces of their cubes touch. The parity of
the faces through a node then splits the grid into small components, and each is 2-coloured.
"""

from collections.abc import Sequence
from typing import Any

from gridca.algorithms.anchors import find_anchors
from gridca.algorithms.ids import Ids
from gridca.algorithms.labels import declare_labels
from gridca.algorithms.methods import FromAnchors
from gridca.constructions.conflicts import ConflictColouring
from gridca.engine.ops import maximum, minimum, where
from gridca.engine.torus import Torus
from gridca.engine.tracing import Node
from gridca.engine.workbench import Workbench
from gridca.problems.model import Problem
from gridca.support.arrays import whole_number
from gridca.support.errors import InputError, NoAlgorithmError
from gridca.support.geometry import Power, length

DEFAULT_ELL = {1: 16, 2: 64, 3: 128}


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

    def settings(self) -> dict[str, Any]:
        return {**super().settings(), "constants": {"ell": self.ell}, "proven": self.reason is None}

    def least_shape(self, d: int) -> tuple[int, ...]:
        return (2 * self.ell + 5,) * d

    def bytes_per_node(self, torus: Torus, ids: Ids) -> float:
        return 5 * ids.dtype.itemsize + 6

    def round_bound(self, shape: tuple[int, ...]) -> int:
        last = max(map(length, self._radii.lattice([self._largest] * len(shape))))
        return self.schedule.round_bound + self._radii.round_bound(shape) + last

    def _faces_touch(self, mine: Any, theirs: Any, offset: Sequence[Any]) -> Any:
        a, b = mine + self.ell + 1, theirs + self.ell + 1
        meet = maximum(map(abs, offset)) <= a + b + 2
        return meet & (minimum(abs(abs(step) - gap) for step in offset for gap in (a + b, abs(a - b))) <= 1)

    def _colour(self, node: Node) -> dict[str, Any]:
        # Nodes of one component lie inside the same cubes, so they agree on the first of those anchors.
        # In an odd base, the parity of its rank is that of its offset.
        odd, base = 0, 8 * self.ell + 1
        leader: Any = base**self.power.d
        for present, offset, colour in self._radii.members_within(node, [self._largest] * self.power.d):
            radius, distances = colour + self.ell + 1, [abs(step) for step in offset]
            odd ^= (present & (maximum(distances) == radius)) * sum(distance == radius for distance in distances) & 1
            rank = sum((step + 4 * self.ell) * base**i for i, step in enumerate(offset))
            leader = where(present & (maximum(distances) < radius), minimum(leader, rank), leader)
        return {"label": 2 * odd + (leader & 1)}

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
            declare_labels(torus, self.problem)
            torus.step(self._colour)
        bench.rename("member", "anchor")
        bench.discard("slot_at", "slot_choice")
        self.greedy = greedy
