"""Opening, reading and writing Zarr arrays on a local disk, whichever program made them.

Zarr keeps an array as *chunks*, each in a file of its own, and reads a chunk that is not there as a
constant. Its *nodes* are arrays and groups of arrays. Zarr is an optional extra, so its objects
have no types here.
"""

import itertools
import math
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from gridca.support.allowance import MORE_EFFORT_ADVICE
from gridca.support.arrays import Array, format_bytes
from gridca.support.errors import FileError, TooCostlyError
from gridca.support.extras import require_extra
from gridca.support.files.array_files import MAX_HIDDEN_BYTES, check_room
from gridca.support.files.paths import PathLike, input_path
from gridca.support.files.records import errors_as_damage
from gridca.support.files.writing import write_bytes
from gridca.support.integers import ceil_div
from gridca.support.text import counted

# A node has the first of these files in version 3 of Zarr's format, and another in version 2.
_METADATA_FILES = ("zarr.json", ".zarray", ".zgroup")

# These bound the work that a few small files can ask for, at an effort of 1.
_MAX_EXPANSION = 1000  # unpacked bytes for each byte on the disk
_MAX_CHUNKS_PER_FILE = 2
_MAX_ABSENT_CHUNKS = 2000  # in addition to those

# A chunk that Blosc has compressed starts with a header, which ends with the chunk's length.
_BLOSC_HEADER_BYTES = 16
_BLOSC_LENGTH_BYTES = 4


def open_node(path: PathLike) -> Any:
    """The array or group at this path, for reading."""
    folder = input_path(path)
    zarr = require_extra("zarr", "cluster")
    if not any(os.path.exists(folder / name) for name in _METADATA_FILES):
        raise FileError(f"{path} is missing or is not a Zarr store: it has no zarr.json")
    is_version_3 = os.path.exists(folder / "zarr.json")
    with errors_as_damage(Path(path, "zarr.json") if is_version_3 else path):
        return zarr.open(zarr.storage.LocalStore(folder, read_only=True), mode="r")


def open_for_writing(path: Path) -> Any:
    """The array or group at this path, for writing.

    Zarr encodes each file, and gridca's own writer stores it. An array stores every chunk, even a
    constant one, so a chunk that is missing later has been lost.
    """
    zarr = require_extra("zarr", "cluster")

    class Store(zarr.storage.LocalStore):  # type: ignore[misc, name-defined]
        async def set(self, key: str, value: Any) -> None:
            write_bytes(path / key, value.to_bytes())

    with errors_as_damage(path / "zarr.json"):
        node = zarr.open(Store(path), mode="r+")
    if isinstance(node, zarr.Group):
        return node
    # The option is given to this array alone, because `zarr.config` is shared by all threads and
    # by the user's own code.
    config = {"write_empty_chunks": True}
    return zarr.Array(zarr.AsyncArray(node.metadata, node.store_path, config=config))


class StoredArray:
    """A Zarr array for reading, whose faults are reported under the name of its file.

    An array is *dense* if every chunk of it was written. Then a missing chunk is a fault.
    """

    def __init__(self, path: PathLike, dense: bool = False) -> None:
        self.path = path
        self.zarr = open_node(path)
        self.dense = dense
        with errors_as_damage(Path(path, "zarr.json")):
            self.shape: tuple[int, ...] = self.zarr.shape
            self.dtype = self.zarr.dtype
            # Zarr can put several chunks into one file, a *shard*. Here a shard counts as a chunk.
            self._chunk_shape = self.zarr.shards or self.zarr.chunks
            if min((*self.shape, *self._chunk_shape), default=0) < 1:
                raise ValueError("it has no nodes")
            self._chunk_bytes = math.prod(self._chunk_shape) * self.dtype.itemsize
            check_room(self._chunk_bytes)
            self._is_bare_blosc = _is_bare_blosc(self.zarr)

    def check_substance(self, effort: float) -> None:
        """Refuse an array that claims to be far larger than its files."""
        chunk_count = math.prod(map(ceil_div, self.shape, self._chunk_shape))
        unpacked_bytes = chunk_count * self._chunk_bytes
        with errors_as_damage(self.path):
            files = [path for path in input_path(self.path).rglob("*") if path.is_file()]
            disk_bytes = sum(file.stat().st_size for file in files)
            most_bytes = max(MAX_HIDDEN_BYTES, _MAX_EXPANSION * disk_bytes)
            most_chunks = _MAX_CHUNKS_PER_FILE * len(files) + _MAX_ABSENT_CHUNKS
            if unpacked_bytes > effort * most_bytes or chunk_count > effort * most_chunks:
                raise TooCostlyError(
                    f"{format_bytes(disk_bytes)} on disk stand for {counted(chunk_count, 'chunk')} "
                    f"of far more, which is past the limit; {MORE_EFFORT_ADVICE}"
                )

    def __getitem__(self, region: tuple[slice, ...]) -> Array:
        with errors_as_damage(self.path):
            if self.dense or self._is_bare_blosc:
                self._check_chunks(region)
            return self.zarr[region]

    def _check_chunks(self, region: tuple[slice, ...]) -> None:
        """Raise an error for damage in the region's chunks that Zarr would not notice."""
        folder = input_path(self.path)
        advice = ""
        if self.dense:  # then it is in one of gridca's stores
            advice = "; repeat the command that wrote it, and it will be mended"
        for key in self._chunk_keys(region):
            file = folder / key
            if not file.is_file():
                if self.dense:
                    raise ValueError(f"its chunk {key} is missing{advice}")
            # Blosc trusts the length in the header, and would read past the end of a short file.
            elif self._is_bare_blosc and _length_in_header(file) != file.stat().st_size:
                raise ValueError(f"its chunk {key} has a wrong length{advice}")

    def _chunk_keys(self, region: tuple[slice, ...]) -> Iterator[str]:
        """The relative path of each chunk that the region touches."""
        whole_axes = [slice(None)] * (len(self.shape) - len(region))  # such as the channels' axis
        axes = zip((*region, *whole_axes), self.shape, self._chunk_shape, strict=True)
        touched = [_touched_chunks(range(side)[span], size) for span, side, size in axes]
        for chunk in itertools.product(*touched):
            yield self.zarr.metadata.encode_chunk_key(chunk)


def _touched_chunks(coordinates: range, chunk_side: int) -> Sequence[int]:
    """The numbers of the chunks in which these coordinates lie, along one axis."""
    skips_chunks = coordinates.step > chunk_side
    if skips_chunks:
        return [x // chunk_side for x in coordinates]
    return range(coordinates[0] // chunk_side, coordinates[-1] // chunk_side + 1)


def _is_bare_blosc(array: Any) -> bool:
    """Whether each file of the array is just what Blosc wrote, with no checksum around it."""
    codecs = [type(codec).__name__ for codec in array.compressors]
    if array.shards or not codecs:
        return False
    return codecs[-1] in ("Blosc", "BloscCodec")


def _length_in_header(chunk: Path) -> int | None:
    """The length that a file of Blosc's claims to have, or None if it has no whole header."""
    with chunk.open("rb") as file:
        header = file.read(_BLOSC_HEADER_BYTES)
    if len(header) < _BLOSC_HEADER_BYTES:
        return None
    return int.from_bytes(header[-_BLOSC_LENGTH_BYTES:], "little")
