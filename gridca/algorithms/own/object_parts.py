"""The parts by which a fingerprint knows an object.

An object's *parts* are other objects that together determine its behaviour. For most objects they
are what pickling would store, though nothing is pickled. Functions, modules and sets are not dealt
with here, as their parts depend on the state of the walk in `fingerprints`.
"""

import copyreg
import functools
import gc
import io
import logging
import sys
from collections.abc import Callable, Iterator
from types import (
    CodeType,
    GetSetDescriptorType,
    MappingProxyType,
    MemberDescriptorType,
    ModuleType,
)
from typing import Any

import numpy as np

from gridca.algorithms.own.libraries import Namespace
from gridca.support.callers import is_gridcas
from gridca.support.closures import OpaqueError, members_of

# These keep output or describe a slot, and hold nothing that an algorithm could read.
_INERT_TYPES = (logging.Logger, GetSetDescriptorType, MemberDescriptorType)
# These members of a class describe it, or are Python's own caches.
_NOT_BEHAVIOUR = {
    "__doc__",
    "__module__",
    "__firstlineno__",
    "__slotnames__",
    "_abc_impl",
    "__dataclass_fields__",
}
_PICKLE_PROTOCOL = 4


def _is_output(thing: object) -> bool:
    """Whether this is a stream from which nothing can be read, such as a log file."""
    if not isinstance(thing, io.IOBase):
        return False
    return thing in (sys.stdout, sys.stderr) or (not thing.closed and not thing.readable())


def _code_parts(code: CodeType) -> list[object]:
    """What the code does, without its name, its file or its line numbers."""
    return [
        code.co_code,
        code.co_exceptiontable,
        code.co_consts,
        code.co_names,
        code.co_varnames,
        code.co_freevars,
        code.co_argcount,
        code.co_kwonlyargcount,
        code.co_flags,
    ]


def _gridca_dataclass_parts(thing: Any) -> list[object]:
    """The class's name and the fields, without whatever the object has cached.

    The class's module is left out, as it changes when gridca's files move.
    """
    fields = {name: getattr(thing, name, None) for name in thing.__dataclass_fields__}
    return [type(thing).__qualname__, fields]


def data_parts(thing: Any) -> list[object] | None:
    """The parts of a container, of code or of some other familiar kind of data, or else None."""
    kind = type(thing)
    if kind in (list, tuple, dict, MappingProxyType):
        return members_of(thing)
    if kind is CodeType:
        return _code_parts(thing)
    if isinstance(thing, property):
        return [thing.fget, thing.fset, thing.fdel]
    if isinstance(thing, functools.cached_property):
        return [thing.func]
    if isinstance(thing, _INERT_TYPES) or _is_output(thing):
        return []
    if is_gridcas(kind.__module__) and hasattr(thing, "__dataclass_fields__"):
        return _gridca_dataclass_parts(thing)
    return None


def bound_method_parts(thing: Any) -> list[object] | None:
    """The function and the object of a bound method, compiled or not, or None for anything else."""
    if "method" not in type(thing).__name__:
        return None
    owner = getattr(thing, "__self__", None)
    if owner is None or isinstance(owner, ModuleType):  # a compiled function is bound to its module
        return None
    return [getattr(thing, "__func__", thing.__name__), owner]


def class_parts(kind: type) -> list[object]:
    members = {name: value for name, value in vars(kind).items() if name not in _NOT_BEHAVIOUR}
    return [kind.__name__, kind.__bases__, type(kind), members]


def wrapper_parts(thing: Any) -> list[object] | None:
    """The parts of one of Python's or NumPy's wrappers around a function, or else None."""
    if isinstance(thing, np.vectorize):
        return [thing.pyfunc, thing.otypes, thing.excluded, thing.signature]
    if isinstance(thing, np.ufunc):
        # `np.frompyfunc` shows its function only to the garbage collector.
        functions = list(filter(callable, gc.get_referents(thing)))
        return [thing.nin, thing.nout, *functions] if functions else None
    is_cache = type(thing).__name__ == "_lru_cache_wrapper"
    if is_cache or isinstance(thing, staticmethod | classmethod):
        return [thing.__wrapped__]
    return None


def _reduced(thing: Any) -> Any:
    """What the object gives to `pickle`: a recipe for making it again, or the name of a global."""
    reducer = copyreg.dispatch_table.get(type(thing))
    try:
        return thing.__reduce_ex__(_PICKLE_PROTOCOL) if reducer is None else reducer(thing)
    except Exception:
        raise OpaqueError(f"an object of the type {type(thing).__name__}") from None


def pickled_parts(thing: object, is_library: Callable[[Namespace], bool]) -> list[object]:
    """What pickling would store of any object. Raises OpaqueError if that is not its state."""
    reduced = _reduced(thing)
    if not isinstance(reduced, str):
        # The items of a list or a dict come as iterators.
        recipe = [list(part) if isinstance(part, Iterator) else part for part in reduced]
        return [type(thing), *recipe]

    # A mere name says nothing about a state, so it is enough only for a library's own object.
    home = sys.modules.get(type(thing).__module__)
    if home is None or not is_library(vars(home)) or getattr(home, reduced, None) is not thing:
        raise OpaqueError(f"the object {reduced}")
    return [reduced, type(thing)]
