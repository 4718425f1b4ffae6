"""Conflict colouring (Definition 6) of a set of nodes, its members, by the paper's greedy method.

A distance colouring orders the members. Whoever comes first among the waiting ones within reach takes
the least colour that clashes with no member already coloured.

Members that are far apart make long reaches cheap: every node holds the one member in a box around
itself, its slot, so a lattice of slots shows all the members within reach.
"""

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from gridca.algorithms.anchors.s_k import run_s_k
from gridca.algorithms.anchors.schedule import Schedule, schedule_for
from gridca.algorithms.flooding import OffsetCode, flood, locate
from gridca.algorithms.scramble import scramble
from gridca.engine import Changes, Node, Operand, Torus, Value, Workbench
from gridca.engine.scenes import Squares
from gridca.engine.tracing.ops import first, lookup, maximum, where
from gridca.engine.tracing.stencils import looping, shifted
from gridca.support.errors import TooLargeError
from gridca.support.geometry import box, length

MAX_LATTICE = 100_000

# What the fields of a conflict colouring hold, besides those of the S_k that orders its members.
CONFLICT_MEANINGS = {
    "member": "takes part in the choosing",
    "choice": "choice (0 is none yet)",
    "place": "code of its place around an anchor",
    "rank": "place in the queue",
    "slot_at": "code of the way to the member nearby",
    "slot_rank": "that member's place in the queue",
    "slot_choice": "that member's choice",
}

Conflict = Callable[
    [Value, Value, Sequence[Value]], Operand
]  # my colour, theirs, and their offset from me


class ChoosingScene(NamedTuple):
    """What an animation calls the members, and how it shows and explains their choices."""

    member: str = "member"
    choosing: str = (
        "Members take turns. Each takes the least colour that clashes with no member near it."
    )
    squares: Squares | None = None
    span: int | None = None


