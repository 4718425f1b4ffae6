"""What a user could write by hand in Numba, for gridca to be timed against.

The cellular automata are parallel over rows, and have inner loops that can be vectorised. Those
with two states pack 64 nodes into a word, with the westmost in the lowest bit. They count the live
neighbours of all 64 at once, with one word for each binary digit of the counts.
"""

from collections.abc import Callable
from typing import TypeVar

import numba
import numpy as np

from gridca.support.arrays import Array

Function = TypeVar("Function", bound=Callable[..., object])
Word = np.uint64
# Takes a state and a number of steps, and returns the state after them.
Automaton = Callable[[Array, int], Array]

# Shifts have the type of a word, because Numba would give a mixed expression a signed type.
_ONE = np.uint64(1)
_TOP_BIT = np.uint64(63)


def _compiled(function: Function) -> Function:
    """The function as Numba compiles it, with its type kept for mypy."""
    return numba.njit(function)


@_compiled
def greedy_anchors(order: Array, n: int) -> Array:
    """Anchors for k = 3 on an n × n torus, from visiting the nodes' flat indices in this order."""
    anchors = np.zeros((n, n), np.bool_)
    is_near_anchor = np.zeros((n, n), np.bool_)
    for index in order:
        y = index // n
        x = index % n
        if not is_near_anchor[y, x]:
            anchors[y, x] = True
            for dy in range(-3, 4):
                reach = 3 - abs(dy)
                for dx in range(-reach, reach + 1):
                    is_near_anchor[(y + dy) % n, (x + dx) % n] = True
    return anchors


def _row_by_row(make_row: Callable[[Array, Array, Array, Array], None]) -> Automaton:
    """An automaton that overwrites its input, from a function that makes one row of a step.

    `make_row` takes the old rows to the south, here and to the north, and the new row to fill.
    """
    compiled_row = _compiled(make_row)

    def step(old: Array, new: Array) -> None:
        for row in numba.prange(len(old)):
            y = np.int64(row)  # `row` is unsigned, and y - 1 must be able to reach -1
            compiled_row(old[y - 1], old[y], old[(y + 1) % len(old)], new[y])

    parallel_step = numba.njit(step, parallel=True)

    def run(old: Array, steps: int) -> Array:
        new = np.empty_like(old)
        for _ in range(steps):
            parallel_step(old, new)
            old, new = new, old
        return old

    return run


@_compiled
def _add_three(first: Word, second: Word, third: Word) -> tuple[Word, Word]:
    """The low and the high digit of the sum of three bits, at each of the 64 places."""
    differ = first ^ second
    return differ ^ third, (first & second) | (differ & third)


@_compiled
def _west_and_east(row: Array, x: int) -> tuple[Word, Word]:
    """The words that hold the west and the east neighbour of each node in `row[x + 1]`."""
    west = (row[x + 1] << _ONE) | (row[x] >> _TOP_BIT)
    east = (row[x + 1] >> _ONE) | (row[x + 2] << _TOP_BIT)
    return west, east


def _life_like(next_state: Callable[[Word, Word, Word, Word, Word], Word]) -> Automaton:
    """An automaton with two states, for widths that are multiples of 64.

    `next_state` takes a word of nodes, and the four digits of their counts of live neighbours.
    """
    compiled_next_state = _compiled(next_state)

    # A row has one more word at each end, which repeats the word at its other end.
    @_row_by_row
    def run_on_words(south: Array, row: Array, north: Array, new_row: Array) -> None:
        for x in range(len(row) - 2):
            south_west, south_east = _west_and_east(south, x)
            north_west, north_east = _west_and_east(north, x)
            west, east = _west_and_east(row, x)

            # Add up each row's neighbours, and then the three rows digit by digit.
            south_ones, south_twos = _add_three(south_west, south_east, south[x + 1])
            north_ones, north_twos = _add_three(north_west, north_east, north[x + 1])
            ones, carry_to_twos = _add_three(south_ones, north_ones, west ^ east)
            twos_so_far, fours_so_far = _add_three(south_twos, north_twos, west & east)
            twos = twos_so_far ^ carry_to_twos
            carry_to_fours = twos_so_far & carry_to_twos
            fours = fours_so_far ^ carry_to_fours
            eights = fours_so_far & carry_to_fours
            new_row[x + 1] = compiled_next_state(row[x + 1], ones, twos, fours, eights)
        new_row[0] = new_row[-2]
        new_row[-1] = new_row[1]

    def run(state: Array, steps: int) -> Array:
        words = np.packbits(state, axis=1, bitorder="little").view("<u8")
        words = np.pad(words, ((0, 0), (1, 1)), "wrap")
        words = run_on_words(words, steps)[:, 1:-1]
        return np.unpackbits(words.view(np.uint8), axis=1, bitorder="little")

    return run


def _next_in_life(alive: Word, ones: Word, twos: Word, fours: Word, eights: Word) -> Word:
    """Alive with 3 live neighbours, and unchanged with 2."""
    two_or_three = twos & ~fours
    return two_or_three & (ones | alive)


def _next_in_day_and_night(alive: Word, ones: Word, twos: Word, fours: Word, eights: Word) -> Word:
    """Alive with 3, 6, 7 or 8 live neighbours, and unchanged with 4."""
    three_six_or_seven = twos & (ones | fours)
    four_or_six = fours & ~ones
    return three_six_or_seven | eights | (alive & four_or_six)


life = _life_like(_next_in_life)
day_and_night = _life_like(_next_in_day_and_night)


@_compiled
def _next_in_cycle(
    own: np.uint8, west: np.uint8, east: np.uint8, south: np.uint8, north: np.uint8
) -> np.uint8:
    """The successor of `own` among 16 states if some neighbour has it, and otherwise `own`."""
    successor = np.uint8(own + np.uint8(1)) & np.uint8(15)
    # `|` has no branches, unlike `or`.
    in_row = (west == successor) | (east == successor)
    in_column = (south == successor) | (north == successor)
    return successor if in_row | in_column else own


@_row_by_row
def _cyclic_in_place(south: Array, row: Array, north: Array, new_row: Array) -> None:
    for x in range(len(row) - 2):
        new_row[x + 1] = _next_in_cycle(row[x + 1], row[x], row[x + 2], south[x + 1], north[x + 1])
    # The two ends wrap around, and are kept out of the loop so that it stays simple.
    new_row[0] = _next_in_cycle(row[0], row[-1], row[1], south[0], north[0])
    new_row[-1] = _next_in_cycle(row[-1], row[-2], row[0], south[-1], north[-1])


def cyclic(state: Array, steps: int) -> Array:
    """The state after so many steps of the cyclic automaton, with a byte for each node."""
    return _cyclic_in_place(state.copy(), steps)
