"""The algorithm of a patchwork: anchors, a cut into rectangles, and the patches that fill those."""

import functools
import time
from dataclasses import dataclass, field, replace

from gridca.algorithms.anchors.planes import anchor_places
from gridca.algorithms.anchors.s_k import anchors_method, s_k_settings
from gridca.algorithms.anchors.settings import starting_with_s_k
from gridca.algorithms.ids import Ids
from gridca.algorithms.labels import declare_labels
from gridca.algorithms.method import Method, Recipe, Task
from gridca.algorithms.patchworks.constants import Constants
from gridca.algorithms.patchworks.cut_by_lists import cut_by_lists
from gridca.algorithms.patchworks.cut_by_rules import DISTANCES, bearings, cut_by_rules
from gridca.algorithms.patchworks.filling import labels_at
from gridca.algorithms.patchworks.streets import Sheet
from gridca.algorithms.settings import NOT_STORED, Options, Replay, RunFacts, Settings
from gridca.engine import Torus, Workbench
from gridca.pictures.presentation import Presentation
from gridca.support.errors import NoAlgorithmError, TooSmallError
from gridca.support.files.paths import PathLike
from gridca.support.geometry import format_shape
from gridca.support.processes.budget import OutOfBudgetError
from gridca.theory.upper_bounds.patchwork_proofs import LARGE, SMALL, Patchwork, seek


@dataclass(frozen=True)
class PatchworkSettings(Settings):
    greedy_steps: int
    cut: list[int]
    constants: Options
    proven: bool
    # For the film. A saved run is filmed from a replay, which has the patchwork again.
    patchwork: Patchwork | None = field(default=None, compare=False, metadata=NOT_STORED)

    def presentation(self, facts: RunFacts) -> Presentation:
        closing = (
            "The anchors have cut the torus into rectangles, "
            "and patches that fit each other have filled them."
        )
        presentation = starting_with_s_k(facts, self.greedy_steps, closing, {})
        if self.patchwork is None:
            return presentation
        from gridca.algorithms.patchworks.zoom import write_zoom

        constants = Constants(self.patchwork.cut, int(self.constants["spacing"]))
        zoom = functools.partial(write_zoom, patchwork=self.patchwork, constants=constants)
        return replace(presentation, write_film=zoom)

    def replay(self, facts: RunFacts, saved_run: PathLike) -> Replay:
        return Replay.of_run(
            facts, self.constants, algorithm=saved_run, greedy_steps=self.greedy_steps
        )


def _command(task: Task, constants: Constants, shape: tuple[int, ...]) -> str:
    """For these constants, on this torus or the next that is large enough."""
    options = "--method patchwork" if task.given is None else f"--algorithm {task.given}"
    options += "" if constants.given_spacing is None else f" --spacing {constants.spacing}"
    return task.command(options, tuple(map(max, shape, constants.least_shape)))


def _no_cut(task: Task, constants: Constants, shape: tuple[int, ...]) -> NoAlgorithmError:
    proven = replace(constants, given_spacing=constants.proven_spacing)
    assert constants.spacing < proven.spacing, "the proven spacing always gives a cut"
    return NoAlgorithmError(
        f"with these IDs and the spacing {constants.spacing}, the cut has a rectangle that is too thin or too long. "
        f"No IDs do that with the proven spacing. Try: {_command(task, proven, shape)}"
    )


def _too_small(task: Task, constants: Constants) -> TooSmallError:
    return TooSmallError(
        f"a {format_shape(task.shape)} torus is too small for this patchwork, which needs at least "
        f"{format_shape(constants.least_shape)}. Try: {_command(task, constants, task.shape)}"
    )


def _fill_by_rules(torus: Torus, patchwork: Patchwork, constants: Constants) -> bool:
    with torus.stage("cut"):
        if not cut_by_rules(torus, constants):
            return False
    with torus.stage("fill"):
        declare_labels(torus, patchwork.problem)
        torus.step(lambda node: labels_at(patchwork, Sheet(constants), *bearings(node)))
        torus.discard(*DISTANCES)
    return True


def _fill_by_lists(torus: Torus, patchwork: Patchwork, constants: Constants) -> bool:
    """The same labels and rounds, for one pass over the nodes."""
    bench = Workbench(torus)
    with torus.stage("cut"):
        if (rectangles := cut_by_lists(anchor_places(torus), torus.shape, constants)) is None:
            return False
        bench.charge(constants.cut_rounds)
    with torus.stage("fill"):
        declare_labels(torus, patchwork.problem)
        bench.fill(
            lambda coordinates: labels_at(
                patchwork, Sheet(constants), *rectangles.bearings(coordinates)
            )
        )
    return True


def patchwork_method(
    task: Task, patchwork: Patchwork, spacing: int | None = None, greedy_steps: int | None = None
) -> Method:
    constants = Constants(patchwork.cut, spacing)
    if task.sized and not constants.fits(task.shape):
        raise _too_small(task, constants)
    proven = constants.spacing >= constants.proven_spacing

    def fill(torus: Torus) -> None:
        if not (_fill_by_rules if torus.stepwise else _fill_by_lists)(torus, patchwork, constants):
            raise _no_cut(task, constants, torus.shape)

    def footprint(torus: Torus, ids: Ids) -> float:
        return 40 if torus.stepwise else 0

    s_k = anchors_method(constants.rivals, greedy_steps, stage="anchors")
    note = f"the spacing {constants.spacing} is below the proven {constants.proven_spacing}, so some IDs may give no cut"
    settings = PatchworkSettings(
        greedy_steps=s_k_settings(constants.rivals, greedy_steps).greedy_steps,
        cut=list(patchwork.cut),
        constants={"spacing": constants.spacing},
        proven=proven,
        patchwork=patchwork,
    )
    return s_k.then(
        fill,
        constants.cut_rounds,
        footprint,
        name="patchwork",
        problem=task.problem,
        patchwork=patchwork,
        least_shape=constants.least_shape,
        default_side=2 * max(constants.least_shape),
        settings=settings,
        reason=None if proven else note,
    )


def _find(task: Task) -> Patchwork:
    started, seconds = time.monotonic(), task.budget.search_seconds
    ending = "which proves nothing about it"
    try:
        for efforts in (SMALL, LARGE):
            left = replace(
                task.budget, seconds=max(round(seconds - (time.monotonic() - started), 1), 0.01)
            )
            if (found := seek(task.problem, efforts, left)) is not None:
                return found
    except OutOfBudgetError:
        ending = f"within the limits on memory and time ({seconds:g} s)"
    advice = f"To let gridca choose the method, try: {task.command()}"
    raise NoAlgorithmError(f"no patchwork was found for {task.problem.name}, {ending}. {advice}")


def plan(
    task: Task,
    algorithm: Patchwork | None = None,
    spacing: int | None = None,
    greedy_steps: int | None = None,
) -> Method:
    task.require_match((patchwork := algorithm or _find(task)).problem)
    return patchwork_method(task, patchwork, spacing, greedy_steps)


RECIPE = Recipe(
    plan, lambda problem: problem.d == 2, "problems in two dimensions", settings=PatchworkSettings
)
