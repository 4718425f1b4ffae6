"""Pieces of messages, and making users' text safe to show in them.

Text is *printable* if it is one line that no terminal, table or picture takes for a command.
"""

import re
from collections.abc import Sequence
from typing import Any

_UNPRINTABLE = re.compile(
    "["
    "\x00-\x1f\x7f-\x9f"  # control characters
    "\u2028-\u202e\u2066-\u2069"  # line separators, and the marks that reorder text
    "\ud800-\udfff\ufffe\uffff"  # what UTF-8 or XML cannot hold
    "]"
)
# Python holds a byte of a file name that is not UTF-8 as the character at this offset from it.
_RAW_BYTE_OFFSET = 0xDC00
_MAX_NAME_LENGTH = 20


def _escape(match: re.Match[str]) -> str:
    character = match[0]
    raw_byte = ord(character) - _RAW_BYTE_OFFSET
    if 0x80 <= raw_byte <= 0xFF:
        return f"\\x{raw_byte:02x}"
    return character.encode("unicode_escape").decode()


def printable(text: object) -> str:
    """The text with escapes such as \\n and \\x1b in place of unprintable characters.

    Applying it a second time changes nothing.
    """
    return _UNPRINTABLE.sub(_escape, str(text))


def printable_data(data: Any) -> Any:
    """A copy of some JSON data in which every string is printable."""
    if isinstance(data, dict):
        return {printable(key): printable_data(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [printable_data(item) for item in data]
    if isinstance(data, str):
        return printable(data)
    return data


def counted(count: int, noun: str) -> str:
    """A number with its noun, such as "1 round" or "1,024 rounds"."""
    ending = "" if count == 1 else "s"
    return f"{count:,} {noun}{ending}"


def first_few(names: Sequence[str], most: int) -> list[str]:
    """The first names, each cut short, and an ellipsis if there are more."""
    few = [name[:_MAX_NAME_LENGTH] for name in names[:most]]
    if len(names) > most:
        few.append("…")
    return few
