"""The work on one block: running it with its halo, verifying it, storing it and checking it later.

The block is the core of a subgrid. Its verifier also reads the rim, which `partition.py` defines.
The rim's labels must be exact too, so a run of T rounds needs a halo that is T wider than the rim.
"""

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
from gridca.engine import RunOptions, Torus, make_torus, parts_of
from gridca.engine.backends.base import Backend
from gridca.engine.backends.selection import BackendLike, select
from gridca.engine.subgrids import Subgrid
from gridca.problems.model import Problem
from gridca.running.blocks import stores
from gridca.running.blocks.partition import Index, Partition
from gridca.running.blocks.records import BlockRecord
from gridca.running.blocks.zarr_arrays import StoredArray
from gridca.running.job import Job, prepare
from gridca.support.arrays import Array
from gridca.support.errors import FileError, InputError
from gridca.support.files.paths import own_files

# A Dask worker may have several threads, but it has one device.
device_lock = threading.Lock()


def reach_of(problem: Problem) -> int:
    """The farthest that any constraint looks along an axis, but at least 1."""
    reach = 1
    for constraint in problem.constraints:
        for cell in constraint.cells:
            reach = max(reach, *map(abs, cell.offset))
    return reach


def verify_block(
    problem: Problem,
    labels: StoredArray,
    partition: Partition,
    index: Index,
    backend: BackendLike,
    listed: int,
) -> Verdict:
    """The verdict on a block's nodes, from the stored labels of the block and its rim.

    It has the positions of the first `listed` violations, in coordinates of the whole torus.
    """
    subgrid = partition.subgrid(index, reach_of(problem))
    torus = make_torus(partition.shape, RunOptions(subgrid=subgrid), backend=backend)
    place_labels(torus, problem, subgrid.cut_from(labels))
    verdict = judge(torus, problem_checks(problem), listed)

    positions = []
    for position in verdict.positions:
        axes = zip(position, subgrid.origin, partition.shape, strict=True)
        positions.append(tuple((x + origin) % side for x, origin, side in axes))
    return replace(verdict, positions=tuple(positions))


def _checksums(arrays: dict[str, Array]) -> dict[str, int]:
    """The CRC-32 of each array. Booleans are packed into bits for it."""
    checksums = {}
    for name, values in arrays.items():
        content = np.packbits(values) if values.dtype == bool else np.ascontiguousarray(values)
        checksums[name] = zlib.crc32(content.data)
    return checksums


