"""Families of problems in the plane whose labels are 0 and 1.

A *star* is a node with its four neighbours. A *neighbourhood* is a labelling of a star, written as
five bits: from the lowest, those of X (the node itself), N, E, S and W. A family divides the
neighbourhoods into groups, its *atoms*. A *member* of the family is the problem that allows some
of the atoms, and is written as a number with one bit for each atom.

The two constant neighbourhoods belong to no atom, so no member has a constant solution.

A member *contains* another if it allows all that the other allows, and it is then no harder. The
*images* of a member come from turning it, mirroring it and swapping its labels. They are exactly
as hard as the member.
"""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridca.problems.model import Cell, Constraint, Problem, output_channels
from gridca.support.arrays import Array
from gridca.support.integers import has_bit, low_bits

# The cells of a star and their names, in the order of a neighbourhood's bits.
STAR = tuple(Cell(offset) for offset in ((0, 0), (1, 0), (0, 1), (-1, 0), (0, -1)))
_CELL_NAMES = "XNESW"
NEIGHBOURHOODS = range(1 << len(STAR))

# A set of members is an array of 64-bit words. The six lowest atoms of a member give its position
# within a word, and the others give the index of the word.
_ATOMS_WITHIN_WORD = 6
# For each of those six atoms, the positions of the members that allow it.
_POSITIONS_WITH_ATOM = [
    0xAAAAAAAAAAAAAAAA,
    0xCCCCCCCCCCCCCCCC,
    0xF0F0F0F0F0F0F0F0,
    0xFF00FF00FF00FF00,
    0xFFFF0000FFFF0000,
    0xFFFFFFFF00000000,
]


def any_within(members: Array, member: int) -> bool:
    """Whether `member` contains one of the `members`."""
    return not (members & ~member).all()


def any_contains(members: Array, member: int) -> bool:
    """Whether one of the `members` contains `member`."""
    return not (member & ~members).all()


def _neighbourhood_images(neighbourhood: int) -> list[int]:
    """Its images under the 16 combinations of swapping the labels, mirroring and turning."""
    centre, *arms = ((neighbourhood >> bit) & 1 for bit in range(len(STAR)))
    images = []
    for swapped, mirrored, turns in itertools.product((False, True), (False, True), range(4)):
        moved_arms = arms[turns:] + arms[:turns]
        if mirrored:
            moved_arms.reverse()
        labels = [centre, *moved_arms]
        if swapped:
            labels = [1 - label for label in labels]
        images.append(sum(label << bit for bit, label in enumerate(labels)))
    return images


def _neighbourhood_name(neighbourhood: int) -> str:
    """The cells that hold 1, such as "XNS"."""
    return "".join(name for bit, name in enumerate(_CELL_NAMES) if has_bit(neighbourhood, bit))


