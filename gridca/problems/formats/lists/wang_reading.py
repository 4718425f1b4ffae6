"""Reading the Wang tiles that follow `wang:`, whether they are typed there or are in a file.

A list has two possible readings. In the reading `colours`, each name is a colour, as in
`red-blue-red-green`. In the reading `letters`, each word of four characters is a Wang tile, as in
`1213,1312`. Both succeed on `blue pink blue pink`.
"""

import re
from functools import partial

from gridca.problems.formats.lists.columns import column_rows
from gridca.problems.formats.lists.content import Content, content_of
from gridca.problems.formats.lists.grammar import list_rows, word_list
from gridca.problems.formats.lists.headings import pandas_notes
from gridca.problems.formats.lists.names import plain_name, require_one_spelling
from gridca.problems.formats.lists.readings import Source, successful_readings
from gridca.problems.formats.lists.rows import TextRow, names_in
from gridca.problems.formats.lists.wang_headings import (
    ORDERS,
    HeadedLines,
    Heading,
    order_of_sides,
    split_heading,
)
from gridca.problems.formats.lists.wang_tiles import WangTile, WangTileSet
from gridca.problems.model import MAX_LABELS
from gridca.support.errors import InputError, TooLargeError

CHOICES = (*ORDERS, "letters", "colours", "heading", "no-heading")

_SIDES = 4
_NUMERIC_COLOUR = re.compile(r"[+-]?[\d.,/]+")  # it may be a fraction, such as -1/3
_EXPECTED = (
    "expected tiles such as 1213,1312 or red-blue-red-green, with the colours at N, E, S and W"
)


def _checked_rows(rows: list[TextRow], has_lines: bool) -> list[TextRow]:
    """The rows, if each has four colours. With `has_lines`, a refusal names its line."""
    if not rows:
        raise InputError(_EXPECTED)
    for row in rows:
        if row.width != _SIDES or "" in row.entries:
            where = f"line {row.line_number}: " if has_lines else ""
            raise InputError(f"{where}{_EXPECTED}, not {row.shown}")
    return rows


def _as_letters(body: Content) -> list[TextRow]:
    """The rows of colours if each word is a Wang tile, with one character for each colour."""
    words = word_list(body.text).words
    if not words or not all(re.fullmatch(r"\w{4}", word.entries[0]) for word in words):
        raise InputError(_EXPECTED)
    rows = []
    for line_number, (word,) in words:
        colours = tuple(plain_name(character) for character in word)
        rows.append(TextRow(line_number, colours))
    return rows


def _as_colours(body: Content, is_file: bool) -> list[TextRow]:
    """The rows of colours if each name is a colour."""

    def as_list() -> list[TextRow]:
        return _checked_rows(list_rows(body.text, _SIDES), has_lines=len(body.lines) > 1)

    def as_columns() -> list[TextRow]:
        return _checked_rows(column_rows(body.lines), has_lines=True)

    # In a file's columns a colour may have spaces and dashes, which a typed list would split.
    has_brackets = re.search(r"[(\[{]", body.text) is not None
    if not is_file or has_brackets:
        return as_list()
    readings = successful_readings({"list": as_list, "columns": as_columns})
    return readings["list"] if "list" in readings else readings["columns"]


def _as_colours_in_columns(body: Content, columns: tuple[int, ...]) -> list[TextRow]:
    """The rows of colours in these columns of a file that has other columns too."""
    rows = []
    for row in column_rows(body.lines, with_margin=True):
        colours = tuple(row.entries[column] for column in columns if column < row.width)
        rows.append(TextRow(row.line_number, colours))
    return _checked_rows(rows, has_lines=True)


def _readings(
    body: Content, heading: Heading | None, source: Source, is_file: bool
) -> dict[str, list[TextRow]]:
    """The rows of four colours in each reading that the list has, by the choice that picks it."""
    if heading is not None and heading.columns is not None:
        return {"colours": _as_colours_in_columns(body, heading.columns)}
    readers = {
        "colours": partial(_as_colours, body, is_file),
        "letters": partial(_as_letters, body),
    }
    chosen = {choice: reader for choice, reader in readers.items() if choice in source.choices}
    return successful_readings(chosen or readers)


