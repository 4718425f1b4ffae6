"""`survey`: classifying a family of problems in bulk.

The mathematics is in theory/atlas/. This module hands out the work, saves the findings as they
come, and writes the results. The work is handed out in *batches*, with one *workload* for each
worker. Between batches, the findings are pruned, and the next batch starts from all of them.
"""

import contextlib
import itertools
import math
import os
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent import futures
from pathlib import Path
from typing import Any, NamedTuple

from gridca.problems.model import MODEL_WITH_SPARE_IDS
from gridca.running.experiments.folders import claimed, write_table
from gridca.running.spreading import spread
from gridca.support.arrays import whole_number
from gridca.support.errors import InputError
from gridca.support.files.paths import PathLike, local_path, writes
from gridca.support.files.records import errors_naming_file
from gridca.support.files.strict_json import Json
from gridca.support.files.writing import write_text
from gridca.support.processes.budget import Budget, CancelToken, OutOfBudgetError, supervise
from gridca.support.processes.interrupts import on_interrupt
from gridca.support.text import counted
from gridca.theory.atlas import implications, summaries
from gridca.theory.atlas.exploring import examine, explore
from gridca.theory.atlas.families import COUNTING, COUNTING_MEMBERS, FAMILIES, Family, count_members
from gridca.theory.atlas.findings import (
    NO_PROOF,
    NO_TABLE,
    Finding,
    FindingJson,
    Lacking,
    LowerBoundProof,
    PatchworkProof,
    TableProof,
    confirm,
    read_finding,
)
from gridca.theory.atlas.survey_files import load_record, save_findings

# What is sought for the counting problems, and at which level of effort, in this order.
_STAGES: list[tuple[Lacking, int]] = [
    (NO_PROOF, 0),
    (NO_PROOF, 1),
    (NO_TABLE, 0),
    (NO_TABLE, 1),
    (NO_PROOF, 2),
    (NO_TABLE, 2),
    (NO_PROOF, 3),
    (NO_PROOF, 4),
]
# A workload examines at most so many counting problems, by the level of effort.
_MEMBERS_PER_WORKLOAD = [64, 8, 1, 1, 1]
# In any other family, a workload draws random members for at most so long.
_EXPLORING_SECONDS = 300.0

_MIN_BATCH_SECONDS = 1  # no batch starts with only this much time left
_POLL_SECONDS = 0.5  # between reports of progress
_SAVE_SECONDS = 10.0  # between saves during a batch
_MAX_WORKERS = 1024

_SIZES = (
    "log-star: all sufficiently large sizes; "
    "global: no o(n) algorithm for the tori of large prime side n"
)


# Running workloads


class _Workload(NamedTuple):
    """A call of a generator function, for a child process, with its time limit if it has one."""

    generator: Callable[..., Iterator[Any]]
    arguments: tuple[Any, ...]
    seconds: float | None


def _run_workload(
    workload: _Workload, on_result: Callable[[Any], None], stop: threading.Event | None = None
) -> None:
    """Pass on what the workload yields, until it ends, reaches a limit or is told to stop."""
    cancel_token = None if stop is None else CancelToken(stop)
    budget = Budget(workload.seconds, cancel_token=cancel_token)
    with contextlib.suppress(OutOfBudgetError):
        supervise(workload.generator, workload.arguments, budget, on_result)


def _results_of(workload: _Workload) -> list[Any]:
    results: list[Any] = []
    _run_workload(workload, results.append)
    return results


def _run_batch(
    workloads: list[_Workload],
    scheduler: str | None,
    on_result: Callable[[Any], None],
    meanwhile: Callable[[], None] = lambda: None,
) -> None:
    """Run the workloads side by side, and call `meanwhile` from time to time.

    On this machine, results come one by one and in other threads. From a cluster, they come only
    when their workload ends.
    """
    if scheduler is not None:
        for results in spread(_results_of, [(workload,) for workload in workloads], scheduler):
            for result in results:
                on_result(result)
            meanwhile()
        return

    stop = threading.Event()
    with futures.ThreadPoolExecutor(len(workloads)) as threads:
        try:
            pending = {threads.submit(_run_workload, each, on_result, stop) for each in workloads}
            while pending:
                done, pending = futures.wait(pending, _POLL_SECONDS)
                for future in done:
                    future.result()  # raises the workload's error, if it had one
                meanwhile()
        finally:
            # Leaving the `with` waits for the threads, so they must be told to stop first.
            stop.set()


# Looking for findings


class _Stage(NamedTuple):
    """What to seek, at which level of effort, and for which counting problems."""

    lacking: Lacking
    effort: int
    members: list[int]


