"""The lines of a file as rows of cells: CSV with any usual separator, or names between spaces."""

import csv
import re
from typing import NamedTuple

from gridca.problems.formats.lists.readings import AmbiguousError, Row, plain_name, require_few
from gridca.support.errors import InputError

# What a spreadsheet shows in place of a value. These start like comments.
_ERROR_CELL = re.compile(
    r"""(?:^|[,;|\t])[ "]*(#N/A|#[A-Z][A-Z/0]{2,9}[!?]|#NV|#{3,}(?=\s*[,;|\t]\s*\w))(?![\w/])"""
)
_COLOUR = re.compile(r"#[0-9a-fA-F]{6}(?!\w)")
_ATTRIBUTES = re.compile(
    r"""[\s,;|]\{\s*(?:(?:'[^']*'|"[^"]*")\s*:.*)?\}"?\s*$|[,;|\t]"\{.*\}"\s*$"""
)
_IN_QUOTES = r""""[^"]*"|(?<![\w'])'[^']*'(?![\w'])|[\u2018\u201c][^\u2018\u2019\u201c\u201d]*[\u2019\u201d]"""
_TUPLE = r"\((?:[^()]|\([^()]*\))*\)"
_SPACED_CELL = re.compile(rf"{_IN_QUOTES}|{_TUPLE}|\S+")
_PROTECTED = re.compile(f"{_IN_QUOTES}|{_TUPLE}")
_WORDS = re.compile(r"[^\s,;|]+")
_QUOTES = ('""', "''", "\u2018\u2019", "\u201c\u201d")
_BLANK = ",;\t \u00a0"
_LONGEST_LINE = 100_000  # characters, unless the file is in gridca's own form


class Line(NamedTuple):
    number: int
    text: str


class Content(NamedTuple):
    """The lines of a file that hold data, and the comments above the first of them."""

    lines: list[Line]
    remarks: list[str]

    @property
    def text(self) -> str:
        """The lines at their own numbers, with all others empty."""
        texts = [""] * (self.lines[-1].number if self.lines else 0)
        for number, text in self.lines:
            texts[number - 1] = text
        return "\n".join(texts)


def _without_remark(line: str, width: int) -> str:
    """A # within a name, as in C#, starts no comment. Nor does one that a row needs for its names."""
    if "#" not in line:
        return line
    hidden = re.sub(_IN_QUOTES, lambda quoted: "x" * len(quoted[0]), line)
    for count, word in enumerate(_WORDS.finditer(hidden)):
        after_number = re.match(r"-?[0-9]+#|.*[)\]}]#", word[0])
        if after_number:
            return line[: word.start() + after_number.end() - 1]
        follows_space = word.start() > 0 and line[word.start() - 1].isspace()
        if word[0].startswith("#") and follows_space and not _COLOUR.match(word[0]):
            is_whole_row = count >= width or re.search(
                r"\w ?-+ ?\w|[)\]}]|\w{4}", hidden[: word.start()]
            )
            if is_whole_row or not word[0].strip("#"):
                return line[: word.start()]
    return line


def content_of(text: str, width: int) -> Content:
    """Without comments, empty lines, and the marks that spreadsheets and Markdown put round a table."""
    lines = [
        Line(number, line.strip(" "))
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip(_BLANK)
    ]
    require_few(len(lines) // 2)  # half may be comments
    lines = [line for line in lines if not line.text.startswith(("sep=", "```"))]
    for number, line in lines:
        if "#" in line and not line.startswith("# ") and (error := _ERROR_CELL.search(line)):
            raise InputError(
                f"line {number}: {error[1]} is a spreadsheet's mark for a missing value; fill that in"
            )
    data = {
        number: _without_remark(line, width)
        for number, line in lines
        if not line.lstrip().startswith("#")
    }
    hashed_names = {
        word
        for line in data.values()
        if "#" in line
        for word in _WORDS.findall(line)
        if word[0] == "#"
    }
    kept, remarks = list[Line](), list[str]()
    for number, line in lines:
        first = _WORDS.findall(line)[:1]
        if number in data or hashed_names.intersection(first) or _COLOUR.match(line):
            kept.append(Line(number, _without_remark(line, width).rstrip(" ")))
        elif re.match(r"#[^\s#\d]", line) and _ATTRIBUTES.search(line):
            raise AmbiguousError(
                f"line {number}: it is ambiguous whether {first[0][:40]!r} starts a comment or is a name; put a space "
                "after the #, or the name in quotes"
            )
        elif not kept:
            remarks.append(line.strip("#\t "))
    return Content(kept, remarks)


def has_attributes(line: Line) -> bool:
    """Whether it ends as NetworkX ends an edge, with a dict such as `{}`."""
    return (
        "{" in line.text
        and len(line.text) < _LONGEST_LINE
        and _ATTRIBUTES.search(line.text) is not None
    )


def _unquoted(cell: str) -> str:
    cell = cell.strip()
    if len(cell) > 1 and cell[0] + cell[-1] in _QUOTES:
        cell = cell[1:-1]
    if cell.startswith("(") and cell.endswith(")"):
        return re.sub(r"\s*,\s*", ", ", cell)  # a tuple has one spelling
    return cell


def _separator(lines: list[Line]) -> str | None:
    """None for spaces. A title may contain anything, so the last line chooses."""
    bare = _PROTECTED.sub("x", lines[-1].text).strip().rstrip(",;")
    return next((mark for mark in "\t;|," if mark in bare), None)


def _cells(line: Line, separator: str | None) -> list[str]:
    if len(line.text) > _LONGEST_LINE:
        raise InputError(f"line {line.number} is too long for a row")
    if separator is None:
        return _SPACED_CELL.findall(line.text.rstrip(",;"))
    if (
        "(" in line.text and '"' not in line.text
    ):  # NetworkX does not quote a tuple, though it has commas
        return re.findall(
            rf"((?:{_TUPLE}|[^{separator}])*){re.escape(separator)}", line.text + separator
        )
    try:
        return next(csv.reader([line.text], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"line {line.number}: {error}") from None


def column_rows(
    lines: list[Line], *, as_written: bool = False, with_margin: bool = False
) -> list[Row]:
    """A row for each line, without attributes.

    `as_written` leaves 1.0 as it is. `with_margin` keeps the empty columns to the left of the table.
    """
    if not lines:
        return []
    lines = [
        Line(line.number, _ATTRIBUTES.sub("", line.text)) if has_attributes(line) else line
        for line in lines
    ]
    separator = _separator(lines) if len(lines[-1].text) <= _LONGEST_LINE else None
    rows = []
    for line in lines:
        cells = [_unquoted(cell) for cell in _cells(line, separator)]
        cells = cells if as_written else list(map(plain_name, cells))
        while cells and not cells[-1]:
            cells.pop()
        rows.append(Row(line.number, tuple(cells)))
    rows = [row for row in rows if row.cells]
    if with_margin:
        return rows
    margin = min((next(i for i, cell in enumerate(row.cells) if cell) for row in rows), default=0)
    return [Row(row.line, row.cells[margin:]) for row in rows]
