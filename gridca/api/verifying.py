"""`verify`."""

from numpy.typing import ArrayLike

from gridca.algorithms.labels import label_fields, place_labels
from gridca.algorithms.verifier import MAX_LISTED, Verdict, judge, problem_checks
from gridca.api.blockwise import draw_store, verify_store
from gridca.api.inputs import given_labels
from gridca.api.result import verdict_text
from gridca.backends.selection import BackendLike, select
from gridca.cluster.stores import is_store
from gridca.engine.torus import Torus
from gridca.problems.loading import ProblemLike
from gridca.render.view import View, resolve
from gridca.support.arrays import whole_number
from gridca.support.files import PathLike, check_writable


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
) -> Verdict:
    """Check a labelling, given as an array or a file, on the device. Lists up to `limit` violations."""
    whole_number("the limit", limit, 0)
    if is_store(labels):
        if image is not None:
            check_writable(image)
        checked = verify_store(problem, str(labels), d, select(backend, device), limit)
        if image is not None:
            draw_store(str(labels), view or View(), checked).save(image)
        return checked[1]
    loaded, array = given_labels(problem, labels, d)
    torus = Torus(array.shape[: loaded.d], backend=backend, device=device)
    view = view or View()
    if image is not None:
        from gridca.render.labelling import Outcome, draw_outcome
        from gridca.render.picture import check_image

        check_image(image, resolve(view, torus.shape, bool(loaded.edge_labels)))
    place_labels(torus, loaded, array)
    verdict = judge(torus, problem_checks(loaded), limit)
    if image is not None:
        words = loaded.name, verdict_text(verdict.violations)
        focus = verdict.positions[0] if verdict.positions else None
        outcome = Outcome(torus.shape, loaded, label_fields(loaded), torus.fields, torus.read, *words, focus)
        draw_outcome(outcome, view).save(image)
    return verdict