class ConflictColouring:
    """Members, in the field `member`, are adjacent within `reach` along every axis.

    Any two must differ by more than `spacing` along some axis. Afterwards `choice` is 1 + a member's colour.
    """

    def __init__(
        self, reach: Sequence[int], spacing: Sequence[int], colours: int, greedy_steps: int | None
    ) -> None:
        self.reach, self.colours, self._greedy_steps = tuple(reach), colours, greedy_steps
        self._slot = box([gap // 2 for gap in spacing])
        self._code = OffsetCode(self._slot)

    def lattice(self, reach: Sequence[int]) -> list[tuple[int, ...]]:
        """The middles of the slots that cover `reach`."""
        counts = [
            (far + half) // (2 * half + 1)
            for far, half in zip(reach, self._slot.radii, strict=True)
        ]
        if np.prod([2.0 * count + 1 for count in counts]) > MAX_LATTICE:
            raise TooLargeError(
                f"a member would look at more than the limit of {MAX_LATTICE:,} places"
            )
        lines = [
            [i * (2 * h + 1) for i in range(-n, n + 1)]
            for n, h in zip(counts, self._slot.radii, strict=True)
        ]
        return list(itertools.product(*lines))

    def _ordering(self, shape: Sequence[int]) -> Schedule:
        return schedule_for(
            box([min(far, side // 2) for far, side in zip(self.reach, shape, strict=True)]),
            self._greedy_steps,
        )

    def round_bound(self, shape: Sequence[int], list_radius: int = 0) -> int:
        """Each step colours at least the first class of the distance colouring that is still waiting."""
        ordering = self._ordering(shape)
        step = max(list_radius, *map(length, self.lattice(self.reach))) + self._slot.radius
        return (
            ordering.round_bound
            + ordering.power.radius
            + 2 * self._slot.radius
            + (ordering.power.degree + 1) * step
        )

    def member_at(self, node: Node, middle: Sequence[int]) -> tuple[Value, list[Value], Value]:
        """After colouring: whether that slot holds a member, its offset from the slot's middle, and its colour."""
        slot = shifted(node, middle)
        return slot.slot_choice != 0, self._code.decode(slot.slot_at), slot.slot_choice - 1

    def _any_member(
        self, node: Node, test: Callable[[Node, list[Value]], Operand], when: Operand = True
    ) -> Value:
        lattice = self.lattice(self.reach)

        def at(turn: Value) -> Value:
            slot = looping(node, lattice, turn)
            parts = zip(np.transpose(lattice), self._code.decode(slot.slot_at), strict=True)
            offset = [lookup(middles, turn) + step for middles, step in parts]
            far = maximum(abs(step) > most for step, most in zip(offset, self.reach, strict=True))
            return (slot.slot_at < self._code.none) & ~far & test(slot, offset)

        return first(len(lattice), at, when) < len(lattice)

    def _share(self, torus: Torus, source: str, target: str) -> None:
        flood(torus, self._slot, source, target, maximum, lambda node, value: {target: value})

    def _order(self, torus: Torus, stage: str) -> None:
        """Give members a `rank` that differs within reach: their position relative to a second set of anchors."""
        ordering = self._ordering(torus.shape)
        run_s_k(torus, ordering, stage)
        with torus.stage(stage):
            code = locate(torus, ordering.power, "anchor", "place")
            for name in ("rank", "slot_rank"):
                torus.add(name, np.uint32 if code.none < 1 << 31 else np.uint64)
            # Scrambled, or the members of a cell would wait for each other in one long line.
            torus.step(lambda node: {"rank": where(node.member, scramble(node.place), 0)})
            torus.discard("place", "anchor")
            locate(torus, self._slot, "member", "slot_at")
            self._share(torus, "rank", "slot_rank")

    def run(
        self,
        torus: Torus,
        conflict: Conflict,
        stage: str,
        listed: Callable[[Node, Value], Operand] | None = None,
        scene: ChoosingScene | None = None,
    ) -> int:
        """Colour the members, and return 0; or stop, and return how many just found no colour.

        `listed(node, colour)` says whether a colour is on the node's list.
        """

        def choose(node: Node) -> Changes:
            def is_free(colour: Value) -> Value:
                clash = self._any_member(
                    node,
                    lambda s, at: (s.slot_choice != 0) & conflict(colour, s.slot_choice - 1, at),
                )
                return ~clash if listed is None else listed(node, colour) & ~clash

            waiting = node.member & (node.choice == 0)
            ready = waiting & ~self._any_member(
                node, lambda s, _: (s.slot_choice == 0) & (s.slot_rank < node.rank), waiting
            )
            return {"choice": where(ready, first(self.colours, is_free, ready) + 1, node.choice)}

        member, choosing, squares, span = scene or ChoosingScene()
        caption = (
            f"Two {member}s within reach of each other must not choose at once. A second, sparser S_k gives each its "
            "place in a queue, which takes many rounds and changes nothing here."
        )
        torus.show(
            "member", caption, style="plain", marks="member", marked=member, reach=self.reach
        )
        with Workbench(torus).one_scene():
            self._order(torus, "order")
        with torus.stage(stage):
            for name in ("choice", "slot_choice"):
                torus.add(name, np.min_scalar_type(self.colours + 1))
            if squares is None:
                torus.show(
                    "choice",
                    choosing,
                    "1 + colour",
                    only="choice",
                    blank="no choice yet",
                    marks="member",
                    marked=member,
                )
            else:
                torus.show(
                    "choice",
                    choosing,
                    style="plain",
                    marks="member",
                    marked=member,
                    squares=squares,
                    span=span,
                )
            while torus.count(lambda node: node.member & (node.choice == 0)):
                torus.step(choose)
                if failed := torus.count(lambda node: node.choice > self.colours):
                    return failed
                self._share(torus, "choice", "slot_choice")
        torus.discard("rank", "slot_rank")
        return 0
