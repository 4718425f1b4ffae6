"""A job: the arguments of a run, checked once, and the torus that they ask for."""

import math
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, TypedDict, Unpack

from gridca.algorithms.ids import Ids
from gridca.algorithms.method import Method
from gridca.algorithms.scramble import scramble
from gridca.engine import Torus, Workbench
from gridca.engine.backends.base import free_host_memory
from gridca.engine.backends.selection import BackendLike
from gridca.pictures.view import View, resolve
from gridca.problems.model import Problem
from gridca.running.blocks import stores
from gridca.running.blocks.partition import Partition, cut_into_blocks
from gridca.running.inputs import IdsLike, make_ids
from gridca.running.saved_runs import check_out
from gridca.support.arrays import format_bytes
from gridca.support.errors import InputError, TooLargeError
from gridca.support.files.paths import PathLike, writes
from gridca.support.geometry import ShapeLike, format_shape, require_sides

writes_a_run = writes("out", "image", "animate")


class RunOptions(TypedDict, total=False):
    """These mean what they do in `run`."""

    d: int | None
    ids: IdsLike
    seed: int
    id_bits: int | None
    backend: BackendLike
    device: int | str | None
    scramble: bool
    stepwise: bool
    audit: bool
    out: PathLike | None
    image: PathLike | None
    animate: PathLike | bool | None
    view: View | None


class Blocks(NamedTuple):
    partition: Partition
    scheduler: str | None
    store: Path | None


@dataclass(frozen=True)
class Job:
    ids: Ids
    backend: BackendLike = "auto"
    device: int | str | None = None
    scramble: bool = True
    stepwise: bool = False
    audit: bool = False
    out: PathLike | None = None
    image: PathLike | None = None
    animate: PathLike | bool | None = None
    view: View = field(default_factory=View)
    blocks: Blocks | None = None

    def torus(self) -> Torus:
        ids = self.ids
        torus = Torus(
            ids.shape,
            backend=self.backend,
            device=self.device,
            stepwise=self.stepwise,
            seed=ids.seed,
        )
        Workbench(torus).log.scrambles = bool(self.scramble)
        return torus

    def check_pictures(self, problem: Problem | None) -> None:
        edges = bool(problem and problem.edge_labels)
        if self.image is not None:
            from gridca.pictures.stills import check_image

            check_image(self.image, resolve(self.view, self.ids.shape, edges))
        if self.animate and self.animate is not True:
            from gridca.pictures.films.movies import check_animation

            check_animation(self.animate)
            resolve(self.view, self.ids.shape, edges, moving=True)


def require_memory(torus: Torus, ids: Ids, bytes_per_node: float) -> None:
    fields = Workbench(torus).fields
    nodes, what = math.prod(fields.sides), f"a {format_shape(fields.sides)} torus"
    if nodes >= 1 << 63:
        raise TooLargeError(f"{what} will not fit in any memory")
    fields.backend.require(
        what, nodes * bytes_per_node, nodes * min(ids.dtype.itemsize, bytes_per_node)
    )


def prepare(torus: Torus, method: Method, ids: Ids, shown: bool = False) -> None:
    """Refuse a torus that does not suit the method, and give it its IDs."""
    require_sides(torus.shape, method.least_shape)
    labels = (
        2 * len(method.problem.sizes) * method.problem.label_dtype.itemsize if method.problem else 0
    )
    makes_keys = method.takes_keys and ids.values is None and Workbench(torus).log.scrambles
    only_keys = makes_keys and not (shown or torus.stepwise)
    require_memory(
        torus,
        ids,
        max(method.footprint(torus, ids), labels + (0 if only_keys else ids.dtype.itemsize)),
    )
    with torus.stage("ids"):
        if only_keys:
            ids.place(torus, "key", scramble)  # the tuned kernels never store these
        else:
            ids.place(torus)
            Workbench(torus).fields.buffer("id")  # now, so that this stage has their time


def _require_host_memory(what: str, ids: Ids, bytes_per_node: int) -> None:
    if (needed := math.prod(ids.shape) * bytes_per_node) > (free := free_host_memory()):
        raise TooLargeError(
            f"{what} needs about {format_bytes(needed)} of memory, but {format_bytes(free)} are free"
        )


def make_job(
    n: ShapeLike | None,
    problem: Problem | None = None,
    block: ShapeLike | None = None,
    scheduler: str | None = None,
    /,
    **options: Unpack[RunOptions],
) -> Job:
    """Refuses now what could not be held, or written at the end. Only a run with a problem can be in blocks."""
    rest: dict[str, Any] = {**options, "view": options.get("view") or View()}
    ids = make_ids(
        rest.pop("ids", "random"),
        n,
        rest.pop("d", None),
        rest.pop("seed", 0),
        rest.pop("id_bits", None),
    )
    out = (job := Job(ids, **rest)).out
    job.check_pictures(problem)
    if ids.store and problem is None:
        raise InputError("only `run` takes its IDs from a Zarr store")
    zarr = ids.store or str(out).lower().rstrip("/").endswith(".zarr")
    if problem is not None and (zarr or block is not None or scheduler is not None):
        if job.animate or (job.image is not None and out is None):
            raise InputError(
                "a run in blocks cannot be animated, and its picture is drawn from its .zarr output"
            )
        if not job.scramble:
            raise InputError("a run in blocks always scrambles its IDs")
        if job.audit:
            raise InputError(
                "a run in blocks cannot be audited; audit one on a torus that fits in memory"
            )
        store = None if out is None else stores.check_store(out)
        return replace(job, blocks=Blocks(cut_into_blocks(ids.shape, block), scheduler, store))
    require_memory(job.torus(), ids, 1)  # the method may never store the IDs
    if out is not None:
        check_out(out)
        _require_host_memory(
            "saving this run",
            ids,
            2 * (ids.dtype.itemsize + 1 + len(problem.sizes if problem else [1])),
        )
    if job.audit:
        _require_host_memory("auditing this run", ids, 48 + 6 * ids.dtype.itemsize)
    return job
