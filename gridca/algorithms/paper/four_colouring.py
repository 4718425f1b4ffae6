"""4-colouring in any dimension (Section 8, Theorem 4).

Anchors of the ℓ-th L∞ power take radii so that no two parallel faces of their cubes touch. The parity of
the faces through a node then splits the grid into small components, and each is 2-coloured.
"""

import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gridca.algorithms.anchors.planes import count_anchors
from gridca.algorithms.anchors.s_k import anchors_method, run_s_k_from_afar, s_k_settings
from gridca.algorithms.anchors.schedule import schedule_for
from gridca.algorithms.anchors.settings import SkSettings, starting_with_s_k
from gridca.algorithms.labels import declare_labels
from gridca.algorithms.method import Method, Recipe, Task, holds
from gridca.algorithms.paper.conflicts import CONFLICT_MEANINGS, ChoosingScene, ConflictColouring
from gridca.algorithms.settings import Options, Replay, RunFacts, Settings, has_constant
from gridca.engine import Changes, Node, Torus, Value, Workbench
from gridca.engine.scenes import Squares
from gridca.engine.tracing.ops import maximum, minimum, where
from gridca.pictures.presentation import OVERVIEW_SIDE, Landmarks, Presentation
from gridca.problems.loading import is_entry
from gridca.problems.model import Problem
from gridca.support.arrays import whole_number
from gridca.support.errors import InputError, NoAlgorithmError
from gridca.support.files.paths import PathLike
from gridca.support.files.strict_json import Json
from gridca.support.geometry import Power, length

DEFAULT_ELL = {1: 16, 2: 64, 3: 112}
SMALL_ELL = 32  # in 2-D, enough where the torus has room for only a few anchors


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


