"""A small solution to show."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gridca.checkers.solutions import check_solution
from gridca.pictures.frame import Frame
from gridca.pictures.outcome import problem_frame
from gridca.pictures.reports.markup import Markup, image, tag
from gridca.pictures.stills import picture_of
from gridca.pictures.view import Crop, View, resolve
from gridca.problems.model import Problem
from gridca.support.allowance import UNLIMITED, Allowance
from gridca.support.arrays import Array
from gridca.support.errors import TooLargeError
from gridca.support.processes.budget import Budget, OutOfBudgetError, supervise
from gridca.theory.tori import small_solution, solve_layout, whole

_SIDES = {1: 24, 2: 12, 3: 4}
_CONFLICTS, _SECONDS, _SMALL_NODES = 3000, 3.0, 200


def repeated(labels: Array) -> Array:
    """A solution on a tiny torus, repeated to a size that is worth a look."""
    side = _SIDES.get(labels.ndim - 1, 2)
    return np.tile(labels, [*(max(1, side // length) for length in labels.shape[:-1]), 1])


def solutions(problem: Problem) -> Iterator[Array]:
    """At most one, [position…, channel]: irregular if the solver finds that soon, and otherwise periodic."""
    found = solve_layout(problem, whole((_SIDES.get(problem.d, 2),) * problem.d), _CONFLICTS, 0)[1]
    if (found := found or small_solution(problem, _SMALL_NODES)) is not None:
        yield repeated(found.expanded())


def quick_solution(problem: Problem) -> Array | None:
    found: list[Array] = []
    with contextlib.suppress(OutOfBudgetError, TooLargeError):
        supervise(solutions, (problem,), Budget(_SECONDS), found.append)
    return next(iter(found), None)


def solution_frame(problem: Problem, labels: Array, scale: int | None = None) -> tuple[Frame, Crop]:
    """The checker confirms it first."""
    shape = labels.shape[:-1]
    check_solution(problem, labels, Allowance(UNLIMITED))
    crop = resolve(View(scale=scale), shape, problem.has_edges)
    crop = replace(crop, scale=min(crop.scale, 32))
    return problem_frame(
        problem, [part[crop.slices].reshape(crop.sides) for part in np.moveaxis(labels, -1, 0)]
    ), crop


def sample(
    problem: Problem, labels: Array | None, verdict: str, scale: int | None = None
) -> Markup:
    """The solution's picture, which is bare if it has a scale, or else why there is none."""
    if labels is None:
        return tag(
            "p", "There is none." if verdict == "unsolvable" else "A short search found none."
        )
    frame, crop = solution_frame(problem, labels, scale)
    frame = replace(
        frame, title="a solution", caption="checked against every rule", note=crop.describe()
    )
    return image(
        picture_of(frame, crop, scale is not None, problem.has_edges),
        "A solution on a small torus",
    )
