"""The entry point of synthesis: find a table within a budget of time and memory.

The attempts run in a child process, which can be killed when the budget is spent. It sends a report
as each attempt starts and ends, and `synthesise` sums the reports up. The *winner* of a search is
the k and window at which it found a table. The cache keeps the winner, so a search runs only once.
"""

import json
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from gridca.checkers.tables import table_sizes
from gridca.problems.model import MODEL, Problem
from gridca.support.files import cache
from gridca.support.files.writing import opened, remove_abandoned_files
from gridca.support.geometry import Power
from gridca.support.processes.budget import Budget, OutOfBudgetError, supervise
from gridca.support.windows import Window, parse_window
from gridca.theory.synthesis import one_window
from gridca.theory.synthesis.exploration import explore
from gridca.theory.synthesis.one_window import Attempt, AttemptReport
from gridca.theory.synthesis.sat_solvers import write_refutation
from gridca.theory.synthesis.table import Table
from gridca.theory.synthesis.tiles import check_window, window_tiles

_MOST_CHECKED_TABLES = 16  # the tables that a process keeps, so as not to check them again

Progress = Callable[[Attempt], None]
SynthesisOutcome = Literal["found", "none", "out-of-budget"]


@dataclass(frozen=True)
class Synthesis:
    """The result of synthesis. `algorithm` is the table, if one was found.

    The outcome `none` refutes only the k or the window that was given. It does not show that the
    problem is global, unless `reason` says so.
    """

    problem: Problem
    outcome: SynthesisOutcome
    reason: str
    algorithm: Table | None
    attempts: tuple[Attempt, ...]
    seconds: float
    cached: bool = False
    model = MODEL

    @property
    def sizes(self) -> str | None:
        """The sizes at which the table solves the problem, in words, or None without a table."""
        table = self.algorithm
        return None if table is None else table_sizes(table.k, table.window)

    @property
    def found(self) -> bool:
        """Whether a table was found."""
        return self.algorithm is not None

    @property
    def k(self) -> int | None:
        """The k of the table, or else of the last attempt."""
        return self.attempts[-1].k if self.attempts else None

    @property
    def window(self) -> Window | None:
        """The window of the table, or else of the last attempt."""
        return self.attempts[-1].window if self.attempts else None

    @property
    def tiles(self) -> int | None:
        """The number of tiles of the table, or else of the last attempt."""
        return self.attempts[-1].tiles if self.attempts else None


class _Reports:
    """The latest report on each k and window, in the order in which those reports came."""

    def __init__(self, progress: Progress | None) -> None:
        self._progress = progress
        self._latest: dict[tuple[int, Window], AttemptReport] = {}

    def add(self, report: AttemptReport) -> None:
        key = (report.attempt.k, report.attempt.window)
        self._latest.pop(key, None)  # Removing the key first moves it to the end.
        self._latest[key] = report
        if self._progress is not None:
            self._progress(report.attempt)

    def last(self) -> AttemptReport | None:
        return next(reversed(self._latest.values()), None)

    def final_attempts(self) -> tuple[Attempt, ...]:
        """The attempts once the search has ended, when one that was cut short is undecided."""
        attempts = []
        for attempt, _ in self._latest.values():
            if attempt.outcome == "running":
                attempt = replace(attempt, outcome="undecided")
            attempts.append(attempt)
        return tuple(attempts)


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
    """The result of a search for a table, over whichever of k and the window is not given.

    If both are given, the formula is written to `dimacs`, and a proof that it has no solution, if
    that is so, to `drat`.
    """
    started = time.perf_counter()
    # Check what was given before a process is started. The least values stand in for the rest.
    power = Power(problem.d, 1 if k is None else k, norm)
    check_window(power, window or (1,) * problem.d)

    files = [path for path in (dimacs, drat) if path is not None]
    cached = None if files else _recall(problem, power.norm, k, window)
    reports = _Reports(progress)
    why_stopped = None
    try:
        if cached is not None:
            reports.add(cached)
        elif k is not None and window is not None:
            arguments = (problem, power, window, dimacs, drat)
            supervise(_single_attempt, arguments, budget, reports.add)
        else:
            # A search over k or windows might never end, so it always has a time limit.
            budget = replace(budget, seconds=budget.search_seconds)
            supervise(explore, (problem, power.norm, k, window), budget, reports.add)
    except OutOfBudgetError as error:
        why_stopped = str(error)
    finally:
        # A child that was killed as it wrote a file has left a temporary file behind.
        for path in files:
            remove_abandoned_files(path.resolve().parent)

    table = _checked_table(problem, reports.last())
    has_searched = cached is None and (k is None or window is None)
    if table is not None and has_searched:
        winner = json.dumps([table.k, table.window.name]).encode()
        cache.store("winners", _winner_key(problem, power.norm, k, window), winner)

    attempts = reports.final_attempts()
    outcome, reason = _conclusion(table, attempts, why_stopped)
    seconds = time.perf_counter() - started
    return Synthesis(problem, outcome, reason, table, attempts, seconds, cached is not None)


