"""The checker of patchworks. It uses plain integers and none of the code that searches for them."""

import itertools
import math
import operator
from typing import Any

from gridca.problems.model import Problem
from gridca.theory.checker import MAX_SOLUTION_NODES, require

Patch = list[list[tuple[int, ...]]]  # rows from south to north, and each node's labels


def _part(patch: Patch, y: int, x: int, rows: int, columns: int) -> Patch:
    return [row[x : x + columns] for row in patch[y : y + rows]]


def _check_constraints(problem: Problem, patch: Patch, margin: int) -> None:
    for labels in itertools.chain(*patch):
        require(all(0 <= a < n for a, n in zip(labels, problem.sizes, strict=True)), "a label is unknown")
    for constraint in problem.constraints:
        ys, xs = zip(*(cell.offset for cell in constraint.cells), strict=True)
        require(max(max(ys) - min(ys), max(xs) - min(xs)) <= margin, "a constraint is wider than the margin allows")
        for y in range(-min(ys), len(patch) - max(ys)):
            for x in range(-min(xs), len(patch[0]) - max(xs)):
                seen = (patch[y + c.offset[0]][x + c.offset[1]][problem.channel(c)] for c in constraint.cells)
                require(constraint.allowed[tuple(seen)], f"a patch breaks '{constraint.name}'")


def check_patchwork(problem: Problem, proof: Any) -> str:
    """What the patchwork shows, in words. Raises RejectedError if it is not one."""
    p, q, repeats, margin = map(operator.index, (*proof["lengths"], proof["repeats"], proof["margin"]))
    require(problem.d == 2, "a patchwork needs two dimensions")
    require(0 < margin <= min(p, q) and repeats > 0, "the margin must be positive, and no longer than a strip")
    require(p != q and math.gcd(p, q) == 1, "the lengths must be coprime")
    require(p * q * p * repeats <= MAX_SOLUTION_NODES, "the patches are too large to check")
    frame = (p,) * repeats
    words = [((x,), (x,), (y,), (y,)) for x in (p, q) for y in (p, q)]
    wanted: list[tuple[tuple[int, ...], ...]] = [*words]
    for u, v in (((p, q), (q, p)), ((q, p), (p, q)), ((p,) * q, (q,) * p), ((q,) * p, (p,) * q)):
        wanted += [(u, v, frame, frame), (frame, frame, u, v)]
    require(len(proof["patches"]) == len(wanted), "a patch is missing")
    first: dict[object, Patch] = {}

    def agree(name: object, part: Patch) -> None:
        require(first.setdefault(name, part) == part, "two patches differ on a strip that they share")

    for (south, north, west, east), rows in zip(wanted, proof["patches"], strict=True):
        patch, width, height = [[tuple(map(operator.index, v)) for v in row] for row in rows], sum(south), sum(west)
        require(list(map(len, patch)) == [width + margin] * (height + margin), "a patch has a wrong size")
        _check_constraints(problem, patch, margin)
        for word, y in ((south, 0), (north, height)):
            for length, x in zip(word, itertools.accumulate(word, initial=0), strict=False):
                agree(("level", length), _part(patch, y, x, margin, length + margin))
                agree("corner", _part(patch, y, x, margin, margin))
                agree("corner", _part(patch, y, x + length, margin, margin))
        for word, x in ((west, 0), (east, width)):
            for length, y in zip(word, itertools.accumulate(word, initial=0), strict=False):
                agree(("upright", length), _part(patch, y, x, length + margin, margin))
    return f"a patchwork with strips of lengths {p} and {q} gives an O(log* n) algorithm, by the twelve tiles theorem"
