"""Speed-up (Theorem 2 and Appendix A.2): an o(n) algorithm, told that the torus is small, runs in O(log* n)."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from gridca.algorithms.anchors import voronoi
from gridca.algorithms.anchors.s_k import run_s_k
from gridca.algorithms.anchors.schedule import Schedule, schedule_for
from gridca.algorithms.anchors.settings import S_K_MEANINGS, VORONOI_MEANINGS
from gridca.algorithms.flooding import locate
from gridca.algorithms.ids import Ids
from gridca.algorithms.labels import require_labels
from gridca.algorithms.method import Method, holds
from gridca.algorithms.settings import Replay, RunFacts, Settings, function_not_held
from gridca.engine import Changes, Node, Rule, Torus, Value
from gridca.engine.backends.base import Backend
from gridca.engine.tracing.ops import first, lookup, lowest_bit, minimum, where
from gridca.pictures.presentation import Presentation
from gridca.problems.model import Problem
from gridca.support.errors import InputError, TooLargeError, users_code
from gridca.support.files.paths import PathLike
from gridca.support.geometry import Power, along, length

VARIANTS = ("voronoi", "colouring", "none")
MAX_LOCAL_IDS = 4_000_000

BlackBox = Callable[[Torus, int], object]
RunningTime = Callable[[int], float]


@dataclass(frozen=True)
class SpeedUpSettings(Settings):
    variant: str
    told_n: int  # the side that the black box was told
    example: bool  # whether the black box is `slow_colouring`

    def presentation(self, facts: RunFacts) -> Presentation:
        closing = (
            "A slow algorithm ran on short IDs, which are unique only nearby, "
            f"as if the torus had side {self.told_n}."
        )
        if self.variant == "none":
            closing = "The slow algorithm ran on the real IDs."
        meanings = S_K_MEANINGS | VORONOI_MEANINGS
        return replace(super().presentation(facts), closing=closing, meanings=meanings)

    def replay(self, facts: RunFacts, saved_run: PathLike) -> Replay:
        if not self.example:
            raise function_not_held()
        return Replay("speed_up", {"variant": self.variant})


def _fitting_size(
    problem: Problem, running_time: RunningTime, variant: str, side: int
) -> tuple[int, int]:
    """The least side that the black box can be told, and the power within which IDs must then differ."""
    checked = max((length(cell.offset) for c in problem.constraints for cell in c.cells), default=0)
    for k in range(4, min(side, 100_000), 2):
        told = k + (problem.d == 1)  # a cell on a cycle can have k + 1 nodes
        if variant == "voronoi" and running_time(told) < k / 4 - max(4, checked):
            return told, k // 2
        if (
            variant == "colouring"
            and 2 * (distance := 2 * int(running_time(k)) + max(3, 2 * checked)) < k
        ):
            return k, distance
    raise InputError(
        f"no k fits: for no k below the torus's side, {side}, is T(k) less than about k/4. "
        "The algorithm is not o(n), or the torus is too small to speed it up"
    )


def _local_ids(torus: Torus, schedule: Schedule, variant: str) -> None:
    """Number the positions in a ball, and give each node that of its position relative to an anchor."""
    power = schedule.power
    run_s_k(torus, schedule, "anchors", keep_ids=variant == "voronoi")
    ball = np.transpose([(0,) * power.d, *power.offsets()])
    with torus.stage("local IDs"):
        if variant == "voronoi":
            torus.rename("id", "owner")
            voronoi.partition(torus, power)
            sides = (2 * power.k + 1,) * power.d
            size, codes = math.prod(sides), np.ravel_multi_index(tuple(ball + power.k), sides)
        else:
            torus.show(
                "cell",
                "Positions around the anchors will be short IDs, which are unique nearby.",
                "position",
                "ramp",
                marks="anchor",
            )
            code = locate(torus, power, "anchor", "cell")
            size, codes = code.none, code.encode(list(ball))
        numbers = np.zeros(size, np.uint32)
        numbers[np.sort(codes)] = np.arange(len(codes))
        torus.add("id", np.uint32)
        torus.step(lambda node: {"id": lookup(numbers, node.cell % size)})
        torus.discard("cell", "owner")


def speed_up_method(
    problem: Problem,
    ids: Ids,
    backend: Backend,
    black_box: BlackBox,
    running_time: RunningTime,
    variant: str,
) -> Method:
    """The black box reads the field `id`, whose values are below n^d, and writes the label fields."""
    if variant not in VARIANTS:
        raise InputError(f"unknown variant {variant!r}: choose {', '.join(VARIANTS)}")
    if variant == "none":
        told, distance = (
            math.ceil(max(*ids.shape, (int(ids.fetch(backend).max()) + 1) ** (1 / problem.d))),
            1,
        )
    else:
        told, distance = _fitting_size(problem, running_time, variant, min(ids.shape))
    schedule, promised = schedule_for(Power(problem.d, distance), None), running_time(told)
    if schedule.power.degree >= MAX_LOCAL_IDS:
        raise TooLargeError(f"k = {told} needs more than the limit of {MAX_LOCAL_IDS:,} local IDs")

    def run(torus: Torus) -> None:
        if variant != "none":
            _local_ids(torus, schedule, variant)
        torus.show(None)
        started = torus.rounds
        with torus.stage("black box"), users_code():
            black_box(torus, told)
        if (took := torus.rounds - started) > promised:
            raise InputError(
                f"the algorithm took {took} rounds for n = {told}, but T(n) is {promised}"
            )
        require_labels(torus, problem)

    return Method(
        name="speed-up",
        problem=problem,
        run=run,
        round_bound=int(promised)
        + (0 if variant == "none" else schedule.round_bound + schedule.power.radius),
        footprint=holds(5, 12),
        settings=SpeedUpSettings(variant, told, example=black_box is slow_colouring),
        frame_spacing=max(1, distance // 4),
    )


def slow_colouring_time(d: int) -> RunningTime:
    return lambda n: d * (2 * max(2, (n**d - 1).bit_length()) - 2)


def slow_colouring(torus: Torus, n: int) -> None:
    """3^d-colouring in Θ(log n): along each axis, one Cole–Vishkin step, then a round for each spare colour."""
    d = len(torus.shape)
    torus.add("label", np.uint16)
    torus.add("colour", np.uint8)

    def shorten(axis: int) -> Rule:
        def rule(node: Node) -> Changes:
            index = minimum(lowest_bit(node.id ^ node.id[along(d, axis)]), 63)
            return {"colour": 2 * index + (node.id >> index & 1)}

        return rule

    def retire(axis: int) -> Rule:
        def rule(node: Node, colour: Value) -> Changes:
            free = first(
                3,
                lambda c: (
                    (node.colour[along(d, axis)] != c) & (node.colour[along(d, axis, -1)] != c)
                ),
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
