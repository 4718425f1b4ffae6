"""Edge (2d + 1)-colouring (Section 10, Theorem 15).

Along each axis, a ruling set of every row moves east until it is j,k-independent. Each of its nodes
marks an edge with the last colour, and the edges between marks alternate in the axis's own two colours.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gridca.algorithms.anchors.s_k import run_s_k_from_afar
from gridca.algorithms.anchors.schedule import schedule_for
from gridca.algorithms.anchors.settings import starting_with_s_k
from gridca.algorithms.flooding import measure
from gridca.algorithms.labels import declare_labels
from gridca.algorithms.method import Method, Recipe, Task, holds
from gridca.algorithms.paper.conflicts import CONFLICT_MEANINGS, ChoosingScene, ConflictColouring
from gridca.algorithms.settings import Options, Replay, RunFacts, Settings, has_constant
from gridca.engine import Changes, Node, Torus, Value, lift
from gridca.engine.scenes import Squares, State
from gridca.engine.tracing.ops import maximum, where
from gridca.engine.tracing.stencils import looping
from gridca.pictures.presentation import Landmarks, Presentation
from gridca.problems.loading import is_entry
from gridca.support.arrays import Array, whole_number
from gridca.support.errors import NoAlgorithmError
from gridca.support.files.paths import PathLike
from gridca.support.files.strict_json import Json
from gridca.support.geometry import along, box, length

_DETAIL, _MOVES = 32, 120  # the nodes a side in which a picture shows edges, and moves


@dataclass(frozen=True)
class EdgeColouringSettings(Settings):
    constants: Options
    proven: bool
    greedy_steps: int | None

    @classmethod
    def wrote(cls, data: Json) -> bool:
        return has_constant(data, "spacing") and "source" not in data

    def presentation(self, facts: RunFacts) -> Presentation:
        closing = (
            "Between marked edges, which have the last colour, "
            "each line alternates in its axis's own two colours."
        )
        meanings = CONFLICT_MEANINGS | {
            "pick": "edge that it would mark",
            "marked": "its edge is marked",
            "touched": "is on a marked edge",
            "behind": "steps back to a mark",
        }
        presentation = starting_with_s_k(facts, self.greedy_steps, closing, meanings)
        if facts.problem is None or facts.problem.d != 2:
            return presentation
        return replace(presentation, landmarks=Landmarks(4, "the edges of colour 4"))

    def replay(self, facts: RunFacts, saved_run: PathLike) -> Replay:
        return Replay.of_run(facts, self.constants, greedy_steps=self.greedy_steps)


class _Rows:
    """The work along one axis."""

    def __init__(
        self, shape: Sequence[int], axis: int, k: int, spacing: int, greedy_steps: int | None
    ) -> None:
        self.d, self.axis, self.k = (d := len(shape)), axis, k
        # A row no longer than the spacing has one ruler either way.
        self.spacing = spacing = min(spacing, shape[axis] - 1)
        self.farthest = max(0, min((4 * k + 1) ** d - (4 * k + 1), spacing))
        self.schedule = schedule_for(box(along(d, axis, spacing)), greedy_steps)
        reach = [2 * k + step for step in along(d, axis, self.farthest)]
        self.moves = ConflictColouring(
            reach, along(d, axis, spacing), self.farthest + 1, greedy_steps
        )
        self.longest_gap = min(2 * spacing + 1 + self.farthest + 2 * k, shape[axis])
        # Earlier marks block at most 4 (d - 1) of a node's 2k edges. With a smaller k, it moves until one is free.
        self.picky = 2 * k <= 4 * (d - 1)

    def _at(self, distance: int) -> tuple[int, ...]:
        return along(self.d, self.axis, distance)

    def round_bound(self, shape: Sequence[int]) -> int:
        arriving = max(map(length, self.moves.lattice(self._at(self.farthest))))
        moving = self.moves.round_bound(shape, self.farthest)
        return self.schedule.round_bound + moving + arriving + 2 * self.k + 1 + self.longest_gap

    def _too_near(self, mine: Value, theirs: Value, offset: Sequence[Value]) -> Value:
        moved = [step + (theirs - mine) * (axis == self.axis) for axis, step in enumerate(offset)]
        return maximum(map(abs, moved)) <= 2 * self.k

    def _free_edge(self, node: Node) -> Changes:
        """1 + the first edge of the row in the node's ball that no marked edge touches, or 0."""
        pick = lift(0)
        for i in reversed(range(2 * self.k)):
            pick = where(
                node.touched[self._at(i - self.k)] | node.touched[self._at(i - self.k + 1)],
                pick,
                i + 1,
            )
        return {"pick": pick}

    def _can_mark(self, node: Node, shift: Value) -> Value:
        return looping(node, [self._at(i) for i in range(self.farthest + 1)], shift).pick != 0

    def _arrive(self, node: Node) -> Changes:
        slots = [
            (m[self.axis], *self.moves.member_at(node, m))
            for m in self.moves.lattice(self._at(self.farthest))
        ]
        return {
            "member": maximum(
                held & (m + offset[self.axis] + shift == 0) for m, held, offset, shift in slots
            )
        }

    def _mark(self, node: Node) -> Changes:
        def is_marked(edge: int) -> Value:
            places = [(self._at(edge + self.k - i), i + 1) for i in range(2 * self.k)]
            return maximum(node.member[at] & (node.pick[at] == pick) for at, pick in places)

        return {"marked": is_marked(0), "touched": node.touched | is_marked(0) | is_marked(-1)}

    def _so_far(self, fields: Sequence[str], counting: bool) -> Callable[[State], list[Array]]:
        """For a picture: the earlier axes' colours, and what this axis knows of its own."""
        mine = self.d - 1 - self.axis

        def labels(state: State) -> list[Array]:
            none = np.full(state["marked"].shape, 2 * self.d + 1)
            counted = (
                np.where(state["behind"] <= self.longest_gap, 2 * mine + state["behind"] % 2, none)
                if counting
                else none
            )
            own = np.where(state["marked"], 2 * self.d, counted)
            return [*(state[name] for name in fields[:mine]), own, *[none] * (self.d - 1 - mine)]

        return labels

    def colour(self, torus: Torus, fields: Sequence[str]) -> None:
        mine, k = self.d - 1 - self.axis, self.k
        line, way = (("row", "east"), ("column", "north"), ("line", "up"))[min(mine, 2)]
        caption = (
            f"Each {line} picks rulers by its own S_k, more than {self.spacing} apart along it. The {line}s ignore "
            f"each other, so rulers of two {line}s can be close."
        )
        run_s_k_from_afar(torus, self.schedule, "rulers", caption, "ruler")
        torus.rename("anchor", "member")
        with torus.stage("marks"):
            torus.show("member", caption, style="plain", marks="member", marked="ruler")
            torus.step(self._free_edge)
        caption = f"Rulers take turns. Each moves {way} until the square of radius {k} around it overlaps no earlier one."
        squares = Squares(
            lambda shift: (self._at(shift), k), self.farthest + k + 1, "where a ruler moves to"
        )
        scene = ChoosingScene("ruler", caption, squares, _MOVES)
        if failed := self.moves.run(
            torus, self._too_near, "moves", self._can_mark if self.picky else None, scene
        ):
            raise NoAlgorithmError(
                f"{failed} nodes found no free place on their rows with k = {k} and spacing {self.spacing}"
            )
        look: dict[str, Any] = {
            "style": "plain",
            "span": _DETAIL,
            "marks": "member",
            "marked": "ruler",
        }
        with torus.stage("marks"):
            torus.step(self._arrive)
            caption = (
                f"Each ruler, now in its new place, gives one edge of its {line} the last colour. It picks one that "
                "touches no other marked edge."
            )
            torus.show("marked", caption, labels=self._so_far(fields, False), **look)
            torus.step(self._mark)
        with torus.stage("alternate"):
            caption = (
                f"Each edge of a {line} counts its way back to a marked edge, and takes colour {2 * mine} or "
                f"{2 * mine + 1} by the parity."
            )
            torus.show("behind", caption, labels=self._so_far(fields, True), **look)
            measure(torus, "marked", {"behind": self._at(-1)}, self.longest_gap)
            torus.step(
                lambda node: {
                    fields[mine]: where(node.marked, 2 * self.d, 2 * mine + (node.behind & 1))
                }
            )
        torus.discard("behind", "choice", "slot_at", "slot_choice")


