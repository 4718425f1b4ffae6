"""Surviving a fork. A driver's threads stay behind in the parent, and a child that waits for them waits for ever."""

import os
from collections.abc import Callable

from gridca.support.errors import BackendError

_opened: dict[str, int] = {}  # for each driver, the process that first used it


def note_use(driver: str) -> None:
    _opened.setdefault(driver, os.getpid())


def forked(driver: str) -> str:
    return (
        f"{driver} was in use before this process was forked, and does not survive a fork; start workers with "
        "multiprocessing.get_context('spawn'), or use the backend auto or numpy in them"
    )


def require_own(driver: str) -> None:
    if driver in _opened and _opened[driver] != os.getpid():
        raise BackendError(forked(driver))


def after_fork(action: Callable[[], object]) -> None:
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=action)
