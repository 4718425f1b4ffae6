"""A stand-in for CuPy that compiles each kernel for a GPU, runs its PTX in `ptx.py`, and keeps the counts."""

import contextlib
from collections import defaultdict
from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from . import nvrtc, ptx

ARCHITECTURE, _BYTES = "sm_75", 1 << 30
counts: defaultdict[str, ptx.Count] = defaultdict(ptx.Count)
_memory = np.zeros(_BYTES, np.uint8)  # never reused, so that a new array holds zeros


class _Array:
    used = 256

    def __init__(self, size: int, dtype: DTypeLike) -> None:
        self.address, length = _Array.used, size * np.dtype(dtype).itemsize
        _Array.used += length // 256 * 256 + 256
        self._data = _memory[self.address : self.address + length].view(dtype)

    def set(self, values: ptx.Words) -> None:
        self._data[:] = values

    def get(self) -> ptx.Words:
        return self._data.copy()


class RawKernel:
    def __init__(self, source: str, name: str) -> None:
        self._source, self._name = source, name

    def compile(self) -> None:
        self._kernel = ptx.Kernel(nvrtc.compile_for_gpu(self._source, ARCHITECTURE)[0], self._name)

    def __call__(self, grid: Sequence[int], block: Sequence[int], arguments: Sequence[Any]) -> None:
        numbers = [
            given.address if isinstance(given, _Array) else int(given) for given in arguments
        ]
        self._kernel.launch(grid, block[0], numbers, _memory, counts[self._name])


def get_default_memory_pool() -> SimpleNamespace:
    return SimpleNamespace(free_bytes=lambda: 0, free_all_blocks=lambda: None)


empty = zeros = _Array
cuda = SimpleNamespace(
    Device=lambda index: contextlib.nullcontext(
        SimpleNamespace(synchronize=lambda: None, mem_info=(_BYTES, _BYTES))
    ),
    memory=SimpleNamespace(OutOfMemoryError=MemoryError),
    compiler=SimpleNamespace(CompileException=SyntaxError),
    runtime=SimpleNamespace(
        getDeviceCount=lambda: 1,
        getDeviceProperties=lambda index: {"name": b"counter", "totalGlobalMem": _BYTES},
    ),
)
