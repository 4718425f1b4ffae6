"""Three sections about users' rules: against Numba, against JAX, and the cost of a single call."""

import os
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import gridca
from gridca import ops
from gridca.benchmarks.bench import Bench, Figure, N, times_as_long, times_faster
from gridca.benchmarks.portable.timing import in_turns, time_in_turns
from gridca.benchmarks.portable.workloads import MOORE_NEIGHBOURS, life, random_states
from gridca.support.arrays import Array
from gridca.support.extras import require_extra

_STEPS = 256

# The next state in Day and Night, by the number of live neighbours from 0 to 8.
_NEXT_IF_DEAD = [0, 0, 0, 1, 0, 0, 1, 1, 1]
_NEXT_IF_ALIVE = [0, 0, 0, 1, 1, 0, 1, 1, 1]
_CYCLIC_STATES = 16


def day_and_night(node: gridca.Node) -> dict[str, Any]:
    """A step of the automaton Day and Night, written with a lookup table."""
    start = len(_NEXT_IF_DEAD) * node.state
    live_neighbours = sum(node.state[offset] for offset in MOORE_NEIGHBOURS)
    return {"state": ops.lookup(_NEXT_IF_DEAD + _NEXT_IF_ALIVE, start + live_neighbours)}


def cyclic(node: gridca.Node) -> dict[str, Any]:
    """A step of the cyclic automaton: a node moves on to the next state if a neighbour has it."""
    successor = (node.state + 1) % _CYCLIC_STATES
    is_near = ops.maximum(node.state[offset] == successor for offset in gridca.neighbours(2))
    return {"state": ops.where(is_near, successor, node.state)}


def _compare(
    bench: Bench,
    measure: str,
    rule: Callable[[gridca.Node], dict[str, Any]],
    rival: Callable[[Array, int], Array],
    states: int,
) -> Figure:
    """How much faster gridca runs the rule than the rival does, provided that their results agree.

    Both are timed from an array on the host to an array on the host.
    """
    start = random_states((N, N), states)

    def run_gridca() -> Array:
        torus = gridca.Torus(start.shape, **bench.device_options)
        torus["state"] = start
        torus.step(rule, _STEPS)
        return torus["state"]

    def run_rival() -> Array:
        return rival(start, _STEPS)

    if not np.array_equal(run_gridca(), run_rival()):
        return Figure(measure, detail="the two results differ", kind="failed")
    seconds, rival_seconds = time_in_turns([run_gridca, run_rival], turns=9)
    return times_faster(measure, seconds, rival_seconds)


def against_numba(bench: Bench) -> Iterator[Figure]:
    """The section `numba`: three automata, against the versions in `numba_rivals.py`."""
    require_extra("numba", "benchmark")
    from gridca.benchmarks import numba_rivals

    measure = "Life, against Numba with 64 cells a word"
    yield _compare(bench, measure, life, numba_rivals.life, states=2)
    measure = "Day and Night from a table, the same way"
    yield _compare(bench, measure, day_and_night, numba_rivals.day_and_night, states=2)
    measure = f"the cyclic rule with {_CYCLIC_STATES} states, against Numba on bytes"
    yield _compare(bench, measure, cyclic, numba_rivals.cyclic, states=_CYCLIC_STATES)


def against_jax(bench: Bench) -> Iterator[Figure]:
    """The section `jax`: Life, against a compiled loop in JAX."""
    # Without this, JAX would take most of a GPU's memory for itself.
    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
    jax = require_extra("jax", "benchmark")

    def step(_: object, alive: Any) -> Any:
        # The count over the 3 × 3 square includes the node itself.
        in_column = alive + jax.numpy.roll(alive, 1, 0) + jax.numpy.roll(alive, -1, 0)
        in_square = in_column + jax.numpy.roll(in_column, 1, 1) + jax.numpy.roll(in_column, -1, 1)
        lives = (in_square == 3) | ((alive == 1) & (in_square == 4))
        return lives.astype(np.uint8)

    compiled_loop = jax.jit(lambda start, steps: jax.lax.fori_loop(0, steps, step, start))

    def life_in_jax(start: Array, steps: int) -> Array:
        return np.asarray(compiled_loop(start, steps))

    measure = f"Life, against JAX on bytes ({jax.default_backend()})"
    yield _compare(bench, measure, life, life_in_jax, states=2)


def single_calls(bench: Bench) -> Iterator[Figure]:
    """The section `single-calls`: a step with hardly any work, and first steps of a huge rule."""
    yield _small_step(bench)
    yield _first_wide_sum(bench, "square", n=256)
    yield _first_wide_sum(bench, "disc", n=256)
    yield _first_wide_sum(bench, "square", n=1024)


def _small_step(bench: Bench) -> Figure:
    measure = "one warm step on 64×64"
    if bench.earlier is None:
        return Figure(measure, 1e6 * _small_step_seconds(bench), "µs")
    timers = [partial(_small_step_seconds, bench), partial(_small_step_seconds, bench.earlier)]
    current, earlier = in_turns(timers, turns=3)
    return times_faster(f"{measure}, against the earlier gridca", current, earlier)


def _small_step_seconds(bench: Bench) -> float:
    return bench.in_child("small_step")["seconds"]


def _first_wide_sum(bench: Bench, shape: str, n: int) -> Figure:
    """The time with empty caches, which includes compiling, against that of the NumPy backend."""
    on_device = bench.in_child("wide_sum", cold=True, shape=shape, n=n)
    on_numpy = bench.on_numpy().in_child("wide_sum", cold=True, shape=shape, n=n)
    measure = f"first sum over a {shape} of radius 50 at n = {n}, against the NumPy backend"
    if on_device["digest"] != on_numpy["digest"]:
        return Figure(measure, detail="the two results differ", kind="failed")
    return times_as_long(measure, on_device["seconds"], on_numpy["seconds"])
