"""OpenCL through PyOpenCL, on GPUs and CPUs."""

import contextlib
import platform
import time
import warnings
import weakref
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyopencl as cl
from numpy.typing import DTypeLike

from gridca.engine.backends import forks, pocl
from gridca.engine.backends.base import Argument, Buffer, Device, KernelBackend, free_host_memory
from gridca.support.arrays import Array
from gridca.support.errors import BackendError
from gridca.support.files import cache

_SPELLINGS = """\
typedef unsigned char u8; typedef unsigned short u16; typedef unsigned int u32; typedef unsigned long u64;
typedef char i8; typedef short i16; typedef int i32; typedef long i64;
#define KERNEL __kernel void
#define INLINE static inline __attribute__((always_inline))
#define GLOBAL __global
#define RESTRICT restrict
#define U64(x) x##UL
#define ITEM ((i64)get_global_id(0))
#define ROW ((i64)get_global_id(1) + (i64)get_global_id(2) * (i64)get_global_size(1))
#define ATOMIC_ADD atomic_add
#define ATOMIC_OR atomic_or
#define POPCOUNT32(x) ((u32)popcount((u32)(x)))
#define POPCOUNT64(x) ((u32)popcount((u64)(x)))
"""
_GROUP = 128
_PAGE = 4096
_SPARE_BYTES = 1 << 28
_PATIENCE_MS = 3000
_stuck: list[object] = []  # releasing these would wait for the driver too


class _Kernel(NamedTuple):
    function: Any
    group: int
    numbers: dict[int, int]  # those that it holds already, as setting one takes as long as a launch


def _all_devices() -> list[Any]:
    found: list[Any] = []
    for driver in cl.get_platforms():
        with contextlib.suppress(cl.Error):  # a platform without devices
            found += driver.get_devices()
    return found


def list_devices() -> list[Device]:
    def kind(device: Any) -> str:
        return (
            "cpu"
            if device.type & cl.device_type.CPU
            else "gpu"
            if device.type & cl.device_type.GPU
            else "other"
        )

    def shares_memory(device: Any) -> bool:
        with contextlib.suppress(cl.Error, AttributeError):  # OpenCL 2 made the question optional
            return bool(device.host_unified_memory)
        return False

    return [
        Device(
            "opencl",
            index,
            f"{device.name.strip()} ({device.platform.name})",
            kind(device),
            device.global_mem_size,
            integrated=kind(device) == "gpu" and shares_memory(device),
        )
        for index, device in enumerate(_all_devices())
    ]


