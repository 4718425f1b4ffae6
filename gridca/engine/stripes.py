"""One bit for each node, laid out so that a node's neighbour is the same bit of the next word."""

import math
from functools import cached_property

import numpy as np

from gridca.engine.backends.base import Argument, Buffer, KernelBackend, c_type, kernel_source
from gridca.engine.fields import Deferred, Fields
from gridca.engine.sampling import sample
from gridca.support.arrays import Array, DType
from gridca.support.geometry import format_shape

_FEW_NODES = 1 << 20  # the host unpacks these sooner than the device does a large torus
_LONG_RUN, _ROWS_TO_WRAP = 4096, 64


def lanes_source(backend: KernelBackend) -> str:
    return kernel_source("lanes.h", {"LANES": 8 if backend.long_runs else 1})


class Stripes:
    """A row is cut into one stripe for each bit of a word: bit b of word x is the node (b · length + x) mod width.

    That also holds for the `ghost` words before and after a row, and for nodes past the width, which are repeats.
    """

    def __init__(self, fields: Fields, word: DType, ghost: int) -> None:
        assert isinstance(fields.backend, KernelBackend)
        self.backend, self.word, self.ghost, self._sides = fields.backend, word, ghost, fields.sides
        self.rows, self.width, self.bits = (
            math.prod(fields.sides[:-1]),
            fields.sides[-1],
            8 * word.itemsize,
        )
        self.length = 8 * -(-max(self.width, ghost * self.bits) // (8 * self.bits))  # whole vectors
        self.pitch = self.length + 2 * ghost
        self._run = _LONG_RUN if self.backend.long_runs else 1

    @property
    def sizes(self) -> list[Argument]:
        """The last arguments of the kernels for S_k."""
        return [np.uint32(self.rows), np.uint32(self.length)]

    @cached_property
    def sources(self) -> Buffer:
        """For kernels/ghosts.h."""
        steps = np.arange(self.ghost)
        stripes, words = np.divmod(
            np.stack([self.bits * self.length + steps, -1 - steps], 1) % self.width, self.length
        )
        return self.backend.upload(np.stack([words, stripes], 2).astype(np.uint32))

    def empty(self, planes: int = 1) -> Buffer:
        size = planes * self.rows * self.pitch
        what = f"a set of bit planes on a {format_shape(self._sides)} torus"
        self.backend.require(what, size * self.word.itemsize, size * self.word.itemsize)
        return self.backend.empty(size, self.word)

    def below(self, limit: int | None = None) -> list[Argument]:
        """The nodes before a limit, or before the repeats: a word, the mask for earlier ones, and that for the rest."""
        stripes, word = divmod(self.width if limit is None else limit, self.length)
        return [
            np.uint32(word),
            *(np.uint32((1 << min(count, 32)) - 1) for count in (stripes + 1, stripes)),
        ]

    def _launch(
        self,
        name: str,
        items: int,
        rows: int,
        arguments: list[Argument],
        value: DType | None = None,
    ) -> None:
        defines = {
            "Value": c_type(value or "u1"),
            "RUN": self._run,
            "ROWS_TO_WRAP": min(self._run, _ROWS_TO_WRAP),
        }
        defines["GHOST"] = self.ghost
        source = kernel_source("ghosts.h", {"Word": c_type(self.word)}) + kernel_source(
            "stripes.c", defines
        )
        sizes = np.array([self.rows, self.width, self.length], np.int64)
        self.backend.launch(source, name, items, rows, [*arguments, *sizes])

    def pack(self, field: Buffer, bit: int) -> Buffer:
        """That bit of each node's value. The ghosts are not set."""
        plane, items = self.empty(), -(-self.length // self._run)
        self._launch("pack_stripes", items, self.rows, [field, plane, np.uint32(bit)], field.dtype)
        return plane

    def unpack(self, plane: Buffer, field: Buffer, bit: int = 0) -> None:
        """Bit 0 comes first, and clears the others."""
        items = -(-self.length // self._run)
        self._launch(
            "unpack_stripes", items, self.rows, [plane, field, np.uint32(bit)], field.dtype
        )

    def wrap(self, plane: Buffer) -> None:
        """Set the ghosts."""
        self._launch(
            "wrap_stripes", -(-self.rows // min(self._run, _ROWS_TO_WRAP)), 1, [plane, self.sources]
        )

    def count(self, plane: Buffer, rows: slice, columns: slice) -> int:
        counter, height = self.backend.counter(), rows.stop - rows.start
        bounds = [
            np.int64(rows.start),
            np.int64(height),
            *self.below(columns.start),
            *self.below(columns.stop),
        ]
        self._launch(
            "count_stripes", -(-self.length // self._run), height, [plane, counter, *bounds]
        )
        return self.backend.total(counter)


class StripedFlags(Deferred):
    """As a field, it is unpacked when a rule reads it."""

    dtype = np.dtype(bool)

    def __init__(self, stripes: Stripes, start: bool) -> None:
        self.stripes = stripes
        word = np.iinfo(stripes.word).max if start else 0
        self.buffer = stripes.backend.upload(
            np.full(stripes.rows * stripes.pitch, word, stripes.word)
        )
        self.ones = 0  # in the core, as far as its owner has counted

    def count(self, rows: slice, columns: slice) -> int:
        return self.stripes.count(self.buffer, rows, columns)

    def read(self, region: tuple[slice, ...]) -> Array | None:
        stripes, (rows, columns) = self.stripes, region
        bits, places = np.divmod(np.arange(*columns.indices(stripes.width)), stripes.length)
        if len(range(*rows.indices(stripes.rows))) * max(len(bits), stripes.pitch) > _FEW_NODES:
            return None
        words = sample(
            stripes.backend, self.buffer, (stripes.rows, stripes.pitch), (rows, slice(None))
        )
        return (words[:, stripes.ghost + places] >> bits & 1).astype(bool)

    def make(self, fields: Fields) -> Buffer:
        self.stripes.unpack(self.buffer, flags := fields.empty(self.dtype))
        return flags
