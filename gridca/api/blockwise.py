"""`run` and `verify` on a torus that is never held whole."""

import contextlib
import hashlib
import os
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from gridca import __version__
from gridca.algorithms.ids import Ids
from gridca.algorithms.labels import label_fields
from gridca.algorithms.methods import Method
from gridca.algorithms.trivial import ConstantMethod
from gridca.algorithms.verifier import Verdict
from gridca.api.result import verdict_text
from gridca.backends.selection import BackendLike
from gridca.cluster import stores
from gridca.cluster.jobs import Job, Record, verify_block
from gridca.cluster.spreading import spread
from gridca.cluster.tiling import Tiling
from gridca.problems.loading import ProblemLike, load_problem
from gridca.problems.model import Problem
from gridca.problems.stored import problem_from_data, problem_to_data
from gridca.render.view import View
from gridca.support.errors import InputError
from gridca.support.files import PathLike
from gridca.support.geometry import ShapeLike, format_shape, parse_shape
from gridca.synthesis.algorithm import algorithm_text

_BLOCK_NODES = 1 << 26


class BlockResult:
    """A run in blocks, with the figures of a `Result`. If it was stored, `labels` and `anchors` are Zarr arrays."""

    def __init__(self, summary: dict[str, Any], path: Path | None) -> None:
        self._summary, self.path = summary, path
        self.valid: bool = summary["valid"]
        self.rounds: int = summary["rounds"]
        self.round_bound: int = summary["round_bound"]
        self.anchor_count: int | None = summary["anchor_count"]
        self.method: str = summary["method"]
        self.backend: str = summary["backend"]
        self.device: str = summary["device"]
        self.seconds: float = summary["seconds"]
        self.shape: tuple[int, ...] = tuple(summary["shape"])

    @property
    def labels(self) -> Any:
        return self.path and stores.open_array(self.path, "labels")

    @property
    def anchors(self) -> Any:
        return None if self.anchor_count is None else self.path and stores.open_array(self.path, "anchors")

    def summary(self) -> dict[str, Any]:
        return dict(self._summary)


@dataclass(frozen=True)
class BlockOptions:
    block: ShapeLike | None
    scheduler: str | None
    ids_store: str | None
    out: Path | None
    backend: BackendLike
    device: int | str | None
    stepwise: bool
    progress: Callable[[int, int], None] | None


def _tiling(shape: tuple[int, ...], block: ShapeLike | None) -> Tiling:
    return Tiling(
        shape, parse_shape("the block", round(_BLOCK_NODES ** (1 / len(shape))) if block is None else block, len(shape))
    )


def _ids_digest(ids: Ids, store: str | None) -> str | None:
    """Tells a resumed run whether the user's IDs are still the same."""
    if store is not None:
        files = sorted(
            (str(f.relative_to(store)), f.stat().st_size, f.stat().st_mtime_ns)
            for f in Path(store).rglob("*")
            if f.is_file()
        )
        return hashlib.sha256(repr(files).encode()).hexdigest()
    return None if ids.values is None else hashlib.sha256(ids.values.data).hexdigest()


def _summary(records: list[Record], method: Method, shape: tuple[int, ...]) -> dict[str, Any]:
    seen: dict[str, str] = {}
    torn = {piece for r in records for piece, digest in r["seams"].items() if seen.setdefault(piece, digest) != digest}
    violations = sum(record["violations"] for record in records) + len(torn)
    seconds: dict[str, float] = {}
    for name, spent in (item for record in records for item in record["seconds"].items()):
        seconds[name] = seconds.get(name, 0) + spent
    return {
        "valid": violations == 0,
        "violations": violations,
        "rounds": max(record["rounds"] for record in records),
        "round_bound": method.round_bound(shape),
        "anchor_count": None if records[0]["anchors"] is None else sum(record["anchors"] for record in records),
        "backend": ", ".join(sorted({record["device"][0] for record in records})),
        "device": "; ".join(sorted({record["device"][1] for record in records})),
        "stages": {name: {"seconds": spent} for name, spent in seconds.items()},
        "blocks": len(records),
        "gridca": __version__,
    }


