"""A pass that turns a rule on small numbers into logic on bit planes.

Each bit of a field becomes a field of its own, a *plane*, in which one word holds that bit for many
nodes. The rule becomes a *circuit* of gates on such words, so one operation serves all those nodes.
Numbers are in two's complement, as lists of the bits of `gates.py`.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, assert_never

import numpy as np

from gridca.engine.launching.arithmetic import operate
from gridca.engine.passes.chains import Chains, family
from gridca.engine.passes.gates import Bit, Gates, NoCircuitError
from gridca.engine.passes.recounting import recounted
from gridca.engine.tracing.operations import Op, Parameter, Read, field_of
from gridca.engine.tracing.stencils import Stencil, Store, read_value
from gridca.engine.tracing.values import Value, lift, parameter
from gridca.support.arrays import Array, DType
from gridca.support.integers import has_bit, round_up

MAX_BITS = 8  # the most planes for one field
_MAX_TABULATED_BITS = 12  # the most input bits of an operation that is built from all its results


class Sliced(NamedTuple):
    """A stencil on the fields `plane_name(field, bit)`, for so many bits of each field."""

    stencil: Stencil
    bits: dict[str, int]


def plane_name(field: str, bit: int) -> str:
    """The name of the field that holds one bit of another."""
    return f"{bit} {field}"


def slice_rule(
    stencil: Stencil, bits: Mapping[str, int], dtypes: Mapping[str, DType], word: DType
) -> Sliced:
    """The stencil as logic on planes of such words. It raises `NoCircuitError` if that fails.

    `bits` says how many bits each field needs now. A field gets more until no step can outgrow
    them, so the result holds for any number of steps.
    """
    while True:
        circuit = _Circuit(stencil, bits, word)
        results: dict[str, list[Bit]] = {}
        for store in stencil.stores:
            name = field_of(store.name)
            results[name] = circuit.number(store.value, 8 * dtypes[name].itemsize)

        # Wider fields can give wider results, so the circuit is built again until nothing grows.
        needed = dict(bits)
        for name, result in results.items():
            needed[name] = _bits_to_hold(circuit.gates, result, at_least=bits[name])
        if needed == bits:
            break
        bits = needed

    planes: dict[str, Bit] = {}
    for name, result in results.items():
        for place, bit in enumerate(result[: bits[name]]):
            planes[plane_name(name, place)] = bit

    as_built = _storing(circuit.gates, planes)
    from_counts = _storing(circuit.gates, planes, recount=True)
    smaller = min(as_built, from_counts, key=lambda candidate: len(candidate.values))
    return Sliced(smaller, needed)


def _bits_to_hold(gates: Gates, number: Sequence[Bit], at_least: int) -> int:
    """The fewest bits, from `at_least` up, beyond which no bit of the number is ever set."""
    bits = at_least
    while not gates.is_never_set(gates.any_of(number[bits:])):
        bits += 1
        if bits > MAX_BITS:
            raise NoCircuitError
    return bits


def _storing(gates: Gates, planes: Mapping[str, Bit], recount: bool = False) -> Stencil:
    """The stencil that stores each bit in its plane, after `recounted` if that is asked for."""
    stores = []
    for name, bit in planes.items():
        if recount:
            bit = recounted(gates, bit)
        if isinstance(bit, bool):
            bit = lift(gates.all_ones if bit else 0)
        stores.append(Store(name, 0, bit))
    return Stencil(tuple(stores))


def _width(value: Value) -> int:
    """The bits that hold the value's range, with a sign only if it may be negative."""
    magnitude = max(value.high, ~value.low, 0).bit_length()
    return magnitude + 1 if value.low < 0 else magnitude


def _resized(number: Sequence[Bit], width: int, fill: Bit) -> list[Bit]:
    """The number cut to this width, or extended to it with copies of `fill`."""
    return [*number[:width], *[fill] * (width - len(number))]


