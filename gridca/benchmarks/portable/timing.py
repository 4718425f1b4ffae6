"""Timing a workload, which is any call without arguments, and measuring the process's memory."""

import statistics
import sys
import time
from collections.abc import Callable, Sequence
from functools import partial

Workload = Callable[[], object]
# A call that measures something, and returns the seconds that it took.
Timer = Callable[[], float]


def time_once(workload: Workload) -> float:
    """The seconds for one call."""
    started = time.perf_counter()
    workload()
    return time.perf_counter() - started


def time_warm(workload: Workload, repeats: int = 5) -> float:
    """The median seconds for a call, after a first one that compiles and fills the caches."""
    workload()
    return statistics.median(time_once(workload) for _ in range(repeats))


def in_turns(timers: Sequence[Timer], turns: int) -> list[float]:
    """The median result of each timer. They take turns, so all meet the same load on the host."""
    results: list[list[float]] = [[] for _ in timers]
    for _ in range(turns):
        for timer, own_results in zip(timers, results, strict=True):
            own_results.append(timer())
    return [statistics.median(own_results) for own_results in results]


def time_in_turns(workloads: Sequence[Workload], turns: int) -> list[float]:
    """The median seconds for each workload, after a first call of each that is not timed."""
    for workload in workloads:
        workload()
    return in_turns([partial(time_once, workload) for workload in workloads], turns)


def peak_bytes() -> int:
    """The most memory that this process has held so far."""
    if sys.platform == "linux":
        # Here `ru_maxrss` would include the parent's peak. VmHWM does not, and is in kilobytes.
        with open("/proc/self/status") as status:
            line = next(line for line in status if line.startswith("VmHWM"))
        return 1024 * int(line.split()[1])
    if sys.platform == "win32":
        import psutil

        return psutil.Process().memory_info().peak_wset
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
