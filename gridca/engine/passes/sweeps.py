"""Several steps of a 2-D stencil in one launch, for a CPU, with the rows between them in its cache.

A work item sweeps north through a tile. As each row enters, every step makes one more row, a reach behind the step
before. Each step keeps just the rows that the next one reads. The tile has a rim, which goes stale by a reach a step.
"""

from collections.abc import Callable, Mapping

import numpy as np

from gridca.engine.backends.base import Buffer, KernelBackend, c_type
from gridca.engine.launching.codegen import loop_hint
from gridca.engine.launching.expressions import SYMBOLS, Expressions, function_text, indented
from gridca.engine.stripes import lanes_source
from gridca.engine.tracing.stencils import Name, Stencil
from gridca.engine.tracing.values import Value
from gridca.support.arrays import DType
from gridca.support.processes.side_by_side import cores

_VECTOR, _WIDTH, _SHORTEST_STRIP, _LONGEST_STRIP = 32, 576, 64, 512  # in nodes
_LOGIC = ("read", "constant", "parameter", "and", "or", "xor")
_COPY = "#define COPY(to, from, count) VECTOR_LOOP for (i64 i = 0; i < count; ++i) (to)[i] = (from)[i];\n"
_RING_BYTES = 1 << 18
_LEAST_STEPS, MAX_RIM = 4, 16


def _ring_bytes(stencil: Stencil, dtypes: Mapping[str, DType]) -> int:
    """For one step."""
    names = {*stencil.read_names, *stencil.written_names}
    return (
        (2 * stencil.reach(0) + 1)
        * (_WIDTH + 2 * _VECTOR)
        * sum(dtypes[str(name)].itemsize for name in names)
    )


def steps_in_a_sweep(stencil: Stencil, dtypes: Mapping[str, DType]) -> int:
    """0 if the stencil reaches too far, or has too many fields, for sweeps to pay."""
    steps = min(
        _RING_BYTES // _ring_bytes(stencil, dtypes),
        MAX_RIM // max(stencil.reach(0), stencil.reach(1), 1),
    )
    return steps if steps >= _LEAST_STEPS else 0