class OpenCLBackend(KernelBackend):
    libraries = ("pyopencl",)

    def __init__(self, device: Device) -> None:
        super().__init__(device)
        forks.note_use("opencl")
        self._device = _all_devices()[device.index]
        self._context = cl.Context([self._device])
        self._queue = cl.CommandQueue(self._context)
        self._spare_blocks: list[Array] = []
        self._in_flight: Sequence[Argument] = ()
        if device.kind == "cpu":
            self._require_answer()

    def _require_answer(self) -> None:
        """The user's own code may have begun with OpenCL and then forked, which gridca has no record of."""
        buffer = cl.Buffer(self._context, cl.mem_flags.READ_WRITE, 8)
        event = cl.enqueue_copy(self._queue, buffer, buffer, byte_count=4, dst_offset=4)
        self._queue.flush()
        for _ in range(_PATIENCE_MS):
            if event.command_execution_status <= cl.command_execution_status.COMPLETE:
                return
            time.sleep(0.001)
        _stuck.append((self, buffer, event))
        raise BackendError(f"it does not answer, as happens when {forks.forked('opencl')}")

    @contextlib.contextmanager
    def _reporting(self) -> Iterator[None]:
        forks.require_own("opencl")
        try:
            yield
        except cl.Error as error:
            cause = " ".join(str(error).split())[:2000]
            raise BackendError(
                f"{self.device.id} failed: {cause}; try another device, or --backend numpy"
            ) from None

    def empty(self, size: int, dtype: DTypeLike) -> Buffer:
        nbytes, block = size * np.dtype(dtype).itemsize, None
        with self._reporting():
            if self.device.kind == "cpu" and nbytes > _PAGE:
                # NumPy asks for huge pages, which makes first touching an array several times cheaper.
                block = self._take_block(nbytes + _PAGE)
                aligned = block[-block.ctypes.data % _PAGE :][:nbytes]
                handle = cl.Buffer(self._context, cl.mem_flags.USE_HOST_PTR, hostbuf=aligned)
            else:
                handle = cl.Buffer(self._context, cl.mem_flags.READ_WRITE, nbytes)
        buffer = self._buffer(handle, size, dtype)
        if block is not None:
            weakref.finalize(buffer, self._keep_block, block)
        return buffer

    def _take_block(self, nbytes: int) -> Array:
        for index, block in enumerate(self._spare_blocks):
            if len(block) == nbytes:
                return self._spare_blocks.pop(index)
        return np.empty(nbytes, np.uint8)

    def _keep_block(self, block: Array) -> None:
        """A few freed blocks are kept, as fresh pages cost as much as a pass over them."""
        if 1 << 20 <= len(block) <= _SPARE_BYTES:
            self._spare_blocks.append(block)
        while sum(map(len, self._spare_blocks)) > _SPARE_BYTES:
            self._spare_blocks.pop(0)

    def zeros(self, size: int, dtype: DTypeLike) -> Buffer:
        return self.upload(np.zeros(size, dtype))

    def upload(self, array: Array) -> Buffer:
        if array.nbytes <= _PAGE:  # this need not wait in the queue
            with self._reporting():
                handle = cl.Buffer(
                    self._context, cl.mem_flags.COPY_HOST_PTR, hostbuf=np.ascontiguousarray(array)
                )
            return self._buffer(handle, array.size, array.dtype)
        buffer = self.empty(array.size, array.dtype)
        with self._reporting():
            cl.enqueue_copy(self._queue, buffer.handle, np.ascontiguousarray(array))
        return buffer

    def download(self, buffer: Buffer) -> Array:
        array = np.empty(buffer.size, buffer.dtype)
        with self._reporting():
            cl.enqueue_copy(self._queue, array, buffer.handle)
        return array

    def finish(self) -> None:
        with self._reporting():
            self._queue.finish()

    def free_memory(self) -> int:
        return free_host_memory() if self.device.kind == "cpu" else self.device.memory

    def largest_buffer(self) -> int:
        return int(self._device.max_mem_alloc_size)

    def _program(self, source: str, name: str, arguments: Sequence[Argument]) -> Any:
        device = self._device
        if device.platform.name != pocl.NAME or self.device.kind != "cpu":
            return cl.Program(self._context, _SPELLINGS + source).build()
        text, options = pocl.quick_to_compile(
            device.platform.version, _SPELLINGS, source, name, arguments
        )
        key = (
            self.device.name,
            device.driver_version,
            device.platform.version,
            platform.node(),
            text,
        )
        # PoCL has a cache too, but takes ten times as long to consult it.
        if binary := cache.load("kernels", key):
            with contextlib.suppress(cl.Error):
                return cl.Program(self._context, [device], [binary]).build()
        pocl.require_room()
        program = cl.Program(self._context, text).build(options)
        cache.store("kernels", key, bytes(program.binaries[0]))
        return program

    def _compile(self, source: str, name: str, arguments: Sequence[Argument]) -> Any:
        with self._reporting(), warnings.catch_warnings():
            warnings.simplefilter("ignore", cl.CompilerWarning)
            kernel = cl.Kernel(self._program(source, name, arguments), name)
            limit = kernel.get_work_group_info(
                cl.kernel_work_group_info.WORK_GROUP_SIZE, self._device
            )
        compiled = _Kernel(kernel, 1 if self.long_runs else min(_GROUP, limit), {})
        # PoCL generates code at the first launch; an empty one keeps that out of the stage times.
        self._launch(
            compiled,
            (1, 1, 1),
            [a if isinstance(a, Buffer) else a.dtype.type(0) for a in arguments],
        )
        return compiled

    def _launch(
        self, kernel: Any, grid: tuple[int, int, int], arguments: Sequence[Argument]
    ) -> None:
        function, group, numbers = kernel
        with self._reporting():
            for index, argument in enumerate(arguments):
                if isinstance(argument, Buffer):
                    function.set_arg(index, argument.handle)
                elif numbers.get(index) != (number := int(argument)):
                    function.set_arg(index, argument.tobytes())
                    numbers[index] = number
            # Host-backed buffers must outlive the launch, even if Ctrl-C unwinds the caller.
            self._in_flight = arguments
            cl.enqueue_nd_range_kernel(
                self._queue, function, (-(-grid[0] // group) * group, *grid[1:]), (group, 1, 1)
            )
            if self.device.kind == "cpu":
                self._queue.finish()
            self._in_flight = ()


open_device = OpenCLBackend
