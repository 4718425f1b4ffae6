"""`survey`: classifying a family of problems in bulk."""

import contextlib
import math
import os
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent import futures
from pathlib import Path
from typing import Any

import numpy as np

from gridca.problems.model import MODEL_WITH_SPARE_IDS
from gridca.running.experiments.folders import claimed, write_table
from gridca.running.spreading import spread
from gridca.support.arrays import whole_number
from gridca.support.errors import InputError
from gridca.support.files.paths import PathLike, local_path, writes
from gridca.support.files.records import naming
from gridca.support.files.writing import write_text
from gridca.support.processes.budget import Budget, Leash, OutOfBudgetError, supervise
from gridca.support.processes.interrupts import on_interrupt
from gridca.support.text import counted
from gridca.theory.atlas import ledger, verdicts as reports
from gridca.theory.atlas.exploring import examine, explore
from gridca.theory.atlas.families import COUNTING, COUNTING_MEMBERS, FAMILIES, Family
from gridca.theory.atlas.findings import (
    HARD,
    NO_PROOF,
    NO_TABLE,
    PATCHWORK,
    TABLE,
    Finding,
    confirm,
)

# Jobs come in rounds: so many seconds of sampling, or so many members at the least effort.
_EPOCH_SECONDS, _BATCH = 300.0, 64
_SAVE_SECONDS = 10.0
_STAGES = [
    (NO_PROOF, 0),
    (NO_PROOF, 1),
    (NO_TABLE, 0),
    (NO_TABLE, 1),
    (NO_PROOF, 2),
    (NO_TABLE, 2),
    (NO_PROOF, 3),
    (NO_PROOF, 4),
]
_SIZES = "log-star: all sufficiently large sizes; global: no o(n) algorithm for the tori of large prime side n"

Job = tuple[
    Callable[..., Iterator[Any]], tuple[Any, ...], float | None
]  # a generator, its arguments, its seconds


def _collect(job: Job, found: list[Any], stop: threading.Event | None = None) -> list[Any]:
    """Add what a job yields in a child process before it ends or its time does."""
    with contextlib.suppress(OutOfBudgetError):
        supervise(
            job[0],
            job[1],
            Budget(job[2], leash=None if stop is None else Leash(stop)),
            found.append,
        )
    return found


def _run_jobs(
    jobs: list[Job], found: list[Any], scheduler: str | None, meanwhile: Callable[[], None]
) -> None:
    """`found` grows as the results come: one by one here, and a job at a time from a cluster."""
    if scheduler is not None:
        for items in spread(_collect, [(job, []) for job in jobs], scheduler):
            found += items
            meanwhile()
        return
    stop = threading.Event()
    with futures.ThreadPoolExecutor(len(jobs)) as threads:
        try:
            pending = {threads.submit(_collect, job, found, stop) for job in jobs}
            while pending:
                done, pending = futures.wait(pending, 0.5)
                for future in done:
                    future.result()
                meanwhile()
        finally:
            stop.set()


def _next_stage(findings: list[Finding]) -> tuple[str, int, list[int]] | None:
    """What to seek next for the counting problems, with what effort, and for which of them."""
    spent = ledger.spent(findings)
    distinct = sorted(
        set(COUNTING.images(COUNTING_MEMBERS).min(axis=1).tolist()), key=int.bit_count
    )
    for lacking, effort in _STAGES:
        members = [
            member
            for member in distinct
            if spent.get((lacking, member), ledger.UNTRIED) < (effort, math.inf)
        ]
        if members := [
            m
            for m in members
            if ledger.implying(COUNTING, findings, m, ledger.ANSWERS[lacking]) is None
        ]:
            return lacking, effort, members
    return None


def _jobs(family: Family, findings: list[Finding], count: int, seconds: float) -> list[Job]:
    if family != COUNTING:
        seed, epoch = time.time_ns(), min(seconds, _EPOCH_SECONDS)
        return [(explore, (family, findings, seed + i, epoch), seconds) for i in range(count)]
    if (stage := _next_stage(findings)) is None:
        return []
    lacking, effort, members = stage
    shares = [
        members[i::count][: max(1, _BATCH >> 3 * effort)] for i in range(min(count, len(members)))
    ]
    return [(examine, (family, findings, lacking, effort, share), seconds) for share in shares]


