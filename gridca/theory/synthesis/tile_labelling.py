"""Whether the tiles of a neighbourhood graph can be labelled. From three dimensions on, SAT alone is not enough."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from gridca.problems.model import Constraint, Problem
from gridca.support.arrays import Array
from gridca.theory.synthesis.cliques import fix_clique
from gridca.theory.synthesis.encoding import Formula, Scopes
from gridca.theory.synthesis.graph import NeighbourhoodGraph
from gridca.theory.synthesis.local_search import local_search
from gridca.theory.synthesis.sat_solvers import Answer, solve

_CORES = (400, 2000)  # tiles
_MOST_STARTS, _CONFLICTS_FOR_A_START = 24, 10_000


def _formula(problem: Problem, tiles: int, scopes: Scopes) -> Formula:
    fix_clique(formula := Formula(problem, tiles, scopes), scopes)
    return formula


def _among(graph: NeighbourhoodGraph, ranks: Array, size: int, constraint: Constraint) -> Array:
    scopes = ranks[graph.edges(constraint)]
    return scopes[(scopes < size).all(axis=1)]


def _cores(problem: Problem, graph: NeighbourhoodGraph) -> Iterator[Formula]:
    """The constraints among the few most constrained tiles, which often contradict each other already."""
    tiles = len(graph.tiles)
    degrees = np.zeros(tiles, np.int64)
    for constraint in problem.constraints:
        degrees += np.bincount(graph.edges(constraint).ravel(), minlength=tiles)
    ranks = np.argsort(np.argsort(-degrees, kind="stable")).astype(np.int32)
    for size in _CORES:
        scopes = partial(_among, graph, ranks, size)
        if 5 * size <= tiles and all(len(scopes(constraint)) for constraint in problem.constraints):
            yield _formula(problem, size, scopes)


def decide(problem: Problem, graph: NeighbourhoodGraph, conflicts: int | None) -> Answer:
    tiles = len(graph.tiles)
    if problem.d <= 2:
        return solve(Formula(problem, tiles, graph.edges), conflicts)
    if any(solve(core, 0)[0] is False for core in _cores(problem, graph)):
        return False, None
    starts = (
        _MOST_STARTS
        if conflicts is None
        else min(_MOST_STARTS, conflicts // _CONFLICTS_FOR_A_START)
    )
    guess = partial(local_search, problem, tiles, graph.edges, starts)
    return solve(_formula(problem, tiles, graph.edges), conflicts, guess=guess)
