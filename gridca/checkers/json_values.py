"""Reading and writing the values that several kinds of argument have: axes, cells and patterns.

In a certificate, an axis is an array axis, from 0 to d - 1, so the last one is x.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

from gridca.checkers.common import MAX_CELLS
from gridca.problems.formats.stored import read_cell
from gridca.problems.model import MAX_LABELS, Cell, Problem
from gridca.support.files.strict_json import Json

T = TypeVar("T")

Pattern = tuple[int, ...]  # A label for each of some cells.

# The largest offset of a cell along an axis. A cell set holds several copies of the widest rule.
MAX_REACH = 256


def read_axis(data: Json, d: int) -> int:
    """An array axis. In the file, negative numbers count from the last axis, as in NumPy."""
    return data.integer(-d, d - 1) % d


def axis_name(d: int, axis: int) -> str:
    """The name of an array axis in a message: x, y, z, or else its number."""
    from_last = d - 1 - axis
    return "xyz"[from_last] if from_last < 3 else f"axis {axis}"


def read_cells(data: Json, problem: Problem) -> tuple[Cell, ...]:
    """Some distinct cells of the problem, of which there is at least one."""
    listed = data.items()
    if not 0 < len(listed) <= MAX_CELLS:
        raise data.refusal(f"must list from 1 to {MAX_CELLS} cells")
    cells = tuple(read_cell(cell, problem, MAX_REACH) for cell in listed)
    if len(set(cells)) < len(cells):
        raise data.refusal("lists a cell twice")
    return cells


def write_cells(cells: Sequence[Cell]) -> list[object]:
    return [[list(cell.offset), cell.channel] for cell in cells]


def read_by_pattern(
    data: Json, read_value: Callable[..., T], entries: int = 1, cells: int | None = None
) -> dict[Pattern, T]:
    """A value for each of some distinct patterns.

    Each row has a pattern, and then so many `entries`, which are the arguments of `read_value`. If
    `cells` is given, every pattern must have that length.
    """
    values: dict[Pattern, T] = {}
    for row in data.items():
        labels, *rest = row.items(1 + entries)
        pattern = labels.integers(0, MAX_LABELS - 1, cells)
        if pattern in values:
            raise labels.refusal("is listed twice")
        values[pattern] = read_value(*rest)
    return values


def write_by_pattern(numbers: Mapping[Pattern, int]) -> list[object]:
    return [[list(pattern), number] for pattern, number in numbers.items()]
