"""Flags at one bit a node, with adjacent nodes in a word, as the kernels for a cross hold them."""

from collections.abc import Sequence

import numpy as np

from gridca.engine import Torus, Workbench
from gridca.engine.backends.base import Argument, Buffer, KernelBackend, kernel_source
from gridca.engine.fields import Deferred, Fields
from gridca.engine.stripes import StripedFlags
from gridca.support.arrays import Array

_MAX_SIDE = 1 << 26  # the kernels index a band of rows with 32 bits


def supports_planes(torus: Torus) -> bool:
    bench = Workbench(torus)
    fused = isinstance(bench.backend, KernelBackend) and not torus.stepwise and not bench.is_watched
    sides = bench.fields.sides
    return fused and len(sides) == 2 and sides[1] >= 32 and max(sides) <= _MAX_SIDE


class BitPlane(Deferred):
    """As a field, it is unpacked when a rule reads it. It starts clear, and kernels/planes.c has its layout."""

    dtype = np.dtype(bool)

    def __init__(self, fields: Fields) -> None:
        assert isinstance(fields.backend, KernelBackend)
        self.backend = fields.backend
        self.height, self.width = fields.sides
        self.words = -(-self.width // 32)
        self.run = 4096 if self.backend.long_runs else 1
        self.buffer = self.backend.zeros(self.height * self.words, np.uint32)
        self.ones = 0  # in the core, as far as its owner has counted

    def launch(
        self, source: str, name: str, items: int, rows: int, arguments: Sequence[Argument]
    ) -> None:
        """Launch a kernel whose last arguments are the height and the width."""
        self.backend.launch(
            source, name, items, rows, [*arguments, np.int64(self.height), np.int64(self.width)]
        )

    def _upkeep(self, name: str, items: int, rows: int, *more: Argument) -> None:
        self.launch(
            kernel_source("planes.c", {"RUN": self.run}), name, items, rows, [self.buffer, *more]
        )

    def fill(self) -> None:
        self._upkeep("fill_plane", -(-self.words // self.run), self.height)

    def places(self) -> Array:
        """The set bits, as rows (y, x) in order."""
        words = self.backend.download(self.buffer).reshape(self.height, -1)
        rows, columns = np.nonzero(words)
        which, bits = np.nonzero(
            words[rows, columns][:, None] >> np.arange(32, dtype=np.uint32) & 1
        )
        return np.column_stack([rows[which], 32 * columns[which] + bits])

    def make(self, fields: Fields) -> Buffer:
        self._upkeep(
            "unpack_plane",
            -(-self.width // self.run),
            self.height,
            flags := fields.empty(self.dtype),
        )
        return flags


def count_anchors(torus: Torus) -> int | None:
    """Those in the core, or None if the torus has no anchors."""
    bench = Workbench(torus)
    if isinstance(entry := bench.fields.entries.get("anchor"), BitPlane | StripedFlags):
        return entry.ones
    return bench.count_in_core(lambda node: node.anchor) if entry and entry.dtype == bool else None


def anchor_places(torus: Torus) -> Array:
    """As rows of coordinates, in order."""
    entry = Workbench(torus).fields.entries["anchor"]
    return entry.places() if isinstance(entry, BitPlane) else np.argwhere(torus["anchor"])
