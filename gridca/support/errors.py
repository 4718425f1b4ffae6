"""The errors that gridca raises on purpose, and how it reports all others.

A `GridcaError` has a message that is meant for the user. Any other exception either comes from the
user's own code, and is then marked with their line, or is a *fault*: a bug in gridca.
"""

import contextlib
import os
import traceback
from collections.abc import Iterator

from gridca.support.callers import failing_line, users_line

_NOTE_PREFIX = "in your algorithm, at "


class GridcaError(Exception):
    """The base of every error whose message is meant for the user.

    `place` cites the line of the user's own code that caused the error, if there is one.

    Example:
        >>> import gridca
        >>> try:
        ...     gridca.load_problem("no-such-problem")
        ... except gridca.GridcaError as error:
        ...     isinstance(error, gridca.InputError)
        True
    """

    place: str | None = None

    @property
    def message(self) -> str:
        """The message without the place."""
        return super().__str__()

    def __str__(self) -> str:
        if self.place:
            return f"{self.message}\n  at {self.place}"
        return self.message


class InputError(GridcaError, ValueError):
    """An argument or a file is unusable, or past a stated limit."""

    names_file = False  # whether the message already says which file is meant


class FileError(InputError):
    """A file cannot be read or written. The message names it."""

    names_file = True


class TooLargeError(InputError):
    """The work would not fit in memory, or is past a stated size limit."""


class TooCostlyError(TooLargeError):
    """Reading or checking a file would take more work than is allowed for it."""


class TooSmallError(InputError):
    """The torus is too small for the algorithm."""


class UnsuitedError(InputError):
    """The method does not solve the problem."""


class BackendError(GridcaError, RuntimeError):
    """A backend or device is missing or has failed."""


class MissingExtraError(BackendError):
    """A library that only an extra installs is missing."""


class TraceError(GridcaError, TypeError):
    """A rule does something that cannot become a stencil kernel."""

    def __init__(self, *args: object) -> None:
        super().__init__(*args)
        self.place = users_line()


class NoAlgorithmError(GridcaError):
    """A search found no table or solution. This does not show that there is none."""


class NoSolutionError(GridcaError):
    """The problem has been shown to have no solution on a torus of this size."""


def describe_fault(error: Exception) -> str:
    """The message for an exception that gridca did not raise on purpose."""
    return f"internal error ({type(error).__name__}: {error}); GRIDCA_TRACEBACK=1 shows where"


def describe_survived_fault(error: Exception) -> str:
    """The message for a fault after which gridca goes on.

    No traceback will follow at the end, so it is printed here if the user has asked for one.
    """
    if os.environ.get("GRIDCA_TRACEBACK"):
        traceback.print_exception(error)
    return describe_fault(error)


@contextlib.contextmanager
def users_code() -> Iterator[None]:
    """Mark any exception from the body with the user's line. It keeps its type and traceback."""
    try:
        yield
    except SystemExit as error:
        # If this were let through, its exit status would pass for gridca's answer.
        refusal = InputError(f"the algorithm called exit({error.code!r})")
        refusal.place = failing_line(error)
        raise refusal from None
    except GridcaError as error:
        if not error.place:
            error.place = failing_line(error)
        raise
    except Exception as error:
        if users_place(error) is None:
            place = failing_line(error)
            if place is not None:
                error.add_note(_NOTE_PREFIX + place)
        raise


def users_place(error: BaseException) -> str | None:
    """The line with which `users_code` has marked an exception that is not gridca's, or None."""
    for note in getattr(error, "__notes__", ()):
        if note.startswith(_NOTE_PREFIX):
            return note.removeprefix(_NOTE_PREFIX)
    return None
