"""Reading the Wang tiles that follow `wang:`, typed there or in a file."""

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

from gridca.problems.lists.columns import Content, column_rows, content_of
from gridca.problems.lists.grammar import flat_words, list_rows
from gridca.problems.lists.graph import inline_name
from gridca.problems.lists.readings import (
    Row,
    Source,
    are_column_numbers,
    attempt,
    is_number,
    is_pandas_heading,
    is_whole,
    names_in,
    pandas_note,
    plain_name,
    require_one_spelling,
    shown,
    stem_of,
)
from gridca.problems.model import MAX_LABELS
from gridca.support.errors import InputError, TooLargeError
from gridca.support.text import counted

Tile = tuple[str, ...]  # its colours to the north, east, south and west

_ORDERS = ["".join(order) for order in itertools.permutations("nesw")]
CHOICES = (*_ORDERS, "letters", "colours", "heading", "no-heading")
_EXPECTED = "expected tiles such as 1213,1312 or red-blue-red-green, with the colours at N, E, S and W"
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
        first = ", ".join(f"{side} {colour[:20]}" for side, colour in zip("NESW", self.tiles[0], strict=True))
        order = ", ".join(self.order.upper())
        return "; ".join([f"{self.size}, with sides in the order {order}", f"the first has {first}", *self.notes])


class _Heading(NamedTuple):
    order: str | None  # of the sides, if it names them
    columns: tuple[int, ...] | None = None  # those of the colours, if there are others


def _order_of(words: Sequence[str]) -> str | None:
    """The order that four names of sides give, such as `up, down, left, right`."""
    names = [word.lower() for word in words]
    for letters in _SIDE_LETTERS:
        if sorted(names) == sorted(letters):
            return "".join("nesw"[letters.index(name)] for name in names)
    order = "".join(_SIDE_WORDS.get(name, "?") for name in names)
    return order if order in _ORDERS else None


def _order_in_remark(remark: str) -> str | None:
    """The order that a comment gives, as `# n s w e` and `# order: NSWE` do. Prose has other words between sides."""
    words = [word for word in re.findall(r"[^\W_]+", remark) if word.lower() != "and"]
    runs = [words[start : start + 4] for start in range(len(words) - 3)]
    # In prose, `news` is a word and no order.
    runs += [list(word) for word in words if len(word) == 4 and (word.isupper() or word.lower() != "news")]
    return next(filter(None, map(_order_of, runs)), None)


def _side_in(cell: str) -> str:
    """The `top` of `top_colour`."""
    sides = [word for word in re.findall(r"[^\W_]+", cell.lower()) if word in _SIDE_WORDS or len(word) == 1]
    return sides[0] if len(sides) == 1 else cell


def _named_heading(cells: tuple[str, ...]) -> _Heading | None:
    """The heading that names the four sides, among any other columns."""
    if len(cells) == 1 and (order := _order_of(cells[0].split() if " " in cells[0] else cells[0])):
        return _Heading(order)
    for columns in itertools.combinations(range(min(len(cells), 9)), 4):
        if order := _order_of([_side_in(cells[column]) for column in columns]):
            return _Heading(order, columns if len(cells) > 4 else None)
    if len(cells) == 5 and cells[0] == "":  # pandas's index, and columns without names
        return _Heading(None, (1, 2, 3, 4))
    return None


def _heading_of(first: Row, rest: list[Row], source: Source) -> _Heading | None:
    """For a first row that does not name the sides. None if it is a tile."""
    is_code = len(first.cells) == 1
    colours = tuple(first.cells[0]) if is_code else first.cells
    below = set("".join(names_in(rest))) if is_code else names_in(rest)
    if is_code and rest and first.cells[0].lower() in (*_PLAIN_HEADINGS, "tiles"):
        return _Heading(None)
    if len(colours) != 4 or len(set(colours)) < 4 or not rest or below.intersection(colours):
        return None
    if is_pandas_heading(colours) and not is_code and not any(map(is_number, below)):
        return _Heading(None)
    if any(map(is_number, colours)) or stem_of(colours[0]) in set(map(stem_of, below)) - {None}:
        return None
    is_above_numbers = all(map(is_whole, below))
    if are_column_numbers(colours) or (is_above_numbers and "".join(colours).lower() in _PLAIN_HEADINGS):
        return _Heading(None)
    if all(len(colour) == 1 for colour in (*colours, *below)) and not is_above_numbers:
        return None
    raise source.ambiguity(
        {
            "heading": f"tiles under the heading {shown(first)}, with sides in the order N, E, S, W or another "
            "that you name, as in wang:heading:nswe:FILE",
            "no-heading": "a list in which that is a tile too",
        }
    )


