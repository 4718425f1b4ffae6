"""Patchworks: twelve labelled rectangles that prove a problem in the plane to be O(log* n).

A patchwork has one labelled square *corner*, whose side is the *margin*. It has two level and two
upright *strips*, of the coprime lengths p and q, each of which starts with the corner and is
followed by it. A *word* is a sequence of strips. A *patch* is a labelled rectangle that breaks no
constraint lying inside it, and whose four sides are words. *Level* means from west to east, and
*upright* from south to north.

The checker confirms this definition. docs/proofs/patchworks.md proves that an algorithm follows.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from gridca.checkers import costs
from gridca.checkers.common import Argument, Record, Shown, require, require_form
from gridca.problems.model import Problem
from gridca.support.allowance import Allowance
from gridca.support.arrays import Array
from gridca.support.files.strict_json import Json
from gridca.support.integers import ceil_div

MAX_NODES = 1_000_000  # The most nodes in the patch of a long move, without its margin.

Word = tuple[int, ...]  # The lengths of its strips.


class _Sides(NamedTuple):
    """The words that one patch must have on its sides."""

    south: Word
    north: Word
    west: Word
    east: Word


@dataclass(frozen=True)
class Patches(Argument):
    """The twelve patches of a patchwork."""

    kind = "patchwork"

    p: int
    q: int
    repeats: int  # The number r of strips of length p that stand beside a move.
    margin: int
    patches: tuple[Array, ...]  # Each by row from south to north, by column and by channel.

    @classmethod
    def read(cls, data: Json, problem: Problem, allowance: Allowance) -> Self:
        p, q = data["lengths"].integers(length=2)
        listed = data["patches"].items()
        if len(listed) != 12:
            raise data["patches"].refusal("must be twelve, so one is missing or spare")
        patches = tuple(_read_patch(patch, problem, allowance) for patch in listed)
        return cls(p, q, data["repeats"].integer(), data["margin"].integer(), patches)

    def write(self) -> Record:
        return {
            "argument": self.kind,
            "lengths": [self.p, self.q],
            "repeats": self.repeats,
            "margin": self.margin,
            "patches": [patch.tolist() for patch in self.patches],
        }

    def check(self, problem: Problem, allowance: Allowance) -> Shown:
        require(problem.d == 2, "a patchwork needs two dimensions")
        self._check_lengths()

        first_copy: dict[str, Array] = {}
        for sides, patch in zip(self._required_sides(), self.patches, strict=True):
            # A patch spans its words, and then the corner that follows each.
            rows = sum(sides.west) + self.margin
            columns = sum(sides.south) + self.margin
            require_form(patch.shape[:2] == (rows, columns), "a patch has a wrong size")

            costs.charge_verifying_patch(allowance, problem, rows * columns)
            _check_constraints(problem, patch, self.margin)

            # Each strip, and the corner, must have the same labels wherever it occurs.
            for name, labels in _shared_parts(patch, sides, self.margin):
                costs.charge_comparing_strips(allowance)
                is_same = np.array_equal(first_copy.setdefault(name, labels), labels)
                require(is_same, "two patches differ on a strip that they share")

        side = least_side(self.p, self.q, self.repeats)
        return Shown(
            f"a patchwork with strips of lengths {self.p} and {self.q} gives an O(log* n) "
            "algorithm, by the twelve tiles theorem",
            f"every size from {side}x{side} up",
        )

    def _check_lengths(self) -> None:
        p = self.p
        q = self.q
        require(
            0 < self.margin <= min(p, q) and self.repeats > 0,
            "the margin must be positive, and no longer than a strip",
        )
        require(p != q and math.gcd(p, q) == 1, "the lengths must be coprime")
        require((p * q) * (p * self.repeats) <= MAX_NODES, "the patches are too large to check")

    def _required_sides(self) -> list[_Sides]:
        """The sides of the twelve patches, in the order of the certificate."""
        p = self.p
        q = self.q
        # Patches 0 to 3 are plain: their opposite sides are equal.
        sides = [
            _Sides(south=(width,), north=(width,), west=(height,), east=(height,))
            for width, height in itertools.product((p, q), repeat=2)
        ]
        # A move turns one word into another. Each has a patch from south to north, and then one
        # from west to east.
        swaps = [((p, q), (q, p)), ((q, p), (p, q))]
        long_moves = [((p,) * q, (q,) * p), ((q,) * p, (p,) * q)]
        beside = (p,) * self.repeats
        for before, after in [*swaps, *long_moves]:
            sides.append(_Sides(south=before, north=after, west=beside, east=beside))
            sides.append(_Sides(south=beside, north=beside, west=before, east=after))
        return sides


def _read_patch(data: Json, problem: Problem, allowance: Allowance) -> Array:
    rows = data.items()
    columns = len(rows[0].items()) if rows else 0
    costs.charge_reading_patch(allowance, len(rows) * columns, len(problem.sizes))
    return data.labels((len(rows), columns), problem.sizes)


def _check_constraints(problem: Problem, patch: Array, margin: int) -> None:
    """Confirm that the patch keeps each constraint wherever that lies inside it."""
    for constraint in problem.constraints:
        offsets = np.array([cell.offset for cell in constraint.cells])
        offsets -= offsets.min(axis=0)
        # Neighbouring patches overlap by the margin, so such a constraint lies inside some patch.
        require(offsets.max() <= margin, "a constraint is wider than the margin allows")

        rows, columns = patch.shape[:2] - offsets.max(axis=0)
        seen = []
        for (y, x), cell in zip(offsets, constraint.cells, strict=True):
            seen.append(patch[y : y + rows, x : x + columns, problem.channel_index(cell)])
        require(constraint.allowed[tuple(seen)].all(), f"a patch breaks '{constraint.name}'")


def _strips_in(word: Word) -> Iterator[tuple[int, int]]:
    """The start and the length of each strip of the word."""
    start = 0
    for length in word:
        yield start, length
        start += length


def _shared_parts(patch: Array, sides: _Sides, margin: int) -> Iterator[tuple[str, Array]]:
    """The name and the labels of each part of the patch's border that other patches have too.

    A strip is taken with the corner that follows it. The corners of the upright strips need no test
    of their own, as the plain patches have them in common with level strips.
    """
    height = sum(sides.west)
    width = sum(sides.south)
    for word, y in ((sides.south, 0), (sides.north, height)):
        for x, length in _strips_in(word):
            strip = patch[y : y + margin, x : x + length + margin]
            yield f"level {length}", strip
            yield "corner", strip[:, :margin]
            yield "corner", strip[:, length:]
    for word, x in ((sides.west, 0), (sides.east, width)):
        for y, length in _strips_in(word):
            yield f"upright {length}", patch[y : y + length + margin, x : x + margin]


def least_side(p: int, q: int, repeats: int) -> int:
    """The side 22D from which the theorem in docs/proofs/patchworks.md gives an algorithm."""
    stages = max((p + q) // 2, ceil_div(q - 1, repeats))  # S
    half_street = stages * repeats * p  # T
    least_rectangle = 2 * half_street + (p - 1) * q + (q - 1) * p  # D
    return 22 * least_rectangle