class _Search:
    """Adds to `findings` until the time is up. They are saved as they come, and however the search ends."""

    def __init__(self, path: Path, family: Family, findings: list[Finding], seconds: float) -> None:
        self._path, self._family, self.findings, self._seconds = path, family, findings, seconds
        self._started = self._saved_at = time.monotonic()
        self._saved = len(findings)

    @property
    def _left(self) -> float:
        return max(0.0, self._started + self._seconds - time.monotonic())

    def _save(self) -> str:
        findings = list(self.findings)
        ledger.save_findings(self._path, self._family, findings)
        self._saved, self._saved_at = len(findings), time.monotonic()
        return f"{self._path} keeps {counted(len(findings), 'finding')}"

    def run(
        self, count: int, scheduler: str | None, progress: Callable[[int, int], None] | None
    ) -> None:
        def meanwhile() -> None:
            if (
                len(self.findings) > self._saved
                and time.monotonic() > self._saved_at + _SAVE_SECONDS
            ):
                self._save()
            if progress is not None and self._seconds < float("inf"):
                progress(int(self._seconds - self._left), int(self._seconds))

        lost = "" if scheduler is None else "; those of jobs still running on the cluster are lost"
        with on_interrupt(lambda: self._save() + lost):
            while (left := self._left) > 1 and (
                jobs := _jobs(self._family, list(self.findings), count, left)
            ):
                try:
                    _run_jobs(jobs, self.findings, scheduler, meanwhile)
                except Exception:
                    if len(self.findings) > self._saved:
                        self._save()
                    raise
                self.findings = ledger.essential(self._family, self.findings)
                self._save()


def _report(family: Family, findings: list[Finding], path: Path) -> tuple[dict[str, int], int]:
    """Write the table of verdicts beside the record. Returns each class's size, and how many members have a table."""
    counts = reports.family_counts(family, findings)
    if family == COUNTING:
        from gridca.pictures.plots import class_map
        from gridca.pictures.reports.counting import counting_page

        rows = [reports.counting_row(findings, member) for member in COUNTING_MEMBERS]
        counts = dict(Counter(row["class"] for row in rows))
        with_table = sum(row["kind"] == "table" for row in rows)
    else:
        rows = reports.finding_rows(family, findings)
        with_table = int(np.bitwise_count(ledger.implied(family, findings, TABLE)).sum())
    columns = reports.COLUMNS[family.name]
    write_table(
        path.with_suffix(".csv"), columns, ([row[name] for name in columns] for row in rows)
    )
    if family == COUNTING:
        class_map(rows).save(path.with_suffix(".png"))
        page = counting_page(findings, dict(zip(COUNTING_MEMBERS, rows, strict=True)), _SIZES)
        write_text(path.with_suffix(".html"), page)
    return counts, with_table


def _rejected(family: Family, findings: list[Finding]) -> Iterator[int]:
    yield from (finding["member"] for finding in findings if not confirm(family, finding))
    yield -1  # so that a worker that stopped early is not taken for one that found no fault


def _recheck(
    family: Family, findings: list[Finding], count: int, scheduler: str | None
) -> list[str]:
    """The problems whose findings are false."""
    answers: list[int] = []
    _run_jobs(
        [(_rejected, (family, findings[i::count]), None) for i in range(count)],
        answers,
        scheduler,
        lambda: None,
    )
    if answers.count(-1) != count:
        raise OutOfBudgetError("the recheck ran out of memory")
    return [family.name_of(member) for member in sorted(answers) if member != -1]


@writes()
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
    count = whole_number(
        "the number of workers", (os.cpu_count() or 1) if workers is None else workers, 1, 1024
    )
    path, seconds, rejected = (
        local_path(out) / f"{chosen.name}.json",
        Budget(time_limit).seconds or 0,
        [],
    )
    if recheck and not os.path.exists(path):
        raise InputError(f"there is nothing to recheck: {path} does not exist")
    plots = [path.with_suffix(".png"), path.with_suffix(".html")] if chosen == COUNTING else []
    headers = [
        columns := reports.COLUMNS[chosen.name],
        columns[:-1],
    ]  # earlier releases had no `kind`
    with claimed(path, path.with_suffix(".csv"), headers, plots), naming(path):
        findings, edited = ledger.load_record(path, chosen)
        if recheck:
            rejected = _recheck(chosen, findings, count, scheduler)
            if edited and not rejected:
                ledger.save_findings(path, chosen, findings)
        elif edited:
            raise InputError(
                "a finding changed after gridca wrote the file; --recheck accepts it if it is true"
            )
        else:
            (search := _Search(path, chosen, findings, seconds)).run(count, scheduler, progress)
            findings = search.findings
        counts, with_table = ({}, 0) if rejected else _report(chosen, findings, path)
    kinds = Counter(finding["kind"] for finding in findings)
    summary = {"family": chosen.name, "counts": counts, "with_table": with_table}
    summary |= {"model": MODEL_WITH_SPARE_IDS, "sizes": _SIZES}
    summary |= {
        "minimal_local": kinds[TABLE],
        "patchworks": kinds[PATCHWORK],
        "maximal_hard": kinds[HARD],
    }
    return summary | ({"valid": not rejected, "rejected": rejected} if recheck else {})
