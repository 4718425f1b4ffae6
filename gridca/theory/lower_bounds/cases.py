"""Lower bounds by cases: narrowing the patterns that an o(n) algorithm could use, until none is left."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gridca.theory.lower_bounds import counting
from gridca.theory.lower_bounds.covers import cover
from gridca.theory.lower_bounds.flux import confining_flux
from gridca.theory.lower_bounds.obstructions import (
    MAX_BLOCK_CELLS,
    MAX_COUNTED_PATTERNS,
    Proof,
    phases,
    start_proof,
)
from gridca.theory.lower_bounds.rigidity import rigidity
from gridca.theory.patterns import CellSet, Faces
from gridca.theory.periods import components, is_flexible

Step = dict[str, Any]

_MAX_DEPTH = 80
_SLANTS = ((1, 1), (1, -1), (1, 2), (1, -2), (2, 1), (2, -1))


def _lines(block: CellSet) -> Iterator[tuple[Step, Faces]]:
    yield from (({"axis": axis}, faces) for axis, faces in enumerate(block.faces))
    for slant in _SLANTS if len(block.faces) > 1 else ():
        shift = (0,) * (len(block.faces) - 2) + slant
        yield {"shift": list(shift)}, block.faces_along(shift)


def _steps(
    block: CellSet, most_counted: int, most_grown: int, most_covered: int
) -> Iterator[tuple[Step, list[CellSet]]]:
    """Ways to narrow the patterns, cheapest first, each with the cases that it leaves."""
    for line, faces in _lines(block):
        if is_flexible(len(faces.labels), faces.low, faces.high):
            continue
        rank, _, periods = found = components(len(faces.labels), faces.low, faces.high)
        if periods.tolist() != [1]:
            groups = [
                (rank[faces.low] == i) & (rank[faces.high] == i)
                for i in np.flatnonzero(periods == 1)
            ]
            yield (
                {"step": "components", **line, **phases(faces, found)},
                list(map(block.only, groups)),
            )
    if (rigid := rigidity(block)) is not None:
        yield rigid, []
    if len(block) <= most_counted:
        yield from _counting_steps(block)
    axis = int(np.ptp([cell.offset for cell in block.cells], axis=0).argmin())
    if (
        most_grown
        and (larger := block.grown(axis, most_grown)) is not None
        and len(larger.cells) <= MAX_BLOCK_CELLS
    ):
        yield {"step": "growth", "axis": axis}, [larger]
    if (
        len(block.cells) + 4 <= MAX_BLOCK_CELLS
        and (covered := cover(block, most_covered)) is not None
    ):
        yield covered


def _counting_steps(block: CellSet) -> Iterator[tuple[Step, list[CellSet]]]:
    if (
        weights := counting.nonnegative_combination(matrix := counting.divergence_matrix(block))
    ) is not None:
        yield (
            {"step": "exclusion", "weights": counting.weights_data(block, weights)},
            [block.only(matrix @ weights == 0)],
        )
    if (flux := confining_flux(block)) is not None:
        yield flux
    for congruence in counting.congruences(block):
        yield {"step": "congruence", **congruence}, []


def by_cases(
    block: CellSet,
    most_counted: int = MAX_COUNTED_PATTERNS,
    most_grown: int = 0,
    most_covered: int = 0,
) -> Proof | None:
    """Sets of more than `most_counted` patterns get no linear algebra, and none grows past `most_grown`.

    Nor does one get sheets if it would then pass `most_covered`. `block` must be trimmed.
    """

    def refute(block: CellSet, depth: int) -> Step | None:
        if not len(block):
            return {"step": "empty"}
        # Every step keeps all that an algorithm could use, so there is no need to try a second one.
        if (
            depth == _MAX_DEPTH
            or (found := next(_steps(block, most_counted, most_grown, most_covered), None)) is None
        ):
            return None
        (step, rests), cases = found, []
        for rest in rests:
            if (case := refute(rest, depth + 1)) is None:
                return None
            cases.append(case)
        return step | {"cases": cases}

    return (
        None if (tree := refute(block, 0)) is None else start_proof("cases", block) | {"tree": tree}
    )
