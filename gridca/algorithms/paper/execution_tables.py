"""The O(log* n) algorithm for L_M when M halts (Section 6): an execution table in each Voronoi cell."""

import functools
import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gridca.algorithms.anchors.s_k import s_k_settings, voronoi_method
from gridca.algorithms.anchors.settings import VORONOI_MEANINGS, AnchorsSettings, starting_with_s_k
from gridca.algorithms.labels import declare_labels
from gridca.algorithms.method import Method, Recipe, Task, holds
from gridca.algorithms.settings import Options, Replay, RunFacts, Settings, has_constant
from gridca.algorithms.whole_torus import GlobalSettings, global_method, solve_task
from gridca.engine import Changes, Node, Torus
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

DEFAULT_STEP_LIMIT, MAX_STEP_LIMIT = 500, 2000


@dataclass(frozen=True)
class ExecutionTablesSettings(Settings):
    cells: AnchorsSettings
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


def _anchor_power(history: Sequence[Snapshot]) -> int:
    return 4 * len(history)


def _table(problem: HaltingProblem, history: Sequence[Snapshot]) -> Array:
    """The labels of the execution table [step, column]. Its first column is the leftmost cell visited."""
    index = {label: number for number, label in enumerate(problem.labels)}
    heads = [row.head for row in history]
    table = np.zeros((len(history), max(heads) - min(heads) + 1), problem.label_dtype)
    for y, (row, after) in enumerate(zip(history, [*history[1:], None], strict=True)):
        for x, cell in enumerate(range(min(heads), max(heads) + 1)):
            if after is None:
                role, state = roles.HALT + (cell > row.head) - (cell < row.head), 0
            elif cell == after.head:
                role, state = roles.FROM_WEST if cell > row.head else roles.FROM_EAST, after.state
            else:
                role, state = (roles.HEAD, row.state) if cell == row.head else (roles.PLAIN, 0)
            label = Label(
                -1,
                -bool(y),
                -bool(x),
                max(y, x) % 2,
                role,
                row.tape.get(cell, 0),
                state,
                y == 0 and cell < 0,
            )
            table[y, x] = index[label]
    return table


def _tables_method(
    problem: HaltingProblem, history: Sequence[Snapshot], greedy_steps: int | None
) -> Method:
    k, table, known = _anchor_power(history), _table(problem, history), problem.labels
    ways = [Label(-1, 1 - y, 1 - x, parity) for y, x, parity in np.ndindex(3, 3, 2)]
    plain, (rows, columns) = (
        [known.index(label) if label in known else 0 for label in ways],
        table.shape,
    )

    def label(node: Node) -> Changes:
        y, x = node.cell // (2 * k + 1) % (2 * k + 1) - k, node.cell % (2 * k + 1) - k
        way = ((y > 0) - (y < 0) + 1) * 3 + (x > 0) - (x < 0) + 1
        inside = (minimum(y, x) >= 0) & (y < rows) & (x < columns)
        outside = lookup(plain, 2 * way + (maximum(abs(y), abs(x)) & 1))
        return {"label": where(inside, lookup(table.ravel(), y * columns + x), outside)}

    def write_tables(torus: Torus) -> None:
        with torus.stage("tables"):
            declare_labels(torus, problem)
            torus.step(label)

    power = Power(2, k)
    cells = AnchorsSettings(s_k_settings(power, greedy_steps), voronoi=True)
    return voronoi_method(power, greedy_steps).then(
        write_tables,
        0,
        holds(1, 0),
        name="construction",
        problem=problem,
        settings=ExecutionTablesSettings(cells, {"step_limit": rows - 1}),
        reason=f"the machine halts after {rows - 1} steps",
        region=str(2 * k),
        frame_spacing=k // 4,
    )


def _history(problem: Problem, step_limit: int) -> list[Snapshot] | None:
    assert isinstance(problem, HaltingProblem)
    return problem.machine.history(whole_number("the step limit", step_limit, 0, MAX_STEP_LIMIT))


def _by_colouring(
    task: Task, step_limit: int = DEFAULT_STEP_LIMIT, greedy_steps: int | None = None
) -> Method:
    """Every 3-colouring is a solution. The options have no effect."""
    return global_method(task, solve_task(task._replace(problem=load_problem("3-colouring"))))


def plan(
    task: Task, step_limit: int = DEFAULT_STEP_LIMIT, greedy_steps: int | None = None
) -> Method:
    assert isinstance(task.problem, HaltingProblem)
    if (history := _history(task.problem, step_limit)) is None:
        why = f"the machine does not halt within {step_limit} steps"
    elif min(task.shape) > 2 * _anchor_power(history):
        return _tables_method(task.problem, history, greedy_steps)
    else:
        why = f"its execution tables need a side above {2 * _anchor_power(history)}"
    logging.getLogger("gridca").warning(reason := f"{why}, so the 3-colouring branch is used")
    return replace(_by_colouring(task), reason=reason)


def _default_side(
    problem: Problem, step_limit: int = DEFAULT_STEP_LIMIT, **_: object
) -> int | None:
    return 3 * _anchor_power(_history(problem, step_limit) or []) or None


RECIPE = Recipe(
    plan,
    lambda problem: isinstance(problem, HaltingProblem),
    "turing:MACHINE",
    _default_side,
    settings=ExecutionTablesSettings,
)
GLOBAL_RECIPE = RECIPE._replace(plan=_by_colouring, settings=GlobalSettings)
