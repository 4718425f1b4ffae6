"""Refusing to use a driver after a fork.

A forked process inherits a driver's state but not its threads, and would wait for them for ever.
"""

import os
from collections.abc import Callable

from gridca.support.errors import BackendError

_first_process: dict[str, int] = {}  # for each driver, the ID of the process that first used it


def note_use(driver: str) -> None:
    """Record that this process uses the driver, unless a parent did so before."""
    _first_process.setdefault(driver, os.getpid())


def explanation(driver: str) -> str:
    """The message that says why the driver is lost in a forked process, and what to do."""
    return (
        f"{driver} was in use before this process was forked, and does not survive a fork; "
        "start workers with multiprocessing.get_context('spawn'), "
        "or use the backend auto or numpy in them"
    )


def require_not_forked(driver: str) -> None:
    """Raise a BackendError if this process has inherited the driver from a parent."""
    if driver in _first_process and _first_process[driver] != os.getpid():
        raise BackendError(explanation(driver))


def after_fork(action: Callable[[], object]) -> None:
    """Have every forked child call the action first, on systems that can fork."""
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=action)
