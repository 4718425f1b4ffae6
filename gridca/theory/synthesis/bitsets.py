"""Many bit sets at once. An array has shape (words, sets): bit i of a set is bit i % 64 of word i // 64."""

import numpy as np

from gridca.support.arrays import Array


def pack(members: Array) -> Array:
    """Bit sets from a boolean matrix with one row for each set."""
    count, width = members.shape
    padded = np.zeros((count, max(1, -(-width // 64)) * 64), bool)
    padded[:, :width] = members
    return np.ascontiguousarray(np.packbits(padded, axis=1, bitorder="little").view("<u8").T)


def unpack(sets: Array, width: int) -> Array:
    octets = np.ascontiguousarray(sets.T, "<u8").view(np.uint8)
    return np.unpackbits(octets, axis=1, count=width, bitorder="little").view(bool)


def lowest(sets: Array) -> Array:
    """The smallest member of each set; 64 × words for an empty one."""
    zeros = np.bitwise_count(~sets & (sets - np.uint64(1)))
    result = zeros[0].astype(np.intp)
    for word in range(1, len(sets)):
        result += (result == 64 * word) * zeros[word]
    return result


class Relation:
    """Maps a set to the union of its members' images, a byte at a time."""

    def __init__(self, related: Array) -> None:
        self.images = pack(related)
        self._tables = []
        for start in range(0, len(related), 8):
            if related[start : start + 8].any():
                table = np.zeros((len(self.images), 256), np.uint64)
                for bit, image in enumerate(self.images.T[start : start + 8]):
                    table[:, 1 << bit : 2 << bit] = table[:, : 1 << bit] | image[:, None]
                self._tables.append((start, table))

    def __call__(self, sets: Array) -> Array:
        union = np.zeros((len(self.images), sets.shape[1]), np.uint64)
        octets = np.ascontiguousarray(sets, "<u8").view(np.uint8)
        for start, table in self._tables:
            union |= table.take(octets[start // 64, start % 64 // 8 :: 8], axis=1)
        return union


def sort_keys(*groups: Array) -> list[Array]:
    """One integer for each set, ordered like the sets and comparable across the groups."""
    if len(groups[0]) == 1:
        return [group[0] for group in groups]
    joined = np.concatenate(groups, axis=1)
    keys = np.zeros(joined.shape[1], np.int64)
    for word in joined[::-1]:
        values, ranks = np.unique(word, return_inverse=True)
        keys = np.unique(keys * len(values) + ranks, return_inverse=True)[1]
    return np.split(keys, np.cumsum([group.shape[1] for group in groups[:-1]], dtype=np.intp))


def ordered(sets: Array) -> Array:
    return np.sort(sets) if len(sets) == 1 else sets[:, np.lexsort(sets)]


def positions(sets: Array, among: Array) -> Array:
    """Where each set stands in the ordered array `among`, or -1."""
    keys, known = sort_keys(sets, among)
    found = np.minimum(np.searchsorted(known, keys), len(known) - 1)
    return np.where(known[found] == keys, found, -1)