class CompiledSweep:
    """Other tiles read this one's nodes, so an input cannot be an output. With `ghosts`, a row's ends may go stale."""

    def __init__(
        self,
        stencil: Stencil,
        backend: KernelBackend,
        shape: tuple[int, ...],
        dtypes: Mapping[str, DType],
        ghosts: bool,
    ) -> None:
        self._stencil, self._backend, self._shape = stencil, backend, shape
        self._needs_rim = not ghosts or shape[1] > _WIDTH
        self.most_steps = steps_in_a_sweep(stencil, dtypes)
        self._rings = {
            name: f"ring{i}"
            for i, name in enumerate(dict.fromkeys(stencil.read_names + stencil.written_names))
        }
        self._kinds = {name: c_type(dtypes[str(name)]) for name in self._rings}
        self._expressions = Expressions(stencil.values, backend)
        self.source = self._render()

    def __call__(
        self, steps: int, inputs: Mapping[Name, Buffer], outputs: Mapping[Name, Buffer]
    ) -> int:
        (height, width), rim = self._shape, steps * self._stencil.reach(1) if self._needs_rim else 0
        tiles = -(-width // (_WIDTH - 2 * rim))
        inner = -(-width // tiles)
        strip = min(_LONGEST_STRIP, max(_SHORTEST_STRIP, height * tiles // (2 * cores())))
        sizes = np.array(
            [steps, rim, inner, -(-(inner + 2 * rim) // _VECTOR), height, width, strip, 1], np.int64
        )
        fields = [inputs[name] for name in self._stencil.read_names] + [
            outputs[n] for n in self._stencil.written_names
        ]
        arguments = [*fields, *self._expressions.arguments(), *sizes]
        self._backend.launch(self.source, "sweep", tiles, -(-height // strip), arguments)
        return 0

    def _place(self, name: Name, dy: int, dx: int | str) -> str:
        return f"{self._rings[name]}[step - 1][slot{dy + self._stencil.reach(0)}][PAD + x + {dx}]"

    def _stores(self, load: Callable[[str], str], prefix: str = "") -> list[str]:
        """A row of a step is in the same slot of its ring as the row that entered with it."""
        results = {name: load(self._place(name, 0, 0)) for name in self._rings}
        results |= {
            name: prefix + self._expressions.names[value.serial]
            for name, _, value in self._stencil.stores
        }
        return [
            f"{load(f'{self._rings[name]}[step][newest][PAD + x]')} = {text};"
            for name, text in results.items()
        ]

    def _row_of_numbers(self) -> list[str]:
        def leaf(value: Value) -> str:
            # If the compiler knows dx, it carries values from one x to the next, and then cannot vectorise.
            dy, dx = value.detail.offsets[0]
            return self._place(value.detail.name, dy, f"{dx} * one")

        body = list(self._expressions.statements(self._stencil.roots, leaf))
        body += self._stores(str)
        hint = loop_hint(self._stencil)
        hints = hint if hint == "SCALAR_LOOP" else f"{hint} INDEPENDENT"
        return [f"{hints} for (i64 x = 0; x < vectors * {_VECTOR}; ++x) {{", *indented(body), "}"]

    def _row_of_logic(self) -> list[str]:
        """Logic does not care where one node ends, so it takes a whole vector as it is."""
        names, body = self._expressions.names, []
        for value in self._stencil.values:
            if value.op == "read":
                text = f"LOOSE(, &{self._place(value.detail.name, *value.detail.offsets[0])})"
            elif value.args:
                text = f" {SYMBOLS[value.op]} ".join(
                    f"all_{names[arg.serial]}" for arg in value.args
                )
            else:
                text = f"(Words)(0x01010101u * {value.low if value.op == 'constant' else names[value.serial]})"
            body.append(f"const Words all_{names[value.serial]} = {text};")
        body += self._stores(lambda place: f"LOOSE(, &{place})", "all_")
        return [
            f"for (i64 x = 0; x < vectors * {_VECTOR}; x += {_VECTOR}) {{",
            *indented(body),
            "}",
        ]

    def _render(self) -> str:
        stencil, rings, kinds = self._stencil, self._rings, self._kinds
        tall, depth = stencil.reach(0), 2 * stencil.reach(0) + 1
        bytes_only = {*kinds.values(), *(c_type(value.dtype) for value in stencil.values)} == {"u8"}
        is_logic = bytes_only and all(value.op in _LOGIC for value in stencil.values)
        one_row = self._row_of_logic() if is_logic else self._row_of_numbers()
        entering = ["const i64 row = wrap(y, height) * width, newest = (y - first) % DEPTH;"]
        entering += [f"const i64 slot{i} = (newest + {i + 1}) % DEPTH;" for i in range(depth)]
        entering += [
            f"for (i64 done = 0, x = west, count; done < vectors * {_VECTOR}; done += count, x = 0) {{",
            f"    count = MIN(vectors * {_VECTOR} - done, width - x);",
            *(
                f"    COPY({rings[name]}[0][newest] + PAD + done, in{i} + row + x, count)"
                for i, name in enumerate(stencil.read_names)
            ),
            "}",
        ]
        stepping = [f"for (i64 step = 1; step <= steps && y - first >= {2 * tall} * step; ++step)"]
        leaving = [
            f"if (y - steps * {tall} < bottom) continue;",
            f"const i64 to = (y - steps * {tall}) * width + left;",
        ]
        leaving += [
            f"COPY(out{i} + to, {rings[name]}[steps][newest] + PAD + rim, kept)"
            for i, name in enumerate(stencil.written_names)
        ]
        size = (
            f"[{self.most_steps + 1}][DEPTH][{_WIDTH + 2 * _VECTOR}] __attribute__((aligned(64)))"
        )
        lines = [
            "const i64 bottom = ROW * strip, top = MIN(bottom + strip, height), left = ITEM * inner;",
            "if (bottom >= top || left >= width) return;",
            f"const i64 first = bottom - steps * {tall}, west = wrap(left - rim, width);",
            "const i64 kept = MIN(inner, width - left);",
            "// Zeros, as even stale values must be in range for the tables.",
            *(f"{kinds[name]} {ring}{size} = {{0}};" for name, ring in rings.items()),
            f"for (i64 y = first; y < top + steps * {tall}; ++y) {{",
            *indented([*entering, *stepping, *indented(one_row), *leaving]),
            "}",
        ]
        parameters = [
            f"GLOBAL const {kinds[name]} *RESTRICT in{i}"
            for i, name in enumerate(stencil.read_names)
        ]
        parameters += [
            f"GLOBAL {kinds[name]} *RESTRICT out{i}" for i, name in enumerate(stencil.written_names)
        ]
        parameters += self._expressions.parameters()
        parameters += [
            f"i64 {name}"
            for name in ("steps", "rim", "inner", "vectors", "height", "width", "strip", "one")
        ]
        head = f"{lanes_source(self._backend)}#define DEPTH {depth}\n#define PAD {_VECTOR}\n{_COPY}"
        return head + function_text("KERNEL sweep", parameters, lines)
