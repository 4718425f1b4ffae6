"""Distance colouring (Lemma 17) and conflict colouring (Definition 6) as runs of their own."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from gridca.algorithms.ids import Ids
from gridca.algorithms.methods import AnchorsMethod, Method
from gridca.algorithms.verifier import Verdict, judge, judge_anchors
from gridca.constructions.conflicts import Conflict, ConflictColouring
from gridca.engine.ops import first, lookup, maximum, where
from gridca.engine.torus import Torus
from gridca.engine.tracing import Node, looping
from gridca.engine.workbench import Workbench
from gridca.support.arrays import Array
from gridca.support.errors import InputError, NoAlgorithmError
from gridca.support.geometry import Power


class DistanceColouring(AnchorsMethod):
    """A node's colour is its position in its Voronoi cell. Equal colours are as far apart as two anchors."""

    name = "distance-colouring"
    outputs = ("colour",)

    def __init__(self, d: int, k: int, greedy_steps: int | None) -> None:
        super().__init__(Power(d, k, "linf"), greedy_steps, with_voronoi=True)
        self._base = 2 * self.power.k + 1
        self.title, self.region = f"distance-{k} colouring", str(max(64, 4 * k))
        self.frame_spacing = 1 if k <= 8 else k

    def settings(self) -> dict[str, Any]:
        return {**super().settings(), "colours": self._base**self.power.d}

    def execute(self, torus: Torus, ids: Ids) -> None:
        super().execute(torus, ids)
        Workbench(torus).declare("colour", np.min_scalar_type(self._base**self.power.d))
        torus.step(lambda node: {"colour": node.cell % self._base**self.power.d})

    def verify(self, torus: Torus) -> Verdict:
        """Colours that count the way to nodes more than k apart are a distance colouring, at a cost of 3^d reads."""
        d, k, weights = self.power.d, self.power.k, [self._base**i for i in reversed(range(self.power.d))]

        def astray(node: Node) -> Any:
            position, wrong = [node.colour // w % self._base - k for w in weights], node.colour >= self._base**d
            for signs in itertools.product((-1, 0, 1), repeat=d):
                other = maximum((x > 0) - (x < 0) != sign for x, sign in zip(position, signs, strict=True))
                nearer = node.colour[tuple(-sign for sign in signs)] + int(np.dot(signs, weights))
                wrong |= ~other & (nearer != node.colour)
            return wrong | (node.anchor != (node.colour == k * sum(weights)))

        verdict = judge(torus, [("the colour does not count the way to an anchor", astray)])
        return judge_anchors(torus, self.power) if verdict.valid else verdict


class ConflictMethod(Method):
    """Labels are the members' colours, and `colours` at the other nodes."""

    name = "conflict-colouring"
    title = "conflict colouring"
    outputs = ("colour",)

    def __init__(
        self, power: Power, colours: int, conflict: Conflict, members: Array, lists: Array | None, spacing: int
    ) -> None:
        self._power, self._colours, self._members, self._lists = power, colours, members, lists
        self._user_conflict, self._spacing = conflict, spacing
        self._colouring = ConflictColouring(power.radii, [spacing] * power.d, colours, None)
        self.frame_spacing = 2 * power.radius

    def settings(self) -> dict[str, Any]:
        return {"k": self._power.k, "norm": self._power.norm, "colours": self._colours}

    def least_shape(self, d: int) -> tuple[int, ...]:
        return (max(2 * self._power.k, self._spacing) + 1,) * d

    def bytes_per_node(self, torus: Torus, ids: Ids) -> float:
        return 5 * ids.dtype.itemsize + 18

    def round_bound(self, shape: tuple[int, ...]) -> int:
        return self._colouring.round_bound(shape)

    def _conflict(self, mine: Any, theirs: Any, offset: Sequence[Any]) -> Any:
        """A pair is forbidden if it is from either end."""
        seen = (
            self._user_conflict(mine, theirs, tuple(offset)),
            self._user_conflict(theirs, mine, tuple(-x for x in offset)),
        )
        near = self._power.norm == "linf" or sum(map(abs, offset)) <= self._power.k
        return (maximum(value != 0 for value in seen)) & near

    def _listed(self, node: Node, colour: Any) -> Any:
        return self._lists is None or node.lists >> colour & 1 != 0

    def execute(self, torus: Torus, ids: Ids) -> None:
        torus["member"] = self._members
        if self._spacing:
            crowding = Torus(torus.shape, backend=Workbench(torus).backend)
            crowding["anchor"] = self._members
            if judge_anchors(crowding, Power(self._power.d, self._spacing, "linf"), maximal=False).violations:
                raise InputError(f"some members are within the spacing {self._spacing} of each other")
        if self._lists is not None:
            torus["lists"] = self._lists @ (np.uint64(1) << np.arange(self._colours, dtype=np.uint64))
        if failed := self._colouring.run(torus, ids, self._conflict, "choose", self._listed):
            raise NoAlgorithmError(
                f"{failed} members found no free colour; the lists are too short for these conflicts"
            )
        Workbench(torus).declare("colour", np.min_scalar_type(self._colours))
        torus.step(lambda node: {"colour": where(node.member, node.choice - 1, self._colours)})

    def verify(self, torus: Torus) -> Verdict:
        ball = self._power.offsets()

        def clashes(node: Node) -> Any:
            def at(turn: Any) -> Any:
                other, offset = looping(node, ball, turn), tuple(lookup(steps, turn) for steps in np.transpose(ball))
                return other.member & (self._user_conflict(node.colour, other.colour, offset) != 0)

            return first(len(ball), at, node.member) < len(ball)

        def unlisted(node: Node) -> Any:
            return node.member & ~((node.colour < self._colours) & self._listed(node, node.colour))

        return judge(torus, [("the colour is in conflict", clashes), ("the colour is not on the list", unlisted)])