def has_cached_table(problem: Problem, norm: str) -> bool:
    """Whether the search over k and windows has already succeeded."""
    return _recall(problem, norm, None, None) is not None


def _single_attempt(
    problem: Problem, power: Power, window: Window, dimacs: Path | None, drat: Path | None
) -> Iterator[AttemptReport]:
    """The reports of one attempt that has no limit on conflicts, and writes the files asked for."""
    # The budget may run out while the tiles are being listed, so a report comes before that too.
    yield one_window.report(power, window, None, "running")
    tile_count = len(window_tiles(power, window))
    yield one_window.report(power, window, tile_count, "running")
    if dimacs is not None:
        with opened(dimacs) as file:
            one_window.formula_for(problem, power, window).write_dimacs(file)
    result = one_window.attempt(problem, power, window)
    if drat is not None and result.attempt.outcome == "none":
        write_refutation(one_window.formula_for(problem, power, window), drat)
    yield result


def _winner_key(problem: Problem, norm: str, k: int | None, window: Window | None) -> object:
    return problem.digest, norm, k, window


def _recall(
    problem: Problem, norm: str, k: int | None, window: Window | None
) -> AttemptReport | None:
    """The cached decision for this k and window or, if one is not given, for the winner."""
    if k is None or window is None:
        winner = cache.load("winners", _winner_key(problem, norm, k, window))
        if winner is None:
            return None
        k, window_name = json.loads(winner)
        window = parse_window(window_name, problem.d)
    return one_window.recall(problem, Power(problem.d, k, norm), window)


_checked_tables: dict[object, Table] = {}


def _checked_table(problem: Problem, report: AttemptReport | None) -> Table | None:
    """The table in a report, or None. A table that is used again is not checked again."""
    if report is None or report.labels is None:
        return None
    # The digest ignores the names of the problem and its labels, but a table shows them.
    key = (problem.digest, problem.name, problem.channels, report.attempt, report.labels.tobytes())
    if key not in _checked_tables:
        if len(_checked_tables) >= _MOST_CHECKED_TABLES:
            _checked_tables.clear()
        _checked_tables[key] = one_window.make_table(problem, report.attempt, report.labels)
    return _checked_tables[key]


def _conclusion(
    table: Table | None, attempts: tuple[Attempt, ...], why_stopped: str | None
) -> tuple[SynthesisOutcome, str]:
    """The outcome of a search, and the reason for it in words."""
    if table is not None:
        return "found", f"a table exists for {attempts[-1]}"
    refuted = [attempt for attempt in attempts if attempt.outcome == "none"]
    if why_stopped is None and len(refuted) == len(attempts):
        if len(attempts) == 1:
            return "none", f"no table exists for {attempts[0]}"
        largest_k = max(attempt.k for attempt in attempts)
        return "none", f"no table exists for this window with any k up to {largest_k}"
    why = why_stopped or "the remaining windows are past the size limits"
    return "out-of-budget", f"{why}, with {len(refuted)} choices of k and window refuted"
