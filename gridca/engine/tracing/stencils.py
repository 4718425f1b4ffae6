"""Tracing: calling a rule once on symbolic values to learn what it reads and computes."""

import difflib
import operator
import traceback
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gridca.engine.tracing.randomness import Watcher
from gridca.engine.tracing.values import Number, Operand, Value, lift, limits, truth
from gridca.support.arrays import DType, Offset
from gridca.support.callers import first_users_line
from gridca.support.errors import TraceError
from gridca.support.geometry import add, length

Changes = Mapping[str, Operand]
Rule = Callable[..., Changes]
Condition = Callable[..., Operand]
# A name is a field's, or (field,) for the relay that carries its values in a stepwise run.
Name = str | tuple[str]


class Read(NamedTuple):
    """A read at one offset, or in a loop at one offset for each turn. A relay has several planes."""

    name: Name
    offsets: tuple[Offset, ...]
    planes: tuple[int, ...]


class Store(NamedTuple):
    name: Name
    plane: int
    value: Value


def read_value(read: Read, dtype: DType, loop: tuple[Value, ...] = ()) -> Value:
    return Value("read", loop, *limits(dtype), read, dtype.kind == "b")


class Field(Value):
    """A field's value at the node. Indexing it by an offset gives the value at a neighbour."""

    def __init__(self, node: "Node", name: str) -> None:
        dtype = node._dtypes[name]
        read = Read(name, node._offsets, (0,) * len(node._offsets))
        super().__init__("read", node._loop, *limits(dtype), read, dtype.kind == "b")
        self._node, self._name = node, name

    def __getitem__(self, offset: int | Sequence[int]) -> Value:
        return shifted(self._node, offset)[self._name]


class Node:
    """What a rule sees: `node.colour` is its own value and `node.colour[dy, dx]` a neighbour's."""

    def __init__(
        self, dtypes: Mapping[str, DType], offsets: tuple[Offset, ...], loop: tuple[Value, ...] = ()
    ) -> None:
        self._dtypes, self._offsets, self._loop = dtypes, offsets, loop
        self._fields: dict[str, Field] = {}
        self._others: dict[Offset, Node] = {}

    def __getitem__(self, name: str) -> Field:
        if name not in self._dtypes:
            raise TraceError(no_such_field(name, self._dtypes))
        if name not in self._fields:
            self._fields[name] = Field(self, name)
        return self._fields[name]

    def __getattr__(self, name: str) -> Field:
        if name.startswith("__"):
            raise AttributeError(name)
        return self[name]


def no_such_field(name: object, fields: Iterable[str]) -> str:
    known = list(fields)
    close = difflib.get_close_matches(str(name), known, 1)
    hint = (
        f"did you mean {close[0]!r}?"
        if close
        else f"it has {', '.join(map(repr, known)) or 'none'}"
    )
    return f"the torus has no field {name!r}; {hint}"


def checked_offset(node: Node, offset: Any) -> Offset:
    d = len(node._offsets[0])
    try:
        steps = tuple(
            map(operator.index, offset if isinstance(offset, tuple | list) else (offset,))
        )
    except TraceError:
        raise
    except TypeError:
        raise TraceError(f"an offset is made of whole numbers, unlike {offset!r}") from None
    if len(steps) != d:
        raise TraceError(f"the offset {steps} does not have the torus's dimension, {d}")
    if length(steps) >= 1 << 24:
        raise TraceError(f"the offset {steps} is past the limit of {(1 << 24) - 1} steps")
    return steps


def shifted(node: Node, offset: int | Sequence[int]) -> Node:
    steps = checked_offset(node, offset)
    if any(steps) and steps not in node._others:
        node._others[steps] = Node(
            node._dtypes, tuple(add(o, steps) for o in node._offsets), node._loop
        )
    return node._others.get(steps, node)


def looping(node: Node, offsets: Iterable[int | Sequence[int]], turn: Value) -> Node:
    """The neighbour at the offset whose number is `turn`."""
    if node._loop:
        raise TraceError(
            "ops.any_neighbour starts from the node itself, not from another loop's neighbour"
        )
    return Node(
        node._dtypes,
        tuple(add(node._offsets[0], checked_offset(node, o)) for o in offsets),
        (turn,),
    )


def in_order(roots: Iterable[Value], into_loops: bool = False) -> list[Value]:
    """The values that `roots` need, each after its operands. A loop's test is its own business."""
    found: dict[int, Value] = {}
    pending = list(roots)
    while pending:
        value = pending.pop()
        if value.serial not in found:
            found[value.serial] = value
            pending += value.args[:1] if value.op == "first" and not into_loops else value.args
    return [found[serial] for serial in sorted(found)]


