"""Reading stored JSON into typed values.

Nothing is converted: true, 1.0, "1" and null are not the number 1. A *reader* is a function that
takes a `Json` value and returns it as some type, such as the method `Json.integer`. A value of the
wrong type or range gives an error that names its *place* in the file, such as `tree.cases[0]`.
"""

import json
import math
from collections.abc import Callable, Collection, Mapping
from typing import Any, TypeVar

import numpy as np

from gridca.support.allowance import Allowance
from gridca.support.arrays import Array
from gridca.support.integers import low_bits

T = TypeVar("T")

# Proofs are checked in exact arithmetic, which is quick only while the numbers are short.
MAX_BITS = 128
_LARGEST = low_bits(MAX_BITS)

# The estimated cost of parsing. A list or a string takes far more than its few characters.
_BYTES_PER_OBJECT = 100
_BYTES_PER_CHARACTER = 8
_NANOSECONDS_PER_OBJECT = 400
_NANOSECONDS_PER_CHARACTER = 50

# These keep a message short whatever a file holds.
_MAX_SHOWN_LENGTH = 40
_MAX_PLACE_LENGTH = 100


class WrongTypeError(ValueError):
    """A stored value is missing, or is of another type than its format says."""


class OutOfRangeError(ValueError):
    """A stored value has the right type, but a size, length or word that its format forbids."""


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """An object's members. A repeated key is refused, as parsers differ on which value counts."""
    members = dict(pairs)
    if len(members) < len(pairs):
        seen = set()
        for key, _ in pairs:
            if key in seen:
                raise ValueError(f"the key {key[:_MAX_SHOWN_LENGTH]!r} is given twice")
            seen.add(key)
    return members


def _charge_for_parsing(text: str, allowance: Allowance) -> None:
    # Each list, object, string and member has one of these marks, so this is an upper estimate.
    objects = sum(text.count(mark) for mark in '[{":')
    allowance.hold(_BYTES_PER_OBJECT * objects + _BYTES_PER_CHARACTER * len(text))
    allowance.spend(_NANOSECONDS_PER_OBJECT * objects + _NANOSECONDS_PER_CHARACTER * len(text))


def parse_json(text: str | bytes, allowance: Allowance | None = None) -> "Json":
    """The value that the text holds. Raises ValueError if it is not JSON, or repeats a key."""
    if allowance is not None and isinstance(text, str):
        _charge_for_parsing(text, allowance)
    try:
        return Json(json.loads(text, object_pairs_hook=_without_repeats))
    except (ValueError, RecursionError) as error:
        raise ValueError(f"it is not JSON ({error})") from None


def _is_integer(kind: type) -> bool:
    """Whether this is Python's int or, as a caller's dict may hold, one of NumPy's. bool is not."""
    return kind is int or issubclass(kind, np.integer)


