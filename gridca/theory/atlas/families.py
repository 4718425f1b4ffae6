"""Families of problems with labels 0 and 1. A member is a set of atoms, and an atom allows some neighbourhoods.

A neighbourhood is five bits, for X, N, E, S and W. Allowing more never makes a problem harder.
"""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridca.problems.model import Cell, Constraint, Problem, output_channels
from gridca.support.arrays import Array

STAR = tuple(Cell(offset) for offset in ((0, 0), (1, 0), (0, 1), (-1, 0), (0, -1)))
_CHECKERED = [
    0xAAAAAAAAAAAAAAAA,
    0xCCCCCCCCCCCCCCCC,
    0xF0F0F0F0F0F0F0F0,
    0xFF00FF00FF00FF00,
    0xFFFF0000FFFF0000,
    0xFFFFFFFF00000000,
]


def _images(neighbourhood: int) -> list[int]:
    """Under the 16 combinations of turning, mirroring and swapping the labels."""
    ring = [neighbourhood >> bit & 1 for bit in range(1, 5)]
    return [
        (
            neighbourhood & 1
            | sum(
                value << bit for bit, value in enumerate((ring[turn:] + ring[:turn])[::mirror], 1)
            )
        )
        ^ swap
        for swap, mirror, turn in itertools.product((0, 31), (1, -1), range(4))
    ]


@dataclass(frozen=True)
class Family:
    name: str
    atoms: tuple[tuple[int, ...], ...]

    def neighbourhoods(self, member: int) -> list[int]:
        return sorted(n for bit, atom in enumerate(self.atoms) if member >> bit & 1 for n in atom)

    @cached_property
    def atom_of(self) -> Array:
        """For each neighbourhood, its atom as a set; a constant one has a bit that no member has."""
        bits = np.full(32, 1 << len(self.atoms), np.int64)
        for bit, atom in enumerate(self.atoms):
            bits[list(atom)] = 1 << bit
        return bits

    def atoms_used(self, stars: Array) -> Array:
        """The least member that allows them all, for labels by [..., star, cell]."""
        return np.bitwise_or.reduce(self.atom_of[stars @ (1 << np.arange(5))], axis=-1)

    def name_of(self, member: int) -> str:
        names = (
            "".join(c for bit, c in enumerate("XNESW") if n >> bit & 1)
            for n in self.neighbourhoods(member)
        )
        return f"binary:{','.join(names)}"

    def problem(self, member: int) -> Problem:
        table = (
            np.isin(np.arange(32), self.neighbourhoods(member)).reshape((2,) * 5).transpose().copy()
        )
        return Problem(
            self.name_of(member),
            2,
            output_channels(2, ("0", "1")),
            (Constraint("neighbourhood", STAR, table),),
        )

    def images(self, members: Iterable[int]) -> Array:
        """[member, symmetry]: problems that are as hard as each member."""
        moved = self.atom_of[[_images(atom[0]) for atom in self.atoms]]
        return (np.fromiter(members, np.int64)[:, None] >> np.arange(len(self.atoms)) & 1) @ moved

    def closure(self, members: Iterable[int], upwards: bool) -> Array:
        """A bit for every member of the family: whether it contains (or lies within) an image of one of these."""
        seeds, words = self.images(members).ravel(), np.zeros(1 << len(self.atoms) - 6, np.uint64)
        np.bitwise_or.at(words, seeds >> 6, np.uint64(1) << (seeds & 63).astype(np.uint64))
        for bit, mask in enumerate(map(np.uint64, _CHECKERED)):
            words |= words << (1 << bit) & mask if upwards else (words & mask) >> (1 << bit)
        for bit in range(len(self.atoms) - 6):
            halves = words.reshape(-1, 2, 1 << bit)
            halves[:, int(upwards)] |= halves[:, int(not upwards)]
        return words


def _counted(centre: int, ones: int) -> tuple[int, ...]:
    return tuple(n for n in range(32) if n & 1 == centre and (n >> 1).bit_count() == ones)


BINARY = Family("binary", tuple((n,) for n in range(1, 31)))
EVERYTHING = BINARY.problem((1 << 30) - 1)
# Bits 0 to 3: a 1 may have 0 to 3 neighbours that hold 1. Bits 4 to 7: a 0 may have 1 to 4.
COUNTING = Family(
    "counting",
    (*(_counted(1, ones) for ones in range(4)), *(_counted(0, ones) for ones in range(1, 5))),
)
COUNTING_MEMBERS = [at_zero << 4 | at_one for at_one in range(1, 16) for at_zero in range(1, 16)]
FAMILIES = {family.name: family for family in (COUNTING, BINARY)}


def counts_of(member: int) -> tuple[str, str]:
    """The allowed counts of a counting problem, at a 1 and at a 0."""
    at_one, at_zero = (
        "".join(str(i + low) for i in range(4) if member >> 4 * low + i & 1) for low in (0, 1)
    )
    return at_one, at_zero
