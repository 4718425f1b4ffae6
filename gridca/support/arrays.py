"""Shared array types and checks on numbers."""

import operator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gridca.support.errors import InputError

Array = NDArray[Any]
DType = np.dtype[Any]
Offset = tuple[int, ...]


def whole_number(name: str, value: Any, low: int, high: int | None = None) -> int:
    """Return `value` as an int, or say why it is not one from `low` to `high`."""
    try:
        number = operator.index(value)
    except TypeError:
        raise InputError(f"{name} must be a whole number, not {value!r}") from None
    if number < low or (high is not None and number > high):
        wanted = f"at least {low}" if high is None else f"from {low} to {high}"
        raise InputError(f"{name} must be {wanted}, not {number}")
    return number


def plain_array(values: ArrayLike, what: str) -> Array:
    """A caller's values as an array whose bytes mean what its entries do. It may share their memory.

    Kernels read bytes. NumPy takes any byte but 0 for True, and Pillow stores 255, so booleans become 0 and 1.
    """
    if hasattr(values, "mask") and np.ma.is_masked(values):
        raise InputError(
            f"{what} must have a value at every node, but some are masked; fill those in"
        )
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"wrong shape: the rows of {what} differ in length") from None
    if array.dtype.kind == "b":
        return np.asarray(array.view(np.uint8) != 0)
    return array if array.dtype.isnative else array.astype(array.dtype.newbyteorder("="))


def format_bytes(count: float) -> str:
    for unit in ("B", "kB", "MB", "GB"):
        if count < 1000:
            return f"{count:.3g} {unit}"
        count /= 1000
    return f"{count:,.1f} TB"
