"""Noticing that a user's algorithm reads a file as it runs, which no fingerprint can cover beforehand."""

import contextlib
import functools
import os
import sys
from collections.abc import Iterator
from contextvars import ContextVar
from types import FrameType
from typing import Any

from gridca.algorithms.own.libraries import is_library, is_library_file
from gridca.support.callers import package_of

# Python reads source files to import them, or to quote a line in a warning.
_PYTHONS_OWN = ("importlib", "_frozen_importlib", "_frozen_importlib_external", "linecache")
_FOR_THE_CALLER = (
    "gridca.support.files.reading",
    "gridca.support.files.array_files",
    "gridca.support.files.image_files",
)

_names: ContextVar[list[str] | None] = ContextVar("names of files read", default=None)


def _is_for_the_user(frame: FrameType | None) -> bool:
    """Whether the user's code asked for the file, by itself or through a library."""
    while frame is not None and package_of(frame) not in _PYTHONS_OWN:
        if not is_library(frame.f_globals):
            return True
        if package_of(frame) == "gridca":
            return frame.f_globals["__name__"] in _FOR_THE_CALLER
        frame = frame.f_back
    return False


def _on_event(event: str, arguments: tuple[Any, ...]) -> None:
    if event != "open" or (names := _names.get()) is None:
        return
    path, _, flags = arguments
    if isinstance(path, int) or flags & os.O_WRONLY:
        return
    name = os.fsdecode(path)
    if (
        not name.startswith(("/proc/", "/sys/"))
        and not is_library_file(name)
        and _is_for_the_user(sys._getframe(1))
    ):
        names.append(os.path.basename(name))


@functools.cache
def _listen() -> None:
    """Python cannot remove an audit hook, so it is added only once a user's algorithm runs."""
    sys.addaudithook(_on_event)


@contextlib.contextmanager
def noting_reads(is_users: bool) -> Iterator[list[str]]:
    """Yield a list that gets the name of each file that the user's code reads. It stays empty unless `is_users`."""
    names: list[str] = []
    if is_users:
        _listen()
    token = _names.set(names if is_users else None)
    try:
        yield names
    finally:
        _names.reset(token)
