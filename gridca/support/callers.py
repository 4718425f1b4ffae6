"""Finding the user's own line among the frames of gridca and its libraries.

Messages *cite* a line as its file, its number and its text.
"""

import linecache
import os
import sys
import traceback
from collections.abc import Iterable
from types import CodeType, FrameType, FunctionType

_KNOWN_LIBRARIES = sys.stdlib_module_names | {"gridca", "numpy", "scipy"}
_INSTALLATION_FOLDERS = {"site-packages", "dist-packages"}


def cite(code: CodeType, number: int) -> str:
    """The file and number of a line, with its text if that can be read."""
    place = f"{code.co_filename}, line {number}"
    text = linecache.getline(code.co_filename, number).strip()
    return f"{place}: {text}" if text else place


def top_package(module_name: object) -> str:
    """The first part of a module's dotted name. A user's code can make that name any object."""
    return str(module_name).partition(".")[0]


def package_of(frame: FrameType) -> str:
    """The top-level package whose code runs in the frame."""
    return top_package(frame.f_globals.get("__name__"))


def home_of(function: FunctionType) -> str:
    """The name of the module in which a function was written.

    The function's `__module__` may differ, as `functools.wraps` overwrites it.
    """
    return str(function.__globals__.get("__name__"))


def is_gridcas(module_name: object) -> bool:
    """Whether this is the name of gridca or of one of its modules."""
    return top_package(module_name) == "gridca"


def is_users(frame: FrameType) -> bool:
    """Whether the frame's code is from outside Python, gridca, NumPy and SciPy."""
    return package_of(frame) not in _KNOWN_LIBRARIES


def is_installed(path: str) -> bool:
    """Whether the file lies in a folder into which packages are installed."""
    return not _INSTALLATION_FOLDERS.isdisjoint(path.split(os.sep))


def first_users_line(frames: Iterable[tuple[FrameType, int]]) -> str | None:
    """The first of these frames and line numbers that is the user's, cited, or None."""
    for frame, number in frames:
        if is_users(frame):
            return cite(frame.f_code, number)
    return None


def failing_line(error: BaseException) -> str | None:
    """The innermost line of the user's in the error's traceback, cited, or None."""
    frames = list(traceback.walk_tb(error.__traceback__))
    frames.reverse()
    # An installed package is probably a library that `is_users` does not know, but it may be the
    # user's own. So its frames come last. The sort is stable.
    frames.sort(key=lambda frame_and_line: is_installed(frame_and_line[0].f_code.co_filename))
    return first_users_line(frames)


def users_line() -> str | None:
    """The innermost line of the user's that is running, cited, or None."""
    return first_users_line(traceback.walk_stack(sys._getframe()))
