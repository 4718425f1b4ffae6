"""Running a job under a time and memory budget.

SAT solvers cannot all be interrupted, so the job runs in a child process that can be killed. The
pickles that cross the pipe are this process's and its child's own.
"""

import contextlib
import gc
import logging
import math
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from numbers import Real
from typing import IO, Any, TypeVar

from gridca.support.arrays import format_bytes
from gridca.support.errors import GridcaError, InputError, survived_fault
from gridca.support.processes import child

Event = TypeVar("Event")

DEFAULT_SECONDS = 60.0
_POLL_SECONDS = 0.05


class OutOfBudgetError(GridcaError):
    """A job was stopped before it reached an answer."""


class SearchFailedError(GridcaError):
    """A job ended with a fault of gridca's own."""


@dataclass(eq=False)
class Leash:
    """Lets another thread watch a job and stop it. The jobs in `resident` share one memory limit."""

    stop: threading.Event = field(default_factory=threading.Event)
    resident: dict["Leash", int] = field(default_factory=dict)
    cpu_seconds: float = 0.0


@dataclass(frozen=True)
class Budget:
    """Limits in seconds and gigabytes. Without a memory limit, a job may take 80% of what is free."""

    seconds: float | None = None
    gigabytes: float | None = None
    leash: Leash | None = None

    def __post_init__(self) -> None:
        for name, value in (("time", self.seconds), ("memory", self.gigabytes)):
            if value is not None and not (isinstance(value, Real) and value > 0):
                raise InputError(f"the {name} limit must be a positive number, not {value!r}")

    @property
    def search_seconds(self) -> float:
        """The limit for a search that might never end."""
        return self.seconds or DEFAULT_SECONDS


def _exchange(
    job: object, to_child: IO[bytes], from_child: IO[bytes], replies: queue.SimpleQueue[Any]
) -> None:
    with (
        contextlib.suppress(EOFError, OSError, ValueError, pickle.UnpicklingError),
        to_child,
        from_child,
    ):
        pickle.dump(job, to_child)
        to_child.flush()
        while True:
            replies.put(pickle.load(from_child))
    replies.put(("lost", None))


@contextlib.contextmanager
def _solver(seconds: float, memory: float) -> Iterator[subprocess.Popen[bytes]]:
    """A child that waits for its job, with a watchdog. Until it has a job, the end of its input ends it."""
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}  # idle threads only slow the start
    with child.running(child.command(__name__), stdout=subprocess.PIPE, env=environment) as process:
        command = child.command(
            "gridca.support.processes.watchdog",
            *map(str, (os.getpid(), process.pid, seconds, memory)),
        )
        with child.running(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL):
            yield process


def _measure(process_id: int, leash: Leash, memory: float) -> None:
    """Past the limit, the largest of the jobs that share it gives way."""
    import psutil

    from gridca.support.processes.watchdog import family, resident_bytes

    with contextlib.suppress(psutil.Error):
        processes = family(psutil.Process(process_id))
        leash.resident[leash] = resident_bytes(processes)
        leash.cpu_seconds = sum(sum(process.cpu_times()[:2]) for process in processes)
        if sum(sizes := leash.resident.copy().values()) > memory and leash.resident[leash] == max(
            sizes
        ):
            raise OutOfBudgetError(f"the memory limit of {format_bytes(memory)} was reached")


def supervise(
    job: Callable[..., Iterator[Event]],
    arguments: tuple[Any, ...],
    budget: Budget,
    on_event: Callable[[Event], None],
) -> None:
    """Run the generator `job(*arguments)` in a child and pass on what it yields."""
    import psutil

    leash = budget.leash or Leash()
    seconds = float(budget.seconds or math.inf)
    memory = float(
        budget.gigabytes * 1e9 if budget.gigabytes else 0.8 * psutil.virtual_memory().available
    )
    deadline, next_look = (started := time.monotonic()) + seconds, 0.0
    replies: queue.SimpleQueue[Any] = queue.SimpleQueue()
    with _solver(seconds, memory) as process, contextlib.ExitStack() as stack:
        stack.callback(leash.resident.pop, leash, 0)
        talk = ((job, arguments), process.stdin, process.stdout, replies)
        threading.Thread(target=_exchange, args=talk, daemon=True).start()
        while not leash.stop.is_set():
            with contextlib.suppress(queue.Empty):
                kind, value = replies.get(timeout=_POLL_SECONDS)
                if kind == "done":
                    return
                if kind == "error":
                    raise value
                if kind == "event":
                    on_event(value)
                elif time.monotonic() <= deadline:
                    raise GridcaError(
                        f"the solver's process ended unexpectedly, with status {process.wait()}"
                    )
            if (now := time.monotonic()) > deadline:
                raise OutOfBudgetError(f"the time limit of {seconds:g} s was reached")
            if now >= next_look:
                next_look = now + min(
                    max(_POLL_SECONDS, (now - started) / 200), 0.5
                )  # looking costs a long job time
                _measure(process.pid, leash, memory)
    raise OutOfBudgetError("its share of the time was over")


def main() -> None:
    gc.set_threshold(100_000)  # imports and clauses make many objects, and little garbage
    logging.basicConfig(format="gridca: %(message)s")
    # A pipe that ends means that the parent has.
    with (
        contextlib.suppress(EOFError, BrokenPipeError),
        os.fdopen(child.take_stdout(), "wb") as replies,
    ):

        def reply(kind: str, value: object) -> None:
            pickle.dump((kind, value), replies)
            replies.flush()

        try:
            job, arguments = pickle.load(sys.stdin.buffer)
            for event in job(*arguments):
                reply("event", event)
            reply("done", None)
        except MemoryError:
            reply("error", OutOfBudgetError("the machine ran out of memory"))
        except (GridcaError, OSError) as error:
            reply("error", error)
        except Exception as error:
            reply("error", SearchFailedError(survived_fault(error)))
