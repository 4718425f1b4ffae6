"""Telling that a rule cannot reach a source of randomness, so that it need not be watched.

A rule is *plain* if it reaches nothing but whole numbers, text, arrays, gridca, and short lists and
functions that are plain themselves. Calling a rule not plain is always safe: it only costs the time
that `randomness` takes to watch it.
"""

from collections.abc import Sequence
from types import FunctionType, ModuleType, NoneType
from typing import Any

import numpy as np

from gridca.support.callers import is_gridcas
from gridca.support.closures import Holders, OpaqueError, members_of, reach_of, walk

# These bound the time that the question takes. The first also ends any cycle.
_MAX_DEPTH = 4
_MAX_ITEMS = 100

_PLAIN_TYPES = (int, bool, str, range, NoneType)


def _is_plain_in_itself(thing: object) -> bool:
    if type(thing) in _PLAIN_TYPES:
        return True
    if isinstance(thing, np.ndarray | np.generic):
        return not thing.dtype.hasobject
    return isinstance(thing, ModuleType) and is_gridcas(thing.__name__)


def _is_gridcas_function(function: FunctionType) -> bool:
    # `functools.wraps` can give a user's function the module of one of gridca's.
    return is_gridcas(function.__module__) and "__wrapped__" not in vars(function)


def _parts_to_check(thing: Any, holders: Holders) -> Sequence[object]:
    """What must be plain for the thing to be. Raises OpaqueError if nothing would be enough."""
    if _is_plain_in_itself(thing):
        return ()
    if len(holders) >= _MAX_DEPTH:
        raise OpaqueError
    if type(thing) in (tuple, list) and len(thing) <= _MAX_ITEMS:
        return members_of(thing)
    if isinstance(thing, FunctionType):
        if _is_gridcas_function(thing):
            return ()
        reach = reach_of(thing)
        if reach.is_complete:
            return reach.values()
    raise OpaqueError


def is_plain(rule: object) -> bool:
    """Whether all that the rule reaches is known to be plain."""
    try:
        walk(rule, _parts_to_check)
    except OpaqueError:
        return False
    return True
