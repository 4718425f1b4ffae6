"""Making many independent calls of a function, in this process or on a Dask cluster.

A cluster has one *scheduler*, which hands the calls to its *workers*. Dask is an optional extra, so
it is imported only when it is needed, and its objects have no types here.
"""

import contextlib
import io
import itertools
import logging
import marshal
import queue
import time
from collections.abc import Callable, Iterable, Iterator
from types import CodeType
from typing import Any, TypeVar

from gridca.running.identity import identity
from gridca.support.errors import BackendError, GridcaError, users_place
from gridca.support.extras import require_extra

T = TypeVar("T")

# The calls that are submitted and not yet done are limited, as each may carry a large array.
_PENDING_CALLS = 64
_MORE_PENDING_CALLS_PER_WORKER = 2

_CONNECTING_SECONDS = 10  # the longest wait for the scheduler to answer
_POLLING_SECONDS = 1.0  # between looks at the cluster, while no call finishes
_REMINDER_SECONDS = 60.0  # between warnings that there is no worker

_DASK_LOGGERS = ("distributed.client", "distributed.batched", "distributed.core")


def spread(
    function: Callable[..., T], calls: Iterable[tuple[Any, ...]], scheduler: str | None
) -> Iterator[T]:
    """The function's result for each tuple of arguments in `calls`, in the order of finishing.

    `scheduler` is the address of a cluster, or None for this process. Dask itself repeats a call
    whose worker has died.
    """
    if scheduler is None:
        yield from itertools.starmap(function, calls)
        return

    distributed = require_extra("distributed", "cluster")
    pickled_calls = (_pickled((function, arguments)) for arguments in calls)
    with _without_dask_logs(), _connect(distributed, scheduler) as client:
        try:
            yield from _results_from_cluster(client, pickled_calls, scheduler)
        except Exception as error:
            fault = _fault_of_cluster(error, distributed, client, scheduler)
            if fault is None:
                raise
            raise BackendError(fault) from None


def _connect(distributed: Any, scheduler: str) -> Any:
    """A Dask client of the scheduler at this address."""
    try:
        return distributed.Client(scheduler, set_as_default=False, timeout=_CONNECTING_SECONDS)
    except (OSError, ValueError) as error:
        raise BackendError(f"no Dask scheduler answers at {scheduler}: {error}") from None


def _reject_record(record: logging.LogRecord) -> bool:
    return False


@contextlib.contextmanager
def _without_dask_logs() -> Iterator[None]:
    """Silence Dask, which would log a traceback for a lost connection that gridca reports too."""
    with contextlib.ExitStack() as stack:
        for name in _DASK_LOGGERS:
            logger = logging.getLogger(name)
            logger.addFilter(_reject_record)
            stack.callback(logger.removeFilter, _reject_record)
        yield


def _fault_of_cluster(
    error: Exception, distributed: Any, client: Any, scheduler: str
) -> str | None:
    """A message for the error if the cluster caused it, or None if it should pass unchanged."""
    if isinstance(error, GridcaError) or users_place(error) is not None:
        return None
    if client.status != "running" or isinstance(error, OSError):
        return f"the connection to the Dask scheduler at {scheduler} was lost"
    if isinstance(error, distributed.KilledWorker | distributed.CancelledError):
        return f"the cluster at {scheduler} lost a task for good ({error})"
    return None


def _results_from_cluster(client: Any, calls: Iterator[bytes], scheduler: str) -> Iterator[Any]:
    """The results of these pickled calls as they come. Each that ends makes room for another."""
    task = _worker_task()
    worker_count = len(client.nthreads())
    most_pending = _PENDING_CALLS + _MORE_PENDING_CALLS_PER_WORKER * worker_count
    pending: set[Any] = set()  # Dask's futures
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    while True:
        for call in itertools.islice(calls, most_pending - len(pending)):
            future = client.submit(task, identity(), call, pure=False)
            pending.add(future)
            future.add_done_callback(finished.put)
        if not pending:
            return

        future = _next_finished(client, finished, scheduler)
        pending.remove(future)
        mismatch, result = future.result()
        future.release()
        if mismatch is not None:
            raise BackendError(
                f"{mismatch}, but this is {identity()}; install the same on every machine"
            )
        yield result


def _next_finished(client: Any, finished: queue.SimpleQueue[Any], scheduler: str) -> Any:
    """The next future that finishes. While there is no worker, the wait comes with warnings."""
    next_reminder = 0.0
    while True:
        with contextlib.suppress(queue.Empty):
            return finished.get(timeout=_POLLING_SECONDS)
        if client.status != "running":
            raise ConnectionError
        has_workers = bool(client.nthreads())
        if has_workers:
            next_reminder = 0.0  # so that it is said at once if they go
        elif time.monotonic() >= next_reminder:
            next_reminder = time.monotonic() + _REMINDER_SECONDS
            logging.getLogger("gridca").warning(
                "waiting for workers: start one with `dask worker %s`", scheduler
            )


def _worker_task() -> Callable[[str, bytes], tuple[str | None, Any]]:
    """The function with which a worker makes a pickled call, if it has the wanted gridca.

    That function returns None and the call's result, or else the words for the mismatch and None.
    It is nested and has its own imports, so that it travels as its code. Then it also runs on a
    worker with another gridca, or with none.
    """

    def run_if_same(wanted: str, call: bytes) -> tuple[str | None, Any]:
        import pickle

        import distributed

        try:
            from gridca.running.identity import identity

            found = identity()
        except ImportError:
            found = "an earlier gridca or none"
        if found != wanted:
            return f"the worker {distributed.get_worker().address} has {found}", None
        function, arguments = pickle.loads(call)
        return None, function(*arguments)

    return run_if_same


def _pickled(call: object) -> bytes:
    """The call as bytes. A function that a worker could not import travels as its code."""
    cloudpickle = require_extra("cloudpickle", "cluster")

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc, name-defined]
        def reducer_override(self, thing: object) -> Any:
            # With `marshal`, code keeps the name of its file, which error messages need.
            if isinstance(thing, CodeType):
                return marshal.loads, (marshal.dumps(thing),)
            return super().reducer_override(thing)

    stream = io.BytesIO()
    Pickler(stream).dump(call)
    return stream.getvalue()
