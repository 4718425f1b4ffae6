"""What an animation costs."""

from collections.abc import Iterator

from gridca.benchmarks.bench import Bench, Figure, N, slower


def figures(bench: Bench) -> Iterator[Figure]:
    found = bench.in_child("animated", n=N)
    yield slower(
        "animating 64×64 nodes without encoding, against the plain run",
        found["frames"],
        found["plain"],
    )
    yield slower("the same with a GIF", found["gif"], found["plain"])
    if bench.earlier is not None:
        before = bench.earlier.in_child("animated", n=N)
        yield slower("the first of these in the earlier gridca", before["frames"], before["plain"])
    # The first run may compile, which takes more memory than animating does.
    _, few, many = (
        bench.in_child("long_animation", n=N, rounds=rounds)["bytes"] for rounds in (1, 30, 300)
    )
    yield Figure(
        "peak memory of animating 300 rounds to PNG, against 30",
        many / few,
        "times",
        f"{many / 1e6:.0f} MB",
    )