@dataclass(frozen=True, eq=False)
class BlockWork:
    """All that a worker needs in order to run or check any block of one run."""

    job: Job  # its IDs have no values: a user's are read from their store, or come with each block
    method: Method
    problem: Problem
    partition: Partition
    store: Path | None
    stores_anchors: bool  # the store has an array for them

    def halos(self) -> list[int]:
        """The widths of halo to try, in order. The last is enough on any IDs."""
        reach = reach_of(self.problem)
        halos = []
        # Adversarial IDs are made to take more than the usual rounds.
        if self.method.usual_rounds is not None and self.job.ids.kind != "adversarial":
            halos.append(self.method.usual_rounds + reach)
        if self.method.round_bound is not None:
            halos.append(self.method.round_bound + reach)
        return halos

    def widest_subgrid(self, index: Index) -> Subgrid:
        """The block with the widest halo that it may need."""
        return self.partition.subgrid(index, self.halos()[-1])

    # Running a block.

    def run(self, index: Index, given_ids: Array | None = None) -> BlockRecord:
        """The record of a block, once it has been solved, verified and stored.

        `given_ids` are the user's IDs on the block's widest subgrid, if they gave an array.
        """
        with device_lock:
            with noting_reads(self.method.settings.is_users) as files_read:
                torus, subgrid = self._solve(index, given_ids)
            anchor_count = None
            if self.store is None or self.stores_anchors:
                anchor_count = count_anchors(torus)

            with torus.stage("verify"):
                verdict = judge(torus, problem_checks(self.problem), 0)
                labels = fetch_labels(torus, self.problem)
                seams = self.partition.seam_digests(index, subgrid, labels, reach_of(self.problem))

            arrays = {"labels": labels[subgrid.core]}
            if self.store is not None and anchor_count is not None:
                arrays["anchors"] = torus.read("anchor", subgrid.core)

        seconds = {name: stage.seconds for name, stage in torus.stages.items()}
        contents = {}
        if self.store is not None:
            started = time.perf_counter()
            contents = _checksums(arrays)
            for name, values in arrays.items():
                stores.write_block(self.store, name, self.partition.region(index), values)
            seconds["write"] = time.perf_counter() - started

        parts = parts_of(torus)
        rounds_by_wait = parts.rounds.core_rounds()
        halting = parts.rounds.final_halting() or {}
        return BlockRecord(
            index=index,
            rounds=sum(rounds_by_wait),
            parts=rounds_by_wait,
            halting=list(halting.items()),
            randomised=parts.keys.has_drawn,
            used_host=parts.outside.used_host,
            read_files=bool(files_read),
            anchors=anchor_count,
            violations=verdict.violations,
            seams=seams,
            contents=contents,
            seconds=seconds,
            device=(parts.backend.device.backend, parts.backend.device.name),
        )

    def _solve(self, index: Index, given_ids: Array | None) -> tuple[Torus, Subgrid]:
        """The torus on which the method has run with a wide enough halo, and its subgrid."""
        job = replace(self.job, backend=self._backend())
        for halo in self.halos():
            subgrid = self.partition.subgrid(index, halo)
            torus = job.torus(subgrid=subgrid)
            prepare(torus, self.method, self._ids_on(subgrid, index, given_ids))
            self.method.run(torus)
            self.method.hold_to_bound(torus.rounds)
            if torus.rounds + reach_of(self.problem) <= halo:
                break
        return torus, subgrid

    def _backend(self) -> Backend:
        """The job's device. If the job names none, each worker's environment may."""
        device = self.job.device
        if device is None:
            device = os.environ.get("GRIDCA_DEVICE")
        return select(self.job.backend, device)

    def _ids_on(self, subgrid: Subgrid, index: Index, given_ids: Array | None) -> Ids:
        """The IDs for one of a block's subgrids. A user's IDs get the values on that subgrid."""
        ids = self.job.ids
        if given_ids is not None:
            widest = self.widest_subgrid(index)
            axes = zip(subgrid.origin, widest.origin, self.partition.shape, strict=True)
            origin_in_widest = tuple((inner - outer) % side for inner, outer, side in axes)
            values = replace(subgrid, origin=origin_in_widest).cut_from(given_ids)
            return replace(ids, values=values)
        if ids.store is None:
            return ids  # a formula gives them from the position

        stored = subgrid.cut_from(stores.open_array(ids.store, "ids"))
        try:
            values = checked_ids(stored)
        except InputError as error:
            raise InputError(
                f"{ids.store}, counting from position {list(subgrid.origin)}: {error}"
            ) from None
        return replace(ids, bits=8 * values.itemsize, values=values)

    # Checking a block that an earlier command stored. A cluster returns its results in any order,
    # so each check names the block that fails it, and gives None for one that passes.

    def index_if_damaged(self, record: BlockRecord) -> Index | None:
        """The block's index, if its chunks no longer hold what it wrote."""
        return None if self._holds_what_it_wrote(record) else record.index

    def _holds_what_it_wrote(self, record: BlockRecord) -> bool:
        names = ["labels"] if record.anchors is None else ["labels", "anchors"]
        region = self.partition.region(record.index)
        try:
            with own_files():
                arrays = {name: self._stored_array(name)[region] for name in names}
        except FileError:
            return False
        if record.contents is not None:
            return _checksums(arrays) == record.contents

        # Without checksums, only this much can be tested. `index_if_unsound` does the rest.
        if "anchors" in arrays and np.count_nonzero(arrays["anchors"]) != record.anchors:
            return False
        return bool(arrays["labels"].max() < max(self.problem.sizes))

    def index_if_unsound(self, record: BlockRecord) -> Index | None:
        """The block's index, if the stored labels do not give the seams and verdict it recorded."""
        index = record.index
        reach = reach_of(self.problem)
        subgrid = self.partition.subgrid(index, reach)
        with own_files(), device_lock:
            labels = self._stored_array("labels")
            seams = self.partition.seam_digests(index, subgrid, subgrid.cut_from(labels), reach)
            verdict = verify_block(
                self.problem, labels, self.partition, index, self._backend(), listed=0
            )
        is_sound = seams == record.seams and verdict.violations == record.violations
        return None if is_sound else index

    def _stored_array(self, name: str) -> StoredArray:
        assert self.store is not None
        return StoredArray(self.store / name)
