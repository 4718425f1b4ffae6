"""A folder of checksummed entries. An entry that is damaged or of another version is simply absent."""

import contextlib
import hashlib
import logging
import os
from pathlib import Path

import platformdirs

from gridca.support.errors import InputError
from gridca.support.files.paths import own_files
from gridca.support.files.writing import opened

_HEADER = b"gridca-cache 1\n"
_unwritable: set[Path] = set()


def folder() -> Path:
    return Path(
        os.environ.get("GRIDCA_CACHE_DIR") or platformdirs.user_cache_dir("gridca")
    ).expanduser()


def _path(kind: str, key: object) -> Path:
    return folder() / kind / hashlib.sha256(repr(key).encode()).hexdigest()[:32]


def _seal(key: object, payload: bytes) -> bytes:
    digest = hashlib.sha256(repr(key).encode())
    digest.update(payload)
    return _HEADER + digest.digest()


def load(kind: str, key: object) -> bytes | None:
    try:
        data = _path(kind, key).read_bytes()
    except OSError:
        return None
    start = len(_HEADER) + 32
    payload = data[start:]
    return payload if data[:start] == _seal(key, payload) else None


def store(kind: str, key: object, payload: bytes) -> None:
    """Write an entry atomically, so that runs can share a cache. Failing costs only time."""
    try:
        with own_files(), opened(_path(kind, key), durable=False) as file:
            file.writelines((_seal(key, payload), payload))
    except InputError as error:
        if folder() not in _unwritable:
            _unwritable.add(folder())
            logging.getLogger("gridca").warning("nothing is cached: %s", error)


def discard(kind: str, key: object) -> None:
    with contextlib.suppress(OSError):
        _path(kind, key).unlink()
