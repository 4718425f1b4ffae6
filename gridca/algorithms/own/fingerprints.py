"""Telling whether a user's function is still the one that made some rows or blocks.

A *fingerprint* is a digest of all the code and data that the function can reach, of the environment
variables that it names, and of the source files of the user's modules. A library counts by its name
and version. If something cannot be read, the fingerprint is a random one, so that nothing is ever
reused for that function.

Fingerprints are stored. So they must not depend on addresses or on the process's hash seed, and any
change to what is hashed here makes users run their sweeps again.
"""

import ast
import contextlib
import functools
import hashlib
import importlib.util
import os
import sys
from collections.abc import Sequence
from types import CodeType, FunctionType, ModuleType, NoneType
from typing import Any, NamedTuple

import numpy as np

from gridca.algorithms.own import object_parts
from gridca.algorithms.own.libraries import (
    Namespace,
    is_library,
    is_library_file,
    member_named,
    public_name,
    version_of,
)
from gridca.support.bytecode import Import, References
from gridca.support.callers import home_of, is_gridcas, top_package
from gridca.support.closures import Holders, OpaqueError, reach_of, walk

_MAX_OBJECTS = 2_000_000  # bounds the time that a fingerprint takes
_DIGEST_DIGITS = 16
_KNOWN_BY_REPR = (bool, float, complex, str, range, NoneType, type(...))
# Whether two equal constants are one object is up to the compiler, so it must not count.
_WITHOUT_IDENTITY = (tuple, frozenset, CodeType)
_RUNS_TEXT = {"eval", "exec", "__import__"}
# Code that uses one of these can get at a member of a module without naming it.
_ASKS_BY_TEXT = {"getattr", "vars", "attrgetter", "methodcaller", "__dict__", "__getattribute__"}
_HEAP_TYPE_FLAG = 1 << 9  # CPython sets it on a class that was made at run time


class Fingerprint(NamedTuple):
    """A function's digest. If that is a random one, `unread` says what could not be read."""

    digest: str
    unread: str | None = None


class _UsersModule(NamedTuple):
    """A module of the user's that a function holds, and the members of it that have been hashed."""

    variables: Namespace
    hashed: set[str]


