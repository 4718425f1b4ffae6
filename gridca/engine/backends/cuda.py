"""CUDA through CuPy's raw kernels."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any

import cupy
import numpy as np
from numpy.typing import DTypeLike

from gridca.engine.backends import forks
from gridca.engine.backends.base import Argument, Buffer, Device, KernelBackend
from gridca.support.arrays import Array
from gridca.support.errors import BackendError, TooLargeError

# `long` is 32 bits on Windows, hence `long long`.
_SPELLINGS = """\
typedef unsigned char u8; typedef unsigned short u16; typedef unsigned int u32;
typedef unsigned long long u64;
typedef signed char i8; typedef short i16; typedef int i32; typedef long long i64;
#define KERNEL extern "C" __global__ void
#define INLINE static __device__ __forceinline__
#define GLOBAL
#define RESTRICT __restrict__
#define U64(x) x##ULL
#define ITEM ((i64)blockIdx.x * blockDim.x + threadIdx.x)
#define ROW ((i64)blockIdx.y + (i64)blockIdx.z * gridDim.y)
#define ATOMIC_ADD atomicAdd
#define ATOMIC_OR atomicOr
#define POPCOUNT32(x) ((u32)__popc((u32)(x)))
#define POPCOUNT64(x) ((u32)__popcll((u64)(x)))
"""
# At 255 registers a thread, the most there can be, a block of this size still fits.
_BLOCK = 128


def list_devices() -> list[Device]:
    runtime = cupy.cuda.runtime
    described = [runtime.getDeviceProperties(index) for index in range(runtime.getDeviceCount())]
    return [
        Device(
            "cupy",
            i,
            p["name"].decode(),
            "gpu",
            p["totalGlobalMem"],
            integrated=bool(p.get("integrated")),
        )
        for i, p in enumerate(described)
    ]


class CudaBackend(KernelBackend):
    libraries = ("cupy",)

    def __init__(self, device: Device) -> None:
        super().__init__(device)
        forks.note_use("cupy")
        self.finish()  # this fails at once if the user's own code began with CUDA and then forked

    @contextlib.contextmanager
    def _current(self) -> Iterator[Any]:
        """Make this device current for a call, as the user's own CuPy code may be on another."""
        forks.require_own("cupy")
        try:
            with cupy.cuda.Device(self.device.index) as device:
                yield device
        except cupy.cuda.memory.OutOfMemoryError as error:
            raise TooLargeError(f"{self.device.id} ran out of memory: {error}") from None
        except (RuntimeError, cupy.cuda.compiler.CompileException) as error:
            raise BackendError(f"{self.device.id} failed: {str(error)[:2000]}") from None

    def empty(self, size: int, dtype: DTypeLike) -> Buffer:
        with self._current():
            return self._buffer(cupy.empty(size, dtype), size, dtype)

    def zeros(self, size: int, dtype: DTypeLike) -> Buffer:
        with self._current():
            return self._buffer(cupy.zeros(size, dtype), size, dtype)

    def upload(self, array: Array) -> Buffer:
        buffer = self.empty(array.size, array.dtype)
        with self._current() as device:
            # A raw kernel gets a bare pointer, so every buffer is flat and whole.
            buffer.handle.set(np.ascontiguousarray(array).reshape(-1))
            device.synchronize()  # `set` may return before it has read the host array
        return buffer

    def download(self, buffer: Buffer) -> Array:
        with self._current():
            return np.asarray(buffer.handle.get())

    def finish(self) -> None:
        with self._current() as device:
            device.synchronize()

    def free_memory(self) -> int:
        with self._current() as device:
            # The pool's own count has the rest of each split block, which it cannot give back.
            cupy.get_default_memory_pool().free_all_blocks()
            return int(device.mem_info[0])

    def _compile(self, source: str, name: str, arguments: Sequence[Argument]) -> Any:
        with self._current():
            kernel = cupy.RawKernel(_SPELLINGS + source, name)
            kernel.compile()
        return kernel

    def _launch(
        self, kernel: Any, grid: tuple[int, int, int], arguments: Sequence[Argument]
    ) -> None:
        values = tuple(a.handle if isinstance(a, Buffer) else a for a in arguments)
        with self._current():
            kernel((-(-grid[0] // _BLOCK), *grid[1:]), (_BLOCK, 1, 1), values)


open_device = CudaBackend
