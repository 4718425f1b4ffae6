"""Two sections about what a new process waits for: imports, synthesis and compiling."""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial

import gridca
from gridca.benchmarks.bench import Bench, Figure, N, times_as_long
from gridca.benchmarks.portable.timing import time_in_turns, time_warm

# What any program on a backend must import. No run can start faster than that.
_NEEDED_IMPORTS = {"opencl": "numpy, pyopencl", "cupy": "numpy, cupy", "numpy": "numpy"}

# The commands whose time for compiling is reported.
_COMPILING_COMMANDS = {
    "the main job with a picture and an animation": (
        f"run 4-colouring -n {N} --image a.png --animate a.gif"
    ),
    "the construction for 4-colouring": "run 4-colouring --method construction -n 2048",
    "the construction for edge 5-colouring": "run edge-5-colouring --method construction -n 2048",
}


def _import_in_child(modules: str) -> None:
    subprocess.run([sys.executable, "-c", f"import {modules}"], check=True)


def start_up(bench: Bench) -> Iterator[Figure]:
    """The section `start-up`: small commands as whole processes."""
    modules = _NEEDED_IMPORTS[bench.device.backend]
    run = partial(bench.command, f"run 4-colouring -n 256 --device {bench.device.id}")
    seconds, import_seconds = time_in_turns([run, partial(_import_in_child, modules)], turns=7)
    measure = f"run -n 256 as a process, against importing {modules}"
    yield times_as_long(measure, seconds, import_seconds)

    synth = partial(bench.command, "synth 4-colouring -k 3 --window 7x5", cold=True)
    seconds, import_seconds = time_in_turns([synth, partial(_import_in_child, "numpy")], turns=5)
    measure = "synth -k 3 --window 7x5 with an empty cache, against importing numpy"
    yield times_as_long(measure, seconds, import_seconds)

    seconds = time_warm(partial(bench.command, "tiles -k 3 --window 9x7", cold=True), repeats=3)
    rate = gridca.tiles(3, "9x7").count / seconds
    yield Figure("tiles -k 3 --window 9x7 with an empty cache", rate, "tiles a second")


def compiling(bench: Bench) -> Iterator[Figure]:
    """The section `compiling`: the time that a first run spends on compiling its kernels."""
    for name, command in _COMPILING_COMMANDS.items():
        measure = f"compiling for {name}"
        seconds = _compile_seconds(bench, command)
        if bench.earlier is None or seconds == 0:  # the NumPy backend compiles nothing
            yield Figure(measure, seconds, "s")
        else:
            earlier_seconds = _compile_seconds(bench.earlier, command)
            yield times_as_long(f"{measure}, against the earlier gridca", seconds, earlier_seconds)


def _compile_seconds(bench: Bench, command: str) -> float:
    return bench.command(f"{command} --device {bench.device.id}", cold=True)["compile_seconds"]
