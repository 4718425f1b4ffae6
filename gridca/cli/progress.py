"""Progress, on standard error."""

import contextlib
import logging
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

_REPEAT_SECONDS = 10
_SLOW_TILES = 2000


class _SearchProgress(logging.Handler):
    """Shows the state that the provers log, and the latest attempt at a table."""

    def __init__(self, stack: contextlib.ExitStack, attempts_too: bool) -> None:
        super().__init__()
        self._attempts_too = attempts_too
        self._stack, self._state, self._attempt, self._printed = stack, "", "", 0.0
        self._refuted: set[str] = set()
        self._spinner: Any = None

    def _show(self, line: str | None) -> None:
        """`line` is for a stream that is no terminal."""
        if sys.stderr.isatty():
            from rich.console import Console

            text = "\n".join(filter(None, (self._state, self._attempt)))
            self._spinner = self._spinner or self._stack.enter_context(
                Console(stderr=True).status(text)
            )
            self._spinner.update(text)
        elif line is not None:
            print(line, file=sys.stderr, flush=True)

    def emit(self, record: logging.LogRecord) -> None:
        before, self._state = self._state, record.getMessage()
        is_news = (
            before.rpartition(";")[0] != self._state.rpartition(";")[0]
        )  # the time left comes last
        if due := is_news or time.monotonic() > self._printed + _REPEAT_SECONDS:
            self._printed = time.monotonic()
        self._show(self._state if due else None)

    def note(self, attempt: Any) -> None:
        if attempt.outcome == "none":
            self._refuted.add(str(attempt))
        if attempt.outcome == "running" and attempt.tiles is not None:
            self._attempt = f"trying {attempt}" + (
                f"; {len(self._refuted)} refuted" if self._refuted else ""
            )
            self._show(
                self._attempt if attempt.tiles >= _SLOW_TILES and self._attempts_too else None
            )


@contextlib.contextmanager
def search_progress(attempts_too: bool = True) -> Iterator[Callable[[Any], None]]:
    """A spinner on a terminal, and a few plain lines elsewhere. `attempts_too` adds one for each slow attempt."""
    logger = logging.getLogger("gridca.progress")
    with contextlib.ExitStack() as stack:
        stack.callback(setattr, logger, "propagate", logger.propagate)
        stack.callback(logger.setLevel, logger.level)
        stack.callback(logger.removeHandler, handler := _SearchProgress(stack, attempts_too))
        logger.propagate = False
        logger.setLevel(logging.DEBUG)
        logger.addHandler(handler)
        yield handler.note


@contextlib.contextmanager
def progress_bar(unit: str) -> Iterator[Callable[[int, int], None] | None]:
    if not sys.stderr.isatty():
        yield None
        return
    with contextlib.ExitStack() as stack:
        bars: list[Any] = []

        def show(done: int, total: int) -> None:
            if not bars:  # only once there is something to show
                from rich.console import Console
                from rich.progress import MofNCompleteColumn, Progress

                columns = *Progress.get_default_columns(), MofNCompleteColumn()
                bars.append(
                    stack.enter_context(
                        Progress(*columns, console=Console(stderr=True), transient=True)
                    )
                )
                bars.append(bars[0].add_task(unit))
            bars[0].update(bars[1], completed=done, total=total)

        yield show
