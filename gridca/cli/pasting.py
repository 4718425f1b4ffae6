"""Lists on the command line, as people paste them."""

import os
import re
from collections.abc import Sequence

_LISTED_PROBLEM = re.compile("(orientation|binary|cycle):", re.IGNORECASE)
_LISTS_OF_SCALE = (
    "--sizes",
    "--seeds",
    "--ids",
    "--methods",
    "--method",
    "--backends",
    "--backend",
    "--plots",
)
_OPTION_OR_PATH = re.compile(r"^-[-\w]|[:/\\]|\.[A-Za-z]")
_OWN_ALGORITHM = re.compile(r"\.py:\w", re.IGNORECASE)


def _is_item(word: str) -> bool:
    if _OWN_ALGORITHM.search(word) and not word.startswith("-"):
        return True
    if _OPTION_OR_PATH.search(word) or os.path.exists(word):
        return False
    from gridca.problems.catalogue import has_name

    return not has_name(word)


def join_pasted_lists(words: Sequence[str]) -> list[str]:
    """Put a list back together that the shell has split at its spaces, as in `--sizes 16 32` or `binary:X N E`.

    argparse's own lists would also swallow a problem that follows them.
    """
    joined: list[str] = []
    in_list = False
    for word in words:
        if in_list and _is_item(word):
            joined[-1] += f" {word}"
            continue
        option = word.partition("=")[0] if "=" in word else joined[-1] if joined else ""
        in_list = bool(_LISTED_PROBLEM.match(word)) or (
            words[0] == "scale" and option in _LISTS_OF_SCALE
        )
        joined.append(word)
    return joined
