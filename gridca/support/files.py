"""Reading users' text files and writing outputs atomically."""

import codecs
import contextlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from gridca.support.arrays import format_bytes
from gridca.support.errors import InputError, TooLargeError

PathLike = str | os.PathLike[str]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _scratch_beside(path: Path) -> Path:
    # The suffix stays, as writers choose their format by it.
    return path.with_name(f".partial-{os.urandom(6).hex()}{path.suffix}")


def check_writable(path: PathLike) -> Path:
    """Fail now, before any computing, if `path` could not be written. Creates missing folders."""
    target = Path(path).expanduser()
    try:
        if target.is_dir():
            raise InputError(f"cannot write {path}: it is a folder")
        if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
            raise InputError(f"cannot write {path}: it is read-only or not a regular file")
        if target.parent.is_file():
            raise InputError(f"cannot write {path}: {target.parent} is a file, not a folder")
        target.parent.mkdir(parents=True, exist_ok=True)
        scratch = _scratch_beside(target.resolve())
        scratch.touch(exist_ok=False)
        scratch.unlink()
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    return target


@contextlib.contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path that becomes `path` only if the block succeeds."""
    target = check_writable(path).resolve()
    scratch = _scratch_beside(target)
    try:
        yield scratch
        scratch.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


def read_bytes(path: PathLike, count: int) -> bytes:
    """Up to `count` bytes from the start of a user's file."""
    try:
        with Path(path).expanduser().open("rb") as file:
            return file.read(count)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) > len(data[:4096]) // 4:  # UTF-16 without a mark
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8-sig"


def read_text(path: PathLike, limit: int, *, lossy: bool = False) -> str:
    """Decode UTF-8, UTF-16 or UTF-32 and unify line ends.

    A legacy code page cannot be told from another, so it is refused unless the caller has no use
    for the non-ASCII characters (`lossy`).
    """
    file = Path(path).expanduser()
    if (os.path.isfile(file) and file.stat().st_size > limit) or len(data := read_bytes(path, limit + 1)) > limit:
        raise TooLargeError(f"{path} is larger than the limit of {format_bytes(limit)} for such a file")
    try:
        text = data.decode(_encoding(data), "replace" if lossy else "strict")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: byte 0x{data[error.start]:02x} is not UTF-8 or UTF-16 text, and its "
            "encoding cannot be guessed; save the file as UTF-8"
        ) from None
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep a second writer out of a folder. The lock dies with its process."""
    with check_writable(folder / ".lock").open("w") as file:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except (BlockingIOError, PermissionError):
                raise InputError(f"another gridca is writing to {folder}") from None
        yield
