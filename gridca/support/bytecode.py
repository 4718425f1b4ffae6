"""What a piece of code refers to, read from its bytecode without running it.

Python's instructions change from release to release, and this is the only module that knows their
names. It deals in names only; `closures` finds the values that they stand for.
"""

import dis
import functools
from collections.abc import Iterator
from types import CodeType
from typing import NamedTuple

_LOADS_GLOBAL = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS")
_LOADS_OUTER_VARIABLE = (*_LOADS_GLOBAL, "LOAD_DEREF")
_LOADS_ATTRIBUTE = ("LOAD_ATTR", "LOAD_METHOD")
_LOADS_CONSTANT = ("LOAD_CONST", "LOAD_SMALL_INT")
_RETURNS = ("RETURN_VALUE", "RETURN_CONST")
# These are parts of names, as later Pythons have variants such as LOAD_FAST_LOAD_FAST.
_LOADS_ANY_VARIABLE = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_DEREF", "LOAD_FAST")
# These may stand between two steps of one chain.
_WITHIN_CHAIN = ("BINARY_SUBSCR", "BINARY_OP", "PUSH_NULL")


class Import(NamedTuple):
    """An import statement. `level` counts the dots of a relative one."""

    module: str
    level: int
    names: tuple[str, ...]


class DottedName(NamedTuple):
    """A global or closure variable and the attributes then asked of it, as in `np.random.rand`."""

    variable: str
    attributes: list[str]


class References(NamedTuple):
    """What some code refers to, including the functions and classes that it defines."""

    global_names: tuple[str, ...]  # sorted; built-in functions are among them
    attributes: tuple[str, ...]  # sorted; of whatever object
    dotted_names: tuple[DottedName, ...]
    imports: tuple[Import, ...]
    all_names: frozenset[str]  # every global variable, attribute and imported name


class Subscript(NamedTuple):
    """A constant in square brackets."""

    value: str | int


class Chain(NamedTuple):
    """Any variable and the attributes and keys that follow it, as in `settings["rng"].integers`."""

    variable: str
    steps: list[str | Subscript]


def _instructions(code: CodeType) -> list[dis.Instruction]:
    """The code's own instructions, without the prefixes that only widen an argument."""
    return [each for each in dis.get_instructions(code) if each.opname != "EXTENDED_ARG"]


def _line_of(instruction: dis.Instruction) -> int | None:
    return instruction.positions.lineno if instruction.positions else None


def _with_inner_code(code: CodeType) -> Iterator[CodeType]:
    """The code, and then that of everything defined within it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_inner_code(constant)


def _dotted_names(instructions: list[dis.Instruction]) -> list[DottedName]:
    """Each load of a global or closure variable, with the attributes that directly follow it."""
    found: list[DottedName] = []
    is_in_name = False
    for instruction in instructions:
        if instruction.opname in _LOADS_OUTER_VARIABLE:
            found.append(DottedName(instruction.argval, []))
            is_in_name = True
        elif is_in_name and instruction.opname in _LOADS_ATTRIBUTE:
            found[-1].attributes.append(instruction.argval)
        else:
            is_in_name = False
    return found


def _imports(instructions: list[dis.Instruction]) -> Iterator[Import]:
    for index, instruction in enumerate(instructions):
        if instruction.opname == "IMPORT_NAME":
            # The compiler loads these two constants just before each import.
            level = instructions[index - 2].argval
            names = instructions[index - 1].argval
            yield Import(instruction.argval, level, names or ())


def _arguments(instructions: list[dis.Instruction], opnames: tuple[str, ...]) -> tuple[str, ...]:
    """The names that instructions of these kinds use, sorted and without repeats."""
    return tuple(sorted({each.argval for each in instructions if each.opname in opnames}))


@functools.lru_cache(maxsize=1024)
def references_of(code: CodeType) -> References:
    """All that the code refers to by name. The result is shared, and must not be changed."""
    instructions: list[dis.Instruction] = []
    all_names: set[str] = set()
    for part in _with_inner_code(code):
        instructions += _instructions(part)
        all_names.update(part.co_names)
    return References(
        global_names=_arguments(instructions, _LOADS_GLOBAL),
        attributes=_arguments(instructions, _LOADS_ATTRIBUTE),
        dotted_names=tuple(_dotted_names(instructions)),
        imports=tuple(_imports(instructions)),
        all_names=frozenset(all_names),
    )


@functools.lru_cache(maxsize=256)
def return_lines(code: CodeType) -> frozenset[int]:
    """The numbers of the lines at which the code itself can return."""
    return frozenset(_line_of(each) or 0 for each in _instructions(code) if each.opname in _RETURNS)


def _loaded_variables(instruction: dis.Instruction) -> tuple[str, ...]:
    """The variables that an instruction loads. From Python 3.13 on, there may be two."""
    if not any(opname in instruction.opname for opname in _LOADS_ANY_VARIABLE):
        return ()
    return instruction.argval if isinstance(instruction.argval, tuple) else (instruction.argval,)


def _step_of(instruction: dis.Instruction) -> str | Subscript | None:
    """The attribute or key that the instruction would add to a chain, or None."""
    if instruction.opname in _LOADS_ATTRIBUTE:
        return instruction.argval
    if instruction.opname in _LOADS_CONSTANT and isinstance(instruction.argval, str | int):
        return Subscript(instruction.argval)
    return None


@functools.lru_cache(maxsize=256)
def chains_by_line(code: CodeType) -> dict[int | None, list[Chain]]:
    """The chains that start on each line of the code itself.

    Any number or text that follows a chain is taken for a key, even if it is really an argument.
    """
    found: dict[int | None, list[Chain]] = {}
    chain: Chain | None = None
    for instruction in _instructions(code):
        variables = _loaded_variables(instruction)
        step = _step_of(instruction)
        if variables:
            for variable in variables:
                chain = Chain(variable, [])
                found.setdefault(_line_of(instruction), []).append(chain)
        elif chain is not None and step is not None:
            chain.steps.append(step)
        elif instruction.opname not in _WITHIN_CHAIN:
            chain = None
    return found
