"""The algorithms for L_M, the problem of a Turing machine M (Section 6).

`problems/turing_problem.py` defines the labels. An *execution table* is M's whole run as a
rectangle of labels, with a row for each step and a column for each square of the tape that M
visits. If M halts after s steps, the problem can be solved in O(log* n) rounds:

1. S_k finds anchors with k = 4(s + 1), which leaves room for an execution table at each.
2. Each node learns its position relative to the anchor of its Voronoi cell.
3. A node within the execution table, whose south-western corner is the anchor, outputs its entry.
   Any other node outputs the direction to its anchor.

Every 3-colouring is a solution too. That branch takes Θ(n) rounds, and is used if M is not seen to
halt, or if the torus is too small.
"""

import functools
import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gridca.algorithms.anchors.s_k import s_k_settings, voronoi_method
from gridca.algorithms.anchors.settings import VORONOI_MEANINGS, AnchorsSettings, starting_with_s_k
from gridca.algorithms.labels import declare_labels
from gridca.algorithms.method import Method, Recipe, Task, fixed_footprint
from gridca.algorithms.settings import Options, Replay, RunFacts, Settings, has_constant
from gridca.algorithms.whole_torus import GlobalSettings, global_method, solve_task
from gridca.engine import Changes, Node, Rule, Torus
from gridca.engine.tracing.ops import lookup, maximum, minimum, where
from gridca.pictures.presentation import Presentation
from gridca.problems import turing_problem as roles
from gridca.problems.loading import load_problem
from gridca.problems.machines import Snapshot
from gridca.problems.model import Problem
from gridca.problems.turing_problem import HaltingProblem, Label
from gridca.support.arrays import Array, whole_number
from gridca.support.files.paths import PathLike
from gridca.support.files.strict_json import Json
from gridca.support.geometry import Power

# These bound the steps for which M is simulated, to see whether it halts.
DEFAULT_STEP_LIMIT = 500
MAX_STEP_LIMIT = 2000

History = Sequence[Snapshot]  # M before its first step, and after each step up to the last


@dataclass(frozen=True)
class ExecutionTablesSettings(Settings):
    """The settings of the branch with execution tables."""

    cells: AnchorsSettings  # of its anchors and their Voronoi cells
    constants: Options

    @classmethod
    def wrote(cls, data: Json) -> bool:
        return has_constant(data, "step_limit")

    def presentation(self, facts: RunFacts) -> Presentation:
        from gridca.algorithms.paper import frames

        closing = (
            "Each anchor has the machine's run written beside it, time going north. "
            "Other nodes point to an anchor."
        )
        greedy_steps = self.cells.s_k.greedy_steps
        presentation = starting_with_s_k(facts, greedy_steps, closing, VORONOI_MEANINGS)
        if not isinstance(facts.problem, HaltingProblem):
            return presentation  # a saved run whose machine came from a file
        paint = functools.partial(frames.execution_tables_frame, facts.problem)
        return replace(presentation, output_fields=("anchor", "owner"), paint_output=paint)

    def replay(self, facts: RunFacts, saved_run: PathLike) -> Replay:
        return Replay.of_run(facts, self.constants, greedy_steps=self.cells.s_k.greedy_steps)


def _history(problem: Problem, step_limit: int) -> History | None:
    """The run of the problem's machine, or None if it does not halt within the limit."""
    assert isinstance(problem, HaltingProblem)
    return problem.machine.history(whole_number("the step limit", step_limit, 0, MAX_STEP_LIMIT))


def _anchor_distance(history: History) -> int:
    """The paper's k, which is 4(s + 1) for a run of s steps."""
    return 4 * len(history)


def _role_and_state(square: int, now: Snapshot, after: Snapshot | None) -> tuple[int, int]:
    """What an execution table says about the head at one square. The top row has no `after`."""
    no_state = 0
    if after is None:
        if square < now.head:
            return roles.BEFORE_HALT, no_state
        if square > now.head:
            return roles.AFTER_HALT, no_state
        return roles.HALT, no_state
    if square == after.head:
        role = roles.FROM_WEST if square > now.head else roles.FROM_EAST
        return role, after.state
    if square == now.head:
        return roles.HEAD, now.state
    return roles.PLAIN, no_state


def _execution_table(problem: HaltingProblem, history: History) -> Array:
    """The numbers of the labels, by step and column. Column 0 is the leftmost square visited."""
    numbers = {label: number for number, label in enumerate(problem.labels)}
    heads = [snapshot.head for snapshot in history]
    squares = range(min(heads), max(heads) + 1)
    entries = np.zeros((len(history), len(squares)), problem.label_dtype)
    for y, now in enumerate(history):
        after = history[y + 1] if y + 1 < len(history) else None
        for x, square in enumerate(squares):
            role, state = _role_and_state(square, now, after)
            label = Label(
                dy=-1 if y > 0 else 0,
                dx=-1 if x > 0 else 0,
                parity=max(y, x) % 2,
                role=role,
                symbol=now.tape.get(square, 0),
                state=state,
                before_start=y == 0 and square < 0,
            )
            entries[y, x] = numbers[label]
    return entries


