"""A small process that kills a solver when the solver's parent cannot.

That is the case if the parent has died, or if it is suspended while the solver passes a limit. The
solver cannot see to this itself, as PySAT lets no other thread run while it solves.
"""

import contextlib
import math
import time

import psutil

_POLL_SECONDS = 0.2
_GRACE_SECONDS = 1.0  # lets a parent that is running act first, and tell the user why


def with_descendants(process: psutil.Process) -> list[psutil.Process]:
    """The process, followed by all its descendants.

    In a virtual environment on Windows, python.exe is a launcher and the interpreter is its child.
    """
    try:
        return [process, *process.children(recursive=True)]
    except psutil.Error:
        return [process]


def resident_bytes(processes: list[psutil.Process]) -> int:
    """The memory that these processes occupy together. Any that has ended counts as nothing."""
    total = 0
    for process in processes:
        with contextlib.suppress(psutil.Error):
            total += process.memory_info().rss
    return total


def kill(processes: list[psutil.Process]) -> None:
    """Kill those of the processes that are still there, from the last to the first."""
    for process in reversed(processes):
        with contextlib.suppress(psutil.Error):
            process.kill()


def _is_alive(process: psutil.Process) -> bool:
    try:
        return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
    except psutil.Error:
        return False


def _watch(
    parent_id: int, solver: psutil.Process, deadline: float, memory_limit: float
) -> list[psutil.Process]:
    """Wait until the solver has ended or must be killed, and return every process seen of it."""
    seen = with_descendants(solver)
    try:
        parent = psutil.Process(parent_id)
    except psutil.NoSuchProcess:
        return seen

    too_large_since = math.inf
    while _is_alive(parent) and any(map(_is_alive, seen)):
        now = time.monotonic()
        if now > min(deadline, too_large_since) + _GRACE_SECONDS:
            break
        # Descendants are remembered, as they cannot be found once the process above them has ended.
        seen = list({*seen, *with_descendants(solver)})
        if resident_bytes(seen) > memory_limit:
            too_large_since = min(too_large_since, now)
        else:
            too_large_since = math.inf
        time.sleep(_POLL_SECONDS)
    return seen


def main(parent_id: str, solver_id: str, seconds: str, memory_limit: str) -> None:
    """The watchdog's entry point. The limit on memory is in bytes."""
    deadline = time.monotonic() + float(seconds)
    try:
        solver = psutil.Process(int(solver_id))
    except psutil.NoSuchProcess:
        return
    seen = _watch(int(parent_id), solver, deadline, float(memory_limit))
    kill([*seen, *with_descendants(solver)])
