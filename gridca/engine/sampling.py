"""Reading a part of a field without moving the whole of it."""

import numpy as np

from gridca.engine.backends.base import Backend, Buffer, KernelBackend, c_type, kernel_source
from gridca.support.arrays import Array


def sample(
    backend: Backend, buffer: Buffer, shape: tuple[int, ...], region: tuple[slice, ...]
) -> Array:
    if not isinstance(backend, KernelBackend):
        return np.array(buffer.handle.reshape(shape)[region])
    *outer, columns = ranges = [
        range(*part.indices(side)) for part, side in zip(region, shape, strict=True)
    ]
    counts = tuple(map(len, ranges))
    if not all(counts):
        return np.empty(counts, buffer.dtype)
    starts = np.zeros(1, np.int64)
    for indices, next_side in zip(outer, shape[1:], strict=True):
        starts = np.add.outer(starts, np.array(indices, np.int64)).ravel() * next_side
    out = backend.empty(len(starts) * len(columns), buffer.dtype)
    run = 4096 if backend.long_runs else 1
    source = kernel_source("sample.c", {"Value": c_type(buffer.dtype), "RUN": run})
    sizes = np.array([len(starts), len(columns), columns.step], np.int64)
    arguments = [buffer, backend.upload(starts + columns.start), out, *sizes]
    backend.launch(source, "sample", -(-len(columns) // run), len(starts), arguments)
    return backend.download(out).reshape(counts)
