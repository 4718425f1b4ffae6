"""The journal of a store: a line for each finished block, written after its chunks."""

import contextlib
import json
import logging
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from gridca.running.blocks.partition import Index, Partition
from gridca.support.files.records import checksum
from gridca.support.files.strict_json import Json, Readers, object_of, or_null, parse_json
from gridca.support.files.writing import appending, reporting, write_bytes
from gridca.support.text import counted

NAME = ".blocks.jsonl"

Record = dict[str, Any]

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


def _parsed(line: bytes, partition: Partition, round_bound: int) -> Record | None:
    """The line's record, or None if it is damaged, which only costs its block again."""
    with contextlib.suppress(ValueError):
        data = parse_json(line)
        record = data.record(_REQUIRED, _OPTIONAL)
        content = {key: value.raw for key, value in data.members().items() if key != "checksum"}
        if (
            data.get("checksum", None).raw == (checksum(content) if "contents" in record else None)
            and record["index"] in partition
            and record["rounds"] <= round_bound
            and max(record["seconds"].values()) < 1e9
        ):
            return record
    return None


@contextlib.contextmanager
def opened(
    store: Path, partition: Partition, round_bound: int
) -> Iterator[tuple[dict[Index, Record], Callable[[Record], None]]]:
    """Yield the latest record of each block, and a function that adds one."""
    with reporting(path := store / NAME):
        *lines, torn = path.read_bytes().split(b"\n") if path.exists() else [b""]
    sound = {
        line: record
        for line in lines
        if (record := _parsed(line, partition, round_bound)) is not None
    }
    if damaged := sum(line not in sound for line in lines):
        logging.getLogger("gridca").warning(
            "%s has %s; their blocks are run again", path, counted(damaged, "damaged line")
        )
    if damaged or torn:  # a kill may have torn the last line
        write_bytes(path, b"".join(line + b"\n" for line in sound))
    with appending(path) as append:
        yield (
            {record["index"]: record for record in sound.values()},
            lambda record: append(json.dumps(record | {"checksum": checksum(record)})),
        )
