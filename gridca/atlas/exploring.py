"""Finding minimal local and maximal non-local members of a family.

A finding is {"kind": "local", "member", "k", "window", "table"}, {"kind": "hard", "member", "block"} for
a member with no o(n) algorithm, or {"kind": "open", "member", "effort"}.
"""

import atexit
import itertools
import random
import time
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np

from gridca.atlas.families import BINARY, STAR, Family
from gridca.problems.model import Cell
from gridca.support.arrays import Array
from gridca.support.errors import TooLargeError
from gridca.support.geometry import Power
from gridca.synthesis.attempts import attempt
from gridca.synthesis.graph import NeighbourhoodGraph
from gridca.synthesis.tiles import window_tiles
from gridca.theory.blocks import Block, box_cells, enumerate_block, moved, spread_cells
from gridca.theory.cases import by_cases

Finding = dict[str, Any]
Parameters = tuple[int, tuple[int, ...]]

_ALL = BINARY.problem((1 << 30) - 1)
BLOCKS: dict[str, tuple[Cell, ...]] = {
    f"stars {a}x{b}": spread_cells(_ALL, (a, b)) for a, b in ((1, 1), (2, 2), (2, 3), (3, 3), (3, 4))
}
BLOCKS |= {f"box {side}x{side}": box_cells(_ALL, (side, side)) for side in (4, 5)}
# For each level of effort: the k and windows, the blocks, and the most patterns for linear algebra.
EFFORTS: list[tuple[list[Parameters], list[str], int]] = [
    ([(1, (2, 2)), (1, (3, 3)), (2, (4, 4))], ["stars 1x1", "stars 2x2"], 400),
    ([(1, (4, 3)), (2, (5, 4)), (3, (6, 5))], ["stars 2x2", "stars 2x3", "box 4x4"], 2500),
    ([(1, (4, 4)), (2, (5, 5)), (3, (7, 5))], ["box 4x4", "stars 3x3"], 6000),
    ([(1, (5, 4)), (3, (7, 6)), (2, (6, 5)), (4, (8, 7))], ["stars 3x3", "box 5x5", "stars 3x4"], 12_000),
]
_LOCAL_SHARE = 0.25
_SHARED_TILES, _CONFLICTS = 500, 3000


@cache
def _shared_solver(parameters: Parameters) -> tuple[Any, Array, int]:
    """One formula for all members: variable `tiles` + 1 + n forbids neighbourhood n."""
    from pysat.solvers import Solver

    power = Power(2, parameters[0])
    tiles = window_tiles(power, parameters[1])
    edges, solver = NeighbourhoodGraph(power, tiles).edges(_ALL.constraints[0]), Solver(name="glucose4")
    atexit.register(solver.delete)  # its own finaliser fails once the interpreter is shutting down
    for n in range(32):
        signs = np.where(n >> np.arange(5) & 1, -1, 1)
        solver.append_formula(
            np.column_stack([(edges + 1) * signs, np.full(len(edges), -(len(tiles) + 1 + n))]).tolist()
        )
    return solver, edges, len(tiles)


def _table(family: Family, member: int, parameters: Parameters) -> tuple[int, Array] | None:
    """A table, and a member within this one that it solves."""
    if len(window_tiles(power := Power(2, parameters[0]), parameters[1])) > _SHARED_TILES:
        labels = attempt(family.problem(member), power, parameters[1], 0)[1]
        return None if labels is None else (member, labels[:, 0])
    solver, edges, count = _shared_solver(parameters)
    solver.conf_budget(_CONFLICTS)
    if not solver.solve_limited([count + 1 + n for n in set(range(32)) - set(family.neighbourhoods(member))]):
        return None
    labels = (np.array(solver.get_model()[:count]) > 0).astype(np.uint8)
    return int(np.bitwise_or.reduce(family.atom_of[labels[edges] @ (1 << np.arange(5))])), labels


@cache
def _full_block(family: Family, name: str) -> tuple[Block, Array]:
    """A block's patterns when everything is allowed, and the atoms that each one needs."""
    block = enumerate_block(_ALL, cells := BLOCKS[name], 1 << 16)
    stars = [[moved(arm, centre.offset) for arm in STAR] for centre in cells]
    inside = [list(map(cells.index, star)) for star in stars if set(star) <= set(cells)]
    return block, np.bitwise_or.reduce(family.atom_of[block.patterns[:, inside] @ (1 << np.arange(5))], axis=1)


