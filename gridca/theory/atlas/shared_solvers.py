"""Tables and patchworks for the members of a family, from SAT solvers that all members share."""

import atexit
from functools import cache

import numpy as np

from gridca.support.arrays import Array
from gridca.support.geometry import Power
from gridca.theory.atlas.families import EVERYTHING, Family
from gridca.theory.synthesis.graph import NeighbourhoodGraph
from gridca.theory.synthesis.one_window import attempt
from gridca.theory.synthesis.sat_solvers import glucose_within
from gridca.theory.synthesis.tiles import window_tiles
from gridca.theory.upper_bounds.patchwork import Cut, Layout

Solved = tuple[int, Array]  # a member within the given one, and labels that solve it

MARGIN = 2
_SHARED_TILES, _CONFLICTS = 500, 3000


class SharedSolver:
    """One incremental formula for all members: variable `sites` + 1 + n forbids neighbourhood n."""

    def __init__(self, sites: int, stars: Array) -> None:
        from pysat.solvers import Solver

        self._sites, self._stars, self._solver = sites, stars, Solver(name="glucose4")
        atexit.register(
            self._solver.delete
        )  # its own finaliser fails once the interpreter is shutting down
        for n in range(32):
            literals = (stars + 1) * np.where(n >> np.arange(5) & 1, -1, 1)
            self._solver.append_formula(
                np.column_stack([literals, np.full(len(stars), -(sites + 1 + n))]).tolist()
            )

    def solve(self, family: Family, member: int, conflicts: int = _CONFLICTS) -> Solved | None:
        forbidden = sorted(set(range(32)) - set(family.neighbourhoods(member)))
        if not glucose_within(self._solver, conflicts, [self._sites + 1 + n for n in forbidden]):
            return None
        labels = (np.array(self._solver.get_model()[: self._sites]) > 0).astype(np.uint8)
        return int(family.atoms_used(labels[self._stars])), labels


@cache
def patchwork_solver(cut: Cut) -> SharedSolver:
    layout = Layout(cut, MARGIN)
    return SharedSolver(layout.sites, layout.scopes(EVERYTHING.constraints[0]))


@cache
def _table_solver(k: int, window: tuple[int, ...]) -> SharedSolver | None:
    if len(tiles := window_tiles(power := Power(2, k), window)) > _SHARED_TILES:
        return None
    return SharedSolver(
        len(tiles), NeighbourhoodGraph(power, tiles).edges(EVERYTHING.constraints[0])
    )


def table(family: Family, member: int, k: int, window: tuple[int, ...]) -> Solved | None:
    if (shared := _table_solver(k, window)) is not None:
        return shared.solve(family, member)
    labels = attempt(family.problem(member), Power(2, k), window, 0)[1]
    return None if labels is None else (member, labels[:, 0])
