"""Searches for an upper bound, whose outcome the cache keeps."""

import json
from collections.abc import Callable, Iterator

from gridca.problems.model import Problem
from gridca.support.files import cache
from gridca.support.processes.budget import Budget, supervise
from gridca.theory.certificates import Certificate, make_certificate
from gridca.theory.lower_bounds.obstructions import Proof


def remembered(
    kind: str,
    key: object,
    search: Callable[[Problem], Iterator[Proof]],
    problem: Problem,
    budget: Budget,
) -> Certificate | None:
    """None if the search ended without a proof. Raises OutOfBudgetError if it did not end."""
    proofs: list[Proof] = []
    if (known := cache.load(kind, key)) is not None:
        proofs = json.loads(known)
    else:
        supervise(search, (problem,), budget, proofs.append)
        cache.store(kind, key, json.dumps(proofs).encode())
    return make_certificate(problem, proofs[0]) if proofs else None
