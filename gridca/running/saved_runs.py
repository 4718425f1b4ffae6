"""The `.npz` file of a run, version 1. docs/formats.md is its reference."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from gridca.running.settings import RunRecord
from gridca.support.allowance import Allowance
from gridca.support.arrays import Array
from gridca.support.errors import FileError
from gridca.support.files.array_files import file_kind, member_shapes, read_member
from gridca.support.files.paths import PathLike
from gridca.support.files.records import blaming, check_format, check_unchanged, checksum
from gridca.support.files.strict_json import Json, parse_json
from gridca.support.files.writing import check_writable, opened

FORMAT = "gridca-run"
VERSION = 1
_BY_NODE = ("ids", "labels", "anchors", "owner", "distance", "coordinates", "mask")


def check_out(path: PathLike) -> None:
    if Path(path).suffix.lower() != ".npz":
        raise FileError(f"cannot write {path}: a saved run's name must end in .npz")
    check_writable(path)


def write_run(
    path: PathLike, arrays: Mapping[str, Array], settings: Mapping[str, Any], algorithm: str | None
) -> None:
    """`algorithm` is the text of the table or patchwork."""
    check_out(path)
    members: dict[str, Any] = {
        "format": FORMAT,
        "version": VERSION,
        "settings": json.dumps(settings),
        "checksum": checksum(settings),
        **arrays,
    }
    if algorithm is not None:
        members["algorithm"] = np.frombuffer(algorithm.encode(), np.uint8)
    with opened(path) as file:
        np.savez(file, **members)


def _scalar(path: PathLike, name: str) -> Json | None:
    """A member that holds one number or one text, or None if there is no member of that name."""
    member = read_member(path, name)
    return (
        None if member is None else Json({name: member.tolist() if member.ndim == 0 else []})[name]
    )


def saved_settings(path: PathLike) -> RunRecord | None:
    """The settings of a saved run, once the whole file has been found sound. None for any other file."""
    if file_kind(path) != "npz" or (name := _scalar(path, "format")) is None or name.raw != FORMAT:
        return None
    with blaming(path):
        version, text, written = (
            _scalar(path, name) for name in ("version", "settings", "checksum")
        )
        if version is None or text is None:
            raise ValueError("it lacks its version or its settings")
        check_format(
            Json({"format": FORMAT, "version": version.raw}), FORMAT, [VERSION], "a saved run"
        )
        shapes = member_shapes(path)
        data = parse_json(text.text(), Allowance(advice="it is damaged"))
        settings = RunRecord.read(data)
        check_unchanged(
            [data], None if written is None else [written.text()], "a setting or a figure"
        )
        shape = settings.shape
        if settings.round_bound is not None and settings.rounds > settings.round_bound:
            raise ValueError("its rounds are past their bound")
        sides = {
            shapes[name][: len(shape)] for name in _BY_NODE if name in shapes or name == "labels"
        }
        if sides | {shapes["ids"]} != {shape}:
            raise ValueError("its arrays do not have the shape in its settings")
        return settings
