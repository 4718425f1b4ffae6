"""Upper bounds from the paper's constructions: its two colourings, and whatever a local map makes of them."""

from collections.abc import Iterator

from gridca.checkers.reductions import Construction, cited_algorithms
from gridca.problems.loading import entry, is_entry
from gridca.problems.model import Problem
from gridca.support.files import cache
from gridca.support.processes.budget import Budget
from gridca.theory.certificates import Certificate, make_certificate
from gridca.theory.reductions import WIDE, find_map, identity
from gridca.theory.upper_bounds.cached_search import remembered

_SEARCH_VERSION = 1


def as_itself(problem: Problem) -> Certificate | None:
    """For a problem that is one of the two colourings."""
    for name, theorem in cited_algorithms(problem.d).items():
        if is_entry(problem, name):
            local_map = identity(entry(name, problem.d), problem)
            return make_certificate(problem, Construction(local_map, theorem))
    return None


def find_construction(problem: Problem, limit: int = WIDE) -> Iterator[Construction]:
    theorems = cited_algorithms(problem.d)
    sources = [entry(name, problem.d) for name in theorems]
    sources.sort(key=lambda source: source.has_edges != problem.has_edges)
    local_map = find_map([(source, problem) for source in sources], limit)
    if local_map is not None:
        yield Construction(local_map, theorems[local_map.source.name])


def _key(problem: Problem) -> object:
    return problem.digest, _SEARCH_VERSION


def is_cached(problem: Problem) -> bool:
    return cache.load("constructions", _key(problem)) is not None


def seek(problem: Problem, budget: Budget) -> Certificate | None:
    """None if the search ended without a map. Raises OutOfBudgetError if it did not end."""
    return remembered("constructions", _key(problem), find_construction, problem, budget)