def _pointer_labels(problem: HaltingProblem) -> list[int]:
    """The numbers of the labels outside the execution tables, as a flat array of 3 × 3 × 2.

    The indices are 1 + the signs of the node's y and x, and the parity of its L∞ distance, all
    relative to its anchor.
    """
    numbers = []
    for row, column, parity in np.ndindex(3, 3, 2):
        label = Label(dy=1 - row, dx=1 - column, parity=parity)
        # The anchor itself has no such label, as it is always in its execution table.
        numbers.append(problem.labels.index(label) if label in problem.labels else 0)
    return numbers


def _output_rule(problem: HaltingProblem, history: History) -> Rule:
    """The rule of step 3, which reads the node's position from the field `cell`."""
    k = _anchor_distance(history)
    base = 2 * k + 1
    execution_table = _execution_table(problem, history)
    rows, columns = execution_table.shape
    pointer_labels = _pointer_labels(problem)

    def output(node: Node) -> Changes:
        # The last two digits of `cell` are the node's coordinates plus k.
        y = node.cell // base % base - k
        x = node.cell % base - k

        # This is 3 · (1 + the sign of y) + (1 + the sign of x).
        y_sign = (y > 0) - (y < 0)
        direction = (y_sign + 1) * 3 + (x > 0) - (x < 0) + 1

        is_in_execution_table = (minimum(y, x) >= 0) & (y < rows) & (x < columns)
        pointer = lookup(pointer_labels, 2 * direction + (maximum(abs(y), abs(x)) & 1))
        entry = lookup(execution_table.ravel(), y * columns + x)
        return {"label": where(is_in_execution_table, entry, pointer)}

    return output


def _execution_tables_method(
    problem: HaltingProblem, history: History, greedy_steps: int | None
) -> Method:
    k = _anchor_distance(history)
    steps = len(history) - 1
    output = _output_rule(problem, history)

    def write_labels(torus: Torus) -> None:
        with torus.stage("tables"):
            declare_labels(torus, problem)
            torus.step(output)

    power = Power(2, k)
    cells = AnchorsSettings(s_k_settings(power, greedy_steps), voronoi=True)
    return voronoi_method(power, greedy_steps).then(
        write_labels,
        rounds=0,
        footprint=fixed_footprint(1, 0),
        name="construction",
        problem=problem,
        settings=ExecutionTablesSettings(cells, {"step_limit": steps}),
        reason=f"the machine halts after {steps} steps",
        region=str(2 * k),
        frame_spacing=k // 4,
    )


def _plan_colouring(
    task: Task, step_limit: int = DEFAULT_STEP_LIMIT, greedy_steps: int | None = None
) -> Method:
    """The method of the 3-colouring branch. It accepts the options of `plan`, and ignores them."""
    colouring_task = task._replace(problem=load_problem("3-colouring"))
    return global_method(task, solve_task(colouring_task))


def plan(
    task: Task, step_limit: int = DEFAULT_STEP_LIMIT, greedy_steps: int | None = None
) -> Method:
    """The method with execution tables if it can run, or else the 3-colouring, with a warning."""
    assert isinstance(task.problem, HaltingProblem)
    history = _history(task.problem, step_limit)
    if history is None:
        obstacle = f"the machine does not halt within {step_limit} steps"
    elif min(task.shape) <= 2 * _anchor_distance(history):
        obstacle = f"its execution tables need a side above {2 * _anchor_distance(history)}"
    else:
        return _execution_tables_method(task.problem, history, greedy_steps)

    reason = f"{obstacle}, so the 3-colouring branch is used"
    logging.getLogger("gridca").warning(reason)
    return replace(_plan_colouring(task), reason=reason)


def _default_side(
    problem: Problem, step_limit: int = DEFAULT_STEP_LIMIT, **_: object
) -> int | None:
    """A side with room for several anchors, or None if the machine is not seen to halt."""
    history = _history(problem, step_limit)
    return None if history is None else 3 * _anchor_distance(history)


RECIPE = Recipe(
    plan,
    solves=lambda problem: isinstance(problem, HaltingProblem),
    problems="turing:MACHINE",
    default_side=_default_side,
    settings=ExecutionTablesSettings,
)
GLOBAL_RECIPE = RECIPE._replace(plan=_plan_colouring, settings=GlobalSettings)
