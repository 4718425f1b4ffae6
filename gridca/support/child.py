"""Starting a Python child that sees the same packages as this process and dies with it."""

import contextlib
import os
import sys


def command(module: str, *arguments: str) -> list[str]:
    """The command line that calls `module.main(*arguments)`."""
    paths = [os.path.abspath(path) for path in sys.path]
    code = f"import sys; sys.path[:] = {paths!a}; from {module} import main; main(*sys.argv[1:])"
    return [sys.executable, "-c", code, *arguments]


def take_stdout() -> int:
    """In the child: a private descriptor for replies, out of reach of what libraries print."""
    if sys.platform == "linux":
        import ctypes

        with contextlib.suppress(OSError, AttributeError):
            ctypes.CDLL(None).prctl(1, 9)  # PR_SET_PDEATHSIG, SIGKILL
    replies = os.dup(1)
    os.dup2(2, 1)
    return replies
