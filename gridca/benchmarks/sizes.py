"""Two sections about time and memory on large tori. Memory is the peak of the host's process."""

from collections.abc import Iterator

from gridca.benchmarks.bench import Bench, Figure, N, times_as_long, times_faster
from gridca.benchmarks.portable.timing import time_warm

_LARGE_SIDES = (16384, 32768)
_HUGE_SIDE = 100_000
_BLOCK_SIDE = 8192


def in_memory(bench: Bench) -> Iterator[Figure]:
    """The section `large`: the main job's time and memory for each node on larger tori."""
    usual_seconds = bench.in_child("main_job", n=N, repeats=9)["seconds"]
    for n in _LARGE_SIDES:
        large = bench.in_child("main_job", n=n, repeats=3)
        scaled_seconds = large["seconds"] * (N / n) ** 2
        measure = f"time for {N}² nodes at n = {n}, against n = {N}"
        yield times_as_long(measure, scaled_seconds, usual_seconds)
        yield Figure(f"peak host memory at n = {n}", large["bytes"] / n**2, "bytes a node")


def in_blocks(bench: Bench) -> Iterator[Figure]:
    """The section `blocks`: the main job on a huge torus, which is run block by block."""
    title = f"n = {_HUGE_SIDE} in blocks of {_BLOCK_SIDE}"
    huge = bench.in_child("in_blocks", n=_HUGE_SIDE, block=_BLOCK_SIDE)

    # The huge torus has more than 2^32 nodes, so a fair comparison needs 64-bit IDs too.
    seconds_for_one_block = time_warm(bench.main_job(_BLOCK_SIDE, id_bits=64), repeats=3)
    seconds_in_memory = seconds_for_one_block * (_HUGE_SIDE / _BLOCK_SIDE) ** 2
    measure = f"{title}, against as many nodes with 64-bit IDs in memory"
    yield times_as_long(measure, huge["seconds"], seconds_in_memory)
    yield Figure("its peak host memory", huge["bytes"] / 1e9, "GB")

    if bench.earlier is None:
        return
    earlier = bench.earlier.in_child("in_blocks", n=_HUGE_SIDE, block=_BLOCK_SIDE)
    if earlier["outcome"] == huge["outcome"]:
        measure = f"{title}, against the earlier gridca"
        yield times_faster(measure, huge["seconds"], earlier["seconds"])
    else:
        yield Figure(title, detail="the earlier gridca has other rounds or anchors", kind="failed")
