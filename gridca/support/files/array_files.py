"""Arrays from users' files: `.npy`, `.npz`, PNG, TIFF or CSV.

The kinds are told apart by their content. Nothing is ever unpickled, and an array's size is checked
before memory is taken for it. A *member* is one of the `.npy` files within an `.npz` archive.
"""

import contextlib
import math
import os
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO, Literal

import numpy as np
from numpy.typing import ArrayLike

from gridca.support.allowance import TRUSTED_EFFORT
from gridca.support.arrays import Array, format_bytes, plain_array
from gridca.support.errors import FileError, InputError, TooCostlyError, TooLargeError
from gridca.support.files.grid_csv import LabelNames, parse_grid
from gridca.support.files.image_files import PNG_SIGNATURE, TIFF_SIGNATURES, WHITE, read_picture
from gridca.support.files.paths import PathLike, input_path
from gridca.support.files.reading import read_bytes, read_text
from gridca.support.files.records import errors_as_damage, errors_naming_file

FileKind = Literal["npy", "npz", "picture", "csv"]

MAX_CSV_BYTES = 250_000_000
# An archive may unpack to this much however small it is, or to a multiple of its own size.
MAX_HIDDEN_BYTES = 35_000_000
_MAX_EXPANSION = 100
_ROOM_FACTOR = 3  # an array is read only if this many times its size is free
_CHUNK_BYTES = 1 << 24

_NPY_SIGNATURE = b"\x93NUMPY"
_ZIP_SIGNATURE = b"PK\x03\x04"
_SPREADSHEET_SUFFIXES = (".xlsx", ".xlsm", ".ods")  # these are ZIP archives too


def file_kind(path: PathLike) -> FileKind:
    """The kind of an array's file. Anything unknown is "csv", whose reader says what it is."""
    start = read_bytes(path, len(PNG_SIGNATURE))  # the longest signature
    suffix = Path(path).suffix.lower()
    if start.startswith(_NPY_SIGNATURE):
        return "npy"
    if start.startswith(_ZIP_SIGNATURE) and suffix not in _SPREADSHEET_SUFFIXES:
        return "npz"
    if start.startswith((PNG_SIGNATURE, *TIFF_SIGNATURES)):
        return "picture"
    if suffix in (".npy", ".npz"):
        raise FileError(f"{path} is damaged or is not a NumPy {suffix} file")
    if suffix in (".png", ".tif", ".tiff"):
        raise FileError(f"{path} is damaged or is not a PNG or TIFF file")
    return "csv"


def check_room(nbytes: int) -> None:
    """Raise TooLargeError unless there is memory to work with an array of this size."""
    import psutil

    needed = _ROOM_FACTOR * nbytes
    free = psutil.virtual_memory().available
    if needed > free:
        raise TooLargeError(
            f"it needs about {format_bytes(needed)} of memory, but {format_bytes(free)} are free"
        )


def _read_npy_header(file: IO[bytes], file_size: int) -> tuple[int, ...]:
    """The shape of the array in an `.npy` file, checked against the file's size."""
    version = np.lib.format.read_magic(file)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Python's parser comments on a damaged header
        if version == (1, 0):
            shape, _, dtype = np.lib.format.read_array_header_1_0(file)
        else:
            shape, _, dtype = np.lib.format.read_array_header_2_0(file)

    if dtype.hasobject or dtype.itemsize == 0:
        raise InputError("it holds something other than plain arrays")
    promised_bytes = math.prod(shape) * dtype.itemsize
    remaining_bytes = file_size - file.tell()
    if any(side < 0 for side in shape) or promised_bytes > remaining_bytes:
        raise ValueError(f"its data does not match its header, which has the shape {shape}")
    return shape


def _read_npy(file: IO[bytes], file_size: int) -> Array:
    _read_npy_header(file, file_size)
    check_room(file_size)
    file.seek(0)
    return np.lib.format.read_array(file, allow_pickle=False)