def _next_stage(findings: list[Finding]) -> _Stage | None:
    """The first stage that has work left, or None."""
    # The least of a problem's images stands for them all.
    least_images = COUNTING.images(COUNTING_MEMBERS).min(axis=1)
    representatives = sorted(set(least_images.tolist()), key=int.bit_count)
    progress_of = implications.progress_of_searches(findings)

    def has_work_left(member: int, lacking: Lacking, effort: int) -> bool:
        progress = progress_of.get(implications.Search(lacking, member), implications.UNTRIED)
        if progress.has_finished(effort):
            return False
        answers = implications.ANSWERS[lacking]
        return implications.implying(COUNTING, findings, member, answers) is None

    for lacking, effort in _STAGES:
        members = [member for member in representatives if has_work_left(member, lacking, effort)]
        if members:
            return _Stage(lacking, effort, members)
    return None


def _as_json(search: Callable[..., Iterator[Finding]], *arguments: object) -> Iterator[FindingJson]:
    """The search's findings in their stored form, in which a worker reports them."""
    for finding in search(*arguments):
        yield finding.to_json()


def _next_batch(
    family: Family, findings: list[Finding], worker_count: int, seconds: float
) -> list[_Workload]:
    """At most one workload for each worker, and none at all if nothing is left to try."""
    workloads = []
    if family != COUNTING:
        first_seed = time.time_ns()
        for seed in range(first_seed, first_seed + worker_count):
            exploring = (explore, family, findings, seed, min(seconds, _EXPLORING_SECONDS))
            workloads.append(_Workload(_as_json, exploring, seconds))
        return workloads

    stage = _next_stage(findings)
    if stage is None:
        return []
    for worker in range(min(worker_count, len(stage.members))):
        share = stage.members[worker::worker_count][: _MEMBERS_PER_WORKLOAD[stage.effort]]
        examining = (examine, family, findings, stage.lacking, stage.effort, share)
        workloads.append(_Workload(_as_json, examining, seconds))
    return workloads


class _SurveyRun:
    """Adds to `findings` until the time is up. They are saved as they come, and however it ends."""

    def __init__(
        self,
        path: Path,
        family: Family,
        findings: list[Finding],
        seconds: float,
        progress: Callable[[int, int], None] | None,
    ) -> None:
        self.findings = findings
        self._path = path
        self._family = family
        self._seconds = seconds
        self._progress = progress
        self._started = time.monotonic()
        self._saved_at = self._started
        self._saved_count = len(findings)

    def run(self, worker_count: int, scheduler: str | None) -> None:
        with on_interrupt(lambda: self._save_when_interrupted(scheduler)):
            while (seconds_left := self._seconds_left()) > _MIN_BATCH_SECONDS:
                # The workloads get a copy, since the list grows while they are being sent.
                batch = _next_batch(self._family, list(self.findings), worker_count, seconds_left)
                if not batch:
                    return
                try:
                    _run_batch(batch, scheduler, self._add, self._meanwhile)
                except Exception:
                    if self._has_unsaved():
                        self._save()
                    raise
                self.findings = implications.essential(self._family, self.findings)
                self._save()

    def _seconds_left(self) -> float:
        return max(0.0, self._started + self._seconds - time.monotonic())

    def _add(self, reported: FindingJson) -> None:
        # Reading it as if from the record keeps out anything that a later survey could not load.
        self.findings.append(read_finding(Json(reported), self._family))

    def _meanwhile(self) -> None:
        if self._has_unsaved() and time.monotonic() > self._saved_at + _SAVE_SECONDS:
            self._save()
        if self._progress is not None and self._seconds < math.inf:
            self._progress(int(self._seconds - self._seconds_left()), int(self._seconds))

    def _has_unsaved(self) -> bool:
        return len(self.findings) > self._saved_count

    def _save(self) -> None:
        findings = list(self.findings)  # other threads may be adding to the list
        save_findings(self._path, self._family, findings)
        self._saved_count = len(findings)
        self._saved_at = time.monotonic()

    def _save_when_interrupted(self, scheduler: str | None) -> str:
        """Save the findings, and return the words that tell the user what was kept."""
        self._save()
        words = f"{self._path} keeps {counted(self._saved_count, 'finding')}"
        if scheduler is not None:
            words += "; those of jobs still running on the cluster are lost"
        return words


# Rechecking findings


def _rejected_members(family: Family, findings: list[Finding]) -> Iterator[list[int]]:
    """Yields once, when all the findings are checked: the members of those that do not hold."""
    yield [finding.member for finding in findings if not confirm(family, finding)]


def _recheck(
    family: Family, findings: list[Finding], worker_count: int, scheduler: str | None
) -> list[str]:
    """The names of the problems whose findings do not hold."""
    workloads = [
        _Workload(_rejected_members, (family, findings[worker::worker_count]), seconds=None)
        for worker in range(worker_count)
    ]
    answers: list[list[int]] = []
    _run_batch(workloads, scheduler, answers.append)
    # A worker that was stopped early must not be taken for one that found no fault.
    if len(answers) != worker_count:
        raise OutOfBudgetError("the recheck ran out of memory")
    members = sorted(itertools.chain.from_iterable(answers))
    return [family.name_of(member) for member in members]