@dataclass(frozen=True)
class Family:
    """The problems that allow some of these atoms. Each atom is given by its neighbourhoods."""

    name: str
    atoms: tuple[tuple[int, ...], ...]

    @property
    def size(self) -> int:
        """The number of members, which are the numbers below it."""
        return 1 << len(self.atoms)

    def neighbourhoods(self, member: int) -> list[int]:
        """The neighbourhoods that the member allows, in increasing order."""
        allowed: list[int] = []
        for bit, atom in enumerate(self.atoms):
            if has_bit(member, bit):
                allowed += atom
        return sorted(allowed)

    @cached_property
    def atom_of(self) -> Array:
        """For each neighbourhood, the member that allows just its atom.

        A constant neighbourhood gets a bit that no member has.
        """
        members = np.full(len(NEIGHBOURHOODS), 1 << len(self.atoms), np.int64)
        for bit, atom in enumerate(self.atoms):
            members[list(atom)] = 1 << bit
        return members

    def atoms_used(self, stars: Array) -> Array:
        """The least member that allows all the stars, whose labels are [..., star, cell]."""
        place_values = 1 << np.arange(len(STAR))
        return np.bitwise_or.reduce(self.atom_of[stars @ place_values], axis=-1)

    def name_of(self, member: int) -> str:
        """The member's name in the catalogue."""
        names = map(_neighbourhood_name, self.neighbourhoods(member))
        return f"binary:{','.join(names)}"

    def problem(self, member: int) -> Problem:
        is_allowed = np.isin(NEIGHBOURHOODS, self.neighbourhoods(member))
        # Reshaping puts the lowest bit on the last axis, but it belongs to the first cell.
        allowed = is_allowed.reshape((2,) * len(STAR)).transpose().copy()
        constraint = Constraint("neighbourhood", STAR, allowed)
        return Problem(self.name_of(member), 2, output_channels(2, ("0", "1")), (constraint,))

    def images(self, members: Iterable[int]) -> Array:
        """The images of the members, as an array [member, symmetry]."""
        # A symmetry maps atoms to atoms, so one neighbourhood shows where its whole atom goes.
        atom_images = self.atom_of[[_neighbourhood_images(atom[0]) for atom in self.atoms]]
        column = np.fromiter(members, np.int64)[:, None]
        allows_atom = (column >> np.arange(len(self.atoms))) & 1
        # Distinct atoms have distinct images, so their sum is their union.
        return allows_atom @ atom_images

    def closure(self, members: Iterable[int], upwards: bool) -> Array:
        """The set of all members that contain an image of one of these, or else lie within one.

        The first is the closure `upwards`. The set has one bit for each member, in 64-bit words.
        """
        images = self.images(members).ravel()
        words = np.zeros(self.size >> _ATOMS_WITHIN_WORD, np.uint64)
        positions = (images & low_bits(_ATOMS_WITHIN_WORD)).astype(np.uint64)
        np.bitwise_or.at(words, images >> _ATOMS_WITHIN_WORD, np.uint64(1) << positions)

        # For one atom after another, each member of the set brings in the member that also has
        # the atom, or on the way down the one that lacks it.
        for atom, positions_with_atom in enumerate(map(np.uint64, _POSITIONS_WITH_ATOM)):
            distance = 1 << atom
            if upwards:
                words |= (words << distance) & positions_with_atom
            else:
                words |= (words & positions_with_atom) >> distance
        for index_bit in range(len(self.atoms) - _ATOMS_WITHIN_WORD):
            halves = words.reshape(-1, 2, 1 << index_bit)
            without_atom = halves[:, 0]
            with_atom = halves[:, 1]
            if upwards:
                with_atom |= without_atom
            else:
                without_atom |= with_atom
        return words


def are_in(members: Array, member_set: Array) -> Array:
    """Whether each of the members is in a set of the kind that `Family.closure` returns."""
    byte_index, bit = np.divmod(members, 8)
    return (member_set.view(np.uint8)[byte_index] >> bit) & 1 == 1


def count_members(member_set: Array) -> int:
    """The size of a set of the kind that `Family.closure` returns."""
    return int(np.bitwise_count(member_set).sum())


# In the binary family, each neighbourhood that is not constant is an atom of its own.
BINARY = Family("binary", tuple((neighbourhood,) for neighbourhood in NEIGHBOURHOODS[1:-1]))
# This problem contains every member of every family.
EVERYTHING = BINARY.problem(low_bits(len(BINARY.atoms)))


# In the counting family, only a node's own label and its *count* matter: the number of its
# neighbours that hold 1. The counts at a 1 take the low bits of a member, and those at a 0 the high
# bits. A count of 4 at a 1, or of 0 at a 0, would be a constant neighbourhood.
_COUNTS_AT_ONE = (0, 1, 2, 3)
_COUNTS_AT_ZERO = (1, 2, 3, 4)


def _counting_atom(centre: int, count: int) -> tuple[int, ...]:
    """The neighbourhoods that have this label in the middle, and this count."""
    return tuple(
        neighbourhood
        for neighbourhood in NEIGHBOURHOODS
        if neighbourhood & 1 == centre and (neighbourhood >> 1).bit_count() == count
    )


_ATOMS_AT_ONE = tuple(_counting_atom(1, count) for count in _COUNTS_AT_ONE)
_ATOMS_AT_ZERO = tuple(_counting_atom(0, count) for count in _COUNTS_AT_ZERO)
COUNTING = Family("counting", _ATOMS_AT_ONE + _ATOMS_AT_ZERO)

# The 225 counting problems are the members that allow some count at a 1, and some count at a 0.
COUNTING_MEMBERS = [
    (at_zero << len(_COUNTS_AT_ONE)) | at_one
    for at_one, at_zero in itertools.product(range(1, 16), repeat=2)
]

FAMILIES = {family.name: family for family in (COUNTING, BINARY)}


class Counts(NamedTuple):
    """The counts that a counting problem allows, as strings of digits such as "013"."""

    at_one: str
    at_zero: str


def counts_of(member: int) -> Counts:
    def digits(counts: tuple[int, ...], bits: int) -> str:
        return "".join(str(count) for bit, count in enumerate(counts) if has_bit(bits, bit))

    return Counts(
        at_one=digits(_COUNTS_AT_ONE, member),
        at_zero=digits(_COUNTS_AT_ZERO, member >> len(_COUNTS_AT_ONE)),
    )