def _array_name(member: zipfile.ZipInfo) -> str:
    return member.filename.removesuffix(".npy")


@contextlib.contextmanager
def _open_npz(
    path: PathLike, name: str | None, effort: float
) -> Iterator[tuple[zipfile.ZipFile, list[zipfile.ZipInfo]]]:
    """Yield the open archive and its members: all of them, or just those with this name."""
    with errors_as_damage(path):
        source = input_path(path)
        with zipfile.ZipFile(source) as archive:
            members = [each for each in archive.infolist() if each.filename.endswith(".npy")]
            if name:
                members = [each for each in members if _array_name(each) == name]

            unpacked_bytes = sum(member.file_size for member in members)
            allowed_bytes = effort * max(MAX_HIDDEN_BYTES, _MAX_EXPANSION * source.stat().st_size)
            if unpacked_bytes > allowed_bytes:
                raise TooCostlyError(
                    f"it unpacks to {format_bytes(unpacked_bytes)}, which is past the limit for "
                    "its size; save it without compression, or for `verify` allow more, as with "
                    "--effort 10"
                )
            yield archive, members


def _test_checksum(member_file: IO[bytes]) -> None:
    """Read a member to its end, which is where `zipfile` tests its checksum."""
    while member_file.read(_CHUNK_BYTES):
        pass


def member_shapes(path: PathLike) -> dict[str, tuple[int, ...]]:
    """The shape of each array of an `.npz` file, by name, after testing them all for damage."""
    shapes = {}
    with _open_npz(path, name=None, effort=1) as (archive, members):
        for member in members:
            with archive.open(member) as file:
                shapes[_array_name(member)] = _read_npy_header(file, member.file_size)
                _test_checksum(file)
    return shapes


def read_member(path: PathLike, name: str, effort: float = 1) -> Array | None:
    """One array of an `.npz` file, or None if it has none of that name."""
    with _open_npz(path, name, effort) as (archive, members):
        if not members:
            return None
        member = members[-1]  # of several with one name, NumPy too reads the last
        with archive.open(member) as file:
            array = _read_npy(file, member.file_size)
            _test_checksum(file)
        return array


def _read_csv(path: PathLike, label_names: LabelNames) -> Array:
    # If all names are ASCII, other characters can stand only in titles, and may be misread.
    are_names_ascii = all("".join(names).isascii() for names in label_names)
    text = read_text(path, MAX_CSV_BYTES, lossy=are_names_ascii)
    with errors_naming_file(path):
        return parse_grid(text, label_names)


def read_array(
    path: PathLike,
    name: str,
    label_names: Sequence[Sequence[str]] = ((),),
    effort: float = TRUSTED_EFFORT,
) -> Array:
    """The array in a file of any kind.

    `name` picks the array from an `.npz` file. `label_names` has the names of each channel's
    labels, which a CSV file may use in place of numbers.
    """
    kind = file_kind(path)
    if kind == "npz":
        array = read_member(path, name, effort)
        if array is None:
            raise FileError(f"{path} has no array called {name!r}")
        return array
    if kind == "npy":
        with errors_as_damage(path):
            source = input_path(path)
            with source.open("rb") as file:
                return _read_npy(file, source.stat().st_size)
    if kind == "picture":
        # White is read as 1, unless 255 could be an ID or a label.
        may_hold_255 = name == "ids" or max(map(len, label_names)) > WHITE
        return read_picture(path, len(label_names), may_hold_255, effort, check_room)
    return _read_csv(path, label_names)


def given_array(values: PathLike | ArrayLike, name: str, what: str) -> Array:
    """The array that a caller has given, either directly or as the path of a file.

    `name` picks it from an `.npz` file, and `what` names it in messages.
    """
    if isinstance(values, str | os.PathLike):
        return plain_array(read_array(values, name), what)
    return plain_array(values, what)
