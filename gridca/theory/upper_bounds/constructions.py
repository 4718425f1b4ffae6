"""Upper bounds that rest on the paper's two colourings.

The paper solves 4-colouring (Theorem 4) and edge (2d + 1)-colouring (Theorem 15) in O(log* n)
rounds, in every dimension from two on. A *local map* turns each solution of one problem into a
solution of another, in a constant number of rounds. A *construction* is one of the two colourings,
followed by a local map to the problem at hand. docs/proofs/local-maps.md has the mathematics.
"""

from collections.abc import Iterator

from gridca.checkers.reductions import Construction, cited_algorithms
from gridca.problems.loading import entry, is_entry
from gridca.problems.model import Problem
from gridca.support.files import cache
from gridca.support.processes.budget import Budget
from gridca.theory.certificates import Certificate, make_certificate
from gridca.theory.reductions import WIDE, find_map, identity
from gridca.theory.upper_bounds.cached_search import recall_or_search

_CACHE_KIND = "constructions"
_SEARCH_VERSION = 1  # A part of the cache's key, so that a better search is run afresh.


def as_itself(problem: Problem) -> Certificate | None:
    """The certificate for a problem that is itself one of the two colourings, or else None."""
    for name, theorem in cited_algorithms(problem.d).items():
        if is_entry(problem, name):
            local_map = identity(entry(name, problem.d), problem)
            return make_certificate(problem, Construction(local_map, theorem))
    return None


def find_construction(problem: Problem, limit: int = WIDE) -> Iterator[Construction]:
    """Yield a construction if a search in this process finds one.

    `limit` is the most patterns that the map's windows may see around one rule.
    """
    theorems = cited_algorithms(problem.d)
    colourings = [entry(name, problem.d) for name in theorems]
    # The edge colouring comes first just if the problem labels edges.
    colourings.sort(key=lambda colouring: colouring.has_edges != problem.has_edges)
    local_map = find_map([(colouring, problem) for colouring in colourings], limit)
    if local_map is not None:
        yield Construction(local_map, theorems[local_map.source.name])


def seek(problem: Problem, budget: Budget) -> Certificate | None:
    """The certificate for a construction, or None if the search ended without one.

    Raises OutOfBudgetError if the search did not end.
    """
    return recall_or_search(_CACHE_KIND, _cache_key(problem), find_construction, problem, budget)


def is_cached(problem: Problem) -> bool:
    """Whether `seek` can answer without a search."""
    return cache.load(_CACHE_KIND, _cache_key(problem)) is not None


def _cache_key(problem: Problem) -> object:
    return problem.digest, _SEARCH_VERSION
