"""Walking through everything that a function can reach.

A function *reaches* the values of its closure, its defaults and the global variables that its code
names, and then whatever those hold. `reach_of` takes one step from a function, `members_of` takes
one from a container, and `walk` repeats such steps. Three questions are answered in this way:

- `engine.tracing.plain_rules`: is it certain that a rule reaches no source of randomness?
- `engine.tracing.snapshots`: has anything that a rule reaches changed since it was traced?
- `algorithms.own.fingerprints`: is a user's function the one that made some stored results?

Each of them decides which objects it trusts, which it looks into, and at which it gives up.
"""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from types import FunctionType, MappingProxyType
from typing import Any

from gridca.support.bytecode import References, references_of

# The objects through which a walk came to the present one, from the root on.
Holders = Sequence[object]


class OpaqueError(Exception):
    """A walk has met something that it cannot vouch for. The argument, if any, says what."""


@dataclass(slots=True)
class Reach:
    """The values that a function can use directly, apart from its arguments."""

    references: References
    closure: dict[str, object]  # without variables that have no value yet
    global_values: list[object]
    built_in_names: tuple[str, ...]  # the global names that its module does not define
    defaults: tuple[object, ...]
    keyword_defaults: dict[str, object]
    # False if the function may use more than the values above: it imports a module, it has
    # attributes of its own, or a variable of its closure has no value yet.
    is_complete: bool

    def values(self) -> list[object]:
        """All the values of the closure, the global variables and the defaults."""
        return [
            *self.closure.values(),
            *self.global_values,
            *self.defaults,
            *self.keyword_defaults.values(),
        ]


def _closure_of(function: FunctionType) -> dict[str, object]:
    variables: dict[str, object] = {}
    names = function.__code__.co_freevars
    for index, cell in enumerate(function.__closure__ or ()):
        try:
            variables[names[index]] = cell.cell_contents
        except ValueError:  # the variable has no value yet
            continue
    return variables


def reach_of(function: FunctionType) -> Reach:
    """What the function can use at this moment. None of its code is run."""
    references = references_of(function.__code__)
    cells = function.__closure__ or ()
    closure = _closure_of(function) if cells else {}

    global_values = []
    built_in_names: tuple[str, ...] = ()
    for name in references.global_names:
        if name in function.__globals__:
            global_values.append(function.__globals__[name])
        else:
            built_in_names += (name,)

    defaults = function.__defaults__ or ()
    keyword_defaults = function.__kwdefaults__ or {}
    is_complete = len(closure) == len(cells) and not references.imports and not function.__dict__
    return Reach(
        references, closure, global_values, built_in_names, defaults, keyword_defaults, is_complete
    )


def members_of(container: Any) -> list[object]:
    """The items of a collection, a mapping's keys and values in turn, or what a partial binds."""
    kind = type(container)
    if kind is functools.partial:
        return [container.func, container.args, container.keywords]
    if kind is dict or kind is MappingProxyType:
        members: list[object] = []
        for key_and_value in container.items():
            members += key_and_value
        return members
    return list(container)


def walk(root: object, visit: Callable[[Any, Holders], Sequence[object]]) -> None:
    """Call `visit(thing, holders)` on the root and then, depth first, on the parts that it returns.

    Nothing here notices a cycle. `visit` must end one, by a limit on the number of holders or by
    remembering what it has seen. It can end the whole walk by raising `OpaqueError`.
    """
    holders: list[object] = []
    # Users' data can be nested more deeply than Python lets a function recurse. So this is a stack
    # with the remaining parts of each holder, above an entry for the root.
    remaining = [iter((root,))]
    while True:
        for thing in remaining[-1]:
            parts = visit(thing, holders)
            if parts:
                holders.append(thing)
                remaining.append(iter(parts))
                break
        else:
            if not holders:
                return
            holders.pop()
            remaining.pop()
