"""Users' rules, against hand-written Numba, JAX and NumPy."""

import os
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import gridca
from gridca import ops
from gridca.benchmarks.bench import Bench, Figure, N, faster, in_turns, race, slower
from gridca.benchmarks.portable.measurements import life
from gridca.support.arrays import Array
from gridca.support.extras import require_extra

STEPS = 256
_AROUND = [(dy, dx) for dy in (-1, 0, 1) for dx in (-1, 0, 1) if dy or dx]
_DAY_AND_NIGHT = [
    int(count in counts) for counts in ((3, 6, 7, 8), (3, 4, 6, 7, 8)) for count in range(9)
]


def day_and_night(node: gridca.Node) -> dict[str, Any]:
    return {
        "state": ops.lookup(
            _DAY_AND_NIGHT, 9 * node.state + sum(node.state[offset] for offset in _AROUND)
        )
    }


def cyclic(node: gridca.Node) -> dict[str, Any]:
    successor = (node.state + 1) % 16
    is_near = ops.maximum(node.state[offset] == successor for offset in gridca.neighbours(2))
    return {"state": ops.where(is_near, successor, node.state)}


def _start(states: int) -> Array:
    return np.random.default_rng(0).integers(states, size=(N, N), dtype=np.uint8)


def _against(
    bench: Bench, measure: str, rule: Any, start: Array, rival: Callable[[Array, int], Array]
) -> Figure:
    """From an array on the host to an array on the host."""

    def mine() -> Array:
        torus = gridca.Torus(start.shape, **bench.place)
        torus["state"] = start
        torus.step(rule, STEPS)
        return torus["state"]

    if not np.array_equal(mine(), rival(start, STEPS)):
        return Figure(measure, detail="the two results differ", kind="failed")
    return faster(measure, *race([mine, partial(rival, start, STEPS)], 9))


def against_numba(bench: Bench) -> Iterator[Figure]:
    require_extra("numba", "benchmark")
    from gridca.benchmarks import numba_rivals as rivals

    yield _against(bench, "Life, against Numba with 64 cells a word", life, _start(2), rivals.life)
    yield _against(
        bench,
        "Day and Night from a table, the same way",
        day_and_night,
        _start(2),
        rivals.day_and_night,
    )
    yield _against(
        bench,
        "the cyclic rule with 16 states, against Numba on bytes",
        cyclic,
        _start(16),
        rivals.cyclic,
    )


def against_jax(bench: Bench) -> Iterator[Figure]:
    os.environ.setdefault(
        "XLA_PYTHON_CLIENT_PREALLOCATE", "false"
    )  # or it takes most of a GPU's memory
    jax = require_extra("jax", "benchmark")

    def step(_: Any, alive: Any) -> Any:
        column = alive + jax.numpy.roll(alive, 1, 0) + jax.numpy.roll(alive, -1, 0)
        square = column + jax.numpy.roll(column, 1, 1) + jax.numpy.roll(column, -1, 1)
        return ((square == 3) | (alive == 1) & (square == 4)).astype(np.uint8)

    steps = jax.jit(lambda start, times: jax.lax.fori_loop(0, times, step, start))
    measure = f"Life, against JAX on bytes ({jax.default_backend()})"
    yield _against(
        bench, measure, life, _start(2), lambda start, times: np.asarray(steps(start, times))
    )


def single_calls(bench: Bench) -> Iterator[Figure]:
    def small_step(on: Bench) -> float:
        return on.in_child("small_step")["seconds"]

    measure = "one warm step on 64×64"
    if bench.earlier is None:
        yield Figure(measure, 1e6 * small_step(bench), "µs")
    else:
        times = in_turns([partial(small_step, on) for on in (bench, bench.earlier)], 3)
        yield faster(f"{measure}, against the earlier gridca", *times)
    for shape, n in (("square", 256), ("disc", 256), ("square", 1024)):
        runs = [
            on.in_child("wide_sum", cold=True, shape=shape, n=n) for on in (bench, bench.on_numpy())
        ]
        measure = f"first sum over a {shape} of radius 50 at n = {n}, against the NumPy backend"
        if runs[0]["digest"] == runs[1]["digest"]:
            yield slower(measure, *(run["seconds"] for run in runs))
        else:
            yield Figure(measure, detail="the two results differ", kind="failed")
