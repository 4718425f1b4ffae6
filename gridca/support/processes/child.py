"""Child processes: starting one that sees the same packages as this process, and ending it."""

import contextlib
import os
import subprocess
import sys
from collections.abc import Iterator, Sequence
from typing import Any


def command(module: str, *arguments: str, paths: Sequence[str] | None = None) -> list[str]:
    """The command line that calls `module.main(*arguments)`. `paths` replaces `sys.path`."""
    paths = [os.path.abspath(path) for path in paths or sys.path]
    code = f"import sys; sys.path[:] = {paths!a}; from {module} import main; main(*sys.argv[1:])"
    return [sys.executable, "-c", code, *arguments]


@contextlib.contextmanager
def running(words: list[str], **options: Any) -> Iterator[subprocess.Popen[bytes]]:
    """A child with a pipe for its input, killed when the block ends. Ctrl-C reaches only this process."""
    import psutil

    from gridca.support.processes import watchdog

    options |= {
        "start_new_session": True,
        "creationflags": getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    }
    process = subprocess.Popen(words, stdin=subprocess.PIPE, **options)
    try:
        yield process
    finally:
        if process.poll() is None:
            with contextlib.suppress(psutil.Error):
                watchdog.kill(watchdog.family(psutil.Process(process.pid)))
        process.kill()
        process.wait()
        for pipe in filter(None, (process.stdin, process.stderr)):
            with contextlib.suppress(OSError):
                pipe.close()


def take_stdout() -> int:
    """In the child: a private descriptor for replies, out of reach of what libraries print."""
    if sys.platform == "linux":
        import ctypes

        with contextlib.suppress(OSError, AttributeError):
            ctypes.CDLL(None).prctl(1, 9)  # PR_SET_PDEATHSIG, SIGKILL
    replies = os.dup(1)
    os.dup2(2, 1)
    return replies
