"""S_k only ever asks which of two keys is smaller. One pass stores the answers, at a bit for each pair of rivals."""

import numpy as np

from gridca.engine.backends.base import Argument, Buffer, c_type, kernel_source
from gridca.engine.fields import Fields, Formula
from gridca.engine.launching.expressions import Expressions, function_text
from gridca.engine.stripes import Stripes, lanes_source
from gridca.engine.tracing.operations import Axis
from gridca.engine.tracing.stencils import in_order
from gridca.engine.tracing.values import Value
from gridca.support.arrays import Offset
from gridca.support.geometry import Power

_BAND_BYTES = 1 << 26  # enough to give all of a GPU's threads work
_RING_BYTES, _STRIP = 160_000, 128  # within a CPU's second cache


def stripes_for(fields: Fields, power: Power) -> Stripes:
    return Stripes(
        fields, np.dtype("u4"), 4 * max(1, -(-power.radii[1] // 4))
    )  # a row with ghosts is whole vectors


def _half_ball(power: Power) -> list[Offset]:
    return sorted(offset for offset in power.offsets() if offset > (0, 0))


def greedy_source(stripes: Stripes, power: Power) -> str:
    half = _half_ball(power)
    defines = {"GHOST": stripes.ghost, "TALL": power.radii[0], "PLANES": len(half)}
    calls = " ".join(f"F({i}, {dy}, {dx})" for i, (dy, dx) in enumerate(half))
    headers = lanes_source(stripes.backend) + kernel_source("ghosts.h", {"Word": "u32"})
    return headers + kernel_source("greedy.c", {**defines, "HALF_BALL(F)": calls})


def _coordinate_name(coordinate: Value) -> str:
    """The parameter of `key_at` that holds a traced coordinate."""
    return "yx"[coordinate.detail_as(Axis).index]


def _key_function(fields: Fields, stripes: Stripes) -> tuple[list[str], list[str], list[Argument]]:
    """The parameters, body and arguments of `key_at`. Generated keys are worked out there, and never stored whole."""
    entry = fields.entry("key")
    if isinstance(entry, Formula):
        expressions = Expressions(in_order([entry.value]), stripes.backend)
        lines = list(expressions.statements([entry.value], _coordinate_name))
        lines.append(f"return ({c_type(entry.dtype)}){expressions.names[entry.value.serial]};")
        parameters, arguments = expressions.parameters(), expressions.arguments()
    else:
        lines = ["return keys[(u64)y * width + x];"]
        parameters, arguments = (
            [f"GLOBAL const {c_type(entry.dtype)} * keys"],
            [fields.buffer("key")],
        )
    return parameters, lines, arguments


def compare_keys(fields: Fields, stripes: Stripes, power: Power) -> Buffer:
    """For the field `key`, as kernels/greedy.c reads it."""
    backend, tall, halves = (
        stripes.backend,
        power.radii[0],
        2 if fields.entry("key").dtype.itemsize == 8 else 1,
    )
    parameters, lines, keys = _key_function(fields, stripes)
    chunk = max(8, (_RING_BYTES // (128 * halves * (tall + 1)) - 2 * stripes.ghost) // 8 * 8)
    defines = {
        "HALVES": halves,
        "STAGED": "" if backend.long_runs else "GLOBAL",
        "CHUNK": chunk,
        "STRIP": _STRIP,
        "KEY_PARAMETERS": "".join(f"{parameter}, " for parameter in parameters),
        "KEY_ARGUMENTS": "".join(f"{parameter.split()[-1]}, " for parameter in parameters),
    }
    key_at = function_text("INLINE u64 key_at", [*parameters, "u32 y", "u32 x", "u32 width"], lines)
    source = greedy_source(stripes, power) + key_at + kernel_source("key_order.c", defines)
    order, sizes = stripes.empty(power.degree // 2), [np.uint32(stripes.width), *stripes.sizes]
    if backend.long_runs:
        items = -(-stripes.pitch // chunk)
        even = np.uint32(8 * -(-stripes.pitch // (8 * items)))
        backend.launch(
            source, "order_keys", items, -(-stripes.rows // _STRIP), [order, *keys, even, *sizes]
        )
        return order
    span = 32 * stripes.length + 4 * stripes.ghost
    most = min(stripes.rows, max(_BAND_BYTES // (4 * halves * span), 1))
    band = backend.empty((most + tall) * halves * span, np.uint32)
    for bottom in range(0, stripes.rows, most):
        rows = min(most, stripes.rows - bottom)
        first, count, staged = np.array([bottom, rows, rows + tall], np.uint32)
        backend.launch(
            source, "stage_keys", span, rows + tall, [band, *keys, first, staged, *sizes]
        )
        backend.launch(
            source, "compare_keys", stripes.pitch, rows, [band, order, first, count, *stripes.sizes]
        )
    return order
