"""Telling the titles and the heading of a graph's file from its data.

A heading that is read as an edge adds two nodes, and an edge that is read as a heading is lost.
Either can change the verdict, so a first row that could be both is refused.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

from gridca.problems.formats.lists.headings import (
    are_column_numbers,
    heading_notes,
    is_pandas_heading,
    shares_stem,
)
from gridca.problems.formats.lists.names import is_number, is_whole
from gridca.problems.formats.lists.readings import Source
from gridca.problems.formats.lists.rows import TextRow, names_in
from gridca.support.errors import InputError

# These are the usual names for the columns of an edge's two ends. The certain ones make a heading
# even if a node has such a name, and the letters might just as well be nodes.
_CERTAIN_ENDS = [("source", "target"), ("from", "to")]
_USUAL_ENDS = [
    *_CERTAIN_ENDS,
    ("src", "dst"),
    ("src", "dest"),
    ("source", "destination"),
    ("start", "end"),
    ("tail", "head"),
    ("node", "node"),
    ("node", "neighbour"),
    ("node", "neighbor"),
    ("node_a", "node_b"),
    ("first", "second"),
]
_LETTER_ENDS = [("u", "v"), ("x", "y"), ("i", "j")]
# These are the usual names for columns that hold no nodes.
_INDEX_NAMES = ("", "index", "unnamed: 0", "id", "#")
_WEIGHT_NAMES = ("weight", "w", "cost", "length", "capacity", "value", "label", "type", "key")

_ROWS_SEARCHED = 10  # for a heading below titles


class Spreadsheet(NamedTuple):
    """The rows of data, the heading above them if there is one, and the number of titles."""

    heading: TextRow | None
    body: list[TextRow]
    title_count: int = 0

    @property
    def notes(self) -> list[str]:
        return heading_notes(self.title_count, self.heading)


def _named_ends(row: TextRow, pairs: Sequence[tuple[str, str]]) -> tuple[int, int] | None:
    """The two columns in which the row has one of these pairs of names, or None."""
    names = [entry.lower() for entry in row.entries]
    for pair in pairs:
        columns = [column for column, name in enumerate(names) if name in pair]
        if len(columns) == 2 and set(pair) <= set(names):
            return columns[0], columns[1]
    return None


def end_columns(heading: TextRow) -> tuple[int, int]:
    """The two columns below this heading that hold the ends of the edges."""
    named = _named_ends(heading, _USUAL_ENDS + _LETTER_ENDS)
    if named:
        return named
    has_unnamed_weights = heading.width == 3 and is_pandas_heading(heading.entries)
    if heading.width <= 2 or has_unnamed_weights:
        return 0, 1
    columns = [
        column
        for column, name in enumerate(heading.entries)
        if name.lower() not in _INDEX_NAMES + _WEIGHT_NAMES
    ]
    if len(columns) != 2:
        raise InputError(
            f"line {heading.line_number}: name the two columns of nodes source and target, not "
            f"{heading.shown}"
        )
    return columns[0], columns[1]


def _is_certain_heading(row: TextRow) -> bool:
    """Whether it has names such as `source,target`, or starts with pandas's unnamed index."""
    return _named_ends(row, _CERTAIN_ENDS) is not None or row.entries[0] == ""


def _first_two_columns(rows: list[TextRow]) -> set[str]:
    """The entries that are nodes if the rows are edges, with or without weights."""
    names: set[str] = set()
    for row in rows:
        names.update(row.entries[:2])
    return names


def _with_heading_below_titles(rows: list[TextRow]) -> Spreadsheet | None:
    """The spreadsheet with a certain heading below rows of other widths, or None."""
    for title_count, row in enumerate(rows[1:_ROWS_SEARCHED], 1):
        titles = rows[:title_count]
        if _is_certain_heading(row) and all(title.width != row.width for title in titles):
            return Spreadsheet(row, rows[title_count + 1 :], title_count)
    return None


