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

N, HUGE = 4096, 70_000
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
    print(f"{measure:<66} {figure:<22} {detail}", flush=True)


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
    if n < 0:  # so many rounds of an animation
        torus = gridca.Torus(N, backend=backend)
        torus["a"] = (random_ids() & 7).astype(np.uint8)
        with tempfile.TemporaryDirectory() as folder, gridca.animate(torus, f"{folder}/a.png"):
            torus.step(lambda node: {"a": node.a[0, 1]}, -n)
        return print(json.dumps({"bytes": peak_bytes()}))
    if n == HUGE:
        result = gridca.run("4-colouring", n, block=8192, backend=backend)
        assert result.valid
        return print(json.dumps({"seconds": result.seconds, "bytes": peak_bytes(), "rounds": result.rounds}))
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


@section
def bandwidth(backend: str) -> None:
    source, target = random_ids(), random_ids()
    # Taken in turns, so that both see the same load on the machine.
    whole_job(backend)
    trials = [
        (seconds(partial(np.copyto, target, source), 3), seconds(partial(whole_job, backend), 1, False))
        for _ in range(15)
    ]
    copy, mine = map(statistics.median, zip(*trials, strict=True))
    show("whole job against one copy of its ID array", f"{mine / copy:.1f} copies", versus(mine, copy))
    runs = [whole_job(backend).stages for _ in range(7)]
    for name in runs[0]:
        show(f"  stage {name}", f"{statistics.median(run[name].seconds for run in runs) / copy:.1f} copies")
    worst = seconds(partial(whole_job, backend, ids="adversarial"), 3)
    show("adversarial IDs against random ones", f"{worst / mine:.1f} times", versus(worst, mine))
    one, two = (in_child(backend, N, POCL_MAX_PTHREAD_COUNT=count)["seconds"] for count in "12")
    show("two cores against one (PoCL only)", f"{one / two:.2f} times faster", versus(one, two))


@section
def rivals(backend: str) -> None:
    import numba

    @numba.njit
    def greedy(order: Any, n: int) -> Any:
        anchors, blocked = np.zeros((n, n), np.bool_), np.zeros((n, n), np.bool_)
        for index in order:
            y, x = index // n, index % n
            if not blocked[y, x]:
                anchors[y, x] = True
                for dy in range(-3, 4):
                    for dx in range(abs(dy) - 3, 4 - abs(dy)):
                        blocked[(y + dy) % n, (x + dx) % n] = True
        return anchors

    ids = random_ids()
    greedy(np.arange(64), 8)
    theirs, mine = (
        seconds(lambda: greedy(np.argsort(ids, axis=None), N), 1, False),
        seconds(partial(whole_job, backend)),
    )
    show(
        "whole job against Numba's sequential greedy anchors", f"{theirs / mine:.1f} times faster", versus(theirs, mine)
    )

    def life(node: Any) -> Any:
        around = sum(node.alive[dy, dx] for dy in (-1, 0, 1) for dx in (-1, 0, 1) if dy or dx)
        return {"alive": (around == 3) | (node.alive == 1) & (around == 2)}

    def life_in_numpy(alive: Any) -> Any:
        for _ in range(10):
            around = sum(np.roll(alive, (dy, dx), (0, 1)) for dy in (-1, 0, 1) for dx in (-1, 0, 1) if dy or dx)
            alive = ((around == 3) | (alive == 1) & (around == 2)).view(np.uint8)
        return alive

    torus = gridca.Torus(N, backend=backend)
    torus["alive"] = start = (ids & 1).astype(np.uint8)
    torus.step(life, 10)
    if not np.array_equal(torus["alive"], life_in_numpy(start)):
        raise SystemExit("the two versions of Life disagree")
    mine = seconds(lambda: (torus.step(life, 10), torus.read("alive", np.s_[:1, :1])))
    theirs = seconds(partial(life_in_numpy, start), 3)
    show("Life as a rule against NumPy, ten steps", f"{theirs / mine:.1f} times faster", versus(theirs, mine))


@section
def start_up(backend: str) -> None:
    mine = process_seconds(["-m", "gridca", "run", "4-colouring", "-n", "256", "--backend", backend])
    imports = process_seconds(["-c", "import numpy, pyopencl"])
    show(
        "run -n 256, whole process, against importing NumPy and PyOpenCL",
        f"{mine / imports:.1f} times",
        versus(mine, imports),
    )


@section
def cliffs(backend: str) -> None:
    main = seconds(partial(whole_job, backend))
    jobs = {
        name: partial(whole_job, backend, N, name)
        for name in ("mis", "edge-5-colouring", "maximal-matching", "minimal-dominating-set")
    }
    jobs["4-colouring, n = 4099"] = partial(whole_job, backend, N + 3)
    jobs["4-colouring, 64-bit IDs"] = partial(whole_job, backend, id_bits=64)
    for d, k, norm in [(2, 8, "l1"), (2, 9, "l1"), (2, 100, "linf"), (1, 3, "l1"), (3, 1, "l1"), (3, 3, "l1")]:
        jobs[f"anchors, d = {d}, k = {k}, {norm}"] = partial(
            gridca.anchors, k, round(N ** (2 / d)), d=d, norm=norm, backend=backend
        )
    for name, job in jobs.items():
        show(f"{name}, against the main job", f"{seconds(job, 3) / main:.1f} times")


@section
def constructions(backend: str) -> None:
    main = seconds(partial(whole_job, backend))
    for problem in ("4-colouring", "edge-5-colouring"):
        with tempfile.TemporaryDirectory() as empty:
            command = [
                sys.executable,
                "-m",
                "gridca",
                "run",
                problem,
                "--method",
                "construction",
                "-n",
                "2048",
                "--backend",
                backend,
            ]
            environment = os.environ | {"GRIDCA_CACHE_DIR": empty, "POCL_CACHE_DIR": empty}
            job = partial(subprocess.run, command, env=environment, check=True, capture_output=True)
            cold, warm = seconds(job, 1, False), seconds(job, 1, False)
        show(
            f"construction for {problem}, n = 2048, against the main job",
            f"{warm / main:.0f} times",
            f"{warm:.1f} s; {cold:.0f} s with compiling",
        )


@section
def animation(backend: str) -> None:
    few, many = (in_child(backend, -rounds)["bytes"] for rounds in (30, 300))
    show("peak memory of animating 300 rounds to PNG, against 30", f"{many / few:.2f} times", f"{many / 1e6:.0f} MB")


@section
def blocks(backend: str) -> None:
    figures, held = in_child(backend, HUGE), seconds(partial(whole_job, backend, 8192, id_bits=64), 3)
    share = (HUGE**2 / figures["seconds"]) / (8192**2 / held)
    show(
        f"n = {HUGE} in blocks, against 64-bit IDs in memory at n = 8192",
        f"{share:.2f} of its speed",
        f"{figures['seconds']:.0f} s",
    )
    show(
        "  peak host memory of the process", f"{figures['bytes'] / 1e9:.2f} GB", f"verified, {figures['rounds']} rounds"
    )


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
