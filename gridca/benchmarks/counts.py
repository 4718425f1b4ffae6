"""Instructions and bytes for each node in the GPU layout, counted from NVRTC's PTX. None of this is a timing."""

from collections.abc import Iterator

from gridca.benchmarks.bench import Bench, Figure
from gridca.benchmarks.portable import nvrtc

ROWS, COLUMNS = 256, 4096
_UNITS = "instructions a node", "bytes a node"


def figures(bench: Bench) -> Iterator[Figure]:
    if not nvrtc.available():
        yield Figure(
            "GPU counts", detail="they need `pip install nvidia-cuda-nvrtc-cu12`", kind="skipped"
        )
        return
    found = bench.in_child("gpu_counts", rows=ROWS, columns=COLUMNS)
    before = bench.earlier and bench.earlier.in_child("gpu_counts", rows=ROWS, columns=COLUMNS)
    for job, kernels in found.items():
        for column, unit in enumerate(_UNITS):
            counts = {kernel: pair[column] for kernel, pair in kernels.items()}
            parts = (
                ", ".join(f"{kernel} {count:.1f}" for kernel, count in counts.items())
                if len(counts) > 1
                else ""
            )
            yield Figure(job, total := sum(counts.values()), unit, parts, "count")
            if before:
                old = sum(pair[column] for pair in before[job].values())
                yield Figure(
                    "against the earlier gridca",
                    old / total,
                    "times fewer",
                    f"it had {old:.0f}",
                    "count",
                )
