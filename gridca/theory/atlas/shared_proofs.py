"""Proofs by cases for the members of a family, from blocks that all members share."""

from functools import cache, lru_cache

import numpy as np

from gridca.checkers.cell_set_arguments import Cases
from gridca.problems.model import Cell
from gridca.support.arrays import Array
from gridca.theory.atlas.families import EVERYTHING, STAR, Family
from gridca.theory.lower_bounds.cases import by_cases
from gridca.theory.patterns import CellSet, box_cells, enumerate_block, moved, spread_cells

BLOCKS: dict[str, tuple[Cell, ...]] = {
    f"stars {a}x{b}": spread_cells(EVERYTHING, (a, b))
    for a, b in ((1, 1), (2, 2), (2, 3), (3, 3), (3, 4))
}
BLOCKS |= {f"box {side}x{side}": box_cells(EVERYTHING, (side, side)) for side in (4, 5)}
_MOST_PATTERNS = 300_000


@cache
def _full_block(family: Family, name: str) -> tuple[CellSet, Array]:
    """A block's patterns when everything is allowed, and the atoms that each one needs."""
    block = enumerate_block(EVERYTHING, cells := BLOCKS[name], 1 << 16)
    stars = [[moved(arm, centre.offset) for arm in STAR] for centre in cells]
    inside = [list(map(cells.index, star)) for star in stars if set(star) <= set(cells)]
    return block, family.atoms_used(block.patterns[:, inside])


def block_of(family: Family, member: int, name: str) -> CellSet:
    if len(BLOCKS[name]) > 16:
        return enumerate_block(family.problem(member), BLOCKS[name], _MOST_PATTERNS).trimmed()
    block, needs = _full_block(family, name)
    return block.only(needs & ~member == 0)


@lru_cache(maxsize=64)  # an atom that brings no pattern to life changes nothing
def _prove(name: str, patterns: bytes, growth: int) -> Cases | None:
    block = CellSet(
        BLOCKS[name], np.frombuffer(patterns, EVERYTHING.label_dtype).reshape(-1, len(BLOCKS[name]))
    )
    return by_cases(block, max(len(block), growth), growth)


def prove(family: Family, member: int, name: str, growth: int) -> Cases | None:
    """That the member has no o(n) algorithm. The block may grow while it has at most `growth` patterns."""
    return _prove(name, block_of(family, member, name).patterns.tobytes(), growth)
