"""What a new process waits for: imports, compiling and synthesis."""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial

import gridca
from gridca.benchmarks.bench import Bench, Figure, N, race, slower
from gridca.benchmarks.portable.measurements import seconds

_COMPILED = {
    "the main job with a picture and an animation": f"run 4-colouring -n {N} --image a.png --animate a.gif",
    "the construction for 4-colouring": "run 4-colouring --method construction -n 2048",
    "the construction for edge 5-colouring": "run edge-5-colouring --method construction -n 2048",
}


def _import(modules: str) -> None:
    subprocess.run([sys.executable, "-c", f"import {modules}"], check=True)


def start_up(bench: Bench) -> Iterator[Figure]:
    libraries = {"opencl": "numpy, pyopencl", "cupy": "numpy, cupy"}.get(
        bench.device.backend, "numpy"
    )
    run = partial(bench.command, f"run 4-colouring -n 256 --device {bench.device.id}")
    yield slower(
        f"run -n 256 as a process, against importing {libraries}",
        *race([run, partial(_import, libraries)], 7),
    )
    synth = partial(bench.command, "synth 4-colouring -k 3 --window 7x5", cold=True)
    times = race([synth, partial(_import, "numpy")], 5)
    yield slower("synth -k 3 --window 7x5 with an empty cache, against importing numpy", *times)
    taken = seconds(partial(bench.command, "tiles -k 3 --window 9x7", cold=True), 3)
    yield Figure(
        "tiles -k 3 --window 9x7 with an empty cache",
        gridca.tiles(3, "9x7").count / taken,
        "tiles a second",
    )


def compiling(bench: Bench) -> Iterator[Figure]:
    for name, words in _COMPILED.items():
        words, measure = f"{words} --device {bench.device.id}", f"compiling for {name}"
        mine = bench.command(words, cold=True)["compile_seconds"]
        if bench.earlier is None or not mine:
            yield Figure(measure, mine, "s")
        else:
            before = bench.earlier.command(words, cold=True)["compile_seconds"]
            yield slower(f"{measure}, against the earlier gridca", mine, before)
