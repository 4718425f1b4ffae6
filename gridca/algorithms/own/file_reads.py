"""Noticing that a user's algorithm reads a file as it runs, which no fingerprint can cover.

Python tells an *audit hook* of every file that is opened. The hook here notes the files that are
opened for reading on behalf of the user's code.
"""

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
_PYTHONS_READERS = ("importlib", "_frozen_importlib", "_frozen_importlib_external", "linecache")
# These modules read a file that their caller names. The rest of gridca reads its own files.
_READERS_OF_USERS_FILES = (
    "gridca.support.files.reading",
    "gridca.support.files.array_files",
    "gridca.support.files.image_files",
)
_SYSTEM_FOLDERS = ("/proc/", "/sys/")

# None while no algorithm of a user's is running.
_files_read: ContextVar[list[str] | None] = ContextVar("names of files read", default=None)


def _is_for_the_user(frame: FrameType | None) -> bool:
    """Whether the user's code asked for the file, by itself or through a library."""
    while frame is not None and package_of(frame) not in _PYTHONS_READERS:
        if not is_library(frame.f_globals):
            return True
        if package_of(frame) == "gridca":
            return frame.f_globals["__name__"] in _READERS_OF_USERS_FILES
        frame = frame.f_back
    return False


def _on_audit_event(event: str, arguments: tuple[Any, ...]) -> None:
    if event != "open":
        return
    files_read = _files_read.get()
    if files_read is None:
        return
    path, _mode, flags = arguments
    is_descriptor = isinstance(path, int)
    if is_descriptor or flags & os.O_WRONLY:
        return
    name = os.fsdecode(path)
    if name.startswith(_SYSTEM_FOLDERS) or is_library_file(name):
        return
    if _is_for_the_user(sys._getframe(1)):
        files_read.append(os.path.basename(name))


@functools.cache
def _add_hook_once() -> None:
    sys.addaudithook(_on_audit_event)


@contextlib.contextmanager
def noting_reads(is_users: bool) -> Iterator[list[str]]:
    """Yield a list that gets the name of each file that the user's code reads within the body.

    `is_users` says whether the body runs a user's algorithm. If not, the list stays empty.
    """
    files_read: list[str] = []
    # Python cannot remove an audit hook, so it is added only when it is needed.
    if is_users:
        _add_hook_once()
    token = _files_read.set(files_read if is_users else None)
    try:
        yield files_read
    finally:
        _files_read.reset(token)
