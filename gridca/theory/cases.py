"""Lower bounds by cases: narrowing the patterns that an o(n) algorithm could use, until none is left."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gridca.theory import counting
from gridca.theory.blocks import Block
from gridca.theory.flux import confining_flux
from gridca.theory.obstructions import MAX_COUNTED_PATTERNS, Proof, phases, start_proof
from gridca.theory.periods import components

Step = dict[str, Any]

_MAX_DEPTH = 40


def _steps(block: Block, most_counted: int) -> Iterator[tuple[Step, list[Block]]]:
    """Ways to narrow the patterns, cheapest first, each with the cases that it leaves."""
    for axis, (labels, low, high) in enumerate(block.faces):
        rank, _, periods = components(len(labels), low, high)
        if periods.tolist() != [1]:
            groups = [(rank[low] == group) & (rank[high] == group) for group in np.flatnonzero(periods == 1)]
            yield {"step": "components", **phases(block, axis)}, list(map(block.only, groups))
    if len(block) > most_counted:
        return
    for congruence in counting.congruences(block):
        yield {"step": "congruence", **congruence}, []
    if (weights := counting.nonnegative_combination(matrix := counting.divergence_matrix(block))) is not None:
        yield (
            {"step": "exclusion", "weights": counting.weights_data(block, weights)},
            [block.only(matrix @ weights == 0)],
        )
    if (found := confining_flux(block)) is not None:
        yield found


def _refute(block: Block, most_counted: int, depth: int) -> Step | None:
    if not len(block):
        return {"step": "empty"}
    # Every step keeps all that an algorithm could use, so there is no need to try a second one.
    step, rests = next(_steps(block, most_counted), (None, [])) if depth < _MAX_DEPTH else (None, [])
    if step is None:
        return None
    cases = []
    for rest in rests:
        if (case := _refute(rest, most_counted, depth + 1)) is None:
            return None
        cases.append(case)
    return step | {"cases": cases}


def by_cases(block: Block, most_counted: int = MAX_COUNTED_PATTERNS) -> Proof | None:
    """`block` must be trimmed. Sets of more than `most_counted` patterns get no linear algebra."""
    tree = _refute(block, most_counted, 0)
    return None if tree is None else start_proof("cases", block) | {"tree": tree}
