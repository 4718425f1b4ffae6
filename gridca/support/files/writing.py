"""The one writer. A new file is made in a hidden folder beside its place, and moved there once it is whole.

That folder is locked while it is in use, so a later run can tell that a kill has left it behind.
"""

import contextlib
import hashlib
import os
import platform
import re
import shutil
import stat
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO

from gridca.support.errors import FileError
from gridca.support.files.locks import try_lock, unlock
from gridca.support.files.paths import PathLike, local_path, output_path

_MACHINE = hashlib.sha256(os.fsencode(platform.node())).hexdigest()[:6]
_STAGING = re.compile(r"\.partial-(?P<machine>[0-9a-f]{6})-[0-9a-f]{12}")
_BARE_SCRATCH = re.compile(r"\.partial-[0-9a-f]{12}(\.\w+)?")  # as earlier releases left them
_LOCK = ".lock"
_DAY = 86_400


@contextlib.contextmanager
def reporting(path: PathLike) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise FileError(f"cannot write {path}: {error.strerror or error}") from None


def _remove_if_abandoned(entry: Path) -> None:
    if _BARE_SCRATCH.fullmatch(entry.name):
        entry.unlink()
    if not (name := _STAGING.fullmatch(entry.name)) or entry.is_symlink():
        return
    # A shared folder may not show another machine's locks.
    idle = time.time() - max(part.stat().st_mtime for part in (entry, *entry.iterdir())) > _DAY
    if name["machine"] == _MACHINE or idle:
        with (entry / _LOCK).open("ab") as lock:
            taken = try_lock(lock)
            if not (taken or (taken is None and idle)):
                return
            shutil.rmtree(entry, ignore_errors=True)
        shutil.rmtree(entry, ignore_errors=True)  # Windows removes no open file


def sweep(folder: Path) -> None:
    """Remove the partial files of writers that have died."""
    with contextlib.suppress(OSError):
        for name in os.listdir(folder):
            if name.startswith(".partial-"):
                with contextlib.suppress(OSError):
                    _remove_if_abandoned(folder / name)


@contextlib.contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """An empty, hidden folder within `folder`, which lasts as long as the block."""
    sweep(folder)
    while True:  # another run's sweep may take it before it is locked
        place = folder / f".partial-{_MACHINE}-{os.urandom(6).hex()}"
        try:
            place.mkdir()
            with contextlib.ExitStack() as stack:
                try:
                    if try_lock(stack.enter_context((place / _LOCK).open("ab"))) is False:
                        continue
                    (place / _LOCK).stat()
                except FileNotFoundError:
                    continue
                yield place
                return
        finally:
            shutil.rmtree(place, ignore_errors=True)


def _target(path: PathLike) -> Path:
    """The file that `path` leads to, if it may be replaced. Creates missing folders."""
    target = Path(os.path.realpath(output_path(path)))
    if target.is_dir():
        raise FileError(f"cannot write {path}: it is a folder")
    if os.path.lexists(target) and not (target.is_file() and os.access(target, os.W_OK)):
        raise FileError(f"cannot write {path}: it is read-only or not a regular file")
    if target.parent.is_file():
        raise FileError(f"cannot write {path}: {target.parent} is a file, not a folder")
    target.parent.mkdir(parents=True, exist_ok=True)
    return target


def check_writable(path: PathLike) -> Path:
    """Fail now, before any computing, if `path` could not be written."""
    with reporting(path), staging(_target(path).parent):
        return local_path(path)


def _copy_access(old: Path, new: Path, more: int = 0) -> None:
    with contextlib.suppress(OSError):  # there is no old file, or the file system has no modes
        before = old.stat()
        for owner in (before.st_uid, -1) if hasattr(os, "chown") else ():
            with contextlib.suppress(OSError):  # only root can keep another user's ownership
                os.chown(new, owner, before.st_gid)
        new.chmod(stat.S_IMODE(before.st_mode) | more)


@contextlib.contextmanager
def replacing(path: PathLike, *, durable: bool = True) -> Iterator[Path]:
    """Yield a scratch file that becomes `path` only if the block succeeds. It has the old file's mode."""
    with reporting(path), staging((target := _target(path)).parent) as place:
        (scratch := place / "new").touch()
        _copy_access(target, scratch, stat.S_IRUSR | stat.S_IWUSR)
        yield scratch
        if durable:  # some file systems report a full disk only now
            with scratch.open("r+b") as file:
                os.fsync(file.fileno())
        _copy_access(target, scratch)
        scratch.replace(target)


@contextlib.contextmanager
def opened(path: PathLike, *, durable: bool = True) -> Iterator[IO[bytes]]:
    """`replacing`, as an open file. An encoder in C may miss a short write, so give it memory instead."""
    with replacing(path, durable=durable) as scratch, scratch.open("wb") as file:
        yield file


def write_bytes(path: PathLike, data: bytes | memoryview) -> None:
    with opened(path) as file:
        file.write(data)


def write_text(path: PathLike, text: str) -> None:
    write_bytes(path, text.encode())


@contextlib.contextmanager
def writing_together(
    path: Path, named: Callable[[int], Path]
) -> Iterator[Callable[[int, bytes], None]]:
    """Yield `write(number, data)` for files beside `path`. None is named, or replaced, until all are whole."""
    with reporting(path), staging(path.parent) as place:
        numbers: list[int] = []

        def write(number: int, data: bytes) -> None:
            with (place / str(number)).open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            numbers.append(number)

        yield write
        targets = {place / str(number): _target(named(number)) for number in numbers}
        for scratch, target in targets.items():
            _copy_access(target, scratch)
            scratch.replace(target)


@contextlib.contextmanager
def appending(path: Path) -> Iterator[Callable[[str], None]]:
    """Yield a function that adds a line to a journal. Whoever reads it must allow for a torn last line."""
    with reporting(path):
        file = path.open("ab", buffering=0)

    def append(line: str) -> None:
        rest = f"{line}\n".encode()
        with reporting(path):
            while rest:
                rest = rest[file.write(rest) :]

    with file:
        yield append


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep a second writer out of a folder."""
    with reporting(folder):
        file = check_writable(folder / _LOCK).open("ab")
    with file:
        if (taken := try_lock(file)) is False:
            raise FileError(f"another gridca is writing to {folder}")
        try:
            yield
        finally:
            if taken:
                unlock(file)
