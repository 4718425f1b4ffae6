"""Upper bounds from the paper's constructions: its two colourings, and whatever a local map makes of them."""

from collections.abc import Iterator

from gridca.checkers.reductions import cited_algorithms
from gridca.problems.loading import entry, is_entry
from gridca.problems.model import Problem
from gridca.support.files import cache
from gridca.support.processes.budget import Budget
from gridca.theory.certificates import Certificate, make_certificate
from gridca.theory.lower_bounds.obstructions import Proof
from gridca.theory.reductions import WIDE, find_map, identity
from gridca.theory.upper_bounds.cached_search import remembered

_SEARCH_VERSION = 1


def as_itself(problem: Problem) -> Certificate | None:
    """For a problem that is one of the two colourings."""
    for name in cited_algorithms(problem.d):
        if is_entry(problem, name):
            return make_certificate(
                problem, {"argument": "construction", "source": name, "windows": identity(problem)}
            )
    return None


def find_construction(problem: Problem, limit: int = WIDE) -> Iterator[Proof]:
    sources = [entry(name, problem.d) for name in cited_algorithms(problem.d)]
    sources.sort(key=lambda source: source.has_edges != problem.has_edges)
    if (found := find_map([(source, problem) for source in sources], limit)) is not None:
        yield {"argument": "construction", "source": found[0].name, **found[2]}


def _key(problem: Problem) -> object:
    return problem.digest, _SEARCH_VERSION


def is_cached(problem: Problem) -> bool:
    return cache.load("constructions", _key(problem)) is not None


def seek(problem: Problem, budget: Budget) -> Certificate | None:
    """None if the search ended without a map. Raises OutOfBudgetError if it did not end."""
    return remembered("constructions", _key(problem), find_construction, problem, budget)