def block_of(family: Family, member: int, name: str) -> Block:
    if len(BLOCKS[name]) > 16:
        return enumerate_block(family.problem(member), BLOCKS[name], 300_000).trimmed()
    block, needs = _full_block(family, name)
    return block.only(needs & ~member == 0)


class Explorer:
    def __init__(self, family: Family, findings: Sequence[Finding], effort: int, seed: int) -> None:
        self.family, self._random, self._level = family, random.Random(seed), effort
        self._windows, self._blocks, self._counted = EFFORTS[effort]
        self._known = {
            kind: family.images(f["member"] for f in findings if f["kind"] == kind).ravel()
            for kind in ("local", "hard")
        }
        self._verdicts: dict[tuple[str, bytes], bool] = {}

    def is_local(self, member: int) -> bool:
        return bool((self._known["local"] & ~member == 0).any())

    def is_settled(self, member: int) -> bool:
        return self.is_local(member) or bool((member & ~self._known["hard"] == 0).any())

    def _atoms(self, member: int) -> list[int]:
        bits = [1 << bit for bit in range(len(self.family.atoms)) if member >> bit & 1]
        return self._random.sample(bits, len(bits))

    def _proves(self, name: str, block: Block) -> bool:
        if (key := (name, block.patterns.tobytes())) not in self._verdicts:
            self._verdicts[key] = by_cases(block, self._counted) is not None
        return self._verdicts[key]

    def _grown(self, member: int, name: str) -> int:
        """Add atoms, first those that bring the fewest patterns to life. One that fails would fail later too."""
        left = self._atoms(~member)
        while left := [atom for atom in left if not self.is_local(member | atom)]:
            blocks = {atom: block_of(self.family, member | atom, name) for atom in left}
            for atom in sorted(left, key=lambda atom: len(blocks[atom])):
                left.remove(atom)
                if self._proves(name, blocks[atom]):
                    member |= atom
                    break
        return member

    def _hard(self, member: int) -> Finding | None:
        found = None
        for name in self._blocks:
            try:
                if not self._proves(name, block_of(self.family, member, name)):
                    continue
            except TooLargeError:
                continue
            # Growing pays only while proofs are cheap.
            member = self._grown(member, name) if self._level == 0 else member
            found = {"kind": "hard", "member": member, "block": name}
            if self._level:
                break
        return found

    def _local(self, member: int) -> Finding | None:
        for parameters in self._windows:
            if (found := _table(self.family, member, parameters)) is not None:
                for atom in self._atoms(found[0]) if self._level < 2 else ():
                    found = (found[0] & atom and _table(self.family, found[0] & ~atom, parameters)) or found
                table = np.packbits(found[1]).tobytes().hex()
                return {
                    "kind": "local",
                    "member": found[0],
                    "k": parameters[0],
                    "window": parameters[1],
                    "table": table,
                }
        return None

    def examine(self, member: int, lower_bounds: bool = True) -> Finding | None:
        if (finding := (self._hard(member) if lower_bounds else None) or self._local(member)) is not None:
            kind = finding["kind"]
            self._known[kind] = np.append(self._known[kind], self.family.images([finding["member"]]))
        return finding

    def sample(self, share: float) -> int:
        return sum(1 << bit for bit in range(len(self.family.atoms)) if self._random.random() < share)


def explore(
    family: Family, findings: Sequence[Finding], effort: int, members: Sequence[int] | None, seed: int, seconds: float
) -> Iterator[Finding]:
    """Examine the given members, or else random ones, until the time is up."""
    started, explorer = time.monotonic(), Explorer(family, findings, effort, seed)
    for given in itertools.repeat(None) if members is None else members:
        if (spent := (time.monotonic() - started) / seconds) > 1:
            return
        # Uniform members settle the most. Local ones are rare, and are sought among those that allow more.
        uniform = spent > _LOCAL_SHARE
        member = explorer.sample(0.5 if uniform else 0.78) if given is None else given
        if not explorer.is_settled(member):
            if (finding := explorer.examine(member, uniform or given is not None)) is not None:
                yield finding
            elif given is not None:
                yield {"kind": "open", "member": member, "effort": effort}
