"""What the readers of lists share: rows of names, and choosing among the readings of one text."""

import itertools
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Mapping
from decimal import Decimal
from typing import NamedTuple, TypeVar

from gridca.support.errors import InputError, TooLargeError
from gridca.support.text import counted

T = TypeVar("T")

MAX_ROWS = 100_000
_WHOLE = re.compile(r"-?[0-9]+")
_NUMBER = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)(e[+-]?[0-9]+)?", re.IGNORECASE)
_AS_FLOAT = re.compile(
    r"-?[0-9]{1,9}([.,][0-9]{1,20}(e[+-]?[0-9]{1,2})?|e[+-][0-9]{1,2})", re.IGNORECASE
)
_WITH_THOUSANDS = re.compile(r"-?[1-9][0-9]{0,2},[0-9]{3}")
_NUMBERED = re.compile(r"(\D+?)[ _.]?([0-9]+)")


class Row(NamedTuple):
    line: int
    cells: tuple[str, ...]


class AmbiguousError(InputError):
    """The text has two readings. Any other InputError only rules out the reading that raised it."""


class Source(NamedTuple):
    """How the user named a list, as in `hom:heading:graph.csv`."""

    form: str  # hom or wang
    choices: frozenset[str]  # the words that say how to read it
    place: str  # the file's path, or the list itself

    def choosing(self, choice: str) -> str:
        """The name that adds this choice, for a message."""
        return ":".join([self.form, *sorted(self.choices | {choice}), self.place[:200]])

    def ambiguity(self, readings: Mapping[str, str]) -> AmbiguousError:
        """The error for these readings, each of which is described by the choice that takes it."""
        ways = "; or ".join(
            f"{words}, for which write {self.choosing(choice)}"
            for choice, words in readings.items()
        )
        return AmbiguousError(f"it is ambiguous. It could be read as {ways}")


def split_choices(form: str, text: str, known: Collection[str]) -> Source:
    """The source that follows `hom:` or `wang:`."""
    choices = set()
    while (choice := text.partition(":")[0].strip().lower()) in known and ":" in text:
        choices.add(choice)
        text = text.partition(":")[2]
    if {"heading", "no-heading"} <= choices:
        raise InputError("choose either heading or no-heading")
    return Source(form, frozenset(choices), text)


def attempt(readers: Mapping[str, Callable[[], T]]) -> dict[str, T]:
    """The readings that succeed, by their choices. If none does, the first one's error is raised."""
    found, errors = {}, []
    for choice, read in readers.items():
        try:
            found[choice] = read()
        except (AmbiguousError, TooLargeError):
            raise
        except InputError as error:
            errors.append(error)
    if not found:
        raise errors[0]
    return found


def is_whole(name: str) -> bool:
    return _WHOLE.fullmatch(name) is not None


def is_number(name: str) -> bool:
    return _NUMBER.fullmatch(name) is not None


def plain_name(word: str) -> str:
    """The name in one spelling. A spreadsheet may write the number 1 as 1.0, 1,0 or 1E+00."""
    word = unicodedata.normalize("NFKC", word).strip()
    number = word.replace("\u2212", "-")
    if _AS_FLOAT.fullmatch(number) and not _WITH_THOUSANDS.fullmatch(number):
        value = Decimal(number.replace(",", "."))
        return str(int(value)) if value == value.to_integral_value() else word
    return number if is_whole(number) else word


def names_in(rows: Iterable[Row]) -> set[str]:
    return set(itertools.chain.from_iterable(row.cells for row in rows))


def stem_of(name: str) -> str | None:
    """The `V` of `V1`, or None for a name that does not end in a number."""
    match = _NUMBERED.fullmatch(name)
    return match[1] if match and not is_number(name) else None


def are_column_numbers(cells: tuple[str, ...]) -> bool:
    """Whether these read as `V1, V2, …` or `col0, col1, …` do."""
    matches = [match for match in map(_NUMBERED.fullmatch, cells) if match]
    if len(matches) < len(cells) or len({match[1] for match in matches}) > 1:
        return False
    numbers = [match[2] for match in matches]
    return any(numbers == [str(first + i) for i in range(len(cells))] for first in (0, 1))


def is_pandas_heading(cells: tuple[str, ...]) -> bool:
    """Whether these are 0, 1, …, as pandas names columns that have no names."""
    return len(cells) > 1 and cells == tuple(map(str, range(len(cells))))


def heading_notes(titles: int, heading: Row | None) -> list[str]:
    """Notes on the lines above the data."""
    notes = [f"{counted(titles, 'line')} of title skipped"] if titles else []
    return notes if heading is None else [*notes, f"its heading is {shown(heading)}"]


def pandas_note(first_line: str, source: Source) -> list[str]:
    """A note for a first line that is read as data, but that pandas might have written as a heading."""
    cells = tuple(cell.strip('" ') for cell in re.split("[,;\t]", first_line))
    if not is_pandas_heading(cells) or source.choices & {"heading", "no-heading"}:
        return []
    return [
        f"its first line, {first_line}, is read as data; if it is a heading, write {source.choosing('heading')}"
    ]


def require_one_spelling(names: Iterable[str]) -> None:
    """Single letters may differ in case alone, as that is how people write the two ends of an edge."""
    spellings: dict[str, str] = {}
    for name in sorted(names):
        other = spellings.setdefault(name.casefold(), name)
        if len(name) > 1 and other != name:
            raise AmbiguousError(
                f"it is ambiguous whether {other[:40]!r} and {name[:40]!r} are the same; respell one"
            )


def require_few(count: int) -> None:
    if count > MAX_ROWS:
        raise TooLargeError(f"the list is past the limit of {MAX_ROWS:,} items")


def shown(row: Row) -> str:
    return repr(",".join(row.cells)[:60])
