"""Time and memory on large tori. Memory is the peak of a whole process on the host."""

from collections.abc import Iterator

from gridca.benchmarks.bench import Bench, Figure, N, faster, slower
from gridca.benchmarks.portable.measurements import seconds

HUGE, BLOCK = 100_000, 8192


def in_memory(bench: Bench) -> Iterator[Figure]:
    small = bench.in_child("main_job", n=N, repeats=9)["seconds"]
    for n in (16384, 32768):
        found = bench.in_child("main_job", n=n, repeats=3)
        yield slower(
            f"time for {N}² nodes at n = {n}, against n = {N}",
            found["seconds"] * (N / n) ** 2,
            small,
        )
        yield Figure(f"peak host memory at n = {n}", found["bytes"] / n**2, "bytes a node")


def in_blocks(bench: Bench) -> Iterator[Figure]:
    found, measure = (
        bench.in_child("in_blocks", n=HUGE, block=BLOCK),
        f"n = {HUGE} in blocks of {BLOCK}",
    )
    held = seconds(bench.main_job(BLOCK, id_bits=64), 3) * (HUGE / BLOCK) ** 2
    yield slower(
        f"{measure}, against as many nodes with 64-bit IDs in memory", found["seconds"], held
    )
    yield Figure("its peak host memory", found["bytes"] / 1e9, "GB")
    if bench.earlier is not None:
        before = bench.earlier.in_child("in_blocks", n=HUGE, block=BLOCK)
        if before["outcome"] == found["outcome"]:
            yield faster(
                f"{measure}, against the earlier gridca", found["seconds"], before["seconds"]
            )
        else:
            yield Figure(
                measure, detail="the earlier gridca has other rounds or anchors", kind="failed"
            )
