"""The form of a command's answer, and helpers that lay out its text."""

import textwrap
from collections.abc import Iterable
from typing import Any, NamedTuple

LINE_WIDTH = 80
_NAME_WIDTH = 10
_VALUE_WIDTH = LINE_WIDTH - _NAME_WIDTH - 1

# A name and its value, which are printed side by side. A row whose value is None is left out.
Row = tuple[str, object]


class Answer(NamedTuple):
    """What a command has found, in both forms in which it can be printed."""

    data: dict[str, Any]  # with --json
    lines: list[str]  # without it
    positive: bool = True  # a negative answer has exit status 1


def aligned(rows: Iterable[Row]) -> list[str]:
    """A line for each row that has a value, with the values in one column."""
    return [f"{name:<{_NAME_WIDTH}} {value}" for name, value in rows if value is not None]


def paragraph(name: str, text: str | None) -> list[Row]:
    """Rows that hold the text within the width of a line. Only the first has the name."""
    lines = textwrap.wrap(text or "", _VALUE_WIDTH)
    return [(name if index == 0 else "", line) for index, line in enumerate(lines)]


def shape_text(shape: Iterable[int]) -> str:
    """The sides as a user types them, such as `64x96`."""
    return "x".join(map(str, shape))


def duration(seconds: float) -> str:
    """The time with its unit, such as `12.5 ms` or `3.20 s`."""
    if seconds < 1:
        return f"{1000 * seconds:.1f} ms"
    return f"{seconds:.2f} s"
