"""Calling a rule or a condition once, and making a stencil of what it returns.

If that fails, the error names the rule and the line of the user's that is to blame.
"""

import traceback
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from gridca.engine.tracing.nodes import no_such_field
from gridca.engine.tracing.operations import Parameter
from gridca.engine.tracing.randomness import Watcher
from gridca.engine.tracing.stencils import Condition, Rule, Stencil, Store
from gridca.engine.tracing.values import Number, Value, lift, parameter, truth
from gridca.support.arrays import DType
from gridca.support.callers import first_users_line
from gridca.support.errors import TraceError


def trace_changes(
    rule: Rule, argument: object, parameters: Mapping[str, Number], dtypes: Mapping[str, DType]
) -> Stencil:
    """The stencil that stores `rule(argument, **parameters)` in fields of these types."""
    return _trace(rule, argument, parameters, lambda changes: _storing(changes, dtypes))


def trace_condition(
    condition: Condition, argument: object, parameters: Mapping[str, Number]
) -> Stencil:
    """The stencil that counts the nodes at which `condition(argument, **parameters)` holds."""
    return _trace(condition, argument, parameters, lambda holds: Stencil((), counted=truth(holds)))


def _trace(
    function: Rule | Condition,
    argument: object,
    parameters: Mapping[str, Number],
    make_stencil: Callable[[Any], Stencil],
) -> Stencil:
    watcher = Watcher()
    try:
        traced = {name: parameter(number) for name, number in parameters.items()}
        stencil = make_stencil(watcher.call(function, argument, **traced))
    except TraceError as error:
        raise _blaming(function, str(*error.args), error, watcher) from None
    except AttributeError as error:
        if not isinstance(error.obj, Value):
            raise
        reason = (
            f"a node's value is one integer and has no .{error.name}; use operators and gridca.ops"
        )
        raise _blaming(function, reason, error, watcher) from None
    if not traced:
        return stencil
    details = {name: value.detail_as(Parameter) for name, value in traced.items()}
    return replace(stencil, parameters=details)


def _blaming(function: object, reason: str, cause: Exception, watcher: Watcher) -> TraceError:
    """An error that names the function, and points at the best line of the user's.

    That is the line within the function that failed, or else the line where it returned something
    unusable, or else the line that gave the function to gridca.
    """
    name = getattr(function, "__name__", function)
    error = TraceError(f"cannot trace the rule {name!r}: {reason}")
    innermost_first = reversed(list(traceback.walk_tb(cause.__traceback__)))
    error.place = first_users_line(innermost_first) or watcher.last_line or error.place
    return error


def _storing(changes: object, dtypes: Mapping[str, DType]) -> Stencil:
    """The stencil that stores what a rule returned, once that has been checked."""
    if not isinstance(changes, Mapping) or not changes:
        raise TraceError(
            'a rule returns the fields that it changes as a dict, such as {"colour": value}'
        )
    stores = []
    for name, result in changes.items():
        if name not in dtypes:
            raise TraceError(f"{no_such_field(name, dtypes)} (declare a new field with torus.add)")
        try:
            value = lift(result)
        except TraceError as error:
            raise TraceError(
                f"it cannot store its result in the field {name!r}: {error.args[0]}"
            ) from None
        is_boolean = dtypes[name].kind == "b"
        stores.append(Store(name, 0, truth(value) if is_boolean else value))
    return Stencil(tuple(stores))
