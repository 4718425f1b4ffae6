"""`verify`, which checks a labelling from anywhere against a problem.

The problem and the labels may be a stranger's files, so the work that they can cause is limited.
The checking itself is in `gridca/algorithms/verifier.py`.
"""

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
from gridca.support.files.records import errors_naming_file
from gridca.support.files.writing import check_writable

# Up to this many nodes, NumPy has finished checking before a driver has compiled the kernels.
_FEW_NODES = 1 << 20
# The work that is charged for tracing a constraint's read of one cell.
_NANOSECONDS_PER_CELL = 200_000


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
    """The verdict on whether a labelling of a torus solves the problem.

    `labels` is an array, a file or a Zarr store, and sets the dimension unless `d` does. It is
    indexed by [y, x]. A problem with edge labels has one more axis, for the edges in x, y, … and
    then for any node label.

    A *violation* is a node with a rule that fails there. The verdict counts all `violations`, and
    has the `positions` and `reasons` of the first `limit`. `image` gets a picture that marks them.

    A small file that stands for more than a few seconds of work is refused. `effort` allows so many
    times more.

    Example:
        >>> import gridca
        >>> gridca.verify("2-colouring", [[0, 1, 0, 1], [1, 0, 1, 0]], backend="numpy").valid
        True
        >>> verdict = gridca.verify("3-colouring", [0, 1, 1, 2], backend="numpy")
        >>> verdict.valid, verdict.positions, verdict.reasons
        (False, ((1,),), ('colours differ (X, E)',))
    """
    whole_number("the limit", limit, 0)
    # Only the labels may show the dimension, and the problem is then loaded again.
    load_in_dimension = functools.partial(_load_with_allowance, problem, Allowance(effort))
    loaded = load_in_dimension(d)
    view = view or View()

    if is_store(labels):
        if image is not None:
            check_writable(image)
        stored = open_array(str(labels), "labels")
        if not stored.dense:
            stored.check_substance(effort)
        labels_dimension = len(stored.shape) - len(loaded.channel_axis)
        if d is None and labels_dimension not in (0, loaded.d):
            loaded = load_in_dimension(labels_dimension)
        backend = _quickest_backend(stored.shape[: loaded.d], backend, device)
        verdict = verify_store(loaded, stored, backend, limit)
        if image is not None:
            draw_store(str(labels), view, (loaded, verdict)).save(image)
        return verdict

    loaded, array = given_labels(loaded, labels, load_in_dimension if d is None else None, effort)
    shape = array.shape[: loaded.d]
    torus = Torus(shape, backend=_quickest_backend(shape, backend, device))
    if image is not None:
        _check_image(image, view, torus, loaded)
    place_labels(torus, loaded, array)
    verdict = judge(torus, problem_checks(loaded), limit)
    if image is not None:
        _save_image(image, view, torus, loaded, verdict)
    return verdict


def _load_with_allowance(source: ProblemLike, allowance: Allowance, d: int | None) -> Problem:
    """The problem, after charging the allowance for reading it and for tracing its checks."""
    problem = load_within(source, d, allowance)
    cell_count = sum(len(constraint.cells) for constraint in problem.constraints)
    name = source if isinstance(source, str | os.PathLike) else problem.name
    with errors_naming_file(name):
        allowance.spend(_NANOSECONDS_PER_CELL * cell_count)
    return problem


def _quickest_backend(
    shape: tuple[int, ...], backend: BackendLike, device: int | str | None
) -> BackendLike:
    """The backend that the user asked for, or NumPy for a small torus if the choice is free."""
    is_free_choice = backend == "auto" and device is None
    if is_free_choice and math.prod(shape) <= _FEW_NODES:
        backend = "numpy"
    return select(backend, device)


def _check_image(image: PathLike, view: View, torus: Torus, problem: Problem) -> None:
    """Refuse a picture that could not be drawn or written, before the labels are checked."""
    from gridca.pictures.stills import check_image

    check_image(image, resolve(view, torus.shape, problem.has_edges))


def _save_image(
    image: PathLike, view: View, torus: Torus, problem: Problem, verdict: Verdict
) -> None:
    from gridca.pictures.finished_runs import draw_outcome
    from gridca.running.outcomes import outcome_of

    outcome = outcome_of(torus, plain_presentation(problem.name, problem), verdict)
    draw_outcome(outcome, view).save(image)
