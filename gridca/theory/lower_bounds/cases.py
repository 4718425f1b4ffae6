"""The search for a proof by cases.

It narrows down the patterns that an o(n) algorithm could use, step by step, until none is left.
`checkers/steps/` says what each step shows.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridca.checkers.cell_set_arguments import Cases
from gridca.checkers.steps.components import Components
from gridca.checkers.steps.congruence import Congruence
from gridca.checkers.steps.empty import Empty
from gridca.checkers.steps.exclusion import Exclusion
from gridca.checkers.steps.growth import Growth
from gridca.checkers.steps.step import Step
from gridca.support.arrays import Offset
from gridca.support.geometry import along
from gridca.theory.lower_bounds import counting
from gridca.theory.lower_bounds.covers import SHEET_CELLS, cover
from gridca.theory.lower_bounds.flux import confining_flux
from gridca.theory.lower_bounds.obstructions import MAX_CELLS, MAX_COUNTED_PATTERNS, ranking_of
from gridca.theory.lower_bounds.rigidity import rigidity
from gridca.theory.patterns import CellSet, Faces
from gridca.theory.periods import components, is_flexible

_MAX_DEPTH = 80  # The most steps from the root of a proof to a leaf.
# The directions of the slanted lines that are tried, in the plane of the last two axes.
_SLANTS = ((1, 1), (1, -1), (1, 2), (1, -2), (2, 1), (2, -1))

# A step whose `cases` are not filled in yet, and the patterns that it leaves in each case.
_Narrowing = tuple[Step, list[CellSet]]


class _Limits(NamedTuple):
    """The most patterns for each of the costly steps, as `by_cases` describes them."""

    counted: int
    grown: int
    covered: int


class _Line(NamedTuple):
    """A direction, its axis unless it is slanted, and the faces of the patterns along it."""

    shift: Offset
    axis: int | None
    faces: Faces


def by_cases(
    cell_set: CellSet,
    most_counted: int = MAX_COUNTED_PATTERNS,
    most_grown: int = 0,
    most_covered: int = 0,
) -> Cases | None:
    """A proof that no o(n) algorithm keeps to the patterns of this trimmed cell set, or None.

    A case with more than `most_counted` patterns gets no linear algebra. None may grow to more than
    `most_grown` patterns, or get sheets if it would then have more than `most_covered`.
    """
    tree = _refute(cell_set, _Limits(most_counted, most_grown, most_covered), depth=0)
    if tree is None:
        return None
    return Cases(cell_set.cells, exclusions=(), tree=tree)


def _refute(cell_set: CellSet, limits: _Limits, depth: int) -> Step | None:
    """A tree of steps that leaves none of these patterns, or None."""
    if len(cell_set) == 0:
        return Empty()
    if depth == _MAX_DEPTH:
        return None
    # Every step keeps all that an algorithm could use, so there is no need to try a second one.
    narrowing = next(_narrowings(cell_set, limits), None)
    if narrowing is None:
        return None

    step, cases = narrowing
    next_steps = []
    for case in cases:
        next_step = _refute(case, limits, depth + 1)
        if next_step is None:
            return None
        next_steps.append(next_step)
    return replace(step, cases=tuple(next_steps))


def _narrowings(cell_set: CellSet, limits: _Limits) -> Iterator[_Narrowing]:
    """The steps that apply to these patterns, the cheapest first."""
    yield from _by_components(cell_set)

    rigid = rigidity(cell_set)
    if rigid is not None:
        yield rigid, []

    if len(cell_set) <= limits.counted:
        yield from _by_counting(cell_set)

    if limits.grown:
        yield from _by_growth(cell_set, limits.grown)

    if len(cell_set.cells) + SHEET_CELLS <= MAX_CELLS:
        covered = cover(cell_set, limits.covered)
        if covered is not None:
            yield covered


def _lines(cell_set: CellSet) -> Iterator[_Line]:
    """The axes, and then the slants."""
    d = cell_set.d
    for axis, faces in enumerate(cell_set.faces):
        yield _Line(along(d, axis), axis, faces)
    if d > 1:
        for slant in _SLANTS:
            shift = (0,) * (d - 2) + slant
            yield _Line(shift, None, cell_set.faces_along(shift))


def _by_components(cell_set: CellSet) -> Iterator[_Narrowing]:
    """A step for each direction in which the graph of faces is not one component of period 1."""
    for shift, axis, faces in _lines(cell_set):
        if is_flexible(len(faces.labels), faces.low, faces.high):
            continue
        found = components(len(faces.labels), faces.low, faces.high)
        if found.periods.tolist() == [1]:
            continue
        cases = []
        for rank in np.flatnonzero(found.periods == 1):
            is_inside = (found.rank[faces.low] == rank) & (found.rank[faces.high] == rank)
            cases.append(cell_set.only(is_inside))
        yield Components(ranking_of(shift, axis, faces, found)), cases


def _by_counting(cell_set: CellSet) -> Iterator[_Narrowing]:
    """The steps that come from weights on the faces."""
    excluded = counting.exclusion(cell_set)
    if excluded is not None:
        weights, rest = excluded
        yield Exclusion(weights), [rest]

    flux = confining_flux(cell_set)
    if flux is not None:
        yield flux

    for remainder in counting.congruences(cell_set):
        yield Congruence(remainder), []


def _by_growth(cell_set: CellSet, most_patterns: int) -> Iterator[_Narrowing]:
    """Growth along the axis on which the cell set is narrowest, if the result is small enough."""
    widths = np.ptp([cell.offset for cell in cell_set.cells], axis=0)
    axis = int(widths.argmin())
    larger = cell_set.grown(axis, most_patterns)
    if larger is not None and len(larger.cells) <= MAX_CELLS:
        yield Growth(axis), [larger]
