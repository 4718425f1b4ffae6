"""Telling the user's own modules from libraries, and naming what a library offers.

A *library* is Python's standard library, gridca, or any installed package. A fingerprint reads the
user's code in full, but knows a library's only by name and version.
"""

import functools
import os
import sys
import sysconfig
from collections.abc import Mapping
from typing import Any

import gridca
from gridca.support.callers import is_gridcas, is_installed, top_package

Namespace = Mapping[str, Any]  # the variables of a module

# Each ends in a separator, so that it is a prefix only of the paths within it.
_LIBRARY_FOLDERS = tuple(
    os.path.join(os.path.realpath(folder), "")
    for folder in (
        sysconfig.get_path("stdlib"),
        sysconfig.get_path("platstdlib"),
        os.path.dirname(gridca.__file__),
    )
)
_PUBLIC_CLASS_NAMES = {"Table": "Algorithm"}  # where it differs from the class's own name


@functools.lru_cache(maxsize=4096)
def is_library_file(path: str) -> bool:
    real_path = os.path.realpath(path)
    return real_path.startswith(_LIBRARY_FOLDERS) or is_installed(real_path)


def is_library(module: Namespace) -> bool:
    """Whether the module is a library's, judged by its place: a user's file may have any name."""
    if module.get("__file__"):
        return is_library_file(str(module["__file__"]))
    folders = list(module.get("__path__", ()))  # a namespace package has these, and no file
    if folders:
        return all(is_library_file(str(folder)) for folder in folders)
    return top_package(module.get("__name__")) in sys.stdlib_module_names


def version_of(module_name: str) -> str:
    """The version of the library that has this module, or "" if it states none."""
    if is_gridcas(module_name):  # gridca's releases agree on all results
        return ""
    package = sys.modules.get(top_package(module_name))
    return str(getattr(package, "__version__", ""))


def member_named(module: object, dotted_name: str) -> object:
    """What a name such as `Torus.step` stands for in the module, or None."""
    member = module
    for name in dotted_name.split("."):
        member = getattr(member, name, None)
    return member


def public_name(thing: object, qualified_name: str) -> str | None:
    """The documented name of one of gridca's functions or classes, or None if it has none.

    Unlike the name of the module that defines it, this stays the same when gridca's files move.
    """
    first, dot, rest = qualified_name.partition(".")
    first = _PUBLIC_CLASS_NAMES.get(first, first)
    name = first + dot + rest
    for module in (gridca, gridca.ops):
        if first in module.__all__ and member_named(module, name) is thing:
            return f"{module.__name__}.{name}"
    return None
