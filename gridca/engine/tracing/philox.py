"""Philox4x32-10, the counter-based generator of Salmon, Moraes, Dror and Shaw (SC 2011).

It is written in the operations of a rule, so every backend gives the same bits.
"""

from collections.abc import Sequence

from gridca.engine.tracing.values import Value
from gridca.support.integers import low_bits

WORD_MASK = low_bits(32)

# The generator's published constants.
_ROUNDS = 10
_MULTIPLIERS = (0xD2511F53, 0xCD9E8D57)
_KEY_INCREMENTS = (0x9E3779B9, 0xBB67AE85)


def philox(counter: Sequence[Value], key: Sequence[Value]) -> list[Value]:
    """Four random words of 32 bits, from a counter of four such words and a key of two."""
    words = list(counter)
    for _ in range(_ROUNDS):
        first_product = words[0] * _MULTIPLIERS[0]
        second_product = words[2] * _MULTIPLIERS[1]
        words = [
            (second_product >> 32) ^ words[1] ^ key[0],
            second_product & WORD_MASK,
            (first_product >> 32) ^ words[3] ^ key[1],
            first_product & WORD_MASK,
        ]
        key = [
            (word + increment) & WORD_MASK
            for word, increment in zip(key, _KEY_INCREMENTS, strict=True)
        ]
    return words
