"""A lower bound, drawn step by step. It only shows a certificate; the checker has confirmed it."""

import itertools
import math
from collections.abc import Sequence, Sized
from dataclasses import replace

import numpy as np

from gridca.checkers import arguments
from gridca.checkers.arguments import Pattern, Step
from gridca.checkers.patterns import Space
from gridca.pictures.reports.markup import Markup, image, join, tag
from gridca.pictures.reports.patterns import Sketches, shelf
from gridca.pictures.reports.samples import solution_frame
from gridca.pictures.stills import picture_of
from gridca.problems.model import Cell, Problem
from gridca.support.allowance import UNLIMITED, Allowance
from gridca.support.arrays import Array, Offset
from gridca.support.geometry import add, along
from gridca.support.text import counted

_MOST_SHOWN, _MOST_STEPS = 8, 10
_EXCLUSION = "No pattern has a negative balance under these weights, so those with a positive one never occur."


def _face(cells: Sequence[Cell], by: Offset) -> list[Cell]:
    """The cells that the next copy of the block covers too, moved back into this one."""
    return [cell for cell in cells if Cell(add(cell.offset, by), cell.channel) in cells]


def _with_sheets(cells: list[Cell], axes: Sequence[int]) -> list[Cell]:
    d = len(cells[0].offset)
    channel, (a, b) = (
        max(d - 1, *(cell.channel for cell in cells)) + 1,
        (along(d, axis) for axis in axes),
    )
    return cells + [Cell(offset, channel) for offset in ((0,) * d, b, a, add(a, b))]


def _spread(patterns: Sized) -> Array:
    return np.unique(np.linspace(0, len(patterns) - 1, min(len(patterns), _MOST_SHOWN)).astype(int))


def _count(step: Step) -> int:
    return sum(1 for _ in step.walk())


