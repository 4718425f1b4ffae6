"""The O(log* n) algorithm for L_M when M halts (Section 6): an execution table in each Voronoi cell."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gridca.algorithms.ids import Ids
from gridca.algorithms.labels import declare_labels
from gridca.algorithms.methods import AnchorsMethod, Method
from gridca.algorithms.verifier import Verdict
from gridca.engine.ops import lookup, maximum, minimum, where
from gridca.engine.torus import Torus
from gridca.engine.tracing import Node
from gridca.problems import halting_problem as roles
from gridca.problems.halting_problem import HaltingProblem, Label
from gridca.problems.machines import Snapshot
from gridca.support.arrays import Array
from gridca.support.geometry import Power

DEFAULT_STEP_LIMIT, MAX_STEP_LIMIT = 500, 2000


def anchor_power(history: Sequence[Snapshot]) -> int:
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
                -1, -bool(y), -bool(x), max(y, x) % 2, role, row.tape.get(cell, 0), state, y == 0 and cell < 0
            )
            table[y, x] = index[label]
    return table


class ExecutionTables(AnchorsMethod):
    name = "construction"
    problem: HaltingProblem

    def __init__(self, problem: HaltingProblem, history: Sequence[Snapshot], greedy_steps: int | None) -> None:
        super().__init__(Power(2, anchor_power(history)), greedy_steps, with_voronoi=True)
        self.problem, self._table = problem, _table(problem, history)
        self.reason = f"the machine halts after {len(history) - 1} steps"
        self.region, self.frame_spacing = str(2 * self.power.k), self.power.k // 4

    def settings(self) -> dict[str, Any]:
        return {**super().settings(), "constants": {"step_limit": len(self._table) - 1}}

    def execute(self, torus: Torus, ids: Ids) -> None:
        super().execute(torus, ids)
        k, (rows, columns), known = self.power.k, self._table.shape, self.problem.labels
        ways = [Label(-1, 1 - y, 1 - x, parity) for y, x, parity in np.ndindex(3, 3, 2)]
        plain = [known.index(label) if label in known else 0 for label in ways]

        def label(node: Node) -> dict[str, Any]:
            y, x = node.cell // (2 * k + 1) % (2 * k + 1) - k, node.cell % (2 * k + 1) - k
            way = ((y > 0) - (y < 0) + 1) * 3 + (x > 0) - (x < 0) + 1
            inside = (minimum(y, x) >= 0) & (y < rows) & (x < columns)
            outside = lookup(plain, 2 * way + (maximum(abs(y), abs(x)) & 1))
            return {"label": where(inside, lookup(self._table.ravel(), y * columns + x), outside)}

        with torus.stage("tables"):
            declare_labels(torus, self.problem)
            torus.step(label)

    def verify(self, torus: Torus) -> Verdict:
        return Method.verify(self, torus)
