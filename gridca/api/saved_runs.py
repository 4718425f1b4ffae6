"""The `.npz` file of a run, version 1. docs/formats.md is its reference."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from gridca.support.array_files import file_kind, read_member
from gridca.support.arrays import Array
from gridca.support.errors import InputError
from gridca.support.files import PathLike, check_writable, replacing
from gridca.synthesis.algorithm import Algorithm, algorithm_text

FORMAT = "gridca-run"
VERSION = 1


class _Settings(dict[str, Any]):
    def __missing__(self, key: str) -> Any:
        raise InputError(f"the saved run is damaged: its settings lack {key!r}")


def check_out(path: PathLike) -> None:
    if Path(path).suffix.lower() != ".npz":
        raise InputError(f"cannot write {path}: a saved run's name must end in .npz")
    check_writable(path)


def write_run(
    path: PathLike, arrays: Mapping[str, Array], settings: Mapping[str, Any], algorithm: Algorithm | None
) -> None:
    check_out(path)
    members: dict[str, Any] = {
        "format": FORMAT,
        "version": VERSION,
        "settings": json.dumps(settings),
        **arrays,
    }
    if algorithm is not None:
        members["algorithm"] = np.frombuffer(algorithm_text(algorithm).encode(), np.uint8)
    with replacing(path) as scratch, scratch.open("wb") as file:
        np.savez(file, **members)


def check_version(path: PathLike) -> bool:
    """Whether the file is a saved run. One from a later gridca is refused."""
    if file_kind(path) != "npz" or str(read_member(path, "format")) != FORMAT:
        return False
    if (version := str(read_member(path, "version"))) != str(VERSION):
        raise InputError(f"{path} is a saved run of version {version}, but this gridca reads version {VERSION}")
    return True


def read_settings(path: PathLike) -> dict[str, Any]:
    if not check_version(path):
        raise InputError(f"{path} is not a run saved with --out")
    try:
        return _Settings(json.loads(str(read_member(path, "settings"))))
    except (ValueError, TypeError):
        raise InputError(f"{path} is damaged: its settings are not a JSON object") from None
