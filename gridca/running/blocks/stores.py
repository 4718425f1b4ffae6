"""A run as a Zarr group, version 1. docs/cluster.md is its reference."""

import contextlib
import json
import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gridca.problems.model import Problem
from gridca.running.blocks.partition import Partition
from gridca.running.blocks.zarr_arrays import StoredArray, open_for_writing, open_node
from gridca.running.settings import StoreSettings, StoreSummary
from gridca.support.arrays import Array, DType
from gridca.support.errors import FileError, TooLargeError
from gridca.support.extras import require_extra
from gridca.support.files.paths import PathLike, input_path, output_path, own_files
from gridca.support.files.records import (
    blaming,
    check_format,
    check_unchanged,
    checksum,
    stored_checksums,
)
from gridca.support.files.strict_json import Json
from gridca.support.files.writing import locked, reporting, staging, sweep
from gridca.support.text import printable_data

FORMAT = "gridca-blocks"
VERSION = 1
_MAX_CHUNK_BYTES = 2**31 - 17  # what Blosc takes
_MAX_CHUNKS_A_BLOCK = 100_000


class Layout(NamedTuple):
    """Of one array of a store."""

    shape: tuple[int, ...]
    chunks: tuple[int, ...]
    dtype: DType
    fill_value: int


def _chunks(block: tuple[int, ...], itemsize: int) -> tuple[int, ...]:
    """The block, or if that is too large a part that divides it, so that no two blocks share a chunk."""
    chunks = list(block)
    for axis, side in enumerate(block):
        room = _MAX_CHUNK_BYTES // (itemsize * math.prod(chunks) // side)
        parts = next(
            (
                n
                for n in range(1, min(side, _MAX_CHUNKS_A_BLOCK))
                if side % n == 0 and side // n <= room
            ),
            side,
        )
        chunks[axis] //= parts
    if math.prod(block) // math.prod(chunks) > _MAX_CHUNKS_A_BLOCK:
        raise TooLargeError(
            "a block of this size cannot be cut into chunks below 2 GiB; choose a rounder or smaller one"
        )
    return tuple(chunks)


def layouts(partition: Partition, problem: Problem, anchors: bool) -> dict[str, Layout]:
    channels, dtype = (len(problem.sizes),) if problem.has_edges else (), problem.label_dtype
    # To any other reader, a block that is not there yet holds no valid label.
    labels = Layout(
        partition.shape + channels,
        _chunks(partition.block + channels, dtype.itemsize),
        dtype,
        np.iinfo(dtype).max,
    )
    marks = (
        {"anchors": Layout(partition.shape, _chunks(partition.block, 1), np.dtype(bool), False)}
        if anchors
        else {}
    )
    return {"labels": labels, **marks}


def is_store(path: object) -> bool:
    if not isinstance(path, str | os.PathLike):
        return False
    return os.path.isdir(os.path.expanduser(path)) or str(path).lower().rstrip("/").endswith(
        ".zarr"
    )


class _Attributes(NamedTuple):
    # The settings as they were stored, to compare with those of a run that resumes.
    written: dict[str, Any]
    settings: StoreSettings
    summary: StoreSummary | None  # if the run is complete
    has_checksums: bool


def _own_attributes(path: PathLike) -> _Attributes | None:
    """None for a store that is not gridca's."""
    node = open_node(path)
    with blaming(Path(path, "zarr.json")):
        data = Json(dict(node.attrs))
        if not data.says("format", FORMAT) and not ("settings" in data and "complete" in data):
            return None
        check_format(data, FORMAT, [VERSION], "a run of gridca's")
        if node.metadata.zarr_format != 3:
            raise ValueError("its zarr_format is not 3")
        settings = StoreSettings.read(data["settings"])
        records, summary = [data["settings"]], None
        if data["complete"].boolean():
            summary = StoreSummary.read(data["summary"])
            records.append(data["summary"])
        check_unchanged(records, stored_checksums(data), "a setting or a figure")
    return _Attributes(data["settings"].raw, settings, summary, "checksums" in data)


def _check_arrays(path: PathLike, expected: dict[str, Layout]) -> None:
    for name, layout in expected.items():
        array = StoredArray(Path(path, name)).zarr
        if Layout(array.shape, array.chunks, array.dtype, array.fill_value) != layout:
            raise FileError(
                f"{Path(path, name, 'zarr.json')} is damaged: it does not match the store's settings"
            )


class Finished(NamedTuple):
    problem: Problem
    summary: StoreSummary
    dense: set[str]  # the arrays that have all their chunks


