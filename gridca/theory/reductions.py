"""The search for local maps.

A *local map* gives each label of its *target* as a function of a small *window* of the labels of
its *source*. If it takes every solution of the source to a solution of the target, then the target
is no harder than the source. For given windows, a SAT solver looks for that function. See
docs/proofs/local-maps.md.
"""

import contextlib
import itertools
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from gridca.checkers.json_values import Pattern
from gridca.checkers.local_maps import LocalMap, MapWindow
from gridca.problems.model import Cell, Channel, Constraint, Problem
from gridca.support.arrays import Array, Offset
from gridca.support.errors import TooLargeError
from gridca.support.geometry import add, along, neighbours, subtract
from gridca.theory.lower_bounds.obstructions import MAX_CELLS
from gridca.theory.patterns import CellSet, enumerate_patterns, moved, number_rows
from gridca.theory.synthesis.encoding import Formula
from gridca.theory.synthesis.sat_solvers import QUICK_TRY_ONLY, solve

# For each channel of the target, the cells of the source from which it is read.
Windows = tuple[tuple[Cell, ...], ...]

# The most patterns that the windows of one rule may see, in a quick search and in a thorough one.
NEAR = 1_200
WIDE = 40_000
_MOST_WINDOWS = 8  # The most choices of windows that are tried for one source and target.


def find_map(pairs: Sequence[tuple[Problem, Problem]], limit: int) -> LocalMap | None:
    """A map for one of these sources and targets, with windows as small as can be found."""
    # The pairs take turns, so that each tries its small windows before any tries larger ones.
    searches = [_attempts(source, target, limit) for source, target in pairs]
    for _ in range(_MOST_WINDOWS):
        for attempts in searches:
            found = next(attempts, None)
            if found is not None:
                return found
    return None


def identity(source: Problem, target: Problem) -> LocalMap:
    """The map that keeps every label, between two problems with the same rules."""
    windows = []
    for channel in target.channels:
        cell = Cell((0,) * target.d, channel.key)
        same_label: dict[Pattern, int] = {(label,): label for label in range(len(channel.labels))}
        windows.append(MapWindow((cell,), same_label))
    return LocalMap(source, target, tuple(windows))


def _attempts(source: Problem, target: Problem, limit: int) -> Iterator[LocalMap | None]:
    """A map or None for each choice of windows, until those have too many patterns."""
    tried = set()
    with contextlib.suppress(TooLargeError):
        for windows in _window_choices(source, target):
            if windows in tried:
                yield None
            else:
                tried.add(windows)
                yield _MapSearch(source, target, windows, limit).solve()


# Choosing the windows


def _ends(d: int, channel: Channel) -> list[Offset]:
    """The nodes that this channel's cell at the origin touches: one node, or an edge's two."""
    origin = (0,) * d
    if channel.is_on_edges:
        return [origin, along(d, d - 1 - channel.place)]
    return [origin]


def _window(source: Problem, channel: Channel, steps: Sequence[Offset]) -> tuple[Cell, ...]:
    """The source's cells that touch an end of a target's cell, or a node at a step from one."""
    d = source.d
    ends = _ends(d, channel)
    nodes = ends + [add(end, step) for end, step in itertools.product(ends, steps)]
    cells = set()
    for node, source_channel in itertools.product(nodes, source.channels):
        for end in _ends(d, source_channel):
            cells.add(Cell(subtract(node, end), source_channel.key))
    return tuple(sorted(cells))


def _smallest_window(source: Problem, channel: Channel) -> tuple[Cell, ...]:
    """The source's cell in the same place as a target's, or else the cells that touch that."""
    for source_channel in source.channels:
        if source_channel.place == channel.place:
            return (Cell((0,) * source.d, source_channel.key),)
    return _window(source, channel, steps=[])


def _window_choices(source: Problem, target: Problem) -> Iterator[Windows]:
    """Windows that only merge labels, and then ever larger ones."""
    yield tuple(_smallest_window(source, channel) for channel in target.channels)

    d = source.d
    forward = [along(d, axis) for axis in reversed(range(d))]
    diagonal = tuple(map(sum, zip(*forward[:2], strict=True)))
    single_steps = [[step] for step in forward]
    for steps in ([], *single_steps, forward, [*forward, diagonal], neighbours(d)):
        yield tuple(_window(source, channel, steps) for channel in target.channels)


