"""What stands above the tiles in a file: titles, a heading, and comments that give the order of the sides."""

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

from gridca.problems.formats.lists.columns import Line, column_rows
from gridca.problems.formats.lists.readings import (
    Row,
    Source,
    are_column_numbers,
    heading_notes,
    is_number,
    is_pandas_heading,
    is_whole,
    names_in,
    shown,
    stem_of,
)
from gridca.support.errors import InputError

ORDERS = ["".join(order) for order in itertools.permutations("nesw")]
_SIDE_WORDS = {
    **dict.fromkeys(("north", "top", "up", "upper"), "n"),
    **dict.fromkeys(("east", "right"), "e"),
    **dict.fromkeys(("south", "bottom", "down", "lower"), "s"),
    **dict.fromkeys(("west", "left"), "w"),
}
_SIDE_LETTERS = ("nesw", "urdl", "trbl")
# Headings that do not say which side is which.
_PLAIN_HEADINGS = ("tile", "code", "name", "abcd")
_MOST_TITLES = 5
_MOST_COLUMNS = 9  # among which the sides are sought
_EMPTY_CELL = re.compile(r' *(?:"" *)?[,;|\t]')
_EMPTY_CELLS = re.compile(f"(?:{_EMPTY_CELL.pattern})*")


class Heading(NamedTuple):
    order: str | None  # of the sides, if it names them
    columns: tuple[int, ...] | None = None  # those of the colours, if there are others


def _order_of(words: Sequence[str]) -> str | None:
    """The order that four names of sides give, such as `up, down, left, right`."""
    names = [word.lower() for word in words]
    for letters in _SIDE_LETTERS:
        if sorted(names) == sorted(letters):
            return "".join("nesw"[letters.index(name)] for name in names)
    order = "".join(_SIDE_WORDS.get(name, "?") for name in names)
    return order if order in ORDERS else None


def _order_in_remark(remark: str) -> str | None:
    """The order that a comment gives, as `# n s w e` and `# order: NSWE` do. Prose has other words between sides."""
    words = [word for word in re.findall(r"[^\W_]+", remark) if word.lower() != "and"]
    runs = [words[start : start + 4] for start in range(len(words) - 3)]
    # In prose, `news` is a word and no order.
    runs += [
        list(word)
        for word in words
        if len(word) == 4 and (word.isupper() or word.lower() != "news")
    ]
    return next(filter(None, map(_order_of, runs)), None)


def order_of_sides(heading: Heading | None, remarks: list[str], source: Source) -> str:
    """The order that the user chose, or else the one that the file states, or else `nesw`."""
    chosen = sorted(source.choices.intersection(ORDERS))
    if len(chosen) > 1:
        raise InputError(f"choose one of the orders {' and '.join(chosen)}")
    if chosen:
        return chosen[0]
    found = [*map(_order_in_remark, remarks), None if heading is None else heading.order]
    stated = sorted({order for order in found if order is not None})
    if len(stated) > 1:
        raise source.ambiguity(
            {order: f"tiles with sides in the order {order.upper()}" for order in stated}
        )
    return stated[0] if stated else "nesw"


def _side_in(cell: str) -> str:
    """The `top` of `top_colour`."""
    sides = [
        word
        for word in re.findall(r"[^\W_]+", cell.lower())
        if word in _SIDE_WORDS or len(word) == 1
    ]
    return sides[0] if len(sides) == 1 else cell


def _named_heading(cells: tuple[str, ...]) -> Heading | None:
    """The heading that names the four sides, among any other columns."""
    if len(cells) == 1 and (order := _order_of(cells[0].split() if " " in cells[0] else cells[0])):
        return Heading(order)
    for columns in itertools.combinations(range(min(len(cells), _MOST_COLUMNS)), 4):
        if order := _order_of([_side_in(cells[column]) for column in columns]):
            return Heading(order, columns if len(cells) > 4 else None)
    if len(cells) == 5 and cells[0] == "":  # pandas's index, and columns without names
        return Heading(None, (1, 2, 3, 4))
    return None


def _is_heading(first: Row, rest: list[Row], source: Source) -> bool:
    """For a first row that does not name the sides. A colour that recurs in it or below it shows it to be a tile."""
    is_code = len(first.cells) == 1
    colours = tuple(first.cells[0]) if is_code else first.cells
    below = set("".join(names_in(rest))) if is_code else names_in(rest)
    if is_code and rest and first.cells[0].lower() in (*_PLAIN_HEADINGS, "tiles"):
        return True
    if len(colours) != 4 or len(set(colours)) < 4 or not rest or below.intersection(colours):
        return False
    if is_pandas_heading(colours) and not is_code and not any(map(is_number, below)):
        return True
    if any(map(is_number, colours)) or stem_of(colours[0]) in set(map(stem_of, below)) - {None}:
        return False
    is_above_numbers = all(map(is_whole, below))
    if are_column_numbers(colours) or (
        is_above_numbers and "".join(colours).lower() in _PLAIN_HEADINGS
    ):
        return True
    if all(len(colour) == 1 for colour in (*colours, *below)) and not is_above_numbers:
        return False
    raise source.ambiguity(
        {
            "heading": f"tiles under the heading {shown(first)}, with sides in the order N, E, S, W or another "
            "that you name, as in wang:heading:nswe:FILE",
            "no-heading": "a list in which that is a tile too",
        }
    )


def _empty_cells(line: Line) -> list[str]:
    """The empty cells with which the line starts, each with its separator."""
    leading = _EMPTY_CELLS.match(line.text)
    return _EMPTY_CELL.findall(leading[0]) if leading else []


def _without_margin(lines: list[Line]) -> list[Line]:
    """Without the empty columns to the left of a table, so that its heading and its rows count columns alike."""
    margin = min(len(_empty_cells(line)) for line in lines)
    return [
        Line(line.number, line.text.removeprefix("".join(_empty_cells(line)[:margin])))
        for line in lines
    ]


def _top_row(line: Line) -> Row:
    """The line split by itself, as a heading may have another separator than the tiles. Empty cells are kept."""
    cells = [cell for row in column_rows([line], as_written=True) for cell in row.cells]
    return Row(line.number, ("",) * len(_empty_cells(line)) + tuple(cells))


def _is_title(row: Row) -> bool:
    """Whether it is neither one tile nor several."""
    return len(row.cells) not in (1, 4) and not any(map(is_number, row.cells[:1]))


def _first_heading(row: Row, lines: list[Line], source: Source) -> Heading | None:
    """The first line as a heading that names no sides, or None if it is not one."""
    if "heading" in source.choices:
        return Heading(None)
    is_list = re.search(r"[(\[{]|\w-\w", lines[0].text) is not None
    if _is_title(row) or is_list:
        return None
    return (
        Heading(None) if _is_heading(row, column_rows(lines[1:], as_written=True), source) else None
    )


def split_heading(
    lines: list[Line], source: Source
) -> tuple[Heading | None, list[Line], list[str]]:
    """The heading, the lines below it, and notes on what was skipped."""
    if "no-heading" in source.choices:
        return None, lines, []
    for titles in range(min(len(lines), _MOST_TITLES)):
        table = _without_margin(lines[titles:])
        row = _top_row(table[0])
        heading = _named_heading(row.cells)
        if heading is None and titles == 0:
            heading = _first_heading(row, table, source)
        if heading is not None:
            return heading, table[1:], heading_notes(titles, row)
        are_codes = all(re.fullmatch(r"\W*\w{4}\W*", cell) for cell in row.cells)
        if are_codes or not _is_title(row):
            break
    return None, lines, []
