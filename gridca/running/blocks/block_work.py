"""The work on one block. After T rounds a node knows nothing beyond distance T, so a halo of that width is enough."""

import os
import threading
import time
import zlib
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from gridca.algorithms.anchors.planes import count_anchors
from gridca.algorithms.ids import Ids, checked_ids
from gridca.algorithms.labels import fetch_labels, place_labels
from gridca.algorithms.method import Method
from gridca.algorithms.own.file_reads import noting_reads
from gridca.algorithms.verifier import Verdict, judge, problem_checks
from gridca.engine import Torus, Workbench
from gridca.engine.backends.selection import BackendLike, select
from gridca.engine.subgrids import Subgrid
from gridca.problems.model import Problem
from gridca.running.blocks import stores
from gridca.running.blocks.journal import Record
from gridca.running.blocks.partition import Index, Partition
from gridca.running.blocks.zarr_arrays import StoredArray
from gridca.running.job import Job, prepare
from gridca.support.arrays import Array
from gridca.support.errors import FileError, InputError
from gridca.support.files.paths import own_files

# A Dask worker may have several threads, but it has one device.
device_lock = threading.Lock()


def reach_of(problem: Problem) -> int:
    return max([1, *(abs(x) for c in problem.constraints for cell in c.cells for x in cell.offset)])


def _content(values: Array) -> int:
    return zlib.crc32(
        (np.packbits(values) if values.dtype == bool else np.ascontiguousarray(values)).data
    )


def verify_block(
    problem: Problem,
    labels: StoredArray,
    partition: Partition,
    index: Index,
    backend: BackendLike,
    listed: int,
) -> Verdict:
    """The violations at a block's nodes, from the stored labels of the block and its rim."""
    subgrid = partition.subgrid(index, reach_of(problem))
    torus = Torus(partition.shape, backend=backend)._only(subgrid)
    place_labels(torus, problem, subgrid.cut_from(labels))
    verdict = judge(torus, problem_checks(problem), listed)
    moved = [
        tuple((x + o) % n for x, o, n in zip(at, subgrid.origin, partition.shape, strict=True))
        for at in verdict.positions
    ]
    return replace(verdict, positions=tuple(moved))


@dataclass(frozen=True, eq=False)
class BlockWork:
    """All that a worker needs. The job's IDs have no values: a user's come from their store, or with each block."""

    job: Job
    method: Method
    problem: Problem
    partition: Partition
    out: Path | None
    stores_anchors: bool  # the store has an array for them

    def halos(self) -> list[int]:
        """The widths to try. One is enough if the subgrid is done in so many rounds."""
        usual = None if self.job.ids.kind == "adversarial" else self.method.usual_rounds
        return [
            rounds + reach_of(self.problem)
            for rounds in (usual, self.method.round_bound)
            if rounds is not None
        ]

    def _ids_for(self, index: Index, subgrid: Subgrid, widest: Array | None) -> Ids:
        ids = self.job.ids
        if widest is not None:
            outer = self.partition.subgrid(index, self.halos()[-1])
            start = tuple(
                (a - b) % n
                for a, b, n in zip(subgrid.origin, outer.origin, self.partition.shape, strict=True)
            )
            return replace(ids, values=replace(subgrid, origin=start).cut_from(widest))
        if ids.store is None:
            return ids
        stored = subgrid.cut_from(stores.open_array(ids.store, "ids"))
        try:
            values = checked_ids(stored)
        except InputError as error:
            raise InputError(
                f"{ids.store}, counting from position {list(subgrid.origin)}: {error}"
            ) from None
        return replace(ids, bits=8 * values.itemsize, values=values)

    def _backend(self) -> BackendLike:
        return select(
            self.job.backend,
            os.environ.get("GRIDCA_DEVICE") if self.job.device is None else self.job.device,
        )

    def _solve(self, index: Index, widest: Array | None) -> tuple[Torus, Subgrid]:
        job = replace(self.job, backend=self._backend())
        for halo in self.halos():
            torus = job.torus()._only(subgrid := self.partition.subgrid(index, halo))
            prepare(torus, self.method, self._ids_for(index, subgrid, widest))
            self.method.run(torus)
            self.method.hold_to_bound(torus.rounds)
            if torus.rounds + reach_of(self.problem) <= halo:
                break
        return torus, subgrid

    def run(self, index: Index, widest: Array | None = None) -> Record:
        """Solve, verify and store a block. `widest` is the user's IDs on its widest subgrid, if they are in memory."""
        with device_lock:
            with noting_reads(self.method.settings.is_users) as files:
                torus, subgrid = self._solve(index, widest)
            anchors = count_anchors(torus) if self.stores_anchors or self.out is None else None
            with torus.stage("verify"):
                violations = judge(torus, problem_checks(self.problem), 0).violations
                labels = fetch_labels(torus, self.problem)
                seams = self.partition.seam_digests(index, subgrid, labels, reach_of(self.problem))
            arrays = {"labels": labels[subgrid.core]}
            if anchors is not None and self.out is not None:
                arrays["anchors"] = torus.read("anchor", subgrid.core)
        seconds, started = (
            {name: stage.seconds for name, stage in torus.stages.items()},
            time.perf_counter(),
        )
        contents = {}
        if self.out is not None:
            for name, values in arrays.items():
                contents[name] = _content(values)
                stores.write_block(self.out, name, self.partition.region(index), values)
            seconds["write"] = time.perf_counter() - started
        bench = Workbench(torus)
        return {
            "index": index,
            "rounds": sum(bench.log.core_rounds()),
            "parts": bench.log.core_rounds(),
            "halting": list((bench.log.final_halting() or {}).items()),
            "randomised": bench.has_drawn,
            "used_host": bench.log.used_host,
            "read_files": bool(files),
            "anchors": anchors,
            "violations": violations,
            "seams": seams,
            "contents": contents,
            "seconds": seconds,
            "device": [bench.backend.device.backend, bench.backend.device.name],
        }

    def damaged(self, record: Record) -> Index | None:
        """The index of a finished block, if its chunks no longer hold what it wrote."""
        region = self.partition.region(record["index"])
        try:
            with own_files():
                names = ["labels"] if record["anchors"] is None else ["labels", "anchors"]
                arrays = {name: StoredArray(Path(str(self.out), name))[region] for name in names}
        except FileError:
            return record["index"]
        if "contents" in record:
            sound = record["contents"] == {
                name: _content(values) for name, values in arrays.items()
            }
        else:  # from an earlier release; `unsound` does the rest once its neighbours are there
            count = int(np.count_nonzero(arrays["anchors"])) if "anchors" in arrays else None
            sound = count == record["anchors"] and arrays["labels"].max() < max(self.problem.sizes)
        return None if sound else record["index"]

    def unsound(self, record: Record) -> Index | None:
        """The index of a block, if its stored labels do not have the seams and the verdict that it recorded."""
        index, reach = record["index"], reach_of(self.problem)
        with own_files(), device_lock:
            labels, subgrid = (
                StoredArray(Path(str(self.out), "labels")),
                self.partition.subgrid(index, reach),
            )
            seams = self.partition.seam_digests(index, subgrid, subgrid.cut_from(labels), reach)
            verdict = verify_block(self.problem, labels, self.partition, index, self._backend(), 0)
        return (
            None
            if (seams, verdict.violations) == (record["seams"], record["violations"])
            else index
        )