class LowerBound:
    def __init__(self, problem: Problem, sketches: Sketches, solution: Array | None) -> None:
        self._problem, self._sketches, self._solution = problem, sketches, solution
        self._steps = 0

    def _axis(self, axis: int) -> str:
        return arguments.axis_name(self._problem.d, axis)

    def _weights(
        self, cells: Sequence[Cell], weights: arguments.Weighting, axes: Sequence[int] | None = None
    ) -> Markup:
        parts = []
        for axis in axes or reversed(range(self._problem.d)):
            if pairs := [(labels, weight) for labels, weight in weights[axis].items() if weight]:
                face, pairs = (
                    _face(cells, along(self._problem.d, axis)),
                    sorted(pairs, key=lambda pair: -abs(pair[1])),
                )
                shown = (
                    self._sketches.pattern(face, labels, f"{weight:+}")
                    for labels, weight in pairs[:_MOST_SHOWN]
                )
                words = f"The weights of the overlaps along {self._axis(axis)}. Any other weighs 0."
                parts += [tag("p", words), shelf(shown, len(pairs))]
        return join(parts)

    def _row_sums(self, cells: Sequence[Cell], step: arguments.Flux) -> Markup | None:
        """The flux on the sample solution, if that has only patterns on which it is conserved."""
        if self._solution is None or self._problem.d != 2 or max(self._solution.shape[:2]) > 24:
            return None
        if any(cell.channel >= self._problem.d for cell in cells):  # the solution has no sheets
            return None
        summed, across = step.along, step.across
        table = step.weights[across]
        seen = [
            np.roll(
                self._solution[..., self._problem.channel_index(cell)],
                np.negative(cell.offset),
                (0, 1),
            )
            for cell in _face(cells, along(2, across))
        ]
        if not seen:
            return None
        weights = np.array(
            [[table.get(tuple(face), 0) for face in row] for row in np.stack(seen, -1).tolist()],
            object,
        )
        if len(totals := set(weights.sum(axis=summed))) != 1:
            return None
        frame, crop = solution_frame(self._problem, self._solution)
        line, total, side = ("column", "row")[summed], totals.pop(), weights.shape[summed]
        caption = f"every {line} adds up to {total}, so the mean is {total}/{side}"
        story = "Each node shows the weight at its place. A mean that is no whole number needs a view of the whole line."
        frame = replace(
            frame,
            numbers=weights.astype(str)[None],
            title="the weights on a solution",
            caption=caption,
            story=story,
        )
        return image(
            picture_of(frame, crop, False, self._problem.has_edges),
            f"The weights on a solution: {caption}",
        )

    def _rhythms(self, cells: Sequence[Cell], rhythms: arguments.Rhythms) -> Markup:
        face, parts = _face(cells, rhythms.shift), []
        for rank, period in itertools.islice(
            ((r, p) for r, p in enumerate(rhythms.periods) if p), 3
        ):
            phases: dict[int, Pattern] = {
                state.phase % period: labels
                for labels, state in rhythms.states.items()
                if state.rank == rank
            }
            shown = (
                self._sketches.pattern(face, phases[at], f"beat {at + 1}")
                for at in sorted(phases)[:_MOST_SHOWN]
            )
            rhythm = (
                "has no fixed rhythm. An overlap in it:"
                if period == 1
                else f"repeats every {period} steps. An overlap for each beat:"
            )
            parts += [tag("p", f"One group {rhythm}"), shelf(shown, len(phases))]
        return join(parts)

    def _congruence(self, cells: Sequence[Cell], remainder: arguments.Remainder) -> Markup:
        modulus, residue = remainder.modulus, remainder.residue
        words = (
            f"Every pattern that is left has the balance {residue}, modulo {modulus}. Over a torus the balances "
            f"add up to 0, so the number of nodes is a multiple of {modulus // math.gcd(modulus, residue)}."
        )
        return join([tag("p", words), self._weights(cells, remainder.weights)])

    def _rigid(self, cells: Sequence[Cell], step: arguments.Rigidity) -> Markup:
        order = sorted(
            cells,
            key=lambda cell: ([int(np.dot(vector, cell.offset)) for vector in step.order], cell),
        )
        words = (
            "Read the cells in the order of their numbers. Of the patterns that are left, any two that agree on those "
            "agree on the cell with the question mark too. So two labellings that are made of these patterns can have "
            "no first difference. None of these patterns is constant."
        )
        shown = (
            self._sketches.reading(order[: order.index(cells[place]) + 1]) for place in step.decided
        )
        return join([tag("p", words), shelf(shown)])

    def _cover(self, cells: Sequence[Cell], step: arguments.Cover) -> Markup:
        group = step.group
        words = (
            f"Each step stands for one of {len(group)} moves, which {'' if (group == group.T).all() else 'do not '}"
            "commute, and the two ways round any pattern that is left come to the same move. A fast algorithm can then "
            "give each node a move of its own, its sheet, which each step changes by the step's move and by a fixed "
            f"twist. The sheets are not drawn. The twists make {counted(len(step.cases), 'case')}."
        )
        parts = [tag("p", words)]
        for axis, other, elements in zip(step.axes, step.axes[::-1], step.elements, strict=True):
            face = _face(cells, along(self._problem.d, axis))
            pairs = list(elements.items())
            shown = (
                self._sketches.pattern(face, pairs[i][0], f"move {pairs[i][1]}")
                for i in _spread(pairs)
            )
            words = f"The moves of the steps along {self._axis(other)}. Any other is move 0, which does nothing."
            parts += [tag("p", words), shelf(shown, len(pairs))]
        return join(parts)

    def _step(self, cells: list[Cell], step: Step) -> Markup:
        cases = step.cases
        if isinstance(step, arguments.Empty):
            return tag("p", "No pattern is left, so this case is impossible.")
        self._steps += 1
        if self._steps > _MOST_STEPS:
            return tag("p", "The certificate goes on in the same way.")
        titles, parts = [""] * len(cases), list[object]()
        if isinstance(step, arguments.Flux):
            low, line = step.floor, self._axis(step.along)
            words = (
                "Under these weights every pattern that is left has the balance 0, so they add up to the same total on "
                f"each line along {line} and the next. A fast algorithm makes their mean a whole number, and the "
                f"patterns keep it from {low} to {low + 1}."
            )
            parts = [
                tag("p", words),
                self._weights(cells, step.weights, [step.across]),
                self._row_sums(cells, step),
            ]
            titles = [
                f"If the mean is {end}, the patterns that would move it off {end} cannot occur."
                for end in (low, low + 1)
            ]
        elif isinstance(step, arguments.Components):
            axis = step.rhythms.axis
            way = f"the slant {list(step.rhythms.shift)}" if axis is None else self._axis(axis)
            words = (
                f"Along {way}, the patterns fall into groups that cannot share a line. A fast algorithm keeps to one "
                f"group, and to none with a fixed rhythm. That leaves {counted(len(cases), 'case')}."
            )
            parts = [tag("p", words), self._rhythms(cells, step.rhythms)]
        elif isinstance(step, arguments.Exclusion):
            parts = [
                tag("p", _EXCLUSION),
                tag("details", tag("summary", "The weights"), self._weights(cells, step.weights)),
            ]
        elif isinstance(step, arguments.Growth):
            ahead = [
                Cell(add(c.offset, along(self._problem.d, step.axis)), c.channel) for c in cells
            ]
            cells = cells + [cell for cell in ahead if cell not in cells]
            parts = [
                tag("p", f"The block grows along {self._axis(step.axis)}, to {len(cells)} cells.")
            ]
        elif isinstance(step, arguments.Rigidity):
            parts = [self._rigid(cells, step)]
        elif isinstance(step, arguments.Cover):
            parts, cells = [self._cover(cells, step)], _with_sheets(cells, step.axes)
        elif isinstance(step, arguments.Congruence):
            parts = [
                self._congruence(cells, step.remainder),
                tag("p", "A large prime side does not allow that."),
            ]
        # The cases that take the most steps have the idea in them.
        chosen = sorted(range(len(cases)), key=lambda i: -_count(cases[i]))[:4]
        items = [
            join([titles[i] and tag("p", titles[i]), self._step(cells, cases[i])]) for i in chosen
        ]
        more = (
            tag("p", f"The certificate has {counted(len(cases) - 4, 'more case')}.")
            if len(cases) > 4
            else None
        )
        return join(
            [
                *parts,
                tag("ol", *(tag("li", item) for item in items)) if len(items) > 1 else join(items),
                more,
            ]
        )

    def draw(self, proof: arguments.BlockArgument) -> Markup:
        space = Space(self._problem, proof.cells, Allowance(UNLIMITED))
        cells, patterns = space.cells, space.allowed()
        words = (
            f"The proof looks at blocks of {len(cells)} cells. On them, {counted(len(patterns), 'pattern')} can keep "
            "the rules and be continued on every side."
        )
        shown = (self._sketches.pattern(cells, patterns[i].tolist()) for i in _spread(patterns))
        parts = [tag("p", words), shelf(shown, len(patterns))]
        if proof.exclusions or arguments.kinds_in(proof) & {
            "counting",
            "congruence",
            "exclusion",
            "flux",
        }:
            words = (
                "A block overlaps the next one along each axis. Give each overlap a weight: a pattern's balance is "
                "then the weight of its overlaps ahead, minus that of those behind. Over a whole torus the balances "
                "cancel."
            )
            parts.append(tag("p", words))
        for weights in proof.exclusions[:2]:
            parts += [tag("p", _EXCLUSION), self._weights(cells, weights)]
        if len(proof.exclusions) > 2:
            parts.append(
                tag(
                    "p",
                    f"The certificate drops patterns in this way {len(proof.exclusions)} times.",
                )
            )
        if isinstance(proof, arguments.Strip):
            words = f"Along {self._axis(proof.axis)}, the patterns fall into groups, and each has a fixed rhythm."
            parts += [tag("p", words), self._rhythms(cells, proof.rhythms)]
        elif isinstance(proof, arguments.Counting):
            parts.append(self._congruence(cells, proof.remainder))
        elif isinstance(proof, arguments.Cases):
            parts.append(self._step(cells, proof.tree))
        else:
            parts.append(tag("p", "No pattern is left."))
        return join(parts)
