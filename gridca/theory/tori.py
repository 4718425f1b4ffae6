"""Solutions on whole tori: solve a small system with SAT, and stretch it.

Along each axis a layout repeats `period` sites for as long as it takes, and then closes the cycle with
`seam` further sites. One small formula therefore serves tori of any size.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridca.problems.model import Constraint, Problem
from gridca.support.arrays import Array
from gridca.theory.patterns import spans
from gridca.theory.synthesis.encoding import Formula
from gridca.theory.synthesis.sat_solvers import solve


class Stretch(NamedTuple):
    side: int
    period: int
    seam: int

    def sites(self, positions: Array) -> Array:
        positions, start = positions % self.side, self.side - self.seam
        return np.where(positions < start, positions % self.period, self.period + positions - start)

    def shortened(self, span: int) -> "Stretch":
        """A shorter cycle on which a constraint of that span meets the same combinations of sites."""
        spare = max(0, self.side - self.seam - 2 * (self.period + span))
        return self._replace(side=self.side - spare // self.period * self.period)


@dataclass(frozen=True, eq=False)
class Solution:
    stretches: tuple[Stretch, ...]
    labels: Array  # [site along each axis…, channel]

    def expanded(self) -> Array:
        return self.labels[
            np.ix_(*(stretch.sites(np.arange(stretch.side)) for stretch in self.stretches))
        ]


def solve_layout(
    problem: Problem, stretches: Sequence[Stretch], conflicts: int | None, seed: int | None = None
) -> tuple[bool | None, Solution | None]:
    counts = [stretch.period + stretch.seam for stretch in stretches]
    short = [
        stretch.shortened(span) for stretch, span in zip(stretches, spans(problem), strict=True)
    ]

    def scopes(constraint: Constraint) -> Array:
        sites = np.zeros((1, len(constraint.cells)), np.int64)
        for axis, stretch in enumerate(short):
            steps = [cell.offset[axis] for cell in constraint.cells]
            seen = np.unique(stretch.sites(np.arange(stretch.side)[:, None] + steps), axis=0)
            sites = (sites[:, None] * counts[axis] + seen).reshape(-1, len(steps))
        return sites

    answer, labels = solve(Formula(problem, math.prod(counts), scopes), conflicts, seed)
    return answer, None if labels is None else Solution(
        tuple(stretches), labels.reshape(*counts, -1)
    )


def whole(shape: Sequence[int]) -> list[Stretch]:
    return [Stretch(side, side, 0) for side in shape]


def layouts(shape: Sequence[int], most_sites: int) -> Iterator[list[Stretch]]:
    """Ever larger layouts, until one would be the whole torus or have too many sites."""
    for count in range(1, max(shape)):
        if math.prod(min(side, count) for side in shape) > most_sites:
            return
        for period in (count, *range(min(count - 1, 12), 0, -1)):
            yield [
                Stretch(side, period, count - period) if side > count else Stretch(side, side, 0)
                for side in shape
            ]


def small_tries(problem: Problem, most_nodes: int) -> Iterator[tuple[int, Solution | None]]:
    """Each side of a small square torus in turn, with a solution if a short search finds one."""
    for side in itertools.takewhile(lambda side: side**problem.d <= most_nodes, itertools.count(1)):
        yield side, solve_layout(problem, whole((side,) * problem.d), 0)[1]


def small_solution(problem: Problem, most_nodes: int) -> Solution | None:
    return next(
        (solution for _, solution in small_tries(problem, most_nodes) if solution is not None), None
    )


def constant_labels(problem: Problem) -> tuple[int, ...] | None:
    """Labels, one for each channel, that are a solution when every node outputs them."""
    due: list[list[tuple[Array, list[int]]]] = [[] for _ in problem.sizes]
    for constraint in problem.constraints:
        channels = [problem.channel_index(cell) for cell in constraint.cells]
        diagonal = np.einsum(constraint.allowed, channels, sorted(set(channels)))
        if not diagonal.any():
            return None
        due[max(channels)].append((diagonal, sorted(set(channels))))

    def extend(chosen: tuple[int, ...]) -> tuple[int, ...] | None:
        if len(chosen) == len(due):
            return chosen
        possible = np.ones(problem.sizes[len(chosen)], bool)
        for diagonal, channels in due[len(chosen)]:
            possible &= diagonal[tuple(chosen[channel] for channel in channels[:-1])]
        return next(
            filter(None, (extend((*chosen, label)) for label in np.flatnonzero(possible).tolist())),
            None,
        )

    return extend(())