def finished_run(path: PathLike) -> Finished | None:
    """None for a store that is not gridca's."""
    if (attributes := _own_attributes(path)) is None:
        return None
    if attributes.summary is None:
        raise FileError(
            f"{path} is unfinished; repeat the command that began it, and it will resume"
        )
    settings, summary = attributes.settings, attributes.summary
    with blaming(Path(path, "zarr.json")):
        problem = settings.problem
        if {len(settings.shape), len(settings.block)} != {problem.d}:
            raise ValueError("its shape does not have its problem's dimension")
        partition = Partition(settings.shape, settings.block)
        _check_arrays(path, layouts(partition, problem, summary.anchor_count is not None))
    # Earlier releases left out a chunk without anchors.
    return Finished(
        problem, summary, {"labels", "anchors"} if attributes.has_checksums else {"labels"}
    )


def has_array(path: PathLike, name: str) -> bool:
    return os.path.isdir(input_path(path) / name)


def may_take_anchors(path: Path) -> bool:
    """Whether a store is still to be made, or has an array for anchors."""
    return not path.exists() or (path / "anchors").is_dir()


def remove_array(path: Path, name: str) -> None:
    """It goes in one step, so a kill leaves no half of it."""
    if (path / name).is_dir():
        with reporting(path), staging(path) as place:
            (path / name).rename(place / name)


def open_array(path: PathLike, name: str) -> StoredArray:
    """The store itself if it is an array, or else its member `name`."""
    run = finished_run(path)
    if hasattr(open_node(path), "shape"):
        return StoredArray(path)
    if not has_array(path, name):
        raise FileError(f"{path} has no array called {name!r}")
    return StoredArray(Path(path, name), run is not None and name in run.dense)


def write_block(path: Path, name: str, region: tuple[slice, ...], values: Array) -> None:
    """A chunk is replaced without being read, as it may be damaged."""
    open_for_writing(Path(path, name))[region] = values


def _create(path: Path, settings: dict[str, Any], arrays: dict[str, Layout]) -> None:
    zarr = require_extra("zarr", "cluster")
    codecs = zarr.codecs.BloscCodec(cname="lz4", shuffle="bitshuffle"), zarr.codecs.Crc32cCodec()
    attributes = {"format": FORMAT, "version": VERSION, "complete": False, "settings": settings}
    with reporting(path), staging(path.parent) as place:
        store = zarr.storage.LocalStore(place / "new")
        group = zarr.create_group(
            store, attributes=attributes | {"checksums": [checksum(settings)]}, zarr_format=3
        )
        for name, layout in arrays.items():
            group.create_array(name, compressors=codecs, **layout._asdict())
        (place / "new").rename(path)


def check_store(path: PathLike) -> Path:
    target = output_path(path).absolute()
    if target.suffix.lower() != ".zarr":
        raise FileError(f"cannot write {path}: the output of a run in blocks must end in .zarr")
    require_extra("zarr", "cluster")
    with reporting(path):
        target.parent.mkdir(parents=True, exist_ok=True)
        with staging(target.parent), own_files():
            if os.path.lexists(target) and _own_attributes(path) is None:
                raise FileError(f"cannot write {path}: it exists, and is not a run of gridca's")
    return target


def set_summary(path: Path, summary: dict[str, Any] | None) -> None:
    """Mark the store as finished with this summary, or as unfinished."""
    group = open_for_writing(path)
    changes: dict[str, Any] = {"complete": summary is not None}
    if summary is not None:
        changes["summary"] = summary
    if summary is not None and "checksums" in group.attrs:
        changes["checksums"] = [checksum(group.attrs["settings"]), checksum(summary)]
    group.update_attributes(changes)


@contextlib.contextmanager
def resuming(path: Path, settings: dict[str, Any], arrays: dict[str, Layout]) -> Iterator[None]:
    """Hold the store, which is made unless it was begun with these settings."""
    if not path.exists():
        _create(path, settings, arrays)
    with own_files():
        attributes = _own_attributes(path)
        stored = {} if attributes is None else printable_data(attributes.written)
        wanted = json.loads(json.dumps(settings))
        if differing := [key for key in wanted if stored.get(key) != wanted[key]]:
            advice = "repeat those, or choose another name"
            if differing == ["algorithm_digest"]:
                advice = "its algorithm has changed, or gridca cannot show that it has not; choose another name"
            raise FileError(
                f"{path} was begun with other settings ({', '.join(differing)}); {advice}"
            )
        _check_arrays(path, arrays)
    with locked(path):
        for folder, _, names in os.walk(path):
            sweep(Path(folder))
            for name in (
                name for name in names if name.endswith(".partial")
            ):  # Zarr's own, from earlier releases
                with reporting(path):
                    Path(folder, name).unlink()
        yield
