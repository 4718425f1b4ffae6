"""The normal form A′ ∘ S_k of Section 7: anchors, and then a table from each node's window to its labels."""

import functools
import math
from dataclasses import dataclass, field, replace

from gridca.algorithms.anchors.greedy import is_tuned
from gridca.algorithms.anchors.s_k import anchors_method, s_k_settings
from gridca.algorithms.anchors.settings import SkSettings, starting_with_s_k
from gridca.algorithms.ids import Ids
from gridca.algorithms.method import Method, Recipe, Task
from gridca.algorithms.settings import NOT_STORED, Replay, RunFacts, Settings
from gridca.algorithms.tables.lookup import apply_table
from gridca.algorithms.tables.row_automaton import row_automaton
from gridca.engine import Torus
from gridca.pictures.presentation import Presentation
from gridca.problems.model import Problem
from gridca.support.errors import InputError, NoAlgorithmError
from gridca.support.files.paths import PathLike
from gridca.support.geometry import Power, ShapeLike, check_norm
from gridca.support.windows import parse_window
from gridca.theory.synthesis.table import Table
from gridca.theory.upper_bounds.tables import find_table


@dataclass(frozen=True)
class TableSettings(Settings):
    s_k: SkSettings
    window: str
    tiles: int
    # For the last frame of a film. A saved run is filmed from a replay, which has the table again.
    table: Table | None = field(default=None, compare=False, metadata=NOT_STORED)

    def presentation(self, facts: RunFacts) -> Presentation:
        from gridca.algorithms.tables import frames

        closing = (
            "Every node has looked up the anchors in its window in one table, "
            "which gave it its output."
        )
        meanings = {"missing": "window is not in the table"}
        presentation = starting_with_s_k(facts, self.s_k.greedy_steps, closing, meanings)
        if self.table is None:
            return presentation
        return replace(presentation, last_insets=functools.partial(frames.last_insets, self.table))

    def replay(self, facts: RunFacts, saved_run: PathLike) -> Replay:
        return Replay.of_run(facts, algorithm=saved_run, greedy_steps=self.s_k.greedy_steps)


def table_method(problem: Problem, table: Table, greedy_steps: int | None) -> Method:
    def look_up(torus: Torus) -> None:
        with torus.stage("lookup"):
            apply_table(torus, table)

    def footprint(torus: Torus, ids: Ids) -> float:
        flags = 0.5 if is_tuned(torus, power) and row_automaton(table) is not None else 2
        return (
            flags
            + 2 * len(problem.sizes) * problem.label_dtype.itemsize
            + torus.stepwise * math.prod(table.window)
        )

    power = Power(problem.d, table.k, table.norm)
    s_k = s_k_settings(power, greedy_steps)
    settings = TableSettings(s_k, table.window.name, len(table._tiles), table)
    return anchors_method(power, greedy_steps).then(
        look_up,
        table.window.radius,
        footprint,
        name="table",
        problem=problem,
        table=table,
        least_shape=tuple(max(2 * table.k + 1, side) for side in table.window),
        settings=settings,
        window=table.window,
        on_subgrids=True,
        in_blocks=True,
    )


def plan(
    task: Task,
    algorithm: Table | None = None,
    k: int | None = None,
    window: ShapeLike | None = None,
    norm: str | None = None,
    greedy_steps: int | None = None,
) -> Method:
    problem = task.problem
    sides = None if window is None else parse_window(window, problem.d)
    norm = None if norm is None else check_norm(norm)
    if algorithm is None:
        found = find_table(problem, norm or "l1", k, sides, task.budget, task.progress)
        if (algorithm := found.algorithm) is None:
            advice = f"To let gridca choose the method, try: {task.command()}"
            raise NoAlgorithmError(
                f"no algorithm was found for {problem.name}: {found.reason}. {advice}"
            )
        return table_method(problem, algorithm, greedy_steps)
    task.require_match(algorithm.problem)
    for name, asked in (("k", k), ("window", sides), ("norm", norm)):
        if asked not in (None, getattr(algorithm, name)):
            raise InputError(
                f"mismatched algorithm: its {name} is {getattr(algorithm, name)}, not {asked}"
            )
    return table_method(problem, algorithm, greedy_steps)


RECIPE = Recipe(plan, settings=TableSettings)
