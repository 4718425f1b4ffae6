"""Flags at one bit a node, as the tuned 2-D kernels hold them."""

from collections.abc import Sequence

import numpy as np

from gridca.backends.base import Argument, KernelBackend, kernel_source
from gridca.engine.torus import Torus
from gridca.engine.workbench import Workbench


def supports_planes(torus: Torus) -> bool:
    bench = Workbench(torus)
    fused = isinstance(bench.backend, KernelBackend) and not torus.stepwise and not bench.is_watched
    return fused and len(torus.shape) == 2 and torus.shape[1] >= 32


class BitPlane:
    """Starts with every bit clear. The layout is described in kernels/prelude.h."""

    def __init__(self, torus: Torus) -> None:
        self._bench = Workbench(torus)
        assert isinstance(self._bench.backend, KernelBackend)
        self.backend = self._bench.backend
        self.height, self.width = torus.shape
        self.words = -(-self.width // 32)
        self.run = 4096 if self.backend.long_runs else 1
        self.buffer = self.backend.zeros(self.height * (self.words + 2), np.uint32)

    def launch(self, source: str, name: str, items: int, rows: int, arguments: Sequence[Argument]) -> None:
        """Launch a kernel whose last arguments are the height and the width."""
        self.backend.launch(source, name, items, rows, [*arguments, np.int64(self.height), np.int64(self.width)])

    def _upkeep(self, name: str, items: int, rows: int, *more: Argument) -> None:
        self.launch(kernel_source("planes.c", {"RUN": self.run}), name, items, rows, [self.buffer, *more])

    def fill(self) -> None:
        self._upkeep("fill_plane", -(-self.words // self.run), self.height)

    def wrap(self) -> None:
        self._upkeep("wrap_plane", self.height, 1)

    def count(self, rows: slice, columns: slice) -> int:
        counter, height = self.backend.counter(), rows.stop - rows.start
        bounds = np.array([rows.start, height, columns.start, columns.stop], np.int64)
        self._upkeep("count_plane", -(-self.words // self.run), height, counter, *bounds)
        return self.backend.total(counter)

    def unpack(self, name: str) -> None:
        """Write the flags to a boolean field of the torus."""
        self._bench.declare(name, bool)
        self._upkeep("unpack_plane", -(-self.width // self.run), self.height, self._bench.buffer(name))
