"""A pass that turns a rule on small numbers into logic on bit planes, so that one word serves many nodes."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gridca.engine.launching.interpreter import operate
from gridca.engine.passes.chains import Chains
from gridca.engine.passes.gates import Bit, Gates, NoCircuitError
from gridca.engine.passes.recounting import recounted
from gridca.engine.tracing.stencils import Read, Stencil, Store, parameter, read_value
from gridca.engine.tracing.values import COMPARISONS, Value, lift
from gridca.support.arrays import DType

MAX_BITS = 8
_MAX_TABLE_BITS = 12


class Sliced(NamedTuple):
    """A stencil on the fields `plane_name(field, bit)`, for so many bits of each field."""

    stencil: Stencil
    bits: dict[str, int]


def plane_name(field: str, bit: int) -> str:
    return f"{bit} {field}"


def _width(value: Value) -> int:
    return max(value.high, ~value.low, 0).bit_length() + (value.low < 0)


class _Circuit:
    """The bits of every value, if each field holds a number of its `bits`."""

    def __init__(self, stencil: Stencil, bits: Mapping[str, int], word: DType) -> None:
        self.gates, self._bits, self._chains = Gates(word), bits, Chains(stencil)
        self._reads: dict[Read, Value] = {}
        self._numbers: dict[int, list[Bit]] = {}
        for value in stencil.values:
            if not (self._chains.is_link(value) and self._chains.family(value) == "add"):
                width = _width(value)
                self._numbers[value.serial] = [*self._make(value, width), *[False] * width][:width]

    def of(self, value: Value, width: int) -> list[Bit]:
        own = self._numbers[value.serial]
        return [*own, *[own[-1] if value.low < 0 else False] * width][:width]

    def _input(self, value: Value) -> Sequence[Bit]:
        word = self.gates.word
        if value.op == "constant":
            return [bool(value.low >> place & 1) for place in range(65)]
        if value.op == "parameter":  # whole bytes, so that most new numbers need no new kernel
            width = (
                _width(value)
                if value.detail < 0
                else 8 * -(-max(value.detail, 1).bit_length() // 8)
            )
            return [
                parameter(word.type(self.gates.ones.low * (value.detail >> place & 1)))
                for place in range(width)
            ]
        name = value.detail.name
        reads = [
            value.detail._replace(name=plane_name(name, bit)) for bit in range(self._bits[name])
        ]
        return [self._reads.setdefault(read, read_value(read, word)) for read in reads]

    def _sum(self, value: Value, width: int) -> Sequence[Bit]:
        weighted, constant = [], 0
        for term, negated in self._chains.terms(value):
            constant += negated
            for place, bit in enumerate(self.of(term, width)):
                if isinstance(bit := self.gates.invert(bit) if negated else bit, bool):
                    constant += bit << place
                else:
                    weighted.append((place, bit))
        return self.gates.total(weighted, constant, width)

    def _shifted(self, value: Value, width: int) -> Sequence[Bit]:
        """Each bit of the count moves the number by its own weight, or leaves it."""
        number, count = value.args
        bits = self.of(number, max(width, _width(number) + 1))
        for place, moves in enumerate(self.of(count, 64 if count.low < 0 else _width(count))):
            step = min(1 << place, len(bits))
            moved = (
                [*[False] * step, *bits]
                if value.op == "shl"
                else [*bits[step:], *[bits[-1]] * step]
            )
            bits = [
                self.gates.choose(moves, new, old) for new, old in zip(moved, bits, strict=False)
            ]
        return bits

    def _tabulated(self, value: Value, width: int) -> Sequence[Bit]:
        """Any operation on few bits, from the interpreter's result for each of their values."""
        operands = [self.of(arg, 8 * arg.dtype.itemsize) for arg in value.args]
        inputs = {bit.serial: bit for bits in operands for bit in bits if not isinstance(bit, bool)}
        if len(inputs) > _MAX_TABLE_BITS:
            raise NoCircuitError
        cases = np.arange(1 << len(inputs), dtype=np.uint64)
        columns = {
            serial: cases >> np.uint64(place) & np.uint64(1) for place, serial in enumerate(inputs)
        }
        arrays = []
        for arg, bits in zip(value.args, operands, strict=True):
            number = np.zeros_like(cases)
            for place, bit in enumerate(bits):
                number |= (
                    np.uint64(bit) if isinstance(bit, bool) else columns[bit.serial]
                ) << np.uint64(place)
            arrays.append(number.astype(arg.dtype))
        with np.errstate(divide="ignore", over="ignore"):
            results = operate(value, arrays)
        known: dict[bytes, Bit] = {}
        return [
            self.gates.tabulated(results >> p & 1 != 0, list(inputs.values()), known)
            for p in range(width)
        ]

    def _compared(self, value: Value, width: int) -> Sequence[Bit]:
        gates, common = self.gates, 1 + max(map(_width, value.args))
        a, b = (self.of(arg, common) for arg in value.args)
        if value.op in ("eq", "ne"):
            unequal = gates.any_of(map(gates.differ, a, b))
            return [unequal if value.op == "ne" else gates.invert(unequal)]
        if value.op in ("lt", "le"):
            return [gates.less(a, b) if value.op == "lt" else gates.invert(gates.less(b, a))]
        first = gates.less(a, b) if value.op == "min" else gates.less(b, a)
        return [gates.choose(first, *pair) for pair in zip(a, b, strict=True)]

    def _make(self, value: Value, width: int) -> Sequence[Bit]:
        gates, op = self.gates, value.op
        if op in ("constant", "parameter", "read"):
            return self._input(value)
        if op in ("add", "sub"):
            return self._sum(value, width)
        if op in ("shl", "shr"):
            return self._shifted(value, width)
        if op in (*COMPARISONS, "min", "max"):
            return self._compared(value, width)
        if op in ("div", "mod", "lookup", "popcount"):
            return self._tabulated(value, width)
        a, b = (self.of(arg, width) for arg in value.args[-2:])
        if op == "where":
            return [
                gates.choose(self.of(value.args[0], 1)[0], *pair) for pair in zip(a, b, strict=True)
            ]
        if op == "mul":
            products = (
                (i + j, gates.both(x, y))
                for i, x in enumerate(a)
                for j, y in enumerate(b[: width - i])
            )
            return gates.total(products, 0, width)
        return list(map({"and": gates.both, "or": gates.either, "xor": gates.differ}[op], a, b))


