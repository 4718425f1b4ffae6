"""The cache: a folder of results that are costly to compute again.

An *entry* is a file that holds some bytes, the *payload*. It is found by its *kind*, which names a
subfolder, and by a *key*, which is any value whose `repr` identifies it. An entry that is damaged,
or of another version of the format, counts as absent.
"""

import contextlib
import hashlib
import logging
import os
from pathlib import Path

import platformdirs

from gridca.support.errors import InputError
from gridca.support.files.paths import own_files
from gridca.support.files.writing import opened

_FORMAT_LINE = b"gridca-cache 1\n"
_HEADER_BYTES = len(_FORMAT_LINE) + hashlib.sha256().digest_size
_NAME_DIGITS = 32

_folders_warned_of: set[Path] = set()


def folder() -> Path:
    """The cache's folder, which need not exist yet."""
    name = os.environ.get("GRIDCA_CACHE_DIR") or platformdirs.user_cache_dir("gridca")
    return Path(name).expanduser()


def _path(kind: str, key: object) -> Path:
    digest = hashlib.sha256(repr(key).encode()).hexdigest()
    return folder() / kind / digest[:_NAME_DIGITS]


def _header(key: object, payload: bytes) -> bytes:
    """The start of an entry. Its checksum covers the key too, so a misplaced entry is not used."""
    checksum = hashlib.sha256(repr(key).encode())
    checksum.update(payload)
    return _FORMAT_LINE + checksum.digest()


def load(kind: str, key: object) -> bytes | None:
    """The payload that was stored under this key, or None."""
    try:
        data = _path(kind, key).read_bytes()
    except OSError:
        return None
    header = data[:_HEADER_BYTES]
    payload = data[_HEADER_BYTES:]
    return payload if header == _header(key, payload) else None


def store(kind: str, key: object, payload: bytes) -> None:
    """Write an entry atomically, so that runs can share a cache.

    A failure costs only time, so it gives one warning and no error.
    """
    try:
        with own_files(), opened(_path(kind, key), durable=False) as file:
            file.write(_header(key, payload))
            file.write(payload)
    except InputError as error:
        if folder() not in _folders_warned_of:
            _folders_warned_of.add(folder())
            logging.getLogger("gridca").warning("nothing is cached: %s", error)


def discard(kind: str, key: object) -> None:
    """Remove an entry, if it is there and can be removed."""
    with contextlib.suppress(OSError):
        _path(kind, key).unlink()
