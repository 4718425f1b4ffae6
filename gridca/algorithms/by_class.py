"""The default method: classify the problem, and take the fastest kind of algorithm that it has."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from gridca.algorithms.labels import declare_labels
from gridca.algorithms.method import Method, Recipe, Task
from gridca.algorithms.paper.gap_filling import gap_filling
from gridca.algorithms.patchworks.constants import Constants
from gridca.algorithms.settings import Replay, RunFacts, Settings
from gridca.algorithms.tables.normal_form import table_method
from gridca.algorithms.whole_torus import global_method
from gridca.engine import Torus
from gridca.pictures.presentation import Presentation
from gridca.problems.model import Problem
from gridca.support.errors import InputError, NoAlgorithmError, NoSolutionError
from gridca.support.files.paths import PathLike
from gridca.theory.certificates import confirmed
from gridca.theory.inquiry import SOON
from gridca.theory.provers import classify_problem
from gridca.theory.upper_bounds.patchwork_proofs import Patchwork


@dataclass(frozen=True)
class ConstantSettings(Settings):
    def presentation(self, facts: RunFacts) -> Presentation:
        closing = "Every node gives the same output, so none needs to hear from another."
        return replace(super().presentation(facts), closing=closing)

    def replay(self, facts: RunFacts, saved_run: PathLike) -> Replay:
        return Replay.of_run(facts, method="auto")


def constant_method(problem: Problem, labels: Sequence[int]) -> Method:
    def run(torus: Torus) -> None:
        with torus.stage("output"):
            declare_labels(torus, problem)
            torus.step(lambda node: dict(zip(problem.label_fields, labels, strict=True)))

    return Method(
        name="constant",
        problem=problem,
        run=run,
        round_bound=0,
        settings=ConstantSettings(),
        in_blocks=True,
    )


def _fits(task: Task, patchwork: Patchwork) -> bool:
    return not task.sized or Constants(patchwork.cut).fits(task.shape)


def _by_patchwork(task: Task, patchwork: Patchwork, greedy_steps: int | None) -> Method:
    from gridca.algorithms.patchworks.cut_and_fill import (
        patchwork_method,  # a run with a table starts sooner without it
    )

    if _fits(task, patchwork):
        method = patchwork_method(task, patchwork, greedy_steps=greedy_steps)
        why = "no table was found soon (`gridca synth` searches for longer)"
        return replace(method, reason=f"{why}; {method.reason}")
    side = max(Constants(patchwork.cut).least_shape)
    why = (
        f"no table was found, and the O(log* n) algorithm of the patchwork runs from side {side} on"
    )
    logging.getLogger("gridca").warning(
        "%s: %s, so the global method is used", task.problem.name, why
    )
    return replace(
        global_method(task, patchwork.plain_solution(task.shape)),
        reason=f"the class is log-star, but {why}",
    )


def _by_construction(
    task: Task, construction: Mapping[str, Any], reason: str, greedy_steps: int | None
) -> Method:
    from gridca.algorithms.paper.reduced import reduced_method, suitable_side

    try:
        side = suitable_side(construction, task.problem.d) or 1
        offer = f"is known to work from side {side} on: {task.command('--method construction', (side,))}"
    except InputError as error:
        side, offer = None, f"runs with --method construction ({error})"
    if side is not None and min(task.shape) >= side:
        method = reduced_method(task, construction, greedy_steps=greedy_steps)
        return replace(method, reason="; ".join(filter(None, (reason, method.reason))))
    why = f"no table is known, so the global method is used. The O(log* n) construction {offer}"
    logging.getLogger("gridca").warning("%s: %s", task.problem.name, why)
    return replace(global_method(task), reason=f"the class is log-star, but {why}")


def plan(task: Task, greedy_steps: int | None = None) -> Method:
    def patience(patchwork: Patchwork | None) -> float:
        return (
            SOON if patchwork is not None and _fits(task, patchwork) else task.budget.search_seconds
        )

    problem = task.problem
    found = classify_problem(problem, task.budget, task.progress, patience)
    reason = f"the class is {found.complexity} ({found.reason})"
    if found.constant is not None:
        return replace(constant_method(problem, found.constant), reason=reason)
    if found.table is not None:
        return table_method(problem, found.table, greedy_steps)
    if found.patches is not None:
        return _by_patchwork(task, found.patches, greedy_steps)
    if found.construction is not None:
        return _by_construction(task, found.construction, reason, greedy_steps)
    if found.cycle is not None and found.complexity == "log-star":
        return replace(gap_filling(found.cycle, greedy_steps), reason=reason)
    if found.complexity == "unsolvable":
        raise NoSolutionError(f"{problem.name} is unsolvable: {found.reason}")
    if found.complexity == "global" or found.certificate is not None:
        logging.getLogger("gridca").warning(
            "%s has no o(n) algorithm, so the global method is used", problem.name
        )
        if found.complexity == "unknown" and found.certificate is not None:
            reason = f"the class is global ({confirmed(found.certificate).reason}; this size has a solution)"
        return replace(global_method(task), reason=reason)
    raise NoAlgorithmError(
        f"no algorithm was found for {problem.name}: {found.reason}. For labels in Θ(n) rounds, try: "
        f"{task.command('--method global')}. To search for longer: {task.command(task.longer)}"
    )


RECIPE = Recipe(plan)
