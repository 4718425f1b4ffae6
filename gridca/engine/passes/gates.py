"""Logic on words, where each bit of a word belongs to another node, and arithmetic made of such logic.

A number is a list of bits, lowest first. A bit is a traced word, or True or False at all nodes.
"""

from collections import deque
from collections.abc import Iterable, Sequence

import numpy as np

from gridca.engine.tracing.stencils import in_order
from gridca.engine.tracing.values import Value, lift, limits
from gridca.support.arrays import Array, DType

Bit = Value | bool
_MAX_GATES = 20_000
_MAX_INPUTS_TO_TRY = 21


class NoCircuitError(Exception):
    """The rule has no circuit of a useful size."""


class Gates:
    """Makes each gate once, and none where a constant settles the result."""

    def __init__(self, word: DType) -> None:
        self.word, self.ones = word, lift(limits(word)[1])
        self._made: dict[tuple[str, int, int], Value] = {}

    def _gate(self, op: str, a: Value, b: Value) -> Value:
        key = op, min(a.serial, b.serial), max(a.serial, b.serial)
        if key not in self._made:
            if len(self._made) > _MAX_GATES:
                raise NoCircuitError
            self._made[key] = Value(op, (a, b), *limits(self.word))
        return self._made[key]

    def _is_inverse(self, a: Value, b: Value) -> bool:
        return a.op == "xor" and a.args[1] is self.ones and a.args[0] is b

    def invert(self, a: Bit) -> Bit:
        if isinstance(a, bool):
            return not a
        return (
            a.args[0]
            if a.op == "xor" and a.args[1] is self.ones
            else self._gate("xor", a, self.ones)
        )

    def both(self, a: Bit, b: Bit) -> Bit:
        if isinstance(a, bool):
            return b if a else False
        if isinstance(b, bool) or a is b:
            return False if b is False else a
        return (
            False if self._is_inverse(a, b) or self._is_inverse(b, a) else self._gate("and", a, b)
        )

    def either(self, a: Bit, b: Bit) -> Bit:
        if isinstance(a, bool):
            return True if a else b
        if isinstance(b, bool) or a is b:
            return True if b is True else a
        return True if self._is_inverse(a, b) or self._is_inverse(b, a) else self._gate("or", a, b)

    def differ(self, a: Bit, b: Bit) -> Bit:
        if isinstance(a, bool):
            return self.invert(b) if a else b
        if isinstance(b, bool):
            return self.invert(a) if b else a
        if a is b or self._is_inverse(a, b) or self._is_inverse(b, a):
            return a is not b
        return self._gate("xor", a, b)

    def choose(self, test: Bit, if_true: Bit, if_false: Bit) -> Bit:
        if if_true is if_false:
            return if_true
        if if_true is True:
            return self.either(test, if_false)
        if if_false is True:
            return self.either(self.invert(test), if_true)
        return self.either(self.both(test, if_true), self.both(self.invert(test), if_false))

    def any_of(self, bits: Iterable[Bit]) -> Bit:
        result: Bit = False
        for bit in bits:
            result = self.either(result, bit)
        return result

    def total(self, weighted: Iterable[tuple[int, Bit]], constant: int, width: int) -> list[Bit]:
        """The sum of bits at their places and a constant. Three bits of a place give one there and a carry."""
        columns: list[deque[Bit]] = [
            deque([True] * (constant >> place & 1)) for place in range(width + 1)
        ]
        for place, bit in weighted:
            if place < width and bit is not False:
                columns[place].appendleft(bit)
        for place, column in enumerate(columns[:width]):
            while len(column) > 1:
                a, b, c = column.popleft(), column.popleft(), column.popleft() if column else False
                odd = self.differ(a, b)
                column.append(self.differ(odd, c))
                if (carry := self.either(self.both(a, b), self.both(odd, c))) is not False:
                    columns[place + 1].append(carry)
        return [column[0] if column else False for column in columns[:width]]

    def less(self, a: Sequence[Bit], b: Sequence[Bit]) -> Bit:
        """For numbers of one width, whose last bits are their signs."""
        result: Bit = False
        for mine, theirs in zip([*a[:-1], b[-1]], [*b[:-1], a[-1]], strict=True):
            clear = self.invert(mine)
            result = self.either(
                self.both(clear, theirs), self.both(self.either(clear, theirs), result)
            )
        return result

    def tabulated(self, table: Array, inputs: Sequence[Bit], known: dict[bytes, Bit]) -> Bit:
        """`table[i]`, where i is the number with the bits `inputs`. `known` has the parts made so far."""
        if table.all() or not table.any():
            return bool(table[0])
        if (key := table.tobytes()) not in known:
            low, high = np.split(table, 2)
            rest = self.tabulated(low, inputs[:-1], known)
            if (low != high).all():
                known[key] = self.differ(inputs[-1], rest)
            else:
                known[key] = self.choose(inputs[-1], self.tabulated(high, inputs[:-1], known), rest)
        return known[key]

    def is_never_set(self, bit: Bit) -> bool:
        if isinstance(bit, bool):
            return not bit
        tried = self.truth_table(bit, _MAX_INPUTS_TO_TRY)
        return tried is not None and not tried[1]

    def truth_table(self, bit: Value, most: int) -> tuple[list[Value], int] | None:
        """Its inputs, if they are few enough, and a long integer with a bit for each of their values."""
        needed = in_order([bit])
        inputs = [value for value in needed if value.op in ("read", "parameter")]
        if len(inputs) > most:
            return None
        tries, results = 1, dict[int, int]()
        for value in inputs:
            results = {serial: result | result << tries for serial, result in results.items()}
            results[value.serial] = (1 << tries) - 1 << tries
            tries *= 2
        results[self.ones.serial] = (1 << tries) - 1
        for value in needed:
            if value.args:
                a, b = (results[arg.serial] for arg in value.args)
                results[value.serial] = (
                    a & b if value.op == "and" else a | b if value.op == "or" else a ^ b
                )
        return inputs, results[bit.serial]
