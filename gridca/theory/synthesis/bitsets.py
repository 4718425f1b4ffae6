"""Many sets of small integers at once, held as the bits of 64-bit words.

An array of bit sets has the shape (words, sets), so each column is one set. The integer i is a
member if bit i % 64 of word i // 64 is set. Sets are ordered like the numbers that they spell.
"""

import numpy as np

from gridca.support.arrays import Array
from gridca.support.integers import ceil_div

_WORD_BITS = 64
_BYTE_BITS = 8
_BYTES_IN_WORD = _WORD_BITS // _BYTE_BITS
# Words are little-endian wherever they are taken apart into bytes.
_WORD = "<u8"


def word_count(width: int) -> int:
    """The number of words in a set whose members are below `width`."""
    return max(1, ceil_div(width, _WORD_BITS))


def pack(members: Array) -> Array:
    """The bit sets of a boolean matrix that has one row for each set."""
    count, width = members.shape
    padded = np.zeros((count, word_count(width) * _WORD_BITS), bool)
    padded[:, :width] = members
    words = np.packbits(padded, axis=1, bitorder="little").view(_WORD)
    return np.ascontiguousarray(words.T)


def unpack(sets: Array, width: int) -> Array:
    """The boolean matrix that has one row for each set, and `width` columns."""
    octets = np.ascontiguousarray(sets.T, _WORD).view(np.uint8)
    return np.unpackbits(octets, axis=1, count=width, bitorder="little").view(bool)


def singletons(width: int) -> Array:
    """The sets {0}, {1}, …, {width - 1}."""
    return pack(np.eye(width, dtype=bool))


def full_set(width: int) -> Array:
    """An array with the one set {0, 1, …, width - 1}."""
    return pack(np.ones((1, width), bool))


def _trailing_zeros(words: Array) -> Array:
    """The number of zeros below the lowest one of each word, or 64 if the word is 0."""
    # Subtracting 1 turns just those zeros into ones.
    return np.bitwise_count(~words & (words - np.uint64(1)))


def lowest(sets: Array) -> Array:
    """The smallest member of each set, or 64 × words for an empty set."""
    zeros = _trailing_zeros(sets)
    smallest = zeros[0].astype(np.intp)
    for word in range(1, len(sets)):
        empty_so_far = smallest == word * _WORD_BITS
        # This is in the inner loop of listing tiles, and a product is much quicker than np.where.
        smallest += empty_so_far * zeros[word]
    return smallest


class Relation:
    """A map from a set to the union of its members' images.

    The image of i is the set of all j for which `related[i, j]` holds. A set is mapped one byte at
    a time, through a lookup table that has the union for each of the byte's 256 values.
    """

    def __init__(self, related: Array) -> None:
        self.images = pack(related)
        self._unions_by_byte: dict[int, Array] = {}
        for byte, start in enumerate(range(0, len(related), _BYTE_BITS)):
            members = slice(start, start + _BYTE_BITS)
            if related[members].any():
                self._unions_by_byte[byte] = _all_unions(self.images[:, members])

    def __call__(self, sets: Array) -> Array:
        union = np.zeros((len(self.images), sets.shape[1]), np.uint64)
        octets = np.ascontiguousarray(sets, _WORD).view(np.uint8)
        for byte, unions in self._unions_by_byte.items():
            word, byte_in_word = divmod(byte, _BYTES_IN_WORD)
            union |= unions.take(octets[word, byte_in_word::_BYTES_IN_WORD], axis=1)
        return union


def _all_unions(sets: Array) -> Array:
    """For each value of a byte, the union of those of up to eight sets that its bits select."""
    unions = np.zeros((len(sets), 2**_BYTE_BITS), np.uint64)
    for bit, selected in enumerate(sets.T):
        # The values whose highest bit is this one add one set to the unions before them.
        done = 2**bit
        unions[:, done : 2 * done] = unions[:, :done] | selected[:, None]
    return unions


def sort_keys(*groups: Array) -> list[Array]:
    """One integer for each set, ordered like the sets and comparable across the groups."""
    if len(groups[0]) == 1:
        return [group[0] for group in groups]
    joined = np.concatenate(groups, axis=1)
    keys = np.zeros(joined.shape[1], np.int64)
    # The highest word comes first. Ranks stand in for words and keys, so that no key overflows.
    for word in joined[::-1]:
        values, ranks = np.unique(word, return_inverse=True)
        keys = np.unique(keys * len(values) + ranks, return_inverse=True)[1]
    group_ends = np.cumsum([group.shape[1] for group in groups[:-1]], dtype=np.intp)
    return np.split(keys, group_ends)


def ordered(sets: Array) -> Array:
    """The sets in increasing order."""
    if len(sets) == 1:
        return np.sort(sets)
    return sets[:, np.lexsort(sets)]


def positions(sets: Array, among: Array) -> Array:
    """The index of each set in the ordered array `among`, or -1 if it is not there."""
    wanted, known = sort_keys(sets, among)
    nearest = np.minimum(np.searchsorted(known, wanted), len(known) - 1)
    return np.where(known[nearest] == wanted, nearest, -1)
