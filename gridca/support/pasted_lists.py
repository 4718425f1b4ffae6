"""Lists as people paste them: `a,b`, `a b`, `{a, b}`, `['a', 'b']`, and ranges of numbers such as `0-9`."""

import re

from gridca.support.errors import InputError, TooLargeError

MAX_ITEMS = 100_000

_RANGE_MARK = re.compile(r"(?<=[0-9])\s?(?:[-\u2013\u2212]|\.\.)\s?(?=[0-9])")
_RANGE = re.compile(r"([0-9]{1,40})-([0-9]{1,40})")
_BRACKETS = ("{}", "[]", "()")
_QUOTES = ("''", '""', "\u2018\u2019", "\u201c\u201d")


def _unwrapped(text: str, pairs: tuple[str, ...]) -> str:
    """A bracket that also stands inside is a part of the items, as in the cycle problem `(),)(`."""
    if text[:1] + text[-1:] in pairs and not {text[0], text[-1]} & set(text[1:-1]):
        return text[1:-1].strip()
    return text


def split_list(text: str, *, spelled_out: bool = False) -> list[str]:
    """The items. If they are `spelled_out` a letter at a time, a space beside commas has two readings."""
    inner = _unwrapped(text.strip(), _BRACKETS)
    if spelled_out and "," in inner:
        items = [item.strip() for item in re.split("[,\r\n]", inner)]
        if spaced := [item for item in items if len(item.split()) > 1]:
            raise InputError(
                f"it is ambiguous whether {spaced[0][:40]!r} is one item or several; leave out its spaces"
            )
    else:
        items = re.split(r"[\s,;]+", inner)
    items = [item for item in items if item]
    if all(len(item) > 2 and _unwrapped(item, _QUOTES) != item for item in items):
        return [item[1:-1] for item in items]
    return items


def number_list(text: str) -> list[int | str]:
    """The numbers, with each range written out. Any other item stays text, for the caller to refuse."""
    numbers: list[int | str] = []
    for item in split_list(_RANGE_MARK.sub("-", text)):
        if ends := _RANGE.fullmatch(item):
            first, last = int(ends[1]), int(ends[2])
            if first > last:
                raise InputError(f"the range {item} runs backwards")
            if len(numbers) + last - first >= MAX_ITEMS:
                raise TooLargeError(
                    f"the range {item} is past the limit of {MAX_ITEMS:,} numbers in a list"
                )
            numbers += range(first, last + 1)
        else:
            numbers.append(int(item) if item.isdecimal() and len(item) <= 40 else item)
    return numbers
