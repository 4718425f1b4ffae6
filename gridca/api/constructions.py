"""The constructions that are not methods of `run`."""

import os
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from gridca.algorithms.paper.colourings import conflict_method, distance_method
from gridca.algorithms.paper.conflicts import Conflict
from gridca.algorithms.paper.corners import OUTPUTS, corner_checks, corners_method
from gridca.algorithms.paper.speed_up import (
    BlackBox,
    RunningTime,
    slow_colouring,
    slow_colouring_time,
    speed_up_method,
)
from gridca.algorithms.verifier import Verdict, judge
from gridca.engine import Torus
from gridca.engine.backends.selection import select
from gridca.engine.tracing.randomness import without_randomness
from gridca.problems.loading import ProblemLike, load_problem
from gridca.running.inputs import file_array
from gridca.running.job import RunOptions, make_job, writes_a_run
from gridca.running.one_device import execute
from gridca.running.result import Result
from gridca.support.arrays import Array, plain_array, whole_number
from gridca.support.errors import InputError
from gridca.support.files.array_files import given_array
from gridca.support.files.paths import PathLike
from gridca.support.geometry import Power, ShapeLike, parse_shape


@writes_a_run
def speed_up(
    problem: ProblemLike | None = None,
    algorithm: BlackBox | None = None,
    running_time: RunningTime | None = None,
    n: ShapeLike | None = None,
    *,
    variant: str = "voronoi",
    **options: Unpack[RunOptions],
) -> Result:
    """Run `algorithm(torus, n)`, which takes `running_time(n)` = o(n) rounds, in O(log* n) rounds (Theorem 2).

    `variant` is voronoi, colouring (Appendix A.2) or none. Without the first three arguments, this
    speeds up a built-in Θ(log n) algorithm for 3^d-colouring.
    """
    job = make_job(512 if n is None and "ids" not in options else n, **options)
    d, backend = len(job.ids.shape), select(job.backend, job.device)
    if problem is None and algorithm is None and running_time is None:
        problem, algorithm, running_time = (
            f"{3**d}-colouring",
            slow_colouring,
            slow_colouring_time(d),
        )
    if problem is None or not (callable(algorithm) and callable(running_time)):
        raise InputError(
            "give a problem, an algorithm and its running time, the last two as functions"
        )
    return execute(
        job,
        speed_up_method(
            load_problem(problem, d), job.ids, backend, algorithm, running_time, variant.lower()
        ),
    )


@writes_a_run
def distance_colouring(
    k: int,
    n: ShapeLike | None = None,
    *,
    greedy_steps: int | None = None,
    **options: Unpack[RunOptions],
) -> Result:
    """Colour with (2k + 1)^d colours so that nodes within L∞ distance k differ (Lemma 17)."""
    job = make_job(n, **options)
    return execute(job, distance_method(len(job.ids.shape), k, greedy_steps))


@writes_a_run
def conflict_colouring(
    colours: int,
    conflict: Conflict,
    n: ShapeLike | None = None,
    *,
    k: int = 1,
    norm: str = "l1",
    members: PathLike | ArrayLike | None = None,
    lists: PathLike | ArrayLike | None = None,
    spacing: int = 0,
    **options: Unpack[RunOptions],
) -> Result:
    """Give the members colours so that `conflict(mine, theirs, offset)` holds for no two within distance k.

    `conflict` is traced like a rule. `lists` [y, x, colour] says which of up to 64 colours each node may
    take. If members are more than `spacing` apart in L∞, the work falls from k^d to (k / spacing)^d for each.
    """
    count = whole_number("the number of colours", colours, 1, 64 if lists is not None else 1 << 20)
    given = None if members is None else given_array(members, "members", "the members").astype(bool)
    job = make_job(given.shape if n is None and given is not None else n, **options)
    shape, apart = job.ids.shape, whole_number("the spacing", spacing, 0)
    chosen = np.ones(shape, bool) if given is None else given
    allowed = None if lists is None else given_array(lists, "lists", "the lists").astype(bool)
    if chosen.shape != shape or (allowed is not None and allowed.shape != (*shape, count)):
        raise InputError(
            f"wrong shape: the members must be {shape} and the lists {(*shape, count)}"
        )
    power = Power(len(shape), k, norm)
    return execute(
        job, conflict_method(power, count, without_randomness(conflict), chosen, allowed, apart)
    )


def _whole_array(source: PathLike | ArrayLike, name: str, top: int) -> Array:
    array = plain_array(
        file_array(source, name) if isinstance(source, str | os.PathLike) else source, f"the {name}"
    )
    if array.dtype.kind not in "biuf" or not array.size or not np.isin(array, range(top + 1)).all():
        where = f"{source}: " if isinstance(source, str | os.PathLike) else ""
        raise InputError(f"{where}the {name} must hold whole numbers from 0 to {top}")
    return array.astype(np.uint8)


def _mask(source: PathLike | ArrayLike) -> Array:
    mask = _whole_array(source, "mask", 2)
    if mask.ndim != 2 or min(mask.shape) < 3:
        raise InputError(f"wrong shape: a mask is 2-D, with sides of at least 3, not {mask.shape}")
    return mask


@writes_a_run
def corners(
    n: ShapeLike | None = None,
    *,
    mask: PathLike | ArrayLike | None = None,
    **options: Unpack[RunOptions],
) -> Result:
    """Solve corner coordination (Appendix A.3) on an n × n grid, or on a mask: 0 no node, 1 a node, 2 a broken one."""
    if mask is not None and n is not None:
        raise InputError("give either n or a mask")
    shape = tuple(side + 1 for side in parse_shape("n", 32 if n is None else n, 2))
    given = None if mask is None else _mask(mask)
    job = make_job(shape if given is None else given.shape, **options)
    grid = (
        _mask(np.pad(np.ones(np.subtract(shape, 1), np.uint8), (0, 1))) if given is None else given
    )
    return execute(job, corners_method(grid))


def verify_corners(
    mask: PathLike | ArrayLike, labels: PathLike | ArrayLike, **where: Any
) -> Verdict:
    """Check an output for corner coordination. Takes `backend` and `device`."""
    grid, values = _mask(mask), _whole_array(labels, "labels", 255)
    if values.shape not in ((*grid.shape, 3), (len(grid), 3 * grid.shape[1])):
        raise InputError(f"wrong shape: the labels must be {(*grid.shape, 3)}, not {values.shape}")
    torus = Torus(grid.shape, **where)
    torus["mask"] = grid
    for index, name in enumerate(OUTPUTS):
        torus[name] = values.reshape(*grid.shape, 3)[..., index]
    return judge(torus, corner_checks())
