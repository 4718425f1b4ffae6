"""Reading lists as people paste them.

`a,b`, `a b`, `{a, b}` and `['a', 'b']` are all the same list. A list of numbers may hold ranges
such as `0-9` or `0..9`, which include both ends.
"""

import re

from gridca.support.errors import InputError, TooLargeError

MAX_ITEMS = 100_000  # bounds the list that ranges can expand to
_MAX_DIGITS = 40

# A hyphen, an en dash, a minus sign or two dots, between two digits.
_RANGE_MARK = re.compile(r"(?<=[0-9])\s?(?:[-\u2013\u2212]|\.\.)\s?(?=[0-9])")
_NUMBER = f"[0-9]{{1,{_MAX_DIGITS}}}"
_RANGE = re.compile(f"(?P<first>{_NUMBER})-(?P<last>{_NUMBER})")
_BRACKETS = ("{}", "[]", "()")
_QUOTES = ("''", '""', "\u2018\u2019", "\u201c\u201d")


def _is_wrapped(text: str, pairs: tuple[str, ...]) -> bool:
    """Whether one of these pairs of marks encloses the text.

    A mark that also stands inside is a part of the items, as in the cycle problem `(),)(`.
    """
    ends = text[:1] + text[-1:]
    inside = text[1:-1]
    return ends in pairs and not any(mark in inside for mark in ends)


def _split_at_commas(text: str) -> list[str]:
    items = [item.strip() for item in re.split("[,\r\n]", text)]
    for item in items:
        if len(item.split()) > 1:
            raise InputError(
                f"it is ambiguous whether {item[:40]!r} is one item or several; "
                "leave out its spaces"
            )
    return items


def split_list(text: str, *, spelled_out: bool = False) -> list[str]:
    """The items of a list, without its brackets and their quotes.

    Items that are `spelled_out` are words of one label for each letter. In `a b, c`, the space
    could then separate letters or items, so such a list is refused.
    """
    text = text.strip()
    if _is_wrapped(text, _BRACKETS):
        text = text[1:-1].strip()
    has_only_commas = spelled_out and "," in text
    pieces = _split_at_commas(text) if has_only_commas else re.split(r"[\s,;]+", text)
    items = [piece for piece in pieces if piece]
    if all(len(item) > 2 and _is_wrapped(item, _QUOTES) for item in items):
        return [item[1:-1] for item in items]
    return items


def number_list(text: str) -> list[int | str]:
    """The numbers, with ranges written out. Other items stay text, for the caller to refuse."""
    numbers: list[int | str] = []
    for item in split_list(_RANGE_MARK.sub("-", text)):
        ends = _RANGE.fullmatch(item)
        if ends is None:
            is_number = item.isdecimal() and len(item) <= _MAX_DIGITS
            numbers.append(int(item) if is_number else item)
            continue
        first = int(ends["first"])
        last = int(ends["last"])
        if first > last:
            raise InputError(f"the range {item} runs backwards")
        count = last - first + 1
        if len(numbers) + count > MAX_ITEMS:
            raise TooLargeError(
                f"the range {item} is past the limit of {MAX_ITEMS:,} numbers in a list"
            )
        numbers += range(first, last + 1)
    return numbers
