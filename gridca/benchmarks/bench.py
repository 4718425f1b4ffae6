"""What the sections share: the device, figures, and timing here or in a child process."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Literal, NamedTuple

from gridca.benchmarks.portable.measurements import TOO_LARGE, Figures, seconds, whole_job
from gridca.engine.backends.base import Device
from gridca.engine.backends.selection import select
from gridca.support.errors import BackendError, TooLargeError
from gridca.support.processes import child

N = 4096
_CACHES = (
    "GRIDCA_CACHE_DIR",
    "POCL_CACHE_DIR",
    "XDG_CACHE_HOME",
    "CUPY_CACHE_DIR",
    "CUDA_CACHE_PATH",
)
Job = Callable[[], object]


class Figure(NamedTuple):
    """A `count` comes from compiled code, and is no timing. `passed`, `failed` and `skipped` have no value."""

    measure: str
    value: float | None = None
    unit: str = ""
    detail: str = ""
    kind: Literal["measured", "count", "passed", "failed", "skipped"] = "measured"


def slower(measure: str, mine: float, other: float) -> Figure:
    return Figure(measure, mine / other, "times as long", f"{mine:.3g} s against {other:.3g} s")


def faster(measure: str, mine: float, other: float) -> Figure:
    return slower(measure, mine, other)._replace(value=other / mine, unit="times faster")


def once(job: Job) -> float:
    return seconds(job, 1, warm=False)


def in_turns(timers: Sequence[Callable[[], float]], turns: int) -> list[float]:
    """The median of each. They take turns, so that all see the same load on the machine."""
    trials = [[timer() for timer in timers] for _ in range(turns)]
    return list(map(statistics.median, zip(*trials, strict=True)))


def race(jobs: Sequence[Job], turns: int) -> list[float]:
    """The median time of each, once it is warm."""
    for job in jobs:
        job()
    return in_turns([partial(once, job) for job in jobs], turns)


@dataclass(frozen=True)
class Bench:
    """`folder` holds the gridca that child processes run, if that is not this one. `earlier` has such a folder."""

    device: Device
    folder: str | None = None
    earlier: "Bench | None" = None

    @property
    def place(self) -> dict[str, Any]:
        return {"backend": self.device.backend, "device": self.device.index}

    def main_job(self, n: int = N, problem: str = "4-colouring", **options: Any) -> Job:
        return partial(whole_job, n, problem, **self.place, **options)

    def on_numpy(self) -> "Bench":
        return Bench(select("numpy").device)

    def _output(
        self, module: str, arguments: Sequence[str], cold: bool, environment: Mapping[str, str]
    ) -> Any:
        """With `cold`, every cache is empty."""
        paths = [*filter(None, [self.folder]), *sys.path, str(Path(__file__).parent)]
        with tempfile.TemporaryDirectory() as folder:
            variables = {
                **os.environ,
                **environment,
                **dict.fromkeys(_CACHES if cold else (), folder),
            }
            command = child.command(module, *arguments, paths=paths)
            done = subprocess.run(
                command, env=variables, cwd=folder, capture_output=True, stdin=subprocess.DEVNULL
            )
        if done.returncode == TOO_LARGE:
            raise TooLargeError(done.stdout.decode(errors="replace").strip())
        if done.returncode:
            last_words = done.stderr.decode(errors="replace").strip().splitlines()[-1:]
            raise BackendError(
                ": ".join([f"a child process ended with status {done.returncode}", *last_words])
            )
        return json.loads(done.stdout.splitlines()[-1])

    def in_child(
        self, job: str, cold: bool = False, environment: Mapping[str, str] = {}, **options: Any
    ) -> Figures:
        """A job of `portable/measurements.py`, in a process of its own."""
        return self._output(
            "portable.measurements", [job, json.dumps({**options, **self.place})], cold, environment
        )

    def command(self, words: str, cold: bool = False) -> Figures:
        """The JSON of a gridca command."""
        return self._output("portable.commands", [*words.split(), "--json"], cold, {})
