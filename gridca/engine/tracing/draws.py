"""The draws of `ops.random`. The key names the step, and the counter names the node, the call and a loop's turn."""

import contextlib
import hashlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from functools import cached_property

import numpy as np

from gridca.engine.tracing.philox import WORD, philox
from gridca.engine.tracing.stencils import parameter
from gridca.engine.tracing.values import Operand, Value, binary, lift
from gridca.support.errors import TraceError


class Keys:
    """A seed's keys, one for each step that draws."""

    def __init__(self, seed: int) -> None:
        self._seed, self.used = seed, 0

    def take(self) -> int:
        self.used += 1
        return int.from_bytes(
            hashlib.sha256(f"{self._seed} {self.used}".encode()).digest()[:8], "little"
        )


class Draws:
    """Those of one rule, within the `with` block that traces it. `node_number` tells the nodes apart."""

    def __init__(self, node_number: Callable[[], Value]) -> None:
        self._node_number = node_number
        self.calls = 0
        self.loops: list[Value] = []

    def __enter__(self) -> "Draws":
        self._token = _current.set(self)
        return self

    def __exit__(self, *_: object) -> None:
        _current.reset(self._token)

    @cached_property
    def key(self) -> Value:
        """A parameter, which is set anew before each launch."""
        return parameter(np.uint64(0))

    @cached_property
    def _node(self) -> Value:
        return self._node_number()

    def words(self) -> list[Value]:
        turn = lift(0)
        for inner in self.loops:
            turn = turn * (inner.high + 1) + inner
        if turn.high > WORD:
            raise TraceError("ops.random cannot be in loops of more than 2^32 turns in all")
        self.calls += 1
        return philox(
            [self._node & WORD, self._node >> 32, lift(self.calls - 1), turn],
            [self.key & WORD, self.key >> 32],
        )


_current: ContextVar[Draws | None] = ContextVar("draws", default=None)


@contextlib.contextmanager
def in_loop(turn: Value) -> Iterator[None]:
    """A loop's test is traced once, but each of its turns draws afresh."""
    loops = [] if (draws := _current.get()) is None else draws.loops
    loops.append(turn)
    try:
        yield
    finally:
        loops.pop()


def random(bound: Operand) -> Value:
    """A uniform integer from 0 to `bound` − 1, fresh for each node, call and step.

    `bound` is a constant up to 2^64, or a node's value; where that is below 1, the draw is 0.
    """
    if (draws := _current.get()) is None:
        raise TraceError(
            "ops.random draws only inside a rule of `step` or `repeat`; store the draw in a field"
        )
    if isinstance(bound, Value):
        top = binary("max", bound, 1) if bound.low < 1 else bound
        high, low, largest = top >> 32, top & WORD, max(bound.high - 1, 0)
    elif isinstance(bound, int | np.integer) and 1 <= int(bound) <= 1 << 64:
        high, low, largest = lift(int(bound) >> 32), lift(int(bound) & WORD), int(bound) - 1
    else:
        raise TraceError(
            f"the bound of ops.random must be a whole number from 1 to 2^64, not {bound!r}"
        )
    # The whole part of the bound times a fraction of 128 bits, so no outcome is off by more than 2^-128.
    carry = lift(0)
    for word in draws.words():
        carry = word * high + (word * low + (carry & WORD) >> 32) + (carry >> 32)
    return binary("min", carry, largest)  # which only tells the tracer its range
