"""4-colouring in any dimension (Section 8, Theorem 4).

An anchor's *cube* is an L∞ ball around it. The nodes at exactly the cube's radius make up its
*faces*, and the nearer ones are *inside* it. Captions speak of squares and their sides.

1. S_k finds anchors in the ℓ-th L∞ power, so every node is within ℓ of one.
2. Each anchor chooses a radius above ℓ and below 2ℓ, such that no two parallel faces of cubes that
   meet are within one step of each other. That is a conflict colouring.
3. Each node counts the faces through it. A *component* is a connected set of nodes whose counts
   have the same parity. By Lemma 8 the parity changes wherever one steps out of a cube's inside, so
   all nodes of a component lie inside the same cubes.
4. The first of those cubes' anchors is the component's *leader*. The component is coloured like a
   chessboard, counting from the leader: with 0 and 1 if its parity is even, or else with 2 and 3.
"""

import functools
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gridca.algorithms.anchors.planes import count_anchors
from gridca.algorithms.anchors.s_k import anchors_method, run_s_k_from_afar, s_k_settings
from gridca.algorithms.anchors.schedule import schedule_for
from gridca.algorithms.anchors.settings import SkSettings, starting_with_s_k
from gridca.algorithms.labels import declare_labels
from gridca.algorithms.method import Method, Recipe, Task, fixed_footprint
from gridca.algorithms.paper.conflicts import CONFLICT_MEANINGS, ChoosingScene, ConflictColouring
from gridca.algorithms.settings import Options, Replay, RunFacts, Settings, has_constant
from gridca.engine import Changes, Node, Operand, Torus, Value, parts_of
from gridca.engine.scenes import Squares
from gridca.engine.tracing.ops import maximum, minimum, where
from gridca.pictures.presentation import OVERVIEW_SIDE, Landmarks, Presentation
from gridca.problems.loading import is_entry
from gridca.problems.model import Problem
from gridca.support.arrays import Offset, whole_number
from gridca.support.errors import InputError, NoAlgorithmError
from gridca.support.files.paths import PathLike
from gridca.support.files.strict_json import Json
from gridca.support.geometry import Power, length

# The proven ℓ is too large to run, so these are used, by dimension. See docs/results/rounds.md.
DEFAULT_ELL = {1: 16, 2: 64, 3: 112}
SMALL_ELL = 32  # enough in two dimensions, on a torus with room for only a few anchors
_MAX_ELL = 16_000  # keeps offsets of up to about 2ℓ within a 16-bit parameter


@dataclass(frozen=True)
class FourColouringSettings(Settings):
    """The settings of Section 8's construction."""

    s_k: SkSettings
    constants: Options
    proven: bool  # whether every anchor is sure to find a radius

    @classmethod
    def wrote(cls, data: Json) -> bool:
        # With a "source", the colouring was only the first part of a run of `reduced.py`.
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


def proven_ell(d: int) -> int:
    """The paper's value of ℓ, rounded up to an even one."""
    return int(2 + 12 * d * 16**d)


def checked_ell(ell: int | None, d: int) -> int:
    """The user's ℓ if it is allowed, or the default for None."""
    if ell is None:
        if d not in DEFAULT_ELL:
            raise InputError(
                f"no practical ℓ has been measured in dimension {d}; give one with --ell"
            )
        ell = DEFAULT_ELL[d]
    ell = whole_number("ℓ", ell, 2, _MAX_ELL)
    if ell % 2:
        raise InputError(f"ℓ must be even, not {ell}")
    return ell


def _find_anchors(torus: Torus, power: Power, greedy_steps: int | None) -> None:
    """Take step 1, which sets `anchor` and keeps the IDs for the conflict colouring."""
    key = "scrambled ID" if parts_of(torus).options.scramble else "ID"
    caption = (
        f"An undecided node with the smallest {key} within {power.k} steps each way "
        "becomes an anchor, and the square around it drops out."
    )
    run_s_k_from_afar(torus, schedule_for(power, greedy_steps), "anchors", caption, "anchor")


def _gaps_between_faces(offset: Sequence[Value], radius: Value, other: Value) -> Iterator[Value]:
    """Distances between parallel faces of two cubes, among them the least along each axis."""
    for step in offset:
        # Faces on opposite sides of their cubes coincide at the first of these distances between
        # the anchors, and faces on the same side at the second.
        for coinciding in (radius + other, abs(radius - other)):
            yield abs(abs(step) - coinciding)


