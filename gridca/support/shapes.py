"""Reading, checking and printing the sizes of tori, windows and blocks.

A *shape* is a tuple of sides in array order, such as (rows, columns). Its length is its dimension.
"""

import re
from collections.abc import Sequence

from gridca.support.arrays import whole_number
from gridca.support.errors import InputError, TooSmallError

MAX_DIMENSION = 16
_DEFAULT_DIMENSION = 2

# A shape as a user gives it: `64`, `"300x200"` or `(300, 200)`.
ShapeLike = int | str | Sequence[int]


def check_dimension(d: int) -> int:
    """The dimension as an int. It is an error if gridca does not support it."""
    return whole_number("the dimension d", d, 1, MAX_DIMENSION)


def _sides_in_text(what: str, text: str) -> list[int]:
    """The numbers in a text such as "300x200"."""
    compact = text.lower().replace(" ", "")
    # A minus sign passes here, so that a negative size gets the message about its range.
    if not re.fullmatch(r"-?\d{1,30}([x×]\d{1,30})*", compact):
        raise InputError(f"{what} must be a whole number or look like 7x5, not {text!r}")
    return [int(side) for side in re.split("[x×]", compact)]


def parse_shape(what: str, value: ShapeLike, d: int | None = None) -> tuple[int, ...]:
    """The shape that a user has given. `what` names it in messages.

    A single number is the side along each of d axes, or of two if d is None. A list or tuple with
    one entry is the shape of a cycle.
    """
    sides: Sequence[int]
    if not isinstance(value, Sequence):
        sides = [value]
    elif isinstance(value, str):
        sides = _sides_in_text(what, value)
    else:
        sides = value
    shape = tuple(whole_number(f"each side of {what}", side, 1) for side in sides)

    if len(shape) == 1 and not isinstance(value, tuple | list):
        shape *= check_dimension(_DEFAULT_DIMENSION if d is None else d)
    if d is not None and len(shape) != d:
        raise InputError(
            f"{what} is {format_shape(shape)}, of dimension {len(shape)}, but d is {d}"
        )
    check_dimension(len(shape))
    return shape


def stated_dimension(size: ShapeLike | None) -> int | None:
    """The dimension implied by a size such as 300x200, or None for a single number or no size."""
    if size is None:
        return None
    lists_its_sides = isinstance(size, tuple | list) or re.search("[xX×]", str(size)) is not None
    return len(parse_shape("the size", size)) if lists_its_sides else None


def format_shape(shape: Sequence[int]) -> str:
    """The shape as a user writes it, such as `300x200`."""
    return "x".join(map(str, shape))


def require_sides(shape: Sequence[int], least: Sequence[int] | int) -> None:
    """Raise TooSmallError if a side is below `least`, which is a shape or one side for all axes."""
    least_shape = least if isinstance(least, Sequence) else [least] * len(shape)
    if any(side < needed for side, needed in zip(shape, least_shape, strict=True)):
        raise TooSmallError(
            f"a {format_shape(shape)} torus is too small for this algorithm, "
            f"which needs at least {format_shape(least_shape)}"
        )
