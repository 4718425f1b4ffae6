"""Reading stored JSON into typed values. Nothing is converted: true, 1.0, "1" and null are not the number 1."""

import json
import math
from collections.abc import Callable, Collection, Mapping
from typing import Any, TypeVar

import numpy as np

from gridca.support.allowance import Allowance
from gridca.support.arrays import Array

T = TypeVar("T")

# Proofs are checked in exact arithmetic, which is quick only while the numbers are short.
MAX_BITS = 128
_LARGEST = (1 << MAX_BITS) - 1


class WrongTypeError(ValueError):
    """A stored value is missing, or is of another type than its format says."""


class OutOfRangeError(ValueError):
    """A stored value has the right type, but a size, a length or a word that its format does not allow."""


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):  # JSON readers differ on which of the two counts
        seen = set()
        for key, _ in pairs:
            if key in seen:
                raise ValueError(f"the key {key[:40]!r} is given twice")
            seen.add(key)
    return members


def parse_json(text: str | bytes, allowance: Allowance | None = None) -> "Json":
    """The value that the text holds. Raises ValueError if the text is not JSON, or repeats a key."""
    if allowance is not None and isinstance(text, str):
        # A list or a string takes far more memory than its few characters.
        objects = sum(map(text.count, '[{":'))
        allowance.hold(100 * objects + 8 * len(text))
        allowance.spend(400 * objects + 50 * len(text))
    try:
        return Json(json.loads(text, object_pairs_hook=_without_repeats))
    except (ValueError, RecursionError) as error:
        raise ValueError(f"it is not JSON ({error})") from None


def _is_integer(kind: type) -> bool:
    """A caller's dict may hold NumPy's integers. Python's booleans are a subclass of int, and do not count."""
    return kind is int or issubclass(kind, np.integer)


class Json:
    """A value of a stored record. Each method returns it as one type, or raises an error that names its place.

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
            steps.append(
                f"[{value._key}]" if isinstance(value._key, int) else f".{value._key[:40]}"
            )
            value = value._parent
        return "".join(reversed(steps)).lstrip(".")[-100:] or "the content"

    def _shown(self) -> str:
        if isinstance(self.raw, Mapping):
            return "an object"
        if isinstance(self.raw, list | tuple):
            return "a list"
        if self.raw is None or isinstance(self.raw, bool):
            return json.dumps(self.raw)
        if isinstance(self.raw, int) and self.raw.bit_length() > MAX_BITS:
            return f"a number of {self.raw.bit_length()} bits"
        return f"{self.raw!r:.40}"

    def _wrong_type(self, wanted: str) -> WrongTypeError:
        return WrongTypeError(f"{self.place} must be {wanted}, not {self._shown()}")

    def refusal(self, fault: str) -> OutOfRangeError:
        """The error to raise if this value has the right type, but cannot be used."""
        return OutOfRangeError(f"{self.place} {fault}")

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
            raise WrongTypeError(
                f"{'it' if self._parent is None else self.place} lacks the key {key!r}"
            )
        return Json(self.raw[key], self, key)

    def get(self, key: str, default: Any) -> "Json":
        """The member `key`, or the default if it is absent. A null is not absent."""
        return Json(self._mapping().get(key, default), self, key)

    def says(self, key: str, word: str) -> bool:
        """Whether this is an object whose member `key` is that word. It tells formats apart, so it never raises."""
        return self.is_object and self.raw.get(key) == word

    def members(self) -> dict[str, "Json"]:
        return {key: self[key] for key in self._mapping()}

    def items(self, length: int | None = None) -> list["Json"]:
        """The entries of a list, which must have `length` of them if that is given."""
        listed = self.raw.tolist() if isinstance(self.raw, np.ndarray) else self.raw
        if not isinstance(listed, list | tuple):
            raise self._wrong_type("a list")
        if length is not None and len(listed) != length:
            raise self.refusal(f"has a wrong size: it lists {len(listed)}, not {length}")
        return [Json(item, self, index) for index, item in enumerate(listed)]

    def integer(self, low: int = -_LARGEST, high: int = _LARGEST) -> int:
        if not _is_integer(type(self.raw)):
            raise self._wrong_type("a whole number")
        number = int(self.raw)
        if number < low or number > high:
            bound = f"at least {low}" if number < low else f"at most {high}"
            wanted = f"within {MAX_BITS} bits" if abs(number) > _LARGEST else bound
            raise self.refusal(f"must be {wanted}, not {self._shown()}")
        return number

    def count(self) -> int:
        return self.integer(0)

    def natural(self) -> int:
        """A count of any length, for what a user chose and nothing computes with, such as a seed."""
        if not _is_integer(type(self.raw)):
            raise self._wrong_type("a whole number")
        return self.integer(0, abs(int(self.raw)))

    def integers(
        self, low: int = -_LARGEST, high: int = _LARGEST, length: int | None = None
    ) -> tuple[int, ...]:
        listed = self.raw
        # Certificates hold many such lists, so the usual case makes no object for each entry.
        is_plain = type(listed) is list and set(map(type, listed)) == {int}
        if (
            is_plain
            and length in (None, len(listed))
            and low <= min(listed)
            and max(listed) <= high
        ):
            return tuple(listed)
        return tuple(item.integer(low, high) for item in self.items(length))

    def labels(self, shape: tuple[int, ...], sizes: tuple[int, ...]) -> Array:
        """Nested lists as an array of this shape, plus a last axis whose entry i is a label below `sizes[i]`."""
        if not isinstance(self.raw, list | tuple | np.ndarray):
            raise self._wrong_type("a list")
        try:
            labels = np.array(
                self.raw, object
            )  # text would otherwise make every entry as long as the longest
        except ValueError:
            raise self.refusal("has a wrong size") from None
        if labels.shape != (*shape, len(sizes)):
            raise self.refusal("has a wrong size")
        if not all(map(_is_integer, set(map(type, labels.flat)))):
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

    def boolean(self) -> bool:
        if not isinstance(self.raw, bool | np.bool_):
            raise self._wrong_type("true or false")
        return bool(self.raw)

    def text(self) -> str:
        if not isinstance(self.raw, str):
            raise self._wrong_type("text")
        return self.raw

    def word(self, known: Collection[str]) -> str:
        if self.text() not in known:
            raise self.refusal(f"is unknown: {self._shown()}")
        return self.text()

    def null(self) -> None:
        if self.raw is not None:
            raise self._wrong_type("null")

    def record(self, required: "Readers", optional: "Readers | None" = None) -> dict[str, Any]:
        """The members that have a reader, each as its reader returns it. Other members are left out."""
        found = {key: read(self[key]) for key, read in required.items()}
        for key, read in (optional or {}).items():
            if key in self:
                found[key] = read(self[key])
        return found


Readers = Mapping[str, Callable[[Json], object]]


def or_null(read: Callable[[Json], T]) -> Callable[[Json], T | None]:
    """The reader that takes null too."""
    return lambda value: None if value.raw is None else read(value)


def object_of(read: Callable[[Json], T]) -> Callable[[Json], dict[str, T]]:
    """The reader of an object whose members all have one type."""
    return lambda value: {key: read(member) for key, member in value.members().items()}