class _Cubes:
    """Steps 2 to 4. In the conflict colouring, the colour c stands for the radius ℓ + 1 + c."""

    def __init__(self, task: Task, ell: int, greedy_steps: int | None) -> None:
        self._task = task
        self._d = task.problem.d
        self._ell = ell

        # A cube must stay clear of itself around the torus.
        fitting_radius = (min(task.shape) - 3) // 2
        self.largest_radius = min(2 * ell - 1, max(ell + 1, fitting_radius))
        self._radii = ConflictColouring(
            reach=[2 * self.largest_radius + 2] * self._d,
            spacing=[ell] * self._d,
            colours=self.largest_radius - ell,
            greedy_steps=greedy_steps,
        )
        self._squares = Squares(
            shape=lambda colour: ((0,) * self._d, ell + 1 + colour),
            reach=self.largest_radius + 1,
            name="an anchor's square",
        )

        # The field `leader` holds the offset to an anchor, with a digit for each coordinate.
        self._leader_base = 8 * ell + 1
        self._no_leader = self._leader_base**self._d

        radii_rounds = self._radii.round_bound(task.shape)
        survey_rounds = sum(max(map(length, row)) for row in self._rows_of_slots())
        self.round_bound = radii_rounds + survey_rounds

    def run(self, torus: Torus) -> None:
        """Set the labels from the field `anchor`."""
        anchor_count = count_anchors(torus)
        # The conflict colouring needs the field `anchor` for an S_k of its own.
        torus.rename("anchor", "member")
        self._choose_radii(torus, anchor_count)
        with torus.stage("colour"):
            self._colour_components(torus)
        torus.rename("member", "anchor")
        torus.discard("slot_at", "slot_choice", "odd", "leader")

    # Step 2: the radii.

    def _radius(self, colour: Value) -> Value:
        return colour + self._ell + 1

    def _faces_touch(self, mine: Value, theirs: Value, offset: Sequence[Value]) -> Value:
        """Whether two anchors with these colours break property 2 of the paper's radii."""
        my_radius = self._radius(mine)
        their_radius = self._radius(theirs)
        # The paper tests the cubes whose radii are larger by one.
        cubes_meet = maximum(map(abs, offset)) <= my_radius + their_radius + 2
        least_gap = minimum(_gaps_between_faces(offset, my_radius, their_radius))
        return cubes_meet & (least_gap <= 1)

    def _choose_radii(self, torus: Torus, anchor_count: int | None) -> None:
        caption = (
            f"Anchors take turns. Each takes the smallest square of radius above {self._ell} "
            "whose sides run next to no parallel side of an earlier one."
        )
        scene = ChoosingScene("anchor", caption, self._squares)
        failures = self._radii.run(torus, self._faces_touch, "radii", scene=scene)
        if failures:
            raise NoAlgorithmError(
                f"{failures} of the {anchor_count} anchors found no free radius "
                f"with ℓ = {self._ell}. Try a larger ℓ: {_advice(self._task, self._ell)}"
            )

    # Steps 3 and 4: the components.

    def _rows_of_slots(self) -> list[list[Offset]]:
        """The middles of the slots whose anchors' cubes can reach a node, in rows along x."""
        lattice = self._radii.lattice([self.largest_radius] * self._d)
        rows = itertools.groupby(lattice, key=lambda middle: middle[:-1])
        return [list(row) for _, row in rows]

    def _leader_code(self, offset: Sequence[Value]) -> Operand:
        """An offset as one number, whose parity is that of the offset's length.

        All nodes put two anchors in the same order by these codes, so they agree on the first. The
        parity holds because the base is odd, and the 4ℓ that keeps each digit positive is even.
        """
        return sum(
            (step + 4 * self._ell) * self._leader_base**axis for axis, step in enumerate(offset)
        )

    def _survey_row(self, row: Sequence[Offset], node: Node, **row_offset: Value) -> Changes:
        """The node's `odd` and `leader`, once the cubes of one more row of slots are counted.

        `row_offset` has the coordinates that the row's slots share, which are all but x.
        """
        odd: Value = node.odd
        candidates = []
        for middle in row:
            anchor = self._radii.member_at(node, middle)
            to_slot: list[Value | int] = [*row_offset.values(), middle[-1]]
            offset = [step + rest for step, rest in zip(to_slot, anchor.offset, strict=True)]
            radius = self._radius(anchor.colour)
            axis_distances = [abs(step) for step in offset]
            distance = maximum(axis_distances)

            # A node on the cube's border is on one face for each axis along which it is farthest.
            is_on_border = anchor.is_present & (distance == radius)
            face_count = is_on_border * sum(step == radius for step in axis_distances)
            odd ^= face_count & 1

            code = self._leader_code(offset)
            is_inside = anchor.is_present & (distance < radius)
            candidates.append(where(is_inside, code, self._no_leader))
        return {"odd": odd, "leader": minimum(node.leader, *candidates)}

    def _colour_components(self, torus: Torus) -> None:
        no_leader = self._no_leader
        torus.add("odd", bool)
        torus.add("leader", np.min_scalar_type(no_leader))
        torus.step(lambda node: {"leader": no_leader})

        caption = (
            "Each node counts the squares' sides that run through it. "
            "The sides cut the torus into small pieces, "
            "so a piece can be coloured like a chessboard, counting from one anchor."
        )
        filled_squares = self._squares._replace(filled=True)
        torus.show("choice", caption, style="plain", marks="member", squares=filled_squares)

        # One rule for all slots would take minutes to compile. So each row has a step, and its
        # offset is passed as parameters, which lets the rows share a kernel.
        for row in self._rows_of_slots():
            row_offset = {f"middle{axis}": np.int16(step) for axis, step in enumerate(row[0][:-1])}
            torus.step(functools.partial(self._survey_row, row), 1, **row_offset)

        declare_labels(torus, self._task.problem)
        torus.step(lambda node: {"label": 2 * node.odd + (node.leader & 1)})


