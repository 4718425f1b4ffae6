"""The checker of local maps, which take every solution of one problem to a solution of another."""

import numpy as np

from gridca.checkers.arguments import Construction, LocalMap, MapWindow
from gridca.checkers.common import Shown, require
from gridca.checkers.patterns import Space
from gridca.problems.model import Cell
from gridca.support.allowance import Allowance
from gridca.support.arrays import Array, Offset


def cited_algorithms(d: int) -> dict[str, str]:
    """The problems that the paper solves in O(log* n) rounds, with its theorems."""
    return (
        {"4-colouring": "Theorem 4", f"edge-{2 * d + 1}-colouring": "Theorem 15"} if d > 1 else {}
    )


def _cells_at(window: MapWindow, offset: Offset, allowance: Allowance) -> list[Cell]:
    allowance.spend(len(window.cells) * (1_500 + 150 * len(offset)))
    return [
        Cell(tuple(a + b for a, b in zip(cell.offset, offset, strict=True)), cell.channel)
        for cell in window.cells
    ]


def _mapped(window: MapWindow, patterns: Array, allowance: Allowance) -> Array:
    """The label that the window gives for each of its patterns."""
    size = len(window.cells)
    allowance.spend(10_000 + len(patterns) * (300 + 40 * size), len(patterns) * (100 + 16 * size))
    return np.array(
        [window.table.get(pattern, 0) for pattern in map(tuple, patterns.tolist())], np.int64
    )


def check_map(local_map: LocalMap, allowance: Allowance) -> str:
    """The map in words. Each rule of the target must hold on all that its windows can see together."""
    source, target, windows = local_map.source, local_map.target, local_map.windows
    for constraint in target.constraints:
        used = [windows[target.channel_index(cell)] for cell in constraint.cells]
        first = min(cell.offset for cell in constraint.cells)
        offsets = (
            tuple(a - b for a, b in zip(cell.offset, first, strict=True))
            for cell in constraint.cells
        )
        reads = [
            _cells_at(window, offset, allowance)
            for window, offset in zip(used, offsets, strict=True)
        ]
        joint = tuple(sorted({cell for cells in reads for cell in cells}))
        # More cells can only bring more of the source's rules to bear.
        space = Space(source, sorted({*joint, *local_map.contexts.get(joint, ())}), allowance)
        patterns, places = space.allowed(), {cell: place for place, cell in enumerate(space.cells)}
        seen = [
            _mapped(window, patterns[:, [places[cell] for cell in cells]], allowance)
            for window, cells in zip(used, reads, strict=True)
        ]
        require(constraint.allowed[tuple(seen)].all(), f"the map breaks '{constraint.name}'")
    most = max(len(window.cells) for window in windows)
    return "a map of single labels" if most == 1 else f"a map on {most} cells"


def check_construction(construction: Construction, allowance: Allowance) -> Shown:
    """The map is checked. The algorithm for its source is the paper's."""
    source, problem = construction.map.source, construction.map.target
    how = check_map(construction.map, allowance)
    solved = (
        "this problem is"
        if source.same_rules(problem)
        else f"{how} solves this problem from any solution of"
    )
    return Shown(
        f"{solved} {source.name}, which takes O(log* n) rounds by a cited theorem (Brandt et al., LCL problems on "
        f"grids, {construction.theorem})",
        "all sufficiently large sizes",
    )
