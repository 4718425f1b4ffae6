"""Running the sections, and the report that a user can send."""

import importlib
import json
import os
import platform
import re
from collections.abc import Callable, Iterator, Sequence
from importlib import metadata
from typing import Any

import gridca
from gridca.benchmarks.bench import Bench, Figure
from gridca.engine.backends.selection import select
from gridca.support.errors import InputError, MissingExtraError, TooLargeError
from gridca.support.files.paths import PathLike, writes
from gridca.support.files.writing import check_writable, write_text
from gridca.support.pasted_lists import split_list
from gridca.support.processes.side_by_side import cores

SECTIONS = {
    "conformance": "conformance:figures",
    "main-job": "main_job:figures",
    "baselines": "main_job:baselines",
    "cliffs": "main_job:cliffs",
    "numba": "rules:against_numba",
    "jax": "rules:against_jax",
    "single-calls": "rules:single_calls",
    "large": "sizes:in_memory",
    "blocks": "sizes:in_blocks",
    "start-up": "starting:start_up",
    "compiling": "starting:compiling",
    "animation": "pictures:figures",
    "gpu-counts": "counts:figures",
}
_LIBRARIES = re.compile(
    r"numpy|scipy|numba|jax|pyopencl|pocl.*|cupy.*|nvidia.cuda.nvrtc.*", re.IGNORECASE
)
_FOLDER = re.compile(r"""(?<![\w.])(?:[A-Za-z]:)?[/\\][^'"\n]*[/\\]""")


def _figures(name: str, bench: Bench) -> Iterator[Figure]:
    """A section that cannot go on says why, and the others still run."""
    module, function = SECTIONS[name].split(":")
    try:
        yield from getattr(importlib.import_module(f"gridca.benchmarks.{module}"), function)(bench)
    except (MissingExtraError, TooLargeError) as error:
        yield Figure(f"the rest of {name}", detail=str(error), kind="skipped")
    except Exception as error:
        yield Figure(
            f"the rest of {name}", detail=f"{type(error).__name__}: {error}", kind="failed"
        )


def _heading(bench: Bench) -> dict[str, Any]:
    installed = {str(package.name): package.version for package in metadata.distributions()}
    return {
        "format": "gridca-report",
        "version": 1,
        "gridca": gridca.__version__,
        "system": f"{platform.system()} {platform.machine()}, Python {platform.python_version()}",
        "cores": cores(),
        "libraries": {
            name: installed[name] for name in sorted(installed) if _LIBRARIES.fullmatch(name)
        },
        "device": {
            key: getattr(bench.device, key) for key in ("backend", "name", "kind", "memory")
        },
    }


@writes("out")
def benchmark(
    *,
    only: str | Sequence[str] | None = None,
    backend: str = "auto",
    device: int | str | None = None,
    out: PathLike | None = None,
    progress: Callable[[dict[str, Any]], object] | None = None,
) -> dict[str, Any]:
    """Check the device against NumPy and time it. `progress` gets each figure, and `out` each finished section."""
    listed = SECTIONS if only is None else split_list(only) if isinstance(only, str) else only
    names = [str(name).lower() for name in listed]
    if not names or not set(names) <= SECTIONS.keys():
        raise InputError(f"cannot run the sections {only!r}: choose from {', '.join(SECTIONS)}")
    if out is not None:
        check_writable(out)
    chosen, folder = select(backend, device).device, os.environ.get("GRIDCA_EARLIER")
    bench = Bench(chosen, earlier=Bench(chosen, folder) if folder else None)
    figures: list[dict[str, Any]] = []
    report: dict[str, Any] = _heading(bench) | {"passed": True, "sections": [], "figures": figures}
    for name in dict.fromkeys(names):
        for figure in _figures(name, bench):
            # An error's text may have a path with the user's name.
            figures.append(
                {"section": name, **figure._asdict(), "detail": _FOLDER.sub("…/", figure.detail)}
            )
            report["passed"] &= figure.kind != "failed"
            if progress is not None:
                progress(figures[-1])
        report["sections"].append(name)
        if out is not None:
            write_text(out, json.dumps(report, indent=1) + "\n")
    return report
