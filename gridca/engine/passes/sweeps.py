"""Several steps of a 2-D stencil in one launch, for a CPU, with the rows between them in its cache.

The torus is cut into rectangles, and a work item *sweeps* north through one of them. As each row
enters, every step makes one more row, a reach behind the step before it. Each step keeps just the
rows that the next one reads, in a *ring* of slots that are used in turn.

A work item also takes a *rim* of extra nodes around its rectangle. The rim goes stale from the
outside in, by a reach in each step, so the rectangle itself stays exact.

In the generated source, `ring0[step][slot][PAD + x]` is the first field after so many steps. The
row that has just entered is in the slot `newest`, and `slot0`, `slot1`, … are the slots from the
oldest row to the newest. A row that a step makes goes in the slot of the row that entered with it.
"""

from collections.abc import Callable, Mapping

import numpy as np

from gridca.engine.backends.base import Argument, Buffer, KernelBackend, c_type
from gridca.engine.launching.codegen import loop_hint
from gridca.engine.launching.expressions import (
    SYMBOLS,
    Expressions,
    braced,
    function_text,
    indented,
)
from gridca.engine.stripes import lanes_source
from gridca.engine.tracing.operations import BITWISE, Name, Op, Read, field_of
from gridca.engine.tracing.stencils import Stencil
from gridca.engine.tracing.values import Value
from gridca.support.arrays import DType
from gridca.support.integers import ceil_div
from gridca.support.processes.side_by_side import cores

MAX_RIM = 16  # the widest rim, which bounds the steps of a sweep times their reach
_MIN_STEPS = 4  # a sweep of fewer steps does not pay
_MAX_RING_BYTES = 1 << 18  # for the rings of all steps, which should stay in the cache

# These are in nodes.
_VECTOR = 32  # a row is worked on in whole vectors, and has one of padding at each end
_MAX_WIDTH = 576  # of a rectangle with its rim
_SLOT_LENGTH = _MAX_WIDTH + 2 * _VECTOR
_MIN_HEIGHT = 64  # of a rectangle
_MAX_HEIGHT = 512

_LOGIC = BITWISE | {Op.READ, Op.CONSTANT, Op.PARAMETER}
_COPY_MACRO = (
    "#define COPY(to, from, count) "
    "VECTOR_LOOP for (i64 i = 0; i < count; ++i) (to)[i] = (from)[i];\n"
)
# The kernel's last arguments. `inner` and `strip` are the width and height of a rectangle,
# `vectors` is its width with the rim in vectors, and `height` and `width` are those of the torus.
# `one` is always 1, for the reason that `_row_of_numbers` gives.
_SIZE_NAMES = ("steps", "rim", "inner", "vectors", "height", "width", "strip", "one")


def _ring_depth(stencil: Stencil) -> int:
    """The slots in a ring, which are the rows that one new row is made from."""
    return 2 * stencil.reach(0) + 1


def _fields_of(stencil: Stencil) -> list[Name]:
    """The fields that the stencil reads or writes, each once."""
    return list(dict.fromkeys(stencil.read_names + stencil.written_names))


