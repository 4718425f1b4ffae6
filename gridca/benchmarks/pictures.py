"""The section `animation`: the time and the memory that an animation takes."""

from collections.abc import Iterator

from gridca.benchmarks.bench import Bench, Figure, N, times_as_long


def figures(bench: Bench) -> Iterator[Figure]:
    """An animation's time against a plain run's, and how its memory grows with its length."""
    seconds = bench.in_child("animated", n=N)
    measure = "animating 64×64 nodes without encoding, against the plain run"
    yield times_as_long(measure, seconds["frames"], seconds["plain"])
    yield times_as_long("the same with a GIF", seconds["gif"], seconds["plain"])
    if bench.earlier is not None:
        earlier = bench.earlier.in_child("animated", n=N)
        measure = "the first of these in the earlier gridca"
        yield times_as_long(measure, earlier["frames"], earlier["plain"])

    # A first run may compile, which takes more memory than animating does, so it is not counted.
    _peak_bytes(bench, rounds=1)
    short_peak = _peak_bytes(bench, rounds=30)
    long_peak = _peak_bytes(bench, rounds=300)
    measure = "peak memory of animating 300 rounds to PNG, against 30"
    yield Figure(measure, long_peak / short_peak, "times", f"{long_peak / 1e6:.0f} MB")


def _peak_bytes(bench: Bench, rounds: int) -> int:
    return bench.in_child("long_animation", n=N, rounds=rounds)["bytes"]
