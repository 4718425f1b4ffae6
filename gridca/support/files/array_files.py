"""Arrays from users' files: `.npy`, `.npz`, PNG, TIFF or CSV, told apart by content. Nothing is ever unpickled."""

import contextlib
import math
import os
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO

import numpy as np
from numpy.typing import ArrayLike

from gridca.support.allowance import TRUSTED
from gridca.support.arrays import Array, format_bytes, plain_array
from gridca.support.errors import FileError, InputError, TooCostlyError, TooLargeError
from gridca.support.files.grid_csv import parse_grid
from gridca.support.files.image_files import PNG, TIFF, read_picture
from gridca.support.files.paths import PathLike, input_path
from gridca.support.files.reading import read_bytes, read_text
from gridca.support.files.records import blaming, naming

MAX_CSV_BYTES = 250_000_000
# What a file may unpack to however small it is. Past that, its size must be in proportion.
MAX_HIDDEN_BYTES = 35_000_000
_MAX_EXPANSION = 100


def file_kind(path: PathLike) -> str:
    """npy, npz, picture or csv."""
    start, suffix = read_bytes(path, 8), Path(path).suffix.lower()
    if start.startswith(b"\x93NUMPY"):
        return "npy"
    if start.startswith(b"PK\x03\x04") and suffix not in (".xlsx", ".xlsm", ".ods"):
        return "npz"
    if start.startswith((PNG, *TIFF)):
        return "picture"
    if suffix in (".npy", ".npz"):
        raise FileError(f"{path} is damaged or is not a NumPy {suffix} file")
    if suffix in (".png", ".tif", ".tiff"):
        raise FileError(f"{path} is damaged or is not a PNG or TIFF file")
    return "csv"  # and reading it as text names any other format


def check_room(nbytes: int) -> None:
    import psutil

    if 3 * nbytes > (free := psutil.virtual_memory().available):
        raise TooLargeError(
            f"it needs about {format_bytes(3 * nbytes)} of memory, but {format_bytes(free)} are free"
        )


def _header(file: IO[bytes], size: int) -> tuple[int, ...]:
    """The shape of the `.npy` data that starts here, if it is plain and fits `size` bytes with its header."""
    old = np.lib.format.read_magic(file) == (1, 0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Python's parser comments on a damaged header
        shape, _, dtype = (
            np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
        )(file)
    if dtype.hasobject or not dtype.itemsize:
        raise InputError("it holds something other than plain arrays")
    if min(shape, default=0) < 0 or math.prod(shape) * dtype.itemsize > size - file.tell():
        raise ValueError(f"its data does not match its header, which has the shape {shape}")
    return shape


def _read(file: IO[bytes], size: int) -> Array:
    _header(file, size)
    check_room(size)
    file.seek(0)
    return np.lib.format.read_array(file, allow_pickle=False)


@contextlib.contextmanager
def _members(
    path: PathLike, name: str | None, effort: float
) -> Iterator[tuple[zipfile.ZipFile, list[zipfile.ZipInfo]]]:
    """An `.npz` file with its arrays, or with the one of that name."""
    with blaming(path), zipfile.ZipFile(source := input_path(path)) as archive:
        members = [
            m
            for m in archive.infolist()
            if m.filename == f"{name or m.filename.removesuffix('.npy')}.npy"
        ]
        unpacked = sum(member.file_size for member in members)
        if unpacked > effort * max(MAX_HIDDEN_BYTES, _MAX_EXPANSION * source.stat().st_size):
            raise TooCostlyError(
                f"it unpacks to {format_bytes(unpacked)}, which is past the limit for its size; save it without "
                "compression, or for `verify` allow more, as with --effort 10"
            )
        yield archive, members


def _read_out(file: IO[bytes]) -> None:
    """A member's checksum is tested at its end."""
    while file.read(1 << 24):
        pass


def member_shapes(path: PathLike) -> dict[str, tuple[int, ...]]:
    """The shape of each array of an `.npz` file, after testing them all."""
    shapes = {}
    with _members(path, None, 1) as (archive, members):
        for member in members:
            with archive.open(member) as file:
                shapes[member.filename.removesuffix(".npy")] = _header(file, member.file_size)
                _read_out(file)
    return shapes


def read_member(path: PathLike, name: str, effort: float = 1) -> Array | None:
    """One array of an `.npz` file, or None if it has none of that name."""
    with _members(path, name, effort) as (archive, members):
        if not members:
            return None
        with archive.open(members[-1]) as file:
            array = _read(file, members[-1].file_size)
            _read_out(file)
            return array


def read_array(
    path: PathLike, name: str, label_names: Sequence[Sequence[str]] = ((),), effort: float = TRUSTED
) -> Array:
    """The file's array; `name` picks it from an `.npz`."""
    kind = file_kind(path)
    if kind == "npz":
        if (array := read_member(path, name, effort)) is None:
            raise FileError(f"{path} has no array called {name!r}")
        return array
    if kind == "picture":
        may_hold_255 = name == "ids" or max(map(len, label_names)) > 255
        return read_picture(path, len(label_names), may_hold_255, effort, check_room)
    if kind == "npy":
        with blaming(path), (source := input_path(path)).open("rb") as file:
            return _read(file, source.stat().st_size)
    named = any(not label.isascii() for channel in label_names for label in channel)
    text = read_text(path, MAX_CSV_BYTES, lossy=not named)
    with naming(path):
        return parse_grid(text, label_names)


def given_array(values: PathLike | ArrayLike, name: str, what: str) -> Array:
    """A caller's array, or the one in their file. `name` picks it from an `.npz`, and `what` is for messages."""
    return plain_array(
        read_array(values, name) if isinstance(values, str | os.PathLike) else values, what
    )
