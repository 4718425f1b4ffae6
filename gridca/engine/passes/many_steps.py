"""Choosing how to apply one rule many times.

There are two faster ways than a launch for each step, and they can be combined:

- on *bit planes* (`slicing.py`), if the fields hold small numbers and the circuit is short;
- in *sweeps* (`sweeps.py`), which take several steps in one launch, on a CPU in two dimensions.

A stencil's *reach* along an axis is the farthest that it reads along that axis.
"""

import functools
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridca.engine.backends.base import KernelBackend
from gridca.engine.fields import Fields
from gridca.engine.passes.gates import NoCircuitError
from gridca.engine.passes.slicing import MAX_BITS, Sliced, plane_name, slice_rule
from gridca.engine.passes.sweeps import MAX_RIM, CompiledSweep, steps_in_a_sweep
from gridca.engine.stripes import Stripes
from gridca.engine.tracing.operations import Op, Parameter, Read, field_of
from gridca.engine.tracing.stencils import Stencil, read_value
from gridca.engine.tracing.values import parameter, truth
from gridca.support.arrays import DType

_MAX_REACH = 4  # a rule that reads farther takes its steps one by one
_GHOSTS = MAX_RIM  # the words at each end of a plane's row, which are enough for one sweep

# A circuit is used if it has at most this many gates, and at most this many for each unit of the
# plain rule's cost.
_MAX_GATES = 1500
_GATES_PER_COST = 6

# The cost of an operation for each byte of its width. Any other operation costs 1.
_COSTS = {
    Op.CONSTANT: 0,
    Op.PARAMETER: 0,
    Op.LOOKUP: 24,
    Op.DIV: 8,
    Op.MOD: 8,
    Op.SHL: 4,
    Op.SHR: 4,
    Op.POPCOUNT: 4,
}


class _Batcher(NamedTuple):
    """A way to take steps: `advance(steps)` takes up to `most_steps` of them."""

    advance: Callable[[int], None]
    most_steps: int

    def batches(self, times: int) -> Iterator[int]:
        """The numbers of steps to give `advance`, which add up to `times`."""
        for done in range(0, times, self.most_steps):
            yield min(self.most_steps, times - done)


def take_steps(fields: Fields, stencil: Stencil, times: int) -> Iterator[int]:
    """Take all the steps in a faster way, or none if there is no such way.

    Whenever the fields are up to date, this yields the number of steps since it last did. So the
    caller's count of rounds stays right if the run is interrupted.
    """
    backend = fields.backend
    assert isinstance(backend, KernelBackend)
    d = len(fields.sides)
    reaches_far = any(stencil.reach(axis) > _MAX_REACH for axis in range(d))
    has_loop = any(value.op is Op.FIRST for value in stencil.values)
    if reaches_far or has_loop:
        return

    may_sweep = backend.long_runs and d == 2
    # Narrower words make longer stripes, which have fewer ghosts. But a GPU works on 32 bits.
    word = np.dtype("u1" if may_sweep else "u4")
    sliced = _sliced(fields, stencil, word)
    if sliced is not None:
        _step_on_planes(fields, sliced, word, times, may_sweep)
        yield times
    elif may_sweep:
        batcher = _batcher(fields, stencil, may_sweep, has_ghosts=False)
        for steps in batcher.batches(times):
            batcher.advance(steps)
            yield steps


