"""What stands above the Wang tiles in a file: titles, a heading and comments.

The heading or a comment may give the *order* in which each row lists the sides. An order is written
as four letters, such as `nswe` for north, south, west and east.
"""

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

from gridca.problems.formats.lists.columns import column_rows
from gridca.problems.formats.lists.headings import (
    are_column_numbers,
    heading_notes,
    is_pandas_heading,
    shares_stem,
)
from gridca.problems.formats.lists.names import is_number, is_whole
from gridca.problems.formats.lists.readings import Source
from gridca.problems.formats.lists.rows import TextRow, names_in
from gridca.problems.formats.locations import Line
from gridca.support.errors import InputError

_USUAL_ORDER = "nesw"
ORDERS = ["".join(order) for order in itertools.permutations(_USUAL_ORDER)]

_SIDE_OF_WORD = {
    **dict.fromkeys(("north", "top", "up", "upper"), "n"),
    **dict.fromkeys(("east", "right"), "e"),
    **dict.fromkeys(("south", "bottom", "down", "lower"), "s"),
    **dict.fromkeys(("west", "left"), "w"),
}
# The initials of three sets of those words, each in the usual order.
_SIDE_INITIALS = ("nesw", "urdl", "trbl")
# These headings do not say which side is which, and have four letters like a Wang tile.
_PLAIN_HEADINGS = ("tile", "code", "name", "abcd")

_LINES_SEARCHED = 5  # for a heading below titles
_COLUMNS_SEARCHED = 9  # for the four sides

_WORD = re.compile(r"[^\W_]+")  # an underscore separates words too
_EMPTY_ENTRY = re.compile(r' *(?:"" *)?[,;|\t]')  # with the separator that follows it
_EMPTY_ENTRIES = re.compile(f"(?:{_EMPTY_ENTRY.pattern})*")
_SIGN_OF_TYPED_LIST = re.compile(r"[(\[{]|\w-\w")
_FOUR_CHARACTERS = re.compile(r"\W*\w{4}\W*")  # perhaps with quotes or brackets round them


class Heading(NamedTuple):
    """What a heading says about the rows below it."""

    order: str | None = None  # of the sides, if it names them
    columns: tuple[int, ...] | None = None  # those of the colours, if there are others


class HeadedLines(NamedTuple):
    """The heading if there is one, the lines of data, and notes on what was skipped."""

    heading: Heading | None
    lines: list[Line]
    notes: list[str]


def _order_of(words: Sequence[str]) -> str | None:
    """The order that four names such as `up, down, left, right` or `U, D, L, R` give, or None."""
    names = [word.lower() for word in words]
    for initials in _SIDE_INITIALS:
        if sorted(names) == sorted(initials):
            side_of_initial = dict(zip(initials, _USUAL_ORDER, strict=True))
            return "".join(side_of_initial[name] for name in names)
    order = "".join(_SIDE_OF_WORD.get(name, "?") for name in names)
    return order if order in ORDERS else None


def _order_in_comment(comment: str) -> str | None:
    """The order that a comment gives, as `# n s w e` and `# order: NSWE` do, or None.

    The four sides must follow each other, so prose that mentions them gives no order.
    """
    words = [word for word in _WORD.findall(comment) if word.lower() != "and"]
    candidates = [words[start : start + 4] for start in range(len(words) - 3)]
    for word in words:
        is_english_word = word.lower() == "news" and not word.isupper()
        if len(word) == 4 and not is_english_word:
            candidates.append(list(word))
    for candidate in candidates:
        order = _order_of(candidate)
        if order is not None:
            return order
    return None


def order_of_sides(heading: Heading | None, comments: list[str], source: Source) -> str:
    """The order that the user chose, or else the one that the file states, or else `nesw`."""
    chosen = sorted(source.choices.intersection(ORDERS))
    if len(chosen) > 1:
        raise InputError(f"choose one of the orders {' and '.join(chosen)}")
    if chosen:
        return chosen[0]

    found = [_order_in_comment(comment) for comment in comments]
    if heading is not None:
        found.append(heading.order)
    stated = sorted({order for order in found if order is not None})
    if len(stated) > 1:
        raise source.ambiguity(
            {order: f"tiles with sides in the order {order.upper()}" for order in stated}
        )
    return stated[0] if stated else _USUAL_ORDER


def _side_in(entry: str) -> str:
    """The `top` of `top_colour`, or the whole entry unless just one word in it may be a side."""
    words = _WORD.findall(entry.lower())
    sides = [word for word in words if word in _SIDE_OF_WORD or len(word) == 1]
    return sides[0] if len(sides) == 1 else entry


