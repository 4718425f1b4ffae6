"""Speed-up (Theorem 2 and Appendix A.2): an o(n) algorithm, told that the torus is small, runs in O(log* n)."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gridca.algorithms import voronoi
from gridca.algorithms.anchors import find_anchors
from gridca.algorithms.flooding import locate
from gridca.algorithms.ids import Ids
from gridca.algorithms.labels import label_fields
from gridca.algorithms.methods import Method
from gridca.algorithms.schedule import schedule_for
from gridca.engine.ops import first, lookup, lowest_bit, minimum, where
from gridca.engine.scenes import Scene
from gridca.engine.torus import Torus
from gridca.engine.tracing import Node
from gridca.engine.workbench import Workbench
from gridca.problems.model import Problem
from gridca.support.errors import InputError, TooLargeError
from gridca.support.geometry import Power, along, length

VARIANTS = ("voronoi", "colouring", "none")
MAX_LOCAL_IDS = 4_000_000

BlackBox = Callable[[Torus, int], object]
RunningTime = Callable[[int], float]


def _fitting_size(problem: Problem, running_time: RunningTime, variant: str, side: int) -> tuple[int, int]:
    """The least side that the black box can be told, and the power within which IDs must then differ."""
    checked = max((length(cell.offset) for c in problem.constraints for cell in c.cells), default=0)
    for k in range(4, min(side, 100_000), 2):
        told = k + (problem.d == 1)  # a cell on a cycle can have k + 1 nodes
        if variant == "voronoi" and running_time(told) < k / 4 - max(4, checked):
            return told, k // 2
        if variant == "colouring" and 2 * (distance := 2 * int(running_time(k)) + max(3, 2 * checked)) < k:
            return k, distance
    raise InputError(
        f"no k fits: for no k below the torus's side, {side}, is T(k) less than about k/4. "
        "The algorithm is not o(n), or the torus is too small to speed it up"
    )


class SpeedUp(Method):
    """The black box reads the field `id`, whose values are below n^d, and writes the label fields."""

    name = "speed-up"
    problem: Problem

    def __init__(
        self, problem: Problem, shape: Sequence[int], black_box: BlackBox, running_time: RunningTime, variant: str
    ) -> None:
        if variant not in VARIANTS:
            raise InputError(f"unknown variant {variant!r}: choose {', '.join(VARIANTS)}")
        self.problem, self._black_box, self._variant = problem, black_box, variant
        self._told, distance = (
            (0, 1) if variant == "none" else _fitting_size(problem, running_time, variant, min(shape))
        )
        self._running_time, self._schedule = running_time, schedule_for(Power(problem.d, distance), None)
        if self._schedule.power.degree >= MAX_LOCAL_IDS:
            raise TooLargeError(f"k = {self._told} needs more than the limit of {MAX_LOCAL_IDS:,} local IDs")
        self.frame_spacing = 1 if variant == "none" else max(1, distance // 4)

    def settings(self) -> dict[str, Any]:
        return {"variant": self._variant, "told_n": self._told, "example": self._black_box is slow_colouring}

    def bytes_per_node(self, torus: Torus, ids: Ids) -> float:
        return 4 * ids.dtype.itemsize + 12

    def round_bound(self, shape: tuple[int, ...]) -> int:
        before = 0 if self._variant == "none" else self._schedule.round_bound + self._schedule.power.radius
        return before + int(self._running_time(self._told))

    def _local_ids(self, torus: Torus, ids: Ids) -> None:
        """Number the positions in a ball, and give each node that of its position relative to an anchor."""
        bench, power = Workbench(torus), self._schedule.power
        self.greedy = find_anchors(torus, self._schedule, "anchors")
        self.greedy.expose("anchor")
        ball = np.transpose([(0,) * power.d, *power.offsets()])
        with torus.stage("local IDs"):
            if self._variant == "voronoi":
                ids.place(torus, "owner")
                voronoi.partition(torus, power)
                sides = (2 * power.k + 1,) * power.d
                size, codes = math.prod(sides), np.ravel_multi_index(tuple(ball + power.k), sides)
            else:
                bench.show(Scene("positions make a distance colouring", "cell", "position", "ramp", marks="anchor"))
                code = locate(torus, power, "anchor", "cell")
                size, codes = code.none, code.encode(list(ball))
            numbers = np.zeros(size, np.uint32)
            numbers[np.sort(codes)] = np.arange(len(codes))
            bench.declare("id", np.uint32)
            torus.step(lambda node: {"id": lookup(numbers, node.cell % size)})
            bench.discard("cell", "owner")

    def execute(self, torus: Torus, ids: Ids) -> None:
        bench, outputs = Workbench(torus), label_fields(self.problem)
        if self._variant == "none":
            self._told = math.ceil(max(*torus.shape, (int(torus["id"].max()) + 1) ** (1 / self.problem.d)))
        else:
            self._local_ids(torus, ids)
        bench.show(None)
        started, promised = torus.rounds, self._running_time(self._told)
        with torus.stage("black box"):
            self._black_box(torus, self._told)
        if torus.rounds - started > promised:
            raise InputError(
                f"the algorithm took {torus.rounds - started} rounds for n = {self._told}, but T(n) is {promised}"
            )
        if missing := [name for name in outputs if name not in torus]:
            raise InputError(f"the algorithm must leave its output in the field {missing[0]!r}")


def slow_colouring_time(d: int) -> RunningTime:
    return lambda n: d * (2 * max(2, (n**d - 1).bit_length()) - 2)


def slow_colouring(torus: Torus, n: int) -> None:
    """3^d-colouring in Θ(log n): along each axis, one Cole–Vishkin step, then a round for each spare colour."""
    d = len(torus.shape)
    torus.add("label", np.uint16)
    torus.add("colour", np.uint8)

    def shorten(axis: int) -> Callable[[Node], Any]:
        def rule(node: Node) -> Any:
            index = minimum(lowest_bit(node.id ^ node.id[along(d, axis)]), 63)
            return {"colour": 2 * index + (node.id >> index & 1)}

        return rule

    def retire(axis: int) -> Callable[..., Any]:
        def rule(node: Node, colour: Any) -> Any:
            free = first(
                3,
                lambda c: (node.colour[along(d, axis)] != c) & (node.colour[along(d, axis, -1)] != c),
                node.colour == colour,
            )
            return {"colour": where(node.colour == colour, free, node.colour)}

        return rule

    for axis in range(d):
        torus.step(shorten(axis))
        for colour in range(2 * max(2, (n**d - 1).bit_length()) - 1, 2, -1):
            torus.step(retire(axis), colour=colour)
        torus.step(lambda node: {"label": 3 * node.label + node.colour})
    del torus["colour"]
