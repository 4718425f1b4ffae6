"""The figures of one finished block, and how those of all blocks add up to the whole torus's.

`partition.py` defines the seam and its pieces, and `gridca.engine.rounds` defines a wait.
"""

import itertools
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from gridca.algorithms.method import Method
from gridca.engine.rounds import ending_in
from gridca.running.audit import HOST_NOTE
from gridca.running.blocks.partition import Index
from gridca.running.halting import Halting, halting_as_json


@dataclass(frozen=True, kw_only=True)
class BlockRecord:
    """What a finished block reports. Its fields are the keys of a journal's line, in order.

    Its counts are of the block's own nodes only, but its seconds include the work on the halo.
    """

    index: Index
    rounds: int
    parts: Sequence[int]  # `rounds`, split into those that the block needed in each wait
    # If the algorithm ends in `repeat`: pairs of a number of rounds and the nodes that took it.
    halting: Sequence[tuple[int, int]] = ()
    randomised: bool = False
    used_host: bool = False
    read_files: bool = False  # a user's algorithm read a file, so the run cannot be resumed
    anchors: int | None  # their number, or None if there is no field or no array for them
    violations: int
    seams: dict[str, str]  # the digest of each piece of the seam that the block sees
    contents: dict[str, int] | None = None  # each stored array's CRC-32; earlier releases had none
    seconds: dict[str, float]  # for each stage
    device: Sequence[str]  # the names of the backend and of the device


def add_up(records: Sequence[BlockRecord], method: Method) -> dict[str, object]:
    """The figures of the whole torus, as in a run's summary, from the records of all its blocks."""
    violations = sum(record.violations for record in records) + _disputed_pieces(records)
    rounds = _rounds(records)
    method.hold_to_bound(rounds)
    randomised = any(record.randomised for record in records)
    used_host = any(record.used_host for record in records)
    backends = {record.device[0] for record in records}
    devices = {record.device[1] for record in records}
    return {
        "valid": violations == 0,
        "violations": violations,
        "rounds": rounds,
        "round_bound": None if randomised else method.round_bound,
        "randomised": randomised,
        "halting_rounds": halting_as_json(_halting(records, rounds)),
        "reason": HOST_NOTE if used_host else method.reason,
        "anchor_count": _anchor_count(records),
        "backend": ", ".join(sorted(backends)),
        "device": "; ".join(sorted(devices)),
        "stages": _stages(records),
        "blocks": len(records),
    }


def _disputed_pieces(records: Sequence[BlockRecord]) -> int:
    """The number of pieces of the seam on whose labels two blocks disagree."""
    first_digests: dict[str, str] = {}
    disputed = set()
    for record in records:
        for piece, digest in record.seams.items():
            first_digest = first_digests.setdefault(piece, digest)
            if digest != first_digest:
                disputed.add(piece)
    return len(disputed)


def _rounds(records: Sequence[BlockRecord]) -> int:
    """The rounds of the whole torus, on which each wait lasts until its slowest block is done."""
    rounds_by_block = [record.parts for record in records]
    rounds_by_wait = itertools.zip_longest(*rounds_by_block, fillvalue=0)
    return sum(max(rounds) for rounds in rounds_by_wait)


def _halting(records: Sequence[BlockRecord], last_round: int) -> Halting | None:
    nodes_by_rounds: Counter[int] = Counter()
    for record in records:
        nodes_by_rounds += Counter(dict(record.halting))
    if not nodes_by_rounds:
        return None
    return ending_in(last_round, nodes_by_rounds)


def _anchor_count(records: Sequence[BlockRecord]) -> int | None:
    total = 0
    for record in records:
        if record.anchors is None:
            return None
        total += record.anchors
    return total


def _stages(records: Sequence[BlockRecord]) -> dict[str, dict[str, float]]:
    """The seconds of each stage, summed over the blocks."""
    stages: dict[str, dict[str, float]] = {}
    for record in records:
        for name, seconds in record.seconds.items():
            stage = stages.setdefault(name, {"seconds": 0})
            stage["seconds"] += seconds
    return stages
