"""Telling whether a user's function is still the one that made some rows or blocks.

A fingerprint covers all the code and data that the function can reach, and the source files of the user's modules.
An object's data is what pickling would store, though nothing is pickled. A library counts by its name and version.
If something cannot be read, the fingerprint is a random one, so that nothing is ever reused for it.
"""

import copyreg
import functools
import gc
import hashlib
import importlib.util
import io
import logging
import os
import sys
from collections.abc import Iterator
from types import (
    CodeType,
    FunctionType,
    GetSetDescriptorType,
    MappingProxyType,
    MemberDescriptorType,
    ModuleType,
    NoneType,
)
from typing import Any, NamedTuple

import numpy as np

from gridca.algorithms.own.libraries import (
    Namespace,
    is_library,
    is_library_file,
    source_digest,
    version_of,
)
from gridca.support.bytecode import Import, reach_of
from gridca.support.callers import home_of, is_gridcas

_MOST_PARTS = 2_000_000
_ATOMS = (bool, float, complex, str, range, NoneType, type(...))
# These keep output or describe a slot, and hold nothing that an algorithm could read.
_INERT = (logging.Logger, GetSetDescriptorType, MemberDescriptorType)
# These members of a class describe it, or are Python's own caches.
_NOT_BEHAVIOUR = {
    "__doc__",
    "__module__",
    "__firstlineno__",
    "__slotnames__",
    "_abc_impl",
    "__dataclass_fields__",
}
_RUN_TEXT = {"eval", "exec", "__import__"}
_ASK_BY_TEXT = {"getattr", "vars", "attrgetter", "methodcaller", "__dict__", "__getattribute__"}
_HEAP_TYPE = 1 << 9  # the flag of a class that was made at run time


class Fingerprint(NamedTuple):
    digest: str
    unread: str | None = None  # what could not be read, if the digest is a random one


class _UnreadableError(Exception):
    """Its argument says what the function reaches."""


def random_digest() -> str:
    return os.urandom(8).hex()


def _closure(function: FunctionType) -> dict[str, object]:
    variables = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        try:
            variables[name] = cell.cell_contents
        except ValueError:  # a variable that is not set yet
            continue
    return variables


def _public_variables(module: Namespace) -> list[str]:
    return sorted(name for name in module if not name.startswith("__"))


