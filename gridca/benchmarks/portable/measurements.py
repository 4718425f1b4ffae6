"""Jobs for a child process, whose folder is a temporary one. Each returns its figures as a dict."""

import contextlib
import importlib
import json
import statistics
import sys
import time
import zlib
from collections.abc import Callable
from typing import Any

import numpy as np

import gridca
from gridca.support.errors import TooLargeError

Figures = dict[str, Any]
TOO_LARGE = 75  # the exit status of a job that does not fit


def seconds(job: Callable[[], object], repeats: int = 5, warm: bool = True) -> float:
    """The median time."""
    if warm:
        job()
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        job()
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def _peak_bytes() -> int:
    if sys.platform == "linux":  # ru_maxrss would include the parent's peak
        with open("/proc/self/status") as status:
            return next(1024 * int(line.split()[1]) for line in status if line.startswith("VmHWM"))
    if sys.platform == "win32":
        import psutil

        return psutil.Process().memory_info().peak_wset
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def whole_job(n: Any, problem: str = "4-colouring", **options: Any) -> gridca.Result:
    """IDs, anchors, lookup, verifier, and the labels on the host."""
    result = gridca.run(problem, n, **options)
    if not isinstance(result, gridca.Result) or not result.valid or not result.labels.size:
        raise gridca.GridcaError(f"the run of {problem} at n = {n} is invalid")
    return result


def life(node: "gridca.Node") -> dict[str, Any]:
    around = sum(node.state[dy, dx] for dy in (-1, 0, 1) for dx in (-1, 0, 1) if dy or dx)
    return {"state": (around == 3) | (node.state == 1) & (around == 2)}


def _in_space(node: "gridca.Node") -> dict[str, Any]:
    offsets = [(step, 0, 0)[axis:] + (step, 0, 0)[:axis] for axis in range(3) for step in (-1, 1)]
    return {"state": sum(node.state[offset] for offset in offsets) & 1}


def _coins(shape: tuple[int, ...], **place: Any) -> gridca.Torus:
    torus = gridca.Torus(shape, **place)
    torus["state"] = np.random.default_rng(0).integers(2, size=shape, dtype=np.uint8)
    return torus


def main_job(n: int, repeats: int, **place: Any) -> Figures:
    whole_job(512, **place)
    return {"seconds": seconds(lambda: whole_job(n, **place), repeats), "bytes": _peak_bytes()}


def in_blocks(n: int, block: int, **place: Any) -> Figures:
    gridca.run("4-colouring", 1024, block=512, id_bits=64, **place)  # which compiles
    started = time.perf_counter()
    result = gridca.run("4-colouring", n, block=block, **place)
    if not result.valid:
        raise gridca.GridcaError("the run in blocks is invalid")
    taken = time.perf_counter() - started
    return {
        "seconds": taken,
        "bytes": _peak_bytes(),
        "outcome": [result.rounds, result.anchor_count],
    }


def small_step(**place: Any) -> Figures:
    torus, calls = _coins((64, 64), **place), 300

    def steps() -> None:
        for _ in range(calls):
            torus.step(life)
        torus["state"]

    return {"seconds": seconds(steps) / calls}


def wide_sum(shape: str, n: int, **place: Any) -> Figures:
    reach = range(-50, 51)
    offsets = [
        (dy, dx)
        for dy in reach
        for dx in reach
        if shape == "square" or dy * dy + dx * dx <= 50 * 50
    ]
    torus = _coins((n, n), **place)
    torus.add("total", np.uint32)
    started = time.perf_counter()
    torus.step(lambda node: {"total": sum(node.state[offset] for offset in offsets)})
    total = torus["total"]
    return {"seconds": time.perf_counter() - started, "digest": zlib.crc32(total.data)}


def animated(n: int, **place: Any) -> Figures:
    """For `frames`, every frame is made and then dropped."""
    from unittest import mock

    def film() -> None:
        whole_job(n, animate="a.gif", view=gridca.View(region="64x64"), **place)

    figures = {"gif": seconds(film, 1)}
    with mock.patch(
        "gridca.pictures.films.animation.open_writer",
        lambda *_: contextlib.nullcontext(lambda *_: None),
    ):
        trials = [
            (seconds(film, 1, False), seconds(lambda: whole_job(n, **place), 1)) for _ in range(7)
        ]
    return figures | dict(
        zip(("frames", "plain"), map(statistics.median, zip(*trials, strict=True)), strict=True)
    )


def long_animation(n: int, rounds: int, **place: Any) -> Figures:
    torus = _coins((n, n), **place)
    with gridca.animate(torus, "a.png"):
        torus.step(lambda node: {"state": node.state[0, 1]}, rounds)
    return {"bytes": _peak_bytes()}


def gpu_counts(rows: int, columns: int, **_: Any) -> Figures:
    """For each job and kernel, the instructions and bytes a node. The results must be NumPy's."""
    from . import counting_cupy

    sys.modules["cupy"] = counting_cupy
    cuda = importlib.import_module("gridca.engine.backends.cuda")
    counter = cuda.open_device(cuda.list_devices()[0])

    def stepped(rule: Any, shape: tuple[int, ...], backend: Any) -> Any:
        (torus := _coins(shape, backend=backend)).step(rule)
        return torus["state"]

    jobs: dict[str, Callable[[Any], Any]] = {
        "the main job": lambda backend: whole_job((rows, columns), backend=backend).labels,
        "a step of Life": lambda backend: stepped(life, (rows, columns), backend),
        "a step of a 3-D rule": lambda backend: stepped(
            _in_space, (rows, columns // 256, 256), backend
        ),
    }
    figures = {}
    for name, job in jobs.items():
        counting_cupy.counts.clear()
        if not np.array_equal(job(counter), job("numpy")):
            raise gridca.GridcaError(f"the PTX of {name} gives another result than NumPy")
        nodes, counts = rows * columns, counting_cupy.counts.items()
        figures[name] = {
            kernel: [count.instructions / nodes, count.bytes / nodes] for kernel, count in counts
        }
    return figures


def main(job: str, options: str) -> None:
    try:
        print(json.dumps(globals()[job](**json.loads(options))))
    except TooLargeError as error:
        print(error)
        sys.exit(TOO_LARGE)
