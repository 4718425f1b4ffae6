"""Traced values as C statements, for any schedule. No name of the user's reaches the source."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from gridca.engine.backends.base import Argument, Buffer, KernelBackend, c_type
from gridca.engine.tracing.stencils import in_order
from gridca.engine.tracing.values import COMPARISONS, RING, Value
from gridca.support.arrays import Array

Leaf = Callable[[Value], str]

SYMBOLS = {
    "add": "+",
    "sub": "-",
    "mul": "*",
    "and": "&",
    "or": "|",
    "xor": "^",
    "div": "/",
    "mod": "%",
}
SYMBOLS |= {"lt": "<", "le": "<=", "eq": "==", "ne": "!="}


def _constant(value: Value) -> str:
    bits = value.low % (1 << 8 * value.dtype.itemsize)
    return f"({c_type(value.dtype)})" + (
        f"U64({bits})" if value.dtype.itemsize == 8 else f"{bits}u"
    )


def _operation(value: Value, operands: Sequence[str]) -> str:
    op, last = value.op, value.args[-1]
    a, b = operands[0], operands[-1]
    if op in RING:
        # Unsigned and at least 32 bits, as C's promotion to a signed int could overflow.
        bits = max(32, 8 * value.dtype.itemsize)
        if op == "shl":
            safe = 0 <= last.low <= last.high < bits
            return (
                f"(u{bits}){a} << {b}" if safe else f"(u64){b} < {bits} ? (u{bits}){a} << {b} : 0"
            )
        return f"(u{bits}){a} {SYMBOLS[op]} (u{bits}){b}"
    if op == "shr":
        bits = 8 * value.args[0].dtype.itemsize
        if 0 <= last.low <= last.high < bits:
            return f"{a} >> {b}"
        return f"(u64){b} < {bits} ? {a} >> {b} : " + (
            f"{a} >> {bits - 1}" if value.args[0].low < 0 else "0"
        )
    if op == "where":
        return f"{a} ? ({c_type(value.dtype)}){operands[1]} : ({c_type(value.dtype)}){b}"
    if op == "popcount":
        return f"POPCOUNT{32 if last.low >= 0 and last.high < 1 << 32 else 64}({a})"
    a, b = f"({c_type(value.detail)}){a}", f"({c_type(value.detail)}){b}"
    if op in COMPARISONS:
        return f"{a} {SYMBOLS[op]} {b}"
    if op in ("min", "max"):
        return f"{op.upper()}({a}, {b})"
    if value.detail.kind == "i":
        return f"floor_{op}({a}, {b})"
    return f"{a} {SYMBOLS[op]} {b}" if last.low > 0 else f"{b} ? {a} {SYMBOLS[op]} {b} : 0"


def indented(lines: Iterable[str], levels: int = 1) -> list[str]:
    return ["    " * levels + line for line in lines]


def function_text(head: str, parameters: Iterable[str], lines: Iterable[str]) -> str:
    return "\n".join([f"{head}({', '.join(parameters)}) {{", *indented(lines), "}\n"])


class Expressions:
    """The values of one kernel, with the tables and numbers that they need at launch."""

    def __init__(self, values: Sequence[Value], backend: KernelBackend) -> None:
        self.names = {value.serial: f"v{i}" for i, value in enumerate(values)}
        self._backend = backend
        self._tables: dict[int, tuple[str, Buffer]] = {}
        self._numbers = [value for value in values if value.op == "parameter"]

    def table(self, key: object, entries: Callable[[], Array]) -> str:
        if id(key) not in self._tables:
            self._tables[id(key)] = f"table{len(self._tables)}", self._backend.upload(entries())
        return self._tables[id(key)][0]

    def parameters(self) -> list[str]:
        tables = [
            f"GLOBAL const {c_type(table.dtype)} *RESTRICT {name}"
            for name, table in self._tables.values()
        ]
        return tables + [
            f"{c_type(value.dtype)} {self.names[value.serial]}" for value in self._numbers
        ]

    def arguments(self) -> list[Argument]:
        """The numbers are read now, as they change between launches."""
        tables = [table for _, table in self._tables.values()]
        numbers: list[Any] = [value.dtype.type(value.detail) for value in self._numbers]
        return [*tables, *numbers]

    def statements(
        self, roots: Sequence[Value], leaf: Leaf, known: Iterable[int] = ()
    ) -> Iterator[str]:
        """`leaf` gives the text of a read or a coordinate, which is up to the schedule."""
        known = set(known)
        for value in in_order(roots):
            if value.serial in known or value.op in ("parameter", "turn"):
                continue
            known.add(value.serial)
            name, kind = self.names[value.serial], c_type(value.dtype)
            operands = [self.names[arg.serial] for arg in value.args]
            if value.op == "first":
                turn, count = value.detail
                counter = self.names.get(turn.serial, f"{name}_turn")
                yield f"{kind} {name} = {count};"
                yield f"if ({operands[0]}) for (u32 {counter} = 0; {counter} < {count}; ++{counter}) {{"
                yield from (f"    {line}" for line in self.statements(value.args[1:], leaf, known))
                yield f"    if ({operands[1]}) {{ {name} = {counter}; break; }}"
                yield "}"
                continue
            if value.op == "constant":
                text = _constant(value)
            elif value.op in ("read", "coordinate"):
                text = leaf(value)
            elif value.op == "lookup":
                text = f"{self.table(value.detail, value.detail.view)}[{operands[0]}]"
            else:
                text = _operation(value, operands)
            yield f"const {kind} {name} = ({kind})({text});"
