"""Choosing how `run` solves a problem."""

from dataclasses import dataclass

from gridca.algorithms.methods import Method, TableMethod
from gridca.problems.model import Problem
from gridca.support.budget import Budget
from gridca.support.errors import InputError, NoAlgorithmError
from gridca.support.geometry import ShapeLike, check_norm, parse_shape
from gridca.synthesis.algorithm import Algorithm
from gridca.synthesis.search import Progress, synthesise

METHODS = ("table",)


@dataclass(frozen=True)
class Request:
    method: str | None
    algorithm: Algorithm | None
    k: int | None
    window: ShapeLike | None
    norm: str | None
    greedy_steps: int | None
    budget: Budget
    progress: Progress | None


def _table(problem: Problem, request: Request) -> Algorithm:
    window = None if request.window is None else parse_shape("the window", request.window, problem.d)
    norm = None if request.norm is None else check_norm(request.norm)
    if (given := request.algorithm) is None:
        found = synthesise(problem, norm or "l1", request.k, window, request.budget, request.progress)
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


def choose_method(problem: Problem, request: Request) -> Method:
    if request.method is not None and str(request.method).lower() not in METHODS:
        raise InputError(f"unknown method {request.method!r}: choose {' or '.join(METHODS)}")
    return TableMethod(problem, _table(problem, request), request.greedy_steps)
