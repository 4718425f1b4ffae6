"""Loading `mine.py:name`. This is the only place where gridca runs a file, and only for a user who names it."""

import contextlib
import difflib
import importlib.util
import inspect
import linecache
import os
import re
import sys
from collections.abc import Iterator
from types import ModuleType

from gridca.algorithms.own.functions import Function
from gridca.algorithms.own.libraries import is_library
from gridca.support.errors import FileError, InputError, users_code
from gridca.support.files.reading import read_bytes, read_text

MAX_FILE_BYTES = 4_000_000
_MODULE = "gridca_own_algorithm"
_imported: dict[str, ModuleType] = {}  # the user's modules that the last such file brought in


def split_name(text: object) -> tuple[str, str] | None:
    """The file and the function of `mine.py:name`, or None for anything else."""
    named = isinstance(text, str | os.PathLike) and re.fullmatch(
        r"(.+\.py):([^:/\\]*)", str(text), re.I | re.S
    )
    return (named[1], named[2].strip()) if named else None


def _source(path: str) -> str:
    try:
        return read_text(path, MAX_FILE_BYTES)
    except FileError as error:
        try:  # it may declare a legacy encoding in Python's own way
            return importlib.util.decode_source(read_bytes(path, MAX_FILE_BYTES))
        except (SyntaxError, UnicodeError):
            raise error from None


@contextlib.contextmanager
def _fresh_imports() -> Iterator[None]:
    """The file is read anew each time, so the user's modules that it imports must be too."""
    for name, module in _imported.items():
        if sys.modules.get(name) is module:
            del sys.modules[name]
    _imported.clear()
    importlib.invalidate_caches()
    before = set(sys.modules)
    # Python trusts cached bytecode if its source has the same size and was saved in the same second.
    wrote_none, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        yield
    finally:
        sys.dont_write_bytecode = wrote_none
        for name in sys.modules.keys() - before:
            module = sys.modules[name]
            if (
                isinstance(module, ModuleType)
                and getattr(module, "__spec__", None)
                and not is_library(vars(module))
            ):
                _imported[name] = module


def _run_file(path: str) -> ModuleType:
    source, module = _source(path), ModuleType(_MODULE)
    try:
        code = compile(source, path, "exec")
    except (SyntaxError, ValueError) as error:
        line = ""
        if isinstance(error, SyntaxError) and error.lineno:
            line = f", line {error.lineno}: {(error.text or '').strip()}"
        raise FileError(f"{path}{line}: {type(error).__name__}: {error.args[0]}") from None
    linecache.cache[path] = len(source), None, source.splitlines(keepends=True), path
    module.__file__ = os.path.abspath(os.path.expanduser(path))
    # While it loads, it can import the files beside it. Afterwards it is unlisted, so a cluster is sent its code.
    sys.modules[_MODULE] = module
    sys.path.append(folder := os.path.dirname(module.__file__))
    try:
        with _fresh_imports(), users_code():
            exec(code, vars(module))
    finally:
        sys.modules.pop(_MODULE, None)
        if folder in sys.path[-1:]:
            sys.path.pop()
    return module


def load_function(path: str, name: str) -> Function:
    found = vars(_run_file(path))
    if callable(function := found.get(name)):
        return function
    if name in found:
        raise InputError(
            f"{name} in {path} is of type {type(function).__name__}, and not a function"
        )
    own = [
        key
        for key, value in found.items()
        if inspect.isfunction(value) and value.__module__ == _MODULE
    ]
    close = difflib.get_close_matches(name.lower(), own, 1)
    hint = f"did you mean {close[0]!r}?" if close else f"it has {', '.join(own[:20]) or 'none'}"
    raise InputError(f"{path} has no function {name!r}; {hint}")
