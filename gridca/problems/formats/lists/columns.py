"""Splitting the lines of a file into rows: CSV with any usual separator, or names between spaces.

NetworkX ends the line of an edge with its *attributes*, a dict such as `{'weight': 2}`. They are
dropped here.
"""

import csv
import re

from gridca.problems.formats.lists.names import plain_name
from gridca.problems.formats.lists.rows import TextRow
from gridca.problems.formats.locations import Line
from gridca.support.errors import InputError

ATTRIBUTES = re.compile(
    r"""[\s,;|]\{\s*(?:(?:'[^']*'|"[^"]*")\s*:.*)?\}"?\s*$"""
    r"""|[,;|\t]"\{.*\}"\s*$"""  # a dict as a quoted entry of a CSV file
)
QUOTED_TEXT = (
    r'"[^"]*"'
    r"|(?<![\w'])'[^']*'(?![\w'])"  # a prime, as in a', is no quote
    r"|[\u2018\u201c][^\u2018\u2019\u201c\u201d]*[\u2019\u201d]"  # in curly quotes
)
_TUPLE = r"\((?:[^()]|\([^()]*\))*\)"  # it may hold tuples, but no deeper ones
_QUOTED_TEXT_OR_TUPLE = re.compile(f"{QUOTED_TEXT}|{_TUPLE}")
_ENTRY_BETWEEN_SPACES = re.compile(rf"{QUOTED_TEXT}|{_TUPLE}|\S+")
_QUOTE_PAIRS = ('""', "''", "\u2018\u2019", "\u201c\u201d")
# The comma comes last, as a file with another separator may have decimal commas.
_SEPARATORS = "\t;|,"
_LONGEST_LINE = 100_000  # characters in one row


def has_attributes(line: Line) -> bool:
    """Whether the line ends with attributes."""
    if "{" not in line.text or len(line.text) >= _LONGEST_LINE:
        return False
    return ATTRIBUTES.search(line.text) is not None


def _without_attributes(line: Line) -> Line:
    if not has_attributes(line):
        return line
    return Line(line.number, ATTRIBUTES.sub("", line.text))


def _separator_in(line: Line) -> str | None:
    """The mark between the entries of this line, or None if there are only spaces."""
    if len(line.text) > _LONGEST_LINE:
        return None  # `_split` will refuse the line
    masked = _QUOTED_TEXT_OR_TUPLE.sub("x", line.text)
    masked = masked.strip().rstrip(",;")
    for separator in _SEPARATORS:
        if separator in masked:
            return separator
    return None


def _split(line: Line, separator: str | None) -> list[str]:
    """The entries of the line, which may still have spaces and quotes round them."""
    if len(line.text) > _LONGEST_LINE:
        raise InputError(f"line {line.number} is too long for a row")
    if separator is None:
        return _ENTRY_BETWEEN_SPACES.findall(line.text.rstrip(",;"))
    # NetworkX does not put a tuple in quotes, so a reader of CSV would split it at its commas.
    if "(" in line.text and '"' not in line.text:
        entry_and_separator = rf"((?:{_TUPLE}|[^{separator}])*){re.escape(separator)}"
        return re.findall(entry_and_separator, line.text + separator)
    try:
        return next(csv.reader([line.text], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"line {line.number}: {error}") from None


def _unquoted(entry: str) -> str:
    """The entry without quotes. A tuple gets one space after each comma, to have one spelling."""
    entry = entry.strip()
    if len(entry) > 1 and entry[0] + entry[-1] in _QUOTE_PAIRS:
        entry = entry[1:-1]
    if entry.startswith("(") and entry.endswith(")"):
        return re.sub(r"\s*,\s*", ", ", entry)
    return entry


def _first_filled_column(row: TextRow) -> int:
    return next(column for column, entry in enumerate(row.entries) if entry)


def column_rows(
    lines: list[Line], *, as_written: bool = False, with_margin: bool = False
) -> list[TextRow]:
    """A row for each line that has entries, without attributes or empty entries at its end.

    `as_written` leaves a name such as 1.0 as it is. `with_margin` keeps the columns on the left
    that are empty in every row.
    """
    if not lines:
        return []
    lines = [_without_attributes(line) for line in lines]
    separator = _separator_in(lines[-1])  # the first lines may be titles, which can hold anything
    rows = []
    for line in lines:
        entries = [_unquoted(entry) for entry in _split(line, separator)]
        if not as_written:
            entries = [plain_name(entry) for entry in entries]
        while entries and not entries[-1]:
            entries.pop()
        if entries:
            rows.append(TextRow(line.number, tuple(entries)))
    if with_margin:
        return rows
    margin = min(map(_first_filled_column, rows), default=0)
    return [TextRow(row.line_number, row.entries[margin:]) for row in rows]
