"""`survey`: classifying a family of problems in bulk."""

import contextlib
import csv
import io
import os
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from multiprocessing.pool import ThreadPool
from pathlib import Path
from typing import Any

import numpy as np

from gridca.atlas import ledger
from gridca.atlas.exploring import EFFORTS, Finding, explore
from gridca.atlas.families import COUNTING, COUNTING_MEMBERS, FAMILIES, Family, counts_of
from gridca.cluster.spreading import spread
from gridca.support.arrays import whole_number
from gridca.support.budget import Budget, OutOfBudgetError, supervise
from gridca.support.errors import InputError
from gridca.support.files import PathLike, locked, write_text
from gridca.support.geometry import format_shape
from gridca.theory.certificates import check
from gridca.theory.classification import prove
from gridca.theory.obstructions import QUICK
from gridca.theory.tori import small_solution

_EPOCH_SECONDS = 90.0


def _collect(job: Callable[..., Iterator[Any]], arguments: tuple[Any, ...], seconds: float | None) -> list[Any]:
    """What a job yields in a child process before it ends or its time does."""
    found: list[Any] = []
    with contextlib.suppress(OutOfBudgetError):
        supervise(job, arguments, Budget(seconds), found.append)
    return found


def _in_parallel(calls: list[tuple[Any, ...]], scheduler: str | None) -> Iterable[Any]:
    if scheduler is not None:
        return [item for items in spread(_collect, calls, scheduler) for item in items]
    with ThreadPool(len(calls)) as threads:
        return [item for items in threads.starmap(_collect, calls) for item in items]


def _next_members(family: Family, findings: list[Finding]) -> tuple[int, list[int] | None]:
    """The least effort not yet spent on every unsettled counting problem, and the problems that lack it."""
    if family != COUNTING:
        return 0, None
    spent = {f["member"]: f["effort"] for f in findings if f["kind"] == "open"}
    distinct = sorted(set(family.images(COUNTING_MEMBERS).min(axis=1).tolist()), key=int.bit_count, reverse=True)
    unsettled = [member for member in distinct if ledger.implying(family, findings, member) is None]
    effort = min((spent.get(member, -1) + 1 for member in unsettled), default=len(EFFORTS))
    return effort, [member for member in unsettled if spent.get(member, -1) < effort < len(EFFORTS)]


def _evidence(family: Family, finding: Finding) -> str:
    about = "1: {}; 0: {}".format(*counts_of(finding["member"])) if family == COUNTING else "itself"
    if finding["kind"] == "local":
        return f"a table with k = {finding['k']}, window {format_shape(finding['window'])}, for {about}"
    return f"a lower bound on the block {finding['block']} for {about}"


def _counting_row(findings: list[Finding], member: int) -> dict[str, str]:
    problem, finding = COUNTING.problem(member), ledger.implying(COUNTING, findings, member)
    verdict, evidence = "unknown", ""
    if finding is not None:
        verdict, evidence = (
            "log-star" if finding["kind"] == "local" else "global-or-unsolvable",
            _evidence(COUNTING, finding),
        )
    if verdict == "global-or-unsolvable" and (solution := small_solution(problem, 200)) is not None:
        verdict, evidence = "global", f"{evidence}; a solution of side {solution.stretches[0].side}"
    elif verdict == "global-or-unsolvable":
        certificate = prove(problem, QUICK, Budget(60))[0]
        if certificate is not None and (checked := check(certificate)).valid and checked.claim == "unsolvable":
            verdict, evidence = "unsolvable", checked.reason
    return dict(zip(("at_1", "at_0"), counts_of(member), strict=True)) | {
        "class": verdict,
        "evidence": evidence,
        "problem": problem.name,
    }


def _report(family: Family, findings: list[Finding], folder: Path) -> dict[str, int]:
    local, hard = (int(np.bitwise_count(bits).sum()) for bits in ledger.settled(family, findings))
    if family == COUNTING:
        from gridca.render.plots import class_map

        rows = [_counting_row(findings, member) for member in COUNTING_MEMBERS]
        class_map(rows).save(folder / "counting.png")
        counts = dict(Counter(row["class"] for row in rows))
    else:
        names = {"local": "log-star", "hard": "global-or-unsolvable"}
        rows = [
            {
                "problem": family.problem(f["member"]).name,
                "class": names[f["kind"]],
                "evidence": _evidence(family, f).removesuffix(" for itself").rstrip(","),
            }
            for f in findings
        ]
        counts = {"log-star": local, "global-or-unsolvable": hard, "unknown": (1 << len(family.atoms)) - local - hard}
    writer = csv.DictWriter(text := io.StringIO(), list(rows[0] if rows else ["problem"]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    write_text(folder / f"{family.name}.csv", text.getvalue())
    return counts


def _rejected(family: Family, findings: list[Finding]) -> Iterator[int]:
    yield from (finding["member"] for finding in findings if not ledger.confirm(family, finding))
    yield -1  # so that a worker that stopped early is not taken for one that found no fault


def survey(
    family: str,
    out: PathLike,
    *,
    time_limit: float = 300,
    workers: int | None = None,
    scheduler: str | None = None,
    recheck: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> dict[str, Any]:
    """Classify the family `counting` or `binary`, carrying on from the findings in the folder `out`.

    With `recheck`, confirm those findings instead of looking for more.
    """
    if (chosen := FAMILIES.get(str(family).lower())) is None:
        raise InputError(f"unknown family {family!r}: choose {' or '.join(FAMILIES)}")
    count = whole_number("the number of workers", (os.cpu_count() or 1) if workers is None else workers, 1, 1024)
    folder, deadline = Path(out).expanduser(), time.monotonic() + (Budget(time_limit).seconds or 0)
    path, rejected = folder / f"{chosen.name}.json", []
    if recheck and not path.exists():
        raise InputError(f"there is nothing to recheck: {path} does not exist")
    with locked(folder):
        findings = ledger.load_findings(path, chosen)
        if recheck:
            answers = list(
                _in_parallel([(_rejected, (chosen, findings[i::count]), None) for i in range(count)], scheduler)
            )
            if answers.count(-1) != count:
                raise OutOfBudgetError("the recheck ran out of memory")
            rejected = [chosen.problem(member).name for member in answers if member != -1]
        while not recheck and (left := deadline - time.monotonic()) > 1:
            effort, members = _next_members(chosen, findings)
            if members == []:
                break
            seconds, seed = min(left, _EPOCH_SECONDS), time.time_ns()
            jobs = [(chosen, findings, effort, members and members[i::count], seed + i, seconds) for i in range(count)]
            findings = ledger.essential(
                chosen, [*findings, *_in_parallel([(explore, job, left) for job in jobs], scheduler)]
            )
            ledger.save_findings(path, chosen, findings)
            if progress is not None:
                progress(int(time_limit - max(0, deadline - time.monotonic())), int(time_limit))
        counts = {} if rejected else _report(chosen, findings, folder)
    kinds = Counter(finding["kind"] for finding in findings)
    summary = {"family": chosen.name, "counts": counts, "minimal_local": kinds["local"], "maximal_hard": kinds["hard"]}
    return summary | ({"valid": not rejected, "rejected": rejected} if recheck else {})
