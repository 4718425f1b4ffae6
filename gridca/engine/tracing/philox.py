"""Philox4x32-10, the counter-based generator of Salmon, Moraes, Dror and Shaw (SC 2011).

It is written in the operations of a rule, so every backend gives the same bits.
"""

from collections.abc import Sequence

from gridca.engine.tracing.values import Value

WORD = (1 << 32) - 1
_FACTORS = 0xD2511F53, 0xCD9E8D57
_KEY_STEPS = 0x9E3779B9, 0xBB67AE85


def philox(counter: Sequence[Value], key: Sequence[Value]) -> list[Value]:
    """Four random words of 32 bits, from a counter of four such words and a key of two."""
    a, b, c, d = counter
    for _ in range(10):
        first, second = a * _FACTORS[0], c * _FACTORS[1]
        a, b, c, d = (
            second >> 32 ^ b ^ key[0],
            second & WORD,
            first >> 32 ^ d ^ key[1],
            first & WORD,
        )
        key = [word + step & WORD for word, step in zip(key, _KEY_STEPS, strict=True)]
    return [a, b, c, d]
