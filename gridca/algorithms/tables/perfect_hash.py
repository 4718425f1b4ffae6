"""A hash without collisions for the tiles of a table, by the method of *hash and displace*.

A *key* is a tile, as one or more 64-bit words. Each word is multiplied by a random odd factor, and
the products are added modulo 2^64. The top bits of that sum are the key's *bucket*, and the next
bits are its *home*. Each bucket has a *displacement*, and a key's *slot* is its home XOR that. The
displacements are chosen so that no two keys have the same slot.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from gridca.engine import Value
from gridca.engine.tracing import ops
from gridca.support.arrays import Array
from gridca.support.integers import low_bits

_Words = TypeVar("_Words", Array, Value)

_WORD_BITS = 64
_LEAST_SLOT_BITS = 4
_MAX_ATTEMPTS = 200  # each with new factors
_ATTEMPTS_PER_SIZE = 20  # after so many have failed, the number of slots doubles
_MAX_DRAWS = 200  # of a displacement for one bucket, in one attempt
_FREE = -1  # the owner of a slot that no key has taken


def _fold(word: _Words, word_count: int) -> _Words:
    """The word with its high half mixed into its low half, if a key has several words.

    Without this, two keys that differ in just the top bits of two words would always collide.
    """
    return word if word_count == 1 else word ^ (word >> 32)


@dataclass(frozen=True, eq=False)
class PerfectHash:
    """A hash with 2^bits slots and as many buckets, in which each key has a slot of its own."""

    factors: Array  # one for each word of a key
    bits: int
    displacements: Array  # one for each bucket
    owners: Array  # the number of the key in each slot; a spare slot has key 0, which is elsewhere

    def slot_of(self, words: Sequence[Value]) -> Value:
        """The slot of a key, within a rule. Words that are no key also get some slot."""
        products = (
            _fold(word, len(words)) * int(factor)
            for word, factor in zip(words, self.factors, strict=True)
        )
        total = sum(products) & low_bits(_WORD_BITS)
        assert isinstance(total, Value), "a key has at least one word"
        bucket = total >> (_WORD_BITS - self.bits)
        displacement = ops.lookup(self.displacements, bucket)
        bucket_and_home = total >> (_WORD_BITS - 2 * self.bits)
        return (bucket_and_home ^ displacement) & low_bits(self.bits)


class _Placement(NamedTuple):
    """The arrays of a `PerfectHash` that depend on where its keys have landed."""

    displacements: Array
    owners: Array


def _place_keys(
    buckets: Array, homes: Array, slot_count: int, random: np.random.Generator
) -> _Placement | None:
    """A slot of its own for each key with these buckets and homes, or None if none was found."""
    # This function uses sets, as a plain np.unique would import numpy.ma, which takes longer than
    # all the rest.
    distinct_pairs = set((buckets * slot_count + homes).tolist())
    if len(distinct_pairs) < len(buckets):
        return None  # no displacement can part two keys with the same bucket and home

    displacements = np.zeros(slot_count, np.uint32)
    owners = np.full(slot_count, _FREE)

    def draw_displacements(keys: Array) -> Array:
        """The keys that still wait, once their buckets have tried new displacements."""
        key_buckets = buckets[keys]
        displacements[key_buckets] = random.integers(slot_count, size=len(keys))
        slots = homes[keys] ^ displacements[key_buckets]
        _, which_slot, claims = np.unique(slots, return_inverse=True, return_counts=True)
        collides = (owners[slots] != _FREE) | (claims[which_slot] > 1)
        # A bucket takes its slots only if none of its keys collides.
        has_failed = np.zeros(slot_count, bool)
        has_failed[key_buckets[collides]] = True
        waits = has_failed[key_buckets]
        owners[slots[~waits]] = keys[~waits]
        return keys[waits]

    # The fullest buckets go first, while most slots are free.
    bucket_sizes = np.bincount(buckets, minlength=slot_count)[buckets]  # for each key
    for size in sorted(set(bucket_sizes.tolist()), reverse=True):
        waiting = np.flatnonzero(bucket_sizes == size)
        for _ in range(_MAX_DRAWS):
            waiting = draw_displacements(waiting)
            if len(waiting) == 0:
                break
        if len(waiting) > 0:
            return None
    return _Placement(displacements, np.where(owners == _FREE, 0, owners))


def build(keys: Array) -> PerfectHash:
    """A perfect hash for distinct keys, which are given as an array [word, key].

    The same keys always give the same hash.
    """
    word_count = len(keys)
    key_count = keys.shape[1]
    random = np.random.default_rng(0)
    # There are more than one and a half slots for each key.
    least_bits = max(_LEAST_SLOT_BITS, (key_count * 3 // 2).bit_length())
    for attempt in range(_MAX_ATTEMPTS):
        bits = least_bits + attempt // _ATTEMPTS_PER_SIZE
        halves = random.integers(1 << (_WORD_BITS - 1), size=word_count, dtype=np.uint64)
        factors = np.uint64(2) * halves + np.uint64(1)

        # This is `PerfectHash.slot_of` for all keys at once, as far as their buckets and homes.
        totals = (_fold(keys, word_count) * factors[:, None]).sum(axis=0)
        buckets_and_homes = (totals >> np.uint64(_WORD_BITS - 2 * bits)).astype(np.int64)
        buckets = buckets_and_homes >> bits
        homes = buckets_and_homes & low_bits(bits)

        placement = _place_keys(buckets, homes, 1 << bits, random)
        if placement is not None:
            return PerfectHash(factors, bits, placement.displacements, placement.owners)
    raise AssertionError("the keys are not distinct")