def slice_rule(
    stencil: Stencil, bits: Mapping[str, int], dtypes: Mapping[str, DType], word: DType
) -> Sliced:
    """`bits` is what the fields need now. A field gets more until no step can outgrow them."""
    bits = dict(bits)
    while True:
        circuit, before = _Circuit(stencil, bits, word), dict(bits)
        results = {
            str(s.name): circuit.of(s.value, 8 * dtypes[str(s.name)].itemsize)
            for s in stencil.stores
        }
        for name, result in results.items():
            while not circuit.gates.is_never_set(circuit.gates.any_of(result[bits[name] :])):
                bits[name] += 1
                if bits[name] > MAX_BITS:
                    raise NoCircuitError
        if bits == before:
            break
    planes = {
        plane_name(name, i): bit
        for name, result in results.items()
        for i, bit in enumerate(result[: bits[name]])
    }

    def stored(chosen: Iterable[Bit]) -> Stencil:
        values = (
            lift(circuit.gates.ones.low * bit) if isinstance(bit, bool) else bit for bit in chosen
        )
        return Stencil(
            tuple(Store(name, 0, value) for name, value in zip(planes, values, strict=True))
        )

    ways = stored(planes.values()), stored(recounted(circuit.gates, bit) for bit in planes.values())
    return Sliced(min(ways, key=lambda way: len(way.values)), bits)