def steps_in_a_sweep(stencil: Stencil, dtypes: Mapping[str, DType]) -> int:
    """The most steps of one sweep, or 0 if the reach or the fields are too large for it to pay."""
    bytes_per_node = sum(dtypes[field_of(name)].itemsize for name in _fields_of(stencil))
    bytes_per_step = _ring_depth(stencil) * _SLOT_LENGTH * bytes_per_node
    reach = max(stencil.reach(0), stencil.reach(1), 1)
    steps = min(_MAX_RING_BYTES // bytes_per_step, MAX_RIM // reach)
    return steps if steps >= _MIN_STEPS else 0


class CompiledSweep:
    """The kernel that takes up to `most_steps` steps of a stencil.

    Other work items read the nodes of a rectangle, so no array may be both an input and an output.
    With `has_ghosts`, the ends of the torus's rows may go stale, as the caller sets them again.
    """

    def __init__(
        self,
        stencil: Stencil,
        backend: KernelBackend,
        shape: tuple[int, ...],
        dtypes: Mapping[str, DType],
        has_ghosts: bool,
    ) -> None:
        self._stencil = stencil
        self._backend = backend
        self._shape = shape
        # If one rectangle spans the rows, their ghosts can serve as its rim to the west and east.
        self._ghosts_are_rim = has_ghosts and shape[1] <= _MAX_WIDTH
        self._vertical_reach = stencil.reach(0)
        self.most_steps = steps_in_a_sweep(stencil, dtypes)
        self._rings = {name: f"ring{i}" for i, name in enumerate(_fields_of(stencil))}
        self._c_types = {name: c_type(dtypes[field_of(name)]) for name in self._rings}
        self._expressions = Expressions(stencil.values, backend)
        self.source = self._render()

    def __call__(
        self, steps: int, inputs: Mapping[Name, Buffer], outputs: Mapping[Name, Buffer]
    ) -> int:
        height, width = self._shape
        rim = 0 if self._ghosts_are_rim else steps * self._stencil.reach(1)
        across = ceil_div(width, _MAX_WIDTH - 2 * rim)  # the rectangles side by side
        inner = ceil_div(width, across)
        vectors = ceil_div(inner + 2 * rim, _VECTOR)
        # The height of a rectangle aims at two work items for each core.
        strip = min(_MAX_HEIGHT, max(_MIN_HEIGHT, height * across // (2 * cores())))
        sizes = np.array([steps, rim, inner, vectors, height, width, strip, 1], np.int64)

        arguments: list[Argument] = [inputs[name] for name in self._stencil.read_names]
        arguments += [outputs[name] for name in self._stencil.written_names]
        arguments += self._expressions.arguments()
        arguments += list(sizes)
        self._backend.launch(self.source, "sweep", across, ceil_div(height, strip), arguments)
        return 0

    # The whole kernel.

    def _render(self) -> str:
        reach = self._vertical_reach
        lines = [
            "const i64 bottom = ROW * strip, top = MIN(bottom + strip, height), "
            "left = ITEM * inner;",
            "if (bottom >= top || left >= width) return;",
            f"const i64 first = bottom - steps * {reach}, west = wrap(left - rim, width);",
            "const i64 kept = MIN(inner, width - left);",
            "// Zeros, as even stale values must be in range for the tables.",
        ]
        ring_shape = f"[{self.most_steps + 1}][DEPTH][{_SLOT_LENGTH}]"
        for name, ring in self._rings.items():
            declaration = f"{self._c_types[name]} {ring}{ring_shape}"
            lines.append(f"{declaration} __attribute__((aligned(64))) = {{0}};")
        each_row = [*self._row_enters(), *self._each_step_makes_a_row(), *self._row_leaves()]
        lines += braced(f"for (i64 y = first; y < top + steps * {reach}; ++y)", each_row)

        macros = f"#define DEPTH {_ring_depth(self._stencil)}\n#define PAD {_VECTOR}\n{_COPY_MACRO}"
        kernel = function_text("KERNEL sweep", self._parameters(), lines)
        return lanes_source(self._backend) + macros + kernel

    def _parameters(self) -> list[str]:
        """The declarations of the kernel's arguments, in the order in which they are passed."""
        parameters = []
        for i, name in enumerate(self._stencil.read_names):
            parameters.append(f"GLOBAL const {self._c_types[name]} *RESTRICT in{i}")
        for i, name in enumerate(self._stencil.written_names):
            parameters.append(f"GLOBAL {self._c_types[name]} *RESTRICT out{i}")
        parameters += self._expressions.parameters()
        parameters += [f"i64 {name}" for name in _SIZE_NAMES]
        return parameters

    def _row_enters(self) -> list[str]:
        """The lines that copy row y into the rings of step 0, in pieces where it wraps around."""
        lines = ["const i64 row = wrap(y, height) * width, newest = (y - first) % DEPTH;"]
        for i in range(_ring_depth(self._stencil)):
            lines.append(f"const i64 slot{i} = (newest + {i + 1}) % DEPTH;")
        length = f"vectors * {_VECTOR}"
        piece = [f"count = MIN({length} - done, width - x);"]
        for i, name in enumerate(self._stencil.read_names):
            ring = self._rings[name]
            piece.append(f"COPY({ring}[0][newest] + PAD + done, in{i} + row + x, count)")
        head = f"for (i64 done = 0, x = west, count; done < {length}; done += count, x = 0)"
        return lines + braced(head, piece)

    def _each_step_makes_a_row(self) -> list[str]:
        """The loop over the steps, each of which begins once the one before has enough rows."""
        rows_to_wait = 2 * self._vertical_reach
        head = f"for (i64 step = 1; step <= steps && y - first >= {rows_to_wait} * step; ++step)"
        one_row = self._row_of_logic() if self._is_logic_on_bytes() else self._row_of_numbers()
        return [head, *indented(one_row)]

    def _row_leaves(self) -> list[str]:
        """The lines that write out the last step's new row, if it is within the rectangle."""
        finished_row = f"y - steps * {self._vertical_reach}"
        lines = [
            f"if ({finished_row} < bottom) continue;",
            f"const i64 to = ({finished_row}) * width + left;",
        ]
        for i, name in enumerate(self._stencil.written_names):
            lines.append(f"COPY(out{i} + to, {self._rings[name]}[steps][newest] + PAD + rim, kept)")
        return lines

    # One row of one step.

    def _is_logic_on_bytes(self) -> bool:
        values = self._stencil.values
        c_types = {*self._c_types.values(), *(c_type(value.dtype) for value in values)}
        return c_types == {"u8"} and all(value.op in _LOGIC for value in values)

    def _row_of_numbers(self) -> list[str]:
        """A loop over the nodes of a row, which the compiler may vectorise."""

        def leaf(value: Value) -> str:
            read = value.detail_as(Read)
            dy, dx = read.offsets[0]
            # A compiler that knows dx carries values from one x to the next, and then it cannot
            # vectorise. The argument `one` hides dx from it.
            return self._before_step(read.name, dy, f"{dx} * one")

        body = list(self._expressions.statements(self._stencil.roots, leaf))
        body += self._stores(access=lambda place: place, prefix="")
        hints = loop_hint(self._stencil)
        if hints != "SCALAR_LOOP":
            hints += " INDEPENDENT"
        return braced(f"{hints} for (i64 x = 0; x < vectors * {_VECTOR}; ++x)", body)

    def _row_of_logic(self) -> list[str]:
        """A loop over the vectors of a row. Logic does not care where one node's byte ends."""
        names = self._expressions.names
        body = []
        for value in self._stencil.values:
            if isinstance(value.detail, Read):
                dy, dx = value.detail.offsets[0]
                text = _vector_at(self._before_step(value.detail.name, dy, dx))
            elif value.op in BITWISE:
                a, b = value.args
                text = f"all_{names[a.serial]} {SYMBOLS[value.op]} all_{names[b.serial]}"
            else:  # a constant or a parameter, which the product copies into every byte
                byte = value.low if value.op is Op.CONSTANT else names[value.serial]
                text = f"(Words)(0x01010101u * {byte})"
            body.append(f"const Words all_{names[value.serial]} = {text};")
        body += self._stores(access=_vector_at, prefix="all_")
        return braced(f"for (i64 x = 0; x < vectors * {_VECTOR}; x += {_VECTOR})", body)

    def _before_step(self, name: Name, dy: int, dx: int | str) -> str:
        """The place of a field at an offset from the node, in the ring of the step before."""
        return f"{self._rings[name]}[step - 1][slot{dy + self._vertical_reach}][PAD + x + {dx}]"

    def _stores(self, access: Callable[[str], str], prefix: str) -> list[str]:
        """The lines that set every field in the new row. One that is not written is passed on.

        `access` turns a place into the expression to load or store, and `prefix` comes before the
        name of each traced value.
        """
        results = {name: access(self._before_step(name, 0, 0)) for name in self._rings}
        for store in self._stencil.stores:
            results[store.name] = prefix + self._expressions.names[store.value.serial]
        lines = []
        for name, result in results.items():
            target = access(f"{self._rings[name]}[step][newest][PAD + x]")
            lines.append(f"{target} = {result};")
        return lines


def _vector_at(place: str) -> str:
    """The C expression for the vector that starts at a place, which need not be aligned."""
    return f"LOOSE(, &{place})"
