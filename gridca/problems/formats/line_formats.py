"""The line-by-line formats of other tools: lcl-toolkit's allowed pairs, and `.lcl` neighbourhoods."""

import re

import numpy as np

from gridca.problems.builder import Builder, label_name
from gridca.problems.formats.places import parse_places
from gridca.problems.formats.toml_format import MAX_LISTED_PATTERNS, located
from gridca.problems.model import Problem
from gridca.support.allowance import Allowance
from gridca.support.errors import InputError, TooLargeError

_LABEL = r"""('[^']*'|"[^"]*"|[\w.+-]+)"""
_GAP = r"\s*[,;\t]\s*"
_END = r"\s*[)}]\s*\)[\s,;]*(?:#.*)?"
_PAIR = re.compile(rf"\(\s*{_LABEL}{_GAP}\(\s*{_LABEL}{_GAP}{_LABEL}{_END}")
_STAR = re.compile(
    rf"\(\s*{_LABEL}{_GAP}\{{\s*" + _GAP.join([rf"{_LABEL}\s*:\s*{_LABEL}"] * 4) + _END
)
_QUOTES = str.maketrans("\u2018\u2019\u201c\u201d\uff08\uff09\uff0c", "''\"\"(),")
_SMALL_NUMBER = re.compile("0|[1-9][0-9]{0,2}")

Line = tuple[int, str]


def _unquote(token: str) -> str:
    token = token.strip()
    return label_name(
        token[1:-1] if len(token) > 1 and token[0] == token[-1] and token[0] in "'\"" else token
    )


def _split(text: str) -> tuple[list[Line], list[Line]]:
    """The lines above the first entry, and the rest, without blank lines and comments."""
    stripped = enumerate((line.strip() for line in text.translate(_QUOTES).split("\n")), 1)
    lines = [
        (number, line)
        for number, line in stripped
        if line.strip(",;\t ") and not line.startswith(("#", "sep=", "```"))
    ]
    first = next((i for i, (_, line) in enumerate(lines) if line.startswith("(")), len(lines))
    return lines[:first], lines[first:]


def is_line_format(text: str) -> bool:
    if "(" not in text and "\uff08" not in text:
        return False
    head, entries = _split(text)
    return bool(entries) and not any(
        re.match(r"\[\[|[\w\"]+\s*=", line) for _, line in head[1:] or head
    )


def _fields(
    entries: list[Line], form: re.Pattern[str], example: str
) -> list[tuple[int, list[str]]]:
    if len(entries) > MAX_LISTED_PATTERNS:
        raise TooLargeError(f"{len(entries):,} lines are past the limit of {MAX_LISTED_PATTERNS:,}")
    rows = []
    for number, line in entries:
        if len(line) > 1000 or not (match := form.fullmatch(line)):
            raise InputError(f"line {number}: expected a line like {example}, not {line[:80]!r}")
        rows.append((number, [_unquote(token) for token in match.groups()]))
    return rows


def _pairs(head: list[Line], entries: list[Line], name: str, allowance: Allowance) -> Problem:
    # A first entry that lost its bracket must not pass for a title.
    rows = _fields(
        [line for line in head if re.search(r"""['"][NE]['"]|\)\)""", line[1])] + entries,
        _PAIR,
        "('N', (4, 7))",
    )
    seen = {label for _, row in rows for label in row[1:]}
    numeric = all(_SMALL_NUMBER.fullmatch(label) for label in seen)
    # Small numbers keep their values in the output.
    builder = Builder(allowance, name, 2, max(map(int, seen)) + 1 if numeric else sorted(seen))
    cells = {direction: parse_places(["X", direction], 2) for direction in "EN"}
    index = builder.names(cells["E"][0]).positions
    tables = {direction: np.zeros(builder.shape(cells[direction]), bool) for direction in cells}
    for number, (direction, mine, theirs) in rows:
        if direction.upper() not in tables:
            raise InputError(f"line {number}: the direction must be N or E, not {direction!r}")
        tables[direction.upper()][index[mine], index[theirs]] = True
    for direction, table in tables.items():
        if not table.any():
            raise InputError(
                f"no line gives a pair for direction {direction}; list the allowed pairs of both"
            )
        builder.add("pair", cells[direction], table)
    return builder.finish()


def _neighbourhoods(
    head: list[Line], entries: list[Line], name: str, allowance: Allowance
) -> Problem:
    rows = _fields(entries, _STAR, "('a', {'N': 'b', 'E': 'b', 'S': 'b', 'W': 'b'})")
    if not head:
        raise InputError(f"line {entries[0][0]}: the first line must list the labels, such as a,b")
    number, line = head[-1]
    with located(f"line {number}"):
        builder = Builder(
            allowance,
            name,
            2,
            [_unquote(label) for label in re.split("[,;\t]", line) if label.strip()],
        )
        cells = parse_places(list("XNESW"), 2)
        table = np.zeros(builder.shape(cells), bool)
    names = builder.names(cells[0])
    for number, (centre, *rest) in rows:
        with located(f"line {number}"):
            around = dict(zip(map(str.upper, rest[::2]), rest[1::2], strict=True))
            if set(around) != set("NESW"):
                raise InputError("give each of N, E, S and W once")
            table[tuple(names.find(label) for label in (centre, *map(around.get, "NESW")))] = True
    builder.add("neighbourhood", cells, table)
    return builder.finish()


def parse_lines(text: str, name: str, allowance: Allowance) -> Problem:
    allowance.spend(1_000 * len(text))
    head, entries = _split(text)
    return (_neighbourhoods if "{" in entries[0][1] else _pairs)(head, entries, name, allowance)
