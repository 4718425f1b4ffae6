"""What a node computes once it has gathered the whole torus: a solution, or that there is none."""

import contextlib
import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from gridca.checkers.cell_set_arguments import CellSetArgument, read_cell_set_argument
from gridca.problems.model import Problem
from gridca.support.allowance import UNLIMITED, Allowance
from gridca.support.arrays import Array
from gridca.support.errors import NoAlgorithmError, NoSolutionError, TooLargeError
from gridca.support.files.strict_json import Json
from gridca.support.geometry import format_shape
from gridca.support.processes.budget import Budget, OutOfBudgetError, supervise
from gridca.theory.cycles import CycleGraph
from gridca.theory.lower_bounds.cylinders import BRIEF, MANY_LABELS, periodic_solutions
from gridca.theory.lower_bounds.obstructions import (
    QUICK,
    THOROUGH,
    cell_sets,
    obstructions,
    rules_out,
)
from gridca.theory.tori import Solution, Stretch, layouts, solve_layout, whole

MAX_WHOLE_NODES = 1 << 21
MAX_VARIED_NODES = 128 * 128


def _periodic(problem: Problem, shape: tuple[int, ...]) -> Solution | None:
    for labels in periodic_solutions(problem, BRIEF):
        if not any(np.remainder(shape, periods := labels.shape[:-1])):
            return Solution(
                tuple(Stretch(*sizes, 0) for sizes in zip(shape, periods, strict=True)), labels
            )
    return None


def _confirmed_reason(problem: Problem, proof: CellSetArgument) -> str:
    """What the checker says of the proof. It reads the JSON, as it would from a certificate."""
    allowance = Allowance(UNLIMITED)
    argument = read_cell_set_argument(Json(proof.write()), problem, allowance)
    return argument.check(problem, allowance).reason


def _search(problem: Problem, shape: tuple[int, ...]) -> Iterator[Solution | str]:
    """Yields a solution, or the reason why none exists. Cheap attempts at either come before costly ones."""
    if problem.d == 1:
        with contextlib.suppress(TooLargeError):
            graph = CycleGraph(problem)
            yield graph.solution(shape[0]) or f"the solvable lengths are: {graph.lengths}"
            return
    nodes, done, many = math.prod(shape), 0, max(problem.sizes) > MANY_LABELS
    if many and (solution := _periodic(problem, shape)) is not None:
        yield solution
        return
    for most_sites, limit in ((40, QUICK), (400, THOROUGH), (4000, None)):
        for layout in itertools.islice(layouts(shape, most_sites), done, None):
            done += 1
            if (solution := solve_layout(problem, layout, 0)[1]) is not None:
                yield solution
                return
        for proof in obstructions(cell_sets(problem, limit)) if limit else ():
            if rules_out(proof, shape):
                yield _confirmed_reason(problem, proof)
                return
        if limit == QUICK and not many and (solution := _periodic(problem, shape)) is not None:
            yield solution
            return
        if nodes <= (4 * most_sites if limit else MAX_WHOLE_NODES):
            answer, solution = solve_layout(problem, whole(shape), 100_000 if limit else None)
            if answer is not None:
                yield solution or "a SAT solver refuted the whole torus"
                return


def _varied(problem: Problem, shape: tuple[int, ...], seed: int) -> Iterator[Solution | str]:
    yield (
        solve_layout(problem, whole(shape), None, seed)[1] or "a SAT solver refuted the whole torus"
    )


def varied_solution(problem: Problem, shape: tuple[int, ...], seed: int, budget: Budget) -> Array:
    """Labels for a small torus that differ from seed to seed."""
    if math.prod(shape) > MAX_VARIED_NODES:
        raise TooLargeError(
            f"a solver-made labelling is limited to {MAX_VARIED_NODES:,} nodes; give a file instead"
        )
    labels = solve_torus(problem, shape, budget, seed).expanded()
    return labels if problem.has_edges else labels[..., 0]


def solve_torus(
    problem: Problem, shape: tuple[int, ...], budget: Budget, seed: int | None = None
) -> Solution:
    job: Any = (_search, (problem, shape)) if seed is None else (_varied, (problem, shape, seed))
    found: list[Solution | str] = []
    ending = "no periodic layout works, and the torus is too large to solve whole"
    try:
        supervise(job[0], job[1], replace(budget, seconds=budget.search_seconds), found.append)
    except OutOfBudgetError as error:
        ending = str(error)
    if not found:
        raise NoAlgorithmError(
            f"it is undecided whether {problem.name} has a solution at size {format_shape(shape)}: {ending}"
        )
    if isinstance(found[0], str):
        raise NoSolutionError(
            f"{problem.name} has no solution at size {format_shape(shape)}: {found[0]}"
        )
    return found[0]
