"""A drawing for each kind of step of a proof by cases. `proofs.py` arranges them as a tree."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import singledispatch
from typing import NamedTuple

import numpy as np

from gridca.checkers.json_values import axis_name
from gridca.checkers.patterns import shifted
from gridca.checkers.steps.components import Components, Ranking
from gridca.checkers.steps.congruence import Congruence, Remainder
from gridca.checkers.steps.cover import Cover
from gridca.checkers.steps.empty import Empty
from gridca.checkers.steps.exclusion import Exclusion
from gridca.checkers.steps.flux import Flux
from gridca.checkers.steps.growth import Growth
from gridca.checkers.steps.rigidity import Rigidity
from gridca.checkers.steps.step import Step
from gridca.checkers.weights import Weighting
from gridca.pictures.reports.markup import Markup, image, join, tag
from gridca.pictures.reports.patterns import Sketches, shelf
from gridca.pictures.reports.samples import solution_frame
from gridca.pictures.stills import picture_of
from gridca.problems.model import Cell, Problem
from gridca.support.arrays import Array, Offset
from gridca.support.geometry import add, along
from gridca.support.text import counted

_MOST_SHOWN = 8  # The most sketches on one shelf.
_MOST_COMPONENTS = 3  # The most components that one step shows.
_MAX_NUMBERED_SIDE = 24  # The largest side of a solution that is drawn with its weights.

EXCLUSION = (
    "No pattern has a negative balance under these weights, so those with a positive one never "
    "occur."
)


@dataclass(frozen=True)
class StepContext:
    """What a step is drawn with. `cells` is the cell set at that point of the proof."""

    problem: Problem
    sketches: Sketches
    solution: Array | None
    cells: list[Cell]

    def axis_name(self, axis: int) -> str:
        return axis_name(self.problem.d, axis)

    def unit(self, axis: int) -> Offset:
        return along(self.problem.d, axis)

    def face(self, shift: Offset) -> list[Cell]:
        """The cells on which a face along this shift is drawn: those whose shift is a cell too."""
        return [cell for cell in self.cells if shifted(cell, shift) in self.cells]


class StepDrawing(NamedTuple):
    """A step without its cases."""

    markup: Markup
    context_after: StepContext  # That of its cases, which has more cells after some steps.
    case_titles: Sequence[str] = ()  # A sentence for each case, or none at all.


@singledispatch
def draw_step(step: Step, context: StepContext) -> StepDrawing:
    """The drawing of one step. Each class of step registers its own below."""
    raise NotImplementedError(f"the step '{step.kind}' has no drawing")


@draw_step.register
def _draw_empty(step: Empty, context: StepContext) -> StepDrawing:
    return StepDrawing(tag("p", "No pattern is left, so this case is impossible."), context)


@draw_step.register
def _draw_exclusion(step: Exclusion, context: StepContext) -> StepDrawing:
    weights = tag("details", tag("summary", "The weights"), draw_weights(context, step.weights))
    return StepDrawing(join([tag("p", EXCLUSION), weights]), context)


@draw_step.register
def _draw_congruence(step: Congruence, context: StepContext) -> StepDrawing:
    conclusion = tag("p", "A large prime side does not allow that.")
    return StepDrawing(join([draw_remainder(context, step.remainder), conclusion]), context)


@draw_step.register
def _draw_components(step: Components, context: StepContext) -> StepDrawing:
    ranking = step.ranking
    if ranking.axis is None:
        direction = f"the slant {list(ranking.shift)}"
    else:
        direction = context.axis_name(ranking.axis)
    words = (
        f"Along {direction}, the patterns fall into groups that cannot share a line. A fast "
        "algorithm keeps to one group, and to none with a fixed rhythm. That leaves "
        f"{counted(len(step.cases), 'case')}."
    )
    return StepDrawing(join([tag("p", words), draw_ranking(context, ranking)]), context)


@draw_step.register
def _draw_growth(step: Growth, context: StepContext) -> StepDrawing:
    next_copy = [shifted(cell, context.unit(step.axis)) for cell in context.cells]
    cells = context.cells + [cell for cell in next_copy if cell not in context.cells]
    words = f"The block grows along {context.axis_name(step.axis)}, to {len(cells)} cells."
    return StepDrawing(tag("p", words), replace(context, cells=cells))


@draw_step.register
def _draw_flux(step: Flux, context: StepContext) -> StepDrawing:
    words = (
        "Under these weights every pattern that is left has the balance 0, so they add up to the "
        f"same total on each line along {context.axis_name(step.along)} and the next. A fast "
        "algorithm makes their mean a whole number, and the patterns keep it from "
        f"{step.floor} to {step.floor + 1}."
    )
    parts = [
        tag("p", words),
        draw_weights(context, step.weights, only_axis=step.across),
        _draw_row_sums(step, context),
    ]
    titles = [
        f"If the mean is {end}, the patterns that would move it off {end} cannot occur."
        for end in (step.floor, step.floor + 1)
    ]
    return StepDrawing(join(parts), context, titles)


@draw_step.register
def _draw_rigidity(step: Rigidity, context: StepContext) -> StepDrawing:
    words = (
        "Read the cells in the order of their numbers. Of the patterns that are left, any two that "
        "agree on those agree on the cell with the question mark too. So two labellings that are "
        "made of these patterns can have no first difference. None of these patterns is constant."
    )
    in_order = sorted(context.cells, key=step.sort_key)
    readings = []
    for place in step.decided:
        position = in_order.index(context.cells[place])
        readings.append(context.sketches.reading(in_order[: position + 1]))
    return StepDrawing(join([tag("p", words), shelf(readings)]), context)


@draw_step.register
def _draw_cover(step: Cover, context: StepContext) -> StepDrawing:
    commute = "commute" if (step.group == step.group.T).all() else "do not commute"
    words = (
        f"Each step stands for one of {len(step.group)} moves, which {commute}, and the two ways "
        "round any pattern that is left come to the same move. A fast algorithm can then give each "
        "node a move of its own, its sheet, which each step changes by the step's move and by a "
        "fixed twist. The sheets are not drawn. The twists make "
        f"{counted(len(step.cases), 'case')}."
    )
    parts = [tag("p", words)]
    # The faces along one axis carry the moves of the steps along the other.
    for axis, other_axis, elements in zip(step.axes, step.axes[::-1], step.elements, strict=True):
        face = context.face(context.unit(axis))
        moves = list(elements.items())
        shown = []
        for index in evenly_spread(len(moves)):
            labels, move = moves[index]
            shown.append(context.sketches.pattern(face, labels, f"move {move}"))
        words = (
            f"The moves of the steps along {context.axis_name(other_axis)}. Any other is move 0, "
            "which does nothing."
        )
        parts += [tag("p", words), shelf(shown, len(moves))]
    return StepDrawing(
        join(parts), replace(context, cells=context.cells + _sheet_cells(step, context))
    )


def _sheet_cells(step: Cover, context: StepContext) -> list[Cell]:
    """The four cells that a cover adds, in the order in which the checker adds them."""
    d = context.problem.d
    channel = max(d - 1, *(cell.channel for cell in context.cells)) + 1
    a, b = (context.unit(axis) for axis in step.axes)
    return [Cell(offset, channel) for offset in ((0,) * d, b, a, add(a, b))]


def _weights_on_solution(step: Flux, context: StepContext) -> Array | None:
    """The flux's weight at each node of the sample solution, or None if it cannot be drawn."""
    problem = context.problem
    solution = context.solution
    if solution is None or problem.d != 2 or max(solution.shape[:2]) > _MAX_NUMBERED_SIDE:
        return None
    # The solution has no labels for the sheets of a cover.
    has_sheets = any(cell.channel >= problem.d for cell in context.cells)
    face = context.face(context.unit(step.across))
    if has_sheets or not face:
        return None

    seen = [
        np.roll(solution[..., problem.channel_index(cell)], np.negative(cell.offset), (0, 1))
        for cell in face
    ]
    weight_of = step.weights[step.across]
    rows = []
    for row_of_faces in np.stack(seen, axis=-1).tolist():
        rows.append([weight_of.get(tuple(labels), 0) for labels in row_of_faces])
    return np.array(rows, object)


