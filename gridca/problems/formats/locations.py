"""Where something stands in a file, so that a refusal can name the place."""

import contextlib
from collections.abc import Iterator
from typing import NamedTuple

from gridca.support.errors import InputError


class Line(NamedTuple):
    """A line of a file, with its number counted from 1."""

    number: int
    text: str


def numbered_lines(text: str) -> Iterator[Line]:
    """Every line of the text, including the empty ones."""
    for number, line in enumerate(text.split("\n"), 1):
        yield Line(number, line)


@contextlib.contextmanager
def located(where: str) -> Iterator[None]:
    """Put `where` in front of the message of any InputError that the body raises."""
    try:
        yield
    except InputError as error:
        error.args = (f"{where}: {error}",)
        raise
