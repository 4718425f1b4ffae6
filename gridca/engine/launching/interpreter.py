"""A stencil evaluated with NumPy, a cache-sized slab of the torus at a time.

A slab is padded with its wrapped surroundings and flattened, which makes every offset a plain slice. Where the
padding would dwarf the slab, as for a far offset or in many dimensions, each read wraps around by itself.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import DTypeLike

from gridca.engine.backends.base import Buffer
from gridca.engine.tracing.stencils import Name, Stencil, in_order
from gridca.engine.tracing.values import RING, Value
from gridca.support.arrays import Array, DType
from gridca.support.geometry import add

_SLAB_NODES = 1 << 19
_MOST_PADDED = 4  # times a slab's own nodes, unless it is small anyway
_SMALL_SLAB = 1 << 14
_LOOP_BATCH = 1 << 12
_UFUNCS = {
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "and": np.bitwise_and,
    "or": np.bitwise_or,
    "xor": np.bitwise_xor,
    "lt": np.less,
    "le": np.less_equal,
    "eq": np.equal,
    "ne": np.not_equal,
    "min": np.minimum,
    "max": np.maximum,
    "div": np.floor_divide,
    "mod": np.remainder,
}


def _cast(array: Array, dtype: DTypeLike) -> Array:
    dtype = np.dtype(dtype)
    return array.view(dtype) if array.itemsize == dtype.itemsize else array.astype(dtype)


def _count(array: Array, value: Value, dtype: DType) -> Array:
    """A shift count in `dtype`, where anything outside 0 to 64 means 64."""
    return _cast(
        array if 0 <= value.low <= value.high <= 64 else np.minimum(_cast(array, "u8"), 64), dtype
    )


def operate(value: Value, operands: Sequence[Array]) -> Array:
    op, a, b = value.op, operands[0], operands[-1]
    word = np.dtype(f"u{value.dtype.itemsize}")
    result: Array
    if op == "shl":
        result = _cast(a, word) << _count(b, value.args[1], word)
    elif op == "shr":
        result = a >> _count(b, value.args[1], a.dtype)
    elif op in RING:
        result = _UFUNCS[op](_cast(a, word), _cast(b, word))
    elif op == "where":  # np.where branches, which is slow on irregular conditions
        other = _cast(b, word)
        result = other ^ (_cast(operands[1], word) ^ other) * _cast(a, word)
    elif op == "popcount":
        result = np.bitwise_count(_cast(a, "u8") if value.args[0].low < 0 else a)
    elif op == "lookup":
        result = value.detail.take(_cast(a, np.intp), mode="clip")
    else:
        dtype = np.int64 if op in ("div", "mod") and value.detail.kind == "i" else value.detail
        a, b = _cast(a, dtype), _cast(b, dtype)
        # NumPy divides by a scalar several times faster than it takes a remainder.
        result = a - a // b * b if op == "mod" and value.args[1].low > 0 else _UFUNCS[op](a, b)
    return _cast(result, value.dtype)


class _Slab:
    def __init__(
        self, owner: "InterpretedStencil", inputs: Mapping[Name, Buffer], start: int, stop: int
    ) -> None:
        self._owner, self._inputs, self._start = owner, inputs, start
        self.inner = (stop - start, *owner.shape[1:])
        self._padded = tuple(
            side + 2 * pad for side, pad in zip(self.inner, owner.pads, strict=True)
        )
        self._strides = [math.prod(self._padded[axis + 1 :]) for axis in range(len(self.inner))]
        self._origin = self._distance(owner.pads)
        self._length = self._distance([side - 1 for side in self.inner]) + 1
        self._routes: dict[int, tuple[Array, Array]] = {}
        self._planes: dict[tuple[Name, int], Array] = {}

    def _distance(self, offset: Sequence[int]) -> int:
        return sum(step * stride for step, stride in zip(offset, self._strides, strict=True))

    def _plane(self, name: Name, plane: int) -> Array:
        if (name, plane) not in self._planes:
            shape, pads = self._owner.shape, self._owner.pads
            array = self._inputs[name].handle.reshape(-1, *shape)[plane]
            for axis, pad in enumerate(pads):
                low = (0 if axis else self._start) - pad
                array = _wrapped(array, axis, low, low + self._padded[axis])
            self._planes[name, plane] = array.reshape(-1)
        return self._planes[name, plane]

    def _read(self, value: Value, at: Array | None, turns: Mapping[int, Array]) -> Array:
        read = self._owner.stencil.read_of(value)
        if not value.args:
            begin = self._origin + self._distance(read.offsets[0])
            run = self._plane(read.name, read.planes[0])[begin : begin + self._length]
            return run if at is None else run[at]
        if id(read) not in self._routes:
            self._routes[id(read)] = (
                self._origin + np.array(read.offsets) @ self._strides,
                np.array(read.planes),
            )
        begins, planes = (column[turns[value.args[0].serial]] for column in self._routes[id(read)])
        places = at + begins
        result = self._plane(read.name, int(planes[0]))[places]
        for plane in np.unique(planes[planes != planes[0]]).tolist():
            result[planes == plane] = self._plane(read.name, plane)[places[planes == plane]]
        return result

    def _coordinate(self, value: Value) -> Array:
        axis = value.detail
        line = np.arange(self._padded[axis], dtype=value.dtype) + (0 if axis else self._start)
        plane = np.broadcast_to(line.reshape(-1, *[1] * len(self.inner[axis + 1 :])), self._padded)
        return plane.reshape(-1)[: self._length]

    def evaluate(
        self, roots: Sequence[Value], at: Array | None, turns: Mapping[int, Array]
    ) -> list[Array]:
        """The roots at the flat positions `at`, or everywhere. A constant comes back with length 1."""
        known: dict[int, Array] = {}
        for value, expired in self._owner.schedule(roots):
            if value.op in ("constant", "parameter"):
                result = np.array(
                    [value.low if value.op == "constant" else value.detail], value.dtype
                )
            elif value.op == "turn":
                result = turns[value.serial].astype(value.dtype)
            elif value.op == "read":
                result = _cast(self._read(value, at, turns), value.dtype)
            elif value.op == "coordinate":
                result = self._coordinate(value)[slice(None) if at is None else at]
            elif value.op == "first":
                result = self._first(value, known[value.args[0].serial], at, turns)
            else:
                result = operate(value, [known[arg.serial] for arg in value.args])
            known[value.serial] = result
            for serial in expired:
                del known[serial]
        return [known[root.serial] for root in roots]

    def _first(
        self, value: Value, when: Array, at: Array | None, turns: Mapping[int, Array]
    ) -> Array:
        turn, count = value.detail
        result = np.full(self._length if at is None else len(at), count, value.dtype)
        wanted = np.broadcast_to(when.view(bool), result.shape)
        if (
            at is None
        ):  # the padding between rows holds no nodes, and its loops might never end early
            real = np.zeros(self._length, bool)
            self.crop(real)[...] = True
            wanted = wanted & real
        active = np.flatnonzero(wanted)
        start = 0
        while start < count and len(active):
            # With few nodes left, many turns go in one pass.
            numbers = np.arange(start, min(count, start + max(1, _LOOP_BATCH // len(active))))
            each = active.repeat(len(numbers))
            inner = {serial: outer[each] for serial, outer in turns.items()}
            inner[turn.serial] = np.tile(numbers, len(active))
            passed = self.evaluate(value.args[1:], each if at is None else at[each], inner)[0].view(
                bool
            )
            passed = np.broadcast_to(passed, each.shape).reshape(len(active), -1)
            done = passed.any(axis=1)
            result[active[done]] = numbers[passed[done].argmax(axis=1)]
            active, start = active[~done], start + len(numbers)
        return result

    def crop(self, flat: Array) -> Array:
        """The nodes of the slab within a flat result."""
        step = flat.strides[0] if len(flat) > 1 else 0
        return np.lib.stride_tricks.as_strided(
            flat, self.inner, [stride * step for stride in self._strides]
        )


class _UnpaddedSlab(_Slab):
    def _read(self, value: Value, at: Array | None, turns: Mapping[int, Array]) -> Array:
        read, shape = self._owner.stencil.read_of(value), self._owner.shape
        planes = self._inputs[read.name].handle.reshape(-1, *shape)
        corner = (self._start, *[0] * (len(shape) - 1))
        if at is None:
            array = planes[read.planes[0]]
            for axis, low in enumerate(add(corner, read.offsets[0])):
                array = _wrapped(array, axis, low, low + self.inner[axis])
            return array.reshape(-1)
        turn = turns[value.args[0].serial] if value.args else 0
        if id(read) not in self._routes:
            self._routes[id(read)] = np.add(read.offsets, corner), np.array(read.planes)
        offsets, plane = (column[turn] for column in self._routes[id(read)])
        nodes = np.column_stack(np.unravel_index(at, self.inner))
        return planes[plane, *((nodes + offsets) % shape).T]


def _wrapped(array: Array, axis: int, low: int, high: int) -> Array:
    side = array.shape[axis]
    laps = range(low // side, (high - 1) // side + 1)
    parts = [
        array[(slice(None),) * axis + (slice(max(low - lap * side, 0), high - lap * side),)]
        for lap in laps
    ]
    return parts[0] if len(parts) == 1 else np.concatenate(parts, axis)


class InterpretedStencil:
    def __init__(self, stencil: Stencil, shape: tuple[int, ...]) -> None:
        self.stencil, self.shape = stencil, shape
        self.pads = [stencil.reach(axis) for axis in range(len(shape))]
        self._slab_kind = _Slab
        inner = (min(self._thickness, shape[0]), *shape[1:])
        padded = math.prod(side + 2 * pad for side, pad in zip(inner, self.pads, strict=True))
        if padded > max(_MOST_PADDED * math.prod(inner), _SMALL_SLAB):
            self.pads, self._slab_kind = [0] * len(shape), _UnpaddedSlab
        self._schedules: dict[tuple[int, ...], list[tuple[Value, list[int]]]] = {}

    @property
    def _thickness(self) -> int:
        return max(_SLAB_NODES // math.prod(self.shape[1:]), 2 * self.pads[0], 1)

    def schedule(self, roots: Sequence[Value]) -> list[tuple[Value, list[int]]]:
        """The values in order, each with those that are last used by it and can then be freed."""
        key = tuple(root.serial for root in roots)
        if key not in self._schedules:
            order, needed = in_order(roots), set(key)
            steps = []
            for value in reversed(order):
                operands = value.args[:1] if value.op == "first" else value.args
                steps.append((value, list({arg.serial for arg in operands} - needed)))
                needed.update(steps[-1][1])
            self._schedules[key] = steps[::-1]
        return self._schedules[key]

    def __call__(self, inputs: Mapping[Name, Buffer], outputs: Mapping[Name, Buffer]) -> int:
        stencil, shape, count = self.stencil, self.shape, 0
        thickness = self._thickness
        for start in range(0, shape[0], thickness):
            slab = self._slab_kind(self, inputs, start, min(start + thickness, shape[0]))
            with np.errstate(divide="ignore", over="ignore"):
                results = slab.evaluate(stencil.roots, None, {})
            # A result may be a view of a field that an earlier store is about to change.
            results = [r.copy() if len(results) > 1 and r.base is not None else r for r in results]
            for store, result in zip(stencil.stores, results, strict=False):
                target = outputs[store.name].handle.reshape(-1, *shape)[store.plane]
                target[start : start + thickness] = slab.crop(_cast(result, target.dtype))
            if stencil.counted is not None:
                count += int(np.count_nonzero(slab.crop(results[-1])))
        return count
