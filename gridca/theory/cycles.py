"""Directed cycles, decided exactly from the output neighbourhood graph (Section 4)."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gridca.problems.model import Problem
from gridca.support.arrays import Array
from gridca.support.errors import TooLargeError
from gridca.theory.patterns import box_cells, enumerate_block, spans
from gridca.theory.periods import components
from gridca.theory.synthesis import bitsets
from gridca.theory.tori import Solution, Stretch

MAX_STATES = 8192
MAX_RUNS = 200_000
_MAX_WORK = 2_000_000_000


@dataclass(frozen=True)
class Lengths:
    """The solvable lengths: those `listed` below `start`, and from there the multiples of any of `periods`."""

    listed: tuple[int, ...]
    start: int
    periods: tuple[int, ...]

    def __contains__(self, n: int) -> bool:
        return (
            n in self.listed if n < self.start else any(n % period == 0 for period in self.periods)
        )

    def __str__(self) -> str:
        if not self.periods:
            return "none"
        rest = (
            "every n"
            if 1 in self.periods
            else f"every multiple of {' or '.join(map(str, self.periods))}"
        )
        shown = ", ".join(map(str, self.listed[:20])) + (", …" if len(self.listed) > 20 else "")
        return (
            (f"{shown} and " if shown else "")
            + rest
            + (f" from {self.start}" if self.start > 1 else "")
        )


class CycleGraph:
    """States are runs of consecutive outputs, and each allowed run one longer is an edge between two of them."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        try:
            block = enumerate_block(problem, self._cells(max(2, spans(problem)[0])), MAX_RUNS)
        except TooLargeError:
            raise TooLargeError(
                f"the neighbourhood graph is past the limit of {MAX_RUNS:,} edges"
            ) from None
        runs, self.tails, self.heads = block.faces[0]
        if len(runs) > MAX_STATES:
            raise TooLargeError(f"the neighbourhood graph is past the limit of {MAX_STATES} states")
        self._runs = runs.reshape(
            len(runs), runs.shape[1] // len(problem.sizes), len(problem.sizes)
        )
        self._components = components(len(runs), self.tails, self.heads)
        self._closed = self._closed_walks()

    def _cells(self, count: int) -> list[Any]:
        return sorted(
            box_cells(self.problem, [count]),
            key=lambda cell: (cell.offset, self.problem.channel_index(cell)),
        )

    def _closed_walks(self) -> Array:
        """Row t - 1 marks the states on a closed walk of length t. Past the last row, only periods matter."""
        rank, phase, periods = self._components
        inner = np.flatnonzero(rank[self.tails] == rank[self.heads])
        inner = inner[np.argsort(self.tails[inner], kind="stable")]
        if not len(inner):
            return np.zeros((1, len(rank)), bool)
        live, starts = np.unique(self.tails[inner], return_index=True)
        heads, own = (
            np.searchsorted(live, self.heads[inner]),
            bitsets.pack(np.eye(len(live), dtype=bool)),
        )
        # In the end a state reaches every state of one phase of its component.
        _, kinds, sizes = np.unique(
            rank[live] * len(rank) + phase[live], return_inverse=True, return_counts=True
        )
        first, reach, rows = kinds - phase[live], own, []
        while True:
            reach = np.bitwise_or.reduceat(reach[:, heads], starts, axis=1)
            rows.append((reach & own).any(axis=0))
            if (
                np.bitwise_count(reach).sum(axis=0)
                == sizes[first + (phase[live] + len(rows)) % periods[rank[live]]]
            ).all():
                closed = np.zeros((len(rows), len(rank)), bool)
                closed[:, live] = rows
                return closed
            if len(rows) * (len(heads) * len(own) + 20_000) > _MAX_WORK:
                raise TooLargeError("the neighbourhood graph's walks are too long to follow")

    @cached_property
    def states(self) -> list[str]:
        names = self.problem.channel_labels
        gap = "" if len(names) == 1 and all(len(name) == 1 for name in names[0]) else " "
        # A node's own label comes before that of its edge to the next node.
        return [
            gap.join(names[c][node[c]] for node in run for c in reversed(range(len(names))))
            for run in self._runs
        ]

    @cached_property
    def _flexibility(self) -> dict[int, int]:
        rank, _, periods = self._components
        missing = np.where(self._closed, 0, np.arange(1, len(self._closed) + 1)[:, None]).max(
            axis=0
        )
        return {
            state: int(missing[state]) + 1 for state in np.flatnonzero(periods[rank] == 1).tolist()
        }

    @property
    def flexibility(self) -> dict[str, int]:
        """For each flexible state, the least length from which it has closed walks of every length."""
        return {self.states[state]: value for state, value in self._flexibility.items()}

    @property
    def loops(self) -> list[str]:
        return [self.states[state] for state in self.tails[self.tails == self.heads]]

    @property
    def edges(self) -> list[tuple[str, str]]:
        return [
            (self.states[a], self.states[b]) for a, b in zip(self.tails, self.heads, strict=True)
        ]

    @cached_property
    def lengths(self) -> Lengths:
        found = sorted(set(self._components.periods.tolist()) - {0})
        periods = tuple(p for p in found if not any(p % q == 0 for q in found if q < p))
        solvable = (np.flatnonzero(self._closed.any(axis=1)) + 1).tolist()
        missed = {
            n for period in periods for n in range(period, len(self._closed) + 1, period)
        } - set(solvable)
        start = max(missed, default=0) + 1
        return Lengths(tuple(n for n in solvable if n < start), start, periods)

    @property
    def complexity(self) -> str:
        if self.loops:
            return "constant"
        return (
            "log-star" if self._flexibility else "global" if self.lengths.periods else "unsolvable"
        )

    @property
    def most_flexible(self) -> int:
        return min(self._flexibility, key=self._flexibility.__getitem__)

    @property
    def k(self) -> int:
        """Anchors of this power are at least as far apart as the best state's flexibility."""
        return max(1, self._flexibility[self.most_flexible] - 1)

    def _steps_towards(self, state: int, longest: int) -> Array:
        """[t, s]: a successor of s from which `state` is exactly t steps away, or -1."""
        steps, reached = (
            np.full((longest, len(self._runs)), -1, np.int16),
            np.arange(len(self._runs)) == state,
        )
        for row in steps:
            useful = reached[self.heads]
            row[self.tails[useful]] = self.heads[useful]
            reached = row >= 0
        return steps

    def walks(self, state: int, lengths: range) -> list[Array]:
        """For each length, the outputs [position, channel] along a closed walk from `state`."""
        steps, walks = self._steps_towards(state, lengths[-1]), []
        for length in lengths:
            visited = [state]
            for remaining in range(length - 1, 0, -1):
                visited.append(steps[remaining, visited[-1]])
            assert steps[0, visited[-1]] == state
            walks.append(self._runs[visited, 0])
        return walks

    def solution(self, n: int) -> Solution | None:
        """A labelling of the cycle of length n: one closed walk repeated, and another to finish."""
        if n not in self.lengths:
            return None
        rank, _, periods = self._components
        known = len(self._closed)
        if n <= known:
            return Solution(
                (Stretch(n, n, 0),),
                self.walks(int(self._closed[n - 1].argmax()), range(n, n + 1))[0],
            )
        state = next(
            s for s, period in enumerate(periods[rank].tolist()) if period and n % period == 0
        )
        # Every multiple of the period from `known` on is the length of a closed walk.
        period = math.ceil(known / periods[rank[state]]) * int(periods[rank[state]])
        seam = n if n < 3 * period else period + n % period
        parts = [self.walks(state, range(length, length + 1))[0] for length in (period, seam)]
        return Solution((Stretch(n, period, seam),), np.concatenate(parts))

    def dot(self) -> str:
        """The graph for Graphviz. Flexible states are filled, and show their flexibility."""

        def escaped(text: str) -> str:
            return text.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")

        lines = [f'digraph "{escaped(self.problem.name)}" {{']
        for state, name in enumerate(self.states):
            flexibility = self._flexibility.get(state)
            mark = (
                ""
                if flexibility is None
                else f', xlabel="{flexibility}", style=filled, fillcolor="#56b4e9"'
            )
            lines.append(f'  s{state} [label="{escaped(name)}"{mark}];')
        lines += [
            f"  s{tail} -> s{head};" for tail, head in zip(self.tails, self.heads, strict=True)
        ]
        return "\n".join([*lines, "}\n"])

    def summary(self) -> dict[str, Any]:
        return {
            "states": self.states,
            "edges": self.edges,
            "loops": self.loops,
            "flexibility": self.flexibility,
            "solvable_lengths": {**vars(self.lengths), "text": str(self.lengths)},
        }
