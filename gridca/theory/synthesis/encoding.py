"""Labelling a constraint system as SAT. A site is whatever takes labels: a tile, or a node of a small torus."""

from collections.abc import Callable, Iterator
from typing import IO
from weakref import WeakKeyDictionary

import numpy as np

from gridca.problems.model import Constraint, Problem
from gridca.support.arrays import Array
from gridca.support.errors import TooLargeError

MAX_LITERALS = 400_000_000

Cube = list[Array]
Scopes = Callable[[Constraint], Array]  # a row of sites for each place where a constraint applies

_CUBES: WeakKeyDictionary[Constraint, list[Cube]] = (
    WeakKeyDictionary()
)  # a search makes many formulas of one problem


def forbidden_cubes(allowed: Array) -> list[Cube]:
    """Cover the forbidden patterns by products of label sets, each grown as far as it goes."""
    uncovered, cubes, start = np.ascontiguousarray(~allowed), [], 0
    flat = uncovered.reshape(-1)
    while flat[start := start + int(flat[start:].argmax())]:
        cube: Cube = [np.array([label]) for label in np.unravel_index(start, allowed.shape)]
        for axis, size in enumerate(allowed.shape):
            cube[axis] = np.arange(size)
            others = tuple(other for other in range(allowed.ndim) if other != axis)
            cube[axis] = np.flatnonzero(~allowed[np.ix_(*cube)].any(axis=others))
        uncovered[np.ix_(*cube)] = False
        cubes.append(cube)
    return cubes


class Formula:
    """Clauses in blocks of equal width. A channel with two labels has one variable, others one for each label."""

    def __init__(self, problem: Problem, sites: int, scopes: Scopes) -> None:
        self.problem = problem
        self.variables = 0
        self.blocks: list[Array] = []
        self.literals = [self._channel(sites, size) for size in problem.sizes]
        self._needs_one_label: set[int] = set()
        for constraint in problem.constraints:
            self._forbid(constraint, scopes(constraint))
        for channel in sorted(self._needs_one_label):
            self._at_most_one(self.literals[channel])

    def fresh(self, sites: int, width: int) -> Array:
        first, self.variables = self.variables + 1, self.variables + sites * width
        self._reserve(sites * width)
        return np.arange(first, self.variables + 1, dtype=np.int32).reshape(sites, width)

    def _reserve(self, more: int) -> None:
        if sum(block.size for block in self.blocks) + more > MAX_LITERALS:
            raise TooLargeError(f"the SAT formula would have more than {MAX_LITERALS:,} literals")

    def _channel(self, sites: int, size: int) -> Array:
        """For each site and label, the literal that says the site has that label."""
        if size == 2:
            return self.fresh(sites, 1) * np.array([-1, 1], np.int32)
        self.blocks.append(self.fresh(sites, size))
        return self.blocks[-1]

    def _at_most_one(self, literals: Array) -> None:
        # A ladder: rung i is true once a label up to i has been taken.
        rungs = self.fresh(len(literals), literals.shape[1] - 1)
        for a, b in (
            (-literals[:, :-1], rungs),
            (-rungs[:, :-1], rungs[:, 1:]),
            (-rungs, -literals[:, 1:]),
        ):
            self.blocks.append(np.stack([a.ravel(), b.ravel()], axis=1))

    def _forbid(self, constraint: Constraint, scopes: Array) -> None:
        channels = [self.problem.channel_index(cell) for cell in constraint.cells]
        distinct: dict[tuple[int, ...], Array] = {}
        clauses, literal_count = [], 0
        if constraint not in _CUBES:
            _CUBES[constraint] = forbidden_cubes(constraint.allowed)
        for cube in _CUBES[constraint]:
            used = tuple(
                i for i, labels in enumerate(cube) if len(labels) < constraint.allowed.shape[i]
            )
            if not used:
                contradiction = self.fresh(1, 1)
                clauses += [contradiction, -contradiction]
                continue
            if used not in distinct:
                distinct[used] = _distinct_rows(scopes[:, used])
            parts = [
                self._outside(channels[i], cube[i])[distinct[used][:, j]]
                for j, i in enumerate(used)
            ]
            clauses.append(np.concatenate(parts, axis=1))
            literal_count += clauses[-1].size
            self._reserve(literal_count)
        self.blocks += clauses

    def _outside(self, channel: int, labels: Array) -> Array:
        """For each site, literals of which one is true if its label is not among `labels`."""
        literals = self.literals[channel]
        if len(labels) == 1:
            return -literals[:, labels]
        self._needs_one_label.add(channel)
        return np.delete(literals, labels, axis=1)

    def clauses(self) -> Iterator[list[list[int]]]:
        for block in self.blocks:
            for start in range(0, len(block), 1 << 16):
                yield block[start : start + (1 << 16)].tolist()

    def decode(self, model: list[int]) -> Array:
        """Labels by site and channel. Where a site may take several labels, any will do."""
        true = np.zeros(self.variables + 1, bool)
        true[[literal for literal in model if 0 < literal <= self.variables]] = True
        chosen = [
            (true[np.abs(literals)] == (literals > 0)).argmax(axis=1) for literals in self.literals
        ]
        return np.stack(chosen, axis=1).astype(self.problem.label_dtype)

    def write_dimacs(self, file: IO[bytes]) -> None:
        file.write(f"p cnf {self.variables} {sum(map(len, self.blocks))}\n".encode())
        for batch in self.clauses():
            file.write("".join(" ".join(map(str, clause)) + " 0\n" for clause in batch).encode())


def _distinct_rows(rows: Array) -> Array:
    rows = rows[np.lexsort(rows.T[::-1])]
    return rows[np.concatenate([[True], (rows[1:] != rows[:-1]).any(axis=1)])]
