"""The values that a rule computes while it is traced.

Each value knows its range, and is held in the narrowest type that fits it. So arithmetic is exact on
every backend, whatever the fields' types, until a result leaves 64 bits and wraps.
"""

import functools
import itertools
import operator
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NoReturn

import numpy as np

from gridca.support.arrays import DType
from gridca.support.errors import TraceError

_TYPES = [np.dtype(code) for code in ("u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8")]
_LIMITS = [(int(np.iinfo(dtype).min), int(np.iinfo(dtype).max)) for dtype in _TYPES]
_FULL_MASKS = {high for low, high in _LIMITS if low == 0}
# These give the right low bits from the operands' low bits, so they run at the result's width.
RING = ("add", "sub", "mul", "and", "or", "xor", "shl")
COMPARISONS = ("lt", "le", "eq", "ne")
_serials = itertools.count()


@functools.lru_cache(maxsize=4096)
def narrowest(low: int, high: int) -> DType | None:
    return next(
        (t for t, (a, b) in zip(_TYPES, _LIMITS, strict=True) if a <= low and high <= b), None
    )


def limits(dtype: DType) -> tuple[int, int]:
    return (0, 1) if dtype.kind == "b" else _LIMITS[_TYPES.index(dtype)]


def _refusal(reason: str) -> Callable[..., NoReturn]:
    def refuse(*_: object, **__: object) -> NoReturn:
        raise TraceError(reason)

    return refuse


def _method(op: str, swapped: bool = False) -> Callable[["Value", "Operand"], "Value"]:
    return lambda self, other: binary(op, other, self) if swapped else binary(op, self, other)


class Value:
    """An integer or a condition, one at each node. Combine values with Python's operators and `gridca.ops`."""

    low: int
    high: int

    def __init__(
        self,
        op: str,
        args: tuple["Value", ...],
        low: int,
        high: int,
        detail: Any = None,
        condition: bool = False,
    ) -> None:
        if narrowest(low, high) is None:
            unsigned = low >= 0 or any(arg.high >= 1 << 63 for arg in args)
            low, high = _LIMITS[-2 if unsigned else -1]
        self.op, self.args, self.low, self.high = op, args, low, high
        self.detail, self.condition = detail, condition
        self.dtype = np.dtype(narrowest(low, high))
        self.serial = next(_serials)

    __add__, __radd__ = _method("add"), _method("add", True)
    __sub__, __rsub__ = _method("sub"), _method("sub", True)
    __mul__, __rmul__ = _method("mul"), _method("mul", True)
    __floordiv__, __rfloordiv__ = _method("div"), _method("div", True)
    __mod__, __rmod__ = _method("mod"), _method("mod", True)
    __and__, __rand__ = _method("and"), _method("and", True)
    __or__, __ror__ = _method("or"), _method("or", True)
    __xor__, __rxor__ = _method("xor"), _method("xor", True)
    __lshift__, __rlshift__ = _method("shl"), _method("shl", True)
    __rshift__, __rrshift__ = _method("shr"), _method("shr", True)
    __lt__, __gt__ = _method("lt"), _method("lt", True)
    __le__, __ge__ = _method("le"), _method("le", True)
    __eq__, __ne__ = _method("eq"), _method("ne")  # type: ignore[assignment]

    def __neg__(self) -> "Value":
        return binary("sub", 0, self)

    def __pos__(self) -> "Value":
        return self

    def __invert__(self) -> "Value":
        return binary("xor", self, True) if self.condition else binary("sub", -1, self)

    def __abs__(self) -> "Value":
        return self if self.low >= 0 else binary("max", self, -self)

    def __divmod__(self, other: "Operand") -> tuple["Value", "Value"]:
        return self // other, self % other

    def __pow__(self, exponent: int) -> "Value":
        if not isinstance(exponent, int) or not 0 <= exponent <= 64:
            raise TraceError("an exponent must be a constant from 0 to 64")
        return functools.reduce(operator.mul, [self] * exponent, lift(1))

    def __rpow__(self, base: int) -> "Value":
        if base != 2:
            raise TraceError(
                "only 2 can be raised to a node's value; use ops.lookup for other powers"
            )
        return 1 << self

    __bool__ = _refusal(
        "Python's if, while, and, or, not, in, min and max need one answer, but a node's value differs from "
        "node to node; use & | ~ on conditions, and ops.where, ops.minimum and ops.maximum"
    )
    __index__ = __int__ = __hash__ = __len__ = _refusal(
        "a node's value cannot be an offset, an index, a key or a loop bound, as it differs from node to "
        "node; offsets are constants, ops.lookup reads a table, and ops.first runs a loop"
    )
    __float__ = __truediv__ = __rtruediv__ = _refusal(
        "rules compute with integers only; divide with //"
    )
    __iter__ = __array__ = _refusal(
        "a node's value is one integer, not an array; read neighbours as field[dy, dx], and combine a list of values "
        "with Python's sum, ops.minimum or ops.maximum"
    )

    def __getitem__(self, offset: int | Sequence[int]) -> "Value":
        raise TraceError(
            "only a field can be read at an offset, as in node.x[0, 1]; store this value in one first"
        )

    def __array_ufunc__(
        self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any
    ) -> "Value":
        if method != "__call__" or options or ufunc.__name__ not in _UFUNCS:
            raise TraceError(f"numpy.{ufunc.__name__} is not available in rules; see gridca.ops")
        return _UFUNCS[ufunc.__name__](*map(lift, inputs))

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> "Value":
        if function is not np.where or len(args) != 3:
            raise TraceError(f"numpy.{function.__name__} is not available in rules; see gridca.ops")
        return where(*args)


