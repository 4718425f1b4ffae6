"""The order in which synthesis tries values of k and windows (Section 7).

The paper raises k until synthesis succeeds, with "sufficiently large" windows. Here the choices of
k and window wait in a queue, and the cheapest is tried next. A choice enters the queue with a guess
at its *cost*. When it comes up, its tiles are counted, and it goes back with their number as its
cost. When it comes up again, it is attempted. If that finds no table, wider windows and the next k
join the queue.
"""

import heapq
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from gridca.problems.model import Cell, Problem
from gridca.support.errors import TooLargeError
from gridca.support.geometry import Power
from gridca.support.windows import Window
from gridca.theory.synthesis.lattices import lattice_refutes
from gridca.theory.synthesis.one_window import Attempt, AttemptReport, attempt, report
from gridca.theory.synthesis.tiles import window_tiles

_FIRST_CONFLICTS = 30_000  # the limit on the first attempt at a choice
_RETRY_FACTOR = 4  # multiplies the cost and the conflicts of a choice that stays undecided
_MOST_SIDE_DIFFERENCE = 2  # between the longest and the shortest side of a window
# The cost of a new choice is guessed as a multiple of the tiles of the choice that led to it. From
# three dimensions on, a larger k has far more edges for its tiles, so it waits longer.
_WIDER_WINDOW_FACTOR = 2
_NEXT_K_FACTOR_FROM_3D = 30

_NOT_COUNTED = 0  # the conflicts of a choice whose tiles have not been counted yet


def explore(
    problem: Problem, norm: str, only_k: int | None, only_window: Window | None
) -> Iterator[AttemptReport]:
    """Reports as each attempt starts and ends, until a table is found or no choice is left."""
    return _Exploration(problem, norm, only_k, only_window).reports()


class _Choice(NamedTuple):
    """A k and a window in the queue, which is ordered by the fields from first to last."""

    cost: int
    k: int
    tie_break: tuple[int, ...]
    window: Window
    conflicts: int


class _Exploration:
    """The queue of one search. `only_k` and `only_window` are what the user has fixed, if any."""

    def __init__(
        self, problem: Problem, norm: str, only_k: int | None, only_window: Window | None
    ) -> None:
        self._problem = problem
        self._norm = norm
        self._only_k = only_k
        self._only_window = only_window
        self._sorted_sides_only = problem.d > 2 and _treats_axes_alike(problem)
        self._queue: list[_Choice] = []
        self._offered: set[tuple[int, Window]] = set()

    def reports(self) -> Iterator[AttemptReport]:
        self._offer_k(cost=0, k=self._only_k or 1)
        while self._queue:
            choice = heapq.heappop(self._queue)
            power = Power(self._problem.d, choice.k, self._norm)
            try:
                for news in self._advance(choice, power):
                    yield news
                    if news.attempt.outcome == "found":
                        return
            except TooLargeError:
                yield report(power, choice.window, None, "too-large")

    def _advance(self, choice: _Choice, power: Power) -> Iterator[AttemptReport]:
        """The reports of the next step for one choice, which also queues what follows from it."""
        k = choice.k
        window = choice.window
        if self._should_try_lattices(choice) and lattice_refutes(self._problem, power):
            yield AttemptReport(Attempt(k, self._norm, window, None, "none", any_window=True))
            if self._only_k is None:
                self._offer_k(choice.cost, k + 1)
            return

        tile_count = len(window_tiles(power, window))
        if choice.conflicts == _NOT_COUNTED:
            self._push(tile_count, k, window, _FIRST_CONFLICTS)
            return

        yield report(power, window, tile_count, "running")
        result = attempt(self._problem, power, window, choice.conflicts)
        yield result
        # If a table was found, `reports` has stopped, and the search never gets here.
        if result.attempt.outcome == "undecided":
            self._push(_RETRY_FACTOR * choice.cost, k, window, _RETRY_FACTOR * choice.conflicts)
        self._offer_successors(k, window, tile_count)

    def _should_try_lattices(self, choice: _Choice) -> bool:
        """Whether the choice opens a search over the windows of its k, from three dimensions on."""
        if self._problem.d <= 2 or self._only_window is not None:
            return False
        return choice.conflicts == _NOT_COUNTED and choice.window == self._first_window(choice.k)

    def _first_window(self, k: int) -> Window:
        if self._only_window is not None:
            return self._only_window
        # Nearly every smaller window lets all the nodes of a constraint see no anchor at once. They
        # then have the same output, which suits only a problem that has a constant solution.
        box = Window((2 * k - 1,) * self._problem.d)
        if self._problem.d <= 2:
            return box
        return Window(box, box.most_trim)

    def _offer_successors(self, k: int, window: Window, tile_count: int) -> None:
        """Queue the wider windows and, after the first window of a k, the next k."""
        if self._only_window is None:
            for wider in _wider_windows(window, self._sorted_sides_only):
                self._offer(_WIDER_WINDOW_FACTOR * tile_count, k, wider)
        if window == self._first_window(k) and not self._is_last_k(k):
            factor = 1 if self._problem.d <= 2 else _NEXT_K_FACTOR_FROM_3D
            self._offer_k(factor * tile_count, k + 1)

    def _is_last_k(self, k: int) -> bool:
        if self._only_k is not None:
            return True
        return self._only_window is not None and k >= sum(self._only_window)

    def _offer_k(self, cost: int, k: int) -> None:
        self._offer(cost, k, self._first_window(k))

    def _offer(self, cost: int, k: int, window: Window) -> None:
        """Queue a choice with a guessed cost, unless it has been offered before."""
        if (k, window) not in self._offered:
            self._offered.add((k, window))
            self._push(cost, k, window, _NOT_COUNTED)

    def _push(self, cost: int, k: int, window: Window, conflicts: int) -> None:
        # At equal cost, a window whose first sides are longer goes first: 7x5 before 5x7.
        negated_sides = [-side for side in window]
        tie_break = (*negated_sides, window.trim)
        heapq.heappush(self._queue, _Choice(cost, k, tie_break, window, conflicts))


