"""Which gridca this is, so that the machines of a cluster can be held to the same one.

Two checkouts can differ under one version number, so the code itself is compared.
"""

import functools
import hashlib
from pathlib import Path

from gridca import __version__
from gridca.engine.backends.base import kernel_folder

_PACKAGE_FOLDER = Path(__file__).parent.parent
_DIGEST_DIGITS = 12


def identity() -> str:
    """The version and a digest of the source files, in words that suit a message."""
    return f"gridca {__version__} with code {_code_digest()}"


@functools.cache
def _code_digest() -> str:
    digest = hashlib.sha256()
    for folder, pattern in ((_PACKAGE_FOLDER, "**/*.py"), (kernel_folder(), "*.[ch]")):
        for name in _source_names(folder, pattern):
            content = (folder / name).read_bytes()
            digest.update(name.encode(errors="replace"))
            digest.update(content.replace(b"\r\n", b"\n"))  # a checkout on Windows is no different
    return digest.hexdigest()[:_DIGEST_DIGITS]


def _source_names(folder: Path, pattern: str) -> list[str]:
    """The sorted relative paths that match, without hidden ones such as an editor's own files."""
    names = []
    for path in folder.glob(pattern):
        relative = path.relative_to(folder)
        is_hidden = any(part.startswith(".") for part in relative.parts)
        if not is_hidden:
            names.append(relative.as_posix())
    return sorted(names)
