"""Running a search within limits on time and memory.

A *search* here is any generator function that may run for long, and an *event* is something that
it yields. SAT solvers cannot all be interrupted, so the search runs in a child process, the
*solver*, which can be killed. The parent sends it the search, and it sends back replies. All the
pickles that cross those pipes are made by these two processes.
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
from typing import IO, Any, Literal, NamedTuple, TypeVar

from gridca.support.arrays import format_bytes
from gridca.support.errors import GridcaError, InputError, describe_survived_fault
from gridca.support.processes import child

Event = TypeVar("Event")

DEFAULT_SECONDS = 60.0
_DEFAULT_SHARE_OF_FREE_MEMORY = 0.8
_POLL_SECONDS = 0.05  # bounds how late a cancellation or the deadline is noticed
_MAX_SECONDS_BETWEEN_MEASUREMENTS = 0.5  # bounds how late an excess of memory is noticed


class OutOfBudgetError(GridcaError):
    """A search was stopped before it reached an answer."""


class SearchFailedError(GridcaError):
    """A search ended with a fault of gridca's own."""


@dataclass(eq=False)
class CancelToken:
    """Lets another thread stop a search, by setting `stop`, and see what the search has used.

    `resident_bytes` has an entry for each running search. Searches whose tokens hold the same
    dictionary share one memory limit.
    """

    stop: threading.Event = field(default_factory=threading.Event)
    resident_bytes: dict["CancelToken", int] = field(default_factory=dict)
    cpu_seconds: float = 0.0


@dataclass(frozen=True)
class Budget:
    """The limits for a search. Without a limit on memory, it may take 80% of what is free."""

    seconds: float | None = None
    gigabytes: float | None = None
    cancel_token: CancelToken | None = None

    def __post_init__(self) -> None:
        for name, value in (("time", self.seconds), ("memory", self.gigabytes)):
            if value is not None and not (isinstance(value, Real) and value > 0):
                raise InputError(f"the {name} limit must be a positive number, not {value!r}")

    @property
    def search_seconds(self) -> float:
        """The time limit for a search that might never end, and so must have one."""
        return self.seconds or DEFAULT_SECONDS


class _Request(NamedTuple):
    search: Callable[..., Iterator[Any]]
    arguments: tuple[Any, ...]


class _Reply(NamedTuple):
    """A message from the solver. The parent itself adds "lost" when the pipe has ended."""

    kind: Literal["event", "done", "error", "lost"]
    value: Any = None  # the event or the exception


# In the parent.


def _memory_limit(budget: Budget) -> float:
    """The limit in bytes."""
    import psutil

    if budget.gigabytes:
        return float(budget.gigabytes * 1e9)
    return _DEFAULT_SHARE_OF_FREE_MEMORY * psutil.virtual_memory().available


@contextlib.contextmanager
def _solver(seconds: float, memory_limit: float) -> Iterator[subprocess.Popen[bytes]]:
    """Yield a solver that waits for its request, and that a watchdog holds to these limits.

    If this process dies before the watchdog has started, the solver finds its input closed, and
    ends.
    """
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}  # idle threads only slow the start
    with child.running(child.command(__name__), stdout=subprocess.PIPE, env=environment) as solver:
        arguments = map(str, (os.getpid(), solver.pid, seconds, memory_limit))
        watchdog = child.command("gridca.support.processes.watchdog", *arguments)
        with child.running(watchdog, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL):
            yield solver


def _exchange(
    request: _Request,
    to_solver: IO[bytes],
    from_solver: IO[bytes],
    replies: queue.SimpleQueue[_Reply],
) -> None:
    """Send the request, and queue the replies until the pipe ends."""
    pipe_errors = (EOFError, OSError, ValueError, pickle.UnpicklingError)
    with contextlib.suppress(*pipe_errors), to_solver, from_solver:
        pickle.dump(request, to_solver)
        to_solver.flush()
        while True:
            replies.put(pickle.load(from_solver))
    replies.put(_Reply("lost"))


def _start_exchange(
    request: _Request, solver: subprocess.Popen[bytes]
) -> queue.SimpleQueue[_Reply]:
    """A queue that gets the solver's replies. A thread fills it, as reading a pipe can block."""
    replies: queue.SimpleQueue[_Reply] = queue.SimpleQueue()
    arguments = (request, solver.stdin, solver.stdout, replies)
    threading.Thread(target=_exchange, args=arguments, daemon=True).start()
    return replies


