"""The main job, against a copy of its IDs, an earlier gridca, and other ways to find its anchors."""

import statistics
from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import ndimage

import gridca
from gridca.benchmarks.bench import Bench, Figure, N, faster, in_turns, once, race, slower
from gridca.benchmarks.portable.measurements import seconds, whole_job
from gridca.engine.backends import pocl
from gridca.support.arrays import Array
from gridca.support.extras import require_extra


def _ids() -> Array:
    return np.random.default_rng(0).permutation(N * N).astype(np.uint32).reshape(N, N)


def _anchors_by_scipy(ids: Array) -> None:
    dy, dx = np.ogrid[-3:4, -3:4]
    options, undecided = (
        {"footprint": abs(dy) + abs(dx) <= 3, "mode": "wrap"},
        np.ones(ids.shape, bool),
    )
    while undecided.any():
        keys = np.where(undecided, ids, np.iinfo(np.uint32).max)
        joined = undecided & (ndimage.minimum_filter(keys, **options) == keys)
        undecided &= ~ndimage.maximum_filter(joined, **options)


def _in_child(bench: Bench, **environment: str) -> float:
    return bench.in_child("main_job", environment=environment, n=N, repeats=7)["seconds"]


def figures(bench: Bench) -> Iterator[Figure]:
    if bench.earlier is not None:
        now, before = in_turns([partial(_in_child, bench), partial(_in_child, bench.earlier)], 3)
        yield faster("main job, against the earlier gridca", now, before)
    ids, target = _ids(), _ids()
    mine, copy = race([bench.main_job(), partial(np.copyto, target, ids)], 21)
    yield slower("main job, against a copy of its IDs on the host", mine, copy)
    runs = [whole_job(N, **bench.place).stages for _ in range(9)]
    for name in runs[0]:
        taken = statistics.median(run[name].seconds for run in runs)
        yield slower(f"its stage {name}, against that copy", taken, copy)
    worst, usual = race([bench.main_job(ids="adversarial"), bench.main_job()], 3)
    yield slower("adversarial IDs, against random ones", worst, usual)
    if pocl.NAME in bench.device.name:
        two, one = in_turns(
            [partial(_in_child, bench, POCL_MAX_PTHREAD_COUNT=count) for count in "21"], 3
        )
        yield faster("two cores, against one", two, one)


def baselines(bench: Bench) -> Iterator[Figure]:
    ids, mine = _ids(), seconds(bench.main_job(), 9)
    scipy = once(partial(_anchors_by_scipy, ids))
    yield faster("main job, against the anchors alone by SciPy's filters", mine, scipy)
    yield faster("the same on NumPy", once(partial(whole_job, N, backend="numpy")), scipy)
    require_extra("numba", "benchmark")
    from gridca.benchmarks.numba_rivals import greedy_anchors

    greedy_anchors(np.arange(64), 8)
    numba = once(lambda: greedy_anchors(np.argsort(ids, axis=None), N))
    yield faster("main job, against the anchors alone by a sequential greedy in Numba", mine, numba)


def cliffs(bench: Bench) -> Iterator[Figure]:
    problems = "mis", "edge-5-colouring", "maximal-matching", "minimal-dominating-set"
    jobs = {problem: bench.main_job(N, problem) for problem in problems}
    jobs[f"4-colouring, n = {N + 3}"] = bench.main_job(N + 3)
    jobs["4-colouring, 64-bit IDs"] = bench.main_job(id_bits=64)
    for d, k, norm in [
        (2, 8, "l1"),
        (2, 9, "l1"),
        (2, 100, "linf"),
        (1, 3, "l1"),
        (3, 1, "l1"),
        (3, 3, "l1"),
    ]:
        side = round(N ** (2 / d))
        jobs[f"anchors, d = {d}, k = {k}, {norm}"] = partial(
            gridca.anchors, k, side, d=d, norm=norm, **bench.place
        )
    for problem in ("4-colouring", "edge-5-colouring"):
        jobs[f"construction for {problem}, n = {N // 2}"] = bench.main_job(
            N // 2, problem, method="construction"
        )
    for name, job in jobs.items():
        yield slower(f"{name}, against the main job", *race([job, bench.main_job()], 3))