def run_in_blocks(problem: Problem, method: Method, ids: Ids, options: BlockOptions) -> BlockResult:
    if (method.gathered() is None and not isinstance(method, ConstantMethod)) or method.name == "greedy-by-id":
        raise InputError(f"the method {method.name} needs too wide a halo to run in blocks")
    method.require_sides(ids.shape)
    tiling, out, started = _tiling(ids.shape, options.block), options.out, time.perf_counter()
    where = options.backend, options.device, options.stepwise
    job = Job(
        problem, method, tiling, replace(ids, values=None), options.ids_store, None if out is None else str(out), *where
    )
    settings: dict[str, Any] = {
        "problem": problem.name,
        "method": method.name,
        "shape": ids.shape,
        "block": tiling.block,
    }
    settings |= {"ids": ids.kind, "id_bits": ids.bits, "seed": ids.seed, **method.settings()}
    exact: dict[str, Any] = {"definition": problem_to_data(problem), "ids_digest": _ids_digest(ids, options.ids_store)}
    exact["table_digest"] = method.algorithm and hashlib.sha256(algorithm_text(method.algorithm).encode()).hexdigest()
    with contextlib.ExitStack() as stack:
        journal: Any = contextlib.nullcontext(([], lambda record: None))
        if out is not None:
            journal = stores.resuming(out, settings | exact, tiling, problem, method.gathered() is not None)
        earlier, note = stack.enter_context(journal)
        records = {tuple(record["index"]): record for record in earlier}
        resumed, missing, halo = len(records), [index for index in tiling if index not in records], job.halos()[-1]
        calls = ((i, None if ids.values is None else tiling.patch(i, halo).cut_from(ids.values)) for i in missing)
        for record in spread(job.run, calls, options.scheduler):
            note(record)
            records[record["index"]] = record
            if options.progress is not None:
                options.progress(len(records), len(tiling))
        summary = _summary(list(records.values()), method, ids.shape)
        summary |= {"resumed_blocks": resumed, "seconds": time.perf_counter() - started}
        if out is not None:
            stores.mark_finished(out, summary)
    return BlockResult(settings | summary | {"reason": method.reason, "stepwise": options.stepwise}, out)


def verify_store(
    source: ProblemLike, path: PathLike, d: int | None, backend: BackendLike, listed: int
) -> tuple[Problem, Verdict]:
    labels, problem = stores.open_array(path, "labels"), load_problem(source, d)
    if d is None and labels.ndim - bool(problem.edge_labels) > 0:
        problem = load_problem(source, labels.ndim - bool(problem.edge_labels))
    shape = tuple(labels.shape[: problem.d])
    if labels.shape != shape + (len(problem.sizes),) * bool(problem.edge_labels) or len(shape) != problem.d:
        raise InputError(
            f"wrong shape: the labels in {path} are {format_shape(labels.shape)}, which does not suit {problem.name}"
        )
    if labels.dtype.kind not in "iu":
        raise InputError(f"labels must be whole numbers, not of type {labels.dtype}")
    tiling, count = _tiling(shape, None), 0
    found: list[tuple[tuple[int, ...], str]] = []
    for index in tiling:
        verdict = verify_block(problem, labels, tiling, index, backend, listed)
        count += verdict.violations
        found = sorted([*found, *zip(verdict.positions, verdict.reasons, strict=True)])[:listed]
    return problem, Verdict(shape, count, tuple(at for at, _ in found), tuple(why for _, why in found))


def draw_store(path: PathLike, view: View, checked: tuple[Problem, Verdict] | None = None) -> Any:
    """A region of a stored run. Without `checked`, the caption has the verdict that the run recorded."""
    import numpy as np

    from gridca.render.labelling import Outcome, draw_outcome

    if checked is not None:
        problem, caption, marked = checked[0], verdict_text(checked[1].violations), checked[1].positions
    elif (settings := stores.finished_settings(path)) is not None:
        problem, marked = problem_from_data(settings["definition"]), ()
        caption = f"{settings['rounds']} rounds · {verdict_text(settings['violations'])} when it ran"
    else:
        raise InputError(f"{path} is not a run of gridca's; `verify --image` draws any labelling")
    labels, channels = stores.open_array(path, "labels"), label_fields(problem)

    def read(name: str, region: tuple[slice, ...]) -> Any:
        if name == "violation":
            axes = np.ix_(*(np.arange(part.start, part.stop, part.step) for part in region))
            return np.any([np.all(np.broadcast_arrays(*map(np.equal, axes, at)), axis=0) for at in marked], axis=0)
        if name == "anchor":
            return stores.open_array(path, "anchors")[region]
        return labels[(*region, channels.index(name)) if problem.edge_labels else region]

    fields = [*channels, *["anchor"] * os.path.isdir(Path(path, "anchors")), *["violation"] * bool(marked)]
    outcome = Outcome(
        labels.shape[: problem.d], problem, channels, fields, read, problem.name, caption, next(iter(marked), None)
    )
    return draw_outcome(outcome, view)
