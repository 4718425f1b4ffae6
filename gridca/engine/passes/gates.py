"""Logic on words, where each bit of a word belongs to another node, and arithmetic made of it.

A *bit* here is one bit of every node: either a traced word, or True or False at all nodes. A
*number* is a list of such bits, lowest first. A *gate* is an AND, OR or XOR of two traced words,
and NOT is an XOR with the word of all ones.
"""

import operator
from collections import deque
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from gridca.engine.tracing.operations import Op
from gridca.engine.tracing.ranges import limits
from gridca.engine.tracing.stencils import in_order
from gridca.engine.tracing.values import Value, lift
from gridca.support.arrays import Array, DType
from gridca.support.integers import has_bit, low_bits

Bit = Value | bool

_MAX_GATES = 20_000  # building a circuit is given up beyond this
_MAX_INPUTS_TO_TRY = 21  # the most inputs for which `is_never_set` tries all cases

_ON_INTEGERS = {Op.AND: operator.and_, Op.OR: operator.or_, Op.XOR: operator.xor}


class NoCircuitError(Exception):
    """The rule has no circuit of a useful size."""


class TruthTable(NamedTuple):
    """A bit as a function of its inputs. In case number c, input i has the value of bit i of c."""

    inputs: list[Value]
    results: int  # bit c is the result in case c