def _next_reply(replies: queue.SimpleQueue[_Reply]) -> _Reply | None:
    """The next reply, or None if there is none after a short wait."""
    try:
        return replies.get(timeout=_POLL_SECONDS)
    except queue.Empty:
        return None


def _measure(solver_id: int, token: CancelToken, memory_limit: float) -> None:
    """Note the solver's memory and time on the token, and enforce the limit on memory."""
    import psutil

    from gridca.support.processes import watchdog

    with contextlib.suppress(psutil.Error):
        processes = watchdog.with_descendants(psutil.Process(solver_id))
        own_bytes = watchdog.resident_bytes(processes)
        token.resident_bytes[token] = own_bytes
        times = [process.cpu_times() for process in processes]
        token.cpu_seconds = sum(each.user + each.system for each in times)

        # Of the searches that share the limit, the largest gives way. Other threads change the
        # dictionary, hence the copy.
        sizes = token.resident_bytes.copy().values()
        if sum(sizes) > memory_limit and own_bytes == max(sizes):
            raise OutOfBudgetError(f"the memory limit of {format_bytes(memory_limit)} was reached")


def _seconds_to_next_measurement(seconds_so_far: float) -> float:
    """Measuring takes time from the search, so a long search is measured less often."""
    seconds = max(_POLL_SECONDS, seconds_so_far / 200)
    return min(seconds, _MAX_SECONDS_BETWEEN_MEASUREMENTS)


def supervise(
    search: Callable[..., Iterator[Event]],
    arguments: tuple[Any, ...],
    budget: Budget,
    on_event: Callable[[Event], None],
) -> None:
    """Run `search(*arguments)` in a solver, and call `on_event` with each thing that it yields.

    Raises OutOfBudgetError if the search reaches a limit or is cancelled before it ends.
    """
    token = budget.cancel_token or CancelToken()
    seconds = float(budget.seconds or math.inf)
    memory_limit = _memory_limit(budget)
    started = time.monotonic()
    deadline = started + seconds
    next_measurement = started

    with _solver(seconds, memory_limit) as solver, contextlib.ExitStack() as on_exit:
        on_exit.callback(token.resident_bytes.pop, token, 0)
        replies = _start_exchange(_Request(search, arguments), solver)
        while not token.stop.is_set():
            match _next_reply(replies):
                case _Reply("event", event):
                    on_event(event)
                case _Reply("done"):
                    return
                case _Reply("error", error):
                    raise error
                # After the deadline, it is the watchdog that has ended the solver.
                case _Reply("lost") if time.monotonic() <= deadline:
                    raise GridcaError(
                        f"the solver's process ended unexpectedly, with status {solver.wait()}"
                    )

            now = time.monotonic()
            if now > deadline:
                raise OutOfBudgetError(f"the time limit of {seconds:g} s was reached")
            if now >= next_measurement:
                next_measurement = now + _seconds_to_next_measurement(now - started)
                _measure(solver.pid, token, memory_limit)
    raise OutOfBudgetError("its share of the time was over")


# In the solver.


def _send(reply: _Reply, to_parent: IO[bytes]) -> None:
    pickle.dump(reply, to_parent)
    to_parent.flush()


def _serve(from_parent: IO[bytes], to_parent: IO[bytes]) -> None:
    """Run the one search that the parent asks for."""
    try:
        search, arguments = pickle.load(from_parent)
        for event in search(*arguments):
            _send(_Reply("event", event), to_parent)
        _send(_Reply("done"), to_parent)
    except MemoryError:
        _send(_Reply("error", OutOfBudgetError("the machine ran out of memory")), to_parent)
    except (GridcaError, OSError) as error:
        _send(_Reply("error", error), to_parent)
    except Exception as error:
        _send(_Reply("error", SearchFailedError(describe_survived_fault(error))), to_parent)


def main() -> None:
    """The solver's entry point."""
    gc.set_threshold(100_000)  # imports and clauses make many objects, and little garbage
    logging.basicConfig(format="gridca: %(message)s")
    # If a pipe has ended then so has the parent, and there is nobody left to tell.
    with (
        contextlib.suppress(EOFError, BrokenPipeError),
        os.fdopen(child.take_stdout(), "wb") as to_parent,
    ):
        _serve(sys.stdin.buffer, to_parent)
