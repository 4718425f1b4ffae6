"""Ctrl-C and SIGTERM: both unwind the stack, and whoever has saved work says so on the way out."""

import _thread
import contextlib
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any, NoReturn


class Terminated(KeyboardInterrupt):
    def __init__(self, number: int) -> None:
        super().__init__()
        self.number = number


def _repeat_if_interrupt(swallowed: Any) -> None:
    """Python drops an exception that is raised in a finaliser, and a run frees arrays all the time."""
    if isinstance(swallowed.exc_value, KeyboardInterrupt):
        number = getattr(swallowed.exc_value, "number", signal.SIGINT)
        threading.Timer(0.02, _thread.interrupt_main, [number]).start()
    else:
        sys.__unraisablehook__(swallowed)


def unwind_on_signals() -> None:
    """For the command line only: a program that imports gridca has its own use for signals."""

    def unwind(number: int, _: object) -> NoReturn:
        raise Terminated(number)

    sys.unraisablehook = _repeat_if_interrupt
    for name in ("SIGTERM", "SIGHUP", "SIGBREAK"):
        number = getattr(signal, name, None)
        if (
            number is not None and signal.getsignal(number) == signal.SIG_DFL
        ):  # nohup keeps its effect
            signal.signal(number, unwind)


@contextlib.contextmanager
def on_interrupt(save: Callable[[], str]) -> Iterator[None]:
    """If the block is interrupted, call `save`, and note its account of what is kept on the exception."""
    try:
        yield
    except KeyboardInterrupt as interrupt:
        interrupt.add_note(save())
        raise
