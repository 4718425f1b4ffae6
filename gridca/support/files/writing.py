"""The one module that opens files for writing, apart from what Zarr does within a store.

A new file is made in a hidden *staging folder* beside its place, and is moved there once it is
whole. So a reader sees the old file or the new one, and never a part. A staging folder is locked
while it is in use, which lets a later run tell that a killed process has left it behind.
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
from gridca.support.files.locks import Locking, try_lock, unlock
from gridca.support.files.paths import PathLike, local_path, output_path

_THIS_MACHINE = hashlib.sha256(os.fsencode(platform.node())).hexdigest()[:6]
_PARTIAL_PREFIX = ".partial-"
_STAGING_FOLDER = re.compile(r"\.partial-(?P<machine>[0-9a-f]{6})-[0-9a-f]{12}")
_OLD_PARTIAL_FILE = re.compile(r"\.partial-[0-9a-f]{12}(\.\w+)?")  # as earlier releases left them
_LOCK_FILE = ".lock"
_IDLE_SECONDS = 24 * 60 * 60  # after this, a staging folder is presumed to be abandoned
_KEEP_OWNER = -1  # for `os.chown`


@contextlib.contextmanager
def reporting_write_errors(path: PathLike) -> Iterator[None]:
    """Turn any OSError from the body into a FileError which says that `path` cannot be written."""
    try:
        yield
    except OSError as error:
        raise FileError(f"cannot write {path}: {error.strerror or error}") from None


# Staging folders.


def _is_idle(folder: Path) -> bool:
    last_change = max(entry.stat().st_mtime for entry in (folder, *folder.iterdir()))
    return time.time() - last_change > _IDLE_SECONDS


def _remove_if_abandoned(entry: Path) -> None:
    if _OLD_PARTIAL_FILE.fullmatch(entry.name):
        entry.unlink()
        return
    name = _STAGING_FOLDER.fullmatch(entry.name)
    if name is None or entry.is_symlink():
        return

    # A shared folder may not show another machine's locks, so there a free lock proves nothing.
    is_idle = _is_idle(entry)
    if name["machine"] != _THIS_MACHINE and not is_idle:
        return
    with (entry / _LOCK_FILE).open("ab") as lock:
        outcome = try_lock(lock)
        if outcome is Locking.BUSY or (outcome is Locking.UNSUPPORTED and not is_idle):
            return
        shutil.rmtree(entry, ignore_errors=True)
    shutil.rmtree(entry, ignore_errors=True)  # Windows removes the lock file only once it is closed


def remove_abandoned_files(folder: Path) -> None:
    """Remove from the folder the partial files of writers that have died."""
    try:
        names = os.listdir(folder)
    except OSError:
        return
    for name in names:
        if name.startswith(_PARTIAL_PREFIX):
            with contextlib.suppress(OSError):
                _remove_if_abandoned(folder / name)


def _claim(staging_folder: Path, open_files: contextlib.ExitStack) -> bool:
    """Lock a new staging folder until the stack closes, and return whether that has worked.

    Until it is locked, the folder looks abandoned, and another run may be removing it.
    """
    lock_path = staging_folder / _LOCK_FILE
    try:
        lock = open_files.enter_context(lock_path.open("ab"))
        if try_lock(lock) is Locking.BUSY:
            return False
        lock_path.stat()  # it may have been removed between the opening and the locking
    except FileNotFoundError:
        return False
    return True


@contextlib.contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """Yield a new staging folder within `folder`, and remove it after the body."""
    remove_abandoned_files(folder)
    while True:
        staging_folder = folder / f"{_PARTIAL_PREFIX}{_THIS_MACHINE}-{os.urandom(6).hex()}"
        try:
            staging_folder.mkdir()
            with contextlib.ExitStack() as open_files:
                if _claim(staging_folder, open_files):
                    yield staging_folder
                    return
        finally:
            shutil.rmtree(staging_folder, ignore_errors=True)


# Replacing whole files.


def _prepare_target(path: PathLike) -> Path:
    """The file that `path` leads to through any links, with its folder created.

    Raises FileError if something is there that may not be replaced.
    """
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
    """The local path, once a trial has shown that it can be written. Call this before computing."""
    with reporting_write_errors(path), staging(_prepare_target(path).parent):
        return local_path(path)


def _copy_access(old: Path, new: Path, extra_mode: int = 0) -> None:
    """Give the new file the old one's owner, group and mode, as far as that is possible."""
    with contextlib.suppress(OSError):  # there is no old file, or the file system has no modes
        status = old.stat()
        if hasattr(os, "chown"):
            # Only root can give a file to another user, but the group alone may still be kept.
            for owner in (status.st_uid, _KEEP_OWNER):
                with contextlib.suppress(OSError):
                    os.chown(new, owner, status.st_gid)
        new.chmod(stat.S_IMODE(status.st_mode) | extra_mode)


