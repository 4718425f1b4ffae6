"""What a rule may use besides Python's operators. Users reach these as `gridca.ops`."""

import functools
import weakref
import zlib
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gridca.engine.tracing.draws import in_loop
from gridca.engine.tracing.nodes import Node, looping, shifted
from gridca.engine.tracing.operations import LookupTable, Loop, Op
from gridca.engine.tracing.ranges import narrowest
from gridca.engine.tracing.values import Operand, Value, binary, lift, truth, where as where
from gridca.support.arrays import Array, plain_array
from gridca.support.errors import TraceError

_MAX_UNROLLED = 64  # the most offsets that `any_neighbour` writes out one by one
_MAX_TURNS = (1 << 31) - 1  # of one loop

# The copies of lookup tables that some trace still holds, by their type, length and checksum.
_copies: weakref.WeakValueDictionary[Hashable, Array] = weakref.WeakValueDictionary()


def _fold(op: Op, arguments: Sequence[Any]) -> Value:
    """The operation applied from left to right over the arguments, or over the only one's items."""
    is_one_iterable = len(arguments) == 1 and not isinstance(arguments[0], Value | int)
    operands = arguments[0] if is_one_iterable else arguments
    return functools.reduce(functools.partial(binary, op), map(lift, operands))


def minimum(*values: Operand | Iterable[Operand]) -> Value:
    """The smallest of several values, or of one iterable.

    Example:
        >>> import gridca
        >>> cycle = gridca.Torus((4,), backend="numpy")
        >>> cycle["a"] = [5, 7, 9, 2]
        >>> cycle.step(lambda node: {"a": gridca.ops.minimum(node.a, node.a[1])})
        >>> cycle["a"].tolist()
        [5, 7, 2, 2]
    """
    return _fold(Op.MIN, values)


def maximum(*values: Operand | Iterable[Operand]) -> Value:
    """The largest of several values, or of one iterable.

    Example:
        >>> import gridca
        >>> cycle = gridca.Torus((4,), backend="numpy")
        >>> cycle["a"] = [5, 7, 9, 2]
        >>> cycle.step(lambda node: {"a": gridca.ops.maximum(node.a[dx] for dx in (-1, 0, 1))})
        >>> cycle["a"].tolist()
        [7, 9, 9, 9]
    """
    return _fold(Op.MAX, values)


def popcount(value: Operand) -> Value:
    """The number of ones in the value as a 64-bit word.

    Example:
        >>> import gridca
        >>> cycle = gridca.Torus((4,), backend="numpy")
        >>> cycle["a"] = [0, 4, 7, -1]
        >>> cycle.step(lambda node: {"a": gridca.ops.popcount(node.a)})
        >>> cycle["a"].tolist()
        [0, 1, 3, 64]
    """
    word = lift(value)
    most_ones = 64 if word.low < 0 else word.high.bit_length()
    return Value(Op.POPCOUNT, (word,), 0, most_ones)


def lowest_bit(value: Operand) -> Value:
    """The position of the lowest one, or 64 for zero.

    Example:
        >>> import gridca
        >>> cycle = gridca.Torus((4,), backend="numpy")
        >>> cycle["a"] = [1, 6, 8, 0]
        >>> cycle.step(lambda node: {"a": gridca.ops.lowest_bit(node.a)})
        >>> cycle["a"].tolist()
        [0, 1, 3, 64]
    """
    word = lift(value) + 0  # this makes an integer of a condition
    # Subtracting 1 sets the zeros below the lowest one, and no other bit that was clear.
    below_lowest_one = (word - 1) & (word ^ -1)
    return popcount(below_lowest_one)


def _frozen_copy(entries: Array) -> Array:
    """A copy of a lookup table that nobody can change.

    Equal lookup tables share one copy, so a kernel that reads one twice is given it only once.
    """
    entries = np.ascontiguousarray(entries)
    key = (entries.dtype, len(entries), zlib.crc32(entries.data))
    copy = _copies.get(key)
    if copy is None or not np.array_equal(copy, entries):
        copy = entries.copy()
        copy.flags.writeable = False
        _copies[key] = copy
    return copy