def _batcher(fields: Fields, stencil: Stencil, may_sweep: bool, has_ghosts: bool) -> _Batcher:
    """Sweeps if they are allowed and they pay, and otherwise a launch for each step."""
    if may_sweep and steps_in_a_sweep(stencil, fields.dtypes):
        assert isinstance(fields.backend, KernelBackend)
        sweep = CompiledSweep(stencil, fields.backend, fields.sides, fields.dtypes, has_ghosts)
        never_in_place = replace(stencil, apart=frozenset(stencil.read_names))

        def in_one_sweep(steps: int) -> None:
            fields.run(never_in_place, functools.partial(sweep, steps))

        return _Batcher(in_one_sweep, sweep.most_steps)

    launch = fields.prepare(stencil)

    def one_by_one(steps: int) -> None:
        for _ in range(steps):
            fields.run(stencil, launch)

    # On planes, the ghosts must last for a whole batch, whatever the reach.
    return _Batcher(one_by_one, _GHOSTS // _MAX_REACH)


def _sliced(fields: Fields, stencil: Stencil, word: DType) -> Sliced | None:
    """The stencil on bit planes, or None unless that is possible and likely to be faster."""
    try:
        bits = {field_of(name): 1 for name in stencil.written_names}
        for name in map(field_of, stencil.read_names):
            bits[name] = _bits_needed(fields, name)
        sliced = slice_rule(stencil, bits, fields.dtypes, word)
    except NoCircuitError:
        return None
    most_gates = min(_MAX_GATES, _GATES_PER_COST * _cost(stencil))
    return sliced if len(sliced.stencil.values) <= most_gates else None


def _cost(stencil: Stencil) -> int:
    """A guess at the time of one step, in plain operations on a vector of bytes."""
    cost = 0
    for value in stencil.values:
        width = max(involved.dtype.itemsize for involved in (value, *value.args))
        cost += _COSTS.get(value.op, 1) * width
    return cost


def _bits_needed(fields: Fields, name: str) -> int:
    """The fewest bits that hold a field's present values.

    It raises `NoCircuitError` if some value is negative, or needs more than `MAX_BITS`.
    """
    shift = parameter(np.uint8(0))
    here = (0,) * len(fields.sides)
    own_value = read_value(Read(name, (here,), (0,)), fields.dtypes[name])
    if own_value.high == 1:
        return 1

    # This counts the nodes with more than `shift` + 1 bits. The mask tells the tracer that the
    # shift is less than a byte, so that the kernel need not test it.
    too_large = Stencil((), counted=truth((own_value >> (shift & 7)) >> 1))
    launch = fields.prepare(too_large)
    for bits in range(1, MAX_BITS + 1):
        shift.detail_as(Parameter).number = bits - 1
        if fields.run(too_large, launch) == 0:
            return bits
    raise NoCircuitError


def _step_on_planes(
    fields: Fields, sliced: Sliced, word: DType, times: int, may_sweep: bool
) -> None:
    """Pack the fields into striped planes, take the steps there, and unpack the results."""
    stencil = sliced.stencil
    stripes = Stripes(fields, word, _GHOSTS)
    planes = Fields(fields.backend, (*fields.sides[:-1], stripes.pitch))
    for name, bits in sliced.bits.items():
        for bit in range(bits):
            planes.entries[plane_name(name, bit)] = stripes.pack(fields.buffer(name), bit)

    # The planes are a torus of words. Its rows wrap around wrongly, which spoils a reach of ghosts
    # in each step. So the ghosts are set again whenever too few are left for the next batch.
    reach = stencil.reach(len(fields.sides) - 1)
    batcher = _batcher(planes, stencil, may_sweep, has_ghosts=True)
    sound_ghosts = 0
    for steps in batcher.batches(times):
        if steps * reach > sound_ghosts:
            for plane in stencil.read_names:
                stripes.wrap(planes.buffer(plane))
            sound_ghosts = _GHOSTS
        batcher.advance(steps)
        sound_ghosts -= steps * reach

    # The fields are replaced together at the end, so that a failure leaves all as they were.
    written = [name for name in sliced.bits if plane_name(name, 0) in stencil.written_names]
    results = {name: fields.empty(fields.dtypes[name]) for name in written}
    for name, result in results.items():
        for bit in range(sliced.bits[name]):
            stripes.unpack(planes.buffer(plane_name(name, bit)), result, bit)
    fields.entries.update(results.items())
