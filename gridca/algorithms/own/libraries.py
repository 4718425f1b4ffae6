"""Telling the user's own modules from libraries: Python's, gridca, and whatever is installed."""

import ast
import contextlib
import functools
import hashlib
import os
import sys
import sysconfig
from collections.abc import Mapping
from typing import Any

import gridca

Namespace = Mapping[str, Any]  # the variables of a module

_LIBRARY_FOLDERS = tuple(
    os.path.join(os.path.realpath(folder), "")
    for folder in (
        sysconfig.get_path("stdlib"),
        sysconfig.get_path("platstdlib"),
        os.path.dirname(gridca.__file__),
    )
)


@functools.lru_cache(maxsize=4096)
def is_library_file(path: str) -> bool:
    real = os.path.realpath(path)
    return real.startswith(_LIBRARY_FOLDERS) or not {"site-packages", "dist-packages"}.isdisjoint(
        real.split(os.sep)
    )


def is_library(module: Namespace) -> bool:
    """This goes by where the module lies, since a user's file may have any name."""
    places = [module["__file__"]] if module.get("__file__") else list(module.get("__path__", ()))
    if places:
        return all(is_library_file(str(place)) for place in places)
    return str(module.get("__name__")).partition(".")[0] in sys.stdlib_module_names


def version_of(module_name: str) -> str:
    """That of the library with this module, if it states one. gridca's releases agree on all results."""
    package = module_name.partition(".")[0]
    return "" if package == "gridca" else str(getattr(sys.modules.get(package), "__version__", ""))


@functools.lru_cache(maxsize=64)
def _digest_of_code(source: bytes) -> str:
    # A compiled module, or a file in an encoding that only gridca reads, counts byte for byte.
    with contextlib.suppress(SyntaxError, ValueError, RecursionError):
        source = ast.dump(ast.parse(source)).encode()
    return hashlib.sha256(source).hexdigest()


def source_digest(path: str) -> str:
    """A digest of a module's file, in which comments and layout do not count. Raises OSError if it cannot be read."""
    with open(path, "rb") as file:
        return _digest_of_code(file.read())