def _split_heading(content: Content, source: Source) -> tuple[_Heading | None, Content, list[str]]:
    """The heading, the lines below it, and notes on what was skipped."""
    lines = content.lines
    if "no-heading" in source.choices or not lines:
        return None, content, []
    # A heading may have another separator than the tiles, so each line is split by itself.
    tops = [(column_rows([line], as_written=True) or [Row(line.number, ("",))])[0] for line in lines[:_MOST_TITLES]]
    tops = [
        Row(row.line, ("", *row.cells)) if re.match(r'("")?[,;\t]', lines[i].text) else row
        for i, row in enumerate(tops)
    ]
    for index, row in enumerate(tops):
        heading = _named_heading(row.cells)
        if heading is None and index == 0 and "heading" in source.choices:
            heading = _Heading(None)
        is_title = len(row.cells) not in (1, 4) and not any(map(is_number, row.cells[:1]))
        if heading is None and index == 0 and not is_title and not re.search(r"[(\[{]|\w-\w", lines[0].text):
            heading = _heading_of(row, column_rows(lines[1:], as_written=True), source)
        if heading is not None:
            notes = [f"{counted(index, 'line')} of title skipped"] * bool(index)
            return heading, Content(lines[index + 1 :], []), [*notes, f"its heading is {shown(row)}"]
        if not is_title or all(re.fullmatch(r"\W*\w{4}\W*", cell) for cell in row.cells):
            break
    return None, content, []


def _order(heading: _Heading | None, remarks: list[str], source: Source) -> str:
    chosen = sorted(source.choices.intersection(_ORDERS))
    if len(chosen) > 1:
        raise InputError(f"choose one of the orders {' and '.join(chosen)}")
    stated = {*filter(None, map(_order_in_remark, remarks)), heading and heading.order} - {None}
    if len(stated) > 1 and not chosen:
        raise source.ambiguity(
            {str(order): f"tiles with sides in the order {str(order).upper()}" for order in sorted(stated, key=str)}
        )
    return chosen[0] if chosen else str(stated.pop()) if stated else "nesw"


def _four_each(rows: list[Row], has_lines: bool) -> list[Row]:
    for row in rows:
        if len(row.cells) != 4 or not all(row.cells):
            raise InputError(f"{f'line {row.line}: ' if has_lines else ''}{_EXPECTED}, not {shown(row)}")
    if not rows:
        raise InputError(_EXPECTED)
    return rows


def _require_no_stray_word(rows: list[Row], has_heading: bool) -> None:
    """Among numbers, a word that occurs once is a mistake such as NaN, and a row of words is a second heading."""
    words = [(row, cell) for row in rows for cell in row.cells if not re.fullmatch(r"[+-]?[\d.,/]+", cell)]
    is_second_heading = has_heading and len(rows) > 1 and [row for row, _ in words] == [rows[0]] * 4
    # A tile whose own sides match is of use whatever the others are.
    is_second_heading &= len(set(rows[0].cells)) > 2 or not rows[0].cells[0].isalnum()
    if (len(words) == 1 and len(words[0][1]) > 1) or is_second_heading:
        row, word = words[0]
        raise InputError(f"line {row.line}: the other colours are numbers, but {word[:40]!r} is not")


def _as_letters(text: str) -> list[Row]:
    """Each word is a tile, with one character for each colour."""
    words, _ = flat_words(text)
    if not words or not all(re.fullmatch(r"\w{4}", row.cells[0]) for row in words):
        raise InputError(_EXPECTED)
    return [Row(row.line, tuple(map(plain_name, row.cells[0]))) for row in words]


def _as_colours(content: Content, heading: _Heading | None, is_file: bool) -> list[Row]:
    """Each name is a colour. In a file's columns, a colour may have spaces and dashes."""
    if heading is not None and heading.columns is not None:
        # The margin of empty columns must be the same as the heading's.
        rows = column_rows(content.lines)
        return _four_each(
            [Row(row.line, tuple(row.cells[i] for i in heading.columns if i < len(row.cells))) for row in rows], True
        )
    readers = {"list": lambda: _four_each(list_rows(content.text, 4), len(content.lines) > 1)}
    if is_file and not re.search(r"[(\[{]", content.text):
        readers["columns"] = lambda: _four_each(column_rows(content.lines), True)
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
    heading, body, notes = _split_heading(content, source) if is_file else (None, content, [])
    order = _order(heading, content.remarks, source)
    readers = {"colours": lambda: _as_colours(body, heading, is_file), "letters": lambda: _as_letters(body.text)}
    if heading is not None and heading.columns is not None:
        del readers["letters"]
    found = attempt({choice: read for choice, read in readers.items() if choice in source.choices} or readers)

    def tiles(rows: list[Row]) -> Tiles:
        return Tiles([tuple(row.cells[order.index(side)] for side in "nesw") for row in rows], order, notes)

    choice = (
        next(iter(found)) if len(found) == 1 else _letters_or_colours(found["letters"], found["colours"], body.text)
    )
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
