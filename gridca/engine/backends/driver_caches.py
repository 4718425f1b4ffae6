"""Giving the drivers' own caches a folder in which they can write.

These caches usually lie in the home folder, and a driver that cannot write there finds no device.
"""

import atexit
import functools
import os
import shutil
import tempfile
from pathlib import Path

from gridca.support.files import cache


def nearest_existing(folder: Path) -> Path | None:
    """The path itself if it exists, or else its nearest parent that does, or None."""
    for path in (folder, *folder.parents):
        if os.path.exists(path):
            return path
    return None


def _is_writable(folder: Path) -> bool:
    """Whether a file can be made in the folder, if need be after making the folder."""
    nearest = nearest_existing(folder)
    if nearest is None or not nearest.is_dir():
        return False
    return os.access(nearest, os.W_OK | os.X_OK)


@functools.cache
def _fallback_folder() -> Path:
    """The folder of gridca's own cache, or a temporary one if that cannot be written either."""
    if _is_writable(cache.folder()):
        return cache.folder().absolute()
    folder = tempfile.mkdtemp(prefix="gridca-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def keep_writable() -> None:
    """Redirect each cache that its driver could not write. A user's own setting stays as it is."""
    home = Path(os.path.expanduser("~"))
    user_caches = Path(os.environ.get("XDG_CACHE_HOME") or home / ".cache")
    usual_folders = {"POCL_CACHE_DIR": user_caches / "pocl", "CUPY_CACHE_DIR": home / ".cupy"}
    for variable, usual_folder in usual_folders.items():
        if variable not in os.environ and not _is_writable(usual_folder):
            os.environ[variable] = str(_fallback_folder() / usual_folder.name.lstrip("."))

    # PyOpenCL's cache has no setting for its place, so it can only be turned off.
    if not _is_writable(user_caches / "pytools"):
        os.environ.setdefault("PYOPENCL_NO_CACHE", "1")
