"""Giving searches their turns on the cores."""

import os
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

from gridca.support.processes.budget import Budget, Leash

if TYPE_CHECKING:
    from concurrent.futures import Future

_POLL_SECONDS = 0.05


@dataclass(frozen=True, eq=False)
class Search:
    """`run` does its work in a child process, under the budget that it is given."""

    goal: str  # searches with the same goal run one after another
    run: Callable[[Budget], None]
    share: float  # after this part of all the cores' time, it gives way to one that is waiting
    is_wanted: Callable[[], bool]  # once this is false, it is stopped or dropped
    cached: bool = False  # it needs no core


class _Turn(NamedTuple):
    leash: Leash
    future: "Future[None]"
    due: float


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _review(turns: dict[Search, _Turn]) -> None:
    for search, turn in list(turns.items()):
        if turn.future.done():
            turns.pop(search).future.result()
        elif not search.is_wanted():
            turn.leash.stop.set()


def _make_room(turns: dict[Search, _Turn]) -> None:
    first = min(turns.values(), key=lambda turn: turn.due)
    if first.due < time.monotonic() and not any(
        turn.leash.stop.is_set() for turn in turns.values()
    ):
        first.leash.stop.set()


def side_by_side(
    searches: Sequence[Search], budget: Budget, deadline: float, report: Callable[[list[str]], None]
) -> None:
    """Start the searches in order, one on each core. `report` is called often, with the goals of those that run."""
    from concurrent import futures

    for search in searches:
        if search.cached and search.is_wanted():
            search.run(budget)
    waiting, slots = [search for search in searches if not search.cached], cores()
    shared: dict[Leash, int] = {}
    turns: dict[Search, _Turn] = {}
    first = True  # one search has its turn however short the time
    with futures.ThreadPoolExecutor(slots) as threads:
        try:
            while waiting or turns:
                _review(turns)
                goals, now = [search.goal for search in turns], time.monotonic()
                waiting = [
                    search for search in waiting if search.is_wanted() and (first or now < deadline)
                ]
                ready = next((search for search in waiting if search.goal not in goals), None)
                if ready is not None and len(turns) < slots:
                    waiting.remove(ready)
                    leash, left, first = (
                        Leash(resident=shared),
                        max(round(deadline - now, 2), 0.01),
                        False,
                    )
                    future = threads.submit(ready.run, replace(budget, seconds=left, leash=leash))
                    turns[ready] = _Turn(leash, future, now + ready.share * slots * left)
                    continue
                if ready is not None:
                    _make_room(turns)
                report(goals)
                futures.wait(
                    [turn.future for turn in turns.values()], _POLL_SECONDS, futures.FIRST_COMPLETED
                )
        finally:
            for turn in turns.values():
                turn.leash.stop.set()
