"""The search for a lower bound, under a budget and with a cache."""

import functools
import itertools
import json
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from gridca.problems.formats.stored import problem_to_data
from gridca.problems.loading import entry, is_entry
from gridca.problems.model import Problem
from gridca.support.arrays import Array
from gridca.support.files import cache
from gridca.support.processes.budget import Budget, OutOfBudgetError, supervise
from gridca.theory.certificates import Certificate, make_certificate
from gridca.theory.lower_bounds.cases import by_cases
from gridca.theory.lower_bounds.cylinders import BRIEF, MANY_LABELS, PATIENT, periodic_solutions
from gridca.theory.lower_bounds.obstructions import (
    MAX_COUNTED_PATTERNS,
    QUICK,
    Proof,
    blocks,
    obstructions,
)
from gridca.theory.patterns import CellSet
from gridca.theory.reductions import NEAR, WIDE, find_map
from gridca.theory.tori import small_tries

_PROOF_SEARCH_VERSION = 5
_GROWTH = 1500  # patterns
_SHEETS = 6  # as many as the largest group has


class Proved(NamedTuple):
    """The best certificate of a search, the largest side at which it looked for a solution, and how it ended."""

    certificate: Certificate | None
    side: int
    ending: str


def with_solution(proof: Proof, labels: Array) -> Proof:
    return proof | {
        "solution": {
            "shape": labels.shape[:-1],
            "labels": labels.reshape(-1, labels.shape[-1]).tolist(),
        }
    }


def _plain(found: Sequence[CellSet]) -> Iterator[Proof]:
    yield from filter(None, map(by_cases, found))


def _by_growth(found: Sequence[CellSet]) -> Iterator[Proof]:
    """A small block that grows as it is narrowed down is far cheaper than a large one."""
    starts = [block for block in found if len(block) <= QUICK // 2][-1:]
    yield from filter(None, (by_cases(block, _GROWTH, _GROWTH) for block in starts))


def by_covers(found: Sequence[CellSet], tries: int, most_patterns: int) -> Iterator[Proof]:
    """From the smallest blocks that reach two nodes each way."""
    wide = (
        b
        for b in found
        if len(b.cells) > 3 and np.ptp([cell.offset[-2:] for cell in b.cells], axis=0).all()
    )
    for block in itertools.islice(wide, tries):
        if (
            proof := by_cases(block, most_covered=min(_SHEETS * len(block), most_patterns))
        ) is not None:
            yield proof


def by_reduction(problem: Problem, limit: int) -> Iterator[Proof]:
    """A map to a problem that is known to be global, with the proof for that one."""
    names = [
        "3-colouring",
        *(["perfect-matching", f"edge-{2 * problem.d}-colouring"] if problem.d < 5 else []),
    ]
    names += ["orientation:0,3,4", "orientation:1,3"] if problem.d == 2 else []
    pairs = [
        (problem, entry(name, problem.d))
        for name in names
        if problem.d > 1 and not is_entry(problem, name)
    ]
    if (found := find_map(pairs, limit)) is None:
        return
    _, target, local_map = found
    if (proof := _known_proof(target.name, target.d)) is not None:
        yield {
            "argument": "reduction",
            "target": problem_to_data(target),
            **local_map,
            "proof": proof,
        }


@functools.cache
def _known_proof(name: str, d: int) -> Proof | None:
    found = blocks(entry(name, d), QUICK)
    return next(itertools.chain(obstructions(found), _plain(found), _by_growth(found)), None)


def _solutions(problem: Problem, quick: bool) -> Iterator[Array | int]:
    """Solutions, and each side of a square torus at which none was found."""
    squares = small_tries(
        problem, (150 if quick else 1000) // math.ceil(max(problem.sizes) / MANY_LABELS) ** 2
    )
    ways = [
        (side if solution is None else solution.expanded() for side, solution in squares),
        periodic_solutions(problem, BRIEF if quick else PATIENT),
    ]
    return itertools.chain(
        *(ways if quick and max(problem.sizes) <= MANY_LABELS else reversed(ways))
    )


def find_proofs(problem: Problem, limit: int) -> Iterator[Proof | int]:
    """Lower bounds, each at least as strong as the one before, and each side at which no solution was found."""
    found, quick = blocks(problem, limit), limit <= QUICK
    # Proofs that rule out sizes say more, so they come first unless the blocks are large.
    sized = obstructions(found)
    if quick:
        ways = [sized, _plain(found), by_reduction(problem, NEAR), by_covers(found, 2, 2 * QUICK)]
    else:
        ways = [_by_growth(found), by_reduction(problem, WIDE), sized, _plain(found)]
        ways.append(by_covers(found, 4, MAX_COUNTED_PATTERNS))
    if (first := next(itertools.chain(*ways), None)) is None:
        return
    yield first
    if first["argument"] == "no-pattern":
        return
    # Only a solution somewhere tells global from unsolvable.
    for outcome in _solutions(problem, quick):
        yield outcome if isinstance(outcome, int) else with_solution(first, outcome)
        if not isinstance(outcome, int):
            return
    yield from (proof for proof in sized if proof["argument"] == "no-pattern")


def _key(problem: Problem, limit: int) -> object:
    return problem.digest, limit, _PROOF_SEARCH_VERSION


def is_cached(problem: Problem, limit: int) -> bool:
    return cache.load("proofs", _key(problem, limit)) is not None


def prove(problem: Problem, limit: int, budget: Budget) -> Proved:
    """Search the blocks of at most `limit` patterns."""
    key, ending = _key(problem, limit), "no proof"
    latest: dict[str, Any] = {"proof": None, "side": 0}

    def note(event: Proof | int) -> None:
        latest["side" if isinstance(event, int) else "proof"] = event

    if (known := cache.load("proofs", key)) is not None:
        latest = json.loads(known)
    else:
        try:
            supervise(find_proofs, (problem, limit), budget, note)
            cache.store("proofs", key, json.dumps(latest).encode())
        except OutOfBudgetError as error:
            ending = str(error)
    return Proved(
        latest["proof"] and make_certificate(problem, latest["proof"]), latest["side"], ending
    )
