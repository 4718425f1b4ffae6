"""Which part of a torus a picture shows, and how large."""

import math
import re
from dataclasses import dataclass, replace
from numbers import Real

from gridca.support.arrays import whole_number
from gridca.support.errors import InputError, TooLargeError
from gridca.support.geometry import format_shape, parse_shape

MAX_PIXELS_A_SIDE = 8192
MAX_PANELS = 16
NUMBER_SCALE = 40


@dataclass(frozen=True)
class View:
    """Options for pictures and animations. Whatever is left out is chosen to suit the torus.

    `region` is "all", a size such as "64x96" from the origin, or ranges such as "100:164,0:96" in array
    order. `scale` is the pixels for each node, and `every` keeps each m-th round of an animation. Numbered PNG files
    have the numbers of their rounds, or with `consecutive` 0, 1, 2, ….
    """

    region: str | int | tuple[slice, ...] | None = None
    scale: int | None = None
    fps: float | None = None
    every: int = 1
    anchors: bool | None = None
    show_ids: bool = False
    bare: bool = False
    consecutive: bool = False

    def __post_init__(self) -> None:
        whole_number("every", self.every, 1)
        if self.scale is not None:
            whole_number("the scale", self.scale, 1, 256)
        if self.fps is not None and not (isinstance(self.fps, Real) and 0.1 <= self.fps <= 50):
            raise InputError(f"the frame rate must be from 0.1 to 50, not {self.fps!r}")

    def within(self, region: str | None) -> "View":
        """This view, with `region` if it has none of its own."""
        return self if self.region is not None or self.show_ids else replace(self, region=region)


@dataclass(frozen=True)
class Crop:
    """A view made definite for one torus."""

    shape: tuple[int, ...]
    ranges: tuple[range, ...]
    scale: int

    @property
    def slices(self) -> tuple[slice, ...]:
        return tuple(slice(r.start, r.stop, r.step) for r in self.ranges)

    @property
    def sides(self) -> tuple[int, int, int]:
        """Panels, rows and columns."""
        counts = [1, *map(len, self.ranges)]
        return math.prod(counts[:-2]), counts[-2], counts[-1]

    def describe(self, ground: str = "torus") -> str:
        line = "cycle" if ground == "torus" else ground
        whole = (
            f"{line} of {self.shape[0]}"
            if len(self.shape) == 1
            else f"{format_shape(self.shape)} {ground}"
        )
        whole, ranges = whole.replace("x", " × "), self.ranges[-2:]
        parts = [whole]
        if any(r.start or r.stop < side for r, side in zip(ranges, self.shape[-2:], strict=True)):
            parts += [
                f"{axis} {r[0]}–{r[-1]}" for axis, r in zip("xy", reversed(ranges), strict=False)
            ]
        if (step := max(r.step for r in ranges)) > 1:
            parts.append(f"one node in {step} along each axis")
        return ", ".join(parts)


def whole_figure(shape: tuple[int, int], scale: int) -> Crop:
    """For a figure that is laid out on a grid of its own."""
    if max(shape) * scale > MAX_PIXELS_A_SIDE:
        raise TooLargeError(
            f"the picture would be past the limit of {MAX_PIXELS_A_SIDE:,} pixels; choose a smaller scale"
        )
    return Crop(shape, tuple(map(range, shape)), scale)


def _parse_range(text: str, side: int) -> range:
    if (
        not (match := re.fullmatch(r"(\d{0,18})(?::(\d{0,18})(?::([1-9]\d{0,17})?)?)?", text))
        or not text
    ):
        raise InputError(
            f"a region is all, a size such as 64x96, or ranges such as 0:64,32:128; {text!r} is none"
        )
    start = int(match[1] or 0)
    stop = int(match[2] or side) if ":" in text else start + 1
    if not start < stop <= side:
        raise InputError(
            f"the region's range {text} is empty or leaves the torus, whose side is {side}"
        )
    return range(start, stop, int(match[3] or 1))


