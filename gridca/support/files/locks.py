"""Locks on open files. A lock ends when its file is closed or its process dies."""

import errno
import sys
from typing import IO


def try_lock(file: IO[bytes]) -> bool | None:
    """Whether the lock was free and is now held, or None on a file system that has no locks."""
    try:
        if sys.platform == "win32":
            import msvcrt

            file.seek(0)
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            # Unlike lockf, this also keeps out another thread of the same process.
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return False if error.errno in (errno.EAGAIN, errno.EACCES, errno.EDEADLK) else None
    return True


def unlock(file: IO[bytes]) -> None:
    """Closing is not enough if a forked process has the file open too."""
    if sys.platform == "win32":
        import msvcrt

        file.seek(0)
        msvcrt.locking(file.fileno(), msvcrt.LK_UNLCK, 1)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_UN)
