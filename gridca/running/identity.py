"""Which gridca this is. Two checkouts can differ under one version number, so the code itself is compared."""

import functools
import hashlib
from pathlib import Path

import gridca
from gridca.engine.backends.base import kernel_folder


@functools.cache
def _code_digest() -> str:
    digest = hashlib.sha256()
    for folder, pattern in ((Path(gridca.__file__).parent, "**/*.py"), (kernel_folder(), "*.[ch]")):
        for name in sorted(path.relative_to(folder).as_posix() for path in folder.glob(pattern)):
            if not any(part.startswith(".") for part in name.split("/")):  # an editor's own files
                digest.update(
                    name.encode(errors="replace")
                    + (folder / name).read_bytes().replace(b"\r\n", b"\n")
                )
    return digest.hexdigest()[:12]


def identity() -> str:
    return f"gridca {gridca.__version__} with code {_code_digest()}"