# Writing the results


class _Totals(NamedTuple):
    """How many members each class has, and how many members have a table."""

    counts: dict[str, int]
    with_table: int


def _write_csv(family: Family, rows: list[summaries.Row], record_path: Path) -> None:
    columns = summaries.COLUMNS[family.name]
    entries = ([row[column] for column in columns] for row in rows)
    write_table(record_path.with_suffix(".csv"), columns, entries)


def _write_results(family: Family, findings: list[Finding], record_path: Path) -> _Totals:
    """Write the verdicts beside the record, and return their totals."""
    # For either family, this refuses findings that contradict each other before any file changes.
    counts = summaries.family_counts(family, findings)
    if family == COUNTING:
        return _write_counting_results(findings, record_path)
    with_table = count_members(implications.implied(family, findings, TableProof))
    _write_csv(family, summaries.proof_rows(family, findings), record_path)
    return _Totals(counts, with_table)


def _write_counting_results(findings: list[Finding], record_path: Path) -> _Totals:
    """Write the CSV file, the map and the page of the counting problems, and return the totals."""
    from gridca.pictures.plots import class_map
    from gridca.pictures.reports.counting_map import counting_page

    row_of = {member: summaries.counting_row(findings, member) for member in COUNTING_MEMBERS}
    rows = list(row_of.values())
    _write_csv(COUNTING, rows, record_path)
    class_map(rows).save(record_path.with_suffix(".png"))
    write_text(record_path.with_suffix(".html"), counting_page(findings, row_of, _SIZES))

    counts = Counter(row["class"] for row in rows)
    kinds = Counter(row["kind"] for row in rows)
    return _Totals(dict(counts), with_table=kinds["table"])


def _summary(family: Family, findings: list[Finding], totals: _Totals) -> dict[str, Any]:
    kinds = Counter(type(finding) for finding in findings)
    return {
        "family": family.name,
        "counts": totals.counts,
        "with_table": totals.with_table,
        "model": MODEL_WITH_SPARE_IDS,
        "sizes": _SIZES,
        "minimal_local": kinds[TableProof],
        "patchworks": kinds[PatchworkProof],
        "maximal_hard": kinds[LowerBoundProof],
    }


# The entry point


def _claim_files(family: Family, record_path: Path) -> contextlib.AbstractContextManager[None]:
    """A context that holds the folder, and refuses it if the survey would overwrite other files."""
    columns = summaries.COLUMNS[family.name]
    headers = [columns, columns[:-1]]  # earlier releases did not write the last column, "kind"
    plots = []
    if family == COUNTING:
        plots = [record_path.with_suffix(".png"), record_path.with_suffix(".html")]
    return claimed(record_path, record_path.with_suffix(".csv"), headers, plots)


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
    """A summary of the classes in the family `counting` or `binary`, as `--json` prints it.

    The survey carries on from the findings in the folder `out`, and writes its results there.
    With `recheck`, it confirms those findings instead of looking for more.

    Example:
        With a second or less, a survey seeks nothing, and only reports what the folder holds.

        >>> import gridca
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     gridca.survey("counting", folder, time_limit=1)["counts"]
        {'unknown': 225}
    """
    chosen = FAMILIES.get(str(family).lower())
    if chosen is None:
        raise InputError(f"unknown family {family!r}: choose {' or '.join(FAMILIES)}")
    if workers is None:
        workers = os.cpu_count() or 1
    worker_count = whole_number("the number of workers", workers, 1, _MAX_WORKERS)
    path = local_path(out) / f"{chosen.name}.json"
    seconds = Budget(time_limit).seconds or 0  # making a budget checks the limit
    if recheck and not os.path.exists(path):
        raise InputError(f"there is nothing to recheck: {path} does not exist")

    rejected: list[str] = []
    with _claim_files(chosen, path), errors_naming_file(path):
        findings, edited = load_record(path, chosen)
        if recheck:
            rejected = _recheck(chosen, findings, worker_count, scheduler)
            if edited and not rejected:
                save_findings(path, chosen, findings)  # with new checksums
        elif edited:
            raise InputError(
                "a finding changed after gridca wrote the file; --recheck accepts it if it is true"
            )
        else:
            survey_run = _SurveyRun(path, chosen, findings, seconds, progress)
            survey_run.run(worker_count, scheduler)
            findings = survey_run.findings
        totals = _Totals({}, 0) if rejected else _write_results(chosen, findings, path)

    summary = _summary(chosen, findings, totals)
    if recheck:
        summary["valid"] = not rejected
        summary["rejected"] = rejected
    return summary
