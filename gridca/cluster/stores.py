"""A run as a Zarr group, version 1. docs/cluster.md is its reference."""

import contextlib
import json
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from gridca.cluster.tiling import Tiling
from gridca.problems.model import Problem
from gridca.support.arrays import Array
from gridca.support.errors import InputError
from gridca.support.extras import require_extra
from gridca.support.files import PathLike, check_writable, locked

FORMAT = "gridca-blocks"
VERSION = 1
_JOURNAL = ".blocks.jsonl"


def is_store(path: object) -> bool:
    return isinstance(path, str | os.PathLike) and (
        os.path.isdir(path) or str(path).lower().rstrip("/").endswith(".zarr")
    )


def _open(path: PathLike, mode: str = "r") -> Any:
    zarr = require_extra("zarr", "cluster")
    try:
        return zarr.open(os.path.expanduser(path), mode=mode)
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is missing, damaged or not a Zarr store ({error})") from None


def _own_attributes(path: PathLike) -> dict[str, Any] | None:
    attributes = dict(_open(path).attrs)
    if attributes.get("format") != FORMAT:
        return None
    if attributes.get("version") != VERSION:
        raise InputError(f"{path} is a store of version {attributes.get('version')!r}, but this gridca reads {VERSION}")
    return attributes


def finished_settings(path: PathLike) -> dict[str, Any] | None:
    """The settings and figures of a finished run, or None for a store that is not gridca's."""
    if (attributes := _own_attributes(path)) is not None and not attributes.get("complete"):
        raise InputError(f"{path} is unfinished; repeat the command that began it, and it will resume")
    return attributes and {**attributes["settings"], **attributes["summary"]}


def open_array(path: PathLike, name: str) -> Any:
    """The store itself if it is an array, or else its member `name`."""
    finished_settings(path)
    if hasattr(node := _open(path), "shape"):
        return node
    if name not in node:
        raise InputError(f"{path} has no array called {name!r}")
    return node[name]


def write_block(path: str, name: str, region: tuple[slice, ...], values: Array) -> None:
    try:
        _open(Path(path, name), "r+")[region] = values
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None


def _create(path: Path, settings: dict[str, Any], tiling: Tiling, problem: Problem, anchors: bool) -> None:
    zarr = require_extra("zarr", "cluster")
    channels = (len(problem.sizes),) if problem.edge_labels else ()
    codec = zarr.codecs.BloscCodec(cname="lz4", shuffle="bitshuffle")
    scratch = Path(tempfile.mkdtemp(prefix=".partial-", dir=path.parent))
    try:
        attributes = {"format": FORMAT, "version": VERSION, "complete": False, "settings": settings}
        group = zarr.create_group(scratch / "store", attributes=attributes)
        # To any other reader, a block that is not there yet holds no valid label.
        shapes = {"shape": tiling.shape + channels, "chunks": tiling.block + channels}
        blank = np.iinfo(problem.label_dtype).max
        group.create_array("labels", dtype=problem.label_dtype, fill_value=blank, compressors=codec, **shapes)
        if anchors:
            group.create_array("anchors", shape=tiling.shape, chunks=tiling.block, dtype=bool, compressors=codec)
        (scratch / "store").rename(path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        shutil.rmtree(scratch)


def check_store(path: PathLike) -> Path:
    target = Path(path).expanduser().absolute()
    if target.suffix.lower() != ".zarr":
        raise InputError(f"cannot write {path}: the output of a run in blocks must end in .zarr")
    require_extra("zarr", "cluster")
    check_writable(target.with_name(f".{target.name}.probe"))
    if target.exists() and _own_attributes(target) is None:
        raise InputError(f"cannot write {path}: it exists, and is not a run of gridca's")
    return target


@contextlib.contextmanager
def resuming(
    path: Path, settings: dict[str, Any], tiling: Tiling, problem: Problem, anchors: bool
) -> Iterator[tuple[list[Any], Callable[[Any], None]]]:
    """Yield the records of the finished blocks, and a function that notes one more."""
    if not path.exists():
        _create(path, settings, tiling, problem, anchors)
    stored, wanted = _open(path).attrs["settings"], json.loads(json.dumps(settings))
    if differing := [key for key in wanted if stored.get(key) != wanted[key]]:
        raise InputError(
            f"{path} was begun with other settings ({', '.join(differing)}); repeat those, or choose another name"
        )
    with locked(path), (path / _JOURNAL).open("a+b") as journal:
        journal.seek(0)
        whole = journal.read().rpartition(b"\n")  # a kill may have torn the last line
        journal.truncate(len(whole[0] + whole[1]))

        def note(record: Any) -> None:
            journal.write(json.dumps(record).encode() + b"\n")
            journal.flush()

        records = []
        for line in whole[0].splitlines():
            with contextlib.suppress(ValueError):  # a damaged record only costs its block again
                records.append(json.loads(line))
        yield records, note


def mark_finished(path: Path, summary: dict[str, Any]) -> None:
    _open(path, "r+").update_attributes({"summary": summary, "complete": True})
