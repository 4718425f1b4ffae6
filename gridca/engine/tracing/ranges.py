"""The ranges of traced values, and the integer types that hold them.

A *range* is a pair (low, high) of bounds that include every value at every node.
"""

import functools
import operator
from collections.abc import Callable
from typing import Protocol

import numpy as np

from gridca.engine.tracing.operations import BITWISE, Op
from gridca.support.arrays import DType

Range = tuple[int, int]

# The range of each integer type, from the narrowest to the widest.
_LIMITS: dict[DType, Range] = {
    np.dtype(code): (int(np.iinfo(code).min), int(np.iinfo(code).max))
    for code in ("u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8")
}

# These take their extremes where both operands do.
_EXTREME_AT_CORNERS: dict[Op, Callable[[int, int], int]] = {
    Op.ADD: operator.add,
    Op.SUB: operator.sub,
    Op.MUL: operator.mul,
    Op.MIN: min,
    Op.MAX: max,
}
_SHIFTS = {Op.SHL: operator.lshift, Op.SHR: operator.rshift}


class Bounded(Protocol):
    """Anything that has a range, such as a traced value."""

    low: int
    high: int


@functools.lru_cache(maxsize=4096)
def narrowest(low: int, high: int) -> DType | None:
    """The narrowest type that holds the range, unsigned if possible. None if 64 bits do not."""
    for dtype, (least, greatest) in _LIMITS.items():
        if least <= low and high <= greatest:
            return dtype
    return None


def limits(dtype: DType) -> Range:
    """The range of an integer or boolean type."""
    return (0, 1) if dtype.kind == "b" else _LIMITS[dtype]


def result_range(op: Op, a: Bounded, b: Bounded) -> Range:
    """The range of an operation on two operands, other than a comparison."""
    if op in _EXTREME_AT_CORNERS:
        return _range_at_corners(_EXTREME_AT_CORNERS[op], a, b.low, b.high)
    if op in BITWISE:
        return _bitwise_range(op, a, b)
    if op in _SHIFTS:
        if b.low < 0:  # a negative count acts like one of 64 or more, as in NumPy
            return _range_at_corners(_SHIFTS[op], a, 0, 64)
        return _range_at_corners(_SHIFTS[op], a, min(b.low, 64), min(b.high, 64))
    if op is Op.MOD:  # a remainder has the sign of the divisor, and is nearer to zero
        return min(b.low + 1, 0), max(b.high - 1, 0)
    assert op is Op.DIV, f"{op} has no rule for its range"
    return _quotient_range(a, b)


def _range_at_corners(
    function: Callable[[int, int], int], a: Bounded, b_low: int, b_high: int
) -> Range:
    corners = (
        function(a.low, b_low),
        function(a.low, b_high),
        function(a.high, b_low),
        function(a.high, b_high),
    )
    return min(corners), max(corners)


def _bitwise_range(op: Op, a: Bounded, b: Bounded) -> Range:
    if op is Op.AND and (a.low >= 0 or b.low >= 0):
        # An operand that is not negative is a mask, which the result cannot exceed.
        return 0, min(operand.high for operand in (a, b) if operand.low >= 0)
    # The result has no more bits than the longer operand. A negative x has those of ~x and a sign.
    bound = 1 << max(a.high, b.high, ~a.low, ~b.low).bit_length()
    may_be_negative = a.low < 0 or b.low < 0
    return (-bound if may_be_negative else 0), bound - 1


def _quotient_range(a: Bounded, b: Bounded) -> Range:
    if b.low > 0:
        return _range_at_corners(operator.floordiv, a, b.low, b.high)
    # Whatever the divisor, the quotient is no farther from zero than the dividend.
    bound = max(a.high, -a.low)
    may_be_negative = a.low < 0 or b.low < 0
    return (-bound if may_be_negative else 0), bound
