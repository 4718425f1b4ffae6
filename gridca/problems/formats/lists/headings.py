"""Signs of a heading that hold for graphs and Wang tiles alike, and notes on what was skipped.

A *heading* is a row that names the columns. A *title* is any other line of text above the data.
"""

import re
from collections.abc import Iterable, Sequence

from gridca.problems.formats.lists.names import is_number
from gridca.problems.formats.lists.readings import Source
from gridca.problems.formats.lists.rows import TextRow
from gridca.support.text import counted

_NUMBERED_NAME = re.compile(r"(?P<stem>\D+?)[ _.]?(?P<number>[0-9]+)")


def _stem_of(name: str) -> str | None:
    """The `V` of `V1`, or None for a name that is not a word and then a number."""
    match = _NUMBERED_NAME.fullmatch(name)
    if match is None or is_number(name):
        return None
    return match["stem"]


def shares_stem(name: str, others: Iterable[str]) -> bool:
    """Whether the name is numbered like one of the others, as `v1` is like `v3`."""
    stem = _stem_of(name)
    return stem is not None and any(_stem_of(other) == stem for other in others)


def _count_from(first: int, entries: Sequence[str]) -> bool:
    """Whether the entries are the whole numbers from `first` onwards."""
    return all(entry == str(number) for number, entry in enumerate(entries, first))


def count_from_zero_or_one(entries: Sequence[str]) -> bool:
    """Whether the entries are 0, 1, 2, … or 1, 2, 3, …."""
    return _count_from(0, entries) or _count_from(1, entries)


def are_column_numbers(entries: Sequence[str]) -> bool:
    """Whether the entries number the columns, as `V1, V2, …` and `col0, col1, …` do."""
    stems = set()
    numbers = []
    for entry in entries:
        match = _NUMBERED_NAME.fullmatch(entry)
        if match is None:
            return False
        stems.add(match["stem"])
        numbers.append(match["number"])
    return len(stems) <= 1 and count_from_zero_or_one(numbers)


def is_pandas_heading(entries: Sequence[str]) -> bool:
    """Whether the entries are 0, 1, …, which pandas writes above columns that have no names."""
    return len(entries) > 1 and _count_from(0, entries)


def heading_notes(title_count: int, heading: TextRow | None) -> list[str]:
    """The notes that tell the user which lines were not read as data."""
    notes = []
    if title_count:
        notes.append(f"{counted(title_count, 'line')} of title skipped")
    if heading is not None:
        notes.append(f"its heading is {heading.shown}")
    return notes


def pandas_notes(first_line: str, source: Source) -> list[str]:
    """A note if the first line, which is read as data, might be a heading that pandas wrote."""
    if source.choices & {"heading", "no-heading"}:
        return []
    entries = [entry.strip('" ') for entry in re.split("[,;\t]", first_line)]
    if not is_pandas_heading(entries):
        return []
    return [
        f"its first line, {first_line}, is read as data; if it is a heading, write "
        f"{source.choosing('heading')}"
    ]
