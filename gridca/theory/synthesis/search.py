"""Synthesis as a search over k and windows, cheapest first, under a budget."""

import heapq
import json
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from gridca.checkers.tables import table_sizes
from gridca.problems.model import MODEL, Cell, Problem
from gridca.support.errors import TooLargeError
from gridca.support.files import cache
from gridca.support.files.writing import opened, sweep
from gridca.support.geometry import Power
from gridca.support.processes.budget import Budget, OutOfBudgetError, supervise
from gridca.support.windows import Window, parse_window
from gridca.theory.synthesis.lattices import lattice_refutes
from gridca.theory.synthesis.one_window import (
    Attempt,
    Outcome,
    attempt,
    formula_for,
    recall,
    to_algorithm,
)
from gridca.theory.synthesis.sat_solvers import write_refutation
from gridca.theory.synthesis.table import Table
from gridca.theory.synthesis.tiles import check_window, window_tiles

_FIRST_CONFLICTS = 30_000
_MAX_ASPECT = 2

Progress = Callable[[Attempt], None]


@dataclass(frozen=True)
class Synthesis:
    """The outcome is `found`, `none` (for the given k and window only) or `out-of-budget`."""

    problem: Problem
    outcome: str
    reason: str
    algorithm: Table | None
    attempts: tuple[Attempt, ...]
    seconds: float
    cached: bool = False
    model = MODEL

    @property
    def sizes(self) -> str | None:
        """At which sizes the table solves the problem."""
        return (
            None if self.algorithm is None else table_sizes(self.algorithm.k, self.algorithm.window)
        )

    @property
    def found(self) -> bool:
        return self.algorithm is not None

    @property
    def k(self) -> int | None:
        """The k of the table, or else of the last attempt; likewise `window` and `tiles`."""
        return self.attempts[-1].k if self.attempts else None

    @property
    def window(self) -> Window | None:
        return self.attempts[-1].window if self.attempts else None

    @property
    def tiles(self) -> int | None:
        return self.attempts[-1].tiles if self.attempts else None


def _wider(window: Window, any_axis: bool) -> Iterator[Window]:
    """The next larger windows. From three dimensions on, whole boxes grow too fast, so corners may be trimmed."""
    if window.trim:
        yield Window(window, window.trim - 1)
    for axis in range(len(window)):
        grown = Window(side + (i == axis) for i, side in enumerate(window))
        if max(grown) - min(grown) <= _MAX_ASPECT and not (
            any_axis and sorted(grown, reverse=True) != list(grown)
        ):
            yield (
                Window(grown, min(window.trim + (window[axis] % 2 == 0), grown.most_trim))
                if len(window) > 2
                else grown
            )


def _treats_axes_alike(problem: Problem) -> bool:
    """If so, the order of a window's sides does not matter."""

    def swapped(cell: Cell, a: int) -> Cell:
        offset, edge = (
            list(cell.offset),
            {problem.d - 1 - a: problem.d - 2 - a, problem.d - 2 - a: problem.d - 1 - a},
        )
        offset[a : a + 2] = offset[a + 1], offset[a]
        return Cell(tuple(offset), edge.get(cell.channel, cell.channel))

    images = (
        [replace(c, cells=tuple(swapped(cell, a) for cell in c.cells)) for c in problem.constraints]
        for a in range(problem.d - 1)
    )
    return all(
        replace(problem, constraints=tuple(image)).digest == problem.digest for image in images
    )


def _explore(
    problem: Problem, norm: str, only_k: int | None, only_window: Window | None
) -> Iterator[Outcome]:
    """Attempts in order of tile count. A stalled one returns later with more conflicts to spend."""
    queue: list[tuple[int, int, tuple[int, ...], Window, int]] = []
    seen: set[tuple[int, Window]] = set()

    any_axis = problem.d > 2 and _treats_axes_alike(problem)

    def start_of(k: int) -> Window:
        # Below this side, nearly every window can be empty, which only a constant label survives.
        box = Window((2 * k - 1,) * problem.d)
        return only_window or (Window(box, box.most_trim) if problem.d > 2 else box)

    def push(cost: int, k: int, window: Window, conflicts: int = 0) -> None:
        if conflicts or (k, window) not in seen:
            seen.add((k, window))
            heapq.heappush(
                queue, (cost, k, (*(-side for side in window), window.trim), window, conflicts)
            )

    push(0, only_k or 1, start_of(only_k or 1))
    while queue:
        cost, k, _, window, conflicts = heapq.heappop(queue)
        power = Power(problem.d, k, norm)
        try:
            first = problem.d > 2 and not (only_window or conflicts) and window == start_of(k)
            if first and lattice_refutes(problem, power):
                yield Attempt(k, norm, window, None, "none", any_window=True), None
                if only_k is None:
                    push(cost, k + 1, start_of(k + 1))
                continue
            count = len(window_tiles(power, window))
            if not conflicts:  # its cost was only a lower bound
                push(count, k, window, _FIRST_CONFLICTS)
                continue
            yield Attempt(k, norm, window, count, "running"), None
            yield (result := attempt(problem, power, window, conflicts))
        except TooLargeError:
            yield Attempt(k, norm, window, None, "too-large"), None
            continue
        if result[0].outcome == "found":
            return
        if result[0].outcome == "undecided":
            push(4 * cost, k, window, 4 * conflicts)
        for wider in () if only_window else _wider(window, any_axis):
            push(2 * count, k, wider)
        if only_k is None and window == start_of(k) and not (only_window and k >= sum(only_window)):
            push(
                count * (1 if problem.d < 3 else 30),
                k + 1,  # in 3-D, a larger k has far more edges for its tiles
                start_of(k + 1),
            )