class _Circuit:
    """The bits of every value of a stencil, given how many `bits` each field has."""

    def __init__(self, stencil: Stencil, bits: Mapping[str, int], word: DType) -> None:
        self.gates = Gates(word)
        self._bits = bits
        self._chains = Chains(stencil)
        self._reads: dict[Read, Value] = {}
        self._numbers: dict[int, list[Bit]] = {}  # by the value's serial
        for value in stencil.values:
            # A long sum is built once, from all its terms, so its partial sums need no bits.
            is_partial_sum = self._chains.is_link(value) and family(value) is Op.ADD
            if not is_partial_sum:
                width = _width(value)
                self._numbers[value.serial] = _resized(self._build(value, width), width, False)

    def number(self, value: Value, width: int) -> list[Bit]:
        """The lowest `width` bits of a value that has been built, with its sign extended."""
        bits = self._numbers[value.serial]
        return _resized(bits, width, fill=bits[-1] if value.low < 0 else False)

    def _operands(self, operands: Sequence[Value], width: int) -> list[list[Bit]]:
        return [self.number(operand, width) for operand in operands]

    def _build(self, value: Value, width: int) -> Sequence[Bit]:
        """The bits of a value. Those past `width` are ignored, and missing ones count as clear."""
        gates = self.gates
        op = value.op
        match op:
            case Op.CONSTANT:
                return [has_bit(value.low, place) for place in range(width)]
            case Op.PARAMETER:
                return self._parameter(value)
            case Op.READ:
                return self._read(value.detail_as(Read))
            case Op.AND:
                return list(map(gates.both, *self._operands(value.args, width)))
            case Op.OR:
                return list(map(gates.either, *self._operands(value.args, width)))
            case Op.XOR:
                return list(map(gates.differ, *self._operands(value.args, width)))
            case Op.WHERE:
                (test,) = self.number(value.args[0], 1)
                return self._choice(test, *self._operands(value.args[1:], width))
            case Op.ADD | Op.SUB:
                return self._sum(value, width)
            case Op.MUL:
                return self._product(value, width)
            case Op.SHL | Op.SHR:
                return self._shift(value, width)
            case Op.LT | Op.LE | Op.EQ | Op.NE | Op.MIN | Op.MAX:
                return self._by_comparing(value)
            case Op.DIV | Op.MOD | Op.LOOKUP | Op.POPCOUNT:
                return self._tabulated(value, width)
            case Op.COORDINATE | Op.TURN | Op.FIRST:
                raise NoCircuitError  # the nodes of one word would need different ones
            case _:
                assert_never(op)

    def _parameter(self, value: Value) -> list[Bit]:
        """A parameter's present number, as a new parameter of all ones or zeros for each bit."""
        number = value.detail_as(Parameter).number
        # Whole bytes are taken, so that most new numbers need no new kernel.
        width = _width(value) if number < 0 else round_up(max(number, 1).bit_length(), 8)
        bits: list[Bit] = []
        for place in range(width):
            word = self.gates.all_ones if has_bit(number, place) else 0
            bits.append(parameter(self.gates.word.type(word)))
        return bits

    def _read(self, read: Read) -> list[Bit]:
        """A read of each plane of a field. Equal reads are one input of the circuit."""
        field = field_of(read.name)
        bits: list[Bit] = []
        for place in range(self._bits[field]):
            of_plane = read._replace(name=plane_name(field, place))
            if of_plane not in self._reads:
                self._reads[of_plane] = read_value(of_plane, self.gates.word)
            bits.append(self._reads[of_plane])
        return bits

    def _choice(self, test: Bit, if_true: Sequence[Bit], if_false: Sequence[Bit]) -> list[Bit]:
        """One of two numbers of equal width."""
        return [self.gates.choose(test, a, b) for a, b in zip(if_true, if_false, strict=True)]

    def _sum(self, end: Value, width: int) -> list[Bit]:
        """The sum of all the terms of a chain."""
        placed_bits = []
        constant = 0
        for term, is_subtracted in self._chains.terms(end):
            bits = self.number(term, width)
            if is_subtracted:  # −x is ~x + 1
                bits = [self.gates.invert(bit) for bit in bits]
                constant += 1
            for place, bit in enumerate(bits):
                if bit is True:
                    constant += 1 << place
                elif bit is not False:
                    placed_bits.append((place, bit))
        return self.gates.total(placed_bits, constant, width)

    def _product(self, value: Value, width: int) -> list[Bit]:
        """A product by long multiplication."""
        a, b = self._operands(value.args, width)
        placed_bits = []
        for i, a_bit in enumerate(a):
            for j, b_bit in enumerate(b[: width - i]):
                placed_bits.append((i + j, self.gates.both(a_bit, b_bit)))
        return self.gates.total(placed_bits, 0, width)

    def _shift(self, value: Value, width: int) -> list[Bit]:
        """A shift in which each bit of the count moves the number by its own worth, or does not."""
        shifted, count = value.args
        # The extra bit is the sign, which a right shift copies.
        bits = self.number(shifted, max(width, _width(shifted) + 1))
        # A negative count has its high bits set, and so it moves everything out.
        count_bits = self.number(count, 64 if count.low < 0 else _width(count))
        for place, count_bit in enumerate(count_bits):
            distance = min(1 << place, len(bits))
            if value.op is Op.SHL:
                zeros: list[Bit] = [False] * distance
                moved = (zeros + bits)[: len(bits)]
            else:
                moved = _resized(bits[distance:], len(bits), fill=bits[-1])
            bits = self._choice(count_bit, moved, bits)
        return bits

    def _by_comparing(self, value: Value) -> list[Bit]:
        """A comparison, a minimum or a maximum."""
        gates = self.gates
        signed_width = 1 + max(map(_width, value.args))
        a, b = self._operands(value.args, signed_width)
        if value.op in (Op.EQ, Op.NE):
            are_unequal = gates.any_of(map(gates.differ, a, b))
            return [are_unequal if value.op is Op.NE else gates.invert(are_unequal)]
        if value.op is Op.LT:
            return [gates.less(a, b)]
        if value.op is Op.LE:
            return [gates.invert(gates.less(b, a))]
        takes_a = gates.less(a, b) if value.op is Op.MIN else gates.less(b, a)
        return self._choice(takes_a, a, b)

    def _tabulated(self, value: Value, width: int) -> list[Bit]:
        """Any operation on few bits, from the interpreter's result for each of their values."""
        operands = [self.number(arg, 8 * arg.dtype.itemsize) for arg in value.args]
        inputs: dict[int, Value] = {}  # the operands' distinct bits, other than constants
        for number in operands:
            inputs |= {bit.serial: bit for bit in number if not isinstance(bit, bool)}
        if len(inputs) > _MAX_TABULATED_BITS:
            raise NoCircuitError

        arrays = [
            _in_every_case(number, list(inputs)).astype(arg.dtype)
            for arg, number in zip(value.args, operands, strict=True)
        ]
        with np.errstate(divide="ignore", over="ignore"):
            results = operate(value, arrays)

        built: dict[bytes, Bit] = {}
        bits = []
        for place in range(width):
            is_set = ((results >> place) & 1) != 0
            bits.append(self.gates.tabulated(is_set, list(inputs.values()), built))
        return bits


def _in_every_case(number: Sequence[Bit], input_serials: Sequence[int]) -> Array:
    """The number as a uint64 in each case c, in which input i has the value of bit i of c."""
    cases = np.arange(1 << len(input_serials), dtype=np.uint64)
    result = np.zeros_like(cases)
    for place, bit in enumerate(number):
        if bit is True:
            result |= np.uint64(1 << place)
        elif bit is not False:
            input_values = (cases >> np.uint64(input_serials.index(bit.serial))) & np.uint64(1)
            result |= input_values << np.uint64(place)
    return result
