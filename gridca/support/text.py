"""Users' text as harmless text: one line that no terminal, table or picture takes for a command."""

import re
from collections.abc import Sequence
from typing import Any

# Controls, line separators, the marks that reorder text, and what UTF-8 or XML cannot hold.
_HARMFUL = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def _escape(match: re.Match[str]) -> str:
    code = ord(match[0])
    if 0xDC80 <= code <= 0xDCFF:  # how Python holds a byte of a file name that is not UTF-8
        return f"\\x{code - 0xDC00:02x}"
    return match[0].encode("unicode_escape").decode()


def printable(text: object) -> str:
    """With escapes such as \\n and \\x1b in place of harmful characters. Applying it again changes nothing."""
    return _HARMFUL.sub(_escape, str(text))


def printable_data(data: Any) -> Any:
    """JSON data with every string in it printable."""
    if isinstance(data, dict):
        return {printable(key): printable_data(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return list(map(printable_data, data))
    return printable(data) if isinstance(data, str) else data


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def first_few(names: Sequence[str], most: int) -> list[str]:
    """The first names, each cut short, and an ellipsis if there are more."""
    few = [name[:20] for name in names[:most]]
    return [*few, "…"] if len(names) > most else few
