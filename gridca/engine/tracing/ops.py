"""What a rule may use besides Python's operators."""

import functools
import weakref
import zlib
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gridca.engine.tracing.draws import in_loop
from gridca.engine.tracing.stencils import Node, looping, shifted
from gridca.engine.tracing.values import (
    Operand,
    Value,
    binary,
    lift,
    narrowest,
    truth,
    where as where,
)
from gridca.support.arrays import Array, plain_array
from gridca.support.errors import TraceError

_UNROLLED = 64
_tables: weakref.WeakValueDictionary[object, Array] = (
    weakref.WeakValueDictionary()
)  # those that traces hold


def _fold(op: str, values: Sequence[Any]) -> Value:
    items = values[0] if len(values) == 1 and not isinstance(values[0], Value | int) else values
    return functools.reduce(functools.partial(binary, op), map(lift, items))


def minimum(*values: Operand | Iterable[Operand]) -> Value:
    """The smallest of several values, or of one iterable."""
    return _fold("min", values)


def maximum(*values: Operand | Iterable[Operand]) -> Value:
    """The largest of several values, or of one iterable."""
    return _fold("max", values)


def popcount(value: Operand) -> Value:
    """The number of ones in the value as a 64-bit word."""
    word = lift(value)
    return Value("popcount", (word,), 0, 64 if word.low < 0 else word.high.bit_length())


def lowest_bit(value: Operand) -> Value:
    """The position of the lowest one, or 64 for zero."""
    word = lift(value) + 0
    return popcount((word - 1) & (word ^ -1))


def _own_copy(entries: Array) -> Array:
    """A copy that nobody can change. Equal tables share one, so a kernel that reads a table twice is given it once."""
    entries = np.ascontiguousarray(entries)
    key = entries.dtype, len(entries), zlib.crc32(entries.data)
    copy = _tables.get(key)
    if copy is None or not np.array_equal(copy, entries):
        copy = entries.copy()
        copy.flags.writeable = False
        _tables[key] = copy
    return copy


def lookup(table: ArrayLike, index: Operand) -> Value:
    """`table[index]` for a list of integers, as it is at this call. An index past either end reads that end."""
    entries = plain_array(table, "the table of ops.lookup")
    if entries.ndim != 1 or not entries.size or entries.dtype.kind not in "biu":
        raise TraceError("ops.lookup needs a flat, non-empty table of integers")
    at = lift(index)
    at = at if at.low >= 0 else maximum(at, 0)
    at = at if at.high < len(entries) else minimum(at, len(entries) - 1)
    low, high, condition = int(entries.min()), int(entries.max()), entries.dtype.kind == "b"
    if condition and len(entries) <= 64:  # a shift vectorises, where a load would not
        return (sum(1 << int(i) for i in np.flatnonzero(entries)) >> at) & 1 != 0
    stored = (
        entries.view(np.uint8) if condition else entries.astype(narrowest(low, high), copy=False)
    )
    return Value("lookup", (at,), low, high, _own_copy(stored), condition)


def _loop(count: int, test: Callable[[Value], Operand], when: Operand) -> Value:
    turn = Value("turn", (), 0, count - 1)
    with in_loop(turn):
        passes = truth(test(turn))
    return Value("first", (truth(when), passes), 0, count, (turn, count))


def first(count: int, test: Callable[[Value], Operand], when: Operand = True) -> Value:
    """The smallest i below `count` that passes `test(i)`, or `count`. Nodes outside `when` skip the loop."""
    if not isinstance(count, int | np.integer) or not 0 < count < 1 << 31:
        raise TraceError("ops.first needs a positive constant count")
    return _loop(int(count), test, when)


def any_neighbour(
    node: Node,
    offsets: Sequence[int | Sequence[int]],
    test: Callable[[Node], Operand],
    when: Operand = True,
) -> Value:
    """Whether `when` holds, and `test(neighbour)` at one of the offsets. Many offsets become a loop."""
    if len(offsets) > _UNROLLED:
        return any_in_turn(node, offsets, test, when)
    tests = (truth(test(shifted(node, offset))) for offset in offsets)
    return maximum(False, *tests) & truth(when)


def any_in_turn(
    node: Node,
    offsets: Sequence[int | Sequence[int]],
    test: Callable[[Node], Operand],
    when: Operand = True,
) -> Value:
    """`any_neighbour` as a loop however few the offsets, which suits a costly test."""
    return _loop(len(offsets), lambda turn: test(looping(node, offsets, turn)), when) < len(offsets)
