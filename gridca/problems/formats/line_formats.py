"""Two formats of other tools, which list what is allowed line by line. Both are two-dimensional.

In lcl-toolkit's format, `('N', (4, 7))` says that a node labelled 4 may have 7 to its north. An
`.lcl` file lists its labels on one line, and then each allowed neighbourhood, as in
`('a', {'N': 'b', 'E': 'b', 'S': 'b', 'W': 'b'})`. Such a line is an *entry*, and the lines above
the first entry are the *head*. The entries look like Python, but are matched and never evaluated.
"""

import re
from typing import NamedTuple

import numpy as np

from gridca.problems.builder import Builder
from gridca.problems.formats.locations import Line, located, numbered_lines
from gridca.problems.formats.places import parse_places
from gridca.problems.formats.toml_patterns import MAX_LISTED_PATTERNS
from gridca.problems.labels import label_name, labels_keeping_values
from gridca.problems.model import Problem
from gridca.support.allowance import Allowance
from gridca.support.errors import InputError, TooLargeError

_WORD = r"""('[^']*'|"[^"]*"|[\w.+-]+)"""  # a label or a direction, perhaps in quotes
_COMMA = r"\s*[,;\t]\s*"
_END = r"\s*[)}]\s*\)[\s,;]*(?:#.*)?"  # two closing brackets, and perhaps a comment
_FOUR_NEIGHBOURS = _COMMA.join([rf"{_WORD}\s*:\s*{_WORD}"] * 4)
_PAIR = re.compile(rf"\(\s*{_WORD}{_COMMA}\(\s*{_WORD}{_COMMA}{_WORD}{_END}")
_NEIGHBOURHOOD = re.compile(rf"\(\s*{_WORD}{_COMMA}\{{\s*{_FOUR_NEIGHBOURS}{_END}")

_PART_OF_PAIR = re.compile(r"""['"][NE]['"]|\)\)""")
_TOML_LINE = re.compile(r"\[\[|[\w\"]+\s*=")
# Curly quotes, and full-width brackets and commas, are read as the plain ones.
_PLAIN_MARKS = str.maketrans("\u2018\u2019\u201c\u201d\uff08\uff09\uff0c", "''\"\"(),")
_LONGEST_ENTRY = 1000  # characters


class _Listing(NamedTuple):
    """The lines of a file, without empty lines and comments."""

    head: list[Line]
    entries: list[Line]


class _Entry(NamedTuple):
    """The labels and directions in one entry, in their order and without quotes."""

    line_number: int
    words: list[str]


def _listing(text: str) -> _Listing:
    listing = _Listing(head=[], entries=[])
    for number, line in numbered_lines(text.translate(_PLAIN_MARKS)):
        line = line.strip()
        if not line.strip(",;\t ") or line.startswith(("#", "sep=", "```")):
            continue
        if listing.entries or line.startswith("("):
            listing.entries.append(Line(number, line))
        else:
            listing.head.append(Line(number, line))
    return listing


def is_line_format(text: str) -> bool:
    """Whether the text has entries, and nothing above them that looks like TOML."""
    if "(" not in text and "\uff08" not in text:
        return False
    head, entries = _listing(text)
    # The first of several lines may be a title, which can say anything.
    telling_lines = head[1:] if len(head) > 1 else head
    return bool(entries) and not any(_TOML_LINE.match(line.text) for line in telling_lines)


def _unquoted(word: str) -> str:
    word = word.strip()
    is_quoted = len(word) > 1 and word[0] == word[-1] and word[0] in "'\""
    return label_name(word[1:-1] if is_quoted else word)


def _read_entries(lines: list[Line], form: re.Pattern[str], example: str) -> list[_Entry]:
    """The words of each line, which must have this form. `example` shows the form in a message."""
    if len(lines) > MAX_LISTED_PATTERNS:
        raise TooLargeError(f"{len(lines):,} lines are past the limit of {MAX_LISTED_PATTERNS:,}")
    entries = []
    for number, line in lines:
        match = form.fullmatch(line) if len(line) <= _LONGEST_ENTRY else None
        if match is None:
            raise InputError(f"line {number}: expected a line like {example}, not {line[:80]!r}")
        entries.append(_Entry(number, [_unquoted(word) for word in match.groups()]))
    return entries


def _from_pairs(listing: _Listing, name: str, allowance: Allowance) -> Problem:
    """The problem in lcl-toolkit's format."""
    # A first entry that has lost its bracket must be refused, and not skipped as a title.
    damaged_lines = [line for line in listing.head if _PART_OF_PAIR.search(line.text)]
    entries = _read_entries(damaged_lines + listing.entries, _PAIR, "('N', (4, 7))")
    used_labels: set[str] = set()
    for entry in entries:
        used_labels.update(entry.words[1:])
    builder = Builder(allowance, name, d=2, nodes=labels_keeping_values(used_labels))

    places = {direction: parse_places(["X", direction], 2) for direction in "EN"}
    allowed = {direction: np.zeros(builder.shape(places[direction]), bool) for direction in places}
    positions = builder.labels_at(places["E"][0]).positions
    for number, (direction, own_label, other_label) in entries:
        if direction.upper() not in allowed:
            raise InputError(f"line {number}: the direction must be N or E, not {direction!r}")
        allowed[direction.upper()][positions[own_label], positions[other_label]] = True

    for direction, pairs in allowed.items():
        if not pairs.any():
            raise InputError(
                f"no line gives a pair for direction {direction}; list the allowed pairs of both"
            )
        builder.add("pair", places[direction], pairs)
    return builder.finish()


def _neighbourhood_labels(entry: _Entry) -> list[str]:
    """The labels at X, N, E, S and W. The entry may have its directions in any order."""
    centre, *neighbours = entry.words
    directions = [direction.upper() for direction in neighbours[::2]]
    label_towards = dict(zip(directions, neighbours[1::2], strict=True))
    if set(directions) != set("NESW"):
        raise InputError("give each of N, E, S and W once")
    return [centre, *(label_towards[direction] for direction in "NESW")]


def _from_neighbourhoods(listing: _Listing, name: str, allowance: Allowance) -> Problem:
    """The problem in an `.lcl` file."""
    example = "('a', {'N': 'b', 'E': 'b', 'S': 'b', 'W': 'b'})"
    entries = _read_entries(listing.entries, _NEIGHBOURHOOD, example)
    if not listing.head:
        raise InputError(
            f"line {entries[0].line_number}: the first line must list the labels, such as a,b"
        )
    label_line = listing.head[-1]  # any lines above it are titles
    places = parse_places(list("XNESW"), 2)
    with located(f"line {label_line.number}"):
        words = re.split("[,;\t]", label_line.text)
        label_names = [_unquoted(word) for word in words if word.strip()]
        builder = Builder(allowance, name, d=2, nodes=label_names)
        allowed = np.zeros(builder.shape(places), bool)

    labels = builder.labels_at(places[0])
    for entry in entries:
        with located(f"line {entry.line_number}"):
            pattern = tuple(labels.find(label) for label in _neighbourhood_labels(entry))
            allowed[pattern] = True
    builder.add("neighbourhood", places, allowed)
    return builder.finish()


def parse_lines(text: str, name: str, allowance: Allowance) -> Problem:
    """The problem in a text for which `is_line_format` holds."""
    allowance.spend(1_000 * len(text))
    listing = _listing(text)
    if "{" in listing.entries[0].text:
        return _from_neighbourhoods(listing, name, allowance)
    return _from_pairs(listing, name, allowance)
