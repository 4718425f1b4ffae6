"""The section `gpu-counts`: the instructions and bytes that a GPU would spend on each node.

They are counted by running the compiled kernels in a simulator, `portable/ptx.py`. That needs no
GPU, and none of these figures is a timing.
"""

from collections.abc import Iterator

from gridca.benchmarks.bench import Bench, Figure
from gridca.benchmarks.portable import nvrtc

_ROWS = 256
_COLUMNS = 4096
# The measurement `gpu_counts` gives these for each kernel, in this order.
_UNITS = ("instructions a node", "bytes a node")


def figures(bench: Bench) -> Iterator[Figure]:
    """Both counts for each workload, and their ratios to those of the earlier gridca."""
    if not nvrtc.available():
        advice = "they need `pip install nvidia-cuda-nvrtc-cu12`"
        yield Figure("GPU counts", detail=advice, kind="skipped")
        return

    measured = bench.in_child("gpu_counts", rows=_ROWS, columns=_COLUMNS)
    earlier = None
    if bench.earlier is not None:
        earlier = bench.earlier.in_child("gpu_counts", rows=_ROWS, columns=_COLUMNS)

    for workload, kernels in measured.items():
        for position, unit in enumerate(_UNITS):
            by_kernel = {kernel: counts[position] for kernel, counts in kernels.items()}
            total = sum(by_kernel.values())
            yield Figure(workload, total, unit, _breakdown(by_kernel), kind="count")
            if earlier is not None:
                earlier_total = sum(counts[position] for counts in earlier[workload].values())
                yield _against_earlier(total, earlier_total)


def _breakdown(by_kernel: dict[str, float]) -> str:
    """Each kernel's part of a count, unless there is only one kernel."""
    if len(by_kernel) <= 1:
        return ""
    return ", ".join(f"{kernel} {count:.1f}" for kernel, count in by_kernel.items())


def _against_earlier(total: float, earlier_total: float) -> Figure:
    ratio = earlier_total / total
    detail = f"it had {earlier_total:.0f}"
    return Figure("against the earlier gridca", ratio, "times fewer", detail, kind="count")
