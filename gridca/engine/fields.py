"""The arrays of a torus. A field takes memory only once something needs it."""

import math
from abc import ABC, abstractmethod

import numpy as np

from gridca.engine.backends.base import Backend, Buffer
from gridca.engine.launching.prepare import Launch, prepare
from gridca.engine.sampling import sample
from gridca.engine.tracing.stencils import Name, Stencil, Store, no_such_field
from gridca.engine.tracing.values import Value
from gridca.support.arrays import Array, DType
from gridca.support.errors import InputError
from gridca.support.geometry import format_shape


class Deferred(ABC):
    """A field whose array is made when it is first read, and never if it is written first."""

    dtype: DType

    @abstractmethod
    def make(self, fields: "Fields") -> Buffer: ...

    def read(self, region: tuple[slice, ...]) -> Array | None:
        """A part of it, if that can be had without making the whole."""
        return None


class Zeros(Deferred):
    def __init__(self, dtype: DType) -> None:
        self.dtype = dtype

    def make(self, fields: "Fields") -> Buffer:
        return fields.backend.zeros(fields.room(self.dtype), self.dtype)


class Formula(Deferred):
    """A field that follows from each node's position. A tuned kernel may work it out as it goes."""

    def __init__(self, value: Value, dtype: DType) -> None:
        self.value, self.dtype = value, dtype

    def make(self, fields: "Fields") -> Buffer:
        buffer, stencil = fields.empty(self.dtype), Stencil((Store("made", 0, self.value),))
        prepare(stencil, fields.backend, fields.sides, {"made": self.dtype})({}, {"made": buffer})
        return buffer


class Fields:
    def __init__(self, backend: Backend, sides: tuple[int, ...]) -> None:
        self.backend, self.sides = backend, sides
        self.entries: dict[Name, Buffer | Deferred] = {}
        self._spares: dict[Name, Buffer] = {}

    @property
    def dtypes(self) -> dict[str, DType]:
        return {name: entry.dtype for name, entry in self.entries.items() if isinstance(name, str)}

    def room(self, dtype: DType, planes: int = 1) -> int:
        """The length of an array, once it is known to fit."""
        size = planes * math.prod(self.sides)
        what = f"a field on a {format_shape(self.sides)} torus"
        self.backend.require(what, size * dtype.itemsize, size * dtype.itemsize)
        return size

    def empty(self, dtype: DType, planes: int = 1) -> Buffer:
        return self.backend.empty(self.room(dtype, planes), dtype)

    def entry(self, name: Name) -> Buffer | Deferred:
        if name not in self.entries:
            raise InputError(no_such_field(name, self.dtypes))
        return self.entries[name]

    def buffer(self, name: Name) -> Buffer:
        if isinstance(entry := self.entry(name), Deferred):
            self.entries[name] = entry = entry.make(self)
        return entry

    def read(self, name: str, region: tuple[slice, ...]) -> Array:
        whole = isinstance(region, tuple) and len(region) == len(self.sides)
        if not whole or not all(isinstance(part, slice) for part in region):
            raise InputError(f"a region of this torus is a tuple of {len(self.sides)} slices")
        if (
            isinstance(entry := self.entry(name), Deferred)
            and (part := entry.read(region)) is not None
        ):
            return part
        return sample(self.backend, self.buffer(name), self.sides, region)

    def remove(self, name: Name) -> Buffer | Deferred:
        self.entry(name)
        self._spares.pop(name, None)
        return self.entries.pop(name)

    def _output(self, name: Name, in_place: bool) -> Buffer:
        entry = self.entries[name]
        if isinstance(entry, Deferred):
            return self.empty(entry.dtype)
        if in_place:
            return entry
        spare = self._spares.pop(name, None)
        if spare is not None and spare.dtype == entry.dtype:
            return spare
        return self.empty(entry.dtype, entry.size // math.prod(self.sides))

    def run(self, stencil: Stencil, launch: Launch) -> int:
        """Launch a stencil, and return what it counts."""
        inputs = {name: self.buffer(name) for name in stencil.read_names}
        outputs = {
            name: self._output(name, name not in stencil.read_afar)
            for name in stencil.written_names
        }
        count = launch(inputs, outputs)
        self._spares.update({name: inputs[name] for name in outputs.keys() & stencil.read_afar})
        self.entries.update(outputs)
        return count


def field_type(name: str, dtype: DType) -> DType:
    if dtype.kind not in "biu":
        raise InputError(f"the field {name!r} must hold integers or booleans, not {dtype}")
    return np.dtype(dtype.newbyteorder("="))
