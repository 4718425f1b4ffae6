"""NumPy arrays in host memory. Needs no driver; the engine interprets rules on it."""

import platform

import numpy as np
from numpy.typing import DTypeLike

from gridca.engine.backends.base import Backend, Buffer, Device
from gridca.support.arrays import Array


def list_devices() -> list[Device]:
    import psutil

    name = f"{platform.machine() or 'host'} CPU, NumPy {np.__version__}"
    return [Device("numpy", 0, name, "cpu", psutil.virtual_memory().total)]


class NumpyBackend(Backend):
    def empty(self, size: int, dtype: DTypeLike) -> Buffer:
        return self._buffer(np.empty(size, dtype), size, dtype)

    def zeros(self, size: int, dtype: DTypeLike) -> Buffer:
        return self._buffer(np.zeros(size, dtype), size, dtype)

    def upload(self, array: Array) -> Buffer:
        return self._buffer(array.flatten(), array.size, array.dtype)

    def download(self, buffer: Buffer) -> Array:
        return np.array(buffer.handle)


open_device = NumpyBackend
