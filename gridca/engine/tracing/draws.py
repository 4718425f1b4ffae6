"""The draws of `ops.random`.

A draw is a pure function, Philox, of a *key* and a *counter*. The key names the seed and the step.
The counter names the node, the call of `ops.random` within the rule, and the turn of any loops
around that call. So the draws need no state, and are the same on every backend and in every block.
"""

import contextlib
import hashlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from functools import cached_property

import numpy as np

from gridca.engine.tracing.operations import Op
from gridca.engine.tracing.philox import WORD_MASK, philox
from gridca.engine.tracing.values import Operand, Value, binary, lift, parameter
from gridca.support.errors import TraceError


class Keys:
    """The keys of one seed. Each step that draws takes the next."""

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._taken = 0

    @property
    def has_drawn(self) -> bool:
        """Whether any key has been taken."""
        return self._taken > 0

    def take(self) -> int:
        """The next key, which has 64 bits."""
        self._taken += 1
        digest = hashlib.sha256(f"{self._seed} {self._taken}".encode()).digest()
        return int.from_bytes(digest[:8], "little")


class Draws:
    """The draws of one rule. `ops.random` works only in the body of a `with` on such an object.

    `node_number` gives the value that tells the nodes apart. It is called only if the rule draws.
    """

    def __init__(self, node_number: Callable[[], Value]) -> None:
        self._make_node_number = node_number
        self.calls = 0
        self.turns: list[Value] = []  # the variables of the open loops, outermost first

    def __enter__(self) -> "Draws":
        self._token = _current_draws.set(self)
        return self

    def __exit__(self, *_: object) -> None:
        _current_draws.reset(self._token)

    @cached_property
    def key(self) -> Value:
        """The key as a parameter, whose number is set before each step."""
        return parameter(np.uint64(0))

    @cached_property
    def _node_number(self) -> Value:
        return self._make_node_number()

    def words(self) -> list[Value]:
        """Four fresh random words of 32 bits, for one more call of `ops.random`."""
        # Nested loops are numbered like the digits of one number.
        overall_turn = lift(0)
        for turn in self.turns:
            overall_turn = overall_turn * (turn.high + 1) + turn
        if overall_turn.high > WORD_MASK:
            raise TraceError("ops.random cannot be in loops of more than 2^32 turns in all")
        node = self._node_number
        counter = [node & WORD_MASK, node >> 32, lift(self.calls), overall_turn]
        self.calls += 1
        return philox(counter, [self.key & WORD_MASK, self.key >> 32])


_current_draws: ContextVar[Draws | None] = ContextVar("draws", default=None)


@contextlib.contextmanager
def in_loop(turn: Value) -> Iterator[None]:
    """Make the draws in the body depend on a loop's variable, so that each turn draws afresh."""
    draws = _current_draws.get()
    turns = [] if draws is None else draws.turns
    turns.append(turn)
    try:
        yield
    finally:
        turns.pop()


def random(bound: Operand) -> Value:
    """A uniform integer from 0 to `bound` − 1, fresh for each node, call and step.

    `bound` is a constant up to 2^64, or a node's value; where that is below 1, the draw is 0.

    Example:
        >>> import gridca
        >>> torus = gridca.Torus(16, backend="numpy", seed=1)
        >>> torus.add("die", "uint8")
        >>> torus.step(lambda node: {"die": 1 + gridca.ops.random(6)})
        >>> sorted(set(torus["die"].ravel().tolist()))
        [1, 2, 3, 4, 5, 6]
    """
    draws = _current_draws.get()
    if draws is None:
        raise TraceError(
            "ops.random draws only inside a rule of `step` or `repeat`; store the draw in a field"
        )
    if isinstance(bound, Value):
        positive = binary(Op.MAX, bound, 1) if bound.low < 1 else bound
        high_word = positive >> 32
        low_word = positive & WORD_MASK
        largest = max(bound.high - 1, 0)
    elif isinstance(bound, int | np.integer) and 1 <= int(bound) <= 1 << 64:
        high_word = lift(int(bound) >> 32)
        low_word = lift(int(bound) & WORD_MASK)
        largest = int(bound) - 1
    else:
        raise TraceError(
            f"the bound of ops.random must be a whole number from 1 to 2^64, not {bound!r}"
        )

    # The four words are a fraction of 128 bits, lowest word first. The draw is the whole part of
    # the bound times that fraction, so no outcome's probability is off by more than 2^-128. This is
    # long multiplication that keeps only the carry: carry = (word · bound + carry) >> 32.
    carry = lift(0)
    for word in draws.words():
        high_product = word * high_word
        low_sum = word * low_word + (carry & WORD_MASK)
        carry = high_product + (low_sum >> 32) + (carry >> 32)
    return binary(Op.MIN, carry, largest)  # this changes no draw, but gives the value its range
