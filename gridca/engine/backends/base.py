"""What every backend offers."""

import time
import weakref
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from gridca.support.arrays import Array, DType, format_bytes
from gridca.support.errors import TooLargeError

_MAX_GRID_SIDE = 65535
_COUNTER_SLOTS = 64
_IN_BLOCKS = "`run --block SIDE` takes a torus in parts of that side"


@dataclass(frozen=True)
class Device:
    backend: str
    index: int
    name: str
    kind: str  # "gpu", "cpu" or "other"
    memory: int
    problem: str | None = None  # why it failed its self-test
    integrated: bool = False  # a GPU that shares the host's memory

    @property
    def id(self) -> str:
        return f"{self.backend}:{self.index}"


@dataclass(frozen=True, eq=False)
class Buffer:
    """A flat, contiguous device array."""

    handle: Any
    dtype: DType
    size: int


Argument = Buffer | np.integer[Any]


class Backend(ABC):
    libraries: tuple[str, ...] = ()

    def __init__(self, device: Device) -> None:
        self.device = device
        self.compile_seconds = 0.0
        self.peak_bytes = self._held_bytes = self._base_bytes = 0

    def reset_peak(self) -> None:
        """Measure `peak_bytes` from now on, apart from the arrays that exist already."""
        self.peak_bytes, self._base_bytes = 0, self._held_bytes

    def _account(self, nbytes: int) -> None:
        self._held_bytes += nbytes
        self.peak_bytes = max(self.peak_bytes, self._held_bytes - self._base_bytes)

    def _buffer(self, handle: Any, size: int, dtype: DTypeLike) -> Buffer:
        buffer = Buffer(handle, np.dtype(dtype), size)
        self._account(size * buffer.dtype.itemsize)
        weakref.finalize(buffer, self._account, -size * buffer.dtype.itemsize)
        return buffer

    @abstractmethod
    def empty(self, size: int, dtype: DTypeLike) -> Buffer: ...

    @abstractmethod
    def zeros(self, size: int, dtype: DTypeLike) -> Buffer: ...

    @abstractmethod
    def upload(self, array: Array) -> Buffer: ...

    @abstractmethod
    def download(self, buffer: Buffer) -> Array: ...

    def finish(self) -> None:  # noqa: B027
        """Wait for all launches."""

    def free_memory(self) -> int:
        return free_host_memory()

    def largest_buffer(self) -> int:
        return self.device.memory

    def require(self, what: str, total: float, largest: float) -> None:
        """Refuse work that needs `total` bytes, `largest` of them in one array, before it allocates."""
        if total > 2**26 and total > (free := self.free_memory()):
            raise TooLargeError(
                f"{what} needs about {format_bytes(total)} of memory, but {self.device.id} has "
                f"{format_bytes(free)} free; {_IN_BLOCKS}"
            )
        if largest > self.largest_buffer():
            raise TooLargeError(
                f"{what} needs {format_bytes(largest)} of memory in one array, but {self.device.id} allows "
                f"{format_bytes(self.largest_buffer())}; {_IN_BLOCKS}"
            )


class KernelBackend(Backend):
    """A backend that compiles the C of `kernels/`, given its own spellings of a few words."""

    def __init__(self, device: Device) -> None:
        super().__init__(device)
        # A CPU thread wants a long run of nodes to vectorise; GPU threads want adjacent addresses.
        self.long_runs = device.kind == "cpu"
        self._kernels: dict[tuple[str, str], Any] = {}

    @abstractmethod
    def _compile(self, source: str, name: str, arguments: Sequence[Argument]) -> Any: ...

    @abstractmethod
    def _launch(
        self, kernel: Any, grid: tuple[int, int, int], arguments: Sequence[Argument]
    ) -> None: ...

    def launch(
        self, source: str, name: str, items: int, rows: int, arguments: Sequence[Argument]
    ) -> None:
        """Run a kernel for at least `items` values of ITEM and `rows` values of ROW.

        Kernels check both bounds themselves, and do nothing when their scalar arguments are zero.
        """
        if (source, name) not in self._kernels:
            started = time.perf_counter()
            self._kernels[source, name] = self._compile(
                kernel_source("prelude.h") + source, name, arguments
            )
            self.compile_seconds += time.perf_counter() - started
        layers = -(-rows // _MAX_GRID_SIDE)
        if layers > _MAX_GRID_SIDE:
            raise TooLargeError(f"{rows:,} rows are more than one launch can cover")
        self._launch(self._kernels[source, name], (items, -(-rows // layers), layers), arguments)

    def counter(self) -> Buffer:
        """A zeroed 64-bit counter for `add_count` in the prelude."""
        return self.zeros(2 * _COUNTER_SLOTS, np.uint32)

    def total(self, counter: Buffer) -> int:
        return int(self.download(counter).view("<u8").sum())


def free_host_memory() -> int:
    import psutil

    free = int(psutil.virtual_memory().available)
    try:  # a container's limit is invisible to psutil
        group = Path("/sys/fs/cgroup")
        usage = dict(line.split() for line in (group / "memory.stat").read_text().splitlines())
        return min(free, int((group / "memory.max").read_text()) - int(usage["anon"]))
    except (OSError, ValueError, KeyError):
        return free


def kernel_folder() -> Path:
    package = Path(__file__).resolve().parents[2]
    # A wheel has the kernels inside the package; a checkout has them beside it.
    return package / "kernels" if (package / "kernels").is_dir() else package.parent / "kernels"


@cache
def _kernel_text(name: str) -> str:
    return (kernel_folder() / name).read_text(encoding="utf-8")


def kernel_source(name: str, defines: Mapping[str, object] | None = None) -> str:
    """A file from `kernels/`, specialised by macros."""
    return "".join(
        f"#define {key} {value}\n" for key, value in (defines or {}).items()
    ) + _kernel_text(name)


def c_type(dtype: DTypeLike) -> str:
    resolved = np.dtype(dtype)
    return f"{'i' if resolved.kind == 'i' else 'u'}{8 * resolved.itemsize}"
