"""Zarr arrays on a local disk, anyone's: opening them, and reading and writing regions."""

import itertools
import math
import os
from pathlib import Path
from typing import Any

from gridca.support.allowance import MORE_EFFORT
from gridca.support.arrays import Array, format_bytes
from gridca.support.errors import FileError, TooCostlyError
from gridca.support.extras import require_extra
from gridca.support.files.array_files import MAX_HIDDEN_BYTES, check_room
from gridca.support.files.paths import PathLike, input_path
from gridca.support.files.records import blaming
from gridca.support.files.writing import write_bytes
from gridca.support.text import counted

_MAX_ABSENT_CHUNKS, _MAX_EXPANSION = 2000, 1000


def open_node(path: PathLike) -> Any:
    """An array or a group, for reading."""
    folder, zarr = input_path(path), require_extra("zarr", "cluster")
    if not any(os.path.exists(folder / name) for name in ("zarr.json", ".zarray", ".zgroup")):
        raise FileError(f"{path} is missing or is not a Zarr store: it has no zarr.json")
    with blaming(Path(path, "zarr.json") if os.path.exists(folder / "zarr.json") else path):
        return zarr.open(zarr.storage.LocalStore(folder, read_only=True), mode="r")


def open_for_writing(path: Path) -> Any:
    """Zarr encodes, and gridca's writer stores. Every chunk is stored, so one that is missing has been lost."""
    zarr = require_extra("zarr", "cluster")

    class Store(zarr.storage.LocalStore):  # type: ignore[misc, name-defined]
        async def set(self, key: str, value: Any) -> None:
            write_bytes(path / key, value.to_bytes())

    with blaming(path / "zarr.json"):
        node = zarr.open(Store(path), mode="r+")
    if isinstance(node, zarr.Group):
        return node
    # The option is given to this array alone, as `zarr.config` is shared by all threads and by the user's own code.
    return zarr.Array(
        zarr.AsyncArray(node.metadata, node.store_path, config={"write_empty_chunks": True})
    )


def _stated_length(chunk: Path) -> int | None:
    with chunk.open("rb") as file:
        header = file.read(16)
    return int.from_bytes(header[12:], "little") if len(header) == 16 else None


class StoredArray:
    """An array whose faults name its file. If it is `dense`, a missing chunk is one of them."""

    def __init__(self, path: PathLike, dense: bool = False) -> None:
        self.path, self.zarr, self.dense = path, open_node(path), dense
        with blaming(Path(path, "zarr.json")):
            self.shape: tuple[int, ...] = self.zarr.shape
            self.dtype, self._chunks = self.zarr.dtype, self.zarr.shards or self.zarr.chunks
            if min((*self.shape, *self._chunks), default=0) < 1:
                raise ValueError("it has no nodes")
            check_room(math.prod(self._chunks) * self.dtype.itemsize)
            outermost = [type(codec).__name__ for codec in self.zarr.compressors][-1:]
            self._bare_blosc = not self.zarr.shards and outermost in (["Blosc"], ["BloscCodec"])

    def check_substance(self, effort: float) -> None:
        """Refuse an array that is large only on paper. Zarr reads a chunk that is not there as a constant."""
        chunks = math.prod(
            -(-side // size) for side, size in zip(self.shape, self._chunks, strict=True)
        )
        unpacked = chunks * math.prod(self._chunks) * self.dtype.itemsize
        with blaming(self.path):
            sizes = [
                file.stat().st_size for file in input_path(self.path).rglob("*") if file.is_file()
            ]
            most_bytes, most_chunks = (
                _MAX_EXPANSION * sum(sizes),
                _MAX_ABSENT_CHUNKS + 2 * len(sizes),
            )
            if (
                unpacked > effort * max(MAX_HIDDEN_BYTES, most_bytes)
                or chunks > effort * most_chunks
            ):
                raise TooCostlyError(
                    f"{format_bytes(sum(sizes))} on disk stand for {counted(chunks, 'chunk')} of far more, which is "
                    f"past the limit; {MORE_EFFORT}"
                )

    def __getitem__(self, region: tuple[slice, ...]) -> Array:
        with blaming(self.path):
            if self.dense or self._bare_blosc:
                self._check_chunks(region)
            return self.zarr[region]

    def _check_chunks(self, region: tuple[slice, ...]) -> None:
        parts = (*region, *[slice(None)] * (len(self.shape) - len(region)))
        spans = [range(side)[part] for part, side in zip(parts, self.shape, strict=True)]
        touched = [
            [x // size for x in span]
            if span.step > size
            else range(span[0] // size, span[-1] // size + 1)
            for span, size in zip(spans, self._chunks, strict=True)
        ]
        folder = input_path(self.path)
        advice = "; repeat the command that wrote it, and it will be mended" if self.dense else ""
        for key in map(self.zarr.metadata.encode_chunk_key, itertools.product(*touched)):
            if (file := folder / key).is_file():
                # Blosc trusts the length in a chunk's header, and reads past the end of one that is cut short.
                if self._bare_blosc and _stated_length(file) != file.stat().st_size:
                    raise ValueError(f"its chunk {key} has a wrong length{advice}")
            elif self.dense:
                raise ValueError(f"its chunk {key} is missing{advice}")
