"""Animating a run: round by round on the whole torus, on the light cone of the region shown, or as a zoom."""

import contextlib
import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from gridca.algorithms.method import Method
from gridca.algorithms.patchworks.constants import Constants
from gridca.algorithms.verifier import verdict_text
from gridca.engine import Torus, Workbench
from gridca.engine.subgrids import subgrid_around
from gridca.pictures import insets
from gridca.pictures.films.animation import Animation, recording
from gridca.pictures.frame import Frame
from gridca.pictures.outcome import detail_frame, final_frame, has_edges
from gridca.pictures.view import Crop, View, resolve
from gridca.running.job import Job, prepare
from gridca.running.result import Result, subject_of
from gridca.theory.upper_bounds.patchwork_proofs import Patchwork

_SMALL_CONE = (
    1 << 20
)  # NumPy runs this many nodes sooner than the kernels for single rounds compile


class _NotLocalError(Exception):
    """The region's light cone does not give what the whole torus did."""


def _animation(job: Job) -> Animation:
    return Animation(None if isinstance(job.animate, bool) else job.animate)


def _shows_edges(method: Method) -> bool:
    return has_edges(method.problem) or "edge_x" in method.outputs


def write_zoom(job: Job, result: Result, patchwork: Patchwork) -> None:
    from gridca.algorithms.patchworks import zoom

    constants = Constants(patchwork.cut, result.summary()["constants"]["spacing"])
    result.animation = _animation(job)
    zoom.write_zoom(
        result.animation, job.view, result._torus, result._outcome(), patchwork, constants
    )


def _last_frame(result: Result, crop: Crop, view: View) -> Frame:
    outcome, table = result._outcome(), result.algorithm
    frame = detail_frame(outcome, view) or final_frame(outcome, crop, view)
    if table is not None and len(crop.shape) <= 2 and all(nodes.step == 1 for nodes in crop.ranges):
        frame = replace(
            frame, insets=insets.lookup(table, frame.state["anchor"], crop, table.window.radius)
        )
    caption = f"round {result.rounds} · output · {verdict_text(result.verdict.violations)}"
    return replace(frame, stage="output", caption=caption)


@contextlib.contextmanager
def filming(job: Job, torus: Torus, method: Method) -> Iterator[Callable[[Result], None]]:
    """Record the rounds of the block. What it yields takes the result, for the last frame."""
    animation, subject = _animation(job), subject_of(method, job.scramble)
    caption = "Each node knows only its own ID, which is unique. In a round, it can hear what its neighbours know."
    if subject.is_scrambled:
        caption += " It will compare IDs after a fixed scramble, which breaks up sorted ones."
    torus.show("id", caption, "ID", "ramp")
    spacing = None if torus.stepwise else method.frame_spacing
    with recording(
        torus, animation, job.view, subject, _shows_edges(method), spacing=spacing
    ) as recorder:

        def finish(result: Result) -> None:
            recorder.finish(_last_frame(result, recorder.crop, job.view))
            result.animation = animation

        yield finish


def film_light_cone(job: Job, method: Method, result: Result) -> bool:
    """Run again, round by round, on just the nodes that the region can have heard of. Returns whether that worked."""
    whole = Workbench(result._torus)
    if whole.log.used_host:
        return False
    crop = resolve(job.view, result.shape, _shows_edges(method), moving=True)
    region = tuple(slice(nodes[0], nodes[-1] + 1) for nodes in crop.ranges)
    subgrid = subgrid_around(region, result.rounds, result.shape)
    backend = "numpy" if math.prod(subgrid.shape) <= _SMALL_CONE else whole.backend
    cone = replace(job, backend=backend, device=None, stepwise=True).torus()._only(subgrid)
    log = Workbench(cone).log
    log.script, log.undecided = whole.log.lengths, dict(whole.log.undecided)
    prepare(cone, method, job.ids)
    with contextlib.suppress(_NotLocalError), filming(job, cone, method) as finish:
        method.run(cone)
        outputs = method.problem.label_fields if method.problem else method.outputs
        agree = (
            np.array_equal(cone.read(name, subgrid.core), whole.torus.read(name, region))
            for name in outputs
        )
        if cone.rounds != result.rounds or not all(agree):
            raise _NotLocalError
        finish(result)
    return result.animation is not None
