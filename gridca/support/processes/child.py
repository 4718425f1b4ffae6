"""Child processes: starting one that sees the same packages as this process, and ending it."""

import contextlib
import os
import subprocess
import sys
from collections.abc import Iterator, Sequence
from typing import Any

_STDOUT = 1
_STDERR = 2
# From Linux's headers.
_PR_SET_PDEATHSIG = 1
_SIGKILL = 9


def command(module: str, *arguments: str, paths: Sequence[str] | None = None) -> list[str]:
    """The command line that calls `module.main(*arguments)`. `paths` replaces `sys.path`."""
    paths = [os.path.abspath(path) for path in paths or sys.path]
    code = f"import sys; sys.path[:] = {paths!a}; from {module} import main; main(*sys.argv[1:])"
    return [sys.executable, "-c", code, *arguments]


@contextlib.contextmanager
def running(words: list[str], **options: Any) -> Iterator[subprocess.Popen[bytes]]:
    """Yield a child that runs this command line, and kill it and its descendants after the body.

    The child's input is a pipe. `options` go to `subprocess.Popen`.
    """
    import psutil

    from gridca.support.processes import watchdog

    # In a group of its own, the child does not get the Ctrl-C that is meant for this process. The
    # first option does that on POSIX, and the second on Windows.
    options["start_new_session"] = True
    options["creationflags"] = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)
    process = subprocess.Popen(words, stdin=subprocess.PIPE, **options)
    try:
        yield process
    finally:
        if process.poll() is None:
            with contextlib.suppress(psutil.Error):
                watchdog.kill(watchdog.with_descendants(psutil.Process(process.pid)))
        process.kill()
        process.wait()
        # The child's output is left for whoever reads it to close.
        for pipe in (process.stdin, process.stderr):
            if pipe is not None:
                with contextlib.suppress(OSError):
                    pipe.close()


def _die_with_parent() -> None:
    """Ask the system to kill this process when its parent ends. Only Linux offers that."""
    if sys.platform == "linux":
        import ctypes

        with contextlib.suppress(OSError, AttributeError):
            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, _SIGKILL)


def take_stdout() -> int:
    """A private descriptor for a child's replies to its parent. A child calls this as it starts.

    Whatever a library prints goes to the standard error from then on, and cannot corrupt a reply.
    On Linux, the call also makes the child die with its parent.
    """
    _die_with_parent()
    replies = os.dup(_STDOUT)
    os.dup2(_STDERR, _STDOUT)
    return replies
