"""The drivers' own caches. They lie in the home folder, and a driver that cannot write there finds no device."""

import atexit
import functools
import os
import shutil
import tempfile
from pathlib import Path

from gridca.support.files import cache


def _is_writable(folder: Path) -> bool:
    """Whether a file can be made in the folder, or else the folder in its nearest parent."""
    nearest = next((path for path in (folder, *folder.parents) if os.path.exists(path)), None)
    return nearest is not None and nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)


@functools.cache
def _spare_folder() -> Path:
    if _is_writable(cache.folder()):
        return cache.folder().absolute()
    folder = tempfile.mkdtemp(prefix="gridca-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def keep_writable() -> None:
    """Point each driver that could not write its cache to gridca's. A user's own setting stays as it is."""
    home = Path(os.path.expanduser("~"))
    caches = Path(os.environ.get("XDG_CACHE_HOME") or home / ".cache")
    for variable, usual in (
        ("POCL_CACHE_DIR", caches / "pocl"),
        ("CUPY_CACHE_DIR", home / ".cupy"),
    ):
        if variable not in os.environ and not _is_writable(usual):
            os.environ[variable] = str(_spare_folder() / usual.name.lstrip("."))
    if not _is_writable(caches / "pytools"):  # PyOpenCL's cache has no setting for its place
        os.environ.setdefault("PYOPENCL_NO_CACHE", "1")