def _evident_choice(readings: dict[str, list[TextRow]], body: Content) -> str | None:
    """The choice of the reading that is meant, or None if it could be either.

    Both readings succeed on words of four characters, four to a line. A word that recurs speaks for
    colours: nobody needs the same Wang tile twice, but a colour is of use only if it recurs.
    """
    if len(readings) == 1:
        return next(iter(readings))
    words = [row.entries for row in readings["letters"]]
    some_word_recurs = len(set(words)) < len(words)
    has_only_four_words = len(readings["colours"]) == 1
    if has_only_four_words:
        return None if some_word_recurs else "letters"
    # Within one pair of brackets, the line ends only wrap a long list.
    if word_list(body.text).is_bracketed:
        return "letters"
    return "colours" if some_word_recurs else None


def _may_match_itself(row: TextRow) -> bool:
    """Whether the row is like `a,b,a,b`, which is a useful Wang tile whatever the others are."""
    return len(set(row.entries)) <= 2 and row.entries[0].isalnum()


def _require_no_stray_word(rows: list[TextRow], has_heading: bool) -> None:
    """Refuse a single word among numbers, such as NaN, and a second heading above numbers."""
    words = []
    rows_with_words = []
    for row in rows:
        row_words = [colour for colour in row.entries if not _NUMERIC_COLOUR.fullmatch(colour)]
        if row_words:
            words += row_words
            rows_with_words.append(row)

    is_stray_word = len(words) == 1 and len(words[0]) > 1
    only_first_row_is_words = len(rows) > 1 and len(words) == _SIDES and rows_with_words == rows[:1]
    is_second_heading = has_heading and only_first_row_is_words and not _may_match_itself(rows[0])
    if is_stray_word or is_second_heading:
        raise InputError(
            f"line {rows_with_words[0].line_number}: the other colours are numbers, but "
            f"{words[0][:40]!r} is not"
        )


def _tile_set(rows: list[TextRow], order: str, notes: list[str]) -> WangTileSet:
    """The Wang tiles whose sides the rows list in this order."""
    tiles = []
    for row in rows:
        colour_at = dict(zip(order, row.entries, strict=True))
        tiles.append(WangTile(colour_at["n"], colour_at["e"], colour_at["s"], colour_at["w"]))
    return WangTileSet(tiles, order, notes)


def read_wang_tiles(text: str, source: Source, is_file: bool) -> WangTileSet:
    """The Wang tiles in a file's text, or as typed. Raises AmbiguousError for two readings."""
    content = content_of(text, _SIDES)
    is_file = is_file or len(content.lines) > 1  # several typed lines are a pasted file
    if is_file:
        headed = split_heading(content.lines, source)
    else:
        headed = HeadedLines(heading=None, lines=content.lines, notes=[])
    heading, lines, notes = headed
    body = Content(lines, comments=[])
    order = order_of_sides(heading, content.comments, source)

    readings = _readings(body, heading, source, is_file)
    choice = _evident_choice(readings, body)
    if choice is None:
        by_letters = _tile_set(readings["letters"], order, notes)
        by_colours = _tile_set(readings["colours"], order, notes)
        raise source.ambiguity(
            {
                "letters": f"{by_letters.description}, with a character for each colour",
                "colours": f"{by_colours.description}, with a word for each colour",
            }
        )

    rows = readings[choice]
    if len(rows) > MAX_LABELS:
        raise TooLargeError(f"{len(rows):,} tiles are past the limit of {MAX_LABELS}")
    require_one_spelling(names_in(rows))
    if is_file:
        _require_no_stray_word(rows, has_heading=heading is not None)
        if heading is None:
            notes += pandas_notes(lines[0].text, source)
    return _tile_set(rows, order, notes)