def _advice(task: Task, failed_ell: int) -> str:
    """Commands with a larger ℓ than the one that failed, on a torus with room for its cubes."""
    d = task.problem.d
    ell = DEFAULT_ELL.get(d, 0)
    if ell <= failed_ell:
        even_half = failed_ell // 4 * 2
        ell = failed_ell + max(2, even_half)
    least_side = 3 * ell if d > 2 else 4 * ell + 4
    shape = tuple(max(side, least_side) for side in task.shape)
    command = task.command(f"--method construction --ell {ell}", shape)
    if d != 2:
        return command
    small = task.command(f"--method construction --ell {SMALL_ELL}", (4 * SMALL_ELL + 4,))
    return f"{command}. A small example: {small}"


def _caveat(d: int, ell: int, largest_radius: int) -> str | None:
    """Why the paper's proof does not cover the run, or None if it does."""
    if ell < proven_ell(d):
        return (
            f"ℓ = {ell} is below the proven value {proven_ell(d)}, so an anchor may find no radius"
        )
    if largest_radius < 2 * ell - 1:
        return "the torus is too small for all radii below 2ℓ, so an anchor may find none"
    return None


def plan(task: Task, ell: int | None = None, greedy_steps: int | None = None) -> Method:
    """The method of Section 8 for the task's torus."""
    d = task.problem.d
    ell = checked_ell(ell, d)
    cubes = _Cubes(task, ell, greedy_steps)
    caveat = _caveat(d, ell, cubes.largest_radius)

    power = Power(d, ell, "linf")
    anchors = replace(
        anchors_method(power, greedy_steps, keep_ids=True),
        run=lambda torus: _find_anchors(torus, power, greedy_steps),
    )
    settings = FourColouringSettings(
        s_k=s_k_settings(power, greedy_steps), constants={"ell": ell}, proven=caveat is None
    )
    return anchors.then(
        cubes.run,
        rounds=cubes.round_bound,
        footprint=fixed_footprint(6, 6),
        name="construction",
        problem=task.problem,
        least_shape=2 * ell + 5,  # the least side on which the radius ℓ + 1 fits
        settings=settings,
        reason=caveat,
        region=None if d == 2 else str(4 * ell),
        frame_spacing=2 * d * ell,
    )


def _default_side(problem: Problem, ell: int | None = None, **_: object) -> int | None:
    """A side with room for several anchors, or None on a cycle, where the usual one will do."""
    if problem.d == 1:
        return None
    multiple = 8 if problem.d == 2 else 3
    return multiple * checked_ell(ell, problem.d)


RECIPE = Recipe(
    plan,
    solves=lambda problem: is_entry(problem, "4-colouring"),
    problems="4-colouring",
    default_side=_default_side,
    settings=FourColouringSettings,
)