Number = int | np.integer[Any] | np.bool_
Operand = Value | Number


def lift(value: object) -> Value:
    if isinstance(value, Value):
        return value
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, int | np.integer | np.bool_):
        raise TraceError(f"rules compute with integers only, not with a {type(value).__name__}")
    if narrowest(number := int(value), number) is None:
        raise TraceError(f"the constant {number} does not fit in 64 bits")
    return Value("constant", (), number, number, condition=isinstance(value, bool | np.bool_))


def truth(value: Operand) -> Value:
    lifted = lift(value)
    return lifted if lifted.condition else binary("ne", lifted, 0)


def common_type(*values: Value) -> DType:
    """A type that holds each of the values exactly."""
    dtype = narrowest(min(v.low for v in values), max(v.high for v in values))
    if dtype is None:
        raise TraceError(
            "no 64-bit type holds both a uint64 and a value that may be negative; make both unsigned"
        )
    return dtype


def _span(numbers: Iterable[int]) -> tuple[int, int]:
    listed = list(numbers)
    return min(listed), max(listed)


def _range(op: str, a: Value, b: Value) -> tuple[int, int]:
    if op in ("add", "sub", "mul", "min", "max"):
        function: Any = {"min": min, "max": max}.get(op) or getattr(operator, op)
        return _span(function(x, y) for x in (a.low, a.high) for y in (b.low, b.high))
    if op in ("shl", "shr"):
        # A negative count acts like one of 64 or more, as in NumPy.
        counts = (min(b.low, 64), min(b.high, 64)) if b.low >= 0 else (0, 64)
        return _span(x << n if op == "shl" else x >> n for x in (a.low, a.high) for n in counts)
    if op == "and" and max(a.low, b.low) >= 0:
        return 0, min(v.high for v in (a, b) if v.low >= 0)
    if op in ("and", "or", "xor"):
        size = 1 << max(a.high, b.high, ~a.low, ~b.low).bit_length()
        return 0 if min(a.low, b.low) >= 0 else -size, size - 1
    if op == "mod":
        return min(b.low + 1, 0), max(b.high - 1, 0)
    if b.low > 0:
        return _span(x // y for x in (a.low, a.high) for y in (b.low, b.high))
    size = max(a.high, -a.low)
    return 0 if min(a.low, b.low) >= 0 else -size, size


def is_masked(value: Value) -> bool:
    """Whether an operation keeps only the low bits of its result, short of 64."""
    return (
        value.op in RING
        and value.dtype.itemsize < 8
        and (value.low, value.high) != _range(value.op, *value.args)
    )


def _simplified(op: str, a: Value, b: Value) -> Value | None:
    """The result without a new operation, where a constant operand allows."""
    if op in ("add", "mul", "and", "or", "xor") and a.low == a.high and b.low != b.high:
        a, b = b, a
    if b.low != b.high or a.condition:
        return None
    if op == "mod" and b.low > 0 and b.low & (b.low - 1) == 0:
        return binary("and", a, b.low - 1)
    if op == "and" and b.low in _FULL_MASKS and a.op in RING and not 0 <= a.low <= a.high <= b.low:
        if a.dtype.itemsize >= b.dtype.itemsize:
            return Value(a.op, a.args, 0, b.low)
        return None
    unchanged = (
        (b.low == 0 and op in ("add", "sub", "or", "xor", "shl", "shr"))
        or (b.low == 1 and op in ("mul", "div"))
        or (op == "and" and b.low & (b.low + 1) == 0 and 0 <= a.low <= a.high <= b.low)
        or (op == "mod" and 0 <= a.low <= a.high < b.low)
    )
    return a if unchanged else None


def binary(op: str, left: Operand, right: Operand) -> Value:
    a, b = lift(left), lift(right)
    if op in COMPARISONS:
        if a.high < b.low or b.high < a.low or a.low == a.high == b.low == b.high:
            return lift(getattr(operator, op)(a.low, b.low))
        return Value(op, (a, b), 0, 1, common_type(a, b), condition=True)
    if a.condition and b.condition:
        op = {"min": "and", "max": "or"}.get(op, op)
    if (simple := _simplified(op, a, b)) is not None:
        return simple
    condition = a.condition and b.condition and op in ("and", "or", "xor")
    low, high = _range(op, a, b)
    if low == high and narrowest(low, high) is not None:
        return lift(bool(low) if condition else low)
    return Value(
        op, (a, b), low, high, None if op in (*RING, "shr") else common_type(a, b), condition
    )


def where(condition: Operand, if_true: Operand, if_false: Operand) -> Value:
    """`if_true` at the nodes where the condition holds, and `if_false` elsewhere."""
    test, a, b = truth(condition), lift(if_true), lift(if_false)
    if test.low == test.high:
        return a if test.low else b
    return Value(
        "where",
        (test, a, b),
        min(a.low, b.low),
        max(a.high, b.high),
        None,
        a.condition and b.condition,
    )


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
    "minimum": functools.partial(binary, "min"),
    "maximum": functools.partial(binary, "max"),
    "logical_and": lambda a, b: truth(a) & truth(b),
    "logical_or": lambda a, b: truth(a) | truth(b),
    "logical_not": lambda a: ~truth(a),
}
