"""Catching Python's and NumPy's randomness in a rule, which runs once and would give every node one draw.

NumPy's generators are compiled, so their calls cannot be seen. Instead, each line of the rule is examined just
before it runs (the first few times, if it is in a loop), for names that stand for a source of randomness.
"""

import dis
import functools
import inspect
import itertools
import os
import sys
import traceback
from collections.abc import Callable
from types import BuiltinMethodType, CodeType, FrameType, FunctionType, MethodType, ModuleType
from typing import Any

from gridca.engine.tracing.plain_rules import is_plain, outline
from gridca.support.callers import cite, is_gridcas, is_users, package_of
from gridca.support.errors import TraceError

_ADVICE = (
    "a rule is called once, not at each node, so a random draw in it would be the same for all nodes and steps. "
    "Use ops.random(bound), which is fresh for each node, call and step"
)
_MODULES = ("random", "_random", "secrets", "numpy.random")
_VARIABLES = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_DEREF", "LOAD_FAST")
_DEBUGGERS = ("bdb", "pdb", "IPython", "_pydev", "pydev")
_UNWATCHED = ("gridca.", "functools", "contextlib")
_LOOKS = 4  # at one line

# A variable's name, then attributes as text and constant keys as 1-tuples.
Chain = list[Any]


@functools.lru_cache(maxsize=256)
def _chains(code: CodeType, _first_line: int) -> dict[int | None, list[Chain]]:
    """By line, the expressions such as np.random.randint or settings["rng"]."""
    found: dict[int | None, list[Chain]] = {}
    chain: Chain | None = None
    for op in dis.get_instructions(code):
        if any(kind in op.opname for kind in _VARIABLES):
            for name in op.argval if isinstance(op.argval, tuple) else [op.argval]:
                found.setdefault(op.positions.lineno if op.positions else None, []).append(
                    chain := [name]
                )
        elif chain is not None and op.opname in ("LOAD_ATTR", "LOAD_METHOD"):
            chain.append(op.argval)
        elif (
            chain is not None
            and op.opname in ("LOAD_CONST", "LOAD_SMALL_INT")
            and isinstance(op.argval, str | int)
        ):
            chain.append((op.argval,))
        elif op.opname not in ("BINARY_SUBSCR", "BINARY_OP", "EXTENDED_ARG", "PUSH_NULL"):
            chain = None
    return found


def _is_source(thing: object) -> bool:
    """A generator or a collection of them, or a function that draws or makes one."""
    if type(thing) in (list, tuple, dict):
        items: Any = thing.values() if isinstance(thing, dict) else thing
        return len(items) > 0 and all(_is_generator(item) for item in itertools.islice(items, 4))
    if type(thing) is functools.partial:
        return _is_source(thing.func)
    if type(thing) in (MethodType, BuiltinMethodType):
        return thing is os.urandom or _is_generator(thing.__self__) or _is_from_module(thing)  # type: ignore[attr-defined]
    return _is_generator(thing) or (callable(thing) and _is_from_module(thing))


def _is_from_module(thing: object) -> bool:
    module = getattr(thing, "__module__", None)
    return isinstance(module, str) and (module in _MODULES or module.startswith("numpy.random."))


def _is_generator(thing: object) -> bool:
    return any(map(_is_from_module, type(thing).__mro__))


def _names_source(frame: FrameType, chain: Chain) -> bool:
    """Follows the chain without running any of the user's code."""
    thing = frame.f_locals.get(chain[0], frame.f_globals.get(chain[0]))
    if thing is None or type(thing) is int or is_gridcas(type(thing).__module__):
        return False
    for step in chain[1:]:
        if thing is None or _is_generator(thing):
            break
        if isinstance(step, str):
            lazy = (
                isinstance(thing, ModuleType) and step == "random"
            )  # NumPy imports it on first use
            thing = (
                getattr(thing, step, None) if lazy else inspect.getattr_static(thing, step, None)
            )
        elif type(thing) is dict:
            thing = thing.get(step[0])
        else:
            break
    return _is_source(thing)


def _is_importing(frame: FrameType) -> bool:
    """A module that the rule imports may draw as it loads."""
    for outer, _ in traceback.walk_stack(frame):
        if package_of(outer) in ("importlib", "_frozen_importlib", "gridca"):
            return package_of(outer) != "gridca"
    return False


@functools.cache
def _is_unwatched(module: object) -> bool:
    return str(module).startswith(_UNWATCHED)


class Watcher:
    """`last_line` is where a function of the user's last returned."""

    def __init__(self) -> None:
        self._last: tuple[CodeType, int] | None = None
        self._looks: dict[tuple[int, int], int] = {}

    @property
    def last_line(self) -> str | None:
        return self._last and cite(*self._last)

    def _on_call(self, frame: FrameType, event: str, argument: Any) -> Any:
        return None if _is_unwatched(frame.f_globals.get("__name__")) else self._on_event

    def _on_event(self, frame: FrameType, event: str, argument: Any) -> Any:
        code = frame.f_code
        if event == "return" and is_users(frame):
            self._last = code, frame.f_lineno or code.co_firstlineno
        elif (
            event == "line"
            and (looks := self._looks.get(line := (id(code), frame.f_lineno), 0)) < _LOOKS
        ):
            self._looks[line] = looks + 1
            chains = _chains(code, code.co_firstlineno).get(frame.f_lineno, ())
            if any(_names_source(frame, chain) for chain in chains) and not _is_importing(frame):
                raise TraceError(_ADVICE)
        return self._on_event

    def call(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Any:
        """Watching makes a call several times slower, so it is left out where it could find nothing."""
        bare = function.func if isinstance(function, functools.partial) else function
        if is_gridcas(getattr(bare, "__module__", "")):
            return function(*arguments, **keywords)
        if (
            isinstance(function, FunctionType)
            and len(returns := outline(function.__code__).returns) == 1
        ):
            self._last = function.__code__, min(returns)
            if is_plain(function):
                return function(*arguments, **keywords)
        previous = sys.gettrace()
        if not str(getattr(previous, "__module__", "")).startswith(
            _DEBUGGERS
        ):  # breakpoints in a rule still work
            sys.settrace(self._on_call)
        try:
            return function(*arguments, **keywords)
        finally:
            sys.settrace(previous)


def without_randomness(function: Callable[..., Any]) -> Callable[..., Any]:
    """For a function of the user's that one of gridca's own rules calls."""
    return lambda *arguments: Watcher().call(function, *arguments)
