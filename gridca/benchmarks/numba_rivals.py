"""What a user could write by hand in Numba: parallel over rows, with inner loops that vectorise."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from gridca.support.arrays import Array

_jit: Any = numba.njit
_ONE, _LAST = np.uint64(1), np.uint64(63)


def _greedy_anchors(order: Array, n: int) -> Array:
    anchors, blocked = np.zeros((n, n), np.bool_), np.zeros((n, n), np.bool_)
    for index in order:
        y, x = index // n, index % n
        if not blocked[y, x]:
            anchors[y, x] = True
            for dy in range(-3, 4):
                for dx in range(abs(dy) - 3, 4 - abs(dy)):
                    blocked[(y + dy) % n, (x + dx) % n] = True
    return anchors


def _add_three(a: Any, b: Any, c: Any) -> Any:
    return a ^ b ^ c, a & b | (a ^ b) & c


def _beside(row: Array, x: int) -> Any:
    return row[x + 1] << _ONE | row[x] >> _LAST, row[x + 1] >> _ONE | row[x + 2] << _LAST


greedy_anchors, add_three, beside = _jit(_greedy_anchors), _jit(_add_three), _jit(_beside)


def _by_rows(
    make_row: Callable[[Array, Array, Array, Array], None],
) -> Callable[[Array, int], Array]:
    """Steps that overwrite their input. `make_row` takes the rows south, here and north, and the new one."""
    made = _jit(make_row)

    def step(old: Array, new: Array) -> None:
        for row in numba.prange(len(old)):
            y = np.int64(row)
            made(old[y - 1], old[y], old[(y + 1) % len(old)], new[y])

    stepped = _jit(step, parallel=True)

    def run(old: Array, steps: int) -> Array:
        new = np.empty_like(old)
        for _ in range(steps):
            stepped(old, new)
            old, new = new, old
        return old

    return run


def _life_like(decide: Callable[..., Any]) -> Callable[[Array, int], Array]:
    """With 64 cells a word. `decide` takes the cells, and the four bits of their counts of neighbours."""
    decided = _jit(decide)

    @_by_rows
    def on_words(south: Array, row: Array, north: Array, out: Array) -> None:
        for x in range(len(row) - 2):
            (a, b), (c, d), (west, east) = beside(south, x), beside(north, x), beside(row, x)
            (low0, high0), (low1, high1) = (
                add_three(a, b, south[x + 1]),
                add_three(c, d, north[x + 1]),
            )
            ones, carry = add_three(low0, low1, west ^ east)
            pairs, quads = add_three(high0, high1, west & east)
            more = pairs & carry
            out[x + 1] = decided(row[x + 1], ones, pairs ^ carry, quads ^ more, quads & more)
        out[0], out[-1] = out[-2], out[1]

    def run(state: Array, steps: int) -> Array:
        words = np.pad(
            np.packbits(state, axis=1, bitorder="little").view("<u8"), ((0, 0), (1, 1)), "wrap"
        )
        return np.unpackbits(
            on_words(words, steps)[:, 1:-1].view(np.uint8), axis=1, bitorder="little"
        )

    return run


life = _life_like(lambda alive, ones, twos, fours, eights: twos & ~fours & (ones | alive))
day_and_night = _life_like(
    lambda alive, ones, twos, fours, eights: twos & (ones | fours) | eights | alive & fours & ~ones
)


def _advanced(own: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    successor = np.uint8(own + np.uint8(1)) & np.uint8(15)
    return (
        successor
        if (a == successor) | (b == successor) | (c == successor) | (d == successor)
        else own
    )


advanced = _jit(_advanced)


@_by_rows
def _cyclic(south: Array, row: Array, north: Array, out: Array) -> None:
    for x in range(len(row) - 2):
        out[x + 1] = advanced(row[x + 1], row[x], row[x + 2], south[x + 1], north[x + 1])
    out[0] = advanced(row[0], row[-1], row[1], south[0], north[0])
    out[-1] = advanced(row[-1], row[-2], row[0], south[-1], north[-1])


def cyclic(state: Array, steps: int) -> Array:
    """On bytes."""
    return _cyclic(state.copy(), steps)
