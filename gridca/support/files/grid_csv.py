"""A grid of whole numbers or label names from a CSV file, however it was saved."""

import contextlib
import csv
import io
import re
import unicodedata
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from gridca.support.arrays import Array
from gridca.support.errors import InputError

# A spreadsheet's error values, such as #N/A, start like comments.
_REMARK = re.compile(r"""[ "]*(sep=|```|#(?![A-Z/0#]+[!?]?"?\s*[,;|\t]))""")
_BLANK = re.compile(r'[\s,;|"]*')
_LONG = re.compile(rb"[0-9]{19}")  # may be past 63 bits
_PLAIN = re.compile(r"[+-]?[0-9]{1,40}")
_DECIMAL = re.compile(r"[+-]?([0-9]{1,40}[.,]?[0-9]{0,40}|[.,][0-9]{1,40})([eE][+-]?[0-9]{1,3})?")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([., '\u00a0\u202f\u2019])[0-9]{3}(\1[0-9]{3})*")


class Row(NamedTuple):
    line: int
    cells: list[str]


def _split(text: str) -> list[Row]:
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if not _BLANK.fullmatch(line)]
    lines = [(n, line) for n, line in lines if not _REMARK.match(line)]
    if not lines:
        raise InputError("it holds no values")
    # A title may contain anything, so the last line chooses the separator.
    unquoted = re.sub('"[^"]*"', "", lines[-1][1]).strip()
    separator = next((mark for mark in "\t;|," if mark in unquoted), None)
    rows = []
    for number, line in lines:
        if separator is None:
            cells = re.findall(r'"[^"]*"|\S+', line)
            cells = [cell.strip('"') for cell in cells] if '"' in line else cells
        else:
            try:
                cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            except csv.Error as error:
                raise InputError(f"line {number}: {error}") from None
        while cells and not cells[-1].strip():
            cells.pop()
        rows.append(Row(number, cells))
    return rows


def counts_up(values: Sequence[object]) -> bool:
    """Whether the values read 0, 1, 2, … or 1, 2, 3, …, as row and column numbers do."""
    texts = (str(value).strip() for value in values)
    first = str(values[0]).strip() if len(values) > 1 else ""
    return first in ("0", "1") and all(text == str(i) for i, text in enumerate(texts, int(first)))


class _Reader:
    def __init__(self, names: Sequence[Mapping[str, int]], rows: Sequence[Row]) -> None:
        self._names = names
        # "1.000" is one only if the whole file is written with three decimals.
        self._three_decimals = all(
            re.search(r"[.,]000\s*$", cell) for row in rows[-3:] for cell in row.cells
        )

    def named(self, cell: str, column: int) -> int | None:
        names = self._names[column % len(self._names)]
        text = unicodedata.normalize("NFC", cell.strip())
        if text in names:
            return names[text]
        close = [index for name, index in names.items() if name.casefold() == text.casefold()]
        return close[0] if len(close) == 1 else None

    def is_value(self, cell: str) -> bool:
        text = cell.strip()
        known = any(self.named(text, column) is not None for column in range(len(self._names)))
        return known or bool(_DECIMAL.fullmatch(text) or _GROUPED.fullmatch(text))

    def number(self, cell: str) -> int:
        text = cell.strip().replace("\u2212", "-")
        if _PLAIN.fullmatch(text):
            return int(text)
        if grouped := _GROUPED.fullmatch(text):
            if grouped[1] not in ".," or grouped[2]:
                return int(text.replace(grouped[1], ""))
            if not (self._three_decimals and text.endswith("000")):
                raise InputError(
                    f"{text} is ambiguous: a fractional number, or one with a thousands separator"
                )
        if not _DECIMAL.fullmatch(text):
            wanted = "a whole number or a label" if any(self._names) else "a whole number"
            raise InputError(f"{text[:40]!r} is not {wanted}" if text else "the cell is empty")
        value = Decimal(text.replace(",", "."))
        if value != value.to_integral_value():
            raise InputError(f"{text} is fractional, not a whole number")
        if int(value.as_tuple().exponent) > 0:
            raise InputError(f"{text} has lost its last digits; save the numbers in full")
        return int(value)

    def values(self, row: Row, y: int, by_name: bool) -> Array:
        if not by_name:
            try:
                return np.array(list(map(int, row.cells)), np.int64)
            except (ValueError, OverflowError):
                pass
        numbers = []
        for x, cell in enumerate(row.cells):
            try:
                named = self.named(cell, x) if by_name else None
                numbers.append(self.number(cell) if named is None else named)
            except InputError as error:
                raise InputError(f"line {row.line}, position [{y}, {x}]: {error}") from None
        return np.array(numbers, np.int64 if max(map(abs, numbers)) < 1 << 63 else object)


def _without_heading(rows: list[Row], reader: _Reader) -> list[Row]:
    """Drop titles, a header row and a column of row numbers."""
    width, numbered = len(rows[-1].cells), False
    while len(rows) > 1 and not reader.is_value((cells := rows[0].cells)[0]):
        if {"x", "y"} <= {cell.strip().lower() for cell in cells} and width <= 5:
            raise InputError(
                f"line {rows[0].line}: expected one row of the torus on each line, not x, y columns"
            )
        if len(cells) == width and any(map(reader.is_value, cells)) and not counts_up(cells[1:]):
            break  # a row of values with a mistake in it
        rows = rows[1:]
        corner = cells[0].strip().lower() in ("", "y", "row", "index", "y\\x", "y/x")
        numbered = len(cells) == width > 1 and (corner or counts_up(cells[1:]))
    if numbered and (
        counts_up([row.cells[0] for row in rows]) or not reader.is_value(rows[0].cells[0])
    ):
        return [Row(row.line, row.cells[1:]) for row in rows]
    if numbered:
        raise InputError(
            f"line {rows[0].line}: the header suggests a column of row numbers, but they do not count up"
        )
    return rows


def _uses_names(rows: Sequence[Row], reader: _Reader, names: Sequence[Mapping[str, int]]) -> bool:
    if all(name == str(index) for channel in names for name, index in channel.items()):
        return False
    seen = {(cell.strip(), x % len(names)) for row in rows for x, cell in enumerate(row.cells)}
    if not all(_DECIMAL.fullmatch(cell) for cell, _ in seen):
        return True
    as_names = all(reader.named(cell, channel) is not None for cell, channel in seen)
    as_numbers = all(cell.isdecimal() and int(cell) < len(names[channel]) for cell, channel in seen)
    if (
        as_names
        and as_numbers
        and any(reader.named(cell, channel) != int(cell) for cell, channel in seen)
    ):
        raise InputError(
            "it is ambiguous whether the numbers are the labels' names or their positions from 0; "
            "save positions as .npy, or give the labels names that are not numbers"
        )
    return as_names


def _bare_numbers(text: str) -> Array | None:
    """The usual file, of digits and one separator, which NumPy reads many times faster."""
    data = text.encode()
    marks = data.translate(None, b"0123456789\n")
    separator = marks[:1] or b","
    if (
        separator in b"\t;|, "
        and not marks.strip(separator)
        and data[:1].isdigit()
        and not _LONG.search(data)
    ):
        with contextlib.suppress(ValueError):
            return np.loadtxt(io.BytesIO(data), np.int64, delimiter=separator.decode(), ndmin=2)
    return None


def parse_grid(text: str, names: Sequence[Sequence[str]] = ((),)) -> Array:
    """One array row for each line. Column x may use the label names in `names[x % len(names)]`."""
    indices = [{name: index for index, name in enumerate(channel)} for channel in names]
    renumbered = any(
        _DECIMAL.fullmatch(name) and name != str(i)
        for channel in indices
        for name, i in channel.items()
    )
    if not renumbered and (bare := _bare_numbers(text)) is not None:
        return bare
    rows = _split(text)
    reader = _Reader(indices, rows)
    rows = _without_heading(rows, reader)
    for row in rows:
        if len(row.cells) != len(rows[0].cells):
            raise InputError(
                f"wrong shape: line {row.line} has {len(row.cells)} values, but line {rows[0].line} has "
                f"{len(rows[0].cells)}"
            )
    by_name = _uses_names(rows, reader, indices)
    return np.stack([reader.values(row, y, by_name) for y, row in enumerate(rows)])
