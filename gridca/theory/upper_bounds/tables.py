"""Finding a table, with a shortcut for problems on cycles.

On cycles the neighbourhood graph says whether a table exists, and for which k (Section 4 of the
paper). So only grids need a search over k and windows.
"""

import contextlib
from pathlib import Path

from gridca.problems.model import Problem
from gridca.support.errors import TooLargeError
from gridca.support.processes.budget import Budget
from gridca.support.windows import Window
from gridca.theory.synthesis.search import Progress, Synthesis, synthesise

_LARGEST_CYCLE_K = 40  # If the graph asks for a larger k, the usual search is made instead.


def find_table(
    problem: Problem,
    norm: str,
    k: int | None,
    window: Window | None,
    budget: Budget,
    progress: Progress | None = None,
    dimacs: Path | None = None,
    drat: Path | None = None,
) -> Synthesis:
    """The result of `synthesise`. On cycles the graph chooses k and the window, unless given."""
    if problem.d == 1 and k is None and window is None:
        from gridca.theory.cycles import CycleGraph

        # If the graph is too large, the usual search is made.
        with contextlib.suppress(TooLargeError):
            graph = CycleGraph(problem)
            if graph.complexity in ("global", "unsolvable"):
                reason = f"no table exists, as the problem is {graph.complexity}"
                return Synthesis(problem, "none", reason, algorithm=None, attempts=(), seconds=0.0)
            if graph.complexity == "log-star" and graph.k <= _LARGEST_CYCLE_K:
                k = graph.k
                # Neighbouring anchors are at most 2k + 1 apart, so a node between two of them
                # sees both if it looks 2k nodes each way.
                window = Window([4 * k + 1])
    return synthesise(problem, norm, k, window, budget, progress, dimacs, drat)
