"""The *journal* of a store: a file with one line of JSON for the record of each finished block.

A line is written after the block's chunks, so a block that a kill interrupts has none. A damaged
line is no error, since it only costs running its block again.
"""

import contextlib
import json
import logging
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from gridca.running.blocks.partition import Index, Partition
from gridca.running.blocks.records import BlockRecord
from gridca.support.files.records import checksum
from gridca.support.files.strict_json import Json, Readers, object_of, or_null, parse_json
from gridca.support.files.writing import appending, reporting_write_errors, write_bytes
from gridca.support.text import counted

NAME = ".blocks.jsonl"

_IMPOSSIBLE_SECONDS = 1e9  # no stage of a block takes 30 years

_REQUIRED: Readers = {
    "index": lambda index: index.integers(0),
    "rounds": Json.count,
    "anchors": or_null(Json.count),
    "violations": Json.count,
    "seams": object_of(Json.text),
    "seconds": object_of(Json.measure),
    "device": lambda device: [name.text() for name in device.items(2)],
}
# Earlier releases wrote none of these, and no checksum.
_OPTIONAL: Readers = {
    "parts": lambda parts: parts.integers(0),
    "halting": lambda halting: [pair.integers(0, length=2) for pair in halting.items()],
    "randomised": Json.boolean,
    "used_host": Json.boolean,
    "read_files": Json.boolean,
    "contents": object_of(Json.count),
}


class Journal(NamedTuple):
    """An open journal."""

    records: dict[Index, BlockRecord]  # the latest of each block, when the journal was opened
    add: Callable[[BlockRecord], None]  # it writes a line at once


@contextlib.contextmanager
def opened(store: Path, partition: Partition, round_bound: int) -> Iterator[Journal]:
    """Yield the store's journal, once its damaged lines have been removed."""
    path = store / NAME
    records = _read_and_mend(path, partition, round_bound)
    with appending(path) as append:
        yield Journal(records, add=lambda record: append(_line(record)))


def _line(record: BlockRecord) -> str:
    content = vars(record)
    return json.dumps(content | {"checksum": checksum(content)})


def _read_and_mend(path: Path, partition: Partition, round_bound: int) -> dict[Index, BlockRecord]:
    """The latest record of each block. The file is left with only its sound lines."""
    with reporting_write_errors(path):
        content = path.read_bytes() if path.exists() else b""
    # Every whole line ends in a newline. Anything after the last is from a write that was killed.
    *lines, unfinished_line = content.split(b"\n")

    sound: dict[bytes, BlockRecord] = {}
    damaged_lines = 0
    for line in lines:
        record = _parsed(line, partition, round_bound)
        if record is None:
            damaged_lines += 1
        else:
            sound[line] = record

    if damaged_lines:
        logging.getLogger("gridca").warning(
            "%s has %s; their blocks are run again", path, counted(damaged_lines, "damaged line")
        )
    if damaged_lines or unfinished_line:
        write_bytes(path, b"".join(line + b"\n" for line in sound))
    return {record.index: record for record in sound.values()}


def _parsed(line: bytes, partition: Partition, round_bound: int) -> BlockRecord | None:
    """The line's record, or None if the line is damaged."""
    try:
        data = parse_json(line)
        values = data.record(_REQUIRED, _OPTIONAL)
    except ValueError:
        return None
    values.setdefault("parts", [values["rounds"]])
    record = BlockRecord(**values)
    if _has_right_checksum(data, record) and _is_possible(record, partition, round_bound):
        return record
    return None


def _has_right_checksum(data: Json, record: BlockRecord) -> bool:
    """Whether the line has its checksum, or has none because an earlier release wrote it."""
    stored = data.get("checksum", None).raw
    if record.contents is None:
        return stored is None
    content = {key: value for key, value in data.raw.items() if key != "checksum"}
    return bool(stored == checksum(content))


def _is_possible(record: BlockRecord, partition: Partition, round_bound: int) -> bool:
    """Whether a block of this run could have made the record."""
    if record.index not in partition or record.rounds > round_bound:
        return False
    stage_seconds = record.seconds.values()
    return len(stage_seconds) > 0 and max(stage_seconds) < _IMPOSSIBLE_SECONDS
