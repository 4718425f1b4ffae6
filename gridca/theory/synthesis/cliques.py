"""Breaking the symmetry between colours, so that a solver need not refute each renaming in turn.

An *output* is one channel of one site. In a colouring problem, two outputs are adjacent if a
constraint asks them to differ, and the outputs of a *clique* are all adjacent to each other. The
colours of any solution can be renamed so that a clique has the colours 0, 1, 2 and so on. Fixing
those colours therefore leaves a satisfiable formula satisfiable.
"""

from typing import TYPE_CHECKING

import numpy as np

from gridca.problems.model import Problem
from gridca.support.arrays import Array
from gridca.theory.synthesis.encoding import Formula, Scopes, outputs_read

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_MOST_STARTS = 200  # the outputs from which a clique is grown


def fix_clique(formula: Formula, scopes: Scopes) -> None:
    """Add clauses that fix the colours of a large clique, if the problem is a colouring."""
    problem = formula.problem
    if not _is_colouring(problem):
        return
    clique = _large_clique(_adjacency_matrix(problem, formula.sites, scopes))
    colours = problem.sizes[0]
    unit_clauses = []
    for colour, output in enumerate(clique[:colours]):
        channel, site = divmod(output, formula.sites)
        unit_clauses.append([formula.literals[channel][site, colour]])
    formula.clause_groups.append(np.array(unit_clauses))


def _is_colouring(problem: Problem) -> bool:
    """Whether the channels have equally many labels, and constraints only ask labels to differ."""
    if not problem.constraints or len(set(problem.sizes)) > 1:
        return False
    return all(constraint.forbids_equal_only for constraint in problem.constraints)


def _adjacency_matrix(problem: Problem, sites: int, scopes: Scopes) -> "csr_array":
    """The symmetric matrix that marks the pairs of outputs which must differ."""
    from scipy import sparse

    forward = [
        outputs_read(problem, constraint, sites, scopes) for constraint in problem.constraints
    ]
    backward = [pairs[:, ::-1] for pairs in forward]
    rows, columns = np.concatenate(forward + backward).T
    outputs = sites * len(problem.channels)
    return sparse.csr_array((np.ones(len(rows), bool), (rows, columns)), shape=(outputs, outputs))


def _large_clique(adjacent: "csr_array") -> list[int]:
    """The largest of the cliques that grow from the outputs of highest degree."""
    degrees = np.diff(adjacent.indptr)
    generator = np.random.default_rng(0)
    starts = np.argsort(-degrees, kind="stable")[:_MOST_STARTS]
    return max((_grow_clique(adjacent, degrees, start, generator) for start in starts), key=len)


def _grow_clique(
    adjacent: "csr_array", degrees: Array, start: int, generator: np.random.Generator
) -> list[int]:
    """A maximal clique that holds `start`, grown at random with a bias towards high degrees."""
    clique: list[int] = []
    candidates = np.array([start])
    while len(candidates):
        scores = degrees[candidates] * generator.random(len(candidates))
        chosen = int(candidates[scores.argmax()])
        neighbours = adjacent.indices[adjacent.indptr[chosen] : adjacent.indptr[chosen + 1]]
        if clique:
            neighbours = np.intersect1d(candidates, neighbours)
        # An output is its own neighbour if adjacent nodes can see the same tile.
        candidates = np.setdiff1d(neighbours, [chosen])
        clique.append(chosen)
    return clique
