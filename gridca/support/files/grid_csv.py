"""A grid of whole numbers or label names from a CSV file, however it was saved.

Each line holds one row of the torus, and is split into *entries*. An entry is a *value* if it is a
number or the name of a label. Titles, a header row, a column of row numbers and comments are
recognised and dropped. If nodes have several channels, the columns take them in turn.
"""

import contextlib
import csv
import io
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gridca.support.arrays import Array
from gridca.support.errors import InputError
from gridca.support.files.csv_numbers import (
    has_three_zero_decimals,
    is_decimal,
    is_number,
    parse_whole_number,
)

LabelNames = Sequence[Sequence[str]]  # for each channel, the names of its labels in order

_SEPARATORS = "\t;|,"  # in order of preference, as a comma may also be a decimal mark
_BLANK_LINE = re.compile(r'[\s,;|"]*')
# Excel's `sep=;`, a Markdown fence, or a comment. A spreadsheet's error values, such as #N/A, start
# like comments but are entries.
_REMARK = re.compile(r"""[ "]*(sep=|```|#(?![A-Z/0#]+[!?]?"?\s*[,;|\t]))""")
_MAY_EXCEED_INT64 = re.compile(rb"[0-9]{19}")
_INT64_LIMIT = 1 << 63
# What a header may have above a column of row numbers.
_CORNER_TITLES = ("", "y", "row", "index", "y\\x", "y/x")
# A file with columns x and y, and no more columns than this, lists one node on each line.
_MAX_NODE_LIST_COLUMNS = 5
_SAMPLED_ROWS = 3  # at the end of the file, to tell how it writes numbers


class _Row(NamedTuple):
    line: int  # counted from 1
    entries: list[str]


class _Labels:
    """Finds labels by their names. A label is its position in its channel's list."""

    def __init__(self, names: LabelNames) -> None:
        self._by_name = [{name: label for label, name in enumerate(each)} for each in names]
        self.channel_count = len(names)
        self.has_names = any(self._by_name)

    def count(self, channel: int) -> int:
        return len(self._by_name[channel])

    def names_unlike_positions(self) -> list[str]:
        """The names that are not simply the label's position, written in digits."""
        unlike = []
        for by_name in self._by_name:
            unlike += [name for name, label in by_name.items() if name != str(label)]
        return unlike

    def find(self, entry: str, column: int) -> int | None:
        """The label that an entry names, or None. Case matters only if it tells two apart."""
        by_name = self._by_name[column % self.channel_count]
        text = unicodedata.normalize("NFC", entry.strip())
        if text in by_name:
            return by_name[text]
        matches = [label for name, label in by_name.items() if name.casefold() == text.casefold()]
        return matches[0] if len(matches) == 1 else None

    def is_value(self, entry: str) -> bool:
        """Whether the entry is a number, or a label of any channel."""
        channels = range(self.channel_count)
        is_label = any(self.find(entry, channel) is not None for channel in channels)
        return is_label or is_number(entry.strip())


# Splitting the text into rows.


def _separator_of(line: str) -> str | None:
    """The mark between the line's entries, or None if only spaces separate them."""
    unquoted = re.sub('"[^"]*"', "", line).strip()
    for mark in _SEPARATORS:
        if mark in unquoted:
            return mark
    return None


def _split_line(line: str, number: int, separator: str | None) -> _Row:
    if separator is None:
        entries = re.findall(r'"[^"]*"|\S+', line)
        if '"' in line:
            entries = [entry.strip('"') for entry in entries]
    else:
        try:
            entries = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"line {number}: {error}") from None
    while entries and not entries[-1].strip():
        entries.pop()
    return _Row(number, entries)


def _split_rows(text: str) -> list[_Row]:
    """The rows, without blank lines and remarks."""
    lines = {
        number: line
        for number, line in enumerate(text.split("\n"), 1)
        if not _BLANK_LINE.fullmatch(line) and not _REMARK.match(line)
    }
    if not lines:
        raise InputError("it holds no values")
    # A title may contain anything, so the last line chooses the separator.
    separator = _separator_of(lines[max(lines)])
    return [_split_line(line, number, separator) for number, line in lines.items()]


# Dropping what is not the grid.


def counts_up(values: Sequence[object]) -> bool:
    """Whether several values read 0, 1, 2, … or 1, 2, 3, …, as row and column numbers do."""
    if len(values) < 2:
        return False
    first = str(values[0]).strip()
    if first not in ("0", "1"):
        return False
    return all(str(value).strip() == str(number) for number, value in enumerate(values, int(first)))


def _refuse_node_list(header: _Row, width: int) -> None:
    titles = {entry.strip().lower() for entry in header.entries}
    if {"x", "y"} <= titles and width <= _MAX_NODE_LIST_COLUMNS:
        raise InputError(
            f"line {header.line}: expected one row of the torus on each line, not x, y columns"
        )


def _is_heading(row: _Row, width: int, labels: _Labels) -> bool:
    """Whether a row above the grid is a title or a header. `width` is that of the last row."""
    entries = row.entries
    if labels.is_value(entries[0]):
        return False
    _refuse_node_list(row, width)
    if len(entries) != width or counts_up(entries[1:]):
        return True
    # A full row with some values in it is a row of the grid, with a mistake to be reported.
    return not any(map(labels.is_value, entries))


