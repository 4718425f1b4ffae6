"""Importing the libraries that only an *extra*, an optional part of the installation, brings."""

import importlib
from typing import Any

from gridca.support.errors import MissingExtraError


def require_extra(module: str, extra: str) -> Any:
    """The imported module. If it is missing, the error tells the user how to install the extra."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"this needs the extra `{extra}` ({error}): "
            f"run `pip install '.[{extra}]'`, or `scripts/setup {extra}`"
        ) from None
