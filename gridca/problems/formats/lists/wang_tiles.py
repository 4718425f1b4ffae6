"""Reading the Wang tiles that follow `wang:`, typed there or in a file."""

import itertools
import re
from typing import NamedTuple

from gridca.problems.formats.lists.columns import Content, column_rows, content_of
from gridca.problems.formats.lists.grammar import flat_words, list_rows
from gridca.problems.formats.lists.graph import inline_name
from gridca.problems.formats.lists.readings import (
    Row,
    Source,
    attempt,
    names_in,
    pandas_note,
    plain_name,
    require_one_spelling,
    shown,
)
from gridca.problems.formats.lists.wang_headings import (
    ORDERS,
    Heading,
    order_of_sides,
    split_heading,
)
from gridca.problems.model import MAX_LABELS
from gridca.support.errors import InputError, TooLargeError
from gridca.support.text import counted

Tile = tuple[str, ...]  # its colours to the north, east, south and west

CHOICES = (*ORDERS, "letters", "colours", "heading", "no-heading")
_EXPECTED = (
    "expected tiles such as 1213,1312 or red-blue-red-green, with the colours at N, E, S and W"
)


class Tiles(NamedTuple):
    tiles: list[Tile]
    order: str  # in which the source lists the sides, such as nesw
    notes: list[str]

    @property
    def inline(self) -> str:
        """The tiles as they could be typed after `wang:`."""
        if all(re.fullmatch(r"\w", colour) for tile in self.tiles for colour in tile):
            return ",".join(map("".join, self.tiles))
        return ",".join("-".join(map(inline_name, tile)) for tile in self.tiles)

    @property
    def size(self) -> str:
        colours = set(itertools.chain.from_iterable(self.tiles))
        return f"{counted(len(self.tiles), 'tile')} in {counted(len(colours), 'colour')}"

    @property
    def summary(self) -> str:
        """What was read, in one line."""
        first = ", ".join(
            f"{side} {colour[:20]}" for side, colour in zip("NESW", self.tiles[0], strict=True)
        )
        order = ", ".join(self.order.upper())
        return "; ".join(
            [f"{self.size}, with sides in the order {order}", f"the first has {first}", *self.notes]
        )


def _four_each(rows: list[Row], has_lines: bool) -> list[Row]:
    for row in rows:
        if len(row.cells) != 4 or not all(row.cells):
            where = f"line {row.line}: " if has_lines else ""
            raise InputError(f"{where}{_EXPECTED}, not {shown(row)}")
    if not rows:
        raise InputError(_EXPECTED)
    return rows


def _require_no_stray_word(rows: list[Row], has_heading: bool) -> None:
    """Among numbers, a word that occurs once is a mistake such as NaN, and a row of words is a second heading."""
    words = [
        (row, cell)
        for row in rows
        for cell in row.cells
        if not re.fullmatch(r"[+-]?[\d.,/]+", cell)
    ]
    only_first_has_words = len(rows) > 1 and [row for row, _ in words] == [rows[0]] * 4
    # A row such as a,b,a,b matches itself, so it is a useful tile whatever the others are.
    may_match_itself = len(set(rows[0].cells)) <= 2 and rows[0].cells[0].isalnum()
    is_second_heading = has_heading and only_first_has_words and not may_match_itself
    if (len(words) == 1 and len(words[0][1]) > 1) or is_second_heading:
        row, word = words[0]
        raise InputError(
            f"line {row.line}: the other colours are numbers, but {word[:40]!r} is not"
        )


def _as_letters(text: str) -> list[Row]:
    """Each word is a tile, with one character for each colour."""
    words, _ = flat_words(text)
    if not words or not all(re.fullmatch(r"\w{4}", row.cells[0]) for row in words):
        raise InputError(_EXPECTED)
    return [Row(row.line, tuple(map(plain_name, row.cells[0]))) for row in words]


def _in_columns(row: Row, columns: tuple[int, ...]) -> Row:
    return Row(row.line, tuple(row.cells[column] for column in columns if column < len(row.cells)))


def _as_colours(content: Content, heading: Heading | None, is_file: bool) -> list[Row]:
    """Each name is a colour. In a file's columns, a colour may have spaces and dashes."""
    if heading is not None and heading.columns is not None:
        rows = [
            _in_columns(row, heading.columns)
            for row in column_rows(content.lines, with_margin=True)
        ]
        return _four_each(rows, has_lines=True)
    readers = {"list": lambda: _four_each(list_rows(content.text, 4), len(content.lines) > 1)}
    if is_file and not re.search(r"[(\[{]", content.text):
        readers["columns"] = lambda: _four_each(column_rows(content.lines), has_lines=True)
    return next(iter(attempt(readers).values()))


def _letters_or_colours(letters: list[Row], colours: list[Row], text: str) -> str | None:
    """Which is meant by words of four characters, four to a line, or None if it could be either.

    Tiles differ from each other, while colours are of use only if they recur.
    """
    recur = len({row.cells for row in letters}) < len(letters)
    if flat_words(text)[1] and len(colours) > 1:
        return "letters"
    if len(colours) == 1:
        return None if recur else "letters"
    return "colours" if recur else None


def read_tiles(text: str, source: Source, is_file: bool) -> Tiles:
    """The tiles in a file's text, or as they were typed. Raises AmbiguousError if they have two readings."""
    content = content_of(text, 4)
    is_file = is_file or len(content.lines) > 1
    heading, lines, notes = (
        split_heading(content.lines, source) if is_file else (None, content.lines, [])
    )
    body = Content(lines, [])
    order = order_of_sides(heading, content.remarks, source)
    readers = {
        "colours": lambda: _as_colours(body, heading, is_file),
        "letters": lambda: _as_letters(body.text),
    }
    if heading is not None and heading.columns is not None:
        del readers["letters"]
    found = attempt(
        {choice: read for choice, read in readers.items() if choice in source.choices} or readers
    )

    def tiles(rows: list[Row]) -> Tiles:
        return Tiles(
            [tuple(row.cells[order.index(side)] for side in "nesw") for row in rows], order, notes
        )

    choice: str | None = next(iter(found))
    if len(found) > 1:
        choice = _letters_or_colours(found["letters"], found["colours"], body.text)
    if choice is None:
        raise source.ambiguity(
            {
                "letters": f"{tiles(found['letters']).size}, with a character for each colour",
                "colours": f"{tiles(found['colours']).size}, with a word for each colour",
            }
        )
    rows = found[choice]
    if len(rows) > MAX_LABELS:
        raise TooLargeError(f"{len(rows):,} tiles are past the limit of {MAX_LABELS}")
    require_one_spelling(names_in(rows))
    if is_file:
        _require_no_stray_word(rows, heading is not None)
    if is_file and heading is None:
        notes += pandas_note(body.lines[0].text, source)
    return tiles(rows)