def _move_into_place(scratch: Path, target: Path) -> None:
    _copy_access(target, scratch)
    scratch.replace(target)


@contextlib.contextmanager
def replacing(path: PathLike, *, durable: bool = True) -> Iterator[Path]:
    """Yield a scratch file that becomes `path`, with the old file's mode, if the body succeeds.

    A `durable` file is flushed to the disk first. Some file systems report a full disk only then.
    """
    with reporting_write_errors(path):
        target = _prepare_target(path)
        with staging(target.parent) as staging_folder:
            scratch = staging_folder / "new"
            scratch.touch()
            # The new content of a private file is private from the start.
            _copy_access(target, scratch, extra_mode=stat.S_IRUSR | stat.S_IWUSR)
            yield scratch
            if durable:
                with scratch.open("r+b") as file:
                    os.fsync(file.fileno())
            _move_into_place(scratch, target)


@contextlib.contextmanager
def opened(path: PathLike, *, durable: bool = True) -> Iterator[IO[bytes]]:
    """Yield the scratch file of `replacing`, open for writing.

    An encoder in C may miss a short write. Let such an encoder write to memory, and not to this.
    """
    with replacing(path, durable=durable) as scratch, scratch.open("wb") as file:
        yield file


def write_bytes(path: PathLike, data: bytes | memoryview) -> None:
    """Create or replace a file."""
    with opened(path) as file:
        file.write(data)


def write_text(path: PathLike, text: str) -> None:
    """Create or replace a file, in UTF-8 and with the text's own line ends."""
    write_bytes(path, text.encode())


@contextlib.contextmanager
def writing_together(
    path: Path, named: Callable[[int], Path]
) -> Iterator[Callable[[int, bytes], None]]:
    """Yield a function `write(number, data)` for a series of files in the folder of `path`.

    Only after the body, when all the files are whole, is each one moved to `named(number)`.
    """
    with reporting_write_errors(path), staging(path.parent) as staging_folder:
        scratch_files: dict[int, Path] = {}

        def write(number: int, data: bytes) -> None:
            scratch = staging_folder / str(number)
            with scratch.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            scratch_files[number] = scratch

        yield write
        # Every target is checked before the first one is replaced.
        targets = {number: _prepare_target(named(number)) for number in scratch_files}
        for number, target in targets.items():
            _move_into_place(scratch_files[number], target)


# Files and folders that grow as a run goes on.


@contextlib.contextmanager
def appending(path: Path) -> Iterator[Callable[[str], None]]:
    """Yield a function that adds a line to a file at once.

    Whoever reads the file must allow for a last line that a kill has cut short.
    """
    with reporting_write_errors(path):
        file = path.open("ab", buffering=0)

    def append(line: str) -> None:
        unwritten = f"{line}\n".encode()
        with reporting_write_errors(path):
            while unwritten:  # an unbuffered file may take only a part
                count = file.write(unwritten)
                unwritten = unwritten[count:]

    with file:
        yield append


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep any second writer out of the folder during the body, if the file system has locks."""
    with reporting_write_errors(folder):
        file = check_writable(folder / _LOCK_FILE).open("ab")
    with file:
        outcome = try_lock(file)
        if outcome is Locking.BUSY:
            raise FileError(f"another gridca is writing to {folder}")
        try:
            yield
        finally:
            if outcome is Locking.ACQUIRED:
                unlock(file)
