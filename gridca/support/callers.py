"""Finding the user's own line among the frames of gridca and its libraries."""

import linecache
import sys
import traceback
from collections.abc import Iterable
from types import CodeType, FrameType, FunctionType

_LIBRARIES = sys.stdlib_module_names | {"gridca", "numpy", "scipy"}


def cite(code: CodeType, number: int) -> str:
    text = linecache.getline(code.co_filename, number).strip()
    return f"{code.co_filename}, line {number}" + (f": {text}" if text else "")


def package_of(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__")).partition(".")[0]


def is_gridcas(module: object) -> bool:
    return str(module).partition(".")[0] == "gridca"


def is_users(frame: FrameType) -> bool:
    return package_of(frame) not in _LIBRARIES


def _is_installed(path: object) -> bool:
    return "site-packages" in str(path) or "dist-packages" in str(path)


def home_of(function: FunctionType) -> str:
    """The name of the module in which a function was written. `functools.wraps` overwrites its `__module__`."""
    return str(function.__globals__.get("__name__"))


def failing_line(error: BaseException) -> str | None:
    """The innermost line of the user's in a traceback, even if a library that gridca does not know is below it."""
    frames = list(traceback.walk_tb(error.__traceback__))[::-1]
    return first_users_line(
        sorted(frames, key=lambda pair: _is_installed(pair[0].f_code.co_filename))
    )


def first_users_line(frames: Iterable[tuple[FrameType, int]]) -> str | None:
    return next((cite(frame.f_code, number) for frame, number in frames if is_users(frame)), None)


def users_line() -> str | None:
    """The innermost line of the user's that is running now."""
    return first_users_line(traceback.walk_stack(sys._getframe()))
