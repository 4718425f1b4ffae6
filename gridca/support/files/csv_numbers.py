"""Whole numbers as spreadsheets write them: `1200`, `1200.0`, `1.2e+03`, `1 200` or `1,200,000`.

A point or a comma may be a decimal mark or may separate thousands, depending on the country. A
number that has two readings is refused.
"""

import re
from decimal import Decimal

from gridca.support.errors import InputError

_PLAIN = re.compile(r"[+-]?[0-9]{1,40}")
_DECIMAL = re.compile(
    r"""
    [+-]?
    ( [0-9]{1,40} [.,]? [0-9]{0,40} | [.,] [0-9]{1,40} )
    ( [eE] [+-]? [0-9]{1,3} )?
    """,
    re.VERBOSE,
)
# Digits in groups of three, with a point, a comma, a space or an apostrophe between the groups.
_GROUPED = re.compile(
    r"""
    [+-]? [1-9] [0-9]{0,2}
    (?P<mark> [., '\u00a0\u202f\u2019] ) [0-9]{3}
    (?P<further_group> (?P=mark) [0-9]{3} )*
    """,
    re.VERBOSE,
)
_THREE_ZERO_DECIMALS = re.compile(r"[.,]000\s*$")
_MINUS_SIGN = "\u2212"


def is_decimal(text: str) -> bool:
    """Whether the text is a number, whole or not, without separators of thousands."""
    return _DECIMAL.fullmatch(text) is not None


def is_number(text: str) -> bool:
    """Whether the text is a number, whole or not, in any of the notations."""
    return is_decimal(text) or _GROUPED.fullmatch(text) is not None


def has_three_zero_decimals(text: str) -> bool:
    """Whether the text ends as `1.000` does."""
    return _THREE_ZERO_DECIMALS.search(text) is not None


def _whole_decimal(text: str) -> int:
    value = Decimal(text.replace(",", "."))
    if value != value.to_integral_value():
        raise InputError(f"{text} is fractional, not a whole number")
    if int(value.as_tuple().exponent) > 0:  # as in 1.23457E+11
        raise InputError(f"{text} has lost its last digits; save the numbers in full")
    return int(value)


def parse_whole_number(entry: str, file_has_three_decimals: bool, wanted: str) -> int:
    """The whole number in an entry of a CSV file. `wanted` describes a valid entry for messages.

    `1.000` is read as one if the file writes all its numbers so, and is refused otherwise.
    """
    text = entry.strip().replace(_MINUS_SIGN, "-")
    if not text:
        raise InputError("the cell is empty")
    if _PLAIN.fullmatch(text):
        return int(text)

    grouped = _GROUPED.fullmatch(text)
    if grouped:
        mark = grouped["mark"]
        may_be_decimal_mark = mark in ".," and not grouped["further_group"]
        if not may_be_decimal_mark:
            return int(text.replace(mark, ""))
        if not (file_has_three_decimals and text.endswith("000")):
            raise InputError(
                f"{text} is ambiguous: a fractional number, or one with a thousands separator"
            )

    if not is_decimal(text):
        raise InputError(f"{text[:40]!r} is not {wanted}")
    return _whole_decimal(text)