@dataclass(frozen=True, eq=False)
class Stencil:
    """One launch: values to store at each node, or a condition to count. `routes` redirects reads."""

    stores: tuple[Store, ...]
    counted: Value | None = None
    routes: Mapping[Read, Read] = field(default_factory=dict)
    moves_relays: bool = (
        False  # otherwise a relay's planes are either read or written, so it needs no copy
    )
    key: Value | None = None  # the parameter that its draws depend on
    numbers: Mapping[str, Value] = field(default_factory=dict)  # the rule's own parameters
    turn: Value | None = (
        None  # if it has one, a launch stores once for each value of it, and only in place
    )
    apart: frozenset[Name] = (
        frozenset()
    )  # fields that are not written in place, whatever it reads of them

    @property
    def roots(self) -> list[Value]:
        return [store.value for store in self.stores] + (
            [] if self.counted is None else [self.counted]
        )

    @cached_property
    def values(self) -> list[Value]:
        return in_order(self.roots, into_loops=True)

    def read_of(self, value: Value) -> Read:
        return self.routes.get(value.detail, value.detail) if self.routes else value.detail

    @cached_property
    def reads(self) -> list[Read]:
        return [self.read_of(value) for value in self.values if value.op == "read"]

    @cached_property
    def read_names(self) -> list[Name]:
        return list(dict.fromkeys(read.name for read in self.reads))

    @cached_property
    def written_names(self) -> list[Name]:
        return list(dict.fromkeys(store.name for store in self.stores))

    @cached_property
    def radius(self) -> int:
        """The rounds that this stencil costs: the largest L1 offset that it reads."""
        return max((length(offset) for read in self.reads for offset in read.offsets), default=0)

    @cached_property
    def read_afar(self) -> set[Name]:
        """The fields that other nodes read, and that therefore cannot be written in place."""
        moved = {read.name for read in self.reads if any(map(any, read.offsets))}
        return {name for name in moved if isinstance(name, str) or self.moves_relays} | self.apart

    def reach(self, axis: int) -> int:
        return max((abs(offset[axis]) for read in self.reads for offset in read.offsets), default=0)


def parameter(number: Number) -> Value:
    """A number passed at launch, so that changing it compiles nothing."""
    fixed = lift(number)
    if fixed.condition or isinstance(number, np.integer):
        dtype = np.asarray(number).dtype
    else:
        dtype = next(
            t
            for t in map(np.dtype, ("i4", "i8", "u8"))
            if limits(t)[0] <= fixed.low <= limits(t)[1]
        )
    return Value("parameter", (), *limits(dtype), fixed.low, fixed.condition)


def call(
    rule: Rule | Condition,
    argument: object,
    parameters: Mapping[str, Number],
    finish: Callable[[Any], Stencil],
) -> Stencil:
    watcher = Watcher()
    try:
        numbers = {name: parameter(value) for name, value in parameters.items()}
        return replace(finish(watcher.call(rule, argument, **numbers)), numbers=numbers)
    except (TraceError, AttributeError) as error:
        if isinstance(error, AttributeError) and not isinstance(error.obj, Value):
            raise
        reason = str(*error.args)
        if isinstance(error, AttributeError):
            reason = f"a node's value is one integer and has no .{error.name}; use operators and gridca.ops"
        told = TraceError(f"cannot trace the rule {getattr(rule, '__name__', rule)!r}: {reason}")
        # Within the rule; or else where it returned something unusable; or else where it was given.
        inside = first_users_line(reversed(list(traceback.walk_tb(error.__traceback__))))
        told.place = inside or watcher.last_line or told.place
        raise told from None


def stores_of(outputs: object, dtypes: Mapping[str, DType]) -> Stencil:
    if not isinstance(outputs, Mapping) or not outputs:
        raise TraceError(
            'a rule returns the fields that it changes as a dict, such as {"colour": value}'
        )
    for name, value in outputs.items():
        if name not in dtypes:
            raise TraceError(f"{no_such_field(name, dtypes)} (declare a new field with torus.add)")
        if not isinstance(value, Value):
            try:
                lift(value)
            except TraceError as error:
                raise TraceError(
                    f"it cannot store its result in the field {name!r}: {error.args[0]}"
                ) from None
    return Stencil(
        tuple(
            Store(n, 0, truth(v) if dtypes[n].kind == "b" else lift(v)) for n, v in outputs.items()
        )
    )
