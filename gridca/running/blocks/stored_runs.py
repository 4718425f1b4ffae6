"""Verifying and drawing the labels in a Zarr store, a part at a time."""

from typing import TYPE_CHECKING, Any

import numpy as np

from gridca.algorithms.settings import plain_presentation
from gridca.algorithms.verifier import Verdict, verdict_text
from gridca.engine.backends.selection import BackendLike
from gridca.pictures.view import View
from gridca.problems.model import Problem
from gridca.running.blocks import stores
from gridca.running.blocks.block_work import verify_block
from gridca.running.blocks.partition import cut_into_blocks
from gridca.running.blocks.zarr_arrays import StoredArray
from gridca.support.errors import FileError, InputError
from gridca.support.files.paths import PathLike
from gridca.support.files.records import naming
from gridca.support.geometry import format_shape

if TYPE_CHECKING:
    from gridca.pictures.stills import Picture


def verify_store(
    problem: Problem, labels: StoredArray, backend: BackendLike, listed: int
) -> Verdict:
    shape = tuple(labels.shape[: problem.d])
    with naming(labels.path):
        if (
            labels.shape != shape + (len(problem.sizes),) * problem.has_edges
            or len(shape) != problem.d
        ):
            raise InputError(
                f"wrong shape: the labels are {format_shape(labels.shape)}, which does not suit {problem.name}"
            )
        if labels.dtype.kind not in "iu":
            raise InputError(f"labels must be whole numbers, not of type {labels.dtype}")
        partition, count = cut_into_blocks(shape, None), 0
    found: list[tuple[tuple[int, ...], str]] = []
    for index in partition:
        verdict = verify_block(problem, labels, partition, index, backend, listed)
        count += verdict.violations
        found = sorted([*found, *zip(verdict.positions, verdict.reasons, strict=True)])[:listed]
    return Verdict(shape, count, tuple(at for at, _ in found), tuple(why for _, why in found))


def draw_store(
    path: PathLike, view: View, checked: tuple[Problem, Verdict] | None = None
) -> "Picture":
    """A region of a stored run. Without `checked`, the caption has the verdict that the run recorded."""
    from gridca.pictures.outcome import Outcome, draw_outcome

    run = stores.finished_run(path)
    if checked is not None:
        problem, caption, marked = (
            checked[0],
            verdict_text(checked[1].violations),
            checked[1].positions,
        )
    elif run is not None:
        problem, marked = run.problem, ()
        caption = (
            f"{run.summary.rounds} rounds · {verdict_text(run.summary.violations)} when it ran"
        )
    else:
        raise FileError(f"{path} is not a run of gridca's; `verify --image` draws any labelling")
    labels, channels = stores.open_array(path, "labels"), problem.label_fields

    def read(name: str, region: tuple[slice, ...]) -> Any:
        if name == "violation":
            axes = np.ix_(*(np.arange(part.start, part.stop, part.step) for part in region))
            return np.any(
                [np.all(np.broadcast_arrays(*map(np.equal, axes, at)), axis=0) for at in marked],
                axis=0,
            )
        if name == "anchor":
            return stores.open_array(path, "anchors")[region]
        return labels[region][..., channels.index(name)] if problem.has_edges else labels[region]

    fields = [
        *channels,
        *["anchor"] * stores.has_array(path, "anchors"),
        *["violation"] * bool(marked),
    ]
    shape, focus = labels.shape[: problem.d], next(iter(marked), None)
    return draw_outcome(
        Outcome(shape, plain_presentation(problem.name, problem), fields, read, caption, focus),
        view,
    )
