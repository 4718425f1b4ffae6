"""Conflict colouring (Definition 6) of a set of nodes, its members, by the paper's greedy method.

A distance colouring orders the members. Whoever comes first among the waiting ones within reach takes
the least colour that clashes with no member already coloured.

Members that are far apart make long reaches cheap: every node holds the one member in a box around
itself, its slot, so a lattice of slots shows all the members within reach.
"""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gridca.algorithms.anchors import find_anchors
from gridca.algorithms.flooding import OffsetCode, flood, locate
from gridca.algorithms.ids import Ids
from gridca.algorithms.schedule import schedule_for
from gridca.algorithms.scramble import scramble
from gridca.engine.ops import first, lookup, maximum, where
from gridca.engine.scenes import Scene
from gridca.engine.torus import Torus
from gridca.engine.tracing import Node, looping, shifted
from gridca.engine.workbench import Workbench
from gridca.support.errors import TooLargeError
from gridca.support.geometry import box, length

MAX_LATTICE = 100_000

Conflict = Callable[[Any, Any, Sequence[Any]], Any]  # my colour, theirs, and their offset from me


class ConflictColouring:
    """Members, in the field `member`, are adjacent within `reach` along every axis.

    Any two must differ by more than `spacing` along some axis. Afterwards `choice` is 1 + a member's colour.
    """

    def __init__(self, reach: Sequence[int], spacing: Sequence[int], colours: int, greedy_steps: int | None) -> None:
        self.reach, self.colours, self._greedy_steps = tuple(reach), colours, greedy_steps
        self._slot = box([gap // 2 for gap in spacing])
        self._code = OffsetCode(self._slot)

    def lattice(self, reach: Sequence[int]) -> list[tuple[int, ...]]:
        """The middles of the slots that cover `reach`."""
        counts = [(far + half) // (2 * half + 1) for far, half in zip(reach, self._slot.radii, strict=True)]
        if np.prod([2.0 * count + 1 for count in counts]) > MAX_LATTICE:
            raise TooLargeError(f"a member would look at more than the limit of {MAX_LATTICE:,} places")
        lines = [[i * (2 * h + 1) for i in range(-n, n + 1)] for n, h in zip(counts, self._slot.radii, strict=True)]
        return list(itertools.product(*lines))

    def _ordering(self, shape: Sequence[int]) -> Any:
        return schedule_for(
            box([min(far, side // 2) for far, side in zip(self.reach, shape, strict=True)]), self._greedy_steps
        )

    def round_bound(self, shape: Sequence[int], list_radius: int = 0) -> int:
        """Each step colours at least the first class of the distance colouring that is still waiting."""
        ordering, step = (
            self._ordering(shape),
            max(list_radius, *map(length, self.lattice(self.reach))) + self._slot.radius,
        )
        return int(
            ordering.round_bound + ordering.power.radius + 2 * self._slot.radius + (ordering.power.degree + 1) * step
        )

    def member_at(self, node: Node, middle: Sequence[int]) -> tuple[Any, list[Any], Any]:
        """After colouring: whether that slot holds a member, its offset from the slot's middle, and its colour."""
        slot = shifted(node, middle)
        return slot.slot_choice != 0, self._code.decode(slot.slot_at), slot.slot_choice - 1

    def _any_member(self, node: Node, test: Callable[[Node, list[Any]], Any], when: Any = True) -> Any:
        lattice = self.lattice(self.reach)

        def at(turn: Any) -> Any:
            slot = looping(node, lattice, turn)
            parts = zip(np.transpose(lattice), self._code.decode(slot.slot_at), strict=True)
            offset = [lookup(middles, turn) + step for middles, step in parts]
            far = maximum(abs(step) > most for step, most in zip(offset, self.reach, strict=True))
            return (slot.slot_at < self._code.none) & ~far & test(slot, offset)

        return first(len(lattice), at, when) < len(lattice)

    def _share(self, torus: Torus, source: str, target: str) -> None:
        flood(torus, self._slot, source, target, maximum, lambda node, value: {target: value})

    def _order(self, torus: Torus, ids: Ids, stage: str) -> None:
        """Give members a `rank` that differs within reach: their position relative to a second set of anchors."""
        bench, ordering = Workbench(torus), self._ordering(torus.shape)
        ids.place(torus)
        find_anchors(torus, ordering, stage).expose("anchor")
        with torus.stage(stage):
            bench.show(
                Scene("positions relative to the anchors give an order", "place", "position", "ramp", marks="member")
            )
            code = locate(torus, ordering.power, "anchor", "place")
            for name in ("rank", "slot_rank"):
                bench.declare(name, np.uint32 if code.none < 1 << 31 else np.uint64)
            # Scrambled, or the members of a cell would wait for each other in one long line.
            torus.step(lambda node: {"rank": where(node.member, scramble(node.place), 0)})
            bench.discard("place", "anchor")
            bench.show(Scene("each node finds the member in its slot", "slot_at", "position", "ramp", marks="member"))
            locate(torus, self._slot, "member", "slot_at")
            self._share(torus, "rank", "slot_rank")

    def run(
        self, torus: Torus, ids: Ids, conflict: Conflict, stage: str, listed: Callable[[Node, Any], Any] | None = None
    ) -> int:
        """Colour the members, and return 0; or stop, and return how many just found no colour.

        `listed(node, colour)` says whether a colour is on the node's list.
        """
        bench = Workbench(torus)

        def choose(node: Node) -> dict[str, Any]:
            def is_free(colour: Any) -> Any:
                clash = self._any_member(
                    node, lambda s, at: (s.slot_choice != 0) & conflict(colour, s.slot_choice - 1, at)
                )
                return ~clash if listed is None else listed(node, colour) & ~clash

            waiting = node.member & (node.choice == 0)
            ready = waiting & ~self._any_member(
                node, lambda s, _: (s.slot_choice == 0) & (s.slot_rank < node.rank), waiting
            )
            return {"choice": where(ready, first(self.colours, is_free, ready) + 1, node.choice)}

        self._order(torus, ids, "order")
        with torus.stage(stage):
            for name in ("choice", "slot_choice"):
                torus.add(name, np.min_scalar_type(self.colours + 1))
            scene = Scene("members choose in turn", "slot_choice", "choice", "ramp", self.colours, marks="member")
            bench.show(replace(scene, only="slot_choice", blank="no choice yet"))
            while torus.count(lambda node: node.member & (node.choice == 0)):
                torus.step(choose)
                if failed := torus.count(lambda node: node.choice > self.colours):
                    return failed
                self._share(torus, "choice", "slot_choice")
        bench.discard("rank", "slot_rank")
        return 0
