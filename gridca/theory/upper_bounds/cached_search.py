"""Searches for an upper bound, whose outcome the cache keeps."""

import json
from collections.abc import Callable, Iterator

from gridca.checkers.arguments import WritableArgument
from gridca.problems.model import Problem
from gridca.support.files import cache
from gridca.support.processes.budget import Budget, supervise
from gridca.theory.certificates import Certificate, make_certificate


def remembered(
    kind: str,
    key: object,
    search: Callable[[Problem], Iterator[WritableArgument]],
    problem: Problem,
    budget: Budget,
) -> Certificate | None:
    """None if the search ended without a proof. Raises OutOfBudgetError if it did not end."""
    known = cache.load(kind, key)
    if known is not None:
        proofs = json.loads(known)
    else:
        found: list[WritableArgument] = []
        supervise(search, (problem,), budget, found.append)
        proofs = [argument.write() for argument in found]
        cache.store(kind, key, json.dumps(proofs).encode())
    return make_certificate(problem, proofs[0]) if proofs else None
