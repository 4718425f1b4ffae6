"""The values that a rule computes while it is traced.

A `Value` stands for one integer at each node. Python's operators on values compute nothing, but
build a graph in which each value is an operation on earlier ones.

Each value knows its range, and is held in the narrowest type that fits it. So arithmetic is exact
on every backend, whatever the fields' types, until a result leaves 64 bits and wraps.
"""

import functools
import itertools
import operator
from collections.abc import Callable, Sequence
from typing import Any, NoReturn, TypeVar

import numpy as np

from gridca.engine.tracing.operations import (
    BITWISE,
    COMPARISONS,
    RING,
    Detail,
    Op,
    OperandType,
    Parameter,
)
from gridca.engine.tracing.ranges import limits, narrowest, result_range
from gridca.support.arrays import DType
from gridca.support.errors import TraceError
from gridca.support.integers import low_bits

_SomeDetail = TypeVar("_SomeDetail", bound=Detail)

_INT32 = np.dtype(np.int32)
_INT64 = np.dtype(np.int64)
_UINT64 = np.dtype(np.uint64)
_TYPE_MASKS = {low_bits(bits) for bits in (8, 16, 32, 64)}  # all ones, in each unsigned type

_COMMUTATIVE = {Op.ADD, Op.MUL, Op.AND, Op.OR, Op.XOR}
_NEED_OPERAND_TYPE = {Op.DIV, Op.MOD, Op.MIN, Op.MAX}
_ON_CONDITIONS = {Op.MIN: Op.AND, Op.MAX: Op.OR}  # what these become for two conditions
_COMPARE = {Op.LT: operator.lt, Op.LE: operator.le, Op.EQ: operator.eq, Op.NE: operator.ne}
# The right operand with which an operation returns its left one.
_IDENTITIES = {
    Op.ADD: 0,
    Op.SUB: 0,
    Op.OR: 0,
    Op.XOR: 0,
    Op.SHL: 0,
    Op.SHR: 0,
    Op.MUL: 1,
    Op.DIV: 1,
}

_serials = itertools.count()


def _refusal(reason: str) -> Callable[..., NoReturn]:
    """A special method that only says why a node's value cannot be used in that way."""

    def refuse(*_: object, **__: object) -> NoReturn:
        raise TraceError(reason)

    return refuse


def _method(op: Op) -> Callable[["Value", "Operand"], "Value"]:
    """The special method that applies `op` with the value as its left operand."""
    return lambda self, other: binary(op, self, other)


def _swapped_method(op: Op) -> Callable[["Value", "Operand"], "Value"]:
    """The special method that applies `op` with the value as its right operand."""
    return lambda self, other: binary(op, other, self)