class Json:
    """A value of a stored record, which knows its place. `raw` is the value itself, unchecked.

    Each reader returns the value as one type, or raises an error that names the place.

    >>> Json({"shape": [4, True]})["shape"].integers()
    Traceback (most recent call last):
    gridca.support.files.strict_json.WrongTypeError: shape[1] must be a whole number, not true
    """

    __slots__ = ("_key", "_parent", "raw")

    def __init__(self, raw: Any, parent: "Json | None" = None, key: str | int = "") -> None:
        self.raw = raw
        self._parent = parent
        self._key = key

    @property
    def place(self) -> str:
        """The way from the top of the record to this value, such as `tree.cases[0].floor`."""
        steps = []
        value = self
        while value._parent is not None:
            if isinstance(value._key, int):
                steps.append(f"[{value._key}]")
            else:
                steps.append(f".{value._key[:_MAX_SHOWN_LENGTH]}")
            value = value._parent
        place = "".join(reversed(steps)).lstrip(".")
        return place[-_MAX_PLACE_LENGTH:] or "the content"

    def _shown(self) -> str:
        """A short description of the value for a message."""
        if isinstance(self.raw, Mapping):
            return "an object"
        if isinstance(self.raw, list | tuple):
            return "a list"
        if self.raw is None or isinstance(self.raw, bool):
            return json.dumps(self.raw)
        if isinstance(self.raw, int) and self.raw.bit_length() > MAX_BITS:
            return f"a number of {self.raw.bit_length()} bits"
        return repr(self.raw)[:_MAX_SHOWN_LENGTH]

    def _wrong_type(self, wanted: str) -> WrongTypeError:
        return WrongTypeError(f"{self.place} must be {wanted}, not {self._shown()}")

    def refusal(self, fault: str) -> OutOfRangeError:
        """The error to raise if this value has the right type, but cannot be used."""
        return OutOfRangeError(f"{self.place} {fault}")

    # Objects and lists.

    @property
    def is_object(self) -> bool:
        return isinstance(self.raw, Mapping)

    def _mapping(self) -> Mapping[str, Any]:
        if not isinstance(self.raw, Mapping):
            raise self._wrong_type("an object")
        return self.raw

    def __contains__(self, key: str) -> bool:
        return key in self._mapping()

    def __getitem__(self, key: str) -> "Json":
        if key not in self:
            subject = "it" if self._parent is None else self.place
            raise WrongTypeError(f"{subject} lacks the key {key!r}")
        return Json(self.raw[key], self, key)

    def get(self, key: str, default: Any) -> "Json":
        """The member `key`, or the default if it is absent. A null is not absent."""
        return Json(self._mapping().get(key, default), self, key)

    def says(self, key: str, word: str) -> bool:
        """Whether this is an object whose member `key` is that word.

        It serves to tell formats apart, so it never raises an error.
        """
        return self.is_object and self.raw.get(key) == word

    def members(self) -> dict[str, "Json"]:
        """All the members of an object, by key."""
        return {key: self[key] for key in self._mapping()}

    def items(self, length: int | None = None) -> list["Json"]:
        """The entries of a list, which must have `length` of them if that is given."""
        listed = self.raw.tolist() if isinstance(self.raw, np.ndarray) else self.raw
        if not isinstance(listed, list | tuple):
            raise self._wrong_type("a list")
        if length is not None and len(listed) != length:
            raise self.refusal(f"has a wrong size: it lists {len(listed)}, not {length}")
        return [Json(item, self, index) for index, item in enumerate(listed)]

    # Numbers.

    def integer(self, low: int = -_LARGEST, high: int = _LARGEST) -> int:
        """A whole number from `low` to `high`, inclusive."""
        if not _is_integer(type(self.raw)):
            raise self._wrong_type("a whole number")
        number = int(self.raw)
        if low <= number <= high:
            return number
        if abs(number) > _LARGEST:
            wanted = f"within {MAX_BITS} bits"
        elif number < low:
            wanted = f"at least {low}"
        else:
            wanted = f"at most {high}"
        raise self.refusal(f"must be {wanted}, not {self._shown()}")

    def count(self) -> int:
        """A whole number that is not negative."""
        return self.integer(0)

    def natural(self) -> int:
        """A count with no limit on its bits, for what no proof computes with, such as a seed."""
        if not _is_integer(type(self.raw)):
            raise self._wrong_type("a whole number")
        return self.integer(0, abs(int(self.raw)))

    def integers(
        self, low: int = -_LARGEST, high: int = _LARGEST, length: int | None = None
    ) -> tuple[int, ...]:
        """A list of whole numbers from `low` to `high`, with this `length` if one is given."""
        # Certificates hold many such lists, so a valid one is read without a `Json` for each entry.
        listed = self.raw
        if type(listed) is list and set(map(type, listed)) == {int}:
            has_right_length = length is None or length == len(listed)
            if has_right_length and low <= min(listed) and max(listed) <= high:
                return tuple(listed)
        return tuple(item.integer(low, high) for item in self.items(length))

    def labels(self, shape: tuple[int, ...], sizes: tuple[int, ...]) -> Array:
        """Nested lists as an array of labels, of this shape and with a last axis for the channels.

        Channel i has the labels from 0 to `sizes[i] - 1`.
        """
        if not isinstance(self.raw, list | tuple | np.ndarray):
            raise self._wrong_type("a list")
        try:
            # Without `object`, one long string would make NumPy give every entry that length.
            labels = np.array(self.raw, object)
        except ValueError:
            raise self.refusal("has a wrong size") from None
        if labels.shape != (*shape, len(sizes)):
            raise self.refusal("has a wrong size")
        entry_types = set(map(type, labels.flat))
        if not all(map(_is_integer, entry_types)):
            raise WrongTypeError(f"{self.place} holds a label that is not a whole number")
        if not ((labels >= 0) & (labels < sizes)).all():
            raise self.refusal("holds an unknown label")
        return labels.astype(np.uint16)

    def measure(self) -> float:
        """A finite number that is not negative, such as seconds. It may be whole."""
        if _is_integer(type(self.raw)):
            return self.count()
        if not isinstance(self.raw, float):
            raise self._wrong_type("a number")
        if not 0 <= self.raw < math.inf:
            raise self.refusal(f"cannot be {self._shown()}")
        return self.raw

    # Other values.

    def boolean(self) -> bool:
        if not isinstance(self.raw, bool | np.bool_):
            raise self._wrong_type("true or false")
        return bool(self.raw)

    def text(self) -> str:
        if not isinstance(self.raw, str):
            raise self._wrong_type("text")
        return self.raw

    def word(self, known: Collection[str]) -> str:
        """Text that is one of the known words."""
        word = self.text()
        if word not in known:
            raise self.refusal(f"is unknown: {self._shown()}")
        return word

    def null(self) -> None:
        """Raise an error unless the value is null."""
        if self.raw is not None:
            raise self._wrong_type("null")

    def record(self, required: "Readers", optional: "Readers | None" = None) -> dict[str, Any]:
        """The members that have a reader, each as its reader returns it, and no others."""
        found = {key: read(self[key]) for key, read in required.items()}
        for key, read in (optional or {}).items():
            if key in self:
                found[key] = read(self[key])
        return found


Readers = Mapping[str, Callable[[Json], object]]  # the reader of each member of an object


def or_null(read: Callable[[Json], T]) -> Callable[[Json], T | None]:
    """A reader that gives None for null, and is like `read` for any other value."""
    return lambda value: None if value.raw is None else read(value)


def object_of(read: Callable[[Json], T]) -> Callable[[Json], dict[str, T]]:
    """The reader of an object whose members all have one type."""
    return lambda value: {key: read(member) for key, member in value.members().items()}
