"""Running independent calls here, or on a Dask cluster."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from gridca.support.errors import BackendError
from gridca.support.extras import require_extra

T = TypeVar("T")
_IN_FLIGHT = 64


def spread(function: Callable[..., T], calls: Iterable[tuple[Any, ...]], scheduler: str | None) -> Iterator[T]:
    """The results as they come. Dask itself repeats a call whose worker has died."""
    if scheduler is None:
        yield from itertools.starmap(function, calls)
        return
    distributed = require_extra("distributed", "cluster")
    try:
        client = distributed.Client(scheduler, set_as_default=False, timeout=10)
    except (OSError, ValueError) as error:
        raise BackendError(f"no Dask scheduler answers at {scheduler}: {error}") from None
    with client:
        submitted = (client.submit(function, *arguments, pure=False) for arguments in calls)
        ahead = _IN_FLIGHT + 2 * len(client.nthreads())
        pending = distributed.as_completed(itertools.islice(submitted, ahead), loop=client.loop)
        for future in pending:
            try:
                result = future.result()
            except (distributed.KilledWorker, distributed.CancelledError, ConnectionError) as error:
                raise BackendError(f"the cluster lost a task for good ({error}); finished work is kept") from None
            future.release()
            yield result
            pending.update(itertools.islice(submitted, 1))
