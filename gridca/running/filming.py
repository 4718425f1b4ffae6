"""Animating a run round by round, on the whole torus or on the light cone of the region shown.

A region's *light cone* is the nodes that it can have heard of by the last round.
"""

import contextlib
import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from gridca.algorithms.method import Method
from gridca.algorithms.verifier import verdict_text
from gridca.engine import Torus, Workbench
from gridca.engine.subgrids import subgrid_around
from gridca.pictures import insets
from gridca.pictures.films.animation import Animation, recording
from gridca.pictures.frame import Frame
from gridca.pictures.outcome import detail_frame, final_frame
from gridca.pictures.presentation import Presentation
from gridca.pictures.view import Crop, View, resolve
from gridca.running.job import Job, prepare
from gridca.running.result import Result, facts_of

_SMALL_CONE = (
    1 << 20
)  # NumPy runs this many nodes sooner than the kernels for single rounds compile


class _NotLocalError(Exception):
    """The region's light cone does not give what the whole torus did."""


def animation_for(job: Job) -> Animation:
    """The animation that the job asks for, still to be written."""
    return Animation(None if isinstance(job.animate, bool) else job.animate)


def presentation_of(job: Job, method: Method) -> Presentation:
    return method.settings.presentation(facts_of(method, job.scramble))


def _last_frame(result: Result, crop: Crop, view: View) -> Frame:
    outcome = result._outcome()
    frame = detail_frame(outcome, view) or final_frame(outcome, crop, view)
    last_insets = outcome.presentation.last_insets
    if last_insets is not None and insets.suit(crop):
        frame = replace(frame, insets=last_insets(frame, crop))
    caption = f"round {result.rounds} · output · {verdict_text(result.verdict.violations)}"
    return replace(frame, stage="output", caption=caption)


@contextlib.contextmanager
def filming(job: Job, torus: Torus, method: Method) -> Iterator[Callable[[Result], None]]:
    """Record the rounds of the body. The function that it yields adds a result's last frame."""
    animation = animation_for(job)
    presentation = presentation_of(job, method)
    caption = (
        "Each node knows only its own ID, which is unique. "
        "In a round, it can hear what its neighbours know."
    )
    if presentation.opening:
        caption += f" {presentation.opening}"
    torus.show("id", caption, "ID", "ramp")
    spacing = None if torus.stepwise else method.frame_spacing
    with recording(
        torus, animation, job.view, presentation, presentation.shows_edges, spacing=spacing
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
    crop = resolve(job.view, result.shape, presentation_of(job, method).shows_edges, moving=True)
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
