"""Reading users' files."""

import codecs
import gzip
import io
import os
import re
import zlib
from pathlib import Path

from gridca.support.arrays import format_bytes
from gridca.support.errors import FileError, TooLargeError
from gridca.support.files.paths import PathLike, input_path
from gridca.support.files.records import naming

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_GZIP = b"\x1f\x8b"
_AS_CSV = "save the sheet as CSV"
# How files that are no text begin, with what to do about each.
_BINARY_FORMATS = (
    (rb"PK\x03\x04.*(xl/|\[Content_Types\]|docProps/)", "an Excel workbook (.xlsx)", _AS_CSV),
    (rb"PK\x03\x04.*opendocument", "an OpenDocument spreadsheet (.ods)", _AS_CSV),
    (rb"\xd0\xcf\x11\xe0", "an old Excel workbook (.xls)", _AS_CSV),
    (rb"PK\x03\x04", "a ZIP archive", "unpack it"),
    (_GZIP, "compressed with gzip", "unpack it"),
    (rb"BZh[1-9]1AY&SY", "compressed with bzip2", "unpack it"),
    (rb"\xfd7zXZ", "compressed with xz", "unpack it"),
    (rb"\x28\xb5\x2f\xfd", "compressed with Zstandard", "unpack it"),
    (rb"PAR1\x15", "a Parquet file", "save the table as CSV"),
    (rb"\x80[\x02-\x05]", "a pickle, which gridca never loads", "save its content as text"),
    (rb"\x93NUMPY", "a NumPy array", "give a text file here"),
    (rb"%PDF-", "a PDF document", "give a text file here"),
    (rb"\x89PNG|II\*\x00|MM\x00\*", "a picture", "give a text file here"),
    (
        rb"\xff\xd8\xff|GIF8[79]a|RIFF....WEBP",
        "a JPEG, GIF or WebP picture",
        "for an array, give PNG or TIFF",
    ),
)


def read_bytes(path: PathLike, count: int) -> bytes:
    """Up to `count` bytes from the start of a user's file."""
    try:
        with input_path(path).open("rb") as file:
            return file.read(count)
    except OSError as error:
        raise FileError(f"cannot read {path}: {error.strerror}") from None


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) > len(data[:4096]) // 4:  # UTF-16 without a mark
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8-sig"


def name_of_file(path: PathLike) -> str:
    """Without its folder and its suffix, or both suffixes if it is gzipped."""
    file = Path(path)
    return Path(file.stem).stem if file.suffix.lower() == ".gz" else file.stem


def _unpacked(path: PathLike, data: bytes, count: int) -> bytes:
    try:
        return gzip.GzipFile(fileobj=io.BytesIO(data)).read(count)
    except (OSError, EOFError, zlib.error) as error:
        raise FileError(f"{path} is damaged: gzip cannot unpack it ({error})") from None


def _require_text(path: PathLike, data: bytes) -> None:
    for start, name, advice in _BINARY_FORMATS:
        if re.match(start, data[:2000], re.DOTALL):
            raise FileError(f"{path} is {name}, and not text; {advice}")


def read_text(path: PathLike, limit: int, *, lossy: bool = False, gzipped: bool = False) -> str:
    """Decode UTF-8, UTF-16 or UTF-32 and unify line ends. With `gzipped`, the file may be compressed.

    A legacy code page cannot be told from another, so it is refused unless the caller has no use
    for the non-ASCII characters (`lossy`).
    """
    file = input_path(path)
    size = os.path.getsize(file) if os.path.isfile(file) else 0  # a pipe has none
    data = b"" if size > limit else read_bytes(path, (size or limit) + 1)
    if gzipped and data.startswith(_GZIP) and len(data) <= limit:
        data = _unpacked(path, data, limit + 1)
    if max(size, len(data)) > limit:
        with naming(path):
            raise TooLargeError(
                f"it is larger than the limit of {format_bytes(limit)} for such a file"
            )
    _require_text(path, data)
    try:
        text = data.decode(_encoding(data), "replace" if lossy else "strict")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise FileError(
            f"{path}, line {line}: byte 0x{data[error.start]:02x} is not UTF-8 or UTF-16 text, and its "
            "encoding cannot be guessed; save the file as UTF-8"
        ) from None
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")
