"""Choosing how `run` solves a problem."""

import logging
import time
from dataclasses import dataclass, field

from gridca.algorithms.gap_filling import GapFilling
from gridca.algorithms.methods import GreedyById, Method, TableMethod
from gridca.algorithms.trivial import ConstantMethod, GlobalMethod
from gridca.api.synthesis import find_table
from gridca.problems.loading import load_problem
from gridca.problems.model import Problem
from gridca.support.budget import Budget
from gridca.support.errors import InputError, NoAlgorithmError, NoSolutionError, TooLargeError
from gridca.support.geometry import ShapeLike, check_norm, parse_shape
from gridca.synthesis.algorithm import Algorithm
from gridca.synthesis.search import Progress
from gridca.theory.classification import classify_problem
from gridca.theory.cycles import CycleGraph
from gridca.theory.gathering import solve_torus

METHODS = ("table", "construction", "global", "greedy-by-id")
MAX_CYCLE_K = 2000


@dataclass(frozen=True)
class Request:
    method: str | None
    algorithm: Algorithm | None = None
    k: int | None = None
    window: ShapeLike | None = None
    norm: str | None = None
    greedy_steps: int | None = None
    budget: Budget = field(default_factory=Budget)
    progress: Progress | None = None


def _table(problem: Problem, request: Request) -> Algorithm:
    window = None if request.window is None else parse_shape("the window", request.window, problem.d)
    norm = None if request.norm is None else check_norm(request.norm)
    if (given := request.algorithm) is None:
        found = find_table(problem, norm or "l1", request.k, window, request.budget, request.progress)
        if found.algorithm is None:
            raise NoAlgorithmError(f"no algorithm was found for {problem.name}: {found.reason}")
        return found.algorithm
    if given.problem.digest != problem.digest:
        raise InputError(
            f"mismatched algorithm: it solves {given.problem.name} in dimension {given.problem.d}, a different "
            f"problem from {problem.name} in dimension {problem.d}"
        )
    for name, asked in (("k", request.k), ("window", window), ("norm", norm)):
        if asked not in (None, getattr(given, name)):
            raise InputError(f"mismatched algorithm: its {name} is {getattr(given, name)}, not {asked}")
    return given


def _global(problem: Problem, shape: tuple[int, ...], request: Request) -> Method:
    solution = solve_torus(problem, shape, request.budget)
    return GlobalMethod(problem, solution.stretches, solution.labels)


def _gap_filling(graph: CycleGraph, request: Request) -> Method:
    if graph.complexity != "log-star":
        raise InputError(
            f"{graph.problem.name} is {graph.complexity}; the construction for cycles is for log-star problems"
        )
    if graph.k > MAX_CYCLE_K:
        raise TooLargeError(
            f"a flexibility of {graph.k + 1} is past the limit of {MAX_CYCLE_K + 1}; use the global method"
        )
    walks = graph.walks(graph.most_flexible, range(graph.k + 1, 2 * graph.k + 2))
    return GapFilling(graph.problem, graph.k, walks, request.greedy_steps)


def _construction(problem: Problem, request: Request) -> Method:
    if problem.d != 1:
        raise InputError(f"there is no construction for {problem.name} in dimension {problem.d}")
    return _gap_filling(CycleGraph(problem), request)


def _by_class(problem: Problem, shape: tuple[int, ...], request: Request) -> Method:
    found = classify_problem(problem, request.budget, request.progress)
    method: Method
    if found.constant is not None:
        method = ConstantMethod(problem, found.constant)
    elif found.algorithm is not None:
        return TableMethod(problem, found.algorithm, request.greedy_steps)
    elif found.cycle is not None and found.complexity == "log-star":
        method = _gap_filling(found.cycle, request)
    elif found.complexity == "unsolvable":
        raise NoSolutionError(f"{problem.name} is unsolvable: {found.reason}")
    elif found.complexity == "global" or found.certificate is not None:
        logging.getLogger("gridca").warning("%s has no o(n) algorithm, so the global method is used", problem.name)
        method = _global(problem, shape, request)
    else:
        raise NoAlgorithmError(
            f"no algorithm was found for {problem.name}: {found.reason}. Raise the time limit, or ask for the "
            "global method"
        )
    method.reason = f"the class is {found.complexity} ({found.reason})"
    return method


def _choose(problem: Problem, shape: tuple[int, ...], request: Request) -> Method:
    name = None if request.method is None else str(request.method).lower()
    if name not in (None, *METHODS):
        raise InputError(f"unknown method {request.method!r}: choose {', '.join(METHODS)}")
    about_table = [option for option in ("algorithm", "k", "window", "norm") if getattr(request, option) is not None]
    if about_table and name not in (None, "table"):
        raise InputError(f"the option {about_table[0]} is for the table method, not for {name}")
    if about_table or name == "table":
        return TableMethod(problem, _table(problem, request), request.greedy_steps)
    if name == "greedy-by-id":
        if problem.digest != load_problem("mis", problem.d).digest:
            raise InputError("the method greedy-by-id solves mis only")
        return GreedyById(problem)
    if name == "global":
        return _global(problem, shape, request)
    return _construction(problem, request) if name == "construction" else _by_class(problem, shape, request)


def choose_method(problem: Problem, shape: tuple[int, ...], request: Request) -> tuple[Method, float]:
    """The method, and the seconds spent on classifying, synthesis or solving."""
    started = time.perf_counter()
    return _choose(problem, shape, request), time.perf_counter() - started