class Gates:
    """Builds one circuit. It makes each gate once, and none whose result is plain without it."""

    def __init__(self, word: DType) -> None:
        self.word = word
        self.all_ones = limits(word)[1]
        self._ones = lift(self.all_ones)
        self._gates: dict[tuple[Op, int, int], Value] = {}

    def _gate(self, op: Op, a: Value, b: Value) -> Value:
        key = (op, min(a.serial, b.serial), max(a.serial, b.serial))
        if key not in self._gates:
            if len(self._gates) > _MAX_GATES:
                raise NoCircuitError
            self._gates[key] = Value(op, (a, b), 0, self.all_ones)
        return self._gates[key]

    def _inverted_by(self, bit: Value) -> Value | None:
        """The operand of the bit if it is a NOT gate, or else None."""
        if bit.op is Op.XOR and bit.args[1] is self._ones:
            return bit.args[0]
        return None

    def _are_opposite(self, a: Value, b: Value) -> bool:
        return self._inverted_by(a) is b or self._inverted_by(b) is a

    # Logic.

    def invert(self, a: Bit) -> Bit:
        """NOT a."""
        if isinstance(a, bool):
            return not a
        original = self._inverted_by(a)
        return self._gate(Op.XOR, a, self._ones) if original is None else original

    def both(self, a: Bit, b: Bit) -> Bit:
        """a AND b."""
        if isinstance(a, bool):
            return b if a else False
        if isinstance(b, bool):
            return a if b else False
        if a is b:
            return a
        if self._are_opposite(a, b):
            return False
        return self._gate(Op.AND, a, b)

    def either(self, a: Bit, b: Bit) -> Bit:
        """a OR b."""
        if isinstance(a, bool):
            return True if a else b
        if isinstance(b, bool):
            return True if b else a
        if a is b:
            return a
        if self._are_opposite(a, b):
            return True
        return self._gate(Op.OR, a, b)

    def differ(self, a: Bit, b: Bit) -> Bit:
        """a XOR b."""
        if isinstance(a, bool):
            return self.invert(b) if a else b
        if isinstance(b, bool):
            return self.invert(a) if b else a
        if a is b:
            return False
        if self._are_opposite(a, b):
            return True
        return self._gate(Op.XOR, a, b)

    def choose(self, test: Bit, if_true: Bit, if_false: Bit) -> Bit:
        """`if_true` where the test is set, and `if_false` elsewhere."""
        if if_true is if_false:
            return if_true
        if if_true is True:
            return self.either(test, if_false)
        if if_false is True:
            return self.either(self.invert(test), if_true)
        return self.either(self.both(test, if_true), self.both(self.invert(test), if_false))

    def any_of(self, bits: Iterable[Bit]) -> Bit:
        """The OR of all the bits."""
        result: Bit = False
        for bit in bits:
            result = self.either(result, bit)
        return result

    # Arithmetic.

    def total(self, placed_bits: Iterable[tuple[int, Bit]], constant: int, width: int) -> list[Bit]:
        """The lowest `width` bits of a constant plus some bits, each worth 2 to its place."""
        # A column holds the bits of one place. The extra one takes the carries that are dropped.
        columns: list[deque[Bit]] = [deque() for _ in range(width + 1)]
        for place in range(width):
            if has_bit(constant, place):
                columns[place].append(True)
        for place, bit in placed_bits:
            if place < width and bit is not False:
                columns[place].appendleft(bit)

        # A full adder turns three bits of a column into one there, and a carry in the next.
        for place, column in enumerate(columns[:width]):
            while len(column) > 1:
                a = column.popleft()
                b = column.popleft()
                c = column.popleft() if column else False
                one_of_two = self.differ(a, b)
                column.append(self.differ(one_of_two, c))
                carry = self.either(self.both(a, b), self.both(one_of_two, c))
                if carry is not False:
                    columns[place + 1].append(carry)
        return [column[0] if column else False for column in columns[:width]]

    def less(self, a: Sequence[Bit], b: Sequence[Bit]) -> Bit:
        """Whether a < b, for two numbers of one width whose last bits are their signs."""
        # A set sign makes a number smaller, so swapping the signs leaves an unsigned comparison.
        left = [*a[:-1], b[-1]]
        right = [*b[:-1], a[-1]]
        is_less: Bit = False  # judging by the bits so far, which are the lower ones
        for left_bit, right_bit in zip(left, right, strict=True):
            left_is_clear = self.invert(left_bit)
            less_here = self.both(left_is_clear, right_bit)
            at_most_here = self.either(left_is_clear, right_bit)
            is_less = self.either(less_here, self.both(at_most_here, is_less))
        return is_less

    def tabulated(self, results: Array, inputs: Sequence[Bit], built: dict[bytes, Bit]) -> Bit:
        """`results[i]`, where i is the number whose bits are `inputs`.

        The array of booleans is split in two on the highest input, and so on down. `built` has the
        bits for the sections met so far, and may be shared by calls with the same inputs.
        """
        if results.all() or not results.any():
            return bool(results[0])
        key = results.tobytes()
        if key not in built:
            *lower_inputs, highest_input = inputs
            low_half, high_half = np.split(results, 2)
            if_clear = self.tabulated(low_half, lower_inputs, built)
            if (low_half != high_half).all():
                built[key] = self.differ(highest_input, if_clear)
            else:
                if_set = self.tabulated(high_half, lower_inputs, built)
                built[key] = self.choose(highest_input, if_set, if_clear)
        return built[key]

    # Trying all cases.

    def is_never_set(self, bit: Bit) -> bool:
        """Whether the bit is known to be clear for all inputs. With too many, it is not known."""
        if isinstance(bit, bool):
            return not bit
        truth_table = self.truth_table(bit, _MAX_INPUTS_TO_TRY)
        return truth_table is not None and truth_table.results == 0

    def truth_table(self, bit: Value, max_inputs: int) -> TruthTable | None:
        """The truth table of a bit, or None if it has more inputs than this."""
        values = in_order([bit])
        inputs = [value for value in values if value.op in (Op.READ, Op.PARAMETER)]
        if len(inputs) > max_inputs:
            return None

        # Each value gets a long integer with a bit for each case, so one Python operation runs a
        # gate in all cases. Each input doubles the cases, and is set in the new half.
        cases = 1
        results: dict[int, int] = {}
        for value in inputs:
            results = {serial: result | (result << cases) for serial, result in results.items()}
            results[value.serial] = low_bits(cases) << cases
            cases *= 2
        results[self._ones.serial] = low_bits(cases)

        for value in values:
            if value.args:
                a, b = value.args
                results[value.serial] = _ON_INTEGERS[value.op](results[a.serial], results[b.serial])
        return TruthTable(inputs, results[bit.serial])
