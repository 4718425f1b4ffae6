"""A collision-free hash for the tiles of a table: hash and displace.

One multiplication gives a bucket and a slot. Each bucket has a shift, XORed into its keys' slots, that
keeps them clear of all other keys.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gridca.support.arrays import Array


@dataclass(frozen=True, eq=False)
class PerfectHash:
    factors: Array  # one for each word of a key
    bits: int  # there are 2^bits slots and as many buckets
    shifts: Array
    owners: Array  # the key in each slot; a spare slot repeats key 0, which hashes elsewhere

    @property
    def bucket_shift(self) -> int:
        return 64 - self.bits

    @property
    def slot_shift(self) -> int:
        return 64 - 2 * self.bits


def fold(word: Any, words: int) -> Any:
    """Without this, two keys that differ in just the top bits of two words would always collide."""
    return word if words == 1 else word ^ word >> 32


def _place(
    buckets: Array, homes: Array, size: int, random: np.random.Generator
) -> tuple[Array, Array] | None:
    # Sets, as a plain np.unique would import numpy.ma, which takes longer than the rest of this.
    if len(set((buckets * size + homes).tolist())) < len(buckets):
        return None
    shifts, owners = np.zeros(size, np.uint32), np.full(size, -1)
    crowding = np.bincount(buckets, minlength=size)[buckets]
    for crowd in sorted(
        set(crowding.tolist()), reverse=True
    ):  # full buckets first, while there is room
        waiting = np.flatnonzero(crowding == crowd)
        for _ in range(200):
            shifts[buckets[waiting]] = random.integers(size, size=len(waiting))
            slots = homes[waiting] ^ shifts[buckets[waiting]]
            _, which, claims = np.unique(slots, return_inverse=True, return_counts=True)
            clashing = np.zeros(size, bool)
            clashing[buckets[waiting[(owners[slots] >= 0) | (claims[which] > 1)]]] = True
            unlucky = clashing[buckets[waiting]]
            owners[slots[~unlucky]] = waiting[~unlucky]
            if not len(waiting := waiting[unlucky]):
                break
        else:
            return None
    return shifts, np.maximum(owners, 0)


def build(keys: Array) -> PerfectHash:
    """Hash distinct keys, given as an array of shape (words, keys)."""
    random = np.random.default_rng(0)
    for attempt in range(200):
        bits = max(4, (keys.shape[1] * 3 // 2).bit_length()) + attempt // 20
        factors = random.integers(1 << 63, size=len(keys), dtype=np.uint64) * np.uint64(
            2
        ) + np.uint64(1)
        hashes = (fold(keys, len(keys)) * factors[:, None]).sum(axis=0)
        top = (hashes >> np.uint64(64 - 2 * bits)).astype(np.int64)
        if (placed := _place(top >> bits, top & (1 << bits) - 1, 1 << bits, random)) is not None:
            return PerfectHash(factors, bits, *placed)
    raise AssertionError("the keys are not distinct")
