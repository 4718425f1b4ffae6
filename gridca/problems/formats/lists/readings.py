"""Choosing among the readings of one text.

A *reading* is one way to understand a text: `0 1 2` may be an edge with a weight, or a node and its
two neighbours. A *reader* is a function that gives one reading, and raises InputError if the text
does not suit it. A *choice* is a word by which the user picks a reading, such as the `weighted` in
`hom:weighted:graph.txt`.
"""

from collections.abc import Callable, Collection, Mapping
from typing import Literal, NamedTuple, TypeVar

from gridca.support.errors import InputError, TooLargeError

Reading = TypeVar("Reading")
Form = Literal["hom", "wang"]


class AmbiguousError(InputError):
    """The text has two readings, so it is refused whatever the other readers make of it."""


class Source(NamedTuple):
    """How the user named a list, as in `hom:heading:graph.csv`."""

    form: Form
    choices: frozenset[str]
    argument: str  # the file's path, or the list itself

    def choosing(self, choice: str) -> str:
        """The name with this choice added, for a message."""
        choices = sorted(self.choices | {choice})
        return ":".join([self.form, *choices, self.argument[:200]])

    def ambiguity(self, descriptions: Mapping[str, str]) -> AmbiguousError:
        """The error for several readings, which are described under the choices that pick them."""
        ways = [
            f"{description}, for which write {self.choosing(choice)}"
            for choice, description in descriptions.items()
        ]
        return AmbiguousError(f"it is ambiguous. It could be read as {'; or '.join(ways)}")


def parse_source(form: Form, text: str, known_choices: Collection[str]) -> Source:
    """The source in the text that follows `hom:` or `wang:`."""
    choices = set()
    while ":" in text:
        word, _, rest = text.partition(":")
        choice = word.strip().lower()
        if choice not in known_choices:
            break
        choices.add(choice)
        text = rest
    if {"heading", "no-heading"} <= choices:
        raise InputError("choose either heading or no-heading")
    return Source(form, frozenset(choices), text)


def successful_readings(readers: Mapping[str, Callable[[], Reading]]) -> dict[str, Reading]:
    """The readings that succeed, by their choices. If none does, the first error is raised."""
    readings = {}
    errors = []
    for choice, reader in readers.items():
        try:
            readings[choice] = reader()
        except (AmbiguousError, TooLargeError):
            raise  # neither of these shows that the reading is wrong
        except InputError as error:
            errors.append(error)
    if not readings:
        raise errors[0]
    return readings