# Solving for the map


@lru_cache(maxsize=16)
def _cell_set(source: Problem, limit: int, cells: tuple[Cell, ...]) -> CellSet:
    """The trimmed patterns of the source on these cells."""
    if len(cells) > MAX_CELLS:
        raise TooLargeError("the windows are too large")
    return enumerate_patterns(source, cells, limit).trimmed()


def _context(source: Problem, joint: tuple[Cell, ...]) -> tuple[Cell, ...]:
    """The further cells that would let the source's wide rules bear on these.

    Each rule of three or more cells is laid where it covers the most of them, if that is several.
    """
    covered: set[Cell] = set()
    for constraint in source.constraints:
        if len(constraint.cells) <= 2:
            continue
        overlaps = Counter(
            subtract(cell.offset, member.offset)
            for cell, member in itertools.product(joint, constraint.cells)
            if cell.channel == member.channel
        )
        for shift, overlap in overlaps.most_common(1):
            if overlap > 1:
                covered.update(moved(member, shift) for member in constraint.cells)
    return tuple(sorted(covered - set(joint)))


class _MapSearch:
    """The search for a map with given windows.

    Each pattern of each window is a *site* of the formula, which takes one label of the target. The
    sites of the first window come first.
    """

    def __init__(self, source: Problem, target: Problem, windows: Windows, limit: int) -> None:
        self._source = source
        self._target = target
        self._windows = windows
        self._limit = limit
        self._patterns = [_cell_set(source, limit, window).patterns for window in windows]
        self._first_sites = np.cumsum([0, *map(len, self._patterns)]).tolist()
        # The checker must list the patterns in the same contexts, so the map records them.
        self._contexts: dict[tuple[Cell, ...], tuple[Cell, ...]] = {}

    def solve(self) -> LocalMap | None:
        """A map, or None if a short search finds none."""
        formula = Formula(self._target, self._first_sites[-1], self._scopes)
        labels = solve(formula, QUICK_TRY_ONLY).labels
        if labels is None:
            return None
        windows = []
        for channel, cells in enumerate(self._windows):
            patterns = map(tuple, self._patterns[channel].tolist())
            images = labels[self._sites_of(channel), channel].tolist()
            windows.append(MapWindow(cells, dict(zip(patterns, images, strict=True))))
        return LocalMap(self._source, self._target, tuple(windows), self._contexts)

    def _sites_of(self, channel: int) -> Array:
        return np.arange(self._first_sites[channel], self._first_sites[channel + 1])

    def _scopes(self, constraint: Constraint) -> Array:
        """The sites that a rule of the target reads, with a row for each pattern it can meet."""
        channels = [self._target.channel_index(cell) for cell in constraint.cells]
        least = min(constraint.cells).offset
        cells_read = []
        for channel, cell in zip(channels, constraint.cells, strict=True):
            offset = subtract(cell.offset, least)
            cells_read.append([moved(member, offset) for member in self._windows[channel]])

        joint = self._in_context(tuple(sorted(set().union(*cells_read))))
        if len(joint) == 0:
            raise TooLargeError("the source has no solution, so a map would say nothing")

        sites = []
        for channel, cells in zip(channels, cells_read, strict=True):
            columns = [joint.cells.index(cell) for cell in cells]
            sites.append(self._sites_for(channel, joint.patterns[:, columns]))
        return np.column_stack(sites)

    def _in_context(self, joint: tuple[Cell, ...]) -> CellSet:
        """The patterns on these cells and their context, or without it if that is too large."""
        further = _context(self._source, joint)
        if further:
            with contextlib.suppress(TooLargeError):
                larger = _cell_set(self._source, self._limit, tuple(sorted(joint + further)))
                self._contexts[joint] = further
                return larger
        return _cell_set(self._source, self._limit, joint)

    def _sites_for(self, channel: int, seen: Array) -> Array:
        """The site of each of these patterns on the channel's window."""
        listed = self._patterns[channel]
        # Numbering both together gives each seen pattern the number of the equal listed one.
        _, numbers = number_rows(np.vstack([listed, seen]))
        site_of_number = np.zeros(numbers.max() + 1, np.int64)
        site_of_number[numbers[: len(listed)]] = self._sites_of(channel)
        return site_of_number[numbers[len(listed) :]]