def _requested(region: str | int | tuple[slice, ...], shape: tuple[int, ...]) -> list[range]:
    if isinstance(region, tuple):
        region = ",".join(
            f"{p.start or 0}:{'' if p.stop is None else p.stop}:{p.step or 1}" for p in region
        )
    text = str(region).lower().replace(" ", "")
    if text == "all":
        return list(map(range, shape))
    if re.fullmatch(r"\d+(x\d+)*", text):
        sides = parse_shape("the region", text, len(shape) if "x" in text else min(len(shape), 2))
        sides = _few_panels(shape) + sides if len(sides) < len(shape) else sides
        return [range(min(pair)) for pair in zip(sides, shape, strict=True)]
    parts = text.split(",")
    if len(parts) != len(shape):
        raise InputError(
            f"the region {region!r} must give a range for each of the {len(shape)} axes, as in 0:64,0:96"
        )
    return [_parse_range(part, side) for part, side in zip(parts, shape, strict=True)]


def _few_panels(shape: tuple[int, ...]) -> tuple[int, ...]:
    return (*[1] * (len(shape) - 3), 4) if len(shape) > 2 else ()


def _default(
    shape: tuple[int, ...], whole_up_to: int, part: int, focus: tuple[int, ...] | None
) -> list[range]:
    plane = shape[-2:] if max(shape[-2:]) <= whole_up_to else (part,) * len(shape[-2:])
    ranges = []
    for axis, (wanted, side) in enumerate(zip(_few_panels(shape) + plane, shape, strict=True)):
        count = min(wanted, side)
        start = 0 if focus is None else min(max(focus[axis] - count // 2, 0), side - count)
        ranges.append(range(start, start + count))
    return ranges


def panel_columns(panels: int) -> int:
    return math.isqrt(panels - 1) + 1


def resolve(
    view: View,
    shape: tuple[int, ...],
    edges: bool = False,
    moving: bool = False,
    focus: tuple[int, ...] | None = None,
    whole: bool = False,
) -> Crop:
    """By default a small torus is shown whole, and a large one by a part in which nodes can be made out.

    With `whole`, as for a user's field in which anything may be anywhere, the default is all that the scale allows.
    """
    most = 1024 if moving else 4096
    if view.region is None and not (edges or view.show_ids) and len(shape) <= 3:
        across = panel_columns(min(math.prod(shape[:-2]), MAX_PANELS))
        fits = across * max(shape[-2:]) * (view.scale or 1) <= most
        if (whole and (fits or view.scale is None)) or (len(shape) == 1 and fits):
            view = replace(view, region="all")
    if view.region is None:
        whole_up_to, part = (24, 16) if view.show_ids else (48, 32) if edges else (128, 64)
        halve = 2 if len(shape) > 2 or (len(shape) == 1 and not edges and not view.show_ids) else 1
        ranges = _default(shape, whole_up_to // halve, part // halve, focus)
    else:
        ranges = _requested(view.region, shape)
    if (panels := math.prod(map(len, ranges[:-2]))) > MAX_PANELS:
        if str(view.region).lower() != "all" or len(shape) > 3:
            raise TooLargeError(f"the region has {panels} slices, past the limit of {MAX_PANELS}")
        ranges[0] = ranges[0][:: -(-panels // MAX_PANELS)]
    across = panel_columns(math.prod(map(len, ranges[:-2])))
    least = NUMBER_SCALE if view.show_ids else 6 if edges else 1
    if view.scale is None and least == 1:  # thin out what cannot have a pixel for each node
        step = -(-across * max(map(len, ranges[-2:])) // most)
        ranges[-2:] = [r[::step] for r in ranges[-2:]]
    longest = across * max(map(len, ranges[-2:]))
    scale = view.scale or max(
        least, min(56 if view.show_ids else 48, (640 if moving else 768) // longest)
    )
    if scale < (24 if view.show_ids else least):
        raise InputError(
            f"a scale of {scale} is too small to draw {'IDs' if view.show_ids else 'edges'}"
        )
    if longest * scale > MAX_PIXELS_A_SIDE:
        raise TooLargeError(
            f"the picture would be {longest * scale:,} pixels across, past the limit of {MAX_PIXELS_A_SIDE:,}; "
            "choose a smaller region or scale"
        )
    return Crop(shape, tuple(ranges), scale)
