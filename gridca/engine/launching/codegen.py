"""One step of a stencil as a kernel. A CPU's work item takes a long run of nodes, and a GPU's takes one."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from gridca.engine.backends.base import Argument, Buffer, KernelBackend, c_type
from gridca.engine.launching.expressions import Expressions, function_text, indented
from gridca.engine.tracing.stencils import Name, Stencil
from gridca.engine.tracing.values import Value
from gridca.support.arrays import DType

_LONG_RUN = 4096
_STEPS_AS_NUMBERS = 16  # more come in a table
_NARROW = 1 << 31  # below this, the sum of two indices fits in 32 bits


def reciprocal(divisor: int) -> tuple[int, int]:
    """`x * factor >> shift` is x // divisor for all x below 2^31 (Granlund and Montgomery, 1994)."""
    shift = 31 + (divisor - 1).bit_length()
    return -(-(1 << shift) // divisor), shift


class CompiledStencil:
    """The source of one kernel, with the tables and numbers that it is launched with."""

    def __init__(
        self,
        stencil: Stencil,
        backend: KernelBackend,
        shape: tuple[int, ...],
        dtypes: Mapping[str, DType],
    ) -> None:
        self._stencil, self._backend, self._shape = stencil, backend, shape
        self._last, self._row_count = len(shape) - 1, math.prod(shape[:-1])
        planes = [
            *(max(read.planes) for read in stencil.reads),
            *(store.plane for store in stencil.stores),
        ]
        narrow = not backend.long_runs and (1 + max(planes, default=0)) * math.prod(shape) < _NARROW
        self._index = np.dtype("u4" if narrow else "i8")
        self._written = stencil.written_names
        # A field that is written in place has one pointer, so that RESTRICT stays true.
        self._read = [
            name
            for name in stencil.read_names
            if name not in self._written or name in stencil.read_afar
        ]
        self._pointers = {name: f"out{i}" for i, name in enumerate(self._written)}
        self._pointers |= {name: f"in{i}" for i, name in enumerate(self._read)}
        self._expressions = Expressions(stencil.values, backend)
        self._rows: dict[tuple[str, ...], str] = {("",) * self._last: "row0"}
        self._steps: dict[tuple[int, int], str] = {}
        self._shifts: dict[str, str] = {}
        self._sizes: dict[str, Argument] = {
            f"n{axis}": self._index.type(side) for axis, side in enumerate(shape)
        }
        self.source = self._render(dtypes)

    def __call__(self, inputs: Mapping[Name, Buffer], outputs: Mapping[Name, Buffer]) -> int:
        backend = self._backend
        counters = [] if self._stencil.counted is None else [backend.counter()]
        fields = [inputs[name] for name in self._read] + [outputs[name] for name in self._written]
        items = -(-self._shape[-1] // _LONG_RUN) if backend.long_runs else self._shape[-1]
        arguments = [*fields, *counters, *self._expressions.arguments(), *self._sizes.values()]
        backend.launch(self.source, "stencil", items, self._row_count, arguments)
        return sum(map(backend.total, counters))

    def _step(self, axis: int, distance: int) -> str:
        """An offset along an axis. It comes at launch, so rules that differ only in offsets share a kernel."""
        return (
            self._steps.setdefault((axis, distance), f"step{len(self._steps)}") if distance else ""
        )

    def _row_start(self, steps: Sequence[str]) -> str:
        start = "0"
        for axis, step in enumerate(steps):
            start = f"({start} + {f'ONWARD(c{axis}, {step}, n{axis})' if step else f'c{axis}'}) * n{axis + 1}"
        return start

    def _shared_place(self, steps: Sequence[str]) -> str:
        """An index whose row and shift are worked out once, ahead of the nodes."""
        row = self._rows.setdefault(tuple(steps[:-1]), f"row{len(self._rows)}")
        if not steps[-1]:
            return f"{row} + x"
        return f"{row} + x + {self._shifts.setdefault(steps[-1], f'shift{len(self._shifts)}')}"

    def _leaf(self, value: Value) -> str:
        if value.op == "coordinate":
            return "x" if value.detail == self._last else f"c{value.detail}"
        read, last = self._stencil.read_of(value), self._last
        if not value.args:
            at = self._shared_place(
                [self._step(axis, distance) for axis, distance in enumerate(read.offsets[0])]
            )
            plane = str(read.planes[0])
        else:
            places = np.column_stack([np.mod(read.offsets, self._shape), read.planes]).astype(
                self._index
            )
            table, turn = (
                self._expressions.table(read, places.view),
                self._expressions.names[value.args[0].serial],
            )
            *steps, plane = (f"{table}[(Index){turn} * {last + 2} + {i}]" for i in range(last + 2))
            if value.args[0] is self._stencil.turn:
                at = self._shared_place(steps)
            else:
                at = f"{self._row_start(steps[:-1])} + ONWARD(x, {steps[-1]}, n{last})"
        return (
            f"{self._pointers[read.name]}[{f'{plane} * nodes + ' if any(read.planes) else ''}{at}]"
        )

    def _one_node(self) -> list[str]:
        stencil, names = self._stencil, self._expressions.names
        lines = list(self._expressions.statements(stencil.roots, self._leaf))
        for name, plane, value in stencil.stores:
            at = f"{plane} * nodes + row0 + x" if plane else "row0 + x"
            lines.append(f"out{self._written.index(name)}[{at}] = {names[value.serial]};")
        if stencil.counted is not None:
            lines.append(f"count += {names[stencil.counted.serial]};")
        return lines

    def _on_cpu(self, body: list[str]) -> list[str]:
        """The run is cut wherever a read wraps around, which leaves plain loops that can be vectorised."""
        width, cuts = f"n{self._last}", ["to = end;"]
        for step, shift in self._shifts.items():
            cuts += [
                f"const Index {shift} = ONWARD(from, {step}, {width}) - from;",
                f"to = MIN(to, {width} - {shift});",
            ]
        loop = [
            f"{loop_hint(self._stencil)} for (Index x = from; x < to; ++x) {{",
            *indented(body),
            "}",
        ]
        return [
            "for (Index from = begin, to; from < end; from = to) {",
            *indented(cuts + loop),
            "}",
        ]

    def _on_gpu(self, body: list[str]) -> list[str]:
        shifts = self._shifts.items()
        return [
            f"const Index {shift} = ONWARD(x, {step}, n{self._last}) - x;" for step, shift in shifts
        ] + body

    def _place(self) -> list[str]:
        """Leave if there is no work, and then find the row's coordinates."""
        width, rows = (
            f"n{self._last}",
            " * ".join([f"n{axis}" for axis in range(self._last)] or ["1"]),
        )
        if self._backend.long_runs:
            lines = [
                f"const Index row = ROW, begin = ITEM * {_LONG_RUN}, end = MIN(begin + {_LONG_RUN}, {width});"
            ]
            lines.append(f"if (row >= {rows} || begin >= end) return;")
        else:
            lines = [
                "const Index row = ROW, x = ITEM;",
                f"if (row >= {rows} || x >= {width}) return;",
            ]
        rest = "row"
        for axis in range(self._last - 1, 0, -1):
            above = f"{rest} / n{axis}"
            if self._row_count < _NARROW:  # a GPU has no instruction that divides
                factor, shift = reciprocal(self._shape[axis])
                self._sizes |= {f"factor{axis}": np.uint32(factor), f"drop{axis}": np.uint32(shift)}
                above = f"(u64)(u32){rest} * factor{axis} >> drop{axis}"
            lines.append(
                f"const Index above{axis} = {above}, c{axis} = {rest} - above{axis} * n{axis};"
            )
            rest = f"above{axis}"
        if self._last:
            lines.append(f"const Index c0 = {rest};")
        if any(isinstance(name, tuple) for name in self._pointers):
            lines.append(f"const Index nodes = {rows} * {width};")
        return lines

    def _declare_steps(self) -> list[str]:
        entries = np.array(
            [distance % self._shape[axis] for axis, distance in self._steps], self._index
        )
        if len(entries) <= _STEPS_AS_NUMBERS:
            self._sizes.update(zip(self._steps.values(), entries, strict=True))
            return []
        table = self._expressions.table(self._steps, entries.view)
        return [
            f"const Index {name} = {table}[{i}];" for i, name in enumerate(self._steps.values())
        ]

    def _render(self, dtypes: Mapping[str, DType]) -> str:
        stencil, body = self._stencil, self._one_node()
        work = [
            f"const Index {name} = {self._row_start(steps)};" for steps, name in self._rows.items()
        ]
        work += self._on_cpu(body) if self._backend.long_runs else self._on_gpu(body)
        if stencil.turn is not None:
            turn = self._expressions.names[stencil.turn.serial]
            work = [
                f"for (u32 {turn} = 0; {turn} <= {stencil.turn.high}; ++{turn}) {{",
                *indented(work),
                "}",
            ]
        kinds = {
            name: c_type(dtypes[name if isinstance(name, str) else name[0]])
            for name in self._pointers
        }
        parameters = [f"GLOBAL const {kinds[n]} *RESTRICT in{i}" for i, n in enumerate(self._read)]
        parameters += [f"GLOBAL {kinds[n]} *RESTRICT out{i}" for i, n in enumerate(self._written)]
        if stencil.counted is not None:
            parameters.append("GLOBAL u32 *counter")
            work = ["u32 count = 0;", *work, "add_count(counter, row, count);"]
        lines = [*self._place(), *self._declare_steps(), *work]
        parameters += self._expressions.parameters()
        parameters += [f"{c_type(size.dtype)} {name}" for name, size in self._sizes.items()]
        return f"typedef {c_type(self._index)} Index;\n" + function_text(
            "KERNEL stencil", parameters, lines
        )


def loop_hint(stencil: Stencil) -> str:
    lookups = (value for value in stencil.values if value.op == "lookup")
    if any(value.args[0] is not stencil.turn for value in lookups):
        return "SCALAR_LOOP"
    return (
        "BYTE_LOOP"
        if all(v.dtype.itemsize == 1 and v.op != "first" for v in stencil.values)
        else "VECTOR_LOOP"
    )
