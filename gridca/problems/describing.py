"""A problem in a few lines. They come from its tables, as the names in a file can say anything."""

import itertools
from collections.abc import Iterator

import numpy as np

from gridca.problems.formats.places import Place
from gridca.problems.model import NODE, Cell, Constraint, Problem
from gridca.support.arrays import Array
from gridca.support.geometry import along

_MOST_RULES, _MOST_PATTERNS, _MOST_LABELS = 12, 6, 12
_CHUNK = 1 << 16


def _few(items: list[str], total: int) -> str:
    return ", ".join(items) + (f" and {total - len(items):,} more" if total > len(items) else "")


def _cell_name(cell: Cell) -> str:
    d = len(cell.offset)
    return str(Place(cell.offset, () if cell.channel == NODE else along(d, d - 1 - cell.channel)))


def patterns_of(table: Array, allowed: bool) -> Iterator[list[int]]:
    """The allowed or the forbidden ones, in order. A table is too large to list them all first."""
    flat = table.reshape(-1)
    for start in range(0, len(flat), _CHUNK):
        for index in start + np.flatnonzero(flat[start : start + _CHUNK] == allowed):
            yield list(map(int, np.unravel_index(index, table.shape)))


def _requirement(problem: Problem, constraint: Constraint) -> str:
    if constraint.forbids_equal_only:
        return "different"
    table = constraint.allowed
    count = int(np.count_nonzero(table))
    if count in (0, table.size):
        return "anything" if count else "nothing is allowed"
    listing_allowed = 2 * count <= table.size
    total, patterns = count if listing_allowed else table.size - count, []
    for pattern in itertools.islice(
        patterns_of(table, listing_allowed), max(1, min(_MOST_PATTERNS, 24 // table.ndim))
    ):
        labels = zip(constraint.cells, pattern, strict=True)
        patterns.append(
            "(" + " ".join(problem.labels_of(cell)[label][:20] for cell, label in labels) + ")"
        )
    return f"{'only' if listing_allowed else 'not'} {_few(patterns, total)}"


def describe_labels(problem: Problem) -> str:
    kinds = {"nodes": problem.node_labels, "edges": problem.edge_labels}
    shown = {
        kind: [label[:20] for label in labels[:_MOST_LABELS]]
        for kind, labels in kinds.items()
        if labels
    }
    return "; ".join(
        f"{len(kinds[kind])} on {kind}: {_few(few, len(kinds[kind]))}"
        for kind, few in shown.items()
    )


def describe_rules(problem: Problem) -> list[str]:
    lines = [
        f"{', '.join(map(_cell_name, constraint.cells))}: {_requirement(problem, constraint)}"
        for constraint in problem.constraints[:_MOST_RULES]
    ]
    if (more := len(problem.constraints) - len(lines)) > 0:
        lines.append(f"and {more} more")
    return lines