def _wider_windows(window: Window, sorted_sides_only: bool) -> Iterator[Window]:
    """The windows that have one layer less trimmed, or one side longer by a node."""
    if window.trim:
        yield Window(window, window.trim - 1)
    for axis in range(len(window)):
        sides = list(window)
        sides[axis] += 1
        if max(sides) - min(sides) > _MOST_SIDE_DIFFERENCE:
            continue
        if sorted_sides_only and sides != sorted(sides, reverse=True):
            continue
        box = Window(sides)
        if len(sides) <= 2:
            yield box
            continue
        # From three dimensions on, the tiles of whole boxes multiply too fast, so the corners stay
        # trimmed. A side that has become odd may leave room to trim one more layer.
        trim = window.trim
        if sides[axis] % 2 == 1:
            trim += 1
        yield Window(box, min(trim, box.most_trim))


def _treats_axes_alike(problem: Problem) -> bool:
    """Whether permuting the axes leaves the problem as it is, so that sides can be sorted."""
    # Swaps of neighbouring axes generate all the permutations.
    return all(
        _with_axes_swapped(problem, axis).digest == problem.digest for axis in range(problem.d - 1)
    )


def _with_axes_swapped(problem: Problem, axis: int) -> Problem:
    """The problem in which this array axis and the next have changed places."""
    # The place of an edge channel counts the axes from x, which is the reverse of array order.
    place = problem.d - 1 - axis
    swapped_place = {place: place - 1, place - 1: place}
    edge_key_at = {
        channel.place: channel.key for channel in problem.channels if channel.is_on_edges
    }

    def swapped(cell: Cell) -> Cell:
        offset = list(cell.offset)
        offset[axis], offset[axis + 1] = offset[axis + 1], offset[axis]
        channel = problem.channel_of(cell)
        if channel.place in swapped_place:
            return Cell(tuple(offset), edge_key_at[swapped_place[channel.place]])
        return Cell(tuple(offset), channel.key)

    constraints = tuple(
        replace(constraint, cells=tuple(map(swapped, constraint.cells)))
        for constraint in problem.constraints
    )
    return replace(problem, constraints=constraints)
