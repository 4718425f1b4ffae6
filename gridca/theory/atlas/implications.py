"""What a survey's findings imply for the other members of the family.

A proof *applies to* many members besides its own. A table or a patchwork applies to every member
that contains an image of its own, and a lower bound to every member that lies within such an
image. A member is *settled* if some proof applies to it.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from gridca.support.arrays import Array
from gridca.support.errors import InputError
from gridca.theory.atlas.families import Family, any_contains, any_within
from gridca.theory.atlas.findings import (
    NO_PROOF,
    NO_TABLE,
    FailedSearch,
    Finding,
    Lacking,
    LowerBoundProof,
    PatchworkProof,
    ProvedFinding,
    TableProof,
)

AnyFinding = TypeVar("AnyFinding", bound=Finding)

# The kinds of proof that end each search, with the preferred evidence first. A lower bound ends a
# search for a table, as it shows that there is none.
ANSWERS: dict[Lacking, tuple[type[ProvedFinding], ...]] = {
    NO_TABLE: (TableProof, LowerBoundProof),
    NO_PROOF: (TableProof, LowerBoundProof, PatchworkProof),
}


def of_kind(findings: Iterable[Finding], kind: type[AnyFinding]) -> list[AnyFinding]:
    return [finding for finding in findings if isinstance(finding, kind)]


# One member


def implying(
    family: Family, findings: Sequence[Finding], member: int, kinds: Sequence[type[ProvedFinding]]
) -> ProvedFinding | None:
    """A proof that applies to the member, of the first of these kinds that has one, or None."""
    images = family.images([member])[0]
    for kind in kinds:
        # These are the images of the member, and not of the proof's, so the tests change places.
        applies = any_within if kind is LowerBoundProof else any_contains
        for proof in of_kind(findings, kind):
            if applies(images, proof.member):
                return proof
    return None


# All members at once


class Settled(NamedTuple):
    """The members of each proven class, as sets of the kind that `Family.closure` returns."""

    local: Array
    hard: Array


def implied(family: Family, findings: Sequence[Finding], *kinds: type[ProvedFinding]) -> Array:
    """The set of members to which proofs of these kinds apply. The kinds must prove one class."""
    members = (finding.member for finding in findings if isinstance(finding, kinds))
    return family.closure(members, upwards=LowerBoundProof not in kinds)


def settled(family: Family, findings: Sequence[Finding]) -> Settled:
    """The members that the findings settle. Raises InputError if the findings cannot all hold."""
    local = implied(family, findings, TableProof, PatchworkProof)
    hard = implied(family, findings, LowerBoundProof)
    if (local & hard).any():
        raise InputError(
            "the findings contradict each other: "
            "some problem has both an algorithm and a lower bound"
        )
    return Settled(local, hard)


# The effort that has been spent in vain


class Search(NamedTuple):
    """The search for what one member lacks."""

    lacking: Lacking
    member: int


class Progress(NamedTuple):
    """How far a search has come. One that has come further compares as greater."""

    effort: int  # the last level that was begun
    attempts: float  # those made at that level, or infinity if it is finished

    def has_finished(self, effort: int) -> bool:
        return self >= Progress(effort, math.inf)


UNTRIED = Progress(effort=-1, attempts=math.inf)


def _progress(failure: FailedSearch) -> Progress:
    attempts = math.inf if failure.attempts is None else failure.attempts
    return Progress(failure.effort, attempts)


def _furthest_failures(findings: Sequence[Finding]) -> dict[Search, FailedSearch]:
    """For each search that has failed, the note that shows the most progress."""
    furthest = {}
    for failure in sorted(of_kind(findings, FailedSearch), key=_progress):
        furthest[Search(failure.lacking, failure.member)] = failure
    return furthest


def progress_of_searches(findings: Sequence[Finding]) -> dict[Search, Progress]:
    """How far each search has come. One that is not listed is `UNTRIED`."""
    return {search: _progress(failure) for search, failure in _furthest_failures(findings).items()}


# The findings that are worth keeping


def essential(family: Family, findings: Sequence[Finding]) -> list[Finding]:
    """The findings without those that others make needless."""

    def atom_count(proof: ProvedFinding) -> int:
        return proof.member.bit_count()

    # A proof comes before those that it may replace. The tables come first, so that a patchwork
    # never replaces one: a survey also reports which members have a table.
    tables = sorted(of_kind(findings, TableProof), key=atom_count)
    patchworks = sorted(of_kind(findings, PatchworkProof), key=atom_count)
    lower_bounds = sorted(of_kind(findings, LowerBoundProof), key=atom_count, reverse=True)
    proofs = [
        *_not_implied_by_earlier(family, [*tables, *patchworks]),
        *_not_implied_by_earlier(family, lower_bounds),
    ]
    unanswered = [
        failure
        for failure in _furthest_failures(findings).values()
        if implying(family, proofs, failure.member, ANSWERS[failure.lacking]) is None
    ]
    return [*proofs, *unanswered]


def _not_implied_by_earlier(family: Family, proofs: Sequence[ProvedFinding]) -> list[ProvedFinding]:
    """The proofs to whose members no earlier one applies. They must all prove one class."""
    kept = []
    kept_images = np.zeros(0, np.int64)
    for proof in proofs:
        is_implied = any_contains if isinstance(proof, LowerBoundProof) else any_within
        if not is_implied(kept_images, proof.member):
            kept.append(proof)
            kept_images = np.append(kept_images, family.images([proof.member]))
    return kept
