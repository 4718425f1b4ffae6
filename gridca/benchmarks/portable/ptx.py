"""Running a kernel's PTX on NumPy arrays, to count what a GPU would do. It knows the integer instructions that occur.

The threads at the earliest place in the code go first, so a warp that has split joins up again as soon as it can.
"""

import operator
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Words = NDArray[Any]
WARP, _BATCH = 32, 1 << 16

_COMPARISONS = ("eq", "ne", "lt", "le", "gt", "ge")
_OPERATIONS: dict[str, Callable[..., Any]] = {
    **{
        name: getattr(operator, name) for name in ("add", "sub", "mul", "neg", "xor", *_COMPARISONS)
    },
    **dict.fromkeys(("mov", "cvt", "cvta"), lambda a: a),
    "and": operator.and_,
    "or": operator.or_,
    "not": operator.invert,
    "min": np.minimum,
    "max": np.maximum,
    "abs": np.abs,
    "popc": np.bitwise_count,
    "shl": np.left_shift,
    "shr": np.right_shift,
    "rem": np.fmod,
    "div": lambda a, b: (a - np.fmod(a, b)) // b,
    "mad": lambda a, b, c: a * b + c,
    "selp": lambda a, b, test: np.where(test, a, b),
    "bfe": lambda a, at, bits: a << (8 * a.itemsize - at - bits) >> (8 * a.itemsize - bits),
    "bfi": lambda a, b, at, bits: b ^ (b ^ a << at) & ((1 << bits) - 1 << at),
}


@dataclass
class Count:
    """An instruction counts for all 32 threads of its warp, idle or not. Bytes are those that threads ask for."""

    instructions: int = 0
    bytes: int = 0


class _Instruction(NamedTuple):
    guard: str | None
    words: list[str]
    operands: list[str]


def _type(word: str) -> np.dtype[Any]:
    return np.dtype(
        bool if word == "pred" else f"{'i' if word[0] == 's' else 'u'}{int(word[1:]) // 8}"
    )


def _blocks(body: str) -> tuple[list[list[_Instruction]], dict[str, int]]:
    """Straight runs of code, and the run that each label begins."""
    blocks: list[list[_Instruction]] = [[]]
    labels = {}
    for line in map(str.strip, body.splitlines()):
        if line.endswith(":"):
            labels[line[:-1]] = len(blocks)
            blocks.append([])
        elif match := re.fullmatch(r"(?:@(\S+)\s+)?([a-z][\w.]*)\s*(.*);", line):
            blocks[-1].append(
                _Instruction(match[1], match[2].split("."), re.findall(r"[^\s,{}\[\]]+", match[3]))
            )
            if match[2].startswith(("bra", "ret")):
                blocks.append([])
    return blocks, labels


