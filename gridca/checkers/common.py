"""What every checker needs: rejecting a certificate, and saying what it has shown."""

from typing import NamedTuple

MAX_CELLS = 200  # in a block or a window


class RejectedError(Exception):
    """The certificate does not prove its claim."""


class MalformedError(RejectedError):
    """The parts of the certificate do not fit each other, so the file is damaged."""


class Shown(NamedTuple):
    """In words: why a claim holds, and at which sizes."""

    reason: str
    sizes: str


def require(condition: object, failure: str) -> None:
    if not condition:
        raise RejectedError(failure)


def require_form(condition: object, failure: str) -> None:
    if not condition:
        raise MalformedError(failure)
