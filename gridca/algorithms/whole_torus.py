"""The Θ(n) algorithm. Every node works out the same solution from n, and places it at the smallest ID."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gridca.algorithms.labels import declare_labels
from gridca.algorithms.method import Method, Recipe, Task
from gridca.algorithms.settings import RunFacts, Settings
from gridca.algorithms.verifier import judge, problem_checks
from gridca.engine import Changes, Node, Number, Rule, Torus, Value, Workbench, lift
from gridca.engine.tracing.ops import lookup, where
from gridca.pictures.presentation import Presentation
from gridca.problems.model import Problem
from gridca.support.errors import NoAlgorithmError
from gridca.support.geometry import diameter, neighbours
from gridca.theory.gathering import solve_torus
from gridca.theory.tori import Solution, Stretch, small_solution

_SURELY_SMALL = 4096  # nodes, which the solver takes whole
_PATTERN_NODES, _MOST_CLASH_NODES = 150, 1 << 26


_MEANINGS = {
    "leader": "leader so far",
    "place0": "steps from the leader, first axis",
    "place1": "steps from the leader, second axis",
    "place2": "steps from the leader, third axis",
}


@dataclass(frozen=True)
class GlobalSettings(Settings):
    def presentation(self, facts: RunFacts) -> Presentation:
        closing = (
            "Every node has now heard the smallest ID of the whole torus, "
            "and has laid out the same solution from it."
        )
        return replace(super().presentation(facts), closing=closing, meanings=_MEANINGS)


@dataclass(frozen=True)
class ClashSettings(GlobalSettings):
    def presentation(self, facts: RunFacts) -> Presentation:
        closing = (
            "The pattern fits everywhere but where it meets itself around the torus. "
            "No labelling of this size works."
        )
        return replace(super().presentation(facts), closing=closing, expects_violations=True)


def _flood(torus: Torus, output: Rule, numbers: Mapping[str, Number], problem: Problem) -> None:
    """Each node keeps the smallest ID that it has heard of, and its own position relative to that node."""
    places, is_watched = (
        [f"place{axis}" for axis in range(len(torus.shape))],
        Workbench(torus).is_watched,
    )

    def hear(node: Node, **numbers: Value) -> Changes:
        state: dict[str, Value] = {name: node[name] for name in ("leader", *places)}
        for step in neighbours(len(places)):
            news = {name: node[name][step] for name in state}
            for axis, name in enumerate(places):
                side = numbers[f"side{axis}"]
                if step[axis]:
                    news[name] = (news[name] + (1 if step[axis] < 0 else side - 1)) % side
            state = {
                name: where(news["leader"] < state["leader"], news[name], state[name])
                for name in state
            }
        return {**state, **labels_at(state, numbers)} if is_watched else state

    def labels_at(state: Node | Changes, numbers: Mapping[str, Value]) -> Changes:
        return output([state[name] for name in places], numbers)

    torus.rename("id", "leader")
    for name, side in zip(places, torus.shape, strict=True):
        torus.add(name, np.min_scalar_type(side))
    torus.show(
        "leader",
        "Each node lays out one pattern from the smallest ID that it has heard of. Patterns from different IDs "
        "clash where they meet, and only the smallest ID of the whole torus can settle that.",
        style="regions",
        labels=lambda state: [state[name] for name in problem.label_fields],
        mark_clashes=lambda torus: judge(torus, problem_checks(problem), 0),
        marks=lambda state: ~np.any([state[name] for name in places], axis=0),
        marked="has heard no smaller ID",
    )
    torus.step(hear, diameter(torus.shape), **numbers)
    torus.step(lambda node, **numbers: labels_at(node, numbers), 1, **numbers)
    torus.discard("leader", *places)


def _locate(torus: Torus, output: Rule, numbers: Mapping[str, Number]) -> None:
    """The result of `_flood` in one pass, as flooding costs the diameter times the number of nodes."""
    bench, word = Workbench(torus), torus.fields["id"].type
    leader = np.unravel_index(int(torus["id"].argmin()), torus.shape)
    shifts = {
        f"shift{a}": word(side - at)
        for a, (side, at) in enumerate(zip(torus.shape, leader, strict=True))
    }
    del torus["id"]

    def place(coordinates: Sequence[Value], **numbers: Value) -> Changes:
        return output(
            [(x + numbers[f"shift{a}"]) % numbers[f"side{a}"] for a, x in enumerate(coordinates)],
            numbers,
        )

    bench.fill(place, **numbers, **shifts)
    bench.charge(diameter(torus.shape))


def solve_task(task: Task) -> Solution:
    try:
        return solve_torus(task.problem, task.shape, task.budget)
    except NoAlgorithmError as error:
        small = tuple(
            min(side, round(_SURELY_SMALL ** (1 / len(task.shape)))) for side in task.shape
        )
        raise NoAlgorithmError(
            f"{error}. Try: {task.command(f'--method global {task.longer}', small)}"
        ) from None


def global_method(task: Task, known: Solution | None = None) -> Method:
    problem, solution = task.problem, known or solve_task(task)

    def output(position: Sequence[Value], numbers: Mapping[str, Value]) -> Changes:
        """The labels at a position relative to the leader. Along each axis, a period repeats up to a seam."""
        site = lift(0)
        for axis, at in enumerate(position):
            period, start = numbers[f"period{axis}"], numbers[f"start{axis}"]
            site = (
                site * numbers[f"count{axis}"] + where(at < start, at % period, period + at - start)
                & 0xFFFFFFFF
            )
        tables = solution.labels.reshape(-1, solution.labels.shape[-1]).T
        return {
            name: lookup(table, site)
            for name, table in zip(problem.label_fields, tables, strict=True)
        }

    def run(torus: Torus) -> None:
        numbers: dict[str, Number] = {}
        for axis, (side, period, seam) in enumerate(solution.stretches):
            values = {"side": side, "period": period, "start": side - seam, "count": period + seam}
            numbers |= {
                f"{name}{axis}": torus.fields["id"].type(value) for name, value in values.items()
            }
        with torus.stage("gather"):
            declare_labels(torus, problem)
            if torus.stepwise:
                _flood(torus, output, numbers, problem)
            else:
                _locate(torus, output, numbers)

    return Method(
        name="global",
        problem=problem,
        run=run,
        round_bound=diameter(task.shape),
        settings=GlobalSettings(),
        footprint=lambda torus, ids: (
            3 * ids.dtype.itemsize + 8 * problem.d if torus.stepwise else 0
        ),
    )


def clash_method(task: Task) -> Method | None:
    """For a size without a solution: that of a small torus, laid out from the leader until it meets itself."""
    if (
        math.prod(task.shape) > _MOST_CLASH_NODES
        or (small := small_solution(task.problem, _PATTERN_NODES)) is None
    ):
        return None
    # The far half of each axis is a seam that continues the pattern backwards from the leader.
    period = small.stretches[0].period
    stretches = [Stretch(side, period, side // 2) for side in task.shape]
    sites = [np.r_[:period, -seam:0] % period for _, _, seam in stretches]
    pattern = Solution(tuple(stretches), small.labels[np.ix_(*sites)])
    return replace(global_method(task, pattern), name="clash", settings=ClashSettings())


RECIPE = Recipe(lambda task, greedy_steps=None: global_method(task), settings=GlobalSettings)
