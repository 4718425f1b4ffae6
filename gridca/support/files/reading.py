"""Reading users' files as bytes or as text, with a limit on their size.

A file that is not text is recognised by how it begins, so that the message can say what it is.
"""

import codecs
import gzip
import io
import os
import re
import zlib
from pathlib import Path
from typing import NamedTuple

from gridca.support.arrays import format_bytes
from gridca.support.errors import FileError, TooLargeError
from gridca.support.files.paths import PathLike, input_path
from gridca.support.files.records import errors_naming_file

# UTF-32 comes first, as its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECODED_BYTE_ORDER_MARK = "\ufeff"
_DOS_END_OF_FILE = "\x1a"
_GZIP_SIGNATURE = b"\x1f\x8b"
# So many bytes at the start of a file are searched for signs of its encoding, and of its format.
_ENCODING_SAMPLE_BYTES = 4096
_FORMAT_SAMPLE_BYTES = 2000


class _BinaryFormat(NamedTuple):
    start: bytes  # a regular expression
    description: str
    advice: str


_AS_CSV = "save the sheet as CSV"
_UNPACK = "unpack it"
_GIVE_TEXT = "give a text file here"
# The first match counts, so the spreadsheets come before other ZIP archives.
_BINARY_FORMATS = (
    _BinaryFormat(
        rb"PK\x03\x04.*(xl/|\[Content_Types\]|docProps/)", "an Excel workbook (.xlsx)", _AS_CSV
    ),
    _BinaryFormat(rb"PK\x03\x04.*opendocument", "an OpenDocument spreadsheet (.ods)", _AS_CSV),
    _BinaryFormat(rb"\xd0\xcf\x11\xe0", "an old Excel workbook (.xls)", _AS_CSV),
    _BinaryFormat(rb"PK\x03\x04", "a ZIP archive", _UNPACK),
    _BinaryFormat(_GZIP_SIGNATURE, "compressed with gzip", _UNPACK),
    _BinaryFormat(rb"BZh[1-9]1AY&SY", "compressed with bzip2", _UNPACK),
    _BinaryFormat(rb"\xfd7zXZ", "compressed with xz", _UNPACK),
    _BinaryFormat(rb"\x28\xb5\x2f\xfd", "compressed with Zstandard", _UNPACK),
    _BinaryFormat(rb"PAR1\x15", "a Parquet file", "save the table as CSV"),
    _BinaryFormat(
        rb"\x80[\x02-\x05]", "a pickle, which gridca never loads", "save its content as text"
    ),
    _BinaryFormat(rb"\x93NUMPY", "a NumPy array", _GIVE_TEXT),
    _BinaryFormat(rb"%PDF-", "a PDF document", _GIVE_TEXT),
    _BinaryFormat(rb"\x89PNG|II\*\x00|MM\x00\*", "a picture", _GIVE_TEXT),
    _BinaryFormat(
        rb"\xff\xd8\xff|GIF8[79]a|RIFF....WEBP",
        "a JPEG, GIF or WebP picture",
        "for an array, give PNG or TIFF",
    ),
)


def name_of_file(path: PathLike) -> str:
    """The file's name without its folder and its suffix. `a.json.gz` loses both suffixes."""
    file = Path(path)
    if file.suffix.lower() == ".gz":
        return Path(file.stem).stem
    return file.stem


def read_bytes(path: PathLike, count: int) -> bytes:
    """Up to `count` bytes from the start of a user's file."""
    try:
        with input_path(path).open("rb") as file:
            return file.read(count)
    except OSError as error:
        raise FileError(f"cannot read {path}: {error.strerror}") from None


def _require_within_limit(path: PathLike, size: int, limit: int) -> None:
    if size > limit:
        with errors_naming_file(path):
            raise TooLargeError(
                f"it is larger than the limit of {format_bytes(limit)} for such a file"
            )


def _gunzip(path: PathLike, data: bytes, count: int) -> bytes:
    """Up to `count` bytes of what the data unpacks to."""
    try:
        return gzip.GzipFile(fileobj=io.BytesIO(data)).read(count)
    except (OSError, EOFError, zlib.error) as error:
        raise FileError(f"{path} is damaged: gzip cannot unpack it ({error})") from None


def _read_whole(path: PathLike, limit: int, may_be_gzipped: bool) -> bytes:
    """The file's content, unless that is more than `limit` bytes."""
    file = input_path(path)
    size = os.path.getsize(file) if os.path.isfile(file) else 0
    _require_within_limit(path, size, limit)

    # A pipe has no size, so one byte more is asked for, to see whether it goes past the limit.
    data = read_bytes(path, (size or limit) + 1)
    _require_within_limit(path, len(data), limit)

    if may_be_gzipped and data.startswith(_GZIP_SIGNATURE):
        data = _gunzip(path, data, limit + 1)
        _require_within_limit(path, len(data), limit)
    return data


def _require_text(path: PathLike, data: bytes) -> None:
    sample = data[:_FORMAT_SAMPLE_BYTES]
    for start, description, advice in _BINARY_FORMATS:
        if re.match(start, sample, re.DOTALL):
            raise FileError(f"{path} is {description}, and not text; {advice}")


def _encoding_of(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark shows by its ASCII characters, in each of which one byte is zero.
    sample = data[:_ENCODING_SAMPLE_BYTES]
    even_zeros = sample[0::2].count(0)
    odd_zeros = sample[1::2].count(0)
    if max(even_zeros, odd_zeros) > len(sample) // 4:
        return "utf-16-le" if odd_zeros > even_zeros else "utf-16-be"
    return "utf-8-sig"


def read_text(path: PathLike, limit: int, *, lossy: bool = False, gzipped: bool = False) -> str:
    """The text of a file in UTF-8, UTF-16 or UTF-32, with \\n for every kind of line end.

    The file may have at most `limit` bytes. With `gzipped`, it may be compressed. One legacy code
    page cannot be told from another, so such a file is refused, unless the caller has no use for
    its non-ASCII characters and allows a `lossy` reading.
    """
    data = _read_whole(path, limit, gzipped)
    _require_text(path, data)
    try:
        text = data.decode(_encoding_of(data), "replace" if lossy else "strict")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise FileError(
            f"{path}, line {line}: byte 0x{data[error.start]:02x} is not UTF-8 or UTF-16 text, and "
            "its encoding cannot be guessed; save the file as UTF-8"
        ) from None
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip(_DECODED_BYTE_ORDER_MARK).rstrip(_DOS_END_OF_FILE)
