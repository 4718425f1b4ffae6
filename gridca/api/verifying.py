"""`verify`."""

import functools
import math
import os

from numpy.typing import ArrayLike

from gridca.algorithms.labels import place_labels
from gridca.algorithms.settings import plain_presentation
from gridca.algorithms.verifier import MAX_LISTED, Verdict, judge, problem_checks
from gridca.engine import Torus
from gridca.engine.backends.selection import BackendLike, select
from gridca.pictures.view import View, resolve
from gridca.problems.loading import ProblemLike, load_within
from gridca.problems.model import Problem
from gridca.running.blocks.stored_runs import draw_store, verify_store
from gridca.running.blocks.stores import is_store, open_array
from gridca.running.inputs import given_labels
from gridca.support.allowance import Allowance
from gridca.support.arrays import whole_number
from gridca.support.files.paths import PathLike, writes
from gridca.support.files.records import naming
from gridca.support.files.writing import check_writable

# Up to this many nodes, NumPy has checked a rule before a driver has compiled it.
_FEW_NODES = 1 << 20
_READ_NANOSECONDS = 200_000  # for tracing a constraint's read of one cell


def _loaded(source: ProblemLike, allowance: Allowance, d: int | None) -> Problem:
    problem = load_within(source, d, allowance)
    with naming(source if isinstance(source, str | os.PathLike) else problem.name):
        allowance.spend(
            _READ_NANOSECONDS * sum(len(constraint.cells) for constraint in problem.constraints)
        )
    return problem


def _quickest(
    shape: tuple[int, ...], backend: BackendLike, device: int | str | None
) -> BackendLike:
    return select(
        "numpy"
        if backend == "auto" and device is None and math.prod(shape) <= _FEW_NODES
        else backend,
        device,
    )


@writes("image")
def verify(
    problem: ProblemLike,
    labels: PathLike | ArrayLike,
    *,
    d: int | None = None,
    backend: BackendLike = "auto",
    device: int | str | None = None,
    limit: int = MAX_LISTED,
    image: PathLike | None = None,
    view: View | None = None,
    effort: float = 1,
) -> Verdict:
    """Check a labelling, given as an array or a file, on the device. Lists up to `limit` violations.

    A small file that stands for more than a few seconds' work is refused, unless `effort` allows so many times more.
    """
    whole_number("the limit", limit, 0)
    in_dimension = functools.partial(_loaded, problem, Allowance(effort))
    loaded = in_dimension(d)
    if is_store(labels):
        if image is not None:
            check_writable(image)
        stored = open_array(str(labels), "labels")
        if not stored.dense:
            stored.check_substance(effort)
        if d is None and (dimension := len(stored.shape) - loaded.has_edges) not in (
            0,
            loaded.d,
        ):
            loaded = in_dimension(dimension)
        verdict = verify_store(
            loaded, stored, _quickest(stored.shape[: loaded.d], backend, device), limit
        )
        if image is not None:
            draw_store(str(labels), view or View(), (loaded, verdict)).save(image)
        return verdict
    loaded, array = given_labels(loaded, labels, in_dimension if d is None else None, effort)
    torus = Torus(
        array.shape[: loaded.d], backend=_quickest(array.shape[: loaded.d], backend, device)
    )
    view = view or View()
    if image is not None:
        from gridca.pictures.outcome import draw_outcome
        from gridca.pictures.stills import check_image
        from gridca.running.outcomes import outcome_of

        check_image(image, resolve(view, torus.shape, loaded.has_edges))
    place_labels(torus, loaded, array)
    verdict = judge(torus, problem_checks(loaded), limit)
    if image is not None:
        outcome = outcome_of(torus, plain_presentation(loaded.name, loaded), verdict)
        draw_outcome(outcome, view).save(image)
    return verdict
