"""`invariants`: the conserved row sum of a 3-colouring or a {0,3,4}-orientation."""

import contextlib
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import ArrayLike

from gridca.algorithms.labels import fetch_labels, place_labels
from gridca.algorithms.paper.invariants import (
    check_q_sum,
    colouring_presentation,
    colouring_terms,
    orientation_presentation,
    orientation_terms,
    split_into_cycles,
)
from gridca.algorithms.verifier import judge, problem_checks
from gridca.engine import Torus
from gridca.engine.backends.selection import BackendLike
from gridca.pictures.films.animation import Animation, recording
from gridca.pictures.films.movies import check_animation
from gridca.pictures.outcome import Outcome, draw_outcome, final_frame
from gridca.pictures.stills import check_image
from gridca.pictures.view import View
from gridca.problems.loading import ProblemLike, is_entry, load_problem
from gridca.running.inputs import given_labels
from gridca.support.arrays import Array, whole_number
from gridca.support.errors import InputError
from gridca.support.files.paths import PathLike, writes
from gridca.support.geometry import ShapeLike, parse_shape
from gridca.support.processes.budget import Budget
from gridca.theory.gathering import varied_solution

_KNOWN = ("3-colouring", "orientation:0,3,4", "orientation:0,1,4")


@dataclass(frozen=True, eq=False)
class Invariants:
    """`terms` [y, x] are -1, 0 or 1, and `row_sums` their sums. A 3-colouring's `labels` have been made greedy."""

    labels: Array = field(repr=False)
    terms: Array = field(repr=False)
    row_sums: tuple[int, ...]
    cycles: list[list[tuple[int, int]]] = field(repr=False)
    rounds: int

    @property
    def holds(self) -> bool:
        """All rows have one sum, with the parity of the row's length and at most half of it in size."""
        total, n = self.row_sums[0], self.terms.shape[1]
        return (
            all((q := check_q_sum(row, total)).valid and q.hard for row in self.terms)
            and (total - n) % 2 == 0
        )

    def summary(self) -> dict[str, Any]:
        return {
            "holds": self.holds,
            "row_sums": self.row_sums,
            "cycles": len(self.cycles),
            "rounds": self.rounds,
        }


@writes("image", "animate")
def invariants(
    problem: ProblemLike,
    labels: PathLike | ArrayLike | None = None,
    *,
    n: ShapeLike = 21,
    seed: int = 0,
    backend: BackendLike = "auto",
    device: int | str | None = None,
    image: PathLike | None = None,
    animate: PathLike | None = None,
    view: View | None = None,
) -> Invariants:
    """The row sums s of Section 9 or r of Section 11. Without `labels`, a SAT solver makes some from `seed`."""
    loaded, view = load_problem(problem, 2), view or View()
    kind = next((name for name in _KNOWN if is_entry(loaded, name)), None)
    if kind is None:
        raise InputError(f"the paper has invariants for {', '.join(_KNOWN)} only")
    if image is not None:
        check_image(image)
    if animate:
        check_animation(animate)
    if labels is None:
        labels = varied_solution(
            loaded, parse_shape("n", n, 2), whole_number("the seed", seed, 0), Budget()
        )
    array = given_labels(loaded, labels)[1]
    torus = Torus(array.shape[:2], backend=backend, device=device)
    place_labels(torus, loaded, array)
    if not (verdict := judge(torus, problem_checks(loaded))).valid or min(torus.shape) < 3:
        where = (
            f"it fails at {list(verdict.positions[0])}"
            if verdict.positions
            else "its sides must be at least 3"
        )
        raise InputError(f"the labelling is no solution of {loaded.name} to analyse: {where}")
    is_colouring = kind == "3-colouring"
    presentation = (
        colouring_presentation(loaded) if is_colouring else orientation_presentation(loaded)
    )
    with contextlib.ExitStack() as stack:
        recorder = None
        if animate:
            film = recording(torus, Animation(animate), view, presentation, loaded.has_edges)
            recorder = stack.enter_context(film)
        if is_colouring:
            colouring_terms(torus)
        else:
            orientation_terms(torus, kind == "orientation:0,1,4")
        terms = torus["term"]
        sums, cycles = (
            tuple(terms.sum(axis=1).tolist()),
            split_into_cycles(torus["arcs"]) if "arcs" in torus else [],
        )
        caption = f"every row sums to {sums[0]}" if len(set(sums)) == 1 else "THE ROW SUMS DIFFER"
        outcome = Outcome(
            torus.shape,
            presentation,
            torus.fields,
            torus.read,
            caption,
            explanation=presentation.closing,
        )
        if recorder is not None:
            recorder.finish(final_frame(outcome, recorder.crop, view))
    if image is not None:
        draw_outcome(outcome, view).save(image)
    return Invariants(fetch_labels(torus, loaded), terms, sums, cycles, torus.rounds)