class Value:
    """An integer or a condition, one at each node.

    Combine values with Python's operators and `gridca.ops`. A *condition* is a value that came from
    a comparison or a boolean, so that `~` means "not".
    """

    def __init__(
        self,
        op: Op,
        args: tuple["Value", ...],
        low: int,
        high: int,
        detail: Detail | None = None,
        condition: bool = False,
    ) -> None:
        dtype = narrowest(low, high)
        if dtype is None:  # the value wraps, and so it can be anything in its 64-bit type
            unsigned = low >= 0 or any(arg.high >= 1 << 63 for arg in args)
            dtype = _UINT64 if unsigned else _INT64
            low, high = limits(dtype)
        self.op = op
        self.args = args
        self.low: int = low
        self.high: int = high
        self.detail = detail
        self.condition = condition
        self.dtype: DType = dtype
        # Values are numbered as they are made, so each comes after its operands. The number also
        # stands for the value in sets and dicts, because `==` on values builds a comparison.
        self.serial = next(_serials)

    def detail_as(self, kind: type[_SomeDetail]) -> _SomeDetail:
        """The detail, which the caller knows from the operation to be of this class."""
        assert isinstance(self.detail, kind), f"{self.op} has no {kind.__name__}"
        return self.detail

    __add__ = _method(Op.ADD)
    __sub__ = _method(Op.SUB)
    __mul__ = _method(Op.MUL)
    __floordiv__ = _method(Op.DIV)
    __mod__ = _method(Op.MOD)
    __and__ = _method(Op.AND)
    __or__ = _method(Op.OR)
    __xor__ = _method(Op.XOR)
    __lshift__ = _method(Op.SHL)
    __rshift__ = _method(Op.SHR)

    __radd__ = _swapped_method(Op.ADD)
    __rsub__ = _swapped_method(Op.SUB)
    __rmul__ = _swapped_method(Op.MUL)
    __rfloordiv__ = _swapped_method(Op.DIV)
    __rmod__ = _swapped_method(Op.MOD)
    __rand__ = _swapped_method(Op.AND)
    __ror__ = _swapped_method(Op.OR)
    __rxor__ = _swapped_method(Op.XOR)
    __rlshift__ = _swapped_method(Op.SHL)
    __rrshift__ = _swapped_method(Op.SHR)

    __lt__ = _method(Op.LT)
    __le__ = _method(Op.LE)
    __gt__ = _swapped_method(Op.LT)
    __ge__ = _swapped_method(Op.LE)
    __eq__ = _method(Op.EQ)  # type: ignore[assignment]
    __ne__ = _method(Op.NE)  # type: ignore[assignment]

    def __neg__(self) -> "Value":
        return binary(Op.SUB, 0, self)

    def __pos__(self) -> "Value":
        return self

    def __invert__(self) -> "Value":
        return binary(Op.XOR, self, True) if self.condition else binary(Op.SUB, -1, self)

    def __abs__(self) -> "Value":
        return self if self.low >= 0 else binary(Op.MAX, self, -self)

    def __divmod__(self, other: "Operand") -> tuple["Value", "Value"]:
        return self // other, self % other

    def __pow__(self, exponent: int) -> "Value":
        if not isinstance(exponent, int) or not 0 <= exponent <= 64:
            raise TraceError("an exponent must be a constant from 0 to 64")
        power = lift(1)
        for _ in range(exponent):
            power = power * self
        return power

    def __rpow__(self, base: int) -> "Value":
        if base != 2:
            raise TraceError(
                "only 2 can be raised to a node's value; use ops.lookup for other powers"
            )
        return 1 << self

    __bool__ = _refusal(
        "Python's if, while, and, or, not, in, min and max need one answer, but a node's value "
        "differs from node to node; use & | ~ on conditions, and ops.where, ops.minimum and "
        "ops.maximum"
    )
    __index__ = __int__ = __hash__ = __len__ = _refusal(
        "a node's value cannot be an offset, an index, a key or a loop bound, as it differs from "
        "node to node; offsets are constants, ops.lookup reads a table, and ops.first runs a loop"
    )
    __float__ = __truediv__ = __rtruediv__ = _refusal(
        "rules compute with integers only; divide with //"
    )
    __iter__ = __array__ = _refusal(
        "a node's value is one integer, not an array; read neighbours as field[dy, dx], and "
        "combine a list of values with Python's sum, ops.minimum or ops.maximum"
    )

    def __getitem__(self, offset: int | Sequence[int]) -> "Value":
        raise TraceError(
            "only a field can be read at an offset, as in node.x[0, 1]; "
            "store this value in one first"
        )

    def __array_ufunc__(
        self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any
    ) -> "Value":
        """The result of a NumPy function such as `np.minimum`, if a rule may use it."""
        if method != "__call__" or options or ufunc.__name__ not in _UFUNCS:
            raise TraceError(f"numpy.{ufunc.__name__} is not available in rules; see gridca.ops")
        return _UFUNCS[ufunc.__name__](*map(lift, inputs))

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> "Value":
        """The result of `np.where`, the only one of NumPy's other functions that a rule may use."""
        if function is not np.where or len(args) != 3:
            raise TraceError(f"numpy.{function.__name__} is not available in rules; see gridca.ops")
        return where(*args)


Number = int | np.integer[Any] | np.bool_
Operand = Value | Number


def lift(value: object) -> Value:
    """A traced value as it is, or a number as a constant."""
    if isinstance(value, Value):
        return value
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, (int, np.integer, np.bool_)):
        raise TraceError(f"rules compute with integers only, not with a {type(value).__name__}")
    number = int(value)
    if narrowest(number, number) is None:
        raise TraceError(f"the constant {number} does not fit in 64 bits")
    return Value(Op.CONSTANT, (), number, number, condition=isinstance(value, (bool, np.bool_)))


def parameter(number: Number) -> Value:
    """A value that is passed at launch, so that changing its number compiles nothing.

    Its range is the whole of a type. A boolean or a NumPy integer keeps its own type, and a Python
    integer gets the first of int32, int64 and uint64 that holds it.
    """
    constant = lift(number)
    if constant.condition or isinstance(number, np.integer):
        dtype = np.asarray(number).dtype
    elif -(1 << 31) <= constant.low < 1 << 31:
        dtype = _INT32
    elif constant.low < 1 << 63:
        dtype = _INT64
    else:
        dtype = _UINT64
    return Value(Op.PARAMETER, (), *limits(dtype), Parameter(constant.low), constant.condition)


def truth(value: Operand) -> Value:
    """The condition that the value is not zero."""
    lifted = lift(value)
    return lifted if lifted.condition else binary(Op.NE, lifted, 0)


