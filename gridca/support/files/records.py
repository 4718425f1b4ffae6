"""What all stored formats share: a name and a version, checksums, and blaming the file for whatever is wrong."""

import contextlib
import hashlib
import json
from collections.abc import Collection, Iterable, Iterator
from typing import Any

from gridca.support.errors import FileError, GridcaError, InputError, users_place
from gridca.support.files.paths import PathLike
from gridca.support.files.strict_json import Json


@contextlib.contextmanager
def naming(path: PathLike) -> Iterator[None]:
    """Put the file's name in front of any complaint that does not name a file yet."""
    try:
        yield
    except InputError as error:
        if not error.names_file:
            error.args, error.names_file = (f"{path}: {error}",), True
        raise


@contextlib.contextmanager
def blaming(path: PathLike) -> Iterator[None]:
    """For work on a file's content. Libraries fail on bad data in any way, so every failure is the file's."""
    with naming(path):
        try:
            yield
        except (GridcaError, MemoryError):
            raise
        except Exception as error:
            if users_place(error) is not None:
                raise
            fault = (
                f"it lacks the key {error}"
                if isinstance(error, KeyError)
                else str(error) or type(error).__name__
            )
            raise FileError(f"{path} is damaged: {fault[:200]}") from None


def check_format(data: Json, name: str, versions: Collection[int], what: str) -> int:
    """The record's version. `what` describes the format to a user who gave another file."""
    if not data.says("format", name):
        raise InputError(f"it is damaged, or is not {what}")
    version = data["version"].integer()
    if version not in versions:
        raise InputError(
            f"it has version {version}, but this gridca reads up to version {max(versions)}; a later version "
            "needs a later gridca"
        )
    return version


def checksum(record: Any) -> str:
    """Shows damage and slips of the hand. It is no signature: anyone can compute it again."""
    return hashlib.sha256(
        json.dumps(json.loads(json.dumps(record)), sort_keys=True).encode()
    ).hexdigest()[:10]


def stored_checksums(data: Json) -> set[str] | None:
    """The checksums that a record lists, or None for a file from before they were stored."""
    if "checksums" not in data:
        return None
    return {entry.text() for entry in data["checksums"].items()}


def check_unchanged(records: Iterable[Json], checksums: Collection[str] | None, noun: str) -> None:
    """Records may be removed from a file, but not altered."""
    if checksums is None:
        return
    for record in records:
        if checksum(record.raw) not in checksums:
            raise InputError(
                f"{noun} changed after gridca wrote the file: {json.dumps(record.raw):.80}"
            )
