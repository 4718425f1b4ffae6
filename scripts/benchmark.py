"""Speed and memory, as ratios between measurements of one run. docs/performance.md explains each."""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

import gridca

N = 4096
SECTIONS: dict[str, Callable[[str], None]] = {}


def section(function: Callable[[str], None]) -> Callable[[str], None]:
    SECTIONS[function.__name__] = function
    return function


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


def show(measure: str, figure: str, detail: str = "") -> None:
    print(f"{measure:<62} {figure:<22} {detail}", flush=True)


def versus(a: float, b: float) -> str:
    return f"{a:.3g} s / {b:.3g} s"


def whole_job(backend: str, n: int = N, problem: str = "4-colouring", **options: Any) -> gridca.Result:
    """IDs, anchors, lookup, verifier, and the labels on the host."""
    result = gridca.run(problem, n, backend=backend, **options)
    if not result.valid or result.labels.shape[0] != n:
        raise SystemExit(f"the run of {problem} at n = {n} is invalid")
    return result


def random_ids() -> Any:
    return np.random.default_rng(0).permutation(N * N).astype(np.uint32).reshape(N, N)


@cache
def scipy_seconds() -> float:
    from scipy import ndimage

    ids, (dy, dx) = random_ids(), np.ogrid[-3:4, -3:4]
    options = {"footprint": abs(dy) + abs(dx) <= 3, "mode": "wrap"}

    def anchors_only() -> None:
        undecided = np.ones(ids.shape, bool)
        while undecided.any():
            keys = np.where(undecided, ids, np.iinfo(np.uint32).max)
            joined = undecided & (ndimage.minimum_filter(keys, **options) == keys)
            undecided &= ~ndimage.maximum_filter(joined, **options)

    return seconds(anchors_only, 1, warm=False)


def in_child(backend: str, n: int, **environment: str) -> dict[str, float]:
    """The whole job in a process of its own, for its peak memory."""
    command = [sys.executable, __file__, "--backend", backend, "--child", str(n)]
    done = subprocess.run(command, env=os.environ | environment, stdout=subprocess.PIPE, check=True)
    return dict(json.loads(done.stdout))


def child(backend: str, n: int) -> None:
    whole_job(backend, 512)
    median = seconds(partial(whole_job, backend, n), 5 if n <= N else 3)
    print(json.dumps({"seconds": median, "bytes": peak_bytes()}))


def peak_bytes() -> int:
    if sys.platform == "linux":  # ru_maxrss would include the parent's peak
        with open("/proc/self/status") as status:
            return next(1024 * int(line.split()[1]) for line in status if line.startswith("VmHWM"))
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def process_seconds(arguments: list[str], repeats: int = 5, cold: bool = False) -> float:
    def job() -> None:
        with tempfile.TemporaryDirectory() as empty:
            environment = os.environ | ({"GRIDCA_CACHE_DIR": empty} if cold else {})
            subprocess.run([sys.executable, *arguments], env=environment, check=True, capture_output=True)

    return seconds(job, repeats)


@section
def main_job(backend: str) -> None:
    for name in dict.fromkeys([backend, "numpy"]):
        mine = seconds(partial(whole_job, name), 3 if name == "numpy" else 9)
        ratio = f"{scipy_seconds() / mine:.1f} times faster"
        show(f"whole job on {name} against the SciPy anchors", ratio, versus(scipy_seconds(), mine))


@section
def large(backend: str) -> None:
    small = in_child(backend, N)["seconds"]
    for n in (16384, 32768):
        try:
            figures = in_child(backend, n)
        except subprocess.CalledProcessError:
            show(f"n = {n}", "failed or does not fit")
            continue
        ratio = figures["seconds"] / n**2 / (small / N**2)
        show(f"time per node at n = {n} against n = {N}", f"{ratio:.2f} times", versus(figures["seconds"], small))
        show(f"peak host memory of the process at n = {n}", f"{figures['bytes'] / n**2:.2f} bytes a node")


@section
def synthesis(backend: str) -> None:
    cold = process_seconds(["-m", "gridca", "synth", "4-colouring", "-k", "3", "--window", "7x5"], cold=True)
    start = process_seconds(["-c", "import numpy"])
    show(
        "synth -k 3 --window 7x5, empty cache, against importing NumPy",
        f"{cold / start:.1f} times",
        versus(cold, start),
    )
    counting = process_seconds(["-m", "gridca", "tiles", "-k", "3", "--window", "9x7"], 3, cold=True)
    count = gridca.tiles(3, "9x7").count
    show("tiles -k 3 --window 9x7, empty cache, whole process", f"{count / counting:,.0f} tiles/s", f"{count:,} tiles")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--backend", default="auto")
    parser.add_argument("--only", default=",".join(SECTIONS), help="sections to run, of %(default)s")
    parser.add_argument("--child", type=int, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.child:
        return child(options.backend, options.child)
    if unknown := set(options.only.split(",")) - set(SECTIONS):
        parser.error(f"unknown section {min(unknown)}; choose from {', '.join(SECTIONS)}")
    first = whole_job(options.backend, 64)
    print(f"{first.backend} on {first.device}; {os.cpu_count()} cores; n = {N} unless stated")
    for name in options.only.split(","):
        SECTIONS[name](first.backend)


if __name__ == "__main__":
    main()
