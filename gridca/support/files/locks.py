"""Locks on open files. A lock ends when its file is closed or its process dies."""

import enum
import errno
import sys
from typing import IO

# Systems differ in the error by which they say that somebody else holds a lock.
_BUSY_ERRORS = (errno.EAGAIN, errno.EACCES, errno.EDEADLK)


class Locking(enum.Enum):
    """The outcome of an attempt to lock a file."""

    ACQUIRED = enum.auto()
    BUSY = enum.auto()  # another process or thread holds the lock
    UNSUPPORTED = enum.auto()  # the file system has no locks


def try_lock(file: IO[bytes]) -> Locking:
    """The outcome of one attempt to lock the file, without waiting."""
    try:
        if sys.platform == "win32":
            import msvcrt

            file.seek(0)  # Windows locks a range of bytes from the present position
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            # Unlike lockf, this also keeps out another thread of the same process.
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return Locking.BUSY if error.errno in _BUSY_ERRORS else Locking.UNSUPPORTED
    return Locking.ACQUIRED


def unlock(file: IO[bytes]) -> None:
    """Release the lock. Closing the file is not enough if a forked process has it open too."""
    if sys.platform == "win32":
        import msvcrt

        file.seek(0)
        msvcrt.locking(file.fileno(), msvcrt.LK_UNLCK, 1)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_UN)
