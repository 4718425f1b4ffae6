"""Catching Python's and NumPy's randomness in a rule.

A rule runs once, when it is traced, so a random draw in it would give every node the same number.
NumPy's generators are compiled, so their calls cannot be seen. Instead, each line of the rule is
examined just before it runs, for names that stand for a *source*: a random generator, a collection
of generators, or a function that draws a number or makes a generator.
"""

import functools
import inspect
import itertools
import os
import sys
import traceback
from collections.abc import Callable
from types import BuiltinMethodType, CodeType, FrameType, FunctionType, MethodType, ModuleType
from typing import Any

from gridca.engine.tracing.plain_rules import is_plain
from gridca.support.bytecode import Chain, chains_by_line, return_lines
from gridca.support.callers import cite, is_gridcas, is_users, package_of
from gridca.support.errors import TraceError

_ADVICE = (
    "a rule is called once, not at each node, so a random draw in it would be the same for all "
    "nodes and steps. Use ops.random(bound), which is fresh for each node, call and step"
)
_RANDOM_MODULES = ("random", "_random", "secrets", "numpy.random")
_DEBUGGER_PREFIXES = ("bdb", "pdb", "IPython", "_pydev", "pydev")
_UNWATCHED_PREFIXES = ("gridca.", "functools", "contextlib")
# These bound the cost of watching: how often a line in a loop is examined, and how many items of a
# collection are.
_MAX_EXAMINATIONS = 4
_SAMPLED_ITEMS = 4


def _is_from_random_module(thing: object) -> bool:
    module = getattr(thing, "__module__", None)
    if not isinstance(module, str):
        return False
    return module in _RANDOM_MODULES or module.startswith("numpy.random.")


def _is_generator(thing: object) -> bool:
    """Whether this is a random generator, perhaps of a user's subclass."""
    return any(map(_is_from_random_module, type(thing).__mro__))


def _is_source(thing: Any) -> bool:
    kind = type(thing)
    if kind in (list, tuple, dict):
        items = thing.values() if kind is dict else thing
        sample = itertools.islice(items, _SAMPLED_ITEMS)
        return len(items) > 0 and all(map(_is_generator, sample))
    if kind is functools.partial:
        return _is_source(thing.func)
    if kind in (MethodType, BuiltinMethodType):
        return thing is os.urandom or _is_generator(thing.__self__) or _is_from_random_module(thing)
    return _is_generator(thing) or (callable(thing) and _is_from_random_module(thing))


def _attribute(thing: object, name: str) -> object:
    """The attribute, or None, found without running a property of the user's."""
    if isinstance(thing, ModuleType) and name == "random":  # NumPy imports it on first use
        return getattr(thing, name, None)
    return inspect.getattr_static(thing, name, None)


def _leads_to_source(chain: Chain, frame: FrameType) -> bool:
    """Whether the chain stands for a source in this frame, or passes through a generator."""
    thing = frame.f_locals.get(chain.variable, frame.f_globals.get(chain.variable))
    if thing is None or type(thing) is int or is_gridcas(type(thing).__module__):
        return False
    for step in chain.steps:
        if thing is None or _is_generator(thing):
            break
        if isinstance(step, str):
            thing = _attribute(thing, step)
        elif type(thing) is dict:
            thing = thing.get(step.value)
        else:
            break
    return _is_source(thing)


def _is_importing(frame: FrameType) -> bool:
    """Whether the frame runs as part of an import that the rule has started."""
    for outer, _ in traceback.walk_stack(frame):
        package = package_of(outer)
        if package == "gridca":
            return False
        if package in ("importlib", "_frozen_importlib"):
            return True
    return False


@functools.cache
def _is_unwatched(module_name: object) -> bool:
    return str(module_name).startswith(_UNWATCHED_PREFIXES)


def _is_debugger(trace_function: object) -> bool:
    return str(getattr(trace_function, "__module__", "")).startswith(_DEBUGGER_PREFIXES)


class Watcher:
    """Calls a user's function, and raises TraceError before a line of it that names a source."""

    def __init__(self) -> None:
        self._last_return: tuple[CodeType, int] | None = None
        self._examinations: dict[tuple[int, int], int] = {}  # by the code's `id` and the line

    @property
    def last_line(self) -> str | None:
        """The line at which a function of the user's last returned, cited for a message."""
        return None if self._last_return is None else cite(*self._last_return)

    def call(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Any:
        """What the function returns for these arguments."""
        # Watching makes a call several times slower, so it is left out where it could find nothing.
        bare = function.func if isinstance(function, functools.partial) else function
        if is_gridcas(getattr(bare, "__module__", "")):
            return function(*arguments, **keywords)

        # Watching also finds `last_line`, which is known beforehand if just one line returns.
        if isinstance(function, FunctionType):
            lines = return_lines(function.__code__)
            if len(lines) == 1:
                self._last_return = (function.__code__, min(lines))
                if is_plain(function):
                    return function(*arguments, **keywords)

        # A debugger keeps its trace function, so that breakpoints in a rule still work.
        previous = sys.gettrace()
        if not _is_debugger(previous):
            sys.settrace(self._on_call)
        try:
            return function(*arguments, **keywords)
        finally:
            sys.settrace(previous)

    def _on_call(self, frame: FrameType, event: str, argument: Any) -> Any:
        """The trace function for a new frame, or None if the frame is not to be watched."""
        return None if _is_unwatched(frame.f_globals.get("__name__")) else self._on_event

    def _on_event(self, frame: FrameType, event: str, argument: Any) -> Any:
        if event == "return" and is_users(frame):
            self._last_return = (frame.f_code, frame.f_lineno or frame.f_code.co_firstlineno)
        elif event == "line":
            self._examine_line(frame)
        return self._on_event

    def _examine_line(self, frame: FrameType) -> None:
        line = (id(frame.f_code), frame.f_lineno)
        examinations = self._examinations.get(line, 0)
        if examinations >= _MAX_EXAMINATIONS:
            return
        self._examinations[line] = examinations + 1

        chains = chains_by_line(frame.f_code).get(frame.f_lineno, ())
        names_source = any(_leads_to_source(chain, frame) for chain in chains)
        # A module that the rule imports may draw numbers as it loads, which does no harm.
        if names_source and not _is_importing(frame):
            raise TraceError(_ADVICE)


def without_randomness(function: Callable[..., Any]) -> Callable[..., Any]:
    """A user's function with a watcher around it, for one of gridca's own rules to call."""
    return lambda *arguments: Watcher().call(function, *arguments)
