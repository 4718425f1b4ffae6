"""Loading the function that `mine.py:name` stands for.

This is the only place where gridca runs a file, and it does so only for a user who names the file.
"""

import contextlib
import difflib
import importlib.util
import inspect
import linecache
import os
import re
import sys
from collections.abc import Iterator
from types import CodeType, ModuleType

from gridca.algorithms.own.functions import Function
from gridca.algorithms.own.libraries import Namespace, is_library
from gridca.support.errors import FileError, InputError, users_code
from gridca.support.files.reading import read_bytes, read_text

MAX_FILE_BYTES = 4_000_000
_MAX_NAMES_SHOWN = 20
_MODULE_NAME = "gridca_own_algorithm"
_FILE_AND_FUNCTION = re.compile(r"(.+\.py):([^:/\\]*)", re.IGNORECASE | re.DOTALL)

# The user's modules that the last such file imported, by name.
_last_imported: dict[str, ModuleType] = {}


def split_name(text: object) -> tuple[str, str] | None:
    """The file and the function of `mine.py:name`, or None for anything else."""
    if not isinstance(text, str | os.PathLike):
        return None
    match = _FILE_AND_FUNCTION.fullmatch(str(text))
    if match is None:
        return None
    return match[1], match[2].strip()


def _read_source(path: str) -> str:
    try:
        return read_text(path, MAX_FILE_BYTES)
    except FileError as error:
        # The file may declare a legacy encoding in Python's own way.
        try:
            return importlib.util.decode_source(read_bytes(path, MAX_FILE_BYTES))
        except (SyntaxError, UnicodeError):
            raise error from None


def _compile(source: str, path: str) -> CodeType:
    try:
        return compile(source, path, "exec")
    except (SyntaxError, ValueError) as error:
        place = path
        if isinstance(error, SyntaxError) and error.lineno:
            text = (error.text or "").strip()
            place = f"{path}, line {error.lineno}: {text}"
        raise FileError(f"{place}: {type(error).__name__}: {error.args[0]}") from None


def _forget_last_imports() -> None:
    for name, module in _last_imported.items():
        if sys.modules.get(name) is module:
            del sys.modules[name]
    _last_imported.clear()
    importlib.invalidate_caches()


def _is_users_module(module: object) -> bool:
    """Whether this entry of `sys.modules` was imported from one of the user's files."""
    if not isinstance(module, ModuleType) or not getattr(module, "__spec__", None):
        return False
    return not is_library(vars(module))


@contextlib.contextmanager
def _fresh_imports() -> Iterator[None]:
    """Make the body import the user's modules anew, just as the file itself is read anew."""
    _forget_last_imports()
    loaded_before = set(sys.modules)
    # Python trusts cached bytecode if the source has the same size and was saved in the same
    # second, so it could miss a quick edit.
    previous_setting = sys.dont_write_bytecode
    sys.dont_write_bytecode = True
    try:
        yield
    finally:
        sys.dont_write_bytecode = previous_setting
        for name in sys.modules.keys() - loaded_before:
            if _is_users_module(sys.modules[name]):
                _last_imported[name] = sys.modules[name]


def _run_file(path: str) -> Namespace:
    """The variables that the file defines when it is run as a module."""
    source = _read_source(path)
    code = _compile(source, path)
    # Messages then quote the lines that were run, whatever happens to the file.
    linecache.cache[path] = (len(source), None, source.splitlines(keepends=True), path)

    module = ModuleType(_MODULE_NAME)
    module.__file__ = os.path.abspath(os.path.expanduser(path))
    folder = os.path.dirname(module.__file__)
    # While the module loads, it can import the files beside it. Afterwards it is taken out of
    # `sys.modules`, so that a cluster is sent its code and not just its name.
    sys.modules[_MODULE_NAME] = module
    sys.path.append(folder)
    try:
        with _fresh_imports(), users_code():
            exec(code, vars(module))
    finally:
        sys.modules.pop(_MODULE_NAME, None)
        if sys.path and sys.path[-1] == folder:
            sys.path.pop()
    return vars(module)


def _hint(wrong_name: str, variables: Namespace) -> str:
    """Advice for a user who has named a function that the file lacks."""
    defined = [
        name
        for name, value in variables.items()
        if inspect.isfunction(value) and value.__module__ == _MODULE_NAME
    ]
    similar = difflib.get_close_matches(wrong_name.lower(), defined, n=1)
    if similar:
        return f"did you mean {similar[0]!r}?"
    listed = ", ".join(defined[:_MAX_NAMES_SHOWN])
    return f"it has {listed or 'none'}"


def load_function(path: str, name: str) -> Function:
    """The function of this name in the Python file, which is run to find it."""
    variables = _run_file(path)
    if name not in variables:
        raise InputError(f"{path} has no function {name!r}; {_hint(name, variables)}")
    function = variables[name]
    if not callable(function):
        kind = type(function).__name__
        raise InputError(f"{name} in {path} is of type {kind}, and not a function")
    return function