def _single(
    problem: Problem, power: Power, window: Window, dimacs: Path | None, drat: Path | None
) -> Iterator[Outcome]:
    yield Attempt(power.k, power.norm, window, None, "running"), None
    yield Attempt(power.k, power.norm, window, len(window_tiles(power, window)), "running"), None
    if dimacs is not None:
        with opened(dimacs) as file:
            formula_for(problem, power, window).write_dimacs(file)
    result = attempt(problem, power, window)
    if drat is not None and result[0].outcome == "none":
        write_refutation(formula_for(problem, power, window), drat)
    yield result


_checked: dict[object, Table] = {}


def _algorithm(problem: Problem, result: Outcome) -> Table | None:
    """Check a table once in a process, however often it runs."""
    found, labels = result
    if labels is None:
        return None
    key = (
        problem.digest,
        problem.name,
        problem.node_labels,
        problem.edge_labels,
        found,
        labels.tobytes(),
    )
    if key not in _checked:
        if len(_checked) >= 16:
            _checked.clear()
        _checked[key] = to_algorithm(problem, found, labels)
    return _checked[key]


def _recalled(problem: Problem, norm: str, k: int | None, window: Window | None) -> Outcome | None:
    if k is None or window is None:
        if (winner := cache.load("winners", (problem.digest, norm, k, window))) is None:
            return None
        k, name = json.loads(winner)
        window = parse_window(name, problem.d)
    return recall(problem, Power(problem.d, k, norm), window)


def has_cached_table(problem: Problem, norm: str) -> bool:
    """Whether the search over k and windows has already succeeded."""
    return _recalled(problem, norm, None, None) is not None


def synthesise(
    problem: Problem,
    norm: str,
    k: int | None,
    window: Window | None,
    budget: Budget,
    progress: Progress | None = None,
    dimacs: Path | None = None,
    drat: Path | None = None,
) -> Synthesis:
    """Find a table, searching over whichever of k and the window is not given."""
    started = time.perf_counter()
    results: dict[tuple[int, Window], Outcome] = {}
    stopped = None

    def note(result: Outcome) -> None:
        results.pop((result[0].k, result[0].window), None)
        results[result[0].k, result[0].window] = result
        if progress is not None:
            progress(result[0])

    power = Power(problem.d, 1 if k is None else k, norm)
    check_window(power, window or (1,) * problem.d)
    known = None if dimacs or drat else _recalled(problem, power.norm, k, window)
    try:
        if known is not None:
            note(known)
        elif k is not None and window is not None:
            supervise(_single, (problem, power, window, dimacs, drat), budget, note)
        else:
            budget = replace(budget, seconds=budget.search_seconds)
            supervise(_explore, (problem, power.norm, k, window), budget, note)
    except OutOfBudgetError as error:
        stopped = str(error)
    finally:
        for path in filter(None, (dimacs, drat)):  # the solver may have been killed as it wrote
            sweep(path.resolve().parent)
    attempts = tuple(
        replace(a, outcome="undecided") if a.outcome == "running" else a
        for a, _ in results.values()
    )
    algorithm = _algorithm(problem, list(results.values())[-1]) if results else None
    if algorithm is not None:
        outcome, reason = "found", f"a table exists for {attempts[-1]}"
        if known is None and (k is None or window is None):
            winner = json.dumps([algorithm.k, algorithm.window.name]).encode()
            cache.store("winners", (problem.digest, power.norm, k, window), winner)
    elif stopped is None and all(a.outcome == "none" for a in attempts):
        tried = (
            attempts[0]
            if len(attempts) == 1
            else f"this window with any k up to {max(a.k for a in attempts)}"
        )
        outcome, reason = "none", f"no table exists for {tried}"
    else:
        refuted = sum(a.outcome == "none" for a in attempts)
        why = stopped or "the remaining windows are past the size limits"
        outcome, reason = "out-of-budget", f"{why}, with {refuted} choices of k and window refuted"
    return Synthesis(
        problem,
        outcome,
        reason,
        algorithm,
        attempts,
        time.perf_counter() - started,
        known is not None,
    )
