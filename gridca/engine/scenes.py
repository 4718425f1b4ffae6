"""How an algorithm tells an onlooker which of its fields matter just now."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

from gridca.support.arrays import Array, Offset
from gridca.support.errors import InputError

STYLES = ("values", "ramp", "regions", "bits", "plain")

State: TypeAlias = Mapping[str, Array]  # the fields of the nodes in a picture
Names: TypeAlias = Sequence[str] | Mapping[int, str]
Colours: TypeAlias = (
    str | Sequence[Any] | Mapping[Any, Any] | Callable[..., Any]
)  # the last is a colour map


class Squares(NamedTuple):
    """A node with the value v > 0 has a square: `shape(v - 1)` is its middle, seen from the node, and its radius."""

    shape: Callable[[int], tuple[Offset, int]]
    reach: int  # no square goes farther from its node
    name: str
    filled: bool = False


@dataclass(frozen=True)
class Scene:
    """docs/pictures.md describes the first two groups, which are for users."""

    field: str
    caption: str | Callable[[int], str] = ""  # a function gets the rounds since the scene was set
    legend: str = ""
    style: str = "values"

    names: Names | None = None
    colours: Colours | None = None
    top: int | None = None
    only: str | None = None  # the nodes where this field is zero are blank
    blank: str = ""
    highlight: str | Callable[[State], Array] | None = None
    highlighted: str = ""
    marks: str | Callable[[State], Array] | None = (
        None  # the nodes where this is not zero have a dot
    )
    marked: str = "anchor"
    numbers: str | None = None  # the field that the inset prints, if not `field`

    since: int = 0
    scaled_by: str | None = None  # without `top`, the field whose largest value ends the ramp
    keys: str | None = None  # what the field `key` holds, while undecided nodes compare it
    window: tuple[int, ...] | None = None  # shows how much of it has been gathered
    labels: Callable[[State], Sequence[Array]] | None = (
        None  # the output so far, with no label of the problem's where none is
    )
    clashes: bool = False  # marks where the label fields break a rule
    squares: Squares | None = None
    rivals: Offset | None = None  # the nodes within these radii of one dot are tinted
    span: int | None = (
        None  # the side of a region that suits it, where that is not the whole picture
    )

    def __post_init__(self) -> None:
        if self.style not in STYLES:
            raise InputError(f"unknown style {self.style!r}: choose {', '.join(STYLES)}")

    @property
    def fields(self) -> set[str]:
        """Those without which it cannot be drawn."""
        return {
            name
            for name in (self.field, self.scaled_by, self.only, self.highlight)
            if isinstance(name, str)
        }

    def words(self, rounds: int) -> str:
        return self.caption(rounds - self.since) if callable(self.caption) else str(self.caption)
