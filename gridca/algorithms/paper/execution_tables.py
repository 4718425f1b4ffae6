"""The O(log* n) algorithm for L_M when M halts (Section 6): an execution table in each Voronoi cell."""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gridca.algorithms.anchors.s_k import voronoi_method
from gridca.algorithms.labels import declare_labels
from gridca.algorithms.method import Method, Recipe, Task, holds
from gridca.algorithms.whole_torus import global_method, solve_task
from gridca.engine import Changes, Node, Torus
from gridca.engine.tracing.ops import lookup, maximum, minimum, where
from gridca.problems import turing_problem as roles
from gridca.problems.loading import load_problem
from gridca.problems.machines import Snapshot
from gridca.problems.model import Problem
from gridca.problems.turing_problem import HaltingProblem, Label
from gridca.support.arrays import Array, whole_number
from gridca.support.geometry import Power

DEFAULT_STEP_LIMIT, MAX_STEP_LIMIT = 500, 2000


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

    return voronoi_method(Power(2, k), greedy_steps).then(
        write_tables,
        0,
        holds(1, 0),
        name="construction",
        problem=problem,
        settings={"constants": {"step_limit": rows - 1}},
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
    plan, lambda problem: isinstance(problem, HaltingProblem), "turing:MACHINE", _default_side
)
GLOBAL_RECIPE = RECIPE._replace(plan=_by_colouring)