class _Cubes:
    """The steps after the anchors."""

    def __init__(self, task: Task, ell: int, greedy_steps: int | None) -> None:
        self._task, self.problem, self.ell, shape, d = (
            task,
            task.problem,
            ell,
            task.shape,
            task.problem.d,
        )
        # A cube must stay clear of itself around the torus.
        self.largest = min(2 * ell - 1, max(ell + 1, (min(shape) - 3) // 2))
        self._radii = ConflictColouring(
            [2 * self.largest + 2] * d, [ell] * d, self.largest - ell, greedy_steps
        )
        self.round_bound = self._radii.round_bound(shape) + sum(
            max(map(length, row)) for row in self._rows_of_slots()
        )
        self._squares = Squares(
            lambda colour: ((0,) * d, ell + 1 + colour), self.largest + 1, "an anchor's square"
        )

    def _faces_touch(self, mine: Value, theirs: Value, offset: Sequence[Value]) -> Value:
        a, b = mine + self.ell + 1, theirs + self.ell + 1
        meet = maximum(map(abs, offset)) <= a + b + 2
        return meet & (
            minimum(abs(abs(step) - gap) for step in offset for gap in (a + b, abs(a - b))) <= 1
        )

    def _rows_of_slots(self) -> list[list[tuple[int, ...]]]:
        """The slots whose anchors' cubes can reach a node. One rule for all of them takes minutes to compile."""
        lattice = self._radii.lattice([self.largest] * self.problem.d)
        return [list(row) for _, row in itertools.groupby(lattice, lambda middle: middle[:-1])]

    def _survey(self, row: Sequence[tuple[int, ...]], node: Node, **leading: Value) -> Changes:
        """Count the faces through the node, and find the first anchor whose cube has the node inside."""
        odd: Value = node.odd
        base, ranks = 8 * self.ell + 1, []
        for middle in row:
            present, within, colour = self._radii.member_at(node, middle)
            centre: list[Value | int] = [*leading.values(), middle[-1]]
            offset = [a + b for a, b in zip(centre, within, strict=True)]
            radius, distances = colour + self.ell + 1, [abs(step) for step in offset]
            farthest = maximum(distances)
            odd ^= (present & (farthest == radius)) * sum(
                distance == radius for distance in distances
            ) & 1
            rank = sum((step + 4 * self.ell) * base**i for i, step in enumerate(offset))
            ranks.append(where(present & (farthest < radius), rank, base**self.problem.d))
        return {"odd": odd, "leader": minimum(node.leader, *ranks)}

    def _colour(self, torus: Torus) -> None:
        unranked = (8 * self.ell + 1) ** self.problem.d
        torus.add("odd", bool)
        torus.add("leader", np.min_scalar_type(unranked))
        torus.step(lambda node: {"leader": unranked})
        caption = (
            "Each node counts the squares' sides that run through it. The sides cut the torus into small pieces, so a "
            "piece can be coloured like a chessboard, counting from one anchor."
        )
        torus.show(
            "choice",
            caption,
            style="plain",
            marks="member",
            squares=self._squares._replace(filled=True),
        )
        for row in self._rows_of_slots():
            leading = {f"middle{axis}": np.int16(step) for axis, step in enumerate(row[0][:-1])}
            torus.step(functools.partial(self._survey, row), 1, **leading)
        # A component's nodes lie inside the same cubes, so they share a leader. In an odd base, the parity
        # of its rank is that of its offset.
        declare_labels(torus, self.problem)
        torus.step(lambda node: {"label": 2 * node.odd + (node.leader & 1)})

    def _roomier(self) -> str:
        """Commands with an ℓ that is known to work, on a torus with room for all its radii."""
        usual = DEFAULT_ELL.get(self.problem.d, 0)
        ell = usual if self.ell < usual else self.ell + max(2, self.ell // 4 * 2)
        least = 3 * ell if self.problem.d > 2 else 4 * ell + 4
        command = self._task.command(
            f"--method construction --ell {ell}", tuple(max(n, least) for n in self._task.shape)
        )
        small = self._task.command(f"--method construction --ell {SMALL_ELL}", (4 * SMALL_ELL + 4,))
        return f"{command}. A small example: {small}" if self.problem.d == 2 else command

    def run(self, torus: Torus) -> None:
        anchors = count_anchors(torus)
        torus.rename("anchor", "member")
        choosing = (
            f"Anchors take turns. Each takes the smallest square of radius above {self.ell} whose sides run next to no "
            "parallel side of an earlier one."
        )
        if failed := self._radii.run(
            torus,
            self._faces_touch,
            "radii",
            None,
            ChoosingScene("anchor", choosing, self._squares),
        ):
            raise NoAlgorithmError(
                f"{failed} of the {anchors} anchors found no free radius with ℓ = {self.ell}. Try a larger ℓ: "
                f"{self._roomier()}"
            )
        with torus.stage("colour"):
            self._colour(torus)
        torus.rename("member", "anchor")
        torus.discard("slot_at", "slot_choice", "odd", "leader")


@dataclass(frozen=True)
class FourColouringSettings(Settings):
    s_k: SkSettings
    constants: Options
    proven: bool

    @classmethod
    def wrote(cls, data: Json) -> bool:
        return has_constant(data, "ell") and "source" not in data

    def presentation(self, facts: RunFacts) -> Presentation:
        closing = (
            "Nodes on the side of a square alternate in colours 2 and 3, "
            "and each piece between in colours 0 and 1."
        )
        meanings = CONFLICT_MEANINGS | {
            "odd": "lies on an odd number of sides",
            "leader": "leader so far",
        }
        presentation = starting_with_s_k(facts, self.s_k.greedy_steps, closing, meanings)
        if facts.problem is None or facts.problem.d != 2:
            return presentation
        span = max(OVERVIEW_SIDE, 4 * int(self.constants["ell"]))
        return replace(presentation, landmarks=Landmarks(2, "colours 2 and 3", span))

    def replay(self, facts: RunFacts, saved_run: PathLike) -> Replay:
        return Replay.of_run(facts, self.constants, greedy_steps=self.s_k.greedy_steps)


def plan(task: Task, ell: int | None = None, greedy_steps: int | None = None) -> Method:
    d, reason = task.problem.d, None
    cubes = _Cubes(task, ell := checked_ell(ell, d), greedy_steps)
    if ell < proven_ell(d):
        reason = (
            f"ℓ = {ell} is below the proven value {proven_ell(d)}, so an anchor may find no radius"
        )
    elif cubes.largest < 2 * ell - 1:
        reason = "the torus is too small for all radii below 2ℓ, so an anchor may find none"
    power = Power(d, ell, "linf")

    def find_anchors(torus: Torus) -> None:
        key = "scrambled ID" if Workbench(torus).log.scrambles else "ID"
        caption = (
            f"An undecided node with the smallest {key} within {ell} steps each way becomes an anchor, and the square "
            "around it drops out."
        )
        run_s_k_from_afar(torus, schedule_for(power, greedy_steps), "anchors", caption, "anchor")

    return replace(anchors_method(power, greedy_steps, keep_ids=True), run=find_anchors).then(
        cubes.run,
        cubes.round_bound,
        holds(6, 6),
        name="construction",
        problem=task.problem,
        least_shape=2 * ell + 5,
        settings=FourColouringSettings(
            s_k_settings(power, greedy_steps), {"ell": ell}, proven=reason is None
        ),
        reason=reason,
        region=None if d == 2 else str(4 * ell),
        frame_spacing=2 * d * ell,
    )


def _default_side(problem: Problem, ell: int | None = None, **_: object) -> int | None:
    return None if problem.d == 1 else (8 if problem.d == 2 else 3) * checked_ell(ell, problem.d)


RECIPE = Recipe(
    plan,
    lambda problem: is_entry(problem, "4-colouring"),
    "4-colouring",
    _default_side,
    settings=FourColouringSettings,
)