class _Threads:
    """A batch of threads with their registers. `active` picks those that run."""

    def __init__(
        self, constants: dict[str, Words], count: int, memory: Words, local_bytes: int
    ) -> None:
        self.registers, self.count, self.memory = dict(constants), count, memory
        self.local, self.local_bytes = np.zeros(count * local_bytes, np.uint8), local_bytes
        self.active: Any = slice(None)
        self.size, self.bytes = count, 0

    def get(self, operand: str, dtype: np.dtype[Any]) -> Words:
        if operand[0] in "-0123456789":
            return np.array([int(operand, 0) % 2**64], np.uint64).astype(dtype)
        held = self.registers[operand]
        return (held[self.active] if len(held) == self.count else held).astype(dtype)

    def put(self, register: str, values: Words) -> None:
        if register not in self.registers:
            bits = (
                "pred"
                if register[1] == "p"
                else {"rs": "b16", "rd": "b64", "SP": "b64"}.get(register[1:3], "b32")
            )
            self.registers[register] = np.zeros(self.count, _type(bits))
        self.registers[register][self.active] = values

    def _cells(self, words: list[str], address: str, length: int) -> tuple[Words, Words]:
        """The memory as an array of the instruction's type, and each thread's index into it."""
        dtype, (base, _, offset) = _type(words[-1]), address.partition("+")
        at = self.get(base, np.dtype("i8")) + int(offset or 0)
        if "local" in words:
            at = at + np.arange(self.count)[self.active] * self.local_bytes
        elif "global" in words:
            self.bytes += self.size * length * dtype.itemsize
        else:
            raise NotImplementedError(f"cannot count the PTX instruction {'.'.join(words)}")
        return (self.local if "local" in words else self.memory).view(dtype), at // dtype.itemsize

    def _add_atomically(self, words: list[str], target: str, address: str, amount: str) -> None:
        cells, at = self._cells(words, address, 2)
        amounts = np.broadcast_to(self.get(amount, cells.dtype), at.shape)
        order = np.argsort(at, kind="stable")
        earlier = np.cumsum(amounts[order], dtype=cells.dtype) - amounts[order]
        before = cells[at]
        before[order] += earlier - earlier[np.searchsorted(at[order], at[order])]
        np.add.at(cells, at, amounts)
        self.put(target, before)

    def execute(self, words: list[str], operands: list[str]) -> None:
        name, dtype = words[1] if words[0] == "setp" else words[0], _type(words[-1])
        if words[:2] == ["ld", "param"]:
            self.put(operands[0], self.get(operands[1], dtype))
        elif name == "ld":
            cells, at = self._cells(words, operands[-1], len(operands) - 1)
            for i, register in enumerate(operands[:-1]):
                self.put(register, cells[at + i])
        elif name == "st":
            cells, at = self._cells(words, operands[0], len(operands) - 1)
            for i, operand in enumerate(operands[1:]):
                cells[at + i] = self.get(operand, dtype)
        elif words[:3] == ["atom", "global", "add"]:
            self._add_atomically(words, *operands)
        elif words[:3] == [
            "atom",
            "global",
            "or",
        ]:  # its result stays unset, so that any use of it fails
            np.bitwise_or.at(*self._cells(words, operands[1], 2), self.get(operands[2], dtype))
        elif name in _OPERATIONS and "hi" not in words and "cc" not in words:
            values = [self.get(operand, dtype) for operand in operands[1:]]
            if "wide" in words:
                wide = np.dtype(f"{dtype.kind}{2 * dtype.itemsize}")
                values = [value.astype(wide) for value in values[:2]] + [
                    self.get(o, wide) for o in operands[3:]
                ]
            result = _OPERATIONS[name](*values)
            self.put(operands[0], result.astype(_type(words[-2])) if name == "cvt" else result)
        else:
            raise NotImplementedError(f"cannot count the PTX instruction {'.'.join(words)}")


class Kernel:
    def __init__(self, ptx: str, name: str) -> None:
        head, body = ptx.split(f".entry {name}(")[1].split("\n}")[0].split("\n{", 1)
        self._parameters = re.findall(r"\.param .* (\w+)", head)
        self._blocks, self._labels = _blocks(body)
        self._local = {
            depot: int(size) for depot, size in re.findall(r"\.local .*\s(\w+)\[(\d+)\]", body)
        }

    def _run(self, threads: _Threads, count: Count) -> None:
        places, end = np.zeros(threads.count, np.int32), len(self._blocks)
        while (place := int(places.min())) < end:
            here = places == place
            threads.size = int(here.sum())
            threads.active = slice(None) if threads.size == threads.count else np.flatnonzero(here)
            count.instructions += (
                WARP * len(self._blocks[place]) * int(here.reshape(-1, WARP).any(axis=1).sum())
            )
            places[threads.active] = place + 1
            for guard, words, operands in self._blocks[place]:
                if words[0] in ("bra", "ret"):
                    taken = guard is None or threads.get(guard.lstrip("!"), np.dtype(bool)) != (
                        guard[0] == "!"
                    )
                    places[threads.active] = np.where(
                        taken, self._labels[operands[0]] if operands else end, place + 1
                    )
                elif guard is None:
                    threads.execute(words, operands)
                else:
                    raise NotImplementedError("cannot count a guarded PTX instruction")
        count.bytes += threads.bytes

    def launch(
        self, grid: Sequence[int], block: int, arguments: Sequence[int], memory: Words, count: Count
    ) -> None:
        """Pointers are places in `memory`. A block is a row of whole warps."""
        numbers = {
            **dict(zip(self._parameters, arguments, strict=True)),
            **dict.fromkeys(self._local, 0),
        }
        numbers |= {
            "%ntid.x": block,
            **{f"%nctaid.{axis}": side for axis, side in zip("xyz", grid, strict=True)},
        }
        constants = {
            name: np.array([number % 2**64], np.uint64) for name, number in numbers.items()
        }
        total = block * grid[0] * grid[1] * grid[2]
        for first in range(0, total, _BATCH):
            own = np.unravel_index(
                np.arange(first, min(total, first + _BATCH)), (*reversed(grid), block)
            )
            places = dict(zip(("%ctaid.z", "%ctaid.y", "%ctaid.x", "%tid.x"), own, strict=True))
            self._run(
                _Threads(constants | places, len(own[0]), memory, sum(self._local.values())), count
            )
