"""Offsets, norms, balls and shapes. An offset is in array order: (dy, dx), or (dz, dy, dx)."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from gridca.support.arrays import Offset, whole_number
from gridca.support.errors import InputError, TooSmallError

MAX_DIMENSION = 16
MAX_K = 100_000
NORMS = ("l1", "linf")

ShapeLike = int | str | Sequence[int]


def check_dimension(d: int) -> int:
    return whole_number("the dimension d", d, 1, MAX_DIMENSION)


def check_norm(norm: str) -> str:
    if str(norm).lower() not in NORMS:
        raise InputError(f"unknown norm {norm!r}: choose l1 or linf")
    return norm.lower()


def length(offset: Offset) -> int:
    """The number of rounds that a message needs to cross `offset`."""
    return sum(map(abs, offset))


def diameter(shape: Sequence[int]) -> int:
    return sum(side // 2 for side in shape)


def add(a: Offset, b: Offset) -> Offset:
    return tuple(x + y for x, y in zip(a, b, strict=True))


def subtract(a: Offset, b: Offset) -> Offset:
    return tuple(x - y for x, y in zip(a, b, strict=True))


def along(d: int, axis: int, distance: int = 1) -> Offset:
    """The offset that moves along one array axis; axis -1 is x."""
    return tuple(distance if i == axis % d else 0 for i in range(d))


def axis_names(d: int) -> list[str]:
    """The names x, y, z, 3, 4, … of the first d axes, which is the reverse of array order."""
    return ["xyz"[axis] if axis < 3 else str(axis) for axis in range(d)]


def neighbours(d: int, distance: int = 1) -> list[Offset]:
    """The offsets to the east, west, north, south and so on, in that order."""
    return [along(d, axis, sign * distance) for axis in reversed(range(d)) for sign in (1, -1)]


@dataclass(frozen=True)
class Power:
    """The power G^(k) of the d-dimensional grid: nodes within distance k in the norm are adjacent."""

    d: int
    k: int
    norm: str = "l1"

    def __post_init__(self) -> None:
        object.__setattr__(self, "d", check_dimension(self.d))
        object.__setattr__(self, "k", whole_number("k", self.k, 1, MAX_K))
        object.__setattr__(self, "norm", check_norm(self.norm))

    @property
    def radii(self) -> tuple[int, ...]:
        """How far the ball reaches along each axis."""
        return (self.k,) * self.d

    @property
    def radius(self) -> int:
        """Rounds on the grid for one round on the power."""
        return self.k if self.norm == "l1" else sum(self.radii)

    @property
    def degree(self) -> int:
        if self.norm == "linf":
            return math.prod(2 * r + 1 for r in self.radii) - 1
        return sum(math.comb(self.d, i) * math.comb(self.k, i) << i for i in range(1, self.d + 1))

    def offsets(self) -> list[Offset]:
        """The offsets of a node's neighbours in the power, nearest first."""
        ball: list[Offset] = [()]
        for reach in self.radii:
            rooms = [reach - (length(start) if self.norm == "l1" else 0) for start in ball]
            ball = [
                (*start, x) for start, r in zip(ball, rooms, strict=True) for x in range(-r, r + 1)
            ]
        return sorted(ball, key=length)[1:]


@dataclass(frozen=True)
class Box(Power):
    """An L∞ power that reaches a different distance along each axis; with one axis only, a power of the rows."""

    reach: tuple[int, ...] = ()

    @property
    def radii(self) -> tuple[int, ...]:
        return self.reach


def box(reach: Sequence[int]) -> Box:
    return Box(len(reach), max(1, *reach), "linf", tuple(reach))


@dataclass(frozen=True)
class Cross(Box):
    """A power of the plane whose ball has two arms. Each reaches `thick` to its sides, and `reach` along its axis."""

    thick: int = 0

    @property
    def radius(self) -> int:
        return self.k + self.thick

    @property
    def degree(self) -> int:
        return (2 * self.thick + 1) * (2 * (sum(self.reach) - self.thick) + 1) - 1

    def offsets(self) -> list[Offset]:
        tall, wide = self.reach
        arms = {*box((tall, self.thick)).offsets(), *box((self.thick, wide)).offsets()}
        return sorted(arms, key=lambda offset: (length(offset), offset))


def cross(thick: int, tall: int, wide: int) -> Cross:
    return Cross(2, max(tall, wide), "linf", (tall, wide), thick)


def parse_shape(what: str, value: ShapeLike, d: int | None = None) -> tuple[int, ...]:
    """Read `64`, `"300x200"` or `(300, 200)`. A single side is repeated d times (twice by default)."""
    sides: Sequence[int]
    if isinstance(value, str):
        if not re.fullmatch(r"-?\d{1,30}([x×]\d{1,30})*", text := value.lower().replace(" ", "")):
            raise InputError(f"{what} must be a whole number or look like 7x5, not {value!r}")
        sides = [int(side) for side in re.split("[x×]", text)]
    else:
        sides = value if isinstance(value, Sequence) else [value]  # type: ignore[assignment]
    shape = tuple(whole_number(f"each side of {what}", side, 1) for side in sides)
    if len(shape) == 1 and not isinstance(value, tuple | list):
        shape *= check_dimension(2 if d is None else d)
    if d is not None and len(shape) != d:
        raise InputError(
            f"{what} is {format_shape(shape)}, of dimension {len(shape)}, but d is {d}"
        )
    check_dimension(len(shape))
    return shape


def stated_dimension(size: ShapeLike | None) -> int | None:
    """The dimension that a size such as 300x200 implies. A single number implies none."""
    if size is None or (
        not isinstance(size, tuple | list) and not set(str(size).lower()) & set("x×")
    ):
        return None
    return len(parse_shape("the size", size))


def format_shape(shape: Sequence[int]) -> str:
    return "x".join(map(str, shape))


def require_sides(shape: Sequence[int], least: Sequence[int] | int) -> None:
    sides = least if isinstance(least, Sequence) else [least] * len(shape)
    if any(side < needed for side, needed in zip(shape, sides, strict=True)):
        raise TooSmallError(
            f"a {format_shape(shape)} torus is too small for this algorithm, which needs at least {format_shape(sides)}"
        )
