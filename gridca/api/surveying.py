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

from gridca.atlas import ledger, reports
from gridca.atlas.exploring import examine, explore
from gridca.atlas.families import COUNTING, COUNTING_MEMBERS, FAMILIES, Family
from gridca.atlas.findings import HARD, NO_PROOF, NO_TABLE, PATCHWORK, TABLE, Finding, confirm
from gridca.cluster.spreading import spread
from gridca.support.arrays import whole_number
from gridca.support.budget import Budget, OutOfBudgetError, supervise
from gridca.support.errors import InputError
from gridca.support.files import PathLike, locked, write_text

# Findings are saved after each round of jobs: so many seconds of sampling, or so many members at the least effort.
_EPOCH_SECONDS, _BATCH = 300.0, 64
_STAGES = [(NO_PROOF, 0), (NO_PROOF, 1), (NO_TABLE, 0), (NO_TABLE, 1), (NO_PROOF, 2), (NO_TABLE, 2), (NO_PROOF, 3)]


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


def _next_stage(findings: list[Finding]) -> tuple[str, int, list[int]] | None:
    """What to seek next for the counting problems, with what effort, and for which of them."""
    spent = {(f["kind"], f["member"]): f["effort"] for f in findings if f["kind"] in ledger.ANSWERS}
    distinct = sorted(set(COUNTING.images(COUNTING_MEMBERS).min(axis=1).tolist()), key=int.bit_count)
    for lacking, effort in _STAGES:
        members = [member for member in distinct if spent.get((lacking, member), -1) < effort]
        if members := [m for m in members if ledger.implying(COUNTING, findings, m, ledger.ANSWERS[lacking]) is None]:
            return lacking, effort, members
    return None


def _jobs(family: Family, findings: list[Finding], count: int, seconds: float) -> list[tuple[Any, ...]]:
    if family != COUNTING:
        seed, epoch = time.time_ns(), min(seconds, _EPOCH_SECONDS)
        return [(explore, (family, findings, seed + i, epoch), seconds) for i in range(count)]
    if (stage := _next_stage(findings)) is None:
        return []
    lacking, effort, members = stage
    shares = [members[i::count][: max(1, _BATCH >> 3 * effort)] for i in range(min(count, len(members)))]
    return [(examine, (family, findings, lacking, effort, share), seconds) for share in shares]


def _report(family: Family, findings: list[Finding], folder: Path) -> tuple[dict[str, int], int]:
    """Write the table of verdicts. Returns the size of each class, and how many members have a table."""
    counts, tabled = reports.family_counts(family, findings), ledger.implied(family, findings, TABLE)
    with_table = int(np.bitwise_count(tabled).sum())
    if family == COUNTING:
        from gridca.render.plots import class_map

        rows = [reports.counting_row(findings, member) for member in COUNTING_MEMBERS]
        class_map(rows).save(folder / "counting.png")
        counts = dict(Counter(row["class"] for row in rows))
        with_table = sum(row["evidence"].startswith("a table") for row in rows)
    else:
        rows = reports.finding_rows(family, findings)
    writer = csv.DictWriter(text := io.StringIO(), list(rows[0] if rows else ["problem"]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    write_text(folder / f"{family.name}.csv", text.getvalue())
    return counts, with_table


def _rejected(family: Family, findings: list[Finding]) -> Iterator[int]:
    yield from (finding["member"] for finding in findings if not confirm(family, finding))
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
            rejected = [chosen.name_of(member) for member in answers if member != -1]
        while not recheck and (left := deadline - time.monotonic()) > 1:
            if not (jobs := _jobs(chosen, findings, count, left)):
                break
            findings = ledger.essential(chosen, [*findings, *_in_parallel(jobs, scheduler)])
            ledger.save_findings(path, chosen, findings)
            if progress is not None:
                progress(int(time_limit - max(0, deadline - time.monotonic())), int(time_limit))
        counts, with_table = ({}, 0) if rejected else _report(chosen, findings, folder)
    kinds = Counter(finding["kind"] for finding in findings)
    summary = {"family": chosen.name, "counts": counts, "with_table": with_table}
    summary |= {"minimal_local": kinds[TABLE], "patchworks": kinds[PATCHWORK], "maximal_hard": kinds[HARD]}
    return summary | ({"valid": not rejected, "rejected": rejected} if recheck else {})
