"""The names in a list, which stand for the nodes of a graph or the colours of Wang tiles."""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal

from gridca.problems.formats.lists.readings import AmbiguousError

_WHOLE_NUMBER = re.compile(r"-?[0-9]+")
_NUMBER = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)(e[+-]?[0-9]+)?", re.IGNORECASE)
# A number with a decimal mark or a signed exponent, which is short enough to be written out.
_FLOAT = re.compile(
    r"-?[0-9]{1,9}([.,][0-9]{1,20}(e[+-]?[0-9]{1,2})?|e[+-][0-9]{1,2})", re.IGNORECASE
)
# The comma in 1,000 may separate thousands, so that name is not taken for 1.
_WITH_THOUSANDS = re.compile(r"-?[1-9][0-9]{0,2},[0-9]{3}")
_MINUS_SIGN = "\u2212"
_PUNCTUATION = re.compile(r"[\s,;()\[\]{}\u2013\u2014-]")


def is_whole(name: str) -> bool:
    """Whether the name is a whole number."""
    return _WHOLE_NUMBER.fullmatch(name) is not None


def is_number(name: str) -> bool:
    """Whether the name is a number, perhaps with a decimal point or comma, or an exponent."""
    return _NUMBER.fullmatch(name) is not None


def plain_name(word: str) -> str:
    """The name in one spelling. A spreadsheet may write the number 1 as 1.0, 1,0 or 1E+00."""
    word = unicodedata.normalize("NFKC", word).strip()
    number = word.replace(_MINUS_SIGN, "-")
    if is_whole(number):
        return number
    if _FLOAT.fullmatch(number) and not _WITH_THOUSANDS.fullmatch(number):
        value = Decimal(number.replace(",", "."))
        if value == value.to_integral_value():
            return str(int(value))
    return word


def inline_name(name: str) -> str:
    """The name for a typed list: in quotes, if it has a character that would end it there."""
    return f'"{name}"' if _PUNCTUATION.search(name) else name


def require_one_spelling(names: Iterable[str]) -> None:
    """Refuse two names that differ only in letter case.

    Single letters are exempt, as people may write the two ends of an edge as `a` and `A`.
    """
    first_spellings: dict[str, str] = {}
    for name in sorted(names):
        first = first_spellings.setdefault(name.casefold(), name)
        if len(name) > 1 and first != name:
            raise AmbiguousError(
                f"it is ambiguous whether {first[:40]!r} and {name[:40]!r} are the same; "
                "respell one"
            )