class _Walk:
    """Feeds everything that it reaches to a hash, in a fixed order."""

    def __init__(self, own_package: str | None = None) -> None:
        self._own_package = own_package  # this one is the user's even if it is installed
        self._hash = hashlib.sha256()
        self._numbers: dict[int, int] = {}  # by `id`, in the order of their first visit
        self._visited: list[object] = []  # which keeps their ids from being used again
        self._parts = 0
        self._names: set[str] = set()  # that the code so far uses
        self._texts: set[str] = set()
        self._reads_environment = False
        self._modules: dict[
            int, tuple[Namespace, set[str]]
        ] = {}  # the user's, with the members that were visited
        self._homes: dict[
            int, Namespace
        ] = {}  # the modules in which the user's functions were written

    def _is_library(self, module: Namespace) -> bool:
        return str(module.get("__name__")).partition(".")[0] != self._own_package and is_library(
            module
        )

    def _library_name(self, thing: Any) -> str | None:
        """The name under which a library offers this very object, if one does."""
        name = getattr(thing, "__qualname__", None) or getattr(thing, "__name__", None)
        home = "numpy" if isinstance(thing, np.ufunc) else getattr(thing, "__module__", None)
        module = sys.modules.get(home) if isinstance(home, str) else None
        if module is None or not isinstance(name, str) or not self._is_library(vars(module)):
            return None
        found: object = module
        for part in name.split("."):
            found = getattr(found, part, None)
        is_built_in_type = isinstance(thing, type) and not thing.__flags__ & _HEAP_TYPE
        return (
            f"{home}.{name} {version_of(module.__name__)}"
            if found is thing or is_built_in_type
            else None
        )

    def _imported(self, statement: Import, function: FunctionType) -> Iterator[object]:
        """The modules of an import statement within a function."""
        dotted = "." * statement.level + statement.module
        name = importlib.util.resolve_name(dotted, function.__globals__.get("__package__"))
        package = name.partition(".")[0]
        # Whether a library has been loaded yet must make no difference.
        if package in sys.modules:
            is_theirs = self._is_library(vars(sys.modules[package]))
        else:
            spec = importlib.util.find_spec(package)
            is_theirs = spec is not None and (
                spec.origin in ("built-in", "frozen") or is_library_file(str(spec.origin))
            )
        if is_theirs:
            yield name
            return
        module = sys.modules.get(name)
        if module is None or not all(
            part == "*" or hasattr(module, part) for part in statement.names
        ):
            raise _UnreadableError(f"the module {name}, which it imports only as it runs")
        yield from (sys.modules[package], module)

    def _library_member(self, module: ModuleType, attributes: tuple[str, ...]) -> object:
        """What `module.a.b` leads to. That may have a state, as `np.random.rand` and `os.environ` do."""
        member: object = module
        for attribute in attributes:
            if not isinstance(member, ModuleType) or is_gridcas(member.__name__):
                break
            member = getattr(member, attribute, None)
        return member

    def _of_function(self, function: FunctionType) -> list[object]:
        closure = _closure(function)
        members = {name: value for name, value in vars(function).items() if name != "__annotate__"}
        parts = [
            function.__code__,
            closure,
            function.__defaults__,
            function.__kwdefaults__,
            members,
        ]
        if self._is_library(
            function.__globals__
        ):  # a wrapper that a library has put round something
            return [home_of(function), version_of(home_of(function)), *parts]
        self._homes[id(function.__globals__)] = function.__globals__
        reach = reach_of(function.__code__)
        self._names |= reach.names
        used = {path[0] for path in reach.paths}
        if running := sorted((used & _RUN_TEXT) - function.__globals__.keys()):
            raise _UnreadableError(f"code that it runs by {running[0]}")
        # Every class body asks for `__name__`, which differs between a script and the same file as a module.
        names = (
            _public_variables(function.__globals__)
            if "globals" in used
            else sorted(used - {"__name__"})
        )
        variables = {
            name: function.__globals__[name] for name in names if name in function.__globals__
        }
        parts.append(variables)
        for name, *attributes in reach.paths:
            value = closure.get(name, variables.get(name))
            if isinstance(value, ModuleType) and self._is_library(vars(value)):
                parts.append(self._library_member(value, tuple(attributes)))
        for statement in reach.imports:
            parts.extend(self._imported(statement, function))
        return parts

    def _of_class(self, kind: type) -> list[object]:
        members = {name: value for name, value in vars(kind).items() if name not in _NOT_BEHAVIOUR}
        return [kind.__name__, kind.__bases__, type(kind), members]

    def _of_module(self, module: ModuleType) -> list[object]:
        if self._is_library(vars(module)):
            return [module.__name__, version_of(module.__name__)]
        self._modules[id(module)] = vars(module), set()
        self._homes[id(vars(module))] = vars(module)
        return [module.__name__]

    def _of_set(self, items: set[object] | frozenset[object]) -> list[object]:
        """In an order that does not depend on addresses or on the process's hash seed."""
        return sorted(items, key=lambda item: _Walk(self._own_package).digest_of(item))

    def _pickled_state(self, thing: Any) -> list[object]:
        reduce = copyreg.dispatch_table.get(type(thing), lambda thing: thing.__reduce_ex__(4))
        try:
            state = reduce(thing)
        except Exception:
            raise _UnreadableError(f"an object of the type {type(thing).__name__}") from None
        if isinstance(state, str):  # it is known only by name
            home = sys.modules.get(type(thing).__module__)
            if (
                home is None
                or not self._is_library(vars(home))
                or getattr(home, state, None) is not thing
            ):
                raise _UnreadableError(f"the object {state}")
            return [state, type(thing)]
        return [
            type(thing),
            *(list(part) if isinstance(part, Iterator) else part for part in state),
        ]

    def _of_callable(self, thing: Any) -> list[object] | None:
        """None for a kind of object that `_pickled_state` reads."""
        owner = getattr(thing, "__self__", None) if "method" in type(thing).__name__ else None
        if owner is not None and not isinstance(owner, ModuleType):
            return [getattr(thing, "__func__", thing.__name__), owner]
        if thing is importlib.import_module:
            raise _UnreadableError("a module that it imports by name")
        if (name := self._library_name(thing)) is not None:
            self._reads_environment |= thing is os.getenv
            return [name]
        if isinstance(thing, FunctionType):
            return self._of_function(thing)
        if isinstance(thing, type):
            return self._of_class(thing)
        if isinstance(thing, np.vectorize):
            return [thing.pyfunc, thing.otypes, thing.excluded, thing.signature]
        if isinstance(
            thing, np.ufunc
        ):  # `np.frompyfunc` shows its function only to the garbage collector
            functions = list(filter(callable, gc.get_referents(thing)))
            return [thing.nin, thing.nout, *functions] if functions else None
        if (
            isinstance(thing, staticmethod | classmethod)
            or type(thing).__name__ == "_lru_cache_wrapper"
        ):
            return [thing.__wrapped__]
        return None

    def _parts_of(self, thing: Any) -> list[object]:
        kind = type(thing)
        if kind in (list, tuple):
            return list(thing)
        if kind in (dict, MappingProxyType):
            return [part for item in thing.items() for part in item]
        if kind in (set, frozenset):
            return self._of_set(thing)
        if kind is CodeType:
            counts = thing.co_argcount, thing.co_kwonlyargcount, thing.co_flags
            names = thing.co_names, thing.co_varnames, thing.co_freevars
            return [thing.co_code, thing.co_exceptiontable, thing.co_consts, *names, *counts]
        if isinstance(thing, ModuleType):
            return self._of_module(thing)
        if isinstance(thing, property):
            return [thing.fget, thing.fset, thing.fdel]
        if isinstance(thing, functools.cached_property):
            return [thing.func]
        if thing is os.environ:
            self._reads_environment = True
            return []
        if isinstance(thing, _INERT) or (isinstance(thing, io.IOBase) and _is_output(thing)):
            return []
        if is_gridcas(kind.__module__) and hasattr(
            thing, "__dataclass_fields__"
        ):  # without what it has cached
            return [kind, *(getattr(thing, name, None) for name in thing.__dataclass_fields__)]
        is_callable = callable(thing) or isinstance(thing, classmethod)
        parts = self._of_callable(thing) if is_callable else None
        return self._pickled_state(thing) if parts is None else parts

    def _write(self, kind: str, content: bytes = b"") -> None:
        self._hash.update(f"{kind} {len(content)}:".encode() + content)

    def _write_atom(self, thing: Any) -> bool:
        """Returns False, and writes nothing, for what has parts."""
        kind = type(thing)
        if kind is str:
            self._texts.add(thing)
        if kind is int or kind in _ATOMS:
            self._write(kind.__name__, (hex(thing) if kind is int else repr(thing)).encode())
        elif kind in (bytes, bytearray):
            self._write(kind.__name__, bytes(thing))
        elif kind is np.ndarray and not thing.dtype.hasobject:
            self._write(f"array {thing.dtype!r} {thing.shape}", thing.tobytes())
        else:
            return False
        return True

    def _visit(self, root: object) -> None:
        pending = [root]
        while pending:
            thing = pending.pop()
            self._parts += 1
            if self._parts > _MOST_PARTS:
                raise _UnreadableError(f"more than {_MOST_PARTS:,} objects")
            if self._write_atom(thing):
                continue
            if id(thing) in self._numbers:
                self._write(f"again {self._numbers[id(thing)]}")
                continue
            # Whether two equal constants are one object is up to the compiler, so those are visited each time.
            if type(thing) not in (tuple, frozenset, CodeType):
                self._numbers[id(thing)] = len(self._visited)
                self._visited.append(thing)
            parts = self._parts_of(thing)
            self._write(f"{type(thing).__name__} of {len(parts)}")
            pending.extend(reversed(parts))

    def _visit_members(self) -> bool:
        """Visit those members of the user's modules that any code so far names. Returns whether there were new ones."""
        new = {}
        for number, (module, done) in enumerate(self._modules.values()):
            named = module.keys() if self._names & _ASK_BY_TEXT else self._names | {"__getattr__"}
            for name in [*_public_variables(module), "__getattr__"]:
                if name in named and name in module and name not in done:
                    done.add(name)
                    new[f"{number} {name}"] = module[name]
        self._visit(new)
        return bool(new)

    def digest_of(self, thing: object) -> str:
        self._visit(thing)
        return self._hash.hexdigest()

    def _source_files(self) -> set[str]:
        """Those of the user's modules that were reached, and of the modules that those have imported."""
        modules, pending = dict(self._homes), list(self._homes.values())
        while pending:
            for value in list(pending.pop().values()):
                if type(value) in (ModuleType, FunctionType):
                    module = value.__globals__ if isinstance(value, FunctionType) else vars(value)
                    if id(module) not in modules and not self._is_library(module):
                        modules[id(module)] = module
                        pending.append(module)
        # A script also holds the sizes of its sweep, and adding one must not discard the rows. Its code and data
        # have been visited all the same.
        return {
            m["__file__"]
            for m in modules.values()
            if m.get("__file__") and m.get("__name__") != "__main__"
        }

    def whole_digest(self, function: object) -> str:
        self._visit(function)
        while self._visit_members():
            pass
        if self._reads_environment:
            self._visit(
                {name: os.environ[name] for name in sorted(self._texts & os.environ.keys())}
            )
        try:
            return self.digest_of(sorted(map(source_digest, self._source_files())))
        except OSError as error:
            raise _UnreadableError(f"the module in {os.path.basename(error.filename)}") from None


def _is_output(stream: io.IOBase) -> bool:
    return stream in (sys.stdout, sys.stderr) or (not stream.closed and not stream.readable())


def fingerprint(function: object) -> Fingerprint:
    """A digest that changes whenever the function's behaviour may have, except through a file that it reads."""
    inner = function
    while isinstance(inner, functools.partial):
        inner = inner.func
    package = str(getattr(inner, "__module__", "")).partition(".")[0]
    is_shared = is_gridcas(package) or package in sys.stdlib_module_names
    try:
        return Fingerprint(_Walk(None if is_shared else package).whole_digest(function)[:16])
    except _UnreadableError as error:
        return Fingerprint(random_digest(), str(error))
    except (
        Exception
    ) as error:  # looking into a stranger's object can run any code, and must not stop the run
        return Fingerprint(random_digest(), f"an object that raised {type(error).__name__}")