def where(condition: Operand, if_true: Operand, if_false: Operand) -> Value:
    """`if_true` at the nodes where the condition holds, and `if_false` elsewhere.

    Example:
        >>> import gridca
        >>> cycle = gridca.Torus((4,), backend="numpy")
        >>> cycle["a"] = [1, 2, 3, 4]
        >>> cycle.step(lambda node: {"a": gridca.ops.where(node.a > 2, 0, node.a)})
        >>> cycle["a"].tolist()
        [1, 2, 0, 0]
    """
    test = truth(condition)
    a = lift(if_true)
    b = lift(if_false)
    if test.low == test.high:
        return a if test.low else b
    low = min(a.low, b.low)
    high = max(a.high, b.high)
    return Value(Op.WHERE, (test, a, b), low, high, condition=a.condition and b.condition)


def binary(op: Op, left: Operand, right: Operand) -> Value:
    """An operation on two operands, or something simpler if their ranges allow."""
    a = lift(left)
    b = lift(right)
    if op in COMPARISONS:
        return _comparison(op, a, b)

    on_conditions = a.condition and b.condition
    if on_conditions:
        op = _ON_CONDITIONS.get(op, op)
    simpler = _simplified(op, a, b)
    if simpler is not None:
        return simpler

    is_condition = on_conditions and op in BITWISE
    low, high = result_range(op, a, b)
    if low == high and narrowest(low, high) is not None:
        return lift(bool(low) if is_condition else low)
    detail = _operand_type(a, b) if op in _NEED_OPERAND_TYPE else None
    return Value(op, (a, b), low, high, detail, is_condition)


def is_masked(value: Value) -> bool:
    """Whether a ring operation keeps only the low 8, 16 or 32 bits of its result."""
    if value.op not in RING or value.dtype.itemsize == 8:
        return False
    return (value.low, value.high) != result_range(value.op, *value.args)


def _comparison(op: Op, a: Value, b: Value) -> Value:
    are_apart = a.high < b.low or b.high < a.low
    are_one_number = a.low == a.high == b.low == b.high
    if are_apart or are_one_number:  # the answer is the same at every node
        return lift(_COMPARE[op](a.low, b.low))
    return Value(op, (a, b), 0, 1, _operand_type(a, b), condition=True)


def _operand_type(a: Value, b: Value) -> OperandType:
    dtype = narrowest(min(a.low, b.low), max(a.high, b.high))
    if dtype is None:
        raise TraceError(
            "no 64-bit type holds both a uint64 and a value that may be negative; "
            "make both unsigned"
        )
    return OperandType(dtype)


def _simplified(op: Op, a: Value, b: Value) -> Value | None:
    """A cheaper form of the operation if one of its operands is a constant, or else None."""
    if a.low == a.high and b.low != b.high and op in _COMMUTATIVE:
        a, b = b, a
    # A condition is not returned as it is, because the result must be an integer, as in `flag + 0`.
    if b.low != b.high or a.condition:
        return None

    constant = b.low
    if op in _IDENTITIES:
        return a if constant == _IDENTITIES[op] else None
    if op is Op.AND:
        return _simplified_mask(a, b)
    if op is Op.MOD:
        if constant > 0 and _is_low_mask(constant - 1):  # a power of two
            return binary(Op.AND, a, constant - 1)
        if 0 <= a.low <= a.high < constant:
            return a
    return None


def _simplified_mask(value: Value, mask: Value) -> Value | None:
    """A cheaper form of `value & mask` for a constant mask, or None."""
    if 0 <= value.low <= value.high <= mask.low:
        return value if _is_low_mask(mask.low) else None
    # A ring operation that runs in a narrower type drops the high bits by itself.
    is_wide_enough = value.dtype.itemsize >= mask.dtype.itemsize
    if mask.low in _TYPE_MASKS and value.op in RING and is_wide_enough:
        return Value(value.op, value.args, 0, mask.low)
    return None


def _is_low_mask(number: int) -> bool:
    """Whether a number that is not negative is one less than a power of two."""
    return number & (number + 1) == 0


# The NumPy functions that a rule may apply to values, by name.
_UFUNCS: dict[str, Callable[..., Value]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "floor_divide": operator.floordiv,
    "remainder": operator.mod,
    "bitwise_and": operator.and_,
    "bitwise_or": operator.or_,
    "bitwise_xor": operator.xor,
    "left_shift": operator.lshift,
    "right_shift": operator.rshift,
    "less": operator.lt,
    "less_equal": operator.le,
    "greater": operator.gt,
    "greater_equal": operator.ge,
    "equal": operator.eq,
    "not_equal": operator.ne,
    "absolute": operator.abs,
    "minimum": functools.partial(binary, Op.MIN),
    "maximum": functools.partial(binary, Op.MAX),
    "logical_and": lambda a, b: truth(a) & truth(b),
    "logical_or": lambda a, b: truth(a) | truth(b),
    "logical_not": lambda a: ~truth(a),
}
