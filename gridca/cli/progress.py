"""The progress of long commands, shown on standard error.

A terminal gets a spinner or a bar. Any other stream, such as a log file, gets a few plain lines for
a search and no bar. Rich is imported only once there is something to show.
"""

import contextlib
import logging
import sys
import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.progress import Progress, TaskID
    from rich.status import Status

    from gridca.theory.synthesis.one_window import Attempt

# In plain lines, a state that has not changed is repeated only after this time.
_REPEAT_SECONDS = 10
# An attempt with fewer tiles than this ends too soon to be worth a plain line.
_TILES_OF_SLOW_ATTEMPT = 2000


class _SearchDisplay(logging.Handler):
    """Shows the state that the provers log, and the latest attempt to find a table."""

    def __init__(self, cleanup: contextlib.ExitStack, print_attempts: bool) -> None:
        super().__init__()
        self._cleanup = cleanup  # it stops the spinner
        self._print_attempts = print_attempts
        self._state = ""
        self._state_printed_at = 0.0
        self._attempt = ""
        self._refuted_attempts: set[str] = set()
        self._spinner: Status | None = None

    def emit(self, record: logging.LogRecord) -> None:
        """Show the provers' new state."""
        state = record.getMessage()
        has_changed = _without_time_left(state) != _without_time_left(self._state)
        self._state = state

        now = time.monotonic()
        is_due = has_changed or now > self._state_printed_at + _REPEAT_SECONDS
        if is_due:
            self._state_printed_at = now
        self._show(plain_line=state if is_due else None)

    def note_attempt(self, attempt: "Attempt") -> None:
        """Count an attempt that has been refuted, or show one that has begun."""
        if attempt.outcome == "none":
            self._refuted_attempts.add(str(attempt))
        if attempt.outcome != "running" or attempt.tiles is None:
            return
        self._attempt = f"trying {attempt}"
        if self._refuted_attempts:
            self._attempt += f"; {len(self._refuted_attempts)} refuted"
        is_worth_a_line = self._print_attempts and attempt.tiles >= _TILES_OF_SLOW_ATTEMPT
        self._show(plain_line=self._attempt if is_worth_a_line else None)

    def _show(self, plain_line: str | None) -> None:
        """Update the spinner on a terminal, and elsewhere print the line if there is one."""
        if sys.stderr.isatty():
            self._update_spinner()
        elif plain_line is not None:
            print(plain_line, file=sys.stderr, flush=True)

    def _update_spinner(self) -> None:
        from rich.console import Console

        text = "\n".join(line for line in (self._state, self._attempt) if line)
        if self._spinner is None:
            self._spinner = self._cleanup.enter_context(Console(stderr=True).status(text))
        self._spinner.update(text)


def _without_time_left(state: str) -> str:
    """A state without its last clause, which is the time left and changes all the while."""
    return state.rpartition(";")[0]


@contextlib.contextmanager
def search_progress(*, print_attempts: bool = True) -> Iterator[Callable[["Attempt"], None]]:
    """Show the progress of a search during the body, which gets the search's `progress` callback.

    With `print_attempts`, each slow attempt to find a table gets a plain line too.
    """
    logger = logging.getLogger("gridca.progress")
    with contextlib.ExitStack() as cleanup:
        display = _SearchDisplay(cleanup, print_attempts)
        cleanup.callback(setattr, logger, "propagate", logger.propagate)
        cleanup.callback(logger.setLevel, logger.level)
        cleanup.callback(logger.removeHandler, display)
        logger.propagate = False  # or else the command's own handler would print every state
        logger.setLevel(logging.DEBUG)
        logger.addHandler(display)
        yield display.note_attempt


class _Bar:
    """A progress bar that appears at its first update."""

    def __init__(self, cleanup: contextlib.ExitStack, unit: str) -> None:
        self._cleanup = cleanup  # it removes the bar
        self._unit = unit
        self._shown: tuple[Progress, TaskID] | None = None

    def update(self, done: int, total: int) -> None:
        if self._shown is None:
            self._shown = self._start()
        display, task = self._shown
        display.update(task, completed=done, total=total)

    def _start(self) -> "tuple[Progress, TaskID]":
        from rich.console import Console
        from rich.progress import MofNCompleteColumn, Progress

        columns = [*Progress.get_default_columns(), MofNCompleteColumn()]
        display = Progress(*columns, console=Console(stderr=True), transient=True)
        self._cleanup.enter_context(display)
        return display, display.add_task(self._unit)


@contextlib.contextmanager
def progress_bar(unit: str) -> Iterator[Callable[[int, int], None] | None]:
    """Show a bar during the body, which gets a callback for the units done and their total.

    The callback is None if standard error is not a terminal.
    """
    if not sys.stderr.isatty():
        yield None
        return
    with contextlib.ExitStack() as cleanup:
        yield _Bar(cleanup, unit).update