def _is_text(row: TextRow, data_width: int) -> bool:
    """Whether the row could be a title or a heading above numbers."""
    if not any(is_number(entry) for entry in row.entries):
        return True
    # A title may mention a number after its first word, if it is not as wide as the data.
    return data_width > 1 and row.width != data_width and not is_number(row.entries[0])


def _with_text_above_numbers(rows: list[TextRow]) -> Spreadsheet | None:
    """The spreadsheet in which rows of text stand above nodes that are all numbers, or None."""
    data_width = rows[-1].width
    text_rows = list(itertools.takewhile(lambda row: _is_text(row, data_width), rows))
    body = rows[len(text_rows) :]
    if not text_rows or not body or not all(map(is_whole, _first_two_columns(body))):
        return None
    if text_rows[-1].width == max(row.width for row in body):
        return Spreadsheet(text_rows[-1], body, title_count=len(text_rows) - 1)
    return Spreadsheet(None, body, title_count=len(text_rows))


def _may_start_with_heading(rows: list[TextRow], source: Source) -> bool:
    """Whether the file's name and the widths of its rows leave room for a heading."""
    # NetworkX writes no heading in the files that it calls edge lists.
    if ".edgelist" in source.argument.lower() and not _named_ends(rows[0], _CERTAIN_ENDS):
        return False
    return all(2 <= row.width <= rows[0].width for row in rows)


def _resembles_data(first: TextRow, names_below: set[str]) -> bool:
    """Whether the first row has a number, or a name that is, or is like, one of those below."""
    if names_below.intersection(first.entries) or any(map(is_number, first.entries)):
        return True
    return shares_stem(first.entries[0], names_below)  # as with v1,v2 above v3,v4


def _is_heading(first: TextRow, rest: list[TextRow], source: Source) -> bool:
    """Whether the first row is a heading. Raises AmbiguousError if nothing tells.

    The tests run from the strongest sign to the weakest.
    """
    if not rest:
        return _named_ends(first, _CERTAIN_ENDS) is not None
    if _is_certain_heading(first):
        return True
    if is_pandas_heading(first.entries) and not any(map(is_number, _first_two_columns(rest))):
        return True
    names_below = names_in(rest)
    if _resembles_data(first, names_below):
        return False

    without_weights = [name for name in first.entries if name.lower() not in _WEIGHT_NAMES]
    if _named_ends(first, _USUAL_ENDS) or are_column_numbers(without_weights or first.entries):
        return True
    is_loop = first.entries[0] == first.entries[1]
    if is_loop:
        return False

    # Among nodes such as a, b' and C#, a row `a,b` is an edge. Above longer names, `u,v` is a
    # heading. That leaves `u,v` above letters, and unknown words above other names.
    all_are_letters = all(len(name.rstrip("'#")) == 1 for name in (*first.entries, *names_below))
    has_letter_ends = _named_ends(first, _LETTER_ENDS) is not None
    if all_are_letters and not has_letter_ends:
        return False
    if has_letter_ends and not all_are_letters:
        return True
    raise source.ambiguity(
        {
            "heading": f"a table under the heading {first.shown}",
            "no-heading": "a list in which that is an edge too",
        }
    )


def split_spreadsheet(rows: list[TextRow], source: Source) -> Spreadsheet:
    """The rows, divided into titles, a heading and data."""
    if "no-heading" in source.choices or not rows:
        return Spreadsheet(None, rows)
    if "heading" in source.choices:
        return Spreadsheet(rows[0], rows[1:])
    for split in (_with_heading_below_titles, _with_text_above_numbers):
        sheet = split(rows)
        if sheet is not None:
            return sheet
    if _may_start_with_heading(rows, source) and _is_heading(rows[0], rows[1:], source):
        return Spreadsheet(rows[0], rows[1:])
    return Spreadsheet(None, rows)
