"""The executor for a torus that is never held whole."""

import hashlib
import itertools
import logging
import time
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from gridca import __version__
from gridca.algorithms.ids import Ids
from gridca.algorithms.method import Method
from gridca.engine.logbook import ending_in
from gridca.problems.formats.stored import problem_to_data
from gridca.running.blocks import journal, stores
from gridca.running.blocks.block_result import BlockResult
from gridca.running.blocks.block_work import BlockWork
from gridca.running.blocks.journal import Record
from gridca.running.blocks.partition import Index
from gridca.running.blocks.stored_runs import draw_store
from gridca.running.job import Blocks, Job
from gridca.running.result import HOST_NOTE, halting_data
from gridca.running.spreading import spread
from gridca.support.errors import FileError, InputError
from gridca.support.files.paths import own_files
from gridca.support.geometry import require_sides
from gridca.support.processes.interrupts import on_interrupt
from gridca.support.text import counted
from gridca.theory.synthesis.table import algorithm_text

BlockProgress = Callable[[int, int], None]


def _ids_digest(ids: Ids) -> str | None:
    """Tells a resumed run whether the user's IDs are still the same."""
    if ids.store is None:
        return None if ids.values is None else hashlib.sha256(ids.values.data).hexdigest()
    files = [
        (str(file.relative_to(ids.store)), file.stat())
        for file in Path(ids.store).rglob("*")
        if file.is_file()
    ]
    return hashlib.sha256(
        repr(sorted((name, s.st_size, s.st_mtime_ns) for name, s in files)).encode()
    ).hexdigest()


class _Run:
    """The records of a run's finished blocks, and how to get the others."""

    def __init__(
        self, work: BlockWork, ids: Ids, scheduler: str | None, progress: BlockProgress | None
    ) -> None:
        self._work, self._ids, self._scheduler, self._progress = work, ids, scheduler, progress
        self._records: dict[Index, Record] = {}
        self._resumed: set[Index] = set()
        self._started = time.perf_counter()

    def _drop(self, test: Callable[[Record], Index | None], records: Iterable[Record]) -> None:
        """Forget the blocks that fail a test."""
        calls = [(record,) for record in records]
        failed = (
            [index for index in spread(test, calls, self._scheduler) if index is not None]
            if calls
            else []
        )
        for index in failed:
            del self._records[index]
            self._resumed.discard(index)
        if failed:
            log = logging.getLogger("gridca")
            log.warning(
                "%s has %s, which will be run again",
                self._work.out,
                counted(len(failed), "damaged block"),
            )

    def run_missing(self, note: Callable[[Record], None] = lambda record: None) -> None:
        work, values = self._work, self._ids.values
        if not (missing := [index for index in work.partition if index not in self._records]):
            return
        if work.out is not None:
            stores.set_summary(work.out, None)
        halo = work.halos()[-1]
        calls = (
            (i, None if values is None else work.partition.subgrid(i, halo).cut_from(values))
            for i in missing
        )
        for record in spread(work.run, calls, self._scheduler):
            note(record)
            self._records[record["index"]] = record
            if self._progress is not None:
                self._progress(len(self._records), len(work.partition))

    def run_into(self, store: Path, settings: dict[str, Any]) -> None:
        work, method, partition = self._work, self._work.method, self._work.partition
        table = method.table and hashlib.sha256(algorithm_text(method.table).encode()).hexdigest()
        exact = {
            "definition": problem_to_data(work.problem),
            "ids_digest": _ids_digest(self._ids),
            "table_digest": table,
        }
        with (
            stores.resuming(
                store,
                settings | exact,
                stores.layouts(partition, work.problem, work.stores_anchors),
            ),
            journal.opened(store, partition, method.round_bound or 0) as (records, note),
            on_interrupt(
                lambda: f"{store} keeps {len(records):,} of {counted(len(partition), 'block')}"
            ),
        ):
            if any(record.get("read_files") for record in records.values()):
                raise FileError(
                    f"{store} cannot be resumed: its algorithm reads a file as it runs, and gridca cannot tell "
                    "whether that has changed. Read the file when the module loads, and choose another name"
                )
            self._records, self._resumed = records, set(records)
            self._drop(work.damaged, records.values())
            self.run_missing(note)
            self._drop(
                work.unsound, (record for record in records.values() if "contents" not in record)
            )
            self.run_missing(note)
            summary = self.summary()
            if summary["anchor_count"] is None:
                stores.remove_array(store, "anchors")
            stores.set_summary(store, summary)

    def summary(self) -> dict[str, Any]:
        records, seen = list(self._records.values()), dict[str, str]()
        torn = {
            piece
            for r in records
            for piece, digest in r["seams"].items()
            if seen.setdefault(piece, digest) != digest
        }
        violations = sum(record["violations"] for record in records) + len(torn)
        seconds: dict[str, float] = {}
        for name, spent in (item for record in records for item in record["seconds"].items()):
            seconds[name] = seconds.get(name, 0) + spent
        method, randomised = self._work.method, any(record.get("randomised") for record in records)
        parts = (record.get("parts", [record["rounds"]]) for record in records)
        method.hold_to_bound(rounds := sum(map(max, itertools.zip_longest(*parts, fillvalue=0))))
        halting = sum(
            (Counter(dict(record.get("halting", ()))) for record in records), Counter[int]()
        )
        anchors = [record["anchors"] for record in records]
        return {
            "valid": violations == 0,
            "violations": violations,
            "rounds": rounds,
            "round_bound": None if randomised else method.round_bound,
            "randomised": randomised,
            "halting_rounds": halting_data(ending_in(rounds, halting) if halting else None),
            "reason": HOST_NOTE
            if any(record.get("used_host") for record in records)
            else method.reason,
            "anchor_count": None if None in anchors else sum(anchors),
            "backend": ", ".join(sorted({record["device"][0] for record in records})),
            "device": "; ".join(sorted({record["device"][1] for record in records})),
            "stages": {name: {"seconds": spent} for name, spent in seconds.items()},
            "blocks": len(records),
            "gridca": __version__,
            "resumed_blocks": len(self._resumed),
            "seconds": time.perf_counter() - self._started,
        }


