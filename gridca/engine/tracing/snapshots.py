"""All that a rule's result can depend on, as one key. While that stays the same, the rule need not be traced again."""

import functools
import sys
from collections.abc import Hashable, Iterable
from types import BuiltinFunctionType, FunctionType, ModuleType, NoneType
from typing import Any

import numpy as np

from gridca.engine.tracing.plain_rules import outline
from gridca.support.callers import home_of

_DEPTH, _ITEMS, _ARRAY_BYTES = 6, 256, 1 << 16
_ATOMS = {int, bool, float, str, bytes, range, NoneType}
# These keep no state, and look at nothing outside their arguments.
_BUILT_INS = {
    "abs",
    "all",
    "any",
    "bool",
    "dict",
    "divmod",
    "enumerate",
    "filter",
    "int",
    "len",
    "list",
    "map",
}
_BUILT_INS |= {
    "max",
    "min",
    "pow",
    "range",
    "reversed",
    "set",
    "sorted",
    "str",
    "sum",
    "tuple",
    "zip",
}
_PURE_MODULES = {
    "math",
    "itertools",
    "operator",
    "_operator",
    "_functools",
    "gridca.support.geometry",
}
_PURE_MODULES |= {
    "gridca.engine.tracing.ops",
    "gridca.engine.tracing.values",
    "gridca.engine.tracing.draws",
}
_LIBRARIES = {"gridca", "gridca.ops", "numpy", "math", "itertools", "operator", "functools"}


class _OpaqueError(Exception):
    pass


def _of_function(function: FunctionType, depth: int) -> Hashable:
    names, attributes, imports, _ = outline(code := function.__code__)
    variables = function.__globals__
    if imports or function.__dict__ or not names - _BUILT_INS <= variables.keys():
        raise _OpaqueError
    reached = [cell.cell_contents for cell in function.__closure__ or ()]
    reached += [*(variables[name] for name in names if name in variables), function.__defaults__]
    reached.append(function.__kwdefaults__)
    return code, *(_of(item, depth, attributes) for item in reached)


def _is_library_member(thing: Any, module: object) -> bool:
    """A name proves nothing by itself, as `functools.wraps` and `np.frompyfunc` give names to a user's code."""
    return getattr(sys.modules.get(str(module)), thing.__name__, None) is thing


def _is_numpys_own(thing: Any) -> bool:
    is_scalar_type = type(thing) is type and issubclass(thing, np.generic)
    return (type(thing) is np.ufunc or thing is np.where or is_scalar_type) and _is_library_member(
        thing, "numpy"
    )


def _of(thing: Any, depth: int, attributes: Iterable[str]) -> Hashable:
    """`attributes` are those that might be asked of a module."""
    kind: Any = type(thing)
    if kind in _ATOMS or isinstance(thing, np.integer | np.bool_):
        return kind, thing
    if not depth:
        raise _OpaqueError
    if kind is FunctionType and home_of(thing) in _PURE_MODULES:
        if not thing.__closure__:
            return thing
    elif kind in (BuiltinFunctionType, type) and thing.__module__ in _PURE_MODULES:
        if _is_library_member(thing, thing.__module__):
            return thing
    elif kind is FunctionType:
        return _of_function(thing, depth - 1)
    elif kind in (tuple, list, set, frozenset, dict) and len(thing) <= _ITEMS:
        return kind, *(
            _of(item, depth - 1, attributes) for item in (thing.items() if kind is dict else thing)
        )
    elif kind is np.ndarray and thing.nbytes <= _ARRAY_BYTES and not thing.dtype.hasobject:
        return kind, thing.dtype, thing.shape, thing.tobytes()
    elif kind is functools.partial:
        return kind, _of((thing.func, thing.args, thing.keywords), depth - 1, attributes)
    elif kind is ModuleType and thing.__name__ in _LIBRARIES:
        members, lazy = vars(thing), getattr(thing, "__all__", ())
        used = [getattr(thing, name) for name in attributes if name in members or name in lazy]
        return thing, *(_of(member, depth - 1, attributes) for member in used)
    elif _is_numpys_own(thing):
        return thing
    raise _OpaqueError


def snapshot(rule: object) -> Hashable | None:
    """None if the rule reaches anything that could change unseen, such as an object, a file or the clock."""
    try:
        return _of(rule, _DEPTH, ())
    except (_OpaqueError, ValueError):  # the second is a variable that is not set yet
        return None
