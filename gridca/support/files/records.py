"""What all of gridca's stored formats share.

A *record* is a JSON object in a stored file. A file states the name and the version of its format,
and may list a checksum for each of its records. Whatever goes wrong in reading a file is reported
under that file's name.
"""

import contextlib
import hashlib
import json
from collections.abc import Collection, Iterable, Iterator
from typing import Any

from gridca.support.errors import FileError, GridcaError, InputError, users_place
from gridca.support.files.paths import PathLike
from gridca.support.files.strict_json import Json

_CHECKSUM_DIGITS = 10
_MAX_CAUSE_LENGTH = 200  # a library's message may quote much of the file


@contextlib.contextmanager
def errors_naming_file(path: PathLike) -> Iterator[None]:
    """Put the file's name in front of any InputError from the body that names no file yet."""
    try:
        yield
    except InputError as error:
        if not error.names_file:
            error.args = (f"{path}: {error}",)
            error.names_file = True
        raise


def _cause_of_damage(error: Exception) -> str:
    if isinstance(error, KeyError):
        return f"it lacks the key {error}"
    return str(error) or type(error).__name__


@contextlib.contextmanager
def errors_as_damage(path: PathLike) -> Iterator[None]:
    """Report an unexpected exception from the body, which works on a file's content, as damage.

    Libraries fail on bad data in all kinds of ways. Only gridca's own errors, a lack of memory and
    exceptions from the user's code keep their types. An InputError gets the file's name.
    """
    with errors_naming_file(path):
        try:
            yield
        except (GridcaError, MemoryError):
            raise
        except Exception as error:
            if users_place(error) is not None:
                raise
            cause = _cause_of_damage(error)[:_MAX_CAUSE_LENGTH]
            raise FileError(f"{path} is damaged: {cause}") from None


def check_format(data: Json, name: str, versions: Collection[int], what: str) -> int:
    """The record's version, once it is known to be one of these versions of the named format.

    `what` describes the format to a user who has given another kind of file.
    """
    if not data.says("format", name):
        raise InputError(f"it is damaged, or is not {what}")
    version = data["version"].integer()
    if version not in versions:
        raise InputError(
            f"it has version {version}, but this gridca reads up to version {max(versions)}; "
            "a later version needs a later gridca"
        )
    return version


def checksum(record: Any) -> str:
    """A short digest of a record, which shows damage and accidental edits.

    It is no signature: anyone can compute it again.
    """
    # Keys that are numbers come back from a file as text, which sorts differently.
    as_read_back = json.loads(json.dumps(record))
    canonical = json.dumps(as_read_back, sort_keys=True)
    return hashlib.sha256(canonical.encode()).hexdigest()[:_CHECKSUM_DIGITS]


def stored_checksums(data: Json) -> set[str] | None:
    """The checksums that a file lists, or None if it is from a release that stored none."""
    if "checksums" not in data:
        return None
    return {entry.text() for entry in data["checksums"].items()}


def check_unchanged(records: Iterable[Json], checksums: Collection[str] | None, noun: str) -> None:
    """Raise an InputError, which starts with `noun`, if a record's checksum is not among these.

    So a user may remove records from a file, but not alter them.
    """
    if checksums is None:
        return
    for record in records:
        if checksum(record.raw) not in checksums:
            raise InputError(
                f"{noun} changed after gridca wrote the file: {json.dumps(record.raw):.80}"
            )
