"""Lower bounds for the members of a family, from cell sets that all members share.

A lower bound starts from a few cells and the patterns that a member allows on them. For a small
cell set, the patterns are listed only once, with everything allowed, and each member picks its own
from that list.
"""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from gridca.checkers.cell_set_arguments import Cases
from gridca.problems.model import Cell
from gridca.support.arrays import Array
from gridca.theory.atlas.families import EVERYTHING, STAR, Family
from gridca.theory.lower_bounds.cases import by_cases
from gridca.theory.patterns import CellSet, box_cells, enumerate_patterns, moved, spread_cells

# The cells of each cell set, by the name under which findings store it. "stars 2x3" has the stars
# of a box of 2 × 3 nodes.
CELL_SETS: dict[str, tuple[Cell, ...]] = {
    "stars 1x1": spread_cells(EVERYTHING, (1, 1)),
    "stars 2x2": spread_cells(EVERYTHING, (2, 2)),
    "stars 2x3": spread_cells(EVERYTHING, (2, 3)),
    "stars 3x3": spread_cells(EVERYTHING, (3, 3)),
    "stars 3x4": spread_cells(EVERYTHING, (3, 4)),
    "box 4x4": box_cells(EVERYTHING, (4, 4)),
    "box 5x5": box_cells(EVERYTHING, (5, 5)),
}

# A cell set with more cells than this has its patterns listed for each member alone, and may then
# have at most so many patterns.
_MAX_SHARED_CELLS = 16
_MAX_OWN_PATTERNS = 300_000


class _SharedPatterns(NamedTuple):
    """A cell set with everything allowed, and for each pattern the least member that allows it."""

    cell_set: CellSet
    atoms_needed: Array


@cache
def _shared_patterns(family: Family, name: str) -> _SharedPatterns:
    cells = CELL_SETS[name]
    cell_set = enumerate_patterns(EVERYTHING, cells, 1 << _MAX_SHARED_CELLS)

    # Only the stars that lie wholly among the cells restrict a pattern.
    star_columns = []
    for centre in cells:
        star = [moved(cell, centre.offset) for cell in STAR]
        if set(star) <= set(cells):
            star_columns.append([cells.index(cell) for cell in star])
    return _SharedPatterns(cell_set, family.atoms_used(cell_set.patterns[:, star_columns]))


def cell_set_of(family: Family, member: int, name: str) -> CellSet:
    """The named cell set with the patterns that the member allows, trimmed."""
    cells = CELL_SETS[name]
    if len(cells) > _MAX_SHARED_CELLS:
        return enumerate_patterns(family.problem(member), cells, _MAX_OWN_PATTERNS).trimmed()
    shared = _shared_patterns(family, name)
    is_allowed = (shared.atoms_needed & ~member) == 0
    return shared.cell_set.only(is_allowed)


def prove(family: Family, member: int, name: str, growth: int) -> Cases | None:
    """A proof that the member has no o(n) algorithm, from the named cell set, or None.

    The cell set may grow while it has at most `growth` patterns.
    """
    patterns = cell_set_of(family, member, name).patterns
    return _prove_from_patterns(name, patterns.tobytes(), growth)


# Allowing one more atom need not add any pattern that survives trimming, and then the same proof
# serves. So the results are cached by the patterns, and not by the member.
@lru_cache(maxsize=64)
def _prove_from_patterns(name: str, pattern_bytes: bytes, growth: int) -> Cases | None:
    cells = CELL_SETS[name]
    patterns = np.frombuffer(pattern_bytes, EVERYTHING.label_dtype).reshape(-1, len(cells))
    cell_set = CellSet(cells, patterns)
    return by_cases(cell_set, most_counted=max(len(cell_set), growth), most_grown=growth)