def _clamped(index: Value, last: int) -> Value:
    """The index, moved into the range from 0 to `last` if it can be outside it."""
    if index.low < 0:
        index = maximum(index, 0)
    if index.high > last:
        index = minimum(index, last)
    return index


def lookup(table: ArrayLike, index: Operand) -> Value:
    """`table[index]` for a list of integers, as that list is at this call.

    An index past either end reads that end.

    Example:
        >>> import gridca
        >>> cycle = gridca.Torus((4,), backend="numpy")
        >>> cycle["a"] = [2, 0, 1, 99]
        >>> cycle.step(lambda node: {"a": gridca.ops.lookup([10, 20, 30], node.a)})
        >>> cycle["a"].tolist()
        [30, 10, 20, 30]
    """
    entries = plain_array(table, "the table of ops.lookup")
    if entries.ndim != 1 or not entries.size or entries.dtype.kind not in "biu":
        raise TraceError("ops.lookup needs a flat, non-empty table of integers")
    place = _clamped(lift(index), len(entries) - 1)
    is_condition = entries.dtype.kind == "b"

    # A few booleans are the bits of one word. A shift can be vectorised, where a load would not be.
    if is_condition and len(entries) <= 64:
        word = sum(1 << int(position) for position in np.flatnonzero(entries))
        return ((word >> place) & 1) != 0

    low = int(entries.min())
    high = int(entries.max())
    if is_condition:
        stored = entries.view(np.uint8)
    else:
        stored = entries.astype(narrowest(low, high), copy=False)
    return Value(Op.LOOKUP, (place,), low, high, LookupTable(_frozen_copy(stored)), is_condition)


def _loop(count: int, test: Callable[[Value], Operand], when: Operand) -> Value:
    """The result of `first`. The test is traced once, on a value that stands for every turn."""
    turn = Value(Op.TURN, (), 0, count - 1)
    with in_loop(turn):
        passes = truth(test(turn))
    return Value(Op.FIRST, (truth(when), passes), 0, count, Loop(turn, count))


def first(count: int, test: Callable[[Value], Operand], when: Operand = True) -> Value:
    """The smallest i below `count` that passes `test(i)`, or `count` if none does.

    A node at which `when` does not hold skips the loop, and gets `count`.

    Example:
        >>> import gridca
        >>> cycle = gridca.Torus((4,), backend="numpy")
        >>> cycle["a"] = [0, 9, 10, 500]
        >>> cycle.step(lambda node: {"a": gridca.ops.first(8, lambda i: i * i >= node.a)})
        >>> cycle["a"].tolist()
        [0, 3, 4, 8]
    """
    if not isinstance(count, int | np.integer) or not 0 < count <= _MAX_TURNS:
        raise TraceError("ops.first needs a positive constant count")
    return _loop(int(count), test, when)


def any_neighbour(
    node: Node,
    offsets: Sequence[int | Sequence[int]],
    test: Callable[[Node], Operand],
    when: Operand = True,
) -> Value:
    """Whether `when` holds, and `test(neighbour)` does at one of the offsets.

    Many offsets become a loop.

    Example:
        >>> import gridca
        >>> cycle = gridca.Torus((5,), backend="numpy")
        >>> cycle["a"] = [1, 1, 2, 3, 4]
        >>> def clashes(node):
        ...     return gridca.ops.any_neighbour(node, [-1, 1], lambda other: other.a == node.a)
        >>> cycle.count(clashes)
        2
    """
    if len(offsets) > _MAX_UNROLLED:
        return any_in_turn(node, offsets, test, when)
    passes = [truth(test(shifted(node, offset))) for offset in offsets]
    return maximum(False, *passes) & truth(when)


def any_in_turn(
    node: Node,
    offsets: Sequence[int | Sequence[int]],
    test: Callable[[Node], Operand],
    when: Operand = True,
) -> Value:
    """The result of `any_neighbour`, as a loop however few the offsets. It suits a costly test."""
    first_passing = _loop(len(offsets), lambda turn: test(looping(node, offsets, turn)), when)
    return first_passing < len(offsets)