def _advice(task: Task) -> str:
    if task.problem.d != 2:
        return "Try a larger --spacing or torus, or a smaller -k"
    roomy = task.command("--method construction", tuple(max(side, 600) for side in task.shape))
    return f"Try: {roomy}. A small example: {task.command('--method construction -k 1 --spacing 20', (60,))}"


def plan(
    task: Task, k: int | None = None, spacing: int | None = None, greedy_steps: int | None = None
) -> Method:
    problem, d = task.problem, task.problem.d
    k = whole_number("k", (2 * d if d <= 2 else 1) if k is None else k, 1, 16)
    proven_spacing = 2 * (4 * k + 1) ** d
    spacing = whole_number(
        "the spacing", proven_spacing if spacing is None else spacing, 2 * k, 50_000
    )
    roomy = [
        max(side, 2 * k + 2) for side in task.shape
    ]  # a smaller torus is refused before it runs
    axes = [_Rows(roomy, axis, k, spacing, greedy_steps) for axis in reversed(range(d))]
    proven = k >= 2 * d and min(rows.spacing for rows in axes) >= proven_spacing
    caveat = "these constants, or this torus, are smaller than the paper's, so the run checks that they suffice"

    def run(torus: Torus) -> None:
        declare_labels(torus, problem)
        for name, dtype in (("touched", "?"), ("marked", "?"), ("pick", "u1")):
            torus.add(name, dtype)
        try:
            for rows in axes:
                rows.colour(torus, problem.label_fields)
        except NoAlgorithmError as error:
            raise NoAlgorithmError(f"{error}. {_advice(task)}") from None
        torus.discard("touched", "marked", "pick", "member")

    return Method(
        name="construction",
        problem=problem,
        run=run,
        round_bound=sum(rows.round_bound(roomy) for rows in axes),
        least_shape=2 * k + 2,
        footprint=holds(6, 10 + 2 * d),
        settings=EdgeColouringSettings({"k": k, "spacing": spacing}, proven, greedy_steps),
        reason=None if proven else caveat,
        frame_spacing=2 * axes[0].spacing if d > 1 else 1,
    )


RECIPE = Recipe(
    plan,
    lambda problem: is_entry(problem, f"edge-{2 * problem.d + 1}-colouring"),
    "edge colouring with 2d + 1 colours",
    lambda problem, **_: {1: None, 2: 600}.get(problem.d, 144),
    settings=EdgeColouringSettings,
)
