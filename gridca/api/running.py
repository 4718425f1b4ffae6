"""`run` and `anchors`."""

import os
import shlex
from collections.abc import Callable
from dataclasses import replace
from typing import Unpack

from gridca.algorithms.anchors.s_k import anchors_method, voronoi_method
from gridca.algorithms.choosing import AlgorithmLike, choose
from gridca.algorithms.ids import Ids
from gridca.algorithms.method import Task
from gridca.algorithms.own.functions import Function
from gridca.algorithms.whole_torus import clash_method
from gridca.engine.backends.selection import BackendLike
from gridca.pictures.view import View
from gridca.problems.loading import ProblemLike, load_problem, spelling
from gridca.problems.model import Problem
from gridca.running.blocks.block_result import BlockResult
from gridca.running.inputs import IdsLike, given_ids
from gridca.running.job import Job, RunOptions, make_job, writes_a_run
from gridca.running.one_device import execute
from gridca.running.result import Result
from gridca.support.errors import InputError, NoSolutionError
from gridca.support.files.paths import PathLike
from gridca.support.geometry import Power, ShapeLike, diameter, format_shape, stated_dimension
from gridca.support.processes.budget import Budget
from gridca.theory.synthesis.search import Progress

_MOST_CLASH_ROUNDS = 512  # a longer animation would only hold up the answer


def _load(problem: ProblemLike, d: int | None, given: Ids | None) -> Problem:
    """In the dimension of the user's IDs, if there are any."""
    if given is None or d is not None:
        return load_problem(problem, d)
    try:
        return load_problem(problem, len(given.shape))
    except InputError as error:
        load_problem(problem)  # to say what is wrong with it, if that is not its dimension
        raise InputError(
            f"wrong shape: the IDs are {format_shape(given.shape)}, and {error}"
        ) from None


def _with_picture(error: NoSolutionError, job: Job, task: Task) -> NoSolutionError:
    """The pictures that were asked for show a pattern that cannot close up at this size."""
    watchable = job.animate is not True and diameter(task.shape) <= _MOST_CLASH_ROUNDS
    job = replace(job, out=None, audit=False, animate=job.animate if watchable else None)
    files = [str(path) for path in (job.image, job.animate) if path]
    if not files or job.blocks is not None or (method := clash_method(task)) is None:
        return error
    execute(job, method)
    return NoSolutionError(f"{error}. For the clash, see {' and '.join(files)}")


@writes_a_run
def run(
    problem: ProblemLike,
    n: ShapeLike | None = None,
    *,
    d: int | None = None,
    ids: IdsLike = "random",
    seed: int = 0,
    id_bits: int | None = None,
    backend: BackendLike = "auto",
    device: int | str | None = None,
    scramble: bool = True,
    stepwise: bool = False,
    audit: bool = False,
    method: str | Function | None = None,
    algorithm: AlgorithmLike | None = None,
    k: int | None = None,
    window: ShapeLike | None = None,
    norm: str | None = None,
    greedy_steps: int | None = None,
    ell: int | None = None,
    spacing: int | None = None,
    step_limit: int | None = None,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    block: ShapeLike | None = None,
    scheduler: str | None = None,
    out: PathLike | None = None,
    image: PathLike | None = None,
    animate: PathLike | bool | None = None,
    view: View | None = None,
    progress: Progress | None = None,
    block_progress: Callable[[int, int], None] | None = None,
) -> Result | BlockResult:
    """Solve a problem from IDs on a torus of side `n`, and verify the output on the device.

    `ids` is a kind (random, row-major, snake, adversarial), an array or a file. `algorithm` is a table, a
    patchwork, a function of a torus or `mine.py:name`. Without it or a method, the problem is classified and gets the
    fastest kind of algorithm that it has. `audit` tests that the rounds are honest. Without
    `scramble`, S_k compares the IDs as they are, so that a small run can be followed by hand.

    Returns a `Result`. With `block`, `scheduler`, or a Zarr store for `out` or `ids`, the torus is run
    block by block, and the answer is a `BlockResult`.
    """
    options = {"k": k, "window": window, "norm": norm, "greedy_steps": greedy_steps}
    choice = choose(method, algorithm, **options, ell=ell, spacing=spacing, step_limit=step_limit)
    if d is None:
        d = stated_dimension(n) or choice.dimension
    loaded = _load(problem, d, given := given_ids(ids, n, d))
    side = choice.default_side(loaded) if n is None else n
    common: RunOptions = {"d": loaded.d, "ids": given or ids, "seed": seed, "id_bits": id_bits}
    common |= {
        "backend": backend,
        "device": device,
        "scramble": scramble,
        "stepwise": stepwise,
        "audit": audit,
    }
    common |= {"out": out, "image": image, "animate": animate, "view": view}
    job = make_job(side, loaded, block, scheduler, **common)
    budget, sized = Budget(time_limit, memory_limit), side is not None or given is not None
    named = spelling(problem, loaded.d) or "PROBLEM"
    file = None if algorithm is None else "FILE"
    if isinstance(algorithm, str | os.PathLike):
        file = shlex.quote(str(algorithm))
    task = Task(loaded, job.ids.shape, budget, progress, sized=sized, spelling=named, given=file)
    try:
        planned, seconds = choice.plan(task)
    except NoSolutionError as error:
        raise _with_picture(error, job, task) from None
    if not sized and (planned.default_side or 0) > min(job.ids.shape):
        job = make_job(planned.default_side, loaded, block, scheduler, **common)
    if job.blocks is not None:
        from gridca.running.blocks.executor import execute_in_blocks

        return execute_in_blocks(job, job.blocks, planned, block_progress)
    return execute(job, planned, seconds)


@writes_a_run
def anchors(
    k: int,
    n: ShapeLike | None = None,
    *,
    norm: str = "l1",
    greedy_steps: int | None = None,
    voronoi: bool = False,
    **options: Unpack[RunOptions],
) -> Result:
    """Run S_k: find a maximal independent set of G^(k) in O(log* n) rounds, and verify it.

    `greedy_steps=0` is the textbook algorithm. With `voronoi`, the result has the anchors' partition too.
    The other options are those of `run` for the IDs, the device and the outputs.
    """
    job = make_job(n, **options)
    power = Power(len(job.ids.shape), k, norm)
    make_method = voronoi_method if voronoi else anchors_method
    return execute(job, make_method(power, greedy_steps))
