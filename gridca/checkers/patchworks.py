"""The checker of patchworks."""

import itertools
import math

import numpy as np

from gridca.checkers.arguments import Patches
from gridca.checkers.common import Shown, require, require_form
from gridca.problems.model import Problem
from gridca.support.allowance import Allowance
from gridca.support.arrays import Array

MAX_NODES = 1_000_000


def _check_constraints(problem: Problem, patch: Array, margin: int) -> None:
    """The patch has its rows from south to north."""
    for constraint in problem.constraints:
        offsets = np.array([cell.offset for cell in constraint.cells])
        offsets -= offsets.min(axis=0)
        require(offsets.max() <= margin, "a constraint is wider than the margin allows")
        rows, columns = patch.shape[:2] - offsets.max(axis=0)
        channels = map(problem.channel_index, constraint.cells)
        seen = (
            patch[y : y + rows, x : x + columns, c]
            for (y, x), c in zip(offsets, channels, strict=True)
        )
        require(constraint.allowed[tuple(seen)].all(), f"a patch breaks '{constraint.name}'")


def _least_side(p: int, q: int, repeats: int) -> int:
    """22D, from the theorem in docs/patchworks.md."""
    stages = max((p + q) // 2, math.ceil((q - 1) / repeats))
    return 22 * (2 * stages * repeats * p + 2 * p * q - p - q)


def check_patchwork(problem: Problem, proof: Patches, allowance: Allowance) -> Shown:
    """Raises RejectedError if it is not one."""
    p, q, repeats, margin = proof.p, proof.q, proof.repeats, proof.margin
    require(problem.d == 2, "a patchwork needs two dimensions")
    require(
        0 < margin <= min(p, q) and repeats > 0,
        "the margin must be positive, and no longer than a strip",
    )
    require(p != q and math.gcd(p, q) == 1, "the lengths must be coprime")
    require(p * q * p * repeats <= MAX_NODES, "the patches are too large to check")
    frame = (p,) * repeats
    words = [((x,), (x,), (y,), (y,)) for x in (p, q) for y in (p, q)]
    wanted: list[tuple[tuple[int, ...], ...]] = [*words]
    for u, v in (((p, q), (q, p)), ((q, p), (p, q)), ((p,) * q, (q,) * p), ((q,) * p, (p,) * q)):
        wanted += [(u, v, frame, frame), (frame, frame, u, v)]
    first: dict[object, Array] = {}
    reads = sum(len(constraint.cells) + 5 for constraint in problem.constraints)

    def agree(name: object, part: Array) -> None:
        allowance.spend(10_000)
        require(
            np.array_equal(first.setdefault(name, part), part),
            "two patches differ on a strip that they share",
        )

    for (south, north, west, east), patch in zip(wanted, proof.patches, strict=True):
        width, height = sum(south), sum(west)
        require_form(
            patch.shape[:2] == (height + margin, width + margin), "a patch has a wrong size"
        )
        allowance.spend(reads * (5_000 + 10 * math.prod(patch.shape[:2])))
        _check_constraints(problem, patch, margin)
        for word, y in ((south, 0), (north, height)):
            for length, x in zip(word, itertools.accumulate(word, initial=0), strict=False):
                strip = patch[y : y + margin, x : x + length + margin]
                agree(("level", length), strip)
                agree("corner", strip[:, :margin])
                agree("corner", strip[:, length:])
        for word, x in ((west, 0), (east, width)):
            for length, y in zip(word, itertools.accumulate(word, initial=0), strict=False):
                agree(("upright", length), patch[y : y + length + margin, x : x + margin])
    side = _least_side(p, q, repeats)
    return Shown(
        f"a patchwork with strips of lengths {p} and {q} gives an O(log* n) algorithm, by the twelve tiles theorem",
        f"every size from {side}x{side} up",
    )
