"""A′: every node gathers the anchors in its window and looks up its labels. Costs the window's radius."""

import functools
import operator
from typing import TYPE_CHECKING, Any

import numpy as np

from gridca.algorithms.labels import declare_labels
from gridca.algorithms.tables import perfect_hash
from gridca.algorithms.tables.perfect_hash import PerfectHash
from gridca.algorithms.tables.row_automaton import START, RowAutomaton, row_automaton
from gridca.engine import Changes, Node, Torus, Value, Workbench
from gridca.engine.backends.base import c_type, kernel_source
from gridca.engine.stripes import StripedFlags, lanes_source
from gridca.engine.tracing import ops
from gridca.support.arrays import Array
from gridca.support.errors import InputError
from gridca.theory.synthesis.table import Table

if TYPE_CHECKING:
    from gridca.pictures.films.film import Film
    from gridca.pictures.films.painters import Painter


@functools.lru_cache(maxsize=4)
def _hashed(algorithm: Table) -> tuple[PerfectHash, Array, Array]:
    """The hash, with the key words and the labels by slot."""
    table = perfect_hash.build(algorithm._tiles.bits)
    labels = algorithm._labels.astype(algorithm.problem.label_dtype).T
    return table, algorithm._tiles.bits[:, table.owners], labels[:, table.owners]


def _joined(parts: list[Value], width: int) -> Value:
    return functools.reduce(operator.or_, (part << width * i for i, part in enumerate(parts)))


def _groups(items: list[Value]) -> list[list[Any]]:
    return [items[start : start + 8] for start in range(0, len(items), 8)]


def _by_rule(torus: Torus, algorithm: Table) -> int:
    table, known, labels = _hashed(algorithm)

    def look_up(node: Node) -> Changes:
        # Bytes first, so that most of the gathering runs on narrow values.
        octets = [
            _joined(bits, 1)
            for bits in _groups([node.anchor[o] for o in algorithm.window.offsets()])
        ]
        words = [_joined(group, 8) for group in _groups(octets)]
        products = (
            perfect_hash.fold(w, len(words)) * int(f)
            for w, f in zip(words, table.factors, strict=True)
        )
        hashed = sum(products) & (1 << 64) - 1
        shift = ops.lookup(table.shifts, hashed >> table.bucket_shift)
        slot = (hashed >> table.slot_shift ^ shift) & (1 << table.bits) - 1
        missing = ops.maximum(
            ops.lookup(row, slot) != word for row, word in zip(known, words, strict=True)
        )
        outputs = zip(algorithm.problem.label_fields, labels, strict=True)
        return {"missing": missing, **{name: ops.lookup(row, slot) for name, row in outputs}}

    def caption(rounds: int) -> str:
        return (
            f"Every node learns where the anchors are in its {algorithm.window.name} window (hop {rounds} of "
            f"{algorithm.window.radius}). The table has an output for each pattern that can occur there, a tile."
        )

    def painter(film: "Film") -> "Painter":
        from gridca.algorithms.tables.frames import WindowPainter  # only a film needs it

        return WindowPainter(film, algorithm)

    torus.add("missing", bool)
    torus.show("anchor", caption, marks="anchor", painter=painter)
    torus.step(look_up)
    missing = Workbench(torus).count_in_core(lambda node: node.missing)
    del torus["missing"]
    return missing


def _by_automaton(
    torus: Torus, algorithm: Table, anchors: StripedFlags, automaton: RowAutomaton
) -> bool:
    """Whether it found every window."""
    bench, stripes, (rows, columns) = Workbench(torus), anchors.stripes, algorithm.window
    backend, dtype = stripes.backend, algorithm.problem.label_dtype
    run, phases, strip = (128, 8, 128) if backend.long_runs else (1, 1, 32)
    channels = " ".join(
        f"F({c}, {shift}, {mask})" for c, (shift, mask) in enumerate(automaton.channels)
    )
    defines = {"ROWS": rows, "COLUMNS": columns, "STATE_BITS": automaton.state_bits, "START": START}
    defines |= {"RUN": run, "PHASES": phases, "STRIP": strip, "GHOST": stripes.ghost}
    source = lanes_source(backend) + kernel_source(
        "lookup.c", {**defines, "Label": c_type(dtype), "CHANNELS(F)": channels}
    )
    outputs, lost = (
        {name: bench.fields.empty(dtype) for name in algorithm.problem.label_fields},
        backend.counter(),
    )
    arguments = [anchors.buffer, backend.upload(automaton.moves), *outputs.values(), lost]
    grid = -(-stripes.length // run), -(-stripes.rows // strip) * (8 // phases)
    backend.launch(source, "lookup", *grid, [*arguments, np.uint32(stripes.width), *stripes.sizes])
    if backend.total(lost):
        return False
    bench.fields.entries.update(outputs.items())
    bench.charge(algorithm.window.radius)
    return True


def apply_table(torus: Torus, algorithm: Table) -> None:
    """Write the label fields from the field `anchor`."""
    declare_labels(torus, algorithm.problem)
    anchors = Workbench(torus).fields.entry("anchor")
    if isinstance(anchors, StripedFlags) and algorithm.window[-1] // 2 <= anchors.stripes.ghost:
        automaton = row_automaton(algorithm)
        if automaton is not None and _by_automaton(torus, algorithm, anchors, automaton):
            return
    if missing := _by_rule(torus, algorithm):
        raise InputError(
            f"{missing:,} nodes see a window that is missing from the table, so the anchors are not a "
            f"maximal independent set for k = {algorithm.k}"
        )
