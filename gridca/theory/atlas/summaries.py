"""The rows of a survey's CSV file, which give each verdict with its evidence.

The counting family has a row for each problem. The binary family is too large for that, and has a
row for each proof.
"""

from collections.abc import Sequence
from typing import NamedTuple

from gridca.problems.model import Problem
from gridca.support.allowance import UNLIMITED_EFFORT
from gridca.support.processes.budget import Budget
from gridca.theory.atlas.families import COUNTING, Family, count_members, counts_of
from gridca.theory.atlas.findings import (
    NO_PROOF,
    Finding,
    LowerBoundProof,
    PatchworkProof,
    ProvedFinding,
    TableProof,
)
from gridca.theory.atlas.implications import ANSWERS, implying, settled
from gridca.theory.certificates import check
from gridca.theory.lower_bounds.obstructions import QUICK
from gridca.theory.lower_bounds.search import prove
from gridca.theory.tori import small_solution

Row = dict[str, str]  # the entry in each column

COLUMNS = {
    "counting": ("at_1", "at_0", "class", "evidence", "problem", "kind"),
    "binary": ("problem", "class", "evidence", "kind"),
}

# What the columns "kind" and "class" say for each kind of proof.
_KINDS: dict[type[ProvedFinding], str] = {
    TableProof: "table",
    PatchworkProof: "patchwork",
    LowerBoundProof: "lower-bound",
}
_CLASSES: dict[type[ProvedFinding], str] = {
    TableProof: "log-star",
    PatchworkProof: "log-star",
    LowerBoundProof: "global-or-unsolvable",
}

# These bound the searches that tell a global problem from an unsolvable one.
_MAX_SOLUTION_NODES = 200
_UNSOLVABILITY_SECONDS = 60


class _Verdict(NamedTuple):
    complexity: str
    evidence: str


def counting_proof(findings: Sequence[Finding], member: int) -> ProvedFinding | None:
    """The proof that serves as the evidence for a counting problem, or None if it is unsettled."""
    return implying(COUNTING, findings, member, ANSWERS[NO_PROOF])


def counting_row(findings: Sequence[Finding], member: int) -> Row:
    problem = COUNTING.problem(member)
    proof = counting_proof(findings, member)
    verdict = _counting_verdict(problem, proof)
    counts = counts_of(member)
    return {
        "at_1": counts.at_one,
        "at_0": counts.at_zero,
        "class": verdict.complexity,
        "evidence": verdict.evidence,
        "problem": problem.name,
        "kind": "none" if proof is None else _KINDS[type(proof)],
    }


def _counting_verdict(problem: Problem, proof: ProvedFinding | None) -> _Verdict:
    """The verdict on a counting problem, from a proof that may be about another one."""
    if proof is None:
        return _Verdict("unknown", "")
    counts = counts_of(proof.member)
    evidence = f"{proof.evidence} for 1: {counts.at_one}; 0: {counts.at_zero}"

    # A lower bound leaves open whether the problem has any solution at all.
    if isinstance(proof, LowerBoundProof):
        solution = small_solution(problem, _MAX_SOLUTION_NODES)
        if solution is not None:
            side = solution.stretches[0].side
            return _Verdict("global", f"{evidence}; a solution of side {side}")
        reason = _why_unsolvable(problem)
        if reason is not None:
            return _Verdict("unsolvable", reason)
    return _Verdict(_CLASSES[type(proof)], evidence)


def _why_unsolvable(problem: Problem) -> str | None:
    """The checker's reason why no torus has a solution, or None if a quick search shows none."""
    certificate = prove(problem, QUICK, Budget(_UNSOLVABILITY_SECONDS)).certificate
    if certificate is None or certificate["claim"] != "unsolvable":
        return None
    checked = check(certificate, effort=UNLIMITED_EFFORT)
    return checked.reason if checked.valid else None


def proof_rows(family: Family, findings: Sequence[Finding]) -> list[Row]:
    """A row for each proof among the findings."""
    return [
        {
            "problem": family.name_of(finding.member),
            "class": _CLASSES[type(finding)],
            "evidence": finding.evidence,
            "kind": _KINDS[type(finding)],
        }
        for finding in findings
        if isinstance(finding, ProvedFinding)
    ]


def family_counts(family: Family, findings: Sequence[Finding]) -> dict[str, int]:
    """The number of members in each class. Raises InputError if the findings cannot all hold."""
    members = settled(family, findings)
    local_count = count_members(members.local)
    hard_count = count_members(members.hard)
    return {
        "log-star": local_count,
        "global-or-unsolvable": hard_count,
        "unknown": family.size - local_count - hard_count,
    }