def execute_in_blocks(
    job: Job, blocks: Blocks, method: Method, progress: BlockProgress | None
) -> BlockResult:
    if method.round_bound is None:
        raise InputError(
            f"to run in blocks, {method.name} needs a bound on its rounds; declare one with "
            "@gridca.local_algorithm(round_bound=…)"
        )
    if not method.in_blocks or method.problem is None:
        raise InputError(
            f"the method {method.name} needs too wide a halo to run in blocks; run it whole, on one device"
        )
    require_sides(job.ids.shape, method.least_shape)
    ids, (partition, scheduler, store) = job.ids, blocks
    settings: dict[str, object] = {
        "problem": method.problem.name,
        "method": method.name,
        "shape": ids.shape,
    }
    settings |= {
        "block": partition.block,
        "ids": ids.kind,
        "id_bits": ids.bits,
        "seed": ids.seed,
        **method.settings.as_json(),
    }
    job = replace(job, ids=replace(ids, values=None))
    # Only running it shows whether a user's function leaves anchors. So a new store has an array for them, which
    # is removed at the end if they never came.
    stores_anchors = store is not None and (
        method.window is not None or stores.may_take_anchors(store)
    )
    work = BlockWork(job, method, method.problem, partition, store, stores_anchors)
    run = _Run(work, ids, scheduler, progress)
    if store is None:
        run.run_missing()
    else:
        run.run_into(store, settings)
    result = BlockResult(
        settings | run.summary() | {"stepwise": job.stepwise, "audit": None}, store
    )
    if job.image is not None and store is not None:
        with own_files():
            picture = draw_store(store, job.view)
        picture.save(job.image)
    return result
