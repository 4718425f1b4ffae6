"""Rows of names, into which every list is split before it is read as edges or as Wang tiles."""

from collections.abc import Iterable
from typing import NamedTuple

from gridca.support.errors import TooLargeError

MAX_ROWS = 100_000


class TextRow(NamedTuple):
    """The entries of one line of a file, or of one item of a typed list."""

    line_number: int
    entries: tuple[str, ...]

    @property
    def width(self) -> int:
        return len(self.entries)

    @property
    def shown(self) -> str:
        """The start of the row in quotes, for a message."""
        return repr(",".join(self.entries)[:60])


def names_in(rows: Iterable[TextRow]) -> set[str]:
    """Every entry that occurs in the rows."""
    names: set[str] = set()
    for row in rows:
        names.update(row.entries)
    return names


def require_few_rows(count: int) -> None:
    if count > MAX_ROWS:
        raise TooLargeError(f"the list is past the limit of {MAX_ROWS:,} items")
