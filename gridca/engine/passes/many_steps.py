"""Choosing how to apply one rule many times: on bit planes, in sweeps, both, or a launch at a time."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from gridca.engine.backends.base import KernelBackend
from gridca.engine.fields import Fields
from gridca.engine.launching.prepare import prepare
from gridca.engine.passes.gates import NoCircuitError
from gridca.engine.passes.slicing import MAX_BITS, Sliced, plane_name, slice_rule
from gridca.engine.passes.sweeps import MAX_RIM, CompiledSweep, steps_in_a_sweep
from gridca.engine.stripes import Stripes
from gridca.engine.tracing.stencils import Read, Stencil, parameter, read_value
from gridca.engine.tracing.values import truth

_MAX_REACH, _MAX_GATES, _GHOSTS = 4, 1500, MAX_RIM
# Against a plain operation on a vector of bytes.
_COSTS = {
    "constant": 0,
    "parameter": 0,
    "lookup": 24,
    "div": 8,
    "mod": 8,
    "shl": 4,
    "shr": 4,
    "popcount": 4,
}


def _cost(stencil: Stencil) -> int:
    widest = (
        (value.op, max(v.dtype.itemsize for v in (value, *value.args))) for value in stencil.values
    )
    return sum(_COSTS.get(op, 1) * size for op, size in widest)


def _bits_needed(fields: Fields, name: str) -> int:
    dtype, shift = fields.dtypes[name], parameter(np.uint8(0))
    own = read_value(Read(name, ((0,) * len(fields.sides),), (0,)), dtype)
    if own.high == 1:
        return 1
    larger = Stencil((), truth(own >> (shift & 7) >> 1))
    launch = prepare(larger, fields.backend, fields.sides, fields.dtypes)
    for shift.detail in range(MAX_BITS):
        if not fields.run(larger, launch):
            return shift.detail + 1
    raise NoCircuitError


def _stepper(
    fields: Fields, stencil: Stencil, sweeping: bool, ghosts: bool
) -> tuple[Callable[[int], None], int]:
    """A function that takes some steps, and the most that it may be given."""
    backend, dtypes = fields.backend, fields.dtypes
    if sweeping and steps_in_a_sweep(stencil, dtypes):
        assert isinstance(backend, KernelBackend)
        sweep = CompiledSweep(stencil, backend, fields.sides, dtypes, ghosts)
        apart = replace(stencil, apart=frozenset(stencil.read_names))

        def in_a_sweep(steps: int) -> None:
            fields.run(apart, functools.partial(sweep, steps))

        return in_a_sweep, sweep.most_steps
    launch = prepare(stencil, backend, fields.sides, dtypes)

    def one_by_one(steps: int) -> None:
        for _ in range(steps):
            fields.run(stencil, launch)

    return one_by_one, _GHOSTS // _MAX_REACH


def _batches(times: int, most: int) -> Iterator[int]:
    return (min(most, times - done) for done in range(0, times, most))


def _on_planes(fields: Fields, sliced: Sliced, word: np.dtype, times: int, sweeping: bool) -> None:
    """The planes are a torus of words. Its wrap-around is wrong, but that spoils only the ghosts."""
    stencil, names = (
        sliced.stencil,
        [(name, bit) for name, bits in sliced.bits.items() for bit in range(bits)],
    )
    stripes, reach = Stripes(fields, word, _GHOSTS), stencil.reach(len(fields.sides) - 1)
    planes = Fields(fields.backend, (*fields.sides[:-1], stripes.pitch))
    for name, bit in names:
        planes.entries[plane_name(name, bit)] = stripes.pack(fields.buffer(name), bit)
    advance, most = _stepper(planes, stencil, sweeping, ghosts=True)
    sound = 0  # the ghosts on each side that are still right
    for steps in _batches(times, most):
        if steps * reach > sound:
            for plane in stencil.read_names:
                stripes.wrap(planes.buffer(plane))
            sound = _GHOSTS
        advance(steps)
        sound -= steps * reach
    written = [(name, bit) for name, bit in names if plane_name(name, bit) in stencil.written_names]
    results = {name: fields.empty(fields.dtypes[name]) for name, bit in written if not bit}
    for name, bit in written:
        stripes.unpack(planes.buffer(plane_name(name, bit)), results[name], bit)
    fields.entries.update(results.items())


def _sliced(fields: Fields, stencil: Stencil, word: np.dtype) -> Sliced | None:
    """None unless it is faster."""
    try:
        bits = dict.fromkeys(map(str, stencil.written_names), 1)
        bits |= {str(name): _bits_needed(fields, str(name)) for name in stencil.read_names}
        sliced = slice_rule(stencil, bits, fields.dtypes, word)
    except NoCircuitError:
        return None
    gates = len(sliced.stencil.values)
    return sliced if gates <= min(_MAX_GATES, 6 * _cost(stencil)) else None


def take_steps(fields: Fields, stencil: Stencil, times: int) -> Iterator[int]:
    """Yields the steps taken, whenever the fields are up to date. It takes none if it has no faster way."""
    backend, sides = fields.backend, fields.sides
    assert isinstance(backend, KernelBackend)
    if max(map(stencil.reach, range(len(sides)))) > _MAX_REACH or any(
        v.op == "first" for v in stencil.values
    ):
        return
    sweeping = backend.long_runs and len(sides) == 2
    word = np.dtype(
        "u1" if sweeping else "u4"
    )  # longer stripes have fewer ghosts, but a GPU works on 32 bits
    if (sliced := _sliced(fields, stencil, word)) is not None:
        _on_planes(fields, sliced, word, times, sweeping)
        yield times
    elif sweeping:
        advance, most = _stepper(fields, stencil, sweeping, ghosts=False)
        for steps in _batches(times, most):
            advance(steps)
            yield steps
