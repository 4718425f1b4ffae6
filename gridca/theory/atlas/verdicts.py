"""A survey's table of verdicts, with the evidence for each."""

import numpy as np

from gridca.support.allowance import UNLIMITED
from gridca.support.processes.budget import Budget
from gridca.theory.atlas import ledger
from gridca.theory.atlas.families import COUNTING, Family, counts_of
from gridca.theory.atlas.findings import HARD, NO_PROOF, PATCHWORK, TABLE, Finding, evidence
from gridca.theory.certificates import check
from gridca.theory.lower_bounds.obstructions import QUICK
from gridca.theory.lower_bounds.search import prove
from gridca.theory.tori import small_solution

Row = dict[str, str]

COLUMNS = {
    "counting": ("at_1", "at_0", "class", "evidence", "problem", "kind"),
    "binary": ("problem", "class", "evidence", "kind"),
}
KINDS = {TABLE: "table", PATCHWORK: "patchwork", HARD: "lower-bound"}
CLASSES = {TABLE: "log-star", PATCHWORK: "log-star", HARD: "global-or-unsolvable"}


def counting_row(findings: list[Finding], member: int) -> Row:
    problem, verdict, reason = COUNTING.problem(member), "unknown", ""
    if (
        finding := ledger.implying(COUNTING, findings, member, ledger.ANSWERS[NO_PROOF])
    ) is not None:
        verdict = CLASSES[finding["kind"]]
        reason = "{} for 1: {}; 0: {}".format(evidence(finding), *counts_of(finding["member"]))
    if verdict == "global-or-unsolvable" and (solution := small_solution(problem, 200)) is not None:
        verdict, reason = "global", f"{reason}; a solution of side {solution.stretches[0].side}"
    elif verdict == "global-or-unsolvable":
        certificate = prove(problem, QUICK, Budget(60)).certificate
        if certificate is not None and certificate["claim"] == "unsolvable":
            checked = check(certificate, effort=UNLIMITED)
            verdict, reason = ("unsolvable", checked.reason) if checked else (verdict, reason)
    (at_one, at_zero), kind = (
        counts_of(member),
        "none" if finding is None else KINDS[finding["kind"]],
    )
    return {
        "at_1": at_one,
        "at_0": at_zero,
        "class": verdict,
        "evidence": reason,
        "problem": problem.name,
        "kind": kind,
    }


def finding_rows(family: Family, findings: list[Finding]) -> list[Row]:
    return [
        {
            "problem": family.name_of(f["member"]),
            "class": CLASSES[f["kind"]],
            "evidence": evidence(f),
            "kind": KINDS[f["kind"]],
        }
        for f in findings
        if f["kind"] in CLASSES
    ]


def family_counts(family: Family, findings: list[Finding]) -> dict[str, int]:
    local, hard = (int(np.bitwise_count(bits).sum()) for bits in ledger.settled(family, findings))
    return {
        "log-star": local,
        "global-or-unsolvable": hard,
        "unknown": (1 << len(family.atoms)) - local - hard,
    }
