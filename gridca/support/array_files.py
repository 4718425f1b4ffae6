"""Arrays from users' files: `.npy`, `.npz` or CSV, told apart by content. Nothing is ever unpickled."""

import contextlib
import math
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from gridca.support.arrays import Array, format_bytes
from gridca.support.errors import InputError, TooLargeError
from gridca.support.files import PathLike, read_bytes, read_text
from gridca.support.grid_csv import parse_grid

MAX_CSV_BYTES = 250_000_000


def file_kind(path: PathLike) -> str:
    start = read_bytes(path, 6)
    if start == b"\x93NUMPY" or start.startswith(b"PK\x03\x04"):
        return "npz" if start.startswith(b"PK") else "npy"
    if (suffix := Path(path).suffix.lower()) in (".npy", ".npz"):
        raise InputError(f"{path} is damaged or is not a NumPy {suffix} file")
    return "csv"


@contextlib.contextmanager
def _reading(path: PathLike) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (ValueError, OSError, EOFError, zipfile.BadZipFile, zlib.error, NotImplementedError) as error:
        raise InputError(f"{path} is damaged or holds something other than plain arrays: {error}") from None


def _check_size(path: PathLike, nbytes: int) -> None:
    import psutil

    if 3 * nbytes > (free := psutil.virtual_memory().available):
        raise TooLargeError(
            f"{path} needs about {format_bytes(3 * nbytes)} of memory, but {format_bytes(free)} are free"
        )


def read_member(path: PathLike, name: str) -> Array | None:
    """One array of an `.npz` file, or None if it has none of that name."""
    with _reading(path), zipfile.ZipFile(Path(path).expanduser()) as archive:
        if f"{name}.npy" not in archive.namelist():
            return None
        with archive.open(f"{name}.npy") as member:
            old = np.lib.format.read_magic(member) == (1, 0)
            header = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
            shape, _, dtype = header(member)
            _check_size(path, math.prod(shape) * dtype.itemsize)
            member.seek(0)
            return np.lib.format.read_array(member, allow_pickle=False)


def read_array(path: PathLike, name: str, label_names: Sequence[Sequence[str]] = ((),)) -> Array:
    """The file's array; `name` picks it from an `.npz`."""
    kind = file_kind(path)
    if kind == "npz":
        if (array := read_member(path, name)) is None:
            raise InputError(f"{path} has no array called {name!r}")
        return array
    if kind == "npy":
        with _reading(path):
            mapped: Array = np.load(Path(path).expanduser(), mmap_mode="r", allow_pickle=False)
            _check_size(path, mapped.nbytes)
            return np.array(mapped)
    named = any(not label.isascii() for channel in label_names for label in channel)
    text = read_text(path, MAX_CSV_BYTES, lossy=not named)
    try:
        return parse_grid(text, label_names)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