def random_digest() -> str:
    """A digest that matches no other."""
    return os.urandom(_DIGEST_DIGITS // 2).hex()


def _ordinary_names(module: Namespace) -> list[str]:
    """The names of a module's variables, sorted, without Python's own such as `__file__`."""
    return sorted(name for name in module if not name.startswith("__"))


def _library_member(module: ModuleType, attributes: Sequence[str]) -> object:
    """The first thing on the way along `module.a.b` that is not a module of another library.

    It may have a state, as `np.random.rand` and `os.environ` do.
    """
    member: object = module
    for attribute in attributes:
        if not isinstance(member, ModuleType) or is_gridcas(member.__name__):
            break
        member = getattr(member, attribute, None)
    return member


def _globals_in_use(function: FunctionType, references: References) -> dict[str, object]:
    """The global variables that a user's function may read."""
    module = function.__globals__
    used = {name.variable for name in references.dotted_names}
    runners = (used & _RUNS_TEXT) - module.keys()
    if runners:
        raise OpaqueError(f"code that it runs by {min(runners)}")
    # Every class body asks for `__name__`, which differs between a script and the same file as a
    # module.
    used.discard("__name__")
    names = _ordinary_names(module) if "globals" in used else sorted(used)
    return {name: module[name] for name in names if name in module}


@functools.lru_cache(maxsize=64)
def _digest_of_source(source: bytes) -> str:
    # A compiled module, or a file in an encoding that only gridca reads, counts byte for byte.
    with contextlib.suppress(SyntaxError, ValueError, RecursionError):
        source = ast.dump(ast.parse(source)).encode()
    return hashlib.sha256(source).hexdigest()


def _digest_of_file(path: str) -> str:
    """A digest of a module's file, in which comments and layout do not count."""
    try:
        with open(path, "rb") as file:
            return _digest_of_source(file.read())
    except OSError:
        raise OpaqueError(f"the module in {os.path.basename(path)}") from None


class _Hasher:
    """Feeds objects, and all that they reach, to one hash in a fixed order.

    `own_package` names a package that counts as the user's even if it is installed.
    """

    def __init__(self, own_package: str | None) -> None:
        self._own_package = own_package
        self._hash = hashlib.sha256()
        self._object_count = 0
        # Objects are numbered at their first visit. The list keeps their ids from being reused.
        self._number_by_id: dict[int, int] = {}
        self._numbered: list[object] = []
        # What has been met so far. The last two are keyed by `id`.
        self._names_in_code: set[str] = set()
        self._strings: set[str] = set()
        self._reads_environment = False
        self._held_modules: dict[int, _UsersModule] = {}
        self._reached_namespaces: dict[int, Namespace] = {}

    def digest_of_function(self, function: object) -> str:
        """The digest of everything that the module's docstring lists."""
        self._add(function)
        # A member of a module may be a function that names further members.
        while True:
            members = self._take_named_members()
            self._add(members)
            if not members:
                break
        if self._reads_environment:
            names = sorted(self._strings & os.environ.keys())
            self._add({name: os.environ[name] for name in names})
        self._add(sorted(map(_digest_of_file, self._source_files())))
        return self._hash.hexdigest()

    def digest_of_item(self, item: object) -> str:
        """The digest of just what the walk reaches from the item."""
        self._add(item)
        return self._hash.hexdigest()

    # Writing to the hash.

    def _add(self, root: object) -> None:
        walk(root, self._visit)

    def _visit(self, thing: object, holders: Holders) -> Sequence[object]:
        """Hash one object without its parts, and return those."""
        self._object_count += 1
        if self._object_count > _MAX_OBJECTS:
            raise OpaqueError(f"more than {_MAX_OBJECTS:,} objects")
        if self._write_if_partless(thing):
            return ()
        if id(thing) in self._number_by_id:
            self._write(f"again {self._number_by_id[id(thing)]}")
            return ()
        if type(thing) not in _WITHOUT_IDENTITY:
            self._number_by_id[id(thing)] = len(self._numbered)
            self._numbered.append(thing)
        parts = self._parts_of(thing)
        self._write(f"{type(thing).__name__} of {len(parts)}")
        return parts

    def _write(self, heading: str, content: bytes = b"") -> None:
        self._hash.update(f"{heading} {len(content)}:".encode() + content)

    def _write_if_partless(self, thing: Any) -> bool:
        """Hash a number, a string or an array of numbers, and return whether the thing was one."""
        kind = type(thing)
        if kind is str:
            self._strings.add(thing)
        if kind is int:  # Python refuses to write a very long one in decimal
            self._write("int", hex(thing).encode())
        elif kind in _KNOWN_BY_REPR:
            self._write(kind.__name__, repr(thing).encode())
        elif kind in (bytes, bytearray):
            self._write(kind.__name__, bytes(thing))
        elif kind is np.ndarray and not thing.dtype.hasobject:
            self._write(f"array {thing.dtype!r} {thing.shape}", thing.tobytes())
        else:
            return False
        return True

    # The parts of an object.

    def _parts_of(self, thing: Any) -> list[object]:
        if type(thing) in (set, frozenset):
            # A set's own order depends on addresses and on the hash seed.
            return sorted(thing, key=lambda item: _Hasher(self._own_package).digest_of_item(item))
        if isinstance(thing, ModuleType):
            return self._module_parts(thing)
        if thing is os.environ:
            self._reads_environment = True
            return []
        parts = object_parts.data_parts(thing)
        if parts is None and (callable(thing) or isinstance(thing, classmethod)):
            parts = self._callable_parts(thing)
        if parts is None:
            parts = object_parts.pickled_parts(thing, self._is_library)
        return parts

    def _module_parts(self, module: ModuleType) -> list[object]:
        variables = vars(module)
        if self._is_library(variables):
            return [module.__name__, version_of(module.__name__)]
        # Its members are hashed later, once it is known which of them the code names.
        self._held_modules[id(module)] = _UsersModule(variables, set())
        self._reached_namespaces[id(variables)] = variables
        return [module.__name__]

    def _callable_parts(self, thing: object) -> list[object] | None:
        """The parts of a function, a method or a class, or None for some other callable object."""
        method_parts = object_parts.bound_method_parts(thing)
        if method_parts is not None:
            return method_parts
        if thing is importlib.import_module:
            raise OpaqueError("a module that it imports by name")
        if thing is os.getenv:
            self._reads_environment = True
        name = self._name_in_library(thing)
        if name is not None:
            return [name]
        if isinstance(thing, FunctionType):
            return self._function_parts(thing)
        if isinstance(thing, type):
            return object_parts.class_parts(thing)
        return object_parts.wrapper_parts(thing)

    def _function_parts(self, function: FunctionType) -> list[object]:
        reach = reach_of(function)
        members = {name: value for name, value in vars(function).items() if name != "__annotate__"}
        parts: list[object] = [
            function.__code__,
            reach.closure,
            function.__defaults__,
            function.__kwdefaults__,
            members,
        ]
        if self._is_library(function.__globals__):
            # The library does not offer it by name, so it may be a wrapper around the user's code.
            home = home_of(function)
            return [home, version_of(home), *parts]

        self._reached_namespaces[id(function.__globals__)] = function.__globals__
        self._names_in_code |= reach.references.all_names
        global_variables = _globals_in_use(function, reach.references)
        parts.append(global_variables)
        for variable, attributes in reach.references.dotted_names:
            value = reach.closure.get(variable, global_variables.get(variable))
            if isinstance(value, ModuleType) and self._is_library(vars(value)):
                parts.append(_library_member(value, attributes))
        for statement in reach.references.imports:
            parts += self._import_parts(statement, function)
        return parts

    def _import_parts(self, statement: Import, function: FunctionType) -> list[object]:
        """What an import within a function gives it: a library's name, or the user's modules."""
        relative_name = "." * statement.level + statement.module
        name = importlib.util.resolve_name(relative_name, function.__globals__.get("__package__"))
        package = top_package(name)
        if self._is_library_package(package):
            return [name]
        module = sys.modules.get(name)
        is_loaded = module is not None and all(
            member == "*" or hasattr(module, member) for member in statement.names
        )
        if not is_loaded:
            raise OpaqueError(f"the module {name}, which it imports only as it runs")
        return [sys.modules[package], module]

    # Libraries.

    def _is_library(self, module: Namespace) -> bool:
        return top_package(module.get("__name__")) != self._own_package and is_library(module)

    def _is_library_package(self, package: str) -> bool:
        """Whether the package is a library. It must make no difference whether it is loaded yet."""
        if package in sys.modules:
            return self._is_library(vars(sys.modules[package]))
        spec = importlib.util.find_spec(package)
        if spec is None:
            return False
        return spec.origin in ("built-in", "frozen") or is_library_file(str(spec.origin))

    def _name_in_library(self, thing: object) -> str | None:
        """The name and version under which a library offers this very object, or None."""
        name = getattr(thing, "__qualname__", None) or getattr(thing, "__name__", None)
        home = "numpy" if isinstance(thing, np.ufunc) else getattr(thing, "__module__", None)
        if not isinstance(name, str) or not isinstance(home, str):
            return None
        module = sys.modules.get(home)
        if module is None or not self._is_library(vars(module)):
            return None
        # Some compiled classes, such as that of functions, are not in the module that they name.
        is_compiled_class = isinstance(thing, type) and not thing.__flags__ & _HEAP_TYPE_FLAG
        if member_named(module, name) is not thing and not is_compiled_class:
            return None
        lasting_name = public_name(thing, name) if is_gridcas(home) else None
        return lasting_name or f"{home}.{name} {version_of(module.__name__)}"

    # The user's modules.

    def _take_named_members(self) -> dict[str, object]:
        """The members of held modules that code so far may use. Each is returned only once."""
        may_use_any = not self._names_in_code.isdisjoint(_ASKS_BY_TEXT)
        members = {}
        for number, (variables, hashed) in enumerate(self._held_modules.values()):
            names = _ordinary_names(variables)
            if not may_use_any:
                names = [name for name in names if name in self._names_in_code]
            if "__getattr__" in variables:  # it answers for every name that the module lacks
                names.append("__getattr__")
            for name in names:
                if name not in hashed:
                    hashed.add(name)
                    members[f"{number} {name}"] = variables[name]
        return members

    def _source_files(self) -> set[str]:
        """The files of the user's modules that were reached, and of those that they import."""
        found = dict(self._reached_namespaces)
        pending = list(found.values())
        while pending:
            for imported in _imported_namespaces(pending.pop()):
                if id(imported) not in found and not self._is_library(imported):
                    found[id(imported)] = imported
                    pending.append(imported)
        # A script also holds the sizes of its sweep, and adding one must not discard the rows. What
        # the function reaches in the script has been hashed all the same.
        return {
            module["__file__"]
            for module in found.values()
            if module.get("__file__") and module.get("__name__") != "__main__"
        }


def _imported_namespaces(module: Namespace) -> list[Namespace]:
    """The modules that this one holds, or from which it holds a function."""
    namespaces: list[Namespace] = []
    for value in list(module.values()):
        if type(value) is ModuleType:
            namespaces.append(vars(value))
        elif type(value) is FunctionType:
            namespaces.append(value.__globals__)
    return namespaces


def _own_package(function: object) -> str | None:
    """The package that defines the function, or None if that is gridca or a part of Python."""
    while isinstance(function, functools.partial):
        function = function.func
    package = top_package(getattr(function, "__module__", ""))
    if is_gridcas(package) or package in sys.stdlib_module_names:
        return None
    return package


def fingerprint(function: object) -> Fingerprint:
    """A digest that changes whenever the function's behaviour may have.

    Files that the function reads as it runs are not covered; `file_reads` notices those.
    """
    hasher = _Hasher(_own_package(function))
    try:
        return Fingerprint(hasher.digest_of_function(function)[:_DIGEST_DIGITS])
    except OpaqueError as error:
        return Fingerprint(random_digest(), str(error))
    except Exception as error:
        # Looking into an unknown object can run any code, and a failure must not stop the run.
        return Fingerprint(random_digest(), f"an object that raised {type(error).__name__}")
