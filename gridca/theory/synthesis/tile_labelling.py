"""Deciding whether the tiles of a neighbourhood graph can be labelled (Section 7).

In one and two dimensions a SAT solver is enough. From three dimensions on the graphs are much
denser, so the solver gets help from a fixed clique, from local search and from cores. A *core* is
the part of the graph among a few of the most constrained tiles. If a core has no labelling, then
neither has the whole graph.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from gridca.problems.model import Constraint, Problem
from gridca.support.arrays import Array
from gridca.theory.synthesis.cliques import fix_clique
from gridca.theory.synthesis.encoding import Formula, Scopes
from gridca.theory.synthesis.graph import NeighbourhoodGraph
from gridca.theory.synthesis.local_search import local_search
from gridca.theory.synthesis.sat_solvers import QUICK_TRY_ONLY, SolverAnswer, solve

_CORE_SIZES = (400, 2000)  # in tiles
_LEAST_SHRINKAGE = 5  # A core is tried only if the graph has this many times as many tiles.
# Local search gets one start for so many of the conflicts that Kissat may spend, up to a limit.
_CONFLICTS_FOR_A_START = 10_000
_MOST_STARTS = 24


def decide(problem: Problem, graph: NeighbourhoodGraph, conflicts: int | None) -> SolverAnswer:
    """Whether the tiles have labels that satisfy the problem, within a limit on conflicts."""
    tile_count = len(graph.tiles)
    if problem.d <= 2:
        return solve(Formula(problem, tile_count, graph.edges), conflicts)
    if _some_core_refutes(problem, graph):
        return SolverAnswer(False)
    starts = _MOST_STARTS
    if conflicts is not None:
        starts = min(starts, conflicts // _CONFLICTS_FOR_A_START)
    guess = partial(local_search, problem, tile_count, graph.edges, starts)
    return solve(_formula_with_clique(problem, tile_count, graph.edges), conflicts, guess=guess)


def _formula_with_clique(problem: Problem, tile_count: int, scopes: Scopes) -> Formula:
    formula = Formula(problem, tile_count, scopes)
    fix_clique(formula, scopes)
    return formula


def _some_core_refutes(problem: Problem, graph: NeighbourhoodGraph) -> bool:
    answers = (solve(core, QUICK_TRY_ONLY) for core in _cores(problem, graph))
    return any(answer.satisfiable is False for answer in answers)


def _cores(problem: Problem, graph: NeighbourhoodGraph) -> Iterator[Formula]:
    """The formulas of the cores that are worth trying, the smallest first."""
    ranks = _ranks_by_degree(problem, graph)
    for size in _CORE_SIZES:
        if _LEAST_SHRINKAGE * size > len(graph.tiles):
            continue
        scopes = partial(_edges_in_core, graph, ranks, size)
        # A formula needs at least one scope for each constraint.
        if all(len(scopes(constraint)) > 0 for constraint in problem.constraints):
            yield _formula_with_clique(problem, size, scopes)


def _ranks_by_degree(problem: Problem, graph: NeighbourhoodGraph) -> Array:
    """The rank of each tile, where the tile that lies on the most edges has the rank 0."""
    tile_count = len(graph.tiles)
    degrees = np.zeros(tile_count, np.int64)
    for constraint in problem.constraints:
        degrees += np.bincount(graph.edges(constraint).ravel(), minlength=tile_count)
    most_edges_first = np.argsort(-degrees, kind="stable")
    return np.argsort(most_edges_first).astype(np.int32)


def _edges_in_core(
    graph: NeighbourhoodGraph, ranks: Array, size: int, constraint: Constraint
) -> Array:
    """A constraint's edges among the tiles of rank below `size`, with ranks in place of tiles."""
    edges = ranks[graph.edges(constraint)]
    return edges[(edges < size).all(axis=1)]
