"""The names of labels: how a problem lists them, and how a rule finds one by its name."""

import functools
import re
import unicodedata
from collections.abc import Collection, Sequence

from gridca.problems.model import MAX_LABELS
from gridca.support.arrays import whole_number
from gridca.support.errors import InputError

_SMALL_NUMBER = re.compile("0|[1-9][0-9]{0,2}")
_MOST_SHOWN = 12  # labels in a message


def label_name(label: object) -> str:
    """The label as text, in one spelling however its accents were typed."""
    return unicodedata.normalize("NFC", str(label).strip())


def _checked_name(kind: str, label: object) -> str:
    if isinstance(label, str | int):
        name = label_name(label)
        if name and name.isprintable():
            return name
    raise InputError(f"a {kind} label must be printable text or a whole number, not {label!r}")


def label_names(kind: str, labels: object) -> tuple[str, ...]:
    """The names in a list of labels, or 0, 1, … for a number of labels.

    `kind` is "node" or "edge", for messages.
    """
    if isinstance(labels, int) and not isinstance(labels, bool):
        count = whole_number(f"the number of {kind} labels", labels, 1, MAX_LABELS)
        return tuple(map(str, range(count)))
    if isinstance(labels, str) or not isinstance(labels, Sequence):
        raise InputError(
            f'the {kind} labels must be a number or a list such as ["a", "b"], not {labels!r}'
        )
    # One label past the limit is enough for the model to refuse the list.
    return tuple(_checked_name(kind, label) for label in labels[: MAX_LABELS + 1])


def labels_keeping_values(names: Collection[str]) -> list[str]:
    """The labels for some names that a file uses without listing them first.

    An output holds a label's position. So if all the names are numbers below 1000, the labels are
    all numbers from 0 to the largest, and each keeps its value. Other names are sorted as text.
    """
    if all(_SMALL_NUMBER.fullmatch(name) for name in names):
        largest = max(map(int, names))
        return [str(number) for number in range(largest + 1)]
    return sorted(names)


class Labels(tuple[str, ...]):
    """The names of the labels that a cell may hold."""

    @functools.cached_property
    def positions(self) -> dict[str, int]:
        """The position of each label, by its exact name."""
        return {name: position for position, name in enumerate(self)}

    @functools.cached_property
    def _positions_in_any_case(self) -> dict[str, list[int]]:
        positions: dict[str, list[int]] = {}
        for position, name in enumerate(self):
            positions.setdefault(name.casefold(), []).append(position)
        return positions

    def find(self, label: object) -> int:
        """The label's position. Letter case matters only if two labels differ in nothing else."""
        name = label_name(label)
        if name in self.positions:
            return self.positions[name]
        matches = self._positions_in_any_case.get(name.casefold(), [])
        if len(matches) == 1:
            return matches[0]
        fault = "ambiguous" if matches else "unknown"
        listed = ", ".join(self[:_MOST_SHOWN])
        if len(self) > _MOST_SHOWN:
            listed += ", …"
        raise InputError(f"{fault} label {name!r:.80}; the labels are {listed}")
