"""What a function's code refers to, read from its bytecode."""

import dis
import functools
from types import CodeType
from typing import NamedTuple

_VARIABLES = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_DEREF", "LOAD_FROM_DICT_OR_GLOBALS")
_ATTRIBUTES = ("LOAD_ATTR", "LOAD_METHOD")


class Import(NamedTuple):
    """An import statement within the function. `level` counts the dots of a relative one."""

    module: str
    level: int
    names: tuple[str, ...]


class Reach(NamedTuple):
    paths: list[
        tuple[str, ...]
    ]  # each a variable from outside the function, and the attributes then asked of it
    imports: list[Import]
    names: set[str]  # every global variable, attribute and imported name


@functools.lru_cache(maxsize=1024)
def reach_of(code: CodeType) -> Reach:
    """For the code and the functions that it defines."""
    instructions = [op for op in dis.get_instructions(code) if op.opname != "EXTENDED_ARG"]
    reach = Reach([], [], set(code.co_names))
    in_path = False
    for index, op in enumerate(instructions):
        if op.opname in _VARIABLES:
            reach.paths.append((op.argval,))
        elif op.opname in _ATTRIBUTES and in_path:
            reach.paths[-1] += (op.argval,)
        elif op.opname == "IMPORT_NAME":
            level, names = (earlier.argval for earlier in instructions[index - 2 : index])
            reach.imports.append(Import(op.argval, level, names or ()))
        in_path = op.opname in _VARIABLES or (in_path and op.opname in _ATTRIBUTES)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            inner = reach_of(constant)
            reach.paths.extend(inner.paths)
            reach.imports.extend(inner.imports)
            reach.names.update(inner.names)
    return reach
