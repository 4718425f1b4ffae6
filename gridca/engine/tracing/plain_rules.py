"""Telling that a rule reaches nothing but numbers, gridca and other such functions, so that it need not be watched."""

import dis
import functools
from types import CodeType, FunctionType, ModuleType, NoneType
from typing import NamedTuple

import numpy as np

from gridca.support.callers import is_gridcas

_DEPTH, _ITEMS = 4, 100


class Outline(NamedTuple):
    """Of a function: the global names and attributes in it and its inner functions, and the lines that return."""

    names: set[str]
    attributes: set[str]
    imports: bool
    returns: set[int]


@functools.lru_cache(maxsize=256)
def outline(code: CodeType) -> Outline:
    ops = list(dis.get_instructions(code))
    inner = [outline(constant) for constant in code.co_consts if isinstance(constant, CodeType)]
    names = {op.argval for op in ops if op.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
    attributes = {op.argval for op in ops if op.opname in ("LOAD_ATTR", "LOAD_METHOD")}
    return Outline(
        names.union(*(part.names for part in inner)),
        attributes.union(*(part.attributes for part in inner)),
        any(op.opname == "IMPORT_NAME" for op in ops) or any(part.imports for part in inner),
        {
            op.positions.lineno or 0
            for op in ops
            if op.positions and op.opname in ("RETURN_VALUE", "RETURN_CONST")
        },
    )


def is_plain(thing: object, depth: int = _DEPTH) -> bool:
    if type(thing) in (int, bool, str, range, NoneType):
        return True
    if isinstance(thing, np.ndarray | np.generic):
        return not thing.dtype.hasobject
    if isinstance(thing, ModuleType):
        return is_gridcas(thing.__name__)
    if depth and (type(thing) is tuple or type(thing) is list):
        return len(thing) <= _ITEMS and all(is_plain(item, depth - 1) for item in thing)
    if not depth or not isinstance(thing, FunctionType):
        return False
    if is_gridcas(thing.__module__) and "__wrapped__" not in vars(
        thing
    ):  # `functools.wraps` copies the module
        return True
    names, _, imports, _ = outline(thing.__code__)
    try:
        reached = [cell.cell_contents for cell in thing.__closure__ or ()]
    except ValueError:  # a variable that is not set yet
        return False
    reached += [
        *map(thing.__globals__.get, names),
        thing.__defaults__,
        *(thing.__kwdefaults__ or {}).values(),
    ]
    return not (imports or vars(thing)) and all(is_plain(item, depth - 1) for item in reached)
