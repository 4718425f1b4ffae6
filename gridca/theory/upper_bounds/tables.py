"""Finding a table, with what theory says about where to look."""

import contextlib
from typing import Any

from gridca.problems.model import Problem
from gridca.support.errors import TooLargeError
from gridca.support.processes.budget import Budget
from gridca.support.windows import Window
from gridca.theory.synthesis.search import Synthesis, synthesise

_LARGEST_CYCLE_K = 40


def find_table(
    problem: Problem, norm: str, k: int | None, window: Window | None, budget: Budget, *more: Any
) -> Synthesis:
    """`synthesise`, except that on cycles Section 4 says which k and window work, or that none does."""
    if problem.d == 1 and k is None and window is None:
        from gridca.theory.cycles import CycleGraph

        with contextlib.suppress(TooLargeError):
            graph = CycleGraph(problem)
            if graph.complexity in ("global", "unsolvable"):
                return Synthesis(
                    problem,
                    "none",
                    f"no table exists, as the problem is {graph.complexity}",
                    None,
                    (),
                    0.0,
                )
            if graph.complexity == "log-star" and graph.k <= _LARGEST_CYCLE_K:
                k, window = graph.k, Window([4 * graph.k + 1])
    return synthesise(problem, norm, k, window, budget, *more)