def _draw_row_sums(step: Flux, context: StepContext) -> Markup | None:
    """A picture of the flux on the sample solution, if all its lines have the same sum."""
    weights = _weights_on_solution(step, context)
    if weights is None or context.solution is None:
        return None
    # The solution may have patterns from outside this case, on which the flux is not conserved.
    totals = set(weights.sum(axis=step.along))
    if len(totals) != 1:
        return None

    (total,) = totals
    line = ("column", "row")[step.along]
    side = weights.shape[step.along]
    caption = f"every {line} adds up to {total}, so the mean is {total}/{side}"
    frame, crop = solution_frame(context.problem, context.solution)
    frame = replace(
        frame,
        numbers=weights.astype(str)[None],
        title="the weights on a solution",
        caption=caption,
        explanation=(
            "Each node shows the weight at its place. A mean that is no whole number needs a view "
            "of the whole line."
        ),
    )
    picture = picture_of(frame, crop, False, context.problem.has_edges)
    return image(picture, f"The weights on a solution: {caption}")


# The parts that steps share with the other lower bounds


def evenly_spread(count: int) -> Array:
    """The indices of the few items that are shown, out of `count`."""
    return np.unique(np.linspace(0, count - 1, min(count, _MOST_SHOWN)).astype(int))


def draw_weights(
    context: StepContext, weighting: Weighting, only_axis: int | None = None
) -> Markup:
    """The heaviest faces along each axis from x on, or along the one that is given."""
    axes = reversed(range(context.problem.d)) if only_axis is None else [only_axis]
    parts = []
    for axis in axes:
        weights = weighting[axis]
        weighted = [labels for labels, weight in weights.items() if weight]
        if not weighted:
            continue
        weighted.sort(key=lambda labels: -abs(weights[labels]))
        face = context.face(context.unit(axis))
        shown = [
            context.sketches.pattern(face, labels, f"{weights[labels]:+}")
            for labels in weighted[:_MOST_SHOWN]
        ]
        words = f"The weights of the overlaps along {context.axis_name(axis)}. Any other weighs 0."
        parts += [tag("p", words), shelf(shown, len(weighted))]
    return join(parts)


