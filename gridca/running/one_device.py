"""The executor for a torus that one device holds whole."""

from dataclasses import replace

from gridca.algorithms.anchors.planes import count_anchors
from gridca.algorithms.method import Method
from gridca.engine import Torus, Workbench
from gridca.running.audit import audit
from gridca.running.job import Job, prepare
from gridca.running.result import Result


def _run(torus: Torus, job: Job, method: Method, planning: float) -> Result:
    """On a torus that has its IDs."""
    method.run(torus)
    method.hold_to_bound(torus.rounds)
    anchor_count = count_anchors(torus)
    with torus.stage("verify"):
        verdict = method.judge(torus)
    return Result(torus, job, method, verdict, anchor_count, planning)


def _unfilmed(job: Job, method: Method, planning: float) -> Result:
    prepare(torus := job.torus(), method, job.ids)
    return _run(torus, job, method, planning)


def _filmed(job: Job, method: Method, planning: float) -> Result:
    from gridca.running import filming

    presentation = filming.presentation_of(job, method)
    if presentation.write_film is not None and not job.stepwise:
        result = _unfilmed(job, method, planning)
        animation = filming.animation_for(job)
        presentation.write_film(animation, job.view, result._torus, result._outcome())
        result.animation = animation
        return result
    if method.on_subgrids and method.frame_spacing == 1 and not job.stepwise:
        if filming.film_light_cone(job, method, result := _unfilmed(job, method, planning)):
            return result
        del result  # to make room
    torus = job.torus()
    torus.stepwise |= method.frame_spacing == 1
    prepare(torus, method, job.ids, shown=True)
    with filming.filming(job, torus, method) as finish:
        finish(result := _run(torus, job, method, planning))
    return result


def execute(job: Job, method: Method, planning: float = 0.0) -> Result:
    """Run the method, verify its output and write the job's files."""
    backend = Workbench(job.torus()).backend
    compiled = backend.compile_seconds
    if method.region is not None:
        job = replace(job, view=job.view.within(method.region))
        job.check_pictures(method.problem)
    result = (_filmed if job.animate else _unfilmed)(job, method, planning)
    result.compile_seconds = backend.compile_seconds - compiled
    if job.audit:
        result.audit = audit(job, method, result.ids, result.labels, result.rounds)
    if job.out is not None:
        result.save(job.out)
    if job.image is not None:
        result.draw(job.view).save(job.image)
    return result
