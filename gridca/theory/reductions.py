"""Searching for local maps. If one takes every solution of A to a solution of B, then B is no harder than A."""

import contextlib
import itertools
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache, partial

import numpy as np

from gridca.checkers.local_maps import LocalMap, MapWindow
from gridca.problems.model import NODE, Cell, Constraint, Problem
from gridca.support.arrays import Array, Offset
from gridca.support.errors import TooLargeError
from gridca.support.geometry import add, along, neighbours, subtract
from gridca.theory.lower_bounds.obstructions import MAX_CELLS
from gridca.theory.patterns import CellSet, enumerate_block, moved, number_rows
from gridca.theory.synthesis.encoding import Formula
from gridca.theory.synthesis.sat_solvers import solve

Windows = tuple[
    tuple[Cell, ...], ...
]  # for each channel of the target, the cells of the source that it is read from

NEAR, WIDE = 1_200, 40_000  # the most patterns that the windows of one rule may see
_RUNGS = 8


def channels(problem: Problem) -> list[int]:
    return [
        *range(problem.d if problem.has_edges else 0),
        *([NODE] if problem.node_labels else []),
    ]


def _ends(d: int, edge: int) -> list[Offset]:
    return [(0,) * d] if edge == NODE else [(0,) * d, along(d, d - 1 - edge)]


def _touching(source: Problem, nodes: Sequence[Offset]) -> tuple[Cell, ...]:
    """The labels of these nodes, and of the edges that meet them."""
    found = {
        Cell(add(node, tuple(-x for x in end)), edge)
        for node in nodes
        for edge in channels(source)
        for end in _ends(source.d, edge)
    }
    return tuple(sorted(found))


def _ladder(source: Problem, target: Problem) -> Iterator[Windows]:
    """A merging of labels, and then ever larger windows."""
    d, origin = source.d, (0,) * source.d

    def around(steps: Sequence[Offset], edge: int) -> tuple[Cell, ...]:
        return _touching(
            source, [add(end, step) for end in _ends(d, edge) for step in (origin, *steps)]
        )

    yield tuple(
        (Cell(origin, edge),) if edge in channels(source) else around([], edge)
        for edge in channels(target)
    )
    ahead = [along(d, axis) for axis in reversed(range(d))]
    shapes = [
        [],
        *([step] for step in ahead),
        ahead,
        [*ahead, tuple(map(sum, zip(*ahead[:2], strict=True)))],
    ]
    for steps in (*shapes, neighbours(d)):
        yield tuple(around(steps, edge) for edge in channels(target))


@lru_cache(maxsize=16)
def _block(source: Problem, limit: int, cells: tuple[Cell, ...]) -> CellSet:
    if len(cells) > MAX_CELLS:
        raise TooLargeError("the windows are too large")
    return enumerate_block(source, cells, limit).trimmed()


def _context(source: Problem, joint: tuple[Cell, ...]) -> tuple[Cell, ...]:
    """Each wide rule of the source that does not fit into these cells, where it covers the most of them."""
    added, inside = set[Cell](), set(joint)
    for cells in (
        constraint.cells for constraint in source.constraints if len(constraint.cells) > 2
    ):
        shifts = Counter(
            subtract(a.offset, b.offset) for a in joint for b in cells if a.channel == b.channel
        )
        for shift, overlap in shifts.most_common(1):
            added |= {moved(cell, shift) for cell in cells} - inside if overlap > 1 else set()
    return tuple(sorted(added))


def _solved(source: Problem, target: Problem, windows: Windows, limit: int) -> LocalMap | None:
    """Each pattern of each window is a site, which takes one label of the target."""
    block = partial(_block, source, limit)
    listed = [block(window).patterns for window in windows]
    starts = np.cumsum([0, *map(len, listed)]).tolist()

    contexts: dict[tuple[Cell, ...], tuple[Cell, ...]] = {}

    def in_context(joint: tuple[Cell, ...]) -> CellSet:
        with contextlib.suppress(TooLargeError):
            if added := _context(source, joint):
                larger, contexts[joint] = block(tuple(sorted(joint + added))), added
                return larger
        return block(joint)

    def sites(channel: int, seen: Array) -> Array:
        numbers = number_rows(np.vstack([listed[channel], seen]))[1]
        by_number = np.zeros(numbers.max() + 1, np.int64)
        by_number[numbers[: len(listed[channel])]] = np.arange(starts[channel], starts[channel + 1])
        return by_number[numbers[len(listed[channel]) :]]

    def scopes(constraint: Constraint) -> Array:
        used = list(map(target.channel_index, constraint.cells))
        offsets = (subtract(cell.offset, min(constraint.cells).offset) for cell in constraint.cells)
        reads = [
            [moved(cell, offset) for cell in windows[w]]
            for w, offset in zip(used, offsets, strict=True)
        ]
        joint = in_context(tuple(sorted(set(itertools.chain(*reads)))))
        if not len(joint):
            raise TooLargeError("the source has no solution, so a map would say nothing")
        seen = (joint.patterns[:, list(map(joint.cells.index, cells))] for cells in reads)
        return np.column_stack(list(map(sites, used, seen)))

    if (labels := solve(Formula(target, starts[-1], scopes), 0)[1]) is None:
        return None
    map_windows = []
    for channel, window in enumerate(windows):
        patterns = map(tuple, listed[channel].tolist())
        images = labels[starts[channel] : starts[channel + 1], channel].tolist()
        map_windows.append(MapWindow(window, dict(zip(patterns, images, strict=True))))
    return LocalMap(source, target, tuple(map_windows), contexts)


def _attempts(source: Problem, target: Problem, limit: int) -> Iterator[LocalMap | None]:
    tried = set()
    with contextlib.suppress(TooLargeError):
        for windows in _ladder(source, target):
            yield None if windows in tried else _solved(source, target, windows, limit)
            tried.add(windows)


def find_map(pairs: Sequence[tuple[Problem, Problem]], limit: int) -> LocalMap | None:
    """A map for one of these sources and targets, with windows as small as can be found."""
    ladders = [_attempts(source, target, limit) for source, target in pairs]
    for attempts in ladders * _RUNGS:
        found = next(attempts, None)
        if found is not None:
            return found
    return None


def identity(source: Problem, target: Problem) -> LocalMap:
    """The map that keeps every label, between two problems with the same rules."""
    windows = []
    for channel, size in zip(channels(target), target.sizes, strict=True):
        cell = Cell((0,) * target.d, channel)
        windows.append(MapWindow((cell,), {(label,): label for label in range(size)}))
    return LocalMap(source, target, tuple(windows))