def draw_remainder(context: StepContext, remainder: Remainder) -> Markup:
    factor = remainder.modulus // math.gcd(remainder.modulus, remainder.residue)
    words = (
        f"Every pattern that is left has the balance {remainder.residue}, modulo "
        f"{remainder.modulus}. Over a torus the balances add up to 0, so the number of nodes is a "
        f"multiple of {factor}."
    )
    return join([tag("p", words), draw_weights(context, remainder.weights)])


def draw_ranking(context: StepContext, ranking: Ranking) -> Markup:
    """The first few components that have a closed walk, each with one face for each phase."""
    face = context.face(ranking.shift)
    ranks = [rank for rank, period in enumerate(ranking.periods) if period > 0]
    parts = []
    for rank in ranks[:_MOST_COMPONENTS]:
        period = ranking.periods[rank]
        labels_at_phase = {
            state.phase % period: labels
            for labels, state in ranking.states.items()
            if state.rank == rank
        }
        shown = [
            context.sketches.pattern(face, labels_at_phase[phase], f"beat {phase + 1}")
            for phase in sorted(labels_at_phase)[:_MOST_SHOWN]
        ]
        if period == 1:
            words = "One group has no fixed rhythm. An overlap in it:"
        else:
            words = f"One group repeats every {period} steps. An overlap for each beat:"
        parts += [tag("p", words), shelf(shown, len(labels_at_phase))]
    return join(parts)