def _suggests_row_numbers(header: _Row, width: int) -> bool:
    entries = header.entries
    if width < 2 or len(entries) != width:
        return False
    return entries[0].strip().lower() in _CORNER_TITLES or counts_up(entries[1:])


def _without_headings(rows: list[_Row], labels: _Labels) -> list[_Row]:
    """The rows without titles, a header row or a column of row numbers."""
    width = len(rows[-1].entries)
    start = 0
    while start < len(rows) - 1 and _is_heading(rows[start], width, labels):
        start += 1
    grid = rows[start:]
    if start == 0 or not _suggests_row_numbers(rows[start - 1], width):
        return grid

    first_column = [row.entries[0] for row in grid]
    if labels.is_value(first_column[0]) and not counts_up(first_column):
        raise InputError(
            f"line {grid[0].line}: the header suggests a column of row numbers, but they do not "
            "count up"
        )
    return [_Row(row.line, row.entries[1:]) for row in grid]


# Reading the values.


def _require_equal_lengths(rows: Sequence[_Row]) -> None:
    first = rows[0]
    for row in rows:
        if len(row.entries) != len(first.entries):
            raise InputError(
                f"wrong shape: line {row.line} has {len(row.entries)} values, but line "
                f"{first.line} has {len(first.entries)}"
            )


def _has_three_decimals(rows: Sequence[_Row]) -> bool:
    """Whether the file seems to write every number as in `7.000`."""
    return all(all(map(has_three_zero_decimals, row.entries)) for row in rows[-_SAMPLED_ROWS:])


def _uses_names(rows: Sequence[_Row], labels: _Labels) -> bool:
    """Whether the entries are names of labels, as opposed to their positions."""
    if not labels.names_unlike_positions():
        return False
    seen: set[tuple[str, int]] = set()  # each entry with its channel
    for row in rows:
        seen.update(
            (entry.strip(), x % labels.channel_count) for x, entry in enumerate(row.entries)
        )
    if not all(is_decimal(entry) for entry, _ in seen):
        return True

    # All entries are numbers, but names can be numbers too, as in the colours 1, 2 and 3.
    if any(labels.find(entry, channel) is None for entry, channel in seen):
        return False
    may_be_positions = all(
        entry.isdecimal() and int(entry) < labels.count(channel) for entry, channel in seen
    )
    if may_be_positions and any(
        labels.find(entry, channel) != int(entry) for entry, channel in seen
    ):
        raise InputError(
            "it is ambiguous whether the numbers are the labels' names or their positions from 0; "
            "save positions as .npy, or give the labels names that are not numbers"
        )
    return True


def _row_values(row: _Row, y: int, labels: _Labels, by_name: bool, three_decimals: bool) -> Array:
    """The row's numbers, as int64 if they fit and otherwise as Python's integers."""
    if not by_name:
        with contextlib.suppress(ValueError, OverflowError):  # most rows need nothing more
            return np.array(list(map(int, row.entries)), np.int64)

    wanted = "a whole number or a label" if labels.has_names else "a whole number"
    numbers = []
    for x, entry in enumerate(row.entries):
        number = labels.find(entry, x) if by_name else None
        if number is None:
            try:
                number = parse_whole_number(entry, three_decimals, wanted)
            except InputError as error:
                raise InputError(f"line {row.line}, position [{y}, {x}]: {error}") from None
        numbers.append(number)
    fits_int64 = max(map(abs, numbers)) < _INT64_LIMIT
    return np.array(numbers, np.int64 if fits_int64 else object)


def _read_quickly(text: str) -> Array | None:
    """The grid in a file of just digits and one separator, or None for any other file.

    That is the usual file, and NumPy reads it many times faster than the code above.
    """
    data = text.encode()
    marks = data.translate(None, delete=b"0123456789\n")
    separator = marks[:1] or b","
    has_one_separator = separator in b"\t;|, " and not marks.strip(separator)
    if not has_one_separator or not data[:1].isdigit() or _MAY_EXCEED_INT64.search(data):
        return None
    try:
        return np.loadtxt(io.BytesIO(data), np.int64, delimiter=separator.decode(), ndmin=2)
    except ValueError:  # the general reader can say what is wrong
        return None


def parse_grid(text: str, names: LabelNames = ((),)) -> Array:
    """The array in a CSV file's text, with one row for each line of values.

    Column x may use the label names in `names[x % len(names)]`.
    """
    labels = _Labels(names)
    may_numbers_be_names = any(map(is_decimal, labels.names_unlike_positions()))
    if not may_numbers_be_names:
        grid = _read_quickly(text)
        if grid is not None:
            return grid

    rows = _split_rows(text)
    three_decimals = _has_three_decimals(rows)
    rows = _without_headings(rows, labels)
    _require_equal_lengths(rows)
    by_name = _uses_names(rows, labels)
    return np.stack(
        [_row_values(row, y, labels, by_name, three_decimals) for y, row in enumerate(rows)]
    )
