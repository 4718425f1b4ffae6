"""A stand-in for the part of CuPy that gridca calls, for machines without a GPU.

It compiles the CUDA text for the host and runs the threads one after another. It is stricter than CuPy:
argument types must match the kernel's signature, and launches must respect a real device's limits. Where
NVRTC is installed, every kernel is compiled for a real GPU too.
"""

import ctypes
import hashlib
import os
import re
import subprocess
import tempfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from gridca.benchmarks.portable import nvrtc

_GUARD = 64
_current = [0]
_scratch = tempfile.TemporaryDirectory()
launched = set()  # source hashes
compiled = {}  # source hash -> (kernel name, NVRTC's report or None)


class OutOfMemoryError(MemoryError):
    pass


class CompileException(Exception):
    pass


class Device:
    mem_info = (4 << 30, 8 << 30)

    def __init__(self, index):
        self.id = index

    def __enter__(self):
        _current.append(self.id)
        return self

    def __exit__(self, *_):
        _current.pop()

    def synchronize(self):
        pass


cuda = SimpleNamespace(
    Device=Device,
    memory=SimpleNamespace(OutOfMemoryError=OutOfMemoryError),
    compiler=SimpleNamespace(CompileException=CompileException),
    runtime=SimpleNamespace(
        getDeviceCount=lambda: 2,
        getDeviceProperties=lambda index: {
            "name": b"emulated GPU %d" % index,
            "totalGlobalMem": 8 << 30,
        },
    ),
)


def get_default_memory_pool():
    """Its free bytes are all in split blocks, so freeing gives none back."""
    return SimpleNamespace(free_bytes=lambda: 3 << 30, free_all_blocks=lambda: None)


class ndarray:
    def __init__(self, size, dtype):
        self.dtype, self.device = np.dtype(dtype), _current[-1]
        # Rubbish inside shows reads before writes, and around it shows writes out of bounds.
        self._block = np.full(size * self.dtype.itemsize + 2 * _GUARD, 0xA5, np.uint8)
        self._data = self._block[_GUARD:-_GUARD].view(self.dtype)

    def set(self, array):
        assert isinstance(array, np.ndarray) and (array.dtype, array.shape) == (
            self.dtype,
            self._data.shape,
        )
        self._data[:] = array

    def get(self):
        return self._data.copy()


def empty(size, dtype):
    return ndarray(size, dtype)


def zeros(size, dtype):
    array = ndarray(size, dtype)
    array._data[:] = 0
    return array


def _type_code(argument):
    if isinstance(argument, ndarray):
        assert argument.device == _current[-1], "the array is on another device"
    elif not isinstance(argument, np.generic):
        raise TypeError(
            f"a kernel argument must be a device array or a NumPy scalar, not {type(argument)}"
        )
    return (
        100 * isinstance(argument, ndarray)
        + 10 * (argument.dtype.kind == "i")
        + argument.dtype.itemsize
    )


class RawKernel:
    def __init__(self, code, name):
        assert re.fullmatch(r"\w+", name)
        self.code, self.name, self._library = code, name, None

    def compile(self):
        key = hashlib.sha256((self.name + self.code).encode()).hexdigest()
        path = os.path.join(_scratch.name, f"{key}.so")
        if key not in compiled:
            text = (
                (Path(__file__).parent / "harness.cpp")
                .read_text()
                .replace("// KERNEL SOURCE", self.code)
            )
            checks = [
                "-fsanitize=shift,signed-integer-overflow,integer-divide-by-zero",
                "-fsanitize-undefined-trap-on-error",
            ]
            command = [
                "g++",
                "-std=c++17",
                "-shared",
                "-fPIC",
                "-nostdlib",
                *checks,
                f"-DENTRY={self.name}",
            ]
            done = subprocess.run(
                [*command, "-xc++", "-", "-o", path], input=text, text=True, capture_output=True
            )
            if done.returncode:
                raise CompileException(done.stderr)
            compiled[key] = (
                self.name,
                nvrtc.compile_for_gpu(self.code, "sm_80")[1] if nvrtc.available() else None,
            )
        self._library, self._key = ctypes.CDLL(path), key

    def __call__(self, grid, block, args):
        assert all(type(side) is int and side > 0 for side in (*grid, *block)), (grid, block)
        if grid[0] >= 1 << 31 or max(grid[1:]) > 65535 or np.prod(block) > 1024 or block[2] > 64:
            raise RuntimeError(f"CUDA_ERROR_INVALID_VALUE: grid {grid}, block {block}")
        if self._library is None:
            self.compile()
        launched.add(self._key)
        codes = (ctypes.c_int * 512)()
        expected = codes[: self._library.emulated_signature(codes)]
        if (given := list(map(_type_code, args))) != expected:
            raise TypeError(f"{self.name} takes the types {expected}, but got {given}")
        held = [np.array([a._data.ctypes.data if isinstance(a, ndarray) else a]) for a in args]
        pointers = (ctypes.c_void_p * len(held))(*(value.ctypes.data for value in held))
        self._library.emulated_launch((ctypes.c_uint * 6)(*grid, *block), pointers)
        for array in (a for a in args if isinstance(a, ndarray)):
            assert (array._block[:_GUARD] == 0xA5).all() and (
                array._block[-_GUARD:] == 0xA5
            ).all(), "out of bounds"