def _evident_heading(row: TextRow) -> Heading | None:
    """The row as a heading if it names the four sides or is pandas's, or else None."""
    if row.width == 1:
        # The heading is `N S W E` or `NSWE`, in one entry.
        entry = row.entries[0]
        order = _order_of(entry.split() if " " in entry else list(entry))
        return None if order is None else Heading(order)

    sides = [_side_in(entry) for entry in row.entries[:_COLUMNS_SEARCHED]]
    for columns in itertools.combinations(range(len(sides)), 4):
        order = _order_of([sides[column] for column in columns])
        if order is not None:
            has_other_columns = row.width > 4
            return Heading(order, columns if has_other_columns else None)

    # pandas writes its index in a first column that has no name.
    if row.width == 5 and row.entries[0] == "":
        return Heading(order=None, columns=(1, 2, 3, 4))
    return None


def _is_heading(first: TextRow, rest: list[TextRow], source: Source) -> bool:
    """Whether a first row that names no sides is a heading. Raises AmbiguousError if nothing tells.

    The tests run from the strongest sign to the weakest.
    """
    if not rest:
        return False
    is_one_word = first.width == 1
    if is_one_word:
        if first.entries[0].lower() in (*_PLAIN_HEADINGS, "tiles"):
            return True
        colours = tuple(first.entries[0])
        colours_below = set("".join(names_in(rest)))
    else:
        colours = first.entries
        colours_below = names_in(rest)

    # A heading has four different names, and none of them recurs below it.
    if len(colours) != 4 or len(set(colours)) < 4 or colours_below.intersection(colours):
        return False
    if is_pandas_heading(first.entries) and not any(map(is_number, colours_below)):
        return True
    if any(map(is_number, colours)) or shares_stem(colours[0], colours_below):
        return False
    if are_column_numbers(colours):
        return True

    if all(map(is_whole, colours_below)):
        if "".join(colours).lower() in _PLAIN_HEADINGS:  # as with a,b,c,d above numbers
            return True
    elif all(len(colour) == 1 for colour in (*colours, *colours_below)):
        return False  # these are letters above other letters
    raise source.ambiguity(
        {
            "heading": (
                f"tiles under the heading {first.shown}, with sides in the order N, E, S, W or "
                "another that you name, as in wang:heading:nswe:FILE"
            ),
            "no-heading": "a list in which that is a tile too",
        }
    )


def _leading_empty_entries(line: Line) -> list[str]:
    """The empty entries with which the line starts, each with its separator."""
    leading = _EMPTY_ENTRIES.match(line.text)
    return _EMPTY_ENTRY.findall(leading[0]) if leading else []


def _without_margin(lines: list[Line]) -> list[Line]:
    """The lines without the columns on the left that are empty in all of them.

    The heading and the data are split apart from each other, and must count their columns alike.
    """
    margin = min(len(_leading_empty_entries(line)) for line in lines)
    trimmed = []
    for line in lines:
        margin_text = "".join(_leading_empty_entries(line)[:margin])
        trimmed.append(Line(line.number, line.text.removeprefix(margin_text)))
    return trimmed


def _split_alone(line: Line) -> TextRow:
    """The row in one line, with its empty entries. A heading may have a separator of its own."""
    entries = [""] * len(_leading_empty_entries(line))
    for row in column_rows([line], as_written=True):
        entries += row.entries
    return TextRow(line.number, tuple(entries))


def _may_be_title(row: TextRow) -> bool:
    """Whether the row has neither the width of a Wang tile, nor a number at its start."""
    starts_with_number = row.width > 0 and is_number(row.entries[0])
    return row.width not in (1, 4) and not starts_with_number


def _starts_with_plain_heading(first: TextRow, lines: list[Line], source: Source) -> bool:
    """Whether the first of the lines, which has been split as `first`, is a heading."""
    if "heading" in source.choices:
        return True
    if _may_be_title(first) or _SIGN_OF_TYPED_LIST.search(lines[0].text):
        return False
    return _is_heading(first, column_rows(lines[1:], as_written=True), source)


def split_heading(lines: list[Line], source: Source) -> HeadedLines:
    """The heading and the lines below it. Titles are skipped only above an evident heading."""
    unsplit = HeadedLines(None, lines, notes=[])
    if "no-heading" in source.choices:
        return unsplit
    for title_count in range(min(len(lines), _LINES_SEARCHED)):
        remaining = _without_margin(lines[title_count:])
        row = _split_alone(remaining[0])
        heading = _evident_heading(row)
        is_first_line = title_count == 0
        if heading is None and is_first_line and _starts_with_plain_heading(row, remaining, source):
            heading = Heading()
        if heading is not None:
            return HeadedLines(heading, remaining[1:], heading_notes(title_count, row))

        may_be_wang_tiles = all(_FOUR_CHARACTERS.fullmatch(entry) for entry in row.entries)
        if may_be_wang_tiles or not _may_be_title(row):
            break
    return unsplit
