"""Running independent calls here, or on a Dask cluster."""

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
_IN_FLIGHT = 64
_PATIENCE_SECONDS, _REMINDER_SECONDS = 1.0, 60.0


def _task() -> Callable[[str, bytes], tuple[str | None, Any]]:
    """A nested function travels as its code, so it also runs on a worker with another gridca, or with none."""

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
    """Functions that a worker could not import travel as their code, which keeps its file name for error messages."""
    cloudpickle = require_extra("cloudpickle", "cluster")

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc, name-defined]
        def reducer_override(self, thing: object) -> Any:
            if isinstance(thing, CodeType):
                return marshal.loads, (marshal.dumps(thing),)
            return super().reducer_override(thing)

    Pickler(stream := io.BytesIO()).dump(call)
    return stream.getvalue()


def _is_no_news(record: logging.LogRecord) -> bool:
    return False


@contextlib.contextmanager
def _client(distributed: Any, scheduler: str) -> Iterator[Any]:
    """Dask would log a lost connection with a traceback, before gridca says so in a line."""
    with contextlib.ExitStack() as stack:
        for log in map(
            logging.getLogger, ("distributed.client", "distributed.batched", "distributed.core")
        ):
            log.addFilter(_is_no_news)
            stack.callback(log.removeFilter, _is_no_news)
        try:
            client = distributed.Client(scheduler, set_as_default=False, timeout=10)
        except (OSError, ValueError) as error:
            raise BackendError(f"no Dask scheduler answers at {scheduler}: {error}") from None
        yield stack.enter_context(client)


def _next_done(client: Any, done: queue.SimpleQueue[Any], scheduler: str) -> Any:
    """Wait for a call to finish, and say so for as long as there is no worker to do it."""
    reminder = 0.0
    while True:
        with contextlib.suppress(queue.Empty):
            return done.get(timeout=_PATIENCE_SECONDS)
        if client.status != "running":
            raise ConnectionError
        if client.nthreads():
            reminder = 0.0
        elif time.monotonic() >= reminder:
            reminder = time.monotonic() + _REMINDER_SECONDS
            logging.getLogger("gridca").warning(
                "waiting for workers: start one with `dask worker %s`", scheduler
            )


def _on_cluster(client: Any, calls: Iterator[bytes], scheduler: str) -> Iterator[Any]:
    task, done, pending = _task(), queue.SimpleQueue[Any](), set[Any]()
    ahead = _IN_FLIGHT + 2 * len(client.nthreads())
    while True:
        for call in itertools.islice(calls, ahead - len(pending)):
            pending.add(future := client.submit(task, identity(), call, pure=False))
            future.add_done_callback(done.put)
        if not pending:
            return
        pending.remove(future := _next_done(client, done, scheduler))
        stranger, result = future.result()
        future.release()
        if stranger is not None:
            raise BackendError(
                f"{stranger}, but this is {identity()}; install the same on every machine"
            )
        yield result


def spread(
    function: Callable[..., T], calls: Iterable[tuple[Any, ...]], scheduler: str | None
) -> Iterator[T]:
    """The results as they come. Dask itself repeats a call whose worker has died."""
    if scheduler is None:
        yield from itertools.starmap(function, calls)
        return
    distributed = require_extra("distributed", "cluster")
    with _client(distributed, scheduler) as client:
        try:
            yield from _on_cluster(
                client, (_pickled((function, call)) for call in calls), scheduler
            )
        except GridcaError:
            raise
        except Exception as error:
            if users_place(error) is not None:
                raise
            if client.status != "running" or isinstance(error, OSError):
                raise BackendError(
                    f"the connection to the Dask scheduler at {scheduler} was lost"
                ) from None
            if isinstance(error, distributed.KilledWorker | distributed.CancelledError):
                raise BackendError(
                    f"the cluster at {scheduler} lost a task for good ({error})"
                ) from None
            raise
