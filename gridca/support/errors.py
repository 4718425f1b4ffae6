"""The errors that gridca raises on purpose."""

import contextlib
import os
import traceback
from collections.abc import Iterator

from gridca.support.callers import failing_line, users_line

_NOTE = "in your algorithm, at "


class GridcaError(Exception):
    """Base of every error whose message is meant for the user. `place` is their own line, if one is to blame."""

    place: str | None = None

    @property
    def message(self) -> str:
        return super().__str__()

    def __str__(self) -> str:
        return self.message + (f"\n  at {self.place}" if self.place else "")


class InputError(GridcaError, ValueError):
    """An argument or a file is unusable, or past a stated limit."""

    names_file = False


class FileError(InputError):
    """The message names the file that cannot be read or written."""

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


def survived_fault(error: Exception) -> str:
    """`describe_fault`, for a fault after which gridca goes on. Its traceback is printed now, if the user asked."""
    if os.environ.get("GRIDCA_TRACEBACK"):
        traceback.print_exception(error)
    return describe_fault(error)


@contextlib.contextmanager
def users_code() -> Iterator[None]:
    """An exception from the block keeps its type and traceback, and learns the user's line."""
    try:
        yield
    except SystemExit as error:  # its status would pass for gridca's answer
        refusal = InputError(f"the algorithm called exit({error.code!r})")
        refusal.place = failing_line(error)
        raise refusal from None
    except GridcaError as error:
        error.place = error.place or failing_line(error)
        raise
    except Exception as error:
        if users_place(error) is None and (place := failing_line(error)) is not None:
            error.add_note(_NOTE + place)
        raise


def users_place(error: BaseException) -> str | None:
    """Where `users_code` saw an exception that is not gridca's."""
    return next(
        (
            note.removeprefix(_NOTE)
            for note in getattr(error, "__notes__", ())
            if note.startswith(_NOTE)
        ),
        None,
    )
