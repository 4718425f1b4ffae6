"""A small process that ends a solver which has lost its parent, or whose parent is suspended past a limit.

The solver cannot do that itself, as PySAT lets no other thread run while it solves.
"""

import contextlib
import math
import time

import psutil

_POLL_SECONDS = 0.2
_GRACE_SECONDS = 1.0  # a parent that is running acts first, and says why


def family(process: psutil.Process) -> list[psutil.Process]:
    """With its descendants: in a Windows venv, python.exe is a launcher and the interpreter is its child."""
    with contextlib.suppress(psutil.Error):
        return [process, *process.children(recursive=True)]
    return [process]


def resident_bytes(processes: list[psutil.Process]) -> int:
    total = 0
    for process in processes:
        with contextlib.suppress(psutil.Error):
            total += process.memory_info().rss
    return total


def kill(processes: list[psutil.Process]) -> None:
    for process in reversed(processes):
        with contextlib.suppress(psutil.Error):
            process.kill()


def _is_alive(process: psutil.Process) -> bool:
    with contextlib.suppress(psutil.Error):
        return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
    return False


def main(parent_id: str, solver_id: str, seconds: str, memory: str) -> None:
    deadline, too_large = time.monotonic() + float(seconds), math.inf
    with contextlib.suppress(psutil.NoSuchProcess):
        watched = family(solver := psutil.Process(int(solver_id)))
        with contextlib.suppress(psutil.NoSuchProcess):
            parent = psutil.Process(int(parent_id))
            while _is_alive(parent) and any(map(_is_alive, watched)):
                if (now := time.monotonic()) > min(deadline, too_large) + _GRACE_SECONDS:
                    break
                watched = list({*watched, *family(solver)})
                too_large = (
                    min(too_large, now) if resident_bytes(watched) > float(memory) else math.inf
                )
                time.sleep(_POLL_SECONDS)
        kill([*watched, *family(solver)])
