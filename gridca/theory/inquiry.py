"""What the provers have learnt about a problem so far, and what is still worth looking for."""

import contextlib
import logging
import math
import queue
import time
from collections.abc import Callable, Iterator
from functools import cached_property

from gridca.problems.model import Problem
from gridca.support.errors import GridcaError, survived_fault
from gridca.support.files import cache
from gridca.support.processes.budget import Leash
from gridca.support.text import printable
from gridca.theory.classification import Classification
from gridca.theory.synthesis.one_window import Attempt
from gridca.theory.synthesis.search import Progress, Synthesis
from gridca.theory.upper_bounds.patchwork_proofs import Patchwork

# A table is the better evidence, so a patchwork's verdict waits for one until the inquiry is this old.
GRACE = 2.5
# `run` waits for a table for this long, and so does a verdict that would be cited. These are the solver's own seconds,
# so that a busy machine finds the same.
SOON = 10.0

# The solver's seconds for a table in each norm, once there is this patchwork, or (with None) only a construction.
Patience = Callable[[Patchwork | None], float]


def for_verdict(patchwork: Patchwork | None) -> float:
    return SOON if patchwork is None else 0


def for_table(patchwork: Patchwork | None) -> float:
    return math.inf


class Inquiry:
    """The provers write to it from their threads."""

    def __init__(
        self, problem: Problem, seconds: float, progress: Progress | None, patience: Patience
    ) -> None:
        self.problem, self.seconds, self._progress, self._patience = (
            problem,
            seconds,
            progress,
            patience,
        )
        self._started = self._reported = time.monotonic()
        self.deadline = self._started + seconds
        self.verdict: Classification | None = None  # which ends the inquiry
        self.hard: Classification | None = None  # a lower bound, which may still lack a solution
        self.spare: Classification | None = None  # a table in L∞; one in L1 takes fewer rounds
        self.patchwork: Patchwork | None = None
        self.construction: Classification | None = None
        self.sides_tried = 0
        self.tried: dict[str, str] = {}
        self.failures: list[str] = []
        self.searches: dict[str, Synthesis] = {}  # these two are by norm
        self.leashes: dict[str, Leash | None] = {}
        self.attempts: queue.SimpleQueue[Attempt] = queue.SimpleQueue()

    @property
    def is_local(self) -> bool:
        return bool(self.spare or self.patchwork or self.construction)

    @contextlib.contextmanager
    def surviving(self, prover: str) -> Iterator[None]:
        """If the block fails, report that and go on. The other provers' verdicts do not depend on it."""
        try:
            yield
        except Exception as error:
            cause = error if isinstance(error, GridcaError | OSError) else survived_fault(error)
            failure = printable(f"{prover} failed: {cause}")
            if failure not in self.failures:
                self.failures.append(failure)
                logging.getLogger("gridca").warning("%s. The other provers go on", failure)

    def wants_lower_bound(self) -> bool:
        return not (self.verdict or self.is_local)

    def wants_patchwork(self, large: bool) -> bool:
        return self.problem.d == 2 and not (
            self.verdict or self.hard or (self.is_local if large else self.patchwork)
        )

    def wants_construction(self) -> bool:
        return self.problem.d > 1 and not (self.verdict or self.hard or self.is_local)

    @property
    def usable_spare(self) -> Classification | None:
        """The table in L∞ is given out only once L1 has had its time."""
        return self.spare if self._table_seconds() > 0 else None

    def _table_seconds(self) -> float:
        seconds = (
            self._patience(self.patchwork) if self.patchwork or self.construction else math.inf
        )
        return seconds if self.spare is None else min(seconds, SOON)

    @cached_property
    def _in_vain(self) -> float:
        """The longest that an earlier inquiry waited for a table in L1, or -1."""
        return float(cache.load("waits", self.problem.digest) or -1)

    def may_have_table(self) -> bool:
        return not (self.verdict or self.hard)

    def wants_table(self, norm: str) -> bool:
        seconds = self._table_seconds()
        if (
            not self.may_have_table()
            or self._in_vain >= seconds
            or (norm == "linf" and self.spare is not None)
        ):
            return False
        if seconds == 0:
            return norm == "l1" and time.monotonic() < self._started + GRACE
        return (leash := self.leashes.get(norm)) is None or leash.cpu_seconds < seconds

    def report(self, goals: list[str]) -> None:
        """Pass on the attempts, in the caller's thread, and log the state each second."""
        while not self.attempts.empty():
            attempt = self.attempts.get()
            if self._progress is not None:
                self._progress(attempt)
        if goals and (now := time.monotonic()) >= self._reported + 1:
            self._reported = now
            proved = (
                "log-star"
                if self.is_local
                else "no o(n) algorithm"
                if self.hard
                else "not constant"
            )
            left = max(min(self.deadline - now, self._wait_left(now)), 0)
            message = "proved so far: %s; looking for %s; %.0f s left"
            logging.getLogger("gridca.progress").debug(message, proved, " and ".join(goals), left)

    def _wait_left(self, now: float) -> float:
        if (seconds := self._table_seconds()) == 0:
            return self._started + GRACE - now
        return seconds - min(
            (leash.cpu_seconds for leash in self.leashes.copy().values() if leash), default=0
        )

    def finish(self) -> None:
        """Remember a fruitless wait, so that the next run need not sit through it."""
        self.report([])
        if self.verdict is None and self.is_local and (seconds := self._table_seconds()) < math.inf:
            cut_short = self.failures or any(
                "memory" in found.reason for found in self.searches.values()
            )
            if (waited := min(seconds, self.seconds)) > self._in_vain and not cut_short:
                cache.store("waits", self.problem.digest, str(waited).encode())
