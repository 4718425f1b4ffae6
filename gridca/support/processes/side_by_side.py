"""Sharing the cores among several searches, until a common deadline.

Each search gets at most one *turn*, on one core. A turn ends when the search does, when the search
is no longer wanted, or when it has had its share of the time and another search is waiting.
"""

import os
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

from gridca.support.processes.budget import Budget, CancelToken

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

_POLL_SECONDS = 0.05
_MIN_TURN_SECONDS = 0.01  # a budget must be positive


@dataclass(frozen=True, eq=False)
class ScheduledSearch:
    """A search that wants a turn. `run` does its work in a child process, within a budget."""

    goal: str  # searches with the same goal run one after another
    run: Callable[[Budget], None]
    share: float  # after this part of all the cores' time, it gives way to one that is waiting
    is_wanted: Callable[[], bool]  # once this is false, it is stopped or dropped
    cached: bool = False  # its result is in the cache, so it needs no core


class _Turn(NamedTuple):
    cancel_token: CancelToken
    future: "Future[None]"
    share_ends_at: float  # by `time.monotonic`


def cores() -> int:
    """The number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class _Turns:
    """The turns that are under way. Each has a thread here, which waits for the search's child."""

    def __init__(self, threads: "Executor", core_count: int, budget: Budget) -> None:
        self._threads = threads
        self._core_count = core_count
        self._budget = budget
        self._resident_bytes: dict[CancelToken, int] = {}  # all turns share one memory limit
        self.running: dict[ScheduledSearch, _Turn] = {}

    def has_free_core(self) -> bool:
        return len(self.running) < self._core_count

    def start(self, search: ScheduledSearch, now: float, deadline: float) -> None:
        cancel_token = CancelToken(resident_bytes=self._resident_bytes)
        # The limit may appear in a message, so it is rounded.
        seconds_left = max(round(deadline - now, 2), _MIN_TURN_SECONDS)
        budget = replace(self._budget, seconds=seconds_left, cancel_token=cancel_token)
        future = self._threads.submit(search.run, budget)
        share_seconds = search.share * self._core_count * seconds_left
        self.running[search] = _Turn(cancel_token, future, now + share_seconds)

    def review(self) -> None:
        """Forget the turns that have ended, and stop those that are no longer wanted."""
        for search, turn in list(self.running.items()):
            if turn.future.done():
                del self.running[search]
                turn.future.result()  # raises whatever the search has raised
            elif not search.is_wanted():
                turn.cancel_token.stop.set()

    def make_room(self) -> None:
        """Stop the turn that is furthest past its share, unless a core is about to be free."""
        turns = self.running.values()
        if any(turn.cancel_token.stop.is_set() for turn in turns):
            return
        earliest = min(turns, key=lambda turn: turn.share_ends_at)
        if earliest.share_ends_at < time.monotonic():
            earliest.cancel_token.stop.set()

    def wait_briefly(self) -> None:
        """Wait until a turn ends, or it is time to review them all."""
        from concurrent import futures

        pending = [turn.future for turn in self.running.values()]
        futures.wait(pending, _POLL_SECONDS, futures.FIRST_COMPLETED)

    def stop_all(self) -> None:
        for turn in self.running.values():
            turn.cancel_token.stop.set()


def _give_turns(
    waiting: list[ScheduledSearch],
    turns: _Turns,
    deadline: float,
    report: Callable[[list[str]], None],
) -> None:
    has_started_any = False
    while waiting or turns.running:
        turns.review()
        running_goals = [search.goal for search in turns.running]
        now = time.monotonic()
        # One search has its turn however short the time.
        may_start = now < deadline or not has_started_any
        waiting = [search for search in waiting if search.is_wanted() and may_start]
        ready = [search for search in waiting if search.goal not in running_goals]

        if ready and turns.has_free_core():
            waiting.remove(ready[0])
            turns.start(ready[0], now, deadline)
            has_started_any = True
            continue
        if ready:
            turns.make_room()
        report(running_goals)
        turns.wait_briefly()


def side_by_side(
    searches: Sequence[ScheduledSearch],
    budget: Budget,
    deadline: float,
    report: Callable[[list[str]], None],
) -> None:
    """Run the searches, starting them in order, with one on each core.

    `deadline` is a time by `time.monotonic`. `report` is called often, with the goals of the
    searches that are running.
    """
    from concurrent.futures import ThreadPoolExecutor

    for search in searches:
        if search.cached and search.is_wanted():
            search.run(budget)

    uncached = [search for search in searches if not search.cached]
    core_count = cores()
    with ThreadPoolExecutor(core_count) as threads:
        turns = _Turns(threads, core_count, budget)
        try:
            _give_turns(uncached, turns, deadline, report)
        finally:
            turns.stop_all()  # leaving the pool waits for its threads
